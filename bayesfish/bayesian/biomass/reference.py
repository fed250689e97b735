"""Finds the path of log depletion around which a biomass model's coordinates are laid."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bayesfish.bayesian.biomass.coordinates import index_variance, known_values, modes_given, typical_damping
from bayesfish.bayesian.biomass.path_modes import path_modes
from bayesfish.bayesian.biomass.state_space import at_index_times, during
from bayesfish.bayesian.biomass.stretches import LOG_PROCESS_SD, stretch_of_log_k
from bayesfish.errors import InputError
from bayesfish.inference.graph import Graph
from bayesfish.inference.mode import climb

_MOST_ROUNDS = 4
_SETTLED = 0.03


@dataclass(frozen=True, eq=False)
class Reference:
    """A graph with its reference path and the free variables there, at the posterior's peak or centre."""

    graph: Graph
    peak: Mapping[str, Any]
    is_at_peak: bool = False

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
            peak = climb(reference.graph, reference.start(peak))
            peak["process_sd_free"] = start["process_sd_free"]
            if np.abs(peak["log_depletion"] - path).max() < _SETTLED:
                break
        return replace(cls.around(graph, peak, depletion), is_at_peak=True)

    @classmethod
    def around(cls, graph: Graph, point: Mapping[str, Any], depletion: tuple[float, float]) -> "Reference":
        """Linearise at a point: parameter coordinates, and a path ``log_depletion``."""
        values = _values(graph, point) | {"catch": point.get("catch", graph.data["reported_catch"])}
        # Separate medians may not add up to a stock that survives, and then the reference stays as it is.
        if not (graph.options["growth"](point["log_depletion"][:-1], values["catch"], values) > 0).all():
            return cls(graph, point)
        linearised = _linearise(graph, values, point["log_depletion"], depletion)
        return cls(replace(graph, data={**graph.data, **linearised}), point)

    def start(self, coordinates: Mapping[str, Any], rng: np.random.Generator | None = None) -> dict[str, Any]:
        """Complete parameter coordinates into a start: on the reference path, or scattered by `rng`."""
        data, options = self.graph.data, self.graph.options
        years, indices = len(data["reported_catch"]), len(data["q_is_free"])
        start = {"catch_error": np.zeros(years), "q_score": np.zeros(indices), **coordinates}
        values = _values(self.graph, start)
        start["process_sd_stretched"] = LOG_PROCESS_SD.inverse(start["process_sd_free"])
        if msy_over_k := options["geometry"].msy_over_k:
            start["K_stretched"] = stretch_of_log_k(data, msy_over_k, values).inverse(start["K_free"])
        if rng is not None:
            return start | {"path_score": rng.standard_normal(years), "q_score": rng.standard_normal(indices)}
        catch = start.get("catch", data["reported_catch"])
        mean, precision = modes_given(
            data, options, values, catch, index_variance(data, values) if indices else None
        )
        return start | {"path_score": -mean * np.sqrt(precision)}


def _values(graph: Graph, point: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: graph.value_of(name, point.get(f"{name}_free", 0.0)) for name in graph.supports
    } | known_values(graph.data, graph.options)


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
    graph: Graph, values: Mapping[str, Any], path: np.ndarray, depletion: tuple[float, float]
) -> dict[str, Any]:
    """The data that describe the model around a path and parameter values."""
    data, growth, damping = graph.data, graph.options["growth"], graph.options["geometry"].damping
    catch = values["catch"]

    def residuals(paths: np.ndarray) -> np.ndarray:
        return np.diff(paths, axis=0) - np.log(
            growth(paths[:-1], catch[:, None], during(values, np.s_[:, None]))
        )

    at_reference = residuals(path[:, None])
    slopes = (residuals(path[:, None] + 1e-6 * np.eye(len(path))) - at_reference) / 1e-6
    last_is_unseen = len(catch) not in [
        *data.get("index_next_step", data["index_step"]),
        data["depletion_step"],
    ]
    # The last coordinate is then the last process error itself, whatever the other states and the parameters.
    linked = np.append(np.ones(len(catch) - 1), not last_is_unseen)
    slopes[-1, :-1] *= linked[-1]
    other = np.zeros(len(path))
    other[data["depletion_step"]] = depletion[1]
    variance = index_variance(data, {"index_sd": np.empty(0), **values})
    index = _index_information(data, values, path, variance)
    level = np.log(np.exp(path[:-1]).mean())
    typical = {"typical_log_depletion": level, "typical_catch": (catch * np.exp(level - path[:-1])).mean()}
    return {
        **path_modes(
            path, slopes[:, 1:], values["process_sd"], index, (np.diag(other), other * (depletion[0] - path))
        ),
        "last_is_unseen": float(last_is_unseen),
        "residuals_by_growth": linked / growth(path[:-1], catch, values),
        "residuals_without_growth": linked * (at_reference[:, 0] + 1),
        "is_first": np.eye(len(catch))[0],
        **typical,
        "reference_damping": typical_damping(typical, damping, values) if damping else 0.0,
        "reference_log_k": np.log(values["K"]),
        "reference_variance_share": variance / max(len(variance), 1),
    }


def _index_information(
    data: Mapping[str, Any], values: Mapping[str, Any], path: np.ndarray, variance: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Precision and gradient that the indices give the path, with each free log q integrated out."""
    number, free = data["q_number"], data["q_is_free"]
    log_q = np.where(free, data["log_q_centre"], np.log(values.get("q", np.empty(0))))
    # How each index value depends on the path, and on each log q.
    by_path = at_index_times(np.eye(len(path)), data).T
    by_q = np.eye(len(free))[number]
    residuals = data["log_index"] - log_q[number] - np.log(values["K"]) - by_path @ path
    weighted = by_path.T / variance
    absorbed = weighted @ by_q * free / (1 / variance @ by_q + data["log_q_precision"])
    weighted -= absorbed @ (by_q.T / variance)
    return weighted @ by_path, weighted @ residuals
