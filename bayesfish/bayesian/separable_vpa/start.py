"""The point near the classical VPAs where the chains start."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from bayesfish.bayesian.ages.cohorts import stock_numbers
from bayesfish.bayesian.ages.observations import model_years
from bayesfish.bayesian.ages.vpas import by_age, index_residuals
from bayesfish.bayesian.separable_vpa.coordinates import effect_sds, effects_of, shrinkages
from bayesfish.bayesian.separable_vpa.equations import log_f_pattern
from bayesfish.classical.estimate import Estimate, Failure
from bayesfish.equations.baranov import baranov_catch
from bayesfish.inference.definition import Data
from bayesfish.inputs.catch_at_age import AgeData

_CLASSICAL_LOG_F_ERROR = 0.3


def starting_point(
    data: AgeData, arrays: Data, vpas: Mapping[str, Estimate | Failure], medians: Mapping[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """The coordinates that come closest to the classical F and the catches, at the prior `medians`."""
    log_f = np.full(arrays["fished"].size, np.log(medians["terminal_f"]))
    if found := next((each for each in vpas.values() if isinstance(each, Estimate)), None):
        classical = by_age(found, "f").reindex(model_years(data))
        log_f = np.log(
            classical.where(classical > 0).ffill().bfill().fillna(1e-3).clip(upper=2).to_numpy().ravel()
        )

    sds = effect_sds(medians, arrays)
    ends = np.cumsum([sd.size for sd in sds.values()])

    def split(scores: np.ndarray) -> dict[str, np.ndarray]:
        return {k: part.reshape(sds[k].shape) for k, part in zip(sds, np.split(scores, ends), strict=False)}

    def pattern(scores: np.ndarray) -> np.ndarray:
        return log_f_pattern({**medians, **effects_of(split(scores), sds, arrays)}, arrays)

    # Ridge regression on the effects, with their prior as the penalty. The last column is the level.
    mean = pattern(np.zeros(ends[-1]))
    basis = np.column_stack([*(pattern(each) - mean for each in np.eye(ends[-1])), np.ones(len(log_f))])
    penalty = np.diag(np.append(np.full(ends[-1], _CLASSICAL_LOG_F_ERROR**2), 0))
    solution = np.linalg.solve(basis.T @ basis + penalty, basis.T @ (log_f - mean))
    scores, level = solution[:-1], solution[-1]
    f, m = np.exp(level + pattern(scores)) * arrays["fished"], medians["m"] * arrays["relative_m"]

    older, offset = (
        len(arrays["older_offset"]),
        np.append(arrays["older_offset"], np.zeros(len(arrays["block_of"]))),
    )
    catch = data.catch.reindex(model_years(data)).to_numpy().ravel()
    per_entrant = baranov_catch(stock_numbers(arrays, 0 * offset, f + m), f, m)
    implied = pd.Series(np.log(catch[catch > 0] / per_entrant[catch > 0]), arrays["cell_cohort"][catch > 0])
    sizes = implied.groupby(level=0).median().reindex(range(len(offset))) - offset
    log_entrants = sizes.fillna(sizes.median()).to_numpy() + offset
    residuals = index_residuals(arrays, stock_numbers(arrays, log_entrants, f + m), f, m)
    shrunk = shrinkages(sds, arrays)
    return {name: values / shrunk.get(name, 1) for name, values in split(scores).items()} | {
        "log_f_level": level,
        "log_older": log_entrants[:older],
        "log_recruits": log_entrants[older:],
        "log_median_recruits": np.array(sizes.median()),
        "log_q": residuals.groupby(level=0).mean().to_numpy(),
    }
