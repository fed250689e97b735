"""The verdict on an assessment: its grade, the reasons, and what to advise."""

from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from bayesfish.advice.projection.sources import as_advised
from bayesfish.advice.result import Advice
from bayesfish.advice.rules.index import IndexRule
from bayesfish.bayesian.index_trend import IndexTrend
from bayesfish.checks import criteria, recommendation
from bayesfish.checks.check import Checks, check, is_advice_of
from bayesfish.checks.criteria import ACCEPTED, CAUTION, NOT_RUN, PASS, REJECT, REJECTED, Criterion
from bayesfish.checks.evidence import gather
from bayesfish.checks.recommendation import Recommendation
from bayesfish.checks.retrospective import check_assessment
from bayesfish.errors import InputError
from bayesfish.inference.fit import Fit

__all__ = ["Acceptance", "judge"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Acceptance:
    """Whether an assessment can carry advice.

    Attributes
    ----------
    grade
        "accepted", "caution" or "rejected".
    reasons
        A sentence for each criterion that was not met, those that reject the fit first.
    not_run
        The checks that could not be made, each with the cause.
    recommended
        The catch to advise under this grade.
    criteria
        A row per ``criterion``: its ``result`` (pass, caution, reject or not run) and the ``finding``.
    """

    grade: str
    reasons: tuple[str, ...]
    not_run: tuple[str, ...]
    recommended: Recommendation
    criteria: pd.DataFrame = field(repr=False)

    def __str__(self) -> str:
        return " ".join([f"{self.grade.capitalize()}.", *self.reasons, self.recommended.sentence])

    def summary(self) -> dict[str, Any]:
        """Return the keys ``acceptance`` and ``recommended`` of ``summary.json``."""
        acceptance = {"grade": self.grade, "reasons": list(self.reasons), "not_run": list(self.not_run)}
        return {
            "acceptance": acceptance | {"criteria": self.criteria.to_dict("index")},
            "recommended": self.recommended.summary(),
        }


def judge(
    fit: Fit,
    advice: Advice | None = None,
    checks: Checks | None = None,
    *,
    trend: IndexTrend | None = None,
    fallback: IndexRule | None = None,
) -> Acceptance:
    """Grade an assessment, and recommend a catch. Nothing is sampled.

    An accepted fit recommends its rule's TAC. Under caution, that may rise at most 20% above the mean of the
    last three catches, or to a fifth of itself if that is more. A fit that is rejected, or did not converge,
    recommends an ICES index rule.

    Parameters
    ----------
    fit
        A fit of an assessment model, converged or not.
    advice
        The result of `advise`. Without it, only a rejected fit has a TAC to recommend.
    checks
        The result of `check`, if it is at hand. Default: ``check(fit, advice)``, which finds an attached
        retrospective. ``check(fit)`` is quicker, since it does not apply the rule again.
    trend, fallback
        The data and the settings of the index rule. Default: those of the model file that was run; or else
        the assessment's own catches and indices, and ``IndexRule()``.

    Returns
    -------
    Acceptance
    """
    check_assessment(fit, converged=False)
    expected = {"advice": Advice, "checks": Checks, "trend": IndexTrend, "fallback": IndexRule}
    for (name, kind), given in zip(expected.items(), (advice, checks, trend, fallback), strict=True):
        if not isinstance(given, kind | None):
            raise InputError(f"`{name}` takes {kind.__name__} or None, not {type(given).__name__}.")
    if fit.converged:
        fit = as_advised(fit, advice)
        checks = checks or check(fit, advice if is_advice_of(fit, advice) else None)
        rows = criteria_of(fit, checks, advice.tac if advice else None)
    else:
        rows = [
            Criterion(
                "Convergence", REJECT, f"The fit did not converge: {'; '.join(fit.diagnostics.faults)}."
            ),
            Criterion("All other checks", NOT_RUN, "they need a converged fit"),
        ]
    table = pd.DataFrame(rows).set_index("criterion")
    grade = criteria.grade_of(table["result"])
    return Acceptance(
        grade=grade,
        reasons=tuple(row.finding for result in (REJECT, CAUTION) for row in rows if row.result == result),
        not_run=tuple(f"{row.criterion} ({row.finding})" for row in rows if row.result == NOT_RUN),
        recommended=_recommend(grade, fit, advice, trend, fallback),
        criteria=table,
    )


def criteria_of(fit: Fit, checks: Checks, tac: float | None) -> list[Criterion]:
    """Every criterion of a fit whose convergence the caller answers for, as after `refit`."""
    results = {str(name): (row.result, row.finding) for name, row in checks.table.iterrows()}
    rows = [
        Criterion("Convergence", PASS, "The chains converged."),
        *criteria.criteria(gather(fit, checks, tac)),
        *criteria.from_checks(results, has_peels=checks.retrospective is not None),
    ]
    if fit.own_terms:
        finding = f"The projections and the checks do not know of your changes ({', '.join(fit.own_terms)})."
        rows.append(Criterion("Changes to the model", CAUTION, finding))
    return rows


def _recommend(
    grade: str, fit: Fit, advice: Advice | None, trend: IndexTrend | None, rule: IndexRule | None
) -> Recommendation:
    saved, stock = fit.attachments, fit.model.as_fitted(fit)
    rule = rule or saved.get("fallback_rule") or IndexRule()
    year = advice.year if advice else rule.year or fit.model.status_year + 2
    if grade == REJECTED:
        found = recommendation.fall_back(fit, year, trend or saved.get("fallback_trend"), rule)
        if advice and found.tac and advice.tac < found.tac:
            lower = "The rejected fit would allow less than the fallback does. Take that as a sign of danger."
            return replace(found, warnings=(lower, *found.warnings))
        return found
    if advice is None:
        return recommendation.nothing(year, stock.unit, "No advice was given: pass the result of `advise`.")
    return recommendation.by_rule(advice) if grade == ACCEPTED else recommendation.capped(advice, stock)
