"""Single files of the Lowestoft format: tables, fleet files and index files."""

import itertools
import os
import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesfish.errors import InputError
from bayesfish.inputs.age_assembly import age_range
from bayesfish.inputs.catch_at_age import Survey
from bayesfish.inputs.cells import check_size, tidy
from bayesfish.inputs.numerals import (
    is_ambiguous,
    is_missing,
    is_numeral,
    proven_mark,
    quoted,
    spans,
    to_number,
)
from bayesfish.inputs.series import year_range
from bayesfish.inputs.text import decode, read_bytes
from bayesfish.limits import MAX_AGES, MAX_YEARS

_WHOLE = re.compile(r"[+-]?\d{1,9}(\.0*)?", re.ASCII)


class _Line(NamedTuple):
    number: int
    text: str
    words: list[str]

    def wholes(self) -> list[int]:
        """Return the whole numbers that open the line."""
        return [int(float(word)) for word in itertools.takewhile(_WHOLE.fullmatch, self.words[:5])]

    def is_data(self) -> bool:
        return bool(self.words) and all(is_numeral(word) or is_missing(word) for word in self.words[:2])


@dataclass(frozen=True)
class LowestoftFile:
    """The lines of a file below its title. Comments are never evaluated, whatever they hold."""

    source: str
    lines: list[_Line]
    decimal: str | None
    notes: list[str]

    @classmethod
    def read(
        cls, path: str | os.PathLike[str], *, encoding: str | None = None, decimal: str | None = None
    ) -> "LowestoftFile":
        """Split a text file into lines of words."""
        text, notes = decode(read_bytes(path), str(path), encoding)
        check_size(str(path), text.count("\n"), 1)
        # Commas part the values only if they part the first and last year; elsewhere they are decimal marks.
        commas = re.search(r"(?m)^[ \t]*\d{4} *, *\d{4}\b", text[:5000])
        gap = re.compile(r"[ \t;,]+" if commas else r"(?:[ \t;]|,(?!\d))+")
        lines = [
            _Line(
                number, tidy(line).rstrip(",; \t"), [w for w in gap.split(tidy(line.partition("#")[0])) if w]
            )
            for number, line in enumerate(text.split("\n"), 1)
            if line.strip(",; \t")
        ]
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
        """Return "table", "fleet" or "index", as the first lines show; or None for another format."""
        head = [line for line in self.lines[:50] if line.words][:4]
        counts = [len(line.wholes()) for line in head]
        if len(head) == 4 and counts[0] >= 2 and counts[1] >= 2:
            calendar = head[0].wholes()[0] < 4 and min(head[1].wholes()[:2]) > 1000
            if calendar or (counts[:3] == [2, 2, 2] and counts[3] == len(head[3].words) == 1):
                return "table"
        if len(head) > 1 and counts[0] == 1:
            if head[0].wholes()[0] >= 100 and any(len(line.wholes()) >= 2 for line in head[1:3]):
                return "fleet"
            if len(head[0].words) == 1 and not any(line.is_data() for line in head[1:]):
                return "index"
        return None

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
                f"the layout code is {layout}. Use 1 (by year and age), 2 (by age), 3 (one value) or 5 (by year).",
            )
        values = self._block(lines[3], lines[4:], years, *shapes[layout])
        if layout == 1:
            return pd.DataFrame(values, years, ages)
        return values.item() if layout == 3 else pd.Series(values.ravel(), ages if layout == 2 else years)

    def fleets(self) -> list[Survey]:
        """Return the series of a fleet file, as values over effort. Those without ages are of the kind "ssb"."""
        lines = self.lines[1:]
        # A fleet is known by its shape, since counts are often wrong and a name may start with a digit.
        starts = [
            position
            for position, (name, years) in enumerate(itertools.pairwise(lines))
            if not name.is_data()
            and len(years.wholes()) >= 2
            and (name.words or years.wholes()[0] > 1000)
            and sum(map(is_numeral, years.words)) == 2
            and (position == 0 or self._has_timing(lines, position + 2))
            and (name.words or position == 0 or lines[position - 1].is_data())
        ]
        if not starts or any(line.is_data() for line in lines[: starts[0]]):
            raise self._error(
                (lines or self.lines)[0],
                "a fleet must open with its name, then a line with its first and last year.",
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

    @staticmethod
    def _has_timing(lines: list[_Line], position: int) -> bool:
        return position < len(lines) and sum(map(is_numeral, lines[position].words)) > 2

    def _fleet(self, name: str, lines: list[_Line]) -> Survey:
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

    def _header(self, lines: list[_Line], position: int, what: str, count: int = 2) -> list[int]:
        if position >= len(lines):
            raise self._error((lines or [None])[-1], f"{what} should follow. Check that the file is whole.")
        found = lines[position].wholes()
        if len(found) < count or (count == 1 and sum(map(is_numeral, lines[position].words)) > 1):
            raise self._error(
                lines[position],
                f"expected {what}, but found {quoted(lines[position].text)}. Mend the header.",
            )
        return found[:count]

    def _years(self, lines: list[_Line], position: int) -> pd.Index:
        first, last = self._header(lines, position, "the first and last year")
        if not 0 <= first <= last < first + MAX_YEARS:
            raise self._error(
                lines[position], f"the years must rise, and span at most {MAX_YEARS}. Check them."
            )
        return year_range(first, last)

    def _ages(self, lines: list[_Line], position: int) -> pd.Index:
        first, last = self._header(lines, position, "the first and last age")
        if not 0 <= first <= last <= MAX_AGES:
            raise self._error(lines[position], f"the ages must rise, within 0 to {MAX_AGES}. Check them.")
        return age_range(first, last)

    def _block(
        self, header: _Line, lines: list[_Line], years: pd.Index, rows: int, columns: int
    ) -> np.ndarray:
        """Read `rows` lines of `columns` numbers, with NaN for those that are missing or negative."""
        lines, surplus = lines[:rows], [line for line in lines[rows:] if line.is_data()]
        words = [line.words for line in lines]
        if (
            rows > 1
            and [row[0] for row in words] == [str(year) for year in years]
            and len(words[0]) > columns
        ):
            words = [row[1:] for row in words]
        counts = [
            len(list(itertools.takewhile(lambda w: is_numeral(w) or is_missing(w), row))) for row in words
        ]
        for line, row, count in zip(lines, words, counts, strict=True):
            if count < min(columns, len(row)):
                raise self._error(line, f"{quoted(row[count])} is not a number. Correct it, or write NA.")
            if count < columns:
                raise self._error(
                    line,
                    f"{count} values, but the header calls for {columns}. Keep each year on one line, with NA for a missing value.",
                )
            if count > max(columns, min(counts)) and re.search(r"(?<![\d.,])\d{1,3} \d{3}\b", line.text):
                raise self._error(
                    line,
                    f"{count} values, but the header calls for {columns}. Remove any space inside a number, and any surplus value.",
                )
        if len(lines) < rows:
            raise self._error(
                (lines or [header])[-1],
                f"the data end after {len(lines)} rows, but the header calls for {rows}. Check its years.",
            )
        if surplus:
            self.notes.append(
                f"{self.source}: rows beyond the header's years left out (lines {spans(line.number for line in surplus)})."
            )
        if max(counts) > columns:
            self.notes.append(
                f"{self.source}: columns beyond the header's ages left out, below line {header.number}."
            )
        words = [row[:columns] for row in words]
        proofs = {proven_mark(word) for row in words for word in row} - {None}
        mark = self.decimal or ("," if proofs == {","} else ".")
        values = np.full((rows, columns), np.nan)
        for position, (line, row) in enumerate(zip(lines, words, strict=True)):
            for column, word in enumerate(row):
                value = np.nan if is_missing(word) else to_number(word, mark)
                if value is None:
                    raise self._error(
                        line, f"{quoted(word)} is not a number with '{mark}' as the decimal mark. Correct it."
                    )
                if "," in word and is_ambiguous(word) and not (proofs or self.decimal):
                    raise self._error(
                        line,
                        f'{quoted(word)} is ambiguous. Set decimal = "," for a fraction, or decimal = "." for thousands.',
                    )
                values[position, column] = value
        return np.where(values < 0, np.nan, values)

    def _error(self, line: _Line | None, message: str) -> InputError:
        return InputError(f"{self.source}{f', line {line.number}' if line else ''}: {message}")
