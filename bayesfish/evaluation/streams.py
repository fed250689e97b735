"""Random numbers that belong to a replicate, whichever others it is run with and under any procedure."""

from collections.abc import Sequence
from enum import IntEnum
from typing import Any

import numpy as np


class Purpose(IntEnum):
    """Each has streams of its own, so that drawing more for one leaves the others as they are."""

    DRAWS, STOCK, CATCH, OBSERVATIONS, REPORTS, LENGTHS, ERROR, DOUBT, REFIT = range(301, 310)


class Streams:
    """Stands in for a NumPy generator, with a stream for each place along one `axis` of what is drawn.

    With a `noise` of zero, every number is its mean.
    """

    def __init__(self, seeds: Sequence[Sequence[int]], axis: int, noise: float) -> None:
        self._generators = [np.random.default_rng(seed) for seed in seeds]
        self._axis, self._noise = axis, noise

    def standard_normal(self, size: Any) -> np.ndarray:
        """As NumPy's."""
        return self._draw("standard_normal", size)

    def standard_t(self, df: Any, size: Any) -> np.ndarray:
        """As NumPy's."""
        return self._draw("standard_t", size, df)

    def normal(self, mean: Any, sd: Any) -> np.ndarray:
        """As NumPy's."""
        return mean + sd * self.standard_normal(np.broadcast_shapes(np.shape(mean), np.shape(sd)))

    def _draw(self, method: str, size: Any, *arguments: Any) -> np.ndarray:
        own = np.delete(size, self._axis).tolist()
        drawn = np.array([getattr(each, method)(*arguments, own or None) for each in self._generators])
        return self._noise * np.moveaxis(drawn, 0, self._axis)


def streams(seed: int, purpose: Purpose, replicates: np.ndarray, *, axis: int = 0, noise: float = 1.0) -> Any:
    """The streams of these replicates, from their beginning."""
    return Streams([[seed, purpose, each] for each in replicates.tolist()], axis, noise)
