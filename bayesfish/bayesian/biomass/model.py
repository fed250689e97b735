"""What the models of a stock's total biomass have in common."""

import copy
from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property, partial
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr

from bayesfish.bayesian.base.assessment import Assessment, Predictions, ProcessErrors
from bayesfish.bayesian.base.coordinates import log_prior_moments
from bayesfish.bayesian.base.fit_draws import posterior_draws
from bayesfish.bayesian.base.model import Draws, Groups, Simulation
from bayesfish.bayesian.biomass.coordinates import Geometry, by_modes
from bayesfish.bayesian.biomass.index_design import (
    Breaks,
    Timing,
    breaks_within,
    checked_breaks,
    checked_timing,
    is_year,
    split_at_breaks,
)
from bayesfish.bayesian.biomass.indices import (
    catchability_labels,
    index_data,
    index_parameters,
    index_positions,
    index_table,
    predict_indices,
)
from bayesfish.bayesian.biomass.messages import biomass_notes, biomass_warnings
from bayesfish.bayesian.biomass.process_errors import process_errors
from bayesfish.bayesian.biomass.reference import Reference
from bayesfish.bayesian.biomass.simulation import hindcast, simulate, stocks_from_priors
from bayesfish.bayesian.biomass.state_space import Growth, Values
from bayesfish.bayesian.biomass.stretches import NO_CLIFF, find_cliff
from bayesfish.dynamics.biomass import ErrorMemory
from bayesfish.dynamics.population import FittedPopulation
from bayesfish.errors import InputError
from bayesfish.inference.coordinates import Coordinates
from bayesfish.inference.definition import Definition
from bayesfish.inference.fit import Fit
from bayesfish.inference.graph import Graph
from bayesfish.inference.parameter import Parameter, element_names, normalise_priors
from bayesfish.inference.priors import Fixed, LogNormal, Prior, Range
from bayesfish.inference.sampler import Settings, sample
from bayesfish.inference.summary import Quantity
from bayesfish.inputs.account import Account
from bayesfish.inputs.stock import Stock, read_stock

MIN_YEARS = 5


@dataclass(frozen=True, eq=False)
class BiomassModel(Assessment):
    """A state-space model of biomass, with lognormal process error, fitted to catches and indices.

    A subclass gives its `readable` PyMC model, its `growth` and its `geometry`, all at module level; and
    their parameters, reference points and projection. `growth` has years on the first axis, and its value
    for a year may depend on the last `memory` years. A change of productivity scales the parameter that
    `productive` names.
    """

    # Small steps cost little here, and keep weakly informed stocks from diverging.
    settings = Settings(draws=2000, tune=400, target_accept=0.98, weak_correlations=True, thin_below=60)
    yearly_settings = Settings(draws=150, tune=60, chains=2, target_accept=0.85, low_rank=False, max_depth=6)
    status_quantities = ("b_over_bmsy", "f_over_fmsy")
    readable: ClassVar[Callable[..., None]]
    growth: ClassVar[Growth]
    geometry: ClassVar[Geometry]
    productive: ClassVar[str]

    stock: Stock | Any  # or what `read_stock` takes
    _: KW_ONLY
    catch_sd: float = 0.0
    depletion_year: int | None = None
    index_timing: Timing | None = None
    catchability_breaks: Breaks | None = None
    autocorrelation: bool = False
    productivity_change: int | None = None

    def __post_init__(self) -> None:
        stock = self.stock if isinstance(self.stock, Stock) else read_stock(self.stock)
        self._set(stock=stock, name=self.name or stock.name, priors=normalise_priors(self.priors))
        if len(stock.catch) < MIN_YEARS:
            raise InputError(
                f"The model needs {MIN_YEARS} years of catches or more, and has {len(stock.catch)}."
            )
        if not (isinstance(self.catch_sd, Real) and 0 <= self.catch_sd <= 1):
            raise InputError(
                f"`catch_sd` is a log-scale sd from 0 to 1, not {self.catch_sd!r}. Write 10% as 0.1."
            )
        self._set(
            index_timing=checked_timing(stock, self.index_timing) or None,
            catchability_breaks=checked_breaks(stock, self.catchability_breaks) or None,
        )
        self._check_changes()
        super().__post_init__()
        self._check_depletion()

    # What a subclass supplies.

    @abstractmethod
    def _dynamics_parameters(self) -> dict[str, Parameter]:
        """The parameters of `growth` other than K."""

    @abstractmethod
    def _reference_points(self, draws: Draws) -> Draws:
        """``msy``, ``bmsy`` and ``fmsy`` per draw."""

    @abstractmethod
    def population_of(self, draws: Draws) -> FittedPopulation:
        """The stock to project, from the parameters and ``biomass`` and ``catch`` (draws, years)."""

    @abstractmethod
    def _guess(self) -> Mapping[str, float]:
        """Parameter values from the classical estimates, as far as there are any."""

    @property
    def constants(self) -> dict[str, Any]:
        """Settings that `growth` finds among the parameters. They are compiled in."""
        return {}

    @property
    def memory(self) -> int:
        """How many years of the past `growth` reads."""
        return 1

    # The model.

    @property
    def status_year(self) -> int:
        return int(self.stock.catch.index[-1])

    def parameters(self) -> dict[str, Parameter]:
        capacity = LogNormal(median=8 * self.stock.catch.max(), log_sd=1.0)
        parameters = {
            "K": Parameter(capacity, "Carrying capacity", self.stock.unit),
            **self._dynamics_parameters(),
            "initial_depletion": Parameter(LogNormal(median=0.9, log_sd=0.25), "B/K of the first year"),
            "process_sd": Parameter(LogNormal(median=0.07, log_sd=0.5), "Process sd of log biomass"),
        }
        if self.autocorrelation:
            parameters["process_rho"] = Parameter(
                Range(lower=-0.6, upper=0.9),
                "Correlation of successive process errors",
                support="correlation",
            )
        if year := self.productivity_change:
            meaning = f"{self.productive} from {year}, over that before"
            parameters["productivity_ratio"] = Parameter(LogNormal(median=1, log_sd=0.5), meaning)
        parameters |= index_parameters(self.stock, self.catchability_breaks or {})
        if "depletion" in self.priors:
            parameters["depletion"] = Parameter(None, f"B/K in {self.depletion_year or self.status_year}")
        return parameters

    def quantities(self) -> dict[str, Quantity]:
        unit = self.stock.unit
        return {
            "b_over_bmsy": Quantity("B/Bmsy"),
            "f_over_fmsy": Quantity("F/Fmsy"),
            "msy": Quantity("Maximum sustainable yield", unit),
            "bmsy": Quantity("Biomass at MSY", unit),
            "fmsy": Quantity("F at MSY", "per year"),
            "biomass": Quantity("Biomass", unit),
            "f": Quantity("Fishing mortality", "per year"),
        }

    def account(self) -> Account:
        return self.stock.account

    def notes(self) -> list[str]:
        return [*biomass_notes(self), *self.stock.notes]

    def warnings(self, fit: Fit) -> list[str]:
        return biomass_warnings(fit)

    def population(self, fit: Fit) -> FittedPopulation:
        population = self.population_of(self.draws_of(fit))
        if year := self.productivity_change:
            population.assumptions["Productivity"] += f", as it has been since {year}"
        return population

    def predictions(self, fit: Fit) -> Predictions:
        return predict_indices(self.observations, self.draws_of(fit))

    def catches_and_indices(self) -> Stock:
        return split_at_breaks(self.stock, self.observations) if self.catchability_breaks else self.stock

    def as_fitted(self, fit: Fit) -> Stock:
        if not self.catchability_breaks:
            return self.stock
        table = self.observations
        q = {period: np.median(fit.estimate_draws(f"q[{period}]")) for period in table["period"].unique()}
        joined = table.assign(biomass=table["observed"] / table["period"].map(q))
        joined = joined.pivot(index="year", columns="series", values="biomass")
        return Stock(self.stock.catch, joined, pd.DataFrame(), self.stock.name, self.stock.unit)

    def process_errors(self, fit: Fit) -> ProcessErrors:
        return process_errors(self, self.draws_of(fit))

    def peel(self, years: int) -> Self:
        stock = self.stock.peel(years)
        breaks, change = breaks_within(stock, self.catchability_breaks or {}), self.productivity_change
        lost = _elements(self.stock, self.catchability_breaks or {}) - _elements(stock, breaks)
        if change and change > self.status_year - years:
            change, lost = None, lost | {"productivity_ratio"}
        priors = {
            k: p.prior for k, p in self.resolved_priors.items() if p.prior is not None and k not in lost
        }
        year = self.depletion_year
        if "depletion" in priors and (year or self.status_year) > self.status_year - years + 1:
            # The prior is about a year that the peel has not seen.
            del priors["depletion"]
            year = None
        elif "depletion" in priors:
            year = year or self.status_year
        timed = {k: v for k, v in self._timing.items() if k in map(str, stock.indices.columns)}
        options: dict[str, Any] = {
            "index_timing": timed,
            "catchability_breaks": breaks,
            "productivity_change": change,
        }
        return replace(self, stock=stock, priors=priors, depletion_year=year, **options)

    def with_later_data(self, data: Stock) -> Self:
        year = self.depletion_year or (self.status_year if "depletion" in self.priors else None)
        return replace(self, stock=data, depletion_year=year)

    def after(self, earlier: Fit) -> Self:
        """A peel may lose parameters and lie far from the full fit, so it finds its own start."""
        added = self.status_year - earlier.model.status_year
        if added <= 0:
            return self
        draws = self.draws_of(earlier)
        draws["biomass"] = np.pad(draws["biomass"], ((0, 0), (0, added)), "edge")
        later, medians = copy.copy(self), {name: np.median(draws[name], axis=0) for name in self.parameters()}
        later._set(_classical={}, _rough=medians, _cliff=earlier.model._cliff)
        graph = Assessment.graph(later)
        centred = later._centred_on(draws, graph)
        # The earlier stock may be unable to give the new catch.
        return later if centred.graph() is graph else centred

    def hindcast(self, peeled: Fit, rng: np.random.Generator) -> Predictions:
        return hindcast(self, peeled, rng)

    def priors_sustain_catches(self, rng: np.random.Generator, size: int) -> np.ndarray:
        return np.isfinite(stocks_from_priors(self, rng, size)["biomass"][:, -1])

    def simulate(self, rng: np.random.Generator, like: Fit | None = None) -> Simulation:
        """Simulate indices of a stock that gave these catches.

        With `like`, the parameters and the biomass path are those of one posterior draw. Otherwise they
        come from the priors, given that the stock survives its catches, as the posterior assumes too.
        """
        return simulate(self, rng, like)

    def definition(self) -> Definition:
        table, catch = self.observations, self.stock.catch
        data = xr.Dataset(
            {
                "reported_catch": ("catch_year", catch.to_numpy(dtype=float)),
                "observed_indices": ("observation", table["observed"].to_numpy()),
                "index_se": ("observation", table["se"].to_numpy()),
            },
            {"catch_year": catch.index.to_numpy(), "year": self.stock.indices.index.to_numpy()},
        )
        constants = {
            **index_positions(table),
            **({"has_changed": self.has_changed[:-1]} if self.productivity_change else {}),
            "catch_sd": float(self.catch_sd),
            "depletion_step": int((self.depletion_year or self.status_year) - catch.index[0]),
        }
        options = {"catch_error": self.catch_sd > 0, **self.constants}
        expected = ("log_expected_index",) if len(table) else ()
        return Definition(type(self).readable, data, constants, options, expected)

    def coordinates(self) -> Coordinates:
        labels = catchability_labels(self.stock, self.catchability_breaks or {})
        data = index_data(self.observations, [self.resolved_priors[f"q[{label}]"] for label in labels])
        options = {
            "growth": type(self).growth,
            "geometry": self.geometry,
            "memory": self.memory,
            "constants": self.constants,
            "depletion_is_last": self.depletion_year == self.status_year + 1,
        }
        data["log_catch"] = np.log(np.maximum(self.stock.catch.to_numpy(), 1e-300))
        return Coordinates(by_modes, data | self._cliff, options)

    @cached_property
    def _cliff(self) -> dict[str, Any]:
        # Under a narrow prior, the steps in K are small enough already.
        prior, catch = self.resolved_priors["K"], self.stock.catch.to_numpy()
        is_wide = prior.is_estimated and log_prior_moments(prior)[1] < 0.25**-2
        if not (self.geometry.msy_over_k and is_wide and catch.any()):
            return NO_CLIFF
        values = self.values_of(self.draw_priors(np.random.default_rng(0), 100))
        return find_cliff(type(self).growth, self.geometry.msy_over_k, values, catch, self.memory)

    def stand_ins(self) -> Mapping[str, Prior]:
        """A flat q is drawn around the one that puts the mean of its index at half the prior's K."""
        means = np.exp(np.log(self.catches_and_indices().indices).mean())
        biomass = self.resolved_priors["K"].median / 2
        return {f"q[{name}]": LogNormal(median=mean / biomass, log_sd=1) for name, mean in means.items()}

    def graph(self) -> Graph:
        return self._reference.graph

    def start(self, rng: np.random.Generator) -> Mapping[str, Any]:
        # Part of the way from the peak to the classical estimate, which may not survive the catches.
        dispersed, peak, share = (
            self._disperse(rng, self._rough, spread=0.4),
            self._reference.peak,
            rng.uniform(),
        )
        start = {
            name: peak[name] + (1 - share**2) * (value - peak[name])
            for name, value in dispersed.items()
            if name in peak
        }
        return self._reference.start(start, rng)

    @cached_property
    def _rough(self) -> Mapping[str, Any]:
        return self._guess()

    @cached_property
    def _reference(self) -> Reference:
        start = self._disperse(np.random.default_rng(0), {}, spread=0)
        return Reference.at_peak(super().graph(), start, self._depletion_moments)

    @property
    def _depletion_moments(self) -> tuple[float, float]:
        return log_prior_moments(self.resolved_priors["depletion"]) if "depletion" in self.priors else (0, 0)

    def _draw(
        self, settings: Settings, rng: np.random.Generator, progress: bool | None
    ) -> tuple[Draws, Draws]:
        model = self
        if self._reference.is_at_peak:
            # The peak may lie far from the bulk of the posterior, which a short run finds.
            pilot = replace(
                settings,
                draws=75,
                tune=125,
                target_accept=0.85,
                max_depth=6,
                low_rank=False,
                weak_correlations=False,
                thin_below=0,
            )
            draws = sample(self.graph(), self.start, pilot, rng, progress=False)[0]
            model = self._centred_on(draws, self.graph())
        return sample(model.graph(), model.start, settings, rng, progress)

    def _tuned_to(self, fit: Fit) -> Self:
        return self._centred_on(self.draws_of(fit), self.graph())

    def _centred_on(self, draws: Draws, graph: Graph) -> Self:
        # An error of the linearisation counts in process sds, so the draws with a small one weigh most.
        mean = partial(np.average, axis=0, weights=draws["process_sd"] ** -2)
        centre = {
            f"{name}_free": np.where(
                graph.data[f"{name}_prior_is_fixed"], 0, mean(each.coordinate(draws[name]))
            )
            for name, each in self.parameters().items()
        }
        centre["log_depletion"] = mean(np.log(draws["biomass"] / draws["K"][:, None]))
        centred = copy.copy(self)
        centred._set(_reference=Reference.around(graph, centre, self._depletion_moments))
        return centred

    def _derive(self, draws: Draws, rng: np.random.Generator) -> Groups:
        catch = self.stock.catch
        draws = {"catch": catch.to_numpy()[None], **draws}
        dims = {len(catch) + 1: "year", len(catch): "catch_year"}
        states = self.states(draws) | ({"catch": draws["catch"]} if self.catch_sd else {})
        posterior = {k: (["sample", *(dims[n] for n in v.shape[1:])], v) for k, v in states.items()}
        years = {"year": self.stock.indices.index.to_numpy(), "catch_year": catch.index.to_numpy()}
        return {
            "posterior": xr.Dataset(posterior, years),
            "constant_data": xr.Dataset(
                {"catch": ("catch_year", catch.to_numpy(copy=True))}, {"catch_year": years["catch_year"]}
            ),
            **predict_indices(self.observations, draws).groups(),
        }

    def states(self, draws: Draws) -> Draws:
        """Today's reference points, and the biomass and F beside the points of their own year."""
        by_year, biomass = self.points_by_year(draws), draws["biomass"]
        f = draws["catch"] / biomass[:, :-1]
        relative = {"b_over_bmsy": biomass / by_year["bmsy"], "f_over_fmsy": f / by_year["fmsy"][:, :-1]}
        return {**{name: by_year[name][:, -1] for name in by_year}, **relative, "biomass": biomass, "f": f}

    def points_by_year(self, draws: Draws) -> Draws:
        """The reference points under the productivity of each year, of shape (draws, years)."""
        before = self._reference_points(draws)
        after = self._reference_points(self.current(draws)) if self.productivity_change else before
        return {
            name: np.where(self.has_changed, after[name][:, None], before[name][:, None]) for name in before
        }

    def current(self, draws: Draws) -> Draws:
        """The draws, with the productivity of the last years."""
        return draws | {self.productive: draws[self.productive] * draws.get("productivity_ratio", 1)}

    def values_of(self, draws: Draws) -> Values:
        """What `growth` reads, for paths of shape (years, draws)."""
        changed = {"has_changed": self.has_changed[:-1, None]} if self.productivity_change else {}
        return draws | self.constants | changed

    @property
    def has_changed(self) -> np.ndarray:
        """For each year, that after the last catch included, 1 from the change of productivity on."""
        return 1.0 * (self.stock.indices.index.to_numpy() >= (self.productivity_change or np.inf))

    def _future(self, draws: Draws) -> dict[str, Any]:
        """The arguments that every kind of population takes."""
        future = {
            "process_sd": draws["process_sd"],
            "first_year": self.status_year + 1,
            "last_catch": float(self.stock.catch.iloc[-1]),
            "unit": self.stock.unit,
        }
        if self.autocorrelation:
            future["memory"] = ErrorMemory(draws["process_rho"], process_errors(self, draws).errors[:, -1])
        return future

    @staticmethod
    def draws_of(fit: Fit) -> Draws:
        """The posterior, with the ``catch`` of each draw."""
        draws = posterior_draws(fit)
        return {"catch": np.broadcast_to(fit.model.stock.catch.to_numpy(), draws["f"].shape), **draws}

    @cached_property
    def observations(self) -> pd.DataFrame:
        """A row per index value, in the order of the dimension ``observation``."""
        return index_table(self.stock, self._timing, self.catchability_breaks or {})

    @property
    def _timing(self) -> Mapping[str, float]:
        return checked_timing(self.stock, self.index_timing)

    def _check_changes(self) -> None:
        years, change = self.stock.catch.index, self.productivity_change
        if not isinstance(self.autocorrelation, bool | np.bool_):
            raise InputError(
                f"`autocorrelation` is true or false, not {self.autocorrelation!r}. To set the correlation, "
                "give the prior `process_rho` too."
            )
        if change is not None and not (is_year(change) and change in years[1:]):
            raise InputError(
                f"`productivity_change` is the first year of the new productivity, in "
                f"{years[1]}-{years[-1]}, "
                f"not {change!r}."
            )
        self._set(autocorrelation=bool(self.autocorrelation), productivity_change=change and int(change))
        for prior, option in {
            "process_rho": "autocorrelation",
            "productivity_ratio": "productivity_change",
        }.items():
            if prior in self.priors and not getattr(self, option):
                raise InputError(
                    f"A prior on {prior} needs the option `{option}`. Set it, or remove the prior."
                )

    def _check_depletion(self) -> None:
        years = self.stock.indices.index
        if "depletion" not in self.priors:
            if self.stock.indices.empty:
                raise InputError(
                    "There is no index or effort, and catches alone say nothing of the stock's status. Add "
                    "an index, or for a catch-only run give a prior named `depletion` (B/K) and its "
                    "`depletion_year`."
                )
            if self.depletion_year is not None:
                raise InputError(
                    "`depletion_year` is given without a prior named `depletion`. Add the prior."
                )
        elif isinstance(self.priors["depletion"], Fixed):
            raise InputError("`depletion` cannot be fixed. Give it a prior, as narrow as you can defend.")
        elif self.depletion_year is not None and self.depletion_year not in years[1:]:
            raise InputError(
                f"`depletion_year` must lie in {years[1]}-{years[-1]}, not {self.depletion_year!r}. "
                "For the first year, use the prior `initial_depletion`."
            )


def _elements(stock: Stock, breaks: Breaks) -> set[str]:
    """The names of the priors of each index."""
    return {
        each
        for name, parameter in index_parameters(stock, breaks).items()
        for each in element_names(name, parameter)
    }
