"""The report of a simulation study."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from bayesfish.checks.study import BAYESIAN, LEVELS, Study
from bayesfish.errors import InputError, check_choice
from bayesfish.report.blocks import Page, Plot, Section, Table
from bayesfish.report.notation import Notation, label, notation_of
from bayesfish.report.style import BLUE, GREY, ORANGE, panels, styled, wrap

__all__ = ["plot_study"]

_QUANTITIES_SHOWN = 4
_WIDEST_ERROR = 3.0
_FEW_REPLICATES = 50


def page_of_study(study: Study) -> Page:
    """Lay out the table, the plot and the failures."""
    table, failed = study.table, int((study.failures["method"] == BAYESIAN).sum())
    errors = ["bias", "bias_se", "median_bias", "rmse"]
    shares = [
        *(errors if table["relative"].all() else []),
        *(f"coverage_{n}" for n in LEVELS),
        "failure_rate",
    ]
    caption = (
        "Errors are relative to the truth where that is positive. Bias, RMSE and coverage count only the "
        "replicates in which the method gave an answer."
    )
    blocks: list[Plot | Table] = [
        Table("study", table, caption, shares),
        Table("failures", study.failures, "Every fit that gave no answer.", folded=True),
    ]
    if len(study.estimates):
        caption = (
            "Errors of each method: the median, the middle 50% and the middle 90%. On the right, how often "
            "its 95% interval held the truth, and how often it failed."
        )
        blocks.insert(0, Plot("study", partial(plot_study, study), caption))
    warnings = {
        f"The Bayesian fit failed in {failed} of {study.replicates} replicates.": failed,
        f"With {study.replicates} replicates the figures are rough. Use 100 or more.": study.replicates
        < _FEW_REPLICATES,
    }
    return Page(
        title=study.name,
        subtitle=f"Simulation study · seed {study.seed}",
        lead=[("Study", study.description)],
        warnings=[text for text, holds in warnings.items() if holds],
        sections=[Section("Estimators against the truth", blocks)],
        notation=_notation(study),
    )


@styled
def plot_study(study: Study, quantities: Sequence[str] | None = None) -> Figure:
    """Draw the errors of every method, with its coverage and failure rate.

    Parameters
    ----------
    study
        The result of `simulation_study`.
    quantities
        What to show. Default: the four that most methods estimate.

    Returns
    -------
    matplotlib.figure.Figure
    """
    errors, table = study.errors, study.table
    methods = errors.groupby("quantity", sort=False)["method"].nunique()
    if methods.empty:
        raise InputError("No method gave an answer, so there is nothing to plot. See `failures`.")
    names = (
        [quantities]
        if isinstance(quantities, str)
        else list(quantities or methods.nlargest(_QUANTITIES_SHOWN).index)
    )
    for name in names:
        check_choice("quantity", name, methods.index)
    notation = _notation(study)
    figure, axes = panels(len(names), height=1.0 + 0.36 * methods[names].max())
    for each, name in zip(axes, names, strict=True):
        own, rows = errors[errors["quantity"] == name], table.loc[name]
        spread = np.array(
            [own.loc[own["method"] == m, "error"].quantile([0.05, 0.25, 0.5, 0.75, 0.95]) for m in rows.index]
        )
        places, colours = -np.arange(len(rows)), np.where(rows.index == BAYESIAN, BLUE, ORANGE)
        each.axvline(0, color=GREY, linewidth=0.8)
        each.hlines(places, spread[:, 0], spread[:, 4], colors=colours, linewidth=1)
        each.hlines(places, spread[:, 1], spread[:, 3], colors=colours, linewidth=5)
        each.scatter(spread[:, 2], places, color="white", edgecolors=colours, zorder=3)
        each.set_yticks(places, [wrap(label(method), 18) for method in rows.index])
        each.set(title=label(name, notation), xlabel="Error", ylim=(0.4 - len(rows), 0.6))
        if rows["relative"].all():
            each.set(xlabel="Relative error", xlim=(None, min(each.get_xlim()[1], _WIDEST_ERROR)))
            each.set_xlim(left=max(each.get_xlim()[0], min(spread.min(), 0) - 0.1))
            each.xaxis.set_major_formatter(PercentFormatter(1))
        for place, (covered, failed) in zip(
            places, rows[["coverage_95", "failure_rate"]].to_numpy(), strict=True
        ):
            text = f"fails {failed:.0%}" if np.isnan(covered) else f"covers {covered:.0%}\nfails {failed:.0%}"
            each.text(1.02, place, text, transform=each.get_yaxis_transform(), va="center", fontsize=7.5)
    return figure


def _notation(study: Study) -> Notation:
    """A study does not record its model. Only the production model has an r, and its m is a shape."""
    found = set(study.estimates["quantity"])
    return notation_of(["surplus-production" if "r" in found else "separable-vpa" if "ssb" in found else ""])
