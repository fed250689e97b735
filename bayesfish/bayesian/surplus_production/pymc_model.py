"""The state-space surplus production model in PyMC."""

from bayesfish.bayesian.biomass.state_space import (
    Values,
    at_index_times,
    changes,
    productivity,
    state_space,
    true_catch,
)
from bayesfish.equations import production
from bayesfish.equations.backend import Numeric, namespace
from bayesfish.inference.definition import Data, Priors


def surplus_production(prior: Priors, data: Data, *, catch_error: bool) -> None:
    """Schaefer's model at m = 2, Fox's at m = 1, and otherwise that of Pella and Tomlinson.

    B[t+1] = (B[t] + r B[t] (1 - (B[t]/K)^(m-1)) / (m-1) - C[t]) exp(e[t]),  e ~ Normal(0, process_sd)
    index[t] ~ LogNormal(log(q B[t + timing]), sqrt(index_sd^2 + se[t]^2))
    """
    import pymc as pm

    values = {name: prior(name) for name in ("K", "r", "m", "initial_depletion", "process_sd")}
    values |= changes(prior, data)
    log_depletion = state_space(production_growth, values, true_catch(data, catch_error))
    pm.Deterministic("biomass", values["K"] * pm.math.exp(log_depletion), dims="year")

    if "depletion" in prior:
        prior.on("depletion", pm.math.exp(log_depletion[data["depletion_step"]]))
    if "q" in prior:
        log_biomass = pm.math.log(values["K"]) + at_index_times(log_depletion, data)
        mu = pm.math.log(prior("q"))[data["q_number"]] + log_biomass
        mu = pm.Deterministic("log_expected_index", mu, dims="observation")
        sigma = pm.math.sqrt((prior("index_sd") ** 2)[data["index_number"]] + data["index_se"] ** 2)
        pm.LogNormal("indices", mu=mu, sigma=sigma, observed=data["observed_indices"], dims="observation")


def production_growth(log_depletion: Numeric, catch: Numeric, values: Values) -> Numeric:
    """Next year's expected biomass over this year's."""
    f = catch / values["K"] * namespace(log_depletion).exp(-log_depletion)
    return 1 + production.production_rate(log_depletion, values["r"] * productivity(values), values["m"]) - f
