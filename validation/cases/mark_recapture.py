"""Mark-recapture models to simulate from."""

import pandas as pd

from bayesfish.bayesian.base.model import Model
from bayesfish.bayesian.mark_recapture import MarkRecapture


def cases() -> dict[str, Model]:
    """One sample from a pond, and five from a lake in which marks are lost."""
    pond = pd.DataFrame({"marked": [120], "caught": [150], "recaptured": [30]})
    lake = pd.DataFrame({"marked": [200, 380, 560, 720, 880], "caught": 200, "recaptured": 15})
    losses = {"retention": {"lower": 0.7, "upper": 0.95}, "mean_weight": {"median": 0.8, "cv": 0.05}}
    return {
        "petersen": MarkRecapture(pond, priors={"n": {"median": 700, "log_sd": 0.6}}),
        "schnabel": MarkRecapture(lake, priors={"n": {"median": 6000, "log_sd": 0.7}, **losses}),
    }
