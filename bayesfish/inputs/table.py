"""The one reader of tables, which serves every model."""

import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayesfish.errors import InputError
from bayesfish.inputs import headers, numerals
from bayesfish.inputs.cells import Row, check_size, split_text
from bayesfish.inputs.layout import Layout, find_table
from bayesfish.inputs.numerals import Cell, as_text, is_missing, quoted
from bayesfish.inputs.text import decode, read_bytes
from bayesfish.inputs.workbook import is_workbook, read_sheet, to_cell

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
        cause = f"several columns could be '{column}'" if found else f"there is no '{column}' column among"
        example = self.headers[found[0]] if found else "its header"
        raise InputError(
            f"{self.source}: {cause}: {listed}. "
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
                raise self.error(row, column, _not_a_number(cells.iloc[row]))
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

    def error(self, row: int | None, column: str | None, message: str) -> InputError:
        """Make an error that names the file, the line of a row of `frame`, and the column as typed.

        The message gives the cause and the remedy. The row or the column may be None.
        """
        place = [self.source]
        if row is not None:
            place.append(f"{'row' if self.source == _FRAME else 'line'} {self.lines[row]}")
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


Source = str | os.PathLike | pd.DataFrame | Table
"""Whatever `read_table` accepts."""

_FRAME = "DataFrame"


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
    if decimal not in (None, ".", ","):
        raise InputError(f'`decimal` must be "." or ",", but is {decimal!r}.')
    if isinstance(source, pd.DataFrame | pd.Series):
        return _interpret(_frame_layout(pd.DataFrame(source)), _FRAME, columns or {}, decimal, ",")
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"A table must be the path of a file or a DataFrame, not {type(source).__name__}.")
    name, data = str(source), read_bytes(source)
    if is_workbook(data):
        rows, title = read_sheet(data, name, sheet)
        name, delimiter = f"{name}, sheet '{title}'", "\t"
        widest = max((len(row.cells) for row in rows), default=0)
        rows, notes = [Row(line, cells + [""] * (widest - len(cells))) for line, cells in rows], list[str]()
    elif sheet is not None:
        raise InputError(f"{name} is a text file, and has no sheets. Remove `sheet`.")
    else:
        text, notes = decode(data, name, encoding)
        rows, delimiter = split_text(text, name)
    layout = find_table(rows, name)
    return _interpret(replace(layout, notes=notes + layout.notes), name, columns or {}, decimal, delimiter)


def _frame_layout(frame: pd.DataFrame) -> Layout:
    if frame.empty:
        raise InputError("The DataFrame is empty. It needs a row for each record.")
    check_size(f"The {_FRAME}", *frame.shape)
    typed = [as_text(to_cell(header)) for header in frame.columns]
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
        typed = [as_text(to_cell(header)) for header in frame.columns]
    elif all(map(numerals.is_numeral, typed)) or (
        "year" not in map(headers.known_name, typed)
        and frame.index.dtype.kind in "if"
        and 1500 < frame.index.min() <= frame.index.max() < 2500
    ):
        # An unnamed index matters only as the years, or as the side of a table of years by ages.
        typed = ["" if all(map(numerals.is_numeral, typed)) else "year", *typed]
        frame = frame.reset_index(allow_duplicates=True)
    values = np.where(frame.isna(), None, frame.astype(object))
    rows = [Row(line, [to_cell(value) for value in row]) for line, row in enumerate(values, 1)]
    return Layout(typed, [row for row in rows if any(cell != "" for cell in row.cells)], [])


def _interpret(
    layout: Layout, source: str, chosen: Mapping[str, str], decimal: str | None, delimiter: str
) -> Table:
    """Name the columns, and turn the numeric ones into floats."""
    names = headers.name_columns(layout.headers, chosen, source)
    names = [name or f"column {position}" for position, name in enumerate(names, 1)]
    folded = [name.casefold() for name in names]
    if twice := [name for name in names if folded.count(name.casefold()) > 1]:
        raise InputError(f"{source}: two columns are headed {quoted(twice[0])}. Rename or remove one.")
    typed = dict(zip(names, layout.headers, strict=True))
    units = {name: unit for name, header in typed.items() if (unit := headers.split_unit(header)[1])}
    table = Table(pd.DataFrame(), source, tuple(row.line for row in layout.rows), typed, units)
    cells = {name: [row.cells[position] for row in layout.rows] for position, name in enumerate(names)}
    numeric = [name for name in names if _is_numeric(name, cells[name])]
    proofs = {name: set(map(numerals.proven_mark, set(cells[name]))) - {None} for name in numeric}
    notes, plus_group = list(layout.notes), None
    columns: dict[str, object] = {}
    for name in names:
        if name not in numeric:
            columns[name] = ["" if is_missing(cell) else as_text(cell) for cell in cells[name]]
            continue
        mark = decimal or _decimal_mark(table, name, cells[name], proofs, delimiter, notes)
        columns[name] = values = _to_floats(table, name, cells[name], mark)
        pluses = set(map(numerals.plus_age, set(cells[name]))) - {None}
        if pluses and pluses == {np.nanmax(values)}:
            plus_group = int(np.nanmax(values))
            notes.append(f"{source}: age {plus_group}+ is read as a plus group at {plus_group}.")
        elif pluses:
            notes.append(f"{source}: a + follows ages below the oldest, so 2+ means age 2, not a plus group.")
        if season := next(filter(numerals.season_start, cells[name]), None):
            notes.append(f"{source}: a season such as {season} is read as its first year.")
    return replace(table, frame=pd.DataFrame(columns), plus_group=plus_group, notes=tuple(notes))


def _is_numeric(name: str, cells: list[Cell]) -> bool:
    if name in headers.NUMERIC_NAMES | headers.TEXT_NAMES:
        return name in headers.NUMERIC_NAMES
    verdicts = {cell: numerals.is_numeral(cell) for cell in set(cells) if not is_missing(cell)}
    if headers.is_label(name):
        return all(verdicts.values()) and not any(map(numerals.plus_age, verdicts))
    votes = [verdicts[cell] for cell in cells if cell in verdicts]
    return 2 * sum(votes) >= len(votes)


def _decimal_mark(
    table: Table, name: str, cells: list[Cell], proofs: Mapping[str, set], delimiter: str, notes: list[str]
) -> str:
    """Take the decimal mark from the numbers of the column that prove it, or else from those of the file."""
    marks = proofs[name] or set().union(*proofs.values())
    if len(proofs[name]) > 1:
        proven = [numerals.proven_mark(cell) for cell in cells]
        rare, usual = sorted(",.", key=proven.count)
        raise table.error(
            proven.index(rare),
            name,
            f"{quoted(cells[proven.index(rare)])} and {quoted(cells[proven.index(usual)])} have different "
            "decimal marks. Use one throughout.",
        )
    doubtful = {cell for cell in set(cells) if numerals.is_ambiguous(cell)}
    if not doubtful:
        return min(proofs[name], default=".")
    row = next(row for row, cell in enumerate(cells) if cell in doubtful)
    example = as_text(cells[row])
    if len(marks) == 1:
        (mark,) = marks
        if mark not in example:
            value = numerals.to_number(example, mark)
            notes.append(
                f"{table.source}: {example} is read as {value:.0f}, since other numbers have '{mark}' as "
                "their decimal mark. If that is wrong, set `decimal`."
            )
        return mark
    # A point is a decimal point, unless semicolons or bare hundreds beside it hint at 1.234 for 1234.
    hundreds = any(isinstance(cell, str) and re.fullmatch(r"\d{3}", cell) for cell in cells)
    only_points = not any("," in as_text(cell) for cell in doubtful)
    if not marks and only_points and (delimiter == "," or not (hundreds or delimiter == ";")):
        return "."
    raise table.error(
        row,
        name,
        f"{quoted(example)} is ambiguous: it could be {numerals.to_number(example):g} or "
        f'{numerals.to_number(example, ","):g}. Set decimal = "." for the first, or decimal = "," for the second.',
    )


def _to_floats(table: Table, name: str, cells: list[Cell], mark: str) -> np.ndarray:
    may_be_age = name == "age" or not table.headers[name]
    may_be_year = name == "year" or name not in headers.NUMERIC_NAMES
    values: dict[Cell, float] = {}
    for cell in dict.fromkeys(cells):
        value = math.nan if is_missing(cell) else numerals.to_number(cell, mark)
        if value is None and may_be_age:
            value = numerals.plus_age(cell)
        if value is None and may_be_year:
            value = numerals.season_start(cell)
        if value is None:
            message = _not_a_number(cell)
            if numerals.proven_mark(cell):
                message = (
                    f"{quoted(cell)} is not a number with '{mark}' as the decimal mark. Check `decimal`."
                )
            elif name not in headers.NUMERIC_NAMES:
                message += f' If the column holds labels, say so with columns = {{ group = "{name}" }}.'
            raise table.error(cells.index(cell), name, message)
        values[cell] = value
    return np.array([values[cell] for cell in cells], dtype=float)


def _not_a_number(cell: Cell) -> str:
    return f"{quoted(cell)} is not a number. Correct it, or leave the cell empty if the value is missing."
