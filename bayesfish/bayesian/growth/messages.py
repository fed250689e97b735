"""Classical cross-checks and warnings of the growth model."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayesfish.bayesian.base.fish_samples import outlier_warnings
from bayesfish.bayesian.base.fit_draws import posterior_draws
from bayesfish.bayesian.base.model import PRIOR_DECIDES
from bayesfish.bayesian.growth.pymc_model import centre_and_sd
from bayesfish.classical import growth
from bayesfish.classical.estimate import Estimate, Failure, attempt
from bayesfish.inference.fit import Fit

if TYPE_CHECKING:
    from bayesfish.bayesian.growth import Growth

_MOST_GROUPS_CHECKED = 8


def growth_estimates(model: "Growth") -> dict[str, Estimate | Failure]:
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


def growth_warnings(fit: Fit) -> list[str]:
    """What may make a growth fit misleading, the gravest first."""
    model, warnings = fit.model, []
    if vague := set_by_priors(fit):
        whose = f" of {', '.join(vague)}" if model.by else ""
        warnings.append(
            f"The prior sets {model.asymptote.title()}{whose}: the data do not show where growth levels off. "
            f"Add older fish, or give priors for {model.asymptote} and k from a related stock."
        )
    fish = model.fish
    if np.cov(fish["age"], fish["size"])[0, 1] <= 0:
        warnings.append(f"The fish do not grow: {model.size} does not rise with age. Check the columns.")
    for name, prior in fit.priors.items():
        lower, upper = prior.quantile([0.001, 0.999])
        if name in (model.asymptote, "k", "t0") and not lower <= np.median(fit.draws(name)) <= upper:
            warnings.append(
                f"The estimate of {name} lies far outside its prior. Check the units and the prior."
            )
    residuals, expected = scaled_residuals(fit)
    reached = expected.max() / np.median(fit.draws(model.asymptote))
    if not vague and reached < 0.6 ** (3 if model.size == "weight" else 1):
        warnings.append(
            f"The oldest fish reach only {reached:.0%} of {model.asymptote}, so it rests on the form of the "
            "curve. Do not use the fit beyond the sampled ages."
        )
    if model.errors != "student-t":
        warnings += outlier_warnings(model.data, residuals, 'Check them, or use errors = "student-t".')
    small, large = (
        residuals[side]
        for side in (expected <= expected.quantile(1 / 3), expected >= expected.quantile(2 / 3))
    )
    if (
        min(len(small), len(large)) >= 30
        and not 1 / 1.6 < (ratio := large.abs().mean() / small.abs().mean()) < 1.6
    ):
        better = "cv" if ratio > 1 else "normal"
        remedy = (
            f' Try errors = "{better}".' if (model.errors in ("normal", "student-t")) == (ratio > 1) else ""
        )
        warnings.append(
            f"Large fish scatter {ratio:.2g} times as much as small ones, against the error model, "
            f"so the intervals are too narrow at some ages.{remedy}"
        )
    return warnings


def set_by_priors(fit: Fit) -> list[str]:
    """The rows of the summary, among the asymptotes, that the priors decide."""
    model = fit.model
    if not fit.priors[model.asymptote].is_estimated:
        return []
    shaping = [name for name in (model.asymptote, "k", "t0", "power") if name in fit.priors]
    scores = [_standardised(fit, name) for name in shaping if fit.priors[name].is_estimated]
    asymptotes = np.log(fit.draws(f"group_{model.asymptote}" if model.by else model.asymptote))
    vague = []
    for label, draws in zip(
        model.groups or [model.asymptote], asymptotes.reshape(len(asymptotes), -1).T, strict=True
    ):
        # In a normal posterior this is the share of the variance that comes from the priors, k's included.
        share = sum(np.cov(draws, score)[0, 1] ** 2 for score in scores) / draws.var()
        spread = draws.std() / (3 if model.size == "weight" else 1)
        if share > PRIOR_DECIDES or (model.fish["age"].nunique() <= 3 and spread > 0.05):
            vague.append(label)
    return vague


def scaled_residuals(fit: Fit) -> tuple[pd.Series, pd.Series]:
    """Residuals that have one sd if the error model holds, and the posterior median curve, by row."""
    model, fish = fit.model, fit.model.fish
    cells = fish[["group", "age"]].drop_duplicates()
    draws = {name: values[:: max(1, len(values) // 100)] for name, values in posterior_draws(fit).items()}
    curves = model.curve_of(draws, pd.Index(model.groups).get_indexer(cells["group"]))
    cells["expected"] = np.median(curves.size(cells["age"].to_numpy()), axis=0)
    expected = fish.merge(cells, how="left", on=["group", "age"])["expected"].set_axis(fish.index)
    centre, scale = centre_and_sd(model.errors, expected, 1.0)
    observed = np.log(fish["size"]) if model.errors == "lognormal" else fish["size"]
    return (observed - centre) * np.sqrt(fish["n"]) / scale, expected


def _standardised(fit: Fit, name: str) -> np.ndarray:
    prior = fit.priors[name]
    lower, upper = prior.coordinate(prior.quantile([0.16, 0.84]))
    return 2 * prior.coordinate(fit.draws(name)) / (upper - lower)


def _fitter(model: "Growth") -> Callable[..., Any]:
    if model.curve != "von-bertalanffy":
        return growth.fit_gompertz if model.curve == "gompertz" else growth.fit_generalised
    if model.size == "length":
        return growth.fit_von_bertalanffy
    return partial(growth.fit_von_bertalanffy_weight, b=model.resolved_priors["power"].median)
