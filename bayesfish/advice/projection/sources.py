"""From fits to the population that is projected."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.advice.arguments import LIMITS, checked
from bayesfish.advice.projection.ensemble import ensemble
from bayesfish.advice.projection.outlook import Outlook
from bayesfish.dynamics.population import Population
from bayesfish.errors import ConvergenceError, InputError
from bayesfish.inference.fit import Fit

# Of the mean F. The log of a token catch would outweigh all the other years.
_NEGLIGIBLE = 0.1


def outlook_of(
    fit: Any,
    *,
    rule: Any = None,
    weights: Sequence[float] | None = None,
    seed: int | None = None,
    **settings: Any,
) -> Outlook:
    """Carry a fit, a population, or a list of either to the advice year. The first fit lends its seed."""
    fits = list(fit) if isinstance(fit, list | tuple) else [fit]
    fits = [with_agreed(each, agreed_points(rule, settings)) for each in fits]
    if all(map(takes_agreed, fits)):
        settings = {name: value for name, value in settings.items() if name not in LIMITS}
    population = ensemble([_population(each) for each in fits], weights)
    seed = getattr(fits[0], "seed", 0) if seed is None else seed
    f_sd = float(np.mean([_f_sd(each) for each in fits]))
    return Outlook(population, index=_scaled_index(fit), f_sd=f_sd, seed=seed, **settings)


def outlook_of_refit(fit: Fit, population: Population, **settings: Any) -> Outlook:
    """As `outlook_of`, for a caller that answers for the convergence and for the fit's population."""
    return Outlook(population, index=_scaled_index(fit), f_sd=_f_sd(fit), **settings)


def agreed_points(rule: Any, settings: Mapping[str, Any]) -> dict[str, float]:
    """The reference points that a rule and the settings of the advice fix."""
    return checked(**{name: settings.get(name) for name in LIMITS}) | getattr(rule, "agreed", {})


def with_agreed(fit: Any, points: Mapping[str, float]) -> Any:
    """The fit restated against agreed points, if its model follows the ICES procedure."""
    return fit.model.with_agreed_points(fit, points) if points and takes_agreed(fit) else fit


def as_advised(fit: Fit, advice: Any) -> Fit:
    """The fit under the points that were agreed for this advice, if any."""
    return with_agreed(fit, getattr(advice, "agreed", {}))


def takes_agreed(fit: Any) -> bool:
    """Whether its model derives its other reference points from those that are agreed."""
    return hasattr(getattr(fit, "model", None), "with_agreed_points")


def _scaled_index(fit: Any) -> pd.Series | None:
    """The geometric mean of a biomass model's indices, each divided by its catchability."""
    indices = getattr(getattr(getattr(fit, "model", None), "stock", None), "indices", None)
    if indices is None or not indices.notna().any(axis=None) or "biomass" not in fit.idata.posterior:
        return None
    log_biomass = np.log(fit.idata.posterior["biomass"]).mean(("chain", "draw")).to_series()
    log_index = np.log(indices)
    log_q = log_index.sub(log_biomass, axis=0).mean()
    return np.exp((log_index - log_q).mean(axis=1).dropna())


def _f_sd(fit: Any) -> float:
    """The root mean square of the yearly changes in log F, between years with a real fishery."""
    if not isinstance(fit, Fit):
        return 0.0
    f = fit.draws(fit.model.status_quantities[1])
    changes = np.diff(np.log(np.where(f > _NEGLIGIBLE * f.mean(axis=1, keepdims=True), f, np.nan)))
    changes = changes[np.isfinite(changes)]
    return float(np.sqrt(np.mean(changes**2))) if changes.size else 0.0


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
            "a surplus production or a separable model. For stock-recruit pairs give the rule "
            "`EscapementRule()`, for a survey or tagging fit `DataPoorRule(...)`, and for an index "
            "`IndexRule()`."
        )
    if not fit.converged:
        raise ConvergenceError(
            "The fit did not converge, so it gives no advice. Sample longer, or review the data and priors."
        )
    return fit.model.population(fit)
