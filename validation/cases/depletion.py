"""Depletion models to simulate from."""

import numpy as np
import pandas as pd

from bayesfish.bayesian.base.model import Model
from bayesfish.bayesian.depletion import Depletion


def cases() -> dict[str, Model]:
    """A season of 15 periods that takes about half the stock: closed, and with deaths and recruits.

    And four removal passes through a few hundred fish.
    """
    season = pd.DataFrame(
        {"period": range(1, 16), "catch": 100.0, "effort": np.resize([40.0, 70, 55, 35], 15)}
    )
    priors = {
        "n0": {"median": 4000, "log_sd": 0.5},
        "q": {"median": 1e-3, "log_sd": 0.4},
        "index_sd": {"median": 0.15, "log_sd": 0.4},
    }
    deaths = {"m": {"median": 0.03, "log_sd": 0.3}}
    passes = pd.DataFrame({"pass": range(1, 5), "catch": 50})
    counted = {"n0": {"median": 300, "log_sd": 0.5}, "q": {"median": 0.5, "log_sd": 0.4}}
    return {
        "removal": Depletion(passes, method="removal", priors=counted),
        "leslie_closed": Depletion(season, priors=priors),
        "delury_open": Depletion(season, method="delury", recruitment="equilibrium", priors=priors | deaths),
    }
