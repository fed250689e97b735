"""Changes of variable that take a wall or a funnel out of a posterior. Each adds its own Jacobian."""

from typing import Any

from bayesfish.inference.graph import Builder


def parameter_above(g: Builder, name: str, floor: Any) -> Any:
    """Add a positive parameter that cannot lie below `floor`. ``<name>_excess`` is its log excess."""
    import pymc as pm

    log_excess = pm.Flat(f"{name}_excess")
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
