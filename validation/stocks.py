"""The production model at its defaults, with its verdict and a hindcast, on many real stocks."""

import time
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

import bayesfish as bf
from bayesfish.checks.criteria import GRADES
from bayesfish.checks.evidence import recent_catch
from bayesfish.checks.jobs import run_jobs
from bayesfish.classical.estimate import Failure
from validation.common import ROOT, Setup, markdown
from validation.programs import STOCKS

FOLDER = STOCKS / "many-biomass"


def cases() -> dict[str, Callable[[Setup], pd.DataFrame]]:
    """None without the stocks, so that the table stays as it is."""
    return {"many stocks": assess_all} if FOLDER.is_dir() else {}


def assess_all(setup: Setup) -> pd.DataFrame:
    """A row per stock. Wall time is measured only with one worker, where a fit has the machine to itself."""
    listed = pd.read_csv(FOLDER / "index.csv").iloc[: setup.replicates]
    jobs = [
        {"model": bf.SurplusProduction(FOLDER / name / "data.csv"), "is_alone": setup.executor is None}
        for name in listed["stock"]
    ]
    outcomes = run_jobs(_assess, jobs, setup.executor, setup.folder)
    for name, outcome in zip(listed["stock"], outcomes, strict=True):
        if isinstance(outcome, Failure):
            raise bf.BayesfishError(f"{name}: {outcome.reason}")
    is_at_risk = (listed["b_over_msybtrigger"] < 1) | (listed["f_over_fmsy"] > 1)
    about = listed[["stock", "index_kind"]].assign(
        ices_at_risk=is_at_risk & listed["stock"].str.startswith("ices_")
    )
    return about.join(pd.DataFrame(outcomes)).round(3)


def describe(results: pd.DataFrame) -> str:
    """One table, with a column for each group of stocks."""
    groups = {
        "All": results,
        "Survey or CPUE": results[results["index_kind"] == "raw"],
        "Index from a model": results[results["index_kind"] != "raw"],
        "ICES, at risk": results[results["ices_at_risk"]],
    }
    table = pd.DataFrame({name: _column(stocks) for name, stocks in groups.items() if len(stocks)})
    return markdown(table.rename_axis("").reset_index())


def _column(stocks: pd.DataFrame) -> dict[str, Any]:
    times = {"CPU seconds": stocks["cpu_seconds"], "Wall seconds": stocks["wall_seconds"].dropna()}
    held, predicted = stocks["held"], stocks["predicted"]
    share = held.sum() / predicted.sum()
    # The values of one stock are not independent, so the error is that between the stocks.
    error = np.sqrt(((held - share * predicted) ** 2).sum()) / predicted.sum()
    return {
        "Stocks": len(stocks),
        "Converged": stocks["converged"].sum(),
        "Converged at the first try": stocks["first_try"].sum(),
        **{
            f"{name} of a fit: median; 90th percentile": f"{each.median():.1f}; {each.quantile(0.9):.1f}"
            for name, each in times.items()
            if len(each)
        },
        **{grade.capitalize(): (stocks["grade"] == grade).sum() for grade in GRADES},
        "No TAC recommended": stocks["recommended"].isna().sum(),
        "Over twice the recent catch: by the rule": (stocks["rule"] > 2).sum(),
        "Over twice the recent catch: recommended": (stocks["recommended"] > 2).sum(),
        "Highest TAC over recent catch: by the rule": f"{stocks['rule'].max():.2f}",
        "Highest TAC over recent catch: recommended": f"{stocks['recommended'].max():.2f}",
        "Next index values predicted": predicted.sum(),
        "Inside the 95% interval": f"{share:.1%} ± {error:.1%}",
    }


def _assess(model: bf.SurplusProduction, is_alone: bool) -> dict[str, Any]:
    _compile()
    cpu, wall = time.process_time(), time.perf_counter()
    fit = model.fit(progress=False)
    cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
    advice, hindcast = None, pd.DataFrame(columns=["observed", "lower", "upper"])
    if fit.converged:
        # One peel serves the hindcast, but is too few for a rho, so the verdict does not see it.
        advice, hindcast = bf.advise(fit), bf.retrospective(fit, 1).hindcast
    verdict, recent = bf.judge(fit, advice), recent_catch(model.stock)
    tacs = {"rule": advice and advice.tac, "recommended": verdict.recommended.tac}
    return {
        "converged": fit.converged,
        "first_try": fit.converged and fit.settings.retries == model.settings.retries,
        "cpu_seconds": cpu,
        "wall_seconds": wall if is_alone else np.nan,
        "grade": verdict.grade,
        "basis": verdict.recommended.basis,
        **{name: _ratio(tac, recent) for name, tac in tacs.items()},
        "predicted": len(hindcast),
        "held": int(hindcast["observed"].between(hindcast["lower"], hindcast["upper"]).sum()),
        "unmet": "; ".join(verdict.criteria.query("result in ('caution', 'reject')").index),
    }


@cache
def _compile() -> None:
    """Once in each process, so that the times leave it out."""
    model = bf.SurplusProduction(ROOT / "data" / "demo_stock.csv")
    model.fit(sampler=bf.Sampler(draws=10, tune=10, chains=2, retries=0), progress=False)


def _ratio(tac: Any, recent: float) -> float:
    return np.nan if tac is None else tac / recent if recent else np.inf if tac else 0.0
