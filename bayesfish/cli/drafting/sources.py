"""The user's files, opened, with the settings that a model file needs to open them again."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bayesfish.errors import InputError
from bayesfish.inputs.headers import words
from bayesfish.inputs.table import Table, read_table
from bayesfish.inputs.text import read_bytes
from bayesfish.inputs.workbook import SeveralSheetsError, is_workbook


@dataclass(frozen=True, eq=False)
class Opened:
    """A table, its file and its reading settings. An `optional` one is a sheet that nobody asked for."""

    path: Path
    settings: Mapping[str, Any]
    table: Table
    optional: bool = False

    @property
    def title(self) -> str:
        """The words of the file's name, or of the sheet's, which hint at what it holds."""
        return words(self.settings["sheet"] if self.optional else self.path.stem)

    def has(self, *columns: str) -> bool:
        """Tell whether the table has all these columns."""
        return all(map(self.table.has, columns))

    def has_any(self, *columns: str) -> bool:
        """Tell whether the table has one of these columns."""
        return any(map(self.table.has, columns))


def open_tables(paths: Sequence[Path], reading: Mapping[str, Any]) -> list[Opened]:
    """Open each file with the settings that concern it, and each sheet of a workbook that has several."""
    opened = []
    for path in paths:
        foreign = "encoding" if is_workbook(read_bytes(path)) else "sheet" if len(paths) > 1 else ""
        settings = {key: value for key, value in reading.items() if value and key != foreign}
        try:
            opened.append(_open(path, settings, alone=len(paths) == 1))
        except SeveralSheetsError as several:
            opened += [_open_sheet(path, settings, sheet) for sheet in several.sheets]
    for name, header in reading["columns"].items():
        if not any(name in each.settings.get("columns", ()) for each in opened):
            raise InputError(f"No file has a column headed '{header}'. Check --column.")
    return opened


def relative(path: Path, folder: Path) -> str:
    """Write a path as a model file in `folder` needs it: relative, unless the two have nothing in common."""
    path, folder = path.parent.resolve() / path.name, folder.resolve()
    if path.parts[:2] != folder.parts[:2]:
        return path.as_posix()
    text = Path(os.path.relpath(path, folder)).as_posix()
    return f"./{text}" if text.startswith("~") else text


def _open(path: Path, settings: dict[str, Any], *, alone: bool, optional: bool = False) -> Opened:
    if not alone and (columns := settings.pop("columns", None)):
        plain = read_table(path, **settings)
        if own := {name: header for name, header in columns.items() if plain.has(header)}:
            settings["columns"] = own
    return Opened(path, settings, read_table(path, **settings), optional)


def _open_sheet(path: Path, settings: dict[str, Any], sheet: str) -> Opened:
    try:
        return _open(path, settings | {"sheet": sheet}, alone=False, optional=True)
    except InputError as error:
        # A sheet that cannot be read may be the very one that matters, so it is not passed over.
        raise InputError(f"{error} Or choose another sheet with --sheet.") from None
