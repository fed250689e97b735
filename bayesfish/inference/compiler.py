"""Turns a PyMC model into machine code for its log density, gradient and deterministics.

nutpie can do this itself, but fixes the sizes of the variables and cannot keep the result. Here every size
is read at run time from a table of integers, so the code can be cached and serves any data.
"""

import hashlib
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayesfish.inference.machine_code import HEADER, MachineCode


@dataclass(frozen=True)
class Expression:
    """The symbolic density of a model, with its free variables and data as explicit inputs."""

    free: list[Any]
    data: list[Any]
    log_density: Any
    deterministics: dict[str, Any]

    @classmethod
    def of(cls, model: Any) -> "Expression":
        """Extract the expression from a ``pm.Model``."""
        from pytensor.graph.replace import clone_replace
        from pytensor.graph.traversal import ancestors

        if any(transform is not None for transform in model.rvs_to_transforms.values()):
            raise TypeError("Free variables must be unbounded: use Builder.parameter, pm.Flat or pm.Normal.")
        outputs = [model.logp(), *model.replace_rvs_by_values(model.deterministics)]
        used = set(ancestors(outputs))
        inputs = {variable: variable.type(variable.name) for variable in model.data_vars if variable in used}
        log_density, *values = clone_replace(outputs, inputs)
        names = [variable.name for variable in model.deterministics]
        return cls(
            list(model.value_vars), list(inputs.values()), log_density, dict(zip(names, values, strict=True))
        )

    def fingerprint(self) -> str | None:
        """A digest of every operation, constant and type; None if an operation cannot be described."""
        from pytensor.graph.basic import Constant
        from pytensor.graph.traversal import toposort

        def identify(variable: Any) -> Any:
            if not isinstance(variable, Constant):
                return numbers[variable]
            data = variable.data
            return str(variable.type), (data.shape, data.tobytes()) if isinstance(data, np.ndarray) else repr(
                data
            )

        inputs, outputs = self.free + self.data, [self.log_density, *self.deterministics.values()]
        numbers = {variable: number for number, variable in enumerate(inputs)}
        parts: list[Any] = [
            [(v.name, str(v.type)) for v in inputs],
            len(self.free),
            list(self.deterministics),
        ]
        for node in toposort(outputs):
            op = node.op
            if type(op).__module__.split(".")[0] not in {"pytensor", "pymc"} or hasattr(op, "fgraph"):
                return None
            settings = [str(getattr(op, name)) for name in getattr(op, "__props__", ())]
            parts.append((type(op).__name__, str(op), settings, [identify(each) for each in node.inputs]))
            for output in node.outputs:
                numbers[output] = len(numbers)
                parts.append(str(output.type))
        parts.append([identify(output) for output in outputs])
        return hashlib.sha256(repr(parts).encode()).hexdigest()

    def compile(self) -> MachineCode:
        """Differentiate, optimise and compile."""
        import numba

        namespace = {"function": self._jit_function(), "carray": numba.carray, "np": np, **_numba_helpers()}
        exec(self._evaluator_source(), namespace)
        evaluate = _jit(namespace["evaluate"])
        doubles, integers = numba.types.CPointer(numba.float64), numba.types.CPointer(numba.int64)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", numba.NumbaWarning)

            @numba.cfunc(numba.int64(numba.uint64, doubles, doubles, doubles, integers))
            def entry(size: int, point: Any, gradient: Any, log_density: Any, table: Any) -> int:
                try:
                    return evaluate(size, point, gradient, log_density, table)
                except Exception:
                    return 1

        return MachineCode.of(
            entry,
            free={variable.name: variable.ndim for variable in self.free},
            data={variable.name: variable.dtype for variable in self.data},
            deterministics={name: variable.ndim for name, variable in self.deterministics.items()},
        )

    def _jit_function(self) -> Any:
        import pytensor
        from pytensor.compile.mode import get_mode
        from pytensor.graph.rewriting.utils import rewrite_graph

        # Rewriting before differentiation keeps the gradient of stabilised forms stable too.
        rewrites = ["canonicalize", "stabilize", "local_remove_check_parameter"]
        log_density, *values = rewrite_graph(
            [self.log_density, *self.deterministics.values()], include=rewrites
        )
        gradients = pytensor.grad(log_density, self.free)
        # PyTensor's own cache of single operations costs more than it saves once the whole is kept.
        with pytensor.config.change_flags(numba__cache=False, numba__fastmath=True):
            function = pytensor.function(
                self.free + self.data,
                [pytensor.Out(output, borrow=True) for output in [log_density, *gradients, *values]],
                mode=get_mode("NUMBA").including("local_remove_check_parameter"),
                on_unused_input="ignore",
            )
        return _jit(function.vm.jit_fn.py_func)

    def _evaluator_source(self) -> str:
        """Source of a function with nutpie's arguments and codes. `machine_code` describes the table."""
        arguments, slot = [], HEADER
        for variable in self.free + self.data:
            base = "address(point) + " if variable in self.free else ""
            shape = "".join(f"table[{slot + 1 + axis}], " for axis in range(variable.ndim))
            arguments.append(f"carray(pointer({base}table[{slot}]), ({shape}), np.{variable.dtype})")
            slot += 1 + variable.ndim
        first = 1 + len(self.free)
        shapes, copies = [], []
        for number, variable in enumerate(self.deterministics.values(), start=first):
            for axis in range(variable.ndim):
                shapes.append(f"table[{slot}] = results[{number}].shape[{axis}]")
                slot += 1
            copies.append(f"at = copy(results[{number}], values, at)")
        lines = [
            "def evaluate(size, point, gradient, log_density, table):",
            f"    results = function({', '.join(arguments)})",
            "    copy(results[0], log_density, 0)",
            "    at = 0",
            *(f"    at = copy(results[{number}], gradient, at)" for number in range(1, first)),
            "    if table[0]:",
            *(f"        {line}" for line in [*shapes, "pass"]),
            "    if table[1]:",
            "        values, at = doubles(table[1]), 0",
            *(f"        {line}" for line in copies),
            "    total = log_density[0]",
            "    for position in range(size):",
            "        total += gradient[position]",
            "    return 0 if np.isfinite(total) else 4",
        ]
        return "\n".join(lines)


def _jit(function: Any) -> Any:
    import numba

    return numba.njit(function, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def _numba_helpers() -> dict[str, Any]:
    import numba
    from numba.extending import intrinsic

    def cast_to(target: Any, instruction: str) -> Any:
        @intrinsic
        def cast(_typing: Any, source: Any) -> Any:
            def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
                return getattr(builder, instruction)(arguments[0], context.get_value_type(target))

            return target(source), generate

        return cast

    @_jit
    def copy(source: Any, target: Any, at: int) -> int:
        for value in np.asarray(source).flat:
            target[at] = value
            at += 1
        return at

    return {
        "pointer": cast_to(numba.types.voidptr, "inttoptr"),
        "doubles": cast_to(numba.types.CPointer(numba.float64), "inttoptr"),
        "address": cast_to(numba.int64, "ptrtoint"),
        "copy": copy,
    }
