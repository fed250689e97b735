"""The report of the swept-area survey."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bayesfish.inference.fit import Fit
from bayesfish.inference.summary import INTERVAL, interval
from bayesfish.report.blocks import Plot, Section, Table
from bayesfish.report.stock_size import advice_sections, in_words, index_section, interval_table
from bayesfish.report.style import BLUE, INK, panels, styled, wrap
from bayesfish.wording import percent

__all__ = ["advice_sections", "sections", "status"]


def status(fit: Fit) -> str:
    """The biomass, and where its doubt comes from."""
    share = np.log(fit.model.shared_factor(fit)).var() / np.log(fit.draws("biomass")).var()
    caused = percent(min(share, 1), brief=True)
    source = f" The gear and the area cause {caused} of the variance, whatever the hauls."
    return f"The biomass was {in_words(fit, 'biomass')}.{source if share > 0.01 else ''}"


def sections(fit: Fit) -> list[Section]:
    """The model's own sections."""
    strata = fit.model.by_stratum
    design = {
        "area_share": strata["share"],
        "hauls": strata["hauls"],
        "empty": strata["hauls"] - strata["catches"],
    }
    table = pd.DataFrame(design).astype({"hauls": int, "empty": int})
    table = table.join(interval_table(fit, "stratum_biomass", strata.index))
    caption = "Each haul (dots) with the fitted mean, and the biomass, by stratum: medians and 95% intervals."
    blocks: list[Plot | Table] = [
        Plot("strata", partial(plot_strata, fit, table), caption),
        Table("strata", table, "Hauls and biomass by stratum.", shares=["area_share"]),
    ]
    return [Section("Strata", blocks), index_section(fit)]


@styled
def plot_strata(fit: Fit, table: pd.DataFrame) -> Figure:
    """Catch density and biomass by stratum."""
    hauls, rows = fit.model.records.frame, np.arange(len(table))
    figure, (density, biomass) = panels(2, height=min(1.3 + 0.35 * len(table), 12))
    for axes, (median, lower, upper) in (
        (density, interval(fit.draws("catch_density"))),
        (biomass, table[INTERVAL].T.to_numpy()),
    ):
        axes.barh(rows, upper - lower, 0.6, lower, color=BLUE, alpha=0.25)
        axes.vlines(median, rows - 0.3, rows + 0.3, color=BLUE)
        axes.set(ylim=(len(table) - 0.5, -0.5), yticks=[])
    offsets = np.random.default_rng(0).uniform(-0.2, 0.2, len(hauls))
    places = table.index.get_indexer(hauls["stratum"]) + offsets
    density.plot(hauls["catch"] / hauls["swept"], places, ".", color=INK, clip_on=False)
    density.set_yticks(rows, [wrap(name, 18) for name in table.index])
    density.set(xlabel="Catch per unit swept", xlim=0)
    biomass.set(xlabel=fit.quantities["biomass"].label, xlim=0)
    return figure
