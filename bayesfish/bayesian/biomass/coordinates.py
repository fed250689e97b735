"""The PyMC model that all biomass models share: a path of log depletion, its dynamics and its indices."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from bayesfish.bayesian.biomass.banded import times
from bayesfish.bayesian.biomass.indices import add_indices, index_variance
from bayesfish.bayesian.biomass.path_modes import conditional_modes
from bayesfish.equations.backend import Numeric, namespace
from bayesfish.inference.graph import Builder, normal_log_density

Growth: TypeAlias = Callable[[Numeric, Numeric, Mapping[str, Any]], Numeric]
"""Next year's expected biomass over this year's, from log depletion and catch by year, and parameters."""
Floor: TypeAlias = Callable[[Numeric, Mapping[str, Any]], Numeric]
"""The log depletion below which a stock cannot give a catch, or less, from the catch and parameters."""

_SHARED = ("index_sd", "q", "depletion")
_BEND = 5.0


def define(g: Builder) -> None:
    """Add the parameters, the path and the likelihood to the open PyMC model."""
    import pymc as pm
    import pytensor.tensor as pt

    data, growth, has_indices = g.data, g.options["growth"], "q" in g.supports
    values = {name: g.parameter(name) for name in g.supports if name not in _SHARED} | g.options["constants"]
    catch = data["reported_catch"]
    if g.options["catch_error"]:
        error = pm.Normal("catch_error", shape=tuple(catch.shape))
        catch = pm.Deterministic("catch", catch * pt.exp(data["catch_sd"] * error))
    variance = index_variance(g) if has_indices else None

    mean, precision = modes_given(data, growth, values, catch, variance)
    score = pm.Flat("path_score", shape=tuple(catch.shape))
    pm.Potential("path_jacobian", -0.5 * pt.log(precision))
    states = data["reference_path"][1:] + times(data, "modes", mean + score / pt.sqrt(precision))
    floor = g.options["floor"](catch[-1:], values)
    # The last catch sets a floor under that year's biomass, and a collapsed stock lies right on it. The
    # coordinate is bent so as never to reach the floor, at which every trajectory would diverge.
    height = _BEND * (states[-2:-1] - floor)
    pm.Potential("floor_jacobian", -pt.softplus(-height))
    fished = pt.concatenate(
        [pt.log(values["initial_depletion"])[None], states[:-2], floor + pt.softplus(height) / _BEND]
    )
    # A catch larger than the stock has no logarithm, and so no probability.
    expected = fished + pt.log(growth(fished, catch, values))
    # Where nothing is known of the year after, its process error is sampled in place of its state.
    last = states[-1:] + data["last_is_unseen"] * (expected[-1:] - data["reference_path"][-1:])
    path = pm.Deterministic("log_depletion", pt.concatenate([fished, last]))
    pm.Potential("process", normal_log_density(path[1:] - expected, values["process_sd"]))
    if has_indices:
        add_indices(g, path + pt.log(values["K"]), variance)
    if "depletion" in g.supports:
        g.parameter("depletion", path[data["depletion_step"]])


def modes_given(
    data: Mapping[str, Any], growth: Growth, values: Mapping[str, Any], catch: Numeric, variance: Numeric
) -> tuple[Numeric, Numeric]:
    """Mean and precision of the modes of the path, for tensors in the model and for numbers at its start."""
    xp, reference = namespace(values["K"]), data["reference_path"]
    first_shift = xp.log(values["initial_depletion"]) - reference[0]
    # Linear in the growth ratio, which may be negative on the reference path under other parameters.
    grown = growth(reference[:-1], catch, values) * data["residuals_by_growth"]
    return conditional_modes(
        data,
        residuals=data["residuals_without_growth"] - grown + first_shift * data["residuals_by_first"],
        process_sd=values["process_sd"],
        index_weight=1.0 if variance is None else (data["reference_variance_share"] / variance).sum(),
        first_shift=first_shift,
        scale_shift=xp.log(values["K"]) - data["reference_log_k"],
    )
