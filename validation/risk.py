"""Is the risk real? Simulated stocks get the advice, and their true future is followed."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.advice.projection.outlook import Outlook
from bayesfish.advice.rules.probability import RiskRule
from bayesfish.bayesian.base.assessment import Assessment
from bayesfish.bayesian.stock_recruit.over_draws import DEFAULT_CURVES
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
        "separable-vpa, the true priors": partial(follow, aged, limit={"blim_over_unfished": 0.15}),
        "separable-vpa, all defaults": partial(follow, aged, fitted_with=defaults),
    }


def follow(
    model: Assessment,
    setup: Setup,
    fitted_with: Mapping[str, Any] | None = None,
    limit: Mapping[str, float] | None = None,
) -> pd.DataFrame:
    """Stated and true risk, by the accepted risk and by what limited the TAC. `limit` sets Blim."""
    simulations, seeds = simulate_replicates(model, setup.replicates or REPLICATES, SEED)
    jobs = [
        {"model": replace(each.model, **fitted_with or {}), "seed": seed, "limit": limit or {}}
        for each, seed in zip(simulations, seeds, strict=True)
    ]
    outcomes = run_jobs(_advise, jobs, setup.executor, setup.folder)
    advised = [
        (outcome, _true_risks(simulation.population, outcome, seed, limit or {}))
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
    return pd.DataFrame(rows).assign(
        replicates=len(jobs),
        failed=len(jobs) - len(advised),
        breakpoints=sum("breakpoint" in each["blim"] for each, _ in advised),
        proxies=sum(bool(each["proxy"]) for each, _ in advised),
    )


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
        counts = {
            "gave no fit": first["failed"],
            "took the breakpoint as Blim": first["breakpoints"],
            "took a proxy for Fmsy": first["proxies"],
        }
        remarks = "".join(f"; {count} {what}" for what, count in counts.items() if count)
        parts.append(f"**{case}**: {first['replicates']} stocks{remarks}.\n\n{markdown(table)}")
    return "\n\n".join(parts)


def _advise(model: Assessment, seed: int, limit: Mapping[str, float]) -> dict[str, Any]:
    outlook = Outlook(model.population(refit(model, seed)), seed=seed, **limit)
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
        "proxy": outlook.reference.fmsy_proxy,
    }


def _true_risks(
    stock: Population, advice: Mapping[str, Any], seed: int, limit: Mapping[str, float]
) -> np.ndarray:
    # A fit chooses between the lowest SSB and the breakpoint, and is held to the true value of its choice.
    if "breakpoint" in advice["blim"]:
        limit = {"blim": float(stock._recruitment.breakpoint[0])}
    futures = (Outlook(stock, seed=seed // FUTURES + n, **limit) for n in range(FUTURES))
    return np.mean([_risks(outlook, advice["tacs"]) for outlook in futures], axis=0)


def _risks(outlook: Outlook, tacs: Sequence[float]) -> np.ndarray:
    """By TAC, the share of draws below Blim in each year of the horizon, and last the share ever below."""
    years = islice(outlook.at_catch(np.array(tacs)[:, None]), 1, HORIZON + 1)
    below = np.stack([year.biomass < outlook.reference.blim for year in years], axis=1)
    return np.column_stack([below.mean(axis=2), below.any(axis=1).mean(axis=1)])


def _compare(stated: np.ndarray, true: np.ndarray) -> dict[str, float]:
    """Mean risks over stocks. A stock's worst year is the one that its advice names, as in the rule."""
    stocks, found = np.arange(len(true)), {"stocks": len(true)}
    for key, column in {"worst": stated[:, :-1].argmax(axis=1), "ever": -1}.items():
        found |= {
            f"stated_{key}": stated[stocks, column].mean(),
            f"true_{key}": true[stocks, column].mean(),
            f"se_{key}": true[stocks, column].std(ddof=1) / np.sqrt(len(true)),
        }
    return found
