"""Assembles the report of a fit, whatever its model."""

import importlib
import importlib.util
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from matplotlib.figure import Figure

from bayesfish.advice.projection.sources import as_advised
from bayesfish.errors import check_choice
from bayesfish.inference.fit import Fit
from bayesfish.report import posterior
from bayesfish.report.blocks import Page, Plot, Section, Table, Text
from bayesfish.report.notation import notation_of
from bayesfish.report.sheet import fitted_to_page

__all__ = ["plot"]


def sections_of(fit: Fit) -> list[Section]:
    """The sections that need only the fit. The model's module under ``report.models`` gives its own."""
    own = _model_report(fit.model.kind)
    return [
        *(own.sections(fit) if own else []),
        posterior.estimates_section(fit),
        posterior.priors_section(fit),
        posterior.classical_section(fit),
        posterior.sampler_section(fit),
        posterior.settings_section(fit),
    ]


def page_of(
    fit: Fit,
    advice: Any = None,
    checks: Any = None,
    acceptance: Any = None,
    laid_out: Sequence[Section] = (),
) -> Page:
    """Lay out the report. `laid_out` is the result of `sections_of`, if that is at hand."""
    fit, own = as_advised(fit, advice), _model_report(fit.model.kind)
    *sections, sampler, settings = laid_out or sections_of(fit)
    doubt = "" if fit.converged else "For diagnosis only, since the fit did not converge. "
    lead = [("Status" if fit.status_year else "Result", doubt + own.status(fit))] if own else []
    if advice is not None:
        lead.insert(0, ("Advice", advice.sentence))
        lay_out = (
            getattr(own, "advice_sections", None)
            or importlib.import_module("bayesfish.report.advice").sections
        )
        sections += lay_out(advice)
    if checks is not None:
        sections += importlib.import_module("bayesfish.report.checks").sections(checks)
    warnings = [warning for part in (fit, advice, checks) if part is not None for warning in part.warnings]
    # What undermines every number is said before any of them.
    alarms = (not fit.converged) + len(set(fit.model.account().warnings) & set(fit.warnings))
    alarms += bool(fit.own_terms) + bool(getattr(own, "rests_on_priors", lambda _: False)(fit))
    page = Page(
        title=fit.model.name or fit.model.title,
        subtitle=f"{fit.model.title} · " * bool(fit.model.name)
        + f"bayesfish {fit.versions['bayesfish']} · seed {fit.seed}",
        alarm=" ".join(warnings[:alarms]),
        lead=lead,
        warnings=list(dict.fromkeys(warnings[alarms:])),
        sheet=own.sheet(fit, advice) if advice is not None and hasattr(own, "sheet") else None,
        sections=sections,
        notation=notation_of([fit.model.kind]),
    )
    if acceptance is not None:
        page = importlib.import_module("bayesfish.report.verdict").judged(page, acceptance, fit, advice)
    notes = Section("Notes on the data and the model", [Text(note) for note in fit.notes])
    sections = [*page.sections, notes, columns_section(fit), sampler, settings]
    return fitted_to_page(replace(page, sections=[section for section in sections if section.blocks]))


def columns_section(fit: Fit) -> Section:
    """The role of every column of the data."""
    table = fit.model.account().frame()
    caption = "What each column was read as. Correct a role under [roles] in the model file."
    return Section("Columns of the data", [Table("columns", table, caption)] if len(table) else [])


def plot(fit: Fit, name: str, *, advice: Any = None, checks: Any = None, acceptance: Any = None) -> Figure:
    """Draw one figure of the report.

    Parameters
    ----------
    fit
        Any fit.
    name
        The figure, such as ``"trajectories"``, ``"kobe"`` or ``"priors"``. A wrong name lists the right ones.
    advice, checks, acceptance
        Results of `advise`, `check` and `judge`, for the figures that show them.

    Returns
    -------
    matplotlib.figure.Figure
    """
    plots = {each.name: each for each in page_of(fit, advice, checks, acceptance).blocks(Plot)}
    check_choice("plot", name, plots)
    return plots[name].draw()


def _model_report(kind: str) -> Any:
    name = f"bayesfish.report.models.{kind.replace('-', '_')}"
    return importlib.import_module(name) if importlib.util.find_spec(name) else None
