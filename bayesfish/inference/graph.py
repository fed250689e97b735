"""A PyMC model split into its structure and its numbers, so that one compile serves many data sets."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayesfish.inference.libraries import import_pymc
from bayesfish.inference.parameter import BOUNDS, Gaussian, Parameter, Support, element_names
from bayesfish.inference.priors import FAMILIES, Family, Fixed, InverseGamma, keywords

LOG_ROOT_TWO_PI = 0.9189385332046727
# A coordinate is bent towards a bound over this distance, or over an eighth of the room between two bounds.
_BEND = 0.25
# Stands for a missing bound on a logarithm or logit, which no double reaches.
_FAR = 1000.0


@dataclass(frozen=True, eq=False)
class Graph:
    """The recipe for a PyMC model.

    Attributes
    ----------
    define
        A module-level function that adds variables to the open model. It sees only the `Builder`, so no
        number can be compiled in by accident. Its free variables must be unbounded.
    data
        Arrays of floats, or of integer positions. Their sizes may change without a new compile.
    options
        Whatever changes the structure of the model. Each combination is compiled once.
    supports
        The support of each parameter whose prior is among the data.
    """

    define: Callable[["Builder"], None]
    data: Mapping[str, Any]
    options: Mapping[str, Any] = field(default_factory=dict)
    supports: Mapping[str, Support] = field(default_factory=dict)

    def __post_init__(self) -> None:
        object.__setattr__(self, "data", {name: _as_array(values) for name, values in self.data.items()})

    def with_priors(self, parameters: Mapping[str, Parameter], resolved: Mapping[str, Parameter]) -> "Graph":
        """Add the priors as data. No number is compiled in, nor which of the normal kinds a prior is."""
        data = dict(self.data)
        for name, parameter in parameters.items():
            elements = [resolved[element] for element in element_names(name, parameter)]
            data |= {f"{name}_prior_{key}": values for key, values in _family_numbers(elements).items()}
            columns = _prior_numbers(elements) | _bound_numbers(elements)
            data |= {f"{name}_prior_{key}": v if parameter.dim else v[0] for key, v in columns.items()}
        return replace(self, data=data, supports={name: each.support for name, each in parameters.items()})

    def value_of(self, name: str, coordinate: ArrayLike) -> np.ndarray:
        """The value that a parameter takes where its own free variable is at a coordinate."""
        if ends := _with_prefix(self.data, f"{name}_prior_bend_"):
            coordinate = _bent(coordinate, **ends, softplus=lambda x: np.logaddexp(0, x))[0]
        free = Parameter(None, name, support=self.supports[name]).value(coordinate)
        return np.where(self.data[f"{name}_prior_is_fixed"], self.data[f"{name}_prior_fixed_at"], free)

    def build(self) -> Any:
        """Return the ``pm.Model``."""
        pm = import_pymc()
        with pm.Model(check_bounds=False) as model:
            data = {name: pm.Data(name, values) for name, values in self.data.items()}
            self.define(Builder(data, self.options, self.supports))
        return model


@dataclass(frozen=True)
class Builder:
    """What a model's `define` function works with: `data` as ``pm.Data`` tensors, and the `options`."""

    data: Mapping[str, Any]
    options: Mapping[str, Any]
    supports: Mapping[str, Support]

    def parameter(self, name: str, coordinate: Any = None) -> Any:
        """Add a parameter with its prior, and return its value.

        Its free variable is ``<name>_free``. To sample on other axes, pass the `coordinate` yourself, as a
        function of free variables whose Jacobian is constant or accounted for. The bounds of a prior are
        then a wall, unless the coordinate comes from `within_bounds`.
        """
        import pymc as pm
        import pytensor.tensor as pt

        prior = {key: self.data[f"{name}_prior_{key}"] for key in _prior_numbers([])}
        if coordinate is None:
            coordinate = self.within_bounds(name, pm.Flat(f"{name}_free", shape=tuple(prior["centre"].shape)))
        support = self.supports[name]
        if support == "real":
            value, scaled, log_slope = coordinate, coordinate, 0
        else:
            low, high = BOUNDS[support]
            if support == "positive":
                value, log_slope = pt.exp(coordinate), coordinate
            else:
                value = low + (high - low) * pt.sigmoid(coordinate)
                log_slope = -pt.softplus(coordinate) - pt.softplus(-coordinate)
            scaled, log_slope = pt.where(prior["on_value"], value, coordinate), prior["on_value"] * log_slope
        if support == "proportion":
            scaled = pt.where(prior["on_log"], -pt.softplus(-coordinate), scaled)
            log_slope -= prior["on_log"] * pt.softplus(coordinate)
        pm.Potential(
            f"{name}_prior", log_slope - 0.5 * ((scaled - prior["centre"]) * prior["inverse_sd"]) ** 2
        )
        self._add_families(name, value)
        if ends := _with_prefix(self.data, f"{name}_prior_bend_"):
            inside = (coordinate >= ends["low"]) & (coordinate <= ends["high"])
            pm.Potential(f"{name}_bounds", pt.where(inside, 0.0, -np.inf))
        return pm.Deterministic(name, pt.where(prior["is_fixed"], prior["fixed_at"], value))

    def is_bounded(self, name: str) -> bool:
        """Whether a parameter's prior has bounds of its own."""
        return f"{name}_prior_bend_low" in self.data

    def within_bounds(self, name: str, coordinate: Any, above: Any = -np.inf, below: Any = np.inf) -> Any:
        """Bend a coordinate so that it never reaches the bounds of a parameter's prior, and add the Jacobian.

        Away from the bounds it is unchanged. The coordinate must range over all numbers, and the rest of the
        model must use only the bent one. If the prior has bounds, `above` and `below` may narrow them.
        """
        import pymc as pm
        import pytensor.tensor as pt

        if ends := _with_prefix(self.data, f"{name}_prior_bend_"):
            ends["low"], ends["high"] = pt.maximum(ends["low"], above), pt.minimum(ends["high"], below)
            ends["reach"] = pt.minimum(ends["reach"], (ends["high"] - ends["low"]) / 8)
            coordinate, log_slope = _bent(coordinate, **ends, softplus=pt.softplus)
            # `_bent` leaves out this factor, which is constant only while the bounds are.
            log_slope += pt.log1p(-pt.exp((ends["low"] - ends["high"]) / ends["reach"]))
            pm.Potential(f"{name}_bend", log_slope)
        return coordinate

    def _add_families(self, name: str, value: Any) -> None:
        import pymc as pm

        for family, kind in FAMILIES.items():
            if numbers := _with_prefix(self.data, f"{name}_prior_{family}_"):
                own, squared = value.flatten()[numbers.pop("at")], numbers.pop("squared", None)
                raised, log_slope = own, 0
                if squared is not None:
                    raised, log_slope = own * own**squared, squared * own.log()
                density = pm.logp(getattr(pm, kind.pymc_name).dist(**numbers), raised)  # type: ignore[attr-defined]
                pm.Potential(f"{name}_{family}_prior", density + log_slope)


def normal_log_density(residual: Any, sd: Any) -> Any:
    """Log density of a normal residual, for arrays and tensors alike."""
    log_sd = np.log(sd) if isinstance(sd, np.ndarray | float | int) else sd.log()
    return -0.5 * (residual / sd) ** 2 - log_sd - LOG_ROOT_TWO_PI


def _prior_numbers(parameters: Sequence[Parameter]) -> dict[str, np.ndarray]:
    # Under a density that is flat in the value, another family has only its own density to add.
    gaussians = [
        Gaussian("value", 0, np.inf) if isinstance(each.prior, Family) else each.gaussian()
        for each in parameters
    ]
    columns = {
        "centre": [each.centre for each in gaussians],
        "inverse_sd": [1 / each.sd for each in gaussians],
        "on_value": [each.scale == "value" for each in gaussians],
        "on_log": [each.scale == "log" for each in gaussians],
        "is_fixed": [isinstance(each.prior, Fixed) for each in parameters],
        "fixed_at": [getattr(each.prior, "value", 0) for each in parameters],
    }
    return {key: np.array(column, dtype=float) for key, column in columns.items()}


def _family_numbers(parameters: Sequence[Parameter]) -> dict[str, list[float]]:
    """For each family among the priors, the positions of its elements and their arguments."""
    columns: dict[str, list[float]] = {}
    for at, prior in enumerate(each.prior for each in parameters):
        if isinstance(prior, Family):
            squared = {"squared": prior.power - 1.0} if isinstance(prior, InverseGamma) else {}
            for key, number in {"at": at, **prior.arguments, **squared}.items():
                columns.setdefault(f"{keywords(prior)['family']}_{key}", []).append(number)
    return columns


def _bound_numbers(parameters: Sequence[Parameter]) -> dict[str, np.ndarray]:
    """The bounds of the coordinates, if any prior has bounds of its own."""
    if all(each.bounds == BOUNDS[each.support] for each in parameters):
        return {}
    low, high = np.array([each.coordinate(each.bounds) for each in parameters]).T
    far, reach = _FAR, np.full(len(parameters), _BEND)
    if parameters[0].support == "real":
        # Its unit is arbitrary, so the prior sets the scale.
        far, reach = (
            1e100,
            np.array([each.gaussian().sd / 2 if each.is_estimated else 1 for each in parameters]),
        )
    low, high = np.where(np.isfinite(low), low, -far), np.where(np.isfinite(high), high, far)
    return {"bend_low": low, "bend_high": high, "bend_reach": np.minimum(reach, (high - low) / 8)}


def _bent(free: Any, low: Any, high: Any, reach: Any, softplus: Callable[[Any], Any]) -> tuple[Any, Any]:
    """A smooth map of all numbers onto (low, high), and its log slope up to a constant."""
    below, above = softplus((low - free) / reach), softplus((free - high) / reach)
    return free + reach * (below - above), -below - above


def _with_prefix(data: Mapping[str, Any], prefix: str) -> dict[str, Any]:
    return {key.removeprefix(prefix): values for key, values in data.items() if key.startswith(prefix)}


def _as_array(values: ArrayLike) -> np.ndarray:
    array = np.asarray(values)
    return np.array(array, dtype=np.int64 if array.dtype.kind in "iu" else np.float64, order="C")
