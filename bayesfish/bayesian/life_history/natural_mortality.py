"""A prior for natural mortality, from the empirical estimators."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import xarray as xr

from bayesfish.bayesian.base.fit_draws import SavedFit
from bayesfish.bayesian.base.model import Draws, Groups, MonteCarloModel
from bayesfish.bayesian.life_history.from_fits import CENTIMETRES, GrowthDraws
from bayesfish.classical.estimate import Estimate, Failure
from bayesfish.classical.natural_mortality import pool_estimators
from bayesfish.errors import InputError
from bayesfish.inference.fit import Fit
from bayesfish.inference.parameter import Parameter
from bayesfish.inference.priors import LogNormal
from bayesfish.inference.summary import Quantity

__all__ = ["NaturalMortality"]

_TRAITS = ("max_age", "linf", "k", "temperature", "maturity_age", "gonad_index", "weight")


@dataclass(frozen=True, eq=False, kw_only=True)
class NaturalMortality(MonteCarloModel):
    """The empirical estimators of M side by side, and one `prior` from them for the other models.

    The estimators share their inputs, so they are mixed rather than multiplied: the prior is never narrower
    than the best of them. Every estimator that the given traits allow is used.

    Parameters
    ----------
    max_age
        The oldest age seen, in years. Fishing lowers it, which raises M.
    linf, k
        Von Bertalanffy growth, in cm and per year.
    growth
        A von Bertalanffy fit in length, or its path, whose medians stand for `linf` and `k`.
    temperature
        Mean water temperature, in degrees Celsius.
    maturity_age
        Age by which most fish are mature, in years.
    gonad_index
        Gonad weight of a ripe female, as a share of her gutted weight.
    weight
        Typical weight of a fished individual, in grams.
    name
        Name of the stock, for the report.

    Examples
    --------
    >>> prior = bf.NaturalMortality(max_age=18, linf=62.56, k=0.114).prior
    >>> print(f"{prior.median:.2f}, with a log sd of {prior.log_sd:.2f}")
    0.28, with a log sd of 0.51
    """

    kind = "natural-mortality"
    title = "Natural mortality"

    max_age: float | None = None
    linf: float | None = None
    k: float | None = None
    growth: SavedFit | GrowthDraws | None = None
    temperature: float | None = None
    maturity_age: float | None = None
    gonad_index: float | None = None
    weight: float | None = None

    def __post_init__(self) -> None:
        if self.growth is not None:
            growth = GrowthDraws.of(self.growth)
            if self.linf is not None or self.k is not None:
                raise InputError("Give `growth`, or `linf` and `k`, but not both.")
            if (growth.form, growth.size) != (
                "von-bertalanffy",
                "length",
            ) or growth.unit.lower() not in CENTIMETRES:
                raise InputError(
                    "The estimators need von Bertalanffy growth in length, in a known unit. "
                    'Fit it with unit = "mm", "cm", "m" or "in", or give `linf` in cm and `k`.'
                )
            self._set(growth=growth)
        _ = self.pool
        if self.max_age and self.maturity_age and self.maturity_age >= self.max_age:
            raise InputError("`maturity_age` must be below `max_age`. Give both in years.")
        super().__post_init__()

    @cached_property
    def pool(self) -> Estimate:
        """The pooled `m` and `log_sd`, with a table of the estimators and their weights."""
        traits = {name: getattr(self, name) for name in _TRAITS}
        if isinstance(self.growth, GrowthDraws):
            medians = self.growth.draws.median()
            traits |= {
                "linf": medians["asymptote"] * CENTIMETRES[self.growth.unit.lower()],
                "k": medians["k"],
            }
        return pool_estimators(**traits)

    @property
    def prior(self) -> LogNormal:
        """The prior for M, per year, to give another model as ``priors={"m": ...}``."""
        return LogNormal(median=self.pool["m"], log_sd=self.pool["log_sd"])

    def parameters(self) -> dict[str, Parameter]:
        """It takes no priors."""
        return {}

    def quantities(self) -> dict[str, Quantity]:
        """Only M is reported."""
        return {"m": Quantity("Natural mortality", "per year")}

    def notes(self) -> list[str]:
        """What was left out or assumed."""
        return list(self.pool.notes)

    def warnings(self, fit: Fit) -> list[str]:
        """What may make the results misleading, the gravest first."""
        warnings = list(getattr(self.growth, "warnings", ()))
        m = [estimate["m"] for estimate in self.classical().values() if isinstance(estimate, Estimate)]
        if max(m) > 3 * min(m):
            warnings.append(
                f"The estimators range from {min(m):.2g} to {max(m):.2g}. Check the traits and their units."
            )
        if self.linf and self.linf > 300:
            warnings.append(f"`linf` is taken as {self.linf:g} cm. If that is millimetres, divide it by 10.")
        return warnings

    def _estimate_classically(self) -> dict[str, Estimate | Failure]:
        assert self.pool.table is not None
        return {
            method.lower().replace(",", "").replace("-", " ").replace(" ", "_"): Estimate(method, {"m": m})
            for method, m in self.pool.table["m"].items()
        }

    def _compute(self, size: int, rng: np.random.Generator) -> Draws:
        return {"m": Parameter(self.prior, "").draw(rng, size)}

    def _derive(self, draws: Draws, rng: np.random.Generator) -> Groups:
        return {"posterior": xr.Dataset({"m": ("sample", draws["m"])})}
