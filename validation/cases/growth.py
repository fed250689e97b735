"""Designs on which the growth model is calibrated."""

import numpy as np
import pandas as pd

from bayesfish.bayesian.base.model import Model
from bayesfish.bayesian.growth import Growth
from bayesfish.inference.priors import LogNormal, Normal


def cases() -> dict[str, Model]:
    """A sample of 147 fish with few old ones, whole and split among three areas."""
    ages = np.repeat(np.arange(1, 11), [20, 35, 30, 22, 15, 10, 7, 4, 3, 1])
    fish = pd.DataFrame({"age": ages, "length": 10.0 + 4 * ages, "area": np.resize(list("ABC"), len(ages))})
    priors = {
        "linf": LogNormal(median=60, log_sd=0.3),
        "k": LogNormal(median=0.25, log_sd=0.4),
        "t0": Normal(mean=-0.5, sd=0.4),
        "cv": LogNormal(median=0.1, log_sd=0.3),
    }
    return {
        "constant CV": Growth(fish, errors="cv", priors=priors),
        "by area": Growth(fish, errors="cv", by="area", priors=priors),
    }
