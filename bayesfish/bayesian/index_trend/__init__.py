"""The trend of an index and the mean length of the catch, for a stock without an assessment."""

from bayesfish.bayesian.index_trend.model import IndexTrend

__all__ = ["IndexTrend"]
