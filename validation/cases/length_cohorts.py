"""A length cohort analysis to simulate from."""

import pandas as pd

from bayesfish.bayesian.base.model import Model
from bayesfish.bayesian.life_history.length_cohorts import LengthCohorts


def cases() -> dict[str, Model]:
    """Twelve classes of 3 cm. The catches do not update the priors, so this tests Jones's approximation."""
    catch = [5, 40, 250, 450, 550, 600, 370, 130, 80, 40, 9, 2]
    priors = {
        "linf": {"median": 62, "cv": 0.05},
        "k": {"median": 0.15, "cv": 0.15},
        "m": {"median": 0.3, "cv": 0.2},
    }
    return {"jones": LengthCohorts(pd.DataFrame({"length": range(12, 48, 3), "catch": catch}), priors=priors)}
