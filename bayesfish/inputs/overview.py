"""The files of another assessment program as one flat table, to show how it was understood."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from bayesfish.errors import InputError
from bayesfish.inputs.asap import read_asap
from bayesfish.inputs.asap_file import is_asap
from bayesfish.inputs.catch_at_age import BIOLOGY, AgeData
from bayesfish.inputs.lowestoft import read_lowestoft
from bayesfish.inputs.lowestoft_files import LowestoftFile, lowestoft_kind


def foreign_kind(path: Path, encoding: str | None = None) -> str | None:
    """Return "asap", "folder" or the kind of a Lowestoft file; or None for an ordinary table."""
    return "asap" if is_asap(path, encoding) else lowestoft_kind(path, encoding)


def overview(
    path: Path, *, encoding: str | None, decimal: str | None, **for_tables: object
) -> tuple[pd.DataFrame, list[str]] | None:
    """Return what a file or a folder holds, and the notes on reading it; None for an ordinary table."""
    if (kind := foreign_kind(path, encoding)) is None:
        return None
    if any(for_tables.values()):
        name = "ASAP" if kind == "asap" else "Lowestoft"
        raise InputError(
            f"{path} is in the {name} format, which has no sheets or headers. Remove the option."
        )
    if kind in ("folder", "index", "asap"):
        read = read_asap if kind == "asap" else read_lowestoft
        return _stock(read(path, encoding=encoding, decimal=decimal))
    file = LowestoftFile.read(path, encoding=encoding, decimal=decimal)
    if kind != "table":
        surveys = file.fleets()
        frame = _long({survey.name: survey.values for survey in surveys}, "fleet")
        return frame, [*file.notes, *(survey.describe() for survey in surveys)]
    values = file.table()
    if isinstance(values, float):
        return pd.DataFrame({"value": [values]}), file.notes
    return (values if values.ndim == 2 else values.rename("value")).reset_index(), file.notes


def _stock(data: AgeData) -> tuple[pd.DataFrame, list[str]]:
    series = {field: getattr(data, field) for field in ("catch", *BIOLOGY)}
    series |= {part.label: part.numbers for part in data.parts}
    series |= {f"survey {survey.name}": survey.values for survey in data.surveys}
    roles = [f"{each.header}: {each.role} ({each.reason})." for each in data.account.columns]
    warnings = [f"Warning: {warning}" for warning in data.account.warnings]
    return _long(series, "quantity"), [*warnings, *roles, *data.notes]


def _long(series: Mapping[str, pd.DataFrame | pd.Series], label: str) -> pd.DataFrame:
    rows = [
        (name, year, age if values.ndim == 2 else None, value)
        for name, values in series.items()
        for year, row in pd.DataFrame(values).iterrows()
        for age, value in row.items()
    ]
    return pd.DataFrame(rows, columns=[label, "year", "age", "value"])
