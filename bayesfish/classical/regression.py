"""Least squares, shared by the classical estimators."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy
from numpy.typing import ArrayLike

from bayesfish.errors import EstimationError


@dataclass(frozen=True, eq=False)
class Regression:
    """A least-squares fit. The covariance is NaN when no degree of freedom is left."""

    coefficients: np.ndarray
    covariance: np.ndarray
    residuals: np.ndarray
    residual_sd: float

    @property
    def standard_errors(self) -> np.ndarray:
        """Standard errors of the coefficients."""
        return np.sqrt(np.diag(self.covariance))

    def standard_error_of(self, function: Callable[[np.ndarray], float]) -> float:
        """Standard error of a function of the coefficients, by the delta method."""
        steps = 1e-6 * np.where(self.coefficients == 0, 1, np.abs(self.coefficients))
        changes = [function(self.coefficients + h) - function(self.coefficients - h) for h in np.diag(steps)]
        gradient = np.array(changes) / (2 * steps)
        return float(np.sqrt(np.maximum(gradient @ self.covariance @ gradient, 0)))


def regress(
    response: ArrayLike, *predictors: ArrayLike, weights: ArrayLike | None = None, intercept: bool = True
) -> Regression:
    """Fit a linear regression. The intercept, if any, is the first coefficient."""
    y = np.asarray(response, dtype=float)
    columns = [np.ones_like(y)] if intercept else []
    design = np.column_stack([*columns, *(np.asarray(x, dtype=float) for x in predictors)])
    if len(y) < design.shape[1]:
        raise EstimationError(f"the regression needs {design.shape[1]} points and has {len(y)}")
    root = np.ones_like(y) if weights is None else np.sqrt(np.asarray(weights, dtype=float))
    design, y = design * root[:, None], y * root
    if not (np.isfinite(design).all() and np.isfinite(y).all()):
        raise EstimationError("the regression meets a missing or infinite value")
    scaled, norms = _unit_columns(design)
    solution, _, rank, _ = np.linalg.lstsq(scaled, y, rcond=1e-12)
    if rank < design.shape[1]:
        raise EstimationError("the data have too little contrast to fix the regression")
    return _summarise(solution / norms, design, y - scaled @ solution)


def least_squares(
    residuals: Callable[[np.ndarray], np.ndarray],
    start: ArrayLike,
    bounds: tuple[ArrayLike, ArrayLike] = (-np.inf, np.inf),
) -> Regression:
    """Minimise a sum of squared residuals from a starting point."""
    start = np.asarray(start, dtype=float)
    with np.errstate(all="ignore"):
        first = residuals(start)
        if len(first) < len(start):
            raise EstimationError(f"least squares needs {len(start)} points and has {len(first)}")
        if not np.isfinite(first).all():
            raise EstimationError("least squares has no usable starting point")
        try:
            result = scipy.optimize.least_squares(
                residuals,
                start,
                jac="3-point",
                bounds=bounds,
                x_scale="jac",
                ftol=1e-14,
                xtol=1e-14,
                gtol=1e-14,
            )
        except ValueError as error:
            raise EstimationError("least squares left the range where the curve is defined") from error
    if not result.success:
        raise EstimationError("least squares did not settle: the data do not fix every parameter")
    return _summarise(result.x, result.jac, result.fun)


def _unit_columns(design: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    # Scaling keeps the result independent of the units of the predictors.
    norms = np.linalg.norm(design, axis=0)
    norms[norms == 0] = 1
    return design / norms, norms


def _summarise(coefficients: np.ndarray, design: np.ndarray, residuals: np.ndarray) -> Regression:
    freedom = len(residuals) - len(coefficients)
    variance = residuals @ residuals / freedom if freedom else np.nan
    scaled, norms = _unit_columns(design)
    _, singular, axes = np.linalg.svd(scaled, full_matrices=False)
    # A direction that the data do not fix must get a huge error, not a zero one.
    spread = axes.T / np.maximum(singular, 1e-15) / norms[:, None]
    return Regression(coefficients, variance * spread @ spread.T, residuals, float(np.sqrt(variance)))
