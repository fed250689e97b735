"""Fits a deterministic biomass trajectory to abundance indices, by least squares on their logarithms."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from bayesfish.classical.arguments import proportion
from bayesfish.classical.catch_index import labelled, with_gaps
from bayesfish.classical.estimate import Estimate
from bayesfish.classical.regression import Regression
from bayesfish.errors import EstimationError, InputError
from bayesfish.inputs.stock import Stock

_SIZES = np.log(np.geomspace(0.5, 1e4, 64))  # unfished biomass, in largest catches
_STEP = 1e-8
_Residuals = Callable[[np.ndarray], np.ndarray]


@dataclass(frozen=True, eq=False)
class Dynamics:
    """A model to fit. Its functions take the unfished biomass and then the other parameters, as arrays.

    Attributes
    ----------
    size
        Name of the unfished biomass.
    grids
        Ascending positive values to search, for each other parameter by name. The ends are its bounds.
    biomass
        Biomass at the start of each catch year and of the next, a row per year; NaN after a collapse.
    values
        Estimates by name, including ``bmsy`` and ``fmsy``.
    visible
        The part of the biomass that the indices follow, given the biomass and then the parameters.
    """

    size: str
    grids: Mapping[str, np.ndarray]
    biomass: Callable[..., np.ndarray]
    values: Callable[..., dict[str, Any]]
    visible: Callable[..., np.ndarray] = lambda biomass, *_: biomass


def surplus_trajectory(
    catch: np.ndarray, first: np.ndarray, production: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """Run ``B(t+1) = B(t) + production(B(t)) - C(t)``, a row per year; NaN after a collapse."""
    rows = [first]
    for taken in catch:
        following = rows[-1] + production(rows[-1]) - taken
        rows.append(np.where(following > 0, following, np.nan))
    return np.array(rows)


def fit_trajectory(
    method: str, dynamics: Dynamics, catch: np.ndarray, indices: ArrayLike, *, timing: float = 0.0
) -> Estimate:
    """Search a grid for the best basins, polish each, and refuse a best fit that lies on a bound."""
    timing = float(proportion("timing", timing))
    logs, q_names = _log_indices(indices, len(catch), timing)
    years, columns = np.nonzero(np.isfinite(logs))
    averaging = (columns == np.arange(len(q_names))[:, None]) / np.bincount(columns)[:, None]
    unknowns = 1 + len(dynamics.grids) + len(q_names)
    if len(years) <= unknowns:
        raise EstimationError(f"the fit needs {unknowns + 1} index values and has {len(years)}")

    def natural(points: np.ndarray) -> list[np.ndarray]:
        return [catch.max() * np.exp(points[0]), *np.exp(points[1:])]

    def log_ratios(points: np.ndarray) -> np.ndarray:
        biomass = dynamics.biomass(*natural(points))
        visible = dynamics.visible(biomass, *natural(points))
        seen = (1 - timing) * visible[years] + timing * visible[np.minimum(years + 1, len(catch))]
        return np.where(np.isfinite(biomass[-1]), logs[years, columns, None] - np.log(seen), np.nan)

    def residuals(points: np.ndarray) -> np.ndarray:
        ratios = log_ratios(points)
        return ratios - (averaging @ ratios)[columns]

    def name_values(coefficients: np.ndarray) -> dict[str, float]:
        parameters = natural(coefficients[: -len(q_names)] - shift)
        values, last = dynamics.values(*parameters), dynamics.biomass(*parameters)[-2]
        values |= dict(zip(q_names, np.exp(coefficients[-len(q_names) :] - 1 + log_q), strict=True))
        if "q" in values:
            share = dynamics.visible(values["bmsy"], *parameters) / values["bmsy"]
            if share > 0:
                values["effort_msy"] = values["fmsy"] / values["q"] / share
        status = {"b_over_bmsy": last / values["bmsy"], "f_over_fmsy": catch[-1] / last / values["fmsy"]}
        return values | status

    axes = {dynamics.size: _SIZES} | {name: np.log(grid) for name, grid in dynamics.grids.items()}
    with np.errstate(all="ignore"):
        best = _minimise(residuals, axes)
        biomass = dynamics.biomass(*natural(best.x))
        if not (biomass[1:] > 0.01 * biomass[:-1]).all():
            raise EstimationError("in the best fit the catches wipe out the stock")
        log_q = averaging @ log_ratios(best.x[:, None])[:, 0]
        design = np.hstack([-_jacobian(log_ratios, best.x), (averaging > 0).T])
    variance = 2 * best.cost / (len(years) - unknowns)
    inverse = np.linalg.pinv(design, rcond=1e-15)
    # Coefficients are shifted to 1, so that the relative steps of the delta method suit any unit.
    shift = 1 - best.x
    fit = Regression(np.ones(unknowns), variance * inverse @ inverse.T, best.fun, float(np.sqrt(variance)))
    return labelled(method, fit, name_values, table=pd.DataFrame({"biomass": biomass}))


def on_stock(method: Callable[..., Estimate], stock: Stock) -> Estimate:
    """Run a trajectory fit on the catch and indices of a stock, and label its table by year."""
    years = pd.RangeIndex(stock.catch.index[0], stock.catch.index[-1] + 2, name="year")
    estimate = method(stock.catch, stock.indices.reindex(years))
    assert estimate.table is not None
    return replace(estimate, table=estimate.table.set_axis(years))


def _log_indices(indices: ArrayLike, years: int, timing: float) -> tuple[np.ndarray, list[str]]:
    values = with_gaps("indices", indices)
    if values.ndim not in (1, 2) or len(values) not in (years, years + 1):
        raise InputError(
            f"`indices` needs a row for each of the {years} catch years, and may have one more, "
            f"but has shape {values.shape}."
        )
    logs = np.log(values.reshape(len(values), -1))
    if timing and np.isfinite(logs[years:]).any():
        raise InputError("An index in the year after the last catch needs `timing=0`. Drop that row.")
    labels = indices.columns if isinstance(indices, pd.DataFrame) else range(logs.shape[1])
    names = ["q"] if logs.shape[1] == 1 else [f"q[{label}]" for label in labels]
    used = np.isfinite(logs).any(axis=0)
    return logs[:, used], [name for name, keep in zip(names, used, strict=True) if keep]


def _jacobian(function: _Residuals, point: np.ndarray) -> np.ndarray:
    values = function(point[:, None] + _STEP * np.eye(len(point), len(point) + 1))
    return np.nan_to_num(values[:, :-1] - values[:, -1:]) / _STEP


def _minimise(residuals: _Residuals, axes: Mapping[str, np.ndarray]) -> "scipy.optimize.OptimizeResult":
    size, *names = axes
    grids = [axes[name] for name in names]
    low, high = np.array([(axis[0], axis[-1]) for axis in axes.values()]).T

    def polish(start: np.ndarray) -> "scipy.optimize.OptimizeResult":
        return scipy.optimize.least_squares(
            lambda point: residuals(point[:, None])[:, 0],
            np.clip(start, low + 1e-9, high - 1e-9),
            jac=lambda point: _jacobian(residuals, point),
            bounds=(low, high),
            ftol=1e-10,
            gtol=1e-12,
            max_nfev=40,
        )

    def descend(start: np.ndarray) -> "scipy.optimize.OptimizeResult":
        if (result := polish(start)).success:
            return result
        # Least squares only crawls along a narrow, curved valley. Ever finer grids can follow it.
        for reach in 1.5 * 0.3 ** np.arange(6):
            around = [
                np.clip(centre + reach * (grid[1] - grid[0]) * np.linspace(-1, 1, 9), grid[0], grid[-1])
                for centre, grid in zip(start[1:], grids, strict=True)
            ]
            points, squares = _profile(residuals, around, zooms=11)
            start = points[squares.argmin()]
        return min(result, polish(start), key=lambda each: each.cost)

    best = min(map(descend, _basins(residuals, grids)), key=lambda each: each.cost)
    if best.x[0] > high[0] - 1:
        raise EstimationError(f"the catches leave no mark on the index, so {size} has no upper bound")
    for name, value, lowest, highest in zip(axes, best.x, low, high, strict=True):
        if min(value - lowest, highest - value) < 0.01:
            end = "lower" if value - lowest < highest - value else "upper"
            raise EstimationError(f"the data do not bound {name}: the best fit runs to its {end} limit")
    return best


def _profile(residuals: _Residuals, grids: list[np.ndarray], zooms: int) -> tuple[np.ndarray, np.ndarray]:
    """For each node of the grids, the point with the best size, and its sum of squares."""
    others = np.array(np.meshgrid(*grids, indexing="ij")).reshape(len(grids), -1, 1)
    rows = np.arange(others.shape[1])
    sizes, spacing = np.tile(_SIZES, (len(rows), 1)), _SIZES[1] - _SIZES[0]
    # The best size often lies close beside the collapse, so zoom in on it.
    for _ in range(zooms):
        points = np.array(np.broadcast_arrays(sizes, *others))
        squares = np.sum(residuals(points.reshape(len(points), -1)) ** 2, axis=0).reshape(sizes.shape)
        squares[np.isnan(squares)] = np.inf
        best = squares.argmin(axis=1)
        sizes = np.clip(sizes[rows, best, None] + spacing * np.linspace(-1, 1, 11), _SIZES[0], _SIZES[-1])
        spacing /= 5
    return points[:, rows, best].T, squares[rows, best]


def _basins(residuals: _Residuals, grids: list[np.ndarray]) -> np.ndarray:
    """The lowest local minimum of the profile, and the next one if it comes close."""
    points, squares = _profile(residuals, grids, zooms=6)
    if np.isinf(squares).all():
        raise EstimationError("no stock within the bounds could have borne these catches")
    padded = np.pad(squares.reshape([len(grid) for grid in grids]), 1, "edge")
    nearby = np.lib.stride_tricks.sliding_window_view(padded, (3,) * len(grids)).reshape(len(squares), -1)
    minima = (squares <= nearby.min(axis=1)) & (squares <= 1.5 * squares.min())
    return points[minima][np.argsort(squares[minima])[:2]]
