"""Coordinates in which a posterior of some hundred correlated variables is nearly a standard normal.

The sampler can learn correlations as it tunes, but in that many dimensions the learning takes several times
as long as the sampling. A linear change of coordinates alters the speed only, never the posterior.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from bayesfish.inference.compiler.cache import density_of
from bayesfish.inference.compiler.density import Density
from bayesfish.inference.graph import Builder, Graph

POSITION = "position"
"""The one free variable of a whitened model."""

_PLACE = "place_of_"
# How far out each round looks, in standard deviations.
_REACHES = (0.3, 0.6, *[1.0] * 12)
# The rounds end once the curvature is this even in all directions.
_EVEN = (0.5, 1.7)
_PAIRS, _CLIMB_STEPS = 6, 12


def coordinates(model: Builder) -> dict[str, Any]:
    """Add the free variable to the open model, and return the model's own coordinates by name."""
    import pymc as pm

    data = model.data
    vector = data["origin"] + data["axes"] @ pm.Flat(POSITION, shape=(data["origin"].shape[0],))
    return {name.removeprefix(_PLACE): vector[data[name]] for name in data if name.startswith(_PLACE)}


def centred_at(graph: Graph, start: Mapping[str, Any]) -> Graph:
    """Give a graph that uses `coordinates` its origin at `start`."""
    origin = np.concatenate([np.ravel(values) for values in start.values()], dtype=float)
    pieces = np.split(np.arange(len(origin)), np.cumsum([np.size(values) for values in start.values()]))
    places = {
        _PLACE + name: piece.reshape(np.shape(start[name]))
        for name, piece in zip(start, pieces, strict=False)
    }
    return replace(graph, data={**graph.data, **places, "origin": origin, "axes": np.eye(len(origin))})


def origin_of(data: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """The coordinates by name at the origin of a `centred_at` graph with these data."""
    return {name.removeprefix(_PLACE): data["origin"][data[name]] for name in data if name.startswith(_PLACE)}


def whiten(graph: Graph) -> Graph:
    """Move the origin of a `centred_at` graph into the bulk of its posterior, and fit the axes to it.

    The model's coordinates should have posterior sds of about 1 or less, as logarithms and scores do.
    """
    size = len(graph.data["origin"])
    zero, identity, rng = np.zeros(size), np.eye(size), np.random.default_rng(0)

    def density() -> Density:
        return density_of(graph, {POSITION: zero})

    graph = _moved(graph, zero, _inverse_root(_curvature(density(), identity, 1e-3), 1))
    for reach in _REACHES:
        graph = _moved(graph, _climb(density(), reach * rng.standard_normal((_PAIRS, size))), identity)
        directions = np.linalg.qr(rng.standard_normal((size, size)))[0]
        curvature = _curvature(density(), directions, reach * np.sqrt(size))
        # Going part of the way averages the noise of one round over the next ones.
        graph = _moved(graph, zero, _inverse_root(0.7 * curvature + 0.3 * identity, 0.3))
        values = np.linalg.eigvalsh(curvature)
        if reach == 1 and _EVEN[0] < values[0] and values[-1] < _EVEN[1]:
            break
    return graph


def _climb(density: Density, offsets: np.ndarray) -> np.ndarray:
    """Move uphill on the log density averaged over a cloud of points.

    The peak itself would not do: in a hierarchical model it can lie where an sd has shrunk to nothing.
    """

    def descent(centre: np.ndarray) -> tuple[float, np.ndarray]:
        values, gradients = zip(*map(density, centre + np.vstack([offsets, -offsets])), strict=True)
        if not np.isfinite(np.sum(values) + np.sum(gradients)):
            return 1e12, 0 * centre
        return -float(np.mean(values)), -np.mean(gradients, axis=0)

    options = {"maxiter": _CLIMB_STEPS}
    return scipy.optimize.minimize(descent, 0 * offsets[0], jac=True, method="L-BFGS-B", options=options).x


def _curvature(density: Density, directions: np.ndarray, distance: float) -> np.ndarray:
    """Minus the Hessian, averaged between points either side of the origin along orthonormal directions."""
    for reach in distance * 0.5 ** np.arange(10):
        falls = np.array([density(-step)[1] - density(step)[1] for step in reach * directions])
        if np.isfinite(falls).all():
            curvature = directions.T @ falls / (2 * reach)
            return (curvature + curvature.T) / 2
    return np.eye(density.size)


def _inverse_root(precision: np.ndarray, least: float) -> np.ndarray:
    values, vectors = np.linalg.eigh(precision)
    return vectors / np.sqrt(np.maximum(np.abs(values), least)) @ vectors.T


def _moved(graph: Graph, shift: np.ndarray, turn: np.ndarray) -> Graph:
    origin, axes = graph.data["origin"], graph.data["axes"]
    return replace(graph, data={**graph.data, "origin": origin + axes @ shift, "axes": axes @ turn})
