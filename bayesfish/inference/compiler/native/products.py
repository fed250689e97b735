"""Products of matrices, and of stacks of them. The innermost loop always runs along adjacent elements."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from bayesfish.inference.compiler.native.emitter import Emitter, Index, Scalar, Tensor
from bayesfish.inference.compiler.native.scalars import kind_of, minimum

Element = Callable[[Scalar], Scalar]
Place = Callable[[Scalar], Index]

# Rows or columns that share one pass, and with it the reading and writing of the vector.
_ABREAST = 4


def matrix_product(code: Emitter, node: Any, inputs: Sequence[Tensor]) -> Tensor:
    """``left @ right``, over the last two axes."""
    left, right = (code.stored(each) for each in inputs)
    (rows, inner), columns, last = left.shape[-2:], right.shape[-1], len(left.shape) - 1
    code.require(inner.compare("==", right.shape[-2]))
    stack = code.common_shape([replace(each, shape=each.shape[:-2]) for each in (left, right)])
    zero = code.number(0).to(kind_of(node.outputs[0].dtype))
    result = code.copy(code.filled([*stack, rows, columns], zero))
    # A matrix times one vector after another. The transposed product serves where it suits the memory.
    flip = rows.constant == 1 or (columns.constant != 1 and right.adjacent_axis == last)
    matrix, vectors, length, count = (right, left, columns, rows) if flip else (left, right, rows, columns)
    product = _by_columns if matrix.adjacent_axis == (last if flip else last - 1) else _by_rows
    with code.loops([*stack, count]) as (*place, j):

        def at(row: Scalar, column: Scalar) -> Index:
            return [*place, column, row] if flip else [*place, row, column]

        product(
            code,
            Tensor([length, inner], result.kind, lambda index: matrix.broadcast_at(at(*index))),
            lambda k: vectors.broadcast_at(at(k, j)),
            result,
            lambda i: at(i, j),
        )
    return result


def _by_columns(code: Emitter, matrix: Tensor, vector: Element, result: Tensor, place: Place) -> None:
    """Add multiples of the columns to the result, for a matrix whose columns lie together."""
    length, inner = matrix.shape
    with _abreast(code, inner) as group:
        factors = [(k, vector(k), is_own) for k, is_own in group]
        with code.loops([length], independent=True) as (i,):
            terms = (is_own.choose(matrix.at([i, k]) * x, 0) for k, x, is_own in factors)
            code.put(result, place(i), sum(terms, result.at(place(i))))


def _by_rows(code: Emitter, matrix: Tensor, vector: Element, result: Tensor, place: Place) -> None:
    """Sum along each row, for a matrix whose rows lie together."""
    length, inner = matrix.shape
    with _abreast(code, length) as group:

        def step(totals: Sequence[Scalar], k: Index) -> list[Scalar]:
            factor = vector(k[0])
            return list(map(code.add_in_any_order, totals, (matrix.at([i, k[0]]) * factor for i, _ in group)))

        totals = code.fold_many([inner], [code.number(0).to(result.kind)] * len(group), step)
        for (i, _), total in zip(group, totals, strict=True):
            code.put(result, place(i), total)


@contextlib.contextmanager
def _abreast(code: Emitter, size: Scalar) -> Iterator[list[tuple[Scalar, Scalar]]]:
    """Loop over groups of positions. The last group is filled up with repeats, which come with a 0."""
    with code.loops([(size + _ABREAST - 1) / _ABREAST]) as (group,):
        positions = [group * _ABREAST + offset for offset in range(_ABREAST)]
        yield [(minimum(position, size - 1), position < size) for position in positions]
