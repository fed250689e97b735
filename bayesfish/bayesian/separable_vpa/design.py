"""The data and constants that tell the separable model about a particular stock."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesfish.bayesian.ages.cohorts import cohort_arrays
from bayesfish.bayesian.ages.observations import (
    CATCH,
    NO_AGE,
    Observations,
    fished_cells,
    model_years,
)
from bayesfish.bayesian.ages.walks import walk_modes
from bayesfish.inputs.catch_at_age import AgeData

SELECTIVITY_RISE, SELECTIVITY_SD = 1.5, 1.0
"""Prior mean and sd of the step in log selectivity from the first age to the second."""
ERROR_SHAPE_SD = 0.3
"""Prior sd of the linear and of the quadratic trend of the log error sd over ages."""
SHORTEST_DRIFT = 8
"""The shortest period of change that the drift keeps, in years."""
STUDENT_DF = 5.0


@dataclass(frozen=True, kw_only=True)
class Structure:
    """The choices that shape the model, checked and with their defaults filled in."""

    fbar_weights: np.ndarray
    plus_group: bool
    logistic: bool
    flat_from_age: int
    blocks: tuple[int, ...]
    drift: bool


def design(data: AgeData, structure: Structure, observations: Observations) -> dict[str, Any]:
    """Return every array of the model. One that does not apply to the stock or the options is empty."""
    fished = fished_cells(data)
    return {
        **_fishing(data, structure),
        **cohort_arrays(data, structure.fbar_weights, plus_group=structure.plus_group),
        **_catches(observations),
        **_indices(observations),
        **_errors(observations),
        "fished": fished.ravel().astype(float),
        "last_fbar_weights": np.outer(
            np.arange(len(fished)) == len(fished) - 2, structure.fbar_weights
        ).ravel(),
    }


def labelled(
    data: AgeData, structure: Structure, observations: Observations, arrays: dict[str, Any]
) -> xr.Dataset:
    """The observations among the arrays, with the labels of every dimension of the model."""
    years, ages = model_years(data).to_numpy(), data.catch.columns.to_numpy()
    sizes = {"catch_cell": len(arrays["catch_cell_of"]), "survey_and_year": len(arrays["survey_of"])}
    sizes |= dict(zip(("year_wave", "age_wave"), arrays["drift_spread"].shape, strict=True))
    coords = {name: np.arange(size) for name, size in sizes.items()} | {
        "trend": np.arange(arrays["error_trends"].shape[1]),
        "catch_year": years[:-1],
        "stock_year": years,
        "age": ages,
        "older_age": ages[:0:-1],
        "age_step": ages[1 : 1 + len(arrays["age_ramps"])],
        "block": np.array([years[0], *structure.blocks], dtype=str),
        "series_age": observations.groups.index.to_numpy(dtype=str),
        "index_age": observations.index_groups.index.to_numpy(dtype=str),
    }
    series = {f"observed_log_{kind}": f"{kind}_observation" for kind in ("catch", "index")}
    return xr.Dataset({name: (dim, arrays[name]) for name, dim in series.items()}, coords)


def _fishing(data: AgeData, structure: Structure) -> dict[str, Any]:
    years, ages = model_years(data).to_numpy(), data.catch.columns.to_numpy()
    year_modes, year_spread = walk_modes(np.ones(len(years) - 1), np.full(len(years), 1 / len(years)))
    # Selectivity changes most between young ages, and not at all once it is flat.
    steps = (ages[1:] <= structure.flat_from_age) / np.sqrt(np.arange(1, len(ages)))
    age_modes, age_spread = walk_modes(steps, structure.fbar_weights)
    # The drift is a random walk over both years and ages, less its quick waves.
    waves = max(2 * len(years) // SHORTEST_DRIFT, 1) if structure.drift else 0
    steps = steps[: 0 if structure.logistic else len(age_spread)]
    ramps, year_ramps = np.tri(len(ages), len(steps), -1), np.tri(len(years), len(years) - 1, -1)
    per_block = (len(structure.blocks) + 1, 1)
    return {
        "year_ramps": year_ramps - year_ramps.mean(axis=0),
        "f_step_modes": np.diff(year_modes, axis=0),
        "f_step_spread": year_spread,
        "selectivity_rise": np.tile(SELECTIVITY_RISE * steps**3, per_block),
        "selectivity_step_sd": np.tile(SELECTIVITY_SD * steps, per_block),
        "age_ramps": (ramps - structure.fbar_weights @ ramps).T,
        "block_of": np.searchsorted(structure.blocks, years, side="right"),
        "ages": ages.astype(float),
        "drift_spread": np.outer(year_spread[:waves], age_spread),
        "year_waves": year_modes[:, :waves],
        "age_waves": age_modes.T,
    }


def _catches(observations: Observations) -> dict[str, Any]:
    table = observations.table[observations.table["series"] == CATCH]
    logs, group, is_zero = np.log(table["observed"].to_numpy()), table["group"].to_numpy(), table["is_limit"]
    caught, zeros = np.flatnonzero(~is_zero), np.flatnonzero(is_zero)
    return {
        "catch_cell_of": observations.terms["cell"].to_numpy()[: len(table)],
        **{"caught": caught, "caught_group": group[caught], "observed_log_catch": logs[caught]},
        **{"zeros": zeros, "zero_group": group[zeros], "log_limit": logs[zeros]},
    }


def _indices(observations: Observations) -> dict[str, Any]:
    table = observations.table[observations.table["series"] != CATCH]
    # Each year of a survey by age has an effect. They count from 1, and 0 stands for none.
    survey = pd.Index(observations.indices_by_age).get_indexer(table["series"])
    has_effect, effect_of = survey >= 0, np.zeros(len(table), dtype=int)
    pairs = np.column_stack([survey, table["year"]])[has_effect]
    effects, position, counts = np.unique(pairs, axis=0, return_inverse=True, return_counts=True)
    effect_of[has_effect] = 1 + position.ravel()
    return {
        **observations.index_arrays,
        "survey_of": effects[:, 0],
        "year_effect_of": effect_of,
        "year_effect_ages": counts.astype(float),
    }


def _errors(observations: Observations) -> dict[str, Any]:
    """The series of each group, and orthonormal linear and quadratic trends over the ages of each series."""
    groups = observations.groups.reset_index(drop=True)
    trends = [np.zeros((len(groups), 0))]
    for _, own in groups[groups["age"] != NO_AGE].groupby("series", sort=False):
        powers, triangle = np.linalg.qr(
            np.vander(own["age"] - own["age"].mean(), min(len(own), 3), increasing=True)
        )
        trends.append(np.zeros((len(groups), powers.shape[1] - 1)))
        trends[-1][own.index] = (powers * np.sign(np.diag(triangle)))[:, 1:] * np.sqrt(len(own))
    return {"error_trends": np.hstack(trends), "series_of": pd.factorize(groups["series"])[0]}
