"""The Bayesian separable catch-at-age assessment."""

from bayesfish.bayesian.ages.weights import WeightDraws
from bayesfish.bayesian.separable_vpa.model import SeparableVPA

__all__ = ["SeparableVPA", "WeightDraws"]
