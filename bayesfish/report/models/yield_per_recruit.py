"""The report of yield per recruit."""

from functools import partial

import numpy as np
import pandas as pd
import scipy
from matplotlib.figure import Figure

from bayesfish.inference.fit import Fit
from bayesfish.inference.summary import INTERVAL, interval
from bayesfish.report.blocks import Plot, Section, Table
from bayesfish.report.samples import stated, with_unit
from bayesfish.report.style import GREEN, GREY, INK, ORANGE, RED, panels, ribbon, styled
from bayesfish.wording import spell

__all__ = ["sections", "status"]


def status(fit: Fit) -> str:
    """The reference points, in a sentence."""
    sentences = [
        f"{fit.quantities[name].meaning} is {stated(fit, name)}."
        if np.isfinite(fit.summary().loc[name, "median"])
        else f"Most draws have no {fit.quantities[name].meaning}."
        for name in _points(fit)
    ]
    return " ".join([f"Fish enter at age {fit.model.entry_age:g}.", *sentences])


def sections(fit: Fit) -> list[Section]:
    """The model's own sections."""
    isopleths = fit.idata["predictions"].to_dataset()
    f = pd.Index(isopleths["f"].values, name="f")
    curves = {name: pd.DataFrame(interval(fit.draws(f"{name}_curve")).T, f, INTERVAL) for name in isopleths}
    blocks: list[Plot | Table] = [
        Plot(
            "yield",
            partial(plot_yield, fit),
            "Medians and 95% intervals. Dotted lines are the median reference points.",
        ),
        Plot(
            "isopleths",
            partial(plot_isopleths, fit),
            "Median yield per recruit. The orange line is the best age at entry for each F (the eumetric "
            "curve), and the dashed line the present one.",
        ),
        Table("per_recruit", pd.concat(curves, names=["quantity"]), "The curves, by F.", folded=True),
        Table(
            "isopleths",
            isopleths.isel(entry_age=slice(None, None, 2), f=slice(None, None, 2)).to_dataframe(),
            "Medians by age at entry and F.",
            folded=True,
        ),
    ]
    return [Section("Yield per recruit", blocks)]


@styled
def plot_yield(fit: Fit) -> Figure:
    """Yield, and the share of the spawners that is left, against F."""
    f, summary = fit.idata["posterior"]["f"].values, fit.summary()
    labels = {"yield_curve": _yield_label(fit)}
    if fit.model.maturity_age is not None:
        labels["spr_curve"] = "Share of the unfished spawners"
    figure, axes = panels(len(labels), height=3)
    for each, (name, label) in zip(axes, labels.items(), strict=True):
        ribbon(each, f, fit.draws(name))
        for point, colour in zip(_points(fit), (GREEN, RED, ORANGE), strict=False):
            if (median := summary.loc[point, "median"]) <= f[-1]:
                each.axvline(median, color=colour, linestyle=":", label=fit.quantities[point].meaning)
        each.set(xlabel="F (per year)", ylabel=label, xlim=(0, f[-1]), ylim=(0, None))
    if axes[-1].get_legend_handles_labels()[0]:
        axes[-1].legend(loc="best")
    return figure


@styled
def plot_isopleths(fit: Fit) -> Figure:
    """Lines of equal yield over F and the age at entry."""
    yields = fit.idata["predictions"]["yield"]
    f, ages, values = yields["f"].values, yields["entry_age"].values, yields.values
    figure, (axes,) = panels(1, height=3.6)
    filled = axes.contourf(f, ages, values, levels=10, cmap="Blues", vmax=1.5 * values.max())
    lines = axes.contour(filled, colors=GREY, linewidths=0.5)
    axes.clabel(lines, fmt=partial(spell, pad=False), colors=INK, fontsize=8)
    fine = np.linspace(ages[0], ages[-1], 600)
    axes.plot(
        f[1:], fine[scipy.interpolate.CubicSpline(ages, values[:, 1:])(fine).argmax(axis=0)], color=ORANGE
    )
    axes.axhline(fit.model.entry_age, color=INK, linestyle="--", linewidth=0.8)
    axes.set(xlabel="F (per year)", ylabel="Age at entry (years)", title=_yield_label(fit))
    return figure


def _points(fit: Fit) -> list[str]:
    return [name for name in ("f01", "fmax", "f_spr") if name in fit.quantities]


def _yield_label(fit: Fit) -> str:
    return with_unit("Yield per recruit", fit.quantities["yield_at_f01"].unit)
