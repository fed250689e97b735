"""PyTensor's array operations, by the name of their class or of a class they derive from."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from bayesfish.inference.compiler.native import bands
from bayesfish.inference.compiler.native.emitter import (
    REAL,
    WHOLE,
    Emitter,
    Index,
    Scalar,
    Tensor,
    UnsupportedError,
)
from bayesfish.inference.compiler.native.indexing import read_part, write_part
from bayesfish.inference.compiler.native.products import matrix_product
from bayesfish.inference.compiler.native.scalars import apply_scalar, kind_of, maximum

Inputs = Sequence[Any]


def _elementwise(code: Emitter, node: Any, inputs: Inputs) -> Tensor:
    op, dtype, shape = (
        getattr(node.op, "scalar_op", node.op),
        node.outputs[0].dtype,
        code.common_shape(inputs),
    )
    if type(op).__name__ == "Second":
        return _broadcast(code, inputs[1], shape)
    arguments = [_broadcast(code, each, shape) for each in inputs]
    return Tensor(
        shape,
        kind_of(dtype),
        lambda index: apply_scalar(op, [each.at(index) for each in arguments], dtype),
        costly=True,
    )


def _broadcast(code: Emitter, tensor: Tensor, shape: Index) -> Tensor:
    if sum(size.constant != 1 for size in tensor.shape) < sum(size.constant != 1 for size in shape):
        tensor = code.stored(tensor)
    return Tensor(shape, tensor.kind, tensor.broadcast_at, tensor.costly)


def _alloc(code: Emitter, node: Any, inputs: Inputs) -> Tensor:
    value, *sizes = inputs
    shape = [maximum(size, 0) if size.constant is None else size for size in map(Tensor.as_size, sizes)]
    code.common_shape([replace(value, shape=shape), value])
    return _broadcast(code, value, shape)


def _shuffle(code: Emitter, node: Any, inputs: Inputs) -> Tensor:
    (source,), order = inputs, list(node.op.new_order)
    for axis, size in enumerate(source.shape):
        if axis not in order:
            code.require(size.compare("==", 1))

    def at(index: Index) -> Scalar:
        return source.at(
            [index[order.index(a)] if a in order else code.number(0) for a in range(len(source.shape))]
        )

    shape = [code.number(1) if axis == "x" else source.shape[axis] for axis in order]
    adjacent = order.index(source.adjacent_axis) if source.adjacent_axis in order else None
    return Tensor(shape, source.kind, at, source.costly, adjacent)


def _reduce(code: Emitter, node: Any, inputs: Inputs) -> Tensor:
    (source,), op, dtype = inputs, node.op.scalar_op, node.outputs[0].dtype
    name, kind, axes = type(op).__name__.removeprefix("Scalar"), kind_of(dtype), range(len(inputs[0].shape))
    reduced = list(axes) if node.op.axis is None else [axis % len(axes) for axis in node.op.axis]
    kept, most = [axis for axis in axes if axis not in reduced], 2**63 - 1 if kind == WHOLE else math.inf
    neutral = {"Add": 0, "OR": 0, "Mul": 1, "AND": 1, "Maximum": -most, "Minimum": most}
    if name not in neutral:
        raise UnsupportedError(f"a reduction by {name}")
    if name in ("Maximum", "Minimum"):
        code.require(code.size([source.shape[axis] for axis in reduced]) > 0)

    def at(outer: Index) -> Scalar:
        def step(total: Scalar, inner: Index) -> Scalar:
            place = dict(zip(kept + reduced, [*outer, *inner], strict=True))
            term = source.at([place[axis] for axis in axes])
            return (
                code.add_in_any_order(total, term)
                if name == "Add"
                else apply_scalar(op, [total, term], dtype)
            )

        return code.fold([source.shape[axis] for axis in reduced], code.number(neutral[name]).to(kind), step)

    return code.stored(Tensor([source.shape[axis] for axis in kept], kind, at, costly=True))


def _cumulate(code: Emitter, node: Any, inputs: Inputs) -> Tensor:
    result, axis = code.copy(inputs[0]), node.op.axis or 0
    if node.op.axis is None and len(result.shape) != 1:
        raise UnsupportedError("a cumulative sum over all axes")
    with code.loops(_with(result.shape, axis, result.shape[axis] - 1)) as index:
        following = _with(index, axis, index[axis] + 1)
        before, own = result.at(index), result.at(following)
        code.put(result, following, before + own if node.op.mode == "add" else before * own)
    return result


def _join(code: Emitter, node: Any, inputs: Inputs) -> Tensor:
    axis, parts = (node.op.axis, inputs) if hasattr(node.op, "axis") else (_axis(inputs[0]), inputs[1:])
    across = code.common_shape(
        [replace(part, shape=_with(part.shape, axis, code.number(1))) for part in parts]
    )
    result = code.allocate(
        _with(across, axis, sum(part.shape[axis] for part in parts)), kind_of(node.outputs[0].dtype)
    )
    start = code.number(0)
    for part in parts:
        with code.loops(part.shape, independent=True) as index:
            code.put(result, _with(index, axis, start + index[axis]), part.at(index))
        start += part.shape[axis]
    return result


def _split(code: Emitter, node: Any, inputs: Inputs) -> list[Tensor]:
    source, axis = code.stored(inputs[0]), node.op.axis if hasattr(node.op, "axis") else _axis(inputs[1])

    def part(start: Scalar, size: Scalar) -> Tensor:
        shape = _with(source.shape, axis, size)
        return Tensor(shape, source.kind, lambda index: source.at(_with(index, axis, start + index[axis])))

    sizes = [maximum(size, 0) for size in _entries(code, inputs[-1], len(node.outputs))]
    code.require(source.shape[axis].compare("==", sum(sizes)))
    return [part(code.number(sum(sizes[:number])), size) for number, size in enumerate(sizes)]


def _reshape(code: Emitter, node: Any, inputs: Inputs) -> Tensor:
    source = inputs[0] if inputs[0].address else code.copy(inputs[0])
    given, total = _entries(code, inputs[1], node.op.ndim), code.size(source.shape)
    rest = total / maximum(code.size([(size < 0).choose(1, size) for size in given]), 1)
    shape = [(size < 0).choose(rest, size) for size in given]
    code.require(total.compare("==", code.size(shape)))
    return code.view(source.address, shape, source.kind)


def _arange(code: Emitter, node: Any, inputs: Inputs) -> Tensor:
    start, stop, step = map(Tensor.as_size, inputs)
    if step.constant != 1:
        raise UnsupportedError("a range with a step other than 1")
    length, kind = (
        -code.call("llvm.floor.f64", (start - stop).to(REAL)).to(WHOLE),
        kind_of(node.outputs[0].dtype),
    )
    return Tensor([maximum(length, 0)], kind, lambda index: (start + index[0]).to(kind))


def _assert(code: Emitter, node: Any, inputs: Inputs) -> Tensor:
    for condition in inputs[1:]:
        code.require(condition.at([]))
    return inputs[0]


def vector_of(code: Emitter, values: Sequence[Scalar], kind: Any) -> Tensor:
    """A short vector of given numbers."""

    def at(index: Index) -> Scalar:
        chosen = code.number(0).to(kind)
        for position, value in enumerate(values):
            chosen = index[0].compare("==", position).choose(value.to(kind), chosen)
        return chosen

    return Tensor([code.number(len(values))], kind, at)


def _entries(code: Emitter, vector: Tensor, count: int) -> list[Scalar]:
    return [vector.as_size([code.number(position)]) for position in range(count)]


def _axis(given: Tensor) -> int:
    if given.at([]).constant is None:
        raise UnsupportedError("a variable axis")
    return given.at([]).constant


def _with(values: Index, axis: int, value: Any) -> list[Scalar]:
    changed = list(values)
    changed[axis] = value
    return changed


OPERATIONS: dict[str, Callable[[Emitter, Any, Inputs], Any]] = {
    **dict.fromkeys(["Elemwise", "ScalarOp"], _elementwise),
    **dict.fromkeys(["Subtensor", "AdvancedSubtensor", "AdvancedSubtensor1"], read_part),
    **dict.fromkeys(["IncSubtensor", "AdvancedIncSubtensor", "AdvancedIncSubtensor1"], write_part),
    **dict.fromkeys(
        ["ScalarFromTensor", "TensorFromScalar", "SpecifyShape", "ViewOp", "TypeCastingOp", "DeepCopyOp"],
        lambda code, node, inputs: inputs[0],
    ),
    "Alloc": _alloc,
    "ARange": _arange,
    "BandedCholesky": bands.cholesky,
    "BandedCholeskyGradient": bands.cholesky_gradient,
    "BandedOuter": bands.outer,
    "BandedSolve": bands.solve,
    "CAReduce": _reduce,
    "CheckAndRaise": _assert,
    "CumOp": _cumulate,
    "DimShuffle": _shuffle,
    "Dot": matrix_product,
    "Join": _join,
    "MakeSlice": lambda code, node, inputs: slice(*inputs),
    "MakeVector": lambda code, node, inputs: vector_of(
        code, [each.at([]) for each in inputs], kind_of(node.op.dtype)
    ),
    "Reshape": _reshape,
    "Shape": lambda code, node, inputs: vector_of(code, inputs[0].shape, WHOLE),
    "Shape_i": lambda code, node, inputs: code.filled([], inputs[0].shape[node.op.i]),
    "Split": _split,
}
