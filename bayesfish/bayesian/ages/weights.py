"""Weights at age that carry the uncertainty of a growth fit into an assessment."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish.bayesian.life_history.from_fits import SavedFit, weights_at_age
from bayesfish.classical.arguments import non_negative, positive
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

    @classmethod
    def from_growth(
        cls,
        growth: SavedFit,
        ages: ArrayLike,
        *,
        length_weight: SavedFit | None = None,
        group: str | None = None,
        scale: float = 1.0,
    ) -> Self:
        """Weights from a growth fit: on 1 January for the stock, and at mid-year for the catch.

        Parameters
        ----------
        growth, length_weight, group
            Fits or their paths, and a group of the growth fit. Growth in length needs `length_weight`.
        ages
            The ages of the assessment. A plus group gets the weight of its first age.
        scale
            Converts the unit of the weighed fish: 0.001 turns grams into kilograms.
        """
        times = np.add.outer([0, 0.5], non_negative("ages", ages))
        with np.errstate(invalid="ignore"):
            weights = weights_at_age(growth, times, length_weight=length_weight, group=group)
        # Fish younger than t0 weigh next to nothing.
        weights = positive("scale", scale) * np.fmax(weights, 1e-9 * np.nanmax(weights))
        return cls(*np.hsplit(weights, 2))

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
