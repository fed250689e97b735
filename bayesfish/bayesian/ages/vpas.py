"""The classical VPAs of a stock."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
import scipy

from bayesfish.bayesian.ages.observations import log_index, model_years
from bayesfish.classical.estimate import Estimate, Failure, attempt
from bayesfish.classical.separable_vpa import separable_vpa
from bayesfish.classical.vpa import vpa
from bayesfish.errors import EstimationError
from bayesfish.inference.definition import Data
from bayesfish.inputs.catch_at_age import AgeData

_TERMINAL_F_RANGE = (0.01, 3.0)


def classical_vpas(
    data: AgeData, weights: np.ndarray, arrays: Data, *, terminal_f: float, m: float, tune: bool
) -> dict[str, Estimate | Failure]:
    """Run both VPAs, from the last Fbar that suits the tuning series best, or else from `terminal_f`.

    `weights` turns F at age into Fbar, and `arrays` holds those of the cohorts and of the indices.
    """
    catch, plus_group = data.catch, bool(arrays["has_plus_group"])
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


def _tuned(run: Callable[[float], Estimate], years: pd.Index, arrays: Data, m: np.ndarray) -> Estimate:
    def misfit(log_fbar: float) -> float:
        result = run(np.exp(log_fbar))
        numbers, f = (by_age(result, name).reindex(years).to_numpy().ravel() for name in ("numbers", "f"))
        residuals = index_residuals(arrays, numbers, f, m)
        return float(((residuals - residuals.groupby(level=0).transform("mean")) ** 2).sum())

    bounds = np.log(_TERMINAL_F_RANGE)
    best = scipy.optimize.minimize_scalar(misfit, bounds=bounds, options={"xatol": 0.005})
    if best.fun == 0 or np.abs(best.x - bounds).min() < 0.05:
        raise EstimationError("The indices favour no Fbar between {} and {}.".format(*_TERMINAL_F_RANGE))
    return Estimate("tuning", {"fbar": float(np.exp(best.x))})


def index_residuals(arrays: Data, numbers: np.ndarray, f: np.ndarray, m: np.ndarray) -> pd.Series:
    """Log residuals of the tuning series at a catchability of 1, labelled by their group."""
    return pd.Series(arrays["observed_log_index"] - log_index(arrays, numbers, f, m), arrays["index_group"])
