"""Catches, surveys and effort as one long list of observations of the table of years by ages."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.inputs.catch_at_age import AgeData, Survey

CATCH, EFFORT = "catch", "effort"
NO_AGE = -1
_FACTORS = ("per_f", "per_survivor", "f_share", "m_share")


@dataclass(frozen=True, eq=False)
class Observations:
    """What was observed, and how each value follows from the stock.

    Attributes
    ----------
    table
        A row per observation: ``series``, ``year``, ``age`` (`NO_AGE` for a total), ``observed`` and
        ``group``. A zero catch has ``is_limit`` set, and the smallest catch of its age as its value.
    groups
        ``series`` and ``age`` of each group of observations with one error sd and one catchability,
        labelled for people. Those of the catch come first.
    terms
        The summands of the predictions. Each adds to its ``observation`` the catch in its ``cell``; or for
        a tuning series, a multiple of F or of the fish that survive ``f_share`` and ``m_share`` of the
        year's mortality.
    """

    table: pd.DataFrame
    groups: pd.DataFrame
    terms: pd.DataFrame

    @property
    def index_groups(self) -> pd.DataFrame:
        """The groups of the tuning series."""
        return self.groups[self.groups["series"] != CATCH]

    @property
    def indices(self) -> tuple[str, ...]:
        """Names of the tuning series."""
        return tuple(self.index_groups["series"].unique())

    @property
    def indices_by_age(self) -> tuple[str, ...]:
        """The surveys that see several ages, so that an error common to a year can be told from the rest."""
        series = self.index_groups["series"]
        return tuple(series[series.duplicated()].unique())


def model_years(data: AgeData) -> pd.RangeIndex:
    """The years of the model's tables: those of the catch, and the one after."""
    return pd.RangeIndex(data.catch.index[0], data.catch.index[-1] + 2, name="year")


def biology(data: AgeData, name: str) -> np.ndarray:
    """A table of the biology over `model_years`. A year past its end repeats the last."""
    return getattr(data, name).reindex(model_years(data), method="ffill").to_numpy(dtype=float)


def fished_cells(data: AgeData) -> np.ndarray:
    """Where F is above zero, over `model_years`: not in a closure, nor at an age that is never caught."""
    caught, recorded = (data.catch > 0).to_numpy(), data.catch.notna().to_numpy()
    years, ages = (caught.any(axis=axis) | ~recorded.any(axis=axis) for axis in (1, 0))
    # A year with gaps among its zeros is no evidence of a closure.
    years |= ~recorded[:, caught.any(axis=0)].all(axis=1)
    return np.outer(np.append(years, years[-1]), ages)


def collect(data: AgeData, fbar_weights: np.ndarray) -> Observations:
    """List the usable observations. `fbar_weights` turns F at age into Fbar."""
    years, ages, fished = model_years(data), data.catch.columns, fished_cells(data)
    zero = (data.catch == 0) & fished[:-1]
    catch = data.catch.mask(zero, data.catch[data.catch > 0].min(), axis=1)
    series: list[tuple[str, pd.DataFrame, np.ndarray, dict[str, Any]]]
    series = [(CATCH, catch, np.eye(len(ages)), {})]
    series += [(survey.name, *_measured_by(survey, data)) for survey in data.surveys]
    if data.effort is not None:
        effort = data.effort.reindex(years).where(fished.any(axis=1)).to_frame(NO_AGE)
        series.append((EFFORT, effort, fbar_weights[None], {"per_f": fbar_weights}))

    tables: list[pd.DataFrame] = []
    terms = []
    for name, values, covered_ages, factors in series:
        observed = values.reindex(years).to_numpy(dtype=float)
        year, column = np.nonzero(observed > 0)
        own, age = np.nonzero(covered_ages[column])
        cell = (year[own], age)
        place = {"observation": sum(map(len, tables)) + own, "cell": np.ravel_multi_index(cell, fished.shape)}
        by_cell = {key: np.broadcast_to(factors.get(key, 0.0), fished.shape)[cell] for key in _FACTORS}
        terms.append(pd.DataFrame(place | by_cell))
        labels = {"series": name, "year": years[year], "age": values.columns[column]}
        is_limit = zero.to_numpy()[year, column] if name == CATCH else False
        tables.append(pd.DataFrame(labels | {"observed": observed[year, column], "is_limit": is_limit}))

    groups = pd.concat([each[["series", "age"]].drop_duplicates().sort_values("age") for each in tables])
    table = pd.concat(tables, ignore_index=True)
    keys = pd.MultiIndex.from_frame(groups)
    table["group"] = keys.get_indexer(pd.MultiIndex.from_frame(table[["series", "age"]]))
    groups.index = pd.Index([name if age == NO_AGE else f"{name}, age {age}" for name, age in keys])
    return Observations(table, groups, pd.concat(terms, ignore_index=True))


def _measured_by(survey: Survey, data: AgeData) -> tuple[pd.DataFrame, np.ndarray, dict[str, Any]]:
    """A survey's values by column, the ages that each column adds up, and its factors."""
    ages = data.catch.columns.to_numpy()
    factors: dict[str, Any] = {"per_survivor": 1.0, "f_share": survey.timing, "m_share": survey.timing}
    if isinstance(survey.values, pd.DataFrame):
        own = survey.values.columns.to_numpy()
        covered = own[:, None] == ages
        covered[-1] |= survey.plus_group & (ages > own[-1])
        return survey.values, covered, factors
    factors["per_survivor"] = biology(data, "stock_weight")
    if survey.kind == "ssb":
        factors["per_survivor"] = factors["per_survivor"] * biology(data, "maturity")
        factors["f_share"] = biology(data, "f_before_spawning")
        factors["m_share"] = biology(data, "m_before_spawning")
    return survey.values.to_frame(NO_AGE), np.ones((1, len(ages))), factors
