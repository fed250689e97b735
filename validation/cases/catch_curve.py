"""Designs on which the catch curve is calibrated."""

from pathlib import Path

import pandas as pd

from bayesfish.bayesian.base.model import Model
from bayesfish.bayesian.catch_curve import CatchCurve
from bayesfish.inference.priors import LogNormal


def cases() -> dict[str, Model]:
    """One sample of 300 aged fish, and the cohorts of the horse mackerel's CPUE."""
    counts = pd.DataFrame({"age": range(2, 14), "catch": [120, 72, 43, 26, 16, 10, 6, 3, 2, 1, 1, 0]})
    cpue = Path(__file__).parents[2] / "data" / "horse_mackerel_cpue_at_age.csv"
    priors = {"z": LogNormal(median=0.5, log_sd=0.4), "m": LogNormal(median=0.15, log_sd=0.3)}
    return {
        "counts": CatchCurve(counts, first_age=2, priors={"z": priors["z"]}),
        "CPUE by cohort": CatchCurve(cpue, first_age=4, by="cohort", priors=priors),
    }
