"""Selectivity and maturity ogives."""

import math

from bayesfish.equations.backend import Numeric, namespace


def log_logistic(ages: Numeric, a50: Numeric, width: Numeric) -> Numeric:
    """Logarithm of `logistic`, which stays finite far below `a50`."""
    logit = math.log(19) * (ages - a50) / width
    return -namespace(logit).logaddexp(0.0, -logit)


def logistic(ages: Numeric, a50: Numeric, width: Numeric) -> Numeric:
    """Share of the fish that are selected, or mature, rising from 0 to 1.

    Parameters
    ----------
    ages
        Ages, or lengths.
    a50
        Age at which the share is 50%.
    width
        Years from 50% to 95%, so that ``a95 = a50 + width``.
    """
    log_share = log_logistic(ages, a50, width)
    return namespace(log_share).exp(log_share)
