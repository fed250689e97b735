"""Distributions of counts from a stock whose size need not be a whole number, as PyMC's own require."""

from typing import Any

import numpy as np
import scipy

from bayesfish.equations.backend import Numeric, namespace


def binomial(name: str, stock: Any, p: Any, **keywords: Any) -> Any:
    """Add the number of fish caught, each with the chance `p`, to the open PyMC model."""
    import pymc as pm

    def random(stock: Any, p: Any, rng: np.random.Generator, size: Any) -> np.ndarray:
        return rng.binomial(np.maximum(stock, 0).astype(int), p, size)

    return pm.CustomDist(name, stock, p, logp=log_binomial, random=random, class_name="Binomial", **keywords)


def hypergeometric(name: str, stock: Any, marked: Any, caught: Any, **keywords: Any) -> Any:
    """Add the number of marked fish in a sample to the open PyMC model."""
    import pymc as pm

    own = {"logp": log_hypergeometric, "random": draw_hypergeometric, "class_name": "HyperGeometric"}
    return pm.CustomDist(name, stock, marked, caught, **own, **keywords)


def log_binomial(caught: Numeric, stock: Numeric, p: Numeric) -> Numeric:
    """Log probability of a binomial count."""
    xp = namespace(stock, p)
    return _log_choose(stock, caught) + caught * xp.log(p) + (stock - caught) * xp.log1p(-p)


def log_hypergeometric(recaptured: Numeric, stock: Numeric, marked: Numeric, caught: Numeric) -> Numeric:
    """Log probability of the recaptures, arranged so that nothing large cancels however large the stock."""
    ways = _log_falling(stock - marked, caught - recaptured) - _log_falling(stock, caught)
    return (
        _log_choose(caught, recaptured) + ways + _log_gamma(marked + 1) - _log_gamma(marked - recaptured + 1)
    )


def draw_hypergeometric(
    stock: Any, marked: Any, caught: Any, rng: np.random.Generator, size: Any = None
) -> np.ndarray:
    """Draw recaptures. From a stock beyond NumPy's limit they are binomial, which is as good as exact."""
    marked, caught = np.asarray(marked).astype(int), np.asarray(caught).astype(int)
    unmarked = np.rint(np.minimum(stock, 1e9 - 1)).astype(int) - marked
    exact = rng.hypergeometric(marked, unmarked, caught, size)
    return np.where(stock < 1e9, exact, rng.binomial(caught, marked / stock, size))


def _log_gamma(x: Numeric) -> Numeric:
    return getattr(namespace(x), "gammaln", scipy.special.gammaln)(x)


def _log_choose(total: Numeric, chosen: Numeric) -> Numeric:
    return _log_gamma(total + 1) - _log_gamma(chosen + 1) - _log_gamma(total - chosen + 1)


def _log_falling(top: Numeric, terms: Numeric) -> Numeric:
    """The log of top (top - 1) ... over `terms` factors; by Stirling's formula where gammaln loses digits."""
    xp, low = namespace(top), top - terms + 1
    stirling = terms * xp.log(top + 1) + (low - 0.5) * xp.log1p(terms / low) - terms
    return xp.where(low > 1e7, stirling, _log_gamma(top + 1) - _log_gamma(low))
