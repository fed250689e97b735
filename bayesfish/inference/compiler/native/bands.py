"""The operations of `bayesfish.inference.banded`. Each costs in proportion to the length of the band."""

from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir

from bayesfish.inference.compiler.native.emitter import REAL, Emitter, Index, Scalar, Tensor
from bayesfish.inference.compiler.native.scalars import minimum

# A band is too narrow for LLVM's own vectorised loops to pay, so the two costly sums run in explicit vectors.
_LANES = 8
_VECTOR = ir.VectorType(REAL, _LANES)


def cholesky(code: Emitter, node: Any, inputs: Sequence[Tensor]) -> Tensor:
    """Take from each column the multiples of the columns before it, and scale it."""
    (length, width), zero = inputs[0].shape, code.number(0)
    # Zeros after each column let a vector run over its end.
    band = code.copy(code.filled([length, _rounded_up(width) + _LANES], code.number(0.0)))
    code.copy(inputs[0], band)
    with code.loops([length]) as (j,):
        with code.loops([_rounded_up(width) / _LANES]) as (chunk,):
            first = chunk * _LANES
            count = minimum(width - 1 - first, j)

            def term(step: Scalar) -> tuple[Scalar, Index]:
                back = count - step
                return band.at([j - back, back]), [j - back, back + first]

            _subtract_multiples(code, band, [j, first], count, band, term)
        _scale(
            code, band, j, minimum(width, length - j), 1.0 / code.call("llvm.sqrt.f64", band.at([j, zero]))
        )
    return Tensor([length, width], REAL, band.at, adjacent_axis=1)


def cholesky_gradient(code: Emitter, node: Any, inputs: Sequence[Tensor]) -> Tensor:
    """The same steps backwards."""
    factor, zero = code.stored(inputs[0]), code.number(0)
    length, width = code.common_shape([factor, inputs[1]])
    # The result by whole rows, with its diagonal doubled, so that every sum runs along one.
    rows = code.copy(code.filled([length, width + _rounded_up(width) + _LANES], code.number(0.0)))
    result = code.view(code.after(rows.address, width), rows.shape, REAL)
    code.copy(inputs[1], result)
    with code.loops([length]) as (back,):
        j = length - 1 - back
        reach, inverse = _reach(factor, j), 1.0 / factor.at([j, zero])
        with code.loops([_rounded_up(width - 1) / _LANES]) as (chunk,):
            first = chunk * _LANES + 1

            def term(step: Scalar) -> tuple[Scalar, Index]:
                ahead = reach - 1 - step
                return factor.at([j, ahead]), [j + ahead, width + first - ahead]

            _subtract_multiples(code, result, [j, first], reach - 1, rows, term)
        diagonal = result.at([j, zero]) - inverse * _dot_below(code, factor, j, lambda k: result.at([j, k]))
        _scale(code, result, j, reach, inverse, _rounded_up(width) + _LANES)
        code.put(result, [j, zero], diagonal * inverse)
        with code.loops([reach - 1]) as (k,):
            code.put(rows, [j + k + 1, width - k - 1], result.at([j, k + 1]))
    return Tensor([length, width], REAL, lambda at: result.at(at) * (at[1] > 0).choose(1.0, 0.5))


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


def _rounded_up(size: Scalar) -> Scalar:
    return (size + _LANES - 1) / _LANES * _LANES


def _scale(code: Emitter, band: Tensor, j: Scalar, reach: Scalar, by: Scalar, upto: Any = None) -> None:
    """Multiply a column, and zero it beyond its reach."""
    with code.loops([band.shape[1] if upto is None else upto], independent=True) as (k,):
        code.put(band, [j, k], (k < reach).choose(band.at([j, k]) * by, 0.0))


def _subtract_multiples(
    code: Emitter,
    target: Tensor,
    at: Index,
    count: Scalar,
    source: Tensor,
    term: Callable[[Scalar], tuple[Scalar, Index]],
) -> None:
    """Take from the vector at a place, for each `term`, a multiple of the vector at a place in `source`."""
    builder = code.builder

    def address(array: Tensor, index: Index) -> Any:
        return code.after(array.address, index[0] * array.shape[1] + index[1])

    def step(total: Scalar, index: Index) -> Scalar:
        multiple, place = term(index[0])
        one = builder.insert_element(_VECTOR(None), multiple.value, ir.IntType(32)(0))
        spread = builder.shuffle_vector(one, one, ir.VectorType(ir.IntType(32), _LANES)(None))
        product = builder.fmul(spread, builder.load(address(source, place), typ=_VECTOR, align=8))
        return Scalar(code, builder.fsub(total.value, product))

    start = Scalar(code, builder.load(address(target, at), typ=_VECTOR, align=8))
    builder.store(code.fold([count], start, step).value, address(target, at), align=8)
