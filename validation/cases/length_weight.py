"""The design on which the length-weight model is calibrated."""

import numpy as np
import pandas as pd

from bayesfish.bayesian.base.model import Model
from bayesfish.bayesian.length_weight import LengthWeight
from bayesfish.inference.priors import LogNormal, Normal


def cases() -> dict[str, Model]:
    """Forty fish of 15 to 60 cm."""
    lengths = np.linspace(15, 60, 40)
    priors = {
        "a": LogNormal(median=0.01, log_sd=0.7),
        "b": Normal(mean=3, sd=0.2),
        "log_sd": LogNormal(median=0.1, log_sd=0.4),
    }
    return {
        "forty fish": LengthWeight(pd.DataFrame({"length": lengths, "weight": lengths**3}), priors=priors)
    }
