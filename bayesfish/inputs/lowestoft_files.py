"""Single files of the Lowestoft format: tables, fleet files, SSB indices and index files."""

import itertools
import os
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from bayesfish.errors import InputError
from bayesfish.inputs.age_assembly import age_range
from bayesfish.inputs.catch_at_age import Survey
from bayesfish.inputs.number_lines import Line, decimal_mark, read_lines, value_of
from bayesfish.inputs.numerals import is_numeral, quoted, spans, to_number
from bayesfish.inputs.series import year_range
from bayesfish.inputs.text import read_bytes
from bayesfish.inputs.workbook import is_workbook
from bayesfish.limits import MAX_AGES, MAX_YEARS


def lowestoft_kind(path: Path, encoding: str | None = None) -> str | None:
    """Return "folder", or the kind of a Lowestoft file; or None for an ordinary table."""
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on odd names)
        return "folder"
    return None if is_workbook(read_bytes(path)) else LowestoftFile.read(path, encoding=encoding).kind


@dataclass(frozen=True, eq=False)
class LowestoftFile:
    """The lines of a file below its title. Comments are never evaluated, whatever they hold."""

    source: str
    lines: list[Line]
    decimal: str | None
    notes: list[str]

    @classmethod
    def read(
        cls, path: str | os.PathLike[str], *, encoding: str | None = None, decimal: str | None = None
    ) -> "LowestoftFile":
        """Split a text file into lines of words."""
        lines, notes = read_lines(path, encoding, decimal)
        if (
            lines
            and lines[0].number == 1
            and not re.fullmatch(r"\d \d\d?|[1-9]\d\d", " ".join(lines[0].words))
        ):
            del lines[0]
        return cls(
            str(path), list(itertools.dropwhile(lambda line: not line.wholes(), lines)), decimal, notes
        )

    @property
    def kind(self) -> str | None:
        """Return "table", "fleet", "ssb" or "index", as the first lines show; or None for another format."""
        head = [line for line in self.lines[:50] if line.words][:4]
        counts = [len(line.wholes()) for line in head]
        if counts[:1] == [3] and len(head) > 1 and re.match(r"(?i)\W*year\W+vpa\b", head[1].text):
            return "ssb"
        if len(head) == 4 and counts[0] >= 2 and counts[1] >= 2:
            calendar = (
                head[0].wholes()[0] < 4
                and min(head[1].wholes()[:2]) > 1000
                and max(head[2].wholes()[:2], default=0) <= MAX_AGES
                and head[3].numerals() != head[2].numerals() == head[1].numerals()
            )
            if calendar or (counts[:3] == [2, 2, 2] and counts[3] == head[3].numerals() == 1):
                return "table"
        if len(head) > 1 and counts[0] == head[0].numerals() == 1:
            if (
                head[0].wholes()[0] >= 100
                and any(line.numerals() == 2 for line in head[1:3])
                and any(line.numerals() == 4 for line in head[2:])
            ):
                return "fleet"
            if (
                len(head[0].words) == 1
                and head[0].wholes()[0] < 4
                and not any(line.is_data() for line in head[1:])
            ):
                return "index"
        return None

    @property
    def path(self) -> Path:
        """Return where the file is."""
        return Path(self.source)

    @property
    def code(self) -> int:
        """Return the quantity code of a table."""
        return self.lines[0].wholes()[1]

    def names(self) -> list[str]:
        """Return the files that an index file lists."""
        return [line.text.strip("\"'") for line in self.lines[1:] if line.words]

    def table(self) -> pd.DataFrame | pd.Series | float:
        """Return a table file's values: by year and age, by "age", by "year", or one. Negative is missing."""
        lines = [line for line in self.lines if line.words]
        self._header(lines, 0, "the sex and quantity codes")
        years, ages = self._years(lines, 1), self._ages(lines, 2)
        (layout,) = self._header(lines, 3, "the layout code", count=1)
        shapes = {1: (len(years), len(ages)), 2: (1, len(ages)), 3: (1, 1), 5: (len(years), 1)}
        if layout not in shapes:
            raise self._error(
                lines[3],
                f"the layout code is {layout}. Use 1 (by year and age), 2 (by age), 3 (one value) "
                "or 5 (by year).",
            )
        values = self._block(lines[3], lines[4:], years, *shapes[layout])
        if layout == 1:
            return pd.DataFrame(values, years, ages)
        return values.item() if layout == 3 else pd.Series(values.ravel(), ages if layout == 2 else years)

    def fleets(self) -> list[Survey]:
        """Return the series of a fleet file as values over effort; those without ages as SSB."""
        if self.kind == "ssb":
            return self._ssb_indices()
        lines = self.lines[1:]
        starts = [position for position in range(len(lines) - 2) if _opens_fleet(lines, position)]
        if not starts or any(line.is_data() for line in lines[: starts[0]]):
            raise self._error(
                next(iter(lines), None),
                "a fleet must open with lines for its name, its years and its timing. Mend them.",
            )
        if (declared := self.lines[0].wholes()[0] - 100) != len(starts):
            self.notes.append(f"{self.source}: the file declares {declared} fleets and holds {len(starts)}.")
        surveys: list[Survey] = []
        for start, end in itertools.pairwise([*starts, len(lines)]):
            name = " ".join(lines[start].text.strip('#"').split()) or "fleet"
            if name in [survey.name for survey in surveys]:
                name = f"{name} ({len(surveys) + 1})"
            surveys.append(self._fleet(name, [line for line in lines[start + 1 : end] if line.words]))
        return surveys

    def _ssb_indices(self) -> list[Survey]:
        """Read the SSB file of the program ICA: year, an assessment's own SSB, then a column per index."""
        counts, header, *rows = [line for line in self.lines if line.words]
        names = [word.strip("'\"") for word in header.words[2:]]
        block = self._block(counts, rows, pd.Index([]), max(len(rows), 1), 2 + len(names))
        years = block[:, 0]
        if not (np.diff(years) > 0).all() or not 0 <= years[0] <= years[-1] < years[0] + MAX_YEARS:
            raise self._error(header, "each row below must open with its year, in rising order.")
        values = pd.DataFrame(block[:, 2:], years.astype(int)).reindex(
            year_range(int(years[0]), int(years[-1]))
        )
        return [Survey(name, values[position].rename(name), "ssb") for position, name in enumerate(names)]

    def _fleet(self, name: str, lines: list[Line]) -> Survey:
        years = self._years(lines, 0)
        ageless = self._header(lines, 2, "the first and last age")[0] < 0
        ages = age_range(0, 0) if ageless else self._ages(lines, 2)
        timing = [to_number(word.replace(",", ".")) for word in lines[1].words[2:4]]
        if len(timing) < 2 or not all(part is not None and 0 <= part <= 1 for part in timing):
            raise self._error(
                lines[1], "expected two codes, then the start and end as fractions of the year: 1 1 0 0.25."
            )
        block = self._block(lines[2], lines[3:], years, len(years), 1 + len(ages))
        with np.errstate(over="ignore"):
            values = pd.DataFrame(
                block[:, 1:] / np.where(block[:, :1] > 0, block[:, :1], np.nan), years, ages
            )
        if idle := spans(years[~(block[:, 0] > 0) & (block[:, 1:] > 0).any(axis=1)]):
            self.notes.append(f"{self.source}: '{name}' has no effort in {idle}, so those years are missing.")
        middle = float(np.mean(np.array(timing)))
        return (
            Survey(name, values[0].rename(name), "ssb", middle)
            if ageless
            else Survey(name, values, timing=middle)
        )

    def _header(self, lines: list[Line], position: int, what: str, count: int = 2) -> list[int]:
        if position >= len(lines):
            raise self._error(
                next(reversed(lines), None), f"{what} should follow. Check that the file is whole."
            )
        found = lines[position].wholes()
        if len(found) < count or (count == 1 and lines[position].numerals() > 1):
            raise self._error(
                lines[position],
                f"expected {what}, but found {quoted(lines[position].text)}. Mend the header.",
            )
        return found[:count]

    def _years(self, lines: list[Line], position: int) -> pd.Index:
        first, last = self._header(lines, position, "the first and last year")
        if not 0 <= first <= last < first + MAX_YEARS:
            raise self._error(
                lines[position], f"the years must rise, and span at most {MAX_YEARS}. Check them."
            )
        return year_range(first, last)

    def _ages(self, lines: list[Line], position: int) -> pd.Index:
        first, last = self._header(lines, position, "the first and last age")
        if not 0 <= first <= last <= MAX_AGES:
            raise self._error(lines[position], f"the ages must rise, within 0 to {MAX_AGES}. Check them.")
        return age_range(first, last)

    def _block(self, header: Line, lines: list[Line], years: pd.Index, rows: int, columns: int) -> np.ndarray:
        """Read `rows` lines of `columns` numbers, with NaN for those that are missing or negative."""
        lines, surplus = lines[:rows], [line for line in lines[rows:] if line.is_data()]
        if [line.words[0] for line in lines] == list(map(str, years)) and lines[0].numerals() > columns:
            lines = [line._replace(words=line.words[1:]) for line in lines]
        lines = [_by_tabs(line, columns) for line in lines]
        counts = [line.numerals() for line in lines]
        for line, count in zip(lines, counts, strict=True):
            self._check_width(line, count, columns, fewest=min(counts))
        if len(lines) < rows:
            message = (
                f"the data end after {len(lines)} rows, but the header calls for {rows}. Check its years."
            )
            raise self._error((lines or [header])[-1], message)
        if unlike := [line for line in surplus if line.numerals() < columns]:
            raise self._error(
                unlike[0], "these numbers follow the last year. Mend the header, or remove them."
            )
        if surplus:
            listed = spans(line.number for line in surplus)
            self.notes.append(f"{self.source}: rows beyond the header's years left out (lines {listed}).")
        if max(counts) > columns:
            self.notes.append(f"{self.source}: columns beyond the ages left out, below line {header.number}.")
        mark = self.decimal or decimal_mark(word for line in lines for word in line.words[:columns])
        values = [
            [value_of(word, mark, self.source, line) for word in line.words[:columns]] for line in lines
        ]
        return np.where(np.array(values) < 0, np.nan, values)

    def _check_width(self, line: Line, count: int, columns: int, fewest: int) -> None:
        if count < min(columns, len(line.words)):
            raise self._error(line, f"{quoted(line.words[count])} is not a number. Correct it, or write NA.")
        cause = f"{count} values, but the header calls for {columns}."
        if count < columns:
            raise self._error(line, f"{cause} Keep each year on one line, with NA for a missing value.")
        groups = re.findall(r"(?<![\d.,])\d{1,3} (?=(\d{3})\b)", line.text)
        if count > columns and any(count > fewest or group.startswith("0") for group in groups):
            raise self._error(line, f"{cause} Remove any space inside a number, and any surplus value.")

    def _error(self, line: Line | None, message: str) -> InputError:
        return InputError(f"{self.source}{f', line {line.number}' if line else ''}: {message}")


def _opens_fleet(lines: list[Line], position: int) -> bool:
    """Know a fleet by its shape, since counts are often wrong and a name may start with a digit or #."""
    name, years, timing = lines[position : position + 3]
    is_named = name.words or position == 0 or lines[position - 1].is_data()
    return bool(is_named) and not name.is_data() and years.numerals() == 2 and timing.numerals() > 2


def _by_tabs(line: Line, columns: int) -> Line:
    """Split at tabs or semicolons alone where that gives a full row, so that 1 234 stays one number."""
    cells = [cell.strip() for cell in re.split(r"[\t;]+", line.text)]
    return line._replace(words=cells) if len(cells) == columns > 1 and all(map(is_numeral, cells)) else line
