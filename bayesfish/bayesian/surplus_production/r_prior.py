"""A prior on r from what is known of the species.

Both sources are read as knowledge of Fmsy, which means the same under every shape; r is ``m Fmsy``.
"""

import numpy as np

from bayesfish.bayesian.base.fit_draws import SavedFit, usable_fit
from bayesfish.errors import InputError, check_choice
from bayesfish.inference.priors import Z95, LogNormal

# Schaefer's r per year, as CMSY has it for FishBase's classes.
RESILIENCE = {"very low": (0.015, 0.1), "low": (0.05, 0.5), "medium": (0.2, 0.8), "high": (0.6, 1.5)}
# A judgement: Fmsy lies within a factor of about 2.2 of its proxy.
PROXY_LOG_SD = 0.4


def resilience_class(given: object) -> str:
    """The name of the class, however FishBase or the user spells it."""
    name = str(given).lower().replace("-", " ").replace("_", " ")
    check_choice("resilience", name, RESILIENCE)
    return name


def fmsy_of_class(resilience: str) -> LogNormal:
    """The prior on Fmsy, per year, whose 95% range is half the class's range of r."""
    lower, upper = RESILIENCE[resilience]
    return LogNormal(median=np.sqrt(lower * upper) / 2, log_sd=np.log(upper / lower) / (2 * Z95))


def fmsy_of_fit(saved: SavedFit) -> LogNormal:
    """The prior on Fmsy around M; or around the F at an SPR, or else F0.1, of yield per recruit."""
    fit = usable_fit(saved, "natural-mortality", "yield-per-recruit")
    proxy = next(name for name in ("f_spr", "f01", "m") if name in fit.quantities)
    low, median, high = np.log(np.quantile(fit.draws(proxy), [0.1587, 0.5, 0.8413], method="nearest"))
    if not np.isfinite([low, high]).all():
        raise InputError(
            f"Many draws of the life-history fit have no {fit.quantities[proxy].meaning}, so it gives no "
            "prior on r. Give the natural-mortality fit, or `resilience`."
        )
    return LogNormal(median=np.exp(median), log_sd=np.hypot((high - low) / 2, PROXY_LOG_SD))
