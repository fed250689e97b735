"""A stock drawn down by known catches. Periods run along the last axis."""

import numpy as np

from bayesfish.equations.backend import Numeric, namespace

__all__ = ["mean_stock", "stock_after_removals", "sum_before"]


def sum_before(values: Numeric) -> Numeric:
    """Sum over the earlier periods, which is zero for the first."""
    return namespace(values).cumsum(values, axis=-1) - values


def stock_after_removals(
    n0: Numeric, catch: Numeric, growth: Numeric = 1.0, recruits: Numeric = 0.0
) -> Numeric:
    """Stock at the start of each period, and after the last, under ``N' = growth (N - catch) + recruits``.

    This is the balance behind every depletion method:

    ======================  ===============================  =======================
    Method                  `growth`                         `recruits`
    ======================  ===============================  =======================
    Leslie (closed)         1                                0
    Chapman (1974)          exp(-M)                          n0 (1 - exp(-M))
    Allen (1966)            exp(-M) / (1 - recruit share)    0
    Borodin (1982)          K, with catch / K for `catch`    0
    ======================  ===============================  =======================

    Parameters
    ----------
    n0
        Stock at the start of the first period, in the unit of the catch.
    catch
        Catch of each period.
    growth
        Factor on the fish that escape the fishery: one value, or one per period.
    recruits
        Added at the end of a period: one value, or one per period.

    Returns
    -------
    Numeric
        One value more than there are periods. It is negative once the catches exceed the stock.
    """
    xp = namespace(n0, catch, growth, recruits)
    log_growth = xp.log(growth) + xp.zeros_like(catch, dtype=np.float64)
    # Discounting every gain and loss to the start turns the recursion into a sum.
    compounded = xp.exp(xp.cumsum(log_growth, axis=-1))
    later = compounded * (n0 + xp.cumsum((recruits - growth * catch) / compounded, axis=-1))
    return xp.concatenate([n0 + xp.zeros_like(later[..., :1]), later], axis=-1)


def mean_stock(stock: Numeric, catch: Numeric) -> Numeric:
    """Mean stock of each period when its catch is taken evenly, from the result of `stock_after_removals`."""
    return stock[..., :-1] - catch / 2
