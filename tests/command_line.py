from click.testing import CliRunner

from bayesfish.cli.main import cli


def bayesfish(*arguments):
    """Run a command in this process. An error that would end in a traceback is raised."""
    return CliRunner().invoke(cli, list(map(str, arguments)), catch_exceptions=False)
