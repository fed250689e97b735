"""What the mark-recapture model warns of."""

import numpy as np
import scipy

from bayesfish.classical import tagging


def recapture_warnings(marked: np.ndarray, caught: np.ndarray, recaptured: np.ndarray) -> list[str]:
    """What may make the estimate misleading, the gravest first."""
    total, exposure = recaptured.sum(), marked * caught
    if not total:
        return ["Nothing was recaptured, so only a lower bound on the stock is known. The rest is the prior."]
    found = []
    if total < tagging.FEW_RECAPTURES:
        found.append(f"With {total:g} recaptured, the prior on n shapes the upper end of the interval.")
    used = exposure > 0
    expected = total * exposure[used] / exposure.sum()
    if scipy.special.chdtrc(used.sum() - 1, np.sum((recaptured[used] - expected) ** 2 / expected)) < 0.01:
        found.append(
            "The samples disagree beyond chance on the share of marked fish, so the stock is not closed "
            "or not well mixed. The estimate may be biased and the interval is too narrow."
        )
    return found
