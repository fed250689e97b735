"""Where the search for the posterior's peak starts: near the classical VPA, or at that of an earlier fit."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd
import xarray as xr

from bayesfish.bayesian.ages.observations import fleet_catches, model_years
from bayesfish.bayesian.ages.vpas import by_age, index_residuals
from bayesfish.bayesian.base.model import Draws
from bayesfish.classical.estimate import Estimate, Failure
from bayesfish.equations.baranov import baranov_catch
from bayesfish.inference.definition import Data
from bayesfish.inference.fit import Fit
from bayesfish.inference.whitening import origin_of
from bayesfish.inputs.catch_at_age import AgeData

_USUAL_F, _F_RANGE = 0.3, (1e-3, 1.5)


@dataclass(frozen=True, eq=False)
class Earlier:
    """The peak and the reference points of a fit with a few years more or less."""

    coordinates: Draws
    states: np.ndarray
    long_run: xr.Dataset

    @classmethod
    def of(cls, fit: Fit) -> Self:
        """Keep no more of the fit than this, so that a chain of refits holds only the last."""
        peak = fit.model.graph().data
        return cls(origin_of(peak), peak["peak_states"], fit.idata["long_run"].to_dataset())

    def start(self, coordinates: Draws, states: np.ndarray) -> tuple[Draws, np.ndarray]:
        """A rough start, with the earlier values in place of those that both models have."""
        same = {k: v for k, v in self.coordinates.items() if v.shape == np.shape(coordinates[k])}
        if self.states.shape[1] == states.shape[1]:
            states = self.states[np.minimum(np.arange(len(states)), len(self.states) - 1)]
        return coordinates | same, states


def rough_stock(
    data: AgeData, arrays: Data, vpas: Mapping[str, Estimate | Failure], mean_m: float
) -> dict[str, np.ndarray]:
    """The ``states`` by year, and the level of recruitment, the offsets of F and ``log_q`` that suit them."""
    years, m = model_years(data), mean_m * arrays["relative_m"]
    f = pd.DataFrame(_USUAL_F, years, data.catch.columns)
    if found := next((each for each in vpas.values() if isinstance(each, Estimate)), None):
        f = np.exp(_smooth_logs(by_age(found, "f").reindex(years), np.log(_USUAL_F))).clip(*_F_RANGE)
    implied = data.catch.reindex(years) / baranov_catch(1.0, f, m.reshape(f.shape))
    log_numbers = _smooth_logs(implied, np.nanmean(np.log(implied[implied > 0])), window=1).to_numpy()

    shares = [each.reindex(years) / data.catch.reindex(years) for each in fleet_catches(data).values()]
    log_f = np.array([(np.log(f) + _smooth_logs(each, -np.log(len(shares)))).to_numpy() for each in shares])
    by_group = pd.Series(log_f.ravel()).groupby(arrays["f_place"].ravel()).mean().to_numpy()
    by_group = by_group.reshape(len(years), -1)
    has_walk, walk_of = arrays["f_offset_of"] < 0, arrays["f_walk_of"]
    # A walk is the mean of its groups, at the level of its first.
    levels = by_group.mean(axis=0)
    walks = pd.DataFrame(by_group - levels).T.groupby(walk_of).mean().T.to_numpy() + levels[has_walk]
    residuals = index_residuals(arrays, np.exp(log_numbers).ravel(), f.to_numpy().ravel(), m)
    return {
        "states": np.hstack([np.zeros((len(years), len(arrays["effect_drifts"]))), log_numbers, walks]),
        "log_median_recruits": log_numbers[: 3 if arrays["recruits_walk"] else None, 0].mean(),
        "f_offset": (levels - levels[has_walk][walk_of])[~has_walk],
        "log_q": residuals.groupby(level=0).mean().to_numpy(),
    }


def _smooth_logs(table: pd.DataFrame, otherwise: float, window: int = 3) -> pd.DataFrame:
    """Logs with their gaps and zeros filled from nearby years, or else ages, and a running median."""
    logs = np.log(table.where((table > 0) & np.isfinite(table))).interpolate(limit_direction="both")
    logs = logs.interpolate(axis=1, limit_direction="both").fillna(otherwise)
    return logs.rolling(window, center=True, min_periods=1).median()
