"""The figures of a strategy evaluation. A procedure has one colour in all of them."""

from itertools import cycle, product
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bayesfish.evaluation.performance import ALL
from bayesfish.evaluation.result import Evaluation
from bayesfish.report.style import COLOURS, GREY, INK, panels, styled, wrap, year_axis

_SINGLE_REPLICATES = 3
_RATIOS = {"b_over_bmsy": "B/Bmsy", "f_over_fmsy": "F/Fmsy"}
_HIGHEST_F_SHOWN = 4.0


@styled
def trade_off(evaluation: Evaluation) -> Figure:
    """Mean catch against risk 3, and against the variation of the catch."""
    figure, (by_risk, by_variation) = panels(2, height=3.3)
    rows = evaluation.performance.set_index(["procedure", "period", "statistic"]).sort_index()
    for name, look in _looks(evaluation).items():
        catch, error = rows.loc[name, ALL, "mean_catch"]
        for axes, key in ((by_risk, (evaluation.judged, "risk_3")), (by_variation, (ALL, "catch_variation"))):
            x, x_error = rows.loc[name, *key]
            axes.errorbar(
                x, catch, 2 * error, 2 * x_error, markersize=6, linewidth=1, label=wrap(name, 20), **look
            )
    by_risk.axvline(evaluation.max_risk, color=GREY, linestyle="--", linewidth=1)
    for axes, label in ((by_risk, "Risk 3"), (by_variation, "Catch variation")):
        axes.set(xlabel=label, ylabel=_catch(evaluation, "Mean catch"), ylim=(0, 1.08 * axes.get_ylim()[1]))
        axes.set_xlim(-0.02 * axes.get_xlim()[1], 1.08 * axes.get_xlim()[1])
        axes.xaxis.set_major_formatter(_as_percent)
    figure.legend(*by_risk.get_legend_handles_labels(), loc="outside right upper")
    return figure


@styled
def trajectories(evaluation: Evaluation) -> Figure:
    """A row per procedure: B/Bmsy, F/Fmsy and the catch."""
    looks, labels = _looks(evaluation), _RATIOS | {"catch": _catch(evaluation, "Catch")}
    figure, axes = panels(3 * len(looks), columns=3, height=1.9)
    years, tops = evaluation.paths["year"].unique(), dict.fromkeys(labels, 1e-9)
    for each, (name, column) in zip(axes, product(looks, labels), strict=True):
        values = (
            evaluation.paths.loc[evaluation.paths["procedure"] == name, column]
            .to_numpy()
            .reshape(-1, len(years))
        )
        lowest, low, median, high, highest = np.quantile(values, [0.05, 0.25, 0.5, 0.75, 0.95], axis=0)
        for lower, upper in ((lowest, highest), (low, high)):
            each.fill_between(years, lower, upper, color=looks[name]["color"], alpha=0.18, linewidth=0)
        each.plot(years, values[:_SINGLE_REPLICATES].T, color=INK, linewidth=0.5, alpha=0.6)
        each.plot(years, median, color=looks[name]["color"], linewidth=2)
        each.set(title=wrap(name, 30) if column == "b_over_bmsy" else "", ylabel=labels[column])
        year_axis(each, "")
        if column in _RATIOS:
            each.axhline(1, color=GREY, linewidth=0.8)
        tops[column] = max(tops[column], highest.max(), column in _RATIOS)
    tops["f_over_fmsy"] = min(tops["f_over_fmsy"], _HIGHEST_F_SHOWN)
    for each, column in zip(axes, cycle(labels)):
        each.set_ylim(0, 1.1 * tops[column])
    return figure


@styled
def risk_by_year(evaluation: Evaluation) -> Figure:
    """The share of the replicates below Blim."""
    figure, (axes,) = panels()
    paths = evaluation.paths
    below = paths["biomass"] < paths["replicate"].map(evaluation.replicates["blim"])
    risks = below.groupby([paths["procedure"], paths["year"]]).mean()
    for name, look in _looks(evaluation).items():
        axes.plot(risks[name], markersize=3, label=wrap(name, 20), **look)
    axes.axhline(evaluation.max_risk, color=GREY, linestyle="--", linewidth=1)
    axes.set(ylabel=f"P({evaluation.biomass_name} < Blim)", ylim=(0, 1.1 * axes.get_ylim()[1]))
    axes.yaxis.set_major_formatter(_as_percent)
    year_axis(axes)
    figure.legend(loc="outside right upper")
    return figure


@styled
def tuning(evaluation: Evaluation, name: str) -> Figure:
    """Catch, risk and P(green) along the first setting, with a line for each value of the others."""
    table, (first, *others) = (
        evaluation.tuning[name].sort_values(next(iter(evaluation.tuned[name]))),
        evaluation.tuned[name],
    )
    labels = {"mean_catch": _catch(evaluation, "Mean catch"), "risk_3": "Risk 3", "p_green": "P(green)"}
    figure, axes = panels(3, columns=3, height=2.9)
    lines = list(table.groupby(others)) if others else [((), table)]
    shades = matplotlib.colormaps["viridis"](np.linspace(0.1, 0.85, len(lines)))
    for each, (column, label) in zip(axes, labels.items(), strict=True):
        for (values, line), shade in zip(lines, shades, strict=True):
            each.plot(
                line[first], line[column], color=shade, linewidth=1, label=", ".join(f"{v:g}" for v in values)
            )
            for meets, marker in ((True, "o"), (False, "x")):
                points = line[line["meets_aim"] == meets]
                each.plot(points[first], points[column], marker, color=shade)
        chosen = table[table["chosen"]]
        each.plot(chosen[first], chosen[column], "o", markersize=11, fillstyle="none", color=INK)
        each.set(xlabel=first, ylabel=label, ylim=(0, 1.08 * each.get_ylim()[1]))
        if column != "mean_catch":
            each.yaxis.set_major_formatter(_as_percent)
    if others:
        figure.legend(
            *axes[0].get_legend_handles_labels(), title=", ".join(others), loc="outside right upper"
        )
    return figure


@styled
def robustness(evaluation: Evaluation, rows: pd.DataFrame) -> Figure:
    """Risk 3 and mean catch by scenario, from the rows of one period."""
    scenarios, looks = list(rows["scenario"].unique()), _looks(evaluation)
    figure, axes = panels(2, height=0.9 + len(scenarios) * (0.25 + 0.11 * len(looks)))
    offsets = 0.6 * (np.arange(len(looks)) - (len(looks) - 1) / 2) / len(looks)
    for each, (statistic, label) in zip(
        axes, {"risk_3": "Risk 3", "mean_catch": _catch(evaluation, "Mean catch")}.items(), strict=True
    ):
        for (name, look), offset in zip(looks.items(), offsets, strict=True):
            own = rows[(rows["procedure"] == name) & (rows["statistic"] == statistic)]
            places = np.arange(len(own)) + offset
            each.errorbar(
                own["value"], places, xerr=2 * own["mc_error"], linestyle="", label=wrap(name, 20), **look
            )
        each.set_yticks(range(len(scenarios)), [wrap(name, 18) * (each is axes[0]) for name in scenarios])
        each.set(xlabel=label, ylim=(len(scenarios) - 0.5, -0.5))
        each.hlines(
            np.arange(1, len(scenarios)) - 0.5,
            0,
            1,
            "#dddddd",
            transform=each.get_yaxis_transform(),
            linewidth=0.6,
        )
    axes[0].axvline(evaluation.max_risk, color=GREY, linestyle="--", linewidth=1)
    axes[0].xaxis.set_major_formatter(_as_percent)
    axes[1].set_xlim(left=0)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right upper")
    return figure


def _looks(evaluation: Evaluation) -> dict[str, dict[str, Any]]:
    """Yellow is left out, as too pale for a line. Five markers on six colours tell thirty apart."""
    looks = zip(evaluation.overview.index, cycle(COLOURS[:-1]), cycle("osD^v"))
    return {name: {"color": colour, "marker": marker} for name, colour, marker in looks}


def _catch(evaluation: Evaluation, label: str) -> str:
    return label + f" ({evaluation.unit})" * bool(evaluation.unit)


def _as_percent(share: float, _position: int) -> str:
    return f"{100 * share:z.3g}%"
