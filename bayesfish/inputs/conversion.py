"""Columns of cells, turned into numbers with the decimal mark that the file itself shows."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from bayesfish.errors import InputError
from bayesfish.inputs import headers, numerals
from bayesfish.inputs.numerals import Cell, as_text, is_missing, quoted, to_number


@dataclass
class Conversion:
    """The conversion of one table. `run` leaves what it assumed in `notes` and `plus_group`.

    A numeric column with a bad cell stays text, and its error waits in `faults` until the column is used.
    """

    cells: Mapping[str, list[Cell]]
    unheaded: set[str]
    decimal: str | None
    delimiter: str
    error: Callable[[int, str, str], InputError]
    notes: list[str] = field(default_factory=list)
    plus_group: int | None = None
    faults: dict[str, str] = field(default_factory=dict)

    def run(self) -> dict[str, np.ndarray | list[str]]:
        """Return each column as floats or as text."""
        proofs = {
            name: {mark for cell in set(cells) if (mark := numerals.proven_mark(cell))}
            for name, cells in self.cells.items()
            if _is_numeric(name, cells)
        }
        columns: dict[str, np.ndarray | list[str]] = {}
        for name, cells in self.cells.items():
            if name in proofs:
                try:
                    columns[name] = self._floats(name, self.decimal or self._decimal_mark(name, proofs))
                    continue
                except InputError as error:
                    self.faults[name] = str(error)
            columns[name] = ["" if is_missing(cell) else as_text(cell) for cell in cells]
        return columns

    def _decimal_mark(self, name: str, proofs: Mapping[str, set[str]]) -> str:
        """Take the mark from the numbers of the column that prove it, or else from those of the file."""
        cells = self.cells[name]
        if len(proofs[name]) > 1:
            proven = [numerals.proven_mark(cell) for cell in cells]
            rare, usual = (proven.index(mark) for mark in sorted(",.", key=proven.count))
            pair = f"{quoted(cells[rare])} and {quoted(cells[usual])}"
            raise self.error(rare, name, f"{pair} have different decimal marks. Use one throughout.")
        doubtful = [as_text(cell) for cell in dict.fromkeys(cells) if numerals.is_ambiguous(cell)]
        if not doubtful:
            return min(proofs[name], default=".")
        marks = proofs[name] or set().union(*proofs.values())
        if len(marks) == 1:
            (mark,) = marks
            if grouped := [cell for cell in doubtful if mark not in cell]:
                self.notes.append(
                    f"{grouped[0]} is read as {to_number(grouped[0], mark):.0f}, since other numbers have "
                    f"'{mark}' as their decimal mark. If that is wrong, set `decimal`."
                )
            return mark
        # A point is a decimal point, unless semicolons or bare hundreds beside it hint at 1.234 for 1234.
        hinted = self.delimiter == ";" or any(re.fullmatch(r"\d{3}", as_text(cell)) for cell in set(cells))
        if not marks and "," not in "".join(doubtful) and (self.delimiter == "," or not hinted):
            if self.delimiter != ",":
                self.notes.append(
                    f"the point in {doubtful[0]} is read as a decimal point. If not, set `decimal`."
                )
            return "."
        point, comma = (to_number(doubtful[0], mark) for mark in ".,")
        raise self.error(
            cells.index(doubtful[0]),
            name,
            f'{quoted(doubtful[0])} is ambiguous. Set decimal = "." if it means {point:g}, '
            f'or decimal = "," if it means {comma:g}.',
        )

    def _floats(self, name: str, mark: str) -> np.ndarray:
        cells = self.cells[name]
        may_be_age = name == "age" or name in self.unheaded
        may_be_year = name == "year" or name not in headers.NUMERIC_NAMES
        values: dict[Cell, float] = {}
        pluses, seasons = set(), []
        for cell in dict.fromkeys(cells):
            value = math.nan if is_missing(cell) else to_number(cell, mark)
            if value is None and may_be_age and (value := numerals.plus_age(cell)) is not None:
                pluses.add(value)
            if value is None and may_be_year and (value := numerals.season_start(cell)) is not None:
                seasons.append(cell)
            if value is None:
                raise self.error(cells.index(cell), name, _refusal(cell, name, mark))
            values[cell] = value
        floats = np.array([values[cell] for cell in cells], dtype=float)
        if pluses and pluses == {np.nanmax(floats)}:
            self.plus_group = int(pluses.pop())
            self.notes.append(f"age {self.plus_group}+ is read as a plus group at {self.plus_group}.")
        elif pluses:
            # Russian authors write 2+ for a fish of age 2 with the new season's growth.
            self.notes.append("a + follows ages below the oldest, so 2+ means age 2, and not a plus group.")
        if seasons:
            self.notes.append(f"{seasons[0]} is read as the year {values[seasons[0]]:.0f}, and so on.")
        return floats


def not_a_number(cell: Cell) -> str:
    """Give the cause and the remedy for a word among numbers."""
    return f"{quoted(cell)} is not a number. Correct it, or leave the cell empty if the value is missing."


def _refusal(cell: Cell, name: str, mark: str) -> str:
    if numerals.proven_mark(cell):
        return f"{quoted(cell)} is not a number with '{mark}' as the decimal mark. Correct it, or `decimal`."
    if name in headers.NUMERIC_NAMES:
        return not_a_number(cell)
    return f'{not_a_number(cell)} If the column holds labels, say so with columns = {{ group = "{name}" }}.'


def _is_numeric(name: str, cells: list[Cell]) -> bool:
    """Decide by the header, or else by the majority, so that a typing error cannot make a column text."""
    if name in headers.NUMERIC_NAMES | headers.TEXT_NAMES:
        return name in headers.NUMERIC_NAMES
    verdicts = {cell: numerals.is_numeral(cell) for cell in set(cells) if not is_missing(cell)}
    if headers.is_label(name):
        return all(verdicts.values()) and not any(map(numerals.plus_age, verdicts))
    votes = [verdicts[cell] for cell in cells if cell in verdicts]
    return 2 * sum(votes) >= len(votes) or 2 * sum(verdicts.values()) > len(verdicts)
