"""A stock drawn from the priors of the separable model."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import scipy

from bayesfish.bayesian.base.model import Draws
from bayesfish.bayesian.separable_vpa.pymc_model import (
    OGIVE,
    cohort_prior,
    effect_sd,
    f_pattern,
    group_sd,
    last_fbar,
    stock_numbers,
)
from bayesfish.bayesian.stock_recruit.over_draws import fit_over_draws
from bayesfish.bayesian.stock_recruit.priors import recruitment_parameters
from bayesfish.dynamics.fitted_recruitment import FittedRecruitment
from bayesfish.equations.recruitment import CURVES, HOCKEY_STICK
from bayesfish.inference.parameter import normalise_priors, resolve_priors

if TYPE_CHECKING:
    from bayesfish.bayesian.separable_vpa.model import SeparableVPA

_ROUNDS = 10


def stock_from_priors(
    model: "SeparableVPA", rng: np.random.Generator
) -> tuple[Draws, FittedRecruitment | None]:
    """One stock, and its recruitment curve if the priors hold one.

    What has a flat prior only sets units, and is taken from the starting values.
    """
    arrays, draw = model._arrays, model.draw_priors(rng, 1)
    one = {name: values[0] for name, values in draw.items()}
    scales = model._join_scales(one)
    effects = rng.normal(0, effect_sd(arrays, scales))
    pattern = f_pattern(arrays, effects, *(one[name] for name in OGIVE if name in one))
    f = one["terminal_f"] * pattern / last_fbar(arrays, pattern) * arrays["fished"]

    carry, sd = cohort_prior(arrays, one["recruit_sd"], one["recruit_rho"])
    deviations = scipy.linalg.solve_banded((1, 0), [np.ones(len(sd)), -np.roll(carry, -1)], rng.normal(0, sd))
    log_median = model._centre["log_median_recruits"]
    log_entrants = log_median + arrays["cohort_offset"] + deviations

    def stock() -> Draws:
        flat = {
            "numbers": stock_numbers(arrays, log_entrants, f + one["m"] * arrays["relative_m"]),
            "f": f,
            "effects": effects,
            "log_q": model._centre["log_q"],
            "error_sd": group_sd(arrays, scales, effects),
            "median_recruits": np.exp(log_median),
        }
        whole = draw | {name: np.asarray(values)[None] for name, values in flat.items()}
        return whole | model._label(whole)

    curve = CURVES.get(model.recruitment[0]) if len(model.recruitment) == 1 else None
    if curve is None or not set(curve.parameters) <= set(model.recruitment_priors):
        return stock(), None
    recruitment = _follow_curve(model, log_entrants[model.data.catch.shape[1] - 1 :], stock, rng)
    return stock(), recruitment


def _follow_curve(
    model: "SeparableVPA", log_recruits: np.ndarray, stock: Callable[[], Draws], rng: np.random.Generator
) -> FittedRecruitment:
    """Draw a curve, and overwrite `log_recruits` year by year with the young of the stock that they make."""
    curve, lag = CURVES[model.recruitment[0]], model.data.catch.columns[0]
    # The spawners would only scale the defaults that the user's priors replace.
    defaults = recruitment_parameters(curve, np.ones(1), autocorrelation=model.autocorrelation)
    priors = resolve_priors(defaults, normalise_priors(model.recruitment_priors))
    values = {name: prior.draw(rng, 1) for name, prior in priors.items()}
    sd, rho = values.pop("recruit_sd"), values.pop("rho", np.zeros(1))
    residuals = [sd * rng.standard_normal()]
    for year in range(lag, len(log_recruits)):
        # Recruits of age 0 may add to the SSB that they come from, which takes a few rounds to settle.
        for _ in range(1 if lag else _ROUNDS):
            ssb = model._history(stock()).ssb[0]
            median = curve(ssb[min(year - lag, len(ssb) - 1)], **values)
            log_recruits[year] = (np.log(median) + residuals[-1])[0]
        residuals.append(rho * residuals[-1] + sd * np.sqrt(1 - rho**2) * rng.standard_normal())
    # Under another curve, the true breakpoint is that of a hockey stick fitted to the true pairs.
    pairs = model._history(stock()).pairs
    errors = {name: prior for name, prior in model.recruitment_priors.items() if name not in values}
    hockey = fit_over_draws(
        *pairs, curves=HOCKEY_STICK.name, autocorrelation=model.autocorrelation, priors=errors, seed=rng
    )
    return FittedRecruitment(
        weights={curve.name: 1.0},
        choice=np.zeros(1, dtype=int),
        parameters=values,
        sd=sd,
        rho=rho,
        last_residual=np.log(pairs[1][:, -1] / curve(pairs[0][:, -1], **values)),
        breakpoint=values["b"] if curve == HOCKEY_STICK else hockey.breakpoint,
        breakpoint_support=0.0,
    )
