"""A path of log depletion under lognormal process error: as a PyMC distribution, and run forward in NumPy."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np

from bayesfish.dynamics.biomass import LOWEST_DEPLETION
from bayesfish.equations.backend import Numeric
from bayesfish.inference.definition import Data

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


def state_space(growth: Growth, values: Values, catch: Any, **constants: Any) -> Any:
    """Add ``log(B/K)`` by year, where ``B[t+1] = B[t] growth[t] exp(e[t])`` and e is normal.

    It starts at ``initial_depletion``, and e has the sd ``process_sd``. A stock that cannot give its catch
    has no probability. Drawn from the priors, it stays collapsed from that year on.
    """
    import pymc as pm
    import pytensor.tensor as pt

    def named(numbers: Any) -> dict[str, Any]:
        return dict(zip(names, numbers, strict=True)) | constants

    def logp(later: Any, catch: Any, *numbers: Any) -> Any:
        given = named(numbers)
        fished = pt.concatenate([pt.log(given["initial_depletion"])[None], later[:-1]])
        expected = fished + pt.log(growth(fished, catch, given))
        return pm.logp(pm.Normal.dist(expected, given["process_sd"]), later).sum()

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
        signature=f"(t){',()' * len(names)}->(t)",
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
    path = np.concatenate([np.log(values["initial_depletion"])[None], errors])
    with np.errstate(invalid="ignore", divide="ignore"):
        for step in range(len(catch)):
            recent = slice(max(0, step + 1 - memory), step + 1)
            path[step + 1] += path[step] + np.log(growth(path[recent], catch[recent], values)[-1])
    return path
