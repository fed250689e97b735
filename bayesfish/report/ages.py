"""The report of the separable catch-at-age model."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bayesfish.bayesian.ages.observations import CATCH, NO_AGE
from bayesfish.classical.estimate import Estimate
from bayesfish.dynamics.age_equilibrium import equilibrium
from bayesfish.inference.fit import Fit
from bayesfish.inference.summary import INTERVAL, interval
from bayesfish.report.assessment import kobe, plot_index_fits, plot_trajectories, status
from bayesfish.report.blocks import Plot, Section, Table, Text
from bayesfish.report.style import BLUE, GREY, INK, ORANGE, RED, panels, ribbon, styled, wrap, year_axis

__all__ = ["rests_on_priors", "sections", "status"]

_PAST_SELECTIVITIES = 4


def rests_on_priors(fit: Fit) -> bool:
    """Whether there are no tuning data."""
    return "q" not in fit.quantities


def sections(fit: Fit) -> list[Section]:
    """The model's own sections."""
    vpas = {
        each.method: each.table.groupby("year")[["ssb", "fbar", "recruits"]].first()
        for each in fit.classical.values()
        if isinstance(each, Estimate) and each.table is not None
    }
    stock: list[Plot | Table] = [
        Plot(
            "trajectories",
            partial(plot_trajectories, fit, ["ssb", "fbar", "recruits"], vpas),
            "SSB, Fbar and recruits: median and 95% interval, with the classical VPAs dashed.",
        ),
        kobe(fit, "ssb", "fbar"),
        Table(
            "numbers_at_age", _at_age(fit, "numbers"), "Median numbers at the start of the year.", folded=True
        ),
        Table("f_at_age", _at_age(fit, "f_at_age").iloc[:-1], "Median F at age.", folded=True),
    ]
    return [
        Section("The stock", stock),
        Section("Selectivity and recruitment", _productivity(fit)),
        Section("Fit to the data", _fit_to_data(fit)),
    ]


def _productivity(fit: Fit) -> list[Text | Plot | Table]:
    population, recruitment = fit.model.population(fit), fit.model.fitted_recruitment(fit)
    spawners = fit.model.history(fit).schedule.spawners_per_recruit(0.0)
    draws = {
        "sd": recruitment.sd,
        "autocorrelation": recruitment.rho,
        "steepness": recruitment.steepness(spawners),
    }
    about_curve = pd.DataFrame(map(interval, draws.values()), pd.Index(draws, name="quantity"), INTERVAL)
    return [
        Plot(
            "selectivity",
            partial(plot_selectivity, fit),
            "F at age over Fbar. The advice uses the recent pattern.",
        ),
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
        Table("recruitment", about_curve, "Log residuals about the recruitment curve, and its steepness."),
    ]


def _fit_to_data(fit: Fit) -> list[Text | Plot | Table]:
    seen = fit.idata["observed_data"]
    totals = list(dict.fromkeys(seen["series"].values[seen["age"].values == NO_AGE]))
    errors = fit.idata["posterior"]["error_sd"]
    sds = pd.DataFrame(
        interval(fit.draws("error_sd")).T, pd.Index(errors["series_age"], name="series"), INTERVAL
    )
    residuals = (
        "Median log residuals over their sd, by area: blue where more was seen than fitted, red where less. "
        "A survey's error common to all ages of a year is taken out. Look for runs along rows and diagonals."
    )
    indices = "Indices without ages: the fit with its 95% interval, and that of a new observation."
    return [
        Plot("catch", partial(plot_catch, fit), "Total catch: reported, and fitted with its 95% interval."),
        Plot("residuals", partial(plot_residuals, fit), residuals),
        *([Plot("indices", partial(plot_index_fits, fit, totals), indices)] if totals else []),
        Table("error_sd", sds, "Sd of the log errors by series and age.", folded=True),
    ]


@styled
def plot_selectivity(fit: Fit) -> Figure:
    """The recent selectivity with its interval, over that of a few earlier years."""
    f, fbar = _at_age(fit, "f_at_age").iloc[:-1], np.median(fit.draws("fbar"), axis=0)
    past = f[fbar > 0].div(fbar[fbar > 0], axis=0)
    figure, (axes,) = panels(width=6.2)
    ribbon(axes, fit.model.data.catch.columns, fit.draws("selectivity"), label="Recent")
    if fit.model.drift or fit.model.blocks:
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


@styled
def plot_recruitment(fit: Fit) -> Figure:
    """The recruitment curve with its pairs, and the equilibrium yield that follows from it."""
    history, recruitment = fit.model.history(fit), fit.model.fitted_recruitment(fit)
    spawners, recruits = (np.median(each, axis=0) for each in history.pairs)
    figure, (curve, yields) = panels(2, height=3)
    ssb = np.linspace(0, 1.1 * np.median(history.ssb, axis=0).max(), 60)
    ribbon(curve, ssb, recruitment.median(ssb[:, None]).T)
    curve.plot(spawners[:-5], recruits[:-5], "o", color=INK, markersize=3)
    curve.plot(spawners[-5:], recruits[-5:], "o", color=ORANGE)
    curve.set(xlabel=fit.quantities["ssb"].label, ylabel=fit.quantities["recruits"].label)

    fbar = np.linspace(0, 3 * np.median(fit.draws("fmsy")), 40)
    ribbon(yields, fbar, np.column_stack([equilibrium(history.schedule, recruitment, f)[1] for f in fbar]))
    yields.set(xlabel=fit.quantities["fbar"].label, ylabel=_with_unit("Equilibrium yield", fit))
    for axes, name in ((curve, "blim"), (yields, "fmsy")):
        axes.axvline(np.median(fit.draws(name)), color=GREY, linestyle=":")
        axes.set(xlim=(0, None), ylim=(0, None))
    return figure


@styled
def plot_catch(fit: Fit) -> Figure:
    """The fitted catch in weight, under the reported one."""
    history = fit.model.history(fit)
    figure, (axes,) = panels(height=2.4)
    ribbon(axes, history.reported_catch.index, history.catch)
    axes.plot(history.reported_catch, "o", color=INK, markersize=3)
    axes.set(ylim=(0, None), ylabel=_with_unit("Catch", fit))
    year_axis(axes)
    return figure


@styled
def plot_residuals(fit: Fit) -> Figure:
    """Bubbles of the standardised residuals by year and age, a panel per series."""
    predictions = fit.model.predictions(fit)
    sd = predictions.scale / np.sqrt(1 - 2 / predictions.df)
    table = predictions.table.assign(residual=np.median((predictions.residuals / sd), axis=0))
    series = table[table["age"] != NO_AGE].groupby("series", sort=False)
    figure, axes = panels(len(series), columns=1, height=2.0)
    heights = [0.6 + 0.25 * rows["age"].nunique() for _, rows in series]
    figure.set_figheight(sum(heights) + 0.5 * len(series))
    axes[0].get_gridspec().set_height_ratios(heights)
    for each, (name, rows) in zip(axes, series, strict=True):
        for colour, own in ((BLUE, rows[rows["residual"] > 0]), (RED, rows[rows["residual"] <= 0])):
            each.scatter(own["year"], own["age"], 30 * own["residual"].abs(), colour, alpha=0.6, linewidths=0)
        title = "Catch" if name == CATCH else wrap(str(name), 80)
        each.set(title=title, ylabel="Age", ylim=(rows["age"].min() - 0.7, rows["age"].max() + 0.7))
        each.set(yticks=np.unique(rows["age"])[:: 1 + rows["age"].nunique() // 15])
        each.set_xlim(table["year"].min() - 1, table["year"].max() + 1)
        year_axis(each, "")
    for size in (1, 3):
        axes[0].scatter([], [], 30 * size, GREY, label=f"{size} sd")
    axes[0].legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=2)
    return figure


def _at_age(fit: Fit, name: str) -> pd.DataFrame:
    table = fit.idata["posterior"][name]
    years = pd.Index(table["stock_year"], name="year")
    return pd.DataFrame(np.median(fit.draws(name), axis=0), years, table["age"].values.astype(str))


def _with_unit(label: str, fit: Fit) -> str:
    return f"{label} ({unit})" if (unit := fit.model.data.unit) else label
