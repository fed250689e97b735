"""The parts of the report that the models for stocks with little data share."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bayesfish.advice.rules.data_poor import DataPoorAdvice
from bayesfish.bayesian.base.stock_size import absolute_index
from bayesfish.errors import BayesfishError
from bayesfish.inference.fit import Fit
from bayesfish.inference.summary import INTERVAL, interval
from bayesfish.report.blocks import Plot, Section, Table
from bayesfish.report.style import GREY, RED, panels, styled
from bayesfish.wording import spell


def in_words(fit: Fit, name: str, *, lower_bound: bool = False) -> str:
    """An estimate with its unit and interval, or only its lower end."""
    median, lower, upper = map(spell, interval(fit.draws(name)))
    unit = f" {fit.quantities[name].unit}".rstrip()
    if lower_bound:
        return f"probably more than {lower}{unit}; the data set no upper bound"
    return f"{median}{unit}" + ("" if lower == upper else f" (95% interval {lower} to {upper})")


def interval_table(fit: Fit, name: str, index: pd.Index) -> pd.DataFrame:
    """Median and 95% interval of each element of a vector."""
    return pd.DataFrame(interval(fit.draws(name)).T, index, INTERVAL)


def index_section(fit: Fit) -> Section:
    """The estimate as an absolute index, if it can serve as one."""
    try:
        index = absolute_index(fit)
    except BayesfishError:
        return Section("As an absolute index", [])
    caption = (
        "For a biomass model: the estimate, the standard error of its logarithm from sampling, and the "
        "log sd of the prior on q, whose median is 1."
    )
    table = index.table.assign(q_log_sd=getattr(index.q, "sigma", 0.0))
    return Section("As an absolute index", [Table("absolute_index", table, caption)])


def advice_sections(advice: DataPoorAdvice) -> list[Section]:
    """The risk of each catch, and what the rule worked from."""
    tables = advice.tables()
    risk = "the probability that a catch takes more than the allowable share of the stock"
    blocks: list[Plot | Table] = [
        Plot("risk", partial(plot_risk, advice), f"Risk, {risk}. The dot is the TAC."),
        Table(
            "catch_options",
            tables["catch_options"],
            "The TAC at other risks.",
            shares=["max_risk", "median_harvest_rate"],
        ),
        Table("advice_basis", tables["advice_basis"], "The year of the TAC: medians and 95% intervals."),
    ]
    return [Section("Advice", blocks)]


@styled
def plot_risk(advice: DataPoorAdvice) -> Figure:
    """Risk against catch."""
    figure, (axes,) = panels(width=5.5)
    risks = np.linspace(0, max(0.75, advice.max_risk), 150)
    axes.plot([0, *np.quantile(advice.draws["allowable_catch"], risks)], [0, *100 * risks])
    axes.axhline(100 * advice.max_risk, color=GREY, linewidth=0.8)
    axes.plot(advice.tac, 100 * advice.risk, "o", color=RED, markersize=6, clip_on=False)
    axes.set(xlabel=f"Catch ({advice.unit})" if advice.unit else "Catch", ylabel="Risk (%)", xlim=0, ylim=0)
    return figure
