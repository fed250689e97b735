"""Yield per recruit from schedules at age. Units and results are as in `per_recruit`."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from bayesfish.classical.arguments import non_negative, positive, proportion, same_length
from bayesfish.classical.estimate import Estimate
from bayesfish.classical.yield_curve import F_GRID, check_positive, summarise_yields, with_spawners
from bayesfish.equations.per_recruit import (
    F_LIMIT,
    spawners_per_recruit,
    survivorship,
    yield_per_recruit,
)
from bayesfish.errors import InputError

__all__ = ["clayden", "lett", "ricker"]


def ricker(
    *, weights: ArrayLike, selectivity: ArrayLike, m: ArrayLike, step: float = 1.0, f: ArrayLike = F_GRID
) -> Estimate:
    """Yield per recruit as F times the mean of the biomass at both ends of each interval (Ricker 1944).

    That mean overstates a fast decline, by 8% when Z less growth is 1 per interval. So reference points are
    sought only up to an F of 1 per interval; use a shorter `step` to go further.

    Parameters
    ----------
    weights
        Weight at the start of each interval, and at the end of the last.
    selectivity, m
        For each interval; `m` may be one number.
    step
        Length of an interval, in years.
    f
        Values of F for the table.
    """
    weights = positive("weights", weights)
    selectivity, m = _schedules(selectivity, m)
    check_positive(step=step)
    if weights.shape != (len(selectivity) + 1,):
        raise InputError("`weights` must be one longer than `selectivity`, to close the last interval.")

    def yields(f: np.ndarray) -> np.ndarray:
        fishing = f[..., None] * selectivity * step
        z = fishing + m * step
        return (fishing * survivorship(z) * (weights[:-1] + np.exp(-z) * weights[1:]) / 2).sum(axis=-1)

    return summarise_yields("Ricker", yields, f, limit=min(F_LIMIT, 1 / (step * selectivity.max())))


def clayden(
    *,
    weights: ArrayLike,
    selectivity: ArrayLike,
    m: ArrayLike,
    maturity: ArrayLike | None = None,
    plus_group: bool = False,
    spr: float = 0.4,
    f: ArrayLike = F_GRID,
) -> Estimate:
    """Sum Baranov's catch over yearly ages, with no growth law (Clayden 1972†; Thompson and Bell 1934†).

    Parameters
    ----------
    weights, selectivity, m
        By age, from the age of recruitment; `m` may be one number.
    maturity
        Share mature by age, with spawning at the start of the year. It adds `f_spr`, the F that leaves the
        share `spr` of the unfished spawners, and `spr` to the table.
    plus_group
        Whether the last age holds all older fish.
    f
        Values of F for the table.
    """
    selectivity, m = _schedules(selectivity, m)
    weights = non_negative("weights", weights)
    same_length(weights=weights, selectivity=selectivity)
    stock = {"selectivity": selectivity, "m": m, "weights": weights}
    estimate = summarise_yields("Clayden", lambda f: yield_per_recruit(f, **stock, plus_group=plus_group), f)
    if maturity is None:
        return estimate
    stock["maturity"] = proportion("maturity", maturity)
    same_length(weights=weights, maturity=stock["maturity"])
    return with_spawners(estimate, lambda f: spawners_per_recruit(f, **stock, plus_group=plus_group), spr)


def lett(
    *,
    recruits: float,
    recruit_weight: float,
    growth_scale: ArrayLike,
    crowding: float,
    selectivity: ArrayLike,
    maturity: ArrayLike,
    m: ArrayLike,
    f: ArrayLike = F_GRID,
) -> Estimate:
    """`clayden` with growth that slows as the spawning stock grows (Lett and others 1975).

    Log weight rises each year by ``growth_scale / (1 + exp(crowding SSB - 1))``, at the equilibrium SSB.

    Parameters
    ----------
    recruits, recruit_weight
        Yearly number and weight of fish at the first age. Their product sets the unit of SSB.
    growth_scale
        One number, or one per age.
    crowding
        Per unit of SSB.
    selectivity, maturity, m
        By age; `m` may be one number.
    f
        Values of F for the table.
    """
    check_positive(recruits=recruits, recruit_weight=recruit_weight)
    non_negative("crowding", crowding)
    selectivity, m = _schedules(selectivity, m)
    maturity, scale = proportion("maturity", maturity), non_negative("growth_scale", growth_scale)
    same_length(selectivity=selectivity, maturity=maturity, growth_scale=scale if scale.ndim else maturity)
    growth = np.cumsum(scale * np.ones_like(maturity)) - scale

    def stock(ssb: float) -> dict[str, np.ndarray]:
        weights = recruit_weight * np.exp(growth * scipy.special.expit(1 - crowding * ssb))
        return {"selectivity": selectivity, "m": m, "weights": weights}

    def equilibrium_yield(f: float) -> float:
        def produced(ssb: float) -> float:
            return recruits * spawners_per_recruit(f, **stock(ssb), maturity=maturity, plus_group=False)

        most = produced(0)
        share = scipy.optimize.brentq(lambda x: produced(x * most) - x * most, 0, 1, xtol=1e-15)
        return yield_per_recruit(f, **stock(share * most), plus_group=False)

    return summarise_yields("Lett", np.vectorize(equilibrium_yield), f)


def _schedules(selectivity: ArrayLike, m: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    selectivity, m = non_negative("selectivity", selectivity), positive("m", m)
    same_length(selectivity=selectivity, m=m if m.ndim else selectivity)
    if not selectivity.any():
        raise InputError("`selectivity` is zero at every age.")
    return selectivity, m
