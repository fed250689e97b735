"""Yield and spawning biomass of a cohort that grows and dies in continuous time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bayesfish.equations.selectivity import log_logistic, logistic

_NODES = 40


@dataclass(frozen=True, eq=False)
class Lifetime:
    """The integrals over the life of one recruit, as sums over ages along the last axis.

    Attributes
    ----------
    exposure
        Years of full selection that a fish has lived through.
    catchable, mature
        Selected and mature biomass without fishing, times the years that each age stands for.
    """

    exposure: np.ndarray
    catchable: np.ndarray
    mature: np.ndarray

    def yields(self, f: np.ndarray) -> np.ndarray:
        """Yield per recruit."""
        return f * self._sum(self.catchable, f)

    def spawners(self, f: np.ndarray) -> np.ndarray:
        """Spawning biomass per yearly recruit, as a mean over the year."""
        return self._sum(self.mature, f)

    def _sum(self, biomass: np.ndarray, f: np.ndarray) -> np.ndarray:
        return (biomass * np.exp(-np.asarray(f)[..., None] * self.exposure)).sum(axis=-1)


def integrate_lifetime(
    unfished_biomass: Callable[[np.ndarray], np.ndarray],
    *,
    recruit_age: ArrayLike,
    entry_age: ArrayLike,
    maturity_age: ArrayLike,
    max_age: ArrayLike,
    entry_width: float = 0.0,
    maturity_width: float = 0.0,
) -> Lifetime:
    """Prepare the integrals by Gauss-Legendre quadrature, so that each F costs one sum.

    Parameters
    ----------
    unfished_biomass
        Biomass per recruit without fishing, at ages that run along the last axis.
    recruit_age, max_age
        The limits of the integrals. Every age is a number, or has one value per draw.
    entry_age, maturity_age
        Ages of 50% selection and 50% maturity.
    entry_width, maturity_width
        Years from 50% to 95%. Zero is a knife edge.
    """
    first, entry, maturity, last = (
        np.asarray(age, dtype=float)[..., None]
        for age in np.broadcast_arrays(recruit_age, entry_age, maturity_age, max_age)
    )
    early, late = (np.clip(pick(entry, maturity), first, last) for pick in (np.minimum, np.maximum))
    nodes, shares = np.polynomial.legendre.leggauss(_NODES)
    nodes, shares = (nodes + 1) / 2, shares / 2
    # A high F removes the cohort just after entry, so the ages crowd at the start of the later spans.
    spans = [(first, early, 1), (early, late, 2), (late, last, 3)]
    ages = np.concatenate([a + (b - a) * nodes**p for a, b, p in spans], axis=-1)
    years = np.concatenate([(b - a) * p * nodes ** (p - 1) * shares for a, b, p in spans], axis=-1)
    biomass = unfished_biomass(ages) * years
    return Lifetime(
        _years_selected(ages, entry, entry_width) - _years_selected(first, entry, entry_width),
        biomass * _ogive(ages, entry, entry_width),
        biomass * _ogive(ages, maturity, maturity_width),
    )


def _ogive(ages: np.ndarray, a50: np.ndarray, width: float) -> np.ndarray:
    return logistic(ages, a50, width) if width else ages >= a50


def _years_selected(ages: np.ndarray, a50: np.ndarray, width: float) -> np.ndarray:
    if not width:
        return np.maximum(ages - a50, 0)
    return -width / np.log(19) * log_logistic(a50, ages, width)
