"""``bayesfish new``."""

import re
import shlex
import sys
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import click

from bayesfish.bayesian.base.model import Model
from bayesfish.cli.age_data_file import AgeFiles
from bayesfish.cli.drafting.age_files import from_age_files
from bayesfish.cli.drafting.age_model import AGE_MODELS, for_age_model
from bayesfish.cli.drafting.biomass import BIOMASS_MODELS, for_biomass_model
from bayesfish.cli.drafting.draft import Draft
from bayesfish.cli.drafting.hints import hints_for
from bayesfish.cli.drafting.matching import MATCHERS, match
from bayesfish.cli.drafting.model_text import model_text
from bayesfish.cli.drafting.settling import Asker, ask_on_terminal, settle
from bayesfish.cli.drafting.sources import open_tables, values_under
from bayesfish.cli.model_file import file_class
from bayesfish.cli.reading_options import reading_options
from bayesfish.errors import InputError
from bayesfish.inputs.account import NO_ACCOUNT, UNUSED, Account
from bayesfish.inputs.catch_at_age import AgeData
from bayesfish.inputs.sam_file import is_sam_file
from bayesfish.inputs.turning import SeveralStocksError
from bayesfish.inputs.twin_surveys import twin_warnings

_PLAIN_FOLDERS = ("input", "inputs", "data", "dat")


@click.command()
@click.argument("data", nargs=-1, required=True, type=click.Path(path_type=Path))
@click.option(
    "--out", type=click.Path(path_type=Path), help="The model file. Default: named after the data, here."
)
@click.option(
    "--model", "kind", type=click.Choice(sorted(MATCHERS)), help="Default: the one that suits the data."
)
@click.option("--force", is_flag=True, help="Replace the model file if it exists.")
@click.option(
    "--each",
    metavar="HEADER",
    help="Write a model file for each stock in this column, into the folder --out.",
)
@click.option("--no-config", is_flag=True, help="Do not look for a configuration of SAM beside the data.")
@reading_options
def command(
    data: tuple[Path, ...],
    out: Path | None,
    kind: str | None,
    force: bool,
    each: str | None,
    no_config: bool,
    **reading: Any,
) -> None:
    """Write a commented model file for DATA: tables, a workbook, ASPIC or ASAP input, or a folder.

    A configuration of SAM (a .cfg file) may follow a folder of Lowestoft files.
    """
    paths = list(dict.fromkeys(data))
    ask = ask_on_terminal if _on_terminal() else None
    if each is None:
        try:
            written = _draft_file(paths, out, kind, reading, force=force, ask=ask, search=not no_config)
        except SeveralStocksError as several:
            if ask is None:
                raise
            question = f"{several.source} holds several stocks. Which one?"
            answer = click.prompt(question, type=click.Choice([*several.stocks, "all"]), err=True)
            if answer not in several.stocks:
                _draft_each(paths, out, kind, reading, several.header, force=force)
                return
            reading["select"] |= {several.header: answer}
            written = _draft_file(paths, out, kind, reading, force=force, ask=ask)
        for line in written.messages:
            click.echo(line, err=True)
        click.echo(
            f"Wrote {written.path}, a {written.kind} model. Next: bayesfish run "
            f"{shlex.quote(str(written.path))}"
        )
    else:
        _draft_each(paths, out, kind, reading, each, force=force)


def _on_terminal() -> bool:
    return sys.stdin.isatty() and sys.stderr.isatty()


class _Written(NamedTuple):
    path: Path
    kind: str
    warnings: Sequence[str]
    messages: Sequence[str]


def _draft_file(
    paths: Sequence[Path],
    out: Path | None,
    kind: str | None,
    reading: Mapping[str, Any],
    *,
    force: bool,
    ask: Asker | None,
    search: bool = True,
) -> _Written:
    unread, rivals, asked = list[str](), list[str](), kind
    configurations = list(filter(is_sam_file, paths))
    if not (paths := [path for path in paths if path not in configurations]):
        raise InputError(f"{configurations[0]} holds no data. Name the folder of the stock before it.")
    if draft := from_age_files(paths, kind, reading):
        kind, origin = AGE_MODELS[0], next(iter(draft.data.values()))
        origin = origin if isinstance(origin, Path) else paths[0]
    else:
        tables = open_tables(paths, reading)
        kind, draft, rivals = match(tables, kind)
        origin = draft.tables[0].path if draft.tables[0].path in paths else paths[0]
        unread = [f"{each.table.source}: not used." for each in draft.spare(tables)]
    if kind in AGE_MODELS or configurations:
        kind, draft = for_age_model(draft, asked, _age_data, configurations, search=search)
    rivals = [rival for rival in rivals if rival != kind]
    stem = (origin.resolve().name if origin.is_dir() else origin.stem) or "stock"
    name = " ".join(reading["select"].values()) or stem
    if origin.is_dir() and name.lower() in _PLAIN_FOLDERS:
        name = origin.resolve().parent.name or name
    out = out or Path(f"{_file_name(name) if reading['select'] else stem}.toml")
    if any(out.resolve() == path.resolve() for path in (*paths, *configurations)):
        raise InputError(f"{out} is one of the data files. Choose another name with --out.")

    def create(draft: Draft, account: Account) -> Model:
        # Making the model from the text itself proves that the file runs.
        return (
            file_class(kind)
            .parse(tomllib.loads(model_text(kind, name, draft, Path(), account=account)))
            .create()
        )

    first: Any = create(draft, NO_ACCOUNT)
    account = settle(first.account(), draft, ask)
    if kind in BIOMASS_MODELS:
        draft = for_biomass_model(draft, account, first.stock.catch, ask=ask is not None)
    model: Any = create(draft, account)
    notes = [*model.notes(), *unread, *[f"These data also suit --model {', '.join(rivals)}."] * bool(rivals)]
    notes += draft.notes
    if draft.placeholders:
        guesses = ", ".join(draft.placeholders)
        notes.append(f"The data do not give {guesses}. Replace each PLACEHOLDER before you rely on a result.")
    hints, parameters = hints_for(model, account), model.parameters()
    text = model_text(
        kind,
        name,
        draft,
        out.parent,
        account=account,
        notes=[*draft.warnings, *notes],
        hints=hints,
        parameters=parameters,
    )
    _write(out, text, force=force)
    # The first reading knows why a column is in doubt. A run knows only that it has no role.
    left_out = {(column.table, column.header): column for column in account.columns if column.role == UNUSED}
    columns = [left_out.get((each.table, each.header), each) for each in model.account().columns]
    twins = twin_warnings(model.data.surveys) if kind in AGE_MODELS else []
    warnings = [f"Warning: {each}" for each in (*draft.warnings, *Account(tuple(columns)).warnings, *twins)]
    return _Written(out, kind, warnings, [*warnings, *filter(None, [account.text()]), *notes])


def _age_data(draft: Draft) -> AgeData:
    return AgeFiles.parse(tomllib.loads(model_text("", "", draft, Path()))["data"], place="data").age_data()


def _draft_each(
    paths: Sequence[Path],
    folder: Path | None,
    kind: str | None,
    reading: Mapping[str, Any],
    header: str,
    *,
    force: bool,
) -> None:
    """Draft a batch. A stock that cannot be drafted does not stop the rest."""
    stocks, folder = values_under(header, paths, reading), folder or Path(paths[0].stem)
    names = [_file_name(stock) for stock in stocks]
    failures = []
    for number, (stock, name) in enumerate(zip(stocks, names, strict=True), 1):
        is_shared = sum(other.casefold() == name.casefold() for other in names) > 1
        own = {**reading, "select": {**reading["select"], header: stock}}
        try:
            written = _draft_file(
                paths, folder / f"{name}{f'-{number}' * is_shared}.toml", kind, own, force=force, ask=None
            )
        except InputError as error:
            failures.append(f"{stock}: {error}")
            continue
        for warning in written.warnings:
            click.echo(f"{stock}: {warning}", err=True)
    if len(failures) < len(stocks):
        files = f"{shlex.quote(str(folder))}/*.toml"
        click.echo(
            f"Wrote {len(stocks) - len(failures)} model files into {folder}. Next: bayesfish batch {files}"
        )
    if failures:
        raise InputError(
            "\n".join([f"{len(failures)} of {len(stocks)} stocks have no model file.", *failures])
        )


def _file_name(stock: str) -> str:
    return re.sub(r"[^\w.-]+", "_", stock).strip("._")[:100] or "stock"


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
