"""The catch curve in PyMC."""

from bayesfish.equations.selectivity import log_logistic
from bayesfish.inference.definition import Data, Priors
from bayesfish.inference.distributions import flat


def catch_curve(prior: Priors, data: Data, *, errors: str) -> None:
    """Catch at age is ``exp(level - z age)``, times selectivity. Each year or cohort has its own level."""
    import pymc as pm

    z, age = prior("z"), data["age"]
    if "z_sd" in prior:
        z = pm.LogNormal("group_z", mu=pm.math.log(z), sigma=prior("z_sd"), dims="group")[data["group_of"]]
    log_shape = -z * age
    if "a50" in prior:
        log_shape += log_logistic(age, prior("a50"), prior("width"))
    level = flat("level", stand_in=(data["rough_level"], 1.0), dims="series")
    log_expected = pm.Deterministic("log_expected", level[data["series_of"]] + log_shape, dims="row")

    observed = data["observed_catch"]
    if errors == "negative-binomial":
        mu = pm.math.exp(log_expected)
        pm.NegativeBinomial("catch", mu=mu, alpha=prior("cv") ** -2, observed=observed, dims="row")
    else:
        # A zero is a value too small to record, and is entered as that limit.
        rate = pm.LogNormal.dist(mu=log_expected, sigma=prior("log_sd"))
        pm.Censored("catch", rate, lower=data["limit"], upper=None, observed=observed, dims="row")
    if "m" in prior:
        prior("m")  # The catches say nothing of M. It only splits Z afterwards.
