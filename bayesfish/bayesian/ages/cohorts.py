"""The table of numbers by year and age. It is flattened year after year, which is quick when compiled."""

from typing import Any

import numpy as np

from bayesfish.bayesian.ages.observations import biology
from bayesfish.equations.backend import Numeric
from bayesfish.equations.cohort import Diagonals, diagonals, numbers_at_age
from bayesfish.equations.per_recruit import survivorship
from bayesfish.inference.definition import Data
from bayesfish.inputs.catch_at_age import AgeData

# The first year's numbers lie about the equilibrium under this F, more loosely with each age.
_FIRST_YEAR_F, _FIRST_YEAR_SD, _FIRST_YEAR_SD_PER_AGE = 0.3, 1.0, 0.3


def table_m(data: AgeData, fbar_weights: np.ndarray) -> float:
    """The M of the data, averaged over the catch years and the ages of Fbar."""
    return float(np.mean(biology(data, "m")[:-1] @ fbar_weights))


def cohort_arrays(data: AgeData, fbar_weights: np.ndarray, *, plus_group: bool) -> dict[str, Any]:
    """Where the cohorts lie, their M, and the prior of the first year's older ages from the oldest down."""
    m = biology(data, "m")
    return {
        **{f"cell_{name}": index for name, index in diagonals(*m.shape)._asdict().items()},
        "relative_m": m.ravel() / table_m(data, fbar_weights),
        "has_plus_group": float(plus_group),
        "older_offset": np.log(survivorship(m[0] + _FIRST_YEAR_F, plus_group=plus_group))[:0:-1],
        "older_sd": _FIRST_YEAR_SD + _FIRST_YEAR_SD_PER_AGE * np.arange(m.shape[1] - 1, 0, -1),
    }


def stock_numbers(data: Data, log_entrants: Numeric, z: Numeric) -> Numeric:
    """Numbers at the start of each year, from the log size of each cohort where it enters the table."""
    cells = Diagonals(*(data[f"cell_{name}"] for name in Diagonals._fields))
    return numbers_at_age(log_entrants, z, cells, data["has_plus_group"])


def stock_table(name: str, cells: Any, data: Data) -> Any:
    """Name flat cells as a table of years by ages."""
    import pymc as pm

    table = cells.reshape((-1, data["ages"].shape[0]))
    return pm.Deterministic(name, table, dims=("stock_year", "age")).ravel()
