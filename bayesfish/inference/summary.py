"""Medians, intervals and convergence statistics of labelled draws."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from bayesfish.inference.convergence import chain_statistics

INTERVAL = ["median", "lower", "upper"]
STATISTICS = ["rhat", "ess_bulk", "ess_tail"]


@dataclass(frozen=True)
class Quantity:
    """A reported quantity: what it means, and its unit. Convergence is judged on all its elements.

    The summary lists a quantity over years at the status year, and any other vector element by element,
    unless `in_summary` is false.
    """

    meaning: str
    unit: str = ""
    in_summary: bool = True

    @property
    def label(self) -> str:
        """Meaning and unit, for an axis."""
        return f"{self.meaning} ({self.unit})" if self.unit else self.meaning


def interval(draws: np.ndarray, probability: float = 0.95) -> np.ndarray:
    """Median, lower and upper end of the equal-tailed interval, over the first axis.

    Undefined (NaN) draws are left out. Infinite ones count, so an end of the interval may be infinite.
    """
    levels = [0.5, (1 - probability) / 2, (1 + probability) / 2]
    if (is_finite := np.isfinite(draws).all(axis=0)).all():
        return np.quantile(draws, levels, axis=0)
    ordered, defined = np.sort(draws, axis=0), (~np.isnan(draws)).sum(axis=0, keepdims=True)
    places = [np.rint(level * np.maximum(defined - 1, 0)).astype(int) for level in levels]
    nearest = np.concatenate([np.take_along_axis(ordered, place, axis=0) for place in places])
    # One quantity's undefined draws must not change how those beside it are summarised.
    return np.where(is_finite, np.quantile(np.where(is_finite, ordered, 0), levels, axis=0), nearest)


def summarise(posterior: xr.Dataset, quantities: Mapping[str, Quantity]) -> pd.DataFrame:
    """A row per element of each quantity: its `name`, `label`, `year`, interval and statistics."""
    rows, blocks = [], []
    for name in quantities:
        variable = posterior[name].transpose(..., "chain", "draw")
        dims = variable.dims[:-2]
        over_years = len(dims) == 1 and str(variable.dims[0]).endswith("year")
        for labels in pd.MultiIndex.from_product([variable[dim].values for dim in dims]) if dims else [()]:
            rows.append((name, ", ".join(map(_spell, labels)), float(*labels) if over_years else np.nan))
        blocks.append(variable.values.reshape(-1, *variable.shape[-2:]))
    draws = np.concatenate(blocks, dtype=float)
    table = pd.DataFrame(rows, columns=["name", "label", "year"])
    table[INTERVAL] = interval(draws.reshape(len(draws), -1).T).T
    table["undefined"] = np.isnan(draws).mean(axis=(1, 2))
    return table.join(chain_statistics(draws))


def _spell(label: object) -> str:
    return f"{label:g}" if isinstance(label, float) else str(label)
