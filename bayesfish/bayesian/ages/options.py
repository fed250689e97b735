"""The checks on the data and options of the models of catch at age."""

from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.bayesian.ages.observations import CATCH, EFFORT, fished_cells
from bayesfish.bayesian.stock_recruit.over_draws import MIN_PAIRS, check_curve_priors
from bayesfish.dynamics.age_equilibrium import PROXIES
from bayesfish.equations.recruitment import CURVES
from bayesfish.errors import InputError, check_choice
from bayesfish.inference.parameter import normalise_priors
from bayesfish.inputs.catch_at_age import AgeData
from bayesfish.limits import check_limit

RECENT = "recent"
MIN_YEARS, MIN_AGES = 5, 3
MAX_CELLS = 5000


def checked_fbar_ages(given: Any, data: AgeData) -> tuple[int, ...]:
    """The first and last age of Fbar, or the default ones."""
    ages = data.catch.columns
    fbar_ages = wholes("fbar_ages", given, ages[0], ages[-1]) or _usual_fbar_ages(data)
    if len(fbar_ages) != 2 or fbar_ages[0] > fbar_ages[1]:
        raise InputError(
            f"`fbar_ages` is the first and the last age of Fbar, as in [2, 4], not {list(fbar_ages)}."
        )
    if not fished_cells(data)[:, (ages >= fbar_ages[0]) & (ages <= fbar_ages[1])].any():
        raise InputError(
            f"Nothing was caught at ages {fbar_ages[0]}-{fbar_ages[1]}. Choose other `fbar_ages`."
        )
    return fbar_ages


def checked_fishery(model: Any) -> dict[str, Any]:
    """Refuse options of the fishery that cannot be used, and return those that are filled in."""
    years, ages = model.data.catch.index, model.data.catch.columns
    check_choice("selectivity", model.selectivity, ("free", "logistic"))
    check_choice("kind of errors", model.errors, ("student", "normal"))
    for name in ("drift", "autocorrelation"):
        if not isinstance(getattr(model, name), bool):
            raise InputError(f"`{name}` must be true or false, not {getattr(model, name)!r}.")
    if model.flat_from_age is not None:
        whole("flat_from_age", model.flat_from_age, ages[0], ages[-1])
    blocks = tuple(sorted(set(wholes("blocks", model.blocks, years[1], years[-1]))))
    return {"blocks": blocks}


def checked_outlook(model: Any) -> dict[str, Any]:
    """Likewise for the options of recruitment and of the reference points."""
    catch = model.data.catch
    whole("recent_years", model.recent_years, MIN_PAIRS, np.inf)
    whole("average_years", model.average_years, 1, np.inf)
    if not (isinstance(model.spr, Real) and 0 < float(model.spr) < 1):
        raise InputError(f"`spr` is a share between 0 and 1, not {model.spr!r}. Write 40% as 0.4.")
    if model.fmsy_proxy is not None:
        check_choice("Fmsy proxy", model.fmsy_proxy, PROXIES)
    curves = (model.recruitment,) if isinstance(model.recruitment, str) else tuple(model.recruitment)
    priors = normalise_priors(model.recruitment_priors)
    checked = {"recruitment": curves, "recruitment_priors": priors}
    if len(catch) - catch.columns[0] < (0 if curves == (RECENT,) else MIN_PAIRS):
        raise InputError(
            f"With recruits of age {catch.columns[0]}, {len(catch)} years give too few pairs of "
            f'spawners and recruits. Add years, or set recruitment = "{RECENT}".'
        )
    if curves == (RECENT,):
        if priors:
            raise InputError("`recruitment_priors` are those of a curve. Drop them, or name a curve.")
        return checked
    if not curves or RECENT in curves:
        raise InputError(f'`recruitment` is a curve, a list of curves to stack, or "{RECENT}" on its own.')
    for curve in curves:
        check_choice("recruitment", curve, [*CURVES, RECENT])
    check_curve_priors(curves, priors, autocorrelation=model.autocorrelation)
    return checked


def check_data(data: AgeData) -> None:
    """Refuse data that the model cannot fit."""
    catch = data.catch
    years = int((catch > 0).any(axis=1).sum())
    if years < MIN_YEARS or catch.shape[1] < MIN_AGES:
        raise InputError(
            f"The model needs catches in {MIN_YEARS} years and {MIN_AGES} ages or more, "
            f"and has {years} years and {catch.shape[1]} ages."
        )
    check_limit("cells of catch at age", catch.size, MAX_CELLS)
    if taken := {CATCH, EFFORT} & {survey.name for survey in data.surveys}:
        raise InputError(f"A survey cannot be called '{taken.pop()}'. Give it another name.")
    for row, column in np.argwhere(data.m.to_numpy() == 0):
        raise InputError(
            f"M is zero in {data.m.index[row]} at age {data.m.columns[column]}. It must be above zero."
        )
    spawning = (data.stock_weight * data.maturity).loc[catch.index].sum(axis=1)
    for year in spawning.index[spawning == 0]:
        raise InputError(
            f"No age has both a stock weight and a maturity above zero in {year}, so there is no SSB."
        )


def _usual_fbar_ages(data: AgeData) -> tuple[int, int]:
    """The age with the largest share of the catch in weight, the oldest aside, and its two neighbours."""
    weight: pd.DataFrame = data.catch * data.catch_weight.loc[data.catch.index]
    ages = weight.columns[:-1]
    peak = int(weight.div(weight.sum(axis=1), axis=0).mean()[ages].fillna(0).idxmax())
    return int(max(peak - 1, ages[0])), int(min(peak + 1, ages[-1]))


def whole(name: str, value: Any, least: float, most: float) -> int:
    """Refuse an option that is not a whole number in this range."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= most:
        span = f"from {least}" + (f" to {most}" if np.isfinite(most) else "")
        raise InputError(f"`{name}` takes whole numbers {span}, not {value!r}.")
    return int(value)


def wholes(name: str, values: Any, least: float, most: float) -> tuple[int, ...]:
    """Likewise for a list."""
    if np.ndim(values) != 1:
        raise InputError(f"`{name}` must be a list of whole numbers, not {values!r}.")
    return tuple(whole(name, value, least, most) for value in values)
