"""The swept-area survey in PyMC."""

from collections.abc import Mapping
from typing import Any

from bayesfish.equations.backend import Numeric, namespace
from bayesfish.equations.surveys import raised_stock
from bayesfish.inference.definition import Data, Priors

GEAR = ("efficiency", "vertical_coverage", "density_ratio")
FACTORS = ("area", "swept_scale", *GEAR)


def survey(prior: Priors, data: Data, *, distribution: str) -> None:
    """A haul is empty or not, and if not its density is gamma or lognormal. Strata vary about a median."""
    import pymc as pm

    log_mean = pm.Normal("log_mean", pm.math.log(prior("haul_density")), prior("strata_sd"), dims="stratum")
    logit = pm.Normal("logit", log_odds(prior("presence")), prior("presence_sd"), dims="stratum")
    cv, own, observed = prior("haul_cv"), data["stratum_of"], data["observed_density"]
    psi, mean = pm.math.sigmoid(logit), pm.math.exp(log_mean)
    if distribution == "gamma":
        pm.HurdleGamma(
            "density", psi[own], mu=mean[own], sigma=cv * mean[own], observed=observed, dims="haul"
        )
    else:
        sigma = pm.math.sqrt(pm.math.log(1 + cv**2))
        pm.HurdleLogNormal(
            "density", psi[own], log_mean[own] - sigma**2 / 2, sigma, observed=observed, dims="haul"
        )

    density = pm.Deterministic("catch_density", psi * mean, dims="stratum")
    factor = raising({name: prior(name) for name in FACTORS})
    by_stratum = pm.Deterministic("stratum_biomass", factor * density * data["share_of_area"], dims="stratum")
    pm.Deterministic("biomass", by_stratum.sum())


def raising(values: Mapping[str, Any]) -> Numeric:
    """Biomass over the mean catch per area swept."""
    return raised_stock(1 / values["swept_scale"], values["area"], *(values[name] for name in GEAR))


def log_odds(share: Numeric) -> Numeric:
    """The logit, kept finite for a share that is fixed at 0 or 1."""
    xp = namespace(share)
    share = xp.clip(share, 1e-12, 1 - 1e-12)
    return xp.log(share) - xp.log1p(-share)
