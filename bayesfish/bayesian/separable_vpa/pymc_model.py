"""The posterior of the separable model, and its pieces, which also serve NumPy. `design` makes its arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesfish.equations.backend import Numeric, namespace
from bayesfish.equations.baranov import baranov_catch
from bayesfish.equations.cohort import Diagonals, numbers_at_age, survivors
from bayesfish.equations.selectivity import log_logistic
from bayesfish.inference.graph import Builder
from bayesfish.inference.whitening import coordinates

Arrays = Mapping[str, Any]
FIRST_SCALES = ("m", "recruit_sd")
"""The scales that the graph finds by their position."""
OGIVE = ("a50", "selectivity_width")
"""The parameters of logistic selectivity."""
_M_KNEE = 4.0


def define(model: Builder) -> None:
    """Add the separable model to the open ``pm.Model``."""
    import pymc as pm
    import pytensor.tensor as pt

    data, free = model.data, coordinates(model)

    # Cohort sizes, selectivity and q all move in step with M, not with its logarithm. Sampling an uncertain M
    # on a scale that is linear, except near zero, keeps that ridge straight.
    m_score = _M_KNEE * (1 + free["scales"][0])
    log_share = pt.log(pt.softplus(m_score) / _M_KNEE)
    pm.Potential("m_jacobian", data["m_is_free"] * (-pt.softplus(-m_score) - log_share))
    log_m = pt.where(data["m_is_free"], data["log_m_median"] + log_share, free["scales"][0])
    scales = model.parameter("scales", pt.set_subtensor(free["scales"][0], log_m))

    # An effect that the data pin down is sampled as it is, one that they do not in units of its prior sd,
    # and the rest in between. Neither extreme alone mixes on both sparse and rich data.
    prior_sd = effect_sd(data, scales)
    shrinkage = 1 / pt.sqrt(1 + data["effect_information"] * prior_sd**2)
    scores = shrinkage * free["effects"]
    effects = pm.Deterministic("effects", prior_sd * scores)
    pm.Potential("effects_prior", pt.log(shrinkage) - scores**2 / 2)

    ogive = [model.parameter(name, free[name]) for name in OGIVE if name in model.supports]
    pattern = f_pattern(data, effects, *ogive)
    # The level of F is sampled, and the prior is on the last year's Fbar. The Jacobian between them is 1.
    last = last_fbar(data, pattern)
    terminal_f = model.parameter("terminal_f", free["log_f_level"] + pt.log(last))
    f, m = pm.Deterministic("f", terminal_f / last * pattern * data["fished"]), scales[0] * data["relative_m"]

    log_entrants = free["log_entrants"]
    deviations = log_entrants - free["log_median_recruits"] - data["cohort_offset"]
    carry, sd = cohort_prior(data, scales[1], model.parameter("recruit_rho", free["recruit_rho"]))
    steps = deviations - carry * deviations[data["cohort_before"]]
    pm.Potential("cohorts_prior", -((steps / sd) ** 2) / 2 - pt.log(sd))
    numbers = pm.Deterministic("numbers", stock_numbers(data, log_entrants, f + m))

    # The catch has no catchability, so its places in the vector idle as standard normals.
    log_q = pm.Deterministic("log_q", free["log_q"])
    pm.Potential("idle", (data["group_is_index"] - 1) * log_q**2 / 2)
    offset = (log_q * data["group_is_index"])[data["group"]] + effects[data["year_effect_position"]]
    error_sd = pm.Deterministic("error_sd", group_sd(data, scales, effects))
    residual = (data["log_observed"] - log_prediction(data, numbers, f, m) - offset) / error_sd[data["group"]]
    # A zero catch only says that the catch was below its limit.
    residual -= data["is_limit"] * pt.maximum(residual, 0)
    # Student's t, scaled so that its sd is `error_sd`.
    pm.Potential("errors", -(data["df"] + 1) / 2 * pt.log1p(residual**2 / (data["df"] - 2)))
    pm.Potential("error_scales", -data["group_size"] * pt.log(error_sd))


def effect_sd(data: Arrays, scales: Numeric) -> Numeric:
    """The prior sd of each effect."""
    return scales[data["effect_scale"]] * data["effect_spread"]


def f_pattern(data: Arrays, effects: Numeric, *ogive: Numeric) -> Numeric:
    """F in each cell, up to a factor. `ogive` is a50 and the width by block, if selectivity is logistic."""
    log_f = (data["age_modes"] @ (effects[data["f_positions"]] @ data["year_modes"])).T.ravel()
    log_f = log_f + data["log_f_mean"]
    if ogive:
        log_f = log_f + log_logistic(data["cell_age"], *(each[data["cell_block"]] for each in ogive))
    return namespace(log_f).exp(log_f)


def last_fbar(data: Arrays, f: Numeric) -> Numeric:
    """Fbar in the last catch year."""
    return (f * data["last_fbar_weights"]).sum()


def cohort_prior(data: Arrays, recruit_sd: Numeric, rho: Numeric) -> tuple[Numeric, Numeric]:
    """The share of the previous cohort's log deviation that each keeps, and the sd of the rest."""
    xp, carry = namespace(rho), rho * data["cohort_follows"]
    return carry, xp.where(data["cohort_sd"] > 0, data["cohort_sd"], recruit_sd * xp.sqrt(1 - carry**2))


def stock_numbers(data: Arrays, log_entrants: Numeric, z: Numeric) -> Numeric:
    """Numbers at the start of the year in each cell."""
    cells = Diagonals(*(data[f"cell_{name}"] for name in Diagonals._fields))
    return numbers_at_age(log_entrants, z, cells, data["has_plus_group"])


def group_sd(data: Arrays, scales: Numeric, effects: Numeric) -> Numeric:
    """The sd of the log errors for each series and age."""
    bend = (data["bend_trends"] * effects[data["bend_positions"]]).sum(axis=0)
    return scales[data["group_scale"]] * namespace(bend).exp(bend)


def log_prediction(data: Arrays, numbers: Numeric, f: Numeric, m: Numeric) -> Numeric:
    """The log of the median of each observation, at a catchability of 1."""
    numbers, f, m = (table[data["term_cell"]] for table in (numbers, f, m))
    terms = (
        data["term_per_catch"] * baranov_catch(numbers, f, m)
        + data["term_per_survivor"] * survivors(numbers, data["term_f_share"] * f, data["term_m_share"] * m)
        + data["term_per_f"] * f
    )
    xp, observation = namespace(terms), data["term_observation"]
    if xp is np:
        return np.log(np.bincount(observation, terms))
    return xp.log(xp.inc_subtensor(xp.zeros_like(data["log_observed"])[observation], terms))
