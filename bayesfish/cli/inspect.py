"""``bayesfish inspect``."""

import io
import sys
from pathlib import Path
from typing import Any

import click
import pandas as pd

from bayesfish.cli.drafting.one_table import by_headers, read_alone
from bayesfish.cli.drafting.sources import open_file
from bayesfish.cli.reading_options import reading_options
from bayesfish.errors import InputError
from bayesfish.inputs.account import UNUSED
from bayesfish.inputs.export import write_csv
from bayesfish.inputs.numerals import as_text
from bayesfish.inputs.overview import overview
from bayesfish.inputs.table import Table

_COLUMN_ORDER = "year period age length weight catch effort cpue spawners recruits"


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@reading_options
def command(file: Path, **reading: Any) -> None:
    """Print FILE as it was understood: CSV on standard output, and the role of each column on standard error.

    FILE is a table (CSV, text or a workbook), an ASPIC, ASAP or Lowestoft file, or a Lowestoft folder.
    """
    frame, notes = overview(file, **reading) or _table(file, reading)
    table = io.StringIO()
    # Whole numbers print as they were typed: 1967, not 1967.0.
    write_csv(frame.map(as_text, na_action="ignore"), table)
    click.echo(table.getvalue() if sys.stdout.isatty() else table.getvalue().encode(), nl=False)
    for note in notes:
        click.echo(note, err=True)


def _table(path: Path, reading: dict[str, Any]) -> tuple[pd.DataFrame, list[str]]:
    opened = open_file(path, reading)
    table = opened.table
    try:
        account, notes = read_alone(opened)
    except InputError as error:
        account, notes = None, [f"As it stands, this table would be refused. {error}"]
    unused = {column.header for column in account.columns if column.role == UNUSED} if account else set()
    for name, fault in table.faults.items():
        if table.header(name) not in unused and len(set(table.frame[name])) > (name == "age"):
            raise InputError(fault)
        notes.append(f"In a column that is not used: {fault}")
    account = account or by_headers(table)
    warnings = [f"Warning: {warning}" for warning in account.warnings]
    lines = dict.fromkeys([*warnings, *table.notes, *_names_and_units(table), *notes])
    known = [name for name in _COLUMN_ORDER.split() if name in table.frame]
    return table.frame[[*known, *table.frame.columns.drop(known)]], [*lines, account.text()]


def _names_and_units(table: Table) -> list[str]:
    """Tell how the printed headers come from the file's."""
    notes = []
    for name, header in table.headers.items():
        unit = f", in {table.units[name]}" if name in table.units else ""
        if header and (unit or header.lower() != name.lower()):
            notes.append(f"{table.source}: '{header}' is read as {name}{unit}.")
    if text := [name for name in table.frame if not table.is_numeric(name)]:
        notes.append(f"{table.source}: read as text: {', '.join(text)}.")
    return notes
