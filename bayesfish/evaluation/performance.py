"""The statistics by which procedures are compared, each with its Monte Carlo error."""

from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from bayesfish.advice.projection.search import batches, standard_error
from bayesfish.checks.criteria import CAUTION, GRADES, REJECTED

Paths = Mapping[str, np.ndarray]
"""What `close_loop` returns."""

ALL = "all"
STATISTICS = {
    "risk_1": "Risk 1",
    "risk_2": "Risk 2",
    "risk_3": "Risk 3",
    "mean_catch": "Mean catch",
    "median_catch": "Median catch",
    "catch_variation": "Catch variation",
    "p_green": "P(green)",
    "closures": "Closures",
    "b_over_bmsy": "B/Bmsy",
    "f_over_fmsy": "F/Fmsy",
    "failed_refits": "Failed refits",
    "cautions": "Caution",
    "rejections": "Rejected",
}
"""Their names in the tables, and for people."""
_CLOSED = 0.01


def periods_of(years: range, ends: Sequence[int]) -> dict[str, slice]:
    """The periods that end after these numbers of years, the rest, and then `ALL`; by label."""
    edges = [0, *(end for end in ends if end < len(years)), len(years)]
    spans = list(pairwise(edges)) if len(edges) > 2 else []
    labels = {f"{years[a]}" + f"-{years[b - 1]}" * (b > a + 1): slice(a, b) for a, b in spans}
    return labels | {ALL: slice(0, len(years))}


def performance(paths: Paths, periods: Mapping[str, slice]) -> pd.DataFrame:
    """A row per ``period`` and ``statistic``, with its ``value`` and ``mc_error``."""
    rows = [
        (label, name, *found)
        for label, years in periods.items()
        for name, found in statistics(paths, years).items()
    ]
    return pd.DataFrame(rows, columns=["period", "statistic", "value", "mc_error"])


def statistics(paths: Paths, years: slice) -> dict[str, tuple[float, float]]:
    """The value and the standard error of each of `STATISTICS` that applies, over some years."""
    biomass, f, catch, tac = (paths[name][:, years] for name in ("biomass", "f", "catch", "tac"))
    blim, bmsy, fmsy, msy = (paths[name][:, None] for name in ("blim", "bmsy", "fmsy", "msy"))
    below = biomass < blim
    changes = np.abs(np.diff(paths["catch"], prepend=paths["catch_before"][:, None]))[:, years]
    # An F that is set at Fmsy is not to count as above it by rounding.
    is_green = (biomass >= bmsy) & (f <= fmsy * (1 + 1e-6))
    found = {
        "risk_1": _mean(below),
        "risk_2": _mean(below.max(axis=1, keepdims=True)),
        "risk_3": _mean(below[:, [below.mean(axis=0).argmax()]]),
        "mean_catch": _mean(catch),
        "median_catch": _median(catch),
        "catch_variation": _ratio(changes.sum(axis=1), catch.sum(axis=1)),
        "p_green": _mean(is_green),
        "closures": _mean((tac == 0) | (catch < _CLOSED * msy)),
        "b_over_bmsy": _median(biomass / bmsy),
        "f_over_fmsy": _median(f / fmsy),
    }
    events = {"failed_refits": ("failed", 1), "cautions": ("grade", GRADES.index(CAUTION))}
    for name, (record, value) in (events | {"rejections": ("grade", GRADES.index(REJECTED))}).items():
        if record in paths and not np.isnan(own := paths[record][:, years]).all():
            found[name] = _ratio((own == value).sum(axis=1), (~np.isnan(own)).sum(axis=1))
    return found


def risk_interval(risk: float, replicates: int) -> tuple[float, float]:
    """Wilson's (1927) 95% interval of a share, which is not empty where no replicate fell below Blim."""
    z = 1.96**2 / replicates
    half = np.sqrt(z * risk * (1 - risk) + z * z / 4)
    return max((risk + z / 2 - half) / (1 + z), 0.0), min((risk + z / 2 + half) / (1 + z), 1.0)


def _mean(values: np.ndarray) -> tuple[float, float]:
    """Replicates are independent, and their years are not."""
    means = values.mean(axis=1)
    return float(means.mean()), standard_error(means.tolist())


def _median(values: np.ndarray) -> tuple[float, float]:
    by_batch = [float(np.median(values[batch])) for batch in batches(len(values))]
    return float(np.median(values)), standard_error(by_batch)


def _ratio(above: np.ndarray, below: np.ndarray) -> tuple[float, float]:
    if not below.any():
        return np.nan, np.nan
    ratio = above.sum() / below.sum()
    return float(ratio), standard_error(((above - ratio * below) / below.mean()).tolist())
