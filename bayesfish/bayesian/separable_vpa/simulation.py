"""Runs a `SeparableVPA` forward: to simulate data, and to predict the years that a peel did not see."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.bayesian.ages.observations import with_values
from bayesfish.bayesian.base.assessment import Predictions
from bayesfish.bayesian.base.fit_draws import posterior_draws
from bayesfish.bayesian.base.model import Draws, Simulation
from bayesfish.bayesian.separable_vpa.equations import EXPECTED
from bayesfish.bayesian.separable_vpa.prior_stock import stock_from_priors
from bayesfish.inference.fit import Fit
from bayesfish.inference.parameter import element_names

_PER_RECRUIT = ("f01", "f_spr")
_AT_MSY = ("fmsy", "bmsy", "msy", "b_over_bmsy", "f_over_fmsy")


def simulate(model: Any, rng: np.random.Generator, like: Fit | None) -> Simulation:
    """Simulate the observations of one stock, from the priors or from a posterior draw."""
    if like is None:
        draw, recruitment = stock_from_priors(model, rng)
        history, has_curve = model.history_of(draw), recruitment is not None
        recruitment = recruitment or history.level_recruitment(
            draw["median_recruits"], draw["recruit_sd"], draw["recruit_rho"]
        )
        points = model.reference_points_of(history, recruitment, has_curve=has_curve)
        draw |= history.trajectories(points) | {str(name): values.values for name, values in points.items()}
        basis, known = points.attrs, [*_PER_RECRUIT, *(_AT_MSY if has_curve else ())]
        # Under a curve, the recruits have no sd or autocorrelation about a constant.
        unknown = ("recruit_sd", "recruit_rho") if has_curve else ()
    else:
        like.refuse_own_terms("A simulation")
        recruitment, _, basis = model.outlook_of(like)
        chosen = rng.integers(len(recruitment.sd), size=1)
        draw = {
            name: values[chosen] for name, values in posterior_draws(like).items() if name not in EXPECTED
        }
        draw["weight_rows"] = chosen
        history, recruitment = model.history_of(draw), recruitment.take(chosen)
        known, unknown = [*_PER_RECRUIT, *_AT_MSY, "blim"], ()
        draw |= new_year_effects(model, draw, rng)

    truth = {name: float(getattr(history, name)[0, -1]) for name in ("ssb", "fbar", "recruits")}
    truth |= {name: float(draw[name].flat[-1]) for name in known}
    for name, parameter in model.parameters().items():
        if name not in unknown:
            truth |= dict(zip(element_names(name, parameter), draw[name].ravel().tolist(), strict=True))
    table = model.observations.table
    values = np.exp(model.predictions_of(draw, np.ones(len(table), dtype=bool)).replicate(rng)[0])
    first_residual = recruitment.next_residual(recruitment.last_residual, rng)
    # The true stock's last catch is the simulated one, which the advice takes for the interim year.
    simulated = replace(model, data=with_values(model.data, table.assign(observed=values)))
    return Simulation(simulated, truth, simulated.population_of(draw, recruitment, first_residual, basis))


def hindcast(model: Any, peeled: Fit, rng: np.random.Generator) -> Predictions:
    """Predict the first unseen year of each index, projecting the peel under the catches that were taken."""
    groups, known, draws = model.observations.groups, peeled.model.observations, posterior_draws(peeled)

    def by_label(name: str, labels: pd.Index, wanted: pd.Index) -> np.ndarray:
        # Labels that the peel lacks get a filler, which no predicted row uses.
        values = draws.get(name, np.empty((len(draws["m"]), 0)))
        return np.column_stack([values, np.ones(len(values))])[:, labels.get_indexer(wanted)]

    later = model.carried_forward(peeled, rng, model.data.catch) | {
        "q": by_label("q", known.index_groups.index, model.observations.index_groups.index),
        "error_sd": by_label("error_sd", known.groups.index, groups.index),
        "index_year_sd": by_label(
            "index_year_sd", pd.Index(known.indices_by_age), pd.Index(model.observations.indices_by_age)
        )
        * np.isin(model.observations.indices_by_age, known.indices_by_age),
    }
    return model.predictions_of(later | new_year_effects(model, later, rng), model.first_unseen(known))


def new_year_effects(model: Any, draws: Draws, rng: np.random.Generator) -> Draws:
    """A fresh error common to the ages, for each year of each survey by age."""
    if not (surveys := model.observations.indices_by_age):
        return {}
    years = model.observations.table.groupby("series")["year"].nunique()[list(surveys)]
    return {"year_effect": rng.normal(0, np.repeat(draws["index_year_sd"], years, axis=1))}
