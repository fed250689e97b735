"""The Cholesky factor of a banded matrix and its solves, as PyTensor operations with gradients.

PyTensor has none. A lower band is held by columns: ``band[j, k]`` is the element in row ``j + k`` of column
``j``, and is ignored where that row does not exist. `compiler.native.bands` holds their machine code, which
is checked against the NumPy forms here.
"""

from typing import Any

import numpy as np
import pytensor.tensor as pt
import scipy
from pytensor.graph.op import Op


class BandedCholesky(Op):
    """The lower factor L of a symmetric matrix, from its lower band. NaN if it is not positive definite."""

    __props__ = ()
    itypes, otypes = (pt.dmatrix,), (pt.dmatrix,)

    def perform(self, node: Any, inputs: Any, output_storage: Any) -> None:
        factor, failed = scipy.linalg.lapack.dpbtrf(inputs[0].T, lower=True)
        output_storage[0][0] = np.full(inputs[0].shape, np.nan) if failed else factor.T * _exists(factor.T)

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> Any:
        return [BandedCholeskyGradient()(outputs[0], cotangents[0])]

    L_op = pullback  # its name before PyTensor 3


class BandedCholeskyGradient(Op):
    """The gradient by the matrix, from the factor and the gradient by the factor (Smith 1995†)."""

    __props__ = ()
    itypes, otypes = (pt.dmatrix, pt.dmatrix), (pt.dmatrix,)

    def perform(self, node: Any, inputs: Any, output_storage: Any) -> None:
        factor, by_factor = inputs[0], inputs[1] * _exists(inputs[0])
        result, width = np.zeros(factor.shape), factor.shape[1]
        # The gradient by the columns still in reach, as a symmetric matrix with its diagonal doubled.
        later = np.zeros((width, width))
        for j in reversed(range(len(factor))):
            below = (by_factor[j, 1:] - later[:-1, :-1] @ factor[j, 1:]) / factor[j, 0]
            result[j] = [(by_factor[j, 0] - below @ factor[j, 1:]) / (2 * factor[j, 0]), *below]
            later[1:, 1:] = later[:-1, :-1].copy()
            later[0] = later[:, 0] = [2 * result[j, 0], *below]
        output_storage[0][0] = result


class BandedSolve(Op):
    """Solve ``L x = b`` for x, or with `transposed`, ``L' x = b``."""

    __props__ = ("transposed",)
    itypes, otypes = (pt.dmatrix, pt.dvector), (pt.dvector,)

    def __init__(self, *, transposed: bool) -> None:
        self.transposed = transposed

    def perform(self, node: Any, inputs: Any, output_storage: Any) -> None:
        how = {"uplo": "L", "trans": "T" if self.transposed else "N"}
        output_storage[0][0] = scipy.linalg.lapack.dtbtrs(inputs[0].T, inputs[1], **how)[0]

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> Any:
        by_vector = BandedSolve(transposed=not self.transposed)(inputs[0], cotangents[0])
        pair = (outputs[0], -by_vector) if self.transposed else (-by_vector, outputs[0])
        return [BandedOuter()(inputs[0], *pair), by_vector]

    L_op = pullback


class BandedOuter(Op):
    """The outer product of two vectors, within the band of the first argument."""

    __props__ = ()
    itypes, otypes = (pt.dmatrix, pt.dvector, pt.dvector), (pt.dmatrix,)

    def perform(self, node: Any, inputs: Any, output_storage: Any) -> None:
        width, rows, columns = inputs[0].shape[1], inputs[1], inputs[2]
        windows = np.lib.stride_tricks.sliding_window_view(np.pad(rows, (0, width - 1)), width)
        output_storage[0][0] = windows * columns[:, None]


def _exists(band: np.ndarray) -> np.ndarray:
    return np.add.outer(np.arange(len(band)), np.arange(band.shape[1])) < len(band)
