"""The periods of a fishing season, numbered in the order in which they happened."""

import re

import numpy as np
import pandas as pd

from bayesfish.inputs.leftovers import Use
from bayesfish.inputs.numerals import spans
from bayesfish.inputs.series import refuse_repeats
from bayesfish.inputs.table import Table
from bayesfish.inputs.vocabulary import spelled_out

_PASS = re.compile(r"(pass|passes|run|removal|sweep|occasion|pasada|passage|durchgang|облов|проход)( n\w*)?")
# The fewest periods after which the count starts again.
_CYCLES = {
    r"month|mes|mois|monat|месяц": 12,
    r"week|semana|semaine|woche|неделя": 52,
    r"day|dia|jour|день|сутки": 365,
    r"quarter|trimestre|квартал": 4,
}


def pass_column(table: Table) -> str | None:
    """Return the column that numbers the passes of a removal experiment."""
    return next(
        (name for name, header in table.headers.items() if _PASS.fullmatch(spelled_out(header))), None
    )


def read_periods(table: Table, uses: dict[str, str | Use], notes: list[str]) -> pd.Index:
    """Number each row, counting on over New Year. The columns that it takes are entered in `uses`."""
    column = pass_column(table) or next(filter(table.has, ("period", "quarter", "year")), None)
    if column is None or not table.is_numeric(column):
        notes.append(f"{table.source}: no column numbers the periods, so each row is taken as the next one.")
        if column is not None:
            uses[column] = Use("period", "the rows are taken in the file's order")
        return pd.Index(np.arange(len(table.frame)) + 1, name="period")
    name = "year" if column == "year" else "period"
    periods, header = table.numbers(column, whole=True).astype(int), table.header(column)
    uses[column] = name
    cycle = _cycle(header, periods)
    falls = np.diff(periods) < 0
    laps = np.zeros_like(periods)
    if name == "period" and table.has("year") and len(set(table.labels("year", missing=True))) > 1:
        years, uses["year"] = table.numbers("year", whole=True).astype(int), "year"
        refuse_repeats(table, pd.DataFrame({"year": years, "period": periods}))
        if (np.diff(periods[np.lexsort((periods, years))]) <= 0).any():
            laps = years - years.min()
            _refuse_several_seasons(table, periods, years, cycle)
    elif name == "period" and falls.sum() == 1 and periods[-1] < periods[0] and len(periods) > 2:
        if cycle:
            laps = np.r_[0, falls.cumsum()]
        else:
            warning = (
                f"'{header}' falls back once, and the rows are sorted by it. If the season runs over New "
                "Year, number the periods on from the first."
            )
            uses[column] = Use(name, warning=warning)
    if laps.any():
        periods = periods + cycle * laps
        notes.append(
            f"{table.source}: '{header}' starts again after {cycle}, and is counted on: {spans(periods)}."
        )
    refuse_repeats(table, pd.DataFrame({name: periods}))
    return pd.Index(periods, name=name)


def _cycle(header: str, periods: np.ndarray) -> int:
    """The number after which the periods start again; zero if the header does not tell."""
    cycle = next((n for names, n in _CYCLES.items() if re.search(rf"\b({names})", spelled_out(header))), 0)
    is_day_of_month = cycle == 365 and 28 <= periods.max() <= 31
    return int(periods.max() if is_day_of_month else cycle and max(cycle, periods.max()))


def _refuse_several_seasons(table: Table, periods: np.ndarray, years: np.ndarray, cycle: int) -> None:
    """One season may run over New Year, or for years without a break. Separate ones are separate fits."""
    counted = np.sort(periods + cycle * years)
    if not cycle or (np.ptp(counted) >= cycle and (np.diff(counted) > 1).any()):
        header = table.header("year")
        raise table.error(
            None,
            "year",
            f"the periods start again in each of {spans(years)}. Fit one season, with --select "
            f'"{header}={years.max()}" or select = {{ "{header}" = {years.max()} }}; or number the periods '
            "on from the first, if they are one season.",
        )
