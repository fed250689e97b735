"""Compiled models: as bytes to keep, and as a density to call.

The compiled function reads its arguments from a table of integers. Slot 0 asks for the shapes of the
deterministics, and slot 1 holds the address to copy their values to, or zero. Then come, for each free
variable, its offset in bytes and its shape; for each data array, its address and shape; and room for the
shapes of the deterministics.
"""

import ctypes
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

HEADER = 2
_SIGNATURE = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)


@dataclass(frozen=True, eq=False)
class MachineCode:
    """A loaded function, and the names of what it takes and gives, with their ranks or types."""

    library: Any = field(repr=False)
    symbol: str
    free: dict[str, int]
    data: dict[str, str]
    deterministics: dict[str, int]

    @classmethod
    def of(cls, entry: Any, **layout: Any) -> "MachineCode":
        """Wrap a freshly compiled ``numba.cfunc``."""
        return cls(entry._library, entry.native_name, **layout)

    def to_bytes(self) -> bytes | None:
        """Serialise; None if the code holds addresses that only this process can use."""
        if self.library.has_dynamic_globals:
            return None
        name, _, (code, bitcode) = self.library.serialize_using_object_code()
        layout = {key: value for key, value in vars(self).items() if key != "library"}
        return json.dumps([name, len(code), layout]).encode() + b"\n" + code + bitcode

    @classmethod
    def from_bytes(cls, content: bytes) -> "MachineCode":
        """Load what `to_bytes` gave on this kind of machine."""
        from numba.core.registry import cpu_target
        from numba.core.runtime import rtsys

        head, body = content.split(b"\n", 1)
        name, size, layout = json.loads(head)
        context = cpu_target.target_context
        rtsys.initialize(context)
        return cls(
            context.codegen().unserialize_library((name, "object", (body[:size], body[size:]))), **layout
        )


class Density:
    """Compiled code bound to data, and to the shapes of the free variables in an example point."""

    def __init__(self, code: MachineCode, data: Mapping[str, np.ndarray], example: Mapping[str, Any]) -> None:
        self._code = code
        self._shapes = {name: np.shape(example[name]) for name in code.free}
        # The table holds bare addresses, so the arrays must live as long as it does.
        self._arrays = [np.array(data[name], dtype=dtype, order="C") for name, dtype in code.data.items()]
        slots, self.size = [0] * HEADER, 0
        for name, shape in self._shapes.items():
            if len(shape) != code.free[name]:
                raise ValueError(f"The start for {name} has shape {shape}, not {code.free[name]} dimensions.")
            slots += [8 * self.size, *shape]
            self.size += math.prod(shape)
        for array in self._arrays:
            slots += [array.ctypes.data, *array.shape]
        self._first_shape_slot = len(slots)
        self.table = np.array(slots + [0] * sum(code.deterministics.values()), dtype=np.int64)
        self.address = code.library.get_pointer_to_function(code.symbol)
        self._function = _SIGNATURE(self.address)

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
        table[0] = 1
        self._evaluate(vectors[0], table)
        sizes = iter(table[self._first_shape_slot :].tolist())
        shapes = {
            name: tuple(next(sizes) for _ in range(rank)) for name, rank in self._code.deterministics.items()
        }
        values = np.empty((len(vectors), sum(map(math.prod, shapes.values()))))
        for vector, row in zip(vectors, values, strict=True):
            table[1] = row.ctypes.data
            self._evaluate(vector, table)
        return _split(vectors, self._shapes) | _split(values, shapes)

    def _evaluate(self, vector: np.ndarray, table: np.ndarray) -> tuple[float, np.ndarray]:
        vector, result = np.ascontiguousarray(vector, dtype=float).reshape(self.size), np.empty(self.size + 1)
        address = result.ctypes.data
        if self._function(self.size, vector.ctypes.data, address + 8, address, table.ctypes.data) == 1:
            raise ValueError("The model could not be evaluated: the shapes of its data and start disagree.")
        return float(result[0]), result[1:]


def _split(rows: np.ndarray, shapes: Mapping[str, tuple[int, ...]]) -> dict[str, np.ndarray]:
    ends = np.cumsum([math.prod(shape) for shape in shapes.values()], dtype=int)
    pieces = np.split(rows, ends, axis=1)
    return {
        name: piece.reshape(len(rows), *shapes[name]) for name, piece in zip(shapes, pieces, strict=False)
    }
