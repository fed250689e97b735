"""When in the year each index is taken, and in which years its catchability breaks."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayesfish.errors import InputError, check_choice
from bayesfish.inputs.stock import Stock

Timing: TypeAlias = float | Mapping[str, float]
Breaks: TypeAlias = Mapping[str, Any]


def is_year(value: object) -> bool:
    """Whether a value is a whole number."""
    return isinstance(value, Integral) and not isinstance(value, bool)


def checked_timing(stock: Stock, given: Timing | None) -> dict[str, float]:
    """The timing by index, where one number stands for all."""
    if given is None:
        return {}
    timing = given if isinstance(given, Mapping) else dict.fromkeys(_names(stock), given)
    for name, fraction in timing.items():
        check_choice("index of `index_timing`", name, _names(stock))
        if isinstance(fraction, bool) or not (isinstance(fraction, Real) and 0 <= float(fraction) <= 1):
            raise InputError(
                f"`index_timing` is a fraction of the year from 0 to 1, not {fraction!r}. Write mid-October "
                "as 0.79, and a catch rate over the whole year as 0.5."
            )
    return {name: float(fraction) for name, fraction in timing.items()}


def checked_breaks(stock: Stock, given: Breaks | None) -> dict[str, list[int]]:
    """The years of the breaks by index, in order. Every period must hold a value."""
    if given is not None and not isinstance(given, Mapping):
        raise InputError("`catchability_breaks` must give the years by index, as in {'cpue': [1995]}.")
    breaks = {}
    for name, years in (given or {}).items():
        check_choice("index of `catchability_breaks`", name, _names(stock))
        years = list(years) if isinstance(years, Iterable) and not isinstance(years, str) else [years]
        if not all(map(is_year, years)):
            raise InputError(f"The catchability breaks of '{name}' must be whole years, not {years!r}.")
        breaks[name], seen = sorted(set(map(int, years))), _years_seen(stock, name)
        if len(set(np.searchsorted(breaks[name], seen, side="right"))) <= len(breaks[name]):
            raise InputError(
                f"'{name}' needs a value before, between and after its catchability breaks {breaks[name]}, "
                f"and has values from {seen.min()} to {seen.max()}. A break is the first year of the new q."
            )
    return breaks


def breaks_within(stock: Stock, breaks: Breaks) -> dict[str, list[int]]:
    """The breaks that a peel of the stock still has a value after."""
    return {
        name: [year for year in years if year <= _years_seen(stock, name).max()]
        for name, years in breaks.items()
        if name in _names(stock)
    }


def timing_of(stock: Stock, given: Mapping[str, float]) -> np.ndarray:
    """The timing of each cell of the indices: as given, or else as read, or else zero."""
    read = stock.indices * np.nan if stock.index_timing is None else stock.index_timing
    return read.set_axis(_names(stock), axis=1).assign(**given).fillna(0.0).to_numpy(dtype=float)


def period_of(name: str, year: float, breaks: Breaks) -> str:
    """The label of the catchability of an index in a year."""
    passed = [each for each in breaks.get(name, ()) if each <= year]
    return f"{name} from {passed[-1]}" if passed else name


def split_at_breaks(stock: Stock, table: pd.DataFrame) -> Stock:
    """The stock with an index for each period of constant catchability in its `index_table`."""

    def wide(column: str) -> pd.DataFrame:
        values = table.pivot(index="year", columns="period", values=column)[table["period"].unique()]
        return values.rename_axis(columns=None)

    return replace(stock, indices=wide("observed"), index_se=wide("se"), index_timing=wide("timing"))


def _names(stock: Stock) -> list[str]:
    return list(map(str, stock.indices.columns))


def _years_seen(stock: Stock, name: str) -> pd.Index:
    return stock.indices.iloc[:, _names(stock).index(name)].dropna().index
