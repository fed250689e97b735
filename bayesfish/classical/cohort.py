"""Relatives of virtual population analysis: its forerunner, its approximations, and its tuning."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from bayesfish.classical.arguments import finite, non_negative, positive, same_length
from bayesfish.classical.estimate import Estimate
from bayesfish.classical.regression import regress
from bayesfish.classical.vpa import CatchTable, back_calculate, catch_table
from bayesfish.equations.baranov import baranov_catch
from bayesfish.equations.cohort import survivors
from bayesfish.errors import EstimationError, InputError

__all__ = [
    "clayden_selectivity",
    "derzhavin",
    "gray",
    "pope",
    "tune_to_cpue",
    "tune_to_effort",
    "vpa_function",
]

# The last years still reflect the terminal F, so they stay out of the tuning.
_UNSETTLED_YEARS = 2
_PATTERN_YEARS = 5


def derzhavin(catch: ArrayLike) -> Estimate:
    """Virtual population: the fish that were alive and were caught that year or later (Derzhavin 1922).

    It ignores natural deaths, so it is a lower bound on the stock. The oldest age is taken as a single age.

    Parameters
    ----------
    catch
        Catch numbers, a row per year and a column per age.

    Returns
    -------
    Estimate
        Total ``numbers`` in ``year``, the last year whose cohorts are all fished out. The table has
        ``numbers`` by year and age, and whether the cohort is ``complete``.
    """
    table = catch_table(catch, m=1.0)  # M plays no part.
    years, ages = table.catch.shape
    if years < ages:
        raise EstimationError(f"following {ages} ages to their end takes {ages} years, and there are {years}")
    numbers = table.catch.copy()
    for year in range(years - 2, -1, -1):
        numbers[year, :-1] += numbers[year + 1, 1:]
    complete = np.arange(years)[:, None] - np.arange(ages) <= years - ages
    index = pd.MultiIndex.from_product([table.years, table.ages], names=["year", "age"])
    return Estimate(
        "Derzhavin's virtual population",
        {"numbers": float(numbers[-ages].sum()), "year": float(table.years[-ages])},
        table=pd.DataFrame({"numbers": numbers.ravel(), "complete": complete.ravel()}, index=index),
        notes=table.notes,
    )


def pope(
    catch: ArrayLike,
    m: ArrayLike,
    terminal_f: ArrayLike,
    *,
    plus_group: bool = True,
    oldest_f: ArrayLike | None = None,
) -> Estimate:
    """Cohort analysis, in which the whole catch is taken at mid-year (Pope 1972).

    The arguments and result are those of `vpa`. Where fishing is spread over the year, it errs by under 4%
    while M is below 0.3 and F below 1.2.
    """
    table = catch_table(catch, m)
    numbers, f, notes = back_calculate(
        table,
        terminal_f,
        plus_group=plus_group,
        oldest_f=oldest_f,
        equation=lambda n, f, m: survivors(n, 0, m / 2) * -np.expm1(-f),
    )
    if table.m.max() > 0.3 or f.max() > 1.2:
        notes += ("M passes 0.3 or F passes 1.2, so prefer the exact VPA unless the season is short.",)
    return table.estimate("Pope's cohort analysis", numbers, f, *notes)


def gray(
    catch: ArrayLike,
    m: ArrayLike,
    terminal_f: ArrayLike,
    *,
    plus_group: bool = True,
    oldest_f: ArrayLike | None = None,
) -> Estimate:
    """Cohort analysis with the catch equation ``C = F N exp(-Z / 2.25)`` (Gray 1977).

    The arguments and result are those of `vpa`. The equation errs by about 2% at most while Z is below 1.6.
    """
    table = catch_table(catch, m)
    numbers, f, notes = back_calculate(
        table,
        terminal_f,
        plus_group=plus_group,
        oldest_f=oldest_f,
        equation=lambda n, f, m: f * survivors(n, f / 2.25, m / 2.25),
    )
    if (f + table.m).max() > 1.6:
        notes += ("Z passes 1.6, where the error of Gray's equation grows fast. Prefer the exact VPA.",)
    return table.estimate("Gray's cohort analysis", numbers, f, *notes)


def tune_to_effort(
    catch: ArrayLike, m: ArrayLike, effort: ArrayLike, *, fbar_ages: tuple[int, int], plus_group: bool = True
) -> Estimate:
    """VPA whose terminal F follows from effort, through ``Fbar = q effort`` (Babayan and others 1984).

    Catchability is constant. The regression leaves out the last two years, and the last year's selectivity
    is the mean of the five years before those. VPA and regression alternate until they agree.

    Parameters
    ----------
    catch, m, plus_group
        As for `vpa`.
    effort
        One value per row of `catch`; a Series is joined by year. Only the last year may not be missing.
    fbar_ages
        First and last age of the mean F.

    Returns
    -------
    Estimate
        What `vpa` gives, with the last year's ``fbar``, ``q``, and the ``correlation`` of Fbar with effort.
    """
    table = catch_table(catch, m)
    ages, series = _age_range(table, fbar_ages), _by_year("effort", effort, catch, table)
    return _tune(
        "VPA tuned to effort",
        table,
        ages,
        plus_group,
        lambda _, f: (series, f[:, ages].mean(axis=1)),
        lambda q, _: q * series[-1],
    )


def tune_to_cpue(
    catch: ArrayLike, m: ArrayLike, cpue: ArrayLike, *, fbar_ages: tuple[int, int], plus_group: bool = True
) -> Estimate:
    """VPA whose last stock follows from catch per effort (Babayan and others 1984).

    `cpue` is in numbers, and is q times the mean number over the year of the fish of `fbar_ages`. All else
    is as in `tune_to_effort`; ``correlation`` is that of CPUE with those numbers.
    """
    table = catch_table(catch, m)
    ages, series = _age_range(table, fbar_ages), _by_year("cpue", cpue, catch, table)
    return _tune(
        "VPA tuned to CPUE",
        table,
        ages,
        plus_group,
        lambda n, f: ((n * scipy.special.exprel(-f - table.m))[:, ages].sum(axis=1), series),
        # The mean number at an age is its catch over its F.
        lambda q, pattern: q * (table.catch[-1] / pattern)[ages].sum() / series[-1],
    )


def clayden_selectivity(
    ages: ArrayLike, catch: ArrayLike, *, full_age: float, f: float, m: float
) -> Estimate:
    """Selectivity of the ages before full recruitment, from the ratios of their catches (Clayden 1972†).

    Parameters
    ----------
    ages, catch
        Consecutive ages and their catch numbers, along one cohort or in a stock at equilibrium.
    full_age
        The first age that meets the whole of `f`.
    f, m
        Mortality per year, both constant.

    Returns
    -------
    Estimate
        The ``recruits`` at the first age. The table has ``selectivity`` by age.
    """
    age, caught = finite("ages", ages), non_negative("catch", catch)
    same_length(ages=age, catch=caught)
    f, m = float(positive("f", f)), float(positive("m", m))
    if (np.diff(age) != 1).any() or full_age not in age:
        raise InputError(f"`ages` must be consecutive, youngest first, and include `full_age` ({full_age}).")
    full = int(np.argmax(age == full_age))
    if caught[full] == 0:
        raise EstimationError(f"nothing was caught at age {full_age:g}, from which the ratios start")
    numbers, selectivity = caught[full] / baranov_catch(1.0, f, m), np.ones(len(age))
    for position in range(full - 1, -1, -1):
        ratio = caught[position] / numbers
        rate = scipy.optimize.brentq(
            lambda x, ratio=ratio: baranov_catch(1.0, x, m) - ratio * survivors(1.0, x, m),
            0,
            np.log1p(ratio) + 1,
        )
        selectivity[position], numbers = rate / f, numbers / survivors(1.0, rate, m)
    notes = ("Selectivity passes 1, so recruitment is complete before `full_age`.",)
    return Estimate(
        "Clayden's selectivity",
        {"recruits": float(numbers)},
        table=pd.DataFrame({"selectivity": selectivity}, index=pd.Index(age, name="age")),
        notes=notes if selectivity.max() > 1 + 1e-9 else (),
    )


def vpa_function(f: ArrayLike, m: ArrayLike) -> pd.DataFrame:
    """Tabulate the functions that a VPA by hand looks up (Gulland 1965, Schumacher 1970).

    Returns
    -------
    DataFrame
        ``survival``, ``exploitation_rate`` and ``survivors_per_catch``, for every pair of `m` and `f`.
    """
    index = pd.MultiIndex.from_product(
        [non_negative("m", m).ravel(), positive("f", f).ravel()], names=["m", "f"]
    )
    rates = {name: index.get_level_values(name).to_numpy() for name in ("f", "m")}
    alive, caught = survivors(1.0, **rates), baranov_catch(1.0, **rates)
    return pd.DataFrame(
        {"survival": alive, "exploitation_rate": caught, "survivors_per_catch": alive / caught}, index=index
    )


def _tune(
    method: str,
    table: CatchTable,
    ages: np.ndarray,
    plus_group: bool,
    relation: Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]],
    last_fbar: Callable[[float, np.ndarray], float],
) -> Estimate:
    """Alternate the VPA with a regression ``y = q x``, where `relation` gives x and y from numbers and F."""
    terminal = 2 * table.m[-1]
    for _ in range(500):
        numbers, f, notes = back_calculate(table, terminal, plus_group=plus_group)
        x, y = (series[:-_UNSETTLED_YEARS] for series in relation(numbers, f))
        x, y = x[np.isfinite(x + y)], y[np.isfinite(x + y)]
        if len(x) < 3:
            raise EstimationError(f"tuning needs 3 years of data before the last two, and has {len(x)}")
        fit = regress(y, x, intercept=False)
        fished = f[:-_UNSETTLED_YEARS][f[:-_UNSETTLED_YEARS, ages].any(axis=1)][-_PATTERN_YEARS:]
        pattern = (fished / fished[:, ages].mean(axis=1, keepdims=True)).mean(axis=0)
        if not pattern.all():
            raise EstimationError(
                f"age {table.ages[pattern.argmin()]} was not caught of late, so it has no F"
            )
        q = float(fit.coefficients[0])
        previous, terminal = terminal, last_fbar(q, pattern) * pattern
        if not 1e-4 < terminal[ages].mean() < 10:
            break
        if np.allclose(terminal, previous, rtol=1e-9, atol=0):
            estimate = table.estimate(method, numbers, f, *notes)
            values = {**estimate.values, "fbar": float(f[-1, ages].mean()), "q": q}
            if x.std() and y.std():
                values["correlation"] = float(np.corrcoef(x, y)[0, 1])
            return replace(estimate, values=values, standard_errors={"q": float(fit.standard_errors[0])})
    raise EstimationError("the tuning does not settle: these data do not fix the last year's F")


def _age_range(table: CatchTable, fbar_ages: tuple[int, int]) -> np.ndarray:
    limits = finite("fbar_ages", fbar_ages)
    if limits.shape != (2,) or limits[0] > limits[1] or not np.isin(limits, table.ages).all():
        raise InputError(
            f"`fbar_ages` must be a first and a last age within {table.ages[0]}-{table.ages[-1]}."
        )
    return (table.ages >= limits[0]) & (table.ages <= limits[1])


def _by_year(name: str, values: ArrayLike, catch: ArrayLike, table: CatchTable) -> np.ndarray:
    if isinstance(values, pd.Series) and isinstance(catch, pd.DataFrame):
        values = values.reindex(catch.index)
    if np.shape(values) != np.shape(catch)[:1]:
        raise InputError(
            f"`{name}` must have one value for each of the {np.shape(catch)[0]} years of `catch`."
        )
    series = pd.Series(np.asarray(values))
    known = np.where(series.isna(), np.nan, non_negative(name, series.fillna(0)))[-len(table.years) :]
    if not known[-1] > 0:
        raise InputError(f"`{name}` must be above zero in the last year, {table.years[-1]}, to tune it.")
    return known
