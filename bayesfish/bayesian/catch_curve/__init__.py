"""The catch curve."""

from bayesfish.bayesian.catch_curve.model import CatchCurve

__all__ = ["CatchCurve"]
