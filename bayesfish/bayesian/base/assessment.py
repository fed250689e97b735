"""What a model must offer to give catch advice and to be checked."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
import scipy
import xarray as xr

from bayesfish.bayesian.base.model import Draws, Groups
from bayesfish.bayesian.base.sampled import SampledModel
from bayesfish.dynamics.population import FittedPopulation
from bayesfish.inference.fit import Fit
from bayesfish.inference.graph import normal_log_density
from bayesfish.inference.sampler import Settings
from bayesfish.inputs.stock import Stock


@dataclass(frozen=True, eq=False)
class Predictions:
    """Observations, and the distribution of their logarithm under each posterior draw.

    Attributes
    ----------
    table
        A row per observation: ``series``, ``year``, ``observed`` and, in an age-structured model, ``age``.
    location, scale
        Centre and spread of the log observation, of shape (draws, observations).
    df
        Degrees of freedom of Student's t, for all observations or for each; infinite for normal errors.
    """

    table: pd.DataFrame
    location: np.ndarray
    scale: np.ndarray
    df: float | np.ndarray = np.inf

    @property
    def residuals(self) -> np.ndarray:
        """Log observed minus log expected, per draw."""
        return np.log(self.table["observed"].to_numpy(dtype=float)) - self.location

    def take(self, rows: np.ndarray) -> "Predictions":
        """The observations where `rows` is true."""
        df = self.df[rows] if isinstance(self.df, np.ndarray) else self.df
        return Predictions(
            self.table[rows].reset_index(drop=True), self.location[:, rows], self.scale[:, rows], df
        )

    def log_likelihood(self) -> np.ndarray:
        """Log density of each log observation, per draw."""
        if np.isinf(self.df).all():
            return normal_log_density(self.residuals, self.scale)
        df = self._finite_df
        constant = -scipy.special.betaln(df / 2, 0.5) - 0.5 * np.log(df)
        return (
            constant - np.log(self.scale) - (df + 1) / 2 * np.log1p((self.residuals / self.scale) ** 2 / df)
        )

    def replicate(self, rng: np.random.Generator) -> np.ndarray:
        """New log observations, per draw."""
        size = self.location.shape
        errors = (
            rng.standard_normal(size) if np.isinf(self.df).all() else rng.standard_t(self._finite_df, size)
        )
        return self.location + self.scale * errors

    def groups(self) -> Groups:
        """The ``observed_data`` and ``log_likelihood`` groups; none if there is no observation."""
        if self.table.empty:
            return {}
        coords = {
            key: ("observation", np.array(v.tolist())) for key, v in self.table.items() if key != "observed"
        }
        coords["observation"] = ("observation", np.arange(len(self.table)))
        return {
            "observed_data": xr.Dataset(
                {"observed": ("observation", self.table["observed"].to_numpy(copy=True))}, coords
            ),
            "log_likelihood": xr.Dataset(
                {"observed": (("sample", "observation"), self.log_likelihood())}, coords
            ),
        }

    @property
    def _finite_df(self) -> np.ndarray:
        return np.minimum(self.df, 1e9)


@dataclass(frozen=True, eq=False)
class ProcessErrors:
    """A fitted path of biomass, and the part of it that chance had to supply.

    Attributes
    ----------
    log_biomass
        At the start of each catch year and of the year after, of shape (draws, years + 1).
    errors
        The part of each year's change in it that the dynamics and the catch do not give: (draws, years).
    innovations
        What the model takes to be independent: the errors, less any autocorrelation that it allows for.
    """

    log_biomass: np.ndarray
    errors: np.ndarray
    innovations: np.ndarray


class Assessment(SampledModel):
    """A model of a fished stock over years.

    Attributes
    ----------
    status_quantities
        The trajectories that tell the state of the stock and of the fishery, in that order.
    yearly_settings, peel_settings
        The shortest run that gives a TAC in a closed loop; and one that may do for a peel, if any.
    """

    status_quantities: ClassVar[tuple[str, str]]
    yearly_settings: ClassVar[Settings]
    peel_settings: ClassVar[Settings | None] = None

    @property
    @abstractmethod
    def status_year(self) -> int:
        """The last catch year."""

    @abstractmethod
    def population(self, fit: Fit) -> FittedPopulation:
        """The stock at the end of the data, per posterior draw, ready to project."""

    @abstractmethod
    def predictions(self, fit: Fit) -> Predictions:
        """Every observation in the likelihood, with its posterior expectation."""

    @abstractmethod
    def catches_and_indices(self) -> Stock:
        """The catch in weight, and the data as indices of biomass, each with one catchability."""

    def as_fitted(self, fit: Fit) -> Stock:
        """`catches_and_indices` as the fit reads them: the true catch, and indices without breaks."""
        return self.catches_and_indices()

    def catchability_drift(self, fit: Fit) -> pd.DataFrame:
        """The median drift in log catchability, which the residuals do not show, by year and index."""
        return pd.DataFrame()

    @property
    def catch_series(self) -> tuple[str, ...]:
        """The names of the series of `predictions` that are catches."""
        return ()

    def process_errors(self, fit: Fit) -> ProcessErrors | None:
        """The process errors in biomass, if the model has any."""
        return None

    def replicate(self, fit: Fit, rng: np.random.Generator) -> Draws:
        return {"observed": np.exp(self.predictions(fit).replicate(rng))}

    @abstractmethod
    def peel(self, years: int) -> Self:
        """The same model and priors without the last years of every series."""

    @abstractmethod
    def with_later_data(self, data: Any) -> Self:
        """The same model for data that go on for more years."""

    def after(self, earlier: Fit) -> Self:
        """The same posterior, found sooner by starting from a fit that has a few years more or less."""
        return self

    @abstractmethod
    def hindcast(self, peeled: Fit, rng: np.random.Generator) -> Predictions:
        """Predict, from the fit of a peel, the first year of each index that the peel did not see.

        The catches actually taken are used to get there.
        """

    @abstractmethod
    def priors_sustain_catches(self, rng: np.random.Generator, size: int) -> np.ndarray:
        """For each of `size` stocks drawn from the priors, whether it could have given the catches."""
