"""The separable catch-at-age model in PyMC. `design` makes its arrays, and `equations` holds its formulas."""

from typing import Any

import numpy as np

from bayesfish.bayesian.ages.cohorts import stock_numbers, stock_table
from bayesfish.bayesian.ages.observations import log_index
from bayesfish.bayesian.separable_vpa.design import ERROR_SHAPE_SD, STUDENT_DF
from bayesfish.bayesian.separable_vpa.equations import (
    OGIVE,
    error_sd,
    fishing_mortality,
    log_catch,
)
from bayesfish.inference.definition import Data, Priors
from bayesfish.inference.distributions import flat


def separable_vpa(prior: Priors, data: Data, *, errors: str) -> None:
    """Cohorts decline by F and M, catches follow Baranov's equation, and indices are proportional to them."""
    import pymc as pm

    # Log F is a random walk over the years, plus selectivity at age, plus a slow drift in that selectivity.
    fishing = {name: prior(name) for name in ("terminal_f", *OGIVE, "drift_sd") if name in prior}
    fishing["f_step"] = pm.Normal("f_step", 0, prior("f_sd"), dims="catch_year")
    if "selectivity_rise" in data:
        rise, sd = data["selectivity_rise"], data["selectivity_step_sd"]
        fishing["selectivity_step"] = pm.Normal("selectivity_step", rise, sd, dims=("block", "age_step"))
    if "drift_spread" in data:
        sd = fishing["drift_sd"] * data["drift_spread"]
        fishing["drift"] = pm.Normal("drift", 0, sd, dims=("year_wave", "age_wave"))
    f, m = stock_table("f_at_age", fishing_mortality(fishing, data), data), prior("m") * data["relative_m"]

    # Recruits follow AR(1) about a level, and the older fish of the first year lie near an equilibrium.
    level = flat("log_median_recruits", stand_in=(data["rough_log_recruits"], 1.0))
    sd, rho = prior("recruit_sd"), prior("recruit_rho")
    ar1 = {"rho": rho[None], "sigma": sd * pm.math.sqrt(1 - rho**2), "init_dist": pm.Normal.dist(0, sd)}
    deviation = pm.AR("recruit_deviation", **ar1, ar_order=1, dims="stock_year")
    log_recruits = pm.Deterministic("log_recruits", level + deviation, dims="stock_year")
    log_older = pm.Normal("log_older", level + data["older_offset"], data["older_sd"], dims="older_age")
    numbers = stock_numbers(data, pm.math.concatenate([log_older, log_recruits]), f + m)
    _observe(prior, data, errors, stock_table("numbers", numbers, data), f, m)


def _observe(prior: Priors, data: Data, errors: str, numbers: Any, f: Any, m: Any) -> None:
    """The logs of the catches and of the tuning series scatter around what the stock implies."""
    import pymc as pm

    # Each series has an error sd, which bends over its ages.
    trend = np.zeros(0)
    if "error_trends" in data:
        trend = pm.Normal("error_trend", 0, ERROR_SHAPE_SD, dims="trend")
    by_series = pm.math.concatenate(
        [prior(name).ravel() for name in ("catch_sd", "index_sd") if name in prior]
    )
    sd = pm.Deterministic("error_sd", error_sd(data, by_series, trend), dims="series_age")

    # Student's t is scaled to have that sd.
    family, shape, scale = pm.Normal, {}, 1.0
    if errors == "student":
        family, shape, scale = pm.StudentT, {"nu": STUDENT_DF}, (1 - 2 / STUDENT_DF) ** 0.5

    mu = pm.Deterministic("log_expected_catch", log_catch(data, numbers, f, m), dims="catch_cell")
    caught, observed = data["caught"], data["observed_log_catch"]
    sigma = (scale * sd)[data["caught_group"]]
    family("log_catch", mu=mu[caught], sigma=sigma, **shape, observed=observed, dims="catch_observation")
    if "zeros" in data:
        # A zero only says that the catch was below a limit, so just the expectation's excess counts.
        excess = pm.math.maximum(mu[data["zeros"]] - data["log_limit"], 0) / sd[data["zero_group"]]
        pm.Potential("zero_catches", pm.logp(family.dist(mu=0, sigma=scale, **shape), excess))

    if "index_sd" in prior:
        log_q = flat("log_q", stand_in=(data["rough_log_q"], 1.0), dims="index_age")
        mu = log_q[data["index_age_of"]] + log_index(data, numbers, f, m)
        if "index_year_sd" in prior:
            spread = prior("index_year_sd")[data["survey_of"]]
            effect = pm.Normal("year_effect", 0, spread, dims="survey_and_year")
            mu += pm.math.concatenate([[0.0], effect])[data["year_effect_of"]]
        mu = pm.Deterministic("log_expected_index", mu, dims="index_observation")
        sigma, observed = (scale * sd)[data["index_group"]], data["observed_log_index"]
        family("log_index", mu=mu, sigma=sigma, **shape, observed=observed, dims="index_observation")
