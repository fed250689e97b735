"""DataFrames, laid out like the table of a file so that they get the same checks."""

import numpy as np
import pandas as pd

from bayesfish.errors import InputError
from bayesfish.inputs.cells import Row, check_size, to_cell
from bayesfish.inputs.headers import known_name
from bayesfish.inputs.layout import Layout
from bayesfish.inputs.numerals import as_text, is_numeral, may_be_year

FRAME_SOURCE = "DataFrame"


def frame_layout(frame: pd.DataFrame) -> Layout:
    """Return the headers and rows of a DataFrame, with its index as a column where that holds data."""
    check_size(f"The {FRAME_SOURCE}", *frame.shape)
    headers = [as_text(to_cell(header)) for header in frame.columns]
    levels = [level for level in frame.index.names if level is not None and level not in frame.columns]
    side = {str(level): frame.index.get_level_values(level) for level in levels}
    if frame.index.names == [None] and not frame.empty:
        is_dated = frame.index.dtype.kind in "iuf" and all(map(may_be_year, frame.index.dropna()))
        if all(map(is_numeral, headers)):
            side = {"": frame.index}  # years by ages, or the reverse
        elif "year" not in map(known_name, headers) and is_dated:
            side = {"year": frame.index}
    values = np.where(frame.isna(), None, frame.astype(object))
    rows = [
        Row(line, [to_cell(value) for value in (*labels, *row)])
        for line, (row, *labels) in enumerate(zip(values, *side.values(), strict=True), 1)
    ]
    if not (filled := [row for row in rows if any(cell != "" for cell in row.cells)]):
        raise InputError(f"The {FRAME_SOURCE} is empty. It needs a row for each record.")
    return Layout([*side, *headers], filled, [])
