"""Series by year: what the readers of catches, indices and ages have in common."""

import re
from typing import TypeVar

import numpy as np
import pandas as pd

from bayesfish.errors import InputError
from bayesfish.inputs.headers import NUMERIC_NAMES
from bayesfish.inputs.numerals import spans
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
    return (
        first
        if unnamed and (abs(table.numbers(first, missing=True) - 2000) <= 200).all()
        else table.find("year")
    )


def read_years(table: Table, column: str | None = None, *, repeats: bool = False) -> pd.Index:
    """Return the year of each row, refusing one that appears twice unless `repeats` allows it."""
    column = column or year_column(table)
    years = pd.Index(table.numbers(column, minimum=0, maximum=9999, whole=True).astype(int), name="year")
    if years.max() - years.min() >= MAX_YEARS:
        row = int(np.abs(years - np.median(years)).argmax())
        message = (
            f"with {years[row]} the series is longer than the limit of {MAX_YEARS} years. Check the year."
        )
        raise table.error(row, column, message)
    if not repeats:
        refuse_repeats(table, pd.DataFrame({"year": years}))
    return years


def refuse_repeats(table: Table, keys: pd.DataFrame) -> None:
    """Refuse two rows with the same keys, such as the same year and age."""
    if keys.duplicated().any():
        row = int(keys.duplicated().argmax())
        earlier = int((keys == keys.iloc[row]).all(axis=1).argmax())
        key = ", ".join(f"{name} {value}" for name, value in keys.iloc[row].items())
        message = f"{key} appears twice, here and on line {table.lines[earlier]}. Merge or correct the rows."
        raise table.error(row, None, message)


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
