"""``bayesfish new``."""

import shlex
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click

from bayesfish.cli.drafting.hints import hints_for
from bayesfish.cli.drafting.matching import MATCHERS, Draft, match
from bayesfish.cli.drafting.model_text import model_text
from bayesfish.cli.drafting.sources import open_tables
from bayesfish.cli.model_file import file_class
from bayesfish.cli.reading_options import reading_options
from bayesfish.errors import InputError
from bayesfish.inputs.overview import lowestoft_kind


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
    if lowestoft := _lowestoft(paths, kind, reading):
        kind, draft, origin = "separable-vpa", lowestoft, lowestoft.data["lowestoft"]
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
    if "surveys" in draft.data:
        notes.append("Each survey is timed at the start of the year. Set its `timing`.")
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


def _lowestoft(paths: Sequence[Path], kind: str | None, reading: Mapping[str, Any]) -> Draft | None:
    """Return the keys for a Lowestoft stock, given its folder, its index file, or some of its files."""
    kinds = {path: lowestoft_kind(path, reading["encoding"]) for path in paths}
    if not any(kinds.values()):
        return None
    fleets = [path for path in paths if kinds[path] == "fleet"]
    stocks = [path for path in paths if kinds[path] in ("folder", "index")]
    stocks = stocks or list({path.parent for path in paths if path not in fleets} or {fleets[0].parent})
    if len(stocks) > 1 or len(fleets) > 1 or (not all(kinds.values()) and stocks[0] in paths):
        raise InputError("Give one Lowestoft folder or index file, with at most a fleet file beside it.")
    if kind not in (None, "separable-vpa") or reading["sheet"] or reading["columns"]:
        raise InputError(
            "Lowestoft files make a separable-vpa model, and have no sheets or headers. Remove the option."
        )
    settings = {
        "fleet_file": next(iter(fleets), None),
        "encoding": reading["encoding"],
        "decimal": reading["decimal"],
    }
    return Draft({"lowestoft": stocks[0], **{key: value for key, value in settings.items() if value}})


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
