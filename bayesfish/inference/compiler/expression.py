"""Turns a PyMC model into a function for its log density, gradient and deterministics.

PyMC gives the density and PyTensor its gradient. nutpie could compile them too, but takes minutes over an
assessment, and fixes every size. See docs/performance.md.
"""

import ctypes
import math
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesfish.inference.compiler import density
from bayesfish.inference.compiler.density import Density, Function, Layout
from bayesfish.inference.compiler.native import machine
from bayesfish.inference.compiler.native.emitter import UnsupportedError
from bayesfish.inference.compiler.native.translate import translate


@dataclass(frozen=True)
class Expression:
    """A log density, its gradient by each free variable, and the deterministics, with their inputs."""

    free: list[Any]
    data: list[Any]
    outputs: list[Any]
    layout: Layout

    @classmethod
    def of(cls, model: Any) -> "Expression":
        """Extract the expression from a ``pm.Model``, and differentiate it."""
        import pytensor
        from pytensor.graph.replace import clone_replace
        from pytensor.graph.traversal import ancestors
        from pytensor.tensor.sharedvar import TensorSharedVariable

        if any(transform is not None for transform in model.rvs_to_transforms.values()):
            raise TypeError("Free variables must be unbounded: use Builder.parameter, pm.Flat or pm.Normal.")
        free, outputs = (
            list(model.value_vars),
            [model.logp(), *model.replace_rvs_by_values(model.deterministics)],
        )
        used = set(ancestors(outputs))
        data = {shared: _input_like(shared) for shared in model.data_vars if shared in used}
        inputs = {shared: given.astype(shared.dtype) for shared, given in data.items()}
        # A user's own shared variable keeps the value that it has now.
        inputs |= {
            each: pytensor.tensor.constant(each.get_value(), dtype=each.dtype)
            for each in used
            if isinstance(each, TensorSharedVariable) and each not in data
        }
        # Rewriting before differentiation keeps the gradient of a stabilised form stable too.
        # The views must outlast it, since `disconnected_grad` is one.
        log_density, *values = _simplify(clone_replace(outputs, inputs), "local_view_op")
        gradients = pytensor.grad(log_density, free, disconnected_inputs="raise")
        layout = Layout(
            free={variable.name: variable.ndim for variable in free},
            data={variable.name: variable.dtype for variable in data.values()},
            deterministics={variable.name: variable.ndim for variable in model.deterministics},
        )
        return cls(free, list(data.values()), _simplify([log_density, *gradients, *values]), layout)

    def object_code(self, data: Mapping[str, np.ndarray], point: Mapping[str, Any]) -> bytes:
        """Compile, and check the result against PyTensor at a point. Raises UnsupportedError on failure."""
        code = machine.assemble(translate(self.free, self.data, self.outputs))
        results = []
        for function in (self.by_pytensor(compiled=False), Function(self.layout, *machine.load(code))):
            bound = Density(function, data, point)
            vector = bound.flatten(point)
            results.append([*bound(vector), *bound.expand(vector[None]).values()])
        for expected, found in zip(*results, strict=True):
            scale = np.max(np.abs(expected), where=np.isfinite(expected), initial=1)
            if np.shape(found) != np.shape(expected) or not np.allclose(
                found, expected, 1e-6, 1e-7 * scale, True
            ):
                raise UnsupportedError("a result that differs from PyTensor's")
        return code

    def by_pytensor(self, *, compiled: bool = True) -> Function:
        """The same function through a callback to PyTensor, which compiles it or just interprets it."""
        import pytensor
        from pytensor.compile.mode import Mode

        inputs, lock = self.free + self.data, threading.Lock()
        evaluate = pytensor.function(
            inputs, self.outputs, mode=None if compiled else Mode("py", _halving()), on_unused_input="ignore"
        )
        # An operation that holds a graph of its own prepares it on first use, in the mode then in force.
        flags = {} if compiled else {"mode": "FAST_COMPILE"}
        slots = density.HEADER + sum(1 + each.ndim for each in inputs)

        def callback(_size: int, point: int, gradient: int, log_density: int, address: int) -> int:
            table = _array_at(address, [slots + sum(self.layout.deterministics.values())], "int64")
            entries = iter(table[density.HEADER :].tolist())
            arguments = [
                _array_at(
                    next(entries) + (point if each in self.free else 0),
                    [next(entries) for _ in range(each.ndim)],
                    each.dtype,
                )
                for each in inputs
            ]
            try:
                with lock, np.errstate(all="ignore"), pytensor.config.change_flags(**flags):
                    results = evaluate(*arguments)
            except Exception:  # nothing may be raised through the sampler's C code
                return density.BAD_SHAPE
            values, first = results[1 + len(self.free) :], _copy_to(log_density, results[:1])
            finite = np.isfinite(first + _copy_to(gradient, results[1 : 1 + len(self.free)]))
            shapes = [size for value in values for size in np.shape(value)]
            if table[density.VALUES] and shapes != table[slots:].tolist():
                return density.BAD_SHAPE  # room was made for the shapes of the first draw
            if table[density.WANTS_SHAPES]:
                table[slots:] = shapes
            if table[density.VALUES]:
                _copy_to(int(table[density.VALUES]), values)
            return density.DONE if finite.all() else density.NOT_FINITE

        function = density.SIGNATURE(callback)
        return Function(self.layout, ctypes.cast(function, ctypes.c_void_p).value or 0, function)


def _input_like(shared: Any) -> Any:
    return shared.type.clone(dtype="float64" if shared.dtype.startswith("float") else "int64")(shared.name)


def _simplify(outputs: list[Any], *left_out: str) -> list[Any]:
    import pytensor
    from pytensor.graph.rewriting.utils import rewrite_graph

    wanted = ["canonicalize", "stabilize", "merge", "local_remove_check_parameter"]
    # Without the flag, folding a constant starts a C compiler. And PyTensor 2 can loop for ever on 0 / x.
    # Turning fills into allocations would take most of the time.
    with pytensor.config.change_flags(cxx=""):
        unwanted = ["local_zero_div", "local_fill_to_alloc", *left_out]
        return rewrite_graph(outputs, include=wanted, exclude=unwanted)


def _halving() -> Any:
    """A rewrite that splits long sums and products, since PyTensor interprets none of over 31 terms."""
    import pytensor.tensor as pt
    from pytensor.graph.rewriting.basic import EquilibriumGraphRewriter, node_rewriter

    @node_rewriter([pt.add, pt.mul])
    def halve(_graph: Any, node: Any) -> list[Any] | None:
        terms = node.inputs
        return [node.op(node.op(*terms[:16]), *terms[16:])] if len(terms) > 31 else None

    return EquilibriumGraphRewriter([halve], max_use_ratio=10)


def _array_at(address: int, shape: list[int], dtype: str) -> np.ndarray:
    memory = (ctypes.c_char * (8 * math.prod(shape))).from_address(address)
    return np.frombuffer(memoryview(memory), dtype).reshape(shape)


def _copy_to(address: int, arrays: list[Any]) -> np.ndarray:
    joined = np.concatenate([np.empty(0), *map(np.ravel, arrays)])
    _array_at(address, [len(joined)], "float64")[:] = joined
    return joined
