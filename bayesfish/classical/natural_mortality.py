"""Natural mortality M, per year, taken as the same at all fished ages.

The first methods split Z by its change with effort. The rest are empirical relations across stocks, which
can be wrong by a factor of two for any one of them.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish.classical.arguments import finite, non_negative, positive, proportion, same_length
from bayesfish.classical.estimate import Estimate
from bayesfish.classical.regression import Regression, least_squares, regress
from bayesfish.equations.baranov import baranov_catch
from bayesfish.errors import EstimationError, InputError

__all__ = [
    "alverson_carney",
    "beverton_holt_iteration",
    "dorovskikh",
    "gunderson",
    "hamel_cope",
    "lorenzen",
    "pauly",
    "pool_estimators",
    "rikhter_efanov",
    "silliman",
    "then_growth",
    "then_max_age",
    "z_on_effort",
]


def z_on_effort(z: ArrayLike, effort: ArrayLike) -> Estimate:
    """Regress Z on effort, ``z = m + q effort``, giving `m` and `q` (Beverton and Holt 1957).

    Assumes constant catchability, and needs a wide range of effort.
    """
    z, effort = finite("z", z), non_negative("effort", effort)
    same_length(z=z, effort=effort)
    return _m_and_q("Z on effort", regress(z, effort))


def silliman(z: ArrayLike, effort: ArrayLike) -> Estimate:
    """Solve for `m` and `q` from two periods, each with a steady Z and effort (Silliman 1943†)."""
    if np.size(z) != 2:
        raise InputError("Silliman's method takes exactly two periods. For more, use `z_on_effort`.")
    return Estimate("Silliman", z_on_effort(z, effort).values)


def beverton_holt_iteration(log_ratios: ArrayLike, effort: ArrayLike) -> Estimate:
    """Repeat `z_on_effort`, correcting Z for CPUE being a mean over the year (Beverton and Holt 1957).

    Parameters
    ----------
    log_ratios
        For each year, the log of a cohort's CPUE over its CPUE a year later.
    effort
        Effort of those years, and of the year after the last.

    Returns
    -------
    Estimate
        `m` and `q`, with the standard errors of the last regression.
    """
    log_ratios, effort = _ratios_and_effort(log_ratios, effort)
    fit = regress(log_ratios, effort[:-1])
    for _ in range(500):
        before = fit.coefficients[0] + fit.coefficients[1] * effort
        with np.errstate(all="ignore"):
            corrected = log_ratios + before[:-1] - _expected_log_ratios(before)
        if not np.isfinite(corrected).all():
            break
        fit = regress(corrected, effort[:-1])
        if np.allclose(fit.coefficients[0] + fit.coefficients[1] * effort, before, rtol=0, atol=1e-11):
            return _m_and_q("Beverton-Holt iteration", fit)
    raise EstimationError("the iteration does not settle; `dorovskikh` fits the same equation directly")


def dorovskikh(log_ratios: ArrayLike, effort: ArrayLike) -> Estimate:
    """Fit the equation of `beverton_holt_iteration`, on the same data, by least squares (Dorovskikh 1981)."""
    log_ratios, effort = _ratios_and_effort(log_ratios, effort)
    regress(log_ratios, effort[:-1])  # Refuses effort without contrast.
    half = max(log_ratios.mean(), 0.1) / 2
    start = [half, half / effort.mean()]
    fit = least_squares(lambda p: _expected_log_ratios(p[0] + p[1] * effort) - log_ratios, start)
    return _m_and_q("Dorovskikh", fit)


def alverson_carney(*, k: float, max_age: float, peak_share: float = 0.38) -> Estimate:
    """M at which an unfished cohort's biomass peaks at `peak_share` of `max_age` (Alverson and Carney 1975†).

    Assumes isometric von Bertalanffy growth with t0 = 0. The share is 0.38 for the oldest age that makes up
    0.5% of the catch, and 0.25 for the oldest fish of an unfished stock.
    """
    peak_age = positive("max_age", max_age) * positive("peak_share", proportion("peak_share", peak_share))
    return _empirical("Alverson-Carney", 3 * positive("k", k) / np.expm1(k * peak_age))


def rikhter_efanov(*, maturity_age: float) -> Estimate:
    """M from the age by which most fish, 70% by Efanov's account, are mature (Rikhter and Efanov 1976†)."""
    return _empirical("Rikhter-Efanov", 1.521 / positive("maturity_age", maturity_age) ** 0.72 - 0.155)


def pauly(*, linf: float, k: float, temperature: float) -> Estimate:
    """M from growth, with `linf` in cm, and the mean water temperature in degrees Celsius (Pauly 1980†)."""
    if finite("temperature", temperature) <= 0:
        raise EstimationError("Pauly's formula is not defined at or below 0 degrees Celsius")
    if temperature > 45:
        raise InputError(f"`temperature` is {temperature:g}. Give it in degrees Celsius.")
    m = 10**-0.0066 * positive("linf", linf) ** -0.279 * positive("k", k) ** 0.6543 * temperature**0.4634
    return _empirical("Pauly", m)


def gunderson(*, gonad_index: float) -> Estimate:
    """M from a ripe female's gonad weight, as a share of her gutted weight (Gunderson 1980†)."""
    return _empirical("Gunderson", 4.64 * proportion("gonad_index", gonad_index) - 0.37)


def then_max_age(*, max_age: float) -> Estimate:
    """M from the oldest age seen (Then and others 2015)."""
    return _empirical("Then, maximum age", 4.899 * positive("max_age", max_age) ** -0.916)


def then_growth(*, linf: float, k: float) -> Estimate:
    """M from growth, with `linf` in cm (Then and others 2015)."""
    return _empirical("Then, growth", 4.118 * positive("k", k) ** 0.73 * positive("linf", linf) ** -0.33)


def hamel_cope(*, max_age: float) -> Estimate:
    """M from the oldest age seen: the median of a lognormal with log sd 0.31 (Hamel and Cope 2022)."""
    return _empirical("Hamel-Cope", 5.4 / positive("max_age", max_age))


def lorenzen(*, weights: ArrayLike) -> Estimate:
    """M from body weight in grams (Lorenzen 1996).

    Returns
    -------
    Estimate
        `m`, the mean over the weights. The table has M at each, which gives M at age from weight at age.
    """
    weights = np.ravel(positive("weights", weights))
    table = pd.DataFrame({"m": 3.0 * weights**-0.288}, pd.Index(weights, name="weight"))
    return Estimate("Lorenzen", {"m": float(table["m"].mean())}, table=table)


# Each estimator's arguments, the evidence that it chiefly rests on, and its error on the log scale.
_POOLED: tuple[tuple[Callable[..., Estimate], tuple[str, ...], str, float], ...] = (
    (hamel_cope, ("max_age",), "longevity", 0.31),
    (then_max_age, ("max_age",), "longevity", 0.45),
    (alverson_carney, ("k", "max_age"), "longevity", 0.6),
    (then_growth, ("linf", "k"), "growth", 0.6),
    (pauly, ("linf", "k", "temperature"), "growth", 0.6),
    (rikhter_efanov, ("maturity_age",), "maturity", 0.8),
    (gunderson, ("gonad_index",), "gonads", 0.8),
    (lorenzen, ("weights",), "size", 0.8),
)


def pool_estimators(
    *,
    max_age: float | None = None,
    linf: float | None = None,
    k: float | None = None,
    temperature: float | None = None,
    maturity_age: float | None = None,
    gonad_index: float | None = None,
    weight: float | None = None,
) -> Estimate:
    """Run every empirical estimator that the given traits allow, and pool them into one lognormal.

    The estimators share their inputs and the stocks that they were fitted to. So they are mixed, not
    multiplied: the pool is never narrower than its best member, and widens where they disagree. Weights are
    inverse variances, divided among the estimators that rest on the same evidence.

    Parameters
    ----------
    max_age, maturity_age
        In years.
    linf, k
        Von Bertalanffy growth, with `linf` in cm.
    temperature
        Mean water temperature, in degrees Celsius.
    gonad_index
        As for `gunderson`.
    weight
        Typical weight of a fished individual, in grams.

    Returns
    -------
    Estimate
        The median `m` and its `log_sd`. The table has a row per estimator.
    """
    traits = {"max_age": max_age, "linf": linf, "k": k, "temperature": temperature}
    traits |= {"maturity_age": maturity_age, "gonad_index": gonad_index, "weights": weight}
    given = {name: value for name, value in traits.items() if value is not None}
    rows, notes, unused = [], [], set(given)
    for estimator, arguments, evidence, log_sd in _POOLED:
        if set(arguments) <= set(given):
            unused -= set(arguments)
            try:
                estimate = estimator(**{name: given[name] for name in arguments})
                rows.append((estimate.method, evidence, estimate["m"], log_sd))
            except EstimationError as error:
                notes.append(f"An estimator is left out: {error}.")
    if not rows:
        wanted = "Give `max_age`; or `linf` and `k`; or `maturity_age`, `gonad_index` or `weight`."
        raise InputError(" ".join(["No estimator of M can run.", *notes, wanted]))
    notes += [
        f"`{name}` is not used: the estimators that take it need more traits." for name in sorted(unused)
    ]
    table = pd.DataFrame(rows, columns=["estimator", "evidence", "m", "log_sd"]).set_index("estimator")
    weights = table["log_sd"] ** -2 / table.groupby("evidence")["m"].transform("size")
    table["weight"] = weights / weights.sum()
    centre = table["weight"] @ np.log(table["m"])
    variance = table["weight"] @ (table["log_sd"] ** 2 + (np.log(table["m"]) - centre) ** 2)
    values = {"m": float(np.exp(centre)), "log_sd": float(np.sqrt(variance))}
    return Estimate("Pool of empirical estimators", values, table=table, notes=tuple(notes))


def _ratios_and_effort(log_ratios: ArrayLike, effort: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    log_ratios, effort = finite("log_ratios", log_ratios), non_negative("effort", effort)
    if log_ratios.ndim != 1 or effort.shape != (log_ratios.size + 1,):
        raise InputError(
            f"`effort` must be a series one longer than `log_ratios`, as each ratio spans two years; "
            f"they have {effort.size} and {log_ratios.size} values."
        )
    return log_ratios, effort


def _expected_log_ratios(z: np.ndarray) -> np.ndarray:
    mean_alive = baranov_catch(1, 1, z - 1)  # The catch per unit of F is the mean number over the year.
    return z[:-1] - np.diff(np.log(mean_alive))


def _m_and_q(method: str, fit: Regression) -> Estimate:
    m, q = map(float, fit.coefficients)
    if q <= 0:
        raise EstimationError("Z does not rise with effort in these data")
    if m <= 0:
        raise EstimationError(f"the fit gives an M of {m:.3g}, which is not positive")
    errors = dict(zip(("m", "q"), map(float, fit.standard_errors), strict=True))
    return Estimate(method, {"m": m, "q": q}, errors if np.isfinite(fit.residual_sd) else {})


def _empirical(method: str, m: np.ndarray) -> Estimate:
    if np.ndim(m):
        raise InputError(f"The formula of {method} takes single numbers, not series.")
    if m <= 0:
        raise EstimationError(f"the formula of {method} gives no positive M for this input")
    return Estimate(method, {"m": float(m)})
