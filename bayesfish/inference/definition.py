"""A model as the textbook writes it: one function that makes PyMC variables, and the data that it reads."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol, TypeAlias

import numpy as np
import xarray as xr

from bayesfish.inference.libraries import import_pymc
from bayesfish.inference.parameter import Parameter, element_names
from bayesfish.inference.priors import Prior

Data: TypeAlias = Mapping[str, Any]
"""A model's data and constants by name: tensors inside PyMC, and arrays outside it."""


class Priors(Protocol):
    """How a model's function gets its parameters. ``name in prior`` tells whether the model has one."""

    def __call__(self, name: str, *, above: Any = None, below: Any = None) -> Any:
        """The parameter, under its prior. `above` and `below` are data that cut the prior off."""

    def __contains__(self, name: str) -> bool: ...

    def on(self, name: str, value: Any) -> None:
        """Lay a prior on a positive quantity that follows from the other variables."""


@dataclass(frozen=True, eq=False)
class Definition:
    """Everything that states a model, but for its priors.

    Attributes
    ----------
    function
        ``function(prior, data, **options)`` adds the variables to the open ``pm.Model``. Numbers reach it
        only as tensors, so that one compile serves every data set.
    data
        The observations and covariates, with their dimensions and labels. Each becomes a ``pm.Data``.
    constants
        Further arrays, such as positions, that a user would neither change nor want in the graph.
    options
        Whatever changes the structure of the model. Each combination is compiled once.
    expected
        The deterministics around which the observations scatter. A user's terms reach the checks by them.
    """

    function: Callable[..., None]
    data: xr.Dataset
    constants: Data = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    expected: tuple[str, ...] = ()

    @property
    def arrays(self) -> dict[str, Any]:
        """The data and the constants, without labels."""
        return {**{str(name): self.data.variables[name].values for name in self.data}, **self.constants}

    def build(
        self,
        parameters: Mapping[str, Parameter],
        resolved: Mapping[str, Parameter],
        stand_ins: Mapping[str, Prior],
    ) -> Any:
        """Return the ``pm.Model``, under the priors and stand-ins that are given by element."""
        coords = {dim: self.data[dim].values.tolist() for dim, size in self.data.sizes.items() if size}
        with import_pymc().Model(coords=coords) as model:
            self.function(_NamedPriors(parameters, resolved, stand_ins), _DataOnUse(self), **self.options)
        return model


@dataclass(frozen=True)
class _NamedPriors:
    """Priors as PyMC's own distributions."""

    parameters: Mapping[str, Parameter]
    resolved: Mapping[str, Parameter]
    stand_ins: Mapping[str, Prior]

    def __call__(self, name: str, *, above: Any = None, below: Any = None) -> Any:
        elements = element_names(name, self.parameters[name])
        return self.parameters[name].distribution(
            name,
            [self.resolved[each] for each in elements],
            stand_ins=[self.stand_ins.get(each) for each in elements],
            within=(
                -np.inf if above is None else float(above.data),
                np.inf if below is None else float(below.data),
            ),
        )

    def __contains__(self, name: str) -> bool:
        return name in self.parameters

    def on(self, name: str, value: Any) -> None:
        import pymc as pm

        with pm.Model(model=None):
            distribution = self(name)
        value = pm.Deterministic(name, value)
        pm.Potential(f"{name}_prior", pm.logp(distribution, value) + value.log())


class _DataOnUse(Mapping[str, Any]):
    """Adds data to the open model as its function asks for them. An empty array counts as absent."""

    def __init__(self, definition: Definition) -> None:
        self._labelled = definition.data
        self._arrays = {name: values for name, values in definition.arrays.items() if np.size(values)}
        self._constants = definition.constants

    def __getitem__(self, name: str) -> Any:
        import pymc as pm
        import pytensor.tensor as pt

        if name in self._constants:
            values = np.asarray(self._constants[name])
            return pt.constant(values, dtype="int64" if values.dtype.kind in "iu" else "float64")
        if name not in pm.modelcontext(None).named_vars:
            pm.Data(name, np.array(self._arrays[name]), dims=self._labelled[name].dims or None)
        return pm.modelcontext(None)[name]

    def __contains__(self, name: object) -> bool:
        return name in self._arrays

    def __iter__(self) -> Iterator[str]:
        return iter(self._arrays)

    def __len__(self) -> int:
        return len(self._arrays)
