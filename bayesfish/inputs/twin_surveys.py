"""Surveys that are given twice: as a copy, or as two versions."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from bayesfish.inputs.catch_at_age import Survey

# The log ratio of two independent surveys has an sd over 0.2, even if each has a CV of only 0.15.
_TWIN_SD, _LEAST_COMPARED = 0.15, 30


def twin_warnings(surveys: Sequence[Survey]) -> list[str]:
    """A warning for each pair that is one survey."""
    return [
        f"The surveys '{first.name}' and '{second.name}' agree more closely than separate samples do, as if "
        "they were two versions of one survey. It then counts twice, which narrows the intervals and can "
        "keep the fit from converging. Drop one with `leave_out` under [data]."
        for first, second in combinations(surveys, 2)
        if is_repeated(first, second) or _is_recalculated(first, second)
    ]


def is_repeated(first: Survey, second: Survey) -> bool:
    """Tell whether two surveys are one: most of the values that both have are equal, and these vary."""
    if first.values.ndim != second.values.ndim:
        return False
    one, other = (each.to_numpy(dtype=float).ravel() for each in first.values.align(second.values, "inner"))
    both = (one > 0) & (other > 0)
    equal = both & np.isclose(one, other, rtol=1e-3, atol=0)
    return len(set(one[equal])) > 4 and 2 * equal.sum() > both.sum()


def _is_recalculated(first: Survey, second: Survey) -> bool:
    """They differ by little but a factor for each age."""
    if first.kind != second.kind:
        return False
    one, other = (each.values.where(each.values > 0) for each in (first, second))
    ratios = pd.DataFrame(np.log(one / other))
    freedom = (ratios.count() - 1).clip(lower=0).sum()
    return freedom >= _LEAST_COMPARED and ((ratios - ratios.mean()) ** 2).sum().sum() < freedom * _TWIN_SD**2
