"""The last steps of a command that has a fit: advice, checks, the results folder, and what is printed."""

import shutil
import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path

import click

from bayesfish.bayesian.base.assessment import Assessment
from bayesfish.checks.check import check
from bayesfish.cli.model_file import Adviser
from bayesfish.errors import ConvergenceError
from bayesfish.inference.fit import Fit
from bayesfish.inference.summary import INTERVAL
from bayesfish.report.blocks import Page, Plot
from bayesfish.report.contents import page_of, sections_of
from bayesfish.report.images import drawing_ahead
from bayesfish.report.results import publish, summary_of
from bayesfish.wording import spell

_ESTIMATES_PRINTED = 10


def conclude(fit: Fit, adviser: Adviser | None, folder: Path, *, save_fit: bool) -> None:
    """Advise and write. A fit that did not converge is written and marked, and gives no TAC."""
    sections = sections_of(fit)
    with drawing_ahead(Page(title="", sections=sections).blocks(Plot)) as painter:
        advice = adviser(fit) if adviser and fit.converged else None
        checks = check(fit, advice) if isinstance(fit.model, Assessment) and fit.converged else None
        page = page_of(fit, advice, checks, sections)
        report = publish(page, summary_of(fit, advice, checks), folder, fit if save_fit else None, painter)
    estimates = fit.summary().head(_ESTIMATES_PRINTED)[[*INTERVAL, "unit"]].rename_axis(None)
    echo_page(page, [estimates.to_string(float_format=spell)], report)
    if not fit.converged:
        raise ConvergenceError(
            "The fit did not converge. The results are written and marked, and no TAC is given."
        )


def echo_page(page: Page, tables: Sequence[str], report: Path) -> None:
    """Print any alarm, then the title and the tables, and last what the report opens with."""
    if page.alarm:
        _echo("Warning", page.alarm)
        click.echo()
    click.echo("\n\n".join([page.title, *tables]) + "\n")
    for note in page.notes:
        _echo("Note", note)
    for warning in page.warnings:
        if warning not in page.alarm:
            _echo("Warning", warning)
    for heading, text in reversed(page.lead):
        _echo(heading, text)
    click.echo(f"Report: {report}")


def _echo(heading: str, text: str) -> None:
    # A terminal gets whole words on each line; a pipe gets one line per statement.
    line, width = f"{heading}: {text}", min(shutil.get_terminal_size().columns, 110)
    click.echo(textwrap.fill(line, width, subsequent_indent="  ") if sys.stdout.isatty() else line)
