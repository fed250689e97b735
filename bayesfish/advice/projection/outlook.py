"""The stock at the start of the advice year, and its possible futures."""

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish.advice.arguments import checked
from bayesfish.dynamics.long_run import Ramp
from bayesfish.dynamics.population import Part, Population, ReferencePoints
from bayesfish.errors import InputError
from bayesfish.limits import MAX_HORIZON, check_limit
from bayesfish.wording import amount, percent, period

__all__ = ["Outlook", "Year"]

# Streams of random numbers. Zero would repeat those that the fit drew from the same seed.
_PROCESS_ERROR, _IMPLEMENTATION_ERROR, _F_WALK = 101, 102, 103
_LONG_INTERIM = 5


@dataclass(frozen=True, eq=False)
class Year:
    """One projected year. Each array has a row per option and a column per posterior draw.

    Attributes
    ----------
    year
        The calendar year.
    biomass
        Biomass at its start, or spawning biomass at spawning.
    f, catch
        The F and the catch that were realised.
    short
        Whether the stock could not give the catch that the fleet was after.
    """

    year: int
    biomass: np.ndarray
    f: np.ndarray
    catch: np.ndarray
    short: np.ndarray


class Outlook:
    """The stock at the start of the advice year: what a harvest rule is given to decide on.

    Random numbers depend on the seed and the year alone, so that every option meets the same future.

    Parameters
    ----------
    population
        The stock after its last catch.
    year
        First year of the TAC. Default: two years after the last catch.
    interim_catch
        Catch in the years before it: one for all, or one for each. Default: the last catch, or status-quo F
        where the population has one.
    interim_f_scale
        Fish those years at this multiple of the last F instead; 1 is the status quo.
    blim, blim_over_bmsy, blim_over_unfished
        The limit biomass: in the unit of the catch, or as a share of each draw's Bmsy or unfished
        biomass. Give one at most. Default: the model's own.
    implementation_sd
        Sd of the log of realised over intended catch (or F), from `year` on. Its median is 1.
    last_tac
        The TAC in force. Default: the last interim catch, or else the last catch.
    index
        The abundance index by year, scaled to biomass, for rules that follow it.
    f_sd
        Sd of the yearly changes in log F so far, for rules that let F go on varying.
    seed
        Seed of the process and implementation errors.
    replicates
        In a strategy evaluation, the number of separate stocks that the draws hold, one after the other.

    Attributes
    ----------
    population, year, last_tac, index, f_sd, seed, replicates
        As above.
    reference
        Reference points per draw, with the Blim in use.
    interim
        The projected years before `year`.
    assumptions, warnings
        What the projection assumes, by topic, and what the user should know about it.
    """

    def __init__(
        self,
        population: Population,
        *,
        year: int | None = None,
        interim_catch: float | Sequence[float] | None = None,
        interim_f_scale: float | None = None,
        blim: float | None = None,
        blim_over_bmsy: float | None = None,
        blim_over_unfished: float | None = None,
        implementation_sd: float = 0.0,
        last_tac: float | None = None,
        index: pd.Series | None = None,
        f_sd: float = 0.0,
        seed: int = 0,
        replicates: int = 1,
    ) -> None:
        self._settings = given = checked(
            year=year,
            interim_catch=interim_catch,
            interim_f_scale=interim_f_scale,
            blim=blim,
            blim_over_bmsy=blim_over_bmsy,
            blim_over_unfished=blim_over_unfished,
            implementation_sd=implementation_sd,
            last_tac=last_tac,
            seed=seed,
        )
        self.population, self.index, self.seed = population, index, given.get("seed", 0)
        self.f_sd, self.replicates = f_sd, replicates
        self.year = advice_year(given, int(population.first_year))
        self.reference = with_blim(population, given)
        self._implementation_sd = given.get("implementation_sd", 0.0)
        at_status_quo = population.status_quo_f is not None and "interim_catch" not in given
        self._interim_f_scale = given.get("interim_f_scale", 1.0 if at_status_quo else None)
        self.interim_catch = self._interim_catches()
        self.last_tac = given.get("last_tac", float([population.last_catch, *self.interim_catch][-1]))
        self.interim: list[Year] = []
        self._state = population.start()
        last_f = population.last_f if population.status_quo_f is None else population.status_quo_f
        for place, when in enumerate(range(population.first_year, self.year)):
            if self._interim_f_scale is None:
                step = self._take(self._state, when, np.array([[self.interim_catch[place]]]))
            else:
                step = self._fish(self._state, when, self._interim_f_scale * last_f[None, :])
            self.interim.append(step)
            self._state = population.advance(self._state, step.f, self._rng(_PROCESS_ERROR, when))

    def biomass(self, f: ArrayLike = 0.0) -> np.ndarray:
        """Biomass in the advice year, per draw. `f` matters only where fishing precedes spawning."""
        return self._fish(self._state, self.year, _rows(f)).biomass[0]

    def catch_at(self, f: ArrayLike) -> np.ndarray:
        """The catch that an F, one for all draws or one for each, takes in the advice year, per draw."""
        return self._fish(self._state, self.year, _rows(f)).catch[0]

    def median(self, values: ArrayLike) -> Any:
        """The median over the draws. With several `replicates`, each draw gets that of its own."""
        return self.quantile(values, 0.5)

    def quantile(self, values: ArrayLike, level: float, method: Any = "linear") -> Any:
        """As `median`, for any level. `method` is that of ``numpy.quantile``."""
        if self.replicates == 1:
            return float(np.quantile(np.asarray(values), level, method=method))
        rows = np.broadcast_to(values, self.population.draws).reshape(self.replicates, -1)
        return np.repeat(np.quantile(rows, level, axis=1, method=method), rows.shape[1])

    def split(self, f: np.ndarray) -> dict[Part, tuple[np.ndarray, np.ndarray]]:
        """The catch and the F of each part of the catch in the advice year, under an F by option and draw."""
        return self.population.split(self._state, f)

    def at_catch(self, catch: ArrayLike) -> Iterator[Year]:
        """Yield the advice year and all later ones under a constant catch: one, or a column of options."""
        catches = _rows(catch)
        return self._run(lambda state, year: self._take(state, year, catches * self.overshoot(year)))

    def at_f(self, f: ArrayLike, *, ramp: Ramp | None = None) -> Iterator[Year]:
        """Yield the advice year and all later ones under a constant F, of shape (options, draws) or less.

        A `ramp` turns each year's biomass into a multiplier of that F.
        """
        target = np.minimum(_rows(f), self.population.max_f)

        def fish(state: Any, year: int) -> Year:
            intended = target if ramp is None else target * ramp(self.population.biomass(state, target))
            return self._fish(state, year, intended * self.overshoot(year))

        return self._run(fish)

    def overshoot(self, year: int) -> np.ndarray | float:
        """Realised over intended catch or F in a year, per draw."""
        if not self._implementation_sd:
            return 1.0
        errors = self.population.normal_errors(self._rng(_IMPLEMENTATION_ERROR, year))
        return np.exp(self._implementation_sd * errors)

    def f_walk(self, f_sd: float) -> np.ndarray:
        """F in the advice year over what is intended, per draw, if F walks on from its last known year.

        Yearly means of a continuous random walk differ over h years with a variance of (3 h - 1) / 2 times
        that over one. A stated interim catch fixes the F of its year.
        """
        years = 1 if self.interim_catch else 1 + len(self.interim)
        errors = self.population.normal_errors(self._rng(_F_WALK, self.year))
        return np.exp(f_sd * np.sqrt((3 * years - 1) / 2) * errors)

    def with_(self, population: Population, **changes: Any) -> "Outlook":
        """The same settings, but for those given, applied to another population."""
        return Outlook(population, index=self.index, f_sd=self.f_sd, **self._settings | changes)

    @property
    def assumptions(self) -> dict[str, str]:
        population, sd = self.population, self._implementation_sd
        interim = "none: the advice is for the year after the last catch"
        if self.interim_catch:
            interim = "catch of " + ", ".join(
                f"{amount(catch, population.unit)} in {step.year}"
                for catch, step in zip(self.interim_catch, self.interim, strict=True)
            )
        elif self.interim:
            years = period(population.first_year, self.year - 1)
            basis = "the last F" if population.status_quo_f is None else "the status-quo F"
            interim = f"{self._interim_f_scale:g} times {basis} in {years}"
        blim = amount(float(np.median(self.reference.blim)), population.unit)
        return {
            "Last catch": f"{amount(population.last_catch, population.unit)} in {population.first_year - 1}",
            "Interim years": interim,
            "Advice year": str(self.year),
            "Blim": f"{self.reference.blim_basis} (median {blim})",
            **({"Fmsy proxy": self.reference.fmsy_proxy} if self.reference.fmsy_proxy else {}),
            **population.assumptions,
            "Implementation error": f"lognormal with median 1 and log sd {sd:g}" if sd else "none",
            "Random numbers": f"{population.draws:,} draws, seed {self.seed}, the same for every option",
        }

    @property
    def warnings(self) -> list[str]:
        population, found = self.population, []
        for catch, step in zip(self.interim_catch, self.interim, strict=False):
            if (short := step.short.mean()) >= 0.01:
                found.append(
                    f"The stock cannot give the interim catch of {amount(catch, population.unit)} in "
                    f"{step.year} in {percent(short)} of the draws, which count as fished out. "
                    "Set `interim_catch` to the catch that you expect."
                )
                break
        for name in ("interim_catch", "interim_f_scale"):
            if not self.interim and name in self._settings:
                found.append(f"`{name}` is not used: no year lies between the last catch and {self.year}.")
        if len(self.interim) > _LONG_INTERIM:
            found.append(
                f"The advice for {self.year} rests on {len(self.interim)} years of assumed fishing after the "
                f"last catch in {population.first_year - 1}. Check `year`, or add the recent data."
            )
        depletion = np.median(self.reference.blim / self.reference.unfished)
        if "blim" in self._settings and not 0.01 < depletion < 1:
            found.append(
                f"`blim` is {depletion:.2g} times the unfished {population.biomass_name}. It is read in the "
                "unit of the catch; for a share, use `blim_over_bmsy` or `blim_over_unfished`."
            )
        elif (ratio := np.median(self.reference.blim / self.reference.bmsy)) >= 1:
            found.append(
                f"Blim ({self.reference.blim_basis}) is {ratio:.2g} times Bmsy, so the advice keeps the "
                "stock above its most productive size. If it has never been fished hard, set `blim` lower."
            )
        return found

    def _interim_catches(self) -> list[float]:
        if self._interim_f_scale is not None:
            return []
        catches = self._settings.get("interim_catch", [float(self.population.last_catch)])
        return catches * (self.year - self.population.first_year) if len(catches) == 1 else catches

    def _run(self, fish: Callable[[Any, int], Year]) -> Iterator[Year]:
        state = self._state
        for year in itertools.count(self.year):
            step = fish(state, year)
            yield step
            state = self.population.advance(state, step.f, self._rng(_PROCESS_ERROR, year))

    def _take(self, state: Any, year: int, catch: np.ndarray) -> Year:
        population = self.population
        f = population.f_for_catch(state, catch)
        taken = population.catch(state, f)
        short = taken < 0.999 * catch
        return Year(year, population.biomass(state, f), f, np.where(short, taken, catch), short)

    def _fish(self, state: Any, year: int, f: np.ndarray) -> Year:
        population = self.population
        f = np.broadcast_to(np.minimum(f, population.max_f), (len(f), population.draws))
        return Year(
            year, population.biomass(state, f), f, population.catch(state, f), np.zeros(f.shape, bool)
        )

    def _rng(self, stream: int, year: int) -> np.random.Generator:
        return np.random.default_rng([self.seed, stream, year - self.population.first_year])


def _rows(values: ArrayLike) -> np.ndarray:
    return np.atleast_2d(np.asarray(values, dtype=float))


def advice_year(settings: Mapping[str, Any], first_year: int) -> int:
    """The year of the TAC, once checked against `first_year`, which follows the last catch."""
    year = settings.get("year", first_year + 1)
    if year < first_year:
        raise InputError(
            f"The advice `year` is {year}, but catches run to {first_year - 1}. Use {first_year} or later."
        )
    check_limit("years between the last catch and the advice `year`", year - first_year, MAX_HORIZON)
    if (count := len(settings.get("interim_catch", [0]))) not in (1, year - first_year):
        raise InputError(
            f"`interim_catch` has {count} values for the {year - first_year} year(s) between the last catch "
            f"and the advice year {year}. Give one, or one for each."
        )
    return year


def with_blim(population: Population, given: Mapping[str, Any]) -> ReferencePoints:
    """The population's reference points under any Blim among these settings."""
    # The ICES points follow from the population's own Blim, and do not hold with another.
    reference = replace(population.reference, ices={})
    if blim := given.get("blim"):
        return replace(reference, blim=np.full(population.draws, blim), blim_basis="set by the user")
    if share := given.get("blim_over_bmsy"):
        return replace(reference, blim=share * reference.bmsy, blim_basis=f"{share:g} Bmsy")
    if share := given.get("blim_over_unfished"):
        basis = f"{share:g} of the unfished {population.biomass_name}"
        return replace(reference, blim=share * reference.unfished, blim_basis=basis)
    return population.reference
