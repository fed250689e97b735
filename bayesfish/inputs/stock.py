"""Catches and abundance indices of one stock, joined by year."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayesfish.errors import InputError
from bayesfish.inputs.account import NO_ACCOUNT, Account
from bayesfish.inputs.headers import NUMERIC_NAMES, known_name
from bayesfish.inputs.indices import read_index_se, read_indices
from bayesfish.inputs.numerals import spans
from bayesfish.inputs.series import check_consecutive, check_peel, peeled, read_years, year_column, year_range
from bayesfish.inputs.table import Source, Table, open_table
from bayesfish.limits import MAX_YEARS, check_limit

__all__ = ["Stock", "read_stock"]


@dataclass(frozen=True, eq=False)
class Stock:
    """Catches and abundance indices, as `read_stock` returns them.

    Attributes
    ----------
    catch
        Catch by year, for every year from the first to the last.
    indices
        A column per index, and a row per catch year and for the year after. NaN is missing; every other
        value is positive. There may be no column.
    index_se
        Standard errors of the log indices, in the shape of `indices`; zero where none is given.
    name
        Name of the stock.
    unit
        Unit of the catch, or empty when unknown.
    notes
        What was left out or assumed on reading.
    """

    catch: pd.Series
    indices: pd.DataFrame
    index_se: pd.DataFrame
    name: str = ""
    unit: str = ""
    notes: tuple[str, ...] = ()
    account: Account = NO_ACCOUNT

    def __post_init__(self) -> None:
        """Check a stock that was made by hand, and give its indices the rows that they lack."""
        kinds = {"catch": pd.Series, "indices": pd.DataFrame, "index_se": pd.DataFrame}
        for field, kind in kinds.items():
            values = getattr(self, field)
            if not isinstance(values, kind) or (values.size and values.to_numpy().dtype.kind not in "iuf"):
                raise InputError(f"`{field}` must be a {kind.__name__} of numbers by year. Use `read_stock`.")
        check_consecutive("`catch`", self.catch.index)
        check_limit("years", len(self.catch), MAX_YEARS)
        years = year_range(self.catch.index[0], self.catch.index[-1] + 1)
        for field in ("indices", "index_se"):
            values = getattr(self, field)
            if values.index.has_duplicates or not values.index.isin(years).all():
                raise InputError(f"`{field}` may have one row for each of {spans(years)}. Use `read_stock`.")
        if self.indices.columns.has_duplicates or not self.index_se.columns.isin(self.indices.columns).all():
            raise InputError("Each index needs its own name, and `index_se` must use those names.")
        catch = self.catch.astype(float).set_axis(years[:-1])
        indices = self.indices.astype(float).reindex(years)
        index_se = self.index_se.astype(float).reindex_like(indices).fillna(0.0)
        faults = {
            "`catch` must be zero or more": ~catch.between(0, np.inf, inclusive="left"),
            "`indices` must be above zero, or NaN": ((indices <= 0) | (indices == np.inf)).any(axis=1),
            "`index_se` must be zero or more": ((index_se < 0) | (index_se == np.inf)).any(axis=1),
        }
        for rule, broken in faults.items():
            if broken.any():
                raise InputError(f"{rule}, but is not in {spans(broken.index[broken])}. Correct the values.")
        for field, values in zip(kinds, (catch, indices, index_se), strict=True):
            object.__setattr__(self, field, values)

    def peel(self, years: int) -> "Stock":
        """Drop the last years of every series, as a retrospective analysis does.

        Each index loses the last `years` years of its own span, and so keeps its lag behind the catch.
        An index with no value left is dropped.
        """
        check_peel(years, len(self.catch))
        catch = self.catch.iloc[: len(self.catch) - years]
        kept = {name: peeled(values, years) for name, values in self.indices.items()}
        indices = pd.DataFrame(kept, index=self.indices.index[: len(catch) + 1]).dropna(axis=1, how="all")
        index_se = self.index_se.reindex_like(indices).where(indices.notna(), 0.0)
        return replace(self, catch=catch, indices=indices, index_se=index_se)


def read_stock(
    catch: Source,
    indices: Source | None = None,
    index_se: Source | None = None,
    *,
    name: str = "",
    unit: str | None = None,
    index_columns: Sequence[str] | None = None,
) -> Stock:
    """Read catches and abundance indices, and join them by year.

    Each table is a file, a DataFrame, or the result of `read_table`, which has the settings for odd files.
    The notes of the result say which columns became indices, and list every value that was left out.

    Parameters
    ----------
    catch
        Year and catch, for every year from the first to the last. Further columns are indices, unless
        `indices` is given or their headers show that they are something else. Effort gives the index
        catch / effort.
    indices
        Year, then a column per index. Zero, an empty cell, and codes such as -1 and -999 are missing.
    index_se
        The same shape as `indices`: standard errors on the log scale.
    name
        Name of the stock.
    unit
        Unit of the catch; by default, the one in its header.
    index_columns
        The headers of the columns to use as indices, in place of the automatic choice.

    Returns
    -------
    Stock
    """
    table = open_table(catch)
    index_table = table if indices is None else open_table(indices)
    notes = [*table.notes, *index_table.notes]
    column = _catch_column(table, notes)
    catches = _read_catch(table, column, notes)
    years = year_range(catches.index[0], catches.index[-1] + 1)
    if indices is None:
        others = {name: header for name, header in table.headers.items() if name != column}
        index_table = replace(table, frame=table.frame[list(others)], headers=others)
    elif unused := [name for name in table.frame if name not in (year_column(table), column)]:
        notes.append(f"{table.source}: not used, since `indices` is given: {', '.join(unused)}.")
    series = read_indices(index_table, catches, years, index_columns, notes)
    if indices is not None and series.empty and index_columns is None:
        raise InputError(
            f"{index_table.source} has no index with a positive value in {spans(years)}. "
            "Check its years, or name the indices with `index_columns`."
        )
    errors = pd.DataFrame(index=years)
    if index_se is not None:
        error_table = open_table(index_se)
        notes += error_table.notes
        errors = read_index_se(error_table, series, notes)
    unit = table.units.get(column, "") if unit is None else unit
    return Stock(catches, series, errors, name, unit, tuple(dict.fromkeys(notes)))


def _catch_column(table: Table, notes: list[str]) -> str:
    others = [name for name in table.frame if name != year_column(table)]
    if not table.has("catch") and len(others) == 1 and known_name(others[0]) not in NUMERIC_NAMES:
        notes.append(f"{table.source}: '{others[0]}', the only column beside the year, is read as the catch.")
        return others[0]
    return table.find("catch")


def _read_catch(table: Table, column: str, notes: list[str]) -> pd.Series:
    years = read_years(table)
    values = table.numbers(column, missing=True)
    if (values < 0).any():
        row = int((values < 0).argmax())
        message = (
            f"the catch of {years[row]} is negative ({values[row]:g}). Give the catch, or an estimate of it."
        )
        raise table.error(row, column, message)
    catch = pd.Series(values, years, name="catch").dropna().sort_index()
    if not catch.any():
        raise table.error(None, column, "no catch is above zero. Check that this is the right column.")
    span = year_range(catch.index[0], catch.index[-1])
    if len(absent := span.difference(catch.index)):
        raise table.error(
            years.get_loc(absent[0]) if absent[0] in years else None,
            column,
            f"the catch is missing for {spans(absent)}. Give every year an estimate, or 0 for a closure.",
        )
    if empty := spans(years.difference(span)):
        notes.append(f"{table.source}: no catch is given for {empty}, so the catches cover {spans(span)}.")
    return catch
