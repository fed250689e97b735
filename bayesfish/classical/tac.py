"""Total allowable catch from an abundance index and a reference effort."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from bayesfish.classical.arguments import finite, non_negative, positive, same_length
from bayesfish.classical.estimate import Estimate
from bayesfish.equations import production
from bayesfish.errors import EstimationError, InputError

__all__ = ["babayan_tac", "f01_tac", "two_thirds_msy_tac", "walter_tac"]


def walter_tac(catch: ArrayLike, effort: ArrayLike, effort_msy: float) -> Estimate:
    """TAC as the latest catch per unit of effort times the effort at MSY (Walter 1976).

    It holds effort at its MSY level, and assumes that the stock changes little before the TAC year.

    Parameters
    ----------
    catch, effort
        Catch and effort of the latest year, or series that end with it.
    effort_msy
        The effort that gives MSY at equilibrium, in the unit of `effort`.

    Returns
    -------
    Estimate
        `tac`, in the unit of the catch, and the `index` that it rests on.
    """
    catches, efforts = np.atleast_1d(non_negative("catch", catch), non_negative("effort", effort))
    same_length(catch=catches, effort=efforts)
    if efforts[-1] == 0:
        raise EstimationError("the latest year has no effort, and so no catch per unit of effort")
    index = float(catches[-1] / efforts[-1])
    return Estimate("Walter's TAC", {"tac": index * _one("effort_msy", effort_msy), "index": index})


def babayan_tac(years: ArrayLike, index: ArrayLike, target_effort: float, *, year: float) -> Estimate:
    """TAC by the flexible dynamic approach: a forecast index times a target effort (Babayan 1984).

    The approach leaves the forecast open. Here it is the straight line through the log index.

    Parameters
    ----------
    years, index
        The recent years whose trend is to go on, at least three, and their catch per unit of effort.
    target_effort
        The effort that meets the management criterion at equilibrium, such as that of MSY or F0.1.
    year
        The year of the TAC.

    Returns
    -------
    Estimate
        `tac`, the forecast `index`, and its `trend` per year on the log scale. Standard errors are those of
        the fitted line, and take the effort as known.
    """
    times, logs = finite("years", years), np.log(positive("index", index))
    same_length(years=times, index=logs)
    effort, lead = _one("target_effort", target_effort), _one("year", year) - times.mean()
    if len(np.unique(times)) < 3:
        raise EstimationError("a trend needs the index of at least three years")
    if year < times.max():
        raise InputError(f"The TAC `year` is {year}, before the last index year {times.max():g}.")
    (trend, level), covariance = np.polyfit(times - times.mean(), logs, 1, cov=True)
    forecast = float(np.exp(level + trend * lead))
    error = forecast * float(np.sqrt(covariance[1, 1] + lead**2 * covariance[0, 0]))
    return Estimate(
        "Babayan's flexible dynamic approach",
        {"tac": forecast * effort, "index": forecast, "trend": float(trend)},
        {"tac": error * effort, "index": error, "trend": float(np.sqrt(covariance[0, 0]))},
    )


def f01_tac(biomass: float, r: float, *, m: float = 2.0) -> Estimate:
    """TAC at the F0.1 of a production curve (Gulland and Boerema 1973†): 0.9 Fmsy for Schaefer's.

    Parameters
    ----------
    biomass
        Biomass at the start of the TAC year.
    r, m
        Intrinsic rate of increase per year, and the shape: 2 for Schaefer and 1 for Fox.

    Returns
    -------
    Estimate
        `tac`, in the unit of the biomass, and `f01`, as catch over biomass.
    """
    f01 = float(production.f01(_one("r", r), _one("m", m)))
    return Estimate("TAC at F0.1", {"tac": f01 * _one("biomass", biomass), "f01": f01})


def two_thirds_msy_tac(biomass: float, r: float, *, m: float = 2.0) -> Estimate:
    """TAC at the F below Fmsy whose equilibrium yield is two thirds of MSY: 0.42 Fmsy for Schaefer's curve.

    Parameters
    ----------
    biomass
        Biomass at the start of the TAC year.
    r, m
        Intrinsic rate of increase per year, and the shape: 2 for Schaefer and 1 for Fox.

    Returns
    -------
    Estimate
        `tac`, in the unit of the biomass, and `f`, as catch over biomass.
    """
    r, m = _one("r", r), _one("m", m)
    points = production.reference_points(r, 1.0, m)
    depletion = scipy.optimize.brentq(
        lambda b: production.surplus_production(b, r, 1.0, m) - 2 / 3 * points["msy"], points["bmsy"], 1
    )
    f = float(2 / 3 * points["msy"] / depletion)
    return Estimate("TAC at two thirds of MSY", {"tac": f * _one("biomass", biomass), "f": f})


def _one(name: str, value: float) -> float:
    number = positive(name, value)
    if number.ndim:
        raise InputError(f"`{name}` must be a single number, but has {number.size} values.")
    return float(number)
