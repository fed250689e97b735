"""The length-weight relation."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesfish.bayesian.base.fish_samples import LEAST_SCATTER, MOST_POINTWISE, outlier_warnings, with_column
from bayesfish.bayesian.base.fit_draws import one_draw
from bayesfish.bayesian.base.model import PRIOR_DECIDES, Draws, Groups, SampledModel, Simulation
from bayesfish.classical import length_weight
from bayesfish.classical.estimate import Estimate, Failure, attempt
from bayesfish.equations.growth import allometric_weight
from bayesfish.inference.fit import Fit
from bayesfish.inference.graph import Builder, Graph, normal_log_density
from bayesfish.inference.parameter import Parameter
from bayesfish.inference.priors import LogNormal, Normal
from bayesfish.inference.summary import Quantity
from bayesfish.inputs.account import Account
from bayesfish.inputs.samples import Sample, read_fish
from bayesfish.inputs.table import Source, open_table

__all__ = ["LengthWeight"]


def _define(g: Builder) -> None:
    import pymc as pm
    import pytensor.tensor as pt

    data, b, log_sd = g.data, g.parameter("b"), g.parameter("log_sd")
    # The weight of a typical fish, unlike a, is independent of b. The sums are taken about that fish.
    level = pm.Flat("level_free")
    a = g.parameter("a", level + data["a_is_free"] * (data["log_weight"] - b * data["log_length"]))
    offset = pt.log(allometric_weight(pt.exp(data["log_length"]), a, b)) - data["log_weight"]
    squares = data["yy"] - 2 * b * data["xy"] + b**2 * data["xx"] + data["fish"] * offset**2
    pm.Potential("weights", -data["rows"] * pt.log(log_sd) - squares / (2 * log_sd**2))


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

    def quantities(self) -> dict[str, Quantity]:
        """Only the parameters are reported."""
        return {}

    def account(self) -> Account:
        return self._sample.account

    def notes(self) -> list[str]:
        """What was left out or assumed."""
        return list(self._sample.notes)

    def warnings(self, fit: Fit) -> list[str]:
        """What may make the results misleading, the gravest first."""
        warnings, b = [], np.median(fit.draws("b"))
        if fit.priors["b"].is_estimated and fit.prior_weight("b") > PRIOR_DECIDES:
            warnings.append(
                "The prior sets b: the fish are too few or too alike in length. Add small and large ones."
            )
        if not 2 < b < 4:
            warnings.append(
                f"b is {b:.2f}, where fish have 2.5 to 3.5. Check the columns, and that each has one unit."
            )
        fitted = allometric_weight(self.fish["length"], np.median(fit.draws("a")), b)
        residuals = np.log(self.fish["weight"] / fitted) * np.sqrt(self.fish["n"])
        return warnings + outlier_warnings(open_table(self.data), residuals, "Check them for typing errors.")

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
        methods = (length_weight.log_regression, length_weight.glass)
        return {
            each.__name__: attempt(partial(each, self.fish["length"], self.fish["weight"]))
            for each in methods
        }

    def _graph(self) -> Graph:
        logs, n = np.log(self.fish[["length", "weight"]].to_numpy()), self.fish["n"].to_numpy()
        centre = np.average(logs, axis=0, weights=n)
        (xx, xy), (_, yy) = (logs - centre).T * n @ (logs - centre)
        yy += len(n) * LEAST_SCATTER**2
        data = {
            "log_length": centre[0],
            "log_weight": centre[1],
            "xx": xx,
            "xy": xy,
            "yy": yy,
            "fish": n.sum(),
        }
        return Graph(
            _define,
            data | {"rows": float(len(n)), "a_is_free": float(self.resolved_priors["a"].is_estimated)},
        )

    def _start(self, rng: np.random.Generator) -> Mapping[str, Any]:
        start = self._disperse(rng, getattr(self.classical()["log_regression"], "values", {}), spread=0.05)
        del start["a_free"]
        return start | {"level_free": rng.normal(0, 0.1)}

    def _derive(self, draws: Draws, rng: np.random.Generator) -> Groups:
        lengths, weights, n = self.fish[["length", "weight", "n"]].to_numpy().T
        groups = {"observed_data": xr.Dataset({"weight": ("fish", weights)})}
        if len(n) <= MOST_POINTWISE:
            a, b, log_sd = (draws[name][:, None] for name in ("a", "b", "log_sd"))
            density = normal_log_density(
                np.log(weights / allometric_weight(lengths, a, b)), log_sd / np.sqrt(n)
            )
            groups["log_likelihood"] = xr.Dataset({"weight": (("sample", "fish"), density - np.log(weights))})
        return groups
