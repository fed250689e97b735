"""The CVs or weights that come with catches and surveys."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayesfish.errors import InputError, check_choice
from bayesfish.inputs.account import Account, Column
from bayesfish.inputs.age_grid import Grid
from bayesfish.inputs.age_values import check_values, precision_of_cv
from bayesfish.inputs.catch_at_age import AgeData
from bayesfish.inputs.headers import split_unit, words
from bayesfish.inputs.lowestoft_files import LowestoftFile
from bayesfish.inputs.number_lines import Line, decimal_mark, read_lines, value_of
from bayesfish.inputs.numerals import spans
from bayesfish.inputs.series import read_years, refuse_repeats, without_codes
from bayesfish.inputs.table import Source, Table, open_table
from bayesfish.inputs.text import read_bytes
from bayesfish.inputs.workbook import is_workbook

__all__ = ["add_errors"]

BySeries: TypeAlias = dict[str, Any]
"""A table of years by ages, or a Series by year, for each name."""

_TO_PRECISION: dict[str, Callable[[Any], Any]] = {
    "cv": precision_of_cv,
    "sd": lambda sd: sd**-2,
    "variance": lambda variance: 1 / variance,
    "weight": lambda weight: weight,
}
_HEADERS = {"cv": ("cv",), "sd": ("sd", "se", "log sd"), "variance": ("variance", "var", "weight")}
_HEADERS["weight"] = ("weight", "precision")
_PERCENT = 3.0
"""A median CV above this is no fraction."""


def add_errors(
    data: AgeData,
    source: Source,
    *,
    kind: str = "cv",
    series: str | Sequence[str] = (),
    encoding: str | None = None,
    decimal: str | None = None,
) -> AgeData:
    """Add the CVs or weights of catches or surveys, as the precision of their values.

    Parameters
    ----------
    data
        The stock.
    source
        A table, long or wide; a Lowestoft table or fleet file; or bare rows of numbers, one for each year
        of the series. A long table may hold several series, in a column ``series`` or ``fleet``.
    kind
        What the values are: a ``"cv"``, the ``"sd"`` or ``"variance"`` of the log, or a ``"weight"``, which
        is the inverse of a relative variance.
    series
        The survey, the fleet or ``"catch"`` that a single table belongs to; by default the only one that it
        fits. For a file of several that numbers them, their names in that order; an empty name skips one.
        By default the numbers are SAM's: the catch or its fleets, then the surveys.
    encoding, decimal
        As in `read_table`.

    Returns
    -------
    AgeData

    Examples
    --------
    >>> import pandas as pd
    >>> data = bf.read_lowestoft("data/tiny_lowestoft")
    >>> sds = pd.DataFrame({"year": [2001, 2002, 2003], "1": 0.5, "2": 0.25})
    >>> data = bf.add_errors(data, sds, kind="sd", series="Autumn")
    >>> data.precisions["Autumn"].loc[2001].tolist()
    [4.0, 16.0]
    """
    check_choice("kind of errors", kind, _TO_PRECISION)
    names, own = [series] if isinstance(series, str) else list(series), data.series
    for name in filter(None, names):
        check_choice("series", name, own)
    place, found = _read(source, kind, names, data, encoding, decimal)
    precision = {
        name: _precision(f"{place} ('{name}')", each, own[name], kind) for name, each in found.items()
    }
    notes = [f"{place}: read as the {kind} of {', '.join(map(repr, found))}."]
    for name, weights in precision.items():
        if len(
            years := pd.DataFrame(weights.isna() & (own[name] > 0)).any(axis=1).pipe(lambda x: x.index[x])
        ):
            notes.append(f"{place}: '{name}' has values without a {kind} in {spans(years)}.")
    entry = Column(str(Path(place).parent), Path(place).name, kind, "as `errors` says")
    return replace(
        data,
        catch_precision=precision.get("catch", data.catch_precision),
        parts=tuple(
            replace(part, precision=precision.get(part.fleet, part.precision)) for part in data.parts
        ),
        surveys=tuple(
            replace(each, precision=precision.get(each.name, each.precision)) for each in data.surveys
        ),
        notes=(*data.notes, *notes),
        account=data.account + Account((entry,)),
    )


def _read(
    source: Source, kind: str, names: list[str], data: AgeData, encoding: str | None, decimal: str | None
) -> tuple[str, BySeries]:
    if isinstance(source, str | os.PathLike) and not is_workbook(read_bytes(source)):
        file = LowestoftFile.read(source, encoding=encoding, decimal=decimal)
        if file.kind == "fleet":
            return file.source, _of_fleet_file(file, names, data)
        if file.kind == "table":
            return file.source, _of_one(file.source, file.table(), names, data)
        lines = [line for line in read_lines(source, encoding, decimal)[0] if line.words]
        if lines and all(line.numerals() == len(line.words) for line in lines) and not _has_years(lines):
            return file.source, _of_bare_rows(file.source, lines, decimal, names, data)
        source = open_table(source, encoding=encoding, decimal=decimal)
    table = open_table(source)
    if column := _headed(table, _HEADERS[kind]):
        return table.source, _of_long_table(table, column, names, data)
    grid = Grid.of(table, "survey")
    if not grid.across:
        raise InputError(
            f"{table.source} has no column headed {_HEADERS[kind][0]}, nor one for each age. Check `kind`."
        )
    for doubt in grid.account().warnings:
        raise InputError(doubt)
    return table.source, _of_one(table.source, grid.shaped(grid.cells("survey")), names, data)


def _has_years(lines: Sequence[Line]) -> bool:
    return all(1000 < next(iter(line.wholes()), 0) < 3000 for line in lines[1:] or lines)


def _headed(table: Table, headers: Sequence[str]) -> str | None:
    spelled = {words(split_unit(header)[0]): name for name, header in table.headers.items()}
    return next((spelled[header] for header in headers if header in spelled), None)


def _of_fleet_file(file: LowestoftFile, names: list[str], data: AgeData) -> BySeries:
    fleets, surveys = file.fleets(), [survey.name for survey in data.surveys]
    if not names and all(fleet.name in surveys for fleet in fleets):
        names = [fleet.name for fleet in fleets]
    elif not names and len(fleets) == 1:
        return _of_one(file.source, fleets[0].values, names, data)
    elif not names and all(
        fleet.name == own or fleet.name not in surveys for fleet, own in zip(fleets, surveys, strict=False)
    ):
        names = surveys
    if len(names) != len(fleets):
        raise InputError(
            f"{file.source} holds {len(fleets)} series, which cannot be matched with the surveys "
            f"({', '.join(surveys)}). Give the name of each, in the file's order, in `series`."
        )
    return {name: fleet.values for name, fleet in zip(names, fleets, strict=True) if name}


def _of_bare_rows(
    place: str, lines: list[Line], decimal: str | None, names: list[str], data: AgeData
) -> BySeries:
    mark = decimal or decimal_mark(word for line in lines for word in line.words)
    rows = [[value_of(word, mark, place, line) for word in line.words] for line in lines]
    if len(set(map(len, rows))) > 1:
        raise InputError(f"{place}: the rows differ in length. Give each a value for every age, or NA.")
    values = np.where(np.array(rows) < 0, np.nan, rows)
    name = _only(place, names, data, lambda own: pd.DataFrame(own).shape == values.shape)
    own = pd.DataFrame(data.series[name])
    if own.shape != values.shape:
        raise InputError(
            f"{place} has {len(rows)} rows of {len(rows[0])} values, and '{name}' has {len(own)} years of "
            f"{own.shape[1]}. Label the rows with their years, and the columns with their ages."
        )
    return {name: pd.DataFrame(values, own.index, own.columns)}


def _of_one(place: str, values: Any, names: list[str], data: AgeData) -> BySeries:
    def fits(own: Any) -> bool:
        return np.ndim(values) == own.ndim and all(
            a.equals(b) for a, b in zip(values.axes, own.axes, strict=True)
        )

    return {_only(place, names, data, fits): values}


def _only(place: str, names: list[str], data: AgeData, fits: Callable[[Any], bool]) -> str:
    found = names or [name for name, values in data.series.items() if fits(values)]
    if len(found) != 1 or not found[0]:
        raise InputError(
            f"{place} holds the errors of one series, and it is not clear which. Set `series` to one of: "
            f"{', '.join(data.series)}."
        )
    return found[0]


def _of_long_table(table: Table, column: str, names: list[str], data: AgeData) -> BySeries:
    rows = pd.DataFrame({"year": read_years(table, repeats=True)})
    if table.has("age"):
        # SAM gives a series without ages the age -1.
        rows["age"] = np.nan_to_num(table.numbers("age", whole=True, missing=True), nan=-1).astype(int)
    if key := _headed(table, ("series", "fleet", "survey")):
        rows["series"] = _named(table, key, names, data)
    refuse_repeats(table, rows.replace("", np.nan))
    rows["value"] = without_codes(table, column)

    def shaped(own: pd.DataFrame) -> Any:
        if "age" in own and (own["age"] >= 0).any():
            return own.pivot(index="year", columns="age", values="value")
        return own.set_index("year")["value"].sort_index()

    if key is None:
        return _of_one(table.source, shaped(rows), names, data)
    return {str(name): shaped(own) for name, own in rows.groupby("series", sort=False) if name}


def _named(table: Table, key: str, names: list[str], data: AgeData) -> list[str]:
    """Return the series of each row, from its name or its number."""
    if not table.is_numeric(key):
        for row, label in enumerate(labels := table.labels(key).tolist()):
            if label not in data.series:
                raise table.error(row, key, f"'{label}' is none of: {', '.join(data.series)}. Correct it.")
        return labels
    names = names or [*(data.fleets or ["catch"]), *(survey.name for survey in data.surveys)]
    return [
        names[int(number) - 1] for number in table.numbers(key, minimum=1, maximum=len(names), whole=True)
    ]


def _precision(what: str, values: Any, own: Any, kind: str) -> Any:
    """Put errors on the years and ages of their series. One for a whole year holds for each of its ages."""
    if not isinstance(values, pd.DataFrame | pd.Series) or values.index.name != "year":
        raise InputError(f"{what}: the errors must be given by year. Add the years.")
    check_values(what, values, missing=True)
    if values.ndim == 2 and own.ndim == 1:
        if values.shape[1] > 1:
            raise InputError(f"{what}: the errors are by age, and the series has no ages. Check `series`.")
        values = values.iloc[:, 0]
    elif values.ndim < own.ndim:
        values = pd.DataFrame(dict.fromkeys(own.columns, values))
    values = values.reindex_like(own).astype(float)
    cells = values.to_numpy()[(own > 0).to_numpy()]
    if np.isnan(cells).all():
        raise InputError(
            f"{what}: no error falls on a value of the series. Check the years, ages and `series`."
        )
    if (cells == 0).any():
        years = pd.DataFrame((values == 0) & (own > 0)).any(axis=1)
        raise InputError(
            f"{what}: the {kind} is zero in {spans(years.index[years])}. Give one above zero, or NA."
        )
    if kind == "cv" and np.nanmedian(cells) > _PERCENT:
        raise InputError(
            f"{what}: the median CV is {np.nanmedian(cells):.3g}. Write 20% as 0.2, or set `kind` to what "
            f"these are."
        )
    return _TO_PRECISION[kind](values.where(values > 0))
