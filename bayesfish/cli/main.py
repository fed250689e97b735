"""The ``bayesfish`` command."""

import atexit
import gc
import importlib
import os
import sys

import click

import bayesfish
from bayesfish.errors import BayesfishError, ConvergenceError

BAD_INPUT, NOT_CONVERGED, INTERRUPTED = 2, 3, 130

# Each is the `command` of the module with its name. The summaries stand here so that --help imports none.
COMMANDS = {
    "new": "Write a commented model file that suits the data.",
    "inspect": "Print a data file as it was understood.",
    "standardise": "Turn a logbook into an abundance index.",
    "run": "Fit a model, cross-check it, advise, and write the report.",
    "advise": "Give new advice from a saved fit, without sampling again.",
    "compare": "Set saved fits side by side.",
    "study": "Test every estimator on data simulated like yours.",
    "evaluate": "Test harvest rules in closed loop.",
    "batch": "Run many model files in parallel.",
    "examples": "Copy the example models and data into a folder.",
}


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return importlib.import_module(f"bayesfish.cli.{cmd_name}").command if cmd_name in COMMANDS else None

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except BayesfishError as error:
            click.echo(f"Error: {error}", err=True)
            ctx.exit(NOT_CONVERGED if isinstance(error, ConvergenceError) else BAD_INPUT)
        except KeyboardInterrupt:
            click.echo("\nInterrupted. Any earlier results are whole.", err=True)
            ctx.exit(INTERRUPTED)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(bayesfish.__version__, prog_name="bayesfish")
def cli() -> None:
    """Bayesian fish stock assessment, from raw files to risk-based catch advice.

    Exit status: 0 done, 2 bad input, 3 the fit did not converge.
    """


def main() -> None:
    """Run the command line."""
    # The matrices are small, and the chains already use every core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Nearly every object comes from an import and lives to the end, so frequent collections find nothing.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        # A console that lacks a letter of a stock's name must not end the run.
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    cli(prog_name="bayesfish")
