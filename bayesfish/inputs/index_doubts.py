"""Signs in the values that a column which is fitted as abundance is something else."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.inputs.headers import spelled_out, split_unit
from bayesfish.inputs.indices import Index
from bayesfish.inputs.leftovers import listed

_LEAST_OVERLAP = 6
_LEAST_CORRELATION = 0.5
_SAME_NUMBERS = 0.01


def doubt_indices(indices: Mapping[str, Index], effort: pd.Series | None) -> None:
    """Warn of an index that runs against most of the others or with the effort, or that repeats another."""
    if not indices:
        return
    logs = np.log(pd.DataFrame({name: index.values["value"] for name, index in indices.items()}, dtype=float))
    known = logs.notna().astype(float)
    overlap = known.T @ known
    opposed = _is_clear(-logs.corr(), overlap)
    for name, index in indices.items():
        header = index.yearly.table.header(index.column)
        called = f"'{header}'" + f" (the index '{name}')" * (name.casefold() != header.casefold())
        rivals = [other for other in indices if other != name and overlap.loc[name, other] >= _LEAST_OVERLAP]
        against = [other for other in rivals if opposed.loc[name, other]]
        if 2 * len(against) > len(rivals):
            index.yearly.warn(
                index.column,
                f"{called} runs against {listed(against)}. Check that each is an index of this stock's "
                "abundance, and leave out any that is not.",
            )
        if twins := [other for other in rivals if _is_twin(header, indices[other], logs[name] - logs[other])]:
            index.yearly.warn(
                index.column,
                f"{called} seems to be another form of {listed(twins)}, and would then count twice. Keep "
                f"one.",
            )
        if effort is not None and index.column not in index.yearly.having("effort"):
            pair = pd.DataFrame({"index": logs[name], "effort": np.log(effort)}).dropna()
            if _is_clear(pair.corr().iloc[0, 1], len(pair)):
                index.yearly.warn(
                    index.column,
                    f"{called} rises and falls with the effort, which abundance seldom does. Check that it "
                    "is not a measure of effort or of catch.",
                )


def _is_twin(header: str, other: Index, log_ratio: pd.Series) -> bool:
    """Nominal beside standardised CPUE; a copy; or the same quantity in another unit."""
    beside = other.yearly.table.header(other.column)
    if re.search(r"\b(nominal|raw|unstandardi\w+)\b", spelled_out(header)):
        return re.search(r"\b(standardi|std)", spelled_out(beside)) is not None
    same_name = header != beside and split_unit(header)[0] == split_unit(beside)[0]
    return bool((log_ratio.std() if same_name else log_ratio.abs().max()) < _SAME_NUMBERS)


def _is_clear(correlation: Any, count: Any) -> Any:
    """A correlation is strong, and two standard errors above zero."""
    is_sure = correlation**2 * (count - 2) > 4 * (1 - correlation**2)
    return (correlation > _LEAST_CORRELATION) & is_sure & (count >= _LEAST_OVERLAP)
