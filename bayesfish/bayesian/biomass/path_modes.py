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
from bayesfish.equations.backend import Numeric

# The linearisation fails far from the reference. Treating the reference as observed with this sd keeps the
# slowest modes, which stray furthest, from being scaled by the process sd.
TRUST_SD = 0.15
# A longer path is cut into stretches with modes of their own, or a gradient would cost the years squared.
LONGEST_STRETCH = 80


def path_modes(
    path: np.ndarray,
    slopes: np.ndarray,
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
    index, other
        Precision matrix and gradient, at the reference, of the log density that the indices and any other
        information give the whole path.
    """
    states = len(path) - 1
    index_precision, other_precision = index[0][1:, 1:], other[0][1:, 1:] + np.eye(states) / TRUST_SD**2
    dynamics, data = slopes.T @ slopes, index_precision + other_precision
    length = math.ceil(states / math.ceil(states / LONGEST_STRETCH))
    stiffness, modes = np.zeros(states), np.zeros((states, states))
    for first in range(0, states, length):
        own = slice(first, first + length)
        # Solved this way round because the dynamics, unlike the data, can be close to singular.
        stiffness[own], modes[own, own] = scipy.linalg.eigh(dynamics[own, own], data[own, own])
    return {
        "reference_path": path,
        **banded("modes", modes, length),
        **banded("modes_by_residual", modes.T @ slopes.T, length),
        "process_precision": np.maximum(stiffness, 0),
        "index_precision": ((index_precision @ modes) * modes).sum(axis=0),
        "other_precision": ((other_precision @ modes) * modes).sum(axis=0),
        "index_gradient": index[1][1:] @ modes,
        "other_gradient": other[1][1:] @ modes,
        "gradient_by_first": -index[0][1:, 0] @ modes,
        "gradient_by_scale": -index[0][1:].sum(axis=1) @ modes,
    }


def conditional_modes(
    data: Mapping[str, Any],
    *,
    residuals: Numeric,
    process_sd: Numeric,
    index_weight: Numeric,
    first_shift: Numeric,
    scale_shift: Numeric,
) -> tuple[Numeric, Numeric]:
    """Approximate mean and precision of the modes, given the parameters.

    Parameters
    ----------
    residuals
        Process residuals of the reference path under these parameters.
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
    gradient = (
        index_weight * index_gradient
        + data["other_gradient"]
        - times(data, "modes_by_residual", residuals) / process_sd**2
    )
    precision = data["process_precision"] / process_sd**2 + index_weight * data["index_precision"]
    precision += data["other_precision"]
    return gradient / precision, precision
