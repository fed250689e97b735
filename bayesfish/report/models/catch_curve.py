"""The report of the catch curve."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bayesfish.inference.fit import Fit
from bayesfish.inference.summary import INTERVAL, interval
from bayesfish.report.blocks import Plot, Section, Table
from bayesfish.report.samples import stated
from bayesfish.report.style import BLUE, COLOURS, GREY, band, log_axis, panels, styled, wrap, year_axis

__all__ = ["sections", "status"]


def status(fit: Fit) -> str:
    """The mortality rates, in a sentence."""
    first, last = fit.model.age_range
    fishing = f" F is {stated(fit, 'f')}." if "m" in fit.priors else ""
    whose = " of a typical group" if fit.model.by else ""
    return f"From ages {first:g} to {last:g}, Z{whose} is {stated(fit, 'z')}.{fishing}"


def sections(fit: Fit) -> list[Section]:
    """The model's own sections."""
    table = _fitted(fit).drop(columns=["series", *(() if fit.model.by else ["group"])])
    caption = "Catch at age and the fitted decline. Open dots are not used, and a triangle is a zero."
    blocks: list[Plot | Table] = [
        Plot("catch_curve", partial(plot_catch_curve, fit), caption),
        Table(
            "catch_at_age",
            table.loc[:, table.ne(0).any()],
            "Observed catch, and the expected with its 95% interval.",
            folded=True,
        ),
    ]
    return [Section("Catch curve", blocks)]


@styled
def plot_catch_curve(fit: Fit) -> Figure:
    """Each series with its fitted curve; and with groups, the Z of each."""
    model, fitted = fit.model, _fitted(fit)
    figure, axes = panels(2 if model.by else 1, height=3.2)
    curves, catches = axes[0], model.catches
    floor = catches["catch"][catches["catch"] > 0].min() / 2
    unused = catches[~catches["age"].between(*model.age_range) & (catches["catch"] > 0)]
    curves.plot(unused["age"], unused["catch"], "o", color=GREY, markerfacecolor="none")
    series = fitted.groupby("series")
    for position, rows in series:
        colour, caught = COLOURS[position % (len(COLOURS) - 1)], rows["catch"] > 0
        curves.plot(rows["age"][caught], rows["catch"][caught], "o", color=colour)
        curves.plot(rows["age"][~caught], np.full((~caught).sum(), floor), "v", color=colour)
        if len(series) == 1:
            band(curves, rows["age"], *(rows[column] for column in INTERVAL))
        else:
            label = rows["group"].iloc[0] if model.by else str(rows["year"].iloc[0])
            curves.plot(rows["age"], rows["median"], color=colour, linewidth=1, label=label)
    if 1 < len(series) < len(COLOURS):
        curves.legend(loc="upper right")
    log_axis(curves)
    curves.set_ylim(bottom=max(curves.get_ylim()[0], floor / 5))
    year_axis(curves, "Age (years)")
    curves.set_ylabel("Catch")
    if model.by:
        median, lower, upper = interval(fit.draws("group_z"))
        places, step = np.arange(len(median)), -(-len(median) // 6)
        axes[1].errorbar(places, median, [median - lower, upper - median], fmt="o", color=BLUE)
        axes[1].axhline(np.median(fit.draws("z")), color=GREY, linewidth=0.8)
        axes[1].set_xticks(places[::step], [wrap(group, 10) for group in model.groups[::step]])
        axes[1].set(xlabel=" and ".join(model.by).capitalize(), ylabel="Z (per year)", ylim=(0, None))
    return figure


def _fitted(fit: Fit) -> pd.DataFrame:
    rows = fit.model.fitted[["group", "year", "age", "catch", "series"]]
    return rows.assign(**dict(zip(INTERVAL, interval(fit.draws("expected_catch")), strict=True)))
