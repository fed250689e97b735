"""The state-space delay-difference model."""

from bayesfish.bayesian.delay_difference.model import DelayDifference

__all__ = ["DelayDifference"]
