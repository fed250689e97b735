"""The report of the length cohort analysis."""

from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from bayesfish.inference.fit import Fit
from bayesfish.report.blocks import Plot, Section, Table
from bayesfish.report.stock_size import in_words, interval_table
from bayesfish.report.style import INK, log_axis, panels, ribbon, styled, wrap

__all__ = ["sections", "status"]


def status(fit: Fit) -> str:
    """The stock and its fishing mortality."""
    return (
        f"The mean number of fish from length {fit.model.classes.index[0]:g} up is {in_words(fit, 'n')}. "
        f"F, weighted by the catch, is {in_words(fit, 'fbar')}."
    )


def sections(fit: Fit) -> list[Section]:
    """The model's own sections."""
    tables = {
        name: interval_table(fit, name, fit.model.classes.index) for name in ("entering", "standing", "f")
    }
    caption = "Numbers in the sea, with the yearly catch (dots), and F: medians and 95% intervals."
    blocks: list[Plot | Table] = [
        Plot("lengths", partial(plot_lengths, fit), caption),
        Table("by_length", pd.concat(tables, names=["quantity"]), "Results by length class.", folded=True),
    ]
    return [Section("By length", blocks)]


@styled
def plot_lengths(fit: Fit) -> Figure:
    """Numbers and F by length class."""
    catch = fit.model.classes["catch"]
    figure, (numbers, f) = panels(2)
    for axes, name in ((numbers, "standing"), (f, "f")):
        ribbon(axes, catch.index, fit.draws(name))
        axes.set(xlabel="Length at the start of the class", ylabel=wrap(fit.quantities[name].label))
    numbers.plot(catch[catch > 0], "o", color=INK)
    log_axis(numbers)
    f.set(ylim=0)
    return figure
