"""Catches and abundance indices of one stock, joined by year."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayesfish.errors import InputError
from bayesfish.inputs.account import NO_ACCOUNT, UNUSED, Account
from bayesfish.inputs.catch_roles import choose_catch
from bayesfish.inputs.catches import read_catches, read_parts
from bayesfish.inputs.index_doubts import doubt_indices
from bayesfish.inputs.index_errors import matching_index, read_index_se
from bayesfish.inputs.index_roles import choose_indices, leave_indices
from bayesfish.inputs.indices import Index, read_indices
from bayesfish.inputs.leftovers import account_for
from bayesfish.inputs.numerals import spans
from bayesfish.inputs.series import check_consecutive, check_peel, peeled, year_range
from bayesfish.inputs.table import Source, open_table
from bayesfish.inputs.vocabulary import Meaning, meaning
from bayesfish.inputs.yearly import CATCH_ROLES, Yearly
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
    account
        The role of each column that was read, and the warnings about them.
    index_timing
        When each index value was taken, as a fraction of its year, in the shape of `indices`; NaN where that
        is not given. None if no value has a timing.
    catch_parts
        The landings and discards, or the fleets, that add up to `catch`; None if the table has only a total.
    """

    catch: pd.Series
    indices: pd.DataFrame
    index_se: pd.DataFrame
    name: str = ""
    unit: str = ""
    notes: tuple[str, ...] = ()
    account: Account = NO_ACCOUNT
    index_timing: pd.DataFrame | None = None
    catch_parts: pd.DataFrame | None = None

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
        if self.index_timing is not None:
            object.__setattr__(
                self, "index_timing", self.index_timing.reindex_like(indices).where(indices.notna())
            )
        if self.catch_parts is not None:
            object.__setattr__(self, "catch_parts", self.catch_parts.reindex(catch.index))

    @property
    def discards(self) -> pd.Series | None:
        """The part of the catch that was discarded, by year; None if the table does not give it."""
        if self.catch_parts is None:
            return None
        given = {column.header for column in self.account.columns if column.role == "discards"}
        names = [name for name in self.catch_parts if name in given or meaning(name) == Meaning.DISCARDS]
        return self.catch_parts[names].sum(axis=1) if names else None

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
    Its setting `roles` says what each column is, so that nothing is guessed. The `account` of the result
    gives the role of every column, and warns of each guess. Its notes list every value that was left out.

    Parameters
    ----------
    catch
        Year and catch, for every year from the first to the last; or an ASPIC input file. Fleets, quarters,
        and landings with discards are summed. Further columns are indices, unless `indices` is given or
        their headers or values show that they are something else. Effort gives the index catch / effort.
    indices
        Year, then a column per index; or year, the name of the index, and its value. Years may have a
        fraction. Zero, an empty cell, and codes such as -1 and -999 are missing.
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

    Examples
    --------
    >>> stock = bf.read_stock("data/demo_stock.csv", index_se="data/demo_stock_se.csv")
    >>> print(stock.catch[2025], stock.unit, list(stock.indices))
    9784.0 t ['cpue', 'survey']
    """
    landed = Yearly.of(open_table(catch))
    surveyed = landed if indices is None else Yearly.of(open_table(indices))
    errors = None if index_se is None else open_table(index_se)
    tables = [landed] if indices is None else [landed, surveyed]
    notes = [note for table in (landed.table, surveyed.table, errors) if table for note in table.notes]
    chosen = None if index_columns is None else _chosen(surveyed, index_columns)
    parts = choose_catch(
        landed, reserved=(indices is None and chosen) or (), may_hold_indices=indices is None
    )
    if indices is not None:
        leave_indices(landed)
    with_errors = list(errors.headers.values()) if errors else []
    choose_indices(
        surveyed,
        chosen,
        lambda header: any(matching_index(each, [header], alone=False) for each in with_errors),
    )
    for yearly in tables:
        yearly.date_series()

    summed = read_catches(landed, landed.having(*CATCH_ROLES), notes)
    catches = summed.sum(axis=1).rename("catch")
    years = year_range(catches.index[0], catches.index[-1] + 1)
    series = _read_indices(tables, catches, years, notes, all_of_them=chosen is not None)
    if indices is not None and not series and chosen is None:
        raise InputError(
            f"{surveyed.table.source} has no index with a positive value in {spans(years)}. "
            "Check its years, or name the indices with `index_columns`."
        )
    values, timing, given_se = (
        pd.DataFrame({name: index.values[part] for name, index in series.items()}, years, dtype=float)
        for part in ("value", "timing", "se")
    )
    account = sum((account_for(each.table, each.uses) for each in tables), NO_ACCOUNT)
    if errors is not None:
        from_table, own_account = read_index_se(errors, values, notes)
        given_se, account = from_table.fillna(given_se), account + own_account
    if parts:
        summed = read_parts(landed, parts)
    units = [landed.table.units.get(column, "") for column in landed.having(*CATCH_ROLES)]
    return Stock(
        catches,
        values,
        given_se,
        name,
        max(units) if unit is None else unit,
        tuple(dict.fromkeys(notes)),
        account,
        timing if timing.notna().any(axis=None) else None,
        summed if len(summed.columns) > 1 else None,
    )


def _chosen(yearly: Yearly, headers: Sequence[str]) -> list[str]:
    found = list(dict.fromkeys(map(yearly.table.find, [headers] if isinstance(headers, str) else headers)))
    if "catch" in found:
        raise yearly.table.error(None, None, "there is no 'catch' column among the indices. Remove it.")
    return found


def _read_indices(
    tables: list[Yearly], catch: pd.Series, years: pd.Index, notes: list[str], *, all_of_them: bool
) -> dict[str, Index]:
    """Join the indices of the tables, and note which columns are among them and which are not."""
    series: dict[str, Index] = {}
    effort = None
    for yearly in tables:
        table = yearly.table
        found, own_effort = read_indices(yearly, catch, years, notes, all_of_them=all_of_them)
        if twice := series.keys() & found.keys():
            raise table.error(None, None, f"the other table also has an index '{min(twice)}'. Rename one.")
        series, effort = series | found, effort if own_effort is None else own_effort
        if found:
            notes.append(f"{table.source}: used as abundance indices: {', '.join(found)}.")
        if unused := [
            name for name in table.frame if name not in yearly.uses or yearly.uses[name].role == UNUSED
        ]:
            why = "not used as indices" if yearly is tables[-1] else "not used, since `indices` is given"
            notes.append(f"{table.source}: {why}: {', '.join(unused)}.")
    doubt_indices(series, effort)
    return series
