"""What the growth model assumes and warns of."""

from typing import Any

import numpy as np
import pandas as pd

from bayesfish.bayesian.base.fish_samples import outlier_warnings
from bayesfish.bayesian.base.fit_draws import posterior_draws
from bayesfish.bayesian.base.model import PRIOR_DECIDES
from bayesfish.bayesian.growth.curve import centre_and_sd
from bayesfish.inference.fit import Fit


def growth_notes(model: Any) -> list[str]:
    """What was assumed."""
    notes = []
    if model.has_bare_means:
        notes.append(
            "Each age has one row and no sample size, so the scatter is that of the rows. If they are "
            "means, add a column n to learn how single fish vary."
        )
    if model.by:
        notes.append(f"{model.asymptote}, k and t0 are those of a typical group, not of the pooled fish.")
    return notes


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
    centre, scale = centre_and_sd(model.errors, expected, 1.0, 0)
    observed = np.log(fish["size"]) if model.errors == "lognormal" else fish["size"]
    return (observed - centre) * np.sqrt(fish["n"]) / scale, expected


def _standardised(fit: Fit, name: str) -> np.ndarray:
    prior = fit.priors[name]
    lower, upper = prior.coordinate(prior.quantile([0.16, 0.84]))
    return 2 * prior.coordinate(fit.draws(name)) / (upper - lower)
