"""Tables written as CSV that a spreadsheet opens as data, never as formulas."""

import os
from typing import TextIO

import pandas as pd

from bayesfish.inputs.numerals import to_number

__all__ = ["write_csv"]


def write_csv(frame: pd.DataFrame, path: str | os.PathLike[str] | TextIO) -> None:
    """Write a table as UTF-8 CSV, with numbers unrounded.

    Text that starts with ``=``, ``+``, ``-`` or ``@`` gets an apostrophe in front, so that it stays text.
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
    safe.to_csv(path, index=False, lineterminator="\n")


def _as_data(value: object) -> object:
    if not isinstance(value, str):
        return value
    # A bare carriage return would start a new row, and a formula with it.
    text = value.replace("\r\n", "\n").replace("\r", "\n")
    return f"'{text}" if text.lstrip().startswith(tuple("=+-@")) and to_number(text) is None else text
