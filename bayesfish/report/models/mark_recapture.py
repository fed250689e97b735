"""The report of the mark-recapture model."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bayesfish.equations.tagging import marked_share
from bayesfish.inference.fit import Fit
from bayesfish.inference.summary import interval
from bayesfish.report.blocks import Plot, Section, Table
from bayesfish.report.stock_size import advice_sections, in_words, index_section
from bayesfish.report.style import BLUE, INK, log_axis, panels, styled, year_axis

__all__ = ["advice_sections", "rests_on_priors", "sections", "status"]


def rests_on_priors(fit: Fit) -> bool:
    """Whether no fish was recaptured."""
    return not fit.model.is_measured()


def status(fit: Fit) -> str:
    """The number of fish, and any biomass."""
    said = {"n": "The stock numbered", "biomass": "Its biomass was"}
    words = partial(in_words, fit, lower_bound=rests_on_priors(fit))
    return " ".join(f"{start} {words(name)}." for name, start in said.items() if name in fit.quantities)


def sections(fit: Fit) -> list[Section]:
    """The model's own sections."""
    table = _predicted(fit)
    caption = (
        "The number of fish; and the recaptures (dots) against the 95% range that the fit predicts (bars)."
    )
    blocks: list[Plot | Table] = [
        Plot("recaptures", partial(plot_recaptures, fit, table), caption),
        Table("samples", table, "The samples, with the expected recaptures and their 95% range."),
    ]
    return [Section("Recaptures", blocks), index_section(fit)]


@styled
def plot_recaptures(fit: Fit, table: pd.DataFrame) -> Figure:
    """The posterior of the number of fish, and the fit to each sample."""
    figure, (number, samples) = panels(2)
    density, edges = np.histogram(np.log(fit.draws("n")), bins=40)
    number.stairs(density, np.exp(edges), fill=True, color=BLUE, alpha=0.6)
    number.set(xlabel="Number of fish", yticks=[])
    number.spines["left"].set_visible(False)
    log_axis(number, "x")
    samples.vlines(table.index, table["lower"], table["upper"], color=BLUE, alpha=0.35, linewidth=6)
    samples.plot(table.index, table["recaptured"], "o", color=INK, clip_on=False)
    samples.set(ylabel="Recaptures", ylim=0, xlim=(0, len(table) + 1))
    year_axis(samples, "Sample")
    return figure


def _predicted(fit: Fit) -> pd.DataFrame:
    frame = fit.model.records.frame.astype(int)
    share = marked_share(
        frame["marked"].to_numpy(), *(fit.draws(name)[:, None] for name in ("n", "retention", "reporting"))
    )
    caught = frame["caught"].to_numpy()
    _, lower, upper = interval(np.random.default_rng(fit.seed).binomial(caught, share))
    return frame.assign(expected=np.median(caught * share, axis=0), lower=lower, upper=upper)
