"""Catches, surveys and effort as one long list of observations of the table of years by ages."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.equations.backend import Numeric, namespace
from bayesfish.equations.cohort import survivors
from bayesfish.inference.definition import Data
from bayesfish.inputs.catch_at_age import AgeData, Survey

CATCH, EFFORT = "catch", "effort"
NO_AGE = -1
_MANY_YEARS = 3
_FACTORS = ("per_f", "per_survivor", "f_share", "m_share", "is_selected")


@dataclass(frozen=True, eq=False)
class Observations:
    """What was observed, and how each value follows from the stock.

    Attributes
    ----------
    table
        A row per observation: ``series``, ``year``, ``age`` (`NO_AGE` for a total), ``observed``,
        ``precision`` and ``group``. A zero catch has ``is_limit`` set, and the smallest catch of its age as
        its value.
    groups
        ``series`` and ``age`` of each group of observations with one error sd and one catchability,
        labelled for people. Those of the catch come first.
    terms
        The summands of the predictions. Each adds to its ``observation`` the catch in its ``cell``; or for
        a tuning series, a multiple of F or of the fish that survive ``f_share`` and ``m_share`` of the
        year's mortality. Those that are ``is_selected`` are averaged with F as their weight.
    catches
        The names of the series that are catches.
    """

    table: pd.DataFrame
    groups: pd.DataFrame
    terms: pd.DataFrame
    catches: tuple[str, ...] = (CATCH,)

    @property
    def is_index(self) -> np.ndarray:
        """Which observations are of a tuning series."""
        return ~self.table["series"].isin(self.catches).to_numpy()

    @property
    def index_groups(self) -> pd.DataFrame:
        """The groups of the tuning series."""
        return self.groups[~self.groups["series"].isin(self.catches)]

    @property
    def indices(self) -> tuple[str, ...]:
        """Names of the tuning series."""
        return tuple(self.index_groups["series"].unique())

    @property
    def indices_by_age(self) -> tuple[str, ...]:
        """The surveys that see several ages, so that an error common to a year can be told from the rest."""
        series = self.index_groups["series"]
        return tuple(series[series.duplicated()].unique())

    @property
    def index_arrays(self) -> dict[str, np.ndarray]:
        """What `log_index` reads, with the observed logs and their groups."""
        table, catches = self.table[self.is_index], np.count_nonzero(~self.is_index)
        terms = self.terms[catches:].assign(observation=lambda rows: rows["observation"] - catches)
        is_selected = terms.groupby("observation")["is_selected"].max().to_numpy()
        return {
            **{f"term_{name}": column.to_numpy() for name, column in terms.items()},
            "index_is_plain": 1 - is_selected,
            "observed_log_index": np.log(table["observed"].to_numpy()),
            "index_group": table["group"].to_numpy(),
            "index_age_of": table["group"].to_numpy() - len(self.groups) + len(self.index_groups),
        }


def log_index(data: Data, numbers: Numeric, f: Numeric, m: Numeric) -> Numeric:
    """The log of the median of each value of the tuning series, at a catchability of 1.

    The tables are flattened year after year, and may be tensors, or arrays with draws before that axis.
    """
    numbers, f, m = (table[..., data["term_cell"]] for table in (numbers, f, m))
    xp, observation, plain = namespace(numbers), data["term_observation"], data["index_is_plain"]

    def total(terms: Numeric) -> Numeric:
        if xp is np:
            return np.add.reduceat(terms, np.flatnonzero(np.diff(observation, prepend=-1)), axis=-1)
        return xp.inc_subtensor(xp.zeros(plain.shape)[observation], terms)

    seen = survivors(numbers, data["term_f_share"] * f, data["term_m_share"] * m)
    selected = data["term_is_selected"] * f
    terms = data["term_per_survivor"] * seen * (1 - data["term_is_selected"] + selected)
    return xp.log(total(terms + data["term_per_f"] * f) / (plain + total(selected)))


def model_years(data: AgeData) -> pd.RangeIndex:
    """The years of the model's tables: those of the catch, and the one after."""
    return pd.RangeIndex(data.catch.index[0], data.catch.index[-1] + 2, name="year")


def biology(data: AgeData, name: str) -> np.ndarray:
    """A table of the biology over `model_years`. A year past its end repeats the last."""
    return getattr(data, name).reindex(model_years(data), method="ffill").to_numpy(dtype=float)


def fished_cells(data: AgeData, catch: pd.DataFrame | None = None) -> np.ndarray:
    """Where F is above zero, over `model_years`: not in a closure, nor at an age that is never caught.

    `catch` is that of one fleet, in place of the whole.
    """
    catch = data.catch if catch is None else catch
    caught, recorded = (catch > 0).to_numpy(), catch.notna().to_numpy()
    years, ages = (caught.any(axis=axis) | ~recorded.any(axis=axis) for axis in (1, 0))
    # A year with gaps among its zeros is no evidence of a closure.
    years |= ~recorded[:, caught.any(axis=0)].all(axis=1)
    return np.outer(np.append(years, years[-1]), ages)


def fleet_catches(data: AgeData) -> dict[str, pd.DataFrame]:
    """The catch at age of each fleet that has an F of its own. The whole has the name `CATCH`.

    That is the only one where there are no fleets. It also stands for them in the years before their records
    begin, if those are many: a sum of several free F would leave open which fleet took the catch.
    """
    if not (fleets := data.fleets):
        return {CATCH: data.catch}
    is_known = np.array([each.notna() for each in fleets.values()])
    start = int(is_known.any(axis=(0, 2)).argmax())
    is_whole_later = is_known[:, start:].all(axis=0) | data.catch.isna().to_numpy()[start:]
    if start < _MANY_YEARS or not is_whole_later.all():
        return fleets
    is_early = pd.Series(np.arange(len(data.catch)) < start, data.catch.index)
    later = {name: each.mask(is_early, 0.0, axis=0) for name, each in fleets.items()}
    return later | {CATCH: data.catch.where(is_early, 0.0, axis=0)}


def collect(
    data: AgeData,
    fbar_weights: np.ndarray,
    catches: Mapping[str, pd.DataFrame] | None = None,
    precision: Mapping[str, pd.DataFrame | pd.Series | None] | None = None,
) -> Observations:
    """List the usable observations. `fbar_weights` turns F at age into Fbar.

    `catches` takes the place of the whole catch, and its zeros are left out. `precision` is by series.
    """
    years, ages, fished = model_years(data), data.catch.columns, fished_cells(data)
    zero = (data.catch == 0) & fished[:-1] & (catches is None)
    catches = catches or {CATCH: data.catch.mask(zero, data.catch[data.catch > 0].min(), axis=1)}
    series: list[tuple[str, pd.DataFrame, np.ndarray, dict[str, Any]]]
    series = [(name, catch, np.eye(len(ages)), {}) for name, catch in catches.items()]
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
        given = (precision or {}).get(name)
        given = np.ones(observed.shape) if given is None else pd.DataFrame(given).reindex(years).fillna(1.0)
        tables[-1]["precision"] = np.asarray(given, dtype=float)[year, column]

    groups = pd.concat([each[["series", "age"]].drop_duplicates().sort_values("age") for each in tables])
    table = pd.concat(tables, ignore_index=True)
    keys = pd.MultiIndex.from_frame(groups)
    table["group"] = keys.get_indexer(pd.MultiIndex.from_frame(table[["series", "age"]]))
    groups.index = pd.Index([name if age == NO_AGE else f"{name}, age {age}" for name, age in keys])
    return Observations(table, groups, pd.concat(terms, ignore_index=True), tuple(catches))


def with_full_indices(data: AgeData) -> AgeData:
    """The data with a stand-in for each missing value of a tuning series, at the ages that it ever saw.

    A stand-in has the median precision of its age.
    """

    def filled(values: Any) -> Any:
        return values.where(values > 0).fillna(1.0) * (values > 0).any()

    def full(survey: Survey) -> Survey:
        given = survey.precision
        usual = (
            None if given is None else given.where(survey.values > 0, 0 * given.fillna(0) + given.median())
        )
        return replace(survey, values=filled(survey.values), precision=usual)

    surveys = tuple(map(full, data.surveys))
    return replace(data, surveys=surveys, effort=None if data.effort is None else filled(data.effort))


def with_values(data: AgeData, table: pd.DataFrame) -> AgeData:
    """Put new values in the places of the observations, and leave closures and gaps as they are.

    Landings and discards keep their shares.
    """

    def updated(name: str, values: pd.DataFrame | pd.Series) -> pd.DataFrame | pd.Series:
        new = table[table["series"] == name].pivot(index="year", columns="age", values="observed")
        values = values.astype(float)
        if len(new):
            values.update(new[NO_AGE] if values.ndim == 1 else new)
        return values

    catch, parts = updated(CATCH, data.catch), list(data.parts)
    # A model that fits the whole catch has no values for the fleets, which then keep their shares too.
    by_fleet = data.fleets if table["series"].isin(data.fleets).any() else {}
    fleets = {name: (old, updated(name, old)) for name, old in by_fleet.items()}
    if fleets:
        catch = sum((new for _, new in fleets.values()), 0 * catch.fillna(0)).fillna(catch)
    for place, part in enumerate(parts):
        old, new = fleets.get(part.fleet, (data.catch, catch))
        parts[place] = replace(part, numbers=part.numbers * (new / old).fillna(1.0))
    return replace(
        data,
        catch=catch,
        parts=tuple(parts),
        surveys=tuple(replace(survey, values=updated(survey.name, survey.values)) for survey in data.surveys),
        effort=None if data.effort is None else updated(EFFORT, data.effort),
    )


def _measured_by(survey: Survey, data: AgeData) -> tuple[pd.DataFrame, np.ndarray, dict[str, Any]]:
    """A survey's values by column, the ages that each column adds up, and its factors."""
    ages = data.catch.columns.to_numpy()
    factors: dict[str, Any] = {"per_survivor": 1.0, "f_share": survey.timing, "m_share": survey.timing}
    if isinstance(survey.values, pd.DataFrame):
        own = survey.values.columns.to_numpy()
        covered = own[:, None] == ages
        covered[-1] |= survey.plus_group & (ages > own[-1])
        return survey.values, covered, factors
    values = survey.values
    if survey.kind == "exploitable":
        # A fishery's catch rate, so at mid-year, and with no meaning in a closure.
        values = values.where(values.index.isin(model_years(data)[fished_cells(data).any(axis=1)]))
        factors = {"per_survivor": biology(data, "catch_weight"), "is_selected": 1.0}
        factors |= {"f_share": 0.5, "m_share": 0.5}
    elif survey.kind != "total-numbers":
        factors["per_survivor"] = biology(data, "stock_weight")
    if survey.kind == "ssb":
        factors["per_survivor"] = factors["per_survivor"] * biology(data, "maturity")
        factors["f_share"] = biology(data, "f_before_spawning")
        factors["m_share"] = biology(data, "m_before_spawning")
    return values.to_frame(NO_AGE), np.ones((1, len(ages))), factors
