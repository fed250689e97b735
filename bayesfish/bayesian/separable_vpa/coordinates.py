"""The separable model for the sampler: normal effects partly centred, and then everything whitened."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesfish.bayesian.separable_vpa.design import ERROR_SHAPE_SD
from bayesfish.bayesian.separable_vpa.equations import last_fbar, log_f_pattern
from bayesfish.equations.backend import Numeric, namespace
from bayesfish.inference import whitening
from bayesfish.inference.definition import Data
from bayesfish.inference.graph import Builder
from bayesfish.inference.parameter import Parameter
from bayesfish.inference.priors import Fixed

PLACEHOLDERS = {
    "drift_sd": Parameter(Fixed(1), ""),
    "index_sd": Parameter(None, "", dim="index"),
    "index_year_sd": Parameter(None, "", dim="survey"),
}
"""Stand for the parameters that a model lacks, so that one compile serves any surveys, with drift or not."""

_M_KNEE = 4.0
# Only the sampler's speed depends on this guess of the observation error.
_TYPICAL_ERROR = 0.25


def effect_sds(values: Data, data: Data) -> dict[str, Numeric]:
    """The prior sd of each normal effect. The walk in F goes by its modes, which are independent too."""
    return {
        "f_step": values["f_sd"] * data["f_step_spread"],
        "selectivity_step": data["selectivity_step_sd"],
        "drift": values.get("drift_sd", 1.0) * data["drift_spread"],
        "error_trend": ERROR_SHAPE_SD * namespace(data["error_trends"]).ones(data["error_trends"].shape[1:]),
        "year_effect": values.get("index_year_sd", np.empty(0))[data["survey_of"]],
    }


def effects_of(scores: Data, sds: Data, data: Data) -> dict[str, Numeric]:
    """The effects that lie so many prior sds from their means."""
    effects = {name: sd * scores[name] for name, sd in sds.items()}
    effects["f_step"] = data["f_step_modes"] @ effects["f_step"]
    effects["selectivity_step"] = data["selectivity_rise"] + effects["selectivity_step"]
    return effects


def shrinkages(sds: Data, data: Data) -> dict[str, Numeric]:
    """Roughly, the posterior over the prior sd of each effect whose prior sd is itself estimated.

    So an effect that the data pin down is sampled as it is, one that they do not in units of its prior sd,
    and the rest in between. Neither extreme alone mixes on both sparse and rich data.
    """
    seen = {"f_step": data["ages"].shape[0], "drift": 1.0, "year_effect": data["year_effect_ages"] / 2}
    roots = {
        name: namespace(sds[name]).sqrt(1 + n * (sds[name] / _TYPICAL_ERROR) ** 2) for name, n in seen.items()
    }
    return {name: 1 / root for name, root in roots.items()}


def whitened(g: Builder) -> Mapping[str, Any]:
    """Place every variable, from the one whitened vector."""
    import pymc as pm
    import pytensor.tensor as pt

    def place(name: str, coordinate: Any) -> Any:
        return g.parameter(name, g.within_bounds(name, coordinate))

    data, free = g.data, whitening.coordinates(g)
    values = {name: place(name, free[name]) for name in g.supports if name not in ("m", "terminal_f")}

    # Cohort sizes, selectivity and q all move in step with M, not with its logarithm. Sampling an uncertain M
    # on a scale that is linear, except near zero, keeps that ridge straight.
    m_score = _M_KNEE * (1 + free["m"])
    log_share = pt.log(pt.softplus(m_score) / _M_KNEE)
    pm.Potential("m_jacobian", data["m_is_free"] * (-pt.softplus(-m_score) - log_share))
    place("m", pt.where(data["m_is_free"], data["log_m_median"] + log_share, free["m"]))

    sds = effect_sds(values, data)
    shrunk = shrinkages(sds, data)
    pm.Potential("effects_jacobian", sum(pt.log(sds[name] * each).sum() for name, each in shrunk.items()))
    effects = effects_of({name: shrunk.get(name, 1) * free[name] for name in sds}, sds, data)

    # The level of F is sampled, and the prior is on the last year's Fbar. The Jacobian between them is 1.
    pattern = pt.exp(log_f_pattern(values | effects, data))
    place("terminal_f", free["log_f_level"] + data["f_is_free"] * pt.log(last_fbar(data, pattern)))
    cohorts = {name: free[name] for name in ("log_median_recruits", "log_older", "log_q")}
    return effects | cohorts | {"recruit_deviation": free["log_recruits"] - free["log_median_recruits"]}
