"""Finds the path of log depletion around which a biomass model's coordinates are laid."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesfish.bayesian.biomass.coordinates import index_variance, modes_given
from bayesfish.bayesian.biomass.path_modes import path_modes
from bayesfish.bayesian.biomass.state_space import Growth
from bayesfish.errors import InputError
from bayesfish.inference.graph import Graph
from bayesfish.inference.mode import climb

_MOST_ROUNDS = 10
_SETTLED = 0.03


@dataclass(frozen=True, eq=False)
class Reference:
    """A graph with its reference path, and the free variables at the peak of its posterior."""

    graph: Graph
    peak: Mapping[str, Any]

    @classmethod
    def at_peak(cls, graph: Graph, start: Mapping[str, Any], depletion: tuple[float, float]) -> "Reference":
        """Linearise, climb, and linearise again, from the parameter coordinates in `start`.

        `depletion` is the centre and precision of any prior on the log depletion at ``depletion_step``.
        """
        peak = _surviving(graph, dict(start))
        # A joint peak understates the process sd, so that is held at its start.
        held = {
            "process_sd_prior_is_fixed": 1.0,
            "process_sd_prior_fixed_at": _values(graph, peak)["process_sd"],
        }
        for _ in range(_MOST_ROUNDS):
            path = peak["log_depletion"]
            reference = cls.around(replace(graph, data={**graph.data, **held}), peak, depletion)
            peak = climb(reference.graph, reference.start(peak)) | {
                "process_sd_free": start["process_sd_free"]
            }
            if np.abs(peak["log_depletion"] - path).max() < _SETTLED:
                break
        return cls.around(graph, peak, depletion)

    @classmethod
    def around(cls, graph: Graph, point: Mapping[str, Any], depletion: tuple[float, float]) -> "Reference":
        """Linearise at a point: parameter coordinates, and a path ``log_depletion``."""
        values = _values(graph, point) | {"catch": point.get("catch", graph.data["reported_catch"])}
        # Separate medians may not add up to a stock that survives, and then the reference stays as it is.
        if not (graph.options["growth"](point["log_depletion"][:-1], values["catch"], values) > 0).all():
            return cls(graph, point)
        linearised = _linearise(
            graph.data, graph.options["growth"], values, point["log_depletion"], depletion
        )
        return cls(replace(graph, data={**graph.data, **linearised}), point)

    def start(self, coordinates: Mapping[str, Any], rng: np.random.Generator | None = None) -> dict[str, Any]:
        """Complete parameter coordinates into a start: on the reference path, or scattered by `rng`."""
        data, growth = self.graph.data, self.graph.options["growth"]
        years, indices = len(data["reported_catch"]), len(data["q_is_free"])
        start = {"catch_error": np.zeros(years), "q_score": np.zeros(indices), **coordinates}
        if rng is not None:
            return start | {"path_score": rng.standard_normal(years), "q_score": rng.standard_normal(indices)}
        values = _values(self.graph, start)
        catch = start.get("catch", data["reported_catch"])
        mean, precision = modes_given(
            data, growth, values, catch, index_variance(data, values) if indices else None
        )
        return start | {"path_score": -mean * np.sqrt(precision)}


def _values(graph: Graph, point: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: graph.value_of(name, point.get(f"{name}_free", 0.0)) for name in graph.supports
    } | graph.options["constants"]


def _surviving(graph: Graph, start: dict[str, Any]) -> dict[str, Any]:
    """Add a level path to the parameters, raising K, or else the path, until it can give every catch."""
    catch, growth = graph.data["reported_catch"], graph.options["growth"]
    for attempt in range(60):
        values = _values(graph, start)
        path = np.full(len(catch) + 1, np.log(0.7))
        path[0] = np.log(values["initial_depletion"])
        if (growth(path[:-1], catch, values) > 0.5 / (1 + attempt)).all():
            return start | {"log_depletion": path}
        start["K_free"] = start["K_free"] + 0.3
    raise InputError(
        f"A stock with K = {values['K']:.4g} and these priors cannot give a catch of {catch.max():.4g}. "
        "Check that K is in the unit of the catch, and free or widen the priors."
    )


def _linearise(
    data: Mapping[str, Any],
    growth: Growth,
    values: Mapping[str, Any],
    path: np.ndarray,
    depletion: tuple[float, float],
) -> dict[str, Any]:
    """The data that describe the model around a path and parameter values."""
    catch = values["catch"]

    def residuals(paths: np.ndarray) -> np.ndarray:
        return np.diff(paths, axis=0) - np.log(growth(paths[:-1], catch[:, None], values))

    at_reference = residuals(path[:, None])
    slopes = (residuals(path[:, None] + 1e-6 * np.eye(len(path))) - at_reference) / 1e-6
    last_is_unseen = len(catch) not in [*data["index_step"], data["depletion_step"]]
    # The last coordinate is then the last process error itself, whatever the other states and the parameters.
    linked = np.append(np.ones(len(catch) - 1), not last_is_unseen)
    slopes[-1, :-1] *= linked[-1]
    other = np.zeros(len(path))
    other[data["depletion_step"]] = depletion[1]
    variance = index_variance(data, {"index_sd": np.empty(0), **values})
    index = _index_information(data, values, path, variance)
    return {
        **path_modes(path, slopes[:, 1:], index, (np.diag(other), other * (depletion[0] - path))),
        "last_is_unseen": float(last_is_unseen),
        "residuals_by_growth": linked / growth(path[:-1], catch, values),
        "residuals_without_growth": linked * (at_reference[:, 0] + 1),
        "residuals_by_first": slopes[:, 0],
        "reference_log_k": np.log(values["K"]),
        "reference_variance_share": variance / max(len(variance), 1),
    }


def _index_information(
    data: Mapping[str, Any], values: Mapping[str, Any], path: np.ndarray, variance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Precision and gradient that the indices give the path, with each free log q integrated out."""
    number, step, free = data["index_number"], data["index_step"], data["q_is_free"]
    log_q = np.where(free, data["log_q_centre"], np.log(values.get("q", np.empty(0))))
    weights, gradients = np.zeros((2, len(free), len(path)))
    weights[number, step] = 1 / variance
    gradients[number, step] = (
        data["log_index"] - log_q[number] - np.log(values["K"]) - path[step]
    ) / variance
    absorbed = weights.T * free / (weights.sum(axis=1) + data["log_q_precision"])
    return np.diag(weights.sum(axis=0)) - absorbed @ weights, gradients.sum(
        axis=0
    ) - absorbed @ gradients.sum(axis=1)
