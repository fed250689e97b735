"""Is the risk real? Simulated stocks get the advice, and their true future is followed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.advice.outlook import Outlook
from bayesfish.advice.probability_rules import RiskRule
from bayesfish.bayesian.assessment import Assessment
from bayesfish.bayesian.recruitment_draws import DEFAULT_CURVES
from bayesfish.checks.jobs import run_jobs
from bayesfish.checks.refit import refit
from bayesfish.checks.study import simulate_replicates
from bayesfish.classical.estimate import Failure
from bayesfish.dynamics.population import Population
from validation.cases import separable_vpa, surplus_production
from validation.common import Setup, markdown, share

REPLICATES = 300
RISKS = (0.05, 0.2)
HORIZON = 10
SEED = 2
# Each true stock meets many futures, which takes the luck of a single one out of the frequencies.
FUTURES = 40
GROUPS = BY_RISK, BY_FMSY, CLOSED = ("TAC set by the risk", "TAC capped by Fmsy", "Zero TAC")


def cases() -> dict[str, Callable[[Setup], pd.DataFrame]]:
    """Designs of the calibration. The last is fitted by a user who knows nothing of the true curve."""
    aged = separable_vpa.cases()["Beverton-Holt"]
    defaults = {"recruitment": DEFAULT_CURVES, "recruitment_priors": {}, "priors": {}}
    return {
        "surplus-production": partial(follow, surplus_production.cases()["Schaefer"]),
        "separable-vpa": partial(follow, aged),
        "separable-vpa, default priors and curves": partial(follow, aged, fitted_with=defaults),
    }


def follow(model: Assessment, setup: Setup, fitted_with: Mapping[str, Any] | None = None) -> pd.DataFrame:
    """Stated and true risk, by the accepted risk and by what limited the TAC."""
    simulations, seeds = simulate_replicates(model, setup.replicates or REPLICATES, SEED)
    jobs = [
        {"model": replace(each.model, **fitted_with or {}), "seed": seed}
        for each, seed in zip(simulations, seeds, strict=True)
    ]
    outcomes = run_jobs(_advise, jobs, setup.executor, setup.folder)
    advised = [
        (outcome, _true_risks(simulation.population, outcome, seed))
        for simulation, seed, outcome in zip(simulations, seeds, outcomes, strict=True)
        if not isinstance(outcome, Failure)
    ]
    rows = []
    for place, risk in enumerate(RISKS):
        groups, stated = (np.array([each[key][place] for each, _ in advised]) for key in ("groups", "risks"))
        true = np.array([risks[place] for _, risks in advised])
        members = {group: groups == group for group in GROUPS}
        members |= {"Every positive TAC": ~members[CLOSED], "All stocks": np.ones(len(true), dtype=bool)}
        rows += [
            {"max_risk": risk, "group": group, **_compare(stated[inside], true[inside])}
            for group, inside in members.items()
            if inside.sum() > 1
        ]
    return pd.DataFrame(rows).assign(replicates=len(jobs), failed=len(jobs) - len(advised))


def describe(results: pd.DataFrame) -> str:
    """A table for each case."""
    parts = []
    for case, rows in results.groupby("case", sort=False):
        table = pd.DataFrame(
            {"Accepted risk": rows["max_risk"].map(share), "Group": rows["group"], "Stocks": rows["stocks"]}
        )
        for key, title in {"worst": "Worst year", "ever": "Ever below"}.items():
            table[f"{title}: stated"] = [f"{value:.1%}" for value in rows[f"stated_{key}"]]
            table[f"{title}: true"] = [
                f"{v:.1%} ± {se:.1%}" for v, se in rows[[f"true_{key}", f"se_{key}"]].to_numpy()
            ]
        first = rows.iloc[0]
        parts.append(
            f"{case}: {first['replicates']} stocks, of which {first['failed']} gave no "
            f"fit.\n\n{markdown(table)}"
        )
    return "\n\n".join(parts)


def _advise(model: Assessment, seed: int) -> dict[str, Any]:
    outlook = Outlook(model.population(refit(model, seed)), seed=seed)
    decisions = [RiskRule(max_risk=risk, horizon=HORIZON)(outlook) for risk in RISKS]
    tacs = [each.tac for each in decisions]
    groups = [
        CLOSED if each.tac == 0 else BY_FMSY if each.tac == each.values["catch_at_fmsy"] else BY_RISK
        for each in decisions
    ]
    return {
        "tacs": tacs,
        "groups": groups,
        "risks": _risks(outlook, tacs),
        "blim": outlook.reference.blim_basis,
    }


def _true_risks(stock: Population, advice: Mapping[str, Any], seed: int) -> np.ndarray:
    # The fit chooses between the lowest SSB and the breakpoint, and is held to the true value of its choice.
    blim = None if advice["blim"] == stock.reference.blim_basis else float(stock._recruitment.breakpoint[0])
    futures = (Outlook(stock, blim=blim, seed=seed // FUTURES + n) for n in range(FUTURES))
    return np.mean([_risks(outlook, advice["tacs"]) for outlook in futures], axis=0)


def _risks(outlook: Outlook, tacs: Sequence[float]) -> np.ndarray:
    """By TAC, the share of draws below Blim in each year of the horizon, and last the share ever below."""
    years = islice(outlook.at_catch(np.array(tacs)[:, None]), 1, HORIZON + 1)
    below = np.stack([year.biomass < outlook.reference.blim for year in years], axis=1)
    return np.column_stack([below.mean(axis=2), below.any(axis=1).mean(axis=1)])


def _compare(stated: np.ndarray, true: np.ndarray) -> dict[str, float]:
    errors = true.std(axis=0, ddof=1) / np.sqrt(len(true))
    stated_mean, true_mean = stated.mean(axis=0), true.mean(axis=0)
    worst = true_mean[:-1].argmax()
    return {
        "stocks": len(true),
        "stated_worst": stated_mean[:-1].max(),
        "true_worst": true_mean[worst],
        "se_worst": errors[worst],
        "stated_ever": stated_mean[-1],
        "true_ever": true_mean[-1],
        "se_ever": errors[-1],
    }
