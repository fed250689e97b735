"""The length-based indicators of ICES, from the lengths of the catch.

They assume a steady stock with von Bertalanffy growth, and a gear that takes all fish above Lc alike. Lengths
may be in any one unit.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish.classical.arguments import non_negative, positive
from bayesfish.errors import InputError

__all__ = ["first_capture_length", "length_indicators", "mean_length_above", "reference_length"]


def first_capture_length(lengths: ArrayLike, numbers: ArrayLike) -> float:
    """Lc: the smallest of the rising `lengths` whose number is at least half the largest."""
    counts = non_negative("numbers", numbers)
    return float(np.asarray(lengths)[np.argmax(counts >= counts.max() / 2)])


def mean_length_above(lengths: ArrayLike, numbers: ArrayLike, lc: float) -> np.ndarray:
    """Mean length of the fish of `lc` or longer; NaN if there are none. The last axis runs over `lengths`."""
    above = np.asarray(numbers) * (np.asarray(lengths) >= lc)
    with np.errstate(invalid="ignore"):
        return above @ np.asarray(lengths) / above.sum(axis=-1)


def reference_length(lc: ArrayLike, linf: ArrayLike, m_over_k: ArrayLike = 1.5) -> np.ndarray:
    """L(F=M): the mean length above `lc` in a steady stock that is fished at F = M.

    It is Beverton and Holt's relation of mean length to Z, at Z = 2 M.
    """
    z_over_k = 2 * positive("m_over_k", m_over_k)
    return (positive("linf", linf) + z_over_k * non_negative("lc", lc)) / (1 + z_over_k)


def length_indicators(
    numbers: pd.DataFrame,
    *,
    linf: float,
    maturity_length: float,
    m_over_k: float = 1.5,
    width: float | None = None,
) -> pd.DataFrame:
    """Six ratios that tell whether immature fish are spared, large fish remain, and F is near Fmsy.

    Parameters
    ----------
    numbers
        Fish caught, with the midpoints of the length classes as the index and a column per year.
    linf, maturity_length
        The asymptotic length, and the length at which half the fish are mature.
    m_over_k
        Natural mortality over the growth rate.
    width
        Regroup to classes of this width first. A length on an edge joins the class beneath it.

    Returns
    -------
    pandas.DataFrame
        A row per year. ICES looks for ``lc_over_lmat`` and ``l25_over_lmat`` above 1, ``lmax5_over_linf``
        above 0.8, ``p_mega`` above 0.3, ``lmean_over_lopt`` near 1, and ``lmean_over_lfm`` of 1 or more.
    """
    numbers = numbers.fillna(0).sort_index()
    if width is not None:
        upper = np.maximum(np.ceil(np.round(numbers.index / positive("width", width), 9)), 1)
        numbers = numbers.groupby((upper - 0.5) * width).sum()
    lengths, optimum = non_negative("lengths", numbers.index), 3 * linf / (3 + m_over_k)
    positive("maturity_length", maturity_length)
    rows = {}
    for year, counts in numbers.items():
        if not (total := non_negative("numbers", counts).sum()):
            raise InputError(f"No fish were measured in {year}. Leave that year out.")
        shares = counts.to_numpy() / total
        lc = first_capture_length(lengths, shares)
        mean = mean_length_above(lengths, shares, lc)
        longest = np.diff(np.minimum(shares[::-1].cumsum(), 0.05), prepend=0)[::-1] / 0.05
        rows[year] = {
            "lc_over_lmat": lc / maturity_length,
            "l25_over_lmat": lengths[np.argmax(shares.cumsum() >= 0.25 - 1e-12)] / maturity_length,
            "lmax5_over_linf": longest @ lengths / linf,
            "p_mega": shares[lengths >= 1.1 * optimum].sum(),
            "lmean_over_lopt": mean / optimum,
            "lmean_over_lfm": mean / reference_length(lc, linf, m_over_k),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("year")
