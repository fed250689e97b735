"""Leave-one-out cross-validation by Pareto-smoothed importance sampling (Vehtari, Gelman and Gabry 2017†)."""

import numpy as np

from bayesfish.inference.fit import Fit

MAX_PARETO_K = 0.7
"""Above this, importance weights are too uneven to trust."""


def leave_one_out(fit: Fit) -> tuple[np.ndarray, np.ndarray]:
    """The held-out log density of each observation, and its Pareto k."""
    from arviz_stats.base import array_stats

    variables = fit.idata["log_likelihood"].data_vars.values()
    values = np.concatenate([v.values.reshape(*v.shape[:2], -1) for v in variables], axis=2)
    # An observation that no parameter affects has no tail to smooth.
    varies = np.ptp(values, axis=(0, 1)) > 0
    elpd, pareto_k = values[0, 0].astype(float), np.zeros(values.shape[2])
    if varies.any():
        elpd[varies], pareto_k[varies], _ = array_stats.loo(values[..., varies], chain_axis=0, draw_axis=1)
    return elpd, pareto_k
