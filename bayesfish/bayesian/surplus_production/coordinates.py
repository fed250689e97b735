"""What the coordinates of `bayesfish.bayesian.biomass` need to know of surplus production."""

import numpy as np

from bayesfish.bayesian.biomass.coordinates import Geometry
from bayesfish.bayesian.biomass.state_space import Values, productivity
from bayesfish.dynamics.biomass import LOWEST_DEPLETION
from bayesfish.equations import production
from bayesfish.equations.backend import Numeric, namespace

_LARGEST_SHARE = 0.25


def production_floor(catch: Numeric, values: Values) -> Numeric:
    """The log depletion at which the stock and its production are just the catch, by Newton's method."""
    xp, r, m = namespace(catch, values["K"]), values["r"], values["m"]
    # A larger catch may have no such root, and the floor of a smaller one lies safely lower.
    floor = target = xp.log(xp.clip(catch / values["K"], LOWEST_DEPLETION, _LARGEST_SHARE))
    for _ in range(4):
        # At the root, the last step alone has the whole derivative, so the earlier ones need none.
        floor = _held(floor)
        rate = production.production_rate(floor, r, m)
        slope = _held(xp.maximum(1 + ((m - 1) * rate - r) / (1 + rate), m / (m + 1)))
        floor = floor - (floor + xp.log1p(rate) - target) / slope
    return floor


def production_floors(log_catch: Numeric, values: Values) -> Numeric:
    """The floor of the last catch, and for the others a straight line from it that stays under theirs."""
    xp, m = namespace(log_catch, values["K"]), values["m"]
    r = values["r"] * xp.maximum(values.get("productivity_ratio", 1), 1)
    share = xp.clip(log_catch - xp.log(values["K"]), np.log(LOWEST_DEPLETION), np.log(_LARGEST_SHARE))
    last = production_floor(xp.exp(share[-1]), {"K": 1.0, "r": r, "m": m})
    rate, rise = production.production_rate(last, r, m), share - share[-1]
    # Log catch rises with the floor at a slope of at most 1, and below the last one of at least this.
    least_slope = xp.minimum(1 + ((m - 1) * rate - r) / (1 + rate), m)
    return last + xp.maximum(rise, 0) + xp.minimum(rise, 0) / xp.maximum(least_slope, 1e-3)


def production_ceiling(values: Values) -> Numeric:
    """The log depletion, far above K, at which negative production takes the whole stock in a year."""
    r = values["r"] * namespace(values["r"]).minimum(values.get("productivity_ratio", 1), 1)
    return production.log_depletion_at_rate(-1, r, values["m"])


def production_damping(log_depletion: Numeric, catch: Numeric, values: Values) -> Numeric:
    """The share of a small change in log depletion that is gone a year later."""
    xp, r = namespace(log_depletion, values["K"]), values["r"] * productivity(values)
    return r * xp.exp((values["m"] - 1) * log_depletion) - catch / values["K"] * xp.exp(-log_depletion)


def production_msy_over_k(values: Values) -> Numeric:
    """MSY as a share of K, before any change of productivity."""
    return production.reference_points(values["r"], 1.0, values["m"])["msy"]


GEOMETRY = Geometry(production_floors, production_ceiling, production_damping, production_msy_over_k)


def _held(value: Numeric) -> Numeric:
    """The value, as a constant to the gradient. A slightly wrong gradient costs speed, never accuracy."""
    if namespace(value) is np:
        return value
    from pytensor.gradient import disconnected_grad

    return disconnected_grad(value)
