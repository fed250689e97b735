"""Classical estimators of the surplus-production model.

Each takes yearly series of equal length: `catch`, which may be zero, and an abundance `index`, in which NaN
marks a gap. Effort is catch over index. The shape `m` is 2 for Schaefer's curve and 1 for Fox's.

Results are named ``msy``, ``bmsy`` and ``K`` (unit of the catch), ``r`` and ``fmsy`` (per year), ``q`` (index
per unit of biomass), ``effort_msy``, and ``b_over_bmsy`` and ``f_over_fmsy`` of the last year, as far as the
method gives them. The regressions read that status from the last index value, and omit it if there is none.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import scipy
from numpy.typing import ArrayLike

from bayesfish.classical import production_variants
from bayesfish.classical.arguments import non_negative, positive
from bayesfish.classical.catch_index import (
    CatchIndex,
    checked_catch,
    combine_indices,
    complete_years,
    earlier,
    labelled,
    regress_growth,
    regress_years,
    whole,
)
from bayesfish.classical.estimate import Estimate, Failure, attempt
from bayesfish.classical.regression import least_squares
from bayesfish.classical.trajectory_fit import Dynamics, fit_trajectory, on_stock, surplus_trajectory
from bayesfish.equations.production import reference_points, surplus_production
from bayesfish.errors import EstimationError, InputError
from bayesfish.inputs.stock import Stock

__all__ = [
    "equilibrium_fox",
    "equilibrium_pella_tomlinson",
    "equilibrium_schaefer",
    "fox_averaging",
    "gulland_averaging",
    "observation_error",
    "production_estimates",
    "schnute",
]

_EQUILIBRIUM = (
    "Takes the stock to be in equilibrium with the effort, which overstates MSY in a declining stock."
)


def equilibrium_schaefer(catch: ArrayLike, index: ArrayLike) -> Estimate:
    """Regress the index on effort, taking every year to be in equilibrium (Schaefer 1954)."""
    return _equilibrium("Equilibrium Schaefer", catch, index, 2.0)


def equilibrium_fox(catch: ArrayLike, index: ArrayLike) -> Estimate:
    """Regress the log index on effort, taking every year to be in equilibrium (Fox 1970)."""
    return _equilibrium("Equilibrium Fox", catch, index, 1.0)


def equilibrium_pella_tomlinson(catch: ArrayLike, index: ArrayLike, *, m: float | None = None) -> Estimate:
    """Regress ``index^(m-1)`` on effort, in equilibrium (Pella and Tomlinson 1969).

    The result is in Fletcher's (1978) terms, MSY and `m`, which hold on both sides of ``m = 1``.

    Parameters
    ----------
    m
        Shape. By default it is estimated, between 0.1 and 10, by the likelihood of Box and Cox.
    """
    method = "Equilibrium Pella-Tomlinson"
    if m is not None:
        return _equilibrium(method, catch, index, m)
    data = CatchIndex.of(catch, index, consecutive=False)
    # The index has a geometric mean of 1, so sums of squares compare across shapes.
    u, effort = complete_years(data.index, data.effort, parameters=3)
    line = regress_years(u - 1, effort).coefficients
    fit = least_squares(
        lambda c: scipy.special.boxcox(u, c[2] - 1) - c[0] - c[1] * effort / effort.max(),
        [line[0], line[1] * effort.max(), 2.0],
    )
    if not 0.1 < fit.coefficients[2] < 10:
        raise EstimationError(f"the best shape is m = {fit.coefficients[2]:.2g}, outside 0.1 to 10")
    return labelled(
        method,
        fit,
        lambda c: data.equilibrium_curve(c[0], c[1] / effort.max(), c[2]) | {"m": c[2]},
        notes=(_EQUILIBRIUM,),
    )


def gulland_averaging(catch: ArrayLike, index: ArrayLike, *, years: int = 3, m: float = 2.0) -> Estimate:
    """Fit the equilibrium curve to the mean effort of each year and those before it (Gulland 1961).

    Parameters
    ----------
    years
        Years to average: about the mean time that a fish spends in the fishery.
    """
    return _equilibrium("Gulland's effort averaging", catch, index, m, np.ones(whole("years", years)))


def fox_averaging(
    catch: ArrayLike, index: ArrayLike, *, weights: ArrayLike = (4, 3, 2, 1), m: float = 2.0
) -> Estimate:
    """Fit the equilibrium curve to a weighted mean of present and past effort (Fox 1975).

    Parameters
    ----------
    weights
        Weights of this year's effort, last year's and so on. Fox's own are k, k - 1, ..., 1 for a catch
        made up of k year classes.
    """
    weights = non_negative("weights", weights).ravel()
    if not weights.any():
        raise InputError("`weights` are all zero. At least one must be positive.")
    return _equilibrium("Fox's effort averaging", catch, index, m, weights)


def schnute(catch: ArrayLike, index: ArrayLike, *, m: float = 2.0, two_year_means: bool = True) -> Estimate:
    """Regress the growth rate of the index on its level and on effort (Schnute 1977).

    The stock need not be in equilibrium, but the index is taken to be a yearly mean without error.

    Parameters
    ----------
    two_year_means
        Relate the change between two years to their mean effort and index, as Schnute preferred. Otherwise
        relate the change within a year, whose ends are interpolated, to that year's own values.
    """
    data, m = CatchIndex.of(catch, index), float(positive("m", m))
    level = scipy.special.boxcox(data.index, m - 1)
    if two_year_means:
        fit = regress_growth(data, level)
    else:
        fit = regress_years(data.change_within_year(), data.effort, level)
    return labelled("Schnute's regression", fit, lambda c: data.curve(c[0], -c[2], -c[1], m))


def observation_error(
    catch: ArrayLike,
    indices: ArrayLike,
    *,
    m: float = 2.0,
    initial_depletion: float = 1.0,
    timing: float = 0.0,
) -> Estimate:
    """Fit the biomass that the catches imply to the indices (Butterworth and Andrew 1984).

    The dynamics are exact, and all indices have lognormal errors of one size. The method fails when the best
    fit has r outside 0.005 to 2, K of thousands of times the largest catch, or a stock that is wiped out.

    Parameters
    ----------
    indices
        One series, or a column per index. They may run one year past the catch.
    initial_depletion
        B/K at the start of the first year.
    timing
        When in the year the indices are taken: 0 at its start, as in the Bayesian model, or 0.5 for the mean
        of its start and end, as Butterworth and Andrew had it.

    Returns
    -------
    Estimate
        With ``q[name]`` for each of several indices. Its table has the ``biomass`` at the start of each catch
        year and of the year after.
    """
    catch, m = checked_catch(catch, indices=indices), float(positive("m", m))
    first = float(positive("initial_depletion", initial_depletion))
    dynamics = Dynamics(
        "K",
        {"r": np.geomspace(0.005, 2, 36)},
        lambda K, r: surplus_trajectory(catch, first * K, lambda b: surplus_production(b, r, K, m)),
        lambda K, r: reference_points(r, K, m) | {"K": K, "r": r},
    )
    return fit_trajectory("Observation-error fit", dynamics, catch, indices, timing=timing)


def production_estimates(
    stock: Stock, *, m: float = 2.0, initial_depletion: float = 1.0, variants: bool = False
) -> dict[str, Estimate | Failure]:
    """Run every classical production estimator on a stock.

    For the methods that take one index, several are joined by a two-way fit to their logarithms.

    Parameters
    ----------
    m, initial_depletion
        Shape and first B/K, for the methods that have them.
    variants
        Also run the estimators of `bayesfish.classical.production_variants` that need no further data,
        at their defaults: a lag of 2 years, and M = 0.2 in Shepherd's model.

    Returns
    -------
    dict
        By the name of its function, each method's estimate or the reason that it has none.
    """
    positive("m", m)
    positive("initial_depletion", initial_depletion)
    one_index: dict[str, Callable[..., Estimate]] = {
        "equilibrium_schaefer": equilibrium_schaefer,
        "equilibrium_fox": equilibrium_fox,
        "equilibrium_pella_tomlinson": partial(equilibrium_pella_tomlinson, m=None if m in (1, 2) else m),
        "gulland_averaging": partial(gulland_averaging, m=m),
        "fox_averaging": partial(fox_averaging, m=m),
        "schnute": partial(schnute, m=m),
    }
    all_indices = {"observation_error": partial(observation_error, m=m, initial_depletion=initial_depletion)}
    if variants:
        more = production_variants
        schaefer_only = [more.walter_correction, more.chevalier_correction, more.marchesseault_saila]
        one_index |= {method.__name__: method for method in (*schaefer_only, more.cobb_douglas)}
        shaped = [more.babayan_kizner, more.lleonart_inertia, more.mohn_lag, more.walter_lag]
        one_index |= {method.__name__: partial(method, m=m) for method in shaped}
        if m != 2:
            one_index["fogarty_murawski"] = partial(more.fogarty_murawski, m=m)
        for method in (more.shepherd, more.laloe):
            all_indices[method.__name__] = partial(method, initial_depletion=initial_depletion)
    runs = {name: partial(_on_one_index, method, stock) for name, method in one_index.items()}
    runs |= {name: partial(on_stock, method, stock) for name, method in all_indices.items()}
    return {name: attempt(run) for name, run in runs.items()}


def _equilibrium(
    method: str, catch: ArrayLike, index: ArrayLike, m: float, weights: np.ndarray | None = None
) -> Estimate:
    data, m = CatchIndex.of(catch, index, consecutive=weights is not None), float(positive("m", m))
    effort = data.effort
    if weights is not None:
        effort = np.average([earlier(effort, lag) for lag in range(len(weights))], axis=0, weights=weights)
    fit = regress_years(scipy.special.boxcox(data.index, m - 1), effort)
    return labelled(method, fit, lambda c: data.equilibrium_curve(c[0], c[1], m), notes=(_EQUILIBRIUM,))


def _on_one_index(method: Callable[..., Estimate], stock: Stock) -> Estimate:
    index, used = combine_indices(stock.indices.reindex(stock.catch.index))
    estimate = method(stock.catch, index)
    if stock.indices.shape[1] == 1:
        return estimate
    # The joined index has no unit of its own, so neither has q or the effort.
    kept = [name for name in estimate.values if name not in ("q", "effort_msy")]
    return replace(
        estimate,
        values={name: estimate[name] for name in kept},
        standard_errors={name: error for name, error in estimate.standard_errors.items() if name in kept},
        notes=(*estimate.notes, f"Fitted to one index, joined from {', '.join(used)}."),
    )
