"""Delimited and space-aligned text, split into rows of cells."""

import csv
import datetime
import itertools
import numbers
import re
import statistics
import unicodedata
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
    return (
        text.strip() if text.isascii() else unicodedata.normalize("NFC", text.translate(_INVISIBLE)).strip()
    )


def to_cell(value: object) -> Cell:
    """Turn a value of a spreadsheet or a DataFrame into a cell."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        return float(value) if value == value else ""
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    return "" if value is None else tidy(str(value))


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
    check_size(
        source,
        len(lines),
        max(line.strip(delimiter).count(delimiter) for line in lines) if delimiter != " " else 1,
    )
    rows = _split_aligned(lines, source) if delimiter == " " else _split_delimited(lines, delimiter, source)
    check_size(source, len(rows), max((len(row.cells) for row in rows), default=0))
    return rows, delimiter


def _find_delimiter(lines: list[str]) -> str:
    """Choose the delimiter that leaves the fewest numbers broken."""
    filled = [line.strip(" ")[:2000] for line in lines if line.strip() and not line.startswith("#")][:200]
    numeric = [line for line in filled if re.search(r"\d", line)] or filled
    # Titles and headers may hold digits too, but seldom start with one.
    leading = [line for line in numeric if re.match(r"\W*\d", line)]
    numeric = leading if 2 * len(leading) >= len(numeric) else numeric
    worded = [line for line in filled if re.search(r"[^\W\d]", line)] or filled

    def score(delimiter: str) -> float:
        pattern = _WORD if delimiter == " " else re.compile(f'(?:"[^"]*"|[^{delimiter}])+')
        cut = [
            [tidy(cell).strip('"') for cell in pattern.findall(line)] for line in numeric if delimiter in line
        ]
        # A delimiter is in the header too; otherwise it would split 1,5 or 1 234 in a table of one column.
        enough = len(numeric) / 2 if delimiter == " " else len(numeric) / 4
        if len(cut) <= enough or not any(delimiter in line for line in worded):
            return 0
        whole = [
            statistics.fmean(is_numeral(cell) or not re.search(r"\d", cell) for cell in cells)
            for cells in cut
            if any(map(is_numeral, cells))
        ]
        return (0.01 + sum(whole) / max(len(cut), 1)) * (0.8 if delimiter == " " else 1)

    return max("\t;|, ", key=score)


def _split_delimited(lines: list[str], delimiter: str, source: str) -> list[Row]:
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    rows, line = [], 1
    try:
        for cells in reader:
            # An open quote swallows the rows below it, while a wrapped header or comment has no delimiters.
            swallowed = [part for cell in cells if "\n" in cell for part in cell.split("\n")]
            if any(sum(map(is_numeral, part.split(delimiter))) > 1 for part in swallowed) or (
                swallowed and reader.line_num == len(lines) and cells[-1].endswith("\n")
            ):
                raise csv.Error
            rows.append(Row(line, [tidy(cell) for cell in cells]))
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{source}, line {line}: a quotation mark is not closed, or a cell is too long. Mend the line."
        ) from None
    return rows


def _split_aligned(lines: list[str], source: str) -> list[Row]:
    """Split at spaces; or only at wider gaps, where cells such as 1 234 hold spaces themselves."""
    lines = [line.expandtabs() for line in lines]
    check_size(source, len(lines), max(len(line.split()) for line in lines))
    words = [list(_WORD.finditer(line)) for line in lines]
    phrases = [list(_PHRASE.finditer(line)) for line in lines]
    data = _data_lines(words)
    if not data:
        return [Row(line, _texts(found)) for line, found in enumerate(words, 1)]
    header = next((i for i in reversed(range(data[0])) if re.search(r"\w", lines[i])), data[0])
    gaps_suffice = any(len(phrases[i]) > 1 for i in data) and all(
        is_numeral(cell[0]) or not any(map(is_numeral, cell[0].split())) for i in data for cell in phrases[i]
    )
    split, other = (phrases, words) if gaps_suffice else (words, phrases)
    counts = [len(split[i]) for i in data]
    width = max(statistics.multimode(counts))
    if len(split[header]) > width and (gaps_suffice or len(split[header]) in counts):
        width = len(split[header])
    if len(split[header]) != width == len(other[header]):
        split[header] = other[header]
    full = zip(*(split[i] for i in (header, *data) if len(split[i]) == width), strict=True)
    extents = [(min(cell.start() for cell in cells), max(cell.end() for cell in cells)) for cells in full]
    return [
        Row(i + 1, (i > header and 0 < len(found) < width and _place(found, extents)) or _texts(found))
        for i, found in enumerate(split)
    ]


def _data_lines(words: list[list[re.Match[str]]]) -> list[int]:
    """Return the lines that are about as rich in numbers as most, which titles and footnotes are not."""
    shares = {
        i: statistics.fmean(is_numeral(word) or is_missing(word) for word in _texts(found))
        for i, found in enumerate(words)
        if any(map(is_numeral, _texts(found)))
    }
    usual = statistics.median_high(shares.values() or [0])
    return [i for i, share in shares.items() if share >= 0.8 * usual]


def _texts(found: list[re.Match[str]]) -> list[Cell]:
    return [tidy(cell[0].strip('"')) for cell in found]


def _place(found: list[re.Match[str]], extents: list[tuple[int, int]]) -> list[Cell] | None:
    """Put the cells of a short line under the columns that they are aligned with, if that is clear."""
    cells: list[Cell] = [""] * len(extents)
    for cell, text in zip(found, _texts(found), strict=True):
        under = [i for i, (start, end) in enumerate(extents) if cell.start() < end and start < cell.end()]
        if len(under) != 1 or cells[under[0]] != "":
            return None
        cells[under[0]] = text
    # Cells one space apart are not aligned at all; they only happen to start at the left.
    packed = found[0].string.strip() == " ".join(cell[0] for cell in found)
    gutters = [right[0] - left[1] for left, right in itertools.pairwise(extents)]
    return None if packed and max(gutters) <= 1 else cells
