"""The TAC slider. Every stop is worked out and drawn here, so that the page's script only picks one."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from bayesfish.inference.summary import interval
from bayesfish.report.blocks import Section
from bayesfish.report.notation import label
from bayesfish.report.samples import with_unit
from bayesfish.report.style import tick
from bayesfish.report.tac_options import RECOMMENDED, TacOptions
from bayesfish.wording import amount, percent, period, spell

# The plotting area of each chart, in the units of its SVG.
_WIDTH, _HEIGHT = 380, 190
_ENDS = ("", "_lower", "_upper")


@dataclass(frozen=True)
class Chart:
    """The frame of a chart: its ranges, and its reference `levels` by name."""

    title: str
    years: tuple[float, float]
    top: float
    levels: Mapping[str, float]
    in_percent: bool = False

    def x(self, years: ArrayLike) -> Any:
        """Where years lie across the chart."""
        return np.interp(np.asarray(years), self.years, (0, _WIDTH)).round(1)

    def y(self, values: ArrayLike) -> Any:
        """Where values lie down the chart. One above the top is held there."""
        return np.interp(np.asarray(values), (0, self.top), (_HEIGHT, 0)).round(1)

    def line(self, years: ArrayLike, values: ArrayLike) -> str:
        """The points of a line."""
        return " ".join(f"{x:g},{y:g}" for x, y in zip(self.x(years), self.y(values), strict=True))

    def fan(self, path: np.ndarray) -> tuple[str, str]:
        """The median line and the outline of the band, from rows of year, median, lower and upper."""
        years, median, lower, upper = path.T
        return self.line(years, median), f"{self.line(years, lower)} {self.line(years[::-1], upper[::-1])}"

    @property
    def year_ticks(self) -> list[int]:
        years = MaxNLocator(6, steps=[1, 2, 5, 10], integer=True).tick_values(*self.years)
        return [int(year) for year in years if self.years[0] <= year <= self.years[1]]

    @property
    def value_ticks(self) -> dict[str, float]:
        values = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(0, self.top)
        return {(percent if self.in_percent else tick)(each): each for each in values if each <= self.top}


@dataclass(frozen=True, eq=False)
class Stop:
    """One TAC: what it is called, its `figures` by name, its `path` of biomass and its `risks` by year."""

    tac: str
    name: str
    is_risky: bool
    figures: Mapping[str, str]
    path: np.ndarray
    risks: Mapping[int, float]


@dataclass(frozen=True, eq=False, kw_only=True)
class Slider:
    """A block of the page. It opens at the stop `start`; `past` is the path up to the advice year."""

    stops: list[Stop]
    start: int
    year: int
    counted: range
    past: np.ndarray
    stock: Chart
    risk: Chart
    caption: str


def slider_section(options: TacOptions) -> Section:
    """The slider, which opens at the recommended TAC."""
    advice, outlook, year = options.advice, options.advice.outlook, options.advice.year
    reference, symbol = outlook.reference, "SSB" if advice.biomass_name == "SSB" else "B"
    name, scale = ("SSB", 1.0) if reference.ices else (f"{symbol}/Bmsy", reference.bmsy)
    stops = [_stop(options, catch, name, symbol) for catch in options.futures]
    start, last = list(options.futures).index(options.named[RECOMMENDED]), int(stops[0].path[-1, 0])
    before = {outlook.population.first_year - 1: outlook.population.last_biomass}
    before |= {step.year: step.biomass[0] for step in outlook.interim}
    past = np.array([[when, *interval(draws / scale)] for when, draws in before.items()])
    levels = {
        "MSY Btrigger" if reference.ices else "Bmsy": float(np.median(reference.healthy / scale)),
        "Blim": float(np.median(reference.blim / scale)),
    }
    # The upper tail of an unfished stock would flatten every other path.
    top = 1.1 * max(*levels.values(), *past[:, 1], *stops[0].path[:, 1], *stops[start].path[:2, 3])
    caption = (
        f"Each TAC is taken every year from {year}, with no new advice. Left: the median and 95% interval "
        f"{advice.biomass_timing} each year, grey before the advice year and cut off at the top. Right: the "
        "risk in each year. The risk stated above is the highest of the dark bars."
    )
    slider = Slider(
        stops=stops,
        start=start,
        year=year,
        counted=range(year + 1, year + advice.horizon + 1),
        past=np.vstack([past, stops[start].path[:1]]),
        stock=Chart(with_unit(name, advice.unit * bool(reference.ices)), (past[0, 0], last), top, levels),
        risk=Chart(
            f"Risk of {symbol} < Blim",
            (year + 0.4, last + 0.6),
            min(1.0, 1.1 * max(2 * advice.accepted_risk, *stops[-1].risks.values())),
            {f"Accepted: {percent(advice.accepted_risk)}": advice.accepted_risk},
            in_percent=True,
        ),
        caption=caption,
    )
    return Section("Try another TAC", [slider])


def _stop(options: TacOptions, catch: float, name: str, symbol: str) -> Stop:
    advice, rows, risk = options.advice, options.futures[catch], options.risk(catch)
    year = advice.year
    figures = {
        f"Risk of {symbol} < Blim in {period(year + 1, year + advice.horizon)}": percent(risk, brief=True),
        f"{label('p_overfishing')} in {year}": percent(rows.p_overfishing[0], brief=True),
        f"{name} in {year + 1}": spell(rows[options.biomass][1]),
        f"{label('p_short')} in {rows.year.iloc[-1]}": percent(rows.p_short.iloc[-1], brief=True),
    }
    return Stop(
        tac=amount(catch, advice.unit),
        name=next((each for each, value in options.named.items() if value == catch), ""),
        is_risky=risk > advice.accepted_risk,
        figures=figures,
        path=rows[["year", *(options.biomass + end for end in _ENDS)]].to_numpy(),
        risks=dict(zip(rows.year[1:], rows.p_below_blim[1:], strict=True)),
    )
