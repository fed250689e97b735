"""A stock-recruitment relation, once per posterior draw, ready to be projected."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from bayesfish.equations.recruitment import CURVES, RecruitmentCurve

__all__ = ["FittedRecruitment"]

_PER_DRAW = ("choice", "sd", "rho", "last_residual", "breakpoint")
# The share of draws whose breakpoint must lie among the observed spawners.
_FIXED_SHARE = 0.9


@dataclass(frozen=True, eq=False)
class FittedRecruitment:
    """A curve and its lognormal errors for each draw. The curve is the median of recruitment, not the mean.

    Arguments of the methods have the draws on their last axis, or broadcast to that.

    Attributes
    ----------
    weights
        Stacking weight by name of curve.
    choice
        Each draw's curve, as a position in `weights`.
    parameters
        Draws by name of parameter: NaN where the draw's curve has no such parameter.
    sd
        Standard deviation of log recruitment about the curve: the stationary one, not that of a year's step.
    rho
        Correlation between the residuals of successive years. Zero without AR(1).
    last_residual
        Log residual of the last pair.
    breakpoint
        Breakpoint of a hockey stick fitted to each draw's series, whichever curve the draw follows.
    breakpoint_support
        Share of the draws whose breakpoint lies between their lowest and highest spawners.
    curves
        The curve behind each name in `weights`. Only built-in curves outlast `to_dataset`.
    """

    weights: Mapping[str, float]
    choice: np.ndarray
    parameters: Mapping[str, np.ndarray]
    sd: np.ndarray
    rho: np.ndarray
    last_residual: np.ndarray
    breakpoint: np.ndarray
    breakpoint_support: float
    curves: Mapping[str, RecruitmentCurve] = field(default_factory=lambda: CURVES, repr=False)

    @property
    def breakpoint_is_fixed(self) -> bool:
        """Whether the data, not the prior, place the breakpoint: it lies among them in 90% of the draws."""
        return self.breakpoint_support >= _FIXED_SHARE

    def median(self, spawners: ArrayLike) -> np.ndarray:
        """Return median recruitment. The mean is ``exp(sd**2 / 2)`` times as large."""
        return self._by_curve(RecruitmentCurve.__call__, spawners)

    def equilibrium(self, spawners_per_recruit: ArrayLike) -> np.ndarray:
        """Return the spawners at which median recruitment replaces them; zero if the stock dies out."""
        return self._by_curve(RecruitmentCurve.equilibrium, spawners_per_recruit)

    def maximum_surplus(self, spawners_per_recruit: ArrayLike) -> np.ndarray:
        """Return the spawners that leave the most recruits over after replacing themselves."""
        return self._by_curve(RecruitmentCurve.maximum_surplus, spawners_per_recruit)

    def steepness(self, spawners_per_recruit: ArrayLike) -> np.ndarray:
        """Return steepness, given spawners per recruit without fishing."""
        return self._by_curve(RecruitmentCurve.steepness, spawners_per_recruit)

    def next_residual(self, residual: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw the log residual of the year after `residual`, with one random number per draw."""
        return self.rho * residual + self.sd * np.sqrt(1 - self.rho**2) * rng.standard_normal(len(self.sd))

    def take(self, draws: np.ndarray) -> Self:
        """Return the draws at these positions."""
        parameters = {name: values[draws] for name, values in self.parameters.items()}
        return replace(
            self, parameters=parameters, **{name: getattr(self, name)[draws] for name in _PER_DRAW}
        )

    def to_dataset(self) -> xr.Dataset:
        """Return everything as a Dataset that netCDF can hold, with the draws along `sample`."""
        return xr.Dataset(
            {
                **{name: ("sample", getattr(self, name)) for name in _PER_DRAW},
                **{name: ("sample", values) for name, values in self.parameters.items()},
                "weight": ("curve", list(self.weights.values())),
                "breakpoint_support": self.breakpoint_support,
            },
            coords={"curve": list(self.weights)},
        )

    @classmethod
    def from_dataset(cls, dataset: xr.Dataset) -> Self:
        """Rebuild what `to_dataset` wrote."""
        curves = [str(name) for name in dataset["curve"].values]
        return cls(
            weights=dict(zip(curves, dataset["weight"].values.tolist(), strict=True)),
            parameters={name: dataset[name].values for curve in curves for name in CURVES[curve].parameters},
            breakpoint_support=float(dataset["breakpoint_support"]),
            **{name: dataset[name].values for name in _PER_DRAW},
        )

    def _by_curve(self, method: Callable[..., np.ndarray], argument: ArrayLike) -> np.ndarray:
        values = np.broadcast_arrays(np.asarray(argument, dtype=float), self.sd)[0]
        result = np.empty(values.shape)
        for position, name in enumerate(self.weights):
            own, curve = self.choice == position, self.curves[name]
            parameters = {key: self.parameters[key][own] for key in curve.parameters}
            result[..., own] = method(curve, values[..., own], **parameters)
        return result
