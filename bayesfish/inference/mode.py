"""The peak of a posterior, for models that shape their coordinates around it."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy

from bayesfish.inference.compiler.cache import density_of
from bayesfish.inference.graph import Graph


def climb(graph: Graph, start: Mapping[str, Any], steps: int = 60) -> dict[str, np.ndarray]:
    """Move uphill from a point, and return the free variables and deterministics at the best one met."""
    density = density_of(graph, start)
    best = density.flatten(start)
    first = highest = density(best)[0]

    def descent(vector: np.ndarray) -> tuple[float, np.ndarray]:
        nonlocal best, highest
        log_density, gradient = density(vector)
        if not np.isfinite(log_density + gradient.sum()):
            # The line search backs off from a poor value, but gives up at an infinite one.
            return 1000 - first, np.zeros_like(vector)
        if log_density > highest:
            best, highest = vector.copy(), log_density
        return -log_density, -gradient

    if density.is_finite(best):
        scipy.optimize.minimize(
            descent, best, jac=True, method="L-BFGS-B", options={"maxiter": steps, "ftol": 1e-6}
        )
    return {name: values[0] for name, values in density.expand(best[None]).items()}
