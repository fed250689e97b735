"""The closed loop: each year a procedure sets a TAC from what it knows, and the true stock bears it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from bayesfish.advice.advise import limited
from bayesfish.advice.rules.base import Rule, is_built_in
from bayesfish.bayesian.index_trend import IndexTrend
from bayesfish.evaluation.choices import Scenario
from bayesfish.evaluation.managers import ByAssessment, ByData, ByIndex, Decided, Tacs, tacs_by_rule
from bayesfish.evaluation.monitoring import monitoring
from bayesfish.evaluation.perception import Perception, View
from bayesfish.evaluation.quantities import QUANTITIES
from bayesfish.evaluation.streams import Purpose
from bayesfish.evaluation.truth import OperatingModel, TrueStocks
from bayesfish.inference.fit import Fit

Decide = Callable[[int, Tacs, np.ndarray], list[Decided]]
"""From the year of the TAC, the TACs before it, and who is due: a decision for each replicate that is."""


@dataclass(frozen=True)
class Course:
    """What all procedures share.

    Attributes
    ----------
    years
        Those with a TAC.
    interim_catch
        The catch of each year between the last real one and the first TAC.
    limits
        What sets the true Blim, as for `advise`.
    """

    years: range
    interim_catch: tuple[float, ...]
    limits: Mapping[str, float]
    seed: int

    @property
    def lag(self) -> int:
        """Years from the last catch that is known to the TAC that is set."""
        return len(self.interim_catch) + 1


@dataclass(frozen=True, eq=False)
class ByView:
    """A rule on the stock as it is, or as the short cut shows it."""

    rule: Rule
    view: View


@dataclass(frozen=True, eq=False, kw_only=True)
class Prepared:
    """A procedure that is ready to run.

    Attributes
    ----------
    first
        Its decision on the real data, where that is the same in all replicates and was made beforehand.
    lengths, noise
        As for `Monitoring`.
    """

    method: ByView | ByIndex | ByData | ByAssessment
    interval: int
    last_tac: float
    max_change: tuple[float, float] | None
    implementation_sd: float
    first: Decided | None = None
    lengths: IndexTrend | None = None
    noise: float = 1.0


def close_loop(
    source: OperatingModel, scenario: Scenario, procedure: Prepared, course: Course
) -> dict[str, np.ndarray]:
    """The true values and the record of the refits, by replicate and year."""
    stocks, count = TrueStocks(source, scenario, course.limits, course.seed), len(source.replicates)
    for catch in course.interim_catch:
        stocks.take(np.full(count, catch))
    before = stocks.catch[-1] if stocks.catch else np.full(count, stocks.population.last_catch)
    tacs = Tacs(np.tile(course.interim_catch, (count, 1)), np.full(count, procedure.last_tac))
    decide, next_decision = _decider(stocks, procedure, course), np.zeros(count)
    tac, grade, failed = np.full((3, count, len(course.years)), np.nan)
    estimates = np.full((count, len(course.years), len(QUANTITIES)), np.nan)
    for place, year in enumerate(course.years):
        tac[:, place], due = tacs.in_force, next_decision <= year
        if due.any():
            decisions = (
                [procedure.first] * count if procedure.first and not place else decide(year, tacs, due)
            )
            new, years, grade[due, place], failed[due, place], estimates[due, place] = zip(
                *decisions, strict=True
            )
            last = tacs.in_force[due]
            tac[due, place] = np.where(
                np.isnan(new), last, limited(np.array(new), last, procedure.max_change)
            )
            next_decision[due] = year + np.maximum(years, procedure.interval)
        stocks.fish(tac[:, place], procedure.implementation_sd)
        tacs = Tacs(np.column_stack([tacs.interim, tac[:, place]])[:, 1:], tac[:, place])
    paths = {
        name: np.column_stack(getattr(stocks, name)[course.lag - 1 :]) for name in ("biomass", "f", "catch")
    }
    paths |= {name: getattr(stocks.reference, name) for name in ("blim", "bmsy", "fmsy", "msy")}
    if isinstance(procedure.method, ByAssessment):
        assessed = [source.population.last_biomass, *stocks.biomass][: len(course.years)]
        errors = estimates - np.stack([source.deviations(each) for each in assessed], axis=1)
        paths |= {"grade": grade, "failed": failed, "errors": errors}
    return paths | {"tac": tac, "catch_before": before, "replicate": source.replicates}


def _decider(stocks: TrueStocks, procedure: Prepared, course: Course) -> Decide:
    """The one place where a procedure meets the stocks. But for a view, it gets their reports alone."""
    method = procedure.method
    if isinstance(method, ByView):
        perception, rule = Perception(stocks, method.view, course.seed), method.rule
        return lambda _year, tacs, _due: [
            *map(Decided, tacs_by_rule(rule, perception.outlooks(*tacs, together=is_built_in(rule))))
        ]

    until = course.years[-1] - course.lag
    monitor = monitoring(stocks, until, course.seed, procedure.lengths, procedure.noise)
    fits: dict[int, Fit] = {}

    def decide(year: int, tacs: Tacs, due: np.ndarray) -> list[Decided]:
        reports = monitor.reports(year - course.lag)
        if isinstance(method, ByIndex):
            return [*map(Decided, method.terms(reports, tacs.in_force)["tac"])]
        if isinstance(method, ByData):
            return [*map(Decided, method.tacs(reports, tacs.in_force))]
        data, by_index = reports.data_of(method.start.model), method.by_fallback(reports, tacs.in_force)
        decisions = []
        for own in np.flatnonzero(due).tolist():
            rng = np.random.default_rng([course.seed, Purpose.REFIT, stocks.source.replicates[own], year])
            if fit := method.refit(data[own], fits.get(own, method.start), int(rng.integers(2**31))):
                fits[own] = fit
            decisions.append(method.decide(fit, Tacs(tacs.interim[own], tacs.in_force[own]), by_index[own]))
        return decisions

    return decide
