"""The survey for the sampler: strata about their conditional means, and the likelihood from their sums."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import scipy

from bayesfish.bayesian.base.coordinates import around_mean
from bayesfish.bayesian.survey_biomass.pymc_model import log_odds
from bayesfish.equations.backend import Numeric, namespace
from bayesfish.inference.coordinates import Coordinates
from bayesfish.inference.definition import Data
from bayesfish.inference.graph import Builder


def around_the_strata(sums: pd.DataFrame) -> Coordinates:
    """The change of variables, from `SurveyBiomass.by_stratum`."""
    data = sums_of(sums)
    rough = (data["catches"] + 0.5) / (data["hauls"] + 1)
    data |= {
        "rough_log_mean": np.log((sums["density"] / sums["catches"]).fillna(1).to_numpy()),
        "rough_logit": scipy.special.logit(rough),
        "logit_precision": data["hauls"] * rough * (1 - rough),
    }
    return Coordinates(_change, data, likelihood=_likelihood)


def sums_of(table: pd.DataFrame) -> dict[str, np.ndarray]:
    """What the likelihood needs of `SurveyBiomass.by_stratum`."""
    sums = {name: table[name].to_numpy() for name in ("hauls", "catches", "log", "log_squared")}
    return sums | {"total": table["density"].to_numpy()}


def log_likelihoods(distribution: str, sums: Data, log_mean: Numeric, logit: Numeric, cv: Numeric) -> Numeric:
    """The log likelihood of each stratum's hauls, for arrays and tensors alike."""
    xp, catches, shape = namespace(log_mean), sums["catches"], cv**-2
    if distribution == "gamma":
        log_rate, log_gamma = xp.log(shape) - log_mean, getattr(xp, "gammaln", scipy.special.gammaln)(shape)
        sizes = catches * (shape * log_rate - log_gamma) + shape * sums["log"]
        sizes -= xp.exp(log_rate) * sums["total"]
    else:
        variance = xp.log1p(1 / shape)
        centre = log_mean - variance / 2
        squares = sums["log_squared"] - 2 * centre * sums["log"] + catches * centre**2
        sizes = -squares / (2 * variance) - catches * xp.log(2 * np.pi * variance) / 2
    softplus = np.logaddexp(0, logit) if xp is np else xp.softplus(logit)
    return catches * logit - sums["hauls"] * softplus + sizes - sums["log"]


def _change(g: Builder) -> Mapping[str, Any]:
    data, values = g.data, {name: g.parameter(name) for name in g.supports}
    own_mean = data["rough_log_mean"], data["catches"] * values["haul_cv"] ** -2
    own_logit = data["rough_logit"], data["logit_precision"]
    return {
        "log_mean": around_mean(
            "log_mean", own_mean, (values["haul_density"].log(), values["strata_sd"] ** -2)
        ),
        "logit": around_mean("logit", own_logit, (log_odds(values["presence"]), values["presence_sd"] ** -2)),
    }


def _likelihood(g: Builder, values: Mapping[str, Any]) -> Any:
    strata = values["log_mean"], values["logit"], values["haul_cv"]
    return log_likelihoods(g.options["distribution"], g.data, *strata).sum()
