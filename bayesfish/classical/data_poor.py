"""Rules of thumb for stocks with little data (Melnikov 2011, after Baranov).

These are formulas rather than estimators: each takes numbers, or arrays that broadcast such as posterior
draws, and returns the same. A harvest rate is the share of the stock that is caught in a year. Stock and
catch share one unit, and ages are in years. The coefficients are empirical and promise no level of risk.
"""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from bayesfish.classical.arguments import finite, non_negative, positive, proportion
from bayesfish.errors import EstimationError, InputError

__all__ = [
    "allowable_f",
    "allowable_harvest_rate",
    "bycatch_harvest_rate",
    "bycatch_limit",
    "economic_minimum_catch",
    "fleet_size",
    "stock_from_catch",
    "stock_state_factor",
    "trend_factor",
    "uncertainty_factor",
    "unreported_catch",
    "usual_stock_range",
]


def allowable_harvest_rate(max_age: ArrayLike) -> np.ndarray:
    """Highest harvest rate for a healthy stock, ``exp(-0.1 max_age)``, from the oldest age in the catches.

    Multiply it by `stock_state_factor`, `trend_factor` and `uncertainty_factor` as the data allow.
    """
    return np.exp(-0.1 * positive("max_age", max_age))


def stock_state_factor(stock: ArrayLike, lowest: ArrayLike, highest: ArrayLike) -> np.ndarray:
    """Share of the allowable harvest rate left at a stock size: 0 up to `lowest`, and 0.98 at `highest`.

    An abundance index may stand in for all three.
    """
    stock, lowest = non_negative("stock", stock), non_negative("lowest", lowest)
    span = _excess("highest", positive("highest", highest), "lowest", lowest)
    return -np.expm1(-4 * np.maximum(stock - lowest, 0) / span)


def usual_stock_range(history: ArrayLike, max_age: float) -> tuple[float, float]:
    """The `lowest` and `highest` of `stock_state_factor`, from a stationary, normal series of sizes.

    They lie 2 standard deviations below the mean and 2.5 above it; 2.5 and 3 if `max_age` is 11 or less.
    """
    history = positive("history", history)
    if history.size < 3 or np.ptp(history) == 0:
        raise EstimationError("the range of the stock needs at least three values that vary")
    below, above = (2.0, 2.5) if positive("max_age", max_age) > 11 else (2.5, 3.0)
    mean, sd = history.mean(), history.std(ddof=1)
    if mean <= below * sd:
        raise EstimationError("the stock varies too much to be normal: its lowest level would be negative")
    return float(mean - below * sd), float(mean + above * sd)


def trend_factor(stock: ArrayLike, previous: ArrayLike) -> np.ndarray:
    """Cut for a stock or index that has fallen since the year before: ``1 - exp(-4 stock / previous)``."""
    return -np.expm1(-4 * non_negative("stock", stock) / positive("previous", previous))


def uncertainty_factor(stock_cv: ArrayLike, rate_cv: ArrayLike = 0.0, *, risk: float = 0.05) -> np.ndarray:
    """Cut that leaves the chance `risk` of too large a catch, if stock and harvest rate have normal errors.

    It is zero where the errors are so large that no catch is that safe.
    """
    if not 0 < finite("risk", risk) < 1:
        raise InputError(f"`risk` must lie between 0 and 1, but is {risk:g}.")
    cv = np.hypot(non_negative("stock_cv", stock_cv), non_negative("rate_cv", rate_cv))
    return np.maximum(1 + scipy.special.ndtri(risk) * cv, 0)


def stock_from_catch(catch: ArrayLike, max_age: ArrayLike) -> np.ndarray:
    """Mean stock, if a long and steady fishery takes just the `allowable_harvest_rate`."""
    return non_negative("catch", catch) / allowable_harvest_rate(max_age)


def allowable_f(
    max_age: ArrayLike, entry_age: ArrayLike, *, m: ArrayLike | None = None, survivors: float = 0.01
) -> np.ndarray:
    """F, per year, that thins a cohort to the share `survivors` between entering the fishery and `max_age`.

    Natural mortality `m` is by default 2.2 over that span of years.
    """
    span = _excess("max_age", positive("max_age", max_age), "entry_age", non_negative("entry_age", entry_age))
    z = -np.log(proportion("survivors", positive("survivors", survivors))) / span
    f = z - (2.2 / span if m is None else non_negative("m", m))
    if (f < 0).any():
        raise EstimationError("natural mortality alone thins the cohort further than that")
    return f


def bycatch_limit(harvest_rate: ArrayLike, undersized: ArrayLike, recruitment_cv: ArrayLike) -> np.ndarray:
    """Share of undersized fish in the catch whose loss is hidden by the natural variation of recruitment.

    Parameters
    ----------
    undersized
        Share of undersized fish in the fished shoals.
    recruitment_cv
        Coefficient of variation of recruitment over five to ten years.
    """
    rate = proportion("harvest_rate", positive("harvest_rate", harvest_rate))
    return np.minimum(_tolerable_loss(undersized, recruitment_cv) / rate, 1)


def bycatch_harvest_rate(limit: ArrayLike, undersized: ArrayLike, recruitment_cv: ArrayLike) -> np.ndarray:
    """Harvest rate that a `limit` on the share of undersized fish allows: the inverse of `bycatch_limit`."""
    limit = proportion("limit", positive("limit", limit))
    return np.minimum(_tolerable_loss(undersized, recruitment_cv) / limit, 1)


def economic_minimum_catch(
    price: ArrayLike, fixed_cost: ArrayLike, unit_cost: ArrayLike, *, profit: ArrayLike = 0.0
) -> np.ndarray:
    """Smallest catch that earns `profit`. `price` and `unit_cost` are per unit of catch."""
    margin = positive("price", price) - non_negative("unit_cost", unit_cost)
    if (margin <= 0).any():
        raise EstimationError("the price does not cover the cost per unit, so no catch is profitable")
    return (non_negative("profit", profit) + non_negative("fixed_cost", fixed_cost)) / margin


def unreported_catch(reported: ArrayLike, stock: ArrayLike, harvest_rate: ArrayLike) -> np.ndarray:
    """Catch missing from the reports, if the fishery truly takes `harvest_rate` of the stock.

    Given a stock that includes a part out of the fleet's reach, this is the catch forgone instead.
    """
    whole = proportion("harvest_rate", harvest_rate) * positive("stock", stock)
    missing = whole - non_negative("reported", reported)
    if (missing < 0).any():
        raise EstimationError("the reported catch is already more than that harvest rate takes")
    return missing


def fleet_size(
    tac: float,
    density: ArrayLike,
    efficiency: ArrayLike,
    swept_rate: ArrayLike,
    fishing_time: ArrayLike,
    *,
    mix: ArrayLike = 1.0,
) -> np.ndarray:
    """Vessels needed to take a TAC, not rounded. Give arrays for several classes of vessel.

    Parameters
    ----------
    density
        Fish per unit of area or volume, in the unit of the TAC.
    efficiency
        Share of the fish in its path that the gear catches.
    swept_rate, fishing_time
        Area or volume that one vessel sweeps per unit of time, and the time it spends fishing.
    mix
        Relative numbers of vessels in the classes.
    """
    caught = proportion("efficiency", positive("efficiency", efficiency)) * positive("density", density)
    per_vessel = caught * positive("swept_rate", swept_rate) * positive("fishing_time", fishing_time)
    mix, per_vessel = np.broadcast_arrays(positive("mix", mix), per_vessel)
    return non_negative("tac", tac) * mix / np.sum(mix * per_vessel)


def _excess(upper_name: str, upper: np.ndarray, lower_name: str, lower: np.ndarray) -> np.ndarray:
    if (upper <= lower).any():
        raise InputError(f"`{upper_name}` must be above `{lower_name}`. Check their order.")
    return upper - lower


def _tolerable_loss(undersized: ArrayLike, recruitment_cv: ArrayLike) -> np.ndarray:
    a = 0.45 * positive("recruitment_cv", recruitment_cv)
    if (a >= 1).any():
        raise EstimationError("the by-catch formula holds only for a recruitment CV below 2.2")
    loss = a * (proportion("undersized", undersized) * np.sqrt(2 - a) - a) / (1 - a**2)
    if (loss <= 0).any():
        raise EstimationError("the by-catch formula has no positive answer for so few undersized fish")
    return loss
