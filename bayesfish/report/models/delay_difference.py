"""The report of the delay-difference model."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from bayesfish.equations.delay_difference import DerisoSchnute
from bayesfish.inference.fit import Fit
from bayesfish.inference.summary import Quantity
from bayesfish.report.assessment import status
from bayesfish.report.biomass import biomass_sections, rests_on_priors
from bayesfish.report.blocks import Plot, Section
from bayesfish.report.style import INK, panels, ribbon, styled

__all__ = ["rests_on_priors", "sections", "status"]

_DRAWS_SHOWN = 1000


def sections(fit: Fit) -> list[Section]:
    """The model's own sections."""
    caption = (
        "Left: the recruitment curve, with ticks at the median spawning biomass of each year. Recruits are "
        "not observed, so the curve is inferred from the biomass and the priors. Right: the yield that "
        "each F can sustain. Medians and 95% intervals."
    )
    recruitment = Plot("recruitment", partial(plot_recruitment, fit), caption)
    return [*biomass_sections(fit, _production_curve), Section("Recruitment and yield", [recruitment])]


@styled
def plot_recruitment(fit: Fit) -> Figure:
    """Recruits against spawners, and equilibrium yield against F."""
    dynamics, unit = _dynamics(fit), fit.model.stock.unit
    figure, (curve, harvest) = panels(2)
    past = np.median(fit.draws("biomass")[:, :-1] * (1 - fit.draws("f")), axis=0)
    spawners = np.linspace(0, 1.1 * max(past.max(), np.median(dynamics.K)), 60)
    ribbon(curve, spawners, dynamics.recruits(spawners))
    curve.plot(past, 0 * past, "|", color=INK, markersize=12)
    curve.set(xlabel=Quantity("Spawning biomass", unit).label, ylabel=Quantity("Recruit biomass", unit).label)
    f = np.linspace(0, min(3 * np.median(fit.draws("fmsy")), 0.95), 60)
    ribbon(harvest, f, f * dynamics.equilibrium_biomass(f))
    harvest.set(xlabel=fit.quantities["f"].label, ylabel=Quantity("Yearly yield", unit).label)
    for axes in (curve, harvest):
        axes.set(xlim=(0, None), ylim=(0, None))
    return figure


def _dynamics(fit: Fit) -> DerisoSchnute:
    step = max(1, len(fit.draws("K")) // _DRAWS_SHOWN)
    names, draws = ("K", "resilience", "m", "k", "t0"), fit.model.current(fit.model.draws_of(fit))
    return fit.model.dynamics({name: draws[name][::step, None] for name in names})


def _production_curve(fit: Fit) -> tuple[np.ndarray, np.ndarray]:
    dynamics, f = _dynamics(fit), np.linspace(0.995, 0, 200)
    # Under Ricker's curve two harvest rates can hold the same biomass. The higher one is shown.
    held = np.maximum.accumulate(dynamics.equilibrium_biomass(f), axis=1)
    biomass = np.linspace(0, np.quantile(held[:, -1], 0.85), 50)
    return biomass, biomass * np.array([np.interp(biomass, each, f, right=0) for each in held])
