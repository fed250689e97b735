"""Designs on which the stock-recruit model is calibrated."""

from pathlib import Path

import numpy as np
import pandas as pd

from bayesfish.bayesian.base.model import Model
from bayesfish.bayesian.stock_recruit import StockRecruit
from bayesfish.inference.priors import LogNormal, Range


def cases() -> dict[str, Model]:
    """A salmon with Ricker's curve, and a declining stock with autocorrelation and years missing."""
    years = np.delete(np.arange(1980, 2020), [7, 8, 21])
    declining = pd.DataFrame({"year": years, "spawners": np.geomspace(200, 20, len(years)), "recruits": 1.0})
    noise = LogNormal(median=0.5, log_sd=0.3)
    return {
        "ricker": StockRecruit(
            Path(__file__).parents[2] / "data" / "salmon.csv",
            priors={"a": Range(lower=2.5, upper=10), "b": Range(lower=0.15, upper=0.6), "recruit_sd": noise},
        ),
        "beverton-holt, AR(1)": StockRecruit(
            declining,
            curve="beverton-holt",
            autocorrelation=True,
            spawners_per_recruit=1.5,
            priors={"a": Range(lower=2, upper=15), "b": Range(lower=0.005, upper=0.1), "recruit_sd": noise},
        ),
    }
