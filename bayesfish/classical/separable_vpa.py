"""Separable VPA: fishing mortality as a year effect times selectivity at age."""

from dataclasses import replace

import numpy as np
import scipy
from numpy.typing import ArrayLike

from bayesfish.classical.arguments import positive
from bayesfish.classical.estimate import Estimate
from bayesfish.classical.vpa import CatchTable, catch_table
from bayesfish.equations.baranov import baranov_catch
from bayesfish.equations.cohort import diagonals, numbers_at_age, survivors
from bayesfish.errors import EstimationError, InputError, check_choice

__all__ = ["separable_vpa"]

_HIGHEST_F = 20.0


def separable_vpa(
    catch: ArrayLike,
    m: ArrayLike,
    terminal_f: float,
    *,
    reference_age: int,
    terminal_selectivity: float = 1.0,
    plus_group: bool = True,
) -> Estimate:
    """Separable VPA (Pope and Shepherd 1982).

    Fits F = f(year) s(age) by least squares to the log ratios of successive catches of each cohort, which
    do not depend on its size. Each cohort's size is then the geometric mean of what its catches imply.
    Catches alone cannot fix the last year's F or the oldest age's selectivity, so both are given.

    Parameters
    ----------
    catch
        Catch numbers, a row per year and a column per age, as for `vpa`. Zeros are left out of the fit, and
        a year or an age with no catch at all has an F of zero.
    m
        Natural mortality per year: one number, one per age, or a table like `catch`.
    terminal_f
        F at `reference_age` in the last year.
    reference_age
        The age whose selectivity is 1. It must be younger than the oldest true age.
    terminal_selectivity
        Selectivity at the oldest true age.
    plus_group
        Whether the oldest age holds all older fish. It stays out of the fit, and has the F of the age
        before it.

    Returns
    -------
    Estimate
        As `vpa` gives, with ``residual_sd`` of the log catch ratios, and ``selectivity`` in the table.
    """
    table = catch_table(catch, m)
    true_ages = len(table.ages) - plus_group
    if true_ages < 3 or len(table.years) < 3:
        raise EstimationError("A separable VPA needs three years, and three ages besides the plus group.")
    check_choice("reference age", reference_age, table.ages[: true_ages - 1].tolist())
    given = [positive("terminal_f", terminal_f), positive("terminal_selectivity", terminal_selectivity)]
    if any(value.ndim for value in given):
        raise InputError("`terminal_f` and `terminal_selectivity` must each be one number.")

    core = replace(table, catch=table.catch[:, :true_ages], m=table.m[:, :true_ages])
    year_effect, selectivity, residual_sd = _fit_ratios(core, reference_age - table.ages[0], *given)
    numbers = _cohort_sizes(core, np.outer(year_effect, selectivity))
    if plus_group:
        selectivity = np.append(selectivity, selectivity[-1])
    f = np.outer(year_effect, selectivity)
    if plus_group:
        numbers = np.column_stack([numbers, _plus_group(table, numbers[:, -1], f)])

    notes = []
    if unseen := int(np.isnan(numbers).sum()):
        notes.append(f"Numbers are missing in {unseen} cells, whose cohorts were never caught.")
    result = table.estimate("Pope-Shepherd separable VPA", numbers, f, *notes)
    assert result.table is not None
    return replace(
        result,
        values={name: value for name, value in result.values.items() if np.isfinite(value)}
        | {"residual_sd": residual_sd},
        table=result.table.assign(selectivity=np.tile(selectivity, len(table.years))),
    )


def _fit_ratios(
    table: CatchTable, reference: int, terminal_f: np.ndarray, terminal_selectivity: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """Return the year effects, the selectivities and the residual sd."""
    years, ages = table.catch.shape
    caught = table.catch > 0
    year, age = np.nonzero(caught[:-1, :-1] & caught[1:, 1:])
    ratios = np.log(table.catch[year + 1, age + 1] / table.catch[year, age])
    m_now, m_next = table.m[year, age], table.m[year + 1, age + 1]

    # One vector holds the year effects and then the selectivities.
    fished = np.concatenate([caught.any(axis=1), caught.any(axis=0)])
    values = np.concatenate([np.full(years, terminal_f), np.ones(ages - 1), [terminal_selectivity]]) * fished
    fixed = [years - 1, years + reference, years + ages - 1]
    free = np.setdiff1d(np.flatnonzero(fished), fixed)
    linked = np.concatenate([year, year + 1, years + age, years + age + 1])
    if not np.isin([*fixed, *free], linked).all() or len(ratios) < len(free):
        raise EstimationError(
            "Too many catches are zero to link every year and age to the next along a cohort."
        )

    def residuals(logs: np.ndarray) -> np.ndarray:
        values[free] = np.exp(logs)
        f_now, f_next = values[year] * values[years + age], values[year + 1] * values[years + age + 1]
        later = baranov_catch(survivors(1.0, f_now, m_now), f_next, m_next)
        return ratios - np.log(later / baranov_catch(1.0, f_now, m_now))

    with np.errstate(all="ignore"):
        fit = scipy.optimize.least_squares(
            residuals, np.log(values[free]), method="lm", xtol=1e-13, ftol=1e-13
        )
        squares = np.sum(residuals(fit.x) ** 2)
    if not (fit.success and values[:years].max() * values[years:].max() < _HIGHEST_F):
        raise EstimationError(
            "The catch ratios fit no separable F of a plausible size. Try another terminal F."
        )
    return values[:years], values[years:], float(np.sqrt(squares / max(len(ratios) - len(free), 1)))


def _cohort_sizes(table: CatchTable, f: np.ndarray) -> np.ndarray:
    cells = diagonals(*f.shape)
    alive = numbers_at_age(np.zeros(sum(f.shape) - 1), (f + table.m).ravel(), cells, 0)
    caught = table.catch.ravel() > 0
    implied = table.catch.ravel()[caught] / baranov_catch(alive, f.ravel(), table.m.ravel())[caught]
    cohort, cohorts = cells.cohort[caught], sum(f.shape) - 1
    with np.errstate(invalid="ignore"):
        sizes = np.exp(np.bincount(cohort, np.log(implied), cohorts) / np.bincount(cohort, minlength=cohorts))
    return (alive * sizes[cells.cohort]).reshape(f.shape)


def _plus_group(table: CatchTable, last_true_age: np.ndarray, f: np.ndarray) -> np.ndarray:
    """Take the plus group from its catch, or from last year's survivors where it has none."""
    plus = np.full(len(f), np.nan)
    for year, catch in enumerate(table.catch[:, -1]):
        if catch > 0 and f[year, -1] > 0:
            plus[year] = catch / baranov_catch(1.0, f[year, -1], table.m[year, -1])
        elif year:
            before = np.array([last_true_age[year - 1], plus[year - 1]])
            plus[year] = survivors(before, f[year - 1, -2:], table.m[year - 1, -2:]).sum()
    return plus
