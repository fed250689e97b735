"""The report of the index rules."""

from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from bayesfish.advice.rules.index import IndexAdvice
from bayesfish.classical.index_rules import EARLIER_YEARS, RECENT_YEARS
from bayesfish.classical.length_indicators import length_indicators
from bayesfish.inference.fit import Fit
from bayesfish.report.blocks import Plot, Section, Sheet, Table, Text
from bayesfish.report.notation import RULE_TERMS, label
from bayesfish.report.samples import stated, with_unit
from bayesfish.report.sheet import draw_catches, headline, status_table
from bayesfish.report.style import GREY, INK, RED, panels, ribbon, styled, year_axis

__all__ = ["advice_sections", "sections", "sheet", "status"]

# The value that each indicator should reach.
_INDICATORS = {
    "lc_over_lmat": 1.0,
    "l25_over_lmat": 1.0,
    "lmax5_over_linf": 0.8,
    "p_mega": 0.3,
    "lmean_over_lopt": 0.9,
    "lmean_over_lfm": 1.0,
}


def status(fit: Fit) -> str:
    """The trend, and what the lengths say of the fishing."""
    said = f"The index of the last two years is {stated(fit, 'trend')} times that of the three before."
    if fit.model.lengths is None:
        return said
    return (
        f"{said} The mean length in {fit.model.frequencies.columns[-1]} is {stated(fit, 'length_ratio')} "
        f"times "
        "that at F = M; below 1, fishing is heavier than that."
    )


def sections(fit: Fit) -> list[Section]:
    """The model's own sections."""
    model = fit.model
    series = pd.DataFrame({"catch": model.data.catch, "index": model.series}).rename_axis("year")
    blocks: list[Plot | Table | Text] = [
        Plot("indicators", partial(plot_indicators, fit), _caption(fit)),
        Table("series", series, "The catch, and the index that the rules follow.", folded=True),
    ]
    if model.lengths is not None and model.maturity_length is not None:
        traits = {name: model.resolved_priors[name].median for name in ("linf", "m_over_k")}
        table = length_indicators(model.frequencies, maturity_length=model.maturity_length, **traits)
        headers = {name: f"{label(name)} ≥ {least:g}" for name, least in _INDICATORS.items()}
        caption = "The ICES length-based indicators. Here each year has its own Lc."
        blocks.append(Table("length_indicators", table, caption, shade=_verdict, headers=headers))
    return [Section("Indicators", blocks)]


def advice_sections(_advice: IndexAdvice) -> list[Section]:
    """None: all of the advice is on its sheet."""
    return []


def sheet(fit: Fit, advice: IndexAdvice) -> Sheet:
    """The advice sheet: the data against the rule's reference levels, and the terms of the rule."""
    caption = f"{_caption(fit)} The blue bar is the advice, and the dashed line Itrigger."
    return Sheet(
        headline=headline(advice.year, advice.tac, advice.unit),
        grade=f"ICES {advice.rule} rule",
        plot=Plot("summary", partial(plot_indicators, fit, advice), caption),
        tables=[_status_table(fit, advice), terms_table(advice)],
    )


def terms_table(advice: IndexAdvice) -> Table:
    """The terms of the rule."""
    caption = (
        f"The terms of the {advice.rule} rule. The rule projects no stock, so it states no risk. Its "
        "intervals show how far sampling error moves the advice, and not whether the advice is safe."
    )
    return Table("advice_basis", advice.tables()["advice_basis"], caption, headers=RULE_TERMS)


@styled
def plot_indicators(fit: Fit, advice: IndexAdvice | None = None) -> Figure:
    """The catch, the index, and any mean lengths; with `advice`, also the TAC and the trigger."""
    model = fit.model
    series, known = model.series, model.series.notna().to_numpy()
    figure, (catch, index, *rest) = panels(2, height=3.6) if model.lengths is None else panels(3, height=2.15)
    draw_catches(catch, model.data.catch, *((advice.year, advice.tac) if advice else (0, None)))
    catch.set_title(with_unit("Catch", model.data.unit))
    ribbon(index, series.index[known], fit.draws("index")[:, known])
    index.plot(series.index, series, "o", color=INK, markersize=3)
    for window in (series.iloc[-RECENT_YEARS:], series.iloc[-RECENT_YEARS - EARLIER_YEARS : -RECENT_YEARS]):
        index.hlines(window.mean(), window.index[0] - 0.4, window.index[-1] + 0.4, color=RED, zorder=5)
    if advice:
        index.axhline(advice.values["trigger"], color=INK, linestyle="--", linewidth=1)
    index.set(title="Index", ylim=0)
    for lengths in rest:
        ribbon(lengths, model.frequencies.columns, fit.draws("mean_length"))
        lengths.plot(model.frequencies.columns, model.observed["mean_length"][0], "o", color=INK)
        lengths.axhline(model.observed["reference_length"][0], color=GREY)
        lengths.set(title=fit.quantities["mean_length"].label)
    for axes in (catch, index, *rest):
        year_axis(axes, "")
    return figure


def _status_table(fit: Fit, advice: IndexAdvice) -> Table:
    events = {
        "Index < Itrigger": advice.draws["index"] < advice.draws["trigger"],
        "Index is falling": fit.draws("trend") < 1,
        **({} if fit.model.lengths is None else {"Lmean < L(F=M)": fit.draws("length_ratio") < 1}),
    }
    frame = pd.DataFrame(
        [(name, each.mean()) for name, each in events.items()], columns=["event", "probability"]
    )
    return status_table(frame, ["probability"])


def _caption(fit: Fit) -> str:
    caption = "The catch, and the index with its 95% band. The trend is the ratio of the two red means."
    return caption + " The grey line is the mean length at F = M." * (fit.model.lengths is not None)


def _verdict(column: str, value: float) -> str:
    return "" if column not in _INDICATORS else "pass" if value >= _INDICATORS[column] else "fail"
