"""A stock that follows the delay-difference equation."""

import copy
from dataclasses import replace
from typing import Self

import numpy as np

from bayesfish.dynamics.biomass import (
    BTRIGGER_OVER_BMSY,
    INDEPENDENT,
    LOWEST_DEPLETION,
    MAX_SHARE_CAUGHT,
    ErrorMemory,
    biomass_points,
)
from bayesfish.dynamics.population import FittedPopulation, ReferencePoints
from bayesfish.equations.delay_difference import DerisoSchnute
from bayesfish.errors import InputError

_State = tuple[np.ndarray, tuple[np.ndarray, ...], np.ndarray | float]
"""The biomass, the spawners of each earlier year back to the birth of its recruits, and the last error."""


class DelayDifferencePopulation(FittedPopulation):
    """Delay-difference biomass with lognormal process error of median 1. F is catch over biomass.

    Parameters
    ----------
    dynamics, process_sd
        The stock's parameters and the sd of its log process error, per draw.
    biomass, catch
        History of shape (draws, years), at least `recruit_age` years long. The biomass has one more year.
    recruit_age
        Years from spawning to recruitment.
    first_year
        The year after the last catch.
    last_catch
        Reported catch of the last year.
    unit
        Unit of catch and biomass.
    memory
        How the process error carries over from year to year.
    """

    max_f = MAX_SHARE_CAUGHT
    btrigger_over_bmsy = BTRIGGER_OVER_BMSY
    biomass_name = "biomass"
    biomass_timing = "at the start of"

    def __init__(
        self,
        dynamics: DerisoSchnute,
        *,
        process_sd: np.ndarray,
        biomass: np.ndarray,
        catch: np.ndarray,
        recruit_age: int,
        first_year: int,
        last_catch: float,
        unit: str = "",
        memory: ErrorMemory = INDEPENDENT,
    ) -> None:
        self._dynamics, self._process_sd, self._memory = dynamics, process_sd, memory
        self._start = biomass[None, :, -1], tuple((biomass[:, :-1] - catch).T[-recruit_age:]), memory.last
        self.first_year, self.last_catch, self.unit = first_year, last_catch, unit
        self.last_biomass, self.last_f = biomass[:, -2], catch[:, -1] / biomass[:, -2]
        self.reference = _reference_points(dynamics)
        self.assumptions = {
            "Productivity": "each posterior draw keeps its own growth, mortality and recruitment curve",
            "Recruitment": f"at age {recruit_age}, from the biomass that the catch left in the year of birth",
            "Process error": memory.assumption,
        }

    def start(self) -> _State:
        return self._start

    def biomass(self, state: _State, f: np.ndarray) -> np.ndarray:
        return np.broadcast_to(state[0], np.broadcast_shapes(state[0].shape, np.shape(f)))

    def catch(self, state: _State, f: np.ndarray) -> np.ndarray:
        return np.minimum(f, self.max_f) * state[0]

    def f_for_catch(self, state: _State, catch: np.ndarray) -> np.ndarray:
        return np.minimum(catch / state[0], self.max_f)

    def advance(self, state: _State, f: np.ndarray, rng: np.random.Generator | None) -> _State:
        spawners = (*state[1], state[0] - self.catch(state, f))
        recruits = map(self._dynamics.recruits, spawners[:2])
        biomass = self._dynamics.next_biomass(state[0], spawners[-1], spawners[-2], *recruits)
        error = self._memory.next_error(state[2], self._process_sd, rng)
        return np.maximum(biomass * np.exp(error), LOWEST_DEPLETION * self._dynamics.K), spawners[1:], error

    def scaled(self, state: _State, factor: np.ndarray | float) -> _State:
        return state[0] * factor, tuple(each * factor for each in state[1]), state[2]

    def changed(self, *, productivity: float, m: float) -> Self:
        """Productivity is the resilience. K stays as it is, and the reference points follow."""
        changed, old = copy.copy(self), self._dynamics
        changed._dynamics = replace(old, compensation=1 + productivity * (old.compensation - 1), m=m * old.m)
        if (changed._dynamics.rho * changed._dynamics.natural_survival >= 1).any():
            raise InputError(
                f"With {m:g} times their M, these fish would grow faster than they die. Raise `m`."
            )
        changed.reference = _reference_points(changed._dynamics)
        return changed


def _reference_points(dynamics: DerisoSchnute) -> ReferencePoints:
    return biomass_points(dynamics.reference_points(), unfished=dynamics.K, f01=dynamics.f_at_slope(0.1))
