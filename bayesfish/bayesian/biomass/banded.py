"""Banded matrices as stacks of dense blocks, so that a product costs in proportion to their length."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bayesfish.equations.backend import Numeric

_NEGLIGIBLE = 1e-7


def banded(name: str, matrix: np.ndarray, rows: int) -> dict[str, np.ndarray]:
    """Cut a square matrix into blocks of so many rows, each with the span of columns that it needs."""
    size = len(matrix)
    strips = np.pad(matrix, ((0, -size % rows), (0, 0))).reshape(-1, rows, size)
    used = np.abs(strips).max(axis=1) > _NEGLIGIBLE * np.abs(matrix).max()
    first, end = used.argmax(axis=1), size - used[:, ::-1].argmax(axis=1)
    width = (end - first).max()
    columns = np.minimum(first, size - width)[:, None] + np.arange(width)
    return {name: np.take_along_axis(strips, columns[:, None], axis=2), f"{name}_columns": columns}


def times(data: Mapping[str, Any], name: str, vector: Numeric) -> Numeric:
    """The product of a `banded` matrix and a vector, for arrays and tensors alike."""
    return (data[name] @ vector[data[f"{name}_columns"]][:, :, None]).ravel()[: vector.shape[0]]
