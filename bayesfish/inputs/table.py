"""The one reader of tables, which serves every model."""

import math
import os
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from bayesfish.errors import InputError
from bayesfish.inputs import headers, numerals
from bayesfish.inputs.account import Column
from bayesfish.inputs.aspic import aspic_layout, is_aspic
from bayesfish.inputs.cells import Row, split_text, to_cell
from bayesfish.inputs.conversion import Conversion, not_a_number
from bayesfish.inputs.frames import FRAME_SOURCE, frame_layout
from bayesfish.inputs.layout import Layout, find_table
from bayesfish.inputs.numerals import as_text, quoted
from bayesfish.inputs.roles import INFER_THE_REST, distinct, named_by, selected, with_roles
from bayesfish.inputs.text import decode, read_bytes
from bayesfish.inputs.turning import as_columns, has_years_across
from bayesfish.inputs.vocabulary import Meaning, meaning
from bayesfish.inputs.workbook import is_workbook, read_sheet

__all__ = ["Table", "read_table"]


@dataclass(frozen=True, eq=False)
class Table:
    """A table as it was understood, with the place in the file of every value.

    Attributes
    ----------
    frame
        Rows numbered from 0. Known columns have our lower-case names, others the header as typed. Numeric
        columns hold floats, with NaN for missing; text columns hold strings, with "" for missing.
    source
        The file, and the sheet of a workbook, as messages name it.
    lines
        The line of the file that each row comes from.
    headers
        The header as typed, by column; empty for a column without one.
    units
        The unit given in the header, for the columns that have one.
    plus_group
        The oldest age if it was written as ``10+``, or else None.
    notes
        What was left out or assumed on reading.
    roles
        The role that the setting `roles` gave, by column; empty without that setting.
    left_out
        The account of the columns that `roles` left out of `frame`.
    faults
        By column, the error that its use raises. Such a column holds its cells as text.
    chosen
        The columns that the setting `columns` named.
    """

    frame: pd.DataFrame
    source: str
    lines: tuple[int, ...]
    headers: Mapping[str, str]
    units: Mapping[str, str]
    plus_group: int | None = None
    notes: tuple[str, ...] = ()
    roles: Mapping[str, str] = field(default_factory=dict)
    left_out: tuple[Column, ...] = ()
    faults: Mapping[str, str] = field(default_factory=dict)
    chosen: tuple[str, ...] = ()

    def header(self, column: str) -> str:
        """Return the header by which messages and `roles` name a column: as typed, unless that is unclear."""
        return self._distinct_headers[self.find(column)]

    @cached_property
    def _distinct_headers(self) -> dict[str, str]:
        return dict(zip(self.headers, distinct(list(self.headers.values())), strict=True))

    def has(self, column: str) -> bool:
        """Tell whether there is such a column."""
        return bool(self._matches(column))

    def find(self, column: str) -> str:
        """Return the name in `frame` of a required column, given our name or its header in any case."""
        found = self._matches(column)
        if len(found) == 1:
            return found[0]
        for each in self.left_out:
            if not found and headers.words(column) in (
                headers.words(each.header),
                headers.known_name(each.header),
            ):
                raise InputError(
                    f"{self.source}: '{each.header}' is needed, but `roles` leaves it out. Give it a role."
                )
        listed = ", ".join(quoted(self.headers[name] or name) for name in (found or self.frame.columns[:30]))
        cause = f"several columns could be '{column}':" if found else f"there is no '{column}' column among"
        example = self.headers[found[0]] if found else "its header"
        raise InputError(
            f"{self.source}: {cause} {listed}. "
            f'Rename the right one, or name it with columns = {{ {column} = "{example}" }}.'
        )

    def is_numeric(self, column: str) -> bool:
        """Tell whether a column holds numbers rather than text."""
        return self.find(column) in self.faults or self.frame[self.find(column)].dtype == float

    def numbers(
        self,
        column: str,
        *,
        minimum: float | None = None,
        above: float | None = None,
        maximum: float | None = None,
        whole: bool = False,
        missing: bool = False,
    ) -> np.ndarray:
        """Return a required numeric column as floats, refusing the first value that breaks a condition.

        Parameters
        ----------
        column
            Our name for the column, or its header.
        minimum, above, maximum
            Bounds on the values. `minimum` and `maximum` are themselves allowed; `above` is not.
        whole
            Allow only whole numbers.
        missing
            Allow missing values, which are NaN.
        """
        if fault := self.faults.get(self.find(column)):
            raise InputError(fault)
        cells = self.frame[self.find(column)]
        if not self.is_numeric(column):
            parsed = [math.nan if cell == "" else numerals.to_number(cell) for cell in cells]
            if None in parsed:
                row = parsed.index(None)
                raise self.error(row, column, not_a_number(cells.iloc[row]))
            cells = pd.Series(parsed)
        values = cells.to_numpy(dtype=float, copy=True)
        if not missing and np.isnan(values).any():
            row = int(np.isnan(values).argmax())
            raise self.error(row, column, "the value is missing. Fill it in, or remove the row.")
        conditions = []
        if minimum is not None:
            conditions.append((values < minimum, f"{minimum:g} or more"))
        if above is not None:
            conditions.append((values <= above, f"above {above:g}"))
        if maximum is not None:
            conditions.append((values > maximum, f"at most {maximum:g}"))
        if whole:
            conditions.append((values % 1 > 0, "a whole number"))
        for broken, wanted in conditions:
            if broken.any():
                row = int(broken.argmax())
                remedy = "leave the cell empty" if missing else "remove the row"
                message = f"the value must be {wanted}, but is {values[row]:.10g}. Correct it, or {remedy}."
                raise self.error(row, column, message)
        return values

    def labels(self, column: str, *, missing: bool = False) -> np.ndarray:
        """Return a required column as strings. With `missing`, empty cells are allowed, and are ""."""
        name = self.find(column)
        if name not in self._labels:
            codes, values = pd.factorize(self.frame[name])
            # The code of a missing value is -1, which takes the last label.
            self._labels[name] = np.array([*(as_text(to_cell(value)) for value in values), ""], dtype=object)[
                codes
            ]
        labels = self._labels[name].copy()
        if not missing and (labels == "").any():
            raise self.error(
                (labels == "").argmax(), column, "the value is missing. Fill it in, or remove the row."
            )
        return labels

    @cached_property
    def _labels(self) -> dict[str, np.ndarray]:
        """The evidence on a column is weighed several times over."""
        return {}

    def error(self, row: int | np.integer | None, column: str | None, message: str) -> InputError:
        """Make an error that names the file, the line of a row of `frame`, and the column as typed.

        The message gives the cause and the remedy. The row or the column may be None.
        """
        place = [self.source]
        if row is not None:
            place.append(f"{'row' if self.source == FRAME_SOURCE else 'line'} {self.lines[row]}")
        if column is not None:
            name = next(iter(self._matches(column)), column)
            place.append(f"column {quoted(self.headers.get(name) or name)}")
        return InputError(f"{', '.join(place)}: {message}")

    def _matches(self, column: str) -> list[str]:
        if column in self.headers:
            return [column]
        wanted = headers.words(column)
        typed = [name for name, header in self.headers.items() if wanted in (name, headers.words(header))]
        return typed or [
            name
            for name, header in self.headers.items()
            if wanted in (headers.known_name(name), headers.words(headers.split_unit(header)[0]))
        ]


Source: TypeAlias = str | os.PathLike | pd.DataFrame | Table
"""Whatever `read_table` accepts."""


def read_table(
    source: Source,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    columns: Mapping[str, str] | None = None,
    roles: Mapping[str, str] | None = None,
    select: Mapping[str, Any] | None = None,
) -> Table:
    """Read a table as people save it: CSV, TSV, space-aligned text, xlsx, xls or ods.

    Titles, totals and footnotes are left out with a note. A value that is not a number in a numeric column,
    and a number that could be read in two ways, are refused. Codes such as -999 stay numbers.

    Parameters
    ----------
    source
        A file or a DataFrame. A Table is returned as it is.
    sheet
        Name of a workbook's sheet, or its number from 1. Needed where several sheets hold data.
    encoding
        Encoding of a text file, where it is not recognised.
    decimal
        ``"."`` or ``","``. Needed where the numbers do not show it, as with ``1,234``.
    columns
        The file's header for each of our names that is not recognised: ``{"catch": "Total removals"}``.
    roles
        The role of every column, by its header, so that nothing is guessed:
        ``{"Year": "year", "Tonnes": "catch", "Days": "effort", "Records": "unused"}``. A column without a
        role is left out, with a warning.
    select
        The rows to keep, by the value or the values in a column: ``{"Stock": "cod"}``.

    Returns
    -------
    Table

    Examples
    --------
    >>> table = bf.read_table("data/pacific_hake.csv")
    >>> list(table.frame.columns), table.units["catch"]
    (['year', 'catch', 'effort'], 't')
    """
    if isinstance(source, Table):
        return source
    table = _read(source, sheet, encoding, decimal, columns, roles, select, turn=bool(roles))
    for fault in table.faults.values():
        raise InputError(fault)
    return table


def open_table(
    source: Source,
    *,
    sheet: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    columns: Mapping[str, str] | None = None,
    roles: Mapping[str, str] | None = None,
    select: Mapping[str, Any] | None = None,
) -> Table:
    """Read a table for a model: as `read_table`, but a bad cell is refused only when its column is used.

    Named series get a column each, be they rows with the years across or stacked in a long table.
    """
    if not isinstance(source, Table):
        return _read(source, sheet, encoding, decimal, columns, roles, select, turn=True)
    may_be_long = "year" in source.frame and sum(map(source.is_numeric, source.frame)) == 2 < len(
        source.headers
    )
    if source.roles or not (may_be_long or has_years_across(list(source.headers.values()))):
        return source
    rows = [
        Row(line, [*map(to_cell, row)])
        for line, row in zip(source.lines, source.frame.to_numpy(), strict=True)
    ]
    layout = Layout(list(source.headers.values()), rows, list(source.notes))
    down = as_columns(layout, source.source)
    return source if down is layout else _interpret(down, source.source, {}, None, None, ",")


def _read(
    source: Source,
    sheet: str | int | None,
    encoding: str | None,
    decimal: str | None,
    columns: Mapping[str, str] | None,
    roles: Mapping[str, str] | None,
    select: Mapping[str, Any] | None,
    *,
    turn: bool,
) -> Table:
    numerals.check_decimal(decimal)
    layout, name, delimiter = _layout(source, sheet, encoding)
    if layout.roles and (not roles or INFER_THE_REST.items() <= roles.items()):
        roles = layout.roles | dict(roles or {})
    layout = selected(layout, select or {}, name)
    return _interpret(
        as_columns(layout, name) if turn else layout, name, columns or {}, roles, decimal, delimiter
    )


def _layout(source: Source, sheet: str | int | None, encoding: str | None) -> tuple[Layout, str, str]:
    """Return the header and the rows, the name of their source, and the delimiter."""
    if isinstance(source, pd.DataFrame | pd.Series):
        return frame_layout(pd.DataFrame(source)), FRAME_SOURCE, ","
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A table must be the path of a file or a DataFrame, not {type(source).__name__}.")
    name, data = str(source), read_bytes(source)
    if is_workbook(data):
        rows, title = read_sheet(data, name, sheet)
        # Numbers stored as text may come from any locale, like those between semicolons.
        name, delimiter, notes = f"{name}, sheet '{title}'", ";", list[str]()
    elif sheet is not None:
        raise InputError(f"{name} is a text file, and has no sheets. Remove `sheet`.")
    else:
        text, notes = decode(data, name, encoding)
        if is_aspic(text):
            return aspic_layout(text, name), name, ","
        rows, delimiter = split_text(text, name)
    layout = find_table(rows, name, aligned=delimiter == " ")
    return replace(layout, notes=notes + layout.notes), name, delimiter


def _interpret(
    layout: Layout,
    source: str,
    chosen: Mapping[str, str],
    roles: Mapping[str, str] | None,
    decimal: str | None,
    delimiter: str,
) -> Table:
    """Name the columns, and turn the numeric ones into floats."""
    layout, given, left_out = with_roles(layout, roles, source) if roles else (layout, [], [])
    names = headers.name_columns(layout.headers, chosen, source, named_by(given))
    if _lists_quantities(layout):
        names[0] = "quantity"
    counts = Counter(name.casefold() for name in names if name)
    faults = {
        own: f"{source}: two columns are headed {quoted(name)}. Rename or remove one."
        for name, own in zip(names, distinct(names), strict=True)
        # SPiCT's layout has a column of years beside each series.
        if counts[name.casefold()] > 1 and meaning(name) != Meaning.TIME
    }
    names = distinct(names)
    typed = dict(zip(names, layout.headers, strict=True))
    units = {name: unit for name, header in typed.items() if (unit := headers.unit_of(header))}
    table = Table(pd.DataFrame(), source, tuple(row.line for row in layout.rows), typed, units)
    cells = {name: [row.cells[position] for row in layout.rows] for position, name in enumerate(names)}
    unheaded = {name for name, header in typed.items() if not header}
    conversion = Conversion(cells, unheaded, decimal, delimiter, table.error)
    frame = pd.DataFrame(conversion.run())
    return replace(
        table,
        frame=frame,
        plus_group=conversion.plus_group or _plus_group_across(layout.headers),
        notes=(*layout.notes, *(f"{source}: {note}" for note in dict.fromkeys(conversion.notes))),
        roles={name: role for name, role in zip(names, given, strict=False) if role},
        left_out=tuple(left_out),
        faults=faults | conversion.faults,
        chosen=tuple(
            names[headers.find_header(header, layout.headers, source)] for header in chosen.values()
        ),
    )


def _plus_group_across(typed: list[str]) -> int | None:
    """Return the oldest of the ages across the top, if it alone is written as ``7+`` or ``age7plus``."""
    ages = {header: age for header in typed if (age := headers.numbered(header)) is not None}
    pluses = [age for header, age in ages.items() if headers.is_plus_group(header)]
    return pluses[0] if len(ages) > 1 and pluses == [max(ages.values())] else None


def _lists_quantities(layout: Layout) -> bool:
    """Tell a table whose corner cell, "age", heads the ages to its right and not the names below it."""
    corner, *ages = layout.headers
    by_age = headers.known_name(corner) == "age" and len(ages) > 1 and all(map(numerals.is_numeral, ages))
    return by_age and not any(re.search(r"\d", as_text(row.cells[0])) for row in layout.rows)
