"""Watching an abundance index for a change that calls for a change of effort.

Both methods take the yearly values to be independent and normal. `index` is a pandas Series by year, or any
sequence; NaN marks a gap. Each table has the columns ``value``, ``lower`` and ``upper``, and a ``signal``
that is -1 below the lower limit, 1 above the upper one, and otherwise 0.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish.classical.arguments import finite, non_negative, positive, same_length
from bayesfish.classical.catch_index import whole, with_gaps
from bayesfish.classical.estimate import Estimate
from bayesfish.errors import EstimationError, InputError
from bayesfish.limits import MAX_YEARS, check_limit

__all__ = ["control_chart", "sequential_analysis"]


def control_chart(
    index: ArrayLike, *, baseline: tuple[int, int] | None = None, window: int = 2, width: float = 3.0
) -> Estimate:
    """Set the running mean of an index against the limits of its usual variation (Shewhart 1931†).

    Parameters
    ----------
    baseline
        First and last year of a stationary period, which sets the limits. By default, all years; the sd then
        comes from the changes between neighbouring years, so that a shift cannot hide by widening the limits.
    window
        Years in the running mean.
    width
        Distance of the limits from the centre, in standard errors of that mean.

    Returns
    -------
    Estimate
        The ``centre``, the ``sd`` of a year's value, and the limits ``lower`` and ``upper``.
    """
    series, window = _series(index), whole("window", window)
    usual = (series if baseline is None else series.loc[baseline[0] : baseline[1]]).dropna()
    if len(usual) < 4 or usual.nunique() == 1:
        raise EstimationError("the limits need at least four values that vary")
    sd = float(np.sqrt(np.mean(np.diff(usual) ** 2) / 2) if baseline is None else usual.std())
    centre, reach = float(usual.mean()), float(positive("width", width)) * sd / window**0.5
    values = {"centre": centre, "sd": sd, "lower": max(centre - reach, 0.0), "upper": centre + reach}
    table = _signals(series.rolling(window).mean().dropna(), values["lower"], values["upper"])
    notes = () if centre > reach else ("The index varies too much for any fall to pass the lower limit.",)
    return Estimate("Control chart", values, {"centre": sd / len(usual) ** 0.5}, table, notes)


def sequential_analysis(
    index: ArrayLike, *, low: float, high: float, sd: float, false_low: float = 0.05, false_high: float = 0.05
) -> Estimate:
    """Add up the index until the sum shows whether its mean is low or high (Wald 1947†).

    Parameters
    ----------
    low, high
        Mean levels of the index that call for less fishing, and that allow more.
    sd
        Standard deviation of a year's value.
    false_low, false_high
        Accepted chances of finding a high index low, and a low one high.

    Returns
    -------
    Estimate
        The ``slope`` and intercepts of the two limits, and the ``decision``: the first signal, or 0 if there
        is none yet. The test ends at that signal; later rows of the table are only for the eye.
    """
    series = _series(index).dropna()
    if not non_negative("low", low) < finite("high", high):
        raise InputError("`high` must be above `low`. Check their order.")
    if positive("false_low", false_low) + positive("false_high", false_high) >= 1:
        raise InputError("`false_low` and `false_high` are chances, and must add up to less than 1.")
    scale, slope = float(positive("sd", sd)) ** 2 / (high - low), (low + high) / 2
    lower = scale * float(np.log(false_low / (1 - false_high)))
    upper = scale * float(np.log((1 - false_low) / false_high))
    middle = slope * np.arange(1, len(series) + 1)
    table = _signals(series.cumsum(), middle + lower, middle + upper)
    signals = table["signal"][table["signal"] != 0]
    decision = float(signals.iloc[0]) if len(signals) else 0.0
    note = "The sum is still between the limits: go on observing."
    if decision:
        note = f"The index is found {'high' if decision > 0 else 'low'} in {signals.index[0]}."
    values = {"slope": slope, "lower_intercept": lower, "upper_intercept": upper, "decision": decision}
    return Estimate("Sequential analysis", values, table=table, notes=(note,))


def _series(index: ArrayLike) -> pd.Series:
    """The index on consecutive years, which count from 1 if it has none of its own."""
    values = with_gaps("index", index, check=non_negative)
    same_length(index=values)
    years = index.index if isinstance(index, pd.Series) else pd.RangeIndex(1, len(values) + 1)
    if years.has_duplicates or years.dtype.kind not in "iu":
        raise InputError("`index` must be labelled with whole years, each of them once.")
    check_limit("years", years.max() - years.min() + 1, MAX_YEARS)
    return pd.Series(values, years).reindex(pd.RangeIndex(years.min(), years.max() + 1, name="year"))


def _signals(values: pd.Series, lower: ArrayLike, upper: ArrayLike) -> pd.DataFrame:
    if values.empty:
        raise EstimationError("the index has no run of years as long as the window")
    table = pd.DataFrame({"value": values, "lower": lower, "upper": upper})
    return table.assign(signal=(values > table["upper"]).astype(int) - (values < table["lower"]))
