"""The length-weight relation in PyMC."""

from bayesfish.bayesian.base.fish_samples import LEAST_SCATTER
from bayesfish.equations.growth import allometric_weight
from bayesfish.inference.definition import Data, Priors


def length_weight(prior: Priors, data: Data) -> None:
    """Weight is lognormal around ``a length^b``. A row is the mean of `n` fish."""
    import pymc as pm

    a, b, log_sd = prior("a"), prior("b"), prior("log_sd")
    median = pm.Deterministic("median_weight", allometric_weight(data["length"], a, b), dims="fish")
    sigma = pm.math.sqrt((log_sd**2 + LEAST_SCATTER**2) / data["n"])
    pm.LogNormal("weight", mu=pm.math.log(median), sigma=sigma, observed=data["observed_weight"], dims="fish")
