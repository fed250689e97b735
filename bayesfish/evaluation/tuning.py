"""Finds the settings of a rule that give the most catch within an aim, by the short cut."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import pandas as pd

from bayesfish.errors import InputError
from bayesfish.evaluation.choices import PERFECT, SHORTCUT, Procedure, Tuning
from bayesfish.evaluation.performance import Paths, statistics
from bayesfish.evaluation.plan import REFERENCE, Plan
from bayesfish.evaluation.runner import Run, Runner

# Between the best cell and its richer neighbour that misses the aim.
_FINER_STEPS = 4


@dataclass(frozen=True, eq=False)
class Tuned:
    """The chosen `settings`, whether they meet the aim, and a row for each combination that was tried."""

    settings: dict[str, float]
    meets_aim: bool
    table: pd.DataFrame


def scores(paths: Paths, tuning: Tuning, plan: Plan) -> dict[str, float]:
    """What tuning looks at, and the ``shortfall`` from its aim, which is met at zero or less."""
    judged, late = (statistics(paths, plan.spans[label]) for label in (plan.judged, plan.long_term))
    found = {"risk_3": judged["risk_3"], **{k: late[k] for k in ("mean_catch", "p_green", "catch_variation")}}
    risk = tuning.risk or (1.0 if tuning.p_green else plan.max_risk)
    shortfall = max(found["risk_3"][0] - risk, (tuning.p_green or -1.0) - found["p_green"][0])
    errors = {f"{name}_mc_error": error for name, (_, error) in found.items()}
    return {name: value for name, (value, _) in found.items()} | errors | {"shortfall": shortfall}


def tune(name: str, procedure: Procedure, runner: Runner) -> Tuned:
    """Try the grid, and then finer steps of its first setting. The futures are not those that confirm it."""
    plan, tuning = runner.plan, procedure.tuning
    assert tuning is not None
    depth = PERFECT if procedure.assessment == PERFECT else SHORTCUT
    searched = replace(procedure, assessment=depth, verdict=False)
    if depth == SHORTCUT and procedure.needs_assessment:
        runner.prepared(name, searched.with_settings(tuning.cells[len(tuning.cells) // 2]))

    def tried(cells: list[dict[str, float]]) -> pd.DataFrame:
        runs = {
            place: Run(
                name, searched.with_settings(cell), REFERENCE, tuning.replicates, plan.seed + 1, plan.years
            )
            for place, cell in enumerate(cells)
        }
        found = runner.run(runs, f"Tuning '{name}'")
        return pd.DataFrame([cell | scores(found[place], tuning, plan) for place, cell in enumerate(cells)])

    table = tried(tuning.cells).assign(on_grid=True)
    if finer := [cell for cell in _finer_cells(table, tuning.grid) if _is_allowed(procedure, cell)]:
        table = pd.concat([table, tried(finer).assign(on_grid=False)], ignore_index=True)
    best = _best(table)
    table = table.assign(meets_aim=table["shortfall"] <= 0, chosen=table.index == best)
    settings = {key: table[key][best].item() for key in tuning.grid}
    return Tuned(settings, bool(table["meets_aim"][best]), table.drop(columns="shortfall"))


def _is_allowed(procedure: Procedure, cell: dict[str, float]) -> bool:
    """A setting may have to be a whole number."""
    try:
        procedure.with_settings(cell)
    except InputError:
        return False
    return True


def _best(table: pd.DataFrame) -> int:
    """The most catch within the aim; or if nothing meets that, what comes nearest."""
    ranked = table.assign(shortfall=table["shortfall"].clip(lower=0))
    return int(ranked.sort_values(["shortfall", "mean_catch"], ascending=[True, False]).index[0])


def _finer_cells(table: pd.DataFrame, grid: Mapping[str, object]) -> list[dict[str, float]]:
    first, *others = grid
    best = table.loc[_best(table)]
    line = table[(table[others] == best[others]).all(axis=1)].reset_index(drop=True)
    place = int(line.index[line[first] == best[first]][0])
    beside = line.iloc[max(place - 1, 0) : place + 2]
    richer = beside[beside["mean_catch"] > best["mean_catch"]]
    if best["shortfall"] > 0 or richer.empty:
        return []
    step = (richer[first][richer["mean_catch"].idxmax()] - best[first]) / _FINER_STEPS
    cell = {key: table[key][_best(table)].item() for key in grid}
    return [cell | {first: float(f"{best[first] + n * step:.6g}")} for n in range(1, _FINER_STEPS)]
