"""What the stock-recruit model reports, assumes and warns of."""

import re
from typing import Any

import numpy as np

from bayesfish.bayesian.base.model import PRIOR_DECIDES
from bayesfish.equations.recruitment import CURVES, FORMULAS
from bayesfish.inference.fit import Fit
from bayesfish.inference.summary import Quantity
from bayesfish.inputs.numerals import spans
from bayesfish.inputs.pairs import Pairs

_FEW_PAIRS = 10
_LEAST_CONTRAST = 3


def reported(pairs: Pairs) -> dict[str, Quantity]:
    """The points of a curve, with their meanings and units."""
    return {
        "smsy": Quantity("Spawners that give the maximum surplus", pairs.spawner_unit),
        "msy": Quantity("Maximum surplus", pairs.spawner_unit),
        "umsy": Quantity("Share of the return that is surplus at Smsy"),
        "replacement": Quantity("Spawners that just replace themselves", pairs.spawner_unit),
        "steepness": Quantity("Steepness"),
        "peak_spawners": Quantity("Spawners that give the most recruits", pairs.spawner_unit),
        "peak_recruits": Quantity("Recruits at the peak of the curve", pairs.recruit_unit),
    }


def recruitment_equation(fit: Fit) -> str:
    """The curve in symbols, and with the posterior median of each parameter."""
    curve = fit.model.form
    medians = {name: f"{np.median(fit.draws(name)):.4g}" for name in curve.parameters}
    if curve != CURVES.get(curve.name):
        return f"R = {curve.name}(S, {', '.join(f'{name} = {value}' for name, value in medians.items())})"
    formula = FORMULAS[curve.name]
    fitted = re.sub(r"\b[abcd]\b", lambda name: medians[name[0]], formula)
    return f"R = {formula} = {fitted}, at the posterior medians"


def recruitment_notes(model: Any) -> list[str]:
    """What was left out or assumed."""
    notes = [
        *model.data.notes,
        "The curve is the median of recruitment.",
    ]
    if model.per_recruit is None:
        notes.append(
            f"Spawners ({model.data.spawner_unit}) and recruits ({model.data.recruit_unit}) differ in unit, "
            "so the replacement and surplus points need `spawners_per_recruit`."
        )
    elif model.spawners_per_recruit is None:
        notes.append(
            "The replacement and surplus points count one recruit as one spawner, as for the returns of a "
            "salmon. For any other stock, give `spawners_per_recruit`."
        )
    if isinstance(model.curve, tuple):
        notes.append(
            f"Estimates are those of the {model.form.name} curve. Advice follows the stacked curves."
        )
    return notes


def recruitment_warnings(fit: Fit) -> list[str]:
    """What may make the curve misleading, the gravest first."""
    model, warnings = fit.model, []
    spawners = model.data.complete["spawners"]
    vague = [
        name
        for name in model.form.parameters
        if fit.priors[name].is_estimated and fit.prior_weight(name) > PRIOR_DECIDES
    ]
    if vague:
        warnings.append(
            f"The data barely move the prior on {' and '.join(vague)}, so the prior shapes the curve and its "
            "points. Give a prior that you can defend, and compare other curves."
        )
    if len(model.data.failed_years):
        warnings.append(
            f"Recruitment is zero in {spans(model.data.failed_years)}, which lognormal errors cannot give. "
            "Those years are left out, so the curve is too hopeful. If they are real, enter a small number."
        )
    if len(spawners) < _FEW_PAIRS:
        warnings.append(f"There are only {len(spawners)} pairs, which is few for a recruitment curve.")
    if (contrast := spawners.max() / spawners.min()) < _LEAST_CONTRAST:
        warnings.append(
            f"The most spawners are only {contrast:.1f} times the fewest, which shows little of the curve."
        )
    if "smsy" in fit.quantities:
        smsy = fit.draws("smsy")
        if (doomed := np.mean(smsy == 0)) > 0.05:
            warnings.append(
                f"In {doomed:.0%} of the draws the stock cannot replace itself. Check that spawners and "
                "recruits are in one unit, or give `spawners_per_recruit`."
            )
        elif not spawners.min() <= np.median(smsy) <= spawners.max():
            warnings.append("Smsy lies outside the observed spawners, so it rests on the form of the curve.")
    if not model.autocorrelation:
        residuals = np.median(fit.draws("residual"), axis=0)
        follows = np.diff(spawners.index) == 1
        lagged = (residuals[1:] * residuals[:-1])[follows]
        if len(lagged) and (rho := lagged.mean() / np.mean(residuals**2)) > 2 / np.sqrt(len(lagged)):
            warnings.append(
                f"Residuals of successive years are correlated ({rho:.2f}), so the intervals are too narrow. "
                "Turn `autocorrelation` on."
            )
    return warnings
