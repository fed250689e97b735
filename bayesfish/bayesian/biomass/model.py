"""What the models of a stock's total biomass have in common."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr

from bayesfish.bayesian.base.assessment import Assessment, Predictions, ProcessErrors
from bayesfish.bayesian.base.coordinates import log_prior_moments
from bayesfish.bayesian.base.fit_draws import posterior_draws
from bayesfish.bayesian.base.model import Draws, Groups, Simulation
from bayesfish.bayesian.biomass.coordinates import Floor, by_modes
from bayesfish.bayesian.biomass.indices import (
    index_data,
    index_parameters,
    index_table,
    predict_indices,
)
from bayesfish.bayesian.biomass.messages import biomass_warnings
from bayesfish.bayesian.biomass.process_errors import process_errors
from bayesfish.bayesian.biomass.reference import Reference
from bayesfish.bayesian.biomass.simulation import hindcast, simulate, stocks_from_priors
from bayesfish.bayesian.biomass.state_space import Growth
from bayesfish.dynamics.population import Population
from bayesfish.errors import InputError
from bayesfish.inference.coordinates import Coordinates
from bayesfish.inference.definition import Definition
from bayesfish.inference.fit import Fit
from bayesfish.inference.graph import Graph
from bayesfish.inference.parameter import Parameter, normalise_priors
from bayesfish.inference.priors import Fixed, LogNormal, Prior
from bayesfish.inference.sampler import Settings
from bayesfish.inference.summary import Quantity
from bayesfish.inputs.account import Account
from bayesfish.inputs.stock import Stock, read_stock

MIN_YEARS = 5


@dataclass(frozen=True, eq=False)
class BiomassModel(Assessment):
    """A state-space model of biomass, with lognormal process error, fitted to catches and indices.

    A subclass gives its `readable` PyMC model, its `growth` and `floor`, all module-level functions; and
    their parameters, reference points and projection. `growth` has years on the first axis, and its value
    for a year may depend on the last `memory` years.
    """

    # Small steps cost little here, and keep weakly informed stocks from diverging.
    settings = Settings(draws=2000, tune=400, target_accept=0.95, weak_correlations=True, thin_below=60)
    status_quantities = ("b_over_bmsy", "f_over_fmsy")
    readable: ClassVar[Callable[..., None]]
    growth: ClassVar[Growth]
    floor: ClassVar[Floor]

    stock: Stock | Any  # or what `read_stock` takes
    _: KW_ONLY
    catch_sd: float = 0.0
    depletion_year: int | None = None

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
    def population_of(self, draws: Draws) -> Population:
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
            **index_parameters(self.stock),
        }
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
        years = self.observations["year"]
        last_index = f"the last index year is {years.max()}" if len(years) else "there is no index"
        return [f"The last catch year is {self.status_year}, and {last_index}.", *self.stock.notes]

    def warnings(self, fit: Fit) -> list[str]:
        return biomass_warnings(fit)

    def population(self, fit: Fit) -> Population:
        return self.population_of(self.draws_of(fit))

    def predictions(self, fit: Fit) -> Predictions:
        return predict_indices(self.observations, self.draws_of(fit))

    def catches_and_indices(self) -> Stock:
        return self.stock

    def process_errors(self, fit: Fit) -> ProcessErrors:
        return process_errors(self, self.draws_of(fit))

    def peel(self, years: int) -> Self:
        stock = self.stock.peel(years)
        lost = {
            f"{name}[{index}]"
            for name in ("q", "index_sd")
            for index in self.stock.indices
            if index not in stock.indices
        }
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
        return replace(self, stock=stock, priors=priors, depletion_year=year)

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
            "index_number": table["index"].to_numpy(),
            "index_step": table["step"].to_numpy(),
            "catch_sd": float(self.catch_sd),
            "depletion_step": int((self.depletion_year or self.status_year) - catch.index[0]),
        }
        options = {"catch_error": self.catch_sd > 0, **self.constants}
        expected = ("log_expected_index",) if len(table) else ()
        return Definition(type(self).readable, data, constants, options, expected)

    def coordinates(self) -> Coordinates:
        data = index_data(
            self.observations, [self.resolved_priors[f"q[{name}]"] for name in self.stock.indices]
        )
        options = {"growth": type(self).growth, "floor": type(self).floor, "memory": self.memory}
        return Coordinates(by_modes, data, options | {"constants": self.constants})

    def stand_ins(self) -> Mapping[str, Prior]:
        """A flat q is drawn around the one that puts the mean of its index at half the prior's K."""
        means = np.exp(np.log(self.stock.indices.astype(float)).mean())
        biomass = self.resolved_priors["K"].median / 2
        return {f"q[{name}]": LogNormal(median=mean / biomass, log_sd=1) for name, mean in means.items()}

    def graph(self) -> Graph:
        return self._reference.graph

    def start(self, rng: np.random.Generator) -> Mapping[str, Any]:
        # Part of the way from the peak to the classical estimate, which may not survive the catches.
        dispersed, peak, share = (
            self._disperse(rng, self._guess(), spread=0.4),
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
    def _reference(self) -> Reference:
        start = self._disperse(np.random.default_rng(0), {}, spread=0)
        return Reference.at_peak(super().graph(), start, self._depletion_moments)

    @property
    def _depletion_moments(self) -> tuple[float, float]:
        return log_prior_moments(self.resolved_priors["depletion"]) if "depletion" in self.priors else (0, 0)

    def _tuned_to(self, fit: Fit) -> Self:
        medians = {name: np.median(draws, axis=0) for name, draws in self.draws_of(fit).items()}
        centre = self._disperse(np.random.default_rng(0), medians, spread=0)
        centre["log_depletion"] = np.log(medians["biomass"] / medians["K"])
        tuned = replace(self)
        tuned._set(_reference=Reference.around(self.graph(), centre, self._depletion_moments))
        return tuned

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
        """The reference points, and the biomass and F beside them."""
        points, biomass = self._reference_points(draws), draws["biomass"]
        f = draws["catch"] / biomass[:, :-1]
        relative = {
            "b_over_bmsy": biomass / points["bmsy"][:, None],
            "f_over_fmsy": f / points["fmsy"][:, None],
        }
        return {**points, **relative, "biomass": biomass, "f": f}

    @staticmethod
    def draws_of(fit: Fit) -> Draws:
        """The posterior, with the ``catch`` of each draw."""
        draws = posterior_draws(fit)
        return {"catch": np.broadcast_to(fit.model.stock.catch.to_numpy(), draws["f"].shape), **draws}

    @cached_property
    def observations(self) -> pd.DataFrame:
        """A row per index value, in the order of the dimension ``observation``."""
        return index_table(self.stock)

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
