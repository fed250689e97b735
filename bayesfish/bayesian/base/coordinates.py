"""Changes of variable that take a wall or a funnel out of a posterior. Each adds its own Jacobian."""

from typing import Any

from bayesfish.inference.graph import Builder
from bayesfish.inference.parameter import Parameter


def parameter_above(g: Builder, name: str, floor: Any) -> Any:
    """Add a positive parameter that cannot lie below `floor`. ``<name>_excess`` is its log excess.

    Under a prior with bounds of its own, that is its logarithm instead, bent to stay inside all of them.
    """
    import pymc as pm

    log_excess = pm.Flat(f"{name}_excess")
    if g.is_bounded(name):
        return g.parameter(name, g.within_bounds(name, log_excess, above=floor.log()))
    coordinate = (floor + log_excess.exp()).log()
    pm.Potential(f"{name}_jacobian", log_excess - coordinate)
    return g.parameter(name, coordinate)


def around_mean(name: str, *estimates: tuple[Any, Any]) -> Any:
    """Return a free value, sampled as ``<name>_score`` in sds from the weighted mean of some estimates of it.

    Each estimate is a centre and a precision. They only shape the coordinate, so rough ones do no harm.
    """
    import pymc as pm

    precision: Any = sum(weight for _, weight in estimates)
    score = pm.Flat(f"{name}_score", shape=tuple(precision.shape))
    pm.Potential(f"{name}_jacobian", -0.5 * precision.log())
    return sum(centre * weight for centre, weight in estimates) / precision + score / precision**0.5


def log_prior_moments(parameter: Parameter) -> tuple[float, float]:
    """Centre and precision of a normal density close to the prior of a parameter's coordinate."""
    if not parameter.is_estimated:
        return 0.0, 1 / parameter.gaussian().sd ** 2
    low, centre, high = parameter.coordinate(parameter.quantile([0.1587, 0.5, 0.8413]))
    return centre, (2 / (high - low)) ** 2
