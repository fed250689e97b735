"""A compiled model, bound to its data and ready to call.

The function has the signature that nutpie asks for, and its last argument is a table of integers. After the
header come, for each free variable, its offset in bytes and its shape; for each data array, its address and
shape; and room for the shapes of the deterministics. No size is compiled in, so one function serves any data.
"""

import ctypes
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

SYMBOL = "log_density"
SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)
# The header: whether deterministics are wanted, where their values go (or zero), and the bytes to work in.
WANTS_SHAPES, VALUES, WORKSPACE, HEADER = range(4)
# What the function returns. nutpie takes any positive status as a point without probability.
DONE, BAD_SHAPE, NEEDS_ROOM, NOT_FINITE = range(4)


@dataclass(frozen=True)
class Layout:
    """The names of what a function takes and gives: with their ranks, or for data their types."""

    free: dict[str, int]
    data: dict[str, str]
    deterministics: dict[str, int]


@dataclass(frozen=True, eq=False)
class Function:
    """A function in memory. `owner` keeps it there."""

    layout: Layout
    address: int
    owner: Any = field(repr=False)


class Density:
    """Compiled code bound to data, and to the shapes of the free variables in an example point."""

    def __init__(
        self, function: Function, data: Mapping[str, np.ndarray], example: Mapping[str, Any]
    ) -> None:
        self._owner, layout = function, function.layout
        self._shapes = {name: np.shape(example[name]) for name in layout.free}
        # The table holds bare addresses, so the arrays must live as long as it does.
        self._arrays = [np.array(data[name], dtype=dtype, order="C") for name, dtype in layout.data.items()]
        slots, self.size = [0] * HEADER, 0
        for name, shape in self._shapes.items():
            if len(shape) != layout.free[name]:
                raise ValueError(
                    f"The start for {name} has shape {shape}, not {layout.free[name]} dimensions."
                )
            slots += [8 * self.size, *shape]
            self.size += math.prod(shape)
        for array in self._arrays:
            slots += [array.ctypes.data, *array.shape]
        self._first_shape_slot = len(slots)
        self.table = np.array(slots + [0] * sum(layout.deterministics.values()), dtype=np.int64)
        self.address = function.address
        self._function = SIGNATURE(self.address)
        self.table[WORKSPACE] = 2**16
        self(self.flatten(example))  # finds the workspace that these data need

    def flatten(self, point: Mapping[str, Any]) -> np.ndarray:
        """Join the free variables of a point into one vector."""
        return np.concatenate([np.ravel(point[name]) for name in self._shapes], dtype=float)

    def __call__(self, vector: np.ndarray) -> tuple[float, np.ndarray]:
        """Log density and its gradient."""
        return self._evaluate(vector, self.table)

    def is_finite(self, vector: np.ndarray) -> bool:
        """Whether a chain can start here."""
        log_density, gradient = self(vector)
        return bool(np.isfinite(log_density + gradient.sum()))

    def expand(self, vectors: np.ndarray) -> dict[str, np.ndarray]:
        """The free variables and deterministics at each row of `vectors`."""
        table = self.table.copy()
        table[WANTS_SHAPES] = 1
        self._evaluate(vectors[0], table)
        sizes = iter(table[self._first_shape_slot :].tolist())
        shapes = {
            name: tuple(next(sizes) for _ in range(rank))
            for name, rank in self._owner.layout.deterministics.items()
        }
        values = np.empty((len(vectors), sum(map(math.prod, shapes.values()))))
        rows, result = np.ascontiguousarray(vectors, dtype=float), np.empty(self.size + 1)
        # Addresses are worked out once, since asking an array for its own takes longer than the model does.
        point, target, address, slots = (each.ctypes.data for each in (rows, values, result, table))
        for row in range(len(rows)):
            table[VALUES] = target + row * values.strides[0]
            status = self._function(self.size, point + row * rows.strides[0], address + 8, address, slots)
            if status in (NEEDS_ROOM, BAD_SHAPE):
                self._evaluate(rows[row], table)
        return _split(vectors, self._shapes) | _split(values, shapes)

    def _evaluate(self, vector: np.ndarray, table: np.ndarray) -> tuple[float, np.ndarray]:
        vector, result = np.ascontiguousarray(vector, dtype=float).reshape(self.size), np.empty(self.size + 1)
        address = result.ctypes.data
        arguments = self.size, vector.ctypes.data, address + 8, address, table.ctypes.data
        while (status := self._function(*arguments)) == NEEDS_ROOM:
            table[WORKSPACE] *= 2
        if status == BAD_SHAPE:
            raise ValueError(
                "The model could not be evaluated: shapes disagree or change between draws, an index is out "
                "of range, or a maximum is taken of nothing."
            )
        return float(result[0]), result[1:]


def _split(rows: np.ndarray, shapes: Mapping[str, tuple[int, ...]]) -> dict[str, np.ndarray]:
    ends = np.cumsum([math.prod(shape) for shape in shapes.values()], dtype=int)
    pieces = np.split(rows, ends, axis=1)
    return {
        name: piece.reshape(len(rows), *shapes[name]) for name, piece in zip(shapes, pieces, strict=False)
    }
