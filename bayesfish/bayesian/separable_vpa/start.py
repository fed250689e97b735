"""The classical VPAs of a stock, and the point near them where the chains start."""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
import scipy

from bayesfish.bayesian.ages.observations import model_years
from bayesfish.bayesian.separable_vpa.coordinates import effect_sds, effects_of, shrinkages
from bayesfish.bayesian.separable_vpa.design import Structure
from bayesfish.bayesian.separable_vpa.equations import log_f_pattern, log_index, stock_numbers
from bayesfish.classical.estimate import Estimate, Failure, attempt
from bayesfish.classical.separable_vpa import separable_vpa
from bayesfish.classical.vpa import vpa
from bayesfish.equations.baranov import baranov_catch
from bayesfish.errors import EstimationError
from bayesfish.inference.definition import Data
from bayesfish.inputs.catch_at_age import AgeData

_TERMINAL_F_RANGE = (0.01, 3.0)
_CLASSICAL_LOG_F_ERROR = 0.3


def classical_vpas(
    data: AgeData, structure: Structure, arrays: Data, *, terminal_f: float, m: float, tune: bool
) -> dict[str, Estimate | Failure]:
    """Run both VPAs, from the last Fbar that suits the tuning series best, or else from `terminal_f`."""
    catch, plus_group, weights = data.catch, structure.plus_group, structure.fbar_weights
    m_by_cell = m * arrays["relative_m"]
    m_table = m_by_cell.reshape(-1, len(weights))[:-1]
    reference = max(min(int(weights @ np.arange(len(weights)) + 1e-9), len(weights) - 2 - plus_group), 0)

    def separable(f: float) -> Estimate:
        return separable_vpa(catch, m_table, f, reference_age=catch.columns[reference], plus_group=plus_group)

    first = attempt(lambda: separable(terminal_f))
    selectivity = np.ones(len(weights)) if isinstance(first, Failure) else by_age(first, "f").to_numpy()[-1]
    selectivity = np.maximum(selectivity / (selectivity @ weights), 1e-6)

    def exact(fbar: float) -> Estimate:
        return vpa(catch, m_table, fbar * selectivity, plus_group=plus_group)

    tuned = attempt(lambda: _tuned(exact, model_years(data), arrays, m_by_cell)) if tune else None
    if isinstance(tuned, Estimate):
        terminal_f = tuned["fbar"]
        basis = f"The last Fbar, {terminal_f:.3g}, is tuned to the indices by least squares."
    else:
        basis = f"The last Fbar, {terminal_f:.3g}, is assumed: it is the median of its prior."
        basis += f" {tuned.reason}" if tuned else ""
    results = {
        "vpa": attempt(lambda: exact(terminal_f)),
        "separable_vpa": attempt(lambda: separable(terminal_f * selectivity[reference])),
    }
    return {
        name: each if isinstance(each, Failure) else replace(each, notes=(*each.notes, basis))
        for name, each in results.items()
    }


def by_age(estimate: Estimate, name: str) -> pd.DataFrame:
    """A column of a VPA's table, as years by ages."""
    assert estimate.table is not None
    return estimate.table[name].unstack()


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
    residuals = _index_residuals(arrays, stock_numbers(arrays, log_entrants, f + m), f, m)
    shrunk = shrinkages(sds, arrays)
    return {name: values / shrunk.get(name, 1) for name, values in split(scores).items()} | {
        "log_f_level": level,
        "log_older": log_entrants[:older],
        "log_recruits": log_entrants[older:],
        "log_median_recruits": np.array(sizes.median()),
        "log_q": residuals.groupby(level=0).mean().to_numpy(),
    }


def _tuned(run: Callable[[float], Estimate], years: pd.Index, arrays: Data, m: np.ndarray) -> Estimate:
    def misfit(log_fbar: float) -> float:
        result = run(np.exp(log_fbar))
        numbers, f = (by_age(result, name).reindex(years).to_numpy().ravel() for name in ("numbers", "f"))
        residuals = _index_residuals(arrays, numbers, f, m)
        return float(((residuals - residuals.groupby(level=0).transform("mean")) ** 2).sum())

    bounds = np.log(_TERMINAL_F_RANGE)
    best = scipy.optimize.minimize_scalar(misfit, bounds=bounds, options={"xatol": 0.005})
    if best.fun == 0 or np.abs(best.x - bounds).min() < 0.05:
        raise EstimationError("The indices favour no Fbar between {} and {}.".format(*_TERMINAL_F_RANGE))
    return Estimate("tuning", {"fbar": float(np.exp(best.x))})


def _index_residuals(arrays: Data, numbers: np.ndarray, f: np.ndarray, m: np.ndarray) -> pd.Series:
    """Log residuals of the tuning series at a catchability of 1, labelled by their group."""
    return pd.Series(arrays["observed_log_index"] - log_index(arrays, numbers, f, m), arrays["index_group"])
