"""The limits by which the evidence on a fit gives its grade. docs/verdict.md has the grounds for each."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from bayesfish.bayesian.base.model import PRIOR_DECIDES
from bayesfish.checks import verdicts
from bayesfish.checks.evidence import TREND_YEARS, Evidence
from bayesfish.checks.verdicts import CAUTION, PASS
from bayesfish.wording import percent, spell

ACCEPTED, REJECTED = "accepted", "rejected"
GRADES = (ACCEPTED, CAUTION, REJECTED)
REJECT, NOT_RUN = "reject", "not run"

# That of the stability clause of the ICES index rules.
LARGEST_RISE = 1.2
LEAP = 2
OLDEST_INDEX = 2
# One order of magnitude, as in the guidelines of SPiCT.
WIDEST_SPAN = 10
# On the log scale: a quarter more.
PRIOR_SHIFT = float(np.log(1.25))
# Where caution begins, and where rejection does.
PROCESS_SHARE = (0.5, 0.9)
MOVED = 2
CONFLICT_DRIFT = 1.5
ALREADY_FISHED, NEARLY_UNFISHED = 0.5, 0.7
# As shares of their highest. At Bmsy, an index stands at 0.37 (Fox) to 0.5 (Schaefer) of its unfished level.
LOW_INDEX, REDUCED_INDEX, LOW_CATCH = 1 / 3, 0.5, 0.25
# Limits on the probability of a biomass below its target.
HEALTHY, DEPLETED = 0.2, 0.95

_FROM_CHECKS = {"Hindcast": "Prediction skill"}
_NO_PEELS = "it needs `retrospective` under [checks]"


class Criterion(NamedTuple):
    """A row of `Acceptance.criteria`."""

    criterion: str
    result: str
    finding: str


def grade_of(results: Iterable[str]) -> str:
    """The worst result decides."""
    found = set(results)
    return REJECTED if REJECT in found else CAUTION if CAUTION in found else ACCEPTED


def criteria(evidence: Evidence) -> list[Criterion]:
    """Judge each part of the evidence."""
    return [Criterion(name, *judge(evidence)) for name, judge in _JUDGES.items()]


def from_checks(results: Mapping[str, tuple[str, str]], *, has_peels: bool) -> list[Criterion]:
    """A failed model check calls for caution. A check's own caution is too common by chance to count."""
    rows = [
        Criterion(
            _FROM_CHECKS.get(name, name), CAUTION, f"Failed check, {name[0].lower()}{name[1:]}: {finding}"
        )
        if result == verdicts.FAIL
        else Criterion(_FROM_CHECKS.get(name, name), PASS, finding)
        for name, (result, finding) in results.items()
        if name != "Retrospective"
    ]
    if "Hindcast" not in results:
        reason = "no peel had an index value to predict" if has_peels else _NO_PEELS
        rows.append(Criterion(_FROM_CHECKS["Hindcast"], NOT_RUN, reason))
    return rows


def _index(found: Evidence) -> tuple[str, str]:
    if not found.has_index:
        return REJECT, "There is no index of abundance, so the priors set the state of the stock."
    if found.index_age > OLDEST_INDEX:
        return CAUTION, (
            f"The last index value is {found.index_age:.0f} years older than the last catch, so the recent "
            "state is a projection."
        )
    return PASS, "There is a recent index value."


def _scale(found: Evidence) -> tuple[str, str]:
    span = f"the 95% interval of the last biomass spans a factor of {spell(found.scale_span, digits=2)}"
    rests_on_prior = found.level_weight > PRIOR_DECIDES
    if not (rests_on_prior or found.scale_span > WIDEST_SPAN):
        return PASS, f"The data fix the scale of the stock: {span}."
    if found.scale_span <= WIDEST_SPAN:
        return CAUTION, (
            f"The prior on {found.level_prior} sets the scale of the stock, so the advice is only as good as "
            "that prior."
        )
    if rests_on_prior:
        return _unless_depleted(
            found
        ), f"The prior on {found.level_prior} sets the scale of the stock: {span}."
    return _unless_depleted(found), f"The data do not fix the scale of the stock: {span}."


def _status(found: Evidence) -> tuple[str, str]:
    span = f"its widest 95% interval spans a factor of {spell(found.status_span, digits=2)}"
    if found.status_span > WIDEST_SPAN:
        return _unless_depleted(found), f"The data do not fix the status: {span}."
    if found.status_shift > PRIOR_SHIFT:
        return CAUTION, (
            f"The status leans on the prior on {found.status_prior}: moving that by one sd moves the state "
            f"of the stock by {np.expm1(found.status_shift):.0%}."
        )
    return PASS, f"The data fix the status: {span}."


def _start(found: Evidence) -> tuple[str, str]:
    if not found.assumed_depletion >= NEARLY_UNFISHED:
        return PASS, "The model does not assume a nearly unfished stock in the first year."
    first = f"The first catches are {_share(found.first_catch)} of the highest"
    if found.first_catch < ALREADY_FISHED:
        return PASS, f"{first}, which suits a young fishery."
    older = (
        f"{first}, so the fishery seems older than the data, but the model starts from a nearly "
        "unfished stock"
    )
    if found.last_catch < LOW_CATCH and found.last_index < REDUCED_INDEX and found.p_below_target < 0.5:
        return REJECT, (
            f"{older}. It finds no depletion, though the catch has fallen to {_share(found.last_catch)} "
            f"of its highest, and the index to {_share(found.last_index)}."
        )
    return CAUTION, f"{older}. Give a prior on `initial_depletion`."


def _trend(found: Evidence) -> tuple[str, str]:
    if np.isnan(found.process_share):
        return NOT_RUN, "the model has no process error in biomass"
    if found.biomass_range < MOVED:
        return PASS, "The biomass has changed too little to have a trend to explain."
    share = f"{_share(np.clip(found.process_share, 0, 1))} of the changes in biomass over {TREND_YEARS} years"
    if found.process_share <= PROCESS_SHARE[0]:
        return PASS, f"Catches and growth explain the trend: process error gives {share}."
    result = _unless_depleted(found) if found.process_share > PROCESS_SHARE[1] else CAUTION
    return result, f"Process error, and not the catch, explains the trend: it gives {share}."


def _process_runs(found: Evidence) -> tuple[str, str]:
    if np.isnan(found.process_runs_p):
        return NOT_RUN, "the model has no process error in biomass"
    p = verdicts.p_value(found.process_runs_p)
    if found.process_runs_p < verdicts.P_VALUE[0]:
        return CAUTION, (
            f"The process errors keep one sign for too long ({p}): productivity has changed, and the "
            "projections do not allow for that."
        )
    return PASS, f"The process errors change sign as often as chance allows ({p})."


def _conflict(found: Evidence) -> tuple[str, str]:
    if np.isnan(found.conflict_p):
        return NOT_RUN, "it needs two indices with six years in common"
    if found.conflict_p < verdicts.P_VALUE[1] and found.conflict_drift > CONFLICT_DRIFT:
        return CAUTION, (
            f"The indices {found.conflict} conflict: they drift apart by a factor of "
            f"{spell(found.conflict_drift, digits=2)} ({verdicts.p_value(found.conflict_p)})."
        )
    return PASS, "No two indices drift far apart beyond chance."


def _retrospective(found: Evidence) -> tuple[str, str]:
    if np.isnan(found.rho):
        return NOT_RUN, "no peel converged" if found.has_peels else _NO_PEELS
    low, high = verdicts.RHO_BOUNDS[1]
    rho = f"Mohn's rho of the biomass is {found.rho:+.2f}"
    if found.rho > high and found.peels_outside > 0.5:
        return _unless_depleted(found), (
            f"Earlier assessments were far too hopeful: {rho}, and most peels end outside the 95% interval."
        )
    if not low <= found.rho <= high:
        return CAUTION, f"New data revise the biomass in one direction: {rho}."
    if found.f_rho < low or found.f_rho > high:
        return CAUTION, f"New data revise F in one direction: its Mohn's rho is {found.f_rho:+.2f}."
    return PASS, f"{rho}."


def _experience(found: Evidence) -> tuple[str, str]:
    if np.isnan(found.rise):
        return NOT_RUN, "no advice was given"
    if found.rise <= LARGEST_RISE:
        return PASS, f"The rule asks for no more than {LARGEST_RISE:g} times the recent catch."
    asks = "The rule " + (
        "reopens the fishery"
        if np.isinf(found.rise)
        else f"asks for {spell(found.rise, digits=2)} times the recent catch"
    )
    beyond, what = max((found.catch_needed, "catch"), (found.f_needed, "harvest rate"))
    unseen = f"{spell(beyond, digits=2)} times the highest {what} of any three years"
    low = f"the index is at {_share(found.last_index)} of its highest"
    if beyond > 1 and found.last_index < LOW_INDEX:
        return REJECT, f"{asks}, and {unseen}, while {low}."
    if beyond > LARGEST_RISE:
        return CAUTION, f"{asks}, and {unseen}."
    if found.last_index < LOW_INDEX:
        return CAUTION, f"{asks}, while {low}."
    if found.p_below_target > HEALTHY:
        return CAUTION, f"{asks}, from a stock that is not clearly above its target size."
    if found.rise > LEAP:
        return CAUTION, f"{asks}. So large a step would turn any hidden fault in the data into a high risk."
    return PASS, f"{asks}, from a healthy stock that has borne about as much."


def _unless_depleted(found: Evidence) -> str:
    """A fit that is sure of depletion is kept: the fallback could only allow more than its rule does."""
    return CAUTION if found.p_below_target >= DEPLETED and found.has_index and not found.rise > 1 else REJECT


def _share(value: float) -> str:
    return percent(value, brief=True)


_JUDGES = {
    "Index": _index,
    "Scale": _scale,
    "Status": _status,
    "Start of the fishery": _start,
    "Cause of the trend": _trend,
    "Runs in the process errors": _process_runs,
    "Conflict between indices": _conflict,
    "Retrospective bias": _retrospective,
    "Advice within experience": _experience,
}
