"""A TAC straight from a survey or tagging estimate, at a stated risk of too high a harvest rate."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.advice.arguments import number, probability, whole_number
from bayesfish.advice.rules.base import DirectRule
from bayesfish.bayesian.base.stock_size import StockSize
from bayesfish.classical.data_poor import allowable_harvest_rate, stock_state_factor, trend_factor
from bayesfish.errors import ConvergenceError, InputError
from bayesfish.inference.fit import Fit
from bayesfish.inference.parameter import Parameter, normalise_priors, resolve_priors
from bayesfish.inference.priors import PriorLike
from bayesfish.inference.summary import INTERVAL, interval
from bayesfish.limits import MAX_HORIZON, check_limit
from bayesfish.wording import amount, percent

__all__ = ["DataPoorAdvice", "DataPoorRule"]

_RISKS = (0.01, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5)
_BATCHES = 10


@dataclass(frozen=True, eq=False, kw_only=True)
class DataPoorAdvice:
    """A TAC from one estimate of the stock.

    Attributes
    ----------
    year
        Year of the TAC; None if the fit has no year.
    tac, unit
        Total allowable catch, in the unit of the estimate.
    risk, max_risk
        Probability that the TAC takes more than the allowable share of the stock, and the most accepted.
    tac_mc_error
        Monte Carlo standard error of the TAC.
    sentence, warnings
        The advice in plain words, and what to know before relying on it.
    draws
        By draw: the ``stock`` in the year of the TAC, the allowable ``harvest_rate``, and their product, the
        ``allowable_catch``.
    """

    year: int | None
    tac: float
    unit: str
    risk: float
    max_risk: float
    tac_mc_error: float
    sentence: str
    warnings: tuple[str, ...]
    draws: pd.DataFrame = field(repr=False)

    def __str__(self) -> str:
        return self.sentence

    def summary(self) -> dict[str, Any]:
        """Return the advice as plain values that JSON can hold, unrounded."""
        names = ("year", "tac", "risk", "max_risk", "tac_mc_error", "unit", "sentence")
        return {
            "rule": DataPoorRule.name,
            **{name: getattr(self, name) for name in names},
            "values": self.draws.median().to_dict(),
            "warnings": list(self.warnings),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return `catch_options`, the TAC at other risks, and `advice_basis`, the intervals of `draws`."""
        risks = sorted({*_RISKS, self.max_risk})
        catches = np.quantile(self.draws["allowable_catch"], risks, method="lower")
        rates = catches / self.draws["stock"].median()
        basis = pd.DataFrame(
            interval(self.draws.to_numpy()).T, self.draws.columns.rename("quantity"), INTERVAL
        )
        return {
            "catch_options": pd.DataFrame({"max_risk": risks, "tac": catches, "median_harvest_rate": rates}),
            "advice_basis": basis,
        }


@dataclass(frozen=True, kw_only=True)
class DataPoorRule(DirectRule):
    """The largest catch that exceeds the allowable harvest rate with a probability of at most `max_risk`.

    It is the rule of `advise` for a survey or tagging fit. It knows nothing of the stock's dynamics, so it
    promises no level of biomass.

    Parameters
    ----------
    harvest_rate, max_age
        The allowable share of the stock to catch in a year; or the oldest age in the catches, from which it
        is ``exp(-0.1 max_age)`` (Melnikov 2011). Give one, as a number or a prior.
    max_risk
        The accepted probability.
    stock_range
        The lowest and the highest usual size of the stock. The rate falls to zero at the lowest.
    previous_stock
        The estimate of the year before. A fall from it cuts the rate.
    year
        Year of the TAC. Default: the year after the estimate.
    process_sd
        Sd of the yearly change in the log of the stock between the estimate and the TAC. Its median is no
        change.

    Examples
    --------
    >>> fit = bf.MarkRecapture("data/simulated_tagging.csv", year=2024).fit()
    >>> advice = bf.advise(fit, bf.DataPoorRule(harvest_rate=0.15, max_risk=0.1))
    >>> print(advice.year, advice.tac < 0.15 * fit.summary().loc["n", "median"])
    2025 True
    """

    name = "data-poor"

    harvest_rate: PriorLike | None = None
    max_age: PriorLike | None = None
    max_risk: float = 0.05
    stock_range: tuple[float, float] | None = None
    previous_stock: float | None = None
    year: int | None = None
    process_sd: float = 0.2

    def __post_init__(self) -> None:
        if (self.harvest_rate is None) == (self.max_age is None):
            raise InputError("The data-poor rule needs exactly one of `harvest_rate` and `max_age`.")
        probability("max_risk", self.max_risk)
        number("process_sd", self.process_sd, least=0, most=2)
        if self.year is not None:
            whole_number("year", self.year)
        if self.stock_range is not None and np.shape(self.stock_range) != (2,):
            raise InputError("`stock_range` must be two numbers: the lowest and the highest usual stock.")
        self._rate(np.ones(1), np.random.default_rng(0))  # refuses a bad value before any fit is made

    def __call__(self, fit: Fit, *, seed: int | None = None) -> DataPoorAdvice:
        """Give the advice. The default seed is that of the fit."""
        model = _size_model(fit)
        measure = "biomass" if "biomass" in fit.quantities else "n"
        estimate, unit, lag = fit.draws(measure), fit.quantities[measure].unit, self._lag(model.year)
        # A stream of its own, apart from the one that made the fit.
        rng = np.random.default_rng([fit.seed if seed is None else whole_number("seed", seed, least=0), 1])
        stock = estimate * rng.lognormal(0, self.process_sd * np.sqrt(lag), len(estimate))
        rate = self._rate(stock, rng)
        allowable = rate * stock
        tac = float(np.quantile(allowable, self.max_risk, method="lower"))
        batches = [np.quantile(batch, self.max_risk) for batch in np.array_split(allowable, _BATCHES)]
        risk, year = float(np.mean(allowable < tac)), None if model.year is None else model.year + lag
        when = f"in {year}" if year else "in the year after the estimate"
        sentence = (
            f"The catch {when} should be no more than {amount(tac, unit)}. The risk that this takes more "
            f"than the allowable share of the stock (median {percent(np.median(rate))}) is {percent(risk)}."
            if tac
            else f"There should be no catch {when}: with a probability of {percent(np.mean(rate == 0))}, "
            "the stock is too low to allow any."
        )
        return DataPoorAdvice(
            year=year,
            tac=tac,
            unit=unit,
            risk=risk,
            max_risk=self.max_risk,
            tac_mc_error=float(np.std(batches, ddof=1) / np.sqrt(_BATCHES)),
            sentence=sentence,
            warnings=tuple(self._warnings(model.is_measured(), len(stock))),
            draws=pd.DataFrame({"stock": stock, "harvest_rate": rate, "allowable_catch": allowable}),
        )

    def _rate(self, stock: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        if self.harvest_rate is None:
            rate = allowable_harvest_rate(_resolve("max_age", self.max_age, "positive").draw(rng, len(stock)))
        else:
            rate = _resolve("harvest_rate", self.harvest_rate, "proportion").draw(rng, len(stock))
        if self.stock_range is not None:
            rate = rate * stock_state_factor(stock, *self.stock_range)
        return rate if self.previous_stock is None else rate * trend_factor(stock, self.previous_stock)

    def _lag(self, measured: int | None) -> int:
        if self.year is None:
            return 1
        if measured is None:
            raise InputError(
                "The advice has a `year`, but the fit has none. Set `year` in the model's options."
            )
        if self.year < measured:
            raise InputError(
                f"`year` is {self.year}, before the estimate of {measured}. Give that year or later."
            )
        check_limit("years from the estimate to the TAC", self.year - measured, MAX_HORIZON)
        return int(self.year - measured)

    def _warnings(self, is_measured: bool, draws: int) -> list[str]:
        cautions = {
            "The fit gives only a lower bound on the stock, so this TAC rests on the prior.": not is_measured,
            "The harvest rate from maximum age is a rule of thumb for a healthy stock, and is high for a "
            "short-lived one. The risk does not cover its being wrong.": self.max_age is not None,
            "Fewer than 20 draws lie below the TAC, so it is poorly fixed. Fit with more draws.": (
                self.max_risk * draws < 20
            ),
        }
        return [text for text, applies in cautions.items() if applies]


def _size_model(fit: Fit) -> StockSize:
    if not isinstance(getattr(fit, "model", None), StockSize):
        raise InputError("This needs the fit of a survey or a tagging study. Call `.fit()` on such a model.")
    if not fit.converged:
        raise ConvergenceError("The fit did not converge, so its estimate of the stock cannot be used.")
    return fit.model


def _resolve(name: str, given: Any, support: Any) -> Parameter:
    parameters: Mapping[str, Parameter] = {name: Parameter(None, name, support=support)}
    return resolve_priors(parameters, normalise_priors({name: given}))[name]
