"""What LLVM must be told before it will turn a short loop into vector instructions."""

from typing import Any

from llvmlite import ir


class LoopHints:
    """The metadata of one module's loops."""

    def __init__(self, module: ir.Module) -> None:
        self._module = module
        self._accesses = _Distinct(module, [], str(len(module.metadata)))
        # The last elements go as one masked vector. One by one they would take most of a short array's time.
        self._masked = module.add_metadata(["llvm.loop.vectorize.predicate.enable", ir.IntType(1)(1)])
        self._independent = module.add_metadata(["llvm.loop.parallel_accesses", self._accesses])

    def access(self, instruction: Any) -> Any:
        """Mark the reading or writing of an array's element."""
        instruction.set_metadata("llvm.access.group", self._accesses)
        return instruction

    def loop(self, branch: Any, *, independent: bool) -> None:
        """Mark the branch that repeats a loop."""
        node = _Distinct(self._module, [], str(len(self._module.metadata)))
        node.operands = (node, self._masked, *([self._independent] if independent else []))
        branch.set_metadata("llvm.loop", node)


class _Distinct(ir.values.MDValue):
    """A node that is not merged with its equals, for which llvmlite has no class."""

    __hash__, __eq__ = object.__hash__, object.__eq__

    def descr(self, buf: list[str]) -> None:
        buf.append("distinct ")
        super().descr(buf)
