"""A stock fished at constant F until it forgets its start, and the reference points read from that."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import scipy

from bayesfish.dynamics.population import Population

Ramp = Callable[[np.ndarray], np.ndarray]

YEARS, KEPT_YEARS = 120, 50
_FINE_STEPS = 4001
_RANGE_YIELD = 0.95


@dataclass(frozen=True, eq=False)
class LongRun:
    """Stochastic reference points. One that the curves do not reach is None.

    Attributes
    ----------
    fmsy, msy
        The constant F with the highest median long-run catch, and that catch.
    fmsy_lower, fmsy_upper
        The range of F that gives at least 95% of it.
    fp05
        The highest target F with a long-run P(biomass < Blim) of at most 5%; zero if there is none.
    flim
        The F at which that probability is 50%, without a ramp or implementation error.
    table
        Median `catch` and `biomass`, and `p_below_blim`, by `f`; also `p_below_blim_with_ramp`, if any.
    """

    fmsy: float | None
    msy: float | None
    fmsy_lower: float | None
    fmsy_upper: float | None
    fp05: float | None
    flim: float | None
    table: pd.DataFrame = field(repr=False)


def ramp_to_origin(btrigger: np.ndarray | float) -> Ramp:
    """The multiplier of F that falls from 1 at Btrigger to 0 at no biomass."""
    return lambda biomass: np.minimum(1, biomass / btrigger)


def settle(
    population: Population,
    grid: np.ndarray,
    seed: int,
    *,
    ramp: Ramp | None = None,
    advice_error: tuple[float, float] = (0.0, 0.0),
    with_catch: bool = False,
) -> dict[str, np.ndarray]:
    """Fish every draw at each F of a grid for `YEARS` years, with the same random numbers for each F.

    The log of realised over intended F follows AR(1). `advice_error` is the sd of its yearly step and its
    autocorrelation: Fcv and Fphi in ICES's EqSim.

    Returns
    -------
    dict
        ``biomass``, and ``catch`` if asked for, by F, each of the last `KEPT_YEARS` years, and draw.
    """
    (sd, rho), rng, state = advice_error, np.random.default_rng(seed), population.start()
    target, error = np.outer(grid, np.ones(population.draws)), np.zeros(population.draws)
    names = ["biomass", "catch"][: 1 + with_catch]
    kept = {name: np.empty((len(grid), KEPT_YEARS, population.draws), np.float32) for name in names}
    for year in range(KEPT_YEARS - YEARS, KEPT_YEARS):
        error = rho * error + sd * population.normal_errors(rng)
        intended = target if ramp is None else target * ramp(population.biomass(state, target))
        f = intended * np.exp(error)
        for name in names if year >= 0 else ():
            kept[name][:, year] = getattr(population, name)(state, f)
        state = population.advance(state, f, rng)
    return kept


def read_points(
    table: pd.DataFrame, exact_risk: np.ndarray, curve: Callable[..., Any] | None = None
) -> LongRun:
    """Read the points from a `LongRun.table`, and Flim from the risks without a ramp or an error.

    `curve` interpolates the catch. Default: a cubic spline.
    """
    grid, risk = table["f"].to_numpy(), table.get("p_below_blim_with_ramp", table["p_below_blim"]).to_numpy()
    f = np.linspace(0, grid[-1], _FINE_STEPS)
    catch = (curve or scipy.interpolate.CubicSpline)(grid, table.catch)(f)
    peak = int(np.argmax(catch))
    near_peak = f[catch >= _RANGE_YIELD * catch[peak]]
    has_peak = 0 < peak < len(f) - 1

    def highest_f(risks: np.ndarray, limit: float) -> float | None:
        over = scipy.interpolate.PchipInterpolator(grid, risks)(f) > limit
        return float(f[max(int(np.argmax(over)) - 1, 0)]) if over.any() else None

    return LongRun(
        fmsy=float(f[peak]) if has_peak else None,
        msy=float(catch[peak]) if has_peak else None,
        fmsy_lower=float(near_peak[0]) if has_peak else None,
        fmsy_upper=float(near_peak[-1]) if has_peak and near_peak[-1] < f[-1] else None,
        fp05=highest_f(risk, 0.05),
        flim=highest_f(exact_risk, 0.5),
        table=table,
    )
