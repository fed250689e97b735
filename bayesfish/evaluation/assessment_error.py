"""The error of an assessment, as the short cut imitates it: lognormal, and autocorrelated over the years.

Where an operating model differs from the procedure's own fit, that difference is left out here. It comes on
top of these errors, and never fades.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesfish.checks.retrospective import Retrospective
from bayesfish.errors import InputError
from bayesfish.evaluation.quantities import QUANTITIES, last_medians, log_quantities
from bayesfish.evaluation.truth import OperatingModel
from bayesfish.inference.fit import Fit


@dataclass(frozen=True, eq=False)
class AssessmentError:
    """AR(1) errors in the logs: their `mean`, `sd` and `rho`, and a root of the covariance of their steps."""

    mean: np.ndarray
    sd: np.ndarray
    rho: np.ndarray
    steps: np.ndarray

    @classmethod
    def of(cls, errors: np.ndarray) -> Self:
        """Fit to errors by replicate, successive year and quantity. A year without an estimate is NaN."""
        is_pair = np.isfinite(errors[:, 1:] + errors[:, :-1]).all(axis=2)
        if is_pair.sum(axis=1).max(initial=0) < 2:
            raise InputError("Too few refits converged to show the error of the assessment. Use `full`.")
        mean, variance = np.nanmean(errors, axis=(0, 1)), np.nanvar(errors, axis=(0, 1))
        before, after = errors[:, :-1][is_pair] - mean, errors[:, 1:][is_pair] - mean
        # From the steps, since a plain correlation over so few years would be too low.
        rho = np.clip(1 - np.mean((after - before) ** 2, axis=0) / (2 * variance + 1e-18), 0, 1)
        steps = after - rho * before
        values, vectors = np.linalg.eigh(steps.T @ steps / len(steps))
        return cls(mean, np.sqrt(variance), rho, vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T)

    def next(self, error: np.ndarray, rng: Any) -> np.ndarray:
        """The errors a year later, by replicate and quantity."""
        return self.mean + self.rho * (error - self.mean) + rng.standard_normal(error.shape) @ self.steps

    @property
    def table(self) -> pd.DataFrame:
        """The bias, sd and autocorrelation of each quantity that has an error."""
        columns = {"bias": np.expm1(self.mean), "log_sd": self.sd, "autocorrelation": self.rho}
        table = pd.DataFrame(columns, pd.Index(QUANTITIES, name="quantity"))
        return table[np.abs(self.mean) + self.sd > 1e-6]


def retrospective_errors(fit: Fit, past: Retrospective, truths: Sequence[OperatingModel]) -> np.ndarray:
    """What each peel said of its last year, less what each replicate takes to be true of that year."""
    population, changes = fit.model.population(fit), np.log1p(past.differences).fillna(0.0)
    biomass, f = ("ssb", "fbar") if "ssb" in changes else ("biomass", "f")
    revisions = np.zeros((len(changes), len(QUANTITIES)))
    revisions[:, :3] = np.column_stack(
        [
            changes["b_over_bmsy"],
            changes[biomass] - changes["b_over_bmsy"],
            changes[f] - changes["f_over_fmsy"],
        ]
    )
    by_peel = pd.DataFrame(revisions, changes.index).reindex(range(len(past.peels), -1, -1))
    by_peel.loc[0] = 0.0
    years = fit.status_year - by_peel.index

    def in_those_years(model: Any, by_year: np.ndarray) -> np.ndarray:
        return by_year.T[years - model.catches_and_indices().catch.index[0]]

    own = in_those_years(fit.model, fit.draws(biomass))
    said = [np.median(log_quantities(each, population.reference), axis=0) for each in own]
    true = [
        np.stack([*map(each.deviations, in_those_years(each.model, each.past_biomass))], axis=1)
        for each in truths
    ]
    return by_peel.to_numpy() + said - last_medians(population) - np.concatenate(true)
