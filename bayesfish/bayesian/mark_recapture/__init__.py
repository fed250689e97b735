"""Mark-recapture."""

from bayesfish.bayesian.mark_recapture.model import MarkRecapture

__all__ = ["MarkRecapture"]
