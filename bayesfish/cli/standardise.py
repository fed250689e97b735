"""``bayesfish standardise``."""

from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from bayesfish.classical.logbook import standardise_effort
from bayesfish.cli.reading_options import reading_options
from bayesfish.errors import InputError
from bayesfish.inference.files import replacing
from bayesfish.inputs.export import write_csv
from bayesfish.inputs.logbook import read_logbook
from bayesfish.inputs.table import open_table


@click.command()
@click.argument("logbook", type=click.Path(path_type=Path))
@click.option(
    "--out", type=click.Path(path_type=Path), help="Folder for the results. Default: LOGBOOK-index."
)
@click.option(
    "--factor",
    "factors",
    multiple=True,
    metavar="COLUMN",
    help="A column of labels whose effect is taken out. May be repeated. Default: all such columns.",
)
@reading_options
def command(logbook: Path, out: Path | None, factors: tuple[str, ...], **reading: Any) -> None:
    """Turn LOGBOOK into an abundance index, freed of the effects of vessel, area, month and the like.

    LOGBOOK has a row per haul, trip or day, with the columns year, catch and effort. The results are
    index.csv and index_se.csv, for `indices` and `index_se` in a model file; effort.csv, with the logbook's
    own catch and standard effort; and power.csv, with the effect of each level.
    """
    rows = open_table(logbook, **reading)
    account = read_logbook(rows, factors or None).account
    result = standardise_effort(rows, factors=factors or None)
    table, out = result.table, out or Path(f"{logbook.stem}-index")
    assert table is not None
    files = {
        out / "index.csv": table[["index"]],
        out / "index_se.csv": table[["se"]],
        out / "effort.csv": table[["catch", "effort"]],
        out / "power.csv": result.to_frame(),
    }
    if any(path.exists() and path.samefile(logbook) for path in files):
        raise InputError(f"The results would overwrite {logbook}. Choose another folder with --out.")
    try:
        out.mkdir(parents=True, exist_ok=True)
        with ExitStack() as drafts:
            for path, frame in files.items():
                write_csv(frame, drafts.enter_context(replacing(path)))
    except OSError as error:
        raise InputError(
            f"Cannot write to {out}: {error.strerror}. Choose another folder with --out."
        ) from None
    for note in (*result.notes, account.text()):
        click.echo("Warning: " * (note in account.warnings) + note, err=True)
    click.echo(table.reset_index().to_string(index=False, float_format="{:.5g}".format))
    click.echo("\nUnder [data] in a model file, beside the catch of all fleets:")
    for key, path in zip(("indices", "index_se"), files, strict=False):
        click.echo(f'{key} = "{path.as_posix()}"')
