"""What draws of the state-space model predict for its observations, and for those of other years."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.bayesian.ages.observations import Observations, biology
from bayesfish.bayesian.base.assessment import Predictions
from bayesfish.bayesian.base.correlated import draw_correlated
from bayesfish.bayesian.base.model import Draws
from bayesfish.bayesian.catch_at_age import equations as eq
from bayesfish.bayesian.catch_at_age.year_effects import index_places
from bayesfish.equations.autocorrelation import given_the_one_before, the_one_before
from bayesfish.inference.fit import Fit

_COLUMNS = ["series", "year", "age", "observed"]


@dataclass(frozen=True, eq=False)
class Fitted:
    """The distribution of each observation alone, and the correlation of its error with the one before."""

    each_alone: Predictions
    correlation: np.ndarray

    @property
    def given_younger(self) -> Predictions:
        """Each observation given the younger ages of its series and year: the likelihood's factors."""
        alone = self.each_alone
        sd, slope = given_the_one_before(alone.scale, self.correlation)
        return replace(alone, location=alone.location + slope * the_one_before(alone.residuals), scale=sd)

    def replicate(self, rng: np.random.Generator) -> np.ndarray:
        """New log observations per draw, with their correlations."""
        alone = self.each_alone
        return draw_correlated(alone.location, *given_the_one_before(alone.scale, self.correlation), rng)


def fitted(model: Any, draws: Draws, replaced: Draws | None = None) -> Fitted:
    """Predict every observation of the model, some of whose arrays may be `replaced`."""
    arrays = model.arrays | (replaced or {})
    # A user's own terms come with their draws of the expectations.
    expected = [draws[name] for name in eq.EXPECTED if name in draws]
    if not expected:
        numbers, f, m = _tables(draws, arrays["relative_m"])
        fs = np.hstack([draws.get("f_by_fleet", f).reshape(len(f), -1), f])
        expected = [eq.log_catch(draws, arrays, numbers, fs, f + m)]
        if model.observations.indices:
            expected.append(eq.log_survey(draws, arrays, numbers, f, m))
    location = np.hstack(expected)
    scale = eq.observation_sd(draws, arrays, location, has_link=model.has_link)
    correlation = np.broadcast_to(eq.observation_correlation(draws, arrays), scale.shape)
    return Fitted(Predictions(model.observations.table[_COLUMNS], location, scale), correlation)


def of_other_indices(
    model: Any, draws: Draws, other: Observations, relative_m: np.ndarray, rows: np.ndarray
) -> Predictions:
    """Predict some rows of other data's indices, with the catchabilities and errors of the model."""
    table, known = other.table[other.is_index], model.observations
    years = model.data.catch.index[0] + pd.RangeIndex(draws["numbers"].shape[1])
    labels = other.groups.index[table["group"]]
    arrays = model.arrays | other.index_arrays
    arrays |= {
        "index_age_of": known.index_groups.index.get_indexer(labels),
        "group_of": known.groups.index.get_indexer(labels),
        "index_effect_of": index_places(other, model.design.labels["effect"], years),
        "precision": table["precision"].to_numpy(),
    }
    location = eq.log_survey(draws, arrays, *_tables(draws, relative_m))
    scale = eq.observation_sd(draws, arrays, location, has_link=model.has_link)
    return Predictions(table[_COLUMNS], location, scale).take(rows[other.is_index])


def yearly_multiplier(model: Any, draws: Draws) -> np.ndarray:
    """The true catch over the reported one, all fleets together, by draw and catch year."""
    table, data = model.observations.table[~model.observations.is_index], model.data
    weight = (
        table["observed"].to_numpy() * biology(data, "catch_weight").ravel()[model.arrays["catch_cell_of"]]
    )
    by_year = weight[:, None] * (table["year"].to_numpy()[:, None] == data.catch.index.to_numpy())
    excess = eq.picked("catch_multiplier", draws, model.arrays, otherwise=1.0) - 1
    return 1 + excess @ (by_year / np.maximum(by_year.sum(axis=0), 1e-300))


def true_catch(model: Any, peeled: Fit) -> pd.DataFrame:
    """The model's catch at age, times the multipliers as a peel knows them, or else their prior medians."""
    spans = {
        label: model.resolved_priors[f"catch_multiplier[{label}]"].median
        for label in model.design.labels["span"]
    }
    for place, cut in enumerate(peeled.model.design.labels["span"]):
        whole = next(label for label in spans if label.startswith(re.sub(r"-\d{4}$", "", cut)))
        spans[whole] = np.median(peeled.draws("catch_multiplier")[:, place])
    return model.data.catch.mul(
        yearly_multiplier(model, {"catch_multiplier": np.array([*spans.values()])}), axis=0
    )


def _tables(draws: Draws, relative_m: np.ndarray) -> tuple[np.ndarray, ...]:
    numbers, f = (draws[name].reshape(len(draws["m"]), -1) for name in ("numbers", "f_at_age"))
    return numbers, f, draws["m"][:, None] * relative_m
