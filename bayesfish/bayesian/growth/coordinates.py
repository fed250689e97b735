"""The fish of a growth model as the sampler takes them, and a first guess at their curve."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from bayesfish.bayesian.base.fish_samples import LEAST_SCATTER
from bayesfish.bayesian.base.pooling import quadratic_stand_in
from bayesfish.bayesian.growth import pymc_model as growth_posterior
from bayesfish.bayesian.growth.pymc_model import SPREADS, centre_and_sd, curve_through
from bayesfish.classical.regression import regress
from bayesfish.inference.graph import Graph

if TYPE_CHECKING:
    from bayesfish.bayesian.growth import Growth


@dataclass(frozen=True, eq=False)
class GrowthDesign:
    """Numbers that shape the sampling of a model, and leave its posterior as it is."""

    model: "Growth"

    @cached_property
    def observed(self) -> np.ndarray:
        """The sizes on the scale of the errors."""
        sizes = self.model.fish["size"].to_numpy()
        return np.log(sizes) if self.model.errors == "lognormal" else sizes

    @cached_property
    def constants(self) -> dict[str, float]:
        """What `curve_through` needs: the reference ages, and the parameters that are fixed."""
        constants = dict(zip(("young_age", "old_age"), self.model.reference_ages, strict=True))
        for key, name in {"asymptote": self.model.asymptote, "k": "k", "t0": "t0"}.items():
            prior = self.model.resolved_priors[name]
            constants |= {f"{key}_is_known": float(not prior.is_estimated), f"known_{key}": prior.median}
        return constants

    @cached_property
    def guess(self) -> tuple[np.ndarray, float]:
        """The axes and the power near the peak: of least squares, or else of a line through log size."""
        values = {name: prior.median for name, prior in self.model.resolved_priors.items()}
        classical = getattr(self.model.classical()["least_squares"], "values", {})
        for name, value in classical.items():
            if self.model.resolved_priors[name].is_estimated:
                values[name] = np.clip(value, *self.model.resolved_priors[name].quantile([0.001, 0.999]))
        with np.errstate(all="ignore"):
            axes = np.ravel(self.model.curve_of(values).axes(*self.model.reference_ages))
        if not (classical and np.isfinite(axes).all()):
            line = np.polyfit(self.model.fish["age"], np.log(self.model.fish["size"]), 1)
            young, old = np.polyval(line, self.model.reference_ages)
            axes = np.array([old, np.log(max(old - young, 0.05)), np.log(values["k"])])
        return axes, values.get("power", 1.0)

    def _residuals(self, axes: np.ndarray) -> tuple[np.ndarray, Any]:
        """Residuals about the curve with these axes, and their sd per unit of the spread."""
        curve = curve_through(self.model.curve, axes[0], axes[1], axes[2], self.guess[1], self.constants)[0]
        centre, scale = centre_and_sd(self.model.errors, curve.size(self.model.fish["age"].to_numpy()), 1.0)
        return self.observed - centre, scale / np.sqrt(self.model.fish["n"].to_numpy())

    @cached_property
    def rough_spread(self) -> float:
        """The scatter about the guess."""
        residuals, scale = self._residuals(self.guess[0])
        return max(
            float(np.std(residuals / scale)), self.model.parameters()[SPREADS[self.model.errors]].median / 100
        )

    @cached_property
    def shows_no_rise(self) -> bool:
        """Whether the data leave open that the fish do not grow at all between the reference ages."""
        fish = self.model.fish
        line = regress(np.log(fish["size"]), np.log1p(fish["age"] - fish["age"].min()), weights=fish["n"])
        weak = not line.coefficients[1] > 5 * line.standard_errors[1]
        return weak and not self.model.by and self.model.resolved_priors["t0"].is_estimated

    def graph(self) -> Graph:
        """The recipe for the PyMC model."""
        rows = self.model.fish.assign(group=self.model.positions, size=self.observed)
        cell = rows.groupby(["group", "age"]).ngroup().to_numpy()
        first = np.unique(cell, return_index=True)[1]
        data: dict[str, Any] = {"age": rows["age"].to_numpy()[first], **self.constants}
        data["shows_no_rise"] = float(self.shows_no_rise)
        if self.model.errors == "student-t":
            alike = rows.assign(cell=cell).value_counts(["cell", "size", "n"], sort=False).reset_index()
            data |= {"cell": alike["cell"], "size": alike["size"], "root_n": np.sqrt(alike["n"])}
            data["repeats"] = alike["count"].astype(float)
        else:
            # These sums hold all that the fish of one age say.
            fish = np.bincount(cell, rows["n"])
            mean = np.bincount(cell, rows["n"] * rows["size"]) / fish
            squares = np.bincount(cell, rows["n"] * (rows["size"] - mean[cell]) ** 2)
            squares = squares + (
                np.bincount(cell) * (LEAST_SCATTER * (1 if self.model.errors == "lognormal" else mean)) ** 2
            )
            data |= {"fish": fish, "mean": mean, "squares": squares, "rows": np.bincount(cell).astype(float)}
        if self.model.by:
            axes = self.guess[0]
            residuals, scale = self._residuals(axes)
            slopes = (
                np.column_stack([residuals - self._residuals(axes + h)[0] for h in 1e-5 * np.eye(3)]) / 1e-5
            )
            data |= quadratic_stand_in(
                self.model.positions, slopes, residuals, (self.rough_spread * scale) ** -2, axes
            )
            data["group"] = self.model.positions[first]
        form = "gompertz" if self.model.curve == "gompertz" else "generalised"
        return Graph(
            growth_posterior.define,
            data,
            {"form": form, "errors": self.model.errors, "asymptote": self.model.asymptote},
        )
