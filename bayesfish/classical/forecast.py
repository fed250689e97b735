"""Deterministic catch forecasts from numbers at age, and equilibrium yield with recruitment."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from bayesfish.classical.arguments import finite, non_negative, positive, proportion, same_length
from bayesfish.classical.estimate import Estimate
from bayesfish.classical.regression import regress
from bayesfish.equations.per_recruit import F_LIMIT, find_fmax, spawners_per_recruit, yield_per_recruit
from bayesfish.equations.recruitment import RecruitmentCurve, find_curve
from bayesfish.errors import EstimationError, InputError

__all__ = ["equilibrium_yield", "recruits_from_fry", "two_year_forecast"]


def two_year_forecast(
    ages: ArrayLike,
    numbers: ArrayLike,
    *,
    weights: ArrayLike,
    m: ArrayLike,
    selectivity: ArrayLike,
    f: float,
    forecast_f: float | None = None,
    base_catch: float | None = None,
    recruits: ArrayLike | None = None,
) -> Estimate:
    """Forecast the catch two years after a base year, by the biostatistical method.

    The stock is carried two years at the base year's mortality, with no plus group. Catch follows Ricker's
    (1958) equation, in which weight grows exponentially from each age to the next.

    Parameters
    ----------
    ages
        Consecutive ages.
    numbers, weights
        At the start of the base year. Catch is in the unit of their product. Numbers may be an index if
        `base_catch` is given.
    m, selectivity
        Natural mortality per year, and the share of F that each age meets. One value, or one per age.
    f, forecast_f
        F in the base year and the next; and in the forecast year, where the default is `f`.
    base_catch
        The catch observed in the base year. The forecast is scaled by its ratio to the computed one.
    recruits
        Numbers of the first age in each of the two years after the base year, as `recruits_from_fry` gives.
        Needed if either of the two youngest ages is fished.

    Returns
    -------
    Estimate
        The forecast `catch`, the `unscaled_catch`, the `computed_base_catch` and the `scale`. The table has
        the numbers and catch of the forecast year by age.
    """
    age, n, w = finite("ages", ages), non_negative("numbers", numbers), positive("weights", weights)
    natural = _by_age(non_negative("m", m), age)
    share = _by_age(non_negative("selectivity", selectivity), age)
    same_length(ages=age, numbers=n, weights=w, m=natural, selectivity=share)
    if len(age) < 3 or (np.diff(age) != 1).any():
        raise InputError("`ages` must be three or more consecutive ages, youngest first.")
    if recruits is None and share[:2].any():
        raise InputError(
            f"Ages {age[0]:g} and {age[1]:g} of the forecast year have not recruited yet, but are fished. "
            "Give `recruits` for the two years after the base year."
        )
    entering = np.zeros(2) if recruits is None else non_negative("recruits", recruits)
    if entering.shape != (2,):
        raise InputError("`recruits` must be two numbers: one for each year after the base year.")
    base_f = float(non_negative("f", f))
    last_f = base_f if forecast_f is None else float(non_negative("forecast_f", forecast_f))
    growth = np.diff(np.log(w))
    growth = np.append(growth, growth[-1])

    def catch(stock: np.ndarray, rate: float) -> np.ndarray:
        return rate * share * stock * w * scipy.special.exprel(growth - natural - rate * share)

    future = n
    for year_class in entering:
        future = np.append(year_class, (future * np.exp(-natural - base_f * share))[:-1])
    computed = float(catch(n, base_f).sum())
    if base_catch is not None and computed == 0:
        raise EstimationError("the computed catch of the base year is zero, so it cannot be scaled")
    scale = 1.0 if base_catch is None else float(positive("base_catch", base_catch)) / computed
    forecast = catch(future, last_f)
    table = pd.DataFrame({"numbers": future, "catch": scale * forecast}, index=pd.Index(age, name="age"))
    values = {"catch": scale * float(forecast.sum()), "unscaled_catch": float(forecast.sum())}
    return Estimate(
        "Two-year biostatistical forecast",
        {**values, "computed_base_catch": computed, "scale": scale},
        table=table.iloc[2:] if recruits is None else table,
    )


def recruits_from_fry(fry: ArrayLike, recruits: ArrayLike, *, new_fry: ArrayLike) -> Estimate:
    """Predict recruits from a fry survey, by ``R = fry exp(-m0)`` with lognormal errors.

    Parameters
    ----------
    fry, recruits
        Past survey results, and the recruits of the same year classes.
    new_fry
        Survey results of the year classes to predict.

    Returns
    -------
    Estimate
        `m0`, the mortality from survey to recruitment, which includes the log of the survey's scale. The
        table has the median `recruits` for each of `new_fry`, and the standard error of its log.
    """
    past, recruited = positive("fry", fry), positive("recruits", recruits)
    same_length(fry=past, recruits=recruited)
    new = non_negative("new_fry", new_fry).ravel()
    if len(past) < 2:
        raise EstimationError("the relation needs at least 2 year classes")
    fit = regress(np.log(past / recruited))
    m0, error = float(fit.coefficients[0]), float(fit.standard_errors[0])
    table = pd.DataFrame(
        {"fry": new, "recruits": new * np.exp(-m0), "log_se": np.hypot(error, fit.residual_sd)}
    )
    return Estimate("Recruits from a fry survey", {"m0": m0}, {"m0": error}, table)


def equilibrium_yield(
    curve: str | RecruitmentCurve,
    parameters: Estimate | Mapping[str, float],
    *,
    weights: ArrayLike,
    maturity: ArrayLike,
    m: ArrayLike,
    selectivity: ArrayLike,
    plus_group: bool = False,
    f: ArrayLike | None = None,
) -> Estimate:
    """Multiply yield per recruit by the recruitment that each F sustains (Beverton and Holt 1957).

    Parameters
    ----------
    curve, parameters
        The recruitment curve, on spawning biomass at the start of the year, and its parameters.
    weights, maturity, m, selectivity
        By age, from the age of recruitment. All but `weights` may be one value.
    plus_group
        Whether the last age holds all older fish.
    f
        The values of F for the table. The default runs from zero to three times Fmsy.

    Returns
    -------
    Estimate
        `fmsy`, `msy` and `bmsy` (spawning biomass). The table has `catch`, `ssb` and `recruits` by F.
    """
    shape = find_curve(curve)
    known = parameters.values if isinstance(parameters, Estimate) else parameters
    values = {name: finite(name, known[name]) for name in shape.parameters if name in known}
    w = non_negative("weights", weights)
    mature = _by_age(proportion("maturity", maturity), w)
    biology = {
        "weights": w,
        "m": _by_age(positive("m", m), w),
        "selectivity": _by_age(non_negative("selectivity", selectivity), w),
    }
    same_length(maturity=mature, **biology)

    def equilibrium(rate: np.ndarray) -> dict[str, np.ndarray]:
        per_recruit = spawners_per_recruit(rate, maturity=mature, plus_group=plus_group, **biology)
        ssb = shape.equilibrium(per_recruit, **values)
        recruits = ssb / np.where(ssb > 0, per_recruit, 1)
        catch = recruits * yield_per_recruit(rate, plus_group=plus_group, **biology)
        return {"catch": catch, "ssb": ssb, "recruits": recruits}

    with np.errstate(invalid="ignore"):
        unfished = equilibrium(np.zeros(()))["ssb"]
    if not 0 < unfished < np.inf:
        raise EstimationError(
            "the unfished stock has no equilibrium: check the units of the curve and weights"
        )
    fmsy = find_fmax(lambda rate: equilibrium(rate)["catch"])
    if np.isnan(fmsy):
        raise EstimationError(f"the yield has no maximum at any F up to {F_LIMIT:g}")
    best = equilibrium(fmsy)
    rates = np.linspace(0, 3 * fmsy, 61) if f is None else non_negative("f", f).ravel()
    return Estimate(
        "Equilibrium yield with recruitment",
        {"fmsy": float(fmsy), "msy": float(best["catch"]), "bmsy": float(best["ssb"])},
        table=pd.DataFrame(equilibrium(rates), index=pd.Index(rates, name="f")),
    )


def _by_age(values: np.ndarray, like: np.ndarray) -> np.ndarray:
    return np.full(like.shape, values) if values.ndim == 0 else values
