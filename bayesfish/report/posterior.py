"""The parts of the report that every model has: priors, cross-checks, the sampler and the settings."""

import dataclasses
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from bayesfish.checks.estimators import compare_estimators
from bayesfish.inference.convergence import MAX_DIVERGENT_SHARE, MAX_RHAT, MIN_ESS
from bayesfish.inference.fit import Fit
from bayesfish.inference.summary import INTERVAL, STATISTICS
from bayesfish.report.blocks import Plot, Section, Table, Text
from bayesfish.report.notation import label, notation_of
from bayesfish.report.samples import with_unit
from bayesfish.report.style import BLUE, GREY, INK, RED, log_axis, panels, styled, wrap

_MOST_PANELS = 8
_MOST_CROSS_CHECKS = 4


def estimates_section(fit: Fit) -> Section:
    """The table of estimates, and the trajectories if there are any."""
    states = f" States are those of {fit.status_year}." if fit.status_year else ""
    table = fit.summary()[["meaning", *INTERVAL, "unit"]]
    blocks = [Table("estimates", table, f"Posterior medians and 95% equal-tailed intervals.{states}")]
    if len(trajectory := fit.trajectory()):
        blocks.append(Table("trajectory", trajectory, "Medians and 95% intervals by year", folded=True))
    return Section("Estimates", blocks)


def priors_section(fit: Fit) -> Section:
    """Every prior, and how far the data moved it."""
    if not fit.priors:
        return Section("Priors", [])
    table = fit.prior_table()
    weights = [fit.prior_weight(name) if each.is_estimated else np.nan for name, each in fit.priors.items()]
    caption = (
        "Each prior as a median and 95% range. Variance kept is the posterior's share of the prior's "
        "variance: near 100%, the data say little. tables/priors.csv has the keys for [priors]."
    )
    blocks: list[Any] = [
        Table("priors", table.assign(variance_kept=weights), caption, shares=["variance_kept"])
    ]
    if _updated(fit):
        blocks.insert(
            0, Plot("priors", partial(plot_priors, fit), "Prior (grey line) against posterior (blue).")
        )
    return Section("Priors", blocks)


def classical_section(fit: Fit) -> Section:
    """The classical estimates beside the posterior, and why any method failed."""
    table = compare_estimators(fit)
    failed, table = table[table["failed"] != ""], table[table["failed"] == ""].drop(columns="failed")
    blocks: list[Any] = []
    if len(table):
        caption = (
            "Classical estimates against the posterior median (line) and 95% interval (band). A cross lies "
            "outside the interval; a triangle lies off the scale."
        )
        blocks.append(Plot("classical", partial(plot_classical, fit), caption))
        caption = (
            f"{table['outside'].sum()} of {len(table)} classical estimates lie outside the 95% interval."
        )
        blocks.append(
            Table("classical", table, caption, shade=lambda _, value: "caution" if value is True else "")
        )
    if len(failed):
        reasons = failed[["method", "failed"]].rename(columns={"failed": "reason"})
        blocks.append(Table("classical_failures", reasons, "Methods that have no answer for these data."))
    methods_by_note: dict[str, list[str]] = {}
    for method, estimate in fit.classical.items():
        for note in getattr(estimate, "notes", ()):
            methods_by_note.setdefault(note, []).append(method)
    if methods_by_note:
        notes = pd.DataFrame(
            {"methods": map(", ".join, methods_by_note.values()), "note": list(methods_by_note)}
        )
        blocks.append(Table("classical_notes", notes, "What the methods assume."))
    return Section("Classical cross-checks", blocks)


def sampler_section(fit: Fit) -> Section:
    """The convergence statistics, and the chains that mix worst."""
    diagnostics = fit.diagnostics
    if "sample_stats" not in fit.idata.children:
        return Section(
            "Draws", [Text(f"The results come from {diagnostics.draws:,} independent draws of the inputs.")]
        )
    verdict = (
        f"The fit {'converged' if fit.converged else 'did not converge'}. Over every reported quantity, the "
        f"highest R-hat is {diagnostics.rhat_max:.3f} (limit {MAX_RHAT}) and the lowest effective sample "
        f"size {diagnostics.ess_min:,.0f} (limit {MIN_ESS}). Of {diagnostics.draws:,} draws, "
        f"{diagnostics.divergences} diverged (limit {MAX_DIVERGENT_SHARE:.1%})."
    )
    worst = fit.statistics.groupby("name", sort=False).agg(
        dict(zip(STATISTICS, ["max", "min", "min"], strict=True))
    )
    return Section(
        "Sampler",
        [
            Text(verdict),
            Plot(
                "chains",
                partial(plot_chains, fit),
                "The estimates that mix worst. The chains should overlap.",
            ),
            Table(
                "diagnostics",
                worst.dropna().rename_axis("quantity"),
                "The worst element of each quantity.",
                folded=True,
            ),
        ],
    )


def settings_section(fit: Fit) -> Section:
    """What is needed to repeat the run."""
    settings = {"model": fit.model.kind, "seed": fit.seed}
    for field in dataclasses.fields(fit.model):
        value = getattr(fit.model, field.name)
        if field.name != "name" and isinstance(value, str | int | float | tuple) and len(str(value)) < 200:
            settings[field.name] = value
    settings |= {key: getattr(fit.settings, key) for key in ("chains", "draws", "tune", "target_accept")}
    rows = [(key, str(value)) for key, value in (settings | dict(fit.versions)).items()]
    blocks: list[Any] = [
        Table("settings", pd.DataFrame(rows, columns=["setting", "value"]), "Options, seed and versions.")
    ]
    if "model_file" in fit.attachments:
        source = fit.attachments["model_file"]
        blocks.append(
            Text(f"To repeat the run: bayesfish run {source['name']} --seed {fit.seed}, with this file.")
        )
        blocks.append(Text(source["text"], verbatim=True))
    return Section("Settings", blocks)


@styled
def plot_priors(fit: Fit) -> Figure:
    """The prior and the posterior density of each parameter, on the scale on which it is sampled."""
    names = _updated(fit)[:_MOST_PANELS]
    figure, axes = panels(len(names), columns=3 if len(names) in (5, 6) else 4, height=1.9)
    for each, name in zip(axes, names, strict=True):
        prior, draws = fit.priors[name], fit.estimate_draws(name)
        logged = prior.support == "positive"
        forward, back = (np.log, np.exp) if logged else (np.asarray, np.asarray)
        density, edges = np.histogram(forward(draws), bins=36, density=True)
        each.stairs(density, back(edges), fill=True, color=BLUE, alpha=0.6)
        levels = np.linspace(0.002, 0.998, 250)
        points = forward(prior.quantile(levels))
        each.plot(back(points), np.gradient(levels, points), color=GREY)
        each.set(yticks=[], xlabel=wrap(with_unit(_label(fit, name), prior.unit), 26))
        each.spines["left"].set_visible(False)
        if logged:
            log_axis(each, "x")
    return figure


@styled
def plot_classical(fit: Fit) -> Figure:
    """Classical point estimates over the posterior interval, for the quantities that most methods give."""
    table = compare_estimators(fit).query("failed == ''")
    shown = table["quantity"].value_counts(sort=False).nlargest(_MOST_CROSS_CHECKS).index
    table = table[table["quantity"].isin(shown)]
    methods, units = list(table["method"].unique()), fit.summary()["unit"]
    figure, axes = panels(len(shown), columns=_MOST_CROSS_CHECKS, height=0.9 + 0.25 * len(methods))
    for each, (quantity, rows) in zip(axes, table.groupby("quantity", sort=False), strict=True):
        median, lower, upper = np.nan_to_num(rows[INTERVAL].iloc[0], posinf=2 * rows["estimate"].max())
        each.axvspan(lower, upper, color=BLUE, alpha=0.2, linewidth=0)
        each.axvline(median, color=BLUE)
        left, right = lower - 2 * (upper - lower), upper + 2 * (upper - lower)
        for row in rows.itertuples():
            marker = (
                "<" if row.estimate < left else ">" if row.estimate > right else "X" if row.outside else "o"
            )
            place = np.clip(row.estimate, left, right), methods.index(row.method)
            each.plot(*place, marker, color=RED if row.outside else INK, markersize=6)
        each.set(ylim=(len(methods) - 0.5, -0.5), yticks=[])
        each.set_xlabel(wrap(with_unit(_label(fit, quantity), units[quantity]), 22))
        each.locator_params(axis="x", nbins=3)
        each.margins(x=0.1)
    axes[0].set_yticks(range(len(methods)), list(map(label, methods)))
    return figure


@styled
def plot_chains(fit: Fit) -> Figure:
    """The course of each chain, for the two estimates with the lowest effective sample size."""
    names = fit.summary()["ess_bulk"].fillna(np.inf).nsmallest(2).index
    figure, axes = panels(len(names), height=2)
    for each, name in zip(axes, names, strict=True):
        chains = fit.estimate_draws(name).reshape(fit.settings.chains, -1)
        steps = np.arange(0, chains.shape[1], max(1, chains.shape[1] // 250))
        each.plot(steps, chains[:, steps].T, linewidth=0.5, alpha=0.8)
        each.set(xlabel="Draw", ylabel=wrap(_label(fit, name), 22))
    return figure


def _label(fit: Fit, key: str) -> str:
    return label(key, notation_of([fit.model.kind]))


def _updated(fit: Fit) -> list[str]:
    """The parameters with a proper prior, single ones before the elements of vectors."""
    return sorted(
        (name for name, each in fit.priors.items() if each.is_estimated), key=lambda name: "[" in name
    )
