"""From a procedure as the user gives it to one that the loop can run, refusing what cannot work."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from bayesfish.advice.arguments import LIMITS
from bayesfish.advice.projection.outlook import Outlook
from bayesfish.advice.projection.sources import takes_agreed, with_agreed
from bayesfish.advice.rules.base import NamedRule, is_built_in
from bayesfish.advice.rules.by_name import default_rule
from bayesfish.advice.rules.ices import IcesMsyRule
from bayesfish.advice.rules.index import YEARS_VALID, IndexRule
from bayesfish.bayesian.ages.model import AgeModel
from bayesfish.bayesian.base.assessment import Assessment
from bayesfish.bayesian.base.fit_draws import usable_fit
from bayesfish.bayesian.index_trend import IndexTrend
from bayesfish.errors import InputError
from bayesfish.evaluation.assessment_error import AssessmentError
from bayesfish.evaluation.choices import FULL, PERFECT, Procedure, Scenario
from bayesfish.evaluation.loop import ByView, Prepared
from bayesfish.evaluation.managers import ByAssessment, ByData, ByIndex, Tacs
from bayesfish.evaluation.monitoring import monitoring
from bayesfish.evaluation.perception import View
from bayesfish.evaluation.plan import ASSESSMENTS, Plan
from bayesfish.evaluation.quantities import log_quantities
from bayesfish.evaluation.reports import Reports
from bayesfish.evaluation.series import continuations
from bayesfish.evaluation.truth import OperatingModel, TrueStocks
from bayesfish.inference.fit import Fit

# Of 39 ranked draws, the second is on average at the 5th percentile, and the twentieth at the median.
_DRAWS, _DRAWS_FOR_OWN_RULE, _MOST_DRAWS = 39, 199, 1999
_DRAWS_TO_START_FROM = 100


def completed(procedure: Procedure, plan: Plan) -> Procedure:
    """The procedure with its defaults spelled out, and with a fit to the real data as its `model`."""
    model, first = procedure.model, plan.first_fit
    if isinstance(model, Assessment):
        model = first if model is first.model else model.fit(seed=plan.seed)
    fit = first if model is None else usable_fit(model, *ASSESSMENTS)
    fit.refuse_own_terms("A procedure")
    if fit is not first:
        plan.check_fit(fit)
    depth, rule = procedure.assessment or plan.assessment, procedure.rule
    if procedure.verdict and depth != FULL:
        raise InputError(f'The verdict needs a fit to grade. Give this procedure assessment = "{FULL}".')
    if rule is None and procedure.from_data is None:
        rule = default_rule(fit.model.population(fit).reference)
    limits = {name: value for name, value in procedure.settings.items() if name in LIMITS} or plan.limits
    changes: dict[str, Any] = dict.fromkeys(LIMITS) | ({} if takes_agreed(fit) else limits)
    if isinstance(rule, IndexRule):
        previous = rule.previous_advice or procedure.last_tac or None
        rule, changes["last_tac"] = replace(rule, previous_advice=previous), procedure.last_tac or previous
    return replace(procedure, rule=rule, model=with_agreed(fit, limits), assessment=depth, **changes)


def prepare(procedure: Procedure, plan: Plan, error: AssessmentError | None) -> Prepared:
    """Make a `completed` procedure ready. The short cut needs its `error`."""
    fit, settings, course = procedure.model, procedure.settings, plan.course
    last_tac = settings.get("last_tac", [fit.model.population(fit).last_catch, *course.interim_catch][-1])
    shared: dict[str, Any] = {
        "interval": procedure.interval or 1,
        "last_tac": last_tac,
        # The verdict applies the limit itself, and may then overrule it.
        "max_change": None if procedure.verdict else settings.get("max_change"),
        "implementation_sd": procedure.implementation_sd,
        "noise": float(procedure.assessment != PERFECT),
    }
    if procedure.from_data is not None:
        _check_data(fit.model, plan)
        return Prepared(method=ByData(procedure.from_data, fit.model), **shared)
    if isinstance(procedure.rule, IndexRule):
        rule = _by_index(procedure.rule, fit, plan)
        shared["interval"] = procedure.interval or YEARS_VALID[rule.name]
        return Prepared(method=rule, lengths=_lengths(rule), **shared)

    method = ByAssessment(
        rule=procedure.rule, start=fit, settings=settings, is_complete=plan.refit != "quick"
    )
    tacs = Tacs(np.array(course.interim_catch), last_tac)
    outlook = method.outlook(fit, tacs)
    if isinstance(method.rule, NamedRule):
        method.rule.check(outlook)
        method = replace(method, rule=method.rule.settled(outlook))
    if procedure.assessment == PERFECT:
        return Prepared(method=ByView(method.rule, _view(procedure, outlook)), **shared)
    if procedure.assessment != FULL:
        population = fit.model.population(fit)
        posterior = log_quantities(population.last_biomass, population.reference)
        view = replace(_view(procedure, outlook), error=error, posterior=posterior)
        return Prepared(method=ByView(method.rule, view), first=method.decide(fit, tacs), **shared)

    _check_data(fit.model, plan)
    fallback = _fallback(fit, plan) if procedure.verdict else None
    method, lengths = replace(method, verdict=procedure.verdict, fallback=fallback), _lengths(fallback)
    (by_index,) = method.by_fallback(_first_reports(plan, lengths)[0], np.array([last_tac]))
    first = method.decide(fit, tacs, by_index)
    return Prepared(method=replace(method, start=_to_start_from(fit)), first=first, lengths=lengths, **shared)


def lost_series(model: Any, plan: Plan) -> list[str]:
    """The series of a model that still run, but that some operating model does not simulate."""
    data = model.data if isinstance(model, AgeModel) else model.stock
    running, lost = continuations(data, plan.course.years[-1]), set()
    for fit, reports in zip(plan.all_fits, _first_reports(plan), strict=True):
        if not isinstance(model, AgeModel):
            lost |= running.keys() - set(map(str, reports.sources_of(model.stock)))
        elif isinstance(fit.model, AgeModel):
            lost |= running.keys() - continuations(fit.model.data, plan.course.years[-1]).keys()
    return sorted(lost)


def _check_data(model: Any, plan: Plan) -> None:
    """Refuse a model for which the operating models make no data."""
    for other in (fit.model for fit in plan.all_fits) if isinstance(model, AgeModel) else ():
        if not isinstance(other, AgeModel):
            raise InputError(
                f"A {other.kind} operating model makes no data by age. Give the procedure a biomass `model`."
            )
        own, theirs = (each.data.catch.tail(model.long_term_years) > 0 for each in (model, other))
        if not own.equals(theirs) or model.data.fleets.keys() != other.data.fleets.keys():
            raise InputError("Its model must have the ages, fleets and last catches of the operating models.")
    data = model.data if isinstance(model, AgeModel) else model.stock
    if (lost := lost_series(model, plan)) and len(lost) == len(continuations(data, plan.course.years[-1])):
        known = ", ".join(plan.first_fit.model.catches_and_indices().indices.columns)
        raise InputError(
            f"No operating model simulates its series ({', '.join(lost)}). Name them as: {known}."
        )


def _first_reports(plan: Plan, lengths: IndexTrend | None = None) -> list[Reports]:
    """What each operating model reports before it has simulated anything."""
    sources = [OperatingModel.of(fit, np.array([1]), plan.seed) for fit in plan.all_fits]
    return [
        monitoring(TrueStocks(each, Scenario(), {}, 0), plan.course.years[-1], 0, lengths).reports(
            each.model.status_year
        )
        for each in sources
    ]


def _by_index(rule: IndexRule, fit: Fit, plan: Plan) -> ByIndex:
    """The data are those of the fit's ``[fallback]``, or else its own catches and indices."""
    trend = fit.attachments.get("fallback_trend") or IndexTrend(fit.model.catches_and_indices())
    if rule.rule == "rfb" and trend.lengths is None:
        raise InputError(
            "The rfb rule needs the lengths of the catch. Give them under [fallback] in the model file, and "
            "run "
            'it again; or use "rb".'
        )
    by_index = ByIndex(replace(rule, year=None), trend)
    if _lengths(by_index) and "linf" not in trend.priors:
        raise InputError("To simulate lengths for the rfb rule, [fallback] needs `linf`.")
    if not all(set(trend.used) & each.sources_of(trend.data).keys() for each in _first_reports(plan)):
        raise InputError(f"An index rule needs an index that goes on, and {', '.join(trend.used)} has ended.")
    return by_index


def _fallback(fit: Fit, plan: Plan) -> ByIndex | None:
    """As in `judge`, data that allow no index rule leave a rejected fit without advice."""
    saved = fit.attachments.get("fallback_rule")
    try:
        return _by_index(saved or IndexRule(), fit, plan)
    except InputError:
        if saved:
            raise
        return None


def _lengths(by_index: ByIndex | None) -> IndexTrend | None:
    return by_index.trend if by_index and by_index.name == "rfb" else None


def _view(procedure: Procedure, outlook: Outlook) -> View:
    population, reference = outlook.population, outlook.reference
    draws = _DRAWS_FOR_OWN_RULE
    if is_built_in(procedure.rule):
        draws = min(max(_DRAWS, math.ceil(2 / getattr(procedure.rule, "max_risk", 1)) - 1), _MOST_DRAWS)
    return View(
        draws=draws,
        # ICES points hold as they were agreed, Blim among them.
        settings=procedure.settings | ({"blim": outlook.median(reference.blim)} if reference.ices else {}),
        btrigger_over_bmsy=population.btrigger_over_bmsy,
        ices={name: float(np.median(values)) for name, values in reference.ices.items()},
        bpa_over_blim=outlook.median(IcesMsyRule().bpa_of(outlook) / reference.blim),
    )


def _to_start_from(fit: Fit) -> Fit:
    """As little of a fit as the first refit needs, since every job carries it."""
    step = max(1, fit.diagnostics.draws // _DRAWS_TO_START_FROM)
    groups = {name: fit.idata[name].to_dataset() for name in ("posterior", "long_run") if name in fit.idata}
    groups["posterior"] = groups["posterior"].isel(draw=slice(None, None, step)).copy(deep=True)
    if "long_run" in groups:
        fit.model.graph()  # its peak is found once, and travels with it
    return replace(fit, idata=xr.DataTree.from_dict(groups), attachments={})
