"""Lines of numbers without headers, as other assessment programs keep their input."""

import itertools
import math
import os
import re
from collections.abc import Iterable
from typing import NamedTuple

from bayesfish.errors import InputError
from bayesfish.inputs.cells import check_size, tidy
from bayesfish.inputs.numerals import (
    check_decimal,
    is_ambiguous,
    is_missing,
    is_numeral,
    proven_mark,
    quoted,
    to_number,
)
from bayesfish.inputs.text import decode, read_bytes

_WHOLE = re.compile(r"[+-]?\d{1,9}(\.0*)?", re.ASCII)
# A # opens a comment, unless it opens a whole cell that is a spreadsheet's error: #N/A, #DIV/0!, #ЗНАЧ!
_COMMENT = re.compile(r"#(?!([A-ZА-Я]/[A-ZА-Я]|NV|[¡¿]?[A-ZА-Я/0]{3,}[!?])([ \t;,|]|$))")


class Line(NamedTuple):
    """A line of a file: its number, its whole text, and its words before any comment."""

    number: int
    text: str
    words: list[str]

    def wholes(self) -> list[int]:
        """Return the whole numbers that open the line."""
        return [int(float(word)) for word in itertools.takewhile(_WHOLE.fullmatch, self.words[:5])]

    def numerals(self) -> int:
        """Count the numbers and marks for a missing one that open the line."""
        return len(list(itertools.takewhile(lambda word: is_numeral(word) or is_missing(word), self.words)))

    def is_data(self) -> bool:
        """Tell a row of values from a name, which may start with a digit."""
        return self.numerals() >= min(2, len(self.words)) > 0


def read_lines(
    path: str | os.PathLike[str], encoding: str | None, decimal: str | None
) -> tuple[list[Line], list[str]]:
    """Return the lines of a text file that are not blank, and the notes on decoding it."""
    check_decimal(decimal)
    text, notes = decode(read_bytes(path), str(path), encoding)
    check_size(str(path), text.count("\n"), 1)
    # Commas part the values only if they part the first and last year, or stand between decimal points.
    commas = re.search(r"(?m)^[ \t]*\d{4} *, *\d{4}\b|\.\d+,\d+\.", text[:5000])
    gap = re.compile(r"[ \t;,]+" if commas else r"(?:[ \t;]|,(?!\d))+")
    lines = [
        Line(
            number,
            tidy(line).rstrip(",; \t"),
            [w for w in gap.split(tidy(_COMMENT.split(line, maxsplit=1)[0])) if w],
        )
        for number, line in enumerate(text.split("\n"), 1)
        if line.strip(",; \t")
    ]
    return lines, notes


def decimal_mark(words: Iterable[str]) -> str | None:
    """Return the decimal mark that some numbers prove, if they prove one."""
    proofs = set(map(proven_mark, set(words))) - {None}
    return "," if proofs == {","} else "." if proofs else None


def value_of(word: str, mark: str | None, source: str, line: Line) -> float:
    """Return the number in a word of a line, or NaN for a mark such as NA."""
    place = f"{source}, line {line.number}: {quoted(word)}"
    if mark is None and "," in word and is_ambiguous(word):
        remedy = 'Set decimal = "," if it is a fraction, or decimal = "." if it is in the thousands.'
        raise InputError(f"{place} is ambiguous. {remedy}")
    value = math.nan if is_missing(word) else to_number(word, mark or ".")
    if value is None and is_numeral(word):
        raise InputError(f"{place} is not a number like the others. Check its decimal mark.")
    if value is None:
        raise InputError(f"{place} is not a number. Correct it, or start a comment with #.")
    return value
