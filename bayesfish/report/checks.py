"""The checks of an assessment, in the report."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bayesfish.checks import verdicts
from bayesfish.checks.check import Checks
from bayesfish.checks.residuals import FEATURES, series_label
from bayesfish.checks.retrospective import Retrospective
from bayesfish.inference.summary import INTERVAL
from bayesfish.report.blocks import Plot, Section, Table, Text
from bayesfish.report.style import (
    BLUE,
    COLOURS,
    GREY,
    INK,
    RED,
    band,
    log_axis,
    panels,
    styled,
    wrap,
    year_axis,
)

_YEARS_BEFORE_PEELS = 15
_HINDCAST_PANELS = 6
_REACH = 0.48


def sections(checks: Checks) -> list[Section]:
    """The verdicts, then the evidence."""
    blocks: list[Text | Plot | Table] = [
        Table(
            "checks",
            checks.table,
            "A pass means that a check found no fault, not that there is none.",
            shade=_result,
        )
    ]
    if len(checks.residuals):
        blocks += _residual_blocks(checks)
    if len(checks.sensitivity):
        caption = (
            "Prior sensitivity by power scaling. An index of 0.05 or more marks a prior that matters. The "
            "change is that of the median when the prior's weight doubles."
        )
        blocks.append(
            Table(
                "prior_sensitivity",
                checks.sensitivity,
                caption,
                ["change"],
                _sensitive,
                folded=True,
                keyed=["prior"],
            )
        )
    past = checks.retrospective
    return [Section("Checks", blocks), Section("Retrospective", _peel_blocks(past, checks) if past else [])]


@styled
def plot_residuals(checks: Checks) -> Figure:
    """Log residuals by year, a row per series and age, each on its own scale."""
    keys = [key for key in ("series", "age") if key in checks.residuals]
    rows = checks.residuals.groupby(keys, sort=False, dropna=False).ngroup().to_numpy()
    count, residuals = len(checks.runs), checks.residuals["residual"].to_numpy()
    figure, (axes,) = panels(height=0.9 + count * float(np.clip(4 / count, 0.28, 1.2)))
    largest = pd.Series(np.abs(residuals)).groupby(rows).max().to_numpy()
    colours = np.where(residuals > 0, BLUE, RED)
    years = checks.residuals["year"].to_numpy()
    axes.hlines(-np.arange(count), years.min() - 1, years.max() + 1, color=GREY, linewidth=0.5)
    width = float(np.clip(250 / (np.ptp(years) + 2), 0.5, 6))
    axes.vlines(
        years,
        -rows,
        _REACH * residuals / np.maximum(largest[rows], 1e-12) - rows,
        colors=colours,
        linewidth=width,
    )
    labels = [wrap(series_label(row), 30) for _, row in checks.runs.iterrows()]
    flagged = (checks.runs["p"] < verdicts.P_VALUE[0]).to_numpy()
    axes.set_yticks(
        -np.arange(count), [f"{text} *" if flag else text for text, flag in zip(labels, flagged, strict=True)]
    )
    for row, size in enumerate(largest):
        axes.text(1.01, -row, f"±{size:.2f}", transform=axes.get_yaxis_transform(), va="center", fontsize=7.5)
    axes.set_ylim(0.5 - count, 0.5)
    axes.margins(x=0)
    year_axis(axes)
    return figure


@styled
def plot_peels(checks: Checks) -> Figure:
    """The status as each peel saw it, over the interval of the full fit."""
    past = checks.retrospective
    assert past is not None
    recent = past.trajectories[
        past.trajectories["year"] >= past.peels["last_year"].min() - _YEARS_BEFORE_PEELS
    ]
    figure, axes = panels(2)
    for each, (name, label) in zip(axes, checks.status_labels.items(), strict=True):
        for peel, rows in recent[recent["quantity"] == name].groupby("peel"):
            if not peel:
                band(each, rows["year"], *rows[INTERVAL].T.to_numpy(), colour=GREY, label="All years")
                continue
            last, colour = past.peels.loc[peel, "last_year"], COLOURS[(peel - 1) % len(COLOURS)]
            rows = rows[rows["year"] <= last]
            each.plot(
                rows["year"], rows["median"], "o-", color=colour, markevery=[-1], linewidth=1, label=str(last)
            )
        rho = past.rho[name]
        each.set(
            ylim=(0, None),
            ylabel=wrap(label[0].upper() + label[1:], 28),
            title="" if np.isnan(rho) else f"Mohn's rho {rho:+.2f}",
        )
        year_axis(each)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=8)
    return figure


@styled
def plot_hindcast(past: Retrospective, observations: pd.DataFrame) -> Figure:
    """One-step predictions beside the indices. An index by age is shown as the geometric mean of its ages."""

    def by_year(rows: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
        return np.exp(np.log(rows[columns].astype(float)).groupby(rows["year"]).mean())

    latest = past.hindcast.groupby("series", sort=False)["year"].max().nlargest(_HINDCAST_PANELS)
    figure, axes = panels(len(latest), columns=3, height=2.1, width=min(8.4, 4.2 * len(latest)))
    for each, series in zip(axes, latest.index, strict=True):
        rows = past.hindcast[past.hindcast["series"] == series]
        predicted = by_year(rows, ["predicted", "lower", "upper"])
        seen = by_year(observations[observations["series"] == series], ["observed"]).tail(len(predicted) + 5)
        each.vlines(predicted.index, predicted["lower"], predicted["upper"], color=BLUE, linewidth=1)
        each.plot(predicted["predicted"], "D", color=BLUE)
        each.plot(seen["observed"], "o-", color=INK, linewidth=0.7, markersize=3)
        each.set_title(f"{wrap(series, 24)}: MASE {past.mase.get(series, np.nan):.2f}")
        log_axis(each)
        year_axis(each)
    return figure


def _residual_blocks(checks: Checks) -> list[Plot | Table]:
    return [
        Plot(
            "residual_runs",
            partial(plot_residuals, checks),
            "Log of observed over expected, with each row's scale on its right. A star marks too few runs "
            "of one sign (p < 0.05), which chance alone gives to as many as one series in twenty.",
        ),
        Table(
            "posterior_predictive",
            checks.predictive,
            "Posterior predictive p-values of each series, before allowing for their number.",
            shade=_low_p,
            folded=True,
        ),
        Table(
            "runs_test",
            checks.runs,
            "Runs tests, before allowing for their number.",
            shade=_low_p,
            folded=True,
        ),
    ]


def _peel_blocks(past: Retrospective, checks: Checks) -> list[Text | Plot | Table]:
    lost, differences = verdicts.lost_peels(past), past.differences
    by_peel = past.peels.join(differences.rename_axis(columns=None)).drop(columns=[] if lost else "problem")
    blocks: list[Text | Plot | Table] = [
        *([Text(lost)] if lost else []),
        Plot(
            "retrospective",
            partial(plot_peels, checks),
            "Medians when the catches end in an earlier year, over the 95% interval from all years.",
        ),
        Table(
            "mohns_rho", past.rho.to_frame(), "Mohn's rho: the mean relative error of the peels' last year."
        ),
        Table(
            "peels",
            by_peel,
            "Each peel's last year, relative to the full fit.",
            list(differences),
            folded=True,
        ),
    ]
    if past.hindcast.empty:
        return blocks
    caption = (
        "The most recent indices (dots), and their prediction with its 95% interval by the peel that ended "
        "just before (diamonds). Ages are averaged."
    )
    return [
        *blocks,
        Plot("hindcast", partial(plot_hindcast, past, checks.residuals), caption),
        Table(
            "mase",
            past.mase.to_frame(),
            "Hindcast error over that of repeating the last value. Below 1 is skill.",
        ),
        Table("hindcast", past.hindcast, "Every hindcast.", folded=True),
    ]


def _result(column: Any, value: Any) -> str:
    return value if column == "result" else ""


def _low_p(column: Any, value: Any) -> str:
    return verdicts.CAUTION if column in ("p", *FEATURES) and value < verdicts.P_VALUE[0] else ""


def _sensitive(column: Any, value: Any) -> str:
    flagged = (column == "sensitivity" and value >= verdicts.SENSITIVE) or (
        column == "reliable" and not value
    )
    return verdicts.CAUTION if flagged else ""
