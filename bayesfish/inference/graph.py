"""A PyMC model split into its structure and its numbers, so that one compile serves many data sets."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayesfish.inference.libraries import import_pymc
from bayesfish.inference.parameter import BOUNDS, Parameter, Support, element_names
from bayesfish.inference.priors import Fixed

LOG_ROOT_TWO_PI = 0.9189385332046727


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
        """Add the priors as data, so that neither their numbers nor their kind is compiled in."""
        data = dict(self.data)
        for name, parameter in parameters.items():
            columns = _prior_numbers([resolved[element] for element in element_names(name, parameter)])
            data |= {f"{name}_prior_{key}": v if parameter.dim else v[0] for key, v in columns.items()}
        return replace(self, data=data, supports={name: each.support for name, each in parameters.items()})

    def value_of(self, name: str, coordinate: ArrayLike) -> np.ndarray:
        """The value that a parameter takes at a coordinate."""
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
        function of free variables whose Jacobian is constant or accounted for.
        """
        import pymc as pm
        import pytensor.tensor as pt

        prior = {key: self.data[f"{name}_prior_{key}"] for key in _prior_numbers([])}
        if coordinate is None:
            coordinate = pm.Flat(f"{name}_free", shape=tuple(prior["centre"].shape))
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
        return pm.Deterministic(name, pt.where(prior["is_fixed"], prior["fixed_at"], value))


def normal_log_density(residual: Any, sd: Any) -> Any:
    """Log density of a normal residual, for arrays and tensors alike."""
    log_sd = np.log(sd) if isinstance(sd, np.ndarray | float | int) else sd.log()
    return -0.5 * (residual / sd) ** 2 - log_sd - LOG_ROOT_TWO_PI


def _prior_numbers(parameters: Sequence[Parameter]) -> dict[str, np.ndarray]:
    gaussians = [parameter.gaussian() for parameter in parameters]
    columns = {
        "centre": [each.centre for each in gaussians],
        "inverse_sd": [1 / each.sd for each in gaussians],
        "on_value": [each.scale == "value" for each in gaussians],
        "on_log": [each.scale == "log" for each in gaussians],
        "is_fixed": [isinstance(each.prior, Fixed) for each in parameters],
        "fixed_at": [getattr(each.prior, "value", 0) for each in parameters],
    }
    return {key: np.array(column, dtype=float) for key, column in columns.items()}


def _as_array(values: ArrayLike) -> np.ndarray:
    array = np.asarray(values)
    return np.array(array, dtype=np.int64 if array.dtype.kind in "iu" else np.float64, order="C")
