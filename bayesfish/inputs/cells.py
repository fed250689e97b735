"""Delimited and space-aligned text, split into rows of cells."""

import csv
import re
from collections import Counter
from typing import NamedTuple

from bayesfish.errors import InputError
from bayesfish.inputs.numerals import Cell, is_missing, is_numeral

MAX_ROWS = 500_000
MAX_COLUMNS = 2000
MAX_CELLS = 5_000_000

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\u00ad"))
_WORD = re.compile(r'"[^"]*"|[^ \t]+(?: [(\[][^()\[\]]*[)\]])?')
_PHRASE = re.compile(r'"[^"]*"|[^ \t]+(?: [^ \t]+)*')


class Row(NamedTuple):
    """The cells of one line, with its number in the file."""

    line: int
    cells: list[Cell]


def tidy(text: str) -> str:
    """Strip a cell of padding and of characters that do not show."""
    return text.strip() if text.isascii() else text.translate(_INVISIBLE).strip()


def check_size(source: str, rows: int, columns: int) -> None:
    """Refuse a table past the limits."""
    sizes = {
        "rows": (rows, MAX_ROWS),
        "columns": (columns, MAX_COLUMNS),
        "cells": (rows * columns, MAX_CELLS),
    }
    for what, (size, limit) in sizes.items():
        if size > limit:
            raise InputError(
                f"{source} has more {what} than the limit of {limit:,}. Save only the data needed."
            )


def split_text(text: str, source: str) -> tuple[list[Row], str]:
    """Return the rows of a text table and its delimiter, which is a space for aligned text."""
    check_size(source, text.count("\n"), 1)
    lines = text.split("\n")
    if declared := re.fullmatch(r'"?sep=([^\w"])"?\W*', lines[0], re.IGNORECASE):
        lines[0], delimiter = "", declared[1]
    else:
        delimiter = _find_delimiter(lines)
    check_size(source, len(lines), max(line.count(delimiter) for line in lines) if delimiter != " " else 1)
    rows = _split_aligned(lines, source) if delimiter == " " else _split_delimited(lines, delimiter, source)
    check_size(source, len(rows), max((len(row.cells) for row in rows), default=0))
    return rows, delimiter


def _find_delimiter(lines: list[str]) -> str:
    """Choose the delimiter that cuts out the most whole numbers."""
    filled = [line.strip(" ")[:2000] for line in lines if line.strip() and not line.startswith("#")][:200]
    numeric = [line for line in filled if re.search(r"\d", line)] or filled
    worded = [line for line in filled if re.search(r"[^\W\d]", line)] or filled

    def score(delimiter: str) -> float:
        total = 0.0
        for line in numeric:
            cut = (
                _WORD.findall(line) if delimiter == " " else re.findall(f'(?:"[^"]*"|[^{delimiter}])+', line)
            )
            cells = [tidy(cell).strip('"') for cell in cut]
            if delimiter in line and cells:
                broken = sum(not is_numeral(cell) and bool(re.search(r"\d", cell)) for cell in cells)
                total += any(map(is_numeral, cells)) * (1 - broken / len(cells))
        return total

    # A delimiter must be in the header too, or it would split 1,5 and 1 234 in a table of one column.
    candidates = [mark for mark in "\t;|, " if any(mark in line for line in worded)]
    best = max(candidates, key=lambda mark: score(mark) * (0.8 if mark == " " else 1), default="\t")
    return best if 4 * sum(best in line for line in numeric) >= len(numeric) else "\t"


def _split_delimited(lines: list[str], delimiter: str, source: str) -> list[Row]:
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in reader:
            # An open quote swallows the rows below it, while a wrapped header or comment has no delimiters.
            swallowed = [part for cell in cells for part in cell.split("\n")[1:]]
            if any(sum(map(is_numeral, part.split(delimiter))) > 1 for part in swallowed) or (
                swallowed and reader.line_num == len(lines) and cells[-1].endswith("\n")
            ):
                raise csv.Error
            rows.append(Row(line, [tidy(cell) for cell in cells]))
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{source}, line {line}: a quotation mark is not closed, or a cell is far too long. Mend the line."
        ) from None
    return rows


def _split_aligned(lines: list[str], source: str) -> list[Row]:
    """Split at spaces; or only at wider gaps, where cells such as 1 234 hold spaces themselves."""
    lines = [line.expandtabs() for line in lines]
    check_size(source, len(lines), max(len(line.split()) for line in lines))
    words = [list(_WORD.finditer(line)) for line in lines]
    phrases = [list(_PHRASE.finditer(line)) for line in lines]
    data = [i for i, found in enumerate(words) if 2 * sum(is_numeral(w[0]) for w in found) >= len(found) > 0]
    gaps_suffice = all(
        is_numeral(cell[0]) or not any(map(is_numeral, cell[0].split())) for i in data for cell in phrases[i]
    ) and any(len(phrases[i]) > 1 for i in data)
    first, second = (phrases, words) if gaps_suffice else (words, phrases)
    counts = Counter(len(first[i]) for i in data)
    above = [i for i in range(data[0] if data else 0) if first[i]][-1:]
    width = max(counts, key=lambda count: (counts[count], count), default=0)
    if above and len(first[above[0]]) > width and (len(first[above[0]]) in counts or gaps_suffice):
        width = len(first[above[0]])
    split = [
        b if len(a) != width == len(b) and i in above else a
        for i, (a, b) in enumerate(zip(first, second, strict=True))
    ]
    full = [split[i] for i in above + data if len(split[i]) == width]
    extents = [
        (min(c.start() for c in column), max(c.end() for c in column)) for column in zip(*full, strict=True)
    ]
    rows = []
    for line, found in enumerate(split, 1):
        cells: list[Cell] = [tidy(cell[0].strip('"')) for cell in found]
        if 0 < len(found) < width and data[0] < line <= data[-1] + 1:
            placed = _place(found, extents)
            if placed is None and all(is_numeral(cell) or is_missing(cell) for cell in cells):
                raise InputError(
                    f"{source}, line {line}: {len(found)} values for {width} columns, and their places do "
                    "not show which is missing. Write NA for a missing value."
                )
            cells = placed or cells
        rows.append(Row(line, cells))
    return rows


def _place(found: list[re.Match[str]], extents: list[tuple[int, int]]) -> list[Cell] | None:
    """Put the cells of a short line under the columns that they are aligned with, if that is clear."""
    cells: list[Cell] = [""] * len(extents)
    for cell in found:
        under = [i for i, (start, end) in enumerate(extents) if cell.start() < end and start < cell.end()]
        if len(under) != 1 or cells[under[0]] != "":
            return None
        cells[under[0]] = tidy(cell[0].strip('"'))
    # Cells one space apart are not aligned at all; they only happen to start at the left.
    packed = found[0].string.strip() == " ".join(cell[0] for cell in found)
    gutters = [right[0] - left[1] for left, right in zip(extents, extents[1:], strict=False)]
    return None if packed and max(gutters) <= 1 else cells
