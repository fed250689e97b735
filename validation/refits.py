"""Do the quick refits of a closed loop give the TACs of complete fits to the same data?"""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import bayesfish as bf
from bayesfish.checks.refit import refit_yearly
from validation.age_stocks import FOLDER, saved_fits
from validation.closed_loop import production_stocks
from validation.common import Setup, markdown
from validation.wrong_stocks import Design

RULES = {rule.name: rule for rule in (bf.RiskRule(), bf.IcesMsyRule())}


def cases() -> dict[str, Callable[[Setup], pd.DataFrame]]:
    """The real stocks need the fits that the study `age_stocks` leaves."""
    real = {"Catch at age, real stocks": _real} if FOLDER.is_dir() else {}
    return {"Production, simulated stocks": _simulated, **real}


def describe(results: pd.DataFrame) -> str:
    """By rule: how the quick TAC differs from the complete one, and in units of the posterior's own doubt."""
    rows = []
    for (case, rule), own in results.groupby(["case", "rule"], sort=False):
        is_open = own[["quick", "complete"]].min(axis=1) > 0
        gaps = (own["quick"] / own["complete"] - 1)[is_open]
        rows.append(
            {
                "Case (fits)": f"{case} ({len(own)})",
                "Rule": rule,
                "Median difference": f"{gaps.median():+.1%}",
                "Median size": f"{gaps.abs().median():.1%}",
                "Largest": f"{gaps.iloc[gaps.abs().argmax()]:+.0%}",
                "Posterior log sd of the catch": f"{own['log_sd'].median():.2f}",
                "Only one closes": int((~is_open & (own["quick"] != own["complete"])).sum()),
                "Median CPU s": f"{own['seconds'].median():.2f}",
            }
        )
    return markdown(pd.DataFrame(rows))


def _simulated(setup: Setup) -> pd.DataFrame:
    rows = []
    for model in production_stocks(Design(), setup.replicates or 20):
        fit = model.fit(progress=False)
        rows += _compare(fit, refit_yearly(model.peel(1), fit, 1))
    return pd.DataFrame(rows)


def _real(setup: Setup) -> pd.DataFrame:
    rows = []
    for fit in saved_fits(setup):
        rows += _compare(fit, refit_yearly(fit.model.peel(1), fit, 1))
    return pd.DataFrame(rows)


def _compare(complete: bf.Fit, year_before: bf.Fit) -> list[dict[str, Any]]:
    started = time.process_time()
    quick = refit_yearly(replace(complete.model), year_before, 2)
    row = {"stock": complete.model.name, "seconds": time.process_time() - started}
    own, theirs = (bf.Outlook(each.model.population(each)) for each in (quick, complete))
    low, high = np.quantile(theirs.catch_at(theirs.reference.fmsy), [0.16, 0.84])
    row["log_sd"] = np.log(high / low) / 2
    return [
        row | {"rule": name, "quick": rule.tac(own), "complete": rule.tac(theirs)}
        for name, rule in RULES.items()
    ]
