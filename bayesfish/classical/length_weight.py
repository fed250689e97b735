"""The length-weight relation, ``weight = a length^b``. The factor `a` depends on the units of both."""

import numpy as np
from numpy.typing import ArrayLike

from bayesfish.classical.arguments import positive, same_length
from bayesfish.classical.estimate import Estimate
from bayesfish.classical.regression import Regression, least_squares, regress
from bayesfish.equations.growth import allometric_weight

__all__ = ["glass", "isometric", "log_regression"]


def log_regression(lengths: ArrayLike, weights: ArrayLike) -> Estimate:
    """Regress log weight on log length.

    Assumes lognormal errors, so the curve is the median weight at length.

    Returns
    -------
    Estimate
        `a`, `b`, and `log_sd` of the residuals. The mean weight is the curve times ``exp(log_sd^2 / 2)``.
    """
    lengths, weights = _checked(lengths, weights)
    fit = regress(np.log(weights), np.log(lengths))
    return _estimate("Regression of log weight on log length", fit, "log_sd")


def glass(lengths: ArrayLike, weights: ArrayLike) -> Estimate:
    """Fit the curve by least squares on the weights themselves (Glass 1967).

    Assumes errors of constant size, so the largest fish weigh most in the fit.

    Returns
    -------
    Estimate
        `a`, `b`, and `sd` of the residuals.
    """
    lengths, weights = _checked(lengths, weights)
    start = regress(np.log(weights), np.log(lengths)).coefficients
    fit = least_squares(lambda p: allometric_weight(lengths, np.exp(p[0]), p[1]) - weights, start)
    return _estimate("Glass's least squares", fit, "sd")


def isometric(lengths: ArrayLike, weights: ArrayLike) -> Estimate:
    """Fit `a` by least squares with `b` fixed at 3, as for a fish that keeps its shape."""
    lengths, weights = _checked(lengths, weights)
    fit = regress(weights, allometric_weight(lengths, 1, 3), intercept=False)
    values = {"a": float(fit.coefficients[0]), "b": 3.0}
    return Estimate("Isometric least squares", values, {"a": float(fit.standard_errors[0])})


def _checked(lengths: ArrayLike, weights: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    lengths, weights = positive("lengths", lengths), positive("weights", weights)
    same_length(lengths=lengths, weights=weights)
    return lengths, weights


def _estimate(method: str, fit: Regression, spread: str) -> Estimate:
    a, b = float(np.exp(fit.coefficients[0])), float(fit.coefficients[1])
    if np.isnan(fit.residual_sd):
        return Estimate(method, {"a": a, "b": b}, notes=("Two fish fix the curve but not its error.",))
    errors = {"a": a * float(fit.standard_errors[0]), "b": float(fit.standard_errors[1])}
    return Estimate(method, {"a": a, "b": b, spread: fit.residual_sd}, errors)
