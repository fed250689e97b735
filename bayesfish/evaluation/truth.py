"""The operating model: true stocks from posterior draws, fished year by year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from bayesfish.advice.projection.outlook import with_blim
from bayesfish.bayesian.base.assessment import Assessment
from bayesfish.bayesian.base.fit_draws import posterior_draws
from bayesfish.bayesian.base.model import Draws
from bayesfish.dynamics.population import FittedPopulation
from bayesfish.evaluation.choices import Scenario
from bayesfish.evaluation.quantities import last_medians, log_quantities
from bayesfish.evaluation.streams import Purpose, streams
from bayesfish.inference.fit import Fit


@dataclass(frozen=True, eq=False)
class OperatingModel:
    """Some replicates of one fit, each a posterior draw.

    Attributes
    ----------
    replicates, chosen
        The number of each replicate, from 1, and the position of its draw in the fit.
    draws, population
        Its past, and its stock under the assumptions of the long term.
    medians
        The `last_medians` of the whole fit.
    """

    model: Assessment
    replicates: np.ndarray
    chosen: np.ndarray
    draws: Draws
    population: FittedPopulation
    medians: np.ndarray

    @classmethod
    def of(cls, fit: Fit, replicates: np.ndarray, seed: int) -> Self:
        """No draw is used twice until all have been."""
        order = np.random.default_rng([seed, Purpose.DRAWS]).permutation(fit.diagnostics.draws)
        chosen, expected = np.resize(order, len(replicates)), fit.model.definition().expected
        draws = {
            name: values[chosen] for name, values in posterior_draws(fit).items() if name not in expected
        }
        population = fit.model.population(fit).long_term()
        return cls(fit.model, replicates, chosen, draws, population.take(chosen), last_medians(population))

    @property
    def past_biomass(self) -> np.ndarray:
        """The biomass or the SSB, by replicate and real year."""
        return self.draws["ssb" if "ssb" in self.draws else "biomass"]

    def deviations(self, biomass: np.ndarray) -> np.ndarray:
        """The `log_quantities` of the replicates at some biomass, less the `medians`."""
        return log_quantities(biomass, self.population.reference) - self.medians

    def parts(self, size: int) -> list[Self]:
        """The replicates, so many at a time."""
        places = np.arange(len(self.replicates))
        return [
            replace(
                self,
                replicates=self.replicates[own],
                chosen=self.chosen[own],
                draws={name: values[own] for name, values in self.draws.items()},
                population=self.population.take(own),
            )
            for own in np.split(places, places[size::size])
        ]


def operating_models(
    fits: Sequence[Fit], shares: np.ndarray, replicates: int, seed: int
) -> dict[int, OperatingModel]:
    """By the position of its fit. Replicates are dealt in turn, so more leave the first as they were."""
    dealt, counts = np.empty(replicates, dtype=int), np.zeros(len(fits))
    for place in range(replicates):
        dealt[place] = np.argmax(shares * (place + 1) - counts)
        counts[dealt[place]] += 1
    return {
        place: OperatingModel.of(fit, 1 + np.flatnonzero(dealt == place), seed)
        for place, fit in enumerate(fits)
        if counts[place]
    }


class TrueStocks:
    """The replicates as they are fished. Each list has an entry per year since the last real catch.

    Attributes
    ----------
    population, reference
        The dynamics and the true reference points, under the scenario.
    states
        The stock at the start of each year, the coming one included.
    f, biomass, catch, reported
        A value per replicate.
    """

    def __init__(
        self, source: OperatingModel, scenario: Scenario, limits: Mapping[str, float], seed: int
    ) -> None:
        self.source, self.scenario, self.population = source, scenario, source.population
        if {"productivity", "m"} & scenario.changes.keys():
            self.population = self.population.changed(productivity=scenario.productivity, m=scenario.m)
        self.reference = with_blim(self.population, limits)
        self.states: list[Any] = [self.population.start()]
        self.f: list[np.ndarray] = []
        self.biomass: list[np.ndarray] = []
        self.catch: list[np.ndarray] = []
        self.reported: list[np.ndarray] = []
        self._process = streams(seed, Purpose.STOCK, source.replicates, axis=-1)
        self._implementation = streams(seed, Purpose.CATCH, source.replicates)

    def fish(self, tac: np.ndarray, implementation_sd: float) -> None:
        """Live through a year under a TAC, which the fleet keeps as well as the scenario says."""
        error = np.exp(implementation_sd * self._implementation.standard_normal(len(tac)))
        self.take(tac * error * self.scenario.overshoot / self.scenario.reported, self.scenario.reported)

    def take(self, catch: np.ndarray, reported: float = 1.0) -> None:
        """Live through a year in which this catch is taken, as far as the stock can give it."""
        population, state = self.population, self.states[-1]
        f = population.f_for_catch(state, catch[None])
        taken = population.catch(state, f)[0]
        self.f.append(f[0])
        self.biomass.append(population.biomass(state, f)[0])
        # The F is found by iteration, whose last digits should not show in the catch.
        self.catch.append(np.where(taken < 0.999 * catch, taken, catch))
        self.reported.append(reported * self.catch[-1])
        self.states.append(population.advance(state, f, self._process))
