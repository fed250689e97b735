"""The verdict in the report: it leads the page, and marks all that a rejected fit says."""

from dataclasses import replace
from functools import partial
from typing import Any

from matplotlib.figure import Figure

from bayesfish.advice.result import Advice
from bayesfish.checks.acceptance import Acceptance
from bayesfish.checks.criteria import ACCEPTED, CAUTION, NOT_RUN, REJECT, REJECTED
from bayesfish.checks.recommendation import CAPPED, Recommendation
from bayesfish.inference.fit import Fit
from bayesfish.inputs.stock import Stock
from bayesfish.report.blocks import Page, Plot, Section, Sheet, Table, Text
from bayesfish.report.models.index_trend import terms_table
from bayesfish.report.samples import with_unit
from bayesfish.report.sheet import assessment_sheet, draw_catches, headline
from bayesfish.report.slider import slider_section
from bayesfish.report.style import panels, styled, wrap, year_axis
from bayesfish.report.tac_options import tac_options

_MARK = "Rejected fit, for diagnosis only."
_OPENINGS = {
    ACCEPTED: "Accepted. The fit meets every criterion that was run.",
    CAUTION: "Caution. The fit may be used, but not for a large rise in the catch.",
    REJECTED: "Rejected. The fit is no basis for advice.",
}
_TONES = {CAUTION: "warnings", REJECTED: "rejected"}
_FAILED_CHECK = "Failed check"
_MOST_INDICES = 8


def judged(page: Page, acceptance: Acceptance, fit: Fit, advice: Advice | None) -> Page:
    """Lead a page with what is recommended. Its sections must be those that rest on the fit."""
    recommended, grade = acceptance.recommended, acceptance.grade
    status, sections, warnings = dict(page.lead).get("Status"), list(page.sections), list(page.warnings)
    caption = "One criterion that rejects the fit is enough, and so is one that calls for caution."
    first = [Section("Verdict", [Table("verdict", acceptance.criteria, caption, shade=_shade)])]
    if grade == REJECTED:
        status = "Unknown. A rejected fit does not tell the state of the stock or of the fishery."
        sheet = _fallback_sheet(recommended, fit.model.catches_and_indices())
        # The failed checks bear on the model's TAC, and not on the fallback.
        warnings = [each for each in warnings if not each.startswith(_FAILED_CHECK)]
        if advice is not None:
            # These speak of a TAC that is not recommended, so they stand with it.
            warnings = [each for each in warnings if each not in advice.warnings]
            said = " ".join(
                [
                    "Not recommended. If the fit were right, the advice would be this.",
                    advice.sentence,
                    *advice.warnings,
                ]
            )
            first.append(Section("The rule on the rejected fit", [Text(said)]))
        sections = [for_diagnosis(section) for section in sections]
    else:
        options = tac_options(advice, recommended.tac) if advice and recommended.tac is not None else None
        sheet = assessment_sheet(fit, options, recommended, grade)
        first[:0] = [slider_section(options)] if options else []
        if advice is not None and recommended.basis == CAPPED:
            said = f"The options and risks below are those of the rule, before the limit: {advice.sentence}"
            first.append(Section("The rule before the limit", [Text(said)]))
    deciding = acceptance.criteria["result"] == (REJECT if grade == REJECTED else CAUTION)
    # What a warning says at more length is only named here.
    deciding &= ~acceptance.criteria["finding"].map(lambda found: any(found in each for each in warnings))
    verdict, lesser = (
        [_OPENINGS[grade], *acceptance.criteria["finding"][deciding]],
        acceptance.criteria[~deciding],
    )
    if cautions := lesser.index[lesser["result"] == CAUTION].tolist():
        verdict.append(f"{'Also in' if deciding.any() else 'In'} doubt: {'; '.join(cautions)}.")
    if len(skipped := lesser[lesser["result"] == NOT_RUN]):
        causes = [f"{', '.join(rows.index)} ({why})" for why, rows in skipped.groupby("finding", sort=False)]
        verdict.append(f"Not run: {'; '.join(causes)}.")
    return replace(
        page,
        lead=[
            *([("Advice", recommended.sentence)] if advice or grade == REJECTED else []),
            ("Verdict", "\n".join(verdict)),
            *([("Status", status)] if status else []),
        ],
        tones={"Verdict": _TONES.get(grade, "")},
        warnings=[*recommended.warnings, *warnings],
        sheet=sheet,
        sections=[*first, *sections],
    )


def for_diagnosis(section: Section) -> Section:
    """Mark the heading, every caption and every figure, any of which may be copied alone."""
    blocks = [
        block if isinstance(block, Text) else replace(block, caption=f"{_MARK} {block.caption}")
        for block in section.blocks
    ]
    return Section(f"{section.title} (rejected fit)", blocks, stamp="Rejected fit")


@styled
def plot_data(stock: Stock, recommended: Recommendation) -> Figure:
    """The catches with the recommended one, and the latest indices over their means."""
    figure, (catch, *rest) = panels(1 if stock.indices.empty else 2, height=3.8)
    draw_catches(catch, stock.catch, recommended.year, recommended.tac)
    catch.set_title(with_unit("Catch", stock.unit))
    for axes in rest:
        series = [values.dropna() for _, values in stock.indices.items() if values.notna().any()]
        for values in sorted(series, key=lambda each: -each.index[-1])[:_MOST_INDICES]:
            axes.plot(values / values.mean(), ".-", linewidth=1, label=wrap(str(values.name), 30))
        axes.set(title="Index over its mean", ylim=0)
        figure.legend(loc="outside lower center", ncols=4)
        year_axis(axes, "")
    return figure


def _fallback_sheet(recommended: Recommendation, stock: Stock) -> Sheet:
    """The sheet of a rejected fit, which shows nothing that the model estimated."""
    caption = "The data without the model: the catches, any recommended catch (blue), and any indices."
    return Sheet(
        headline=headline(recommended.year, recommended.tac, recommended.unit)
        + (f", by the {recommended.basis} fallback" if recommended.fallback else ""),
        grade=REJECTED,
        plot=Plot("fallback", partial(plot_data, stock, recommended), caption),
        tables=[terms_table(recommended.fallback)] if recommended.fallback else [],
    )


def _shade(column: Any, value: Any) -> str:
    return {REJECT: "fail", NOT_RUN: "label"}.get(value, value) if column == "result" else ""
