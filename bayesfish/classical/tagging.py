"""Number of fish in a closed stock, from the share of marked fish in later catches.

Marked fish are assumed to mix with the rest, to die and be caught alike, and to keep their marks, all of
which are reported. Each method returns ``n``.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayesfish.classical.arguments import non_negative, same_length
from bayesfish.classical.estimate import Estimate
from bayesfish.equations.tagging import marked_share
from bayesfish.errors import EstimationError, InputError

__all__ = ["chapman_petersen", "petersen", "schnabel"]

# Below this many recaptures the estimates are biased and their errors far from normal.
FEW_RECAPTURES = 7


def petersen(marked: int, caught: int, recaptured: int) -> Estimate:
    """One marking and one sample, in which `recaptured` of the `caught` fish bear a mark (Petersen 1896†)."""
    m, c, r = _one_sample(marked, caught, recaptured)
    return _result("Petersen", m * c / r, m * c * (m - r) * (c - r) / r**3, r)


def chapman_petersen(marked: int, caught: int, recaptured: int) -> Estimate:
    """Petersen's estimate with Chapman's (1951†) correction of its bias, and Seber's (1970†) variance."""
    m, c, r = _one_sample(marked, caught, recaptured)
    variance = (m + 1) * (c + 1) * (m - r) * (c - r) / ((r + 1) ** 2 * (r + 2))
    return _result("Petersen, with Chapman's correction", (m + 1) * (c + 1) / (r + 1) - 1, variance, r)


def schnabel(marked: ArrayLike, caught: ArrayLike, recaptured: ArrayLike) -> Estimate:
    """Repeated samples that are returned to the water, while marking goes on (Schnabel 1938†).

    `marked` is the number of marked fish at large just before each sample. The table has the estimate after
    each sample from the first recapture on: a trend in it means that the stock is not closed. The standard
    error takes the recaptures as Poisson, and so is too wide when much of the stock is marked.
    """
    m, c, r = _samples(marked, caught, recaptured)
    exposure, seen = np.cumsum(c * marked_share(m, 1)), np.cumsum(r)
    samples = pd.Index(np.flatnonzero(seen) + 1, name="sample")
    table = pd.DataFrame({"n": exposure[seen > 0] / seen[seen > 0]}, index=samples)
    n, known = exposure[-1] / seen[-1], (m + c - r).max()
    if n < known:
        raise EstimationError(
            f"the estimate is below the {known:g} fish that were seen: the stock is not closed"
        )
    return _result("Schnabel", n, n**2 / seen[-1], seen[-1], table)


def _samples(marked: ArrayLike, caught: ArrayLike, recaptured: ArrayLike) -> tuple[np.ndarray, ...]:
    given = {"marked": marked, "caught": caught, "recaptured": recaptured}
    counts = {name: np.atleast_1d(non_negative(name, values)) for name, values in given.items()}
    same_length(**counts)
    for name, values in counts.items():
        if (values % 1).any():
            raise InputError(f"`{name}` must count whole fish, but holds {values[values % 1 > 0][0]:g}.")
        if (excess := counts["recaptured"] > values).any():
            raise InputError(
                f"`recaptured` exceeds `{name}` in sample {excess.argmax() + 1}. Check the counts."
            )
    if not counts["recaptured"].any():
        raise EstimationError("no marked fish was recaptured, which gives only a lower bound on the stock")
    return tuple(counts.values())


def _one_sample(marked: int, caught: int, recaptured: int) -> list[float]:
    counts = _samples(marked, caught, recaptured)
    if len(counts[0]) > 1:
        raise InputError("Petersen's method takes one sample. For several, use `schnabel`.")
    return [values.item() for values in counts]


def _result(
    method: str, n: float, variance: float, seen: float, table: pd.DataFrame | None = None
) -> Estimate:
    few = f"With fewer than {FEW_RECAPTURES} recaptures the estimate and its standard error are unreliable."
    notes = (few,) if seen < FEW_RECAPTURES else ()
    return Estimate(method, {"n": float(n)}, {"n": float(np.sqrt(variance))}, table, notes)
