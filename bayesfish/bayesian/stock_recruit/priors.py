"""Default priors of a recruitment curve, shared by the model on pairs and the fit over draws."""

import numpy as np

from bayesfish.equations.recruitment import CUSHING, DERISO_SCHNUTE, HOCKEY_STICK, RecruitmentCurve
from bayesfish.inference.parameter import Parameter
from bayesfish.inference.priors import LogNormal, Range

_OWN_PRIORS = {
    (CUSHING, "b"): Parameter(Range(lower=0.05, upper=0.95), "Power of spawners", support="proportion"),
    (DERISO_SCHNUTE, "c"): Parameter(LogNormal(median=0.5, log_sd=1), "Shape: 0 is Ricker, 1 Beverton-Holt"),
}


def recruitment_parameters(
    curve: RecruitmentCurve, spawners: np.ndarray, *, autocorrelation: bool
) -> dict[str, Parameter]:
    """Return the parameters of a curve and of its errors. The priors follow the unit of `spawners`.

    The curve's multiplier is flat on the log scale, and so is every parameter of a curve without
    `spawner_powers`.
    """
    parameters = {name: Parameter(None, f"Parameter of the {curve.name} curve") for name in curve.parameters}
    if curve.spawner_powers is not None:
        typical = float(np.exp(np.log(spawners).mean()))
        parameters[curve.parameters[0]] = Parameter(None, "Productivity: the multiplier of the curve")
        for name, power in zip(curve.parameters[1:], curve.spawner_powers, strict=True):
            parameters[name] = _OWN_PRIORS.get((curve, name)) or _by_power(power, typical)
        if curve == HOCKEY_STICK:
            parameters["b"] = Parameter(LogNormal(median=typical, log_sd=1), "Spawners at the breakpoint")
    parameters["recruit_sd"] = Parameter(
        LogNormal(median=0.5, log_sd=0.6), "Sd of log recruitment about the curve"
    )
    if autocorrelation:
        parameters["rho"] = Parameter(
            Range(lower=-0.6, upper=0.9), "Correlation of successive residuals", support="correlation"
        )
    return parameters


def _by_power(power: int, typical_spawners: float) -> Parameter:
    if power == 0:
        return Parameter(LogNormal(median=1, log_sd=0.5), "Shape of the curve")
    return Parameter(LogNormal(median=typical_spawners**power, log_sd=1.5), "Density dependence")
