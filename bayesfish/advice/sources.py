"""From fits to the population that is projected."""

from collections.abc import Sequence
from typing import Any

from bayesfish.advice.ensemble import ensemble
from bayesfish.advice.outlook import Outlook
from bayesfish.dynamics.population import Population
from bayesfish.errors import ConvergenceError, InputError


def outlook_of(
    fit: Any, *, weights: Sequence[float] | None = None, seed: int | None = None, **settings: Any
) -> Outlook:
    """Carry a fit, a population, or a list of either to the advice year. The first fit lends its seed."""
    fits = list(fit) if isinstance(fit, list | tuple) else [fit]
    population = ensemble([_population(each) for each in fits], weights)
    return Outlook(population, seed=getattr(fits[0], "seed", 0) if seed is None else seed, **settings)


def _population(fit: Any) -> Population:
    if isinstance(fit, Population):
        return fit
    if not hasattr(fit, "converged"):
        raise InputError(
            f"Advice needs a fit, but was given a {type(fit).__name__}. Call `.fit()` on a model."
        )
    if not hasattr(fit.model, "population"):
        raise InputError(
            f"A {type(fit.model).__name__} fit has no stock to project. Advice needs an assessment, such as "
            "a surplus production or a separable model."
        )
    if not fit.converged:
        raise ConvergenceError(
            "The fit did not converge, so it gives no advice. Sample longer, or review the data and priors."
        )
    return fit.model.population(fit)
