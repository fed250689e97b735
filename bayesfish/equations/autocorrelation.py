"""Stationary first-order autoregressive errors, in a series that may skip years.

Years run along the last axis. `carry` is each residual's correlation with the one before it: ``rho**gap``,
and zero for the first.
"""

import numpy as np

from bayesfish.equations.backend import Numeric, namespace


def year_gaps(years: np.ndarray) -> np.ndarray:
    """Years since the value before; zero for the first, which has none."""
    return np.diff(years, prepend=years[0]).astype(int)


def carry_over(rho: Numeric, gaps: Numeric) -> Numeric:
    """Correlation of residuals that are `gaps` years apart, given that of successive years."""
    return (gaps > 0) * rho ** namespace(gaps).maximum(gaps, 1)


def innovations(residuals: Numeric, carry: Numeric) -> Numeric:
    """What the residual before does not predict: it has ``1 - carry**2`` of the stationary variance."""
    xp = namespace(residuals, carry)
    return residuals - carry * xp.concatenate([residuals[..., :1], residuals[..., :-1]], axis=-1)


def held_out_errors(residuals: np.ndarray, carry: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Error of predicting each residual from all the others, and its sd as a share of the stationary sd.

    These give leave-one-out densities for correlated data (Bürkner, Gabry and Vehtari 2021).
    """
    precision = 1 / (1 - carry**2)
    pull = precision * innovations(residuals, carry)
    # The first carry is zero, so rolling it round to the end leaves the last year without a successor.
    own = precision + np.roll(precision * carry**2, -1, axis=-1)
    return (pull - np.roll(carry * pull, -1, axis=-1)) / own, own**-0.5
