"""The report of a strategy evaluation."""

from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from bayesfish.errors import check_choice
from bayesfish.evaluation.performance import ALL, STATISTICS
from bayesfish.evaluation.plan import REFERENCE
from bayesfish.evaluation.result import Evaluation
from bayesfish.report import evaluation_plots as plots
from bayesfish.report.blocks import Page, Plot, Section, Table, Text
from bayesfish.report.cells import short_percent
from bayesfish.report.folder import check_holds_no_fit
from bayesfish.report.results import publish
from bayesfish.wording import amount, percent, spell

__all__ = ["plot_evaluation", "write_evaluation"]

_SHOWN = ("risk_1", "risk_2", "risk_3", "mean_catch", "catch_variation", "p_green", "closures", "b_over_bmsy")
_OF_REFITS = ("failed_refits", "cautions", "rejections")
_DEFINITIONS = (
    "Risk 1 is the mean yearly probability of a biomass below Blim, risk 3 the highest, and risk 2 the "
    "probability of falling below it at least once. Catch variation is the sum of the yearly changes over "
    "the "
    "sum of the catches. P(green) is the share of years with B ≥ Bmsy and F ≤ Fmsy. A closure is a year "
    "with no "
    "TAC, or a catch under 1% of MSY. B/Bmsy is the median. After ± stands the Monte Carlo standard error."
)


def write_evaluation(evaluation: Evaluation, folder: str | PathLike[str]) -> Path:
    """Write ``report.html``, ``summary.json`` and ``tables/*.csv``, as ``bayesfish evaluate`` does.

    Parameters
    ----------
    evaluation
        The result of `evaluate`.
    folder
        Where to write. It is made if need be, and must not hold a fit.

    Returns
    -------
    pathlib.Path
        The report.
    """
    check_holds_no_fit(Path(folder))
    return publish(page_of_evaluation(evaluation), evaluation.summary(), Path(folder))


def plot_evaluation(evaluation: Evaluation, name: str = "trade_off") -> Figure:
    """Draw a figure of the report.

    Parameters
    ----------
    evaluation
        The result of `evaluate`.
    name
        "trade_off", "trajectories", "risk", "robustness", or "tuning" and the name of a tuned procedure,
        as in "tuning cautious".

    Returns
    -------
    matplotlib.figure.Figure
    """
    figures = {plot.name: plot for plot in page_of_evaluation(evaluation).blocks(Plot)}
    check_choice("plot", name, figures)
    return figures[name].draw()


def page_of_evaluation(evaluation: Evaluation) -> Page:
    """The outcome first, and then what it rests on."""
    years = evaluation.paths["year"].nunique()
    sections = [_outcome(evaluation), _performance(evaluation), _trajectories(evaluation)]
    sections += [_tuning(evaluation)] if evaluation.tuning else []
    sections += [_robustness(evaluation)] if len(evaluation.robustness) else []
    return Page(
        title=evaluation.name or "Strategy evaluation",
        subtitle=f"Strategy evaluation · {len(evaluation.replicates):,} simulated futures of {years} years",
        lead=[("Outcome", evaluation.sentence)],
        warnings=evaluation.warnings,
        sections=[*sections, _assumptions(evaluation)],
    )


def _outcome(evaluation: Evaluation) -> Section:
    judged = "all years" if evaluation.judged == ALL else evaluation.judged
    overview = Table(
        "overview",
        evaluation.overview,
        f"A procedure is precautionary if its risk 3 over {judged} is at most "
        f"{percent(evaluation.max_risk)}. The "
        "other figures are for all years. The cost is the catch given up against the procedure that catches "
        "most.",
        shares=("risk_3", "risk_lower", "risk_upper", "catch_cost", "catch_variation", "p_green", "closures"),
        shade=lambda column, value: ("pass" if value else "fail") * (column == "precautionary"),
        headers=STATISTICS
        | {
            "risk_lower": "95% from",
            "risk_upper": "to",
            "catch_cost": "Cost",
            "mean_catch": _catch(evaluation),
        },
    )
    caption = (
        "Catch against risk, and against its own variation, with bars of two Monte Carlo standard errors. "
        "The "
        "best procedure lies highest, to the left of the dashed line."
    )
    return Section("Procedures", [overview, Plot("trade_off", partial(plots.trade_off, evaluation), caption)])


def _performance(evaluation: Evaluation) -> Section:
    rows = evaluation.performance
    blocks: list[Any] = [
        Table(
            "performance_by_period",
            _spelled(evaluation, rows, ["period", "procedure"], _SHOWN),
            _DEFINITIONS,
            shade=lambda column, _: "label" * (column == "period"),
        ),
        Table("performance", rows, "Every statistic, unrounded.", is_shown=False),
    ]
    if rows["statistic"].isin(_OF_REFITS).any():
        refits = _spelled(evaluation, rows[rows["period"] == ALL], ["procedure"], _OF_REFITS)
        caption = (
            "The share of the assessments that failed, and with the verdict, of those that got each grade."
        )
        blocks.append(Table("refits", refits, caption))
    return Section("Performance", blocks)


def _trajectories(evaluation: Evaluation) -> Section:
    caption = (
        "The true stock under each procedure: the median, the middle 50% and 90%, and the same three single "
        "replicates in each row. A real future will look like one of the thin lines, and not like the median."
    )
    risk = f"The probability of {evaluation.biomass_name} below Blim in each year."
    return Section(
        "Trajectories",
        [
            Plot("trajectories", partial(plots.trajectories, evaluation), caption),
            Plot("risk", partial(plots.risk_by_year, evaluation), risk),
            Table("paths", evaluation.paths, "Every replicate and year.", is_shown=False),
            Table("replicates", evaluation.replicates, "The truth of each replicate.", is_shown=False),
        ],
    )


def _tuning(evaluation: Evaluation) -> Section:
    blocks: list[Any] = []
    for name, settings in evaluation.tuned.items():
        chosen = ", ".join(f"{key} = {value:g}" for key, value in settings.items())
        caption = (
            f"The search for '{name}', on futures of its own. Catch and P(green) are for the long term. "
            f"Crosses "
            "miss the aim, and the ring marks the choice."
        )
        blocks.append(
            Text(f"'{name}' is tuned to {chosen}. Its results above are those with these settings.")
        )
        blocks.append(Plot(f"tuning {name}", partial(plots.tuning, evaluation, name), caption))
    table = pd.concat(evaluation.tuning, names=["procedure"]).droplevel(1)
    errors = [name for name in table if name.endswith("_mc_error")]
    keys = {key: key for settings in evaluation.tuned.values() for key in settings}
    shares = ("risk_3", "p_green", "catch_variation")
    caption = "Every combination that was tried."
    blocks.append(
        Table("tuning", table, caption, shares, headers=STATISTICS | keys, folded=True, hidden=errors)
    )
    return Section("Tuning", blocks)


def _robustness(evaluation: Evaluation) -> Section:
    rows = pd.concat([evaluation.performance.assign(scenario=REFERENCE), evaluation.robustness])
    judged = rows[rows["period"] == evaluation.judged]
    when = "all years" if evaluation.judged == ALL else evaluation.judged
    caption = (
        f"Risk 3 and mean catch over {when} in each scenario, with bars of two Monte Carlo standard errors."
    )
    table = _spelled(evaluation, judged, ["scenario", "procedure"], _SHOWN[:-1])
    return Section(
        "Robustness",
        [
            Plot("robustness", partial(plots.robustness, evaluation, judged), caption),
            Table(
                "robustness_by_scenario", table, f"Over {when}. The catch is the true one, reported or not."
            ),
            Table("robustness", evaluation.robustness, "Every statistic, unrounded.", is_shown=False),
        ],
    )


def _assumptions(evaluation: Evaluation) -> Section:
    topics = pd.DataFrame(evaluation.assumptions.items(), columns=["topic", "assumption"])
    blocks = [Table("assumptions", topics, "What the simulation assumes.")]
    if len(evaluation.assessment_error):
        caption = "The error of the assessment in the short cut: lognormal, and AR(1) over the years."
        blocks.append(
            Table("assessment_error", evaluation.assessment_error, caption, shares=["bias"], folded=True)
        )
    return Section("Assumptions", blocks)


def _spelled(
    evaluation: Evaluation, rows: pd.DataFrame, keys: list[str], names: tuple[str, ...]
) -> pd.DataFrame:
    """Statistics side by side, each as its value and its error."""

    def spelled(name: str, value: float, error: float) -> str:
        if name == "mean_catch":
            return f"{amount(value, digits=3)} ± {amount(error, digits=2)}"
        if name == "b_over_bmsy":
            return f"{spell(value)} ± {spell(error, digits=1)}"
        return "" if pd.isna(value) else f"{short_percent(value)} ± {100 * error:.1f}"

    rows = rows[rows["statistic"].isin(names)]
    texts = [
        spelled(*row).replace(" ", "\N{NO-BREAK SPACE}")
        for row in rows[["statistic", "value", "mc_error"]].to_numpy()
    ]
    table = rows.assign(text=texts).pivot_table("text", keys, "statistic", "first", sort=False)
    order = pd.factorize(table.index.get_level_values(0))[0].argsort(kind="stable")
    table = table.iloc[order][[name for name in names if name in table]]
    return table.rename(columns=STATISTICS | {"mean_catch": _catch(evaluation)})


def _catch(evaluation: Evaluation) -> str:
    return "Mean catch" + f" ({evaluation.unit})" * bool(evaluation.unit)
