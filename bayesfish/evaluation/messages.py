"""An evaluation in words: its outcome, its warnings and its assumptions."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np
import pandas as pd

from bayesfish.advice.rules.base import describe_rule, name_of
from bayesfish.advice.rules.target import EffortRule
from bayesfish.bayesian.ages.model import AgeModel
from bayesfish.checks.acceptance import judge
from bayesfish.checks.criteria import REJECTED
from bayesfish.evaluation.choices import FULL, PERFECT, SHORTCUT, Procedure
from bayesfish.evaluation.loop import Prepared
from bayesfish.evaluation.managers import ByAssessment
from bayesfish.evaluation.performance import ALL, Paths
from bayesfish.evaluation.plan import REFERENCE, Plan
from bayesfish.evaluation.preparation import lost_series
from bayesfish.evaluation.runner import PILOT_REPLICATES, PILOT_YEARS
from bayesfish.evaluation.series import continuations, series_of
from bayesfish.evaluation.tuning import Tuned, scores
from bayesfish.wording import amount, percent, period

_MANY_FAILURES = 0.02


def sentence(overview: pd.DataFrame, robustness: pd.DataFrame, plan: Plan) -> str:
    """Which procedures are precautionary, and what each costs in catch."""
    population, years = plan.outlooks[0].population, plan.course.years[plan.spans[plan.judged]]
    safe = overview[overview["precautionary"]].sort_values("mean_catch", ascending=False)
    aim = (
        f"the risk of {population.biomass_name} below Blim at or under {percent(plan.max_risk)} in every "
        f"year of "
        f"{period(years[0], years[-1])}"
    )
    unsafe = robustness.query("period == @plan.judged and statistic == 'risk_3' and value > @plan.max_risk")
    parts = [f"A precautionary procedure keeps {aim}." + " None of these does." * safe.empty]
    for name, row in pd.concat([safe, overview[~overview["precautionary"]]]).iterrows():
        verdict, risk = "is" if row.precautionary else "is not", percent(row.risk_3)
        if row.risk_lower <= plan.max_risk < row.risk_upper:
            verdict = "seems" if row.precautionary else "seems not to be"
            risk += f" (95% interval: {percent(row.risk_lower)} to {percent(row.risk_upper)})"
        cost = (
            f", {percent(row.catch_cost, brief=True)} less than the most" if row.catch_cost else ", the most"
        )
        catch = amount(row.mean_catch, population.unit) + " a year" + cost * (len(overview) > 1)
        failed = unsafe.loc[unsafe["procedure"] == name, "scenario"]
        frail = f" Its risk is too high in {_listed(failed)}." if row.precautionary and len(failed) else ""
        parts.append(f"'{name}' {verdict} precautionary: its risk is {risk}. It catches {catch}.{frail}")
    return "\n".join(parts)


def about_the_stock(plan: Plan) -> Iterator[str]:
    """Warnings on the operating models."""
    fits = plan.fit_sets[REFERENCE].fits
    for place, fit in enumerate(fits):
        if (verdict := judge(fit)).grade == REJECTED:
            which = f"Fit {place + 1}" if len(fits) > 1 else "The fit"
            yield (
                f"{which} is rejected as an assessment, yet here it is taken for the truth. "
                f"{verdict.reasons[0]} "
                "Add other fits or scenarios before you trust these risks."
            )
    for fit in fits:
        reported, true = (
            each.catch.iloc[-1] for each in (fit.model.catches_and_indices(), fit.model.as_fitted(fit))
        )
        if not np.isclose(reported, true, rtol=0.01):
            yield (
                f"A fit finds that the last catch was {true / reported:.2g} times the reported one, but "
                f"future "
                "catches are taken as fully reported. Add a scenario with `reported`."
            )
    yield from dict.fromkeys(each for outlook in plan.outlooks for each in outlook.warnings)
    if plan.first_risk > plan.max_risk:
        judged = (
            "so no procedure can be precautionary"
            if plan.judged == ALL
            else f"so only {plan.judged} is judged"
        )
        yield (
            f"The risk is {percent(plan.first_risk)} in {plan.course.years[0]}, before any TAC can act, "
            f"{judged}. "
            "See the risks of the earlier periods too."
        )
    unused = (
        set(range(len(fits))) - plan.fit_sets[REFERENCE].operating_models(plan.replicates, plan.seed).keys()
    )
    if unused:
        yield f"With these weights and replicates, fit {min(unused) + 1} is never used."


def about_procedures(
    plan: Plan,
    procedures: Mapping[str, Procedure],
    overview: pd.DataFrame,
    paths: Mapping[tuple[str, str], Paths],
) -> Iterator[str]:
    """Warnings on what the results of the procedures are worth."""
    is_close = (overview["risk_lower"] <= plan.max_risk) & (plan.max_risk < overview["risk_upper"])
    if is_close.any():
        yield (
            f"With {plan.replicates} replicates, the risk of {_listed(overview.index[is_close])} cannot be "
            f"told "
            f"from {percent(plan.max_risk)}. Use more replicates."
        )
    by_rule = {name: each for name, each in procedures.items() if each.needs_assessment}
    if names := [name for name, each in procedures.items() if each.assessment == PERFECT]:
        yield f'{_listed(names)} saw the stock without error, which flatters a rule. Confirm with "{FULL}".'
    if names := [name for name, each in by_rule.items() if each.assessment == SHORTCUT]:
        yield (
            f"{_listed(names)} ran by the short cut, which misses errors that follow the trend of the stock. "
            f'Confirm the chosen procedure with "{FULL}".'
        )
    unassessed = {name: each for name, each in by_rule.items() if each.assessment != FULL}
    if names := [name for name, each in unassessed.items() if isinstance(each.rule, EffortRule)]:
        yield f'{_listed(names)} would follow an index, but without "{FULL}" the biomass stands in for that.'
    if unassessed and (
        blind := [name for name, each in plan.robustness.items() if each.creep or each.reported != 1]
    ):
        yield (
            f'Without "{FULL}", no data are made for {_listed(unassessed)}, so creep and unreported catches '
            f"cannot mislead the assessment in {_listed(blind)}."
        )
    for name, each in procedures.items():
        if (
            name not in unassessed
            and [each.model] != plan.all_fits
            and (lost := lost_series(each.model.model, plan))
        ):
            yield f"'{name}' gets no new values of {', '.join(lost)}, where an operating model lacks it."
    for (name, scenario), own in paths.items():
        if "failed" in own and (share := float(np.nanmean(own["failed"]))) > _MANY_FAILURES:
            where = "" if scenario == REFERENCE else f" in '{scenario}'"
            yield f"{percent(share)} of the refits of '{name}'{where} failed, and followed its fallback."


def about_tuning(name: str, procedure: Procedure, tuned: Tuned, paths: Paths, plan: Plan) -> Iterator[str]:
    """Warnings on a search, and on the run that should confirm it."""
    assert procedure.tuning is not None
    if not tuned.meets_aim:
        yield f"No settings of '{name}' met the aim of its tuning, so it has the nearest. Widen the grid."
        return
    if (found := scores(paths, procedure.tuning, plan))["shortfall"] > 0:
        yield (
            f"The tuned '{name}' misses its aim on new replicates, with a risk of "
            f"{percent(found['risk_3'])} and "
            f"P(green) of {percent(found['p_green'])}. Tune it to a stricter aim, or take safer settings "
            f"from the grid."
        )
    ends = [
        key for key, values in procedure.tuning.grid.items() if tuned.settings[key] in (values[0], values[-1])
    ]
    if ends:
        yield f"The tuned {' and '.join(ends)} of '{name}' lies at an end of its grid. Try a wider one."


def assumptions(
    plan: Plan, procedures: Mapping[str, Procedure], ready: Mapping[str, Prepared]
) -> dict[str, str]:
    """What the evaluation assumed, by topic."""
    fits, course, outlook = plan.fit_sets[REFERENCE], plan.course, plan.outlooks[0]
    model, unit = plan.first_fit.model, outlook.population.unit
    data = model.data if isinstance(model, AgeModel) else model.stock
    running = continuations(data, course.years[-1])
    found = {
        "Operating models": "; ".join(
            f"{fit.model.title}, {percent(share, brief=True)}"
            for fit, share in zip(fits.fits, fits.shares, strict=True)
        ),
        **outlook.population.assumptions,
        "Years": f"TACs for {period(course.years[0], course.years[-1])}, each set for the last catch "
        f"year + {course.lag}",
        "Interim catch": ", ".join(amount(catch, unit) for catch in course.interim_catch) or "none",
        "Blim": outlook.assumptions["Blim"],
        "Series that go on": ", ".join(running) or "none",
        "Series that have ended": ", ".join(name for name in series_of(data) if name not in running)
        or "none",
        "Random numbers": f"{plan.replicates:,} replicates, seed {plan.seed}, the same for every procedure",
    }
    found |= {f"Procedure '{name}'": _describe(each, ready[name], plan) for name, each in procedures.items()}
    for name, scenario in plan.robustness.items():
        changes = [f"{key} = {value:g}" for key, value in scenario.changes.items()]
        found[f"Scenario '{name}'"] = (
            ", ".join(["other fits"] * (scenario.fits is not None) + changes) or "no change"
        )
    return found


def _describe(procedure: Procedure, ready: Prepared, plan: Plan) -> str:
    parts = [
        describe_rule(procedure.rule) if procedure.rule else f"{name_of(procedure.from_data)}, on the data"
    ]
    parts.append("every year" if ready.interval == 1 else f"every {ready.interval} years")
    if change := procedure.settings.get("max_change"):
        parts.append("within -{} and +{}".format(*map(percent, change)))
    parts += [
        f"{key} = {value:g}" for key, value in procedure.settings.items() if key != "max_change" and value
    ]
    if isinstance(ready.method, ByAssessment):
        fallback = (
            f"takes the {ready.method.fallback.name} rule" if ready.method.fallback else "keeps the last TAC"
        )
        parts.append(f"{plan.refit} refits of the {procedure.model.model.kind} model")
        parts.append(f"a fit that fails{' or is rejected' * procedure.verdict} {fallback}")
    elif procedure.assessment == PERFECT:
        parts.append("without error")
    elif procedure.needs_assessment:
        pilot = f"a full run of {PILOT_REPLICATES} replicates and {PILOT_YEARS} years"
        parts.append(
            f"short cut, with the error of {pilot if plan.shortcut_error == FULL else 'the retrospective'}"
        )
    return "; ".join(parts)


def _listed(names: Iterable[object]) -> str:
    *others, last = [f"'{name}'" for name in names]
    return f"{', '.join(others)} and {last}" if others else last
