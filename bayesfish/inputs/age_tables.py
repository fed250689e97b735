"""Catch at age, biology and surveys from ordinary tables, long or wide."""

import numbers
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from bayesfish.errors import InputError
from bayesfish.inputs import headers
from bayesfish.inputs.age_assembly import Quantity, age_range, assemble
from bayesfish.inputs.catch_at_age import AgeData, Survey
from bayesfish.inputs.frames import FRAME_SOURCE
from bayesfish.inputs.numerals import spans
from bayesfish.inputs.series import read_years, refuse_repeats, without_codes, year_column, year_range
from bayesfish.inputs.table import Source, Table, open_table
from bayesfish.limits import MAX_AGES, MAX_YEARS, check_limit

__all__ = ["read_catch_at_age", "read_survey"]

Biology: TypeAlias = Source | float | Sequence[float] | np.ndarray | pd.Series

HEADERS = {
    "catch": ("catch", "catch numbers", "catch n", "cn", "canum", "n"),
    "catch_weight": ("catch weight", "catch wt", "cw", "weca"),
    "stock_weight": ("stock weight", "stock wt", "sw", "west", "weight"),
    "m": ("m", "natural mortality", "m per year", "nm", "natmor", "естественная смертность"),
    "maturity": ("maturity", "mat", "mo", "matprop", "proportion mature", "зрелость", "доля половозрелых"),
    "f_before_spawning": ("f before spawning", "pf", "fprop", "harvest spwn"),
    "m_before_spawning": ("m before spawning", "pm", "mprop", "m spwn"),
    "effort": ("effort",),
    "survey": ("survey", "index", "cpue", "n", "spawners", "biomass"),
}
"""The headers by which each quantity is found in a table that holds several."""


def read_catch_at_age(
    catch: Source,
    *,
    stock_weight: Biology | None = None,
    m: Biology | None = None,
    maturity: Biology | None = None,
    catch_weight: Biology | None = None,
    f_before_spawning: Biology | None = None,
    m_before_spawning: Biology | None = None,
    surveys: Sequence[Survey | Source] = (),
    effort: Source | None = None,
    name: str = "",
    unit: str = "",
) -> AgeData:
    """Read the data of an age-structured assessment from a table per quantity.

    A table is long (year, age, value) or wide (years down and ages across, or the reverse). Biology may also
    be a table by age alone or by year alone, a list with a value per age, or one number. Biology that is
    not given is looked for in the columns of a long catch table.

    Parameters
    ----------
    catch
        Catch in numbers. An empty cell, an absent row and a code such as -1 are missing; zero is a catch.
    stock_weight, catch_weight
        Mean weight of a fish in the stock and in the catch. The second defaults to the first.
    m
        Natural mortality, per year.
    maturity
        Share of the fish that are mature.
    f_before_spawning, m_before_spawning
        Shares of the year's fishing and natural mortality that come before spawning. The default is 0.
    surveys
        Results of `read_survey`, or tables to read with its defaults.
    effort
        Year and fishing effort.
    name
        Name of the stock.
    unit
        Unit of numbers times weight, such as "t" for thousands and kilograms.

    Returns
    -------
    AgeData
    """
    table, notes = open_table(catch), list[str]()
    quantities = {"catch": Quantity(table.source, read_quantity(table, "catch", notes))}
    if quantities["catch"].values.ndim == 1:
        raise InputError(
            f"{table.source}: the catch must be given by year and age. Add the one that it lacks."
        )
    biology = {
        "stock_weight": stock_weight,
        "m": m,
        "maturity": maturity,
        "catch_weight": catch_weight,
        "f_before_spawning": f_before_spawning,
        "m_before_spawning": m_before_spawning,
    }
    for field, given in biology.items():
        source = table if given is None and named_column(table, field) else given
        if source is not None:
            quantities[field] = _biology(source, field, quantities["catch"].values, notes)
    if absent := [f"`{field}`" for field in ("stock_weight", "m", "maturity") if field not in quantities]:
        raise InputError(
            f"The catch at age needs {' and '.join(absent)} too. Give a table or a number for each."
        )
    tuning = []
    for number, survey in enumerate([surveys] if isinstance(surveys, Survey | Source) else surveys, 1):
        if not isinstance(survey, Survey):
            survey_table = open_table(survey)
            survey = read_survey(survey_table, name=_stem(survey) or f"survey {number}")
            notes += [*survey_table.notes, f"Survey '{survey.name}' is read as {survey.kind} on 1 January."]
        tuning.append(survey)
    efforts = None
    if effort is not None:
        efforts = read_quantity(open_table(effort), "effort", notes)
        if efforts.ndim != 1 or efforts.index.name != "year":
            raise InputError("`effort` must have one value a year. Give the columns year and effort.")
    return assemble(quantities, tuning, efforts, name=name, unit=unit, notes=notes)


def read_survey(
    source: Source,
    *,
    name: str | None = None,
    kind: str | None = None,
    timing: float = 0.0,
    plus_group: bool | None = None,
) -> Survey:
    """Read a survey: a long or wide table of numbers at age, or one value a year.

    Parameters
    ----------
    source
        A file, a DataFrame or a Table.
    name
        By default, the name of the file.
    kind
        "numbers", "ssb" or "biomass". By default, numbers for a table by age; for a single series, biomass
        if its header says so, and otherwise SSB.
    timing
        When the survey takes place, as a fraction of the year.
    plus_group
        Whether the last age includes all older fish. By default, whether it is written as ``5+``.

    Returns
    -------
    Survey
    """
    table = open_table(source)
    values = read_quantity(table, "survey", [])
    if values.index.name != "year":
        raise InputError(f"{table.source}: a survey needs years. Add a column headed year.")
    if kind is None:
        is_biomass = any(re.fullmatch(r"(total )?biomass\b.*", headers.words(name)) for name in table.frame)
        kind = "numbers" if values.ndim == 2 else "biomass" if is_biomass else "ssb"
    if plus_group is None:
        plus_group = table.plus_group is not None or any(
            re.search(r"\d ?(\+|_?plus)", name) for name in table.frame
        )
    return Survey(name or _stem(source) or "survey", values, kind, timing, plus_group)


def named_column(table: Table, field: str) -> str | None:
    """Return the column whose header names the quantity, if there is one."""
    for header in HEADERS[field]:
        found = [name for name in table.frame if headers.words(headers.split_unit(name)[0]) == header]
        if len(found) == 1 and table.is_numeric(found[0]):
            return found[0]
    return None


def read_quantity(table: Table, field: str, notes: list[str]) -> pd.DataFrame | pd.Series:
    """Return a table of consecutive years by consecutive ages, or a Series by "age" or by "year"."""
    notes += table.notes
    across = {
        name: label
        for name in table.frame
        if (label := headers.numbered(name)) is not None and table.headers[name]
    }
    if len(across) > 1 and not (table.has("year") and table.has("age")):
        return _wide(table, field, across, notes)
    if not table.has("age"):
        years = read_years(table)
        column = _value_column(table, field, [year_column(table)])
        values = pd.Series(without_codes(table, column), years)
        if field == "survey" and column in across:
            return _consecutive(values.to_frame(across[column]), table)
        return values.reindex(year_range(years.min(), years.max()))
    ages = _ages(table, "age")
    keys = {"year": read_years(table, repeats=True), "age": ages} if table.has("year") else {"age": ages}
    refuse_repeats(table, pd.DataFrame(keys))
    column = _value_column(table, field, [table.find(key) for key in keys])
    values = pd.Series(without_codes(table, column), list(keys.values()) if len(keys) == 2 else ages)
    return _consecutive(values.unstack(), table) if len(keys) == 2 else values.sort_index()


def _biology(source: Biology, field: str, catch: pd.DataFrame, notes: list[str]) -> Quantity:
    if isinstance(source, numbers.Real):
        return Quantity(f"`{field}`", float(source))
    if isinstance(source, pd.Series):
        source = source.rename(field).rename_axis(source.index.name or "age").reset_index()
    if isinstance(source, Source):
        table = open_table(source)
        return Quantity(f"{table.source} ({field})", read_quantity(table, field, notes))
    ages = catch.columns
    try:
        return Quantity(f"`{field}`", pd.Series(np.asarray(source, dtype=float), ages))
    except (TypeError, ValueError):
        raise InputError(
            f"`{field}` must be a table, a number, or {len(ages)} numbers: one per age."
        ) from None


def _wide(table: Table, field: str, across: dict[str, int], notes: list[str]) -> pd.DataFrame | pd.Series:
    others = [name for name in table.frame if name not in across]
    side = next((name for name in ("year", "age", *others) if name in others), "")
    if unused := [name for name in others if name != side]:
        notes.append(f"{table.source}: not used, being neither an age nor a year: {', '.join(unused)}.")
    labels = list(across.values())
    if twice := [name for name, label in across.items() if labels.count(label) > 1]:
        raise InputError(
            f"{table.source}: the columns {' and '.join(twice[:2])} have the same number. Keep one."
        )
    values = pd.DataFrame({label: without_codes(table, name) for name, label in across.items()})
    # Calendar years across the top settle the orientation, whatever the corner says.
    if min(labels) > MAX_AGES:
        ages = _ages(table, side or "age")
        refuse_repeats(table, pd.DataFrame({"age": ages}))
        return _consecutive(values.set_axis(ages).T, table)
    if side == "quantity" and len(values) > 1:
        values = values[
            [headers.words(headers.split_unit(row)[0]) in HEADERS[field] for row in table.labels(side)]
        ]
        if len(values) != 1:
            raise table.error(None, side, f"exactly one row must be named {field}. Check the names.")
    if len(values) == 1 and side != "year":
        return values.iloc[0].rename_axis("age").sort_index()
    if side == "age" and table.numbers("age").max() <= MAX_AGES:
        raise InputError(
            f"{table.source}: the ages run down, so calendar years must run across. Check the header."
        )
    return _consecutive(values.set_axis(read_years(table, side or "year")), table)


def _ages(table: Table, column: str) -> pd.Index:
    return pd.Index(table.numbers(column, minimum=0, maximum=MAX_AGES, whole=True).astype(int), name="age")


def _value_column(table: Table, field: str, keys: list[str]) -> str:
    others = [name for name in table.frame if name not in keys and table.is_numeric(name)]
    if named := named_column(table, field):
        return named
    # The only column will do, unless it names another quantity. One weight may serve for both.
    rivals = [
        other for other in HEADERS if other != "survey" and not ("weight" in other and "weight" in field)
    ]
    if len(others) == 1 and (field == "survey" or not any(named_column(table, other) for other in rivals)):
        return others[0]
    return table.find(field)


def _consecutive(values: pd.DataFrame, table: Table) -> pd.DataFrame:
    """Sort a table and add its absent years. An absent age is a mistake."""
    years, ages = values.index, values.columns
    check_limit(f"years in {table.source}", years.max() - years.min() + 1, MAX_YEARS)
    check_limit(f"ages in {table.source}", ages.max(), MAX_AGES)
    all_ages = age_range(ages.min(), ages.max())
    if len(absent := all_ages.difference(ages)):
        raise InputError(
            f"{table.source}: age {spans(absent)} is absent. Add it, with NA if it has no values."
        )
    return values.reindex(index=year_range(years.min(), years.max()), columns=all_ages)


def _stem(source: object) -> str:
    if isinstance(source, Table):
        source = source.source if source.source != FRAME_SOURCE else None
    return Path(source).stem if isinstance(source, str | os.PathLike) else ""
