"""Checks on the arguments of the classical methods."""

import numpy as np
from numpy.typing import ArrayLike

from bayesfish.errors import InputError


def finite(name: str, values: ArrayLike) -> np.ndarray:
    """Return the values as floats, refusing text and any that is missing or infinite."""
    try:
        numbers = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"`{name}` must hold numbers only.") from None
    if numbers.size == 0:
        raise InputError(f"`{name}` is empty.")
    return _require(name, numbers, np.isfinite(numbers), "a finite number")


def non_negative(name: str, values: ArrayLike) -> np.ndarray:
    """Return the values as floats, refusing any below zero."""
    numbers = finite(name, values)
    return _require(name, numbers, numbers >= 0, "zero or more")


def positive(name: str, values: ArrayLike) -> np.ndarray:
    """Return the values as floats, refusing any that is not above zero."""
    numbers = finite(name, values)
    return _require(name, numbers, numbers > 0, "above zero")


def proportion(name: str, values: ArrayLike) -> np.ndarray:
    """Return the values as floats, refusing any outside 0 to 1."""
    numbers = non_negative(name, values)
    return _require(name, numbers, numbers <= 1, "between 0 and 1")


def same_length(**series: np.ndarray) -> None:
    """Refuse series that are not one-dimensional and of one length."""
    if len({values.shape for values in series.values()}) > 1 or any(v.ndim != 1 for v in series.values()):
        sizes = ", ".join(f"`{name}` has shape {values.shape}" for name, values in series.items())
        raise InputError(f"The series must be one-dimensional and equally long, but {sizes}.")


def _require(name: str, numbers: np.ndarray, valid: np.ndarray, wanted: str) -> np.ndarray:
    if not valid.all():
        first = int(np.argmin(valid))
        place = f" at position {first + 1}" if numbers.ndim else ""
        raise InputError(f"`{name}` must be {wanted}, but is {numbers.flat[first]:g}{place}.")
    return numbers
