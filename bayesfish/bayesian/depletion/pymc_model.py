"""The depletion model in PyMC."""

from typing import Any

import numpy as np

from bayesfish.bayesian.base.counts import binomial
from bayesfish.bayesian.depletion.likelihood import log_likelihoods, stock_path
from bayesfish.inference.definition import Data, Priors


def depletion(prior: Priors, data: Data, *, method: str) -> None:
    """In each period the fishery takes the share ``1 - exp(-F)``, and then fish die and recruit.

    Leslie:   the catches are exact, and F scatters around q times effort.
    DeLury:   F is q times effort, and the catches scatter.
    Removal:  F is q times effort, and the catches are binomial counts.

    Under Leslie and removal, each catch is predicted from the stock that the real ones before it left.
    """
    import pymc as pm

    values = {"n0": prior("n0", above=data["fewest_fish"]), "q": prior("q")}
    values |= {name: prior(name) for name in ("m", "recruits", "recruit_share") if name in prior}
    path = pm.Deterministic("stock_path", stock_path(method, values, data), dims="boundary")
    f = pm.Deterministic("f", values["q"] * data["effort"][data["observed"]], dims="observation")
    stock, share, observed = path[data["observed"]], -(-f).expm1(), data["observed_catch"]

    if method == "removal":
        binomial("catch", stock, share, observed=observed, dims="observation")
    elif method == "delury":
        mu = pm.math.log(stock * share)
        pm.LogNormal("catch", mu=mu, sigma=prior("index_sd"), observed=observed, dims="observation")
    else:
        catch_under_lognormal_f("catch", stock, f, prior("index_sd"), observed=observed, dims="observation")


def catch_under_lognormal_f(name: str, stock: Any, f: Any, sd: Any, **keywords: Any) -> Any:
    """Add the catch ``stock (1 - exp(-F))``, where F is lognormal around `f`."""
    import pymc as pm

    def logp(catch: Any, stock: Any, f: Any, sd: Any) -> Any:
        return log_likelihoods("leslie", catch, stock, f, sd) - catch.log()

    def random(stock: Any, f: Any, sd: Any, rng: np.random.Generator, size: Any) -> np.ndarray:
        return -np.maximum(stock, 0) * np.expm1(-rng.lognormal(np.log(f), sd, size))

    return pm.CustomDist(name, stock, f, sd, logp=logp, random=random, class_name="LogNormalF", **keywords)
