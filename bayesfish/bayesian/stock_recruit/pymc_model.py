"""Stock and recruitment in PyMC."""

from typing import Any

import numpy as np

from bayesfish.equations.autocorrelation import draw_residuals, innovations, lag_correlation
from bayesfish.equations.recruitment import RecruitmentCurve, find_curve
from bayesfish.inference.definition import Data, Priors


def stock_recruit(prior: Priors, data: Data, *, curve: str | RecruitmentCurve) -> None:
    """Recruits are lognormal around a curve of spawners, such as Ricker's ``a S exp(-b S)``."""
    import pymc as pm

    curve = find_curve(curve)
    values = {name: prior(name) for name in curve.parameters}
    mu = pm.Deterministic("log_median_recruits", pm.math.log(curve(data["spawners"], **values)), dims="year")

    sigma, observed = prior("recruit_sd"), data["observed_recruits"]
    if "rho" in prior:
        correlation = lag_correlation(prior("rho"), data["gaps"])
        ar1_lognormal("recruits", mu, sigma, correlation, observed=observed, dims="year")
    else:
        pm.LogNormal("recruits", mu=mu, sigma=sigma, observed=observed, dims="year")


def ar1_lognormal(name: str, mu: Any, sigma: Any, correlation: Any, **keywords: Any) -> Any:
    """Add a lognormal series whose log errors follow AR(1). Unlike ``pm.AR``, it may skip years."""
    import pymc as pm

    def logp(value: Any, mu: Any, sigma: Any, correlation: Any) -> Any:
        step = pm.Normal.dist(0, sigma * pm.math.sqrt(1 - correlation**2))
        return (pm.logp(step, innovations(value.log() - mu, correlation)) - value.log()).sum(axis=-1)

    def random(mu: Any, sigma: Any, correlation: Any, rng: np.random.Generator, size: Any) -> np.ndarray:
        return np.exp(mu + draw_residuals(sigma, correlation, rng))

    own = {"logp": logp, "random": random, "signature": "(t),(),(t)->(t)", "class_name": "AR1LogNormal"}
    return pm.CustomDist(name, mu, sigma, correlation, **own, **keywords)
