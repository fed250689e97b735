"""The files of another assessment program as one flat table, to show how it was understood."""

import os
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from bayesfish.errors import InputError
from bayesfish.inputs.catch_at_age import BIOLOGY, Survey
from bayesfish.inputs.lowestoft import read_lowestoft
from bayesfish.inputs.lowestoft_files import LowestoftFile
from bayesfish.inputs.text import read_bytes
from bayesfish.inputs.workbook import is_workbook


def lowestoft_kind(path: Path, encoding: str | None = None) -> str | None:
    """Return "folder", "index", "table" or "fleet" for Lowestoft input, and None for an ordinary table."""
    if os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on odd names)
        return "folder"
    return None if is_workbook(read_bytes(path)) else LowestoftFile.read(path, encoding=encoding).kind


def overview(
    path: Path, *, encoding: str | None, decimal: str | None, **for_tables: object
) -> tuple[pd.DataFrame, list[str]] | None:
    """Return what a file or a folder holds, and the notes on reading it; None for an ordinary table."""
    if (kind := lowestoft_kind(path, encoding)) is None:
        return None
    if any(for_tables.values()):
        raise InputError(
            f"{path} is in the Lowestoft format, which has no sheets or headers. Remove the option."
        )
    if kind in ("folder", "index"):
        data = read_lowestoft(path, encoding=encoding, decimal=decimal)
        series = {field: getattr(data, field) for field in ("catch", *BIOLOGY)}
        series |= {f"survey {survey.name}": survey.values for survey in data.surveys}
        return _long(series, "quantity"), [*data.notes, *map(_describe_survey, data.surveys)]
    file = LowestoftFile.read(path, encoding=encoding, decimal=decimal)
    if kind == "fleet":
        surveys = file.fleets()
        frame = _long({survey.name: survey.values for survey in surveys}, "fleet")
        return frame, [*file.notes, *map(_describe_survey, surveys)]
    values = file.table()
    if isinstance(values, float):
        return pd.DataFrame({"value": [values]}), file.notes
    return (values if values.ndim == 2 else values.rename("value")).reset_index(), file.notes


def _describe_survey(survey: Survey) -> str:
    plus = ", ending in a plus group" if survey.plus_group else ""
    return f"Survey '{survey.name}': {survey.kind} at {survey.timing:g} of the year{plus}."


def _long(series: Mapping[str, pd.DataFrame | pd.Series], label: str) -> pd.DataFrame:
    rows = [
        (name, year, age if values.ndim == 2 else None, value)
        for name, values in series.items()
        for year, row in pd.DataFrame(values).iterrows()
        for age, value in row.items()
    ]
    return pd.DataFrame(rows, columns=[label, "year", "age", "value"])
