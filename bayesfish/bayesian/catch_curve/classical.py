"""The classical estimates beside a catch curve."""

from functools import partial
from typing import Any

from bayesfish.classical import total_mortality
from bayesfish.classical.estimate import Estimate, Failure, attempt


def catch_curve_estimates(model: Any) -> dict[str, Estimate | Failure]:
    """The classical methods, on the totals at age."""
    first, last = model.age_range
    if model.selectivity == "logistic":
        first = max(first, model.full_age(last))
    rows = model.catches[model.catches["age"].between(first, last)]
    by_year = rows.groupby(["year", "age"])["catch"].sum().unstack()
    # A year that lacks an age would dent the total there.
    totals = by_year.dropna().sum()
    methods = {"regression": total_mortality.catch_curve_regression}
    methods["weighted_regression"] = total_mortality.weighted_catch_curve
    methods["chapman_robson"] = total_mortality.chapman_robson
    methods["truncated_sample"] = total_mortality.truncated_sample
    estimates = {
        name: attempt(partial(method, totals.index, totals, first_age=first))
        for name, method in methods.items()
    }
    if by_year.dropna().empty:
        estimates = dict.fromkeys(methods, Failure("no year has a value at every age"))
    if model.likelihood == "lognormal":
        counted = ("weighted_regression", "chapman_robson")
        estimates |= dict.fromkeys(counted, Failure("it needs counts of fish; for rates use the regression"))
    if len(by_year) > 1 and (model.likelihood == "lognormal" or "cohort" in model.by):
        estimates["cohort_ratios"] = attempt(partial(total_mortality.cohort_ratios, by_year))
    return estimates
