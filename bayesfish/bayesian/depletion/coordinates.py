"""The depletion model for the sampler.

The level of the catch rate fixes q n0, so one of the two is sampled around what the other implies.
"""

from collections.abc import Mapping
from typing import Any

from bayesfish.bayesian.base.coordinates import around_mean, log_prior_moments, parameter_above
from bayesfish.bayesian.depletion.likelihood import errors, exposure, implied_q, least_stock
from bayesfish.inference.coordinates import Coordinates
from bayesfish.inference.definition import Data
from bayesfish.inference.graph import Builder
from bayesfish.inference.parameter import Parameter
from bayesfish.inference.priors import Fixed


def around_the_catch_rate(method: str, data: Data, priors: Mapping[str, Parameter]) -> Coordinates:
    """The change of variables."""
    centred = priors["n0" if method == "delury" else "q"]
    centre, precision = log_prior_moments(centred)
    shaping = {
        "trial": data["removed"].sum() if method == "delury" else 1.0,
        "weight": 0.0 if isinstance(centred.prior, Fixed) else float(len(data["observed"])),
        "prior_centre": centre,
        "prior_precision": precision,
    }
    return Coordinates(_change, shaping)


def _change(g: Builder) -> Mapping[str, Any]:
    method, data = g.options["method"], g.data
    values = {name: g.parameter(name) for name in g.supports if name not in ("n0", "q")}
    if method != "delury":
        values["n0"], name = parameter_above(g, "n0", least_stock(values, data)), "q"
    else:
        values["q"], name = g.parameter("q"), "n0"
    if method == "removal":
        implied = implied_q(values, data).log()
        precision = data["weight"] * data["observed_catch"].mean()
    else:
        trial = exposure(method, {**values, name: data["trial"]}, data)
        implied = errors(method, *trial)[0].mean() + data["trial"].log()
        precision = data["weight"] / values["index_sd"] ** 2
    prior = data["prior_centre"], data["prior_precision"]
    g.parameter(name, g.within_bounds(name, around_mean(name, (implied, precision), prior)))
    return {}
