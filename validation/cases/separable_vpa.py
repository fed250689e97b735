"""Separable models to calibrate: the design of the simulated example, under priors that suit a real stock."""

from functools import partial
from pathlib import Path

from bayesfish.bayesian.base.model import Model
from bayesfish.bayesian.separable_vpa import SeparableVPA
from bayesfish.inference.priors import LogNormal, Range
from bayesfish.inputs.age_tables import read_catch_at_age, read_survey
from bayesfish.inputs.catch_at_age import AgeData

FOLDER = Path(__file__).parents[2] / "data" / "simulated_age_stock"


def example_data() -> AgeData:
    """The simulated stock that comes with bayesfish."""
    return read_catch_at_age(
        FOLDER / "catch.csv",
        stock_weight=FOLDER / "weight.csv",
        maturity=FOLDER / "maturity.csv",
        m=0.2,
        surveys=[read_survey(FOLDER / "survey.csv", timing=0.2)],
    )


def cases() -> dict[str, Model]:
    """The default structure, with drift: once with a prior on M, and once with a recruitment curve."""
    priors = {
        "terminal_f": LogNormal(median=0.35, log_sd=0.4),
        "f_sd": LogNormal(median=0.1, log_sd=0.3),
        "drift_sd": LogNormal(median=0.05, log_sd=0.4),
    }
    curve = {
        "a": LogNormal(median=1.5, log_sd=0.4),
        "b": LogNormal(median=1 / 15_000, log_sd=0.5),
        "recruit_sd": LogNormal(median=0.4, log_sd=0.3),
        "rho": Range(lower=-0.2, upper=0.7),
    }
    model = partial(SeparableVPA, example_data(), fbar_ages=(3, 5))
    return {
        "level recruitment, M uncertain": model(
            recruitment="recent", priors=priors | {"m": LogNormal(median=0.2, log_sd=0.15)}
        ),
        "Beverton-Holt": model(recruitment="beverton-holt", recruitment_priors=curve, priors=priors),
    }
