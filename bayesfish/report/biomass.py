"""The parts of the report that all biomass models share."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.figure import Figure

from bayesfish.inference.fit import Fit
from bayesfish.inference.summary import Quantity
from bayesfish.report.assessment import kobe, plot_index_fits, plot_trajectories
from bayesfish.report.blocks import Plot, Section
from bayesfish.report.style import GREY, INK, ORANGE, panels, ribbon, styled, year_axis


def rests_on_priors(fit: Fit) -> bool:
    """Whether there is no index, so that the first warning must stand above the advice."""
    return fit.model.stock.indices.empty


def biomass_sections(fit: Fit, equilibrium: Callable[[Fit], tuple[np.ndarray, np.ndarray]]) -> list[Section]:
    """Status, fits and production. `equilibrium` gives biomasses, and the yield at each per draw."""
    tables = {name: getattr(estimate, "table", None) for name, estimate in fit.classical.items()}
    classical = {name: table for name, table in tables.items() if table is not None and "biomass" in table}
    names = ["biomass", "f", "b_over_bmsy", "f_over_fmsy"]
    trajectories = Plot(
        "trajectories",
        partial(plot_trajectories, fit, names, classical),
        "Biomass at the start of each year and fishing mortality: medians and 95% intervals.",
    )
    indices = Plot(
        "indices",
        partial(plot_index_fits, fit),
        "Observed indices (dots), the model's expectation with its 95% interval (band), and the 95% range "
        "of a new observation (bars).",
    )
    production = Plot(
        "production",
        partial(plot_production, fit, equilibrium),
        "Left: the yield that each biomass can sustain, with its 95% interval, and the catches at the median "
        "biomass of their year. Right: the catches against MSY."
        + (f" The curve is that from {year} on." if (year := fit.model.productivity_change) else ""),
    )
    return [
        Section("State of the stock", [trajectories, kobe(fit, "biomass", "f")]),
        Section("Fit to the indices", [] if fit.model.stock.indices.empty else [indices]),
        Section("Production", [production]),
    ]


@styled
def plot_production(fit: Fit, equilibrium: Callable[[Fit], tuple[np.ndarray, np.ndarray]]) -> Figure:
    """The production curve with the track of the catches, and the catches by year against MSY."""
    catch, unit = fit.model.stock.catch, fit.model.stock.unit
    figure, (curve, history) = panels(2)
    ribbon(curve, *equilibrium(fit), label="Surplus production")
    biomass = np.median(fit.draws("biomass")[:, :-1], axis=0)
    curve.plot(biomass, catch, ".-", color=GREY, linewidth=0.8, label="Catch")
    curve.plot(biomass[-1], catch.iloc[-1], "o", color=ORANGE, markersize=7, label=str(fit.status_year))
    curve.set(
        xlabel=fit.quantities["biomass"].label, ylabel=Quantity("Yearly yield", unit).label, xlim=(0, None)
    )
    curve.legend(loc="upper right")
    ribbon(
        history, catch.index, fit.model.points_by_year(fit.model.draws_of(fit))["msy"][:, :-1], label="MSY"
    )
    history.plot(catch.index, catch, ".-", color=INK, linewidth=1, label="Catch")
    history.set_ylabel(Quantity("Catch", unit).label)
    history.legend(loc="upper right", ncols=2)
    year_axis(history)
    for axes in (curve, history):
        axes.set_ylim(0, 1.2 * axes.get_ylim()[1])
    return figure
