"""The length-weight relation."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesfish.bayesian.base.fish_samples import LEAST_SCATTER, MOST_POINTWISE, with_column
from bayesfish.bayesian.base.fit_draws import one_draw, posterior_draws
from bayesfish.bayesian.base.model import Draws, Groups, Simulation
from bayesfish.bayesian.base.sampled import SampledModel
from bayesfish.bayesian.length_weight.coordinates import about_the_typical_fish
from bayesfish.bayesian.length_weight.messages import length_weight_warnings
from bayesfish.bayesian.length_weight.pymc_model import length_weight
from bayesfish.classical.estimate import Estimate, Failure, attempt
from bayesfish.classical.length_weight import glass, log_regression
from bayesfish.equations.growth import allometric_weight
from bayesfish.inference.coordinates import Coordinates
from bayesfish.inference.definition import Definition
from bayesfish.inference.fit import Fit
from bayesfish.inference.graph import normal_log_density
from bayesfish.inference.parameter import Parameter
from bayesfish.inference.priors import LogNormal, Normal
from bayesfish.inputs.account import Account
from bayesfish.inputs.samples import Sample, read_fish
from bayesfish.inputs.table import Source, open_table

__all__ = ["LengthWeight"]


@dataclass(frozen=True, eq=False, kw_only=True)
class LengthWeight(SampledModel):
    """Weight is lognormal around ``a length^b``, which is therefore the median weight at length.

    Parameters
    ----------
    data
        A file or DataFrame with ``length`` and ``weight``. Rows are single fish, or means of length classes
        with their sample sizes in ``n``.
    length_unit, weight_unit
        The units, if the headers do not give them. `a` depends on both.
    priors
        ``a``, ``b`` and ``log_sd``.
    name
        Name of the stock, for the report.

    Examples
    --------
    >>> fit = bf.LengthWeight("data/horse_mackerel_size_at_age.csv").fit()
    >>> print(f"b is {fit.summary().loc['b', 'median']:.1f}")
    b is 2.7
    """

    kind = "length-weight"
    title = "Length-weight model"

    data: Source = field(kw_only=False)
    length_unit: str = ""
    weight_unit: str = ""

    def __post_init__(self) -> None:
        table = open_table(self.data)
        self._set(data=table, length_unit=self.length_unit or table.units.get(table.find("length"), ""))
        self._set(weight_unit=self.weight_unit or table.units.get(table.find("weight"), ""))
        if len(self.fish) < 3:
            raise table.error(
                None, None, "a length-weight relation needs at least three rows. Add more fish."
            )
        super().__post_init__()

    @property
    def fish(self) -> pd.DataFrame:
        """The rows that are fitted: `length`, `weight` and `n`."""
        return self._sample.rows

    def parameters(self) -> dict[str, Parameter]:
        """The parameters that take a prior, with their defaults."""
        isometric = (self.fish["weight"] / self.fish["length"] ** 3).median()
        unit = f"{self.weight_unit}/{self.length_unit}^b" if self.weight_unit and self.length_unit else ""
        return {
            "a": Parameter(LogNormal(median=isometric, log_sd=5), "Weight at unit length", unit),
            "b": Parameter(Normal(mean=3, sd=0.5), "Exponent of weight on length"),
            "log_sd": Parameter(LogNormal(median=0.1, log_sd=1), "Scatter of log weight"),
        }

    def account(self) -> Account:
        return self._sample.account

    def notes(self) -> list[str]:
        """What was left out or assumed."""
        return list(self._sample.notes)

    def warnings(self, fit: Fit) -> list[str]:
        return length_weight_warnings(fit)

    def definition(self) -> Definition:
        columns = {"length": "length", "observed_weight": "weight", "n": "n"}
        data = xr.Dataset({name: ("fish", self.fish[key].to_numpy(float)) for name, key in columns.items()})
        return Definition(length_weight, data, expected=("median_weight",))

    def coordinates(self) -> Coordinates:
        return about_the_typical_fish(self.fish, a_is_free=self.resolved_priors["a"].is_estimated)

    def replicate(self, fit: Fit, rng: np.random.Generator) -> Draws:
        median, sigma = self._by_fish(posterior_draws(fit))
        return {"weight": median * rng.lognormal(0, sigma)}

    def simulate(self, rng: np.random.Generator, like: Fit | None = None) -> Simulation:
        """Simulate the weights of the same fish: from the priors, or from one posterior draw of a fit."""
        truth = {name: float(value) for name, value in one_draw(self, rng, like).items()}
        noise = rng.lognormal(0, truth["log_sd"] / np.sqrt(self.fish["n"]))
        weights = allometric_weight(self.fish["length"], truth["a"], truth["b"]) * noise
        return Simulation(
            self.with_fixed_priors(data=with_column(open_table(self.data), "weight", weights)), truth
        )

    @cached_property
    def _sample(self) -> Sample:
        return read_fish(open_table(self.data), ("length", "weight"))

    def _estimate_classically(self) -> dict[str, Estimate | Failure]:
        methods = (log_regression, glass)
        return {
            each.__name__: attempt(partial(each, self.fish["length"], self.fish["weight"]))
            for each in methods
        }

    def start(self, rng: np.random.Generator) -> Mapping[str, Any]:
        start = self._disperse(rng, getattr(self.classical()["log_regression"], "values", {}), spread=0.05)
        del start["a_free"]
        return start | {"level_free": rng.normal(0, 0.1)}

    def _by_fish(self, draws: Draws) -> tuple[np.ndarray, np.ndarray]:
        """The median weight and the sd of its logarithm, by draw and row."""
        a, b, log_sd = (draws[name][:, None] for name in ("a", "b", "log_sd"))
        median = draws.get("median_weight")
        if median is None:
            median = allometric_weight(self.fish["length"].to_numpy(), a, b)
        return median, np.hypot(log_sd, LEAST_SCATTER) / np.sqrt(self.fish["n"].to_numpy())

    def _derive(self, draws: Draws, rng: np.random.Generator) -> Groups:
        weights = self.fish["weight"].to_numpy(dtype=float, copy=True)
        groups = {"observed_data": xr.Dataset({"weight": ("fish", weights)})}
        if len(weights) <= MOST_POINTWISE:
            median, sigma = self._by_fish(draws)
            density = normal_log_density(np.log(weights / median), sigma) - np.log(weights)
            groups["log_likelihood"] = xr.Dataset({"weight": (("sample", "fish"), density)})
        return groups
