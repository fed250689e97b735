"""Weights at age that carry the uncertainty of a growth fit into an assessment."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesfish.classical.arguments import positive
from bayesfish.errors import InputError
from bayesfish.inputs.catch_at_age import AgeData

__all__ = ["WeightDraws"]


@dataclass(frozen=True, eq=False)
class WeightDraws:
    """Draws of the mean weight at age, the same in all years. They replace the weights of the data.

    Attributes
    ----------
    stock, catch
        Weights in the stock and in the catch, of shape (draws, ages).
    """

    stock: np.ndarray
    catch: np.ndarray

    def __post_init__(self) -> None:
        for name in ("stock", "catch"):
            object.__setattr__(self, name, positive(name, getattr(self, name)))
        if self.stock.ndim != 2 or self.stock.shape != self.catch.shape:
            raise InputError("The weights in the stock and in the catch must both be draws by ages.")

    def median_tables(self, data: AgeData) -> dict[str, pd.DataFrame]:
        """The medians, as the ``stock_weight`` and ``catch_weight`` of these data."""
        years, ages = data.catch.index, data.catch.columns
        if self.stock.shape[1] != len(ages):
            raise InputError(f"The weights cover {self.stock.shape[1]} ages, and the catch has {len(ages)}.")
        return {
            f"{name}_weight": pd.DataFrame(
                np.tile(np.median(getattr(self, name), axis=0), (len(years), 1)), years, ages
            )
            for name in ("stock", "catch")
        }
