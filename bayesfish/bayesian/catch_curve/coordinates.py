"""The rows of a catch curve as the sampler and the classical methods take them."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayesfish.bayesian.base.pooling import quadratic_stand_in
from bayesfish.bayesian.catch_curve import pymc_model as catch_curve_posterior
from bayesfish.classical import total_mortality
from bayesfish.classical.estimate import Estimate, Failure, attempt
from bayesfish.classical.regression import regress
from bayesfish.inference.graph import Graph

if TYPE_CHECKING:
    from bayesfish.bayesian.catch_curve import CatchCurve


@dataclass(frozen=True, eq=False)
class CatchCurveDesign:
    """Numbers that follow from a model's data before any sampling."""

    model: "CatchCurve"

    @property
    def smallest(self) -> float:
        """The smallest value above zero."""
        return float(self.model.catches["catch"][self.model.catches["catch"] > 0].min())

    @cached_property
    def likelihood_data(self) -> dict[str, np.ndarray]:
        """The catches as `log_density` takes them."""
        catch = self.model.fitted["catch"].to_numpy(dtype=float)
        floor = self.smallest if self.model.likelihood == "lognormal" else 0.5
        return {"catch": catch, "log_catch": np.log(np.maximum(catch, floor)), "is_zero": (catch == 0) * 1.0}

    @cached_property
    def _rough(self) -> pd.DataFrame:
        """Log catch and age about the centre of their series, with a rough precision for each row."""
        rows, data = self.model.fitted, self.likelihood_data
        counting = (
            1 / (data["catch"] + 0.1) if self.model.likelihood == "negative-binomial" else data["is_zero"]
        )
        rough = pd.DataFrame({"precision": 1 / (0.1 + counting)}, rows.index)
        rough["share"] = rough["precision"] / rough["precision"].groupby(rows["series"]).transform("sum")
        for name, values in {"age": rows["age"], "log_catch": data["log_catch"]}.items():
            rough[f"mean_{name}"] = (rough["share"] * values).groupby(rows["series"]).transform("sum")
            rough[name] = values - rough[f"mean_{name}"]
        return rough

    @cached_property
    def rough_z(self) -> float:
        """Z by regression; zero or less where the catch does not fall."""
        rough = self._rough
        if self.model.selectivity == "logistic":
            return getattr(self.model.classical()["regression"], "values", {}).get("z", 0.0)
        fit = regress(rough["log_catch"], -rough["age"], weights=rough["precision"], intercept=False)
        return float(np.round(fit.coefficients[0], 9))

    def graph(self) -> Graph:
        """The recipe for the PyMC model."""
        rows, rough = self.model.fitted, self._rough
        data = {
            "age": rows["age"],
            "series": rows["series"],
            "share": rough["share"],
            **self.likelihood_data,
        }
        data["level"] = rough["mean_log_catch"].groupby(rows["series"]).first()
        if self.model.by:
            z = max(self.rough_z, 0.05)
            slopes = -z * rough[["age"]].to_numpy()
            residuals = rough["log_catch"].to_numpy() - slopes[:, 0]
            precision = rough["precision"].to_numpy()
            if (
                self.model.selectivity == "flat"
                and (freedom := len(rows) - len(data["level"]) - len(self.model.groups)) > 5
            ):
                own = quadratic_stand_in(self.model.positions, slopes, residuals, precision, np.zeros(1))
                explained = (own["score"][:, 0] ** 2 / own["information"][:, 0, 0]).sum()
                precision = precision / max((precision @ residuals**2 - explained) / freedom, 0.01)
            data |= quadratic_stand_in(self.model.positions, slopes, residuals, precision, np.log([z]))
            data["group"] = self.model.positions
        return Graph(catch_curve_posterior.define, data, {"errors": self.model.likelihood})

    def estimates(self) -> dict[str, Estimate | Failure]:
        """The classical methods, on the totals at age."""
        first, last = self.model.age_range
        if self.model.selectivity == "logistic":
            first = max(first, self.model.full_age(last))
        rows = self.model.catches[self.model.catches["age"].between(first, last)]
        by_year = rows.groupby(["year", "age"])["catch"].sum().unstack()
        # A year that lacks an age would dent the total there.
        totals = by_year.dropna().sum()
        methods = {"regression": total_mortality.catch_curve_regression}
        methods["weighted_regression"] = total_mortality.weighted_catch_curve
        methods["chapman_robson"] = total_mortality.chapman_robson
        methods["truncated_sample"] = total_mortality.truncated_sample
        estimates = {
            name: attempt(partial(method, totals.index, totals, first_age=first))
            for name, method in methods.items()
        }
        if by_year.dropna().empty:
            estimates = dict.fromkeys(methods, Failure("no year has a value at every age"))
        if self.model.likelihood == "lognormal":
            counted = ("weighted_regression", "chapman_robson")
            estimates |= dict.fromkeys(
                counted, Failure("it needs counts of fish; for rates use the regression")
            )
        if len(by_year) > 1 and (self.model.likelihood == "lognormal" or "cohort" in self.model.by):
            estimates["cohort_ratios"] = attempt(partial(total_mortality.cohort_ratios, by_year))
        return estimates
