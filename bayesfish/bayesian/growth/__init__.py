"""Growth curves."""

from bayesfish.bayesian.growth.model import Growth

__all__ = ["Growth"]
