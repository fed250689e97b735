"""Growth curves from sizes at age. Ages are in years, `k` is per year, and sizes keep their unit."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from bayesfish.classical.arguments import finite, non_negative, positive, same_length
from bayesfish.classical.estimate import Estimate
from bayesfish.classical.regression import Regression, least_squares, regress
from bayesfish.equations.growth import generalised_von_bertalanffy, gompertz, von_bertalanffy
from bayesfish.errors import EstimationError, InputError

__all__ = [
    "barybina",
    "fit_generalised",
    "fit_gompertz",
    "fit_von_bertalanffy",
    "fit_von_bertalanffy_weight",
    "ford_walford",
    "hohendorf",
    "hohendorf_weight",
    "parker_larkin",
    "parker_larkin_parabola",
]

_NO_ASYMPTOTE = "growth does not slow with age in these data, so they do not fix an asymptote"
_POWERS = (0.05, 20.0)


def ford_walford(ages: ArrayLike, lengths: ArrayLike) -> Estimate:
    """Regress each mean length on that of the age before (Ford 1933, Walford 1946†).

    Fish of one age are averaged. Ages must be evenly spaced, though some may be absent. `t0` is the mean of
    the values that the earlier age of each pair implies.

    Returns
    -------
    Estimate
        `linf`, `k` and `t0`.
    """
    ages, before, after, step = _steps(*_means(*_checked(ages, lengths=lengths)))
    fit = _walford_line(before, after)
    linf, k = _walford_linf(fit.coefficients), -np.log(fit.coefficients[1]) / step
    ages, log_gap, notes = _below_asymptote(ages, before, linf)
    values = {"linf": linf, "k": float(k), "t0": float(np.mean(ages + log_gap / k))}
    errors = {
        "linf": fit.standard_error_of(_walford_linf),
        "k": float(fit.standard_errors[1] / fit.coefficients[1] / step),
    }
    return Estimate("Ford-Walford", values, errors, notes=notes)


def hohendorf(ages: ArrayLike, lengths: ArrayLike) -> Estimate:
    """Take `linf` from the Ford-Walford line, then `k` and `t0` from ``ln(1 - L/linf)`` on age (Hohendorf).

    The data are as for `ford_walford`.
    """
    ages, lengths = _means(*_checked(ages, lengths=lengths))
    line = _walford_line(*_steps(ages, lengths)[1:3])
    linf = _walford_linf(line.coefficients)
    ages, log_gap, notes = _below_asymptote(ages, lengths, linf)
    intercept, slope = regress(log_gap, ages).coefficients
    if slope >= 0:
        raise EstimationError("size does not rise with age in these data")
    values = {"linf": linf, "k": float(-slope), "t0": float(-intercept / slope)}
    return Estimate("Hohendorf", values, {"linf": line.standard_error_of(_walford_linf)}, notes=notes)


def hohendorf_weight(ages: ArrayLike, weights: ArrayLike, *, b: float = 3.0) -> Estimate:
    """Apply `hohendorf` to the `b`-th root of the mean weights, giving `winf`, `k` and `t0`."""
    ages, weights = _means(*_checked(ages, weights=weights))
    roots = hohendorf(ages, weights ** (1 / positive("b", b)))
    winf = roots["linf"] ** b
    errors = {"winf": b * winf * roots.standard_errors["linf"] / roots["linf"]}
    return Estimate(
        "Hohendorf", {"winf": winf, "k": roots["k"], "t0": roots["t0"]}, errors, notes=roots.notes
    )


def barybina(lengths: ArrayLike, increments: ArrayLike, *, intervals: ArrayLike = 1.0) -> Estimate:
    """Regress the growth rate on the starting length (Barybina 1978). It needs no ages, so it suits tags.

    The rate over an interval stands in for the rate at its start, so `k` is low by about ``k interval / 2``
    of itself.

    Parameters
    ----------
    lengths, increments
        Length at the start of each interval, and the growth during it.
    intervals
        Years that each increment took.

    Returns
    -------
    Estimate
        `linf` and `k`.
    """
    lengths, increments = positive("lengths", lengths), finite("increments", increments)
    intervals = positive("intervals", intervals)
    same_length(lengths=lengths, increments=increments, intervals=intervals if intervals.ndim else lengths)
    fit = regress(increments / intervals, lengths)
    intercept, slope = map(float, fit.coefficients)
    if slope * lengths.max() >= -1e-9 * abs(intercept) or intercept <= 0:
        raise EstimationError(_NO_ASYMPTOTE)
    errors = {"linf": fit.standard_error_of(lambda p: -p[0] / p[1]), "k": float(fit.standard_errors[1])}
    return Estimate("Barybina", {"linf": -intercept / slope, "k": -slope}, errors)


def fit_von_bertalanffy(
    ages: ArrayLike, lengths: ArrayLike, *, sample_sizes: ArrayLike | None = None
) -> Estimate:
    """Fit von Bertalanffy's curve by least squares (Tomlinson and Abramson 1961, Allen 1966).

    Both authors minimise this sum of squares. It can have several stationary points, so a scan over `k`
    picks the start. Assumes errors of constant size.

    Parameters
    ----------
    ages, lengths
        Single fish, or means at age.
    sample_sizes
        Number of fish behind each mean, which weights it.

    Returns
    -------
    Estimate
        `linf`, `k` and `t0`.
    """
    ages, lengths, counts = _sample(ages, sample_sizes, lengths=lengths)
    return _fit(von_bertalanffy, ages, lengths, counts, _start(ages, lengths, counts), "linf")


def fit_von_bertalanffy_weight(
    ages: ArrayLike, weights: ArrayLike, *, b: float = 3.0, sample_sizes: ArrayLike | None = None
) -> Estimate:
    """Fit ``winf (1 - exp(-k (age - t0)))^b`` by least squares, as `fit_von_bertalanffy` does for length."""
    ages, weights, counts = _sample(ages, sample_sizes, weights=weights)
    root, k, t0 = _start(ages, weights ** (1 / positive("b", b)), counts)

    def curve(ages: np.ndarray, winf: float, k: float, t0: float) -> np.ndarray:
        return generalised_von_bertalanffy(ages, winf, k, t0, b)

    return _fit(curve, ages, weights, counts, (root**b, k, t0), "winf")


def fit_gompertz(ages: ArrayLike, sizes: ArrayLike, *, sample_sizes: ArrayLike | None = None) -> Estimate:
    """Fit ``linf exp(-exp(-k (age - t0)))`` to lengths or weights by least squares (Gompertz 1825).

    `linf` is the asymptote in the unit of `sizes`, and `t0` is the age of fastest growth.
    """
    ages, sizes, counts = _sample(ages, sample_sizes, sizes=sizes)
    level, gap, k = _approach(ages, np.log(sizes), counts)
    start = (np.exp(level), k, ages.min() + np.log(gap) / k)
    return _fit(gompertz, ages, sizes, counts, start, "linf")


def fit_generalised(ages: ArrayLike, sizes: ArrayLike, *, sample_sizes: ArrayLike | None = None) -> Estimate:
    """Fit ``linf (1 - exp(-k (age - t0)))^power`` to lengths or weights by least squares (Richards 1959).

    This solves ``dw/dt = N w^(1 - 1/power) - k power w``, the generalised von Bertalanffy equation. `linf` is
    the asymptote in the unit of `sizes`.
    """
    ages, sizes, counts = _sample(ages, sample_sizes, sizes=sizes)
    starts = []
    for power in (0.3, 0.6, 1, 2, 3, 6):
        try:
            root, k, t0 = _start(ages, (sizes / sizes.max()) ** (1 / power), counts)
        except EstimationError:
            continue
        starts.append((root**power * sizes.max(), k, min(t0, ages.min() - 0.01), power))
    if not starts:
        raise EstimationError(_NO_ASYMPTOTE)
    start = min(starts, key=lambda p: counts @ (generalised_von_bertalanffy(ages, *p) - sizes) ** 2)
    return _fit(generalised_von_bertalanffy, ages, sizes, counts, start, "linf")


def parker_larkin(ages: ArrayLike, lengths: ArrayLike, *, power: float | None = None) -> Estimate:
    """Fit growth without an asymptote, ``L(t + 1)^power = L(t)^power + increment`` (Parker and Larkin 1959).

    The data are as for `ford_walford`. Unless given, `power` is the one whose increments vary least.

    Returns
    -------
    Estimate
        `power`, the yearly `increment`, and the increments' `cv`.
    """
    _, before, after, step = _steps(*_means(*_checked(ages, lengths=lengths)))
    if after.sum() <= before.sum():
        raise EstimationError("size does not rise with age in these data")

    def variation(power: float) -> float:
        increments = (after / after.max()) ** power - (before / after.max()) ** power
        return float(increments.std(ddof=1) / increments.mean()) if increments.mean() > 0 else np.inf

    if power is None:
        grid = np.geomspace(*_POWERS, 60)
        best = int(np.argmin([variation(value) for value in grid]))
        if best in (0, len(grid) - 1):
            raise EstimationError(f"no power between {_POWERS[0]:g} and {_POWERS[1]:g} evens the increments")
        power = scipy.optimize.minimize_scalar(variation, tuple(grid[best - 1 : best + 2])).x
    power = float(positive("power", power))
    increment = float(np.mean(after**power - before**power) / step)
    if increment <= 0:
        raise EstimationError(f"the mean increment is not positive at the power {power:g}")
    return Estimate("Parker-Larkin", {"power": power, "increment": increment, "cv": variation(power)})


def parker_larkin_parabola(
    ages: ArrayLike, lengths: ArrayLike, *, trial_powers: ArrayLike = (0.5, 1.0, 1.5)
) -> Estimate:
    """Approximate `parker_larkin` as its authors did: by a parabola through the CVs of three trial powers."""
    powers = positive("trial_powers", trial_powers)
    if len(np.unique(powers)) < 3:
        raise InputError("`trial_powers` must hold at least three different values.")
    variation = [parker_larkin(ages, lengths, power=power)["cv"] for power in powers]
    _, slope, bend = regress(variation, powers, powers**2).coefficients
    if bend <= 0 or slope >= 0:
        raise EstimationError("the parabola through the trial powers has no positive minimum")
    return Estimate("Parker-Larkin parabola", parker_larkin(ages, lengths, power=-slope / (2 * bend)).values)


def _checked(ages: ArrayLike, **named: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    ((name, values),) = named.items()
    ages, sizes = non_negative("ages", ages), positive(name, values)
    same_length(ages=ages, **{name: sizes})
    return ages, sizes


def _sample(
    ages: ArrayLike, sample_sizes: ArrayLike | None, **named: ArrayLike
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    ages, sizes = _checked(ages, **named)
    counts = np.ones_like(ages) if sample_sizes is None else positive("sample_sizes", sample_sizes)
    same_length(ages=ages, sample_sizes=counts)
    return ages, sizes, counts


def _means(ages: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    means = pd.Series(sizes).groupby(ages).mean()
    return means.index.to_numpy(), means.to_numpy()


def _steps(ages: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
    """Pairs of sizes one step apart: the earlier age, both sizes, and the step."""
    gaps = np.diff(ages)
    step = float(gaps.min(initial=np.inf))
    paired = np.isclose(gaps, step)
    if paired.sum() < max(2, len(gaps) / 2):
        raise EstimationError("the method needs mean sizes at three or more evenly spaced ages")
    return ages[:-1][paired], sizes[:-1][paired], sizes[1:][paired], step


def _walford_line(before: np.ndarray, after: np.ndarray) -> Regression:
    fit = regress(after, before)
    intercept, slope = fit.coefficients
    if slope <= 0 or after.sum() <= before.sum():
        raise EstimationError("size does not rise steadily with age in these data")
    if slope > 1 - 1e-9 or intercept <= 0:
        raise EstimationError(_NO_ASYMPTOTE)
    return fit


def _walford_linf(line: np.ndarray) -> float:
    return float(line[0] / (1 - line[1]))


def _below_asymptote(
    ages: np.ndarray, sizes: np.ndarray, asymptote: float
) -> tuple[np.ndarray, np.ndarray, tuple[str, ...]]:
    below = sizes < asymptote
    left_out = ", ".join(f"{age:g}" for age in ages[~below])
    notes = (f"Ages at or above the asymptote are left out of t0: {left_out}.",) if left_out else ()
    return ages[below], np.log1p(-sizes[below] / asymptote), notes


def _approach(ages: np.ndarray, values: np.ndarray, counts: np.ndarray) -> tuple[float, float, float]:
    """The best ``level - gap exp(-k (age - youngest))`` on a grid of k: for a given k it is linear."""
    if len(np.unique(ages)) < 3:
        raise EstimationError("a growth curve needs fish of at least three ages")
    since = ages - ages.min()
    rates = np.geomspace(0.003, 100, 40) / since.max()
    fits = [regress(values, -np.exp(-k * since), weights=counts) for k in rates]
    best = int(np.argmin([fit.residuals @ fit.residuals for fit in fits]))
    level, gap = fits[best].coefficients
    if gap <= 1e-9 * abs(level):
        raise EstimationError("size does not rise with age in these data")
    if best == 0:
        raise EstimationError(_NO_ASYMPTOTE)
    if rates[best] * since[since > 0].min() > 8:
        raise EstimationError("size stops rising after the youngest age, so the data do not fix k")
    return level, gap, rates[best]


def _start(ages: np.ndarray, sizes: np.ndarray, counts: np.ndarray) -> tuple[float, float, float]:
    linf, gap, k = _approach(ages, sizes, counts)
    return linf, k, ages.min() + np.log(gap / linf) / k


def _fit(
    curve: Callable[..., np.ndarray],
    ages: np.ndarray,
    sizes: np.ndarray,
    counts: np.ndarray,
    start: tuple[float, ...],
    asymptote: str,
) -> Estimate:
    units = np.array([sizes.max(), 1, 1, 1])[: len(start)]
    root = np.sqrt(counts) / sizes.max()
    fit = least_squares(lambda p: root * (curve(ages, *(p * units)) - sizes), np.array(start) / units)
    names = (asymptote, "k", "t0", "power")[: len(start)]
    values = dict(zip(names, map(float, fit.coefficients * units), strict=True))
    errors = dict(zip(names, map(float, fit.standard_errors * units), strict=True))
    if values["k"] <= 0 or not 0 < values[asymptote] < 1000 * sizes.max():
        raise EstimationError(_NO_ASYMPTOTE)
    if not _POWERS[0] < values.get("power", 1) < 5 * _POWERS[1]:
        raise EstimationError("the data do not fix the power of the curve")
    vague = errors[asymptote] > values[asymptote] / 2
    notes = (f"The standard error of {asymptote} is over half its value: older fish are needed.",) * vague
    return Estimate("Least squares", values, errors, notes=notes)
