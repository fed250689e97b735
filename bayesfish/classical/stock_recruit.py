"""Point estimates of stock-recruitment curves, from pairs of spawners and the recruits that they produced.

Pairs are used as given: no lag is applied. A curve fitted on the log scale is the median of recruitment.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish.classical.arguments import non_negative, positive, proportion, same_length
from bayesfish.classical.estimate import Estimate
from bayesfish.classical.regression import Regression, least_squares, regress
from bayesfish.equations.recruitment import RecruitmentCurve, find_curve
from bayesfish.errors import EstimationError, InputError

__all__ = [
    "beverton_holt_regression",
    "curve_least_squares",
    "curve_points",
    "maksimenkov",
    "ricker_regression",
    "sea_catch_correction",
]

# A parameter this uncertain on the log scale has run off along a ridge.
_MAX_LOG_ERROR = 30.0


def ricker_regression(spawners: ArrayLike, recruits: ArrayLike) -> Estimate:
    """Fit ``R = a S exp(-b S)`` by regressing ln(R/S) on S (Ricker 1954).

    Errors are lognormal and independent, and spawners are known exactly.

    Returns
    -------
    Estimate
        `a` (recruits per spawner), `b` (per spawner) and `recruit_sd`, the sd of the log residuals.
    """
    s, r = _pairs(spawners, recruits)
    fit = regress(np.log(r / s), -s)
    if fit.coefficients[1] * np.ptp(s) <= 1e-12:
        raise EstimationError("recruits per spawner do not fall as spawners rise, so b is not positive")
    estimate = _estimate("Ricker, linearised", fit, {"a": lambda x: np.exp(x[0]), "b": lambda x: x[1]})
    return replace(estimate, values={**estimate.values, "recruit_sd": fit.residual_sd})


def beverton_holt_regression(spawners: ArrayLike, recruits: ArrayLike) -> Estimate:
    """Fit ``R = a S / (1 + b S)`` by regressing S/R on S (Beverton and Holt 1957, Paulik 1973).

    Weak year classes dominate this regression, so prefer `curve_least_squares`.

    Returns
    -------
    Estimate
        `a` (recruits per spawner) and `b` (per spawner).
    """
    s, r = _pairs(spawners, recruits)
    fit = regress(s / r, s)
    if fit.coefficients[1] * np.ptp(s) <= 1e-12 * np.mean(s / r):
        raise EstimationError("recruits per spawner do not fall as spawners rise, so b is not positive")
    if fit.coefficients[0] <= 1e-12 * np.mean(s / r):
        raise EstimationError(
            "recruitment does not rise with spawners, so the regression gives no positive a"
        )
    return _estimate("Beverton-Holt, linearised", fit, {"a": lambda x: 1 / x[0], "b": lambda x: x[1] / x[0]})


def maksimenkov(spawners: ArrayLike, recruits: ArrayLike, food: ArrayLike) -> Estimate:
    """Fit ``R = a S exp(-b S / food)``, where larvae compete for food (Maksimenkov).

    `food` is an index of the larvae's prey in each brood year. Returns what `ricker_regression` does.
    """
    s, r = _pairs(spawners, recruits)
    prey = positive("food", food)
    same_length(spawners=s, food=prey)
    return replace(ricker_regression(s / prey, r / prey), method="Maksimenkov")


def curve_least_squares(
    spawners: ArrayLike,
    recruits: ArrayLike,
    curve: str | RecruitmentCurve,
    *,
    start: Mapping[str, float] | None = None,
) -> Estimate:
    """Fit any curve by least squares on ln R, which is maximum likelihood under lognormal errors.

    Parameters
    ----------
    spawners, recruits
        The pairs.
    curve
        The name of a built-in curve, or a curve of your own.
    start
        A starting value for each parameter, whose sign the estimate keeps. Needed only for your own curve.

    Returns
    -------
    Estimate
        The parameters of the curve, and `recruit_sd`, the sd of the log residuals.
    """
    shape = find_curve(curve)
    s, r = _pairs(spawners, recruits, len(shape.parameters))
    first = _best_on_grid(shape, s, r) if start is None else start
    shape(s, **first)  # Refuses missing and unknown names.
    origin = np.array([first[name] for name in shape.parameters], dtype=float)
    positive("the size of each starting value", np.abs(origin))

    def residuals(steps: np.ndarray) -> np.ndarray:
        return np.log(r / shape(s, **dict(zip(shape.parameters, origin * np.exp(steps), strict=True))))

    fit = least_squares(residuals, np.zeros_like(origin))
    # Judged at a residual sd of 1, so that a perfect fit does not hide a parameter that is free.
    sensitivity = np.column_stack(
        [(residuals(fit.coefficients + h) - fit.residuals) / 1e-6 for h in 1e-6 * np.eye(len(origin))]
    )
    if not np.isfinite(sensitivity).all() or np.linalg.svd(sensitivity)[1][-1] < 1 / _MAX_LOG_ERROR:
        raise EstimationError(f"the data do not fix every parameter of the {shape.name} curve")
    values = origin * np.exp(fit.coefficients)
    return Estimate(
        f"{shape.name} curve, least squares on ln R",
        {**dict(zip(shape.parameters, values.tolist(), strict=True)), "recruit_sd": fit.residual_sd},
        dict(zip(shape.parameters, (np.abs(values) * fit.standard_errors).tolist(), strict=True)),
    )


def curve_points(
    curve: str | RecruitmentCurve,
    parameters: Estimate | Mapping[str, float],
    *,
    spawners_per_recruit: float = 1.0,
) -> Estimate:
    """Find the peak, replacement and maximum-surplus points of a curve (Andreev 1969).

    Parameters
    ----------
    curve
        The name of a built-in curve, or a curve of your own.
    parameters
        Its parameters, or the estimate that holds them.
    spawners_per_recruit
        Without fishing. It is 1 where recruits are the adults that return to spawn once.

    Returns
    -------
    Estimate
        `peak_spawners` and `peak_recruits`, if the curve turns down; `replacement`; and the maximum surplus
        `msy`, in the unit of spawners, with the spawners `smsy` and the harvest rate `umsy` that give it.
    """
    shape = find_curve(curve)
    known = parameters.values if isinstance(parameters, Estimate) else parameters
    per_recruit = positive("spawners_per_recruit", spawners_per_recruit)
    points = shape.points(per_recruit, **{name: known[name] for name in shape.parameters if name in known})
    if not points["replacement"] > 0:
        raise EstimationError("the stock does not replace itself at any size, so it has no surplus")
    if np.isinf(points["replacement"]):
        raise EstimationError("the curve never falls to the replacement line, so the surplus has no maximum")
    values = {name: float(value) for name, value in points.items() if np.isfinite(value)}
    notes = () if "peak_spawners" in values else ("The curve never turns down, so it has no peak.",)
    return Estimate(f"Points of the {shape.name} curve", values, notes=notes)


def sea_catch_correction(
    spawners: ArrayLike,
    returns: ArrayLike,
    sea_catch: ArrayLike,
    *,
    shares: ArrayLike,
    time_left: ArrayLike,
) -> Estimate:
    """Refit Ricker's curve without the fish caught at sea that would have died anyway (Andreev 1969).

    Natural mortality is ``b S`` over the life of a brood and even in time, with b from the first fit.

    Parameters
    ----------
    spawners, returns, sea_catch
        By brood year, in one unit. Returns include the catch at sea.
    shares
        Shares of the sea catch, by the time that its fish still had to live. They add up to 1.
    time_left
        For each share, the time from capture to the return, as a fraction of the life cycle.

    Returns
    -------
    Estimate
        What `ricker_regression` gives for the corrected returns, which are in the table.
    """
    s, r = _pairs(spawners, returns)
    caught = non_negative("sea_catch", sea_catch)
    parts, left = np.atleast_1d(proportion("shares", shares), proportion("time_left", time_left))
    same_length(spawners=s, sea_catch=caught)
    same_length(shares=parts, time_left=left)
    if not np.isclose(parts.sum(), 1):
        raise InputError(f"`shares` must add up to 1, but add up to {parts.sum():g}.")
    if (caught > r).any():
        place = np.argmax(caught > r) + 1
        raise InputError(f"`sea_catch` exceeds `returns` at position {place}. Returns must include it.")
    survival = np.exp(-ricker_regression(s, r)["b"] * np.outer(s, left)) @ parts
    corrected = r - caught * (1 - survival)
    table = pd.DataFrame({"spawners": s, "returns": r, "corrected_returns": corrected})
    return replace(ricker_regression(s, corrected), method="Ricker, corrected for the sea catch", table=table)


def _pairs(spawners: ArrayLike, recruits: ArrayLike, parameters: int = 2) -> tuple[np.ndarray, np.ndarray]:
    s, r = positive("spawners", spawners), positive("recruits", recruits)
    same_length(spawners=s, recruits=r)
    if len(s) <= parameters:
        raise EstimationError(f"the curve needs at least {parameters + 1} pairs and has {len(s)}")
    return s, r


def _estimate(
    method: str, fit: Regression, quantities: Mapping[str, Callable[[np.ndarray], float]]
) -> Estimate:
    values = {name: float(function(fit.coefficients)) for name, function in quantities.items()}
    return Estimate(method, values, {name: fit.standard_error_of(f) for name, f in quantities.items()})


def _best_on_grid(curve: RecruitmentCurve, spawners: np.ndarray, recruits: np.ndarray) -> dict[str, float]:
    """Search widely for a start, because the sum of squares can have several minima."""
    if curve.spawner_powers is None:
        raise InputError(f"The {curve.name} curve needs `start`: a value for {', '.join(curve.parameters)}.")
    multiplier, *names = curve.parameters
    typical = np.exp(np.log(spawners).mean())
    steps = np.linspace(-1, 1, round(2000 ** (1 / max(len(names), 1))))
    axes = [typical**power * np.exp(steps * (6 if power else 2)) for power in curve.spawner_powers]
    grid = {name: axis.reshape(-1, 1) for name, axis in zip(names, np.meshgrid(*axes), strict=True)}
    with np.errstate(all="ignore"):
        gaps = np.atleast_2d(np.log(recruits / curve(spawners, **{multiplier: 1.0}, **grid)))
        best = np.argmin(np.nan_to_num(gaps.var(axis=1), nan=np.inf))
    return {multiplier: np.exp(gaps[best].mean()), **{name: axis[best, 0] for name, axis in grid.items()}}
