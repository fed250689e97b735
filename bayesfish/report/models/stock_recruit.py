"""The report of the stock-recruit model, and of escapement advice."""

from functools import partial

import numpy as np
import pandas as pd
import scipy
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from bayesfish.advice.rules.escapement import EscapementAdvice
from bayesfish.bayesian.stock_recruit.comparison import saved_stack
from bayesfish.inference.fit import Fit
from bayesfish.inference.summary import INTERVAL, Quantity, interval
from bayesfish.report.blocks import Plot, Section, Table, Text
from bayesfish.report.style import BLUE, GREY, INK, ORANGE, RED, panels, ribbon, styled, year_axis
from bayesfish.wording import spell

__all__ = ["advice_sections", "sections", "status"]


def status(fit: Fit) -> str:
    """The curve and its main points, in words."""
    estimates, model = fit.summary(), fit.model

    def told(name: str) -> str:
        median, lower, upper = map(spell, estimates.loc[name, INTERVAL])
        return f"{median} {estimates.loc[name, 'unit']}".strip() + f" ({lower} to {upper})"

    text = (
        f"The {model.form.name.title()} curve is fitted to {len(model.data.complete)} pairs. Log "
        f"recruitment varies about it with an sd of {told('recruit_sd')}."
    )
    if "smsy" in estimates.index:
        text += f" The surplus is greatest, at {told('msy')}, with spawners of {told('smsy')}."
    return text + " Ranges are 95% intervals."


def sections(fit: Fit) -> list[Section]:
    """The model's own sections."""
    pairs, residuals = fit.model.data.complete, fit.draws("residual")
    expected = dict(zip(INTERVAL, interval(pairs["recruits"].to_numpy() / np.exp(residuals)), strict=True))
    caption = (
        "Median recruitment with its 95% interval, and the range that should hold 95% of broods (dotted). "
        "Mean recruitment is exp(sd²/2) times the median. Right: log residuals."
    )
    blocks: list[Text | Plot | Table] = [
        Text(f"{fit.model.equation(fit)}."),
        Plot("recruitment", partial(plot_recruitment, fit), caption),
        Table("pairs", pairs.assign(**expected), "The pairs, and the curve at their spawners.", folded=True),
    ]
    if stacked := saved_stack(fit):
        weights = pd.Series(stacked.weights, name="weight").rename_axis("curve").to_frame()
        caption = "Stacking weights: the mixture of curves that best predicts each pair when it is left out."
        blocks.append(Table("curve_weights", weights, caption, shares=["weight"]))
    return [Section("Stock and recruitment", blocks)]


def advice_sections(advice: EscapementAdvice) -> list[Section]:
    """The escapement advice."""
    tables, unit = advice.tables(), f", in {advice.unit}" if advice.unit else ""
    risks = ["p_below_limit", "p_below_goal"]
    blocks: list[Text | Plot | Table] = [
        Text(
            "The stock is taken to spawn once. The catch is fixed before the run is seen, and every fish "
            "that is not caught spawns. Fish caught at sea count towards the catch."
        ),
        Table(
            "escapement", tables["escapement"], f"Medians and 95% intervals under the advised catch{unit}."
        ),
        Plot(
            "escapement",
            partial(plot_escapement, advice),
            "Left: the risks of each catch, and those accepted (dotted). Right: the chance that a steady "
            "escapement gives at least 90% of the maximum surplus.",
        ),
        Table(
            "catch_options",
            tables["catch_options"],
            f"What each catch leaves{unit}. The realised catch falls short when the run is smaller.",
            shares=risks,
        ),
        Table("risk_curve", tables["risk_curve"], "Risk by catch.", shares=risks, folded=True),
        Table(
            "yield_profile",
            tables["yield_profile"],
            "The yield profile.",
            shares=["probability"],
            folded=True,
        ),
    ]
    return [Section("Catch advice", blocks)]


@styled
def plot_recruitment(fit: Fit) -> Figure:
    """The curve through the pairs, and the residuals by year."""
    model, curve = fit.model, fit.draws("curve")
    pairs, grid = model.data.complete, fit.idata["posterior"]["spawners"].to_numpy()
    figure, (left, right) = panels(2, height=3.4)
    ribbon(left, grid, curve, label=model.form.name.title())
    # Evenly spread errors give a smooth range, where random ones would make it ragged.
    errors = scipy.special.ndtri((np.arange(1, len(curve) + 1) * (np.sqrt(5) - 1) / 2) % 1)
    _, lower, upper = interval(curve * np.exp(errors * fit.draws("recruit_sd"))[:, None])
    left.plot(grid, np.column_stack([lower, upper]), ":", color=BLUE, linewidth=1)
    if stacked := saved_stack(fit):
        left.plot(grid, np.median(stacked.median(grid[:, None]), axis=1), color=ORANGE, label="stacked")
    if model.per_recruit:
        left.plot(grid, grid / model.per_recruit, "--", color=GREY, linewidth=1, label="replacement")
    left.plot(pairs["spawners"], pairs["recruits"], "o", color=INK)
    left.set(
        xlabel=Quantity("Spawners", model.data.spawner_unit).label,
        ylabel=Quantity("Recruits", model.data.recruit_unit).label,
        xlim=(0, grid[-1]),
        ylim=(0, 1.05 * np.clip(upper.max(), pairs["recruits"].max(), 1.6 * pairs["recruits"].max())),
    )
    left.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0)

    median, lower, upper = interval(fit.draws("residual"))
    right.axhline(0, color=GREY, linewidth=1)
    right.vlines(pairs.index, lower, upper, color=BLUE, alpha=0.4)
    right.plot(pairs.index, median, "o", color=BLUE)
    right.set_ylabel("Log residual")
    year_axis(right, "Brood year")
    return figure


@styled
def plot_escapement(advice: EscapementAdvice) -> Figure:
    """Risk against catch, and the chance of a near-maximum surplus against escapement."""
    tables, (figure, (left, right)) = advice.tables(), panels(2, height=3)
    risks, profile = tables["risk_curve"], tables["yield_profile"]
    for name, accepted, colour in (
        ("goal", advice.rule.goal_risk, BLUE),
        ("limit", advice.rule.max_risk, RED),
    ):
        left.plot(risks["catch"], risks[f"p_below_{name}"], color=colour, label=f"below the {name}")
        left.axhline(accepted, color=colour, linestyle=":", linewidth=1)
    left.axvline(advice.tac, color=INK, linewidth=1, label="advice")
    left.set(xlabel=Quantity("Catch", advice.unit).label, ylabel="Risk to the escapement")
    left.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, borderaxespad=0)
    right.plot(profile["escapement"], profile["probability"])
    right.set(xlabel=Quantity("Escapement", advice.unit).label, ylabel="Chance of 90% of MSY")
    for axes in (left, right):
        axes.set_ylim(0, 1.02)
        axes.yaxis.set_major_formatter(PercentFormatter(1))
    return figure
