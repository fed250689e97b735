"""The Bayesian separable catch-at-age assessment."""

from bayesfish.bayesian.separable_vpa.model import SeparableVPA
from bayesfish.bayesian.separable_vpa.weights import WeightDraws

__all__ = ["SeparableVPA", "WeightDraws"]
