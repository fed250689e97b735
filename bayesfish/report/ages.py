"""The parts of the report that the models of catch at age share."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bayesfish.bayesian.ages.observations import CATCH, NO_AGE
from bayesfish.classical.estimate import Estimate
from bayesfish.dynamics.fitted_recruitment import FittedRecruitment
from bayesfish.inference.fit import Fit
from bayesfish.inference.summary import INTERVAL, interval
from bayesfish.report.assessment import kobe, plot_index_fits, plot_trajectories
from bayesfish.report.blocks import Plot, Section, Table, Text
from bayesfish.report.style import BLUE, GREY, INK, ORANGE, RED, panels, ribbon, styled, wrap, year_axis

_PAST_SELECTIVITIES = 4
_LINES = ((INK, "-"), (RED, "-"), (INK, ":"))

Levels = Mapping[str, float]


def stock_blocks(fit: Fit, levels: Mapping[str, Levels] | None = None) -> list[Plot | Table]:
    """The history of the stock. `levels` holds the reference points of each trajectory, by its name."""
    return [
        Plot(
            "trajectories",
            partial(plot_stock, fit, levels or {}),
            "SSB, Fbar and recruits: median and 95% interval, with the classical VPAs dashed.",
        ),
        kobe(fit, "ssb", "fbar"),
        Table(
            "numbers_at_age", at_age(fit, "numbers"), "Median numbers at the start of the year.", folded=True
        ),
        Table("f_at_age", at_age(fit, "f_at_age").iloc[:-1], "Median F at age.", folded=True),
    ]


def selectivity_plot(fit: Fit, *, changes: bool) -> Plot:
    """The recent selectivity, with that of earlier years if it `changes`."""
    caption = "F at age over Fbar. The advice uses the recent pattern."
    return Plot("selectivity", partial(plot_selectivity, fit, changes), caption)


def recruitment_table(recruitment: FittedRecruitment, unfished_spawners: np.ndarray) -> Table:
    """The errors about the curve, and its steepness given the spawners per recruit without fishing."""
    draws = {
        "sd": recruitment.sd,
        "autocorrelation": recruitment.rho,
        "steepness": recruitment.steepness(unfished_spawners),
    }
    table = pd.DataFrame(map(interval, draws.values()), pd.Index(draws, name="quantity"), INTERVAL)
    return Table("recruitment", table, "Log residuals about the recruitment curve, and its steepness.")


def fit_to_data(fit: Fit, about_residuals: str) -> Section:
    """The fitted catch and indices, and their residuals."""
    seen = fit.idata["observed_data"]
    totals = list(dict.fromkeys(seen["series"].values[seen["age"].values == NO_AGE]))
    errors = fit.idata["posterior"]["error_sd"]
    sds = pd.DataFrame(
        interval(fit.draws("error_sd")).T, pd.Index(errors["series_age"], name="series"), INTERVAL
    )
    residuals = (
        "Median log residuals over their sd, by area: blue where more was seen than fitted, red where less. "
        f"{about_residuals} Look for runs along rows and diagonals."
    )
    by_age = "The same residuals by age, with their mean. One far from zero marks an age that fits badly."
    indices = "Indices without ages: the fit with its 95% interval, and that of a new observation."
    predicted = "Every cell of the indices: the median prediction, and the 95% interval of a new observation."
    blocks: list[Text | Plot | Table] = [
        Plot("catch", partial(plot_catch, fit), "Total catch: reported, and fitted with its 95% interval."),
        Plot("residuals", partial(plot_residuals, fit), residuals),
        Plot("residuals_by_age", partial(plot_residuals_by_age, fit), by_age),
        *([Plot("indices", partial(plot_index_fits, fit, totals), indices)] if totals else []),
        Table("error_sd", sds, "Sd of the log errors by series and age.", folded=True),
        Table("index_predictions", fit.model.index_predictions(fit), predicted, folded=True),
    ]
    return Section("Fit to the data", blocks)


@styled
def plot_stock(fit: Fit, levels: Mapping[str, Levels]) -> Figure:
    """SSB, Fbar and recruits, one above another."""
    vpas = {
        each.method: each.table.groupby("year")[["ssb", "fbar", "recruits"]].first()
        for each in fit.classical.values()
        if isinstance(each, Estimate) and each.table is not None
    }
    names = ["ssb", "fbar", "recruits"]
    figure = plot_trajectories(fit, names, vpas, columns=1)
    for axes, name in zip(figure.axes, names, strict=True):
        axes.set_xlabel("")
        if name in levels:
            mark(axes, levels[name], "y")
    return figure


def mark(axes: Any, levels: Levels, axis: str) -> None:
    """Draw up to three reference points on an axis, named above the plot. One that is NaN is left out."""
    line = axes.axhline if axis == "y" else axes.axvline
    lines = [
        line(value, color=colour, linestyle=dashes, linewidth=1, label=label)
        for (label, value), (colour, dashes) in zip(levels.items(), _LINES, strict=False)
        if np.isfinite(value)
    ]
    limit = max(getattr(axes, f"get_{axis}lim")()[1], 1.05 * next(iter(levels.values())))
    axes.set(**{f"{axis}lim": (0, limit)})
    axes.legend(handles=lines, loc="lower right", bbox_to_anchor=(1, 0.98), ncols=len(lines))


@styled
def plot_selectivity(fit: Fit, changes: bool) -> Figure:
    """The recent selectivity with its interval, over that of a few earlier years."""
    f, fbar = at_age(fit, "f_at_age").iloc[:-1], np.median(fit.draws("fbar"), axis=0)
    past = f[fbar > 0].div(fbar[fbar > 0], axis=0)
    figure, (axes,) = panels(width=6.2)
    ribbon(axes, fit.model.data.catch.columns, fit.draws("selectivity"), label="Recent")
    if changes:
        rows = np.linspace(0, len(past), _PAST_SELECTIVITIES, endpoint=False).astype(int)
        for row, dashes in zip(rows, (":", "-.", "--", "-"), strict=True):
            axes.plot(
                f.columns.astype(int),
                past.iloc[row],
                dashes,
                color=GREY,
                linewidth=1,
                label=str(past.index[row]),
            )
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    axes.set(ylim=(0, None), ylabel="Selectivity")
    year_axis(axes, "Age")
    return figure


def draw_recruitment(
    axes: Any, fit: Fit, recruitment: FittedRecruitment, pairs: tuple[np.ndarray, np.ndarray]
) -> None:
    """The curve with its interval, under the median pairs, of which the last five are orange."""
    spawners, recruits = (np.median(each, axis=0) for each in pairs)
    ssb = np.linspace(0, 1.1 * np.median(fit.draws("ssb"), axis=0).max(), 60)
    ribbon(axes, ssb, recruitment.median(ssb[:, None]).T)
    axes.plot(spawners[:-5], recruits[:-5], "o", color=INK, markersize=3)
    axes.plot(spawners[-5:], recruits[-5:], "o", color=ORANGE)
    axes.set(xlabel=fit.quantities["ssb"].label, ylabel=fit.quantities["recruits"].label)
    axes.set(xlim=(0, None), ylim=(0, None))


@styled
def plot_catch(fit: Fit) -> Figure:
    """The fitted catch in weight, under the reported one."""
    history = fit.model.history(fit)
    figure, (axes,) = panels(height=2.4)
    ribbon(axes, history.reported_catch.index, history.catch)
    axes.plot(history.reported_catch, "o", color=INK, markersize=3)
    if history.catch_multiplier is not None:
        as_reported = np.median(history.catch / history.catch_multiplier, axis=0)
        axes.plot(
            history.reported_catch.index, as_reported, "--", color=ORANGE, label="Without the multiplier"
        )
        axes.legend()
    axes.set(ylim=(0, None), ylabel=with_unit("Catch", fit))
    year_axis(axes)
    return figure


@styled
def plot_residuals(fit: Fit) -> Figure:
    """Bubbles of the standardised residuals by year and age, a panel per series."""
    table = _residuals(fit)
    series = table.groupby("series", sort=False)
    figure, axes = panels(len(series), columns=1, height=2.0)
    heights = [0.6 + 0.25 * rows["age"].nunique() for _, rows in series]
    figure.set_figheight(sum(heights) + 0.5 * len(series))
    axes[0].get_gridspec().set_height_ratios(heights)
    for each, (name, rows) in zip(axes, series, strict=True):
        draw_bubbles(each, rows, "residual")
        each.set(title=_title(name, 80), xlim=(table["year"].min() - 1, table["year"].max() + 1))
    bubble_legend(axes[0])
    return figure


@styled
def plot_residuals_by_age(fit: Fit) -> Figure:
    """The standardised residuals of each age, a panel per series."""
    series = _residuals(fit).groupby("series", sort=False)
    figure, axes = panels(len(series), columns=2 if len(series) < 5 else 3, height=2.2)
    for each, (name, rows) in zip(axes, series, strict=True):
        each.axhline(0, color=GREY, linewidth=0.8)
        each.plot(rows["age"], rows["residual"], "o", color=BLUE, alpha=0.3, markersize=3)
        each.plot(rows.groupby("age")["residual"].mean(), "_", color=INK, markersize=14, markeredgewidth=2)
        each.set(
            title=_title(name, 30), ylabel="Residual", xlim=(rows["age"].min() - 1, rows["age"].max() + 1)
        )
        year_axis(each, "Age")
    return figure


def draw_bubbles(axes: Any, rows: pd.DataFrame, column: str) -> None:
    """Standardised values by ``year`` and ``age``: blue above zero, and red below."""
    for colour, own in ((BLUE, rows[rows[column] > 0]), (RED, rows[rows[column] <= 0])):
        axes.scatter(own["year"], own["age"], 30 * own[column].abs(), colour, alpha=0.6, linewidths=0)
    axes.set(ylabel="Age", ylim=(rows["age"].min() - 0.7, rows["age"].max() + 0.7))
    axes.set(yticks=np.unique(rows["age"])[:: 1 + rows["age"].nunique() // 15])
    year_axis(axes, "")


def bubble_legend(axes: Any) -> None:
    """The sizes of `draw_bubbles`."""
    for size in (1, 3):
        axes.scatter([], [], 30 * size, GREY, label=f"{size} sd")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=2)


def at_age(fit: Fit, name: str) -> pd.DataFrame:
    """The medians of a table of years by ages."""
    table = fit.idata["posterior"][name]
    years = pd.Index(table["stock_year"], name="year")
    return pd.DataFrame(np.median(fit.draws(name), axis=0), years, table["age"].values.astype(str))


def with_unit(label: str, fit: Fit) -> str:
    """The label of an axis in the unit of the catch."""
    return f"{label} ({unit})" if (unit := fit.model.data.unit) else label


def _residuals(fit: Fit) -> pd.DataFrame:
    predictions = fit.model.predictions(fit)
    sd = predictions.scale / np.sqrt(1 - 2 / predictions.df)
    table = predictions.table.assign(residual=np.median((predictions.residuals / sd), axis=0))
    return table[table["age"] != NO_AGE]


def _title(series: Any, width: int) -> str:
    return "Catch" if series == CATCH else wrap(str(series), width)
