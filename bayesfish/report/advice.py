"""The advice in the report: catch options, risk, projections and assumptions."""

from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from bayesfish.advice.advise import ADVICE
from bayesfish.advice.result import Advice
from bayesfish.inference.summary import Quantity
from bayesfish.report.blocks import Plot, Section, Table, Text
from bayesfish.report.style import BLUE, GREY, INK, ORANGE, RED, band, panels, styled, wrap, year_axis
from bayesfish.wording import amount, percent, period

_CAPTIONS = {
    "risk_curve": "Risk against catch",
    "probabilities": "Yearly probabilities of every option",
    "projection": "Projections: medians and 95% intervals",
    "interim": "The years before the advice year",
    "long_run": "Long-run catch, biomass and risk at constant F",
}


def sections(advice: Advice) -> list[Section]:
    """Lay out every table of the advice, those of a user's own rule included."""
    tables = advice.tables()
    titles = {"ices_scenarios": "ICES scenarios", "catch_options": "Catch options"}
    options: list[Text | Table] = [Text(_risks(advice))]
    for key, title in titles.items():
        for each, lay_out in ((key, _decision_table), (f"{key}_by_fleet", _fleet_table)):
            if each in tables:
                options.append(lay_out(advice, each, tables.pop(each), title))
    curve, yearly, name = tables.pop("risk_curve"), tables.pop("probabilities"), advice.biomass_name
    risk: list[Plot | Table] = [
        Plot(
            "risk",
            partial(plot_risk, advice),
            f"By constant catch: the highest yearly risk of {name} below Blim in {_horizon(advice)}, "
            f"and the probability of F above Fmsy in {advice.year}.",
        ),
        _blim_matrix(advice, yearly),
        *_kobe_matrices(advice, tables.pop("kobe_matrix")),
        _folded("risk_curve", curve),
        _folded("probabilities", yearly),
    ]
    projections: list[Plot | Table] = [
        Plot(
            "projections",
            partial(plot_projections, advice),
            f"Median and 95% interval of {name} {advice.biomass_timing} each year, relative to "
            f"{_level(advice)[1]}. Years before the advice year are grey, and the dashed line is Blim.",
        ),
        Table("assumptions", tables.pop("assumptions"), "What the advice assumes"),
        *(_folded(key, table) for key, table in tables.items()),
    ]
    return [Section("Catch options", options), Section("Risk", risk), Section("Projections", projections)]


@styled
def plot_projections(advice: Advice) -> Figure:
    """Fans of relative biomass under the advice and two other options."""
    tables = advice.tables()
    projection, interim = tables["projection"], tables.get("interim")
    labels = ["No catch", ADVICE, "Last catch"] if advice.tac else [ADVICE, "F = Fmsy", "Last catch"]
    level, words = _level(advice)
    columns = ["year", *(f"b_over_{level}{end}" for end in ("", "_lower", "_upper"))]
    blim = (
        advice.values["blim_over_bmsy"] if level == "bmsy" else advice.values["blim"] / advice.values[level]
    )
    shown = pd.concat([interim, projection[projection.option.isin(labels)]])
    figure, axes = panels(len(labels), columns=len(labels), height=2.6)
    for each, label in zip(axes, labels, strict=True):
        rows = projection[projection.option == label]
        if interim is not None:
            band(each, *pd.concat([interim, rows.head(1)])[columns].T.to_numpy(), colour=GREY)
        band(each, *rows[columns].T.to_numpy())
        each.axhline(1, color=GREY, linewidth=0.8)
        each.axhline(blim, color=RED, linestyle="--", linewidth=1)
        catch = rows.asked_catch.iloc[0]
        title = label if pd.isna(catch) or label == "No catch" else f"{label}: {amount(catch, advice.unit)}"
        each.set(title=wrap(title), ylim=(0, 1.05 * max(1.05, shown[columns[-1]].max())))
        year_axis(each)
    axes[0].set_ylabel(f"{_symbol(advice)}/{words}")
    return figure


@styled
def plot_risk(advice: Advice) -> Figure:
    """Risk and the chance of overfishing against a constant catch, with the TAC marked."""
    curve = advice.tables()["risk_curve"]
    figure, (axes,) = panels(height=3.2, width=6.6)
    axes.plot(curve.catch, curve.risk, color=BLUE, label=f"{_symbol(advice)} < Blim, worst year")
    axes.plot(curve.catch, curve.p_overfishing, "--", color=ORANGE, label=f"F > Fmsy in {advice.year}")
    if advice.max_risk:
        label = f"Accepted risk: {percent(advice.max_risk)}"
        axes.axhline(advice.max_risk, color=INK, linestyle=":", linewidth=1, label=label)
    axes.plot(advice.tac, advice.risk, "o", color=INK, markersize=7, clip_on=False, zorder=3,
              label=f"TAC: {amount(advice.tac, advice.unit)}")  # fmt: skip
    axes.set(xlim=(0, None), ylim=(0, 1.02), ylabel="Probability")
    axes.set_xlabel(Quantity(f"Constant catch from {advice.year}", advice.unit).label)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    figure.legend(loc="outside right upper")
    return figure


def _risks(advice: Advice) -> str:
    error = ""
    if advice.tac and not pd.isna(advice.tac_mc_error):
        size = amount(advice.tac_mc_error, advice.unit, digits=2)
        error = f" The Monte Carlo error of the TAC is {size}."
    over_years = (
        f"is {percent(advice.risk)} in the worst year of {_horizon(advice)} (Prob3), "
        f"{percent(advice.risk_mean)} on average (Prob1), and "
        f"{percent(advice.risk_ever)} at least once (Prob2)"
        if advice.horizon > 1
        else f"is {percent(advice.risk)} in {_horizon(advice)}"
    )
    return (
        f"At the advised catch, the probability of {advice.biomass_name} below Blim {over_years}. That of F "
        f"above Fmsy in {advice.year} is {percent(advice.p_overfishing)}.{error}"
    )


def _decision_table(advice: Advice, name: str, table: pd.DataFrame, title: str) -> Table:
    unit = f" Catch and biomass are in {advice.unit}." if advice.unit else ""
    risk = f" Risk is the highest yearly P({_symbol(advice)} < Blim) in {_horizon(advice)}." * (
        "risk" in table
    )
    caption = (
        f"{title}: the catch in {advice.year}, beside {advice.biomass_name} {advice.biomass_timing} "
        f"{advice.year + 1}. Values are medians. The catch change is from the TAC in force.{unit}{risk} "
        "Under an F option, the catch follows the true stock each year, so its risk is not that of a TAC."
    )
    if "note" in table:
        caption += "".join(f" * The target {note}." for note in table.note.unique() if note)
        table = table.assign(option=table.option + table.note.map(lambda note: " *" * bool(note)))
        table = table.drop(columns="note")
    shade = _shading(["risk"], partial(_risk_class, advice))
    # The parts of the catch and the ICES columns leave no room on the page for all the others.
    spare = ("asked_catch", "f_landings", "f_discards", "f_over_fmsy", "b_over_", "p_overfishing")
    hidden = [column for column in table if column.startswith(spare) and _level(advice)[0] != "bmsy"]
    return Table(name, table, caption, _shares(table), shade, hidden=hidden)


def _fleet_table(advice: Advice, name: str, table: pd.DataFrame, title: str) -> Table:
    unit = f", in {advice.unit}" if advice.unit else ""
    caption = f"{title} by fleet: the catch in {advice.year}{unit}, and the fleet's part of F."
    return Table(name, table, caption, shade=_shading([], str), folded=name.startswith("catch"))


def _blim_matrix(advice: Advice, yearly: pd.DataFrame) -> Table:
    rows = yearly.dropna(subset="asked_catch").sort_values("asked_catch", kind="stable")
    rows = rows.drop_duplicates(["asked_catch", "year"]).rename(columns={"asked_catch": "catch"})
    matrix = rows.pivot_table("p_below_blim", ["option", "catch"], rows.year.astype(str), sort=False)
    caption = (
        f"Probability of {advice.biomass_name} below Blim {advice.biomass_timing} each year, under a "
        f"constant catch. Shaded above {percent(advice.accepted_risk)}."
    )
    years = list(matrix.columns)
    return Table("blim_matrix", matrix, caption, years, _shading(years, partial(_risk_class, advice)))


def _kobe_matrices(advice: Advice, matrix: pd.DataFrame) -> list[Table]:
    years = [name for name in matrix if name.isdigit()]
    parts = {
        "green": ("kobe_matrix", "B ≥ Bmsy with F ≤ Fmsy (green)"),
        "B ≥ Bmsy": ("kobe_matrix_biomass", "B ≥ Bmsy"),
        "F ≤ Fmsy": ("kobe_matrix_f", "F ≤ Fmsy"),
    }
    return [
        Table(
            name,
            matrix[matrix.probability == event].drop(columns="probability"),
            f"Kobe II strategy matrix: probability of {words} under a constant catch from {advice.year}. "
            "Shading deepens by 10 points from 50%.",
            years,
            _shading(years, _band_class),
            folded=_level(advice)[0] != "bmsy",
        )
        for event, (name, words) in parts.items()
    ]


def _shading(columns: list[str], class_of: Callable[[float], str]) -> Callable[[Any, Any], str]:
    return lambda column, value: class_of(value) if column in columns else "label" * (column == "option")


def _risk_class(advice: Advice, risk: float) -> str:
    return "caution" if risk > advice.accepted_risk else ""


def _band_class(chance: float) -> str:
    tenth = min(9, round(100 * chance) // 10)
    return f"band-{tenth}" if tenth >= 5 else ""


def _folded(name: str, table: pd.DataFrame) -> Table:
    caption = _CAPTIONS.get(name, name.replace("_", " ").capitalize())
    shade = _shading([], str)
    return Table(name, table, caption, _shares(table), shade, folded=True)


def _shares(table: pd.DataFrame) -> list[str]:
    return [name for name in table if name == "risk" or str(name).startswith("p_") or "change" in str(name)]


def _horizon(advice: Advice) -> str:
    return period(advice.year + 1, advice.year + advice.horizon)


def _level(advice: Advice) -> tuple[str, str]:
    """The biomass that the stock is held against: its key and its name."""
    return (
        ("btrigger", "MSY Btrigger")
        if "b_over_btrigger" in advice.tables()["projection"]
        else ("bmsy", "Bmsy")
    )


def _symbol(advice: Advice) -> str:
    return "SSB" if advice.biomass_name == "SSB" else "B"
