"""The Bayesian depletion model."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesfish.bayesian.base.fit_draws import one_draw, posterior_draws
from bayesfish.bayesian.base.model import Draws, Groups, Simulation
from bayesfish.bayesian.base.sampled import SampledModel
from bayesfish.bayesian.depletion.coordinates import around_the_catch_rate
from bayesfish.bayesian.depletion.likelihood import log_likelihoods, turnover
from bayesfish.bayesian.depletion.messages import depletion_notes, depletion_warnings
from bayesfish.bayesian.depletion.pymc_model import depletion
from bayesfish.classical import depletion as classical
from bayesfish.classical.arguments import finite
from bayesfish.classical.estimate import Estimate, Failure, attempt
from bayesfish.equations.depletion import stock_after_removals
from bayesfish.errors import InputError, check_choice
from bayesfish.inference.coordinates import Coordinates
from bayesfish.inference.definition import Definition
from bayesfish.inference.fit import Fit
from bayesfish.inference.parameter import Parameter, normalise_priors
from bayesfish.inference.priors import Fixed, LogNormal, Prior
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

    Examples
    --------
    >>> priors = {"m": bf.LogNormal(median=0.06, log_sd=0.3)}
    >>> fit = bf.Depletion("data/sei_whale_catch_effort.csv", recruitment="equilibrium", priors=priors).fit()
    >>> print(f"{fit.summary().loc['depletion', 'median']:.1f} of the stock is left")
    0.3 of the stock is left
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
        empty_pass = self.records.passes and not self._is_open and self.where("catch == 0 and effort > 0")
        self._set(method=self.method or ("removal" if empty_pass else "leslie"))
        check_choice("method", self.method, METHODS)
        if self.method == "removal":
            self._check_counts()
        if (count := len(self.arrays["observed"])) < (needed := 2 if self.method == "removal" else 3):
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
        if self.gaps and (self._is_open or self.periods.index.name == "year"):
            raise InputError(f"The catch is missing for {self.gaps}. Give each a row, with 0 for no fishing.")
        if self.method == "delury" and (unknown := self.where("catch > 0 and effort == 0")):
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
        return [*self.records.notes, *depletion_notes(self)]

    def warnings(self, fit: Fit) -> list[str]:
        return depletion_warnings(fit)

    def definition(self) -> Definition:
        arrays, periods = dict(self.arrays), self.periods.index.to_numpy()
        series = {name: ("period", arrays.pop(name)) for name in ("removed", "effort")}
        data = xr.Dataset(
            series | {"observed_catch": ("observation", self.arrays["removed"][arrays["observed"]])},
            {
                "period": periods,
                "observation": periods[arrays["observed"]],
                "boundary": range(len(periods) + 1),
            },
        )
        # In an open stock this bound moves with the parameters, and the likelihood alone holds it.
        fewest = 0.0 if self._is_open or self.method == "delury" else self.arrays["removed"].sum()
        return Definition(depletion, data, arrays | {"fewest_fish": fewest}, {"method": self.method}, ("f",))

    def coordinates(self) -> Coordinates:
        return around_the_catch_rate(self.method, self.arrays, self.resolved_priors)

    def stand_ins(self) -> Mapping[str, Prior]:
        """A flat q is drawn around the one under which all the effort takes a third of the stock."""
        return {"q": LogNormal(median=np.log(1.5) / self.arrays["effort"].sum(), log_sd=1)}

    def replicate(self, fit: Fit, rng: np.random.Generator) -> Draws:
        """Each catch, from the stock that the fit puts at the start of its period."""
        draws, observed = posterior_draws(fit), self.arrays["observed"]
        stock = draws["stock"][:, observed]
        f = draws.get("f", draws["q"][:, None] * self.arrays["effort"][observed])
        if self.method == "removal":
            return {"catch": rng.binomial(stock.astype(int), -np.expm1(-f))}
        scatter = rng.lognormal(0, draws["index_sd"][:, None], f.shape)
        return {
            "catch": -stock * (np.expm1(-f * scatter) if self.method == "leslie" else np.expm1(-f) * scatter)
        }

    def _check_counts(self) -> None:
        if (self.periods["catch"] % 1).any() or not self.periods["catch"].any():
            raise InputError('"removal" needs whole numbers of fish, and at least one. Check the catches.')
        if self._is_open:
            raise InputError(
                '"removal" is for a closed stock. Use method = "leslie" with `m` or recruitment.'
            )

    def expected_rates(self, fit: Fit) -> np.ndarray:
        """Median catch per unit of effort in each period that has effort, per draw."""
        fished = self.arrays["effort"] > 0
        effort = self.arrays["effort"][fished]
        return -fit.draws("stock")[:, fished] * np.expm1(-fit.draws("q")[:, None] * effort) / effort

    def simulate(self, rng: np.random.Generator, like: Fit | None = None) -> Simulation:
        """Simulate the catches that these efforts take. From the priors, q needs a prior of its own."""
        if like is None and "q" not in self.priors:
            raise InputError("To simulate from the priors, give `q` a prior.")
        truth, effort = one_draw(self, rng, like), self.arrays["effort"]
        if self.method == "removal":
            stock = np.full(len(effort) + 1, np.floor(truth["n0"]))
            for period, survival in enumerate(np.exp(-truth["q"] * effort)):
                stock[period + 1] = rng.binomial(int(stock[period]), survival)
            catch, stock = -np.diff(stock), stock + truth["n0"] % 1
        else:
            growth, recruits = turnover(truth, self.arrays)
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
        series = self.arrays["removed"], self.arrays["effort"]
        return {name: attempt(partial(method, *series)) for name, method in methods.items()}

    def start(self, rng: np.random.Generator) -> Mapping[str, Any]:
        total, first = self.arrays["removed"].sum(), next(iter(self.classical().values()))
        guess = (
            first.values
            if isinstance(first, Estimate)
            else {"n0": 3 * total, "q": 0.3 / self.arrays["effort"].sum()}
        )
        excess = np.log(max(guess["n0"] - total, 0.1 * total)) + rng.normal(0, 0.5)
        return {
            **self._disperse(rng, guess),
            "n0_excess": excess,
            "n0_score": rng.normal(),
            "q_score": rng.normal(),
        }

    def _derive(self, draws: Draws, rng: np.random.Generator) -> Groups:
        stock, observed = draws["stock_path"], self.arrays["observed"]
        catch, sd = self.arrays["removed"][observed], draws.get("index_sd", np.zeros(1))[:, None]
        periods = self.periods.index.to_numpy()
        seen = {"observation": periods[observed]}
        posterior = {
            "stock": (("sample", "period"), stock[:, :-1]),
            "n_end": ("sample", stock[:, -1]),
            "depletion": ("sample", stock[:, -1] / stock[:, 0]),
        }
        log_likelihood = log_likelihoods(self.method, catch, stock[:, observed], draws["f"], sd)
        return {
            "posterior": xr.Dataset(posterior, {"period": periods}),
            "observed_data": xr.Dataset({"catch": ("observation", catch)}, seen),
            "log_likelihood": xr.Dataset({"catch": (("sample", "observation"), log_likelihood)}, seen),
        }

    @cached_property
    def arrays(self) -> dict[str, Any]:
        """What `stock_path` reads."""
        catch, effort = self.periods[["catch", "effort"]].to_numpy().T
        observed = np.flatnonzero(effort if self.method == "removal" else catch * effort)
        equilibrium = float(self.recruitment == "equilibrium")
        # With the steps as data, PyTensor cannot turn the summed growth into a range, which compiles slowly.
        steps = np.ones_like(catch)
        return {
            "removed": catch,
            "effort": effort,
            "observed": observed,
            "equilibrium": equilibrium,
            "steps": steps,
        }

    @property
    def _is_open(self) -> bool:
        return "m" in self.priors or self.recruitment != "none"

    @property
    def gaps(self) -> str:
        """The periods that the table skips, in words."""
        index = self.periods.index
        skips = [(a + 1, b - 1) for a, b in pairwise(index) if b > a + 1]
        listed = ", ".join(f"{a}" if a == b else f"{a}-{b}" for a, b in skips)
        return listed and f"{index.name} {listed}"

    def where(self, condition: str) -> str:
        """The periods that meet a condition, in words."""
        found = self.periods.query(condition).index
        return f"{found.name} {spans(found)}" if len(found) else ""
