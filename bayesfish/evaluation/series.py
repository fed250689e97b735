"""How the real series go on: with the same gaps, lags, ages and precision as in their last years."""

from dataclasses import replace
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesfish.inputs.catch_at_age import BIOLOGY, AgeData
from bayesfish.inputs.series import year_range
from bayesfish.inputs.stock import Stock

LONGEST_LAG = 2
_PATTERN_YEARS = 10


class Continuation(NamedTuple):
    """The real year that each later year with a value is `like`, and the series' `lag` on the catch."""

    like: dict[int, int]
    lag: int


def continuation(values: Any, last_catch: int, until: int) -> Continuation:
    """Repeat the steps between the values of the last ten years. A series that is overdue has ended."""
    seen = values.index[pd.DataFrame(values).gt(0).any(axis=1)].to_numpy()
    recent = seen[seen >= seen.max(initial=0) - _PATTERN_YEARS]
    if len(recent) < 2:
        return Continuation({}, 0)
    year, steps, like = int(recent[-1]), np.diff(recent).tolist(), {}
    # A series of every second year is not late in the year between.
    lag = max(last_catch - year - steps[0] + 1, min(last_catch - year, 0))
    for step, source in cycle(zip(steps, recent[1:].tolist(), strict=True)):
        if lag > LONGEST_LAG or (year := year + step) + lag > until:
            break
        like[year] = source
    return Continuation(like, lag)


def series_of(data: Stock | AgeData) -> dict[str, Any]:
    """The values of each index, survey or effort, by name."""
    if isinstance(data, Stock):
        return {str(name): values for name, values in data.indices.items()}
    effort = {} if data.effort is None else {"effort": data.effort}
    return {each.name: each.values for each in data.surveys} | effort


def continuations(data: Stock | AgeData, until: int) -> dict[str, Continuation]:
    """Those of the series that have not ended."""
    found = {name: continuation(each, data.catch.index[-1], until) for name, each in series_of(data).items()}
    return {name: each for name, each in found.items() if each.like}


def continued_stock(stock: Stock, until: int) -> Stock:
    """The stock up to a later catch year. Real values stand in wherever new ones will come."""
    years, patterns = year_range(stock.catch.index[0], until + 1), continuations(stock, until)

    def go_on(table: Any) -> Any:
        columns = {name: _copied(table[name], patterns.get(str(name)), years) for name in stock.indices}
        return pd.DataFrame(columns, years)

    return replace(
        stock,
        catch=stock.catch.reindex(years[:-1], method="ffill"),
        indices=go_on(stock.indices),
        index_se=go_on(stock.index_se),
        index_timing=None if stock.index_timing is None else go_on(stock.index_timing),
        catch_parts=None,
    )


def continued_ages(data: AgeData, until: int, recent_years: int) -> AgeData:
    """As `continued_stock`. The catch is like that of the last years, and the biology is their mean."""
    last, patterns = data.catch.index[-1], continuations(data, until)
    years = year_range(data.catch.index[0], until)
    fished = data.catch.index[data.catch.gt(0).any(axis=1)][-recent_years:]
    catches = Continuation(dict(zip(range(last + 1, until + 1), cycle(fished))), 0)

    def go_on(values: Any, pattern: Continuation | None = catches) -> Any:
        if values is None or pattern is None:
            return values
        return _copied(values, pattern, year_range(values.index[0], max(values.index[-1], *pattern.like)))

    def biology(table: pd.DataFrame) -> pd.DataFrame:
        longer = table.reindex(year_range(years[0], until + table.index[-1] - last))
        return longer.fillna(table.loc[:last].tail(recent_years).mean())

    tables: dict[str, Any] = {name: biology(getattr(data, name)) for name in BIOLOGY}
    return replace(
        data,
        **tables,
        catch=go_on(data.catch),
        catch_precision=go_on(data.catch_precision),
        parts=tuple(
            replace(
                each, numbers=go_on(each.numbers), weight=go_on(each.weight), precision=go_on(each.precision)
            )
            for each in data.parts
        ),
        surveys=tuple(
            replace(
                each, **{k: go_on(getattr(each, k), patterns.get(each.name)) for k in ("values", "precision")}
            )
            for each in data.surveys
        ),
        effort=None if data.effort is None else go_on(data.effort, patterns.get("effort")).reindex(years),
    )


def _copied(values: Any, pattern: Continuation | None, years: pd.Index) -> Any:
    like = pattern.like if pattern else {}
    return values.reindex([like.get(year, year) for year in years]).set_axis(years)
