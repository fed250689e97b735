"""The design on which the delay-difference model is calibrated."""

from pathlib import Path

from bayesfish.bayesian.base.model import Model
from bayesfish.bayesian.delay_difference import DelayDifference
from bayesfish.inference.priors import LogNormal, Normal, Range
from bayesfish.inputs.stock import read_stock


def cases() -> dict[str, Model]:
    """Forty years of catches with a yearly survey."""
    stock = read_stock(Path(__file__).parents[2] / "data" / "simulated_delay_difference.csv")
    priors = {
        "K": LogNormal(median=100_000, log_sd=0.4),
        "m": LogNormal(median=0.25, log_sd=0.3),
        "k": LogNormal(median=0.25, log_sd=0.1),
        "t0": Normal(mean=-0.4, sd=0.2),
        "steepness": Range(lower=0.4, upper=0.9),
        "process_sd": LogNormal(median=0.05, log_sd=0.4),
    }
    return {"delay-difference": DelayDifference(stock, recruit_age=3, priors=priors)}
