"""The options of the commands that read data files directly."""

from collections.abc import Callable

import click

from bayesfish.inputs.roles import INFER_THE_REST


def _pairs(ctx: click.Context, param: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str]:
    if not all(all(pair.partition("=")) for pair in pairs):
        raise click.BadParameter(f"write {param.metavar}, in quotes if it has spaces.")
    return {name.strip(): value for name, _, value in (pair.partition("=") for pair in pairs)}


def _some_roles(ctx: click.Context, param: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str]:
    return _pairs(ctx, param, pairs) | INFER_THE_REST if pairs else {}


def reading_options(command: Callable) -> Callable:
    """Add the settings of `read_table` to a command, under their own names."""
    options = [
        click.option("--sheet", help="Name or number of a workbook's sheet."),
        click.option("--encoding", help="Encoding of a text file, such as windows-1250."),
        click.option(
            "--decimal", type=click.Choice([".", ","]), help="Decimal mark, where 1,234 is ambiguous."
        ),
        click.option(
            "--column",
            "columns",
            multiple=True,
            metavar="NAME=HEADER",
            callback=_pairs,
            help='The header of a column that is not recognised: catch="Total removals". May be repeated.',
        ),
        click.option(
            "--role",
            "roles",
            multiple=True,
            metavar="HEADER=ROLE",
            callback=_some_roles,
            help='What a column is: "Days out=effort", "Spain=catch", "Records=unused". May be repeated.',
        ),
        click.option(
            "--select",
            multiple=True,
            metavar="HEADER=VALUE",
            callback=_pairs,
            help="Keep only the rows with this value: Stock=cod. May be repeated.",
        ),
    ]
    for option in reversed(options):
        command = option(command)
    return command
