"""The state-space model to calibrate: the first 20 years of the simulated example, at its defaults."""

from bayesfish.bayesian.base.model import Model
from bayesfish.bayesian.catch_at_age import CatchAtAge
from bayesfish.inference.priors import LogNormal
from validation.cases.separable_vpa import example_data


def cases() -> dict[str, Model]:
    """The step in F is kept small, since a walk of the default size often ends the simulated stock."""
    data = example_data()
    priors = {"f_sd": LogNormal(median=0.1, log_sd=0.3)}
    return {"defaults": CatchAtAge(data.peel(len(data.catch) - 20), fbar_ages=(3, 5), priors=priors)}
