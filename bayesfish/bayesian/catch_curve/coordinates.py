"""The catch curve for the sampler: levels that are free of Z, and groups that are partly centred."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.bayesian.base.pooling import pooled, quadratic_stand_in
from bayesfish.bayesian.catch_curve.likelihood import SPREADS, log_density, log_shape
from bayesfish.classical.regression import regress
from bayesfish.inference.coordinates import Coordinates
from bayesfish.inference.graph import Builder


@dataclass(frozen=True, eq=False)
class RoughLine:
    """A first guess at the line of a `CatchCurve`, around which the coordinates are laid."""

    model: Any

    @cached_property
    def _rough(self) -> pd.DataFrame:
        """Log catch and age about the centre of their series, with a rough precision for each row."""
        rows, data = self.model.fitted, self.model.likelihood_data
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

    def levels(self, z: float) -> np.ndarray:
        """The log catch at age zero of each series, under this Z."""
        at_zero = self._rough["mean_log_catch"] + z * self._rough["mean_age"]
        return at_zero.groupby(self.model.fitted["series"]).first().to_numpy()

    def coordinates(self) -> Coordinates:
        """The change of variables."""
        rows, rough = self.model.fitted, self._rough
        data = {"share": rough["share"], "centre": self.levels(0), **self.model.likelihood_data}
        if self.model.by:
            z = max(self.rough_z, 0.05)
            slopes = -z * rough[["age"]].to_numpy()
            residuals = rough["log_catch"].to_numpy() - slopes[:, 0]
            precision = rough["precision"].to_numpy()
            if (
                self.model.selectivity == "flat"
                and (freedom := len(rows) - len(data["centre"]) - len(self.model.groups)) > 5
            ):
                own = quadratic_stand_in(self.model.positions, slopes, residuals, precision, np.zeros(1))
                explained = (own["score"][:, 0] ** 2 / own["information"][:, 0, 0]).sum()
                precision = precision / max((precision @ residuals**2 - explained) / freedom, 0.01)
            data |= quadratic_stand_in(self.model.positions, slopes, residuals, precision, np.log([z]))
        return Coordinates(_change, data, likelihood=_likelihood)


def _change(g: Builder) -> Mapping[str, Any]:
    import pymc as pm
    import pytensor.tensor as pt

    data, values, latent = g.data, {name: g.parameter(name) for name in g.supports}, {}
    z = values["z"]
    if "z_sd" in values:
        (log_z,) = pooled(g, [pt.log(z)], [values["z_sd"]])
        pm.Potential("group_z_jacobian", log_z)
        latent["group_z"] = pt.exp(log_z)
        z = latent["group_z"][data["group_of"]]
    # Each level is taken at its series' centre of information, where it is independent of Z.
    free, shape = pm.Flat("level_free", shape=tuple(data["centre"].shape)), log_shape(data["age"], z, values)
    at_centre = pt.inc_subtensor(pt.zeros_like(free)[data["series_of"]], data["share"] * shape)
    return latent | {"level": data["centre"] + free - at_centre}


def _likelihood(g: Builder, values: Mapping[str, Any]) -> Any:
    errors = g.options["errors"]
    return log_density(errors, g.data, values["log_expected"], values[SPREADS[errors]]).sum()
