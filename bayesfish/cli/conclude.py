"""The last steps of a command that has a fit: advice, checks, the results folder, and what is printed."""

import shutil
import sys
import textwrap
from pathlib import Path

import click

from bayesfish.bayesian.base.assessment import Assessment
from bayesfish.checks.check import check
from bayesfish.cli.model_file import Adviser
from bayesfish.errors import ConvergenceError
from bayesfish.inference.fit import Fit
from bayesfish.inference.summary import INTERVAL
from bayesfish.report.blocks import Page, Plot
from bayesfish.report.contents import page_of
from bayesfish.report.images import drawing_ahead
from bayesfish.report.numbers import spell
from bayesfish.report.results import publish, summary_of

_ESTIMATES_PRINTED = 10


def conclude(fit: Fit, adviser: Adviser | None, folder: Path, *, save_fit: bool) -> None:
    """Advise and write. A fit that did not converge is written and marked, and gives no TAC."""
    with drawing_ahead(page_of(fit).blocks(Plot)) as painter:
        advice = adviser(fit) if adviser and fit.converged else None
        checks = check(fit, advice) if isinstance(fit.model, Assessment) and fit.converged else None
        page = page_of(fit, advice, checks)
        report = publish(page, summary_of(fit, advice, checks), folder, fit if save_fit else None, painter)
    estimates = fit.summary().head(_ESTIMATES_PRINTED)[[*INTERVAL, "unit"]].rename_axis(None)
    click.echo(f"{page.title}\n\n{estimates.to_string(float_format=spell)}\n")
    echo_lead(page)
    click.echo(f"Report: {report}")
    if not fit.converged:
        raise ConvergenceError(
            "The fit did not converge. The results are written and marked, and no TAC is given."
        )


def echo_lead(page: Page) -> None:
    """Print what a report opens with."""
    lines = [("Note", note) for note in page.notes] + [
        ("Warning", text) for text in [page.alarm, *page.warnings] if text
    ]
    # A terminal gets whole words on each line; a pipe gets one line per statement.
    on_terminal = sys.stdout.isatty()
    for heading, text in [*lines, *reversed(page.lead)]:
        line = f"{heading}: {text}"
        width = min(shutil.get_terminal_size().columns, 110)
        click.echo(textwrap.fill(line, width, subsequent_indent="  ") if on_terminal else line)
