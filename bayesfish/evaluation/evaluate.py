"""Tests management procedures in closed loop."""

import contextlib
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.bayesian.base.model import DEFAULT_SEED
from bayesfish.checks.executors import open_executor
from bayesfish.errors import InputError, check_choice, naming
from bayesfish.evaluation import messages
from bayesfish.evaluation.choices import FULL, Procedure, Scenario
from bayesfish.evaluation.performance import ALL, Paths, performance, risk_interval, statistics
from bayesfish.evaluation.plan import REFERENCE, Plan
from bayesfish.evaluation.preparation import completed
from bayesfish.evaluation.result import Evaluation
from bayesfish.evaluation.runner import Run, Runner
from bayesfish.evaluation.tuning import tune

__all__ = ["evaluate"]


def evaluate(
    fits: Any,
    procedures: Mapping[str, Any],
    *,
    years: int = 20,
    replicates: int = 200,
    assessment: str = FULL,
    robustness: Mapping[str, Scenario] | None = None,
    weights: Sequence[float] | None = None,
    seed: int = DEFAULT_SEED,
    workers: int | None = None,
    executor: Executor | None = None,
    folder: str | PathLike[str] | None = None,
    progress: bool | None = None,
    **settings: Any,
) -> Evaluation:
    """Test harvest rules in closed loop: a management strategy evaluation, as ICES makes them (WKGMSE2).

    Each replicate takes one posterior draw for the truth. Year after year, the procedure sees data made from
    that stock and sets a TAC, and the stock bears the catch. All procedures meet the same futures.

    Parameters
    ----------
    fits
        The operating models: a converged fit of an assessment model or its path, or a list of them.
    procedures
        By name, a `Procedure`, or just a rule.
    years, replicates
        The number of years with a TAC, and of simulated futures.
    assessment
        ``"full"`` fits the model again each year. ``"shortcut"`` gives the rule the true stock with an
        autocorrelated error. ``"perfect"`` gives it the true stock of the TAC year and the true reference
        points.
    robustness
        Further futures by name, each a `Scenario`. They enter neither the tuning nor the overview.
    weights
        The share of the replicates that each fit gives. Default: equal.
    seed
        The same seed gives the same numbers on any number of workers.
    workers, executor
        The number of local processes, by default one per core; or any executor, such as a Dask client's.
    folder
        Keep finished replicates here, so that an interrupted run resumes.
    progress
        Whether to show the progress and the time left. By default they show on a terminal.
    **settings
        ``year``, ``interim_catch``, ``interim_f_scale``, ``blim``, ``blim_over_bmsy`` and
        ``blim_over_unfished``, as for `advise`. ``max_risk``, the yearly risk that counts as precautionary:
        0.05. ``periods``, the years after which a period ends: 5 and 10. ``shortcut_error``:
        ``"retrospective"`` or ``"full"``. ``refit``: ``"quick"`` or ``"complete"``.

    Returns
    -------
    Evaluation

    Examples
    --------
    With ``demo_fit``, the fit of `SurplusProduction` to the demo stock:

    >>> rules = {"half": bf.ConstantFRule(scale=0.5), "triple": bf.ConstantFRule(scale=3)}
    >>> found = bf.evaluate(demo_fit, rules, assessment="perfect", workers=1)
    >>> print(found.overview["precautionary"].to_dict())
    {'half': True, 'triple': False}
    """
    for name in settings:
        check_choice("setting", name, Plan.__dataclass_fields__)
    sizes: dict[str, Any] = {"years": years, "replicates": replicates, "assessment": assessment, "seed": seed}
    plan = Plan(fits=fits, weights=weights, robustness=robustness or {}, **sizes, **settings)
    if not isinstance(procedures, Mapping) or not procedures:
        raise InputError('Give one or more procedures by name, as in {"cautious": ConstantFRule(scale=0.6)}.')
    if executor is not None and workers is not None:
        raise InputError("Give `workers` or `executor`, not both.")
    given = {}
    for name, each in procedures.items():
        with naming(f"Procedure '{name}'"):
            given[str(name)] = completed(each if isinstance(each, Procedure) else Procedure(each), plan)
    with contextlib.nullcontext(executor) if executor else open_executor(workers) as pool:
        return _run(given, Runner(plan, pool, None if folder is None else Path(folder), progress))


def _run(given: Mapping[str, Procedure], runner: Runner) -> Evaluation:
    plan, final, tuned, ready = runner.plan, dict(given), {}, {}
    # Those without a search come first, so that a fault in one is found before any long run.
    for name, procedure in sorted(given.items(), key=lambda item: item[1].tuning is not None):
        with naming(f"Procedure '{name}'"):
            if procedure.tuning:
                tuned[name] = tune(name, procedure, runner)
                final[name] = procedure.with_settings(tuned[name].settings)
            ready[name] = runner.prepared(name, final[name])
    runs = {
        (name, scenario): Run(name, procedure, scenario, plan.replicates, plan.seed, plan.years)
        for scenario in plan.scenarios
        for name, procedure in final.items()
    }
    paths = runner.run(runs, "Evaluation")
    reference = {name: paths[name, REFERENCE] for name in final}
    overview, population = _overview(reference, plan), plan.outlooks[0].population
    tables = {key: performance(own, plan.spans) for key, own in paths.items()}
    table = pd.concat(tables, names=["procedure", "scenario"]).reset_index(level=[0, 1])
    is_reference = table["scenario"] == REFERENCE
    errors = {name: error.table for name, error in runner.errors.items()}
    warnings = [
        *messages.about_the_stock(plan),
        *(
            each
            for name in tuned
            for each in messages.about_tuning(name, given[name], tuned[name], reference[name], plan)
        ),
        *messages.about_procedures(plan, final, overview, paths),
    ]
    return Evaluation(
        overview=overview,
        performance=table[is_reference].drop(columns="scenario").reset_index(drop=True),
        paths=pd.concat([_long(name, own, plan) for name, own in reference.items()], ignore_index=True),
        replicates=_replicates(next(iter(reference.values())), plan),
        robustness=table[~is_reference].reset_index(drop=True),
        tuning={name: each.table for name, each in tuned.items()},
        tuned={name: each.settings for name, each in tuned.items()},
        assessment_error=pd.concat(errors, names=["procedure"]) if errors else pd.DataFrame(),
        sentence=messages.sentence(overview, table[~is_reference], plan),
        warnings=tuple(warnings),
        assumptions=messages.assumptions(plan, final, ready),
        judged=plan.judged,
        long_term=plan.long_term,
        max_risk=plan.max_risk,
        name=plan.first_fit.model.name,
        unit=population.unit,
        biomass_name=population.biomass_name,
        seed=int(plan.seed),
    )


def _overview(reference: Mapping[str, Paths], plan: Plan) -> pd.DataFrame:
    rows = {}
    for name, paths in reference.items():
        risk, whole = (
            statistics(paths, plan.spans[plan.judged])["risk_3"][0],
            statistics(paths, plan.spans[ALL]),
        )
        lower, upper = risk_interval(risk, plan.replicates)
        rows[name] = {
            "precautionary": risk <= plan.max_risk,
            "risk_3": risk,
            "risk_lower": lower,
            "risk_upper": upper,
        }
        rows[name] |= {key: whole[key][0] for key in ("mean_catch", "catch_variation", "p_green", "closures")}
        if "failed" in paths:
            rows[name]["failed_refits"] = np.nansum(paths["failed"])
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("procedure")
    table.insert(5, "catch_cost", (1 - table["mean_catch"] / table["mean_catch"].max()).fillna(0.0))
    return table


def _long(name: str, paths: Paths, plan: Plan) -> pd.DataFrame:
    columns = {key: paths[key] for key in ("biomass", "catch", "tac")}
    columns["b_over_bmsy"] = paths["biomass"] / paths["bmsy"][:, None]
    columns["f_over_fmsy"] = paths["f"] / paths["fmsy"][:, None]
    rows = pd.MultiIndex.from_product(
        [[name], paths["replicate"], plan.course.years], names=["procedure", "replicate", "year"]
    )
    return pd.DataFrame({key: values.ravel() for key, values in columns.items()}, rows).reset_index()


def _replicates(paths: Paths, plan: Plan) -> pd.DataFrame:
    sources = plan.fits_of(REFERENCE).operating_models(plan.replicates, plan.seed)
    origins = [
        pd.DataFrame({"fit": place + 1, "draw": each.chosen}, each.replicates)
        for place, each in sources.items()
    ]
    points = {name: paths[name] for name in ("blim", "bmsy", "fmsy", "msy")}
    return pd.concat(origins).sort_index().assign(**points).rename_axis("replicate")
