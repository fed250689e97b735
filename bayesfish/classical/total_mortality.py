"""Total mortality Z, per year, from the decline of numbers with age or length.

A catch curve assumes steady recruitment, and constant Z and selectivity from `first_age` on. Unless it is
given, `first_age` follows `first_full_age`; `last_age` is the oldest. Rows of one age are added up.
"""

from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish.classical.arguments import finite, non_negative, positive, proportion, same_length
from bayesfish.classical.estimate import Estimate
from bayesfish.classical.regression import Regression, regress
from bayesfish.equations.baranov import baranov_catch
from bayesfish.errors import EstimationError, InputError, check_choice

__all__ = [
    "annual_rates",
    "baranov_by_length",
    "beverton_holt_mean_length",
    "catch_curve_regression",
    "chapman_robson",
    "cohort_ratios",
    "first_full_age",
    "instantaneous_rates",
    "truncated_sample",
    "weighted_catch_curve",
    "years_per_length",
]

_NO_DECLINE = "numbers do not fall with age in these data"


def first_full_age(ages: ArrayLike, catch: ArrayLike) -> float:
    """Choose the first fully recruited age: the one after the largest catch.

    The peak itself is often not fully selected, and tends to be high by chance. It is taken only when fewer
    than three ages with a catch follow it.
    """
    totals = _totals(ages, catch)
    older = totals[totals.index > totals.idxmax()]
    return float(older.index[0] if (older > 0).sum() >= 3 else totals.idxmax())


def catch_curve_regression(
    ages: ArrayLike, catch: ArrayLike, *, first_age: float | None = None, last_age: float | None = None
) -> Estimate:
    """Regress log catch, or log CPUE, on age (Baranov 1918). Ages with no catch are left out.

    Returns
    -------
    Estimate
        `z` and the yearly `survival`.
    """
    limb, notes = _without_zeros(_descending_limb(ages, catch, first_age, last_age))
    return _from_slope("Catch-curve regression", regress(np.log(limb), limb.index), notes)


def weighted_catch_curve(
    ages: ArrayLike, catch: ArrayLike, *, first_age: float | None = None, last_age: float | None = None
) -> Estimate:
    """Repeat `catch_curve_regression`, weighted by its fitted log counts (Maceina and Bettoli 1998†).

    The weights discount the sparse old ages. They depend on the unit, so `catch` must be counts of fish.
    """
    limb, notes = _without_zeros(_counts(_descending_limb(ages, catch, first_age, last_age)))
    logs = np.log(limb.to_numpy())
    fitted = logs - regress(logs, limb.index).residuals
    used = fitted > 1e-9
    if not used.all():
        notes += (f"Ages with a fitted count of one or less get no weight: {_listed(limb.index[~used])}.",)
    fit = regress(logs[used], limb.index[used], weights=fitted[used])
    return _from_slope("Weighted catch-curve regression", fit, notes)


def chapman_robson(
    ages: ArrayLike, catch: ArrayLike, *, first_age: float | None = None, last_age: float | None = None
) -> Estimate:
    """Estimate survival from the mean age of a random sample of fish (Chapman and Robson 1960†).

    `catch` must be counts, and must reach the oldest fish: a sample cut short makes Z too high.

    Returns
    -------
    Estimate
        The unbiased `survival`; `z`, corrected for the bias of the logarithm (Hoenig and others 1983†); and
        `z_uncorrected`.
    """
    limb = _counts(_descending_limb(ages, catch, first_age, last_age))
    since = limb.index.to_numpy() - limb.index[0]
    if not np.allclose(since, np.round(since)):
        raise InputError(
            "Chapman-Robson needs ages that are whole years apart. Use `catch_curve_regression`."
        )
    fish, years = float(limb.sum()), float(since @ limb)
    if fish < 3 or years == 0:
        raise EstimationError("Chapman-Robson needs three fish or more, and some beyond the first age")
    if years / fish >= since[-1] / 2 and np.allclose(np.diff(since), 1):
        raise EstimationError(_NO_DECLINE)
    survival = years / (fish + years - 1)
    z = -np.log(survival) - (fish - 1) * (fish - 2) / (fish * (years + 1) * (fish + years - 1))
    errors = {
        "z": float(-np.expm1(-z) / np.sqrt(fish * np.exp(-z))),
        "survival": float(np.sqrt(survival * (survival - (years - 1) / (fish + years - 2)))),
    }
    unseen = survival ** (since[-1] + 1)
    notes = (f"At this survival {unseen:.0%} of the fish are older than the last age: Z may be too high.",)
    values = {"z": float(z), "survival": survival, "z_uncorrected": float(-np.log(survival))}
    return Estimate("Chapman-Robson", values, errors, notes=notes if unseen > 0.02 else ())


def truncated_sample(
    ages: ArrayLike, catch: ArrayLike, *, first_age: float | None = None, last_age: float | None = None
) -> Estimate:
    """Compare the sample without its two youngest ages to the sample without its two oldest.

    The ratio is the squared survival, wherever the sample is cut off. Counts and CPUE both serve.
    """
    limb = _descending_limb(ages, catch, first_age, last_age)
    if len(limb) < 3 or not np.allclose(np.diff(limb.index), 1):
        raise EstimationError("the method needs three or more consecutive ages")
    older, younger = limb.iloc[2:].sum(), limb.iloc[:-2].sum()
    if older == 0:
        raise EstimationError("no fish is beyond the first two ages")
    if older >= younger:
        raise EstimationError(_NO_DECLINE)
    survival = float(np.sqrt(older / younger))
    return Estimate("Truncated sample", {"z": float(-np.log(survival)), "survival": survival})


def cohort_ratios(cpue: pd.DataFrame, *, negatives: Literal["keep", "zero", "drop"] = "keep") -> Estimate:
    """Take Z as the log ratio of a cohort's CPUE in one year to its CPUE in the next.

    Assumes constant catchability, but not steady recruitment.

    Parameters
    ----------
    cpue
        Numbers per unit of effort: a row per year, a column per fully recruited age, labelled by the year
        and the age. Missing and zero cells give no ratio.
    negatives
        How the means treat a negative Z. Anything but keeping it biases them upward.

    Returns
    -------
    Estimate
        The mean `z`, and the mean of each starting age as `z_4` and so on. The table holds every ratio, by
        starting year and age.
    """
    check_choice("value of `negatives`", negatives, ("keep", "zero", "drop"))
    cpue = pd.DataFrame(cpue)
    years, ages = finite("the years of cpue", cpue.index), finite("the ages of cpue", cpue.columns)
    if cpue.index.has_duplicates or cpue.columns.has_duplicates:
        raise InputError("`cpue` has a year or an age twice. Keep one row per year and one column per age.")
    numbers = non_negative("cpue", cpue.fillna(0))
    logs = pd.DataFrame(np.log(np.where(numbers > 0, numbers, np.nan)), years, ages)
    later = logs.reindex(index=years + 1, columns=ages + 1).to_numpy()
    table = pd.DataFrame(logs.to_numpy() - later, cpue.index, cpue.columns)
    table = table.dropna(how="all").dropna(how="all", axis=1)
    used = {"keep": table, "zero": table.clip(lower=0), "drop": table.where(table >= 0)}[negatives]
    ratios = used.stack().dropna()
    if ratios.empty:
        raise EstimationError("no cohort has a usable CPUE in two years running")
    if ratios.mean() <= 0:
        raise EstimationError(_NO_DECLINE)
    by_age = {f"z_{float(age):g}": float(z) for age, z in used.mean().dropna().items()}
    return Estimate("CPUE along cohorts", {"z": float(ratios.mean()), **by_age}, table=table)


def years_per_length(ages: ArrayLike, lengths: ArrayLike) -> Estimate:
    """Regress age on length, for `baranov_by_length`. Gives `years_per_length` and `intercept`."""
    ages, lengths = non_negative("ages", ages), positive("lengths", lengths)
    same_length(ages=ages, lengths=lengths)
    fit = regress(ages, lengths)
    if fit.coefficients[1] <= 0:
        raise EstimationError("length does not rise with age in these data")
    names = ("intercept", "years_per_length")
    values, errors = (
        dict(zip(names, map(float, x), strict=True)) for x in (fit.coefficients, fit.standard_errors)
    )
    return Estimate("Age on length", values, errors)


def baranov_by_length(lengths: ArrayLike, catch: ArrayLike, *, years_per_length: float) -> Estimate:
    """Read a catch curve off fully selected length classes, where growth is linear (Baranov 1918).

    Returns
    -------
    Estimate
        `z` of the regression over all classes. The table has Z from each class to the next.
    """
    lengths, catch = positive("lengths", lengths), positive("catch", catch)
    same_length(lengths=lengths, catch=catch)
    if (np.diff(lengths) <= 0).any():
        raise InputError("`lengths` must rise from each class to the next.")
    ages = positive("years_per_length", years_per_length) * lengths
    overall = _from_slope("Baranov by length", regress(np.log(catch), ages), ())
    table = pd.DataFrame(
        {"z": -np.diff(np.log(catch)) / np.diff(ages)}, pd.Index(lengths[:-1], name="length")
    )
    return Estimate(overall.method, overall.values, overall.standard_errors, table)


def beverton_holt_mean_length(
    lengths: ArrayLike, *, linf: float, k: float, full_length: float, catch: ArrayLike | None = None
) -> Estimate:
    """Estimate Z from the mean length of the fully selected fish (Beverton and Holt 1956†).

    Assumes von Bertalanffy growth, a steady state, and a sample that reaches the largest fish.

    Parameters
    ----------
    lengths, catch
        Lengths of single fish; or the middles of length classes, with the catch of each.
    linf, k
        The growth curve.
    full_length
        The smallest fully selected length: the lower edge of its class. Shorter fish are left out.

    Returns
    -------
    Estimate
        `z` and `mean_length`. With single fish, `z` has the standard error that the mean alone causes.
    """
    lengths = positive("lengths", np.atleast_1d(lengths))
    numbers = np.ones_like(lengths) if catch is None else non_negative("catch", catch)
    same_length(lengths=lengths, catch=numbers)
    linf, k = float(positive("linf", linf)), float(positive("k", k))
    full = lengths >= positive("full_length", full_length)
    if not numbers[full].any():
        raise EstimationError(f"no fish reaches the fully selected length of {full_length:g}")
    mean = float(np.average(lengths[full], weights=numbers[full]))
    if not full_length < mean < linf:
        raise EstimationError(f"the mean length, {mean:g}, is not between `full_length` and `linf`")
    errors = {}
    if catch is None and full.sum() > 1:
        mean_error = lengths[full].std(ddof=1) / np.sqrt(full.sum())
        errors["z"] = float(mean_error * k * (linf - full_length) / (mean - full_length) ** 2)
    values = {"z": k * (linf - mean) / (mean - full_length), "mean_length": mean}
    return Estimate("Beverton-Holt mean length", values, errors)


def annual_rates(*, f: float, m: float) -> Estimate:
    """Convert F and M to shares of the fish alive at the start of the year (Ricker 1975†).

    Returns
    -------
    Estimate
        `z`, `survival` and total `loss`; its parts `exploitation_rate` and `natural_loss`; and
        `conditional_fishing` and `conditional_natural`, the loss that each cause would bring alone.
    """
    f, m = float(non_negative("f", f)), float(positive("m", m))
    values = {
        "z": f + m,
        "survival": np.exp(-f - m),
        "loss": -np.expm1(-f - m),
        "exploitation_rate": baranov_catch(1, f, m),
        "natural_loss": baranov_catch(1, m, f),
        "conditional_fishing": -np.expm1(-f),
        "conditional_natural": -np.expm1(-m),
    }
    return Estimate("Annual rates", {name: float(value) for name, value in values.items()})


def instantaneous_rates(*, loss: float, exploitation_rate: float = 0.0) -> Estimate:
    """Convert the shares of the fish that die, and that are caught, in a year to `z`, `f` and `m`."""
    loss, caught = float(proportion("loss", loss)), float(proportion("exploitation_rate", exploitation_rate))
    if not 0 < loss < 1 or caught > loss:
        raise InputError("`loss` must be above 0 and below 1, and `exploitation_rate` cannot exceed it.")
    z = float(-np.log1p(-loss))
    return Estimate("Instantaneous rates", {"z": z, "f": z * caught / loss, "m": z * (1 - caught / loss)})


def _totals(ages: ArrayLike, catch: ArrayLike) -> pd.Series:
    ages, catch = non_negative("ages", ages), non_negative("catch", catch)
    same_length(ages=ages, catch=catch)
    return pd.Series(catch).groupby(ages).sum()


def _descending_limb(
    ages: ArrayLike, catch: ArrayLike, first_age: float | None, last_age: float | None
) -> pd.Series:
    totals = _totals(ages, catch)
    last = totals.index[-1] if last_age is None else float(finite("last_age", last_age))
    if first_age is not None and finite("first_age", first_age) >= last:
        raise InputError(f"`first_age` is {first_age:g}, and must be below the last age, {last:g}.")
    totals = totals[totals.index <= last]
    if not totals.empty:
        first = first_full_age(totals.index, totals) if first_age is None else first_age
        totals = totals[totals.index >= first]
    if len(totals) < 2:
        raise EstimationError("a catch curve needs at least two fully recruited ages")
    return totals


def _counts(limb: pd.Series) -> pd.Series:
    if not np.allclose(limb, np.round(limb), rtol=0, atol=1e-9):
        raise InputError(
            "This method needs counts of fish, and `catch` holds fractions. "
            "For CPUE or other rates use `catch_curve_regression`."
        )
    return limb


def _without_zeros(limb: pd.Series) -> tuple[pd.Series, tuple[str, ...]]:
    empty = limb.index[limb == 0]
    note = f"Ages with no catch are left out, which makes Z too low: {_listed(empty)}."
    return limb[limb > 0], (note,) if len(empty) else ()


def _listed(ages: pd.Index) -> str:
    return ", ".join(f"{age:g}" for age in ages)


def _from_slope(method: str, fit: Regression, notes: tuple[str, ...]) -> Estimate:
    z, error = float(-fit.coefficients[1]), float(fit.standard_errors[1])
    if z <= 1e-9:
        raise EstimationError(_NO_DECLINE)
    survival = float(np.exp(-z))
    errors = {"z": error, "survival": survival * error} if np.isfinite(error) else {}
    return Estimate(method, {"z": z, "survival": survival}, errors, notes=notes)
