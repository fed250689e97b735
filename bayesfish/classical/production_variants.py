"""Variants of the classical production estimators, each with one assumption relaxed.

Arguments and results are those of `bayesfish.classical.production`. The regressions take the index to be a
yearly mean without error, and need long series with much contrast.
"""

from collections.abc import Callable

import numpy as np
import scipy
from numpy.typing import ArrayLike

from bayesfish.classical.arguments import finite, non_negative, positive, proportion, same_length
from bayesfish.classical.catch_index import (
    CatchIndex,
    checked_catch,
    complete_years,
    earlier,
    labelled,
    regress_growth,
    regress_years,
    whole,
)
from bayesfish.classical.estimate import Estimate
from bayesfish.classical.regression import least_squares
from bayesfish.classical.trajectory_fit import Dynamics, fit_trajectory, surplus_trajectory
from bayesfish.equations.production import reference_points, surplus_production
from bayesfish.equations.recruitment import SHEPHERD
from bayesfish.errors import EstimationError, InputError

__all__ = [
    "babayan_kizner",
    "chevalier_correction",
    "cobb_douglas",
    "fogarty_murawski",
    "laloe",
    "lleonart_inertia",
    "marchesseault_saila",
    "mohn_lag",
    "pulsed_recruitment_catch",
    "pulsed_recruitment_yield",
    "shepherd",
    "walter_correction",
    "walter_lag",
    "walter_pulsed_recruitment",
]

_RATES = np.geomspace(0.005, 2, 24)


def walter_correction(catch: ArrayLike, index: ArrayLike, *, q: float | None = None) -> Estimate:
    """Fit Schaefer's line to an index corrected towards equilibrium by its next change (Walter 1975).

    Parameters
    ----------
    q
        Catchability, if known. The correction is then sized in Walter's two stages, from a first line through
        next year's index. Otherwise its size is estimated together with the line.
    """
    method, data = "Walter's correction", CatchIndex.of(catch, index)
    following = earlier(data.index, -1)
    change = 1 - data.index / following
    if q is None:
        return _corrected_line(method, data, change)
    scaled_q = float(positive("q", q)) / data.scale
    slope = regress_years(following, data.effort).coefficients[1]
    if slope >= 0:
        raise EstimationError("next year's index does not fall as effort rises")
    fit = regress_years(data.index - slope / scaled_q * change - 1, data.effort)
    return labelled(method, fit, lambda c: data.equilibrium_curve(c[0], c[1], 2.0))


def chevalier_correction(catch: ArrayLike, index: ArrayLike) -> Estimate:
    """Fit Schaefer's line to an index corrected by its log change within the year (Chevalier 1976)."""
    data = CatchIndex.of(catch, index)
    return _corrected_line("Chevalier's correction", data, data.change_within_year())


def babayan_kizner(catch: ArrayLike, index: ArrayLike, *, m: float = 2.0) -> Estimate:
    """Regress the change of the index on production and catch (Babayan and Kizner 1987).

    The biomass at the start of a year goes as the mean of that year's index and the one before.
    """
    data, m = CatchIndex.of(catch, index), float(positive("m", m))
    start = (data.index + earlier(data.index, 1)) / 2
    crowded = start * scipy.special.boxcox(start, m - 1)
    fit = regress_years(earlier(start, -1) - start, start, crowded, data.catch, intercept=False)
    return labelled("Babayan-Kizner", fit, lambda c: data.curve(c[0], -c[1], -c[2], m))


def lleonart_inertia(catch: ArrayLike, index: ArrayLike, *, m: float = 2.0) -> Estimate:
    """Fit an index that keeps the share ``inertia`` of last year's value (Lleonart, Salat and Roel 1984).

    The rest is the equilibrium index at this year's effort.
    """
    data, m = CatchIndex.of(catch, index), float(positive("m", m))
    u, before, effort = complete_years(data.index, earlier(data.index, 1), data.effort, parameters=3)
    unit = data.catch.max()

    def residuals(c: np.ndarray) -> np.ndarray:
        line = c[0] + c[1] * effort / unit
        # Past the effort that empties the stock, the curve carries on below zero as Schaefer's line does.
        power = 1 + (m - 1) * line
        settled = np.exp(line) if m == 1 else np.sign(power) * np.abs(power) ** (1 / (m - 1))
        return u - c[2] * before - (1 - c[2]) * settled

    fit = least_squares(residuals, [0.0, 0.0, 0.5])
    if not -1e-9 < fit.coefficients[2] < 1:
        raise EstimationError(f"the inertia comes out as {fit.coefficients[2]:.2g}, outside 0 to 1")
    return labelled(
        "Lleonart's inertia", fit, lambda c: data.equilibrium_curve(c[0], c[1] / unit, m) | {"inertia": c[2]}
    )


def mohn_lag(catch: ArrayLike, index: ArrayLike, *, lag: int = 2, m: float = 2.0) -> Estimate:
    """Schnute's regression, with growth slowed by the biomass of `lag` years before (Mohn 1980)."""
    data, m = CatchIndex.of(catch, index), float(positive("m", m))
    fit = regress_growth(data, earlier(scipy.special.boxcox(data.index, m - 1), whole("lag", lag)))
    return labelled(f"Mohn's lag of {lag} years", fit, lambda c: data.curve(c[0], -c[2], -c[1], m))


def walter_lag(
    catch: ArrayLike, index: ArrayLike, *, lag: int = 2, generations: int = 1, m: float = 2.0
) -> Estimate:
    """Schnute's regression, with further terms in the biomass of earlier years (Walter 1973).

    Parameters
    ----------
    lag, generations
        Years from spawning to recruitment, and how many multiples of that lag enter.
    """
    data, m = CatchIndex.of(catch, index), float(positive("m", m))
    level, lags = scipy.special.boxcox(data.index, m - 1), range(whole("generations", generations) + 1)
    fit = regress_growth(data, *(earlier(level, j * whole("lag", lag)) for j in lags))
    return labelled(f"Walter's lag of {lag} years", fit, lambda c: data.curve(c[0], -c[2:].sum(), -c[1], m))


def fogarty_murawski(catch: ArrayLike, index: ArrayLike, *, lag: int = 2, m: float = 2.0) -> Estimate:
    """Schnute's regression, with recruits from the biomass of `lag` years before (Fogarty and Murawski 1984).

    ``recruitment_rate`` is their biomass per unit of that stock and year.
    """
    return _lagged_recruits("Fogarty-Murawski", catch, index, lag, m)


def marchesseault_saila(catch: ArrayLike, index: ArrayLike, *, lag: int = 2) -> Estimate:
    """The Schaefer case of `fogarty_murawski` (Marchesseault and Saila 1976)."""
    return _lagged_recruits("Marchesseault-Saila", catch, index, lag, 2.0)


def walter_pulsed_recruitment(catch: ArrayLike, index: ArrayLike, recruit_ratio: ArrayLike) -> Estimate:
    """Schnute's regression, less a known pulse of recruits at the start of each year (Walter 1978).

    Parameters
    ----------
    recruit_ratio
        For each year, the biomass of its recruits over that of the older fish.

    Returns
    -------
    Estimate
        Reference points at the mean pulse, and ``a``, ``b`` and ``pulse`` of the model
        ``dB/(B dt) = b - a B - F``, in which ln B jumps by ``pulse`` a year.
    """
    data, pulses = CatchIndex.of(catch, index), np.log1p(non_negative("recruit_ratio", recruit_ratio))
    same_length(catch=data.catch, recruit_ratio=pulses)
    pulse = pulses.mean()
    return labelled(
        "Walter's pulsed recruitment",
        regress_growth(data, data.index - 1, known=pulses),
        lambda c: (
            data.curve(c[0] + pulse, -c[2], -c[1], 2.0) | {"a": c[1] * c[2], "b": c[0] - c[2], "pulse": pulse}
        ),
    )


def pulsed_recruitment_yield(
    f: float, *, a: float, b: float, recruit_ratio: float | Callable[[float], float]
) -> float:
    """Equilibrium yield at a fishing mortality in the model of `walter_pulsed_recruitment` (Walter 1978).

    `recruit_ratio` is a constant, or a function of biomass that does not rise.
    """
    f, a, b = float(non_negative("f", f)), float(positive("a", a)), float(finite("b", b))

    def growth(biomass: float) -> float:
        ratio = recruit_ratio(biomass) if callable(recruit_ratio) else recruit_ratio
        return b + float(np.log1p(non_negative("recruit_ratio", ratio))) - a * biomass - f

    lowest = 1e-12 / a
    if growth(lowest) <= 0:
        return 0.0
    highest = 2 * (lowest + growth(lowest) / a)
    if growth(highest) > 0:
        raise InputError("`recruit_ratio` rises with biomass. Give recruits per unit of biomass.")
    return f * scipy.optimize.brentq(growth, lowest, highest, xtol=lowest)


def pulsed_recruitment_catch(biomass: float, *, a: float, b: float, pulse: float) -> float:
    """A year's catch at Fmsy from the biomass just after recruitment, in the same model (Walter 1978)."""
    a, b = float(positive("a", a)), float(finite("b", b))
    f = float(positive("b + pulse", b + non_negative("pulse", pulse))) / 2
    return float(f / a * np.log1p(a * non_negative("biomass", biomass) * scipy.special.exprel(b - f)))


def shepherd(
    catch: ArrayLike,
    indices: ArrayLike,
    *,
    natural_mortality: float = 0.2,
    beta: float = 1.0,
    initial_depletion: float = 1.0,
) -> Estimate:
    """Observation-error fit of the production ``a B / (1 + (B/B')^beta) - M B`` (Shepherd 1982).

    ``K`` is the unfished biomass, and ``r = a - M`` is the F at which the stock collapses.

    Parameters
    ----------
    natural_mortality
        M, per year.
    beta
        Strength of compensation: gross production levels off at 1, and is domed above it.
    """
    catch = checked_catch(catch, indices=indices)
    first = float(positive("initial_depletion", initial_depletion))
    m, beta = float(positive("natural_mortality", natural_mortality)), float(positive("beta", beta))

    def production(biomass: np.ndarray, K: np.ndarray, r: np.ndarray) -> np.ndarray:
        return SHEPHERD(biomass, a=r + m, b=(r / m) ** (1 / beta) / K, c=beta) - m * biomass

    def values(K: np.ndarray, r: np.ndarray) -> dict[str, np.ndarray]:
        # Production peaks where x = 1 + (B/B')^beta solves M x^2 + a (beta - 1) x = a beta.
        half = (r + m) * (beta - 1) / (2 * m)
        x = np.sqrt(half**2 + (r + m) * beta / m) - half
        bmsy = K * ((x - 1) * m / r) ** (1 / beta)
        msy = production(bmsy, K, r)
        return {"msy": msy, "bmsy": bmsy, "fmsy": msy / bmsy, "K": K, "r": r}

    dynamics = Dynamics(
        "K",
        {"r": _RATES},
        lambda K, r: surplus_trajectory(catch, first * K, lambda biomass: production(biomass, K, r)),
        values,
    )
    return fit_trajectory(f"Shepherd's model (M = {m:g})", dynamics, catch, indices)


def laloe(
    catch: ArrayLike, indices: ArrayLike, *, unavailable: float | None = None, initial_depletion: float = 1.0
) -> Estimate:
    """Observation-error fit of Schaefer's model when the fleet cannot reach part of the stock (Laloë 1987).

    Parameters
    ----------
    unavailable
        The biomass out of reach, as a share of K. By default it is estimated. From 0.5 up, no effort brings
        the stock down to Bmsy, and ``msy`` is the yield that ever more effort approaches.
    """
    catch = checked_catch(catch, indices=indices)
    first = float(positive("initial_depletion", initial_depletion))
    if unavailable is not None and proportion("unavailable", unavailable) >= first:
        raise InputError("`unavailable` must be below `initial_depletion`, or no fish are within reach.")

    def values(K: np.ndarray, r: np.ndarray, share: float | None = unavailable) -> dict[str, np.ndarray]:
        bmsy = K * np.maximum(share or 0.0, 0.5)
        msy = surplus_production(bmsy, r, K)
        return {"msy": msy, "bmsy": bmsy, "fmsy": msy / bmsy, "K": K, "r": r, "unavailable": np.array(share)}

    dynamics = Dynamics(
        "K",
        {"r": _RATES} | ({"unavailable": np.geomspace(0.01, 0.95, 8)} if unavailable is None else {}),
        lambda K, r, *_: surplus_trajectory(catch, first * K, lambda b: surplus_production(b, r, K)),
        values,
        lambda biomass, K, r, share=unavailable: biomass - share * K,
    )
    return fit_trajectory("Laloë's model", dynamics, catch, indices)


def cobb_douglas(catch: ArrayLike, index: ArrayLike, *, total_catch: ArrayLike | None = None) -> Estimate:
    """Fit Schaefer's model with the catch ``q effort^alpha B^beta``, a year ahead (Tzou and others 1985).

    Parameters
    ----------
    catch, index
        Catch and catch per unit of effort of one fleet.
    total_catch
        Catch of all fleets, if there are others.
    """
    data = CatchIndex.of(catch, index)
    total = data.catch if total_catch is None else non_negative("total_catch", total_catch)
    same_length(catch=data.catch, total_catch=total)
    unit = total.max()
    effort = np.where(data.effort > 0, data.effort / unit, np.nan)
    now = np.array([effort * data.index, effort, total / unit])
    caught, fished, removed, next_caught, next_fished = complete_years(
        *now, earlier(now[0], -1), earlier(effort, -1), parameters=5
    )

    def biomass(c: np.ndarray, caught: np.ndarray, fished: np.ndarray) -> np.ndarray:
        return (caught / np.exp(c[2]) / fished ** c[3]) ** (1 / c[4])

    def residuals(c: np.ndarray) -> np.ndarray:
        before = biomass(c, caught, fished)
        after = before + surplus_production(before, np.exp(c[0]), np.exp(c[1])) - removed
        return c[4] * np.log(biomass(c, next_caught, next_fished) / after)

    def values(c: np.ndarray) -> dict[str, float]:
        r, K, last = np.exp(c[0]), unit * np.exp(c[1]), unit * biomass(c, now[0, -1], effort[-1])
        named = reference_points(r, K) | {"K": K, "r": r, "alpha": c[3], "beta": c[4]}
        status = {"b_over_bmsy": last / named["bmsy"], "f_over_fmsy": total[-1] / last / named["fmsy"]}
        return named | (status if np.isfinite(last) else {})

    u = caught / fished
    q = 0.5 * min(u / np.maximum(removed, 1e-9))
    fit = least_squares(residuals, [np.log(0.3), np.log(u.max() / q), np.log(q), 1, 1])
    if min(fit.coefficients[3:]) <= 0:
        raise EstimationError("the fitted catch does not rise with both effort and biomass")
    if not (_RATES[0] < np.exp(fit.coefficients[0]) < _RATES[-1] and fit.standard_errors[:2].max() < 10):
        raise EstimationError("the data do not bound r and K")
    return labelled("Cobb-Douglas catch", fit, values)


def _corrected_line(method: str, data: CatchIndex, change: np.ndarray) -> Estimate:
    fit = regress_years(data.index - 1, data.effort, change)
    if fit.coefficients[2] >= 0:
        raise EstimationError("the correction comes out with the wrong sign, so r is not positive")
    return labelled(method, fit, lambda c: data.equilibrium_curve(c[0], c[1], 2.0))


def _lagged_recruits(method: str, catch: ArrayLike, index: ArrayLike, lag: int, m: float) -> Estimate:
    data, m = CatchIndex.of(catch, index), float(positive("m", m))
    parents = earlier(data.index, whole("lag", lag)) / data.index
    fit = regress_growth(data, scipy.special.boxcox(data.index, m - 1), parents)
    if fit.coefficients[3] < 0:
        raise EstimationError(f"the stock of {lag} years before gives a negative recruitment")
    return labelled(
        f"{method}, lag of {lag} years",
        fit,
        lambda c: data.curve(c[0] + c[3], -c[2], -c[1], m) | {"recruitment_rate": c[3]},
    )
