"""Is the risk real? Simulated stocks get the advice, and their true future is followed."""

from collections.abc import Callable
from functools import partial
from itertools import islice

import numpy as np
import pandas as pd

from bayesfish.advice.outlook import Outlook
from bayesfish.advice.probability_rules import RiskRule
from bayesfish.bayesian.assessment import Assessment
from bayesfish.checks.jobs import run_jobs
from bayesfish.checks.refit import refit
from bayesfish.checks.study import simulate_replicates
from bayesfish.classical.estimate import Failure
from validation.cases import surplus_production
from validation.common import Setup, markdown, share

REPLICATES = 300
RISKS = (0.05, 0.2)
HORIZON = 10
SEED = 2
# Each true stock meets many futures, which takes the luck of a single one out of the frequencies.
FUTURES = 40
GROUPS = BY_RISK, BY_FMSY, CLOSED = ("TAC set by the risk", "TAC capped by Fmsy", "Zero TAC")


def cases() -> dict[str, Callable[[Setup], pd.DataFrame]]:
    """The first design of the calibration."""
    return {"surplus-production": partial(follow, surplus_production.cases()["Schaefer"])}


def follow(model: Assessment, setup: Setup) -> pd.DataFrame:
    """Stated and true risk, by the accepted risk and by what limited the TAC."""
    simulations, seeds = simulate_replicates(model, setup.replicates or REPLICATES, SEED)
    jobs = [{"model": each.model, "seed": seed} for each, seed in zip(simulations, seeds, strict=True)]
    outcomes = run_jobs(_advise, jobs, setup.executor, setup.folder)
    advised = [
        (simulation.population, seed, outcome)
        for simulation, seed, outcome in zip(simulations, seeds, outcomes, strict=True)
        if not isinstance(outcome, Failure)
    ]
    rows = []
    for risk in RISKS:
        tacs, groups, stated = zip(*(outcome[risk] for *_, outcome in advised), strict=True)
        true = np.array(
            [
                np.mean(
                    [_risks(Outlook(stock, seed=seed // FUTURES + n), tac) for n in range(FUTURES)], axis=0
                )
                for (stock, seed, _), tac in zip(advised, tacs, strict=True)
            ]
        )
        members = {group: np.array(groups) == group for group in GROUPS}
        members |= {"Every positive TAC": ~members[CLOSED], "All stocks": np.ones(len(true), dtype=bool)}
        rows += [
            {"max_risk": risk, "group": group, **_compare(np.array(stated)[inside], true[inside])}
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


def _advise(model: Assessment, seed: int) -> dict[float, tuple[float, str, np.ndarray]]:
    outlook, advice = Outlook(model.population(refit(model, seed)), seed=seed), {}
    for risk in RISKS:
        decision = RiskRule(max_risk=risk, horizon=HORIZON)(outlook)
        tac = decision.tac
        group = CLOSED if tac == 0 else BY_FMSY if tac == decision.values["catch_at_fmsy"] else BY_RISK
        advice[risk] = (tac, group, _risks(outlook, tac))
    return advice


def _risks(outlook: Outlook, tac: float) -> np.ndarray:
    """The share of draws below Blim in each year of the horizon, and last the share ever below."""
    years = islice(outlook.at_catch(tac), 1, HORIZON + 1)
    below = np.vstack([year.biomass < outlook.reference.blim for year in years])
    return np.append(below.mean(axis=1), below.any(axis=0).mean())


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
