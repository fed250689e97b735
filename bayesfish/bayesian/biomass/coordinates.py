"""A biomass model for the sampler: the path by its modes, and each log q about its conditional mean."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from bayesfish.bayesian.biomass.banded import times
from bayesfish.bayesian.biomass.path_modes import conditional_modes
from bayesfish.bayesian.biomass.state_space import Growth, Values
from bayesfish.equations.backend import Numeric, namespace
from bayesfish.inference.graph import Builder

Floor: TypeAlias = Callable[[Numeric, Values], Numeric]
"""The log depletion below which a stock cannot give a catch, or less, from the catch and parameters."""

_BEND = 5.0
_FAR_BELOW = -50.0


def by_modes(g: Builder) -> Mapping[str, Any]:
    """Place the path, the catchabilities and any ``depletion``."""
    import pymc as pm
    import pytensor.tensor as pt

    data, growth, has_indices = g.data, g.options["growth"], "q" in g.supports
    values = {name: g.parameter(name) for name in g.supports if name not in ("q", "depletion")}
    values, catch, latent = values | g.options["constants"], data["reported_catch"], {}
    if g.options["catch_error"]:
        latent["catch_error"] = pm.Flat("catch_error", shape=tuple(catch.shape))
        catch = catch * pt.exp(data["catch_sd"] * latent["catch_error"])
    variance = index_variance(data, values) if has_indices else None

    mean, precision = modes_given(data, growth, values, catch, variance)
    score = pm.Flat("path_score", shape=tuple(catch.shape))
    pm.Potential("path_jacobian", -0.5 * pt.log(precision))
    states = data["reference_path"][1:] + times(data, "modes", mean + score / pt.sqrt(precision))
    floor = g.options["floor"](catch[-1:], values)
    if g.is_bounded("depletion"):
        # That year's state is bent once, to clear both the prior's bounds and any floor under it.
        at = data["depletion_step"] - 1
        is_last = pt.eq(at, catch.shape[0] - 2)
        bent = g.within_bounds("depletion", states[at], above=pt.where(is_last, floor[0], _FAR_BELOW))
        states, floor = pt.set_subtensor(states[at], bent), pt.where(is_last, _FAR_BELOW, floor)
    # The last catch sets a floor under that year's biomass, and a collapsed stock lies right on it. The
    # coordinate is bent so as never to reach the floor, at which every trajectory would diverge.
    height = _BEND * (states[-2:-1] - floor)
    pm.Potential("floor_jacobian", -pt.softplus(-height))
    first, later = (
        pt.log(values["initial_depletion"])[None],
        [states[:-2], floor + pt.softplus(height) / _BEND],
    )
    fished, recent = pt.concatenate([first, *later]), slice(-g.options["memory"], None)
    # Where nothing is known of the year after, its process error is sampled in place of its state.
    expected = fished[-1:] + pt.log(growth(fished[recent], catch[recent], values)[-1:])
    last = states[-1:] + data["last_is_unseen"] * (expected - data["reference_path"][-1:])
    path = pt.concatenate([fished, last])
    if has_indices:
        _place_q(g, data["log_index"] - path[data["index_step"]] - pt.log(values["K"]), variance)
    if "depletion" in g.supports:
        g.parameter("depletion", path[data["depletion_step"]])
    return latent | {"next_log_depletion": path[1:]}


def index_variance(data: Mapping[str, Any], values: Values) -> Numeric:
    """Variance of each log index value."""
    return (values["index_sd"] ** 2)[data["index_number"]] + data["index_se"] ** 2


def _place_q(g: Builder, log_ratio: Any, variance: Any) -> None:
    """Each log q is sampled in sds from its conditional mean, which frees it from the biomass."""
    import pymc as pm
    import pytensor.tensor as pt

    def by_index(values: Any) -> Any:
        return g.data["q_is_free"] * pt.zeros_like(centre)[g.data["index_number"]].inc(values)

    centre, prior_precision = g.data["log_q_centre"], g.data["log_q_precision"]
    precision = by_index(1 / variance) + prior_precision
    mean = (by_index(log_ratio / variance) + prior_precision * centre) / precision
    score = pm.Flat("q_score", shape=tuple(centre.shape))
    pm.Potential("q_jacobian", -0.5 * pt.log(precision))
    g.parameter("q", g.within_bounds("q", mean + score / pt.sqrt(precision)))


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
