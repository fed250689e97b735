"""From what is known in a year to a TAC for each replicate. Nothing in here can reach the true stock."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from bayesfish.advice.advise import limited
from bayesfish.advice.projection.outlook import Outlook, with_blim
from bayesfish.advice.projection.sources import outlook_of_refit
from bayesfish.advice.rules.base import Rule, checked_tac, decide, is_built_in
from bayesfish.advice.rules.index import YEARS_VALID, IndexRule
from bayesfish.bayesian.index_trend import IndexTrend
from bayesfish.checks.acceptance import criteria_of
from bayesfish.checks.check import run_checks
from bayesfish.checks.criteria import CAUTION, GRADES, LARGEST_RISE, REJECTED, grade_of
from bayesfish.checks.evidence import recent_catch
from bayesfish.checks.recommendation import most_under_caution
from bayesfish.checks.refit import refit_yearly
from bayesfish.classical.index_rules import common_index, index_trend
from bayesfish.errors import BayesfishError, ConvergenceError
from bayesfish.evaluation.quantities import QUANTITIES, last_medians
from bayesfish.evaluation.reports import Reports
from bayesfish.inference.fit import Fit

_NO_ESTIMATES = np.full(len(QUANTITIES), np.nan)


class Tacs(NamedTuple):
    """Those of the years since the last catch, and the one in force: by replicate, or of one."""

    interim: np.ndarray
    in_force: Any


class Decided(NamedTuple):
    """One replicate's TAC; NaN keeps the one in force.

    Attributes
    ----------
    years
        For how long it holds, where that is not the procedure's interval.
    grade, failed, estimates
        Of the refit: its place among the grades, whether it failed, and its median `log_quantities`.
    """

    tac: float
    years: int = 0
    grade: float = np.nan
    failed: float = np.nan
    estimates: np.ndarray = _NO_ESTIMATES


def tacs_by_rule(rule: Any, outlooks: Sequence[Outlook]) -> np.ndarray:
    """The TAC of each replicate of these outlooks."""
    if not is_built_in(rule):
        return np.array([decide(rule, outlook).tac for outlook in outlooks])
    by_draw = [np.broadcast_to(rule.tac(each), each.population.draws) for each in outlooks]
    return np.hstack(
        [tac.reshape(each.replicates, -1)[:, 0] for tac, each in zip(by_draw, outlooks, strict=True)]
    )


@dataclass(frozen=True, eq=False)
class ByIndex:
    """An ICES index rule, whose trigger and target harvest rate stay those of the real years."""

    rule: IndexRule
    trend: IndexTrend

    @property
    def name(self) -> str:
        """The rule that the data allow: "rfb", "rb" or "chr"."""
        return self.rule.choice(self.trend)

    def terms(self, reports: Reports, in_force: np.ndarray) -> dict[str, np.ndarray]:
        """The rule's terms by replicate. The first advice starts from where the rule says."""
        stock, name = self.trend.data, self.name
        index = common_index(
            reports.indices_of(stock)[:, :, stock.indices.columns.get_indexer(self.trend.used)]
        )
        seen = np.flatnonzero(~np.isnan(index[0]))
        indicators = {"index": index[:, seen[0] : seen[-1] + 1]}
        indicators["trend"] = index_trend(indicators["index"])
        if name == "rfb":
            indicators["length_ratio"] = reports.mean_length / self.trend.observed["reference_length"][0]
        previous = in_force if reports.catch.size else self.rule.previous_advice or recent_catch(stock)
        return self.rule.apply(name, self.trend, indicators, previous)


@dataclass(frozen=True, eq=False)
class ByData:
    """A user's function of the data of a model, and of the TAC in force."""

    function: Callable[[Any, float], float]
    model: Any

    def tacs(self, reports: Reports, in_force: np.ndarray) -> np.ndarray:
        """The TAC of each replicate."""
        pairs = zip(reports.data_of(self.model), in_force.tolist(), strict=True)
        return np.array([checked_tac(self.function(data, tac)) for data, tac in pairs])


@dataclass(frozen=True, eq=False, kw_only=True)
class ByAssessment:
    """A rule on a fit to the data so far.

    Attributes
    ----------
    start
        The fit to the real data, from which the first refit starts.
    settings
        The rule's Blim, implementation error and limit on change.
    verdict, fallback
        Whether each fit is graded; and the index rule for one that is rejected, if the data allow any.
    is_complete
        Whether each refit is a whole `Model.fit`, and not the quick one.
    """

    rule: Rule
    start: Fit
    settings: Mapping[str, Any]
    verdict: bool = False
    fallback: ByIndex | None = None
    is_complete: bool = False

    def refit(self, data: Any, earlier: Fit, seed: int) -> Fit | None:
        """The fit to longer data, or None if it fails."""
        try:
            model = self.start.model.with_later_data(data)
            if not self.is_complete:
                return refit_yearly(model, earlier, seed)
            fit = model.after(earlier).fit(seed=seed, sampler=self.start.sampler, progress=False)
            if not fit.converged:
                raise ConvergenceError
            return fit
        except (BayesfishError, np.linalg.LinAlgError):
            return None

    def by_fallback(self, reports: Reports, in_force: np.ndarray) -> np.ndarray:
        """The fallback's TACs as `judge` limits them; NaN where there is no fallback."""
        if self.fallback is None:
            return np.nan * in_force
        terms = self.fallback.terms(reports, in_force)
        most = LARGEST_RISE * terms["previous_advice"] if self.fallback.rule.stability else np.inf
        return np.minimum(terms["tac"], most)

    def outlook(self, fit: Fit, tacs: Tacs) -> Outlook:
        """For the year after those of the interim TACs."""
        population = fit.model.population(fit)
        population.reference = replace(with_blim(population, self.settings), ices=population.reference.ices)
        return outlook_of_refit(
            fit,
            population,
            year=population.first_year + len(tacs.interim),
            interim_catch=tacs.interim.tolist() or None,
            implementation_sd=self.settings["implementation_sd"],
            last_tac=tacs.in_force,
            seed=fit.seed,
        )

    def decide(self, fit: Fit | None, tacs: Tacs, by_index: float = np.nan) -> Decided:
        """The TAC from a fit, or from its failure. `by_index` is that of the fallback, or NaN."""
        years = YEARS_VALID[self.fallback.name] if self.fallback else 0
        rejected = Decided(by_index, years, GRADES.index(REJECTED), 0.0)
        if fit is None:
            return rejected._replace(failed=1.0) if self.verdict else Decided(np.nan, failed=1.0)
        outlook = self.outlook(fit, tacs)
        tac, estimates = float(tacs_by_rule(self.rule, [outlook])[0]), last_medians(outlook.population)
        if not self.verdict:
            return Decided(tac, failed=0.0, estimates=estimates)
        tac = float(limited(tac, tacs.in_force, self.settings.get("max_change")))
        checks = run_checks(fit, past=fit.attachments.get("retrospective"))
        grade = grade_of(row.result for row in criteria_of(fit, checks, tac))
        if grade == CAUTION:
            tac = min(tac, most_under_caution(tac, fit.model.as_fitted(fit)))
        return rejected if grade == REJECTED else Decided(tac, 0, GRADES.index(grade), 0.0, estimates)
