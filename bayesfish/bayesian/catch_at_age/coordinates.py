"""The state-space model for the sampler: log numbers and log F are the states of `inference.laplace`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesfish.bayesian.catch_at_age import equations as eq
from bayesfish.equations.autocorrelation import given_the_one_before, innovations
from bayesfish.inference import laplace, whitening
from bayesfish.inference.definition import Data
from bayesfish.inference.graph import Builder

# Only the sampler's speed depends on this sd.
_TIGHT_SURVIVAL = 0.06


def laplace_scores(g: Builder) -> Mapping[str, Any]:
    """Place every variable. From the states to the steps and errors between them, the Jacobian is 1."""
    import pytensor.tensor as pt

    def place(name: str, coordinate: Any) -> Any:
        return g.parameter(name, g.within_bounds(name, coordinate))

    data, free, ages = g.data, whitening.coordinates(g), g.data["ages"].shape[0]
    # The data fix the sd of a year's recruits given the year before, whatever the autocorrelation.
    values = {name: place(name, free[name]) for name in g.supports if name != "recruit_sd"}
    widening = -0.5 * pt.log1p(-(values["recruit_rho"] ** 2)) * (1 - data["recruit_sd_prior_is_fixed"])
    values["recruit_sd"] = place("recruit_sd", free["recruit_sd"] + widening)
    latent = {f"{name}_shape": free[f"{name}_shape"] for name in eq.SHAPED}
    states = laplace.states(g, *_spread_of_residuals(values | latent, data, g.options["has_link"]))

    # This order keeps the states that meet in a residual close together, and so the band narrow.
    effects = data["effect_drifts"].shape[0]
    log_numbers, walks = states[:, effects : effects + ages], states[:, effects + ages :]
    latent["year_effect"] = states[:, :effects][:, ::-1].T
    latent |= _fishing(walks, free, data)
    z = _eased_f(latent, (states - data["peak_states"])[:, effects + ages :], data, values["survival_sd"])
    z += values["m"] * data["relative_m"]
    left = (log_numbers - z.reshape((-1, ages)))[:-1]
    oldest = pt.log1p(data["has_plus_group"] * pt.exp(left[:, -1] - left[:, -2]))
    latent["survival_error"] = log_numbers[1:, 1:] - pt.inc_subtensor(left[:, :-1][:, -1], oldest)
    latent["log_older"] = log_numbers[0, 1:][::-1]
    log_recruits = log_numbers[:, 0] - eq.year_effect("recruits", latent, data)
    level = _recruitment_level(values | latent, data, log_recruits, free["log_median_recruits"])
    return latent | {"log_median_recruits": level, "recruit_deviation": log_recruits - level}


def _fishing(walks: Any, free: Data, data: Data) -> dict[str, Any]:
    first = walks[0][data["f_walk_of"]] + eq.picked("f_offset", free, data, otherwise=0.0)
    return {"first_log_f": first, "f_step": walks[1:] - walks[:-1]}


def _eased_f(latent: Data, moved: Any, data: Data, survival_sd: Any) -> Any:
    """The F from which the states' errors in survival are measured: the smaller their sd, the more linear.

    F is curved in its log, which tight survival cannot absorb. The numbers then take up that curve.
    """
    import pytensor.tensor as pt

    change = moved[:, data["f_walk_of"]].ravel()[data["f_place"]]
    straightness = 1 / (1 + (survival_sd / _TIGHT_SURVIVAL) ** 2)
    linear = pt.exp(-change) * (1 + change)
    return (eq.fleet_mortality(latent, data) * (1 + straightness * (linear - 1))).sum(axis=0)


def _recruitment_level(values: Data, data: Data, log_recruits: Any, score: Any) -> Any:
    """The level that lies `score` sds from its mean, given the cohorts. Autocorrelation widens that sd."""
    import pymc as pm
    import pytensor.tensor as pt

    sd, slope = eq.recruit_spread(values, data)
    weight = pt.concatenate([(1 - slope) / sd, 1 / data["older_sd"]])
    older = (values["log_older"] - data["older_offset"]) / data["older_sd"]
    precision = (weight * weight).sum()
    pm.Potential("level_jacobian", -0.5 * pt.log(precision))
    mean = (weight * pt.concatenate([innovations(log_recruits, slope) / sd, older])).sum() / precision
    return mean + score / pt.sqrt(precision)


def residuals(data: Data) -> laplace.Residuals:
    """The normal terms of the density that hold states, in the order of `_spread_of_residuals`."""
    years, ages = len(data["is_later_year"]), len(data["ages"])
    walks, later = len(data["f_sd_of"]), np.arange(1, years)

    def of(v: Mapping[str, np.ndarray]) -> np.ndarray:
        # The level and a curve tie years that lie far apart, but so weakly that they are held still.
        level = v["log_median_recruits"]
        parts = [
            v["log_older"] - level[0] - data["older_offset"],
            v["first_log_f"] - data["first_f_mean"],
            v["recruit_deviation"] + (level - level[0])[:, None] - v.get("curve_effect", [0])[0],
            v["survival_error"],
            v["f_step"],
            v["year_effect"],
            data["log_observed"] - np.hstack([v[name] for name in eq.EXPECTED]),
        ]
        return np.hstack([part.reshape(len(part), -1) for part in parts])

    cells = np.append(
        data["catch_cell_of"], data["term_cell"][np.diff(data["term_observation"], prepend=-1) > 0]
    )
    layout = [
        (np.zeros(ages - 1, dtype=int), False),
        (0 * data["f_walk_of"], data["first_f_slope"] > 0),
        (np.arange(years), data["is_later_year"]),
        (np.repeat(later, ages - 1), False),
        (np.repeat(later, walks), np.tile(data["f_correlation_of"] >= 0, years - 1)),
        (
            np.tile(np.arange(years), len(data["effect_drifts"])),
            np.outer(data["effect_drifts"], data["is_later_year"]).ravel() > 0,
        ),
        (cells // ages, data["follows"]),
    ]
    follows = [np.broadcast_to(each, step.shape) for step, each in layout]
    return laplace.Residuals(of, np.concatenate([step for step, _ in layout]), np.concatenate(follows))


def _spread_of_residuals(values: Data, data: Data, has_link: bool) -> tuple[Any, Any]:
    import pytensor.tensor as pt

    values = {**values, "error_sd": eq.error_sd(values, data)}
    yearly, older = pt.ones((data["is_later_year"].shape[0] - 1, 1)), pt.ones_like(data["older_sd"])
    sd = eq.observation_sd(values, data, data["log_observed"], has_link=has_link)
    spreads = [
        (data["older_sd"], 0 * older),
        (data["first_f_sd"], data["first_f_slope"]),
        eq.recruit_spread(values, data),
        (yearly * older * values["survival_sd"], yearly * older * 0),
        tuple(yearly * each for each in eq.f_step_spread(values, data)),
        eq.year_effect_spread(values, data),
        given_the_one_before(sd, eq.observation_correlation(values, data)),
    ]
    sds, slopes = ([each.ravel() for each in column] for column in zip(*spreads, strict=True))
    return pt.concatenate(sds), pt.concatenate(slopes)
