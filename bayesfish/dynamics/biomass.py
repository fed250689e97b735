"""A stock that grows by surplus production."""

import copy
from typing import NamedTuple, Self

import numpy as np

from bayesfish.dynamics.population import FittedPopulation, ReferencePoints
from bayesfish.equations import production
from bayesfish.errors import InputError

BLIM_OVER_BMSY, BTRIGGER_OVER_BMSY = 0.3, 0.5
# A catch that the stock cannot give takes nearly all of it, so that a collapse counts as one.
MAX_SHARE_CAUGHT = 0.99
LOWEST_DEPLETION = 1e-12


_State = tuple[np.ndarray, np.ndarray, np.ndarray | float]
"""The biomass, what it would grow to without fishing, and the process error that led to it."""


class ErrorMemory(NamedTuple):
    """The correlation of successive process errors, and the error of the last catch year, per draw."""

    rho: np.ndarray | float = 0.0
    last: np.ndarray | float = 0.0

    def next_error(
        self, error: np.ndarray | float, sd: np.ndarray, rng: np.random.Generator | None
    ) -> np.ndarray | float:
        """The error of the year after, in a series of this stationary sd. Without `rng`, its expectation."""
        if rng is None:
            return self.rho * error
        return self.rho * error + sd * np.sqrt(1 - self.rho**2) * rng.standard_normal(np.shape(sd))

    @property
    def assumption(self) -> str:
        """The process error, in a phrase for the report."""
        link = (
            "autocorrelated, from the last estimated error on"
            if np.any(self.rho)
            else "independent between years"
        )
        return f"lognormal with median 1 and the draw's own sd, {link}"


INDEPENDENT = ErrorMemory()


def biomass_points(
    at_msy: dict[str, np.ndarray], *, unfished: np.ndarray, f01: np.ndarray
) -> ReferencePoints:
    """The points of a biomass model, from its ``msy``, ``bmsy`` and ``fmsy``."""
    blim = BLIM_OVER_BMSY * at_msy["bmsy"]
    msy, bmsy, fmsy = (at_msy[name] for name in ("msy", "bmsy", "fmsy"))
    return ReferencePoints(fmsy, bmsy, msy, unfished, blim, f01, blim_basis=f"{BLIM_OVER_BMSY} Bmsy")


class BiomassPopulation(FittedPopulation):
    """Biomass with surplus production and lognormal process error of median 1. F is catch over biomass.

    Parameters
    ----------
    biomass
        Biomass at the start of `first_year`, per draw.
    r, K, m, process_sd
        Rate of increase, carrying capacity, shape, and sd of the log process error, per draw.
    first_year
        The year after the last catch.
    last_catch, last_biomass
        Catch of the last year, and the biomass at its start per draw.
    unit
        Unit of catch and biomass.
    memory
        How the process error carries over from year to year.
    """

    max_f = 3.0
    btrigger_over_bmsy = BTRIGGER_OVER_BMSY
    biomass_name = "biomass"
    biomass_timing = "at the start of"

    def __init__(
        self,
        *,
        biomass: np.ndarray,
        r: np.ndarray,
        K: np.ndarray,
        m: np.ndarray | float,
        process_sd: np.ndarray,
        first_year: int,
        last_catch: float,
        last_biomass: np.ndarray,
        unit: str = "",
        memory: ErrorMemory = INDEPENDENT,
    ) -> None:
        self._start, self._r, self._K, self._m, self._process_sd = biomass, r, K, m, process_sd
        self.first_year, self.unit, self._memory = first_year, unit, memory
        self.last_catch, self.last_biomass, self.last_f = last_catch, last_biomass, last_catch / last_biomass
        self.reference = self._reference_points()
        self.assumptions = {
            "Productivity": "each posterior draw keeps its own production curve",
            "Process error": memory.assumption,
        }

    def start(self) -> _State:
        return self._state(self._start[None, :], self._memory.last)

    def biomass(self, state: _State, f: np.ndarray) -> np.ndarray:
        return np.broadcast_to(state[0], np.broadcast_shapes(state[0].shape, np.shape(f)))

    def catch(self, state: _State, f: np.ndarray) -> np.ndarray:
        biomass, available, _ = state
        return np.minimum(f * biomass, MAX_SHARE_CAUGHT * available)

    def f_for_catch(self, state: _State, catch: np.ndarray) -> np.ndarray:
        return np.minimum(catch / state[0], self.max_f)

    def advance(self, state: _State, f: np.ndarray, rng: np.random.Generator | None) -> _State:
        error = self._memory.next_error(state[2], self._process_sd, rng)
        biomass = (state[1] - self.catch(state, f)) * np.exp(error)
        return self._state(np.maximum(biomass, LOWEST_DEPLETION * self._K), error)

    def scaled(self, state: _State, factor: np.ndarray | float) -> _State:
        return self._state(state[0] * factor, state[2])

    def changed(self, *, productivity: float, m: float) -> Self:
        """Productivity is r, and the reference points follow it."""
        if m != 1:
            raise InputError("A production model has no M to change. Change its `productivity`.")
        changed = copy.copy(self)
        changed._r = self._r * productivity
        changed.reference = changed._reference_points()
        return changed

    def _reference_points(self) -> ReferencePoints:
        points = production.reference_points(self._r, self._K, self._m)
        return biomass_points(points, unfished=self._K, f01=production.f01(self._r, self._m))

    def _state(self, biomass: np.ndarray, error: np.ndarray | float) -> _State:
        grown = biomass + production.surplus_production(biomass, self._r, self._K, self._m)
        return biomass, np.maximum(grown, 0), error
