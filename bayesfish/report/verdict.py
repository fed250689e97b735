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
from bayesfish.report.blocks import Page, Plot, Section, Table, Text
from bayesfish.report.models.index_trend import advice_sections
from bayesfish.report.samples import with_unit
from bayesfish.report.style import BLUE, GREY, panels, styled, wrap, year_axis

_MARK = "Rejected fit, for diagnosis only."
_OPENINGS = {
    ACCEPTED: "Accepted. The fit meets every criterion that was run.",
    CAUTION: "Caution. The fit may be used, but not for a large rise in the catch.",
    REJECTED: "Rejected. The fit is no basis for advice.",
}
_TONES = {CAUTION: "warnings", REJECTED: "rejected"}
_MOST_INDICES = 8


def judged(page: Page, acceptance: Acceptance, fit: Fit, advice: Advice | None) -> Page:
    """Lead a page with what is recommended. Its sections must be those that rest on the fit."""
    recommended, grade = acceptance.recommended, acceptance.grade
    status, sections, warnings = dict(page.lead).get("Status"), list(page.sections), list(page.warnings)
    caption = "One criterion that rejects the fit is enough, and so is one that calls for caution."
    first = [Section("Verdict", [Table("verdict", acceptance.criteria, caption, shade=_shade)])]
    if grade == REJECTED:
        status = "Unknown. A rejected fit does not tell the state of the stock or of the fishery."
        first.append(_fallback_section(recommended, fit.model.catches_and_indices()))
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
    elif recommended.basis == CAPPED and advice is not None:
        said = f"The catch options and risks below are those of the rule, before the limit: {advice.sentence}"
        first.append(Section("The rule before the limit", [Text(said)]))
    deciding = acceptance.criteria["result"] == (REJECT if grade == REJECTED else CAUTION)
    verdict, lesser = (
        [_OPENINGS[grade], *acceptance.criteria["finding"][deciding]],
        acceptance.criteria[~deciding],
    )
    if cautions := lesser.index[lesser["result"] == CAUTION].tolist():
        verdict.append(f"Also in doubt: {'; '.join(cautions)}.")
    verdict += [f"Not run: {'; '.join(acceptance.not_run)}."] if acceptance.not_run else []
    return replace(
        page,
        lead=[
            *([("Advice", recommended.sentence)] if advice or grade == REJECTED else []),
            ("Verdict", "\n".join(verdict)),
            *([("Status", status)] if status else []),
        ],
        tones={"Verdict": _TONES.get(grade, "")},
        warnings=[*recommended.warnings, *warnings],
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
    figure, (catch, *rest) = panels(1 if stock.indices.empty else 2)
    catch.bar(stock.catch.index, stock.catch, color=GREY)
    if recommended.tac is not None:
        catch.bar(recommended.year, recommended.tac, color=BLUE)
    catch.set(ylabel=with_unit("Catch", stock.unit))
    year_axis(catch)
    for axes in rest:
        series = [values.dropna() for _, values in stock.indices.items() if values.notna().any()]
        for values in sorted(series, key=lambda each: -each.index[-1])[:_MOST_INDICES]:
            axes.plot(values / values.mean(), ".-", linewidth=1, label=wrap(str(values.name), 30))
        axes.set(ylabel="Index over its mean", ylim=0)
        figure.legend(loc="outside lower center", ncols=4)
        year_axis(axes)
    return figure


def _fallback_section(recommended: Recommendation, stock: Stock) -> Section:
    caption = "The data without the model: the catches, any recommended catch (blue), and any indices."
    terms = advice_sections(recommended.fallback)[0].blocks if recommended.fallback else []
    return Section("Fallback", [Plot("fallback", partial(plot_data, stock, recommended), caption), *terms])


def _shade(column: Any, value: Any) -> str:
    return {REJECT: "fail", NOT_RUN: "label"}.get(value, value) if column == "result" else ""
