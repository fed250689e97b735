"""The sampler's density, derived from a readable model by a change of variables."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from bayesfish.inference.definition import Data, Definition
from bayesfish.inference.graph import Builder, Graph


@dataclass(frozen=True, eq=False)
class Coordinates:
    """The variables that the sampler moves, in place of a model's own. They alter the speed only.

    Attributes
    ----------
    change
        A module-level function. It adds unbounded free variables and the log Jacobian, and returns the values
        of the model's latent variables by name. It places a parameter with `Builder.parameter`. Any that it
        leaves alone is sampled on its logarithm or logit, and a latent variable as it is.
    data, options
        What it reads, besides those of the model.
    likelihood
        A quicker form of the whole log likelihood, from the `Builder` and the model's variables by name.
    unrecorded
        Deterministics that are too large to keep for every draw.
    """

    change: Callable[[Builder], Mapping[str, Any]] | None = None
    data: Data = field(default_factory=dict)
    options: Mapping[str, Any] = field(default_factory=dict)
    likelihood: Callable[[Builder, Mapping[str, Any]], Any] | None = None
    unrecorded: tuple[str, ...] = ()

    def applied_to(self, model: Definition) -> Graph:
        """The recipe for the sampler's model. Its deterministics are the variables of the readable one."""
        lengths = {f"{dim}_length": size for dim, size in model.data.sizes.items()}
        dims = sorted(map(str, model.data.sizes))
        parts = model.function, model.options, dims, self.change, self.likelihood, self.unrecorded
        options = {**model.options, **self.options, "derived_from": parts}
        return Graph(derive, {**model.arrays, **lengths, **self.data}, options)


def derive(g: Builder) -> None:
    """Add the coordinates to the open model, and the readable model's density at the point that they give."""
    import pymc as pm
    from pytensor.graph.replace import graph_replace

    function, options, dims, change, likelihood, unrecorded = g.options["derived_from"]
    sampled, latent = pm.modelcontext(None), change(g) if change else {}
    values = {name: sampled[name] if name in sampled.named_vars else g.parameter(name) for name in g.supports}
    # PyMC would take the sampler's free variables for strays, so placeholders stand in for them meanwhile.
    parameters = _Placed({name: value.type(name) for name, value in values.items()})
    with pm.Model(model=None, check_bounds=False) as readable:
        for dim in dims:
            readable.add_coord(dim, length=g.data[f"{dim}_length"])
        function(parameters, g.data, **options)

    places = {parameters[name]: value for name, value in values.items()}
    for variable in readable.free_RVs:
        name, value = variable.name, readable.rvs_to_values[variable]
        if name in latent:
            places[value] = latent[name]
        elif readable.rvs_to_transforms[variable] is None:
            shape = [readable.dim_lengths[dim] for dim in readable.named_vars_to_dims.get(name, ())]
            places[value] = pm.Flat(name, shape=shape)
        else:
            raise TypeError(f"{name} is bounded, so it must be a parameter or come from the coordinates.")
        readable.rvs_to_transforms[variable] = None

    terms = readable.free_RVs + ([] if likelihood else readable.observed_RVs) + readable.potentials
    shown = readable.free_RVs + readable.deterministics
    outputs = readable.replace_rvs_by_values(shown) + ([readable.logp(terms)] if terms else [])
    outputs = graph_replace([each.copy() for each in outputs], places, strict=False) if outputs else []
    values |= {variable.name: output for variable, output in zip(shown, outputs, strict=False)}
    if terms:
        pm.Potential("readable_density", outputs[-1])
    if likelihood:
        pm.Potential("quick_likelihood", likelihood(g, values))
    for name, value in values.items():
        if name not in sampled.named_vars and name not in unrecorded:
            pm.Deterministic(name, value)


class _Placed(dict[str, Any]):
    """Parameters that the coordinates have placed already, with their priors and within their bounds."""

    def __call__(self, name: str, *, above: Any = None, below: Any = None) -> Any:
        return self[name]

    def on(self, name: str, value: Any) -> None:
        pass
