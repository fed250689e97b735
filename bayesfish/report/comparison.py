"""The report of fits set side by side."""

from functools import partial
from itertools import cycle

from matplotlib.figure import Figure

import bayesfish
from bayesfish.advice.result import Advice
from bayesfish.checks.acceptance import Acceptance
from bayesfish.checks.compare_fits import Comparison
from bayesfish.checks.criteria import REJECTED
from bayesfish.inference.loo import MAX_PARETO_K
from bayesfish.inference.summary import INTERVAL
from bayesfish.report import advice
from bayesfish.report.blocks import Page, Plot, Section, Table
from bayesfish.report.notation import notation_of
from bayesfish.report.slider import slider_section
from bayesfish.report.style import COLOURS, GREY, panels, styled, wrap, year_axis
from bayesfish.report.tac_options import tac_options
from bayesfish.report.verdict import for_diagnosis
from bayesfish.wording import spell

_LINE_STYLES = ("-", "--", "-.", ":")
_MAX_PANELS = 6


def page_of_comparison(
    comparison: Comparison, ensemble: Advice | None = None, acceptance: Acceptance | None = None
) -> Page:
    """Lay out the comparison, and after it the advice of the ensemble, whose verdict is `acceptance`."""
    estimates: list[Table | Plot] = [
        Table("fits", comparison.fits, "The fits"),
        _side_by_side(comparison),
        Table("estimates", comparison.estimates, "The same, a row per fit and quantity", folded=True),
    ]
    if len(comparison.trajectories):
        table = comparison.trajectories.drop(columns="label")
        estimates += [
            Plot(
                "trajectories",
                partial(plot_trajectories, comparison),
                "Medians and 95% intervals of each fit.",
            ),
            Table("trajectory", table, "Trajectories", folded=True),
        ]
    sections = [Section("Estimates", estimates)]
    if comparison.acceptance:
        table = Table("recommended", comparison.recommended, "What each fit recommends")
        sections.insert(0, Section("Verdicts", [table]))
    if len(comparison.advice):
        sections.append(
            Section(
                "TAC",
                [
                    Table(
                        "advice",
                        comparison.advice,
                        "What the rule gives from each fit, whatever its grade",
                        ["risk"],
                    )
                ],
            )
        )
    if len(comparison.scores):
        caption = (
            "Higher elpd (leave-one-out) and hindcast log scores are better, and so is a lower MASE. "
            f"Differences are from the best fit. LOO is unreliable if any Pareto k is above {MAX_PARETO_K}."
        )
        sections.append(Section("Prediction", [Table("scores", comparison.scores, caption)]))
    lead = [("Prediction", verdict) for verdict in comparison.verdicts]
    if ensemble is not None and acceptance is not None:
        grade = f"{acceptance.grade.capitalize()}, as is its worst member. {' '.join(acceptance.reasons)}"
        lead[:0] = [("Advice of the ensemble", acceptance.recommended.sentence), ("Verdict", grade.strip())]
        parts = [
            Section(f"Ensemble: {part.title.lower()}", part.blocks) for part in advice.sections(ensemble)
        ]
        sections += map(for_diagnosis, parts) if acceptance.grade == REJECTED else parts
        if acceptance.grade != REJECTED and acceptance.recommended.tac is not None:
            sections.insert(0, slider_section(tac_options(ensemble, acceptance.recommended.tac)))
    return Page(
        title="Comparison of " + ", ".join(comparison.fits["fit"]),
        subtitle=f"bayesfish {bayesfish.__version__}",
        lead=lead,
        warnings=[*comparison.warnings, *(ensemble.warnings if ensemble else ())],
        sections=sections,
        notation=notation_of(comparison.fits["model"]),
    )


def _side_by_side(comparison: Comparison) -> Table:
    """Each estimate with its interval as text, in a row per quantity and a column per fit."""
    rows = comparison.estimates
    texts = ["{} ({} to {})".format(*map(spell, values)) for values in rows[INTERVAL].to_numpy()]
    table = rows.assign(text=texts).pivot_table("text", "quantity", "fit", "first", sort=False)
    table = table.rename(columns=partial(_marked, comparison)).fillna("").rename_axis(columns=None)
    return Table("side_by_side", table, "Medians, with 95% intervals", headers={name: name for name in table})


@styled
def plot_trajectories(comparison: Comparison) -> Figure:
    """A panel per quantity, those that most fits share first, with a line per fit."""
    table = comparison.trajectories
    shared = table.groupby("label", sort=False)["fit"].nunique().sort_values(ascending=False, kind="stable")
    labels = shared.index[:_MAX_PANELS]
    looks = dict(zip(comparison.fits["fit"], zip(cycle(COLOURS), cycle(_LINE_STYLES)), strict=False))
    figure, axes = panels(len(labels), height=2.5)
    lines = {}
    for each, label in zip(axes, labels, strict=True):
        own = table[table["label"] == label]
        for name, rows in own.groupby("fit", sort=False):
            colour, style = looks[name]
            each.fill_between(
                rows["year"], rows["lower"], rows["upper"], color=colour, alpha=0.13, linewidth=0
            )
            (lines[name],) = each.plot(rows["year"], rows["median"], style, color=colour)
        if "_over_" in own["quantity"].iloc[0]:
            each.axhline(1, color=GREY, linewidth=0.8)
        each.set(ylim=(0, None), ylabel=wrap(label, 28))
        year_axis(each)
    names = [wrap(_marked(comparison, name)) for name in lines]
    figure.legend(lines.values(), names, loc="outside lower center", ncols=min(4, len(lines)))
    return figure


def _marked(comparison: Comparison, name: str) -> str:
    judged = comparison.acceptance.get(name)
    return f"{name} (rejected)" if judged and judged.grade == REJECTED else name
