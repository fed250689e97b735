"""How year classes decline, and the numbers at age that follow."""

from typing import NamedTuple

import numpy as np

from bayesfish.equations.backend import Numeric, namespace


def survivors(numbers: Numeric, f: Numeric, m: Numeric) -> Numeric:
    """Fish left after fishing mortality `f` and natural mortality `m`, each summed over the period."""
    z = f + m
    return numbers * namespace(z).exp(-z)


class Diagonals(NamedTuple):
    """Where the cohorts lie in a table of years by ages that is flattened year after year.

    Cohorts are counted from the oldest age of the first year to the youngest age of the last.

    Attributes
    ----------
    order
        The cells, cohort after cohort.
    rank
        Position of each cell in `order`.
    cohort
        Cohort of each cell.
    entry
        Position in `order` of the first cell of each cell's cohort.
    oldest
        The cells of the oldest age.
    """

    order: Numeric
    rank: Numeric
    cohort: Numeric
    entry: Numeric
    oldest: Numeric


def diagonals(years: int, ages: int) -> Diagonals:
    """Locate the cohorts in a table with so many years and ages."""
    year, age = np.divmod(np.arange(years * ages), ages)
    cohort = year - age + ages - 1
    order = np.argsort(cohort, kind="stable")
    entry = np.searchsorted(cohort[order], cohort)
    return Diagonals(order, np.argsort(order), cohort, entry, np.flatnonzero(age == ages - 1))


def numbers_at_age(log_entrants: Numeric, z: Numeric, cells: Diagonals, plus_group: Numeric) -> Numeric:
    """Numbers at the start of every year and age, without a recursion over years.

    Parameters
    ----------
    log_entrants
        Log size of each cohort where it enters the table: in the first year, or at the first age.
    z
        Total mortality per year in each cell of the flattened table.
    cells
        The table's `diagonals`.
    plus_group
        1 if the oldest age keeps its own survivors, and 0 if they leave the stock.

    Returns
    -------
    Numeric
        Numbers in each cell, in the order of `z`.
    """
    xp = namespace(log_entrants, z)
    along = z[cells.order]
    before = xp.cumsum(along) - along
    numbers = xp.exp(log_entrants[cells.cohort] - before[cells.rank] + before[cells.entry])

    # The plus group is the sum of all past arrivals, each reduced by the mortality since it came.
    # Counting that mortality from the middle of the series keeps the exponentials in range.
    oldest_z, arrivals = z[cells.oldest], numbers[cells.oldest]
    decay = xp.exp(xp.cumsum(oldest_z) - oldest_z - xp.sum(oldest_z) / 2)
    stayed = plus_group * (xp.cumsum(arrivals * decay) / decay - arrivals)
    if xp is not np:
        return xp.inc_subtensor(numbers[cells.oldest], stayed)
    numbers[cells.oldest] += stayed
    return numbers
