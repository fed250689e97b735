"""The length-weight relation."""

from bayesfish.bayesian.length_weight.model import LengthWeight

__all__ = ["LengthWeight"]
