"""A stock drawn from the priors of a `SeparableVPA`."""

from dataclasses import replace
from typing import Any

import numpy as np

from bayesfish.bayesian.ages.cohorts import stock_numbers
from bayesfish.bayesian.ages.observations import model_years
from bayesfish.bayesian.base.model import Draws
from bayesfish.bayesian.separable_vpa.coordinates import effect_sds, effects_of
from bayesfish.bayesian.separable_vpa.equations import error_sd, fishing_mortality
from bayesfish.bayesian.stock_recruit.over_draws import fit_over_draws
from bayesfish.bayesian.stock_recruit.priors import recruitment_parameters
from bayesfish.dynamics.fitted_recruitment import FittedRecruitment
from bayesfish.equations.autocorrelation import draw_residuals, lag_correlation, year_gaps
from bayesfish.equations.cohort import survivors
from bayesfish.equations.recruitment import CURVES, HOCKEY_STICK
from bayesfish.errors import InputError
from bayesfish.inference.parameter import resolve_priors

_MOST_ROUNDS = 2000


def stock_from_priors(model: Any, rng: np.random.Generator) -> tuple[Draws, FittedRecruitment | None]:
    """One stock, and its recruitment curve if the priors hold one.

    What has a flat prior only sets units, and is taken from the starting values.
    """
    arrays, values = model.arrays, {name: each[0] for name, each in model.draw_priors(rng, 1).items()}
    sds = effect_sds(values, arrays)
    values |= effects_of({name: rng.standard_normal(sd.shape) for name, sd in sds.items()}, sds, arrays)
    f, level = fishing_mortality(values, arrays), model.rough_stock["log_median_recruits"]
    correlation = lag_correlation(values["recruit_rho"], year_gaps(model_years(model.data).to_numpy()))
    older = rng.normal(arrays["older_offset"], arrays["older_sd"])
    log_entrants = level + np.append(older, draw_residuals(values["recruit_sd"], correlation, rng))
    series_sd = np.append(values["catch_sd"], values.get("index_sd", []))
    numbers = stock_numbers(arrays, log_entrants, f + values["m"] * arrays["relative_m"])
    values |= {
        "f_at_age": f.reshape(len(correlation), -1),
        "numbers": numbers.reshape(len(correlation), -1),
        "q": np.exp(model.rough_stock["log_q"]),
        "error_sd": error_sd(arrays, series_sd, values["error_trend"]),
        "median_recruits": np.exp(level),
    }
    draw = {name: np.asarray(value)[None] for name, value in values.items()}
    curve = CURVES.get(model.recruitment[0]) if len(model.recruitment) == 1 else None
    if curve is None or not set(curve.parameters) <= set(model.recruitment_priors):
        return draw, None
    recruitment = _curve_from_priors(model, rng)
    draw["numbers"] = _follow_curve(model, draw, recruitment, rng)[None]

    spawners, recruits = model.history_of(draw).pairs
    last_residual = np.log(recruits[:, -1] / recruitment.median(spawners[:, -1]))
    if curve != HOCKEY_STICK:
        # Under another curve, the true breakpoint is that of a hockey stick fitted to the true pairs.
        errors = {k: prior for k, prior in model.recruitment_priors.items() if k not in curve.parameters}
        options = {"curves": HOCKEY_STICK.name, "autocorrelation": model.autocorrelation, "priors": errors}
        hockey = fit_over_draws(spawners, recruits, **options, seed=rng)
        recruitment = replace(recruitment, breakpoint=hockey.breakpoint)
    return draw, replace(recruitment, last_residual=last_residual)


def _curve_from_priors(model: Any, rng: np.random.Generator) -> FittedRecruitment:
    """One curve, with a residual from its stationary distribution."""
    curve = CURVES[model.recruitment[0]]
    # The spawners would only scale the defaults that the user's priors replace.
    defaults = recruitment_parameters(curve, np.ones(1), autocorrelation=model.autocorrelation)
    values = {
        k: prior.draw(rng, 1) for k, prior in resolve_priors(defaults, model.recruitment_priors).items()
    }
    sd, rho = values.pop("recruit_sd"), values.pop("rho", np.zeros(1))
    return FittedRecruitment(
        weights={curve.name: 1.0},
        choice=np.zeros(1, dtype=int),
        parameters=values,
        sd=sd,
        rho=rho,
        last_residual=rng.normal(0, sd),
        breakpoint=values["b"] if curve == HOCKEY_STICK else np.full(1, np.nan),
        breakpoint_support=0.0,
    )


def _follow_curve(
    model: Any, draw: Draws, recruitment: FittedRecruitment, rng: np.random.Generator
) -> np.ndarray:
    """Numbers at age, with each year's recruits the young of the stock that the earlier ones made."""
    numbers, f = draw["numbers"][0].copy(), draw["f_at_age"][0]
    m = draw["m"] * model.arrays["relative_m"].reshape(f.shape)
    per_fish, lag = model.history_of(draw).spawning_per_fish[0], model.data.catch.columns[0]
    residual = recruitment.last_residual
    for year in range(lag, len(numbers)):
        if year:
            left = survivors(numbers[year - 1], f[year - 1], m[year - 1])
            numbers[year, 1:] = left[:-1]
            numbers[year, -1] += model.structure.plus_group * left[-1]
        residual, parents = recruitment.next_residual(residual, rng), min(year - lag, len(per_fish) - 1)
        # Mature recruits of age 0 add to the SSB that they come from, which takes some rounds to settle.
        for _ in range(_MOST_ROUNDS):
            before = numbers[year, 0]
            numbers[year, 0] = (recruitment.median(numbers[parents] @ per_fish[parents]) * np.exp(residual))[
                0
            ]
            if abs(numbers[year, 0] - before) <= 1e-10 * before:
                break
        else:
            raise InputError(
                "Recruits of age 0 are mature, and under this curve they never settle with the SSB that they "
                "add to. Lower their maturity, or the prior on the curve's `a`."
            )
    return numbers
