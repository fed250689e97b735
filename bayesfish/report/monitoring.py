"""Plots of the methods that watch an abundance index."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from bayesfish.classical.estimate import Estimate
from bayesfish.errors import InputError
from bayesfish.report.style import BLUE, GREEN, GREY, INK, RED, panels, styled, year_axis

__all__ = ["plot_control_chart", "plot_sequential_analysis"]


@styled
def plot_control_chart(chart: Estimate) -> Figure:
    """The result of `control_chart`: the running mean of the index between its limits."""
    figure, axes = _plot_limits(chart, "Control chart", "Running mean of the index")
    axes.axhline(chart["centre"], color=GREY, linewidth=0.8)
    return figure


@styled
def plot_sequential_analysis(analysis: Estimate) -> Figure:
    """The result of `sequential_analysis`: the running sum of the index between the two decision lines."""
    figure, axes = _plot_limits(analysis, "Sequential analysis", "Running sum of the index")
    axes.set_title(analysis.notes[0])
    return figure


def _plot_limits(result: Estimate, method: str, label: str) -> tuple[Figure, Any]:
    if result.method != method or result.table is None:
        raise InputError(f"This plot needs the result of a {method.lower()}, not of '{result.method}'.")
    table = result.table
    figure, (axes,) = panels(height=3.6, width=6.8)
    axes.fill_between(
        table.index, table["lower"], table["upper"], color=BLUE, alpha=0.15, label="Between the limits"
    )
    with_gaps = table["value"].reindex(pd.RangeIndex(table.index[0], table.index[-1] + 1))
    axes.plot(with_gaps, ".-", color=INK, linewidth=1)
    for signal, marker, colour, name in (
        (1, "^", GREEN, "Above the limit"),
        (-1, "v", RED, "Below the limit"),
    ):
        if len(outside := table["value"][table["signal"] == signal]):
            axes.plot(outside, marker, color=colour, markersize=7, label=name)
    axes.set_ylabel(label)
    year_axis(axes)
    figure.legend(loc="outside lower center", ncols=3)
    return figure, axes
