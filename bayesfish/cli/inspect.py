"""``bayesfish inspect``."""

import io
import sys
from pathlib import Path
from typing import Any

import click
import pandas as pd

from bayesfish.cli.reading_options import reading_options
from bayesfish.errors import InputError
from bayesfish.inputs.export import write_csv
from bayesfish.inputs.numerals import as_text
from bayesfish.inputs.overview import overview
from bayesfish.inputs.stock import read_stock
from bayesfish.inputs.table import Table, read_table

_COLUMN_ORDER = (
    "year",
    "period",
    "age",
    "length",
    "weight",
    "catch",
    "effort",
    "cpue",
    "spawners",
    "recruits",
)


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@reading_options
def command(file: Path, **reading: Any) -> None:
    """Print FILE as it was understood: CSV on standard output, and notes on standard error.

    FILE is a table (CSV, text or xlsx), a Lowestoft file, or a folder of Lowestoft files.
    """
    frame, notes = overview(file, **reading) or _table(file, reading)
    table = io.StringIO()
    # Whole numbers print as they were typed: 1967, not 1967.0.
    write_csv(frame.map(as_text, na_action="ignore"), table)
    click.echo(table.getvalue() if sys.stdout.isatty() else table.getvalue().encode(), nl=False)
    for note in notes:
        click.echo(note, err=True)


def _table(path: Path, reading: dict[str, Any]) -> tuple[pd.DataFrame, list[str]]:
    table = read_table(path, **reading)
    notes = dict.fromkeys([*table.notes, *_describe_columns(table), *_as_stock(table)])
    known = [name for name in _COLUMN_ORDER if name in table.frame]
    return table.frame[[*known, *table.frame.columns.drop(known)]], list(notes)


def _describe_columns(table: Table) -> list[str]:
    notes = []
    for name, header in table.headers.items():
        unit = f", in {table.units[name]}" if name in table.units else ""
        if header and (unit or header.lower() != name.lower()):
            notes.append(f"{table.source}: '{header}' is read as {name}{unit}.")
    if text := [name for name in table.frame if not table.is_numeric(name)]:
        notes.append(f"{table.source}: read as text: {', '.join(text)}.")
    return notes


def _as_stock(table: Table) -> list[str]:
    """Tell what a production model would make of a table that has its columns."""
    if not (table.has("year") and table.has("catch")) or table.has("age") or table.has("period"):
        return []
    try:
        return list(read_stock(table).notes)
    except InputError as error:
        return [f"As a series of catches, this would be refused. {error}"]
