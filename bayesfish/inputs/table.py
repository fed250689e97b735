"""The one reader of tables, which serves every model."""

import math
import os
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd

from bayesfish.errors import InputError
from bayesfish.inputs import headers, numerals
from bayesfish.inputs.cells import split_text, to_cell
from bayesfish.inputs.conversion import Conversion, not_a_number
from bayesfish.inputs.frames import FRAME_SOURCE, frame_layout
from bayesfish.inputs.layout import Layout, find_table
from bayesfish.inputs.numerals import as_text, quoted
from bayesfish.inputs.text import decode, read_bytes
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
    """

    frame: pd.DataFrame
    source: str
    lines: tuple[int, ...]
    headers: Mapping[str, str]
    units: Mapping[str, str]
    plus_group: int | None = None
    notes: tuple[str, ...] = ()

    def has(self, column: str) -> bool:
        """Tell whether there is such a column."""
        return bool(self._matches(column))

    def find(self, column: str) -> str:
        """Return the name in `frame` of a required column, given our name or its header in any case."""
        found = self._matches(column)
        if len(found) == 1:
            return found[0]
        listed = ", ".join(quoted(self.headers[name] or name) for name in (found or self.frame.columns[:30]))
        cause = f"several columns could be '{column}':" if found else f"there is no '{column}' column among"
        example = self.headers[found[0]] if found else "its header"
        raise InputError(
            f"{self.source}: {cause} {listed}. "
            f'Rename the right one, or name it with columns = {{ {column} = "{example}" }}.'
        )

    def is_numeric(self, column: str) -> bool:
        """Tell whether a column holds numbers rather than text."""
        return self.frame[self.find(column)].dtype == float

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
        labels = [
            as_text(to_cell(value)) if pd.notna(value) else "" for value in self.frame[self.find(column)]
        ]
        if not missing and "" in labels:
            raise self.error(labels.index(""), column, "the value is missing. Fill it in, or remove the row.")
        return np.array(labels, dtype=object)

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
) -> Table:
    """Read a table as people save it: CSV, TSV, space-aligned text or xlsx.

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

    Returns
    -------
    Table
    """
    if isinstance(source, Table):
        return source
    numerals.check_decimal(decimal)
    if isinstance(source, pd.DataFrame | pd.Series):
        return _interpret(frame_layout(pd.DataFrame(source)), FRAME_SOURCE, columns or {}, decimal, ",")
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
        rows, delimiter = split_text(text, name)
    layout = find_table(rows, name, aligned=delimiter == " ")
    return _interpret(replace(layout, notes=notes + layout.notes), name, columns or {}, decimal, delimiter)


def _interpret(
    layout: Layout, source: str, chosen: Mapping[str, str], decimal: str | None, delimiter: str
) -> Table:
    """Name the columns, and turn the numeric ones into floats."""
    names = headers.name_columns(layout.headers, chosen, source)
    if _lists_quantities(layout):
        names[0] = "quantity"
    names = [name or f"column {position}" for position, name in enumerate(names, 1)]
    counts = Counter(name.casefold() for name in names)
    if twice := [name for name in names if counts[name.casefold()] > 1]:
        raise InputError(f"{source}: two columns are headed {quoted(twice[0])}. Rename or remove one.")
    typed = dict(zip(names, layout.headers, strict=True))
    units = {name: unit for name, header in typed.items() if (unit := headers.unit_of(header))}
    table = Table(pd.DataFrame(), source, tuple(row.line for row in layout.rows), typed, units)
    cells = {name: [row.cells[position] for row in layout.rows] for position, name in enumerate(names)}
    unheaded = {name for name, header in typed.items() if not header}
    conversion = Conversion(cells, unheaded, decimal, delimiter, table.error)
    frame = pd.DataFrame(conversion.run())
    notes = (*layout.notes, *(f"{source}: {note}" for note in dict.fromkeys(conversion.notes)))
    return replace(table, frame=frame, plus_group=conversion.plus_group, notes=notes)


def _lists_quantities(layout: Layout) -> bool:
    """Tell a table whose corner cell, "age", heads the ages to its right and not the names below it."""
    corner, *ages = layout.headers
    by_age = headers.known_name(corner) == "age" and len(ages) > 1 and all(map(numerals.is_numeral, ages))
    return by_age and not any(re.search(r"\d", as_text(row.cells[0])) for row in layout.rows)
