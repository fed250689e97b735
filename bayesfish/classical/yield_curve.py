"""What the per-recruit models have in common."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish.classical.arguments import finite, non_negative, positive
from bayesfish.classical.estimate import Estimate
from bayesfish.equations.per_recruit import (
    F_LIMIT,
    Curve,
    find_f01,
    find_f_spr,
    find_fmax,
)
from bayesfish.errors import EstimationError, InputError

F_GRID = tuple(np.arange(41) / 20)


def check_positive(**values: float) -> None:
    """Refuse any value that is not one number above zero."""
    for name, value in values.items():
        if positive(name, value).ndim:
            raise InputError(f"`{name}` must be one number here. For values by age use `clayden`.")


def summarise_yields(
    method: str, yields: Callable[[np.ndarray], np.ndarray], f: ArrayLike, limit: float = F_LIMIT
) -> Estimate:
    """Tabulate a yield curve at `f`, and find those reference points that it has below `limit`."""
    f = np.ravel(non_negative("f", f))
    with np.errstate(all="ignore"):
        table = pd.DataFrame({"yield": yields(f)}, pd.Index(f, name="f"))
        if not (np.isfinite(table["yield"]).all() and 0 < yields(np.array(limit)) < np.inf):
            raise EstimationError("the yield is zero or overflows; check the units of the rates and ages")
    values: dict[str, float] = {}
    notes = []
    for name, find, lack in (("f01", find_f01, "no F0.1"), ("fmax", find_fmax, "no maximum")):
        point = find(yields, limit=limit)
        if np.isnan(point):
            notes.append(f"The yield curve has {lack} up to F = {limit:.3g}.")
        else:
            values |= {name: float(point), f"yield_at_{name}": float(yields(point))}
    return Estimate(method, values, table=table, notes=tuple(notes))


def with_spawners(estimate: Estimate, spawners: Curve, spr: float) -> Estimate:
    """Add the spawning potential to the table, and the F that leaves the share `spr`."""
    if not 0 < finite("spr", spr) < 1:
        raise InputError(f"`spr` must be between 0 and 1, such as 0.4 for 40%, but is {spr:g}.")
    unfished = spawners(np.zeros(()))
    if unfished == 0:
        raise InputError("No fish spawns: maturity or weight is zero at every age.")
    assert estimate.table is not None
    estimate = replace(
        estimate, table=estimate.table.assign(spr=lambda t: spawners(t.index.to_numpy()) / unfished)
    )
    point = find_f_spr(spawners, spr)
    if np.isnan(point):
        return replace(
            estimate, notes=(*estimate.notes, f"No F up to {F_LIMIT:g} takes SPR down to {spr:.0%}.")
        )
    return replace(estimate, values={**estimate.values, "f_spr": float(point)})
