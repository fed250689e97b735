"""The periods of a fishing season, numbered in the order in which they happened."""

import re

import numpy as np
import pandas as pd

from bayesfish.inputs.headers import spelled_out
from bayesfish.inputs.leftovers import Use, counts_rows
from bayesfish.inputs.numerals import spans
from bayesfish.inputs.series import refuse_repeats
from bayesfish.inputs.table import Table

_PASS = re.compile(r"(pass|passes|run|removal|sweep|occasion|pasada|passage|durchgang|облов|проход)( n\w*)?")
_DATE = re.compile(r"\d{4}-\d\d-\d\d( .*)?")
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
    column = column or next((name for name in table.frame if _orders_rows(table, name)), None)
    if column is None or not table.is_numeric(column):
        return _in_sequence(table, column, uses, notes)
    name = "year" if column == "year" else "period"
    periods, header = table.numbers(column, whole=True).astype(int), table.header(column)
    uses[column] = name
    cycle = _cycle(header, periods)
    laps = np.zeros_like(periods)
    if name == "period" and table.has("year") and len(set(table.labels("year", missing=True))) > 1:
        years, uses["year"] = table.numbers("year", whole=True).astype(int), "year"
        refuse_repeats(table, pd.DataFrame({"year": years, "period": periods}))
        if (np.diff(periods[np.lexsort((periods, years))]) <= 0).any():
            laps = years - years.min()
            _refuse_several_seasons(table, periods, years, cycle)
    elif name == "period" and len(periods) > 2:
        laps = (periods < (first := _first_period(periods, cycle))).astype(int)
        falls = np.count_nonzero(np.diff(periods) < 0)
        if (laps.any() and periods[0] != first) or (not cycle and falls == 1 and periods[-1] < periods[0]):
            warning = (
                f"The season is taken to start where '{header}' is {first}, and not in the first row. If "
                f"that is "
                "wrong, add a column of years, or number the periods on from the first."
            )
            uses[column] = Use(name, warning=warning)
    if laps.any():
        periods = periods + cycle * laps
        notes.append(
            f"{table.source}: '{header}' starts again after {cycle}, and is counted on: {spans(periods)}."
        )
    refuse_repeats(table, pd.DataFrame({name: periods}))
    return pd.Index(periods, name=name)


def _orders_rows(table: Table, name: str) -> bool:
    """Tell a column of dates, or one that counts the rows under a header such as ``Set``."""
    is_date = all(_DATE.fullmatch(label) for label in table.labels(name, missing=True))
    is_serial = counts_rows(table, name) and name not in ("catch", "effort", "cpue")
    return is_date or (is_serial and name not in table.roles)


def _in_sequence(table: Table, column: str | None, uses: dict[str, str | Use], notes: list[str]) -> pd.Index:
    """Number the rows by their dates, or else as they stand."""
    labels = table.labels(column, missing=True) if column else np.array([""])
    order = np.arange(len(table.frame))
    if column and all(map(_DATE.fullmatch, labels)):
        order, uses[column] = (
            np.argsort(np.argsort(labels, kind="stable")),
            Use("period", "its dates order the rows"),
        )
    else:
        notes.append(f"{table.source}: no column numbers the periods, so each row is taken as the next one.")
        if column:
            warning = f"'{table.header(column)}' holds words, so the rows are taken in the file's order."
            is_alphabetical = (
                len(labels) > 3 and list(labels) == sorted(labels) and not re.search(r"\d", "".join(labels))
            )
            uses[column] = Use("period", "the rows are taken in the file's order", warning * is_alphabetical)
    return pd.Index(order + 1, name="period")


def _first_period(periods: np.ndarray, cycle: int) -> int:
    """A season starts after its longest break. One that goes all the way round starts in the first row."""
    ordered = np.unique(periods)
    breaks = np.diff(ordered, prepend=ordered[-1] - cycle)
    if not cycle or breaks[0] > breaks[1:].max(initial=0):
        return int(ordered[0])
    after_a_break = ordered[breaks == breaks.max()]
    runs_on = np.count_nonzero(np.diff(periods) < 0) == 1 and periods[0] in after_a_break
    return int(periods[0] if runs_on else after_a_break[0])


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
