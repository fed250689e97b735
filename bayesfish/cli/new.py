"""``bayesfish new``."""

import shlex
import tomllib
from pathlib import Path
from typing import Any

import click

from bayesfish.cli.drafting.ages import from_age_files
from bayesfish.cli.drafting.hints import hints_for
from bayesfish.cli.drafting.matching import MATCHERS, match
from bayesfish.cli.drafting.model_text import model_text
from bayesfish.cli.drafting.sources import open_tables
from bayesfish.cli.model_file import file_class
from bayesfish.cli.reading_options import reading_options
from bayesfish.errors import InputError


@click.command()
@click.argument("data", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option(
    "--out", type=click.Path(path_type=Path), help="The model file. Default: named after the data, here."
)
@click.option(
    "--model", "kind", type=click.Choice(sorted(MATCHERS)), help="Default: the one that suits the data."
)
@click.option("--force", is_flag=True, help="Replace the model file if it exists.")
@reading_options
def command(data: tuple[Path, ...], out: Path | None, kind: str | None, force: bool, **reading: Any) -> None:
    """Write a commented model file for DATA: tables, a workbook, or a folder of Lowestoft files."""
    paths, notes = list(dict.fromkeys(data)), list[str]()
    if age_files := from_age_files(paths, kind, reading):
        kind, draft, origin = "separable-vpa", age_files, next(iter(age_files.data.values()))
    else:
        tables = open_tables(paths, reading)
        kind, draft, rivals = match(tables, kind)
        origin = draft.tables[0].path
        notes += [f"{each.table.source}: not used." for each in tables if each not in draft.tables]
        notes += [f"These data also suit --model {' or '.join(rivals)}."] * bool(rivals)
    name = (origin.resolve().name if origin.is_dir() else origin.stem) or "stock"
    out = out or Path(f"{name}.toml")
    if any(out.resolve() == path.resolve() for path in paths):
        raise InputError(f"{out} is one of the data files. Choose another name with --out.")
    # Making the model from the text itself proves that the file runs, and gives the default priors.
    content = tomllib.loads(model_text(kind, name, draft, Path()))
    model = file_class(kind).parse(content).create()
    notes[:0] = model.notes()
    if draft.placeholders:
        guesses = ", ".join(draft.placeholders)
        notes.append(f"The data do not give {guesses}. Replace each PLACEHOLDER before you rely on a result.")
    notes += draft.notes
    text = model_text(
        kind,
        name,
        draft,
        out.parent,
        notes=notes,
        hints=hints_for(model, draft),
        parameters=model.parameters(),
    )
    _write(out, text, force=force)
    for note in notes:
        click.echo(note, err=True)
    click.echo(f"Wrote {out}, a {kind} model. Next: bayesfish run {shlex.quote(str(out))}")


def _write(path: Path, text: str, *, force: bool) -> None:
    try:
        content = text.encode()
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("wb" if force else "xb") as file:
            file.write(content)
    except FileExistsError:
        raise InputError(
            f"{path} exists. Choose another name with --out, or replace it with --force."
        ) from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"{path} cannot be written: {cause}. Choose another name with --out.") from None
