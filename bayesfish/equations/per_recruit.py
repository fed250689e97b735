"""Equilibrium quantities per recruit, and the reference points that are read from them.

Ages run along the last axis, a year apart, from the age of recruitment. Leading axes (draws, values of F)
broadcast, and `f` has only those.
"""

from collections.abc import Callable

import numpy as np

from bayesfish.equations.backend import Numeric, namespace
from bayesfish.equations.baranov import baranov_catch

F_LIMIT = 10.0
"""Reference points are sought up to this F per year, which leaves 1 fish in 22,000 alive."""

Curve = Callable[[np.ndarray], np.ndarray]
"""Maps F, one value for all draws or one per draw, to a value per draw."""


def survivorship(z: Numeric, *, plus_group: bool = False) -> Numeric:
    """Share of the recruits alive at the start of each age. A plus group holds all older fish too."""
    xp = namespace(z)
    alive = xp.exp(z - xp.cumsum(z, axis=-1))
    if not plus_group:
        return alive
    return xp.concatenate([alive[..., :-1], -alive[..., -1:] / xp.expm1(-z[..., -1:])], axis=-1)


def yield_per_recruit(
    f: Numeric, *, selectivity: Numeric, m: Numeric, weights: Numeric, plus_group: bool = False
) -> Numeric:
    """Lifetime catch of one recruit, in the unit of `weights` (Thompson and Bell 1934†).

    F at age is ``f * selectivity``, and `weights` are those of the catch. `m` must be positive.
    """
    f_at_age = _by_age(f) * selectivity
    alive = survivorship(f_at_age + m, plus_group=plus_group)
    return (baranov_catch(alive, f_at_age, m) * weights).sum(axis=-1)


def spawners_per_recruit(
    f: Numeric,
    *,
    selectivity: Numeric,
    m: Numeric,
    weights: Numeric,
    maturity: Numeric,
    plus_group: bool = False,
    f_before_spawning: Numeric = 0.0,
    m_before_spawning: Numeric = 0.0,
) -> Numeric:
    """Lifetime spawning biomass of one recruit, in the unit of `weights`, which are those of the stock.

    `f_before_spawning` and `m_before_spawning` are the shares of the year's F and M that precede spawning.
    """
    f_at_age = _by_age(f) * selectivity
    before = f_at_age * f_before_spawning + m * m_before_spawning
    spawning = survivorship(f_at_age + m, plus_group=plus_group) * namespace(before).exp(-before)
    return (spawning * maturity * weights).sum(axis=-1)


def find_fmax(yields: Curve, *, limit: float = F_LIMIT) -> np.ndarray:
    """F of the highest yield, per draw. NaN where the yield has no maximum below `limit`."""
    grid = _grid(limit)
    values = np.array([yields(f) for f in grid])
    best = values.argmax(axis=0)
    # A curve that levels off can wobble in its last digits, which is no maximum.
    peaked = values.max(axis=0) > values[-1] * (1 + 1e-9)
    peaked |= (best == len(grid) - 1) & (_slope(yields, grid[-1]) * limit < -1e-6 * values[-1])
    lower, upper = grid[np.maximum(best - 1, 0)], grid[np.minimum(best + 1, len(grid) - 1)]
    return np.where(peaked & (best > 0), _refine(lambda f: _slope(yields, f), lower, upper), np.nan)


def find_f01(yields: Curve, *, limit: float = F_LIMIT) -> np.ndarray:
    """F at which the yield's slope first falls to a tenth of that at the origin (Gulland and Boerema 1973†).

    NaN where it does not below `limit`.
    """
    target = 0.1 * _slope(yields, np.zeros(()))
    return _first_root(lambda f: _slope(yields, f) - target, limit)


def find_f_spr(spawners: Curve, share: float, *, limit: float = F_LIMIT) -> np.ndarray:
    """F that leaves `share` (0.4 for F40%) of the unfished spawners per recruit.

    NaN where no F below `limit` does, as when most fish spawn before they can be caught.
    """
    target = share * spawners(np.zeros(()))
    return _first_root(lambda f: spawners(f) - target, limit)


def _by_age(f: Numeric) -> Numeric:
    return (np.asarray(f) if namespace(f) is np else f)[..., None]


def _grid(limit: float) -> np.ndarray:
    return np.concatenate([[0.0], np.geomspace(limit / 1e4, limit, 24)])


def _slope(curve: Curve, f: np.ndarray) -> np.ndarray:
    step = 1e-7 + 1e-5 * f
    lower = np.maximum(f - step, 0.0)
    return (curve(f + step) - curve(lower)) / (f + step - lower)


def _first_root(falling: Curve, limit: float) -> np.ndarray:
    grid = _grid(limit)
    crossed = np.array([falling(f) <= 0 for f in grid])
    first = crossed.argmax(axis=0)
    return np.where(first > 0, _refine(falling, grid[np.maximum(first - 1, 0)], grid[first]), np.nan)


def _refine(falling: Curve, lower: np.ndarray, upper: np.ndarray) -> np.ndarray:
    # Halving is safe on any curve, and one closing secant step doubles the digits that it has won.
    for _ in range(13):
        middle = (lower + upper) / 2
        above = falling(middle) > 0
        lower, upper = np.where(above, middle, lower), np.where(above, upper, middle)
    high, low = falling(lower), falling(upper)
    share = high / np.where(high > low, high - low, np.inf)
    return lower + np.clip(share, 0, 1) * (upper - lower)
