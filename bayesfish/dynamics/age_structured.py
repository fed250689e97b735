"""A stock of year classes, fished by Baranov's equation and renewed by a recruitment curve."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bayesfish.dynamics.age_equilibrium import AgeSchedule
from bayesfish.dynamics.fitted_recruitment import FittedRecruitment
from bayesfish.dynamics.population import Population, ReferencePoints
from bayesfish.equations.baranov import baranov_catch
from bayesfish.equations.cohort import survivors

# So many numbers at a time stay in the processor's cache.
_CHUNK = 40_000
_FEWEST_RECRUITS = 1e-100


class _State(NamedTuple):
    numbers: np.ndarray
    """Shape (options, ages, draws)."""
    spawners: tuple[np.ndarray, ...]
    """SSB of the past years whose young have yet to recruit, earliest first."""
    residual: np.ndarray
    """This year's log recruitment residual."""
    provisional: bool
    """Whether the recruits are of age 0 and still await this year's spawning."""


class AgePopulation(Population):
    """Numbers at age, with constant selectivity and biology. F is Fbar, and biomass is SSB at spawning.

    Recruits of age k come from the SSB of k years before. At age 0 that is the SSB of the same year, which
    depends on the F being sought, so that year's catch counts them as if F stayed at last year's level.

    Parameters
    ----------
    numbers
        Numbers at the start of `first_year`, of shape (draws, ages).
    ssb
        SSB up to the last catch year, of shape (draws, years), for at least `first_age` years and one.
    schedule, recruitment, reference
        Fishery and biology, stock-recruitment relation and reference points, per draw.
    first_age
        Age of the recruits.
    first_year, last_catch, last_f, unit, assumptions
        As in `Population`.
    first_residual
        If no survey has seen the recruits of `first_year`, their log residual about the curve, per draw.
        They then replace those in `numbers`.
    """

    biomass_name = "SSB"
    biomass_timing = "at spawning in"

    def __init__(
        self,
        *,
        numbers: np.ndarray,
        ssb: np.ndarray,
        schedule: AgeSchedule,
        recruitment: FittedRecruitment,
        reference: ReferencePoints,
        first_age: int,
        first_year: int,
        last_catch: float,
        last_f: np.ndarray,
        first_residual: np.ndarray | None = None,
        unit: str = "",
        assumptions: dict[str, str] | None = None,
    ) -> None:
        self.first_year, self.last_catch, self.unit = first_year, last_catch, unit
        self.last_f, self.last_biomass = last_f, ssb[:, -1]
        self.reference, self.assumptions = reference, assumptions or {}
        self.max_f = max(3.0, float(reference.fmsy.max()))
        self._recruitment, self._first_age, self._plus_group = recruitment, first_age, schedule.plus_group

        # Draws run along the last axis from here on, so that sums over ages add whole rows.
        def by_age(values: np.ndarray) -> np.ndarray:
            return np.ascontiguousarray(values.T)

        self._selectivity, self._m = by_age(schedule.selectivity), by_age(schedule.m)
        self._catch_weights = by_age(schedule.catch_weights)
        self._selectivity_before_spawning = by_age(schedule.selectivity * schedule.f_before_spawning)
        self._spawning_weights = by_age(
            survivors(schedule.stock_weights * schedule.maturity, 0, schedule.m * schedule.m_before_spawning)
        )
        self._share_at_max_f = baranov_catch(1.0, self.max_f * self._selectivity, self._m)
        self._share_per_f = baranov_catch(1.0, 1e-9 * self._selectivity, self._m) / 1e-9

        start = by_age(numbers)[None].copy()
        past = tuple(ssb[None, :, -lag] for lag in range(first_age, 0, -1))
        median = self._median_recruits(past[0] if past else self._ssb(start, last_f))
        if first_residual is None:
            self._start = _State(start, past[1:], np.log(start[0, 0] / median[0]), provisional=False)
        else:
            start[:, 0] = median * np.exp(first_residual)
            self._start = _State(start, past[1:], first_residual, provisional=first_age == 0)

    def start(self) -> _State:
        return self._start

    def biomass(self, state: _State, f: np.ndarray) -> np.ndarray:
        return self._ssb(state.numbers, f)

    def catch(self, state: _State, f: np.ndarray) -> np.ndarray:
        def weigh(numbers: np.ndarray, f: np.ndarray, own: slice) -> np.ndarray:
            caught = baranov_catch(numbers, f[:, None] * self._selectivity[:, own], self._m[:, own])
            return _total(caught, self._catch_weights[:, own])

        return _in_chunks(weigh, state.numbers, f)

    def f_for_catch(self, state: _State, catch: np.ndarray) -> np.ndarray:
        return _in_chunks(self._solve_baranov, state.numbers, catch)

    def advance(self, state: _State, f: np.ndarray, rng: np.random.Generator | None) -> _State:
        def grow_older(numbers: np.ndarray, f: np.ndarray, own: slice) -> np.ndarray:
            left = survivors(numbers, f[:, None] * self._selectivity[:, own], self._m[:, own])
            older = np.concatenate([numbers[:, :1], left[:, :-1]], axis=1)
            if self._plus_group:
                older[:, -1] += left[:, -1]
            return older

        ssb = self._ssb(state.numbers, f)
        numbers = _in_chunks(grow_older, state.numbers, f, by_age=True)
        if state.provisional:
            numbers[:, 1] *= self._median_recruits(ssb) * np.exp(state.residual) / state.numbers[:, 0]
        if rng is None:
            residual = self._recruitment.rho * state.residual
        else:
            residual = self._recruitment.next_residual(state.residual, rng)
        parents, *waiting = (*state.spawners, ssb) if self._first_age else (self._ssb(numbers, f),)
        numbers[:, 0] = self._median_recruits(parents) * np.exp(residual)
        return _State(numbers, tuple(waiting), residual, provisional=self._first_age == 0)

    def _median_recruits(self, ssb: np.ndarray) -> np.ndarray:
        return np.maximum(self._recruitment.median(ssb), _FEWEST_RECRUITS)

    def _ssb(self, numbers: np.ndarray, f: np.ndarray) -> np.ndarray:
        def weigh(numbers: np.ndarray, f: np.ndarray, own: slice) -> np.ndarray:
            spawning = survivors(numbers, f[:, None] * self._selectivity_before_spawning[:, own], 0)
            return _total(spawning, self._spawning_weights[:, own])

        if self._selectivity_before_spawning.any():
            return _in_chunks(weigh, numbers, f)
        ssb = _total(numbers, self._spawning_weights)
        return np.broadcast_to(ssb, np.broadcast_shapes(ssb.shape, np.shape(f)))

    def _solve_baranov(self, numbers: np.ndarray, catch: np.ndarray, own: slice) -> np.ndarray:
        """Find Fbar by Newton's method, which cannot fail here because the catch is concave in F."""
        selectivity, m = self._selectivity[:, own], self._m[:, own]
        biomass = numbers * self._catch_weights[:, own]
        most, per_f = (
            _total(biomass, self._share_at_max_f[:, own]),
            _total(biomass, self._share_per_f[:, own]),
        )
        target = np.minimum(catch, most)
        # The start is on the hyperbola with the right slope at zero and the right catch at the highest F.
        f = target / (per_f * (1 - target / most) + target / self.max_f)
        selected = biomass * selectivity
        for _ in range(50):
            f_at_age = f[:, None] * selectivity
            z = f_at_age + m
            left = np.exp(-z)
            mean_alive = (1 - left) / z
            slope = _total(selected, left + (mean_alive - left) * m / z)
            step = (target - f * _total(selected, mean_alive)) / slope
            f = np.clip(f + step, 0, self.max_f)
            # The error that is left is about the square of the last step.
            if not (np.abs(step) > 3e-5 * f).any():
                break
        return np.where(catch < most, f, self.max_f)


def _total(numbers: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return np.einsum("...ad,...ad->...d", numbers, weights)


def _in_chunks(
    function: Callable[[np.ndarray, np.ndarray, slice], np.ndarray],
    numbers: np.ndarray,
    values: np.ndarray,
    *,
    by_age: bool = False,
) -> np.ndarray:
    """Apply ``function(numbers, values, draws)`` to a few options and draws at a time."""
    _, ages, draws = numbers.shape
    options, _ = shape = np.broadcast_shapes((len(numbers), draws), np.shape(values))
    numbers, values = np.broadcast_to(numbers, (options, ages, draws)), np.broadcast_to(values, shape)
    result = np.empty(numbers.shape if by_age else shape)
    width = min(draws, max(_CHUNK // ages, 1))
    height = max(_CHUNK // (ages * width), 1)
    for first_draw in range(0, draws, width):
        own = slice(first_draw, first_draw + width)
        for first_option in range(0, options, height):
            rows = slice(first_option, first_option + height)
            result[rows, ..., own] = function(numbers[rows, :, own], values[rows, own], own)
    return result
