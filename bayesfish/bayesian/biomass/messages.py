"""What the biomass models warn of."""

import numpy as np

from bayesfish.bayesian.base.model import PRIOR_DECIDES
from bayesfish.bayesian.biomass.simulation import stocks_from_priors
from bayesfish.inference.fit import Fit

_INDICES_ADD_LITTLE = 0.7


def biomass_warnings(fit: Fit) -> list[str]:
    """What may make the results misleading."""
    if fit.model.stock.indices.empty:
        return [
            "This is a catch-only run. With no index, the stock's status and the advice rest on the "
            "priors, above all that on depletion, and are only as good as they are."
        ]
    weight = fit.prior_weight("K")
    if weight > PRIOR_DECIDES:
        finding = f"the posterior keeps {min(weight, 1):.0%} of its variance"
    elif _variance_left_by_indices(fit) > _INDICES_ADD_LITTLE:
        finding = "the catches rule out a small stock, and the indices add little to that"
    else:
        return []
    return [
        f"The data barely move the prior on K: {finding}. The prior sets the scale of the stock, and "
        "with it MSY and the TAC. Give a prior on K that you can defend, or add an absolute estimate of "
        "biomass."
    ]


def _variance_left_by_indices(fit: Fit) -> float:
    """Posterior variance of log K, over that among the prior's stocks that survive the catches."""
    rng = np.random.default_rng(fit.seed)
    stocks = stocks_from_priors(fit.model, rng, 2000)
    survivors = np.log(stocks["K"][np.isfinite(stocks["biomass"][:, -1])])
    return np.log(fit.draws("K")).var() / survivors.var() if len(survivors) >= 50 else 0.0
