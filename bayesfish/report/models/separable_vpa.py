"""The report of the separable catch-at-age model."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from bayesfish.dynamics.age_equilibrium import equilibrium
from bayesfish.inference.fit import Fit
from bayesfish.report import ages
from bayesfish.report.assessment import status
from bayesfish.report.blocks import Plot, Section, Table, Text
from bayesfish.report.style import GREY, panels, ribbon, styled

__all__ = ["rests_on_priors", "sections", "status"]


def rests_on_priors(fit: Fit) -> bool:
    """Whether there are no tuning data."""
    return "q" not in fit.quantities


def sections(fit: Fit) -> list[Section]:
    """The model's own sections."""
    return [
        Section("The stock", ages.stock_blocks(fit)),
        Section("Selectivity and recruitment", _productivity(fit)),
        ages.fit_to_data(fit, "A survey's error common to all ages of a year is taken out."),
    ]


def _productivity(fit: Fit) -> list[Text | Plot | Table]:
    model, population = fit.model, fit.model.population(fit)
    return [
        ages.selectivity_plot(fit, changes=bool(model.drift or model.blocks)),
        Plot(
            "recruitment",
            partial(plot_recruitment, fit),
            "Left: median recruitment with its 95% interval, and each year's median SSB and recruits; the "
            "last five are orange. Right: equilibrium yield. Dotted: the median default Blim and Fmsy.",
        ),
        Text(
            f"Recruitment follows {population.assumptions['Recruitment']}. "
            f"The default Blim is {population.reference.blim_basis}."
        ),
        ages.recruitment_table(
            model.fitted_recruitment(fit), model.history(fit).schedule.spawners_per_recruit(0.0)
        ),
    ]


@styled
def plot_recruitment(fit: Fit) -> Figure:
    """The recruitment curve with its pairs, and the equilibrium yield that follows from it."""
    history, recruitment = fit.model.history(fit), fit.model.fitted_recruitment(fit)
    figure, (curve, yields) = panels(2, height=3)
    ages.draw_recruitment(curve, fit, recruitment, history.pairs)
    fbar = np.linspace(0, 3 * np.median(fit.draws("fmsy")), 40)
    ribbon(yields, fbar, np.column_stack([equilibrium(history.schedule, recruitment, f)[1] for f in fbar]))
    yields.set(xlabel=fit.quantities["fbar"].label, ylabel=ages.with_unit("Equilibrium yield", fit))
    for axes, name in ((curve, "blim"), (yields, "fmsy")):
        axes.axvline(np.median(fit.draws(name)), color=GREY, linestyle=":")
        axes.set(xlim=(0, None), ylim=(0, None))
    return figure
