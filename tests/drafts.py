"""Models as a user gets them: drafted by `bayesfish new`, then made from the model file."""

from pathlib import Path

from bayesfish.cli.model_file import read_model_file
from tests.command_line import bayesfish


def drafted(*arguments, edit=lambda text: text):
    """The model of a file drafted in the working folder, after the user's `edit` of its text."""
    result, path = bayesfish("new", *arguments, "--out", "drafted.toml", "--force"), Path("drafted.toml")
    assert result.exit_code == 0, result.output
    path.write_text(edit(path.read_text("utf-8")), "utf-8")
    return read_model_file(path)[0].create()


def refusal(*arguments):
    result = bayesfish("new", *arguments)
    assert result.exit_code == 2, result.output
    return result.stderr


def roles(model):
    return {column.header: column.role for column in model.account().columns}
