"""A path of log depletion under lognormal process error: as a PyMC distribution, and run forward in NumPy."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from bayesfish.dynamics.biomass import LOWEST_DEPLETION
from bayesfish.equations.autocorrelation import innovations
from bayesfish.equations.backend import Numeric, namespace
from bayesfish.inference.definition import Data, Priors

Values: TypeAlias = Mapping[str, Any]
Growth: TypeAlias = Callable[[Numeric, Numeric, Values], Numeric]
"""Next year's expected biomass over this year's, from log depletion and catch by year, and parameters."""


def true_catch(data: Data, catch_error: bool) -> Any:
    """The catch as it was reported, or lognormal around that."""
    import pymc as pm

    if not catch_error:
        return data["reported_catch"]
    error = data["catch_sd"] * pm.Normal("catch_error", dims="catch_year")
    return pm.Deterministic("catch", data["reported_catch"] * pm.math.exp(error), dims="catch_year")


def changes(prior: Priors, data: Data) -> dict[str, Any]:
    """The values behind autocorrelated process error and a change of productivity, if the model has them."""
    values = {name: prior(name) for name in ("process_rho", "productivity_ratio") if name in prior}
    return values | ({"has_changed": data["has_changed"]} if "productivity_ratio" in prior else {})


def productivity(values: Values) -> Numeric:
    """Productivity over that before any change, in the years of ``has_changed``."""
    return 1 + (values["productivity_ratio"] - 1) * values["has_changed"] if "has_changed" in values else 1


def during(values: Values, years: Any) -> Values:
    """The values, with those that run over the catch years indexed by `years`."""
    return {**values, "has_changed": values["has_changed"][years]} if "has_changed" in values else values


def correlation_by_year(values: Values, errors: Numeric) -> Numeric:
    """Correlation of each process error with the one before, which the first lacks."""
    return values["process_rho"] * (namespace(errors).arange(errors.shape[-1]) > 0)


def at_index_times(path: Numeric, data: Data) -> Numeric:
    """A path of logarithms, with years on its last axis, at the time of each index value.

    The stock changes at a steady rate within the year.
    """
    start = path[..., data["index_step"]]
    if "index_timing" not in data:
        return start
    return start + data["index_timing"] * (path[..., data["index_next_step"]] - start)


def state_space(growth: Growth, values: Values, catch: Any, **constants: Any) -> Any:
    """Add ``log(B/K)`` by year, where ``B[t+1] = B[t] growth[t] exp(e[t])`` and e is normal.

    It starts at ``initial_depletion``, and e has the sd ``process_sd``; with ``process_rho``, it is a
    stationary AR(1) series. A stock that cannot give its catch has no probability. Drawn from the priors, it
    stays collapsed from that year on.
    """
    import pymc as pm
    import pytensor.tensor as pt

    def named(numbers: Any) -> dict[str, Any]:
        return dict(zip(names, numbers, strict=True)) | constants

    def logp(later: Any, catch: Any, *numbers: Any) -> Any:
        given = named(numbers)
        fished = pt.concatenate([pt.log(given["initial_depletion"])[None], later[:-1]])
        errors, sd = later - fished - pt.log(growth(fished, catch, given)), given["process_sd"]
        if "process_rho" in given:
            correlation = correlation_by_year(given, errors)
            errors, sd = innovations(errors, correlation), sd * pt.sqrt(1 - correlation**2)
        return pm.logp(pm.Normal.dist(0, sd), errors).sum()

    def random(catch: Any, *numbers: Any, rng: np.random.Generator, size: Any) -> np.ndarray:
        path = run_forward(growth, named(numbers), catch, rng, memory=len(catch))[1:]
        return np.where(np.isfinite(path), path, np.log(LOWEST_DEPLETION))

    names = list(values)
    later = pm.CustomDist(
        "next_log_depletion",
        catch,
        *values.values(),
        logp=logp,
        random=random,
        support_point=lambda rv, _size, catch, *_: pt.zeros_like(catch),
        signature="(t)" + "".join(",(t)" if each.ndim else ",()" for each in values.values()) + "->(t)",
        class_name="StateSpace",
        dims="catch_year",
    )
    path = pt.concatenate([pt.log(values["initial_depletion"])[None], later])
    return pm.Deterministic("log_depletion", path, dims="year")


def run_forward(
    growth: Growth, values: Values, catch: np.ndarray, rng: np.random.Generator, *, memory: int
) -> np.ndarray:
    """Draw log depletion, with years on the first axis. It is NaN once the stock has collapsed."""
    errors = values["process_sd"] * rng.standard_normal(catch.shape)
    if (rho := values.get("process_rho")) is not None:
        for step in range(1, len(catch)):
            errors[step] = rho * errors[step - 1] + np.sqrt(1 - rho**2) * errors[step]
    path = np.concatenate([np.log(values["initial_depletion"])[None], errors])
    with np.errstate(invalid="ignore", divide="ignore"):
        for step in range(len(catch)):
            recent = slice(max(0, step + 1 - memory), step + 1)
            grown = growth(path[recent], catch[recent], during(values, recent))[-1]
            path[step + 1] += path[step] + np.log(grown)
    return path
