"""Gives a nest of loops a function of its own.

The time that LLVM takes over a function grows faster than the number of its loops, and a model has hundreds.
"""

from typing import Any

from llvmlite import ir


def begin(caller: ir.Function) -> ir.Function:
    """A function whose body may use the caller's values as if it were the caller."""
    module = caller.module
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), []), module.get_unique_name("loops"))
    function.linkage, function.scope = "internal", caller.scope
    function.attributes.add("noinline")
    return function


def finish(function: ir.Function, builder: ir.IRBuilder) -> None:
    """Make arguments of the values that the function borrowed, under their own names, and call it."""
    used = (value for block in function.blocks for step in block.instructions for value in step.operands)
    borrowed = list(dict.fromkeys(value for value in used if _owner(value) is builder.function))
    function.ftype = ir.FunctionType(ir.VoidType(), [value.type for value in borrowed])
    function.type, function.scope = function.ftype.as_pointer(), type(function.scope)()
    function.args = tuple(ir.Argument(function, value.type, value.name) for value in borrowed)
    for argument, value in zip(function.args, borrowed, strict=True):
        # A running total, which may then stay in a register.
        if isinstance(value, ir.AllocaInstr):
            argument.add_attribute("noalias")
    builder.call(function, borrowed)


def _owner(value: Any) -> Any:
    return value.function if isinstance(value, ir.Instruction) else getattr(value, "parent", None)
