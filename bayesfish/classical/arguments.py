"""Checks on the arguments of the classical methods."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish.errors import InputError
from bayesfish.inputs.numerals import are_recent_years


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


def same_years(*, consecutive: bool = True, **series: object) -> None:
    """Refuse pandas series whose labels show that their rows are not the same years, in order.

    The methods go by position. A series may run on beyond the others, and one without years is not judged.
    """
    labelled = {name: years for name, values in series.items() if (years := _years(values)) is not None}
    for name, years in labelled.items():
        if consecutive and (jumps := np.flatnonzero(np.diff(years) != 1)).size:
            raise InputError(
                f"The years of `{name}` must rise by one, but {years[jumps[0] + 1]:g} follows "
                f"{years[jumps[0]]:g}. Sort them, and give every year a row."
            )
        first_name, first = next(iter(labelled.items()))
        for ours, theirs in zip(years, first, strict=False):
            if ours != theirs:
                raise InputError(
                    f"`{name}` has {ours:g} where `{first_name}` has {theirs:g}. Give both the same years."
                )


def _years(values: object) -> np.ndarray | None:
    if not isinstance(values, pd.Series | pd.DataFrame) or values.index.dtype.kind not in "iuf":
        return None
    labels = values.index.to_numpy(dtype=float)
    is_named = str(values.index.name).lower() == "year"
    return labels if is_named or are_recent_years(labels) else None


def _require(name: str, numbers: np.ndarray, valid: np.ndarray, wanted: str) -> np.ndarray:
    if not valid.all():
        first = int(np.argmin(valid))
        place = f" at position {first + 1}" if numbers.ndim else ""
        raise InputError(f"`{name}` must be {wanted}, but is {numbers.flat[first]:g}{place}.")
    return numbers
