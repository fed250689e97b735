"""The parts of the report that every assessment has: trajectories, status and fits to the indices."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bayesfish.inference.fit import Fit
from bayesfish.inference.summary import INTERVAL, interval
from bayesfish.report.blocks import Plot
from bayesfish.report.notation import label
from bayesfish.report.style import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    YELLOW,
    band,
    panels,
    ribbon,
    styled,
    wrap,
    year_axis,
)  # fmt: skip
from bayesfish.wording import percent, spell

_POINTS_SHOWN = 500


def status(fit: Fit) -> str:
    """The state of the stock and the fishery in the last catch year, in words."""
    population = fit.model.population(fit)
    points, name = population.reference, population.biomass_name
    biomass, f = population.last_biomass / points.bmsy, population.last_f / points.fmsy
    proxy = f" {points.fmsy_proxy} stands in for Fmsy." if points.fmsy_proxy else ""
    return (
        f"In {fit.status_year}, {name} was {_ratio(biomass, 'Bmsy')} and F was {_ratio(f, 'Fmsy')}. "
        f"The probability that {name} was below Bmsy is {percent(np.mean(biomass < 1), brief=True)}, "
        f"and that F was above Fmsy {percent(np.mean(f > 1), brief=True)}.{proxy}"
    )


def kobe(fit: Fit, biomass: str, f: str) -> Plot:
    """The Kobe plot of an assessment whose trajectories of biomass and F have these names."""
    caption = (
        f"Kobe plot: the median track from the square to {fit.status_year} (large dot), with draws for that "
        "year. The percentages are its probabilities."
    )
    return Plot("kobe", partial(plot_kobe, fit, biomass, f), caption)


@styled
def plot_trajectories(
    fit: Fit, names: Sequence[str], classical: Mapping[str, pd.DataFrame] | None = None, columns: int = 0
) -> Figure:
    """Median and 95% interval by year, under the classical trajectories that have a column of that name."""
    table = fit.trajectory()
    figure, axes = panels(len(names), columns=columns or (3 if len(names) == 3 else 2), height=2.9)
    for each, name in zip(axes, names, strict=True):
        rows = table[table["quantity"] == name]
        band(each, rows["year"], *rows[INTERVAL].T.to_numpy(), label="Posterior")
        top = 1.05 * rows["upper"].max()
        for (method, estimate), colour in zip(
            (classical or {}).items(), (ORANGE, PURPLE, GREEN), strict=False
        ):
            if name in estimate:
                each.plot(estimate.index, estimate[name], "--", color=colour, label=label(method))
                top = np.clip(1.05 * estimate[name].max(), top, 2 * top)
        if "_over_" in name:
            each.axhline(1, color=GREY, linewidth=0.8)
            top = max(top, 1.1)
        each.set(ylim=(0, top or 1), ylabel=wrap(fit.quantities[name].label, 34))
        year_axis(each)
    if len(axes[0].get_legend_handles_labels()[0]) > 1:
        figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


@styled
def plot_kobe(fit: Fit, biomass: str, f: str) -> Figure:
    """Biomass against F, both relative to their MSY levels."""
    figure, (axes,) = panels(height=4.2, width=6.2)
    draw_kobe(axes, fit, biomass, f)
    figure.legend(loc="outside lower center", ncols=2)
    return figure


def draw_kobe(axes: Any, fit: Fit, biomass: str, f: str, *, brief: bool = False) -> None:
    """The Kobe plot. If `brief`, it has no draws, and each probability stands in its corner."""
    population = fit.model.population(fit)
    points = population.reference
    level, name = points.healthy, "MSY Btrigger" if points.ices else "Bmsy"
    f_draws = fit.draws(f)
    first = fit.draws(biomass)[:, : f_draws.shape[1]]
    track = (
        np.nanmedian(first / level[:, None], axis=0),
        np.nanmedian(f_draws / points.fmsy[:, None], axis=0),
    )
    x, y = population.last_biomass / level, population.last_f / points.fmsy
    right, top = (
        max(2, (1.25 if brief else 1.1) * line.max(), np.nanquantile(v, 0.98))
        for line, v in zip(track, (x, y), strict=True)
    )
    quadrants = {
        "Not overfished, no overfishing": ((1, right), (0, 1), GREEN, (x >= 1) & (y <= 1)),
        "Overfishing": ((1, right), (1, top), ORANGE, (x >= 1) & (y > 1)),
        "Overfished": ((0, 1), (0, 1), YELLOW, (x < 1) & (y <= 1)),
        "Overfished and overfishing": ((0, 1), (1, top), RED, (x < 1) & (y > 1)),
    }
    for words, (across, (low, high), colour, inside) in quadrants.items():
        share = percent(inside.mean(), brief=True)
        axes.fill_between(across, low, high, color=colour, alpha=0.4, linewidth=0, label=f"{words}: {share}")
        if brief:
            left, ha = (0.99, "right") if across[0] else (0.01, "left")
            up, va = (0.97, "top") if low else (0.01, "bottom")
            axes.text(left, up, share, ha=ha, va=va, transform=axes.transAxes, weight="bold", zorder=4)
    if not brief:
        step = max(1, len(x) // _POINTS_SHOWN)
        axes.plot(x[::step], y[::step], ".", color=INK, alpha=0.25, markersize=3)
    axes.plot(*track, ".-", color=INK, linewidth=1, markersize=2 if brief else 4)
    axes.plot(track[0][0], track[1][0], "s", color="white", markeredgecolor=INK, markersize=7)
    axes.plot(track[0][-1], track[1][-1], "o", color=BLUE, markeredgecolor="white", markersize=10)
    symbol = "SSB" if population.biomass_name == "SSB" else "B"
    across_name, up_name = f"{symbol}/{name}", f"F/{points.fmsy_proxy or 'Fmsy'}"
    axes.set(xlim=(0, right), ylim=(0, top))
    if brief:
        axes.set_title(f"Kobe plot: {up_name} against {across_name}")
    else:
        axes.set(xlabel=across_name, ylabel=up_name)


@styled
def plot_index_fits(fit: Fit, series: Sequence[str] | None = None) -> Figure:
    """Observed indices, with the 95% interval of their expectation and of a new observation."""
    predictions = fit.model.predictions(fit)
    table = predictions.table.assign(column=range(len(predictions.table)))
    groups = [
        (name, rows) for name, rows in table.groupby("series", sort=False) if series is None or name in series
    ]
    replicated = np.exp(interval(predictions.replicate(np.random.default_rng(fit.seed))))
    figure, axes = panels(
        len(groups), columns=2 if len(groups) < 5 else 3, height=2.6 if len(groups) < 5 else 1.8
    )
    for each, (name, rows) in zip(axes, groups, strict=True):
        years, columns = rows["year"].to_numpy(), rows["column"].to_numpy()
        each.vlines(years, *replicated[1:, columns], color=SKY, linewidth=1)
        ribbon(each, years, np.exp(predictions.location[:, columns]))
        each.plot(years, rows["observed"], "o", color=INK, markersize=3)
        each.set(title=wrap(name), ylabel="Index", ylim=(0, None))
        year_axis(each)
        if len(years) == 1:
            each.set_xlim(years[0] - 2, years[0] + 2)
    return figure


def _ratio(draws: np.ndarray, reference: str) -> str:
    median, lower, upper = (spell(value, digits=2 if value < 1 else 3) for value in interval(draws))
    return f"{median} times {reference} (95% interval {lower} to {upper})"
