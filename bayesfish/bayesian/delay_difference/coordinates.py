"""What the coordinates of `bayesfish.bayesian.biomass` need to know of the delay-difference model."""

from bayesfish.bayesian.biomass.state_space import Values
from bayesfish.dynamics.biomass import LOWEST_DEPLETION
from bayesfish.equations.backend import Numeric, namespace


def delay_difference_floor(catch: Numeric, values: Values) -> Numeric:
    """The log depletion at which the catch is the whole stock."""
    xp = namespace(catch, values["K"])
    return xp.log(xp.maximum(catch / values["K"], LOWEST_DEPLETION))
