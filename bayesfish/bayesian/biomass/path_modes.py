"""Coordinates in which a path of log depletion is nearly standard normal, whatever the parameters.

Sampled as it is, the path ties down the process sd, which then mixes slowly. Sampled as process errors, it
collapses or diverges wherever an index is precise. So the dynamics are linearised around a reference path,
and the path is split into modes that are independent under both the dynamics and the data. Each mode is
sampled in sds from its conditional mean. This is only a change of variables: a poor reference slows the
sampler, and leaves the posterior as it is.
"""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy

from bayesfish.bayesian.biomass.banded import banded, times
from bayesfish.bayesian.biomass.state_space import Values, correlation_by_year
from bayesfish.equations.autocorrelation import innovations
from bayesfish.equations.backend import Numeric, namespace

# The damping differs from the reference's by about this much, between draws and along one path.
_DAMPING_BETWEEN_DRAWS, _DAMPING_ALONG_A_PATH = 0.4, 0.05
# Only data that fix the damping too can bring the process sd below this.
_WELL_KNOWN = 0.06
# The linearisation fails far from the reference. Treating the reference as observed, with an sd of this much
# and twice the process sd, keeps the slowest modes, which stray furthest, from shrinking with a small one.
_LEAST_TRUST_SD = 0.1
# A longer path is cut into stretches with modes of their own, or a gradient would cost the years squared.
LONGEST_STRETCH = 80


def path_modes(
    path: np.ndarray,
    slopes: np.ndarray,
    process_sd: float,
    index: tuple[np.ndarray, np.ndarray],
    other: tuple[np.ndarray, np.ndarray],
) -> dict[str, np.ndarray]:
    """The arrays that `conditional_modes` reads.

    Parameters
    ----------
    path
        Reference log depletion. Its first value is a parameter, and the rest are the states.
    slopes
        Derivative of each process residual by each state, at the reference.
    process_sd
        At the reference. The smaller it is, the more the modes must stay apart under another damping.
    index, other
        Precision matrix and gradient, at the reference, of the log density that the indices and any other
        information give the whole path.
    """
    states = len(path) - 1
    index_precision, other_precision = index[0][1:, 1:], other[0][1:, 1:]
    dynamics, data = (
        slopes.T @ slopes,
        index_precision
        + other_precision
        + np.eye(states) * (_DAMPING_BETWEEN_DRAWS / max(process_sd, _WELL_KNOWN)) ** 2,
    )
    length = math.ceil(states / math.ceil(states / LONGEST_STRETCH))
    modes = np.zeros((states, states))
    for first in range(0, states, length):
        own = slice(first, first + length)
        # Solved this way round because the dynamics, unlike the data, can be close to singular.
        modes[own, own] = scipy.linalg.eigh(dynamics[own, own], data[own, own])[1]
    modes /= np.linalg.norm(modes, axis=0)
    # What each mode adds to the process residuals, and what more it adds for each unit of damping.
    plain, damped = slopes @ modes, np.diag(np.diag(slopes, -1) != 0, -1) @ modes
    squares = (plain**2).sum(axis=0)
    return {
        "reference_path": path,
        **banded("modes", modes, length),
        **banded("modes_by_residual", plain.T, length),
        **banded("modes_by_damped_residual", damped.T, length),
        "process_precision": np.array([squares, 2 * (plain * damped).sum(axis=0), (damped**2).sum(axis=0)]),
        "share_of_neighbours": 2 * (plain[1:] * plain[:-1]).sum(axis=0) / squares,
        "share_of_inner_years": (plain[1:-1] ** 2).sum(axis=0) / squares,
        "index_precision": ((index_precision @ modes) * modes).sum(axis=0),
        "other_precision": ((other_precision @ modes) * modes).sum(axis=0),
        "index_gradient": index[1][1:] @ modes,
        "other_gradient": other[1][1:] @ modes,
        "gradient_by_first": -index[0][1:, 0] @ modes,
        "gradient_by_scale": -index[0][1:].sum(axis=1) @ modes,
    }


def conditional_modes(
    data: Mapping[str, Any],
    values: Values,
    *,
    residuals: Numeric,
    damping: Numeric | None,
    index_weight: Numeric,
    first_shift: Numeric,
    scale_shift: Numeric,
) -> tuple[Numeric, Numeric]:
    """Approximate mean and precision of the modes, given the parameters.

    Parameters
    ----------
    residuals
        Process residuals of the reference path under these parameters.
    damping
        How much more of a change in the path is gone a year later than at the reference.
    index_weight
        Precision of the indices, relative to that at the reference.
    first_shift, scale_shift
        First log depletion, and log K, less their reference values.
    """
    index_gradient = (
        data["index_gradient"]
        + first_shift * data["gradient_by_first"]
        + scale_shift * data["gradient_by_scale"]
    )
    pull, stiffness = _process_information(data, values, residuals, damping)
    variance = values["process_sd"] ** 2
    gradient = index_weight * index_gradient + data["other_gradient"] - pull / variance
    precision = (stiffness + _DAMPING_ALONG_A_PATH**2) / variance + index_weight * data["index_precision"]
    precision += data["other_precision"] + (_LEAST_TRUST_SD + 2 * values["process_sd"]) ** -2
    return gradient / precision, precision


def _process_information(
    data: Mapping[str, Any], values: Values, residuals: Numeric, damping: Numeric | None
) -> tuple[Numeric, Numeric]:
    """Minus the gradient, and the precision, that the dynamics give the modes at a process sd of 1."""
    by_correlation = 1
    if (rho := values.get("process_rho")) is not None:
        correlation = correlation_by_year(values, residuals)
        weighted = innovations(residuals, correlation) / (1 - correlation**2)
        residuals = weighted - namespace(rho).concatenate([rho * weighted[1:], 0 * weighted[:1]])
        by_correlation = (1 - rho * data["share_of_neighbours"] + rho**2 * data["share_of_inner_years"]) / (
            1 - rho**2
        )
    pull, terms = times(data, "modes_by_residual", residuals), data["process_precision"]
    if damping is None:
        return pull, by_correlation * terms[0]
    pull += damping * times(data, "modes_by_damped_residual", residuals)
    return pull, by_correlation * (terms[0] + damping * (terms[1] + damping * terms[2]))
