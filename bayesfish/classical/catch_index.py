"""What the estimators that read yearly catches and an abundance index have in common."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import scipy
from numpy.typing import ArrayLike

from bayesfish.classical.arguments import non_negative, positive, same_length, same_years
from bayesfish.classical.estimate import Estimate
from bayesfish.classical.regression import Regression, regress
from bayesfish.equations.production import reference_points
from bayesfish.errors import EstimationError, InputError
from bayesfish.limits import MAX_YEARS

_NEED_CATCHABILITY = ("bmsy", "fmsy", "K", "r", "q")


def with_gaps(name: str, values: ArrayLike, *, check: Callable[..., np.ndarray] = positive) -> np.ndarray:
    """Return values that pass the check as floats, in which NaN marks a gap."""
    try:
        numbers = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"`{name}` must hold numbers only, with NaN for a gap.") from None
    if np.isnan(numbers).all():
        raise EstimationError("there is no abundance index")
    check(name, np.where(np.isnan(numbers), 1, numbers))
    return numbers


def whole(name: str, years: int) -> int:
    """Return a number of years, refusing any that is not a whole number from 1 up."""
    number = float(positive(name, years))
    if not number.is_integer() or number > MAX_YEARS:
        raise InputError(f"`{name}` must be a whole number from 1 to {MAX_YEARS}, but is {number:g}.")
    return int(number)


def checked_catch(catch: ArrayLike, *, consecutive: bool = True, **indices: ArrayLike) -> np.ndarray:
    """Return a yearly catch series as floats, refusing indices of other years."""
    same_years(consecutive=consecutive, catch=catch, **indices)
    numbers = non_negative("catch", catch)
    same_length(catch=numbers)
    if not numbers.any():
        raise EstimationError("every catch is zero, so nothing shows the effect of fishing")
    return numbers


@dataclass(frozen=True, eq=False)
class CatchIndex:
    """Checked yearly series. `index` is divided by its geometric mean, `scale`, and `effort` matches it."""

    catch: np.ndarray
    index: np.ndarray
    effort: np.ndarray
    scale: float

    @classmethod
    def of(cls, catch: ArrayLike, index: ArrayLike, *, consecutive: bool = True) -> "CatchIndex":
        """Check and scale the series. A method that takes each year by itself needs no `consecutive` ones."""
        catch, index = checked_catch(catch, consecutive=consecutive, index=index), with_gaps("index", index)
        same_length(catch=catch, index=index)
        scale = float(np.exp(np.nanmean(np.log(index))))
        return cls(catch, index / scale, np.where(catch == 0, 0, catch * scale / index), scale)

    def change_within_year(self) -> np.ndarray:
        """Log change of the index from the start of each year to its end, both interpolated."""
        return np.log((earlier(self.index, -1) + self.index) / (self.index + earlier(self.index, 1)))

    def curve(self, growth: float, crowding: float, q: float, m: float) -> dict[str, float]:
        """Name the model ``dB/(B dt) = growth - crowding (u^(m-1) - 1)/(m-1) - q effort``, u the index."""
        if q <= 0:
            raise EstimationError("the index does not fall as effort rises, so q is not positive")
        if crowding <= 0:
            raise EstimationError("growth does not slow as the index rises, so K is not positive")
        r = crowding + (m - 1) * growth
        if r <= 0:
            raise EstimationError("the fitted curve has no positive r and finite K")
        K = scipy.special.inv_boxcox(growth / crowding, m - 1) / q
        points = reference_points(r, K, m)
        values = points | {"K": K, "r": r, "q": q * self.scale}
        values["effort_msy"] = points["fmsy"] / values["q"]
        if np.isfinite(self.index[-1]):
            values["b_over_bmsy"] = self.index[-1] / q / points["bmsy"]
            values["f_over_fmsy"] = q * self.effort[-1] / points["fmsy"]
        return values

    def equilibrium_curve(self, intercept: float, slope: float, m: float) -> dict[str, float]:
        """Name the line ``(u^(m-1) - 1)/(m-1) = intercept + slope effort``, which fixes only r over q."""
        values = self.curve(intercept, 1.0, -slope, m)
        return {name: value for name, value in values.items() if name not in _NEED_CATCHABILITY}


def earlier(series: np.ndarray, years: int) -> np.ndarray:
    """Each year's value of `years` before (or after, if negative); NaN beyond the ends."""
    return pd.Series(series).shift(years).to_numpy()


def complete_years(*series: np.ndarray, parameters: int) -> np.ndarray:
    """The series, a row each, in the years that all of them cover; these must outnumber the parameters."""
    rows = np.array(series)
    rows = rows[:, np.isfinite(rows).all(axis=0)]
    if rows.shape[1] <= parameters:
        raise EstimationError(f"the fit needs {parameters + 1} usable years and has {rows.shape[1]}")
    return rows


def regress_years(response: np.ndarray, *predictors: np.ndarray, intercept: bool = True) -> Regression:
    """Regress over the years without a gap."""
    rows = complete_years(response, *predictors, parameters=len(predictors) + intercept)
    return regress(*rows, intercept=intercept)


def regress_growth(data: CatchIndex, *terms: np.ndarray, known: ArrayLike = 0.0) -> Regression:
    """Regress the log change of the index, less a known part, on two-year means of effort and the terms."""
    means = [(term + earlier(term, 1)) / 2 for term in (data.effort, *terms)]
    return regress_years(np.log(data.index / earlier(data.index, 1)) - known, *means)


def labelled(
    method: str,
    fit: Regression,
    name_values: Callable[[np.ndarray], Mapping[str, float]],
    *,
    table: pd.DataFrame | None = None,
    notes: tuple[str, ...] = (),
) -> Estimate:
    """Turn a fit into named values with delta-method standard errors."""
    with np.errstate(all="ignore"):
        values = {name: float(value) for name, value in name_values(fit.coefficients).items()}
        steps = 1e-6 * np.where(fit.coefficients == 0, 1, np.abs(fit.coefficients))
        moved = np.array([list(name_values(fit.coefficients + h).values()) for h in np.diag(steps)])
        gradients = (moved - list(values.values())) / steps[:, None]
        errors = np.sqrt(np.maximum(np.sum(gradients * (fit.covariance @ gradients), axis=0), 0))
    for name, value in values.items():
        if not np.isfinite(value):
            raise EstimationError(f"the fit gives no finite {name}")
    standard_errors = {name: float(e) for name, e in zip(values, errors, strict=True) if np.isfinite(e)}
    if standard_errors.get("msy", 0) > values.get("msy", np.inf):
        notes = (*notes, "The standard error of MSY exceeds MSY: these data hardly fix it.")
    return Estimate(method, values, standard_errors, table, notes)


def combine_indices(indices: pd.DataFrame) -> tuple[np.ndarray, list[str]]:
    """Join indices by fitting ``ln index = year effect + index effect``; also name those that were used.

    Only indices linked by shared years can be put on one scale. The group that covers most years is used.
    """
    logs = np.log(with_gaps("indices", indices))
    seen = np.isfinite(logs)
    group = max(linked_columns(seen), key=lambda members: seen[:, members].any(axis=1).sum())
    years = seen[:, group].any(axis=1)
    logs = logs[years][:, group]
    combined = np.full(len(indices), np.nan)
    combined[years] = np.exp(np.nanmean(logs - two_way_fit(logs)[0], axis=1))
    return combined, [str(name) for name in indices.columns[group]]


def linked_columns(seen: np.ndarray) -> np.ndarray:
    """For each two columns, whether a chain of shared rows leads from one to the other."""
    linked = seen.T @ seen
    for _ in range(len(linked).bit_length()):
        linked = linked @ linked
    return linked


def two_way_fit(logs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Column effects in ``value = row effect + column effect``, relative to the first, and their errors.

    NaN marks a gap. No row may be empty, and the columns must be linked.
    """
    seen = np.isfinite(logs)
    # Eliminating the row effects leaves one normal equation per column.
    normal = np.diag(seen.sum(axis=0)) - seen.T @ (seen / seen.sum(axis=1, keepdims=True))
    inverse = np.pad(np.linalg.inv(normal[1:, 1:]), (1, 0))
    effects = inverse @ np.nansum(logs - np.nanmean(logs, axis=1, keepdims=True), axis=0)
    residuals = logs - effects - np.nanmean(logs - effects, axis=1, keepdims=True)
    freedom = seen.sum() - sum(logs.shape) + 1
    return effects, np.sqrt(np.diag(inverse) * (np.nansum(residuals**2) / freedom if freedom else np.nan))
