"""The report of the growth model."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bayesfish.bayesian.growth.messages import scaled_residuals, set_by_priors
from bayesfish.bayesian.life_history.from_fits import predict_growth
from bayesfish.inference.fit import Fit
from bayesfish.report.blocks import Plot, Section, Table
from bayesfish.report.samples import dots, stated, with_unit
from bayesfish.report.style import BLUE, COLOURS, GREY, band, panels, styled

__all__ = ["rests_on_priors", "sections", "status"]


def status(fit: Fit) -> str:
    """The curve, in a sentence."""
    name, whose = fit.model.asymptote, "In a typical group, " if fit.model.by else ""
    limit, k, t0 = (stated(fit, each) for each in (name, "k", "t0"))
    return f"{whose}{name.title()} is {limit}, k is {k} and t0 is {t0}."


def rests_on_priors(fit: Fit) -> bool:
    """Whether the priors decide every asymptote."""
    return len(set_by_priors(fit)) == max(1, len(fit.model.groups))


def sections(fit: Fit) -> list[Section]:
    """The model's own sections."""
    model, ages = fit.model, fit.idata["posterior"]["age"].values
    tables = {group: predict_growth(fit, ages, group=group) for group in model.groups or [None]}
    table = pd.concat(tables, names=["group"]) if model.by else tables[None]
    caption = "The curve with its 95% interval, and the residuals."
    if not model.by:
        caption += " The dashed lines hold 95% of single rows of the data."
    size = with_unit(f"{model.size.title()} at age", model.unit)
    blocks: list[Plot | Table] = [
        Plot("growth", partial(plot_growth, fit), caption),
        Table(
            "size_at_age",
            table,
            f"{size}: the curve, and the range of 95% of single fish.",
            folded=len(table) > 15,
        ),
    ]
    return [Section("Growth", blocks)]


@styled
def plot_growth(fit: Fit) -> Figure:
    """The fish and the fitted curves, beside the residuals."""
    model, fish = fit.model, fit.model.fish
    figure, (curves, misfit) = panels(2, height=3.2)
    ages, residuals = np.linspace(fish["age"].min(), fish["age"].max(), 30), scaled_residuals(fit)[0]
    few = len(model.groups) < len(COLOURS)
    for position, group in enumerate((model.groups if few else []) or [None]):
        rows = fish if group is None else fish[fish["group"] == group]
        table, colour = predict_growth(fit, ages, group=group), COLOURS[position]
        for axes, values in ((curves, rows["size"]), (misfit, residuals[rows.index])):
            dots(axes, rows["age"], values, GREY if group is None else colour)
        band(curves, ages, table["median"], table["lower"], table["upper"], colour=colour, label=group)
        if not model.by:
            curves.plot(ages, table[["fish_lower", "fish_upper"]], "--", color=BLUE, linewidth=0.8)
    if not few:
        curves.plot(ages, _group_medians(fit, ages).T, color=BLUE, linewidth=0.4)
    elif model.by:
        curves.legend(loc="lower right")
    curves.set(ylim=(0, None), ylabel=with_unit(model.size.title(), model.unit))
    misfit.axhline(0, color=GREY, linewidth=0.8)
    misfit.set_ylabel(
        with_unit("Residual", model.unit) if model.errors in ("normal", "student-t") else "Relative residual"
    )
    for axes in (curves, misfit):
        axes.set_xlabel("Age (years)")
    return figure


def _group_medians(fit: Fit, ages: np.ndarray) -> np.ndarray:
    return np.array([predict_growth(fit, ages, group=group)["median"] for group in fit.model.groups])
