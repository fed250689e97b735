"""The default priors of the state-space model."""

from collections.abc import Mapping
from typing import Any

from bayesfish.inference.parameter import Parameter
from bayesfish.inference.priors import Fixed, InverseGamma, LogNormal, Range

CURVE_B = {"ricker": (0.7, 1.0), "beverton-holt": (2.0, 1.5), "hockey-stick": (0.6, 0.6)}
"""The curves that the model can hold, with the median and log sd of b, where the mean SSB is 1."""


def every_parameter(labels: Mapping[str, list[Any]], mean_m: float, recruitment: str) -> dict[str, Parameter]:
    """The parameters with their default priors, those that a model lacks included: see `is_used`."""

    def over(dim: str) -> dict[str, Any]:
        return {"dim": dim, "labels": tuple(labels[dim])} if dim else {}

    def positive(median: float, log_sd: float, meaning: str, dim: str = "") -> Parameter:
        return Parameter(LogNormal(median=median, log_sd=log_sd), meaning, **over(dim))

    def correlation(lower: float, upper: float, meaning: str, dim: str) -> Parameter:
        return Parameter(Range(lower=lower, upper=upper), meaning, support="proportion", **over(dim))

    noise = positive(0.5, 0.5, "Sd of log recruitment about its drifting level")
    drift_rho = Range(lower=0.5, upper=0.95) if labels["drifting_index"] else Fixed(0.5)
    rho = Range(lower=-0.4, upper=0.85) if recruitment == "ar1" else Fixed(0)
    b = LogNormal(median=b[0], log_sd=b[1]) if (b := CURVE_B.get(recruitment)) else Fixed(1)
    change = {"random-walk": "the yearly step in ", "drifting": "the yearly step in the level of "}.get(
        recruitment, ""
    )
    return {
        "f_sd": positive(0.2, 0.6, "Sd of the yearly step in log F", "fleet"),
        "f_correlation": correlation(
            0.2, 0.98, "Correlation of the steps in F between ages", "correlated_fleet"
        ),
        # A short lower tail: M is never exact, and survival without error is too stiff for the sampler.
        "survival_sd": Parameter(InverseGamma(shape=4, scale=0.37), "Sd of the error in log survival"),
        "m": Parameter(Fixed(mean_m), "Mean M over the ages of Fbar", "per year"),
        "recruit_sd": positive(
            *((0.15, 0.7) if recruitment == "drifting" else (0.6, 0.5)), f"Sd of {change}log recruitment"
        ),
        "recruit_rho": Parameter(rho, "Autocorrelation of log recruitment", support="correlation"),
        "recruit_b": Parameter(b, "The b of the recruitment curve, where the mean SSB is 1"),
        "recruit_noise_sd": noise if recruitment == "drifting" else Parameter(Fixed(1), ""),
        "drift_sd": positive(0.15, 0.6, "Sd of the drift in log catchability", "drifting_index"),
        "drift_rho": Parameter(drift_rho, "Autocorrelation of that drift", support="proportion"),
        "catch_sd": positive(0.25, 0.6, "Sd of log catch at age", "catch_series"),
        "catch_multiplier": positive(1.0, 0.5, "True catch over the reported catch", "span"),
        "index_sd": positive(0.4, 0.7, "Sd of the log index", "index"),
        "catchability": Parameter(None, "Catchability, as the geometric mean over ages", **over("index")),
        "power": positive(1.0, 0.3, "Power of abundance in the index", "powered_group"),
        "error_correlation": correlation(
            0.05, 0.9, "Correlation of errors between ages", "correlated_series"
        ),
        "variance_power": positive(1.8, 0.2, "Power of the mean in the variance", "linked_group"),
    }


def is_used(name: str, parameter: Parameter) -> bool:
    """Whether a model has a parameter. The sampler gets the others too, so that one compile serves all."""
    if parameter.dim:
        return bool(parameter.labels)
    return name == "m" or not isinstance(parameter.prior, Fixed)
