"""The options of the commands that read data files directly."""

from collections.abc import Callable

import click


def _split_columns(ctx: click.Context, param: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str]:
    if not all(all(pair.partition("=")) for pair in pairs):
        raise click.BadParameter('write NAME=HEADER, such as catch="Total removals".')
    return {name.strip(): header for name, _, header in (pair.partition("=") for pair in pairs)}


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
            callback=_split_columns,
            help='The header of a column that is not recognised: catch="Total removals". May be repeated.',
        ),
    ]
    for option in reversed(options):
        command = option(command)
    return command
