"""The posterior of a growth curve, on axes that avoid the ridge between the asymptote and k.

The axes are log k; the `level`, the log size at an old age; and the `rise`, the log of the log ratio of that
size to the size at the youngest age (after Schnute 1981). The data fix the last two almost independently of
k. The priors stay on the usual parameters, through the Jacobian.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import scipy

from bayesfish.bayesian.base.pooling import pooled
from bayesfish.equations.backend import Numeric, namespace
from bayesfish.equations.growth import generalised_von_bertalanffy, gompertz
from bayesfish.inference.graph import Builder

SPREADS = {"normal": "sd", "cv": "cv", "lognormal": "log_sd", "student-t": "sd"}
"""The parameter that sets the scatter of single fish, by error model."""

GROUP_SPREADS = ("level_sd", "rise_sd", "k_sd")


class Curve(NamedTuple):
    """A growth curve. Its numbers may be arrays that broadcast, or tensors."""

    form: str
    asymptote: Numeric
    k: Numeric
    t0: Numeric
    power: Numeric

    def size(self, ages: Numeric) -> Numeric:
        """Size at age; zero before the `t0` of a von Bertalanffy curve."""
        if self.form == "gompertz":
            return gompertz(ages, self.asymptote, self.k, self.t0)
        return generalised_von_bertalanffy(ages, self.asymptote, self.k, self.t0, self.power)

    def axes(self, young: float, old: float) -> list[Numeric]:
        """The level, the rise and log k."""
        xp = namespace(*self)
        return [xp.log(self.size(old)), xp.log(xp.log(self.size(old) / self.size(young))), xp.log(self.k)]


def curve_through(
    form: str, level: Numeric, rise: Numeric, log_k: Numeric, power: Numeric, data: Mapping[str, Any]
) -> tuple[Curve, Numeric]:
    """Undo `Curve.axes`, and give the log Jacobian. A parameter that is fixed keeps its value instead."""
    xp = namespace(level, rise, log_k)
    k = xp.where(data["k_is_known"], data["known_k"], xp.exp(log_k))
    slowing = -xp.expm1(-k * (data["old_age"] - data["young_age"]))
    if form == "gompertz":
        log_gap, log_slope = rise - xp.log(slowing), 0.0
    else:
        drop = xp.exp(rise) / power
        shortfall = -xp.expm1(-drop)
        divisor = shortfall + xp.exp(-drop) * slowing
        log_gap = xp.log(shortfall / divisor)
        log_slope = xp.log(drop * slowing / (shortfall * divisor)) - drop
    t0 = xp.where(data["t0_is_known"], data["known_t0"], data["young_age"] + log_gap / k)
    reached = Curve(form, 1.0, k, t0, power).size(data["old_age"])
    asymptote = xp.where(data["asymptote_is_known"], data["known_asymptote"], xp.exp(level) / reached)
    return Curve(form, asymptote, k, t0, power), (1 - data["t0_is_known"]) * (log_slope - xp.log(k))


def define(g: Builder) -> None:
    """Add the growth model to the open PyMC model."""
    import pymc as pm
    import pytensor.tensor as pt

    data, form, errors = g.data, g.options["form"], g.options["errors"]
    power = g.parameter("power") if "power" in g.supports else 1.0
    axes = [pm.Flat("level_free"), pm.Flat("rise_free"), pt.log(g.parameter("k"))]
    # Where the fish show next to no rise, its axis stands for t0 instead, which then follows its prior.
    no_rise, unbounded = data["shows_no_rise"], form == "gompertz"
    t0 = axes[1] if unbounded else data["young_age"] - pt.exp(axes[1])
    held = {"t0_is_known": data["t0_is_known"] + no_rise, "known_t0": pt.where(no_rise, t0, data["known_t0"])}
    curve, log_jacobian = curve_through(
        form, axes[0], (1 - no_rise) * axes[1], axes[2], power, {**data, **held}
    )
    pm.Potential("jacobian", log_jacobian + (0 if unbounded else no_rise * axes[1]))
    # The axis of a fixed parameter is idle, and gets that parameter's standard normal.
    g.parameter(
        g.options["asymptote"], pt.where(data["asymptote_is_known"], axes[0], pt.log(curve.asymptote))
    )
    g.parameter("t0", pt.where(data["t0_is_known"], axes[1], curve.t0))
    if "k_sd" in g.supports:
        level, rise, log_k = pooled(g, axes, [g.parameter(name) for name in GROUP_SPREADS])
        by_group = curve_through(form, level, rise, log_k, power, data)[0]
        names = (g.options["asymptote"], "k", "t0")
        values = (pm.Deterministic(f"group_{name}", v) for name, v in zip(names, by_group[1:4], strict=True))
        curve = Curve(form, *(value[data["group"]] for value in values), power)  # type: ignore[call-arg]
    expected, spread = curve.size(data["age"]), g.parameter(SPREADS[errors])
    centre, sd = centre_and_sd(errors, expected, spread)
    if errors == "student-t":
        residuals = (data["size"] - centre[data["cell"]]) * data["root_n"]
        pm.Potential("sizes", (data["repeats"] * student_log_density(residuals, sd, g.parameter("nu"))).sum())
    else:
        squares = data["squares"] + data["fish"] * (data["mean"] - centre) ** 2
        pm.Potential("sizes", (-data["rows"] * pt.log(sd) - squares / (2 * sd**2)).sum())


def centre_and_sd(errors: str, expected: Numeric, spread: Numeric) -> tuple[Numeric, Numeric]:
    """Centre and scale of single fish: of their log size if the errors are lognormal."""
    if errors == "lognormal":
        return namespace(expected).log(expected), spread
    return expected, spread * expected if errors == "cv" else spread


def student_log_density(residual: Numeric, scale: Numeric, nu: Numeric) -> Numeric:
    """Log density of a Student-t residual."""
    xp = namespace(residual)
    gammaln = getattr(xp, "gammaln", scipy.special.gammaln)
    peak = gammaln((nu + 1) / 2) - gammaln(nu / 2) - xp.log(math.pi * nu * scale**2) / 2
    return peak - (nu + 1) / 2 * xp.log1p(residual**2 / (nu * scale**2))
