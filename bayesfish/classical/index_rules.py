"""The parts of the ICES rules rfb, rb and chr, for stocks with an index but no assessment.

An index is an array whose last axis runs over consecutive years and ends with a value. NaN is missing.
Leading axes, such as draws, are kept.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish.errors import EstimationError

__all__ = ["combine_indices", "index_safeguard", "index_trend", "stability_clause"]

RECENT_YEARS, EARLIER_YEARS = 2, 3


def index_trend(index: ArrayLike) -> np.ndarray:
    """r: the mean of the last two years over that of the three before. A missing year is left out."""
    values = np.asarray(index, dtype=float)
    recent = values[..., -RECENT_YEARS:]
    earlier = values[..., -RECENT_YEARS - EARLIER_YEARS : -RECENT_YEARS]
    if np.isnan(earlier).all():
        raise EstimationError(
            "the index has no value two to four years before its last, so it shows no trend"
        )
    return np.nanmean(recent, axis=-1) / np.nanmean(earlier, axis=-1)


def index_safeguard(latest: ArrayLike, trigger: ArrayLike) -> np.ndarray:
    """b: the latest index over its trigger, and at most 1."""
    return np.minimum(1, np.divide(latest, trigger))


def stability_clause(raw: ArrayLike, previous: np.ndarray | float, safeguard: ArrayLike) -> np.ndarray:
    """Hold the advice within -30% and +20% of the `previous`, unless the index is below its trigger."""
    return np.where(np.less(safeguard, 1), raw, np.clip(raw, 0.7 * previous, 1.2 * previous))


def combine_indices(indices: pd.DataFrame) -> tuple[pd.Series, list[str]]:
    """One series from several: the year effects in a least-squares fit of ``log index = year + series``.

    Parameters
    ----------
    indices
        A column per index and a row per year; NaN is missing.

    Returns
    -------
    pandas.Series
        By year, on the scale of the series that ends last (the longest, of several).
    list of str
        The series used. One that no chain of shared years links to that series cannot be scaled to it.
    """
    seen = indices.notna()
    used = [max(indices, key=lambda name: (indices[name].last_valid_index(), seen[name].sum()))]
    while linked := [name for name in indices if name not in used and seen[used][seen[name]].any(axis=None)]:
        used += linked
    return pd.Series(common_index(indices[used].to_numpy(dtype=float)[None])[0], indices.index), used


def common_index(indices: np.ndarray) -> np.ndarray:
    """As `combine_indices`, on the scale of the first series, for several tables with the same gaps.

    `indices` is by table, year and series, and the result by table and year.
    """
    year, series = np.nonzero(~np.isnan(indices[0]))
    seen = np.unique(year)
    design = np.hstack([year[:, None] == seen, series[:, None] == np.arange(1, indices.shape[2])])
    effects = np.linalg.lstsq(design.astype(float), np.log(indices[:, year, series]).T)[0]
    common = np.full(indices.shape[:2], np.nan)
    common[:, seen] = np.exp(effects[: len(seen)]).T
    return common
