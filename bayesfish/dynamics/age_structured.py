"""A stock of year classes, fished by Baranov's equation and renewed by a recruitment curve."""

import copy
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, Self

import numpy as np

from bayesfish.dynamics.age_equilibrium import AgeSchedule
from bayesfish.dynamics.fitted_recruitment import FittedRecruitment
from bayesfish.dynamics.population import FittedPopulation, Part, ReferencePoints
from bayesfish.equations.baranov import baranov_catch
from bayesfish.equations.cohort import survivors

# So many numbers at a time stay in the processor's cache.
_CHUNK = 40_000
_FEWEST_RECRUITS = 1e-100


class _Year:
    """The schedule of one year. Draws run along the last axis, so that sums over ages add whole rows."""

    def __init__(self, schedule: AgeSchedule, max_f: float) -> None:
        self.selectivity, self.catch_weights = _by_age(schedule.selectivity), _by_age(schedule.catch_weights)
        self.shares = {part: (share.weight.T, share.f) for part, share in schedule.shares.items()}
        self.selectivity_before_spawning = _by_age(schedule.selectivity * schedule.f_before_spawning)
        self._mature_weights = _by_age(schedule.stock_weights * schedule.maturity)
        self._m_before_spawning, self._max_f = _by_age(schedule.m_before_spawning), max_f
        self._take_m(_by_age(schedule.m))

    def with_m_times(self, factor: float) -> Self:
        changed = copy.copy(self)
        changed._take_m(factor * self.m)
        return changed

    def _take_m(self, m: np.ndarray) -> None:
        self.m, self.spawning_weights = m, survivors(self._mature_weights, 0, m * self._m_before_spawning)
        self.share_at_max_f = baranov_catch(1.0, self._max_f * self.selectivity, m)
        self.share_per_f = baranov_catch(1.0, 1e-9 * self.selectivity, m) / 1e-9

    def catch(self, numbers: np.ndarray, f: np.ndarray, weights: np.ndarray) -> np.ndarray:
        def weigh(numbers: np.ndarray, f: np.ndarray, own: slice) -> np.ndarray:
            caught = baranov_catch(numbers, f[:, None] * self.selectivity[:, own], self.m[:, own])
            return _total(caught, weights[:, own])

        return _in_chunks(weigh, numbers, f)

    def ssb(self, numbers: np.ndarray, f: np.ndarray) -> np.ndarray:
        def weigh(numbers: np.ndarray, f: np.ndarray, own: slice) -> np.ndarray:
            spawning = survivors(numbers, f[:, None] * self.selectivity_before_spawning[:, own], 0)
            return _total(spawning, self.spawning_weights[:, own])

        if self.selectivity_before_spawning.any():
            return _in_chunks(weigh, numbers, f)
        ssb = _total(numbers, self.spawning_weights)
        return np.broadcast_to(ssb, np.broadcast_shapes(ssb.shape, np.shape(f)))


class _State(NamedTuple):
    numbers: np.ndarray
    """Shape (options, ages, draws)."""
    spawners: tuple[np.ndarray, ...]
    """SSB of the past years whose young have yet to recruit, earliest first."""
    residual: np.ndarray
    """This year's log recruitment residual."""
    provisional: bool
    """Whether the recruits are of age 0 and still await this year's spawning."""
    years: tuple[_Year, ...]
    """The schedules from this year on. The last holds for ever."""


class AgePopulation(FittedPopulation):
    """Numbers at age, under a schedule of selectivity and biology. F is Fbar, and biomass is SSB at spawning.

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
    first_year, last_catch, last_f, status_quo_f, unit, assumptions
        As in `Population`.
    first_residual
        If no survey has seen the recruits of `first_year`, their log residual about the curve, per draw.
        They then replace those in `numbers`.
    first_schedules
        The schedules of the first years, before `schedule` holds.
    survival_sd
        Per draw, the sd of a lognormal error of median 1 on the survivors of each age.
    long_term
        Makes the stock under the assumptions of the reference points, if these differ.
    """

    biomass_name = "SSB"
    biomass_timing = "at spawning in"
    unnamed_unit = "catch numbers times weight at age, where thousands times kg make tonnes"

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
        first_schedules: Sequence[AgeSchedule] = (),
        survival_sd: np.ndarray | None = None,
        status_quo_f: np.ndarray | None = None,
        long_term: Callable[[], FittedPopulation] | None = None,
    ) -> None:
        self.first_year, self.last_catch, self.unit = first_year, last_catch, unit
        self.last_f, self.last_biomass = last_f, ssb[:, -1]
        self.reference, self.assumptions = reference, assumptions or {}
        self.max_f = max(3.0, float(reference.fmsy.max()))
        self._recruitment, self._first_age, self._plus_group = recruitment, first_age, schedule.plus_group
        self._survival_sd, self.status_quo_f, self._long_term = survival_sd, status_quo_f, long_term

        self._productivity = 1.0
        years = tuple(_Year(each, self.max_f) for each in (*first_schedules, schedule))
        start = _by_age(numbers)[None].copy()
        past = tuple(ssb[None, :, -lag] for lag in range(first_age, 0, -1))
        median = self._median_recruits(past[0] if past else years[0].ssb(start, last_f))
        if first_residual is None:
            self._start = _State(start, past[1:], np.log(start[0, 0] / median[0]), False, years)
        else:
            start[:, 0] = median * np.exp(first_residual)
            self._start = _State(start, past[1:], first_residual, first_age == 0, years)

    def start(self) -> _State:
        return self._start

    def long_term(self) -> FittedPopulation:
        return self._long_term() if self._long_term else self

    def biomass(self, state: _State, f: np.ndarray) -> np.ndarray:
        return state.years[0].ssb(state.numbers, f)

    def catch(self, state: _State, f: np.ndarray) -> np.ndarray:
        year = state.years[0]
        return year.catch(state.numbers, f, year.catch_weights)

    def split(self, state: _State, f: np.ndarray) -> dict[Part, tuple[np.ndarray, np.ndarray]]:
        year = state.years[0]
        return {
            part: (year.catch(state.numbers, f, year.catch_weights * of_weight), f * of_f)
            for part, (of_weight, of_f) in year.shares.items()
        }

    def f_for_catch(self, state: _State, catch: np.ndarray) -> np.ndarray:
        return _in_chunks(partial(self._solve_baranov, state.years[0]), state.numbers, catch)

    def advance(self, state: _State, f: np.ndarray, rng: np.random.Generator | None) -> _State:
        year, later = state.years[0], state.years[1:] or state.years

        def grow_older(numbers: np.ndarray, f: np.ndarray, own: slice) -> np.ndarray:
            left = survivors(numbers, f[:, None] * year.selectivity[:, own], year.m[:, own])
            older = np.concatenate([numbers[:, :1], left[:, :-1]], axis=1)
            if self._plus_group:
                older[:, -1] += left[:, -1]
            return older

        ssb = year.ssb(state.numbers, f)
        numbers = _in_chunks(grow_older, state.numbers, f, by_age=True)
        if state.provisional:
            numbers[:, 1] *= self._median_recruits(ssb) * np.exp(state.residual) / state.numbers[:, 0]
        if rng is None:
            residual = self._recruitment.rho * state.residual
        else:
            residual = self._recruitment.next_residual(state.residual, rng)
            if self._survival_sd is not None:
                numbers[:, 1:] *= np.exp(self._survival_sd * rng.standard_normal(numbers[0, 1:].shape))
        parents, *waiting = (*state.spawners, ssb) if self._first_age else (later[0].ssb(numbers, f),)
        numbers[:, 0] = self._median_recruits(parents) * np.exp(residual)
        return _State(numbers, tuple(waiting), residual, self._first_age == 0, later)

    def at_age(self, state: _State, f: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The numbers at the start of the year, and F, by draw and age, in the first option."""
        return state.numbers[0].T, (f[0] * state.years[0].selectivity).T

    def take(self, draws: np.ndarray) -> Self:
        taken = super().take(draws)
        if self._long_term:
            taken._long_term = lambda: self.long_term().take(draws)
        return taken

    def scaled(self, state: _State, factor: np.ndarray | float) -> _State:
        spawners, years = tuple(each * factor for each in state.spawners), self._start.years
        return state._replace(
            numbers=state.numbers * factor, spawners=spawners, years=years[-len(state.years) :]
        )

    def changed(self, *, productivity: float, m: float) -> Self:
        """Productivity is the recruitment at any SSB, from the second year. The reference points stay."""
        changed = copy.copy(self)
        changed._productivity *= productivity
        changed._start = self._start._replace(years=tuple(year.with_m_times(m) for year in self._start.years))
        return changed

    def _median_recruits(self, ssb: np.ndarray) -> np.ndarray:
        return np.maximum(self._productivity * self._recruitment.median(ssb), _FEWEST_RECRUITS)

    def _solve_baranov(self, year: _Year, numbers: np.ndarray, catch: np.ndarray, own: slice) -> np.ndarray:
        """Find Fbar by Newton's method, which cannot fail here because the catch is concave in F."""
        selectivity, m = year.selectivity[:, own], year.m[:, own]
        biomass = numbers * year.catch_weights[:, own]
        most, per_f = (
            _total(biomass, year.share_at_max_f[:, own]),
            _total(biomass, year.share_per_f[:, own]),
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


def _by_age(values: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(values.T)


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
