"""The operations of `bayesfish.inference.banded`. Each costs in proportion to the length of the band."""

from collections.abc import Sequence
from typing import Any

from bayesfish.inference.compiler.native.emitter import REAL, Emitter, Scalar, Tensor
from bayesfish.inference.compiler.native.scalars import minimum


def cholesky(code: Emitter, node: Any, inputs: Sequence[Tensor]) -> Tensor:
    """Scale each column in turn, and take its outer product from the columns that it reaches."""
    band, zero = code.copy(inputs[0]), code.number(0)
    with code.loops(band.shape[:1]) as (j,):
        reach, root = _reach(band, j), code.call("llvm.sqrt.f64", band.at([j, zero]))
        inverse = 1.0 / root
        with code.loops(band.shape[1:], independent=True) as (k,):
            code.put(band, [j, k], (k < reach).choose(band.at([j, k]) * inverse, 0.0))
        with code.loops([reach - 1]) as (after,):
            k = after + 1
            factor = band.at([j, k])
            with code.loops([reach - k], independent=True) as (i,):
                code.put(band, [j + k, i], band.at([j + k, i]) - factor * band.at([j, k + i]))
    return band


def cholesky_gradient(code: Emitter, node: Any, inputs: Sequence[Tensor]) -> Tensor:
    """The same steps backwards."""
    factor, result, zero = code.stored(inputs[0]), code.copy(inputs[1]), code.number(0)
    length, width = code.common_shape([factor, result])
    # The result so far by whole rows, with its diagonal doubled, so that every inner loop runs along one.
    rows = code.allocate([length, 2 * width], REAL)
    with code.loops([length]) as (back,):
        j = length - 1 - back
        reach, inverse = _reach(factor, j), 1.0 / factor.at([j, zero])
        with code.loops([reach - 1]) as (k,):
            weight = factor.at([j, k + 1])
            with code.loops([reach - 1], independent=True) as (i,):
                later = rows.at([j + k + 1, width + i - k])
                code.put(result, [j, i + 1], result.at([j, i + 1]) - weight * later)
        total = _dot_below(code, factor, j, lambda k: result.at([j, k]))
        doubled = (result.at([j, zero]) - total * inverse) * inverse
        with code.loops([width], independent=True) as (k,):
            own = (k < reach).choose(result.at([j, k]) * inverse, 0.0)
            code.put(result, [j, k], own)
            code.put(rows, [j, width + k], own)
        with code.loops([reach - 1]) as (k,):
            code.put(rows, [j + k + 1, width - k - 1], result.at([j, k + 1]))
        code.put(rows, [j, width], doubled)
        code.put(result, [j, zero], doubled * 0.5)
    return result


def solve(code: Emitter, node: Any, inputs: Sequence[Tensor]) -> Tensor:
    """Substitute forwards, or backwards for the transpose."""
    factor, result, zero = code.stored(inputs[0]), code.copy(inputs[1]), code.number(0)
    length = factor.shape[0]
    code.require(length.compare("==", result.shape[0]))
    with code.loops([length]) as (step,):
        j = length - 1 - step if node.op.transposed else step
        inverse = 1.0 / factor.at([j, zero])
        if node.op.transposed:
            known = _dot_below(code, factor, j, lambda k: result.at([j + k]))
            code.put(result, [j], (result.at([j]) - known) * inverse)
        else:
            own = result.at([j]) * inverse
            code.put(result, [j], own)
            with code.loops([_reach(factor, j) - 1], independent=True) as (k,):
                code.put(result, [j + k + 1], result.at([j + k + 1]) - own * factor.at([j, k + 1]))
    return result


def outer(code: Emitter, node: Any, inputs: Sequence[Tensor]) -> Tensor:
    """A rule for the elements, so that several of these are summed in one pass."""
    (length, width), rows, columns = inputs[0].shape, inputs[1], code.stored(inputs[2])
    code.require(length.compare("==", code.common_shape([rows, columns])[0]))
    padded = code.copy(code.filled([length + width], code.number(0.0)))
    code.copy(rows, padded)
    return Tensor([length, width], REAL, lambda at: padded.at([at[0] + at[1]]) * columns.at(at[:1]), True)


def _reach(band: Tensor, column: Scalar) -> Scalar:
    """How many elements of a column exist."""
    return minimum(band.shape[1], band.shape[0] - column)


def _dot_below(code: Emitter, band: Tensor, column: Scalar, other: Any) -> Scalar:
    """The sum over k from 1 of ``band[column, k] * other(k)``."""

    def step(total: Scalar, index: Sequence[Scalar]) -> Scalar:
        return code.add_in_any_order(total, band.at([column, index[0] + 1]) * other(index[0] + 1))

    return code.fold([_reach(band, column) - 1], code.number(0.0), step)
