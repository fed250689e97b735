"""The report of the depletion model."""

from functools import partial

import numpy as np
from matplotlib.figure import Figure

from bayesfish.bayesian.depletion.messages import shows_depletion
from bayesfish.inference.fit import Fit
from bayesfish.report.blocks import Plot, Section, Table
from bayesfish.report.stock_size import in_words, interval_table
from bayesfish.report.style import INK, panels, ribbon, styled, year_axis
from bayesfish.wording import percent

__all__ = ["rests_on_priors", "sections", "status"]


def rests_on_priors(fit: Fit) -> bool:
    """Whether the data leave the size of the stock open."""
    return not shows_depletion(fit)


def status(fit: Fit) -> str:
    """The stock at the start and at the end."""
    if rests_on_priors(fit):
        return f"The stock at the start was {in_words(fit, 'n0', lower_bound=True)}."
    return (
        f"The stock at the start was {in_words(fit, 'n0')}. After the last period it was "
        f"{in_words(fit, 'n_end')}, or {percent(np.median(fit.draws('depletion')), brief=True)} of that."
    )


def sections(fit: Fit) -> list[Section]:
    """The model's own sections."""
    periods = fit.model.periods
    table = periods.join(interval_table(fit, "stock", periods.index))
    caption = (
        "Catch rates (dots) with their fitted median, and the stock at the start of each period; 95% bands."
    )
    blocks: list[Plot | Table] = [
        Plot("depletion", partial(plot_depletion, fit), caption),
        Table("stock", table, "The data, and the stock at the start of each period.", folded=True),
    ]
    return [Section("Depletion", blocks)]


@styled
def plot_depletion(fit: Fit) -> Figure:
    """Catch rate against cumulative catch, and the stock by period."""
    periods = fit.model.periods
    fished = periods.assign(removed=periods["catch"].cumsum() - periods["catch"] / 2).query("effort > 0")
    figure, (rates, stock) = panels(2)
    ribbon(rates, fished["removed"], fit.model.expected_rates(fit))
    rates.plot(fished["removed"], fished["catch"] / fished["effort"], "o", color=INK, clip_on=False)
    rates.set(xlabel="Cumulative catch, to mid-period", ylabel="Catch per unit of effort", ylim=0)
    ribbon(stock, periods.index, fit.draws("stock"))
    stock.set(ylabel=fit.quantities["stock"].label, ylim=0)
    year_axis(stock, periods.index.name.title())
    return figure
