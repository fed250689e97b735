"""Numbers and fishing mortality by length, from a catch at length averaged over years.

The stock is assumed steady: recruitment and mortality do not change from year to year, and all fish grow
alike.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish.classical.arguments import non_negative, positive, same_length
from bayesfish.classical.estimate import Estimate
from bayesfish.equations.growth import von_bertalanffy_age
from bayesfish.equations.length_cohorts import length_cohort
from bayesfish.errors import EstimationError, InputError

__all__ = ["jones", "jones_parker_larkin"]

MAX_CLASS_DEATHS = 1.0
"""M times the years in a class, past which taking the catch at the class's middle is a poor approximation."""


def jones(
    lengths: ArrayLike,
    catch: ArrayLike,
    *,
    linf: float,
    k: float,
    m: float,
    terminal_exploitation: float = 0.5,
) -> Estimate:
    """Length cohort analysis with von Bertalanffy growth (Jones 1974).

    Parameters
    ----------
    lengths
        Lower bound of each class, rising. A class ends where the next begins, and the last is open above.
    catch
        Fish caught in a mean year, by class.
    linf, k
        Growth, in the unit of `lengths` and per year.
    m
        Natural mortality per year.
    terminal_exploitation
        F/Z of the last class.

    Returns
    -------
    Estimate
        ``recruits`` (fish entering the first class in a year), ``n`` (mean number in the sea) and ``fbar`` (F
        weighted by the catch), and a table by class.
    """
    lengths, catch = _classes(lengths, catch)
    if lengths[-1] >= positive("linf", linf):
        raise EstimationError(
            f"no fish grows to the class that starts at {lengths[-1]:g}, since Linf is {linf:g}; "
            "pool the largest classes into one that starts well below Linf"
        )
    ages = von_bertalanffy_age(lengths, linf, positive("k", k), 0)
    return _analyse("Jones", lengths, catch, ages, m, terminal_exploitation)


def jones_parker_larkin(
    lengths: ArrayLike,
    catch: ArrayLike,
    *,
    a: float,
    power: float,
    m: float,
    terminal_exploitation: float = 0.5,
) -> Estimate:
    """`jones` for Parker-Larkin growth, where length to the `power` gains `a` a year."""
    lengths, catch = _classes(lengths, catch)
    ages = lengths ** positive("power", power) / positive("a", a)
    return _analyse("Jones, Parker-Larkin growth", lengths, catch, ages, m, terminal_exploitation)


def _classes(lengths: ArrayLike, catch: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    lengths, catch = non_negative("lengths", lengths), non_negative("catch", catch)
    same_length(lengths=lengths, catch=catch)
    if len(lengths) < 2 or (np.diff(lengths) <= 0).any():
        raise InputError("`lengths` must be the lower bounds of two or more classes, in rising order.")
    if catch[-1] == 0:
        raise InputError("The last length class has no catch. End the table at the largest class with fish.")
    return lengths, catch


def _analyse(
    method: str, lengths: np.ndarray, catch: np.ndarray, ages: np.ndarray, m: float, exploitation: float
) -> Estimate:
    if positive("terminal_exploitation", exploitation) >= 1:
        raise InputError(f"`terminal_exploitation` is F/Z and must be below 1, but is {exploitation:g}.")
    durations = np.diff(ages)
    with np.errstate(all="ignore"):
        entering, f, standing = length_cohort(catch, durations, positive("m", m), exploitation)
    if not np.isfinite(entering).all():
        raise EstimationError("no fish would live to these lengths; check the units of growth and M")
    table = pd.DataFrame(
        {"catch": catch, "entering": entering, "f": f, "z": f + m, "standing": standing},
        index=pd.Index(lengths, name="length"),
    )
    values = {"recruits": entering[0], "n": standing.sum(), "fbar": np.average(f, weights=catch)}
    slow = lengths[:-1][m * durations > MAX_CLASS_DEATHS]
    notes = [f"Fish stay too long in the class from {length:g} for Jones's approximation." for length in slow]
    return Estimate(method, {name: float(v) for name, v in values.items()}, table=table, notes=tuple(notes))
