"""Surveys to simulate from."""

import numpy as np
import pandas as pd

from bayesfish.bayesian.base.model import Model
from bayesfish.bayesian.survey_biomass import SurveyBiomass


def cases() -> dict[str, Model]:
    """Fifty hauls in four unequal strata, with each distribution of the catches."""
    strata = pd.DataFrame({"stratum": list("abcd"), "area": [900, 2500, 1600, 4000]})
    hauls = pd.DataFrame({"stratum": np.repeat(list("abcd"), [6, 20, 14, 10]), "swept": 0.06, "catch": 0.1})
    priors = {"efficiency": {"lower": 0.25, "upper": 0.6}, "haul_density": {"median": 2, "log_sd": 0.7}}
    return {
        distribution: SurveyBiomass(hauls, strata, distribution=distribution, priors=priors)
        for distribution in ("gamma", "lognormal")
    }
