"""Designs on which the production model is calibrated."""

import numpy as np
import pandas as pd

from bayesfish.bayesian.base.model import Model
from bayesfish.bayesian.surplus_production import SurplusProduction
from bayesfish.inference.priors import LogNormal
from bayesfish.inputs.stock import read_stock

PRIORS = {"K": LogNormal(median=1000, log_sd=0.4), "r": LogNormal(median=0.3, log_sd=0.4)}


def cases() -> dict[str, Model]:
    """Thirty years of catches that rise past the likely MSY and ease off, with one index or two."""
    years = np.arange(1991, 2021)
    catch = pd.DataFrame(
        {"year": years, "catch": np.interp(years, [1991, 2003, 2012, 2020], [20, 110, 90, 60])}
    )
    # Only the places of the index values matter: the simulation replaces them.
    cpue = pd.DataFrame({"year": years, "cpue": np.linspace(2, 1, len(years))})
    both = cpue.assign(
        cpue=cpue["cpue"].where(years <= 2010), survey=cpue["cpue"].where((years >= 2002) & (years % 2 == 0))
    )
    errors = both.assign(cpue=both["cpue"] * 0 + 0.1, survey=both["survey"] * 0 + 0.15)
    return {
        "Schaefer": SurplusProduction(read_stock(catch, cpue), priors=PRIORS),
        "Pella-Tomlinson, two indices, catch error": SurplusProduction(
            read_stock(catch, both, errors), shape="pella-tomlinson", catch_sd=0.1, priors=PRIORS
        ),
    }
