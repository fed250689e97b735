"""Does the verdict find a wrong model? Simulated stocks are graded, and their true future is followed."""

from collections.abc import Callable
from dataclasses import asdict, fields
from functools import partial
from itertools import islice
from typing import Any
from zlib import crc32

import numpy as np
import pandas as pd

import bayesfish as bf
from bayesfish.advice.projection.outlook import Outlook
from bayesfish.checks import criteria
from bayesfish.checks.check import run_checks
from bayesfish.checks.evidence import Evidence, gather
from bayesfish.checks.jobs import run_jobs
from bayesfish.checks.recommendation import fall_back, most_under_caution
from bayesfish.checks.refit import refit
from bayesfish.checks.verdicts import FAIL
from bayesfish.classical.estimate import Failure
from validation.common import Setup, markdown
from validation.wrong_stocks import Design, simulate

# The limits of the verdict were set on replicates of another seed.
SEED = 14
RULE = bf.RiskRule()
_TAC_OF_GRADE = dict(zip(criteria.GRADES, ("rule", "capped", "fallback"), strict=True))


def cases() -> dict[str, Callable[[Setup], pd.DataFrame]]:
    """The retrospective is left out, since its peels would cost five more fits for each stock."""
    return {
        "Right model": partial(follow, Design(), 150),
        "Productivity falls": partial(follow, Design(productivity=0.4), 100),
        "Hyperstable index": partial(follow, Design(index_power=0.5), 80),
        "Catches under-reported": partial(follow, Design(reported=0.6), 80),
        "Fishery older than the data": partial(follow, Design(earlier_years=30), 60),
        "Right model, lightly fished": partial(follow, Design(peak_f=(0.3, 0.8), last_f=(0.1, 0.6)), 40),
    }


def follow(design: Design, replicates: int, setup: Setup) -> pd.DataFrame:
    """A row per stock: the evidence, and the true risk of the TAC of each grade. `describe` grades it."""
    rng = np.random.default_rng([SEED, crc32(repr(design).encode())])
    stocks = [simulate(design, rng) for _ in range(setup.replicates or replicates)]
    jobs = [{"model": bf.SurplusProduction(stock.data), "seed": seed} for seed, stock in enumerate(stocks)]
    outcomes, rows = run_jobs(_assess, jobs, setup.executor, setup.folder), []
    for seed, (stock, found) in enumerate(zip(stocks, outcomes, strict=True)):
        if isinstance(found, Failure):
            rows.append({"converged": False})
            continue
        true = {
            f"true_{name}": stock.risks(tac, RULE.horizon, seed)[found["worst_year"]]
            for name, tac in found.pop("tacs").items()
        }
        rows.append({"converged": True, **found, **true})
    return pd.DataFrame(rows).round(4)


def grade(row: pd.Series) -> str:
    """Grade a stored row by the limits of today."""
    if not row["converged"]:
        return criteria.REJECTED
    evidence = Evidence(**{field.name: row[field.name] for field in fields(Evidence)})
    results = [each.result for each in criteria.criteria(evidence)]
    return criteria.grade_of([*results, *[criteria.CAUTION] * int(row["failed_checks"])])


def describe(results: pd.DataFrame) -> str:
    """By case and grade: the share of the stocks, and the risks of those whose rule gives a catch."""
    results, rows = results.assign(grade=results.apply(grade, axis=1)), []
    for case, stocks in results.groupby("case", sort=False):
        for place, name in enumerate(criteria.GRADES):
            is_graded = stocks["grade"] == name
            fished = stocks[is_graded & (stocks["rise"] > 0)]
            rows.append(
                {
                    "Case (stocks)": "" if place else f"{case} ({len(stocks)})",
                    "Grade": name,
                    "Share": _mean(is_graded, ".0%"),
                    "With a TAC": len(fished),
                    "Stated risk": f"{fished['stated'].mean():.1%}" if len(fished) else "",
                    "True risk of the rule": _mean(fished["true_rule"]),
                    "True risk as recommended": _mean(fished[f"true_{_TAC_OF_GRADE[name]}"]),
                }
            )
    lost = (~results["converged"].astype(bool)).sum()
    return f"{markdown(pd.DataFrame(rows))}\n\n{lost} of the {len(results)} fits did not converge."


def _assess(model: bf.SurplusProduction, seed: int) -> dict[str, Any]:
    fit = refit(model, seed)
    outlook = Outlook(model.population(fit), seed=seed)
    tac, checks = RULE(outlook).tac, run_checks(fit)
    years = islice(outlook.at_catch(tac), 1, RULE.horizon + 1)
    stated = np.array([np.mean(year.biomass < outlook.reference.blim) for year in years])
    return asdict(gather(fit, checks, tac)) | {
        "failed_checks": int((checks.table["result"] == FAIL).sum()),
        "stated": stated.max(),
        "worst_year": int(stated.argmax()),
        "tacs": {
            "rule": tac,
            "capped": min(tac, most_under_caution(tac, model.stock)),
            "fallback": fall_back(fit, outlook.year, None, bf.IndexRule()).tac,
        },
    }


def _mean(values: pd.Series, form: str = ".1%") -> str:
    """With its standard error over the stocks."""
    if len(values) < 2:
        return "".join(format(value, form) for value in values)
    return f"{values.mean():{form}} ± {values.astype(float).sem():{form}}"
