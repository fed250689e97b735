"""Real stocks, beside the results of other programs. The stocks are not part of the repository."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

import click
import numpy as np
import pandas as pd

from bayesfish.bayesian.base.model import Model
from bayesfish.bayesian.separable_vpa import SeparableVPA
from bayesfish.bayesian.surplus_production import SurplusProduction
from bayesfish.checks.jobs import run_jobs
from bayesfish.classical import depletion, growth, stock_recruit, total_mortality
from bayesfish.classical.estimate import Failure
from bayesfish.classical.vpa import vpa
from bayesfish.inputs.lowestoft import read_lowestoft
from bayesfish.inputs.stock import read_stock
from bayesfish.wording import spell
from validation.common import ROOT, Setup, markdown

STOCKS = Path(os.environ.get("BAYESFISH_STOCKS", ROOT.parent / "shared" / "stocks"))
COLUMNS = ["quantity", "program", "theirs", "ours", "lower", "upper"]

# Medians of 32,000 NUTS draws of a separately written model with our default priors, and of JABBA 2.3.5
# with its own.
REFERENCE = pd.DataFrame(
    {
        "albacore": [344, 0.209, 18.2, 0.716, 1.99],
        "namibian_hake": [3300, 0.316, 262, 1.26, 0.647],
        "swordfish": [240_000, 0.218, 13_200, 0.973, 0.823],
        "white_marlin": [67_700, 0.102, 1750, 0.414, 0.639],
    },
    ["K", "r", "msy", "b_over_bmsy", "f_over_fmsy"],
)
JABBA = pd.DataFrame(
    {
        "albacore": [316, 0.231, 0.680, 2.06],
        "namibian_hake": [3120, 0.335, 1.13, 0.718],
        "swordfish": [139_000, 0.398, 0.867, 0.865],
        "white_marlin": [48_900, 0.178, 0.291, 0.740],
    },
    ["K", "r", "b_over_bmsy", "f_over_fmsy"],
)
FBAR_AGES = {"north_sea_cod": (4, 6), "north_sea_herring": (3, 7)}
RECENT_YEARS = 20


def cases() -> dict[str, Callable[[Setup], pd.DataFrame]]:
    """None if the stocks are absent, which leaves the published table as it is."""
    if not STOCKS.is_dir():
        click.echo(
            "The comparison with other programs is left out: set BAYESFISH_STOCKS to run it.", err=True
        )
        return {}
    return {
        **{name: partial(production, name) for name in REFERENCE},
        **{name: partial(against_sam, name) for name in FBAR_AGES},
        "classical": classical,
    }


def production(name: str, setup: Setup) -> pd.DataFrame:
    """The Schaefer model, with the references' prior on K and no standard errors, as they were fitted."""
    files = [STOCKS / "biomass" / f"{name}{part}.csv" for part in ("", "_catch", "_indices")]
    stock = read_stock(*(file for file in files if file.exists()))
    priors = {"K": {"median": 8 * stock.catch.max(), "log_sd": 0.8}}
    ours = _fitted(SurplusProduction(stock, priors=priors), setup)["summary"]
    rows = [
        (quantity, program, values[name][quantity], *ours.loc[quantity])
        for quantity in REFERENCE.index
        for program, values in {"Reference posterior": REFERENCE, "JABBA": JABBA}.items()
        if quantity in values.index
    ]
    return pd.DataFrame(rows, columns=COLUMNS)


def against_sam(name: str, setup: Setup) -> pd.DataFrame:
    """The default separable model in its last catch year, and as a mean over the recent years."""
    model = SeparableVPA(read_lowestoft(STOCKS / "age" / name), fbar_ages=FBAR_AGES[name])
    ours = _fitted(model, setup)["trajectory"].set_index(["quantity", "year"])
    sam, last, rows = (
        pd.read_csv(STOCKS / "expected" / f"{name}_sam.csv", index_col="year"),
        model.status_year,
        [],
    )
    first = last - RECENT_YEARS + 1
    for quantity in ("ssb", "fbar", "recruits"):
        own = ours.loc[quantity]
        rows.append((f"{quantity} in {last}", "SAM", sam.loc[last, quantity], *own.loc[last]))
        means = sam.loc[first:last, quantity].mean(), own.loc[first:last, "median"].mean()
        rows.append((f"{quantity}, mean of {first}-{last}", "SAM", *means, np.nan, np.nan))
    return pd.DataFrame(rows, columns=COLUMNS)


def classical(_setup: Setup) -> pd.DataFrame:
    """Point estimates, which should agree to the digits that the other program printed."""
    spot, trout, cod, lobster = (
        pd.read_csv(STOCKS / "life-history" / f"{name}.csv")
        for name in (
            "spot_length_at_age",
            "brook_trout_catch_at_age",
            "norwegian_cod_stock_recruit",
            "lobster_depletion",
        )
    )
    limb, days = (trout["age"], trout["catch"]), lobster.query("day >= 17")
    ages, pairs, removals = (
        {"first_age": 2, "last_age": 6},
        (cod["spawners"], cod["recruits"]),
        (days["catch"], days["effort"]),
    )
    comparisons = [
        (
            "Spot, von Bertalanffy",
            growth.fit_von_bertalanffy(spot["age"], spot["length"]),
            {"linf": 16.798, "k": 0.22493, "t0": -2.5574},
        ),
        ("Brook trout, regression", total_mortality.catch_curve_regression(*limb, **ages), {"z": 0.659987}),
        (
            "Brook trout, weighted regression",
            total_mortality.weighted_catch_curve(*limb, **ages),
            {"z": 0.643018},
        ),
        ("Brook trout, Chapman-Robson", total_mortality.chapman_robson(*limb, **ages), {"z": 0.701826}),
        (
            "Norwegian cod, Ricker",
            stock_recruit.ricker_regression(*pairs),
            {"a": np.exp(1.778211), "b": 0.0183612},
        ),
        (
            "Norwegian cod, Beverton-Holt",
            stock_recruit.curve_least_squares(*pairs, "beverton-holt"),
            {"a": 37.33, "b": 0.4876},
        ),
        ("Lobster, Leslie", depletion.leslie(*removals), {"n0": 120.018, "q": 0.00758734}),
        ("Lobster, DeLury", depletion.delury(*removals), {"n0": 117.496, "q": 0.00780239}),
    ]
    rows = [
        (f"{label}: {name}", "R and FSA", value, estimate[name])
        for label, estimate, theirs in comparisons
        for name, value in theirs.items()
    ]
    catch, m = (
        np.loadtxt(STOCKS / "age" / "north_sea_cod" / name, skiprows=5) for name in ("cn.dat", "nm.dat")
    )
    table, flassess = (
        vpa(catch, m[: len(catch)], 0.4).table,
        pd.read_csv(STOCKS / "expected" / "north_sea_cod_vpa.csv"),
    )
    for name in ("numbers", "f"):
        ours, theirs = table[name].to_numpy(), flassess[name].to_numpy()
        worst = np.abs(ours / theirs - 1).argmax()
        rows.append(
            (
                f"North Sea cod, VPA: {name}, worst of {len(ours)} cells",
                "FLAssess",
                theirs[worst],
                ours[worst],
            )
        )
    return pd.DataFrame(rows, columns=COLUMNS[:4]).reindex(columns=COLUMNS)


def describe(results: pd.DataFrame) -> str:
    """One table of all cases."""
    rows = []
    for row in results.itertuples():
        digits, form = (6, "+.3%") if row.case == "classical" else (3, "+.1%")
        theirs, ours, lower, upper = (
            spell(v, digits=digits, pad=False) for v in (row.theirs, row.ours, row.lower, row.upper)
        )
        ours += f" ({lower} to {upper})" if lower else ""
        case = row.case.replace("_", " ")
        rows.append((case, row.quantity, row.program, theirs, ours, format(row.ours / row.theirs - 1, form)))
    headers = ["Case", "Quantity", "Program", "Theirs", "Ours (95% interval)", "Difference"]
    return markdown(pd.DataFrame(rows, columns=headers))


def _fitted(model: Model, setup: Setup) -> dict[str, pd.DataFrame]:
    (result,) = run_jobs(_fit, [{"model": model}], setup.executor, setup.folder, progress=False)
    if isinstance(result, Failure):
        raise click.ClickException(f"{model.name}: {result.reason}")
    return result


def _fit(model: Model) -> dict[str, pd.DataFrame]:
    fit = model.fit(progress=False)
    if not fit.converged:
        raise RuntimeError(fit.warnings[0])
    return {"summary": fit.summary()[["median", "lower", "upper"]], "trajectory": fit.trajectory()}
