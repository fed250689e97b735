"""Coordinates in which a posterior of some hundred correlated variables is nearly a standard normal.

The sampler can learn correlations as it tunes, but in that many dimensions the learning takes several times
as long as the sampling. A linear change of coordinates alters the speed only, never the posterior.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bayesfish.inference.cache import density_of
from bayesfish.inference.density import Density
from bayesfish.inference.graph import Builder, Graph
from bayesfish.inference.mode import climb

POSITION = "position"
"""The one free variable of a whitened model."""

_PLACE = "place_of_"
_CLIMBS, _CLIMB_STEPS = 2, 100
# How far out the gradient is probed in each round, in standard deviations: first for the local curvature,
# and then for its average over the bulk of the posterior.
_REACHES = (0.3, 0.6, 1.0, 1.0, 1.0, 1.0)


def coordinates(model: Builder) -> dict[str, Any]:
    """Add the free variable to the open model, and return the model's own coordinates by name."""
    import pymc as pm

    data = model.data
    vector = data["origin"] + data["axes"] @ pm.Flat(POSITION, shape=(data["origin"].shape[0],))
    return {name.removeprefix(_PLACE): vector[data[name]] for name in data if name.startswith(_PLACE)}


def centred_at(graph: Graph, start: Mapping[str, Any], sd: float = 0.1) -> Graph:
    """Give a graph that uses `coordinates` its origin at `start`, and axes of length `sd`."""
    origin = np.concatenate([np.ravel(values) for values in start.values()], dtype=float)
    pieces = np.split(np.arange(len(origin)), np.cumsum([np.size(values) for values in start.values()]))
    places = {
        _PLACE + name: piece.reshape(np.shape(start[name]))
        for name, piece in zip(start, pieces, strict=False)
    }
    return replace(graph, data={**graph.data, **places, "origin": origin, "axes": sd * np.eye(len(origin))})


def whiten(graph: Graph) -> Graph:
    """Move the origin of a `centred_at` graph into the bulk of its posterior, and fit the axes to it."""
    size = len(graph.data["origin"])
    at_origin, identity, rng = {POSITION: np.zeros(size)}, np.eye(size), np.random.default_rng(0)
    for _ in range(_CLIMBS):
        graph = _moved(graph, climb(graph, at_origin, _CLIMB_STEPS)[POSITION], identity)
        probed = _probe(density_of(graph, at_origin), identity, 1e-3)
        if probed is not None:
            graph = _moved(graph, at_origin[POSITION], _inverse_root(probed[1], 1e-2, 1e8))
    for reach in _REACHES:
        directions = np.linalg.qr(rng.standard_normal((size, size)))[0]
        probed = _probe(density_of(graph, at_origin), directions, reach * np.sqrt(size))
        if probed is None:
            break
        # Half steps average the noise of one round away over the next ones.
        slope, precision = probed
        root = _inverse_root((precision + identity) / 2, 0.5, 100)
        step = root @ (root.T @ slope) / 2
        graph = _moved(graph, step / max(1, np.linalg.norm(step) / 3), root)
    return graph


def _probe(density: Density, directions: np.ndarray, distance: float) -> tuple[np.ndarray, np.ndarray] | None:
    """The mean gradient and curvature between points either side of the origin; None if one is not finite."""
    ahead, behind = (
        np.array([density(side * each)[1] for each in directions]) for side in (distance, -distance)
    )
    if not np.isfinite(ahead + behind).all():
        return None
    curvature = directions.T @ (behind - ahead) / (2 * distance)
    return (ahead + behind).mean(axis=0) / 2, (curvature + curvature.T) / 2


def _inverse_root(precision: np.ndarray, least: float, most: float) -> np.ndarray:
    values, vectors = np.linalg.eigh(precision)
    return vectors / np.sqrt(np.clip(np.abs(values), least, most)) @ vectors.T


def _moved(graph: Graph, shift: np.ndarray, turn: np.ndarray) -> Graph:
    origin, axes = graph.data["origin"], graph.data["axes"]
    return replace(graph, data={**graph.data, "origin": origin + axes @ shift, "axes": axes @ turn})
