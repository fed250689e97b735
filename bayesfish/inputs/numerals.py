"""Numbers as people type them: decimal commas, grouped digits, seasons and marks for a missing value."""

import math
import re
from collections.abc import Iterable
from typing import Any

from bayesfish.errors import InputError

Cell = str | float
"""Text from a file, or a number from a spreadsheet or a DataFrame. An empty cell is ``""``."""

_MISSING = frozenset(
    {"", "-", "--", "---", "–", "—", "−", ".", "..", "...", "…", "?", "na", "n/a", "n.a.", "n.a", "<na>"}
    | {"#n/a", "nan", "null", "none", "nd", "n.d.", "n/d", "missing", "no data", "\\n"}
    | {"н/д", "#н/д", "нд", "н.д.", "нет", "нет данных"}
)
_PLAIN_SIGNS = str.maketrans("−–’ʼ\u00a0\u202f\u2009\u2007０１２３４５６７８９．－", "--''    0123456789.-")
_PATTERNS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}([ '{other}])\d{{3}}(?:\1\d{{3}})*)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}


def check_decimal(decimal: str | None) -> None:
    """Refuse a setting that is not a decimal mark."""
    if decimal not in (None, ".", ","):
        raise InputError(f'`decimal` must be "." or ",", but is {decimal!r}.')


def is_missing(cell: Cell) -> bool:
    """Tell whether a cell is empty or holds a usual mark for a missing value."""
    return isinstance(cell, str) and cell.lower() in _MISSING


def to_number(cell: Cell, decimal: str = ".") -> float | None:
    """Return the finite number in a cell that is written with the given decimal mark, or else None."""
    if isinstance(cell, str):
        text = cell.translate(_PLAIN_SIGNS)
        match = _PATTERNS[decimal].fullmatch(text)
        # Nobody groups the digits before an exponent, so 1.998E+03 can be read in one way only.
        if match is None or (match[1] and "e" in text.lower()):
            return None
        cell = float(text.replace(match[1] or " ", "").replace(decimal, "."))
    return cell if math.isfinite(cell) else None


def season_start(cell: Cell) -> float | None:
    """Return the first year of a season such as 1961/62, 1961-1962 or 1961 г., or else None."""
    match = re.fullmatch(r"(\d{4})(?: ?[-/–—] ?(\d{2}|\d{4})(?: ?гг?\.?)?| ?г\.?)", str(cell), re.ASCII)
    return float(match[1]) if match and str(int(match[1]) + 1).endswith(match[2] or "") else None


def may_be_year(number: float | None) -> bool:
    """Tell a label that may be a calendar year. The oldest series of catches go back centuries."""
    return number is not None and 1500 < number < 2500


def are_recent_years(values: Any) -> bool:
    """Tell an array of calendar years by its values alone, which must then be nearer to our time."""
    return bool((abs(values - 2000) <= 200).all())


def plus_age(cell: Cell) -> float | None:
    """Return the age of a group such as 10+, or else None."""
    match = re.fullmatch(r"(\d{1,3}) ?\+|(?:>=|≥) ?(\d{1,3})", str(cell), re.ASCII)
    return float(match[1] or match[2]) if match else None


def is_numeral(cell: Cell) -> bool:
    """Tell whether a cell is a number in any of the accepted forms."""
    return (
        to_number(cell) is not None
        or to_number(cell, ",") is not None
        or season_start(cell) is not None
        or plus_age(cell) is not None
    )


def is_ambiguous(cell: Cell) -> bool:
    """Tell whether the value depends on the decimal mark, as that of 1,234 does."""
    point, comma = to_number(cell), to_number(cell, ",")
    return point is not None and comma is not None and point != comma


def proven_mark(cell: Cell) -> str | None:
    """Return the only decimal mark with which the cell is a number, if there is just one."""
    marks = [mark for mark in ".," if to_number(cell, mark) is not None]
    return marks[0] if len(marks) == 1 else None


def as_text(cell: Cell) -> str:
    """Write a cell as it would be typed: 3 for 3.0."""
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def quoted(cell: Cell) -> str:
    """Quote a cell for a message, on one line and cut short."""
    text = " ".join(as_text(cell).split())
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"


def spans(numbers: Iterable[float]) -> str:
    """List years, ages or lines briefly: 1970-1974, 1980."""
    runs: list[list[int]] = []
    for number in sorted({int(number) for number in numbers}):
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    listed = ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs[:20])
    return listed + (" and more" if len(runs) > 20 else "")
