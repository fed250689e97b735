"""The Bayesian depletion model."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import scipy
import xarray as xr

from bayesfish.bayesian.base.fit_draws import one_draw
from bayesfish.bayesian.base.model import Draws, Groups, SampledModel, Simulation
from bayesfish.bayesian.biomass.indices import log_prior_moments
from bayesfish.bayesian.depletion import pymc_model as depletion_posterior
from bayesfish.bayesian.depletion.pymc_model import (
    errors,
    exposure,
    implied_q,
    least_stock,
    log_likelihoods,
    stock_path,
    turnover,
)
from bayesfish.classical import depletion as classical
from bayesfish.classical.arguments import finite
from bayesfish.classical.estimate import Estimate, Failure, attempt
from bayesfish.equations.depletion import stock_after_removals
from bayesfish.errors import InputError, check_choice
from bayesfish.inference.fit import Fit
from bayesfish.inference.graph import Graph
from bayesfish.inference.parameter import Parameter, normalise_priors
from bayesfish.inference.priors import Fixed, LogNormal
from bayesfish.inference.sampler import Settings
from bayesfish.inference.summary import Quantity
from bayesfish.inputs.account import Account
from bayesfish.inputs.numerals import spans
from bayesfish.inputs.records import Records, read_removals
from bayesfish.inputs.table import Source

__all__ = ["Depletion"]

METHODS = ("leslie", "delury", "removal")
# The priors that each kind of recruitment needs.
_RECRUITMENT = {"none": [], "equilibrium": ["m"], "constant": ["recruits"], "proportional": ["recruit_share"]}
_CLEAR_SIGNAL = 20
"""How many times likelier the data must be under the best stock size than under an endless stock."""


@dataclass(frozen=True, eq=False)
class Depletion(SampledModel):
    """Stock size from the fall of the catch rate as the catch mounts up, with constant catchability.

    Parameters
    ----------
    catch
        A table of period, catch and effort (or CPUE): a file or a DataFrame.
    method
        ``"leslie"`` takes the catches as exact, and lets catchability scatter from period to period.
        ``"delury"`` lets effort drive the stock, and takes the scatter as error in the catches.
        ``"removal"`` takes the catches as binomial counts of fish from a closed stock,
        so that a zero is data. The default is ``"leslie"``, unless a removal pass caught nothing.
    recruitment
        ``"none"``; ``"equilibrium"``, which replaces the natural deaths of the starting stock (Chapman 1974);
        ``"constant"``, with a prior on `recruits`; or ``"proportional"``, with one on `recruit_share` (Allen
        1966). Natural mortality acts when there is a prior on `m`, per period.
    first_period, last_period
        The part of the table to use.
    priors
        By name: `n0`, `q`, `index_sd`, and those above.
    name
        Name of the stock.
    """

    kind = "depletion"
    title = "Depletion model"
    settings = Settings(draws=2000, target_accept=0.95)

    catch: Source | Records
    _: KW_ONLY
    method: str = ""
    recruitment: str = "none"
    first_period: int | None = None
    last_period: int | None = None

    def __post_init__(self) -> None:
        check_choice("recruitment", self.recruitment, list(_RECRUITMENT))
        self._set(catch=self.records, priors=normalise_priors(self.priors))
        for name in ("first_period", "last_period"):
            if getattr(self, name) is not None:
                finite(name, getattr(self, name))
        empty_pass = self.records.passes and not self._is_open and self._where("catch == 0 and effort > 0")
        self._set(method=self.method or ("removal" if empty_pass else "leslie"))
        check_choice("method", self.method, METHODS)
        if self.method == "removal":
            self._check_counts()
        if (count := len(self._data["observed"])) < (needed := 2 if self.method == "removal" else 3):
            raise InputError(
                f"The model needs {needed} periods with both catch and effort, and has {count}. "
                "Add periods, or check `first_period` and `last_period`."
            )
        super().__post_init__()
        if missing := [name for name in _RECRUITMENT[self.recruitment] if name not in self.priors]:
            raise InputError(
                f"{self.recruitment.title()} recruitment needs a prior or a value for `{missing[0]}`."
            )
        if isinstance(self.priors.get("n0"), Fixed):
            raise InputError("`n0` is what the model estimates, and cannot be fixed. Give it a prior.")
        if self._gaps and (self._is_open or self.periods.index.name == "year"):
            raise InputError(
                f"The catch is missing for {self._gaps}. Give each a row, with 0 for no fishing."
            )
        if self.method == "delury" and (unknown := self._where("catch > 0 and effort == 0")):
            raise InputError(f'"delury" needs the effort of {unknown}. Give it, or use method = "leslie".')

    @cached_property
    def records(self) -> Records:
        """The table as it was read."""
        return self.catch if isinstance(self.catch, Records) else read_removals(self.catch)

    @cached_property
    def periods(self) -> pd.DataFrame:
        """Catch and effort in the periods that are used."""
        return self.records.frame.loc[self.first_period : self.last_period]

    def parameters(self) -> dict[str, Parameter]:
        unit, size = self.records.unit, LogNormal(median=3 * self.periods["catch"].sum(), log_sd=1.5)
        parameters = {
            "n0": Parameter(size, "Stock at the start", unit),
            "q": Parameter(None, "Catchability", "per unit of effort"),
            "index_sd": Parameter(LogNormal(median=0.2, log_sd=0.75), "Sd of the log catch rate"),
        }
        if self.method == "removal":
            del parameters["index_sd"]
        optional = {
            "m": Parameter(None, "Natural mortality", "per period"),
            "recruits": Parameter(None, "Recruits per period", unit),
            "recruit_share": Parameter(None, "Share of recruits in the stock", support="proportion"),
        }
        wanted = _RECRUITMENT[self.recruitment] + (["m"] if {"m", "M"} & set(self.priors) else [])
        return parameters | {name: each for name, each in optional.items() if name in wanted}

    def quantities(self) -> dict[str, Quantity]:
        unit = self.records.unit
        return {
            "n0": Quantity("Stock at the start", unit),
            "q": Quantity("Catchability", "per unit of effort"),
            "n_end": Quantity("Stock after the last period", unit),
            "depletion": Quantity("Stock after the last period over that at the start"),
            "stock": Quantity("Stock", unit, in_summary=False),
        }

    def account(self) -> Account:
        return self.records.account

    def notes(self) -> list[str]:
        unknown = self._where("catch > 0 and effort == 0")
        note = f"There is no effort for {unknown}: the catch is removed, but gives no catch rate."
        counts = ["The catches are taken as counts of fish, each as likely to be caught as any other."]
        return [*self.records.notes, *([note] if unknown else []), *counts * (self.method == "removal")]

    def warnings(self, fit: Fit) -> list[str]:
        found, values = [], _columns(fit)
        largest = values["n0"][:, 0] >= np.quantile(values["n0"], 0.975)
        if not self.shows_depletion(fit):
            lower = float(f"{np.quantile(values['n0'], 0.025):.3g}")
            found.append(
                f"The catch rate shows no clear depletion, so only a lower bound on the stock is known: "
                f"about {lower:,.15g} at the start. The median and the upper end rest on the priors."
            )
        elif self._gain_over_endless({name: each[largest] for name, each in values.items()}) < 1:
            found.append(
                "The data barely rule out a huge stock: the prior on n0 sets the interval's upper end."
            )
        found += self._count_misfit(values) if self.method == "removal" else self._rate_misfit(values)
        if self._gaps:
            found.append(
                f"The table has no row for {self._gaps}. Any catch taken then is missing from the stock."
            )
        return found

    def _rate_misfit(self, values: Draws) -> list[str]:
        found = []
        if np.mean(values["n0"][:, 0] < least_stock(values, self._data)) > 0.5:
            found.append('The fitted stock is too small to have yielded the catches. Use method = "leslie".')
        residuals = np.median(errors(self.method, values, self._data)[0], axis=0)
        if residuals[1:] @ residuals[:-1] > 2 / np.sqrt(len(residuals)) * residuals @ residuals:
            found.append(
                "The residuals run in streaks, so catchability changed or fish came and went. The estimates "
                "may be biased and the intervals are too narrow. Fit a span with a steady fall."
            )
        if empty := self._where("catch == 0 and effort > 0"):
            found.append(
                f"Nothing was caught in {empty}, which gives no log catch rate; the stock may be overstated. "
                'For counts of fish, use method = "removal".'
            )
        return found

    def _count_misfit(self, values: Draws) -> list[str]:
        """Pearson's test at the best draw, with two degrees of freedom spent on n0 and q."""
        stock, catch, f = exposure(values, self._data)
        expected = -stock * np.expm1(-f)
        misfit = ((catch - expected) ** 2 / (expected * np.exp(-f) + 1e-12)).sum(axis=1).min()
        if len(catch) == 2 or scipy.stats.chi2.sf(misfit, len(catch) - 2) > 0.01:
            return []
        return [
            "The catches scatter more than counts with one catchability would, so the intervals are too "
            'narrow. Use method = "leslie".'
        ]

    def _check_counts(self) -> None:
        if (self.periods["catch"] % 1).any() or not self.periods["catch"].any():
            raise InputError('"removal" needs whole numbers of fish, and at least one. Check the catches.')
        if self._is_open:
            raise InputError(
                '"removal" is for a closed stock. Use method = "leslie" with `m` or recruitment.'
            )

    def shows_depletion(self, fit: Fit) -> bool:
        """Whether the data, apart from any prior on n0 or q, set an upper bound on the stock."""
        regression = next(iter(self.classical().values()), None)
        # A few passes leave a regression no power, while counts carry their own error.
        is_flat = isinstance(regression, Failure) and classical.NO_DEPLETION in regression.reason
        if is_flat and self.method != "removal":
            return False
        return self._gain_over_endless(_columns(fit)) > np.log(_CLEAR_SIGNAL)

    def expected_rates(self, fit: Fit) -> np.ndarray:
        """Median catch per unit of effort in each period that has effort, per draw."""
        fished = self._data["effort"] > 0
        effort = self._data["effort"][fished]
        return -fit.draws("stock")[:, fished] * np.expm1(-fit.draws("q")[:, None] * effort) / effort

    def simulate(self, rng: np.random.Generator, like: Fit | None = None) -> Simulation:
        """Simulate the catches that these efforts take. From the priors, q needs a prior of its own."""
        if like is None and "q" not in self.priors:
            raise InputError("To simulate from the priors, give `q` a prior.")
        truth, effort = one_draw(self, rng, like), self._data["effort"]
        if self.method == "removal":
            stock = np.full(len(effort) + 1, np.floor(truth["n0"]))
            for period, survival in enumerate(np.exp(-truth["q"] * effort)):
                stock[period + 1] = rng.binomial(int(stock[period]), survival)
            catch, stock = -np.diff(stock), stock + truth["n0"] % 1
        else:
            growth, recruits = turnover(truth, self._data)
            scatter = rng.lognormal(0, truth["index_sd"], len(effort))
            in_f = scatter if self.method == "leslie" else 1
            f = truth["q"] * effort * in_f
            stock = stock_after_removals(truth["n0"], 0 * f, growth * np.exp(-f), recruits)
            catch = -stock[:-1] * np.expm1(-f) * scatter / in_f
        frame = self.periods.assign(catch=catch)
        truth |= {"n_end": stock[-1], "depletion": stock[-1] / stock[0]}
        return Simulation(self.with_fixed_priors(catch=replace(self.records, frame=frame)), truth)

    def _estimate_classically(self) -> dict[str, Estimate | Failure]:
        """The regression that matches the model's dynamics comes first."""
        m, share, recruits = (
            self.resolved_priors[name].median if name in self.priors else 0.0
            for name in ("m", "recruit_share", "recruits")
        )
        methods: dict[str, Callable[..., Estimate]]
        if not self._is_open:
            methods = {"leslie": classical.leslie, "delury": classical.delury}
        elif self.recruitment == "equilibrium":
            methods = {"chapman": partial(classical.chapman_equilibrium, m=m)}
        elif self.recruitment == "constant":
            methods = {"leslie": partial(classical.leslie, m=m, recruits=recruits)}
        else:
            methods = {"allen": partial(classical.allen_least_squares, recruit_share=share, m=m)}
        series = self._data["catch"], self._data["effort"]
        return {name: attempt(partial(method, *series)) for name, method in methods.items()}

    def _graph(self) -> Graph:
        leslie, total = self.method != "delury", self._data["catch"].sum()
        centred = self.resolved_priors["q" if leslie else "n0"]
        centre, precision = log_prior_moments(centred)
        shaping = {
            "trial": 1.0 if leslie else total,
            "weight": 0.0 if isinstance(centred.prior, Fixed) else float(len(self._data["observed"])),
            "prior_centre": centre,
            "prior_precision": precision,
        }
        return Graph(depletion_posterior.define, self._data | shaping, {"method": self.method})

    def _start(self, rng: np.random.Generator) -> Mapping[str, Any]:
        total, first = self._data["catch"].sum(), next(iter(self.classical().values()))
        guess = (
            first.values
            if isinstance(first, Estimate)
            else {"n0": 3 * total, "q": 0.3 / self._data["effort"].sum()}
        )
        excess = np.log(max(guess["n0"] - total, 0.1 * total)) + rng.normal(0, 0.5)
        return {
            **self._disperse(rng, guess),
            "n0_excess": excess,
            "n0_score": rng.normal(),
            "q_score": rng.normal(),
        }

    def _derive(self, draws: Draws, rng: np.random.Generator) -> Groups:
        values = {name: draws[name][:, None] for name in self.parameters()}
        stock, observed = stock_path(self.method, values, self._data), self._data["observed"]
        periods = self.periods.index.to_numpy()
        seen = {"observation": periods[observed]}
        posterior = {
            "stock": (("sample", "period"), stock[:, :-1]),
            "n_end": ("sample", stock[:, -1]),
            "depletion": ("sample", stock[:, -1] / stock[:, 0]),
        }
        log_likelihood = log_likelihoods(self.method, values, self._data)
        return {
            "posterior": xr.Dataset(posterior, {"period": periods}),
            "observed_data": xr.Dataset({"catch": ("observation", self._data["catch"][observed])}, seen),
            "log_likelihood": xr.Dataset({"catch": (("sample", "observation"), log_likelihood)}, seen),
        }

    def _gain_over_endless(self, values: Draws) -> float:
        """Log likelihood ratio of the best of these draws to a stock that no catch could deplete."""
        endless = {name: 1e6 * values[name] for name in ("n0", "recruits") if name in values}
        limit = values | endless | {"q": values["q"] / 1e6}
        return float(self._best_evidence(values) - self._best_evidence(limit))

    def _best_evidence(self, values: Draws) -> float:
        """The highest log likelihood among the draws, with the level and the scatter integrated out."""
        if self.method == "removal":
            at_best_q = values | {"q": implied_q(values, self._data)[:, None]}
            return np.max(log_likelihoods(self.method, at_best_q, self._data).sum(axis=1))
        error, log_slope = errors(self.method, values, self._data)
        count, sd = error.shape[1], self.resolved_priors["index_sd"].quantile(np.linspace(0.002, 0.998, 100))
        terms = -(count - 1) * np.log(sd) - count * error.var(axis=1, keepdims=True) / (2 * sd**2)
        return np.max(scipy.special.logsumexp(terms, axis=1) + log_slope.sum(axis=1))

    @cached_property
    def _data(self) -> dict[str, Any]:
        catch, effort = self.periods[["catch", "effort"]].to_numpy().T
        observed = np.flatnonzero(effort if self.method == "removal" else catch * effort)
        equilibrium = float(self.recruitment == "equilibrium")
        # With the steps as data, PyTensor cannot turn the summed growth into a range, which compiles slowly.
        steps = np.ones_like(catch)
        return {
            "catch": catch,
            "effort": effort,
            "observed": observed,
            "equilibrium": equilibrium,
            "steps": steps,
        }

    @property
    def _is_open(self) -> bool:
        return "m" in self.priors or self.recruitment != "none"

    @property
    def _gaps(self) -> str:
        index = self.periods.index
        skips = [(a + 1, b - 1) for a, b in pairwise(index) if b > a + 1]
        listed = ", ".join(f"{a}" if a == b else f"{a}-{b}" for a, b in skips)
        return listed and f"{index.name} {listed}"

    def _where(self, condition: str) -> str:
        found = self.periods.query(condition).index
        return f"{found.name} {spans(found)}" if len(found) else ""


def _columns(fit: Fit) -> Draws:
    return {name: fit.draws(name)[:, None] for name in fit.priors}
