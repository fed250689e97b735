"""NumPy's indexing, for reading and for writing. Every position is checked against its bounds."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from bayesfish.inference.compiler.native.emitter import Emitter, Index, Scalar, Tensor, UnsupportedError
from bayesfish.inference.compiler.native.scalars import maximum, minimum


def read_part(code: Emitter, node: Any, inputs: Sequence[Any]) -> Tensor:
    """``x[indices]``."""
    indices = _indices(node, inputs, first=1)
    # A gather may read an element many times.
    source = code.stored(inputs[0]) if _has_arrays(indices) else inputs[0]
    shape, locate = _select(code, source.shape, indices)
    return Tensor(shape, source.kind, lambda index: source.at(locate(index)), costly=source.costly)


def write_part(code: Emitter, node: Any, inputs: Sequence[Any]) -> Tensor:
    """A copy of ``x``, with ``x[indices]`` set to ``y`` or increased by it."""
    if getattr(node.op, "ignore_duplicates", False):
        raise UnsupportedError("ignore_duplicates")
    indices = _indices(node, inputs, first=2)
    # An index array may name a place twice, so its loop is not vectorised. Arithmetic is kept out of it.
    scatters = _has_arrays(indices)
    result, change = code.copy(inputs[0]), code.stored(inputs[1]) if scatters else inputs[1]
    shape, locate = _select(code, result.shape, indices)
    code.common_shape([replace(change, shape=shape), change])
    with code.loops(shape, independent=not scatters) as index:
        place, value = locate(index), change.broadcast_at(index)
        code.put(result, place, value if node.op.set_instead_of_inc else result.at(place) + value)
    return result


def _has_arrays(indices: Sequence[Any]) -> bool:
    return any(isinstance(each, Tensor) and each.shape for each in indices)


def _indices(node: Any, inputs: Sequence[Any], first: int) -> list[Any]:
    """The indices as slices, arrays and None."""
    from pytensor.tensor.subtensor import indices_from_subtensor

    if any(getattr(variable, "dtype", "") == "bool" for variable in node.inputs[first:]):
        raise UnsupportedError("a mask as an index")
    if not hasattr(node.op, "idx_list"):
        return list(inputs[first:])
    translated = dict(zip(node.inputs, inputs, strict=True))
    return [
        slice(*map(translated.get, (each.start, each.stop, each.step)))
        if isinstance(each, slice)
        else translated[each]
        for each in indices_from_subtensor(node.inputs[first:], node.op.idx_list)
    ]


def _select(code: Emitter, source: Index, indices: Sequence[Any]) -> tuple[Index, Callable[[Index], Index]]:
    """The shape of a selection, and the map from an index of it to an index of its source."""
    indices = [*indices, *[slice(None)] * (len(source) - sum(each is not None for each in indices))]
    places = [place for place, each in enumerate(indices) if isinstance(each, Tensor)]
    block = code.common_shape([indices[place] for place in places]) if places else []
    if block and places[-1] - places[0] >= len(places):
        raise UnsupportedError("index arrays with a slice between them")
    shape: list[Scalar] = []
    finders: list[Callable[[Index], Scalar]] = []
    sizes, block_end = iter(source), 0
    for place, each in enumerate(indices):
        if each is None:
            shape.append(code.number(1))
        elif isinstance(each, slice):
            length, finder = _slice(code, each, next(sizes), axis=len(shape))
            shape.append(length)
            finders.append(finder)
        else:
            if place == places[0]:
                shape += block
                block_end = len(shape)
            finders.append(_lookup(code, each, next(sizes), block_end))
    return shape, lambda index: [find(index) for find in finders]


def _slice(code: Emitter, part: slice, size: Scalar, axis: int) -> tuple[Scalar, Callable[[Index], Scalar]]:
    start, stop, given_step = (
        each.as_size() if isinstance(each, Tensor) else None if each is None else code.number(each)
        for each in (part.start, part.stop, part.step)
    )
    step = 1 if given_step is None else given_step.constant
    if not step:
        raise UnsupportedError("a slice with a variable step")
    if start is None and stop is None and abs(step) == 1:
        return size, lambda index: index[axis] if step == 1 else size - 1 - index[axis]
    low, high = (code.number(0), size) if step > 0 else (code.number(-1), size - 1)

    def bound(given: Scalar | None, default: Scalar) -> Scalar:
        return (
            default if given is None else minimum(maximum((given < 0).choose(given + size, given), low), high)
        )

    first, end = bound(start, low if step > 0 else high), bound(stop, high if step > 0 else low)
    length = maximum((end - first + step - (1 if step > 0 else -1)) / step, 0)
    return length, lambda index: first + step * index[axis]


def _lookup(code: Emitter, positions: Tensor, size: Scalar, block_end: int) -> Callable[[Index], Scalar]:
    positions = code.stored(positions)

    def count_outside(so_far: Scalar, index: Index) -> Scalar:
        return so_far + ((positions.at(index) > size - 1) | (positions.at(index) < -size))

    def find(index: Index) -> Scalar:
        position = positions.broadcast_at(index[:block_end])
        return (position < 0).choose(position + size, position)

    code.require(code.fold(positions.shape, code.number(0), count_outside).compare("==", 0))
    return find
