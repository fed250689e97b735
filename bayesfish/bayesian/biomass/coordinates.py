"""A biomass model for the sampler: the path by its modes, and each log q about its conditional mean."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

from bayesfish.bayesian.biomass.banded import times
from bayesfish.bayesian.biomass.path_modes import conditional_modes
from bayesfish.bayesian.biomass.state_space import Values, at_index_times, during
from bayesfish.bayesian.biomass.stretches import LOG_PROCESS_SD, MsyOverK, Stretch, stretch_of_log_k
from bayesfish.equations.backend import Numeric, namespace
from bayesfish.inference.graph import Builder

Damping: TypeAlias = Callable[[Numeric, Numeric, Values], Numeric]

# A state is bent over a quarter of a unit of log depletion.
_BEND = 4.0
_FAR = 50.0


@dataclass(frozen=True)
class Geometry:
    """What the coordinates know of a model's dynamics, as module-level functions of its parameters.

    Attributes
    ----------
    floors
        From log catches, the log depletion below which the stock cannot give each; or less.
    ceiling
        The log depletion above which the stock cannot last a year; or more.
    damping
        The share of a small change in log depletion that is gone a year later, at a log depletion and a
        catch. Without it, the share stays as at the reference.
    msy_over_k
        MSY as a share of K, by which the least K that gives the catches is found.
    """

    floors: Callable[[Numeric, Values], Numeric]
    ceiling: Callable[[Values], Numeric] | None = None
    damping: Damping | None = None
    msy_over_k: MsyOverK | None = None


def by_modes(g: Builder) -> Mapping[str, Any]:
    """Place the parameters, the path, the catchabilities and any ``depletion``."""
    import pymc as pm
    import pytensor.tensor as pt

    data, growth, has_indices = g.data, g.options["growth"], "q" in g.supports
    values, catch, log_catch, latent = _place_parameters(g), data["reported_catch"], data["log_catch"], {}
    if g.options["catch_error"]:
        latent["catch_error"] = pm.Flat("catch_error", shape=tuple(catch.shape))
        error = data["catch_sd"] * latent["catch_error"]
        catch, log_catch = catch * pt.exp(error), log_catch + error
    variance = index_variance(data, values) if has_indices else None

    mean, precision = modes_given(data, g.options, values, catch, variance)
    score = pm.Flat("path_score", shape=tuple(catch.shape))
    pm.Potential("path_jacobian", -0.5 * pt.log(precision))
    states = data["reference_path"][1:] + times(data, "modes", mean + score / pt.sqrt(precision))
    first = pt.log(values["initial_depletion"])[None]
    fished = pt.concatenate([first, _between_walls(g, states[:-1], log_catch[1:], values)])
    # Where nothing is known of the year after, its process error is sampled in place of its state.
    recent = slice(-g.options["memory"], None)
    expected = fished[-1:] + pt.log(growth(fished[recent], catch[recent], during(values, recent))[-1:])
    last = states[-1:] + data["last_is_unseen"] * (expected - data["reference_path"][-1:])
    if g.options["depletion_is_last"]:
        last = g.within_bounds("depletion", last)
    path = pt.concatenate([fished, last])
    if has_indices:
        _place_q(g, data["log_index"] - at_index_times(path, data) - pt.log(values["K"]), variance)
    if "depletion" in g.supports:
        g.parameter("depletion", path[data["depletion_step"]])
    return latent | {"next_log_depletion": path[1:]}


def known_values(data: Mapping[str, Any], options: Mapping[str, Any]) -> dict[str, Any]:
    """What the growth finds among the parameters without being one."""
    return options["constants"] | {name: data[name] for name in ["has_changed"] if name in data}


def _place_parameters(g: Builder) -> Values:
    """Those that the path depends on."""
    apart, msy_over_k = ("process_sd", "K", "q", "depletion"), g.options["geometry"].msy_over_k
    values = {name: g.parameter(name) for name in g.supports if name not in apart}
    values["process_sd"] = _stretched(g, "process_sd", LOG_PROCESS_SD)
    values["K"] = (
        _stretched(g, "K", stretch_of_log_k(g.data, msy_over_k, values)) if msy_over_k else g.parameter("K")
    )
    return values | known_values(g.data, g.options)


def _stretched(g: Builder, name: str, stretch: Stretch) -> Any:
    import pymc as pm

    coordinate, slope = stretch(pm.Flat(f"{name}_stretched"))
    pm.Potential(f"{name}_jacobian", slope.log())
    return g.parameter(name, g.within_bounds(name, pm.Deterministic(f"{name}_free", coordinate)))


def _between_walls(g: Builder, states: Any, log_catch: Any, values: Values) -> Any:
    """Bend each state so as never to reach its floor or ceiling, at which every trajectory would diverge.

    A collapsed stock lies right on the floor, and the peak of a very noisy index close under the ceiling.
    """
    import pymc as pm
    import pytensor.tensor as pt

    geometry = g.options["geometry"]
    floor, ceiling = (
        geometry.floors(log_catch, values),
        geometry.ceiling(values) if geometry.ceiling else None,
    )
    if g.is_bounded("depletion") and not g.options["depletion_is_last"]:
        # That year's state is bent once, to clear both the prior's bounds and the floor.
        at = g.data["depletion_step"] - 1
        states = pt.set_subtensor(states[at], g.within_bounds("depletion", states[at], above=floor[at]))
        floor = pt.set_subtensor(floor[at], -_FAR)
        ceiling = None if ceiling is None else pt.set_subtensor((ceiling + pt.zeros_like(floor))[at], _FAR)
    below = pt.softplus(_BEND * (floor - states))
    states += below / _BEND
    above = 0 if ceiling is None else pt.softplus(_BEND * (states - ceiling))
    pm.Potential("walls_jacobian", -below - above)
    return states - above / _BEND


def index_variance(data: Mapping[str, Any], values: Values) -> Numeric:
    """Variance of each log index value."""
    return (values["index_sd"] ** 2)[data["index_number"]] + data["index_se"] ** 2


def _place_q(g: Builder, log_ratio: Any, variance: Any) -> None:
    """Each log q is sampled in sds from its conditional mean, which frees it from the biomass."""
    import pymc as pm
    import pytensor.tensor as pt

    def by_index(values: Any) -> Any:
        return g.data["q_is_free"] * pt.zeros_like(centre)[g.data["q_number"]].inc(values)

    centre, prior_precision = g.data["log_q_centre"], g.data["log_q_precision"]
    precision = by_index(1 / variance) + prior_precision
    mean = (by_index(log_ratio / variance) + prior_precision * centre) / precision
    score = pm.Flat("q_score", shape=tuple(centre.shape))
    pm.Potential("q_jacobian", -0.5 * pt.log(precision))
    g.parameter("q", g.within_bounds("q", mean + score / pt.sqrt(precision)))


def typical_damping(data: Mapping[str, Any], damping: Damping, values: Values) -> Numeric:
    """The damping in a typical year of the reference path."""
    changed = {"has_changed": values["has_changed"].mean()} if "has_changed" in values else {}
    return damping(data["typical_log_depletion"], data["typical_catch"], {**values, **changed})


def modes_given(
    data: Mapping[str, Any], options: Mapping[str, Any], values: Values, catch: Numeric, variance: Numeric
) -> tuple[Numeric, Numeric]:
    """Mean and precision of the modes of the path, for tensors in the model and for numbers at its start."""
    xp, reference = namespace(values["K"]), data["reference_path"]
    first = xp.log(values["initial_depletion"])
    path, damping = xp.concatenate([first[None], reference[1:-1]]), options["geometry"].damping
    # Linear in the growth ratio, which may be negative on the reference path under other parameters.
    grown = options["growth"](path, catch, values) * data["residuals_by_growth"]
    first_shift = first - reference[0]
    return conditional_modes(
        data,
        values,
        residuals=data["residuals_without_growth"] - grown - first_shift * data["is_first"],
        damping=typical_damping(data, damping, values) - data["reference_damping"] if damping else None,
        index_weight=1.0 if variance is None else (data["reference_variance_share"] / variance).sum(),
        first_shift=first_shift,
        scale_shift=xp.log(values["K"]) - data["reference_log_k"],
    )
