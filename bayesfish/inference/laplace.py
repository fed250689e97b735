"""Coordinates for the thousand or so states of a state-space model, from its Laplace approximation.

Given the parameters, the states are nearly normal, and since each year's depend only on the year before,
their precision is banded. The sampler moves standard scores, which the Cholesky factor of that precision
turns into states. The factor follows the variances at every step, which removes the funnels between them and
the states at a cost linear in the years. The approximation alters the speed only, never the posterior.

A model states its density as residuals that are normal, each given the one before it. They are linearised
once, at the peak, by differences of the compiled model.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from bayesfish.errors import ConvergenceError
from bayesfish.inference.compiler.cache import density_of
from bayesfish.inference.compiler.density import Density
from bayesfish.inference.graph import Builder, Graph
from bayesfish.inference.whitening import POSITION

SCORES = "scores"
"""The free variable behind the states."""

_STATES = "states"
_DIFFERENCE, _NEGLIGIBLE_SLOPE = 1e-5, 1e-3
_MOST_ROUNDS, _MOST_HALVINGS, _LEAST_CURVATURE = 40, 10, 0.25
# Gains in log density: the parameters wait until the states gain less than the first, and the search ends
# when both gain less than the second.
_NEAR_GAIN, _SMALL_GAIN = 20.0, 0.2
_MEAN_STEPS, _MEAN_PAIRS, _STEEPEST = (0.7, 0.6, 0.4), 50, 10.0


@dataclass(frozen=True, eq=False)
class Residuals:
    """The residuals of a model.

    Attributes
    ----------
    of
        Gives them, by point and residual, from the model's variables at some points.
    step
        The time step of each. It depends on the states of that step and of the one before alone.
    follows
        Whether each may be correlated with the one before it.
    """

    of: Callable[[Mapping[str, np.ndarray]], np.ndarray]
    step: np.ndarray
    follows: np.ndarray


def states(g: Builder, sd: Any, slope: Any) -> Any:
    """Add the scores and their Jacobian to the open model, and return the states by time step.

    Each residual has the sd `sd` about `slope` times the one before. The parameters must come from
    `whitening.coordinates`.
    """
    import pymc as pm
    import pytensor.tensor as pt

    from bayesfish.inference.banded import BandedCholesky, BandedSolve

    data, peak = g.data, g.data["peak_states"]
    size, zero = peak.shape[0] * peak.shape[1], np.zeros(1)

    def plus(base: Any, name: str, vector: Any) -> Any:
        terms = data[f"{name}_value"] * vector[data[f"{name}_column"]]
        return pt.inc_subtensor(base[data[f"{name}_row"]], terms)

    residual = plus(data["peak_residual"], "by_parameter", data["axes"] @ pm.modelcontext(None)[POSITION])
    weight = 1 / (sd * sd)
    pull = weight * (residual - slope * pt.concatenate([zero, residual[:-1]]))
    gradient = plus(pt.zeros(size), "by_state", pt.concatenate([(slope * pull)[1:], zero]) - pull)
    # The residuals' precision has a diagonal, and one beside it.
    diagonal = weight + pt.concatenate([(slope * slope * weight)[1:], zero])
    band = plus(data["ridge"], "band", pt.concatenate([diagonal, -slope * weight]))

    factor = BandedCholesky()(band.reshape((size, -1)))
    pm.Potential("states_jacobian", -pt.log(factor[:, 0]).sum())
    scores = pm.Flat(SCORES, shape=(size,)) + BandedSolve(transposed=False)(factor, gradient)
    return pm.Deterministic(_STATES, peak + BandedSolve(transposed=True)(factor, scores).reshape(peak.shape))


def with_plain_states(graph: Graph, guess: np.ndarray, residuals: Residuals) -> Graph:
    """Give a graph states that are just `guess`, by time step, plus their scores."""
    none = (
        _entries("by_parameter", [], [], []) | _entries("by_state", [], [], []) | _entries("band", [], [], [])
    )
    plain = {
        "peak_states": guess,
        "peak_residual": np.zeros(len(residuals.step)),
        "ridge": np.ones(guess.size),
    }
    return replace(graph, data={**graph.data, **none, **plain})


def centred(graph: Graph, residuals: Residuals) -> Graph:
    """Move a `with_plain_states` graph to the peak of its parameters' marginal, and whiten them there."""
    zero, guess = np.zeros(len(graph.data["origin"])), graph.data["peak_states"]
    axes, states_gain = np.eye(len(zero)), np.inf
    for _ in range(_MOST_ROUNDS):
        marginal, step, gain = _Marginal(_density(_linearised(graph, guess, residuals))), zero, np.inf
        if states_gain < _NEAR_GAIN:
            step, gain, axes = _newton_step(marginal, len(zero))
            graph = replace(graph, data={**graph.data, "origin": graph.data["origin"] + step})
        joint = _density(with_plain_states(graph, guess, residuals))
        move, states_gain = _uphill(joint, np.append(zero, marginal.states(step) - guess))
        guess = guess + move[len(zero) :].reshape(guess.shape)
        if max(gain, states_gain) < _SMALL_GAIN:
            break
    graph = _linearised(graph, guess, residuals)
    return replace(graph, data={**graph.data, "axes": axes})


def normal_draws(graph: Graph, size: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
    """Draw from a normal approximation to the posterior of a `centred` graph, in opposite pairs.

    The posterior is skewed, so the mean moves from the peak to where the gradient is zero on average, as in
    variational inference with a fixed covariance.

    Raises
    ------
    ConvergenceError
        If the graph is not at its peak.
    """
    density, parameters = _density(graph), len(graph.data["origin"])
    gradient = _Marginal(density)(np.zeros(parameters))[1]
    if not gradient @ gradient / 2 < _NEAR_GAIN:
        raise ConvergenceError("The search for the peak of the posterior did not end.")

    def pairs(count: int) -> np.ndarray:
        scores = rng.standard_normal((count, density.size))
        return np.vstack([scores, -scores])

    mean = np.zeros(density.size)
    for step in _MEAN_STEPS:
        gradients = np.array([density(mean + each)[1] for each in pairs(_MEAN_PAIRS)])
        # A point far out in a steep tail must not outweigh all the others.
        mean += step * np.nan_to_num(gradients).clip(-_STEEPEST, _STEEPEST).mean(axis=0)
    return density.expand(mean + pairs(size // 2))


@dataclass(frozen=True)
class _Marginal:
    """With the scores at zero, the density is Laplace's approximation to that of the parameters alone."""

    density: Density

    def __call__(self, position: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = self.density(self._vector(position))
        return value, gradient[: len(position)]

    def states(self, position: np.ndarray) -> np.ndarray:
        return self.density.expand(self._vector(position)[None])[_STATES][0]

    def _vector(self, position: np.ndarray) -> np.ndarray:
        return np.pad(position, (0, self.density.size - len(position)))


def _newton_step(marginal: _Marginal, size: int) -> tuple[np.ndarray, float, np.ndarray]:
    """A step uphill, its gain, and the axes along which the marginal has an sd of 1."""
    gradient = marginal(np.zeros(size))[1]
    curvature = np.array([gradient - marginal(each)[1] for each in _DIFFERENCE * np.eye(size)]) / _DIFFERENCE
    if not np.isfinite(curvature).all():
        return np.zeros(size), 0.0, np.eye(size)
    values, vectors = np.linalg.eigh((curvature + curvature.T) / 2)
    axes = vectors / np.sqrt(np.maximum(np.abs(values), _LEAST_CURVATURE)) @ vectors.T
    full = axes @ axes @ gradient
    return *_uphill(marginal, full / max(np.abs(full).max(), 1)), axes


def _uphill(density: Callable[[np.ndarray], tuple[float, Any]], step: np.ndarray) -> tuple[np.ndarray, float]:
    """The step from zero, halved until it gains something, and that gain."""
    start = density(np.zeros(len(step)))[0]
    for shorter in (step / 2**halvings for halvings in range(_MOST_HALVINGS)):
        if (gain := density(shorter)[0] - start) > 0:
            return shorter, gain
    return np.zeros(len(step)), 0.0


def _density(graph: Graph) -> Density:
    sizes = {POSITION: len(graph.data["origin"]), SCORES: graph.data["peak_states"].size}
    return density_of(graph, {name: np.zeros(size) for name, size in sizes.items()})


def _linearised(graph: Graph, at: np.ndarray, residuals: Residuals) -> Graph:
    """Give the graph its residuals at some states and at its origin, and their slopes there."""
    graph, parameters, width = with_plain_states(graph, at, residuals), len(graph.data["origin"]), at.shape[1]
    # No residual sees two states that lie two steps apart, so all such states move together.
    together = np.arange(at.size) % (2 * width) == np.arange(2 * width)[:, None]
    moves = np.pad(scipy.linalg.block_diag(np.eye(parameters), together), ((1, 0), (0, 0)))
    values = residuals.of(_density(graph).expand(_DIFFERENCE * moves))
    slopes = (values[1:] - values[0]).T / _DIFFERENCE
    slopes[~(np.abs(slopes) > _NEGLIGIBLE_SLOPE)] = 0

    row, column = np.nonzero(slopes[:, :parameters])
    data = _entries("by_parameter", row, column, slopes[row, column])
    row, move = np.nonzero(slopes[:, parameters:])
    earliest = np.maximum(residuals.step[row] - 1, 0) * width
    state, slope = earliest + (move - earliest) % (2 * width), slopes[row, parameters + move]
    data |= _entries("by_state", state, row, slope) | _band(row, state, slope, residuals.follows, at.size)
    return replace(graph, data={**graph.data, **data, "peak_residual": values[0]})


def _band(
    row: np.ndarray, state: np.ndarray, slope: np.ndarray, follows: np.ndarray, size: int
) -> dict[str, np.ndarray]:
    """The states' precision as a linear function of the two diagonals of the residuals' precision."""
    member = scipy.sparse.csr_array((np.ones(len(row)), (np.arange(len(row)), row)), (len(row), len(follows)))
    before = scipy.sparse.diags_array(follows[1:].astype(float), offsets=-1)
    own, beside = np.array((member @ member.T).nonzero()), np.array((member @ before @ member.T).nonzero())
    own = own[:, state[own[0]] >= state[own[1]]]
    left, right = np.hstack([own, beside])
    is_beside, distance = np.arange(len(left)) >= own.shape[1], np.abs(state[left] - state[right])
    width = distance.max() + 1
    place = np.minimum(state[left], state[right]) * width + distance
    product = slope[left] * slope[right] * (1 + (is_beside & (distance == 0)))
    ridge = np.tile(1e-6 * (np.arange(width) == 0), size)
    return _entries("band", place, row[left] + len(follows) * is_beside, product) | {"ridge": ridge}


def _entries(name: str, row: Any, column: Any, value: Any) -> dict[str, np.ndarray]:
    """A sparse matrix, as data."""
    places = {f"{name}_row": np.asarray(row, dtype=int), f"{name}_column": np.asarray(column, dtype=int)}
    return places | {f"{name}_value": np.asarray(value, dtype=float)}
