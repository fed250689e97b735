"""The user's files, opened, with the settings that a model file needs to open them again."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from bayesfish.errors import InputError
from bayesfish.inputs.headers import words
from bayesfish.inputs.leftovers import values_of
from bayesfish.inputs.roles import INFER_THE_REST
from bayesfish.inputs.stock import read_stock
from bayesfish.inputs.table import Table, open_table
from bayesfish.inputs.text import read_bytes, short_path
from bayesfish.inputs.turning import SeveralStocksError
from bayesfish.inputs.workbook import SeveralSheetsError, is_workbook

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls", ".ods")
_BY_HEADER = {"columns": "--column", "roles": "--role", "select": "--select"}


@dataclass(frozen=True, eq=False)
class Opened:
    """A table, its file and its reading settings. An `optional` one is one that nobody asked for."""

    path: Path
    settings: Mapping[str, Any]
    table: Table
    optional: bool = False

    @property
    def title(self) -> str:
        """The words of the file's name, or of the sheet's, which hint at what it holds."""
        name = self.settings.get("sheet", self.path.stem) if self.optional else self.path.stem
        return words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", str(name)))

    @cached_property
    def holds_an_index(self) -> bool:
        """Whether, read as catches, it also gives an abundance index. Several models ask."""
        return not read_stock(self.table).indices.empty

    def has(self, *columns: str) -> bool:
        """Tell whether the table has all these columns."""
        return all(map(self.table.has, columns))

    def has_any(self, *columns: str) -> bool:
        """Tell whether the table has one of these columns."""
        return any(map(self.table.has, columns))


def open_file(path: Path, reading: Mapping[str, Any]) -> Opened:
    """Open one table with all the settings."""
    return _open(path, {key: value for key, value in reading.items() if value}, alone=True)


def open_tables(paths: Sequence[Path], reading: Mapping[str, Any]) -> list[Opened]:
    """Open each file with its own settings: every table of a folder, every sheet of a workbook."""
    opened, files = [], [file for path in paths for file in _tables_in(path)]
    for path in files:
        foreign = "encoding" if is_workbook(read_bytes(path)) else "sheet" if len(files) > 1 else ""
        settings = {key: value for key, value in reading.items() if value and key != foreign}
        try:
            opened.append(_open(path, settings, alone=len(files) == 1, optional=path not in paths))
        except SeveralSheetsError as several:
            opened += [_open_sheet(path, settings, sheet) for sheet in several.sheets]
    for key, flag in _BY_HEADER.items():
        for name, value in reading[key].items():
            if not any(name in each.settings.get(key, ()) for each in opened):
                raise InputError(f"No file has a column headed '{_header(key, name, value)}'. Check {flag}.")
    return opened


def values_under(header: str, paths: Sequence[Path], reading: Mapping[str, Any]) -> Sequence[str]:
    """Return the values of a column, from the first table that has it."""
    try:
        tables = [each.table for each in open_tables(paths, reading)]
    except SeveralStocksError as several:
        return several.stocks
    table = next((table for table in tables if table.has(header)), tables[0])
    return values_of(table, table.find(header))


def relative(path: Path, folder: Path) -> str:
    """Write a path as a model file in `folder` needs it: relative, unless the two have nothing in common."""
    path, folder = path.parent.resolve() / path.name, folder.resolve()
    if path.parts[:2] != folder.parts[:2]:
        return path.as_posix()
    text = Path(os.path.relpath(path, folder)).as_posix()
    return f"./{text}" if text.startswith("~") else text


def _tables_in(path: Path) -> list[Path]:
    if not os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on odd names)
        return [path]
    files = [
        each
        for each in sorted(path.iterdir())
        if each.suffix.lower() in TABLE_SUFFIXES and each.name[0] not in ".~"
    ]
    if not files:
        raise InputError(
            f"{path} holds no Lowestoft files, and no tables ({', '.join(TABLE_SUFFIXES)}). Name the files."
        )
    return files


def _header(key: str, name: str, value: str) -> str:
    return value if key == "columns" else name


def _open(path: Path, settings: dict[str, Any], *, alone: bool, optional: bool = False) -> Opened:
    by_header = {key: settings.pop(key) for key in _BY_HEADER if key in settings and not alone}
    if by_header:
        has = _header_test(path, settings)
        for key, pairs in by_header.items():
            if own := {name: value for name, value in pairs.items() if has(_header(key, name, value))}:
                settings[key] = own | (INFER_THE_REST if key == "roles" else {})
    return Opened(path, settings, open_table(short_path(path), **settings), optional)


def _header_test(path: Path, settings: Mapping[str, Any]) -> Callable[[str], bool]:
    """Return a test of whether the file has a header, be it above a column or at the side of a row."""
    try:
        table = open_table(path, **settings)
    except SeveralStocksError as several:
        known = {words(several.header)}
        return lambda header: words(header) in known
    return table.has


def _open_sheet(path: Path, settings: dict[str, Any], sheet: str) -> Opened:
    try:
        return _open(path, settings | {"sheet": sheet}, alone=False, optional=True)
    except InputError as error:
        # A sheet that cannot be read may be the very one that matters, so it is not passed over.
        raise InputError(f"{error} Or choose another sheet with --sheet.") from None
