"""The stock as a rule sees it without an assessment: exactly, or through the short cut's error."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesfish.advice.projection.outlook import Outlook, with_blim
from bayesfish.dynamics.population import FittedPopulation, Population, ReferencePoints, take_draws
from bayesfish.evaluation.assessment_error import AssessmentError
from bayesfish.evaluation.quantities import QUANTITIES
from bayesfish.evaluation.streams import Purpose, streams
from bayesfish.evaluation.truth import TrueStocks


@dataclass(frozen=True, eq=False, kw_only=True)
class View:
    """How a procedure sees the stock.

    Attributes
    ----------
    draws
        How many draws of each replicate its rule gets.
    settings
        Its Blim and its implementation error.
    btrigger_over_bmsy, ices, bpa_over_blim
        What gives its MSY Btrigger, as in `Population` and `ReferencePoints`.
    error, posterior
        For the short cut: the error, and the `log_quantities` of the draws of the last real assessment.
    """

    draws: int
    settings: Mapping[str, float]
    btrigger_over_bmsy: float | None
    ices: Mapping[str, float]
    bpa_over_blim: float
    error: AssessmentError | None = None
    posterior: np.ndarray | None = None


class _Seen(Population):
    """A stock from a given state on, with its biomass, F and catch each on a scale of its own per draw."""

    def __init__(self, stock: FittedPopulation, state: Any, first_year: int, errors: np.ndarray) -> None:
        _, self._biomass, self._f, per_effort, blim, unfished, f01 = np.exp(errors).T.copy()
        self._stock, self._state, self._catch = stock, state, self._biomass * self._f * per_effort
        self.first_year, self.max_f, self.assumptions, self.last_catch = first_year, stock.max_f, {}, np.nan
        self.unit, self.biomass_name, self.biomass_timing = (
            stock.unit,
            stock.biomass_name,
            stock.biomass_timing,
        )
        self.last_f, self.last_biomass, true = stock.last_f, stock.last_biomass, stock.reference
        self.reference = replace(
            true,
            fmsy=self._f * true.fmsy,
            f01=self._f * f01 * true.f01,
            msy=self._catch * true.msy,
            bmsy=self._biomass * true.bmsy,
            blim=self._biomass * blim * true.blim,
            unfished=self._biomass * unfished * true.unfished,
        )

    def live_through(self, catch: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Move the start on by a year with this catch, and return that year's biomass."""
        f = self.f_for_catch(self._state, catch[None])
        biomass, self.last_f = self.biomass(self._state, f)[0], f[0]
        self._state, self.first_year = self.advance(self._state, f, rng), self.first_year + 1
        return biomass

    def start(self) -> Any:
        return self._state

    def biomass(self, state: Any, f: np.ndarray) -> np.ndarray:
        return self._biomass * self._stock.biomass(state, f / self._f)

    def catch(self, state: Any, f: np.ndarray) -> np.ndarray:
        return self._catch * self._stock.catch(state, f / self._f)

    def f_for_catch(self, state: Any, catch: np.ndarray) -> np.ndarray:
        return self._f * self._stock.f_for_catch(state, catch / self._catch)

    def advance(self, state: Any, f: np.ndarray, rng: np.random.Generator | None) -> Any:
        return self._stock.advance(state, f / self._f, rng)


class Perception:
    """Gives a rule its `Outlook` on the replicates."""

    def __init__(self, stocks: TrueStocks, view: View, seed: int) -> None:
        self._stocks, self._view = stocks, view
        source = stocks.source
        self._copies = np.repeat(np.arange(len(source.replicates)), view.draws)
        self._seed = int(np.random.default_rng([seed, Purpose.DOUBT, source.replicates[0]]).integers(2**31))
        # The short cut never learns that the scenario has changed the dynamics.
        self._stock = (source.population if view.error else stocks.population).take(self._copies)
        if view.posterior is not None:
            self._errors = [-source.deviations(source.population.last_biomass)]
            self._error_streams = streams(seed, Purpose.ERROR, source.replicates)
            rng = np.random.default_rng(self._seed)
            # How each draw differs from the fit's median, and how that differs from the operating model's.
            self._doubt = _draws_of(view.posterior, len(source.replicates), view.draws, rng) - source.medians

    def outlooks(self, interim: np.ndarray, in_force: np.ndarray, *, together: bool) -> list[Outlook]:
        """For the coming year, given the `Tacs`: one for all the replicates, or one each."""
        count, draws = len(in_force), self._view.draws
        found = []
        for own in np.split(np.arange(count * draws), 1 if together else count):
            seen = (
                self._misjudged(own, interim) if self._view.error else self._true(own, interim.shape[1] + 1)
            )
            seen.btrigger_over_bmsy, seen.reference = self._view.btrigger_over_bmsy, self._points(seen)
            settings: dict[str, Any] = {
                "implementation_sd": self._view.settings["implementation_sd"],
                "seed": self._seed + int(own[0]),
            }
            if not together:
                seen.last_catch = settings["last_tac"] = float(in_force[self._copies[own[0]]])
            found.append(Outlook(seen, year=seen.first_year, replicates=len(own) // draws, **settings))
        return found

    def _true(self, own: np.ndarray, lag: int) -> _Seen:
        stocks, copies = self._stocks, self._copies[own]
        year, no_error = stocks.population.first_year + len(stocks.f), np.zeros((len(own), len(QUANTITIES)))
        seen = _Seen(self._part(own), take_draws(stocks.states[-1], copies), year, no_error)
        seen.last_f = stocks.f[-1][copies] if stocks.f else seen.last_f
        if len(stocks.f) >= lag:
            seen.last_biomass = stocks.biomass[-lag][copies]
        return seen

    def _misjudged(self, own: np.ndarray, interim: np.ndarray) -> _Seen:
        """The stock of the last catch year with its error, carried on under the catches that are known."""
        stocks, copies, stock = self._stocks, self._copies[own], self._part(own)
        place = len(stocks.f) - interim.shape[1] - 1
        while len(self._errors) <= place + 1:
            assert self._view.error is not None
            self._errors.append(self._view.error.next(self._errors[-1], self._error_streams))
        errors, rng = (
            self._errors[place + 1][copies] + self._doubt[own],
            np.random.default_rng([self._seed, own[0]]),
        )
        state = stock.scaled(take_draws(stocks.states[place], copies), np.exp(errors[:, 0]))
        seen = _Seen(stock, state, stock.first_year + place, errors)
        seen.last_biomass = seen.live_through(stocks.reported[place][copies], rng)
        for tac in interim.T:
            seen.live_through(tac[copies], rng)
        return seen

    def _part(self, own: np.ndarray) -> FittedPopulation:
        return self._stock if len(own) == len(self._copies) else self._stock.take(own)

    def _points(self, seen: _Seen) -> ReferencePoints:
        view, points = self._view, with_blim(seen, self._view.settings)
        ices = {name: np.full(seen.draws, value) for name, value in view.ices.items()}
        if not ices and view.btrigger_over_bmsy is None:
            ices = dict.fromkeys(("bpa", "btrigger"), view.bpa_over_blim * points.blim)
        return replace(points, ices=ices)


def _draws_of(posterior: np.ndarray, replicates: int, draws: int, rng: np.random.Generator) -> np.ndarray:
    """For each replicate, some posterior draws: one from each slice of the catch at Fmsy."""
    ordered = posterior[np.argsort(posterior[:, :4].sum(axis=1))]
    places = (np.arange(draws) + rng.random((replicates, draws))) / draws
    return ordered[(places * len(ordered)).astype(int).ravel()]
