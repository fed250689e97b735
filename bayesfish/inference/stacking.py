"""Stacking of predictive distributions (Yao, Vehtari, Simpson and Gelman 2018†)."""

import numpy as np
import scipy


def stacking_weights(scores: np.ndarray) -> np.ndarray:
    """Weights of the mixture that predicts best, from held-out log densities of shape (points, models)."""
    densities = np.exp(scores - scores.max(axis=1, keepdims=True)) + 1e-12
    count = scores.shape[1]
    best = scipy.optimize.minimize(
        lambda w: -np.log(densities @ w).mean(),
        np.full(count, 1 / count),
        jac=lambda w: -(densities / (densities @ w)[:, None]).mean(axis=0),
        method="SLSQP",
        bounds=[(0, 1)] * count,
        constraints={"type": "eq", "fun": lambda w: w.sum() - 1},
        options={"ftol": 1e-12},
    )
    weights = best.x.round(6)
    return weights / weights.sum()


def share_out(weights: np.ndarray, draws: int, rng: np.random.Generator) -> np.ndarray:
    """Give each draw a model, in random order and as nearly in proportion to the weights as can be."""
    return rng.permutation(np.searchsorted(np.cumsum(weights)[:-1], (np.arange(draws) + 0.5) / draws))
