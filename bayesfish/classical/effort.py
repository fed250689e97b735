"""Catchability, the fishing power of vessels, and effort in the units of a standard vessel."""

from collections.abc import Callable, Hashable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish.classical.arguments import non_negative, positive, same_length
from bayesfish.classical.catch_index import linked_columns, two_way_fit, with_gaps
from bayesfish.classical.estimate import Estimate
from bayesfish.errors import EstimationError, InputError, check_choice

__all__ = [
    "allen_catchability",
    "beverton_holt_fishing_power",
    "gulland_standard_effort",
    "paloheimo_catchability",
    "robson_fishing_power",
    "schaefer_standard_effort",
]


def allen_catchability(z: ArrayLike, effort: ArrayLike, *, m: float) -> Estimate:
    """Catchability ``q`` as summed fishing mortality over summed effort (Allen).

    Parameters
    ----------
    z, effort
        Total mortality and effort, by year.
    m
        Natural mortality, per year. The standard error takes it as known.
    """
    return _catchability("Allen's catchability", z, effort, m, end_weight=1.0)


def paloheimo_catchability(z: ArrayLike, effort: ArrayLike, *, m: float) -> Estimate:
    """As `allen_catchability`, on the means of each two neighbouring years (Paloheimo 1961†)."""
    return _catchability("Paloheimo's catchability", z, effort, m, end_weight=0.5)


def beverton_holt_fishing_power(
    cpue: pd.DataFrame, *, standard: Hashable | None = None, pooled: bool = True
) -> Estimate:
    """Fishing power of each vessel, by comparing vessels that fished side by side (Beverton and Holt 1957).

    A vessel that never met the standard one is compared with those that did, and so on.

    Parameters
    ----------
    cpue
        Catch per unit of effort: a column per vessel, a row per ground and time, and NaN for absence.
    standard
        The vessel whose power is 1. By default, the first.
    pooled
        Take the ratio of the summed catch rates, or else the mean of their ratios.
    """
    rates = _linked_rates(cpue, standard)
    power = pd.Series(1.0, rates.columns[:1])
    while len(power) < rates.shape[1]:
        expected = (rates[power.index] / power).mean(axis=1)
        rest = rates.drop(columns=power.index)[expected.notna()].dropna(axis=1, how="all")
        ratio = rest.sum() / rest.notna().mul(expected, axis=0).sum()
        power = pd.concat([power, ratio if pooled else rest.div(expected, axis=0).mean()])
    return Estimate("Beverton-Holt fishing power", {str(name): float(power[name]) for name in rates})


def robson_fishing_power(cpue: pd.DataFrame, *, standard: Hashable | None = None) -> Estimate:
    """Fishing power of each vessel, from ``ln cpue = ground effect + vessel effect`` (Robson 1966).

    The arguments are those of `beverton_holt_fishing_power`.
    """
    rates = _linked_rates(cpue, standard)
    effects, errors = two_way_fit(np.log(rates.to_numpy()))
    names, power = list(map(str, rates.columns)), np.exp(effects)
    known = {name: float(e) for name, e in zip(names, power * errors, strict=True) if np.isfinite(e)}
    return Estimate("Robson's fishing power", dict(zip(names, power.tolist(), strict=True)), known)


def schaefer_standard_effort(
    catch: pd.DataFrame, effort: pd.DataFrame, *, standard: Hashable | None = None
) -> Estimate:
    """Weigh each class's effort by its catch rate, relative to that of a standard class (Schaefer 1957).

    Parameters
    ----------
    catch, effort
        A column per class of vessel and a row per year, with zeros where a class did not fish.
    standard
        The class whose power is 1. By default, the first.

    Returns
    -------
    Estimate
        The power of each class. Its table has the yearly ``catch``, standard ``effort``, and their ratio as
        the ``index``.
    """
    catch, effort = _checked(non_negative, "catch", catch), _checked(non_negative, "effort", effort)
    if not (catch.index.equals(effort.index) and catch.columns.equals(effort.columns)):
        raise InputError("`catch` and `effort` must have the same years and classes, in the same order.")
    if ((catch > 0) & (effort == 0)).any(axis=None):
        raise InputError("A class has a catch but no effort in some year. Give that effort.")
    rates = _standard_first(catch / effort, standard)
    base = rates.iloc[:, 0]
    power = rates[base.notna()].sum() / rates.notna().mul(base, axis=0).sum()
    if len(apart := power.index[~np.isfinite(power)]):
        raise EstimationError(f"'{apart[0]}' never fished in a year when the standard class had a catch")
    table = pd.DataFrame({"catch": catch.sum(axis=1), "effort": (effort * power).sum(axis=1)})
    values = {str(name): float(value) for name, value in power.items()}
    return Estimate(
        "Schaefer's standard effort", values, table=table.assign(index=table.catch / table.effort)
    )


def gulland_standard_effort(
    catch: ArrayLike, standard_cpue: ArrayLike, *, catchability_ratio: float = 1.0
) -> np.ndarray:
    """Effort of all fleets: their whole catch over the catch rate of a standard fleet (Gulland 1969).

    Parameters
    ----------
    catchability_ratio
        Catchability of all fleets together over that of the standard one. At 1, the result is in units of
        the standard fleet's effort; at the true ratio, it is the effort that the fleets really spent.
    """
    catch, cpue = non_negative("catch", catch), positive("standard_cpue", standard_cpue)
    same_length(catch=np.atleast_1d(catch), standard_cpue=np.atleast_1d(cpue))
    return catch / cpue / positive("catchability_ratio", catchability_ratio)


def _catchability(method: str, z: ArrayLike, effort: ArrayLike, m: float, end_weight: float) -> Estimate:
    f, effort = non_negative("z", z) - float(non_negative("m", m)), non_negative("effort", effort)
    same_length(z=f, effort=effort)
    if len(f) < 2 or not effort.any():
        raise EstimationError("catchability needs at least two years, and some effort")
    # Summing two-year means counts every year in full, except the first and the last.
    weights = np.r_[end_weight, np.ones(len(f) - 2), end_weight]
    q = weights @ f / (weights @ effort)
    if q <= 0:
        raise EstimationError("total mortality does not exceed natural mortality, so q is not positive")
    error = np.linalg.norm(weights * (f - q * effort)) / (weights @ effort) * np.sqrt(len(f) / (len(f) - 1))
    return Estimate(method, {"q": float(q)}, {"q": float(error)})


def _checked(check: Callable[[str, ArrayLike], np.ndarray], name: str, given: pd.DataFrame) -> pd.DataFrame:
    values = check(name, given)
    if values.ndim != 2 or (frame := pd.DataFrame(given)).columns.has_duplicates:
        raise InputError(f"`{name}` must be a table with one column for each vessel or class.")
    return pd.DataFrame(values, frame.index, frame.columns)


def _standard_first(table: pd.DataFrame, standard: Hashable | None) -> pd.DataFrame:
    if standard is None:
        return table
    check_choice("standard vessel", standard, table.columns)
    return table[[standard, *table.columns.drop(standard)]]


def _linked_rates(cpue: pd.DataFrame, standard: Hashable | None) -> pd.DataFrame:
    rates = _standard_first(_checked(with_gaps, "cpue", cpue), standard).dropna(how="all")
    if len(apart := rates.columns[~linked_columns(rates.notna().to_numpy())[0]]):
        raise EstimationError(f"no chain of shared grounds leads from the standard vessel to '{apart[-1]}'")
    return rates
