"""Takes draws from a fit, for another model or for a simulation."""

import os
from typing import Any, TypeAlias

import numpy as np

from bayesfish.bayesian.base.model import Draws, Model
from bayesfish.errors import InputError
from bayesfish.inference.fit import Fit, load

SavedFit: TypeAlias = Fit | str | os.PathLike[str]
"""A fit, its file, or the results folder that holds it."""


def usable_fit(saved: SavedFit, *kinds: str) -> Fit:
    """Load a fit if need be, and refuse one of another model or one that did not converge."""
    kind = " or ".join(kinds)
    if not isinstance(saved, Fit | str | os.PathLike):
        raise InputError(
            f"Give a {kind} fit, or the path of one, not {type(saved).__name__}. Call its fit() first."
        )
    fit, place = (saved, "The fit") if isinstance(saved, Fit) else (load(saved), str(saved))
    if fit.model.kind not in kinds:
        raise InputError(f"{place} is of the {fit.model.kind} model. Give a {kind} fit.")
    if not fit.converged:
        raise InputError(f"{place} did not converge, so its draws cannot be passed on. Mend that fit first.")
    return fit


def posterior_draws(fit: Fit) -> Draws:
    """Every posterior variable, with the draws on the first axis."""
    return {str(name): fit.draws(str(name)) for name in fit.idata["posterior"].data_vars}


def one_draw(model: Model, rng: np.random.Generator, like: Fit | None) -> dict[str, Any]:
    """One value of each parameter from the priors; or from the posterior of `like`, with its groups' own."""
    if like is None:
        return {name: values[0] for name, values in model.draw_priors(rng, 1).items()}
    like.refuse_own_terms("A simulation")
    chosen = rng.integers(like.diagnostics.draws)
    of_groups = [name for name in like.quantities if name.startswith("group_")]
    return {name: like.draws(name)[chosen] for name in [*model.parameters(), *of_groups]}
