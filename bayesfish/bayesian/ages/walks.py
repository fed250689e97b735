"""Random walks over ages or years, as sums of independent shapes."""

import numpy as np


def walk_modes(step_sd: np.ndarray, centre: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split a random walk, less its mean under the weights `centre`, into independent orthonormal modes.

    Returns the modes as columns, smoothest first, and their sds.
    """
    walk = np.tri(len(step_sd) + 1, len(step_sd), -1) * step_sd
    modes, sds, _ = np.linalg.svd(walk - centre @ walk, full_matrices=False)
    kept = np.count_nonzero(step_sd)
    return (modes * np.where(modes[0] < 0, -1, 1))[:, :kept], sds[:kept]
