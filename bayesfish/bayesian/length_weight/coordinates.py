"""The length-weight relation for the sampler: about the typical fish, and from sums over all of them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.bayesian.base.fish_samples import LEAST_SCATTER
from bayesfish.inference.coordinates import Coordinates
from bayesfish.inference.graph import Builder


def about_the_typical_fish(fish: pd.DataFrame, *, a_is_free: bool) -> Coordinates:
    """The weight of a typical fish, unlike a, is independent of b."""
    logs, n = np.log(fish[["length", "weight"]].to_numpy()), fish["n"].to_numpy()
    centre = np.average(logs, axis=0, weights=n)
    (xx, xy), (_, yy) = (logs - centre).T * n @ (logs - centre)
    data = {"log_length": centre[0], "log_weight": centre[1], "a_is_free": a_is_free}
    data |= {"xx": xx, "xy": xy, "yy": yy, "count": n.sum(), "rows": float(len(n))}
    return Coordinates(_change, data, likelihood=_likelihood, unrecorded=("median_weight",))


def _change(g: Builder) -> Mapping[str, Any]:
    import pymc as pm

    shift = g.data["a_is_free"] * (g.data["log_weight"] - g.parameter("b") * g.data["log_length"])
    g.parameter("a", g.within_bounds("a", pm.Flat("level_free") + shift))
    return {}


def _likelihood(g: Builder, values: Mapping[str, Any]) -> Any:
    data, b, variance = g.data, values["b"], values["log_sd"] ** 2 + LEAST_SCATTER**2
    offset = values["a"].log() + b * data["log_length"] - data["log_weight"]
    squares = data["yy"] - 2 * b * data["xy"] + b**2 * data["xx"] + data["count"] * offset**2
    return -(data["rows"] * variance.log() + squares / variance) / 2
