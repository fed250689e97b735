"""Stock and recruitment."""

from bayesfish.bayesian.stock_recruit.model import StockRecruit

__all__ = ["StockRecruit"]
