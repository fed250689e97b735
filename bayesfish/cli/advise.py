"""``bayesfish advise``."""

import tomllib
from pathlib import Path
from typing import Any

import click

from bayesfish.bayesian.base.assessment import Assessment
from bayesfish.cli.conclude import conclude
from bayesfish.cli.model_file import file_class
from bayesfish.errors import ConvergenceError, InputError
from bayesfish.inference.fit import load


@click.command()
@click.argument("folder", type=click.Path(path_type=Path))
@click.option(
    "--set", "changes", multiple=True, metavar="KEY=VALUE", help="Change a key of [advice]. Repeatable."
)
@click.option(
    "--out", type=click.Path(path_type=Path), help="Write to another folder, and leave FOLDER as it is."
)
def command(folder: Path, changes: tuple[str, ...], out: Path | None) -> None:
    """Give new advice from the fit saved in FOLDER, and rewrite its report, summary and tables.

    Each call starts from the [advice] of the model file that was run.
    """
    fit = load(folder)
    file = file_class(fit.model.kind)
    settings = file.revise(fit.attachments.get("advice_settings", {}), parse_changes(changes))
    adviser = file.adviser(settings)
    if adviser is None:
        raise InputError(f"{folder}: this {fit.model.kind} fit has no advice to give with these settings.")
    if not fit.converged and not isinstance(fit.model, Assessment):
        raise ConvergenceError(f"{folder}: the fit did not converge, so no TAC is given.")
    out, save_fit = out or (folder if folder.is_dir() else folder.parent), out is not None
    conclude(fit, adviser, out, save_fit=save_fit, year=settings.get("year"))


def parse_changes(changes: tuple[str, ...]) -> dict[str, Any]:
    """Read ``KEY=VALUE`` pairs. A value is TOML, or else plain text."""
    parsed = {}
    for change in changes:
        key, equals, text = change.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set takes KEY=VALUE, as in --set max_risk=0.1, not '{change}'.")
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            value = text.strip()
        parsed[key.strip().removeprefix("advice.")] = value
    return parsed
