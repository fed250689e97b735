"""The formulas of the state-space model, for tensors and arrays alike.

`values` holds the model's variables by name. Those of the observations may be arrays with draws on their
first axis. A table of years by ages is flattened year after year.
"""

import numpy as np

from bayesfish.bayesian.ages.cohorts import stock_numbers
from bayesfish.bayesian.ages.observations import log_index
from bayesfish.equations.autocorrelation import given_the_one_before
from bayesfish.equations.backend import Numeric, namespace
from bayesfish.equations.baranov import baranov_catch
from bayesfish.equations.cohort import survivors
from bayesfish.equations.recruitment import CURVES
from bayesfish.inference.definition import Data

SHAPED = ("f_sd", "error_sd", "error_distance", "q")
"""What differs by age. The sizes of the shapes are the variable ``<name>_shape``."""
EXPECTED = ("log_expected_catch", "log_expected_index")


def f_step_spread(values: Data, data: Data) -> tuple[Numeric, Numeric]:
    """The sd and the slope of each walk's yearly step in log F, given that of the age before."""
    sd = values["f_sd"][data["f_sd_of"]] * _shape("f_sd", values, data)
    return given_the_one_before(sd, picked("f_correlation", values, data, otherwise=0.0))


def fleet_mortality(values: Data, data: Data) -> Numeric:
    """F by fleet and cell, from that of the first year and the steps. It is zero without a fishery."""
    xp = namespace(values["f_step"])
    rows = xp.concatenate([values["first_log_f"][None], values["f_step"][:, data["f_walk_of"]]])
    return xp.exp(xp.cumsum(rows, axis=0)).ravel()[data["f_place"]] * data["fished"]


def recruit_spread(values: Data, data: Data) -> tuple[Numeric, Numeric]:
    """The sd and the slope of each year's log recruitment, given that of the year before."""
    rho = data["is_later_year"] * values.get("recruit_rho", 0.0)
    sd = values["recruit_sd"] * namespace(rho).sqrt(1 - rho * rho)
    return sd, rho + data["is_later_year"] * data["recruits_walk"]


def year_effect_spread(values: Data, data: Data) -> tuple[Numeric, Numeric]:
    """The sd and the slope of each of the year effects, by year, given the year before."""
    # Any scalar fills the place of an sd that the model lacks.
    noise = values.get("recruit_noise_sd", values["recruit_sd"])
    xp, rho = namespace(noise), values.get("drift_rho", 0 * noise)
    sds = xp.concatenate([noise[..., None], values.get("drift_sd", noise[..., None][..., :0])], axis=-1)
    rho = rho[..., None, None] * data["effect_drifts"][:, None] * data["is_later_year"]
    return sds[..., data["effect_sd_of"]][..., None] * xp.sqrt(1 - rho * rho), rho


def year_effect(on: str, values: Data, data: Data) -> Numeric:
    """The year effects on the ``"recruits"`` or on each ``"index"`` value; or zeros."""
    if "year_effect" not in values:
        return 0.0 * data[f"{on}_effect_of"]
    effects = values["year_effect"]
    flat = effects.reshape((*np.shape(effects)[:-2], -1)) if namespace(effects) is np else effects.ravel()
    return picked(f"{on}_effect", {f"{on}_effect": flat}, data, otherwise=0.0)


def numbers_with_errors(values: Data, data: Data, z: Numeric) -> Numeric:
    """Numbers at age. An error in survival acts as a mortality of the opposite sign."""
    xp, errors = namespace(z), values["survival_error"]
    errors = xp.concatenate([errors, 0 * errors[:1]])[:, data["survival_error_of"]].ravel()
    log_recruits = (
        values["log_median_recruits"] + values["recruit_deviation"] + year_effect("recruits", values, data)
    )
    return stock_numbers(data, xp.concatenate([values["log_older"], log_recruits]), z - errors)


def curve_effect(curve: str, b: Numeric, data: Data, numbers: Numeric, f: Numeric, m: Numeric) -> Numeric:
    """Log recruitment under a curve, less that at the geometric mean SSB, which is the unit of its `b`."""
    xp = namespace(numbers)
    spawners = survivors(numbers, f * data["f_before_spawning"], m * data["m_before_spawning"])
    log_ssb = xp.log((spawners * data["spawning_weight"]).reshape((-1, data["ages"].shape[0])).sum(axis=1))
    relative = xp.exp(log_ssb - log_ssb.sum() / log_ssb.shape[0])[data["parents_year"]]
    return xp.log(CURVES[curve](relative, a=1.0, b=b) / CURVES[curve](1.0, a=1.0, b=b))


def log_catch(values: Data, data: Data, numbers: Numeric, fs: Numeric, z: Numeric) -> Numeric:
    """The log of the median of each reported catch. `fs` is the F of each fleet, and then their sum."""
    cell, own = data["catch_cell_of"], fs[..., data["catch_f_of"]]
    caught = baranov_catch(numbers[..., cell], own, z[..., cell] - own)
    return namespace(z).log(caught / picked("catch_multiplier", values, data, otherwise=1.0))


def catchability(values: Data, data: Data) -> Numeric:
    """The q of each index and age."""
    return values["catchability"][..., data["q_of"]] * _shape("q", values, data)


def log_survey(values: Data, data: Data, numbers: Numeric, f: Numeric, m: Numeric) -> Numeric:
    """The log of the median of each index value. A power bends it about the usual value of its series."""
    group, usual = data["index_age_of"], data["log_usual_index"]
    log_q = namespace(numbers).log(values["q"]) - usual
    power = picked("power", values, data, otherwise=1.0)
    return (
        usual[group]
        + power[..., group] * (log_q[..., group] + log_index(data, numbers, f, m))
        + year_effect("index", values, data)
    )


def error_sd(values: Data, data: Data) -> Numeric:
    """The sd of the log errors of each series and age, at its usual precision and value."""
    by_series = [values[name] for name in ("catch_sd", "index_sd") if name in values]
    by_series = namespace(*by_series).concatenate(by_series, axis=-1)
    return by_series[..., data["error_sd_of"]] * _shape("error_sd", values, data)


def observation_sd(values: Data, data: Data, log_expected: Numeric, *, has_link: bool) -> Numeric:
    """The sd of each log observation. Under the link, its own variance goes as its mean to a power."""
    xp, group = namespace(values["error_sd"]), data["group_of"]
    sd = values["error_sd"][..., group]
    if has_link:
        power = picked("variance_power", values, data, otherwise=2.0)[..., group]
        variance = xp.log1p(sd * sd * xp.exp((power - 2) * (log_expected - data["log_usual_value"][group])))
        sd = xp.where(data["variance_power_of"][group] >= 0, xp.sqrt(variance), sd)
    return sd * data["error_scale"][group] / xp.sqrt(data["precision"])


def observation_correlation(values: Data, data: Data) -> Numeric:
    """That of each error with the one before. It falls with a distance that adds up over the ages."""
    xp = namespace(values["error_sd"])
    distance = -xp.log(picked("error_correlation", values, data, otherwise=0.5))
    place = xp.cumsum(distance * _shape("error_distance", values, data), axis=-1)
    return data["follows"] * xp.exp(place[..., data["group_before"]] - place[..., data["group_of"]])


def picked(name: str, values: Data, data: Data, *, otherwise: float) -> Numeric:
    """The elements of a vector at the positions ``<name>_of``, and `otherwise` at a position of -1."""
    positions = data[f"{name}_of"]
    if name not in values:
        return otherwise + 0.0 * positions
    vector = values[name]
    last = np.full((*np.shape(vector)[:-1], 1) if namespace(vector) is np else 1, otherwise)
    return namespace(vector).concatenate([vector, last], axis=-1)[..., positions]


def _shape(name: str, values: Data, data: Data) -> Numeric:
    if f"{name}_shape" not in values:
        return 1.0
    sizes = values[f"{name}_shape"]
    return namespace(sizes).exp(sizes @ data[f"{name}_shapes"])
