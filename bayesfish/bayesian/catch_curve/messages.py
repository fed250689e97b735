"""What the catch curve assumes and warns of."""

from typing import Any

import numpy as np

from bayesfish.bayesian.base.model import PRIOR_DECIDES
from bayesfish.inference.fit import Fit


def catch_curve_notes(model: Any) -> list[str]:
    """What was left out or assumed."""
    (first, last), notes = model.age_range, []
    rule = (
        ""
        if model.first_age is not None or model.selectivity == "logistic"
        else (" The first is the age after the largest catch, or the peak if under three ages follow.")
    )
    notes.append(f"Ages {first:g} to {last:g} are used.{rule}")
    if model.likelihood == "lognormal" and not model.errors:
        notes.append("The values are rates, not counts, so the errors are lognormal.")
    if model.likelihood == "lognormal" and (model.fitted["catch"] == 0).any():
        notes.append(f"A zero is taken as a value below {model.smallest:g}, the smallest recorded.")
    if dropped := model.catches["age"].between(first, last).sum() - len(model.fitted):
        notes.append(f"{dropped} values are left out, as their year or cohort has one age or no fish.")
    if "cohort" in model.by:
        notes.append("Along a cohort the values must be per unit of effort, or from equal effort each year.")
    return notes


def catch_curve_warnings(fit: Fit, rough_z: float) -> list[str]:
    """What may make the results misleading, the gravest first."""
    model = fit.model
    warnings, caught = [], model.fitted.query("catch > 0")["age"].nunique()
    if rough_z <= 0:
        warnings.append("The catch does not fall with age, so it gives no Z. Check the ages that are used.")
    elif fit.priors["z"].is_estimated and (fit.prior_weight("z") > PRIOR_DECIDES or caught < 2):
        warnings.append("The prior sets Z: there are too few ages or fish. Add older ages or more years.")
    peak = model.mean_catch.idxmax()
    if model.selectivity == "flat" and rough_z > 0 and model.age_range[0] < peak <= model.age_range[1]:
        warnings.append(
            f"The catch peaks at age {peak:g}, above the first age. If younger fish are less selected, "
            'Z is too low: raise `first_age`, or use selectivity = "logistic".'
        )
    before, last = model.fitted.groupby("age")["catch"].mean().iloc[-2:]
    counting = 3 * np.sqrt(last) if model.likelihood == "negative-binomial" else 0
    if rough_z > 0 and 0 < 1.5 * before < last - counting:
        warnings.append("The catch jumps at the last age. If that is a plus group, lower `last_age`.")
    if "m" in fit.priors and (share := np.mean(fit.draws("f") == 0)) > 0.025:
        warnings.append(f"M exceeds Z in {share:.0%} of the draws, where F is set to zero. Check M.")
    return warnings
