"""The last steps of a command that has a fit: advice, checks, the results folder, and what is printed."""

import shutil
import sys
import textwrap
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import click

from bayesfish.advice.projection.sources import with_agreed
from bayesfish.advice.rules.index import IndexRule
from bayesfish.bayesian.base.assessment import Assessment
from bayesfish.checks.acceptance import judge
from bayesfish.checks.check import check
from bayesfish.checks.criteria import REJECTED
from bayesfish.cli.advice_settings import agreed_by
from bayesfish.cli.model_file import Adviser
from bayesfish.errors import ConvergenceError
from bayesfish.inference.fit import Fit
from bayesfish.inference.summary import INTERVAL
from bayesfish.report.blocks import Page, Plot, Table
from bayesfish.report.cells import as_text
from bayesfish.report.contents import page_of, sections_of
from bayesfish.report.images import drawing_ahead
from bayesfish.report.results import publish, summary_of

_ESTIMATES_PRINTED = 10
_WITHHELD = "The fit is rejected. Its estimates are in the report, for diagnosis only."


def conclude(
    fit: Fit, adviser: Adviser | None, folder: Path, *, save_fit: bool, year: int | None = None
) -> None:
    """Advise, judge and write. A fit that did not converge is written and marked, and gives no TAC itself."""
    saved, fit = fit, with_agreed(fit, agreed_by(adviser))
    sections, is_assessment = sections_of(fit), isinstance(fit.model, Assessment)
    early = Page(title="", sections=sections).blocks(Plot)
    with drawing_ahead(early) as painter:
        advice = adviser(fit) if adviser and fit.converged else None
        checks = check(fit, advice) if is_assessment and fit.converged else None
        acceptance = judge(fit, advice, checks, fallback=_rule(fit, year)) if is_assessment else None
        parts = fit, advice, checks, acceptance
        page = page_of(*parts, sections)
        drawn = painter(early)
    # The figures that needed the advice are drawn while the other files are written.
    late = [plot for plot in page.blocks(Plot) if plot.name not in drawn]
    with drawing_ahead(late) as painter:
        summary, kept = summary_of(*parts), saved if save_fit else None
        report = publish(page, summary, folder, kept, lambda _: drawn | painter(late))
    rows = fit.summary()
    rows = rows[(rows["lower"] != rows["upper"]) | ~rows.index.isin(fit.priors)]  # not those that were fixed
    estimates = Table("estimates", rows.head(_ESTIMATES_PRINTED)[[*INTERVAL, "unit"]], "")
    is_rejected = acceptance is not None and acceptance.grade == REJECTED
    printed = _WITHHELD if is_rejected else as_text(estimates, page.notation)
    echo_page(replace(page, notes=fit.notes), [printed], report)
    if not fit.converged:
        raise ConvergenceError(
            "The fit did not converge. The results are written and marked, and no TAC is given by the model."
        )


def echo_page(page: Page, tables: Sequence[str], report: Path) -> None:
    """Print what the report opens with, the advice first, and then the details.

    An alarm goes above the advice that it undermines, but not above a fallback, which does without the fit.
    """
    first = int(page.sheet is not None and page.sheet.grade == REJECTED)
    warnings = [("Warning", warning) for warning in page.warnings if warning not in page.alarm]
    alarm = [("Warning", page.alarm)] if page.alarm else []
    for heading, text in (*page.lead[:first], *alarm, *page.lead[first:], *warnings):
        _echo(heading, text)
    click.echo("\n" + "\n\n".join([page.title, *tables]) + "\n")
    for note in page.notes:
        _echo("Note", note)
    click.echo(f"Report: {report}")


def _rule(fit: Fit, year: int | None) -> IndexRule:
    """The fallback, for the year of [advice]. A fit that did not converge has no advice to take it from."""
    return replace(fit.attachments.get("fallback_rule") or IndexRule(), year=year)


def _echo(heading: str, text: str) -> None:
    # A terminal gets whole words on each line; a pipe gets one line per statement.
    width = min(shutil.get_terminal_size().columns, 110)
    for line in f"{heading}: {text}".replace("\n", "\n  ").splitlines():
        click.echo(textwrap.fill(line, width, subsequent_indent="  ") if sys.stdout.isatty() else line)
