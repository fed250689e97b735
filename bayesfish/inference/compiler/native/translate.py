"""Writes the function that `bayesfish.inference.compiler.density` calls."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from llvmlite import ir

from bayesfish.inference.compiler.density import (
    DONE,
    HEADER,
    NOT_FINITE,
    SYMBOL,
    VALUES,
    WANTS_SHAPES,
    WORKSPACE,
)
from bayesfish.inference.compiler.native.emitter import (
    ADDRESS,
    REAL,
    WHOLE,
    Emitter,
    Scalar,
    Tensor,
    UnsupportedError,
    opaque,
)
from bayesfish.inference.compiler.native.operations import OPERATIONS
from bayesfish.inference.compiler.native.scalars import kind_of, narrow


def translate(free: Sequence[Any], data: Sequence[Any], outputs: Sequence[Any]) -> str:
    """Return the LLVM text of a density.

    `outputs` are the log density, its gradient by each free variable, and then the deterministics.
    """
    module = ir.Module()
    function = ir.Function(module, ir.FunctionType(WHOLE, [WHOLE, *[ADDRESS] * 4]), SYMBOL)
    code = Emitter(function)
    size, point, gradient, log_density, slots = function.args
    table = code.view(slots, [code.number(0)], WHOLE)

    def slot(number: int) -> Scalar:
        return table.at([code.number(number)])

    code.open_workspace(slot(WORKSPACE))
    known, at = {}, HEADER
    for variable in [*free, *data]:
        base = Scalar(code, code.builder.ptrtoint(point, WHOLE)) if variable in free else 0
        address = code.builder.inttoptr((base + slot(at)).value, ADDRESS)
        shape = [slot(at + 1 + axis) for axis in range(variable.ndim)]
        tensor = _as_declared(code, variable, code.view(address, shape, kind_of(variable.dtype)))
        known[variable] = replace(tensor, varies=variable in free)
        at += 1 + variable.ndim

    density, *gradients = _evaluate(code, known, outputs[: 1 + len(free)])
    total = _write(code, [density], log_density).at([code.number(0)])
    for variable, tensor in zip(free, gradients, strict=True):
        code.require(code.size(tensor.shape).compare("==", code.size(known[variable].shape)))
    written = _write(code, gradients, gradient)
    total = code.fold(
        [Scalar(code, size)], total, lambda so_far, i: code.add_in_any_order(so_far, written.at(i))
    )
    status = (total - total).compare("==", 0).choose(DONE, NOT_FINITE)

    # The sampler stops here. The deterministics are computed afterwards, for the draws that it kept.
    with code.builder.if_then(slot(WANTS_SHAPES).compare("==", 0).truth):
        code.leave(status)
    deterministics = _evaluate(code, known, outputs[1 + len(free) :])
    for number, length in enumerate((each for tensor in deterministics for each in tensor.shape), start=at):
        code.put(table, [code.number(number)], length)
    with code.builder.if_then(slot(VALUES).truth):
        _write(code, deterministics, code.builder.inttoptr(slot(VALUES).value, ADDRESS))
    code.leave(status)
    return str(module)


def _write(code: Emitter, tensors: Sequence[Tensor], address: Any) -> Tensor:
    """Copy arrays end to end, and return them as one vector."""
    end = code.number(0)
    for tensor in tensors:
        code.copy(tensor, code.view(code.after(address, end), tensor.shape, REAL))
        end += code.size(tensor.shape)
    return code.view(address, [end], REAL)


def _evaluate(code: Emitter, known: dict[Any, Any], outputs: Sequence[Any]) -> list[Tensor]:
    """Translate whatever the outputs need that is not yet `known`."""
    from pytensor.graph.traversal import toposort

    nodes = [node for node in toposort(outputs, blockers=known) if node.outputs[0] not in known]
    reads = Counter(outputs)
    for node in reversed(nodes):
        if any(reads[output] for output in node.outputs):
            reads.update(_inputs_read(node))
    for node in nodes:
        results = _apply(code, node, [_value(code, known, variable) for variable in node.inputs])
        varies = any(getattr(known.get(variable), "varies", False) for variable in _inputs_read(node))
        for variable, result in zip(
            node.outputs, results if isinstance(results, list) else [results], strict=True
        ):
            if isinstance(result, Tensor):
                result = _narrowed(variable, _as_declared(code, variable, result))
                # What is read once is computed inside its reader's loop.
                result = code.stored(result) if reads[variable] > 1 or not result.shape else result
                result = replace(result, varies=varies)
            known[variable] = result
    return [_value(code, known, variable) for variable in outputs]


def _inputs_read(node: Any) -> Sequence[Any]:
    """The inputs whose elements matter, and not just their shape."""
    name = type(getattr(node.op, "scalar_op", node.op)).__name__
    return [] if name in ("Shape", "Shape_i") else node.inputs[1:] if name == "Second" else node.inputs


def _apply(code: Emitter, node: Any, inputs: list[Any]) -> Any:
    names = [parent.__name__ for parent in type(getattr(node.op, "core_op", node.op)).__mro__]
    if "OpFromGraph" in names and not hasattr(node.op, "core_op"):
        stored = [replace(code.stored(each), varies=each.varies) for each in inputs]
        inner = dict(zip(node.op.inner_inputs, stored, strict=True))
        return _evaluate(code, inner, list(node.op.inner_outputs))
    for name in names:
        if name in OPERATIONS and (name == "Dot" or not hasattr(node.op, "core_op")):
            return OPERATIONS[name](code, node, inputs)
    raise UnsupportedError(str(node.op))


def _value(code: Emitter, known: dict[Any, Any], variable: Any) -> Any:
    if variable in known:
        return known[variable]
    if not hasattr(variable, "data"):
        raise UnsupportedError(f"the input {variable}")
    if variable.data is None or isinstance(variable.data, slice):
        return variable.data
    kind = kind_of(variable.dtype)
    array = np.asarray(variable.data, dtype=float if kind == REAL else np.int64)
    shape = [code.number(size) for size in array.shape]
    if array.size == 1:
        return code.filled(shape, code.number(array.item()))
    module, array_type = code.builder.module, ir.ArrayType(kind, array.size)
    constant = ir.GlobalVariable(module, array_type, module.get_unique_name("constant"))
    constant.initializer, constant.global_constant, constant.linkage = (
        array_type(array.ravel().tolist()),
        True,
        "private",
    )
    known[variable] = code.view(opaque(constant), shape, kind)
    return known[variable]


def _narrowed(variable: Any, tensor: Tensor) -> Tensor:
    """Round or wrap the elements as a type of under 64 bits would."""
    if variable.dtype in ("float64", "int64", "bool"):
        return tensor
    return Tensor(
        tensor.shape, tensor.kind, lambda index: narrow(tensor.at(index), variable.dtype), tensor.costly
    )


def _as_declared(code: Emitter, variable: Any, tensor: Tensor) -> Tensor:
    """Take over the sizes that the variable's type fixes, since they decide what broadcasts."""
    shape = list(tensor.shape)
    for axis, declared in enumerate(getattr(variable.type, "shape", ())):
        if declared is not None and shape[axis].constant != declared:
            code.require(shape[axis].compare("==", declared))
            shape[axis] = code.number(declared)
    return replace(tensor, shape=shape)
