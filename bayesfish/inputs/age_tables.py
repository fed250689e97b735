"""Catch at age, biology and surveys from ordinary tables, long or wide."""

import numbers
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayesfish.errors import InputError
from bayesfish.inputs import catch_tables
from bayesfish.inputs.account import Account, Column
from bayesfish.inputs.age_assembly import REQUIRED, Quantity, assemble
from bayesfish.inputs.age_grid import Grid
from bayesfish.inputs.catch_at_age import AgeData, CatchPart, Survey
from bayesfish.inputs.catch_parts import WEIGHT_OF, Piece, add_up
from bayesfish.inputs.catch_tables import Key, read_numbers, read_weights, weight_for
from bayesfish.inputs.headers import is_weight
from bayesfish.inputs.lowestoft_files import LowestoftFile, lowestoft_kind
from bayesfish.inputs.reading_log import Log
from bayesfish.inputs.survey_tables import read_survey, stem_of
from bayesfish.inputs.table import Source, Table, open_table

__all__ = ["read_catch_at_age", "read_survey"]

Biology: TypeAlias = Source | LowestoftFile | float | Sequence[float] | np.ndarray | pd.Series
Catches: TypeAlias = Source | Mapping[str, Source]
Weights: TypeAlias = Biology | Mapping[str, Biology]


def read_catch_at_age(
    catch: Catches | None = None,
    *,
    stock_weight: Biology | None = None,
    m: Biology | None = None,
    maturity: Biology | None = None,
    catch_weight: Weights | None = None,
    f_before_spawning: Biology | None = None,
    m_before_spawning: Biology | None = None,
    surveys: Sequence[Survey | Source] = (),
    effort: Source | None = None,
    name: str = "",
    unit: str = "",
    landings: Catches | None = None,
    discards: Catches | None = None,
    landings_weight: Weights | None = None,
    discards_weight: Weights | None = None,
    fill_gaps: bool = False,
    first_year: int | None = None,
    last_year: int | None = None,
    youngest_age: int | None = None,
) -> AgeData:
    """Read the data of an age-structured assessment from a table per quantity.

    A table is long (year, age, value) or wide (years down and ages across, or the reverse). Biology may also
    be a table by age alone or by year alone, a list with a value per age, one number, or a Lowestoft file.
    Biology that is not given is looked for in the catch table.

    Landings, discards and fleets may stand in the rows or the columns of the catch table, or in tables of
    their own. The numbers and the weights of the catch may each be a mapping from fleets to their tables.
    The parts are added up, and also kept in `AgeData.parts`.

    Parameters
    ----------
    catch
        Catch in numbers. An empty cell, an absent row and a code such as -1 are missing; zero is a catch.
    stock_weight, catch_weight
        Mean weight of a fish in the stock and in the catch. Each defaults to the other.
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
    landings, discards
        Numbers landed and discarded, in place of `catch` or beside it.
    landings_weight, discards_weight
        Their mean weights.
    fill_gaps, first_year, last_year, youngest_age
        As in `read_lowestoft`.

    Returns
    -------
    AgeData

    Examples
    --------
    >>> folder = "data/simulated_age_stock/"
    >>> data = bf.read_catch_at_age(
    ...     folder + "catch.csv",
    ...     stock_weight=folder + "weight.csv",
    ...     maturity=folder + "maturity.csv",
    ...     m=0.2,
    ...     surveys=[bf.read_survey(folder + "survey.csv", name="Spring", timing=0.2)],
    ... )
    >>> data.catch.columns.tolist()
    [1, 2, 3, 4, 5, 6, 7, 8]
    """
    log = Log()
    given = {"catch": catch, "landings": landings, "discards": discards}
    grids = {
        Key(fleet, kind): Grid.of(_catch_table(source), kind)
        for kind, sources in given.items()
        for fleet, source in _by_fleet(sources).items()
    }
    if not grids:
        raise InputError("The catch at age is not given. Give `catch`, or `landings` with any `discards`.")
    weights = {"catch": catch_weight, "landings": landings_weight, "discards": discards_weight}
    quantities, parts = _catch(grids, weights, log)
    first, ages = next(iter(grids.values())), quantities["catch"].values.columns
    biology = {
        "stock_weight": stock_weight,
        "m": m,
        "maturity": maturity,
        "f_before_spawning": f_before_spawning,
        "m_before_spawning": m_before_spawning,
    }
    for field, source in biology.items():
        if source is not None:
            quantities[field] = _biology(source, field, ages, log)
        elif first.holds(field) and first.column(field) not in first.uses:
            values = _values(first, field)
            if values.notna().to_numpy().any():
                quantities[field] = Quantity(f"{first.table.source} ({field})", values)
    for grid in grids.values():
        log.enter(grid.account(catch_tables.MATTERS))
    if "stock_weight" not in quantities and "catch_weight" in quantities:
        quantities["stock_weight"] = quantities["catch_weight"]
        log.warn(
            quantities["catch_weight"].source,
            "No mean weights in the stock are given, so those of the catch are used. Young fish in the catch "
            "are the larger ones of their age, which raises the SSB. Give `stock_weight`.",
        )
    if absent := [f"`{field}`" for field in REQUIRED if field not in quantities]:
        raise InputError(
            f"The catch at age needs {' and '.join(absent)} too. Give a table or a number for each."
        )
    tuning = [
        each if isinstance(each, Survey) else read_survey(each, name=stem_of(each) or f"survey {number}")
        for number, each in enumerate([surveys] if isinstance(surveys, Survey | Source) else surveys, 1)
    ]
    efforts = None if effort is None else _biology(effort, "effort", ages, log).values
    if efforts is not None and not (isinstance(efforts, pd.Series) and efforts.index.name == "year"):
        raise InputError("`effort` must have one value a year. Give the columns year and effort.")
    return assemble(
        quantities,
        parts,
        tuning,
        efforts,
        log,
        name=name,
        unit=unit,
        fill_gaps=fill_gaps,
        years=(first_year, last_year),
        youngest_age=youngest_age,
    )


def _by_fleet(given: Any) -> Mapping[str, Any]:
    return given if isinstance(given, Mapping) else {} if given is None else {"": given}


def _catch_table(source: Any) -> Table:
    if isinstance(source := _opened(source, "catch"), LowestoftFile):
        raise InputError(f"{source.source} is a Lowestoft file. Give its folder as `lowestoft` instead.")
    return open_table(source)


def _catch(
    grids: Mapping[Key, Grid], given_weights: Mapping[str, Any], log: Log
) -> tuple[dict[str, Quantity], list[CatchPart]]:
    """Read the numbers of every part of the catch, pair them with their weights, and add them up."""
    counts, weights = dict[Key, Quantity](), dict[Key, Quantity]()
    for (fleet, kind, _), grid in grids.items():
        source = grid.table.source
        log.notes += grid.table.notes
        if grid.dimensions != {"year", "age"}:
            raise InputError(f"{source}: the catch must be given by year and age. Add the one that it lacks.")
        own_counts, own_weights = read_numbers(grid, kind, fleet)
        if (column := grid.value_column) and is_weight(unit := grid.table.units.get(column, "")):
            log.warn(
                source,
                f"{source}: '{grid.table.header(column)}' is in {unit}, but is read as numbers of fish. "
                "Divide it by the mean weights at age.",
            )
        for key in own_counts.keys() & counts.keys():
            raise InputError(f"{counts[key].source} and {source} both hold the {key.kind}. Leave one out.")
        counts |= {key: Quantity(source, values) for key, values in own_counts.items()}
        if given_weights["catch"] is None:
            weights |= {key: Quantity(f"{source} (weights)", values) for key, values in own_weights.items()}
    ages = pd.Index(sorted({age for each in counts.values() for age in each.values.columns}), name="age")
    for kind, sources in given_weights.items():
        for fleet, source in _by_fleet(sources).items():
            found = _weights(source, Key(fleet, kind), ages, log)
            for key, (place, _) in found.items():
                if key != Key("", "catch") and not any(weight_for(each, {key: True}) for each in counts):
                    raise InputError(
                        f"{place} holds weights of the {key.label}, but no numbers are given for them. Add "
                        "the numbers, or give one `catch_weight` for the whole catch."
                    )
            weights |= found
    kinds = {key.kind for key in counts}
    if kinds == {"catch", "discards"}:
        source = next(each.source for key, each in counts.items() if key.kind == "catch")
        log.warn(
            source,
            f"{source}: the catch is taken to include the discards, which are not added to it. If it holds "
            "only the fish landed, give it as landings.",
        )
    whole = weights.pop(Key("", "catch"), None)
    pieces = [Piece(key.fleet, key.kind, each, weight_for(key, weights)) for key, each in counts.items()]
    return add_up(pieces, whole, log)


def _weights(source: Any, key: Key, ages: pd.Index, log: Log) -> dict[Key, Quantity]:
    field = WEIGHT_OF[key.kind]
    if not isinstance(source := _opened(source, field), Table):
        return {key: _biology(source, field, ages, log)}
    grid = Grid.of(source, field)
    found = read_weights(grid, field, key.kind, key.fleet)
    log.notes += grid.table.notes
    log.enter(grid.account())
    return {own: Quantity(f"{source.source} ({field})", values) for own, values in found.items()}


def _opened(source: Any, field: str) -> Any:
    """Open a table or a Lowestoft file. Numbers stay as they are."""
    if isinstance(source, pd.Series):
        source = source.rename(field).rename_axis(source.index.name or "age").reset_index()
    if isinstance(source, str | os.PathLike) and lowestoft_kind(Path(source)) == "table":
        return LowestoftFile.read(source)
    return open_table(source) if isinstance(source, Source) else source


def _biology(source: Any, field: str, ages: pd.Index, log: Log) -> Quantity:
    source = _opened(source, field)
    if isinstance(source, numbers.Real):
        return Quantity(f"`{field}`", float(source))
    if isinstance(source, LowestoftFile):
        values, path = source.table(), Path(source.source)
        log.notes += source.notes
        log.enter(Account((Column(str(path.parent), path.name, field, "as it is given"),)))
        return Quantity(source.source, values)
    if isinstance(source, Table):
        grid = Grid.of(source, field)
        values = _values(grid, field)
        log.notes += grid.table.notes
        log.enter(grid.account())
        return Quantity(f"{source.source} ({field})", values)
    try:
        return Quantity(f"`{field}`", pd.Series(np.asarray(source, dtype=float), ages))
    except (TypeError, ValueError):
        raise InputError(
            f"`{field}` must be a table, a number, or {len(ages)} numbers: one per age."
        ) from None


def _values(grid: Grid, field: str) -> pd.DataFrame | pd.Series:
    # A table of the catch by fleet repeats the biology for each.
    cells = grid.cells(field)
    return grid.shaped(cells.drop_duplicates(list(cells.columns.drop("row"))))
