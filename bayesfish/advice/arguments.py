"""Checks on the settings of advice."""

import math
import numbers
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from bayesfish.errors import InputError
from bayesfish.limits import MAX_CATCH_OPTIONS, MAX_HORIZON, check_limit


def number(
    name: str,
    value: Any,
    *,
    above: float | None = None,
    least: float | None = None,
    below: float | None = None,
    most: float | None = None,
    hint: str = "",
) -> float:
    """Return a finite number, refusing one outside the bounds given."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise InputError(f"`{name}` must be a finite number, but is {value!r}.")
    result = float(value)
    bounds = [
        (f"above {above}", above is None or result > above, above),
        (f"at least {least}", least is None or result >= least, least),
        (f"below {below}", below is None or result < below, below),
        (f"at most {most}", most is None or result <= most, most),
    ]
    if not all(met for _, met, _ in bounds):
        wanted = " and ".join(words for words, _, bound in bounds if bound is not None)
        raise InputError(f"`{name}` must be {wanted}, but is {result:g}. {hint}".strip())
    return result


def probability(name: str, value: Any) -> float:
    """Return a number strictly between 0 and 1."""
    return number(name, value, above=0, below=1, hint="Write 5% as 0.05.")


def whole_number(name: str, value: Any, *, least: int | None = None) -> int:
    """Return an integer, refusing a fraction."""
    if not number(name, value, least=least).is_integer():
        raise InputError(f"`{name}` must be a whole number, but is {value!r}.")
    return int(value)


def year_count(name: str, value: Any) -> int:
    """Return a number of years to project."""
    years = whole_number(name, value, least=1)
    check_limit(f"years in `{name}`", years, MAX_HORIZON)
    return years


def check_reachable(name: str, f: float, max_f: float) -> None:
    """Refuse an F that no fleet can reach."""
    if f > max_f:
        raise InputError(
            f"{name} is {f:g}, above {max_f:g}, the highest that this model allows. F is a rate, like 0.2."
        )


def amounts(name: str, values: Any) -> list[float]:
    """Return one number or several as a list, refusing any below zero."""
    if isinstance(values, np.ndarray):
        values = values.tolist()
    several = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
    items = list(values) if several else [values]
    check_limit(f"values in `{name}`", len(items), MAX_CATCH_OPTIONS)
    return [number(name, item, least=0) for item in items]
