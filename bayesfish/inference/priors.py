"""Priors, in the terms that assessors use."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any, TypeAlias

from bayesfish.errors import InputError, check_choice

Z95 = 1.959963984540054


@dataclass(frozen=True, kw_only=True)
class LogNormal:
    """A lognormal prior, from its median and either the sd of its logarithm or its CV.

    Parameters
    ----------
    median
        In the unit of the parameter.
    log_sd
        Standard deviation of the natural logarithm.
    cv
        Standard deviation over the mean: ``log_sd = sqrt(ln(1 + cv**2))``.
    """

    median: float
    log_sd: float | None = None
    cv: float | None = None

    def __post_init__(self) -> None:
        if (self.log_sd is None) == (self.cv is None):
            raise InputError("A lognormal prior takes `median` and exactly one of `log_sd` and `cv`.")
        _set_numbers(self, "median", "cv" if self.log_sd is None else "log_sd", positive=True)

    @property
    def sigma(self) -> float:
        """Standard deviation of the logarithm, however the spread was given."""
        return math.sqrt(math.log1p(self.cv**2)) if self.cv else float(self.log_sd or 0)


@dataclass(frozen=True, kw_only=True)
class Normal:
    """A normal prior, cut off at the bounds of the parameter (at zero for a positive one).

    Parameters
    ----------
    mean, sd
        In the unit of the parameter, before any cutting off.
    """

    mean: float
    sd: float

    def __post_init__(self) -> None:
        _set_numbers(self, "mean")
        _set_numbers(self, "sd", positive=True)


@dataclass(frozen=True, kw_only=True)
class Range:
    """A prior with 95% of its mass between two values.

    It is lognormal for a positive parameter, logit-normal for a bounded one, and otherwise normal.

    Parameters
    ----------
    lower, upper
        The 2.5% and 97.5% points, in the unit of the parameter.
    """

    lower: float
    upper: float

    def __post_init__(self) -> None:
        _set_numbers(self, "lower", "upper")
        if self.lower >= self.upper:
            raise InputError(f"`lower` ({self.lower:g}) must be below `upper` ({self.upper:g}).")


@dataclass(frozen=True)
class Fixed:
    """A parameter taken as known. A bare number means the same."""

    value: float

    def __post_init__(self) -> None:
        _set_numbers(self, "value")


Prior: TypeAlias = LogNormal | Normal | Range | Fixed
PriorLike: TypeAlias = Prior | float | Mapping[str, Any]

_FORMS: dict[frozenset[str], type] = {
    frozenset({"median", "log_sd"}): LogNormal,
    frozenset({"median", "cv"}): LogNormal,
    frozenset({"mean", "sd"}): Normal,
    frozenset({"lower", "upper"}): Range,
}
PRIOR_KEYS = ("median", "log_sd", "cv", "mean", "sd", "lower", "upper")


def as_prior(given: PriorLike) -> Prior:
    """Turn a number, or keywords as a model file gives them, into a prior."""
    if isinstance(given, Prior):
        return given
    if isinstance(given, Real):
        return Fixed(given)  # type: ignore[arg-type]
    if isinstance(given, Mapping):
        for key in given:
            check_choice("prior keyword", key, PRIOR_KEYS)
        if frozenset(given) in _FORMS:
            return _FORMS[frozenset(given)](**given)
    raise InputError(
        f"{given!r} is not a prior. Give {{median, log_sd}}, {{median, cv}}, {{mean, sd}}, "
        "{lower, upper} as a 95% range, or a number to fix it."
    )


def describe(prior: Prior | None) -> str:
    """Spell a prior as it was given, for people."""
    if prior is None:
        return "flat"
    if isinstance(prior, Fixed):
        return "fixed"
    numbers = ", ".join(f"{key} {value:.6g}" for key, value in vars(prior).items() if value is not None)
    return f"{'95% range' if isinstance(prior, Range) else type(prior).__name__.lower()} ({numbers})"


def _set_numbers(prior: Prior, *keys: str, positive: bool = False) -> None:
    for key in keys:
        value = getattr(prior, key)
        if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
            raise InputError(f"`{key}` must be a finite number, not {value!r}.")
        if positive and value <= 0:
            raise InputError(f"`{key}` must be above zero, not {value!r}.")
        object.__setattr__(prior, key, float(value))
