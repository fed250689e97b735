"""A growth curve and the scatter about it, for arrays and tensors alike.

A curve has three axes besides its usual parameters: log k; the `level`, the log size at an old age; and the
`rise`, the log of the log ratio of that size to the size at the youngest age (after Schnute 1981†). The data
fix the last two almost independently of k, and groups of fish vary along them.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import scipy

from bayesfish.bayesian.base.fish_samples import LEAST_SCATTER
from bayesfish.equations.backend import Numeric, namespace
from bayesfish.equations.growth import generalised_von_bertalanffy, gompertz

SPREADS = {"normal": "sd", "cv": "cv", "lognormal": "log_sd", "student-t": "sd"}
"""The parameter that sets the scatter of single fish, by error model."""

GROUP_AXES = ("level", "rise", "log_k")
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

    def axes(self, young: Numeric, old: Numeric) -> list[Numeric]:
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


def centre_and_sd(
    errors: str, expected: Numeric, spread: Numeric, least: float = LEAST_SCATTER
) -> tuple[Numeric, Numeric]:
    """Centre and scale of single fish: of their log size if the errors are lognormal."""
    xp = namespace(expected)
    if errors == "student-t":
        return expected, spread
    if errors == "lognormal":
        return xp.log(expected), xp.sqrt(spread**2 + least**2)
    if errors == "cv":
        return expected, expected * xp.sqrt(spread**2 + least**2)
    return expected, xp.sqrt(spread**2 + (least * expected) ** 2)


def student_log_density(residual: Numeric, scale: Numeric, nu: Numeric) -> Numeric:
    """Log density of a Student-t residual."""
    xp = namespace(residual)
    gammaln = getattr(xp, "gammaln", scipy.special.gammaln)
    peak = gammaln((nu + 1) / 2) - gammaln(nu / 2) - xp.log(math.pi * nu * scale**2) / 2
    return peak - (nu + 1) / 2 * xp.log1p(residual**2 / (nu * scale**2))
