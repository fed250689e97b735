"""The state-space catch-at-age model in PyMC. `design` makes its arrays, and `equations` its formulas."""

from typing import Any

from bayesfish.bayesian.ages.cohorts import stock_table
from bayesfish.bayesian.base.correlated import correlated_normal, correlated_normal_logp
from bayesfish.bayesian.catch_at_age import equations as eq
from bayesfish.equations.autocorrelation import given_the_one_before
from bayesfish.inference.definition import Data, Priors
from bayesfish.inference.distributions import flat

PARAMETERS = (
    "f_sd", "f_correlation", "survival_sd", "m", "recruit_sd", "recruit_rho", "recruit_b", "catch_sd",
    "catch_multiplier", "index_sd", "catchability", "power", "error_correlation", "variance_power",
    "recruit_noise_sd", "drift_sd", "drift_rho",
)  # fmt: skip


def catch_at_age(prior: Priors, data: Data, *, curve: str | None, has_link: bool) -> None:
    """F and recruitment wander, cohorts decline with error, and catches and surveys see them with error."""
    import pymc as pm

    v = {name: prior(name) for name in PARAMETERS if name in prior}
    for name in (each for each in eq.SHAPED if f"{each}_shapes" in data):
        v[f"{name}_shape"] = pm.Normal(f"{name}_shape", dims=f"{name}_mode")

    # Log F is a random walk over the years, whose steps are alike at neighbouring ages.
    first = data["first_f_mean"], data["first_f_sd"], data["first_f_slope"]
    v["first_log_f"] = correlated_normal("first_log_f", *first, dims="f_group")
    v["f_step"] = correlated_normal("f_step", 0.0, *eq.f_step_spread(v, data), dims=("catch_year", "f_walk"))
    by_fleet = pm.Deterministic("f_by_fleet", eq.fleet_mortality(v, data), dims=("fleet", "cell"))
    f, m = stock_table("f_at_age", by_fleet.sum(axis=0), data), v["m"] * data["relative_m"]

    # Recruits vary about a level, and the older fish of the first year lie near an equilibrium.
    level = v["log_median_recruits"] = flat("log_median_recruits", stand_in=(data["rough_log_recruits"], 1.0))
    v["log_older"] = pm.Normal("log_older", level + data["older_offset"], data["older_sd"], dims="older_age")
    spread = eq.recruit_spread(v, data)
    if curve is None:
        v["recruit_deviation"] = correlated_normal("recruit_deviation", 0.0, *spread, dims="stock_year")
    else:
        v["recruit_deviation"] = flat("recruit_deviation", stand_in=(0.0, 0.6), dims="stock_year")

    # Year effects: noise on the recruits, and a slow drift in each catchability.
    if "effect_sd_of" in data:
        effects = eq.year_effect_spread(v, data)
        v["year_effect"] = correlated_normal("year_effect", 0.0, *effects, dims=("effect", "stock_year"))

    # The survivors of each age and year have a lognormal error.
    v["survival_error"] = pm.Normal(
        "survival_error", 0, v["survival_sd"], dims=("catch_year", "survivor_age")
    )
    numbers = stock_table("numbers", eq.numbers_with_errors(v, data, f + m), data)
    if curve is not None:
        effect = eq.curve_effect(curve, v["recruit_b"], data, numbers, f, m)
        effect = pm.Deterministic("curve_effect", effect, dims="stock_year")
        pm.Potential("recruitment", correlated_normal_logp(v["recruit_deviation"], effect, *spread))
    _observe(v, data, numbers, by_fleet, f, m, has_link)


def _observe(v: dict[str, Any], data: Data, numbers: Any, by_fleet: Any, f: Any, m: Any, link: bool) -> None:
    """The log catches and indices scatter about what the stock implies, alike at neighbouring ages."""
    import pymc as pm

    mu = eq.log_catch(v, data, numbers, pm.math.concatenate([by_fleet.ravel(), f]), f + m)
    mu = pm.Deterministic("log_expected_catch", mu, dims="catch_observation")
    if "catchability" in v:
        v["q"] = pm.Deterministic("q", eq.catchability(v, data), dims="index_age")
        index = eq.log_survey(v, data, numbers, f, m)
        mu = pm.math.concatenate(
            [mu, pm.Deterministic("log_expected_index", index, dims="index_observation")]
        )
    v["error_sd"] = pm.Deterministic("error_sd", eq.error_sd(v, data), dims="series_age")
    sd, rho = eq.observation_sd(v, data, mu, has_link=link), eq.observation_correlation(v, data)
    observed = data["log_observed"]
    correlated_normal("log_value", mu, *given_the_one_before(sd, rho), observed=observed, dims="observation")
