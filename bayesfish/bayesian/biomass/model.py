"""What the models of a stock's total biomass have in common."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
import xarray as xr

from bayesfish.bayesian.base.assessment import Assessment, Predictions
from bayesfish.bayesian.base.model import PRIOR_DECIDES, Draws, Groups, Simulation
from bayesfish.bayesian.biomass import coordinates as biomass_posterior
from bayesfish.bayesian.biomass import simulation as biomass_simulation
from bayesfish.bayesian.biomass.coordinates import Floor, Growth
from bayesfish.bayesian.biomass.indices import (
    index_data,
    index_parameters,
    index_table,
    log_prior_moments,
    predict_indices,
)
from bayesfish.bayesian.biomass.reference import Reference
from bayesfish.dynamics.population import Population
from bayesfish.errors import InputError
from bayesfish.inference.fit import Fit
from bayesfish.inference.graph import Graph
from bayesfish.inference.parameter import Parameter, normalise_priors
from bayesfish.inference.priors import Fixed, LogNormal
from bayesfish.inference.sampler import Settings
from bayesfish.inference.summary import Quantity
from bayesfish.inputs.account import Account
from bayesfish.inputs.stock import Stock, read_stock

MIN_YEARS = 5
_INDICES_ADD_LITTLE = 0.7


@dataclass(frozen=True, eq=False)
class BiomassModel(Assessment):
    """A state-space model of biomass, with lognormal process error, fitted to catches and indices.

    A subclass gives the dynamics (`growth`, `floor`, `_dynamics_parameters`), their reference points and
    their projection. `growth` and `floor` are module-level functions. `growth` has years on the first axis,
    and its value for a year may depend on the last `_memory` years.
    """

    # Small steps cost little here, and keep weakly informed stocks from diverging.
    settings = Settings(draws=2000, tune=400, target_accept=0.95, weak_correlations=True, thin_below=60)
    status_quantities = ("b_over_bmsy", "f_over_fmsy")
    growth: ClassVar[Growth]
    floor: ClassVar[Floor]

    stock: Stock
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
    def _population(self, draws: Draws) -> Population:
        """The stock to project, from the parameters and ``biomass`` and ``catch`` (draws, years)."""

    @abstractmethod
    def _guess(self) -> Mapping[str, float]:
        """Parameter values from the classical estimates, as far as there are any."""

    @property
    def _constants(self) -> dict[str, Any]:
        """Settings that `growth` finds among the parameters. They are compiled in."""
        return {}

    @property
    def _memory(self) -> int:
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
        years = self._observations["year"]
        last_index = f"the last index year is {years.max()}" if len(years) else "there is no index"
        return [f"The last catch year is {self.status_year}, and {last_index}.", *self.stock.notes]

    def warnings(self, fit: Fit) -> list[str]:
        if self.stock.indices.empty:
            return [
                "This is a catch-only run. With no index, the stock's status and the advice rest on the "
                "priors, above all that on depletion, and are only as good as they are."
            ]
        weight = fit.prior_weight("K")
        if weight > PRIOR_DECIDES:
            finding = f"the posterior keeps {min(weight, 1):.0%} of its variance"
        elif self._variance_left_by_indices(fit) > _INDICES_ADD_LITTLE:
            finding = "the catches rule out a small stock, and the indices add little to that"
        else:
            return []
        return [
            f"The data barely move the prior on K: {finding}. The prior sets the scale of the stock, and "
            "with it MSY and the TAC. Give a prior on K that you can defend, or add an absolute estimate of "
            "biomass."
        ]

    def _variance_left_by_indices(self, fit: Fit) -> float:
        """Posterior variance of log K, over that among the prior's stocks that survive the catches."""
        rng = np.random.default_rng(fit.seed)
        stocks = biomass_simulation.stocks_from_priors(self, rng, 2000)
        survivors = np.log(stocks["K"][np.isfinite(stocks["biomass"][:, -1])])
        return np.log(fit.draws("K")).var() / survivors.var() if len(survivors) >= 50 else 0.0

    def population(self, fit: Fit) -> Population:
        return self._population(self._draws_of(fit))

    def predictions(self, fit: Fit) -> Predictions:
        return predict_indices(self._observations, self._draws_of(fit))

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
        return biomass_simulation.hindcast(self, peeled, rng)

    def priors_sustain_catches(self, rng: np.random.Generator, size: int) -> np.ndarray:
        return np.isfinite(biomass_simulation.stocks_from_priors(self, rng, size)["biomass"][:, -1])

    def simulate(self, rng: np.random.Generator, like: Fit | None = None) -> Simulation:
        """Simulate indices of a stock that gave these catches.

        With `like`, the parameters and the biomass path are those of one posterior draw. Otherwise they
        come from the priors, given that the stock survives its catches, as the posterior assumes too.
        """
        return biomass_simulation.simulate(self, rng, like)

    def _graph(self) -> Graph:
        return self._reference.graph

    def _start(self, rng: np.random.Generator) -> Mapping[str, Any]:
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
        priors = self.resolved_priors
        data = {
            "reported_catch": self.stock.catch.to_numpy(),
            "catch_sd": float(self.catch_sd),
            "depletion_step": int((self.depletion_year or self.status_year) - self.stock.catch.index[0]),
            **index_data(self._observations, [priors[f"q[{name}]"] for name in self.stock.indices]),
        }
        options = {
            "growth": type(self).growth,
            "floor": type(self).floor,
            "constants": self._constants,
            "catch_error": self.catch_sd > 0,
        }
        graph = self._with_priors(Graph(biomass_posterior.define, data, options))
        start = self._disperse(np.random.default_rng(0), {}, spread=0)
        return Reference.at_peak(graph, start, self._depletion_moments)

    @property
    def _depletion_moments(self) -> tuple[float, float]:
        return log_prior_moments(self.resolved_priors["depletion"]) if "depletion" in self.priors else (0, 0)

    def _tuned_to(self, fit: Fit) -> Self:
        medians = {name: np.median(draws, axis=0) for name, draws in self._draws_of(fit).items()}
        centre = self._disperse(np.random.default_rng(0), medians, spread=0)
        centre["log_depletion"] = np.log(medians["biomass"] / medians["K"])
        tuned = replace(self)
        tuned._set(_reference=Reference.around(self._graph(), centre, self._depletion_moments))
        return tuned

    def _derive(self, draws: Draws, rng: np.random.Generator) -> Groups:
        catch = self.stock.catch
        draws = {"catch": catch.to_numpy()[None], **draws}
        draws["biomass"] = draws["K"][:, None] * np.exp(draws["log_depletion"])
        dims = {len(catch) + 1: "year", len(catch): "catch_year"}
        states = self._states(draws) | ({"catch": draws["catch"]} if self.catch_sd else {})
        posterior = {k: (["sample", *(dims[n] for n in v.shape[1:])], v) for k, v in states.items()}
        years = {"year": self.stock.indices.index.to_numpy(), "catch_year": catch.index.to_numpy()}
        return {
            "posterior": xr.Dataset(posterior, years),
            "constant_data": xr.Dataset(
                {"catch": ("catch_year", catch.to_numpy(copy=True))}, {"catch_year": years["catch_year"]}
            ),
            **predict_indices(self._observations, draws).groups(),
        }

    def _states(self, draws: Draws) -> Draws:
        points, biomass = self._reference_points(draws), draws["biomass"]
        f = draws["catch"] / biomass[:, :-1]
        relative = {
            "b_over_bmsy": biomass / points["bmsy"][:, None],
            "f_over_fmsy": f / points["fmsy"][:, None],
        }
        return {**points, **relative, "biomass": biomass, "f": f}

    @staticmethod
    def _draws_of(fit: Fit) -> Draws:
        draws = {str(name): fit.draws(name) for name in fit.idata["posterior"].data_vars}
        return {"catch": np.broadcast_to(fit.model.stock.catch.to_numpy(), draws["f"].shape), **draws}

    @cached_property
    def _observations(self) -> pd.DataFrame:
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
