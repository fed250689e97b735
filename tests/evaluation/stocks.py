"""Operating models that need no sampling: the tiny saved fits of the simulated examples."""

from dataclasses import replace
from functools import cache

import xarray as xr

import bayesfish as bf
from tests.conftest import ROOT

BIOMASS = ["surplus-production", "delay-difference"]
AGES = ["separable-vpa", "catch-at-age"]


@cache
def saved(kind):
    """Twenty draws are stocks like any other, although they are too few to have converged."""
    fit = bf.load(ROOT / "tests" / "data" / "saved" / "format-2" / f"{kind}.nc")
    return replace(fit, diagnostics=replace(fit.diagnostics, rhat_max=1.0, ess_min=400.0), attachments={})


def multiplied(fit, **factors):
    """The fit with some of its variables multiplied, in whichever group they are."""
    groups = {name: group.to_dataset() for name, group in fit.idata.children.items()}
    for name in {"posterior", "recruitment"} & groups.keys():
        groups[name] = groups[name].assign(
            {k: groups[name][k] * x for k, x in factors.items() if k in groups[name]}
        )
    return replace(fit, idata=xr.DataTree.from_dict(groups))


def steady(kind):
    """A fit whose future has no process error."""
    return multiplied(saved(kind), process_sd=0.0, sd=0.0, survival_sd=0.0)


def run(fits, procedures, **settings):
    defaults = {"assessment": "perfect", "replicates": 6, "years": 8, "workers": 1}
    return bf.evaluate(fits, procedures, **defaults | settings)


def wide(evaluation, procedure, column):
    """By replicate and year."""
    rows = evaluation.paths.query("procedure == @procedure")
    return rows.pivot(index="replicate", columns="year", values=column).to_numpy()


def statistic(table, name, period="all", **labels):
    rows = table[(table["statistic"] == name) & (table["period"] == period)]
    return rows.loc[(rows[list(labels)] == list(labels.values())).all(axis=1), "value"].item()
