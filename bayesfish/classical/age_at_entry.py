"""The age at entry to the fishery, in years: the age at which half of the fish are selected."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish.classical.arguments import finite, non_negative, positive, same_length
from bayesfish.classical.estimate import Estimate
from bayesfish.equations.growth import von_bertalanffy_age
from bayesfish.errors import EstimationError, InputError

__all__ = ["from_catch_curve", "from_l50", "from_partial_f"]


def from_l50(l50: float, *, linf: float, k: float, t0: float) -> Estimate:
    """Find the `entry_age` at which the von Bertalanffy curve reaches the gear's 50% retention length."""
    if positive("l50", l50) >= positive("linf", linf):
        raise InputError(f"`l50` is {l50:g} and must be below `linf`, {linf:g}. Give both in the same unit.")
    age = float(von_bertalanffy_age(l50, linf, positive("k", k), finite("t0", t0)))
    if age < 0:
        raise EstimationError("the growth curve is above `l50` already at age 0")
    return Estimate("Entry from L50", {"entry_age": age})


def from_partial_f(ages: ArrayLike, f: ArrayLike, *, full_age: float | None = None) -> Estimate:
    """Interpolate the `entry_age` at which F is half of the F at `full_age`, by default the highest F.

    The table has the `selectivity` at each age.
    """
    return _half_selected("Entry from partial F", ages, "f", f, full_age)


def from_catch_curve(ages: ArrayLike, catch: ArrayLike, *, full_age: float | None = None) -> Estimate:
    """Interpolate the `entry_age` at which the catch is half of that at `full_age`, by default the peak.

    Give the mean age composition of several years. Younger fish are also more numerous, which this ignores,
    so the age comes out below that of `from_partial_f`.
    """
    return _half_selected("Entry from the catch curve", ages, "catch", catch, full_age)


def _half_selected(
    method: str, ages: ArrayLike, name: str, values: ArrayLike, full_age: float | None
) -> Estimate:
    ages, values = non_negative("ages", ages), non_negative(name, values)
    same_length(ages=ages, **{name: values})
    by_age = pd.Series(values).groupby(ages).mean().rename_axis("age")
    full_age = by_age.idxmax() if full_age is None else full_age
    if by_age.get(full_age, 0) == 0:
        raise InputError(f"`{name}` must be above zero at the fully selected age, {full_age:g}.")
    selectivity = (by_age / by_age[full_age]).where(by_age.index < full_age, 1.0)
    above = int(np.argmax(selectivity >= 0.5))
    if above == 0:
        raise EstimationError("the youngest age is already half selected, so entry lies before the data")
    pair = selectivity.iloc[above - 1 : above + 1]
    age = float(np.interp(0.5, pair, pair.index))
    return Estimate(method, {"entry_age": age}, table=selectivity.to_frame("selectivity"))
