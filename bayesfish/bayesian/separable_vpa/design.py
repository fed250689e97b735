"""The arrays that tell the separable model's one graph about a particular stock.

Whatever is normal with mean zero a priori is one vector of *effects*: the modes of the random walks in log F,
the bend of the error sd over ages, and the surveys' year effects. The positive parameters are one vector of
*scales*. One compiled graph then serves any number of surveys, with or without drift.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesfish.bayesian.separable_vpa.observations import (
    CATCH,
    NO_AGE,
    Observations,
    biology,
    fished_cells,
    model_years,
)
from bayesfish.equations.cohort import diagonals
from bayesfish.equations.per_recruit import survivorship
from bayesfish.inputs.catch_at_age import AgeData

SELECTIVITY_RISE, SELECTIVITY_SD = 1.5, 1.0
"""Prior mean and sd of the step in log selectivity from the first age to the second."""
ERROR_SHAPE_SD = 0.3
"""Prior sd of the linear and of the quadratic trend of the log error sd over ages."""
SHORTEST_DRIFT = 8
"""Period of the quickest wave in the drift, in years."""
DEGREES_OF_FREEDOM = {"student": 5.0, "normal": 1e7}

# The first year's numbers lie about the equilibrium under this F, more loosely with each age.
_FIRST_YEAR_F, _FIRST_YEAR_SD, _FIRST_YEAR_SD_PER_AGE = 0.3, 1.0, 0.3
# Only the sampler's speed depends on this guess of the observation error.
_TYPICAL_ERROR = 0.25
UNIT_SCALE = "one"
"""A scale that is fixed at 1, for the effects whose prior sd is known."""


@dataclass(frozen=True, kw_only=True)
class Structure:
    """The choices that shape the model, checked and with their defaults filled in."""

    fbar_weights: np.ndarray
    plus_group: bool
    logistic: bool
    flat_from_age: int
    blocks: tuple[int, ...]
    drift: bool
    errors: str


class _Effects:
    """Hands out positions in the vector of effects. The first is always zero."""

    def __init__(self, scales: list[str]) -> None:
        self._scales, self._columns = scales, [np.zeros((3, 1))]

    def add(self, scale: str, spread: np.ndarray, observations: np.ndarray | float) -> np.ndarray:
        """Add effects whose prior sd is `spread` times a scale, each seen by so many observations."""
        first = sum(column.shape[1] for column in self._columns)
        columns = np.broadcast_arrays(self._scales.index(scale), spread, observations / _TYPICAL_ERROR**2)
        self._columns.append(np.array([column.ravel() for column in columns], dtype=float))
        return first + np.arange(spread.size).reshape(spread.shape)

    def arrays(self) -> dict[str, np.ndarray]:
        scale, spread, information = np.hstack(self._columns)
        return {"effect_scale": scale.astype(int), "effect_spread": spread, "effect_information": information}


def table_m(data: AgeData, fbar_weights: np.ndarray) -> float:
    """The M of the data, averaged over the catch years and the ages of Fbar."""
    return float(np.mean(biology(data, "m")[:-1] @ fbar_weights))


def design(
    data: AgeData, structure: Structure, observations: Observations, scales: list[str]
) -> dict[str, np.ndarray]:
    """Return every array of the model but the priors. `scales` names the elements of that vector."""
    fished, effects = fished_cells(data), _Effects(scales)
    years, ages = fished.shape
    return {
        **_fishing(data, structure, effects),
        **_errors(observations, effects, scales),
        **_cohorts(data, structure),
        **effects.arrays(),
        **{f"cell_{name}": index for name, index in diagonals(years, ages)._asdict().items()},
        **{f"term_{name}": column.to_numpy() for name, column in observations.terms.items()},
        "fished": fished.ravel().astype(float),
        "relative_m": biology(data, "m").ravel() / table_m(data, structure.fbar_weights),
        "has_plus_group": np.array(float(structure.plus_group)),
        "last_fbar_weights": np.outer(np.arange(years) == years - 2, structure.fbar_weights).ravel(),
        "df": np.array(DEGREES_OF_FREEDOM[structure.errors]),
    }


def _fishing(data: AgeData, structure: Structure, effects: _Effects) -> dict[str, np.ndarray]:
    """Log F is a table of effects, multiplied by modes over years and then by modes over ages."""
    years, ages = model_years(data).to_numpy(), data.catch.columns.to_numpy()
    year_modes, year_spread = _walk_modes(np.ones(len(years) - 1), np.full(len(years), 1 / len(years)))
    # Selectivity changes most between young ages, and not at all once it is flat.
    steps = (ages[1:] <= structure.flat_from_age) / np.sqrt(np.arange(1, len(ages)))
    age_modes, age_spread = _walk_modes(steps, structure.fbar_weights)
    block = np.searchsorted(structure.blocks, years, side="right")
    in_block = block[:, None] == np.arange(len(structure.blocks) + 1)

    walks = len(year_spread)
    positions = np.zeros((walks + in_block.shape[1], 1 + len(age_spread)), dtype=int)
    positions[:walks, 0] = effects.add("f_sd", year_spread, len(ages))
    if structure.drift:
        waves = max(2 * len(years) // SHORTEST_DRIFT, 1)
        positions[:waves, 1:] = effects.add("drift_sd", np.outer(year_spread[:waves], age_spread), 1.0)
    if not structure.logistic:
        spread = np.tile(SELECTIVITY_SD * age_spread, (in_block.shape[1], 1))
        positions[walks:, 1:] = effects.add(UNIT_SCALE, spread, in_block.sum(axis=0)[:, None])

    rise = np.append(0, np.cumsum(SELECTIVITY_RISE * steps**3)) * (not structure.logistic)
    return {
        "log_f_mean": np.tile(rise, len(years)),
        "f_positions": positions.T,
        "year_modes": np.hstack([year_modes, in_block]).T,
        "age_modes": np.column_stack([np.ones(len(ages)), age_modes]),
        "cell_block": np.repeat(block, len(ages)),
        "cell_age": np.tile(ages, len(years)).astype(float),
    }


def _errors(observations: Observations, effects: _Effects, scales: list[str]) -> dict[str, np.ndarray]:
    table, groups = observations.table, observations.groups.reset_index(drop=True)
    trends, positions = np.zeros((2, len(groups))), np.zeros((2, len(groups)), dtype=int)
    for _, own in groups[groups["age"] != NO_AGE].groupby("series", sort=False):
        degrees = min(len(own) - 1, 2)
        powers, triangle = np.linalg.qr(
            np.vander(own["age"] - own["age"].mean(), degrees + 1, increasing=True)
        )
        trends[:degrees, own.index] = (powers * np.sign(np.diag(triangle)))[:, 1:].T * np.sqrt(len(own))
        positions[:degrees, own.index] = effects.add(UNIT_SCALE, np.full((degrees, 1), ERROR_SHAPE_SD), 0.0)

    year_effect = np.zeros(len(table), dtype=int)
    for name in observations.indices_by_age:
        rows = (table["series"] == name).to_numpy()
        _, year, counts = np.unique(table["year"][rows], return_inverse=True, return_counts=True)
        year_effect[rows] = effects.add(f"index_year_sd[{name}]", np.ones(len(counts)), counts / 2)[year]

    sds = ["catch_sd" if name == CATCH else f"index_sd[{name}]" for name in groups["series"]]
    return {
        "bend_trends": trends,
        "bend_positions": positions,
        "log_observed": np.log(table["observed"].to_numpy()),
        "is_limit": table["is_limit"].to_numpy(dtype=float),
        "group": table["group"].to_numpy(),
        "group_size": np.bincount(table["group"], ~table["is_limit"]),
        "group_scale": pd.Index(scales).get_indexer(pd.Index(sds)),
        "group_is_index": (groups["series"] != CATCH).to_numpy(dtype=float),
        "year_effect_position": year_effect,
    }


def _cohorts(data: AgeData, structure: Structure) -> dict[str, np.ndarray]:
    """The prior of the cohorts' sizes: first the older ages of the first year, then the recruits."""
    z = biology(data, "m")[0] + _FIRST_YEAR_F
    log_alive = np.log(survivorship(z, plus_group=structure.plus_group))
    older, recruited = len(z) - 1, np.zeros(len(model_years(data)))
    cohort = np.arange(older + len(recruited))
    return {
        "cohort_offset": np.append(log_alive[:0:-1], recruited),
        "cohort_sd": np.append(_FIRST_YEAR_SD + _FIRST_YEAR_SD_PER_AGE * np.arange(older, 0, -1), recruited),
        "cohort_before": np.maximum(cohort - 1, 0),
        "cohort_follows": (cohort > older).astype(float),
    }


def _walk_modes(step_sd: np.ndarray, centre: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split a random walk, less its mean under the weights `centre`, into independent orthonormal modes.

    Returns the modes as columns, smoothest first, and their sds.
    """
    walk = np.tri(len(step_sd) + 1, len(step_sd), -1) * step_sd
    modes, sds, _ = np.linalg.svd(walk - centre @ walk, full_matrices=False)
    kept = np.count_nonzero(step_sd)
    return (modes * np.where(modes[0] < 0, -1, 1))[:, :kept], sds[:kept]
