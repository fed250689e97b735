"""The shape and the likelihood of a catch curve, for arrays and tensors alike."""

from collections.abc import Mapping
from typing import Any

import scipy

from bayesfish.equations.backend import Numeric, namespace
from bayesfish.equations.selectivity import log_logistic
from bayesfish.inference.graph import normal_log_density

SPREADS = {"negative-binomial": "cv", "lognormal": "log_sd"}
"""The parameter that sets the scatter, by error model."""


def log_shape(ages: Numeric, z: Numeric, values: Mapping[str, Any]) -> Numeric:
    """Log catch at age, up to a constant."""
    return -z * ages + (log_logistic(ages, values["a50"], values["width"]) if "a50" in values else 0)


def log_density(errors: str, data: Mapping[str, Any], log_expected: Numeric, spread: Numeric) -> Numeric:
    """Log likelihood of each catch."""
    xp, catch = namespace(log_expected), data["catch"]
    special = xp if hasattr(xp, "gammaln") else scipy.special
    if errors == "negative-binomial":
        size, log_odds = spread**-2, log_expected + 2 * xp.log(spread)
        ways = special.gammaln(catch + size) - special.gammaln(size) - special.gammaln(catch + 1)
        return ways + catch * log_odds - (catch + size) * xp.logaddexp(0.0, log_odds)
    # A zero says only that the value was below the smallest one recorded, which `log_catch` holds for it.
    residual, is_zero = data["log_catch"] - log_expected, data["is_zero"]
    depth = -is_zero * residual / spread / 2**0.5
    near = xp.minimum(depth, 20.0)  # Beyond this erfc underflows, and its tail is a normal one.
    below = xp.log(special.erfc(near) / 2) + near**2 - depth**2
    return xp.where(is_zero, below, normal_log_density(residual, spread) - data["log_catch"])
