"""Series by year: what the readers of catches, indices and ages have in common."""

import re
from typing import TypeVar

import numpy as np
import pandas as pd

from bayesfish.errors import InputError
from bayesfish.inputs.cells import to_cell
from bayesfish.inputs.headers import NUMERIC_NAMES
from bayesfish.inputs.leftovers import holds_labels, listed, refuse_several_stocks, values_of
from bayesfish.inputs.numerals import are_recent_years, as_text, spans
from bayesfish.inputs.table import Table
from bayesfish.limits import MAX_YEARS

_Yearly = TypeVar("_Yearly", pd.Series, pd.DataFrame)


def year_range(first: int, last: int) -> pd.Index:
    """Return the index of consecutive years that every series has."""
    return pd.Index(np.arange(first, last + 1), name="year")


def year_column(table: Table) -> str:
    """Return the column of years: the one so named, or else a first column of calendar years."""
    first = table.frame.columns[0]
    unnamed = not table.has("year") and first not in NUMERIC_NAMES and table.is_numeric(first)
    return first if unnamed and are_recent_years(table.numbers(first, missing=True)) else table.find("year")


def read_years(table: Table, column: str | None = None, *, repeats: bool = False) -> pd.Index:
    """Return the year of each row, refusing one that appears twice unless `repeats` allows it."""
    column = column or year_column(table)
    years = pd.Index(table.numbers(column, minimum=0, maximum=9999, whole=True).astype(int), name="year")
    _check_span(table, column, years.to_numpy())
    if not repeats:
        refuse_repeats(table, pd.DataFrame({"year": years}))
    return years


def read_times(table: Table, column: str, needed: np.ndarray) -> np.ndarray:
    """Return the time of each row, in years with their fraction. Only the `needed` rows must have one."""
    times = table.numbers(column, minimum=0, maximum=9999, missing=True)
    if (lacking := needed & np.isnan(times)).any():
        raise table.error(lacking.argmax(), column, "the value is missing. Fill it in, or remove the row.")
    if not np.isnan(times).all():
        _check_span(table, column, times)
    return times


def _check_span(table: Table, column: str, years: np.ndarray) -> None:
    if np.nanmax(years) - np.nanmin(years) >= MAX_YEARS:
        row = int(np.nanargmax(np.abs(years - np.nanmedian(years))))
        message = (
            f"with {years[row]:g} the series is longer than the limit of {MAX_YEARS} years. Check the year."
        )
        raise table.error(row, column, message)


def refuse_repeats(table: Table, keys: pd.DataFrame, remedy: str = "") -> None:
    """Refuse two rows with the same keys, such as the same year and age. Rows that lack a key do not count.

    Where a column of labels tells the rows apart, merging them would be wrong. The message then names that
    column, and adds the reader's own `remedy`, in which ``{header}`` stands for its header.
    """
    repeated = (keys.duplicated() & keys.notna().all(axis=1)).to_numpy()
    if not repeated.any():
        return
    refuse_several_stocks(table)
    row = int(repeated.argmax())
    earlier = int((keys == keys.iloc[row]).all(axis=1).argmax())
    key = ", ".join(f"{name} {as_text(to_cell(keys[name].iloc[row]))}" for name in keys)
    message = f"{key} appears twice, here and on line {table.lines[earlier]}."
    if name := dividing_column(table, keys):
        header, values = table.header(name), values_of(table, name)
        message += (
            f" The column '{header}' tells the rows apart ({listed(values)}). {remedy.format(header=header)} "
            f'To use one alone, give --select "{header}={values[0]}", or select = {{ "{header}" = '
            f'"{values[0]}" }} in a model file.'
        )
    elif table.left_out:
        left_out = listed([column.header for column in table.left_out])
        message += f' Correct the rows; or, if one of {left_out} tells them apart, give it the role "label".'
    else:
        message += " Correct the rows; or merge them, if they are parts of one record."
    raise table.error(row, None, " ".join(message.split()))


def dividing_column(table: Table, keys: pd.DataFrame) -> str | None:
    """Return the column of labels that leaves the fewest rows with the same keys, if it halves them."""
    left = {
        name: keys.assign(_label=table.labels(name, missing=True)).duplicated().sum()
        for name in sorted(table.frame, key=table.is_numeric)
        if name != "comment" and holds_labels(table, name)
    }
    best = min(left, key=left.__getitem__, default=None)
    return best if best and 2 * left[best] <= keys.duplicated().sum() else None


def without_codes(table: Table, column: str) -> np.ndarray:
    """Return a column that cannot be negative, with NaN for codes such as -1, -9 and -999."""
    values = table.numbers(column, missing=True)
    for row in np.flatnonzero(values < 0):
        if not re.fullmatch(r"-(1|9+(\.9+)?)", f"{values[row]:.15g}"):
            raise table.error(
                row,
                column,
                f"{values[row]:g} is negative, and not a missing-value code such as -1 or -999. "
                "Give values on their natural scale, not as logs or anomalies.",
            )
    return np.where(values < 0, np.nan, values)


def within_years(values: _Yearly, years: pd.Index, what: str, notes: list[str]) -> _Yearly:
    """Put a series on the given years, and note the values that fall outside them."""
    if len(outside := values.dropna(how="all").index.difference(years)):
        notes.append(f"{what}: {spans(outside)} left out, being outside {years[0]}-{years[-1]}.")
    return values.reindex(years)


def peeled(values: _Yearly, years: int) -> _Yearly:
    """Blank the last years of a series, counting from its own last value."""
    kept = values.copy()
    kept.loc[kept.index > values.dropna(how="all").index.max() - years] = np.nan
    return kept


def check_peel(years: int, available: int) -> None:
    """Refuse a peel that is not a whole number of years, or that leaves no catch."""
    if not isinstance(years, int | np.integer) or not 0 <= years < available:
        raise InputError(
            f"Cannot drop {years} of {available} years. Give a whole number from 0 to {available - 1}."
        )


def check_consecutive(what: str, labels: pd.Index, kind: str = "years") -> None:
    """Refuse an index of years or ages that is empty, out of order or has gaps."""
    if labels.empty or labels.dtype.kind not in "iu" or (np.diff(labels) != 1).any():
        raise InputError(f"{what} must be labelled with consecutive whole {kind}, in rising order.")
