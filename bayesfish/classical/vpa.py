"""Virtual population analysis: cohorts rebuilt backwards from their catches."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish.classical.arguments import non_negative, positive
from bayesfish.classical.estimate import Estimate
from bayesfish.equations.baranov import baranov_catch
from bayesfish.equations.cohort import survivors
from bayesfish.errors import EstimationError, InputError

__all__ = ["vpa"]

CatchEquation = Callable[[ArrayLike, np.ndarray, np.ndarray], np.ndarray]
"""Catch from numbers, F and M, like `baranov_catch`."""


@dataclass(frozen=True, eq=False)
class CatchTable:
    """Checked catch numbers and M, as arrays of years by ages, over the span that a cohort method can use."""

    years: np.ndarray
    ages: np.ndarray
    catch: np.ndarray
    m: np.ndarray
    notes: tuple[str, ...]

    def estimate(self, method: str, numbers: np.ndarray, f: np.ndarray, *notes: str) -> Estimate:
        """Label the numbers and F that a method found."""
        index = pd.MultiIndex.from_product([self.years, self.ages], names=["year", "age"])
        table = pd.DataFrame({"numbers": numbers.ravel(), "f": f.ravel()}, index=index)
        values = {"recruits": float(numbers[-1, 0]), "numbers": float(numbers[-1].sum())}
        return Estimate(method, values, table=table, notes=(*self.notes, *notes))


def vpa(
    catch: ArrayLike,
    m: ArrayLike,
    terminal_f: ArrayLike,
    *,
    plus_group: bool = True,
    oldest_f: ArrayLike | None = None,
) -> Estimate:
    """Virtual population analysis (Gulland 1965, Murphy 1965).

    Solves Baranov's equation exactly, backwards along each cohort. Catches and M are taken as free of error.
    The last years depend on `terminal_f`; earlier ones forget it as the summed F grows.

    Parameters
    ----------
    catch
        Catch numbers, a row per year and a column per age. A DataFrame's labels are kept. If values are
        missing (NaN), the analysis covers the years after the last gap, and a note names the gaps.
    m
        Natural mortality per year: one number, one per age, or a table like `catch`.
    terminal_f
        F in the last year: one number, or one per age.
    plus_group
        Whether the oldest age holds all older fish. It then has the F of the age before it.
    oldest_f
        Without a plus group, F at the oldest age in the earlier years: one number, or one per row of
        `catch`. By default it is the F of the age before it.

    Returns
    -------
    Estimate
        ``recruits`` and total ``numbers`` at the start of the last year, in the unit of `catch`. Its table
        has ``numbers`` and ``f`` by year and age: ``table["f"].unstack()`` gives years by ages.
    """
    table = catch_table(catch, m)
    numbers, f, notes = back_calculate(table, terminal_f, plus_group=plus_group, oldest_f=oldest_f)
    return table.estimate("Gulland-Murphy VPA", numbers, f, *notes)


def catch_table(catch: ArrayLike, m: ArrayLike) -> CatchTable:
    """Check catch at age and M, and keep the years after the last missing catch."""
    try:
        frame = pd.DataFrame(catch).astype(float)  # type: ignore[arg-type]
        frame = frame.set_axis(frame.index.astype(int)).set_axis(frame.columns.astype(int), axis=1)
    except (TypeError, ValueError):
        raise InputError(
            "`catch` must be a table of numbers, with years as rows and ages as columns."
        ) from None
    if min(frame.shape) < 2:
        raise InputError(f"`catch` needs at least two years and two ages, but has shape {frame.shape}.")
    years, ages = frame.index.to_numpy(), frame.columns.to_numpy()
    for name, labels in (("years", years), ("ages", ages)):
        if (jumps := np.flatnonzero(np.diff(labels) != 1)).size:
            raise InputError(
                f"The {name} of `catch` must rise by one, but {labels[jumps[0] + 1]} follows "
                f"{labels[jumps[0]]}. Sort them, and give what is missing as NaN."
            )
    non_negative("catch", frame.fillna(0))
    if isinstance(m, pd.DataFrame) and isinstance(catch, pd.DataFrame):
        m = m.reindex(index=catch.index, columns=catch.columns)
    mortality = _spread(
        "m", positive("m", m), frame.shape, "one number, one per age, or a table like `catch`"
    )

    gaps = np.flatnonzero(frame.isna().any(axis=1))
    first, notes = 0, []
    if gaps.size:
        first, missing = gaps[-1] + 1, f"Catch at age is missing in {', '.join(map(str, years[gaps]))}"
        if len(years) - first < 2:
            raise EstimationError(f"{missing}, which leaves fewer than two years to work back through.")
        notes.append(f"{missing}, so the analysis covers {years[first]}-{years[-1]}.")
    return CatchTable(years[first:], ages, frame.to_numpy()[first:], mortality[first:], tuple(notes))


def back_calculate(
    table: CatchTable,
    terminal_f: ArrayLike,
    *,
    plus_group: bool = True,
    oldest_f: ArrayLike | None = None,
    equation: CatchEquation = baranov_catch,
) -> tuple[np.ndarray, np.ndarray, tuple[str, ...]]:
    """Return numbers, F and notes from working back with a catch equation. The arguments are `vpa`'s."""
    years, ages = table.catch.shape
    m, numbers, f = table.m, np.empty((years, ages)), np.empty((years, ages))
    f[-1] = _spread("terminal_f", positive("terminal_f", terminal_f), (ages,), "one number, or one per age")
    if oldest_f is not None:
        if plus_group:
            raise InputError(
                "A plus group has the F of the age before it: drop `oldest_f` or the plus group."
            )
        given = positive("oldest_f", oldest_f)
        f[:-1, -1] = _spread("oldest_f", given[-years:] if given.ndim else given, (years,), "one per year")[
            :-1
        ]
    catch, notes = _with_cohort_starts(table, plus_group)

    # Each age survives into the next; the plus group also into itself.
    sources = np.arange(ages if plus_group else ages - 1)
    target = np.minimum(sources, ages - 2)
    numbers[-1] = catch[-1] / equation(1.0, f[-1], m[-1])
    for year in range(years - 2, -1, -1):
        left = numbers[year + 1, 1:]
        f[year, :-1] = _solve_f(catch[year, sources], m[year, sources], target, left, equation)
        if oldest_f is None:
            f[year, -1] = f[year, -2]
        numbers[year, :-1] = left / survivors(1.0, f[year, :-1], m[year, :-1])
        started = slice(-2 if plus_group else -1, None)
        if f[year, -1] == 0:
            raise EstimationError(
                f"Nothing was caught at age {table.ages[-2]} in {table.years[year]}, so the oldest age "
                "has no F to borrow. Give `oldest_f`, or use a plus group."
            )
        numbers[year, started] = catch[year, started] / equation(1.0, f[year, started], m[year, started])
    return numbers, f, notes


def _with_cohort_starts(table: CatchTable, plus_group: bool) -> tuple[np.ndarray, tuple[str, ...]]:
    """Replace the zero catches from which a cohort would be started, since they imply no fish at all."""
    if not table.catch[-1].any():
        raise EstimationError(
            f"Nothing was caught in {table.years[-1]}, so no cohort can be started from it. "
            "End the table at the last year with a catch."
        )
    starts = np.zeros(table.catch.shape, dtype=bool)
    starts[-1] = starts[:, -2 if plus_group else -1 :] = True
    empty = starts & (table.catch == 0)
    if not empty.any():
        return table.catch, ()
    smallest = np.where(table.catch > 0, table.catch, np.inf).min(axis=0)
    smallest[np.isinf(smallest)] = smallest.min()
    cells = ", ".join(f"age {table.ages[age]} in {table.years[year]}" for year, age in np.argwhere(empty))
    note = f"A cohort cannot start from a zero catch, so half the age's smallest catch stands in at {cells}."
    return np.where(empty, smallest / 2, table.catch), (note,)


def _solve_f(
    catch: np.ndarray, m: np.ndarray, target: np.ndarray, left: np.ndarray, equation: CatchEquation
) -> np.ndarray:
    """Find the F at which the catches leave `left` survivors, by Newton's method on log F."""
    taken = np.bincount(target, catch * np.exp(-m / 2))
    fished = taken > 0

    def excess(log_f: np.ndarray) -> np.ndarray:
        f = np.exp(log_f)[target]
        implied = np.bincount(target, survivors(catch / equation(1.0, f, m), f, m))
        return np.log(np.where(fished, implied / left, 1.0))

    log_f = np.log(np.log1p(np.where(fished, taken / left, 1.0)))
    for _ in range(50):
        error = excess(log_f)
        if np.abs(error).max() < 1e-12:
            return np.where(fished, np.exp(log_f), 0.0)
        log_f -= error / np.where(fished, (excess(log_f + 1e-6) - error) / 1e-6, 1.0)
    raise EstimationError("No F explains the catches and their survivors. Check the unit of M.")


def _spread(name: str, values: np.ndarray, shape: tuple[int, ...], wanted: str) -> np.ndarray:
    try:
        return np.broadcast_to(values, shape)
    except ValueError:
        raise InputError(f"`{name}` has shape {values.shape}, but must be {wanted}.") from None
