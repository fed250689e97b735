"""Takes the draws that a user sampled from a readable model, and finds out whether they changed it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from bayesfish.errors import InputError

CHANGED_DENSITY = "a prior, a potential or the likelihood"
_COMPARED_DRAWS = 12


@dataclass(frozen=True, eq=False)
class OwnDraws:
    """A user's draws, checked against the model.

    Attributes
    ----------
    ours
        The variables of the unchanged model, by chain and draw.
    added
        The user's own variables.
    statistics
        What the sampler recorded for each draw. It always holds ``diverging``.
    terms
        What the user changed: their own variables, or `CHANGED_DENSITY`. Empty if nothing.
    """

    ours: xr.Dataset
    added: xr.Dataset
    statistics: dict[str, np.ndarray]
    terms: tuple[str, ...]

    @classmethod
    def of(cls, idata: Any, model: Any) -> "OwnDraws":
        """Check the result of ``pm.sample`` against the ``pm.Model`` that it should come from."""
        posterior, stats = _group(idata, "posterior"), _group(idata, "sample_stats")
        if not {"chain", "draw"} <= set(posterior.dims):
            raise InputError(
                f"This {type(idata).__name__} has no group `posterior`. Give what `pm.sample` returned."
            )
        if posterior.sizes["chain"] < 2 or posterior.sizes["draw"] < 10:
            raise InputError("Convergence cannot be judged on fewer than 2 chains of 10 draws. Sample more.")
        _check_data(idata, model)
        posterior = posterior.transpose("chain", "draw", ...)
        names = [each.name for each in model.free_RVs + model.deterministics]
        ours = xr.Dataset({name: _variable(posterior, name, model) for name in names})
        # Samplers add the logarithms that they worked on, as `K_log__`.
        known = {*names, *(f"do_{name}" for name in names)}
        added = posterior[[name for name in posterior if name not in known and not name.endswith("__")]]
        statistics = {str(k): v.values for k, v in stats.items() if v.dims == ("chain", "draw")}
        statistics = {k: v for k, v in statistics.items() if v.dtype.kind in "bif"}
        statistics.setdefault("diverging", np.zeros((ours.sizes["chain"], ours.sizes["draw"]), dtype=bool))
        recorded = statistics.get("lp", statistics.get("logp"))
        if recorded is None:
            terms = (*added, *(name for name in posterior if name in known and name not in names))
        else:
            terms = () if _same_density(model, posterior, recorded) else tuple(added) or (CHANGED_DENSITY,)
        return cls(ours, added, statistics, terms)


def _group(idata: Any, name: str) -> xr.Dataset:
    """A group of an ``InferenceData`` or a ``DataTree``; empty if there is none."""
    group = getattr(idata, name, None)
    if isinstance(group, xr.DataTree):
        return group.to_dataset()
    return group if isinstance(group, xr.Dataset) else xr.Dataset()


def _check_data(idata: Any, model: Any) -> None:
    ours = {each.name: each.get_value() for each in model.data_vars}
    ours |= {rv.name: model.rvs_to_values[rv].eval(mode="FAST_COMPILE") for rv in model.observed_RVs}
    for group in ("observed_data", "constant_data", "posterior"):
        for name, theirs in _group(idata, group).items():
            if name in ours and not (
                theirs.size == np.size(ours[name])
                and np.allclose(theirs.values.ravel(), np.ravel(ours[name]), rtol=1e-9, atol=0)
            ):
                raise InputError(
                    f"The draws come from other data or fixed values: their `{name}` is not this model's. "
                    "Call `with_draws` on the model whose `build()` you sampled."
                )


def _variable(posterior: xr.Dataset, name: str, model: Any) -> xr.DataArray:
    # Where `pm.do` replaces a variable by a function of itself, it keeps both, and the new one is in force.
    drawn = posterior.get(f"do_{name}", posterior.get(name))
    if drawn is None:
        raise InputError(
            f"The draws lack `{name}`, a variable of this model. Sample what its `build()` returns, and keep "
            "every variable. To hold a parameter at a value, give that number as its prior, not to `pm.do`."
        )
    labels = {dim: list(model.coords[dim]) for dim in model.named_vars_to_dims.get(name, ())}
    if drawn.shape[2:] != (shape := tuple(map(len, labels.values()))):
        raise InputError(
            f"A draw of `{name}` has the shape {drawn.shape[2:]}, and this model needs {shape}. "
            "The draws come from other data or options."
        )
    for dim, wanted in labels.items():
        if dim in drawn.coords and drawn[dim].values.tolist() != wanted:
            raise InputError(f"The draws come from other data: their labels of `{dim}` are not this model's.")
    if np.isnan(drawn.values).any():
        raise InputError(f"Some draws of `{name}` are not numbers. Mend the model, and sample it again.")
    return xr.DataArray(drawn.values.astype(float), dims=("chain", "draw", *labels), coords=labels)


def _same_density(model: Any, posterior: xr.Dataset, recorded: np.ndarray) -> bool:
    """Whether the log density that the sampler recorded is this model's, but for a constant."""
    import pytensor.tensor as pt

    if any(variable.name not in posterior for variable in model.free_RVs):
        return False
    rows = np.unravel_index(np.linspace(0, recorded.size - 1, _COMPARED_DRAWS).astype(int), recorded.shape)
    points = {}
    for variable in model.free_RVs:
        values = posterior[variable.name].values[rows]
        if transform := model.rvs_to_transforms[variable]:
            values = transform.forward(pt.constant(values), *variable.owner.inputs).eval(mode="FAST_COMPILE")
        points[model.rvs_to_values[variable].name] = values
    logp = model.compile_logp(mode="FAST_COMPILE")
    ours = np.array([logp({k: np.asarray(v[i]) for k, v in points.items()}) for i in range(_COMPARED_DRAWS)])
    # The samplers on JAX record its negative.
    return any(np.ptp(ours - sign * recorded[rows]) < 1e-4 for sign in (1, -1))
