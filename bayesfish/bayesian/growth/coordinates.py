"""Growth for the sampler: on the axes of `curve`, which avoid the ridge between the asymptote and k, and
from sums over the fish of each age.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from bayesfish.bayesian.base.pooling import pooled, quadratic_stand_in
from bayesfish.bayesian.growth.curve import (
    GROUP_AXES,
    GROUP_SPREADS,
    SPREADS,
    Curve,
    centre_and_sd,
    curve_through,
    student_log_density,
)
from bayesfish.classical.regression import regress
from bayesfish.inference.coordinates import Coordinates
from bayesfish.inference.graph import Builder


def _change(g: Builder) -> Mapping[str, Any]:
    import pymc as pm
    import pytensor.tensor as pt

    data, form, asymptote = g.data, g.options["form"], g.options["asymptote"]
    power, k = g.parameter("power") if "power" in g.supports else 1.0, g.parameter("k")
    level, rise = pm.Flat("level_free"), pm.Flat("rise_free")
    # The axis of the rise stands for t0 instead where the fish show next to none, or its prior has bounds.
    no_rise, unbounded = data["shows_no_rise"], form == "gompertz"
    t0 = rise if unbounded else data["young_age"] - pt.exp(rise)
    if g.is_bounded("t0"):
        t0 = g.within_bounds("t0", rise, below=np.inf if unbounded else data["young_age"])
        no_rise, unbounded = pt.constant(1.0), True
    held = {"t0_is_known": data["t0_is_known"] + no_rise, "known_t0": pt.where(no_rise, t0, data["known_t0"])}
    curve, log_jacobian = curve_through(form, level, (1 - no_rise) * rise, pt.log(k), power, {**data, **held})
    pm.Potential("jacobian", log_jacobian + (0 if unbounded else no_rise * rise))
    # The axis of a fixed parameter is unused, and gets that parameter's standard normal.
    log_top = pt.where(data["asymptote_is_known"], level, pt.log(curve.asymptote))
    top = g.parameter(asymptote, g.within_bounds(asymptote, log_top))
    t0 = g.parameter("t0", pt.where(data["t0_is_known"], rise, curve.t0))
    if "k_sd" not in g.supports:
        return {}
    means = Curve(form, top, k, t0, power).axes(data["young_age"], data["old_age"])
    return dict(zip(GROUP_AXES, pooled(g, means, [g.parameter(sd) for sd in GROUP_SPREADS]), strict=True))


def _likelihood(g: Builder, values: Mapping[str, Any]) -> Any:
    data, errors = g.data, g.options["errors"]
    top, k, t0 = (
        values[f"group_{name}"][data["cell_group"]] if "k_sd" in values else values[name]
        for name in (g.options["asymptote"], "k", "t0")
    )
    expected = Curve(g.options["form"], top, k, t0, values.get("power", 1.0)).size(data["cell_age"])
    centre, sd = centre_and_sd(errors, expected, values[SPREADS[errors]])
    if errors == "student-t":
        residuals = (data["size"] - centre[data["cell"]]) * data["root_n"]
        return (data["repeats"] * student_log_density(residuals, sd, values["nu"])).sum()
    squares = data["squares"] + data["count"] * (data["mean"] - centre) ** 2
    return (-data["rows"] * sd.log() - squares / (2 * sd**2)).sum()


@dataclass(frozen=True, eq=False)
class RoughCurve:
    """A first guess at the curve of a `Growth` model, around which the coordinates are laid."""

    model: Any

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
        curve = curve_through(
            self.model.curve, axes[0], axes[1], axes[2], self.guess[1], self.model.curve_constants
        )[0]
        centre, scale = centre_and_sd(
            self.model.errors, curve.size(self.model.fish["age"].to_numpy()), 1.0, 0
        )
        return self.model.on_error_scale - centre, scale / np.sqrt(self.model.fish["n"].to_numpy())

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

    def coordinates(self) -> Coordinates:
        """The change of variables, with the fish gathered into a cell for each group and age."""
        rows = self.model.fish.assign(group=self.model.positions, size=self.model.on_error_scale)
        cell = rows.groupby(["group", "age"]).ngroup().to_numpy()
        first = np.unique(cell, return_index=True)[1]
        data: dict[str, Any] = {f"cell_{name}": rows[name].to_numpy()[first] for name in ("age", "group")}
        data |= {"shows_no_rise": self.shows_no_rise, "rows": np.bincount(cell).astype(float)}
        if self.model.errors == "student-t":
            alike = rows.assign(cell=cell).value_counts(["cell", "size", "n"], sort=False).reset_index()
            data |= {"cell": alike["cell"], "size": alike["size"], "root_n": np.sqrt(alike["n"])}
            data["repeats"] = alike["count"].astype(float)
        else:
            # These sums hold all that the fish of one age say.
            fish = np.bincount(cell, rows["n"])
            mean = np.bincount(cell, rows["n"] * rows["size"]) / fish
            squares = np.bincount(cell, rows["n"] * (rows["size"] - mean[cell]) ** 2)
            data |= {"count": fish, "mean": mean, "squares": squares}
        if self.model.by:
            axes = self.guess[0]
            residuals, scale = self._residuals(axes)
            slopes = (
                np.column_stack([residuals - self._residuals(axes + h)[0] for h in 1e-5 * np.eye(3)]) / 1e-5
            )
            data |= quadratic_stand_in(
                self.model.positions, slopes, residuals, (self.rough_spread * scale) ** -2, axes
            )
        return Coordinates(_change, data, likelihood=_likelihood, unrecorded=("expected_size",))
