"""The default priors of the separable model."""

from typing import Any

from bayesfish.bayesian.ages.cohorts import table_m
from bayesfish.bayesian.ages.model import TERMINAL_F
from bayesfish.bayesian.ages.observations import Observations
from bayesfish.bayesian.separable_vpa.design import Structure
from bayesfish.inference.parameter import Parameter
from bayesfish.inference.priors import Fixed, LogNormal, Normal, Range
from bayesfish.inputs.catch_at_age import AgeData


def separable_parameters(data: AgeData, structure: Structure, seen: Observations) -> dict[str, Parameter]:
    """The parameters that take a prior, with their defaults."""

    def positive(median: float, log_sd: float, meaning: str, unit: str = "", **vector: Any) -> Parameter:
        return Parameter(LogNormal(median=median, log_sd=log_sd), meaning, unit, **vector)

    ages = data.catch.columns
    parameters = {
        "terminal_f": TERMINAL_F,
        "m": Parameter(
            Fixed(table_m(data, structure.fbar_weights)), "Mean M over the ages of Fbar", "per year"
        ),
        "f_sd": positive(0.15, 0.5, "Sd of the yearly step in log F"),
        "recruit_sd": positive(0.6, 0.5, "Sd of log recruitment"),
        "recruit_rho": Parameter(
            Range(lower=-0.4, upper=0.85), "Autocorrelation of log recruitment", support="correlation"
        ),
        "catch_sd": positive(0.2, 0.5, "Sd of log catch at age"),
    }
    if structure.drift:
        parameters["drift_sd"] = positive(0.1, 0.7, "Sd of the yearly drift in log selectivity")
    if seen.indices:
        parameters["index_sd"] = positive(0.3, 0.5, "Sd of the log index", dim="index", labels=seen.indices)
    if seen.indices_by_age:
        meaning = "Sd of a survey's error common to all ages"
        parameters["index_year_sd"] = positive(0.1, 0.6, meaning, dim="survey", labels=seen.indices_by_age)
    if structure.logistic:
        blocks: dict[str, Any] = {
            "dim": "block",
            "labels": tuple(map(str, (data.catch.index[0], *structure.blocks))),
        }
        a50 = Normal(mean=ages[0] + len(ages) / 4, sd=len(ages) / 4)
        parameters["a50"] = Parameter(a50, "Age at 50% selection", "years", "real", **blocks)
        parameters["selectivity_width"] = positive(
            len(ages) / 5, 0.7, "From 50% to 95% selection", "years", **blocks
        )
    return parameters
