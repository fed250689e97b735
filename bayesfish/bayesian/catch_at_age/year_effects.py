"""The year effects: noise about a drifting level of recruitment, and the drift of each catchability.

They are the rows of the variable ``year_effect``. A drift is AR(1) about zero.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.bayesian.ages.observations import Observations
from bayesfish.bayesian.base.model import Draws
from bayesfish.bayesian.catch_at_age.equations import year_effect_spread
from bayesfish.inference.definition import Data

RECRUITS, Q_OF = "recruits", "q of "


def layout(
    seen: Observations, years: pd.Index, *, has_noise: bool, drifting: Sequence[str]
) -> tuple[dict[str, np.ndarray], dict[str, list[Any]]]:
    """The arrays and the labels of the recruits' noise, if any, and of the `drifting` indices."""
    indices = [name for name in seen.indices if name in drifting]
    effects = [RECRUITS] * has_noise + [Q_OF + name for name in indices]
    arrays = {
        "recruits_effect_of": np.where(has_noise, np.arange(len(years)), -1),
        "index_effect_of": index_places(seen, effects, years),
        "effect_sd_of": np.arange(len(effects)) + (not has_noise),
        "effect_drifts": np.array([each != RECRUITS for each in effects], dtype=float),
    }
    return arrays, {"effect": effects, "drifting_index": indices}


def index_places(seen: Observations, effects: Sequence[str], years: pd.Index) -> np.ndarray:
    """The position of each index value's drift among the flattened year effects; -1 for none."""
    table = seen.table[seen.is_index]
    row = pd.Index(effects).get_indexer([Q_OF + name for name in table["series"]])
    return np.where(row < 0, -1, row * len(years) + years.get_indexer(table["year"]))


def continued(draws: Draws, data: Data, years: int, rng: np.random.Generator) -> np.ndarray:
    """The draws of the year effects, carried on until they cover so many years."""
    sd, slope = (each[..., -1] for each in year_effect_spread(draws, data))
    by_year = list(np.moveaxis(draws["year_effect"], -1, 0))
    while len(by_year) < years:
        by_year.append(rng.normal(slope * by_year[-1], sd))
    return np.stack(by_year, axis=-1)
