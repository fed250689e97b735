"""How far results move when priors are raised to a power (Kallioinen, Paananen, Bürkner and Vehtari 2024†).

A power of 2 halves the variance of a normal prior. The draws are reweighted, so nothing is fitted again.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy

from bayesfish.advice.projection.ensemble import Pooled
from bayesfish.advice.result import Advice
from bayesfish.advice.rules.base import Decision
from bayesfish.inference.fit import Fit
from bayesfish.inference.loo import MAX_PARETO_K
from bayesfish.inference.parameter import BOUNDS

ALL = "all priors"
# One doubling apart, and near enough to 1 for importance weights to hold.
POWERS = (2**-0.5, 2**0.5)
MIN_EFFECTIVE_DRAWS = 100
_NUDGE = 1.01


@dataclass(frozen=True)
class TacSensitivity:
    """The TAC of the rule, before any limit on change, under weaker and stronger priors.

    Attributes
    ----------
    weaker, tac, stronger
        With every prior raised to the power 0.71, 1 and 1.41.
    change, noise
        Stronger minus weaker, and its Monte Carlo error, as shares of the TAC. For a TAC near
        zero they are shares of a tenth of MSY.
    """

    weaker: float
    tac: float
    stronger: float
    change: float
    noise: float


def log_priors(fit: Fit) -> dict[str, np.ndarray]:
    """The log density per draw of all priors together, and of each parameter that has one."""
    densities = {}
    for name, variable in fit.idata["log_prior"].data_vars.items():
        density = variable.values.reshape(variable.sizes["chain"] * variable.sizes["draw"], -1).sum(axis=1)
        if np.ptp(density) > 0:
            densities[str(name)] = density
    for name, parameter in fit.priors.items():
        if parameter.bounds != BOUNDS[parameter.support]:
            # No power moves a bound. On the logit between the bounds, a power draws the prior away from them.
            place, ends = (
                parameter.coordinate(fit.estimate_draws(name)),
                parameter.coordinate(parameter.bounds),
            )
            gaps = np.abs(place[:, None] - ends[np.isfinite(ends)]).clip(np.finfo(float).tiny)
            whole = name.partition("[")[0]
            densities[whole] = densities.get(whole, 0) + np.log(gaps).sum(axis=1)
    return {ALL: np.sum(list(densities.values()), axis=0), **densities} if densities else {}


def prior_sensitivity(quantities: Mapping[str, np.ndarray], priors: Mapping[str, np.ndarray]) -> pd.DataFrame:
    """A row per prior and positive quantity, from their draws.

    ``sensitivity`` is the power-scaling index of the log quantity, and ``change`` the relative change of its
    median from the weaker to the stronger prior. ``reliable`` says whether the weights support the latter.
    """
    varying = {name: draws for name, draws in quantities.items() if (draws > 0).all() and np.ptp(draws) > 0}
    orders, rows = {name: np.argsort(draws) for name, draws in varying.items()}, []
    for prior, density in priors.items():
        weights = [power_weights(density, power) for power in POWERS]
        k = max(map(pareto_k, weights))
        reliable = k <= MAX_PARETO_K and min(1 / np.sum(each**2) for each in weights) >= MIN_EFFECTIVE_DRAWS
        for name, order in orders.items():
            draws = varying[name][order]
            weaker, stronger = (np.interp(0.5, np.cumsum(w[order]) - w[order] / 2, draws) for w in weights)
            index = sensitivity_index(np.log(draws), density[order])
            rows.append((prior, name, index, stronger / weaker - 1, k, reliable))
    return pd.DataFrame(rows, columns=["prior", "quantity", "sensitivity", "change", "pareto_k", "reliable"])


def tac_sensitivity(advice: Advice, log_prior: np.ndarray) -> TacSensitivity:
    """Apply the rule again to draws resampled by their weights. Each draw keeps its own future."""
    outlook, tacs, counts = advice.outlook, [], []
    population = outlook.population
    # Systematic resampling along the state of the stock adds little noise of its own.
    order = np.argsort(outlook.biomass() / outlook.reference.bmsy)
    for power in POWERS:
        shares = np.cumsum(power_weights(log_prior, power)[order])[:-1]
        chosen = order[np.searchsorted(shares, (np.arange(len(order)) + 0.5) / len(order))]
        outcome = advice.decide(outlook.with_(Pooled([population], [np.sort(chosen)])))
        tacs.append(float(outcome.tac if isinstance(outcome, Decision) else outcome))
        counts.append(np.bincount(chosen, minlength=len(order)))
    scale = max(advice.rule_tac, 0.1 * float(np.median(outlook.reference.msy)))
    weaker, stronger = tacs
    # A draw adds to the error of the difference as far as its two counts differ.
    noise = float(np.nan_to_num(advice.tac_mc_error) * np.std(counts[1] - counts[0]))
    return TacSensitivity(weaker, advice.rule_tac, stronger, (stronger - weaker) / scale, noise / scale)


def power_weights(log_prior: np.ndarray, power: float) -> np.ndarray:
    """Weights that turn the draws into those under the prior raised to a power."""
    return scipy.special.softmax((power - 1) * log_prior)


def sensitivity_index(ordered: np.ndarray, log_prior: np.ndarray) -> float:
    """Cumulative Jensen-Shannon distance that sorted draws move per doubling of the power."""
    distances = []
    for power in (1 / _NUDGE, _NUDGE):
        weights = power_weights(log_prior, power)
        distances.append(max(_distance(ordered, weights), _distance(-ordered[::-1], weights[::-1])))
    return float(np.mean(distances) / np.log2(_NUDGE))


def pareto_k(weights: np.ndarray) -> float:
    """Shape of the upper tail of importance weights (Zhang and Stephens 2009†; Vehtari and others 2024†)."""
    count = int(min(len(weights) / 5, 3 * np.sqrt(len(weights))))
    tail = np.sort(weights)[-count - 1 :]
    excess = tail[1:] - tail[0]
    quartile = excess[int(count / 4 + 0.5) - 1]
    if quartile <= 0:
        return 0.0 if excess[-1] <= tail[0] else np.inf
    points = 30 + int(np.sqrt(count))
    rates = 1 / excess[-1] + (1 - np.sqrt(points / (np.arange(points) + 0.5))) / (3 * quartile)
    shapes = np.log1p(-rates[:, None] * excess).mean(axis=1)
    rate = rates @ scipy.special.softmax(count * (np.log(-rates / shapes) - shapes - 1))
    return float((count * np.log1p(-rate * excess).mean() + 5) / (count + 10))


def _distance(ordered: np.ndarray, weights: np.ndarray) -> float:
    widths = np.diff(ordered)
    plain, weighted = np.arange(1, len(ordered)) / len(ordered), np.cumsum(weights)[:-1]
    middle = (plain + weighted) / 2
    divergence = scipy.special.rel_entr(plain, middle) + scipy.special.rel_entr(weighted, middle)
    return float(np.sqrt(max(widths @ divergence, 0) / np.log(2) / (2 * widths @ middle)))
