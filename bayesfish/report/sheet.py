"""The advice sheet: the first printed page, for a reader who will read no other."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bayesfish.advice.result import Advice
from bayesfish.checks.check import is_advice_of
from bayesfish.checks.recommendation import Recommendation
from bayesfish.dynamics.population import ReferencePoints
from bayesfish.inference.fit import Fit
from bayesfish.inference.summary import INTERVAL
from bayesfish.report.assessment import draw_kobe
from bayesfish.report.blocks import Page, Plot, Section, Sheet, Table, Text
from bayesfish.report.notation import label, notation_of
from bayesfish.report.samples import with_unit
from bayesfish.report.style import BLUE, GREY, INK, RED, band, panels, styled, year_axis
from bayesfish.report.tac_options import RECOMMENDED, TacOptions
from bayesfish.wording import amount, period, spell

_STATUS_YEARS = 3
# What a Letter page holds beside the figure and the tables, in a wide font of one point.
_CHARACTERS_IN_LINE, _LINES = 780, 195
_TYPE_SIZES, _SMALLEST_TYPE = (8.5, 7.8, 7.0), 6.0


def fitted_to_page(page: Page) -> Page:
    """Make any sheet fit one printed page: by smaller type, and then by cutting warnings to a sentence."""
    if page.sheet is None:
        return page
    for size in _TYPE_SIZES:
        if _fits(page, page.warnings, size):
            return replace(page, sheet=replace(page.sheet, type_size=size))
    # The gravest come first, and are the last to be cut.
    shown = list(page.warnings)
    for place in reversed(range(len(shown))):
        if not _fits(page, shown, size):
            shown[place] = re.sub(r"(?<=[.?]) (?=[A-Z]).*", " …", shown[place], flags=re.S)
    sheet = replace(page.sheet, type_size=size if _fits(page, shown, size) else _SMALLEST_TYPE)
    if shown == list(page.warnings):
        return replace(page, sheet=sheet)
    in_full = Section("Warnings in full", [Text(each) for each in page.warnings])
    return replace(page, sheet=replace(sheet, short_warnings=shown), sections=[in_full, *page.sections])


def headline(year: int, tac: float | None, unit: str) -> str:
    """The recommendation in a few words."""
    return f"No TAC for {year}" if tac is None else f"TAC for {year}: {amount(tac, unit)}"


def assessment_sheet(fit: Fit, options: TacOptions | None, recommended: Recommendation, grade: str) -> Sheet:
    """The sheet of a fit that may be used."""
    own = options.advice if options and is_advice_of(fit, options.advice) else None
    points = own.outlook.reference if own else fit.model.population(fit).reference
    caption = "Medians and 95% intervals." + " The blue bar is the recommended TAC." * bool(recommended.tac)
    if "ssb" not in fit.quantities:
        caption += f" Kobe plot: the large dot and the percentages are for {fit.status_year}."
    elif not points.ices:
        caption += " The reference points are uncertain too: the lines are their medians."
    if own and not points.ices and (agreed := own.agreed.get("fmsy")):
        caption += f" Fmsy is the model's estimate here; the rule uses the agreed {agreed:g}."
    tables = [_recent_status(fit, points), *([_options_table(options)] if options else [])]
    return Sheet(
        headline=headline(recommended.year, recommended.tac, recommended.unit),
        grade=grade,
        plot=Plot("summary", partial(plot_summary, fit, points, own, recommended), caption),
        tables=tables,
    )


def draw_catches(axes: Any, catch: pd.Series, year: int, tac: float | None) -> None:
    """The catches as bars, with the recommended one in blue."""
    # One outline is far quicker to draw than a rectangle for each year.
    edges = np.add.outer(catch.index.to_numpy(), [-0.4, -0.4, 0.4, 0.4]).ravel()
    axes.fill(edges, np.outer(catch.fillna(0), [0, 1, 1, 0]).ravel(), color=GREY, linewidth=0)
    if tac is not None:
        axes.bar(year, tac, color=BLUE)
    axes.set_ylim(bottom=0)
    year_axis(axes, "")


@styled
def plot_summary(
    fit: Fit, points: ReferencePoints, advice: Advice | None, recommended: Recommendation
) -> Figure:
    """Catch, recruitment, F and biomass. A model without recruits has the Kobe plot in their place."""
    figure, (catch, second, fishing, stock) = panels(4, height=2.15)
    reported = fit.model.catches_and_indices().catch
    draw_catches(catch, reported, recommended.year, recommended.tac)
    catch.set_title(with_unit("Catch", recommended.unit))
    trigger = advice.values.get("btrigger") if advice else None
    if "ssb" in fit.quantities:
        shown = {"recruits": second, "fbar": fishing, "ssb": stock}
        f_levels = {points.fmsy_proxy or "Fmsy": points.fmsy}
        f_levels |= {label(name): points.ices[name] for name in ("flim", "fpa") if name in points.ices}
        b_levels = {"MSY Btrigger" if points.ices else "Bmsy": points.healthy, "Blim": points.blim}
        b_levels |= {"Bpa": points.ices["bpa"]} if points.ices else {}
        scale = 1.0
    else:
        shown, scale = {"f_over_fmsy": fishing, "b_over_bmsy": stock}, np.median(points.bmsy)
        f_levels, b_levels = {"Fmsy": np.ones(1)}, {"Bmsy": np.ones(1), "Blim": points.blim / points.bmsy}
        msy = fit.model.points_by_year(fit.model.draws_of(fit))["msy"][:, :-1]
        catch.plot(reported.index, np.median(msy, axis=0), color=INK, linewidth=1, label="MSY")
        _legend(catch)
        draw_kobe(second, fit, "biomass", "f", brief=True)
    if trigger and not points.ices:
        b_levels["MSY Btrigger"] = np.array([trigger / scale])
    table, notation = fit.trajectory(), notation_of([fit.model.kind])
    for name, axes in shown.items():
        rows, quantity = table[table["quantity"] == name], fit.quantities[name]
        band(axes, rows["year"], *rows[INTERVAL].T.to_numpy())
        title = quantity.meaning if name in ("recruits", "fbar") else label(name, notation)
        axes.set(title=with_unit(title, quantity.unit * (name == "ssb")), xlim=catch.get_xlim())
        axes.set_ylim(0, 1.05 * min(rows["upper"].max(), 2 * rows["median"].max()) or 1)
        year_axis(axes, "")
    for axes, levels in ((fishing, f_levels), (stock, b_levels)):
        _draw_levels(axes, {name: float(np.median(draws)) for name, draws in levels.items()})
    return figure


def _draw_levels(axes: Any, levels: dict[str, float]) -> None:
    """The first level is always in sight. Another is left out if it equals that, or lies off the scale."""
    target = next(iter(levels.values()))
    axes.set_ylim(0, top := max(axes.get_ylim()[1], 1.1 * target))
    looks = ((INK, "-"), (RED, "--"), (INK, ":"))
    for (name, value), (colour, dashes) in zip(levels.items(), looks, strict=False):
        if value <= top and (dashes != ":" or value != target):
            axes.axhline(value, color=colour, linestyle=dashes, linewidth=1, label=name)
    _legend(axes)


def _legend(axes: Any) -> None:
    spacing = {"borderaxespad": 0, "columnspacing": 0.9, "handlelength": 1.6, "handletextpad": 0.4}
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, **spacing)


def _recent_status(fit: Fit, points: ReferencePoints) -> Table:
    """The chance of being on the wrong side of each reference point, in the last years."""
    years = np.unique(fit.trajectory().query(f"year <= {fit.status_year}")["year"])[-_STATUS_YEARS:]

    def recent(name: str) -> np.ndarray:
        return np.array([fit.draws(name, **{fit.idata["posterior"][name].dims[-1]: year}) for year in years])

    symbol, biomass = ("SSB", recent("ssb")) if "ssb" in fit.quantities else ("B", recent("biomass"))
    target, ratio = ("MSY Btrigger", "b_over_btrigger") if points.ices else ("Bmsy", "b_over_bmsy")
    events = {
        f"F > {points.fmsy_proxy or 'Fmsy'}": (points.fmsy, recent("f_over_fmsy") > 1),
        f"{symbol} < {target}": (points.healthy, recent(ratio) < 1),
        f"{symbol} < Blim": (points.blim, biomass < points.blim),
    }
    rows = []
    for event, (point, happened) in events.items():
        value = float(np.median(point))
        text = spell(value, pad=False) if event.startswith("F") else amount(value)
        rows.append((event, value, text, *happened.mean(axis=1)))
    columns = [str(year) for year in years]

    frame = pd.DataFrame(rows, columns=["event", "value", "point", *columns])
    return replace(status_table(frame, columns), hidden=["value"])


def status_table(frame: pd.DataFrame, columns: list[str]) -> Table:
    """A row per bad ``event``, with its probabilities in `columns` coloured as traffic lights."""

    def shade(column: str, chance: Any) -> str:
        if column not in columns:
            return "label"
        return "fail" if chance > 0.5 else "caution" if chance > 0.05 else "pass"

    caption, headers = (
        "Probabilities: green up to 5%, red above 50%.",
        {"event": "Status", "point": "Ref. point"},
    )
    return Table("sheet_status", frame, caption, columns, shade, headers)


def _options_table(options: TacOptions) -> Table:
    """The recommended TAC, and the few others that a manager asks about."""
    advice, year, last = options.advice, options.advice.year, options.advice.outlook.last_tac
    rows = [
        {
            "option": name,
            "catch": catch,
            "change": catch / last - 1 if last else np.nan,
            f"{options.f}_{year}": options.futures[catch][options.f][0],
            f"{options.biomass}_{year + 1}": options.futures[catch][options.biomass][1],
            "risk": options.risk(catch),
        }
        for name, catch in options.named.items()
    ]
    base = "last TAC" if "Last TAC" in options.named else "last catch"
    risk = f"chance of {advice.biomass_name} below Blim in {period(year + 1, year + advice.horizon)}"
    caption = (
        f"Medians{f', in {advice.unit}' * bool(advice.unit)}. Change is from the {base}. Risk is the "
        + (f"highest yearly {risk}, if the catch is held." if advice.horizon > 1 else f"{risk}.")
    )

    def shade(column: str, value: Any) -> str:
        if column == "risk":
            return "caution" if value > advice.accepted_risk else ""
        return "label chosen" if value == RECOMMENDED else "label"

    headers = {"option": "Catch option", "catch": f"Catch {year}"}
    return Table("sheet_options", pd.DataFrame(rows), caption, ["change", "risk"], shade, headers)


def _fits(page: Page, warnings: Sequence[str], size: float) -> bool:
    texts = [page.alarm, *(line for _, text in page.lead for line in text.splitlines()), *warnings]
    lines = sum(math.ceil(len(text) * size / _CHARACTERS_IN_LINE) for text in texts)
    # Each further line of a long title takes the room of two.
    return lines + 2 * (len(page.title) // 50) <= _LINES / size
