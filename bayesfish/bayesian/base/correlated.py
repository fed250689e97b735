"""Normal variables in a row, each correlated with the one before it: a Gaussian Markov chain.

An element has the sd `sd` about its mean plus `slope` times the deviation of the one before. The chain runs
along the last axis, and starts afresh at a slope of zero.
"""

from typing import Any

import numpy as np

from bayesfish.equations.autocorrelation import innovations
from bayesfish.inference.graph import normal_log_density


def correlated_normal(name: str, mean: Any, sd: Any, slope: Any, **keywords: Any) -> Any:
    """Add such a variable to the open PyMC model. The keywords are PyMC's, such as ``dims``."""
    import pymc as pm

    return pm.CustomDist(
        name,
        mean + 0 * sd,
        sd,
        slope,
        logp=correlated_normal_logp,
        random=draw_correlated,
        support_point=lambda rv, _size, mean, *_: rv.zeros_like() + mean,
        signature="(n),(n),(n)->(n)",
        class_name="CorrelatedNormal",
        **keywords,
    )


def correlated_normal_logp(value: Any, mean: Any, sd: Any, slope: Any) -> Any:
    """The log density of each chain."""
    return normal_log_density(innovations(value - mean, slope), sd).sum(axis=-1)


def draw_correlated(mean: Any, sd: Any, slope: Any, rng: np.random.Generator, size: Any = None) -> np.ndarray:
    """Draw chains, as many as `size` or the arguments ask for."""
    shape = np.broadcast_shapes(*map(np.shape, (mean, sd, slope)))
    deviation = sd * rng.standard_normal(shape if size is None else (*size, shape[-1]))
    for place in np.flatnonzero(np.reshape(slope, (-1, shape[-1])).any(axis=0)):
        deviation[..., place] += slope[..., place] * deviation[..., place - 1]
    return mean + deviation
