"""What the coordinates of `bayesfish.bayesian.biomass` need to know of surplus production."""

import numpy as np

from bayesfish.bayesian.biomass.state_space import Values
from bayesfish.dynamics.biomass import LOWEST_DEPLETION
from bayesfish.equations import production
from bayesfish.equations.backend import Numeric, namespace

_LARGEST_SHARE = 0.25


def production_floor(catch: Numeric, values: Values) -> Numeric:
    """The log depletion at which the stock and its production are just the catch, by Newton's method."""
    xp, r, m = namespace(catch, values["K"]), values["r"], values["m"]
    # A larger catch may have no such root, and the floor of a smaller one lies safely lower.
    floor = target = xp.log(xp.clip(catch / values["K"], LOWEST_DEPLETION, _LARGEST_SHARE))
    for _ in range(3):
        # At the root, the last step alone has the whole derivative, so the earlier ones need none.
        floor = _held(floor)
        rate = production.production_rate(floor, r, m)
        slope = _held(xp.maximum(1 + ((m - 1) * rate - r) / (1 + rate), m / (m + 1)))
        floor = floor - (floor + xp.log1p(rate) - target) / slope
    return floor


def _held(value: Numeric) -> Numeric:
    """The value, as a constant to the gradient. A slightly wrong gradient costs speed, never accuracy."""
    if namespace(value) is np:
        return value
    from pytensor.gradient import disconnected_grad

    return disconnected_grad(value)
