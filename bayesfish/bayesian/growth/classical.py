"""The classical estimates beside a growth model."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.classical import growth
from bayesfish.classical.estimate import Estimate, Failure, attempt

_MOST_GROUPS_CHECKED = 8


def growth_estimates(model: Any) -> dict[str, Estimate | Failure]:
    """Least squares on all fish and on each group, and the methods that take means at age."""
    fish, fitter = model.fish, _fitter(model)

    def least_squares(rows: pd.DataFrame, label: str = "{}") -> Estimate:
        estimate = fitter(rows["age"], rows["size"], sample_sizes=rows["n"])
        values, errors = (
            {label.format(model.asymptote if name == "linf" else name): value for name, value in each.items()}
            for each in (estimate.values, estimate.standard_errors)
        )
        return replace(estimate, values=values, standard_errors=errors)

    methods: dict[str, Callable[[], Estimate]] = {"least_squares": partial(least_squares, fish)}
    for group in model.groups if len(model.groups) <= _MOST_GROUPS_CHECKED else ():
        label = "group_{}[" + group.replace("{", "{{").replace("}", "}}") + "]"
        methods[f"least_squares[{group}]"] = partial(least_squares, fish[fish["group"] == group], label)
    if model.curve == "von-bertalanffy":
        # Ages that carry the date of capture are too fine to step through, so fish are binned by year.
        bins = np.floor(fish["age"]) if (np.diff(np.unique(fish["age"])) < 0.25).any() else fish["age"]
        totals = fish[["age", "size"]].mul(fish["n"], axis=0).groupby(bins).sum()
        means = totals.div(fish["n"].groupby(bins).sum(), axis=0)
        ages, sizes = means.index + (means["age"] - means.index).mean(), means["size"]
        if model.size == "length":
            methods["ford_walford"] = partial(growth.ford_walford, ages, sizes)
            methods["hohendorf"] = partial(growth.hohendorf, ages, sizes)
        else:
            methods["hohendorf"] = partial(
                growth.hohendorf_weight, ages, sizes, b=model.resolved_priors["power"].median
            )
    return {name: attempt(method) for name, method in methods.items()}


def _fitter(model: Any) -> Callable[..., Any]:
    if model.curve != "von-bertalanffy":
        return growth.fit_gompertz if model.curve == "gompertz" else growth.fit_generalised
    if model.size == "length":
        return growth.fit_von_bertalanffy
    return partial(growth.fit_von_bertalanffy_weight, b=model.resolved_priors["power"].median)
