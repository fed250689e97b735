"""Stock and recruitment for the sampler: mean log recruitment in place of the curve's multiplier."""

from collections.abc import Mapping
from typing import Any

from bayesfish.equations.recruitment import find_curve
from bayesfish.inference.graph import Builder


def by_mean_recruitment(g: Builder) -> Mapping[str, Any]:
    """Place the multiplier. The data fix mean log recruitment, the ``level``, whatever the shape."""
    import pymc as pm

    curve, spawners = find_curve(g.options["curve"]), g.data["spawners"]
    first, *others = curve.parameters
    shape = curve(spawners, **{first: 1.0}, **{name: g.parameter(name) for name in others}).log()
    g.parameter(first, g.within_bounds(first, pm.Flat("level") - shape.sum() / spawners.shape[0]))
    return {}
