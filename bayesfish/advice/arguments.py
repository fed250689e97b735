"""Checks on the settings of advice."""

import math
import numbers
from collections.abc import Callable, Iterable, Mapping
from functools import partial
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


def cut_and_rise(name: str, value: Any) -> tuple[float, float]:
    """Return the largest cut and the largest rise of a TAC, given as one share or as two."""
    shares = amounts(name, value)
    if len(shares) not in (1, 2):
        raise InputError(f"`{name}` must be one share, or two: the largest cut and the largest rise.")
    number(name, shares[-1], most=5, hint="Write 20% as 0.2.")
    return number(name, shares[0], most=1, hint="Write 20% as 0.2."), shares[-1]


SETTINGS: dict[str, Callable[[str, Any], Any]] = {
    "year": whole_number,
    "interim_catch": amounts,
    "interim_f_scale": partial(number, least=0),
    "blim": partial(number, above=0),
    "blim_over_bmsy": partial(number, above=0, most=1, hint="Write 30% as 0.3."),
    "blim_over_unfished": partial(number, above=0, below=1, hint="Write 20% as 0.2."),
    "implementation_sd": partial(number, least=0, most=2, hint="It is a log sd: 0.1 is about 10%."),
    "catch_options": amounts,
    "f_options": amounts,
    "max_change": cut_and_rise,
    "last_tac": partial(number, least=0),
    "seed": partial(whole_number, least=0),
}
LIMITS = {"blim", "blim_over_bmsy", "blim_over_unfished"}
ALTERNATIVES = ({"interim_catch", "interim_f_scale"}, LIMITS)


def checked(**settings: Any) -> dict[str, Any]:
    """Return the settings that are not None, checked as far as they can be without a fit."""
    given = {name: SETTINGS[name](name, value) for name, value in settings.items() if value is not None}
    for group in ALTERNATIVES:
        if len(clash := sorted(group & set(given))) > 1:
            raise InputError(f"Give only one of {' and '.join(f'`{name}`' for name in clash)}.")
    return given
