"""Mark-recapture for the sampler: the stock as its log excess over the fewest fish that the samples allow."""

from collections.abc import Mapping
from typing import Any

from bayesfish.bayesian.base.coordinates import parameter_above
from bayesfish.inference.graph import Builder


def above_the_fewest(g: Builder) -> Mapping[str, Any]:
    """Place `n`."""
    parameter_above(g, "n", g.data["fewest_fish"])
    return {}
