"""A stock that grows by surplus production."""

import numpy as np

from bayesfish.dynamics.population import Population, ReferencePoints
from bayesfish.equations import production

BLIM_OVER_BMSY, BTRIGGER_OVER_BMSY = 0.3, 0.5
# A catch that the stock cannot give takes nearly all of it, so that a collapse counts as one.
MAX_SHARE_CAUGHT = 0.99
LOWEST_DEPLETION = 1e-12


class BiomassPopulation(Population):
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
    ) -> None:
        self._start, self._r, self._K, self._m, self._process_sd = biomass, r, K, m, process_sd
        self.first_year, self.unit = first_year, unit
        self.last_catch, self.last_biomass, self.last_f = last_catch, last_biomass, last_catch / last_biomass
        points = production.reference_points(r, K, m)
        self.reference = ReferencePoints(
            **points,
            unfished=K,
            blim=BLIM_OVER_BMSY * points["bmsy"],
            f01=production.f01(r, m),
            blim_basis=f"{BLIM_OVER_BMSY} Bmsy",
        )
        self.assumptions = {
            "Productivity": "each posterior draw keeps its own production curve",
            "Process error": "lognormal with median 1 and the draw's own sd, independent between years",
        }

    def start(self) -> tuple[np.ndarray, np.ndarray]:
        return self._state(self._start[None, :])

    def biomass(self, state: tuple[np.ndarray, np.ndarray], f: np.ndarray) -> np.ndarray:
        return np.broadcast_to(state[0], np.broadcast_shapes(state[0].shape, np.shape(f)))

    def catch(self, state: tuple[np.ndarray, np.ndarray], f: np.ndarray) -> np.ndarray:
        biomass, available = state
        return np.minimum(f * biomass, MAX_SHARE_CAUGHT * available)

    def f_for_catch(self, state: tuple[np.ndarray, np.ndarray], catch: np.ndarray) -> np.ndarray:
        return np.minimum(catch / state[0], self.max_f)

    def advance(
        self, state: tuple[np.ndarray, np.ndarray], f: np.ndarray, rng: np.random.Generator | None
    ) -> tuple[np.ndarray, np.ndarray]:
        biomass = state[1] - self.catch(state, f)
        if rng is not None:
            biomass *= np.exp(self._process_sd * rng.standard_normal(self.draws))
        return self._state(np.maximum(biomass, LOWEST_DEPLETION * self._K))

    def _state(self, biomass: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The biomass, and what it would grow to without fishing."""
        grown = biomass + production.surplus_production(biomass, self._r, self._K, self._m)
        return biomass, np.maximum(grown, 0)
