"""Partial pooling of groups, on axes that suit both rich and poor data."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayesfish.inference.graph import Builder


def pooled(g: Builder, means: Sequence[Any], sds: Sequence[Any]) -> list[Any]:
    """Place effects that are normal around `means`, and return a vector over the groups for each.

    The free variable ``groups_free`` holds each group's distance from its conditional mean, in conditional
    standard deviations. These come from a quadratic stand-in for the group's log likelihood: the data
    ``information`` (group, effect, effect) and ``score`` (group, effect), which is the information times the
    peak. The stand-in only shapes the axes. With no information they are non-centred, with much, centred.
    """
    import pymc as pm

    information, score, count = g.data["information"], g.data["score"], len(means)
    free = pm.Flat("groups_free", shape=tuple(score.shape))
    # Cholesky's factor and both triangular solves, written out so that they run over all groups at once.
    root: dict[tuple[int, int], Any] = {}
    halfway: list[Any] = []
    for i in range(count):
        for j in range(i + 1):
            rest = information[:, i, j] - sum(root[i, n] * root[j, n] for n in range(j))
            root[i, j] = (rest + sds[i] ** -2) ** 0.5 if i == j else rest / root[j, j]
        weighted = score[:, i] + means[i] / sds[i] ** 2
        halfway.append((weighted - sum(root[i, n] * halfway[n] for n in range(i))) / root[i, i])
    effects: list[Any] = [None] * count
    for i in reversed(range(count)):
        later = sum(root[n, i] * effects[n] for n in range(i + 1, count))
        effects[i] = (halfway[i] + free[:, i] - later) / root[i, i]
    pm.Potential("groups_jacobian", -sum(root[i, i].log() for i in range(count)))
    return effects


def quadratic_stand_in(
    groups: np.ndarray, slopes: np.ndarray, residuals: np.ndarray, precision: np.ndarray, at: np.ndarray
) -> dict[str, np.ndarray]:
    """The data of `pooled`, from observations linearised at the effects `at`, with a row of `slopes` each."""
    weighted, count = slopes * precision[:, None], groups.max() + 1
    information, score = np.zeros((count, len(at), len(at))), np.zeros((count, len(at)))
    np.add.at(information, groups, weighted[:, :, None] * slopes[:, None, :])
    np.add.at(score, groups, weighted * (residuals + slopes @ at)[:, None])
    return {"information": information, "score": score}
