"""The Bayesian state-space catch-at-age model."""

import copy
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr

from bayesfish.bayesian.ages.cohorts import cohort_arrays
from bayesfish.bayesian.ages.model import AgeModel
from bayesfish.bayesian.ages.observations import Observations, collect
from bayesfish.bayesian.ages.stock import StockHistory
from bayesfish.bayesian.base.assessment import Predictions, ProcessErrors
from bayesfish.bayesian.base.fit_draws import posterior_draws
from bayesfish.bayesian.base.model import Draws, Groups, Simulation
from bayesfish.bayesian.catch_at_age import messages, outlook, posterior
from bayesfish.bayesian.catch_at_age.coordinates import laplace_scores, residuals
from bayesfish.bayesian.catch_at_age.design import Design, design
from bayesfish.bayesian.catch_at_age.equations import EXPECTED, SHAPED
from bayesfish.bayesian.catch_at_age.predictions import (
    fitted,
    of_other_indices,
    true_catch,
)
from bayesfish.bayesian.catch_at_age.priors import CURVE_B, every_parameter, is_used
from bayesfish.bayesian.catch_at_age.process_errors import process_errors
from bayesfish.bayesian.catch_at_age.pymc_model import catch_at_age
from bayesfish.bayesian.catch_at_age.series import (
    Series,
    catch_series,
    checked_series,
    priors_within,
    series_names,
    within,
)
from bayesfish.bayesian.catch_at_age.simulation import simulate
from bayesfish.bayesian.catch_at_age.start import Earlier, rough_stock
from bayesfish.bayesian.catch_at_age.year_effects import continued
from bayesfish.dynamics.age_structured import AgePopulation
from bayesfish.errors import InputError, check_choice
from bayesfish.inference import laplace
from bayesfish.inference.coordinates import Coordinates
from bayesfish.inference.definition import Definition
from bayesfish.inference.fit import Fit
from bayesfish.inference.graph import Graph
from bayesfish.inference.parameter import Parameter, element_names, normalise_priors
from bayesfish.inference.priors import Fixed, LogNormal, Prior
from bayesfish.inference.sampler import Settings
from bayesfish.inference.summary import Quantity
from bayesfish.inference.whitening import POSITION, centred_at
from bayesfish.inputs.catch_at_age import AgeData
from bayesfish.inputs.stock import Stock


@dataclass(frozen=True, eq=False)
class CatchAtAge(AgeModel):
    """A state-space catch-at-age model, after SAM (Nielsen and Berg 2014†; Berg and Nielsen 2016†).

    Log F at age is a random walk, survival and recruitment have lognormal errors, and so have the catches and
    the surveys. Each fleet in the data has its own F. Mortality is per year, and weight in the data's unit.

    Parameters
    ----------
    data
        From `read_lowestoft`, `read_asap` or `read_catch_at_age`; or a folder of Lowestoft files.
    fbar_ages
        First and last age of Fbar. Default: the age that gives most of the catch, and its two neighbours.
    plus_group
        Whether the oldest age holds all older fish; or the age from which to merge them into one group.
    fishing
        ``"random-walk"`` for each age, or ``"separable"``: one walk for each fleet, times its selectivity.
    recruitment
        Independent errors about a ``"drifting"`` level; a ``"random-walk"``; ``"ar1"`` or ``"constant"``
        about one level; or a curve: ``"ricker"``, ``"beverton-holt"`` or ``"hockey-stick"``.
    drift
        Whether the catchability of each index without a prior on it may drift slowly. In SAM it cannot.
    series
        Options by the name of a survey, a fleet or ``"catch"``, as in ``{"IBTS": {"q_groups": [1, 2, 3]}}``.
        See docs/catch-at-age.md. Without groups, priors pool catchabilities and variances over the ages.
    reference_points, forecast
        The settings of the reference points and of the projections.
    priors
        Priors by name. docs/catch-at-age.md lists them.
    name
        Name of the stock, for the report.

    Examples
    --------
    Ages 3 and older share one catchability in the survey.

    >>> folder = "data/simulated_age_stock/"
    >>> data = bf.read_catch_at_age(
    ...     folder + "catch.csv",
    ...     stock_weight=folder + "weight.csv",
    ...     maturity=folder + "maturity.csv",
    ...     m=0.2,
    ...     surveys=[bf.read_survey(folder + "survey.csv", name="Spring", timing=0.2)],
    ... )
    >>> model = bf.CatchAtAge(data, fbar_ages=(3, 5), series={"Spring": {"q_groups": [1, 2, 3]}})
    >>> list(model.options)
    ['catch', 'Spring']

    Then ``model.fit()`` samples it.
    """

    kind = "catch-at-age"
    title = "State-space catch-at-age model"
    settings = Settings(draws=800, tune=100, low_rank=False, max_depth=8)
    yearly_settings = Settings(draws=150, chains=2, is_normal=True)
    peel_settings = replace(settings, draws=200, tune=60, chains=2)
    _earlier: ClassVar[Earlier | None] = None

    _: KW_ONLY
    fishing: str = "random-walk"
    recruitment: str = "drifting"
    drift: bool = True
    series: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    reference_points: Any = field(default_factory=dict)
    forecast: Any = field(default_factory=dict)

    def __post_init__(self) -> None:
        self._take_data()
        self._check_data()
        check_choice("kind of fishing", self.fishing, ("random-walk", "separable"))
        check_choice(
            "recruitment", self.recruitment, ("drifting", "ar1", "constant", "random-walk", *CURVE_B)
        )
        if not isinstance(self.drift, bool):
            raise InputError(f"`drift` must be true or false, not {self.drift!r}.")
        self._set(
            series=checked_series(self.series, self.data),
            reference_points=outlook.ReferenceOptions.of(self.reference_points, self.data),
            forecast=outlook.Forecast.of(self.forecast, self.data),
        )
        super().__post_init__()

    @cached_property
    def options(self) -> dict[str, Series]:
        """The options of every series."""
        return {name: Series(**self.series.get(name, {})) for name in series_names(self.data)}

    @cached_property
    def observations(self) -> Observations:
        return collect(self.data, self.fbar_weights, catch_series(self.data), self.data.precisions)

    @cached_property
    def design(self) -> Design:
        """The layout of the fleets, the errors and the catchabilities."""
        shape = {"separable": self.fishing == "separable", "has_noise": self.recruitment == "drifting"}
        given = normalise_priors(self.priors).keys()
        known = [
            name
            for name, own in self.options.items()
            if own.absolute or given & {"catchability", f"catchability[{name}]"}
        ]
        drifting = [name for name in self.options if self.drift and name not in known]
        return design(self.data, self.observations, self.options, drifting=drifting, **shape)

    @cached_property
    def arrays(self) -> dict[str, Any]:
        cohorts = cohort_arrays(self.data, self.fbar_weights, plus_group=bool(self.plus_group))
        return (
            self.design.arrays
            | cohorts
            | {"recruits_walk": float(self.recruitment in ("random-walk", "drifting"))}
        )

    @property
    def has_link(self) -> bool:
        """Whether any series has the mean-variance link."""
        return bool(self.design.labels["linked_group"])

    def parameters(self) -> dict[str, Parameter]:
        return {name: each for name, each in self._every_parameter.items() if is_used(name, each)}

    @cached_property
    def resolved_priors(self) -> dict[str, Parameter]:
        """The user's priors over the defaults, of which `given_sd` and `absolute` fix some at 1."""
        given, seen = super().resolved_priors, self.observations
        ones = [f"catchability[{name}]" for name in seen.indices if self.options[name].absolute]
        ones += [
            f"{'catch' if name in seen.catches else 'index'}_sd[{name}]"
            for name, own in self.options.items()
            if own.given_sd
        ]
        for name in (each for each in ones if each in normalise_priors(self.priors)):
            if given[name].prior != Fixed(1):
                raise InputError(
                    f"`absolute` or `given_sd` fixes {name} at 1. Drop either that or its prior."
                )
        return {name: replace(each, prior=Fixed(1)) if name in ones else each for name, each in given.items()}

    def stand_ins(self) -> dict[str, Prior]:
        return {name: LogNormal(median=q, log_sd=1.0) for name, q in self._rough_catchability.items()}

    def definition(self) -> Definition:
        labels = self.design.labels | {"cell": list(range(len(self.arrays["relative_m"])))}
        data = xr.Dataset({"log_observed": ("observation", self.arrays["log_observed"])}, labels)
        constants = {name: values for name, values in self.arrays.items() if name not in data}
        constants["rough_log_recruits"] = self.rough_stock["log_median_recruits"]
        options = {
            "curve": self.recruitment if self.recruitment in CURVE_B else None,
            "has_link": self.has_link,
        }
        return Definition(catch_at_age, data, constants, options, EXPECTED[: 1 + bool(labels["index"])])

    def coordinates(self) -> Coordinates:
        return Coordinates(laplace_scores)

    def graph(self) -> Graph:
        return self._centred

    def start(self, rng: np.random.Generator) -> Mapping[str, Any]:
        data = self._centred.data
        # Wider than the posterior, so that chains which fail to mix can show it.
        position = rng.normal(0, 1.3, len(data["origin"]))
        return {POSITION: position, laplace.SCORES: rng.standard_normal(data["peak_states"].size)}

    @cached_property
    def rough_stock(self) -> dict[str, np.ndarray]:
        """A stock that comes close to the classical VPA."""
        return rough_stock(self.data, self.arrays, self.classical(), self.resolved_priors["m"].median)

    def quantities(self) -> dict[str, Quantity]:
        by_age = {"q": Quantity("Catchability", in_summary=False)} if self.observations.indices else {}
        return outlook.quantities(self) | by_age

    def notes(self) -> list[str]:
        return [*messages.notes(self), *outlook.notes(self)]

    def warnings(self, fit: Fit) -> list[str]:
        return [*messages.copied_fleets(self.data), *messages.warnings(self, fit), *outlook.warnings(fit)]

    def population(self, fit: Fit) -> AgePopulation:
        return outlook.population(self.history(fit), fit)

    def predictions(self, fit: Fit) -> Predictions:
        return fitted(self, posterior_draws(fit)).each_alone

    def process_errors(self, fit: Fit) -> ProcessErrors:
        return process_errors(fit)

    def as_fitted(self, fit: Fit) -> Stock:
        stock, multiplier = self.catches_and_indices(), self.history(fit).catch_multiplier
        return (
            stock if multiplier is None else replace(stock, catch=stock.catch * np.median(multiplier, axis=0))
        )

    def catchability_drift(self, fit: Fit) -> pd.DataFrame:
        names, years = self.design.labels["drifting_index"], self.design.labels["stock_year"]
        if not names:
            return pd.DataFrame()
        return pd.DataFrame(np.median(fit.draws("year_effect")[:, -len(names) :], axis=0).T, years, names)

    def replicate(self, fit: Fit, rng: np.random.Generator) -> Draws:
        return {"observed": np.exp(fitted(self, posterior_draws(fit)).replicate(rng))}

    def peel(self, years: int) -> Self:
        data = self.data.peel(years)
        return self._with_less(
            priors_within(self.priors, data.catch.index[-1]),
            data=data,
            series=within(self._with_f_groups, data),
            reference_points=self.reference_points.within(data),
            forecast=self.forecast.within(data),
        )

    def with_later_data(self, data: AgeData) -> Self:
        return replace(self, data=data, series=self._with_f_groups)

    def after(self, earlier: Fit) -> Self:
        """It also keeps that fit's reference points, as a working group does between benchmarks."""
        later = copy.copy(self)
        later._set(_earlier=Earlier.of(earlier), _classical={})
        return later

    def observe_later(self, longer: Self, draws: Draws, rng: np.random.Generator) -> np.ndarray:
        # The parameters are relative to the usual values of these data.
        usual = {name: self.arrays[name] for name in ("log_usual_value", "log_usual_index", "error_scale")}
        if "year_effect" in draws:
            draws = draws | {"year_effect": continued(draws, self.arrays, draws["numbers"].shape[1], rng)}
        return fitted(longer, draws, usual).replicate(rng)

    @property
    def long_term_years(self) -> int:
        return self.reference_points.average_years

    def hindcast(self, peeled: Fit, rng: np.random.Generator) -> Predictions:
        draws = posterior_draws(peeled) | self.carried_forward(peeled, rng, true_catch(self, peeled))
        if "year_effect" in draws:
            draws["year_effect"] = continued(draws, peeled.model.arrays, draws["numbers"].shape[1], rng)
        rows = self.first_unseen(peeled.model.observations)
        return of_other_indices(peeled.model, draws, self.observations, self.arrays["relative_m"], rows)

    def simulate(self, rng: np.random.Generator, like: Fit | None = None) -> Simulation:
        """Simulate catches at age and indices in the cells where these data have them.

        With `like`, the stock is one posterior draw. Otherwise it comes from the priors, with the level of
        recruitment and any flat catchability as in these data.
        """
        return simulate(self, rng, like)

    def history_of(self, draws: Draws) -> StockHistory:
        return posterior.history_of(self, draws)

    def with_agreed_points(self, fit: Fit, points: Mapping[str, float]) -> Fit:
        """The fit with its status stated against reference points that were agreed elsewhere."""
        return outlook.with_agreed_points(fit, points)

    @property
    def _with_f_groups(self) -> dict[str, Mapping[str, Any]]:
        """`series` with the default groups of F spelled out, which would otherwise follow the data."""
        groups = {name: {"f_groups": ages} for name, ages in self.design.f_groups.items()}
        return {
            name: {**groups.get(name, {}), **self.series.get(name, {})} for name in {**groups, **self.series}
        }

    @cached_property
    def _every_parameter(self) -> dict[str, Parameter]:
        return every_parameter(self.design.labels, self.mean_m, self.recruitment)

    @cached_property
    def _rough_catchability(self) -> dict[str, float]:
        names, log_q = (
            element_names("catchability", self._every_parameter["catchability"]),
            self.rough_stock["log_q"],
        )
        return {
            name: float(np.exp(log_q[self.arrays["q_of"] == each].mean())) for each, name in enumerate(names)
        }

    @cached_property
    def _centred(self) -> Graph:
        every, rough, arrays = self._every_parameter, self.rough_stock, self.arrays
        graph = (
            self.coordinates().applied_to(self.definition()).with_priors(every, every | self.resolved_priors)
        )
        medians = self._disperse(np.random.default_rng(0), self._rough_catchability, spread=0)
        start = {
            name: medians.get(f"{name}_free", np.zeros(0 if each.dim else ())) for name, each in every.items()
        }
        start |= {f"{name}_shape": np.zeros(len(arrays[f"{name}_shapes"])) for name in SHAPED}
        about_series = rough["log_q"] - np.log(list(self._rough_catchability.values()))[arrays["q_of"]]
        start["q_shape"] = np.linalg.lstsq(arrays["q_shapes"].T, about_series)[0]
        start |= {"log_median_recruits": np.zeros(()), "f_offset": rough["f_offset"]}
        states, terms = rough["states"], residuals(arrays)
        if self._earlier is not None:
            start, states = self._earlier.start(start, states)
        return laplace.centred(laplace.with_plain_states(centred_at(graph, start), states, terms), terms)

    def _draw(
        self, settings: Settings, rng: np.random.Generator, progress: bool | None
    ) -> tuple[Draws, Draws]:
        if settings.is_normal:
            return laplace.normal_draws(self.graph(), settings.chains * settings.draws, rng), {}
        return super()._draw(settings, rng, progress)

    def _predict_anew(self, data: AgeData, draws: Draws, rng: np.random.Generator) -> Predictions:
        seen = collect(data, self.fbar_weights, catch_series(data), data.precisions)
        return of_other_indices(self, draws, seen, self.arrays["relative_m"], seen.is_index)

    def _derive(self, draws: Draws, rng: np.random.Generator) -> Groups:
        # The sampler also gives the parameters that this model lacks.
        draws = {k: v for k, v in draws.items() if k in self.parameters() or k not in self._every_parameter}
        return posterior.groups_of(self, draws, rng, self._earlier.long_run if self._earlier else None)
