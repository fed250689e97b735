"""Coordinates for K and the process sd, stretched where their posterior is steep.

Where the indices do not bound K, its posterior is as wide as the prior, and ends in a cliff where the stock
can no longer give its catches. The cliff is about as narrow as the process sd, so steps that suit the rest
diverge there. The process sd has the opposite trouble: the data tell large values apart, but not small ones.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import scipy

from bayesfish.bayesian.biomass.state_space import Growth, Values, run_forward
from bayesfish.equations.backend import Numeric, namespace

MsyOverK: TypeAlias = Callable[[Values], Numeric]

# K is stretched twofold at this process sd, and more as that shrinks.
_WIDE_SD = 0.5
# The cliff lies this far into the stretch, where that is nearly at its full strength.
_DEPTH = 2.0


class Stretch(NamedTuple):
    """A smooth map of slope 1, whose slope falls by `flattening` past `edge`: above it if `side` is 1.

    The point that no flattening moves lies about `pivot` past the edge.
    """

    edge: Any
    flattening: Any
    side: int
    pivot: float = 0.0

    def __call__(self, free: Any) -> tuple[Any, Any]:
        """The value of the map, and its slope."""
        xp = namespace(free)
        odds = xp.exp(self.side * (free - self.edge))
        return free - self.side * self.flattening * (
            xp.log1p(odds) - self.pivot
        ), 1 - self.flattening * odds / (1 + odds)

    def inverse(self, target: float) -> float:
        """By Newton's method, which always converges on a curve that bends one way."""
        free = target
        for _ in range(8):
            reached, slope = self(free)
            free = np.clip(free - (reached - target) / slope, self.edge - 100, self.edge + 100)
        return free


LOG_PROCESS_SD = Stretch(edge=np.log(0.15), flattening=0.75, side=1)
NO_CLIFF = {"cliff_weights": np.ones(2), "has_cliff": 0.0}


def stretch_of_log_k(data: Mapping[str, Any], msy_over_k: MsyOverK, values: Values) -> Stretch:
    """The stretch at the cliff, given the other parameters."""
    weights, xp = data["cliff_weights"], namespace(values["process_sd"])
    least = -xp.log(weights[0] * values["initial_depletion"] + weights[1] * msy_over_k(values))
    flattening = data["has_cliff"] * _WIDE_SD / (_WIDE_SD + values["process_sd"])
    return Stretch(least + _DEPTH, flattening, side=-1, pivot=_DEPTH)


def find_cliff(
    growth: Growth, msy_over_k: MsyOverK, draws: Values, catch: np.ndarray, memory: int
) -> dict[str, Any]:
    """Fit ``1 / least K`` as a weighted sum of what the stock starts with and what it yields.

    The least K that gives the catches is found for each of the `draws`, without process error.
    """
    size, rng = len(draws["K"]), np.random.default_rng(0)
    low, high = np.full((2, size), np.log([[catch.max() / 10], [100 * catch.sum()]]))
    catches = np.repeat(catch[:, None], size, axis=1)
    for _ in range(12):
        middle = (low + high) / 2
        tried = {**draws, "K": np.exp(middle), "process_sd": 0.0}
        survives = np.isfinite(run_forward(growth, tried, catches, rng, memory=memory)[-1])
        low, high = np.where(survives, low, middle), np.where(survives, middle, high)
    terms = np.column_stack([draws["initial_depletion"], msy_over_k(draws)]) * np.exp(high)[:, None]
    return {"cliff_weights": scipy.optimize.nnls(terms, np.ones(size))[0], "has_cliff": 1.0}
