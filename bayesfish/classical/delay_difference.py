"""Classical fits of the delay-difference model, which joins growth, survival and recruitment."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from bayesfish.classical.arguments import finite, non_negative, positive, proportion
from bayesfish.classical.catch_index import checked_catch, earlier, labelled, regress_years, whole
from bayesfish.classical.estimate import Estimate
from bayesfish.classical.trajectory_fit import Dynamics, fit_trajectory
from bayesfish.equations.delay_difference import DerisoSchnute
from bayesfish.errors import EstimationError, InputError

__all__ = ["constant_recruitment", "deriso_schnute"]


def deriso_schnute(
    catch: ArrayLike,
    indices: ArrayLike,
    *,
    m: float,
    rho: float,
    recruit_age: int,
    weight_ratio: float = 0.0,
    shape: float = 1.0,
    late_share: float = 0.0,
    catch_timing: float = 0.0,
    initial_depletion: float = 1.0,
) -> Estimate:
    """Fit unfished biomass and recruitment to the indices, given growth and M (Deriso 1980, Schnute 1985).

    The dynamics are exact and start from equilibrium. The indices follow the biomass at the start of the
    year, with lognormal errors of one size.

    Parameters
    ----------
    catch, indices
        Yearly catch, and one index or a column per index, with NaN for gaps. They may run one year past it.
    m
        Natural mortality, per year.
    rho, weight_ratio
        Ford's growth coefficient, and the weight a year before recruitment over that at recruitment.
        `bayesfish.equations.delay_difference.ford_growth` gives both from a von Bertalanffy curve.
    recruit_age
        Years from spawning to recruitment.
    shape
        Of the recruitment curve: 1 for Beverton-Holt, 0 for Ricker, and -1 for Schaefer's parabola.
    late_share
        Share of the fish not yet recruited that wait another year, as in Deriso's staggered recruitment.
    catch_timing
        Share of the year's natural mortality that precedes the catch; 0.5 suits a year-round fishery.
    initial_depletion
        B/K at the start of the first year.

    Returns
    -------
    Estimate
        As `bayesfish.classical.production.observation_error`, with the ``steepness`` of recruitment for r.
    """
    catch, lag = checked_catch(catch, indices=indices), whole("recruit_age", recruit_age)
    m, rho, shape = float(positive("m", m)), float(non_negative("rho", rho)), float(finite("shape", shape))
    ratio, late = float(finite("weight_ratio", weight_ratio)), float(proportion("late_share", late_share))
    first = float(positive("initial_depletion", initial_depletion))
    if rho >= np.exp(m):
        raise InputError(
            f"`rho` must be below exp(m) = {np.exp(m):.3g}, or growth outruns mortality for ever."
        )
    if ratio > 1 or late == 1:
        raise InputError("`weight_ratio` must be at most 1, and `late_share` below 1.")
    alive = np.exp(-m * float(proportion("catch_timing", catch_timing)))

    def stock(K: np.ndarray, excess: np.ndarray) -> DerisoSchnute:
        return DerisoSchnute(K, 1 + excess, m, rho, ratio, shape)

    def values(K: np.ndarray, excess: np.ndarray) -> dict[str, np.ndarray]:
        model = stock(K, excess)
        points = model.reference_points()
        named = points | {"msy": alive * points["msy"], "fmsy": alive * points["fmsy"], "K": K}
        return named | {"steepness": model.steepness}

    dynamics = Dynamics(
        "K",
        {"the compensation in recruitment": np.geomspace(0.02, 200, 28)},
        lambda K, excess: _trajectory(stock(K, excess), catch / alive, first * K, lag, late),
        values,
    )
    return fit_trajectory("Deriso-Schnute", dynamics, catch, indices)


def constant_recruitment(catch: ArrayLike) -> Estimate:
    """Regress each catch on the one before: the simplest delay-difference model (Schnute 1985).

    Effort and recruitment are constant and fish do not grow. Gives the yearly ``survival`` from all causes
    and the ``equilibrium_catch`` that the series tends to.
    """
    catch = checked_catch(catch)
    fit = regress_years(catch, earlier(catch, 1))
    if fit.coefficients[0] <= 0 or not 0 < fit.coefficients[1] < 1:
        raise EstimationError("the catches do not settle towards a positive level")
    return labelled(
        "Constant recruitment", fit, lambda c: {"survival": c[1], "equilibrium_catch": c[0] / (1 - c[1])}
    )


def _trajectory(
    model: DerisoSchnute, catch: np.ndarray, first: np.ndarray, lag: int, late: float
) -> np.ndarray:
    pool = replace(model, weight_ratio=0.0)
    biomass, spawners = [first], [model.steady_spawners(first)] * lag
    recruits = [model.recruits(spawners[0])] * 2
    for taken in catch:
        spawners.append(np.where(biomass[-1] > taken, biomass[-1] - taken, np.nan))
        # The fish that wait grow and die as a stock of their own, of which a fixed share recruits.
        born = model.recruits(spawners[-lag]) / pool.biomass_per_recruit(late * model.natural_survival)
        recruits.append(pool.next_biomass(recruits[-1], late * recruits[-1], late * recruits[-2], 0, born))
        biomass.append(model.next_biomass(biomass[-1], spawners[-1], spawners[-2], *recruits[-2:]))
    return np.array(biomass)
