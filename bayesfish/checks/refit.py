"""Fits that are one of many: short chains, since their Monte Carlo errors average out."""

from dataclasses import replace

from bayesfish.bayesian.base.model import Model
from bayesfish.errors import ConvergenceError
from bayesfish.inference.fit import Fit
from bayesfish.inference.sampler import Sampler, Settings

MAX_RHAT = 1.03
MIN_ESS = 100
MAX_DIVERGENT_SHARE = 0.01
_CHAINS, _SHARE, _MOST_DRAWS = 2, 0.6, 600


def refit(model: Model, seed: int, sampler: Sampler | None = None) -> Fit:
    """Fit with short chains; and if they miss the limits above, as `Model.fit` would, retries included.

    Raises
    ------
    ConvergenceError
        If the last try misses them too.
    """
    sampler = sampler or Sampler()
    full = sampler.over(model.settings)
    for fit in model.attempts(seed, sampler, [_short(full), *full.tries()], progress=False):
        found = fit.diagnostics
        if (
            found.rhat_max <= MAX_RHAT
            and found.ess_min >= MIN_ESS
            and found.divergences <= MAX_DIVERGENT_SHARE * found.draws
        ):
            return fit
    raise ConvergenceError(f"It did not converge: {'; '.join(found.faults)}.")


def _short(settings: Settings) -> Settings:
    draws, tune = (max(10, round(_SHARE * count)) for count in (settings.draws, settings.tune))
    return replace(settings, chains=_CHAINS, draws=min(draws, _MOST_DRAWS), tune=tune, thin_below=0)
