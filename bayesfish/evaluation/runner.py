"""Makes procedures ready, and runs their replicates as jobs that can be spread out and resumed."""

from collections.abc import Hashable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from bayesfish.advice.arguments import LIMITS
from bayesfish.advice.rules.base import is_built_in
from bayesfish.bayesian.ages.model import AgeModel
from bayesfish.checks.jobs import run_jobs
from bayesfish.checks.retrospective import retrospective
from bayesfish.classical.estimate import Failure
from bayesfish.errors import BayesfishError
from bayesfish.evaluation.assessment_error import AssessmentError, retrospective_errors
from bayesfish.evaluation.choices import FULL, SHORTCUT, Procedure
from bayesfish.evaluation.loop import ByView, Prepared, close_loop
from bayesfish.evaluation.managers import ByAssessment
from bayesfish.evaluation.performance import Paths
from bayesfish.evaluation.plan import REFERENCE, Plan, digest
from bayesfish.evaluation.preparation import prepare
from bayesfish.evaluation.quantities import last_medians
from bayesfish.inference.fit import Fit

PEELS = 5
# The short full run that shows the error of an assessment.
PILOT_REPLICATES, PILOT_YEARS = 20, 10
# Replicates in a job: without refits, and with those of a biomass model. An age model takes one.
_AT_ONCE, _REFITTED_AT_ONCE = 250, 4

Key = TypeVar("Key", bound=Hashable)


class Run(NamedTuple):
    """A procedure at some depth, in a scenario. `name` is for messages. Its `model` is a fit."""

    name: str
    procedure: Procedure
    scenario: str
    replicates: int
    seed: int
    years: int


@dataclass(frozen=True, eq=False)
class Runner:
    """Where the jobs of a plan run and are kept.

    Attributes
    ----------
    errors
        The short cut's error by the name of each procedure that has needed one.
    """

    plan: Plan
    executor: Executor | None
    folder: Path | None
    progress: bool | None
    errors: dict[str, AssessmentError] = field(default_factory=dict)
    _by_fit: dict[Fit, Any] = field(default_factory=dict)
    _prepared: dict[Procedure, Prepared] = field(default_factory=dict)
    _digests: dict[Fit, str] = field(default_factory=dict)

    def run(self, runs: Mapping[Key, Run], label: str) -> dict[Key, Paths]:
        """The paths of each run, with its replicates in order."""
        listed = []
        for key, run in runs.items():
            own = self._jobs(run)
            listed += [((place + 0.5) / len(own), key, *job) for place, job in enumerate(own)]
        # Quick and slow jobs are mixed, so that the time left can be told from the time spent.
        _, owners, jobs, keys = zip(*sorted(listed, key=lambda row: row[0]), strict=True)
        results = run_jobs(
            close_loop, jobs, self.executor, self.folder, keys=keys, progress=self.progress, label=label
        )
        parts: dict[Key, list[Paths]] = {key: [] for key in runs}
        for key, result in zip(owners, results, strict=True):
            if isinstance(result, Failure):
                raise BayesfishError(f"Procedure '{runs[key].name}' could not be run. {result.reason}")
            parts[key].append(result)
        return {key: _joined(own) for key, own in parts.items()}

    def prepared(self, name: str, procedure: Procedure) -> Prepared:
        """The procedure, ready to run."""
        if procedure not in self._prepared:
            if procedure.needs_assessment and procedure.assessment == SHORTCUT and name not in self.errors:
                self.errors[name] = self._error(name, procedure)
            self._prepared[procedure] = prepare(procedure, self.plan, self.errors.get(name))
        return self._prepared[procedure]

    def _error(self, name: str, procedure: Procedure) -> AssessmentError:
        plan, fit = self.plan, procedure.model
        if plan.shortcut_error == FULL:
            no_limits: dict[str, Any] = dict.fromkeys(LIMITS)
            pilot = replace(procedure, assessment=FULL, verdict=False, interval=1, **no_limits)
            run = Run(name, pilot, REFERENCE, PILOT_REPLICATES, plan.seed + 2, PILOT_YEARS)
            errors = self.run({name: run}, f"Error of '{name}'")[name]["errors"]
            return AssessmentError.of(errors - last_medians(fit.model.population(fit)))
        if fit not in self._by_fit:
            past = fit.attachments.get("retrospective") or retrospective(fit, PEELS)
            truths = plan.fits_of(REFERENCE).operating_models(max(plan.replicates, 1000), plan.seed)
            self._by_fit[fit] = AssessmentError.of(retrospective_errors(fit, past, list(truths.values())))
        return self._by_fit[fit]

    def _jobs(self, run: Run) -> list[tuple[dict[str, Any], dict[str, Any] | None]]:
        """Each job, with what tells it from any other; None for a user's code, which may change unseen."""
        plan, procedure = self.plan, run.procedure
        prepared, fits, scenario = (
            self.prepared(run.name, procedure),
            plan.fits_of(run.scenario),
            plan.scenarios[run.scenario],
        )
        first = plan.course.years[0]
        course = replace(plan.course, years=range(first, first + run.years), seed=run.seed)
        size = _AT_ONCE
        if isinstance(prepared.method, ByAssessment):
            size = 1 if isinstance(procedure.model.model, AgeModel) else _REFITTED_AT_ONCE
        if procedure.model not in self._digests:
            self._digests[procedure.model] = digest(procedure.model)
        error = prepared.method.view.error if isinstance(prepared.method, ByView) else None
        key = {
            "procedure": [repr(replace(procedure, model=None)), self._digests[procedure.model], plan.refit],
            "start": [repr(prepared.first), prepared.last_tac, error and vars(error)],
            "future": [scenario.changes, repr(course), plan.fits_of(REFERENCE).digests[0]],
        }
        is_ours = is_built_in(procedure.rule)
        shared = {
            "scenario": replace(scenario, fits=None, weights=None),
            "procedure": prepared,
            "course": course,
        }
        return [
            (
                {"source": part, **shared},
                key | {"stocks": [fits.digests[place], part.replicates, part.chosen]} if is_ours else None,
            )
            for place, source in fits.operating_models(run.replicates, run.seed).items()
            for part in source.parts(size)
        ]


def _joined(parts: list[Paths]) -> Paths:
    joined = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    order = np.argsort(joined["replicate"])
    return {name: values[order] for name, values in joined.items()}
