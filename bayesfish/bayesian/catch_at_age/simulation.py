"""Runs a `CatchAtAge` forward, to simulate its data."""

from typing import Any

import numpy as np

from bayesfish.bayesian.ages.observations import with_values
from bayesfish.bayesian.base.correlated import draw_correlated
from bayesfish.bayesian.base.fit_draws import posterior_draws
from bayesfish.bayesian.base.model import Draws, Simulation
from bayesfish.bayesian.catch_at_age import equations as eq
from bayesfish.bayesian.catch_at_age.predictions import fitted
from bayesfish.errors import InputError
from bayesfish.inference.fit import Fit
from bayesfish.inference.parameter import element_names


def simulate(model: Any, rng: np.random.Generator, like: Fit | None) -> Simulation:
    """Simulate the observations of one stock, from the priors or from a posterior draw."""
    if like is None:
        draw = _stock_from_priors(model, rng)
    else:
        like.refuse_own_terms("A simulation")
        chosen = rng.integers(like.diagnostics.draws, size=1)
        draw = {name: values[chosen] for name, values in posterior_draws(like).items()}
    history = model.history_of(draw)
    truth = {name: float(getattr(history, name)[0, -1]) for name in ("ssb", "fbar", "recruits")}
    for name, parameter in model.parameters().items():
        truth |= dict(zip(element_names(name, parameter), draw[name].ravel().tolist(), strict=True))
    table = model.observations.table.assign(observed=np.exp(fitted(model, draw).replicate(rng)[0]))
    # The default groups of F would follow the simulated catches, and so differ from those of the truth.
    return Simulation(model.with_later_data(with_values(model.data, table)), truth)


def _stock_from_priors(model: Any, rng: np.random.Generator) -> Draws:
    """What has a flat prior only sets units, and is taken from the starting values."""
    if "recruit_b" in model.parameters():
        raise InputError("With a recruitment curve inside the model, simulate from a fit: give `like`.")
    data, labels = model.arrays, model.design.labels
    v = {name: each[0] for name, each in model.draw_priors(rng, 1).items()}
    v |= {f"{name}_shape": rng.standard_normal(len(data[f"{name}_shapes"])) for name in eq.SHAPED}
    years, level = len(labels["catch_year"]), model.rough_stock["log_median_recruits"]
    v |= {
        "first_log_f": draw_correlated(data["first_f_mean"], data["first_f_sd"], data["first_f_slope"], rng),
        "f_step": draw_correlated(0.0, *eq.f_step_spread(v, data), rng, (years,)),
        "log_median_recruits": level,
        "log_older": rng.normal(level + data["older_offset"], data["older_sd"]),
        "recruit_deviation": draw_correlated(0.0, *eq.recruit_spread(v, data), rng),
        "survival_error": rng.normal(0, v["survival_sd"], (years, len(labels["survivor_age"]))),
    }
    if labels["effect"]:
        v["year_effect"] = draw_correlated(0.0, *eq.year_effect_spread(v, data), rng)
    by_fleet = eq.fleet_mortality(v, data).reshape(len(labels["fleet"]), years + 1, -1)
    f = by_fleet.sum(axis=0)
    numbers = eq.numbers_with_errors(v, data, f.ravel() + v["m"] * data["relative_m"]).reshape(f.shape)
    v |= {"f_by_fleet": by_fleet, "f_at_age": f, "numbers": numbers, "error_sd": eq.error_sd(v, data)}
    if "catchability" in v:
        usual = [each.median for each in model.stand_ins().values()]
        v["catchability"] = np.where(np.isnan(v["catchability"]), usual, v["catchability"])
        v["q"] = eq.catchability(v, data)
    return {name: np.asarray(value)[None] for name, value in v.items()}
