"""The settings of an evaluation, checked against its operating models."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from bayesfish.advice.arguments import LIMITS, checked, probability, whole_number, year_count
from bayesfish.advice.projection.ensemble import check_same_stock, shares_of
from bayesfish.advice.projection.outlook import Outlook, advice_year
from bayesfish.advice.projection.sources import takes_agreed, with_agreed
from bayesfish.bayesian.base.fit_draws import usable_fit
from bayesfish.bayesian.base.model import DEFAULT_SEED, check_seed
from bayesfish.errors import InputError, check_choice, naming
from bayesfish.evaluation.choices import DEPTHS, FULL, Scenario
from bayesfish.evaluation.loop import Course
from bayesfish.evaluation.performance import ALL, periods_of
from bayesfish.evaluation.truth import OperatingModel, operating_models
from bayesfish.inference.codec import encode
from bayesfish.inference.fit import Fit
from bayesfish.limits import MAX_REPLICATES, check_limit

REFERENCE = "reference"
ASSESSMENTS = ("surplus-production", "delay-difference", "separable-vpa", "catch-at-age")


@dataclass(frozen=True, eq=False)
class FitSet:
    """Fits of one stock, with the share of the replicates that each is to give."""

    fits: tuple[Fit, ...]
    shares: np.ndarray
    _made: dict[tuple[int, int], dict[int, OperatingModel]] = field(default_factory=dict, repr=False)

    @classmethod
    def of(
        cls, given: Any, weights: Sequence[float] | None, limits: Mapping[str, float] | None = None
    ) -> "FitSet":
        """Load the fits if need be, and refuse those that cannot be simulated. `limits` may agree a Blim."""
        fits = [
            usable_fit(each, *ASSESSMENTS) for each in (given if isinstance(given, list | tuple) else [given])
        ]
        for fit in fits:
            fit.refuse_own_terms("A strategy evaluation")
        return cls(tuple(with_agreed(fit, limits or {}) for fit in fits), shares_of(len(fits), weights))

    def operating_models(self, replicates: int, seed: int) -> dict[int, OperatingModel]:
        """By the position of the fit."""
        if (replicates, seed) not in self._made:
            self._made[replicates, seed] = operating_models(self.fits, self.shares, replicates, seed)
        return self._made[replicates, seed]

    @cached_property
    def digests(self) -> list[str]:
        """What tells each fit from any other."""
        return [digest(fit) for fit in self.fits]


def digest(fit: Fit) -> str:
    """A short text that changes with the model, the data or the draws."""
    draws = b"".join(fit.draws(name).tobytes() for name in (*fit.model.status_quantities, "bmsy"))
    saved = {name: each for name, each in fit.attachments.items() if name.startswith("fallback")}
    return hashlib.sha256(json.dumps(encode([fit.model, saved])).encode() + draws).hexdigest()


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    """The arguments of `evaluate`, which explains them."""

    fits: Any
    weights: Sequence[float] | None = None
    robustness: Mapping[str, Scenario] = field(default_factory=dict)
    years: int = 20
    replicates: int = 200
    assessment: str = FULL
    year: int | None = None
    interim_catch: float | Sequence[float] | None = None
    interim_f_scale: float | None = None
    blim: float | None = None
    blim_over_bmsy: float | None = None
    blim_over_unfished: float | None = None
    max_risk: float = 0.05
    periods: Sequence[int] = (5, 10)
    shortcut_error: str = "retrospective"
    refit: str = "quick"
    seed: int = DEFAULT_SEED

    def __post_init__(self) -> None:
        object.__setattr__(self, "years", year_count("years", self.years))
        object.__setattr__(self, "replicates", whole_number("replicates", self.replicates, least=2))
        check_limit("replicates", self.replicates, MAX_REPLICATES)
        check_choice("assessment", self.assessment, DEPTHS)
        check_choice("shortcut_error", self.shortcut_error, ("retrospective", FULL))
        check_choice("refit", self.refit, ("quick", "complete"))
        probability("max_risk", self.max_risk)
        check_seed(self.seed)
        if np.ndim(self.periods) != 1:
            raise InputError("`periods` lists the years after which a period ends, as in [5, 10].")
        object.__setattr__(self, "periods", sorted({year_count("periods", end) for end in self.periods}))
        if REFERENCE in self.robustness:
            raise InputError(f"'{REFERENCE}' names the fits as they are. Give the scenario another name.")
        for fit in self.all_fits[1:]:
            self.check_fit(fit)
        _ = self.course

    def check_fit(self, fit: Fit) -> None:
        """Refuse a fit that is not of the same stock and years as the first."""
        check_same_stock([each.model.population(each) for each in (self.first_fit, fit)])

    @property
    def all_fits(self) -> list[Fit]:
        """Those of the reference set, and of the scenarios."""
        return [fit for each in self.fit_sets.values() for fit in each.fits]

    @cached_property
    def fit_sets(self) -> dict[str, FitSet]:
        """The operating models of the reference set, and of each scenario that has its own."""
        found = {REFERENCE: FitSet.of(self.fits, self.weights, self._given_limits)}
        for name, scenario in self.robustness.items():
            with naming(f"Scenario '{name}'"):
                if not isinstance(scenario, Scenario):
                    raise InputError(f"it must be a Scenario, not {scenario!r}.")
                if scenario.fits is not None:
                    found[name] = FitSet.of(scenario.fits, scenario.weights, self._given_limits)
                for fit in found.get(name, found[REFERENCE]).fits if "m" in scenario.changes else ():
                    fit.model.population(fit).changed(productivity=scenario.productivity, m=scenario.m)
        return found

    def fits_of(self, scenario: str) -> FitSet:
        """The operating models of a scenario."""
        return self.fit_sets.get(scenario, self.fit_sets[REFERENCE])

    @property
    def scenarios(self) -> dict[str, Scenario]:
        """The reference set, and then the robustness set."""
        return {REFERENCE: Scenario(), **self.robustness}

    @property
    def first_fit(self) -> Fit:
        """The fit whose model the procedures use by default."""
        return self.fit_sets[REFERENCE].fits[0]

    @property
    def limits(self) -> dict[str, float]:
        """What sets Blim. By default that is the first fit's own advice, unless its model holds it."""
        saved = {} if takes_agreed(self.first_fit) else self.first_fit.attachments.get("advice_settings", {})
        return self._given_limits or {name: saved[name] for name in LIMITS if name in saved}

    @property
    def _given_limits(self) -> dict[str, float]:
        return checked(**{name: getattr(self, name) for name in LIMITS})

    @cached_property
    def course(self) -> Course:
        """The years, the interim catches and Blim."""
        population = self.first_fit.model.population(self.first_fit)
        given = checked(
            year=self.year, interim_catch=self.interim_catch, interim_f_scale=self.interim_f_scale
        )
        first = advice_year(given, population.first_year)
        catches = np.resize(given.get("interim_catch", population.last_catch), first - population.first_year)
        if self.interim_f_scale is not None:
            interim = Outlook(population, year=first, interim_f_scale=self.interim_f_scale).interim
            catches = np.array([np.median(year.catch) for year in interim])
        limits = {} if all(map(takes_agreed, self.all_fits)) else self.limits
        return Course(range(first, first + self.years), tuple(catches.tolist()), limits, int(self.seed))

    @cached_property
    def spans(self) -> dict[str, slice]:
        """The periods by label, the whole last."""
        return periods_of(self.course.years, self.periods)

    @property
    def long_term(self) -> str:
        """The label of the last period."""
        return [ALL, *self.spans][-2]

    @cached_property
    def outlooks(self) -> list[Outlook]:
        """The reference set at the start of the first TAC year."""
        settings: dict[str, Any] = {"year": self.course.years[0], "seed": self.seed, **self.course.limits}
        return [
            Outlook(
                fit.model.population(fit).long_term(),
                interim_catch=self.course.interim_catch or None,
                **settings,
            )
            for fit in self.fit_sets[REFERENCE].fits
        ]

    @cached_property
    def first_risk(self) -> float:
        """The probability of a biomass below Blim in the first TAC year, which no procedure can lower."""
        risks = [np.mean(each.biomass() < each.reference.blim) for each in self.outlooks]
        return float(self.fit_sets[REFERENCE].shares @ risks)

    @property
    def judged(self) -> str:
        """The period whose risk decides. A stock that starts at risk is given time to recover."""
        return self.long_term if self.first_risk > self.max_risk else ALL
