"""Totals among series, told by their values: a total that is summed with its parts doubles the catch."""

from collections.abc import Mapping

import numpy as np

from bayesfish.limits import MAX_YEARS

ROUNDING = 0.01
"""Parts that were rounded one by one miss their total by about this share."""

_MOST_PARTS_TRIED = 12
_FEWEST_VALUES = 3


def summands(total: np.ndarray, others: Mapping[str, np.ndarray]) -> list[str]:
    """Return two or more series that add up to a total wherever it is known, in whatever order they stand."""
    known = np.flatnonzero(~np.isnan(total))[:MAX_YEARS]
    whole, values = total[known], {name: np.nan_to_num(series[known]) for name, series in others.items()}
    if np.count_nonzero(whole) < _FEWEST_VALUES:
        return []
    # Whole numbers may each be off by half a unit.
    slack = ROUNDING * whole + (len(values) / 2 if np.median(whole) > 100 else 0)
    names = [name for name, part in values.items() if part.any() and (part <= whole + slack).all()]
    if len(names) < 2:
        return []
    parts = np.column_stack([values[name] for name in names])
    if len(names) <= _MOST_PARTS_TRIED:
        choices = np.arange(2 ** len(names))[:, None] >> np.arange(len(names)) & 1
    else:
        choices = np.array([np.ones(len(names)), np.linalg.lstsq(parts, whole)[0] > 0.5])
    misses = np.abs(choices @ parts.T - whole)
    # The closest sum wins: a copy of the total and a small index beside it also come within the slack.
    best = np.argmin(misses.sum(axis=1))
    fits = (misses[best] <= slack).all() and choices[best].sum() > 1
    return [name for name, is_in in zip(names, choices[best], strict=True) if is_in and fits]


def totals_among(series: Mapping[str, np.ndarray]) -> dict[str, list[str]]:
    """Return each series that is the sum of others, with those others."""
    left, totals = dict(series), {}
    for name in sorted(series, key=lambda name: np.nansum(series[name])):
        if parts := summands(left[name], {other: each for other, each in left.items() if other != name}):
            totals[name] = parts
            del left[name]
    return totals
