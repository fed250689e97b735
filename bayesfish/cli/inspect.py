"""``bayesfish inspect``."""

import io
import sys
from pathlib import Path
from typing import Any

import click

from bayesfish.cli.reading_options import reading_options
from bayesfish.inputs.export import write_csv
from bayesfish.inputs.numerals import as_text
from bayesfish.inputs.overview import overview


@click.command()
@click.argument("file", type=click.Path(path_type=Path))
@reading_options
def command(file: Path, **reading: Any) -> None:
    """Print FILE as it was understood: CSV on standard output, and notes on standard error.

    FILE is a table (CSV, text or xlsx), a Lowestoft file, or a folder of Lowestoft files.
    """
    frame, notes = overview(file, **reading)
    table = io.StringIO()
    # Whole numbers print as they were typed: 1967, not 1967.0.
    write_csv(frame.map(as_text, na_action="ignore"), table)
    click.echo(table.getvalue() if sys.stdout.isatty() else table.getvalue().encode(), nl=False)
    for note in notes:
        click.echo(note, err=True)
