"""Stationary first-order autoregressive errors, in a series that may skip years.

Years run along the last axis. `correlation` is that of each residual with the one before it: ``rho**gap``,
and zero for the first.
"""

import numpy as np

from bayesfish.equations.backend import Numeric, namespace


def year_gaps(years: np.ndarray) -> np.ndarray:
    """Years since the value before; zero for the first, which has none."""
    return np.diff(years, prepend=years[0]).astype(int)


def lag_correlation(rho: Numeric, gaps: Numeric) -> Numeric:
    """Correlation of residuals that are `gaps` years apart, given that of successive years."""
    return (gaps > 0) * rho ** namespace(gaps).maximum(gaps, 1)


def innovations(residuals: Numeric, correlation: Numeric) -> Numeric:
    """What the residual before does not predict: it has ``1 - correlation**2`` of the stationary variance."""
    return residuals - correlation * the_one_before(residuals)


def the_one_before(values: Numeric) -> Numeric:
    """Each value's predecessor. The first, which has none, stands for its own."""
    return namespace(values).concatenate([values[..., :1], values[..., :-1]], axis=-1)


def given_the_one_before(sd: Numeric, correlation: Numeric) -> tuple[Numeric, Numeric]:
    """For residuals with unequal sds: the sd of each given the one before, and its slope on that one."""
    root = namespace(sd, correlation).sqrt(1 - correlation * correlation)
    return sd * root, correlation * sd / the_one_before(sd)


def held_out_errors(residuals: np.ndarray, correlation: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Error of predicting each residual from all the others, and its sd as a share of the stationary sd.

    These give leave-one-out densities for correlated data (Bürkner, Gabry and Vehtari 2021†).
    """
    precision = 1 / (1 - correlation**2)
    weighted = precision * innovations(residuals, correlation)
    # The first correlation is zero, so rolled round to the end it leaves the last year no successor.
    own = precision + np.roll(precision * correlation**2, -1, axis=-1)
    return (weighted - np.roll(correlation * weighted, -1, axis=-1)) / own, own**-0.5


def draw_residuals(sd: Numeric, correlation: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw residuals with this stationary sd."""
    residuals = rng.normal(0, sd * np.sqrt(1 - correlation**2))
    for year in range(1, residuals.shape[-1]):
        residuals[..., year] += correlation[..., year] * residuals[..., year - 1]
    return residuals
