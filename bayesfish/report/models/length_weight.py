"""The report of the length-weight model."""

from functools import partial

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bayesfish.equations.growth import allometric_weight
from bayesfish.inference.fit import Fit
from bayesfish.inference.summary import INTERVAL, interval
from bayesfish.report.blocks import Plot, Section, Table
from bayesfish.report.samples import dots, stated, with_unit
from bayesfish.report.style import GREY, panels, ribbon, styled

__all__ = ["sections", "status"]


def status(fit: Fit) -> str:
    """The relation, in a sentence."""
    return f"Weight is a × length^b, with a = {stated(fit, 'a')} and b = {stated(fit, 'b')}."


def sections(fit: Fit) -> list[Section]:
    """The model's own sections."""
    lengths, weights = _curve(fit, 12)
    table = pd.DataFrame(interval(weights).T, pd.Index(lengths, name="length"), INTERVAL)
    blocks: list[Plot | Table] = [
        Plot(
            "length_weight",
            partial(plot_length_weight, fit),
            "The median weight with its 95% interval, and the residuals.",
        ),
        Table("weight_at_length", table, "Median weight at length, with its 95% interval.", folded=True),
    ]
    return [Section("Length and weight", blocks)]


@styled
def plot_length_weight(fit: Fit) -> Figure:
    """The fish and the fitted curve, beside the residuals."""
    model, fish = fit.model, fit.model.fish
    figure, (curve, misfit) = panels(2, height=3)
    dots(curve, fish["length"], fish["weight"], GREY)
    ribbon(curve, *_curve(fit, 40))
    fitted = allometric_weight(fish["length"], np.median(fit.draws("a")), np.median(fit.draws("b")))
    dots(misfit, fish["length"], np.log(fish["weight"] / fitted), GREY)
    misfit.axhline(0, color=GREY, linewidth=0.8)
    length = with_unit("Length", model.length_unit)
    curve.set(xlabel=length, ylabel=with_unit("Weight", model.weight_unit), ylim=(0, None))
    misfit.set(xlabel=length, ylabel="Residual of log weight")
    return figure


def _curve(fit: Fit, points: int) -> tuple[np.ndarray, np.ndarray]:
    lengths = np.linspace(fit.model.fish["length"].min(), fit.model.fish["length"].max(), points)
    return lengths, allometric_weight(lengths, fit.draws("a")[:, None], fit.draws("b")[:, None])
