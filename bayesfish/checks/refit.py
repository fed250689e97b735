"""Fits that are one of many: short chains, since their Monte Carlo errors average out."""

import contextlib
from dataclasses import replace

from bayesfish.bayesian.base.assessment import Assessment
from bayesfish.bayesian.base.model import Model
from bayesfish.errors import BayesfishError, ConvergenceError
from bayesfish.inference.convergence import Diagnostics
from bayesfish.inference.fit import Fit
from bayesfish.inference.sampler import Sampler, Settings

MAX_RHAT = 1.03
MIN_ESS = 100
MAX_DIVERGENT_SHARE = 0.01
_CHAINS, _SHARE, _MOST_DRAWS = 2, 0.6, 600
# For one TAC among thousands: R-hat, ESS and the share of divergences.
_YEARLY_LIMITS = (1.1, 40, 0.05)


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
        if _is_within(fit.diagnostics, MAX_RHAT, MIN_ESS, MAX_DIVERGENT_SHARE):
            return fit
    raise ConvergenceError(f"It did not converge: {'; '.join(fit.diagnostics.faults)}.")


def refit_peel(model: Assessment, longer: Fit, seed: int) -> Fit:
    """As `refit`, after any shorter try that the model has. That one need only fix the last status."""
    model = model.after(longer)
    if model.peel_settings:
        (fit,) = model.attempts(seed, longer.sampler, [model.peel_settings], progress=False)
        if _is_within(found := _of_status(fit), MAX_RHAT, MIN_ESS, MAX_DIVERGENT_SHARE):
            return replace(fit, diagnostics=found)
    return refit(model, seed, longer.sampler)


def refit_yearly(model: Assessment, earlier: Fit, seed: int) -> Fit:
    """The quickest fit that fixes the last status roughly, starting from an earlier one.

    Raises
    ------
    ConvergenceError
        If short chains fail to do so too.
    """
    model = model.after(earlier)
    for settings in (model.yearly_settings, _short(model.settings)):
        with contextlib.suppress(BayesfishError):
            (fit,) = model.attempts(seed, Sampler(), [settings], progress=False)
            if _is_within(_of_status(fit), *_YEARLY_LIMITS):
                return fit
    raise ConvergenceError("It did not converge.")


def _of_status(fit: Fit) -> Diagnostics:
    rows = fit.statistics
    rows = rows[rows["name"].isin(fit.model.status_quantities) & (rows["year"] == fit.status_year)]
    if rows["undefined"].any():
        raise ConvergenceError("Some of its draws are undefined.")
    found = Diagnostics.of(rows, None, fit.diagnostics.draws)
    is_stuck = rows["rhat"].isna().all()
    return fit.diagnostics if is_stuck else replace(found, divergences=fit.diagnostics.divergences)


def _is_within(found: Diagnostics, rhat: float, ess: float, divergent_share: float) -> bool:
    return (
        found.rhat_max <= rhat and found.ess_min >= ess and found.divergences <= divergent_share * found.draws
    )


def _short(settings: Settings) -> Settings:
    draws, tune = (max(10, round(_SHARE * count)) for count in (settings.draws, settings.tune))
    return replace(settings, chains=_CHAINS, draws=min(draws, _MOST_DRAWS), tune=tune, thin_below=0)
