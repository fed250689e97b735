"""The notes and warnings that any model of catch at age may give."""

from typing import Any

import numpy as np
import pandas as pd

from bayesfish.bayesian.ages.observations import fished_cells
from bayesfish.bayesian.ages.stock import StockHistory
from bayesfish.inputs.catch_at_age import AgeData
from bayesfish.inputs.twin_surveys import twin_warnings

_MOST_LISTED = 12
# Fitted and reported total catch may differ by this factor over the years that the advice leans on.
_CATCH_MISFIT = 1.25


def data_notes(model: Any) -> list[str]:
    """What was left out or assumed."""
    data, table = model.data, model.observations.table
    years = table["year"][model.observations.is_index]
    last_index = f"the last index year is {years.max()}" if len(years) else "there is no index"
    oldest = f"Age {data.catch.columns[-1]} is {'a' if model.plus_group else 'not a'} plus group."
    lines = [f"The last catch year is {model.status_year}, and {last_index}.", oldest, *data.notes]

    fished, limits = fished_cells(data)[:-1], table[table["is_limit"]]
    cases = {
        "Nothing was caught in {}: F is zero there, and those years stay out of the average selectivity.": (
            data.catch.index[~fished.any(axis=1)]
        ),
        "Nothing was ever caught at age {}, so F is zero there.": data.catch.columns[~fished.any(axis=0)],
        "The model fits through {}, where all catch at age is missing.": data.catch.index[
            data.catch.isna().all(axis=1)
        ],
        "A zero catch is read as less than the smallest catch recorded at its age: {}.": [
            f"age {age} in {year}" for year, age in zip(limits["year"], limits["age"], strict=True)
        ],
    }
    lines += [sentence.format(listed(items)) for sentence, items in cases.items() if len(items)]
    if data.catch.iloc[-3:].isna().any(axis=None):
        lines.append(
            "The recent catch, by which the verdict judges the TAC, has gaps. Each age takes nearby years."
        )
    for survey in data.surveys:
        values = pd.DataFrame(survey.values)
        zeros = [
            f"age {values.columns[column]} in {values.index[row]}"
            if survey.kind == "numbers"
            else values.index[row]
            for row, column in np.argwhere(values.to_numpy() == 0)
        ]
        if zeros:
            lines.append(f"Zeros of '{survey.name}' are left out: {listed(zeros)}.")
    return lines


def catch_warnings(history: StockHistory, remedy: str, multiplier: Any = 1.0) -> list[str]:
    """Whether the fitted catch, less any multiplier by year, strays from the reported one."""
    reported, fitted = (
        history.reported_catch.to_numpy()[-5:],
        np.median(history.catch / multiplier, axis=0)[-5:],
    )
    usable = reported > 0
    ratio = fitted[usable].sum() / reported[usable].sum() if usable.any() else 1
    if 1 / _CATCH_MISFIT < ratio < _CATCH_MISFIT:
        return []
    return [
        f"The fitted catch of the last five years is {ratio:.0%} of the reported one, so the TAC "
        f"may be off by as much. Look at the residuals, and try {remedy}."
    ]


def listed(items: "pd.Index | list") -> str:
    """The first dozen items, and how many more there are."""
    more = f" and {len(items) - _MOST_LISTED} more" if len(items) > _MOST_LISTED else ""
    return ", ".join(map(str, items[:_MOST_LISTED])) + more


def data_warnings(data: AgeData) -> list[str]:
    """Faults of the data that no fit shows."""
    return [*twin_warnings(data.surveys), *_padding_warnings(data)]


def _padding_warnings(data: AgeData) -> list[str]:
    """Zeros after a plus group would be fitted as fish that died."""
    age = data.padded_after
    cause = f"The catch is zero after age {age} in nearly every year."
    return [f"{cause} If that age is its plus group, set `plus_group`."] if age else []
