"""What the coordinates of `bayesfish.bayesian.biomass` need to know of the delay-difference model."""

from bayesfish.bayesian.biomass.coordinates import Geometry
from bayesfish.bayesian.biomass.state_space import Values
from bayesfish.equations.backend import Numeric, namespace


def delay_difference_floors(log_catch: Numeric, values: Values) -> Numeric:
    """The log depletion at which each catch is the whole stock."""
    return log_catch - namespace(values["K"]).log(values["K"])


GEOMETRY = Geometry(delay_difference_floors)
