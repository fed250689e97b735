"""The Bayesian state-space catch-at-age assessment."""

from bayesfish.bayesian.catch_at_age.model import CatchAtAge

__all__ = ["CatchAtAge"]
