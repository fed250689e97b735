"""Tables written as CSV that a spreadsheet opens as data, never as formulas."""

import os
import re
from typing import TextIO

import pandas as pd

from bayesfish.inputs.numerals import to_number

__all__ = ["write_csv"]

# Where the decimal mark is a comma, Excel splits rows at semicolons, and so does not see our quotes.
_INNER_FORMULA = re.compile(r"""[;\n\t](?=[ "]*[=+@-])""")


def write_csv(frame: pd.DataFrame, path: str | os.PathLike[str] | TextIO) -> None:
    """Write a table as UTF-8 CSV, with numbers unrounded.

    A file starts with a byte-order mark, without which Excel garbles other alphabets. Text that starts with
    ``=``, ``+``, ``-`` or ``@`` gets an apostrophe in front, so that it stays text. So does such text after a
    semicolon, a tab or a line break.
    The index is written if it has a name or holds labels, and left out if it only counts the rows.

    Parameters
    ----------
    frame
        The table.
    path
        The file, or an open text stream.
    """
    if any(name is not None for name in frame.index.names) or frame.index.dtype.kind not in "iu":
        frame = frame.rename_axis([name or "" for name in frame.index.names]).reset_index(
            allow_duplicates=True
        )
    safe = frame.astype(object).map(_as_data).rename(columns=_as_data)
    safe.to_csv(path, index=False, lineterminator="\n", encoding="utf-8-sig")


def _as_data(value: object) -> object:
    if not isinstance(value, str):
        return value
    # A bare carriage return would start a new row, and a formula with it.
    text = _INNER_FORMULA.sub(r"\g<0>'", value.replace("\r\n", "\n").replace("\r", "\n"))
    return f"'{text}" if text.lstrip().startswith(tuple("=+-@")) and to_number(text) is None else text
