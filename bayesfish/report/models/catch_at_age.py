"""The report of the state-space catch-at-age model."""

from functools import partial

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from bayesfish.bayesian.catch_at_age.outlook.forecast import describe_curves, forecast_input, saved_curves
from bayesfish.bayesian.catch_at_age.outlook.messages import NAMES, points_table
from bayesfish.bayesian.catch_at_age.outlook.recruitment import pairs
from bayesfish.bayesian.catch_at_age.year_effects import Q_OF
from bayesfish.dynamics.long_run import KEPT_YEARS, YEARS
from bayesfish.inference.fit import Fit
from bayesfish.inference.summary import interval
from bayesfish.report import ages
from bayesfish.report.blocks import Plot, Section, Table, Text
from bayesfish.report.style import BLUE, COLOURS, GREY, ORANGE, panels, ribbon, styled, wrap, year_axis
from bayesfish.wording import amount, percent, spell

__all__ = ["rests_on_priors", "sections", "status"]


def rests_on_priors(fit: Fit) -> bool:
    """Whether there are no tuning data."""
    return "q" not in fit.quantities


def status(fit: Fit) -> str:
    """SSB against MSY Btrigger and Blim, and F against Fmsy, in the last catch year."""
    found, unit = fit.idata["long_run"].attrs, fit.model.data.unit
    ssb, f = fit.draws("ssb")[:, -1], fit.draws("fbar")[:, -1]

    def ratio(draws: np.ndarray, name: str) -> str:
        median, lower, upper = (spell(x, digits=2 if x < 1 else 3) for x in interval(draws / found[name]))
        return f"{median} times {NAMES[name]} (95% interval {lower} to {upper})"

    below, low, high = (
        percent(float(each.mean()), brief=True)
        for each in (ssb < found["btrigger"], ssb < found["blim"], f > found["fmsy"])
    )
    proxy = f" {found['fmsy_proxy']} stands in for Fmsy." if found["fmsy_proxy"] else ""
    return (
        f"In {fit.status_year}, SSB was {ratio(ssb, 'btrigger')} and F was {ratio(f, 'fmsy')}. The "
        f"probability that SSB was below MSY Btrigger is {below}, and below Blim {low}. That of F above Fmsy "
        f"is {high}. MSY Btrigger is {amount(found['btrigger'], unit)}, Blim {amount(found['blim'], unit)}, "
        f"and Fmsy {spell(found['fmsy'], pad=False)}.{proxy}"
    )


def sections(fit: Fit) -> list[Section]:
    """The model's own sections."""
    levels = {"ssb": _levels(fit, "btrigger", "blim", "bpa"), "fbar": _levels(fit, "fmsy", "flim", "fpa")}
    inputs = "Medians by age. A row holds until a later year replaces it. F at age is Fbar times selectivity."
    return [
        Section("The stock", ages.stock_blocks(fit, levels)),
        Section("Fishing and survival", _mortality(fit)),
        Section("Reference points", _reference_points(fit)),
        ages.fit_to_data(fit, "Errors that are correlated over ages show as columns of one colour."),
        *([Section("Catchability", [_drift(fit)])] if fit.model.design.labels["drifting_index"] else []),
        Section("Inputs of the forecast", [Table("forecast_input", forecast_input(fit), inputs)]),
    ]


def _mortality(fit: Fit) -> list[Plot | Table]:
    history = fit.model.history(fit)
    blocks: list[Plot | Table] = [
        Plot("f_at_age", partial(plot_f_at_age, fit), "Median F of each age, from young (light) to old."),
        ages.selectivity_plot(fit, changes=fit.model.fishing != "separable" or bool(history.f_by_fleet)),
    ]
    if history.f_by_fleet:
        years = history.data.catch.index
        tables = {
            fleet: pd.DataFrame(np.median(f[:, :-1], axis=0), years, history.data.catch.columns.astype(str))
            for fleet, f in history.f_by_fleet.items()
        }
        caption = "Each fleet's part of Fbar: median and 95% interval."
        blocks.insert(0, Plot("fleets", partial(plot_fleets, fit), caption))
        by_fleet = pd.concat(tables, names=["fleet", "year"])
        blocks.append(Table("f_by_fleet", by_fleet, "Median F at age of each fleet.", folded=True))
    caption = (
        "Errors in survival: fish that the model adds (blue) or removes (red) beyond F and M, by the year "
        "and the age that they reach. Below, what the errors of a year add to the biomass of those ages. "
        "A run of one sign points to a change in M, migration, or catch that is not reported."
    )
    return [*blocks, Plot("survival", partial(plot_survival, fit), caption)]


def _drift(fit: Fit) -> Plot:
    caption = (
        "The catchability of each index over its usual level: median and 95% interval. The fit to the data "
        "includes this drift. A steady rise or fall means that the index conflicts with the other data."
    )
    return Plot("catchability_drift", partial(plot_drift, fit), caption)


def _reference_points(fit: Fit) -> list[Text | Plot | Table]:
    options, curves, found = fit.model.reference_points, saved_curves(fit), fit.idata["long_run"]
    schedule = fit.model.history(fit).schedule_over(options.average_years, options.average_years)
    method = (
        f"The long projections run for {YEARS} years, of which the last {KEPT_YEARS} count. Recruitment "
        f"follows {describe_curves(curves)}. Selectivity and biology are the means of the last "
        f"{options.average_years} years. The advice error has Fcv {options.f_cv:g} and Fphi "
        f"{options.f_phi:g}."
    )
    long_run = found.to_dataset().to_dataframe()
    return [
        Table(
            "reference_points", points_table(fit), "The points in use, and what each rests on.", shade=_label
        ),
        Plot(
            "recruitment",
            partial(plot_recruitment, fit),
            "Median recruitment with its 95% interval, and each year's median SSB and recruits. The last "
            "five are orange.",
        ),
        Plot(
            "long_run",
            partial(plot_long_run, fit),
            "Left: the median yield in the long run. Right: the risk of SSB below Blim. Both with advice "
            "error.",
        ),
        Text(method),
        ages.recruitment_table(curves, schedule.spawners_per_recruit(0.0)),
        Table(
            "long_run",
            long_run,
            "Median yield and SSB, and the risk, in the long run.",
            [name for name in long_run if name.startswith("p_")],
            folded=True,
        ),
    ]


@styled
def plot_f_at_age(fit: Fit) -> Figure:
    """A line for each age, and a panel for each fleet."""
    history = fit.model.history(fit)
    fleets, catch = history.f_by_fleet or {"": history.f}, history.data.catch
    figure, axes = panels(len(fleets), columns=1 if len(fleets) < 3 else 2, height=3)
    colours = matplotlib.colormaps["viridis"](np.linspace(0.92, 0, catch.shape[1]))
    for each, (fleet, f) in zip(axes, fleets.items(), strict=True):
        for age, values, colour in zip(catch.columns, np.median(f[:, :-1], axis=0).T, colours, strict=True):
            each.plot(catch.index, values, color=colour, linewidth=1.2, label=str(age))
        each.set(title=wrap(fleet), ylim=(0, None), ylabel="F (per year)")
        year_axis(each, "")
    legend = axes[0].get_legend_handles_labels()
    figure.legend(*legend, loc="outside right upper", title="Age", ncols=1 + catch.shape[1] // 15)
    return figure


@styled
def plot_fleets(fit: Fit) -> Figure:
    """Fbar by fleet."""
    history = fit.model.history(fit)
    figure, (axes,) = panels(height=3)
    for place, (fleet, f) in enumerate(history.f_by_fleet.items()):
        fbar, colour = f[:, :-1] @ history.fbar_weights, COLOURS[place % len(COLOURS)]
        ribbon(axes, history.data.catch.index, fbar, colour=colour, label=wrap(fleet, 20))
    axes.set(ylim=(0, None), ylabel=fit.quantities["fbar"].label)
    year_axis(axes, "")
    figure.legend(loc="outside right upper")
    return figure


@styled
def plot_drift(fit: Fit) -> Figure:
    """A panel for each index, over the years that it saw."""
    names, table = fit.model.design.labels["drifting_index"], fit.model.observations.table
    drifts = fit.idata["posterior"]["year_effect"].stack(sample=("chain", "draw")).transpose("sample", ...)
    figure, axes = panels(len(names), columns=min(len(names), 2), height=2.2)
    for each, name in zip(axes, names, strict=True):
        years = table["year"][table["series"] == name].unique()
        each.axhline(1, color=GREY, linewidth=0.8)
        ribbon(each, years, np.exp(drifts.sel(effect=Q_OF + name, stock_year=years).values))
        each.set(title=wrap(name), ylim=(0, None), ylabel="Relative catchability")
        year_axis(each, "")
    return figure


@styled
def plot_survival(fit: Fit) -> Figure:
    """The errors in survival by year and age, and their yearly effect on the biomass."""
    history, errors = fit.model.history(fit), fit.draws("survival_error")[:, :-1]
    years, older = history.data.catch.index[1:], history.data.catch.columns[1:]
    scores = np.median(errors / fit.draws("survival_sd")[:, None, None], axis=0)
    rows = (
        pd.DataFrame(scores, years.rename("year"), older.rename("age")).stack().rename("score").reset_index()
    )
    biomass = history.numbers[:, 1:-1, 1:] * history.data.stock_weight.loc[years, older].to_numpy()
    figure, (cells, yearly) = panels(2, columns=1, height=2.4)
    ages.draw_bubbles(cells, rows, "score")
    ages.bubble_legend(cells)
    yearly.axhline(0, color=GREY, linewidth=0.8)
    ribbon(yearly, years, biomass.sum(axis=2) / (biomass * np.exp(-errors)).sum(axis=2) - 1)
    yearly.set(ylabel="Change in biomass", xlim=cells.get_xlim())
    yearly.yaxis.set_major_formatter(PercentFormatter(1))
    year_axis(yearly, "")
    return figure


@styled
def plot_recruitment(fit: Fit) -> Figure:
    """The curve behind the reference points, with the pairs that it was fitted to."""
    figure, (axes,) = panels(height=3.6, width=6.6)
    used = pairs(fit.model.history(fit), fit.model.reference_points.recruitment_years)
    ages.draw_recruitment(axes, fit, saved_curves(fit), used)
    ages.mark(axes, _levels(fit, "btrigger", "blim", "bpa"), "x")
    return figure


@styled
def plot_long_run(fit: Fit) -> Figure:
    """Yield and risk against the target F."""
    found = fit.idata["long_run"]
    table = found.to_dataset().to_dataframe()
    figure, (yields, risks) = panels(2, height=3.2)
    yields.plot(table["yield"], ".-", color=BLUE)
    yields.set(ylabel=ages.with_unit(found.attrs["yield"].capitalize(), fit))
    lines = [
        *risks.plot(table["p_below_blim"], "--", color=ORANGE, label="Constant F"),
        *risks.plot(table["p_below_blim_with_ramp"], color=BLUE, label="ICES rule"),
        risks.axhline(0.05, color=GREY, linewidth=0.8, label="5%"),
    ]
    risks.legend(handles=lines, loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3)
    risks.set(ylabel="P(SSB < Blim)")
    risks.yaxis.set_major_formatter(PercentFormatter(1))
    right = 1.4 * np.nanmax([found.attrs[name] for name in ("fmsy", "peak_f", "fpa", "flim")])
    for axes in (yields, risks):
        axes.set(xlabel="Target F (per year)", xlim=(0, right), ylim=(0, None))
    ages.mark(yields, _levels(fit, "fmsy", "flim", "fpa"), "x")
    return figure


def _levels(fit: Fit, *names: str) -> dict[str, float]:
    """The points by label. The last is left out where it equals the first."""
    found = fit.idata["long_run"].attrs
    if found[names[-1]] == found[names[0]]:
        return {f"{NAMES[names[0]]} = {NAMES[names[-1]]}": found[names[0]], NAMES[names[1]]: found[names[1]]}
    return {NAMES[name]: found[name] for name in names}


def _label(column: str, _value: object) -> str:
    return "label" * (column == "point")
