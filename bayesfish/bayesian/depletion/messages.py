"""What the depletion model assumes and warns of."""

from typing import Any

import numpy as np
import scipy

from bayesfish.bayesian.base.model import Draws
from bayesfish.bayesian.depletion.likelihood import errors, exposure, implied_q, least_stock, log_likelihoods
from bayesfish.classical import depletion as classical
from bayesfish.classical.estimate import Failure
from bayesfish.inference.fit import Fit

_CLEAR_SIGNAL = 20
"""How many times likelier the data must be under the best stock size than under an endless stock."""


def depletion_notes(model: Any) -> list[str]:
    """What was left out or assumed."""
    unknown = model.where("catch > 0 and effort == 0")
    note = f"There is no effort for {unknown}: the catch is removed, but gives no catch rate."
    counts = ["The catches are taken as counts of fish, each as likely to be caught as any other."]
    return [*([note] if unknown else []), *counts * (model.method == "removal")]


def depletion_warnings(fit: Fit) -> list[str]:
    """What may make the estimate misleading, the gravest first."""
    model, found, values = fit.model, [], _columns(fit)
    largest = values["n0"][:, 0] >= np.quantile(values["n0"], 0.975)
    if not shows_depletion(fit):
        lower = float(f"{np.quantile(values['n0'], 0.025):.3g}")
        found.append(
            f"The catch rate shows no clear depletion, so only a lower bound on the stock is known: "
            f"about {lower:,.15g} at the start. The median and the upper end rest on the priors."
        )
    elif _gain_over_endless(model, {name: each[largest] for name, each in values.items()}) < 1:
        found.append("The data barely rule out a huge stock: the prior on n0 sets the interval's upper end.")
    found += _count_misfit(model, values) if model.method == "removal" else _rate_misfit(model, values)
    if model.gaps:
        found.append(
            f"The table has no row for {model.gaps}. Any catch taken then is missing from the stock."
        )
    return found


def _rate_misfit(model: Any, values: Draws) -> list[str]:
    found = []
    if np.mean(values["n0"][:, 0] < least_stock(values, model.arrays)) > 0.5:
        found.append('The fitted stock is too small to have yielded the catches. Use method = "leslie".')
    residuals = np.median(errors(model.method, *exposure(model.method, values, model.arrays))[0], axis=0)
    if residuals[1:] @ residuals[:-1] > 2 / np.sqrt(len(residuals)) * residuals @ residuals:
        found.append(
            "The residuals run in streaks, so catchability changed or fish came and went. The estimates "
            "may be biased and the intervals are too narrow. Fit a span with a steady fall."
        )
    if empty := model.where("catch == 0 and effort > 0"):
        found.append(
            f"Nothing was caught in {empty}, which gives no log catch rate; the stock may be overstated. "
            'For counts of fish, use method = "removal".'
        )
    return found


def _count_misfit(model: Any, values: Draws) -> list[str]:
    """Pearson's test at the best draw, with two degrees of freedom spent on n0 and q."""
    catch, stock, f = exposure(model.method, values, model.arrays)
    expected = -stock * np.expm1(-f)
    misfit = ((catch - expected) ** 2 / (expected * np.exp(-f) + 1e-12)).sum(axis=1).min()
    if len(catch) == 2 or scipy.stats.chi2.sf(misfit, len(catch) - 2) > 0.01:
        return []
    return [
        "The catches scatter more than counts with one catchability would, so the intervals are too "
        'narrow. Use method = "leslie".'
    ]


def shows_depletion(fit: Fit) -> bool:
    """Whether the data, apart from any prior on n0 or q, set an upper bound on the stock."""
    model = fit.model
    regression = next(iter(model.classical().values()), None)
    # A few passes leave a regression no power, while counts carry their own error.
    is_flat = isinstance(regression, Failure) and classical.NO_DEPLETION in regression.reason
    if is_flat and model.method != "removal":
        return False
    return _gain_over_endless(model, _columns(fit)) > np.log(_CLEAR_SIGNAL)


def _gain_over_endless(model: Any, values: Draws) -> float:
    """Log likelihood ratio of the best of these draws to a stock that no catch could deplete."""
    endless = {name: 1e6 * values[name] for name in ("n0", "recruits") if name in values}
    limit = values | endless | {"q": values["q"] / 1e6}
    return float(_best_evidence(model, values) - _best_evidence(model, limit))


def _best_evidence(model: Any, values: Draws) -> float:
    """The highest log likelihood among the draws, with the level and the scatter integrated out."""
    if model.method == "removal":
        at_best_q = values | {"q": implied_q(values, model.arrays)[:, None]}
        return np.max(log_likelihoods("removal", *exposure("removal", at_best_q, model.arrays)).sum(axis=1))
    error, log_slope = errors(model.method, *exposure(model.method, values, model.arrays))
    count, sd = error.shape[1], model.resolved_priors["index_sd"].quantile(np.linspace(0.002, 0.998, 100))
    terms = -(count - 1) * np.log(sd) - count * error.var(axis=1, keepdims=True) / (2 * sd**2)
    return np.max(scipy.special.logsumexp(terms, axis=1) + log_slope.sum(axis=1))


def _columns(fit: Fit) -> Draws:
    return {name: fit.draws(name)[:, None] for name in fit.priors}
