"""The state-space model to calibrate: the first 20 years of the simulated example, at its defaults."""

from bayesfish.bayesian.base.model import Model
from bayesfish.bayesian.catch_at_age import CatchAtAge
from bayesfish.inference.priors import LogNormal
from validation.cases.separable_vpa import example_data


def cases() -> dict[str, Model]:
    """The priors on the sds are narrower than the defaults, whose tails often end the simulated stock."""
    data = example_data()
    medians = {"f_sd": 0.1, "survival_sd": 0.1, "recruit_sd": 0.1, "catch_sd": 0.25, "index_sd": 0.4}
    priors = {name: LogNormal(median=median, log_sd=0.3) for name, median in medians.items()}
    return {"defaults": CatchAtAge(data.peel(len(data.catch) - 20), fbar_ages=(3, 5), priors=priors)}
