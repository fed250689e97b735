"""Natural mortality that changes with age.

Each result has a table of `m`, per year, by age. Methods that read numbers at age assume an unfished stock
with steady recruitment.
"""

from collections.abc import Callable, Iterable
from itertools import product

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from bayesfish.classical.arguments import finite, non_negative, positive, same_length
from bayesfish.classical.estimate import Estimate
from bayesfish.classical.regression import Regression, least_squares, regress
from bayesfish.errors import EstimationError, InputError

__all__ = [
    "blinov",
    "borisov",
    "borisov_from_means",
    "gulin_rudenko",
    "neighbouring_ages",
    "parabola",
    "power_curve",
    "power_curve_floor",
    "sokolovsky",
    "tretyak",
]


def neighbouring_ages(ages: ArrayLike, numbers: ArrayLike) -> Estimate:
    """Take M from the log ratio of the numbers at neighbouring ages, and place it midway between them.

    These are the points that the curves of this module are fitted to. `m` is the mean over all the ages.
    """
    ages, numbers = _checked(non_negative("ages", ages), "numbers", positive("numbers", numbers))
    if len(ages) < 2 or (np.diff(ages) <= 0).any():
        raise InputError("`ages` must hold two or more ages, each above the one before.")
    if numbers[-1] >= numbers[0]:
        raise EstimationError("numbers do not fall with age in these data")
    m = -np.diff(np.log(numbers)) / np.diff(ages)
    table = pd.DataFrame({"m": m}, pd.Index((ages[1:] + ages[:-1]) / 2, name="age"))
    notes = ("Numbers rise between some ages, where M comes out negative.",) if (m < 0).any() else ()
    mean = float(np.average(m, weights=np.diff(ages)))
    return Estimate("Neighbouring ages", {"m": mean}, table=table, notes=notes)


def sokolovsky(ages: ArrayLike, numbers: ArrayLike) -> Estimate:
    """Fit ``numbers = scale age^-n`` to young fish, so that ``M = n / age`` (Sokolovsky 1973)."""
    ages, numbers = _checked(positive("ages", ages), "numbers", positive("numbers", numbers))
    fit = regress(np.log(numbers), -np.log(ages))
    return _curve("Sokolovsky", fit, ["log_scale", "n"], ages, fit.coefficients[1] / ages)


def gulin_rudenko(ages: ArrayLike, numbers: ArrayLike) -> Estimate:
    """Fit ``N = N0 exp(-lambda1 age^alpha1 - lambda2 age^alpha2)`` (Gulin and Rudenko 1973).

    With ``alpha1 < 1 < alpha2``, the first term is the falling mortality of the young and the second the
    rising mortality of the old. Least squares on log numbers; it needs five ages that span both limbs.
    """
    ages, numbers = _checked(non_negative("ages", ages), "numbers", positive("numbers", numbers))

    def residuals(p: np.ndarray) -> np.ndarray:
        return p[0] - p[1] * ages ** p[2] - p[3] * ages ** p[4] - np.log(numbers)

    def start(young: float, old: float) -> list[float]:
        level, first, second = regress(np.log(numbers), -(ages**young), -(ages**old)).coefficients
        return [level, first, young, second, old]

    starts = [start(*powers) for powers in product(np.linspace(0.1, 0.9, 5), (1.5, 2, 3, 4, 6, 8))]
    fit = _best_fit(residuals, starts)
    _, lambda1, alpha1, lambda2, alpha2 = fit.coefficients
    if not (lambda1 > 0 and lambda2 > 0 and 0 < alpha1 < 1 < alpha2):
        raise EstimationError("the numbers do not show mortality that first falls with age and then rises")
    shown = ages[ages > 0]
    m = lambda1 * alpha1 * shown ** (alpha1 - 1) + lambda2 * alpha2 * shown ** (alpha2 - 1)
    return _curve("Gulin-Rudenko", fit, ["log_n0", "lambda1", "alpha1", "lambda2", "alpha2"], shown, m)


def blinov(ages: ArrayLike, m: ArrayLike) -> Estimate:
    """Fit the yearly survival ``exp(-m) = a (exp(-b age) - exp(-c age))``, with b < c (Blinov 1977).

    Least squares on survival; it needs three ages that span both limbs.
    """
    ages, m = _checked(positive("ages", ages), "m", positive("m", m))

    def survival(p: np.ndarray) -> np.ndarray:
        return p[0] * (np.exp(-p[1] * ages) - np.exp(-p[2] * ages))

    def start(slow: float, fast: float) -> list[float]:
        shape = survival(np.array([1, slow, fast]))
        return [shape @ np.exp(-m) / (shape @ shape), slow, fast]

    slow_rates = np.geomspace(0.05, 3, 6) / ages.max()
    starts = [start(slow, slow * ratio) for slow, ratio in product(slow_rates, np.geomspace(1.5, 200, 8))]
    fit = _best_fit(lambda p: survival(p) - np.exp(-m), starts)
    a, b, c = fit.coefficients
    if not (a > 0 and 0 < b < c and c * ages.min() < 15):
        raise EstimationError("the values do not show mortality that first falls with age and then rises")
    return _curve("Blinov", fit, ["a", "b", "c"], ages, -np.log(survival(fit.coefficients)))


def tretyak(
    ages: ArrayLike, m: ArrayLike, *, maturity_age: float, max_age: float, spans: ArrayLike = 0.0
) -> Estimate:
    """Fit ``M = b - a (age + (max_age - maturity_age) ln(max_age - age))`` (Tretyak 1983).

    M is least at `maturity_age` and grows without limit towards `max_age`. Two values fix the curve.

    Parameters
    ----------
    ages, m
        M at each age, or its mean over a span of ages with that middle.
    maturity_age, max_age
        In years.
    spans
        Width of each span, in years.
    """
    ages, m = _checked(non_negative("ages", ages), "m", finite("m", m))
    spans = non_negative("spans", spans)
    same_length(ages=ages, spans=spans if spans.ndim else ages)
    left = positive("max_age", max_age) - ages
    if (left <= spans / 2).any() or positive("maturity_age", maturity_age) >= max_age:
        raise InputError("`max_age` must be above `maturity_age` and above every age of the data.")
    half = np.maximum(spans / 2, 1e-5)
    mean_log = ((left + half) * np.log(left + half) - (left - half) * np.log(left - half)) / (2 * half) - 1
    fit = regress(m, -ages - (max_age - maturity_age) * mean_log)
    b, a = fit.coefficients
    if a <= 0:
        raise EstimationError("M does not rise away from the age of maturity in these data")

    def curve(ages: np.ndarray | float) -> np.ndarray:
        return b - a * (ages + (max_age - maturity_age) * np.log(max_age - ages))

    _require_positive(curve(maturity_age))
    return _curve("Tretyak", fit, ["b", "a"], ages, curve(ages))


def parabola(ages: ArrayLike, m: ArrayLike, *, maturity_age: float) -> Estimate:
    """Fit ``M = a (age^2 - 2 maturity_age age) + c``, which is least at maturity (Bulgakova, Efimov 1982)."""
    ages, m = _checked(non_negative("ages", ages), "m", finite("m", m))
    shape = ages**2 - 2 * positive("maturity_age", maturity_age) * ages
    fit = regress(m, shape)
    c, a = fit.coefficients
    if a <= 0:
        raise EstimationError("M does not rise away from the age of maturity in these data")
    _require_positive(c - a * maturity_age**2)
    return _curve("Parabola", fit, ["c", "a"], ages, c + a * shape)


def power_curve_floor(*, young: float, middle: float, old: float) -> Estimate:
    """Find the `floor` of `power_curve` from M at three ages, the middle one the others' geometric mean."""
    young, middle, old = (
        finite("young", young).item(),
        finite("middle", middle).item(),
        finite("old", old).item(),
    )
    if not young < middle < (young + old) / 2:
        raise EstimationError("M must rise ever faster over the three ages")
    floor = (young * old - middle**2) / (young + old - 2 * middle)
    if floor < 0:
        raise EstimationError("the three values give a negative floor")
    return Estimate("Floor of the power curve", {"floor": floor})


def power_curve(ages: ArrayLike, m: ArrayLike, *, floor: float) -> Estimate:
    """Fit ``M = floor + scale age^power`` to adults by regression on logs (Bulgakova and Efimov 1982).

    The result is very sensitive to the values of M that are close to `floor`.
    """
    ages, m = _checked(positive("ages", ages), "m", finite("m", m))
    if non_negative("floor", floor) >= m.min():
        raise InputError(f"`floor` must be below the lowest M, which is {m.min():g}.")
    fit = regress(np.log(m - floor), np.log(ages))
    scale, power = float(np.exp(fit.coefficients[0])), float(fit.coefficients[1])
    if power <= 0:
        raise EstimationError("M does not rise with age in these data")
    errors = {"scale": scale * float(fit.standard_errors[0]), "power": float(fit.standard_errors[1])}
    values = {"floor": float(floor), "scale": scale, "power": power}
    return Estimate("Power curve", values, errors, _table(ages, floor + scale * ages**power))


def borisov(ages: ArrayLike, condition: ArrayLike) -> Estimate:
    """Take the yearly natural loss as the share of exhausted fish (Borisov 1974).

    `condition` is each fish's ratio of dry matter to water. A fish is exhausted below the `limit`: the lower
    95% confidence limit of the mean at the age in best condition. The method holds from that age on.

    Returns
    -------
    Estimate
        `limit`. The table has `loss` and `m`, which is infinite where every fish is exhausted.
    """
    ages, condition = _checked(non_negative("ages", ages), "condition", positive("condition", condition))
    groups = pd.Series(condition).groupby(ages)
    limit, best_age = _exhaustion_limit(groups.mean(), groups.std(), groups.size())
    return _borisov(limit, pd.Series(condition < limit).groupby(ages).mean().loc[best_age:])


def borisov_from_means(
    ages: ArrayLike, means: ArrayLike, sds: ArrayLike, sample_sizes: ArrayLike
) -> Estimate:
    """Apply `borisov` to the mean and sd of condition at each age, taking condition to be normal."""
    series = {"means": means, "sds": sds, "sample_sizes": sample_sizes}
    checked = {name: positive(name, values) for name, values in series.items()}
    ages = non_negative("ages", ages)
    same_length(ages=ages, **checked)
    if len(np.unique(ages)) < len(ages):
        raise InputError("`ages` holds an age twice. For single fish use `borisov`.")
    table = pd.DataFrame(checked, ages).sort_index()
    limit, best_age = _exhaustion_limit(table["means"], table["sds"], table["sample_sizes"])
    return _borisov(limit, scipy.special.ndtr((limit - table["means"]) / table["sds"]).loc[best_age:])


def _exhaustion_limit(means: pd.Series, sds: pd.Series, sizes: pd.Series) -> tuple[float, float]:
    best = means.idxmax()
    if sizes[best] < 2:
        raise EstimationError(f"age {best:g} is in the best condition, and one fish gives it no limit")
    margin = scipy.special.stdtrit(sizes[best] - 1, 0.975) * sds[best] / np.sqrt(sizes[best])
    return float(means[best] - margin), best


def _borisov(limit: float, loss: pd.Series) -> Estimate:
    with np.errstate(divide="ignore"):
        table = pd.DataFrame({"loss": loss, "m": -np.log1p(-loss)}).rename_axis("age")
    return Estimate("Borisov", {"limit": limit}, table=table)


def _checked(ages: np.ndarray, name: str, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    same_length(ages=ages, **{name: values})
    return ages, values


def _best_fit(residuals: Callable[[np.ndarray], np.ndarray], starts: Iterable[list[float]]) -> Regression:
    return least_squares(residuals, min(starts, key=lambda p: np.sum(residuals(np.array(p)) ** 2)))


def _require_positive(m: np.ndarray) -> None:
    if not np.all(m > 0):
        raise EstimationError("the fitted curve takes M to zero or below")


def _table(ages: np.ndarray, m: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame({"m": m}, pd.Index(ages, name="age")).groupby("age").first()


def _curve(method: str, fit: Regression, names: list[str], ages: np.ndarray, m: np.ndarray) -> Estimate:
    _require_positive(m)
    values = dict(zip(names, map(float, fit.coefficients), strict=True))
    errors = dict(zip(names, map(float, fit.standard_errors), strict=True))
    return Estimate(method, values, errors if np.isfinite(fit.residual_sd) else {}, _table(ages, m))
