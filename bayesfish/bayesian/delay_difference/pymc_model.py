"""The state-space delay-difference model in PyMC."""

from bayesfish.bayesian.biomass.state_space import (
    Values,
    at_index_times,
    changes,
    productivity,
    state_space,
    true_catch,
)
from bayesfish.equations.backend import Numeric, namespace
from bayesfish.equations.delay_difference import DerisoSchnute, ford_growth
from bayesfish.inference.definition import Data, Priors


def delay_difference(prior: Priors, data: Data, *, catch_error: bool, recruit_age: int, shape: float) -> None:
    """The model of Deriso and Schnute, with lognormal process error.

    B[t+1] = (survivors of B[t] - C[t], grown for a year, + recruits of B - C `recruit_age` ago) exp(e[t])
    index[t] ~ LogNormal(log(q B[t + timing]), sqrt(index_sd^2 + se[t]^2))
    """
    import pymc as pm

    names = "K", "resilience", "m", "k", "t0", "initial_depletion", "process_sd"
    values = {name: prior(name) for name in names} | changes(prior, data)
    catch = true_catch(data, catch_error)
    log_depletion = state_space(delay_difference_growth, values, catch, recruit_age=recruit_age, shape=shape)
    pm.Deterministic("biomass", values["K"] * pm.math.exp(log_depletion), dims="year")

    if "depletion" in prior:
        prior.on("depletion", pm.math.exp(log_depletion[data["depletion_step"]]))
    if "q" in prior:
        log_biomass = pm.math.log(values["K"]) + at_index_times(log_depletion, data)
        mu = pm.math.log(prior("q"))[data["q_number"]] + log_biomass
        mu = pm.Deterministic("log_expected_index", mu, dims="observation")
        sigma = pm.math.sqrt((prior("index_sd") ** 2)[data["index_number"]] + data["index_se"] ** 2)
        pm.LogNormal("indices", mu=mu, sigma=sigma, observed=data["observed_indices"], dims="observation")


def delay_difference_growth(log_depletion: Numeric, catch: Numeric, values: Values) -> Numeric:
    """Next year's expected biomass over this year's; negative if the catch is more than the biomass."""
    xp, dynamics, lag = namespace(log_depletion, values["K"]), dynamics_of(values), values["recruit_age"]
    biomass = values["K"] * xp.exp(log_depletion)
    left = 1 - catch / biomass
    spawners = biomass * xp.maximum(left, 1e-9)
    steady = dynamics.steady_spawners(values["K"] * values["initial_depletion"]) * xp.ones_like(biomass[:1])
    history = xp.concatenate([steady] * lag + [spawners])
    cohorts = slice(-lag), slice(1, 1 - lag or None)
    if "has_changed" in values:
        of_each_year = dynamics_of({**values, "resilience": values["resilience"] * productivity(values)})
        recruits = [of_each_year.recruits(history[born]) for born in cohorts]
    else:
        of_all_years = dynamics.recruits(history)
        recruits = [of_all_years[born] for born in cohorts]
    following = dynamics.next_biomass(biomass, spawners, history[lag - 1 : -1], *recruits)
    return xp.where(left > 0, following / biomass, left)


def dynamics_of(values: Values) -> DerisoSchnute:
    """The equations of a stock with these parameters."""
    growth = ford_growth(values["k"], values["t0"], values["recruit_age"], values["m"])
    return DerisoSchnute(values["K"], 1 + values["resilience"], values["m"], *growth, values["shape"])
