"""The text of a table's cells, the same on the page and in the terminal."""

import re
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesfish.report.blocks import Table
from bayesfish.report.notation import Notation, is_catch, label
from bayesfish.wording import amount, percent, spell

# The columns whose cells are keys. Any other may hold a user's own names, which stay as they are spelt.
_KEY_COLUMNS = ("quantity", "parameter", "term", "statistic", "method")
_LONG_WORD = re.compile(r"\S{30}")


class Cell(NamedTuple):
    """A text, and its classes: "number", any shade, and "long" if it may need breaking, as a path does."""

    text: str
    look: str


def cells(table: Table, notation: Notation | None = None) -> list[list[Cell]]:
    """The header, and then the rows."""
    frame, own = table.flat, {**(notation or {}), **table.headers}
    rows = next((frame[name] for name in ("quantity", "term") if name in frame), [""] * len(frame))
    catch_rows, columns = [is_catch(key) for key in rows], []
    for name, values in frame.drop(columns=list(table.hidden)).items():
        align, of_catch = "number" if values.dtype.kind in "iuf" else "", is_catch(name)
        if name in _KEY_COLUMNS or name in table.keyed:
            texts = [label(key, own) for key in values]
        elif name == "methods":
            texts = ["; ".join(map(label, keys.split(", "))) for keys in values]
        else:
            texts = [
                _text(value, name, name in table.shares, of_catch or in_row)
                for value, in_row in zip(values, catch_rows, strict=True)
            ]
        looks = [f"{align} {table.shade(name, value) if table.shade else ''}".strip() for value in values]
        looks = [
            look + " long" * bool(_LONG_WORD.search(text)) for look, text in zip(looks, texts, strict=True)
        ]
        columns.append([Cell(label(name, own), align), *map(Cell, texts, looks)])
    return [list(row) for row in zip(*columns, strict=True)]


def as_text(table: Table, notation: Notation | None = None) -> str:
    """The table in aligned columns, for the terminal."""
    rows = cells(table, notation)
    widths = [max(len(cell.text) for cell in column) for column in zip(*rows, strict=True)]
    lines = (
        "  ".join(
            cell.text.rjust(width) if "number" in cell.look else cell.text.ljust(width)
            for cell, width in zip(row, widths, strict=True)
        )
        for row in rows
    )
    return "\n".join(line.rstrip() for line in lines).replace("\u00a0", " ")


def short_percent(share: float) -> str:
    """A probability in few characters, so that a table with a column for each year fits the page."""
    return percent(share, brief=True).replace("under ", "<")


def _text(value: Any, column: Any, is_share: bool, of_catch: bool) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if pd.isna(value) is True:
        return ""
    if not isinstance(value, Real):
        return str(value)
    number = float(value)
    if is_share:
        return short_percent(number)
    if column == "rhat":
        return f"{number:.3f}"
    if str(column).endswith(("year", "age")):
        return f"{number:.10g}"
    if of_catch:
        return amount(number)
    return f"{number:.10g}" if isinstance(value, int | np.integer) else spell(number)
