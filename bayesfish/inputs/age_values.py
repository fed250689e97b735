"""Values by year and age, or by year alone: their checks, their sums and their precision."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.errors import InputError
from bayesfish.inputs.numerals import spans
from bayesfish.limits import MAX_YEARS, check_limit

Spans = Sequence[int | Sequence[int]]
"""Single years or ages, and pairs of the first and the last."""


def summed_from(table: pd.DataFrame, age: int) -> pd.DataFrame:
    """Sum the columns from an age up. A sum with a missing part is missing."""
    summed = table.loc[:, :age].copy()
    summed[age] = table.loc[:, age:].sum(axis=1, skipna=False)
    return summed


def expanded(given: Spans) -> list[int]:
    """List every year or age of some spans."""
    pairs = [np.atleast_1d(each) for each in given]
    if any(len(pair) not in (1, 2) or pair.dtype.kind not in "iu" or pair[0] > pair[-1] for pair in pairs):
        raise InputError(f"{list(given)} must list whole numbers, or pairs of the first and the last.")
    check_limit("years", max((pair[-1] - pair[0] for pair in pairs), default=0), MAX_YEARS)
    return [number for pair in pairs for number in range(pair[0], pair[-1] + 1)]


def cells_in(name: str, values: Any, years: Spans, ages: Spans) -> np.ndarray:
    """Mark the cells of a series in these years and at these ages. None given means all."""
    if len(ages) and values.ndim == 1:
        raise InputError(f"'{name}' has no ages to leave out.")
    marks = []
    for labels, given, what in zip(values.axes, (years, ages), ("years", "ages"), strict=False):
        if absent := set(expanded(given)).difference(labels):
            raise InputError(
                f"'{name}' has the {what} {spans(labels)}, so {spans(absent)} cannot be left out."
            )
        marks.append(labels.isin(expanded(given)) | (len(given) == 0))
    return np.logical_and.outer(*marks) if marks[1:] else marks[0]


def precision_of_cv(cv: Any) -> Any:
    """Return the inverse of the variance of the log, for a lognormal value with this CV."""
    return 1 / np.log1p(cv**2)


def precision_for(what: str, precision: Any, values: Any) -> Any:
    """Put weights on the years and ages of their values, so that they follow every cut."""
    if precision is None:
        return None
    if not isinstance(precision, type(values)):
        raise InputError(f"{what}: the precision must be a {type(values).__name__}, as the values are.")
    precision = precision.reindex_like(values)
    check_values(f"{what} (precision)", precision, missing=True)
    if (precision == 0).to_numpy().any():
        raise InputError(f"{what}: a precision is zero. To leave a value out, mark it as missing.")
    return precision if precision.notna().to_numpy().any() else None


def precision_of_sum(precision: Any, values: Any, age: int) -> Any:
    """The error of summed ages is the mean of theirs by number, as if they erred together."""
    if precision is None:
        return None
    errors = (values / np.sqrt(precision)).mask(values == 0, 0.0)
    merged = precision.loc[:, :age].copy()
    merged[age] = (summed_from(values, age)[age] / summed_from(errors, age)[age]) ** 2
    return merged


def trimmed(values: Any) -> Any:
    """Cut a series or a table to the years from its first value to its last."""
    years = values.dropna(how="all").index
    return values.loc[years[0] : years[-1]] if len(years) else values.iloc[:0]


def check_values(what: str, values: pd.DataFrame | pd.Series, *, missing: bool, share: bool = False) -> None:
    """Refuse the first value that is negative, a share above one, or missing where none may be."""
    table = pd.DataFrame(values)
    numbers = table.to_numpy()
    if numbers.size and numbers.dtype.kind not in "iuf":
        raise InputError(f"{what} must hold numbers only.")
    valid = (numbers >= 0) & (numbers <= 1 if share else numbers < np.inf)
    for row, column in np.argwhere(~(valid | (missing & pd.isna(numbers)))):
        place = f"{what}, year {table.index[row]}" + f", age {table.columns[column]}" * (values.ndim == 2)
        if np.isnan(value := numbers[row, column]):
            raise InputError(f"{place}: the value is missing. Fill it in, from nearby years if need be.")
        wanted = "a share from 0 to 1, not a percentage" if share else "a finite number, zero or more"
        raise InputError(f"{place}: {value:g} is out of range. Give {wanted}.")
