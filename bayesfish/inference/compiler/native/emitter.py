"""Numbers, loops and memory in LLVM's language, behind Python's operators."""

import contextlib
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from llvmlite import ir

from bayesfish.inference.compiler.density import BAD_SHAPE, NEEDS_ROOM
from bayesfish.inference.compiler.native import outline
from bayesfish.inference.compiler.native.hints import LoopHints

REAL, WHOLE, ADDRESS = ir.DoubleType(), ir.IntType(64), ir.PointerType()


class UnsupportedError(Exception):
    """The graph has an operation that is not translated."""


def opaque(place: Any) -> Any:
    """Make a variable's address a plain one. llvmlite still gives it a typed pointer, which it is to drop."""
    place.type = ADDRESS
    return place


def _arithmetic(whole: str, real: str, *, reflected: bool = False) -> Callable[["Scalar", Any], "Scalar"]:
    def apply(self: "Scalar", other: Any) -> "Scalar":
        left, right = self.code.alike(*((other, self) if reflected else (self, other)))
        instruction = getattr(self.code.builder, real if left.type == REAL else whole)
        return Scalar(self.code, instruction(left, right))

    return apply


@dataclass(frozen=True, eq=False)
class Scalar:
    """A double or a 64-bit integer of the function being written. Truth values are the integers 0 and 1."""

    code: "Emitter"
    value: Any

    __add__ = __radd__ = _arithmetic("add", "fadd")
    __mul__ = __rmul__ = _arithmetic("mul", "fmul")
    __sub__, __rsub__ = _arithmetic("sub", "fsub"), _arithmetic("sub", "fsub", reflected=True)
    __truediv__, __rtruediv__ = _arithmetic("sdiv", "fdiv"), _arithmetic("sdiv", "fdiv", reflected=True)
    __and__, __or__ = _arithmetic("and_", "and_"), _arithmetic("or_", "or_")

    def __neg__(self) -> "Scalar":
        return self * -1

    def __lt__(self, other: Any) -> "Scalar":
        return self.compare("<", other)

    def __gt__(self, other: Any) -> "Scalar":
        return self.compare(">", other)

    def compare(self, relation: str, other: Any) -> "Scalar":
        """1 where the relation holds. As in NumPy, NaN satisfies ``!=`` alone."""
        builder, (left, right) = self.code.builder, self.code.alike(self, other)
        of_reals = builder.fcmp_unordered if relation == "!=" else builder.fcmp_ordered
        truth = (of_reals if left.type == REAL else builder.icmp_signed)(relation, left, right)
        return Scalar(self.code, builder.zext(truth, WHOLE))

    def choose(self, if_true: Any, if_false: Any) -> "Scalar":
        """One value or the other, as this is non-zero or zero."""
        return Scalar(self.code, self.code.builder.select(self.truth, *self.code.alike(if_true, if_false)))

    def to(self, kind: Any) -> "Scalar":
        """Convert to `REAL` or `WHOLE`."""
        if self.value.type == kind:
            return self
        convert = self.code.builder.sitofp if kind == REAL else self.code.builder.fptosi
        return Scalar(self.code, convert(self.value, kind))

    @property
    def truth(self) -> Any:
        """The one-bit value that a branch takes."""
        return self.code.builder.trunc(self.compare("!=", 0).value, ir.IntType(1))

    @property
    def constant(self) -> Any:
        """Its value if that is known now, else None."""
        return self.value.constant if isinstance(self.value, ir.Constant) else None


Index = Sequence[Scalar]


@dataclass(frozen=True, eq=False)
class Tensor:
    """An array as a rule for its elements. Composing rules fuses operations into one loop.

    Attributes
    ----------
    costly
        Whether an element takes arithmetic, so that the array is better stored than read twice.
    adjacent_axis
        The axis along which elements lie side by side in memory, if known.
    address
        Where the elements lie in row order, if they do.
    varies
        Whether its elements depend on the free variables.
    """

    shape: Index
    kind: Any
    at: Callable[[Index], Scalar]
    costly: bool = False
    adjacent_axis: int | None = None
    address: Any = field(default=None, repr=False)
    varies: bool = False

    def as_size(self, index: Index = ()) -> Scalar:
        """An element that sets the size of an array. The workspace is measured once, so it must not vary."""
        if self.varies:
            raise UnsupportedError("a size that depends on a parameter")
        return self.at(index)

    def broadcast_at(self, index: Index) -> Scalar:
        """The element for an index of a larger array that this one is broadcast against."""
        own = zip(index[len(index) - len(self.shape) :], self.shape, strict=True)
        return self.at([size - 1 if size.constant == 1 else position for position, size in own])


class Emitter:
    """Writes the body of one function, which returns a status."""

    def __init__(self, function: ir.Function) -> None:
        self._main, self._hints = function, LoopHints(function.module)
        self._enter(function)

    def open_workspace(self, size: Scalar) -> None:
        """Take the one block of memory from which every array is cut. Each way out frees it."""
        self._workspace = self.call("malloc", size, returns=ADDRESS).value
        self._room, self._used = size / 8, self.number(0)
        self.require(Scalar(self, self.builder.ptrtoint(self._workspace, WHOLE)))

    def number(self, value: Any) -> Scalar:
        """Make a Python number a constant."""
        if isinstance(value, Scalar):
            return value
        return Scalar(self, REAL(value) if isinstance(value, float) else WHOLE(int(value)))

    def alike(self, *values: Any) -> list[Any]:
        """The LLVM values of numbers, all made real if one is."""
        numbers = [self.number(value) for value in values]
        kind = REAL if any(number.value.type == REAL for number in numbers) else WHOLE
        return [number.to(kind).value for number in numbers]

    def call(self, name: str, *arguments: Scalar, returns: Any = REAL) -> Scalar:
        """Call a function of LLVM or of the C library."""
        module, values = self.builder.module, [argument.value for argument in arguments]
        signature = ir.FunctionType(returns, [value.type for value in values])
        return Scalar(
            self, self.builder.call(module.globals.get(name) or ir.Function(module, signature, name), values)
        )

    def leave(self, status: Any) -> None:
        """Return a status."""
        self.call("free", Scalar(self, self._workspace), returns=ir.VoidType())
        self.builder.ret(self.number(status).value)

    def require(self, condition: Scalar, status: int = BAD_SHAPE) -> None:
        """Return a status unless the condition holds."""
        with self.builder.if_then(self.builder.not_(condition.truth), likely=False):
            self.leave(status)

    @contextlib.contextmanager
    def loops(self, shape: Index, *, independent: bool = False) -> Iterator[list[Scalar]]:
        """Run the block once for each index of a shape.

        `independent` vouches that no pass reads or writes an element that another pass writes.
        """
        with contextlib.ExitStack() as nest:
            if self.builder.function is self._main and any(size.constant != 1 for size in shape):
                nest.enter_context(self._apart())
            yield [
                self.number(0) if size.constant == 1 else nest.enter_context(self._loop(size, independent))
                for size in shape
            ]

    def fold(self, shape: Index, initial: Scalar, step: Callable[[Scalar, Index], Scalar]) -> Scalar:
        """Carry a value through the loops over a shape."""
        return self.fold_many(shape, [initial], lambda values, index: [step(values[0], index)])[0]

    def fold_many(
        self, shape: Index, initial: Sequence[Scalar], step: Callable[[list[Scalar], Index], list[Scalar]]
    ) -> list[Scalar]:
        """Carry several values through the same loops."""
        slots = [opaque(self._stack.alloca(each.value.type)) for each in initial]

        def keep(values: Sequence[Scalar]) -> None:
            for slot, each in zip(slots, values, strict=True):
                self.builder.store(each.value, slot)

        def kept() -> list[Scalar]:
            return [Scalar(self, self.builder.load(slot)) for slot in slots]

        keep(initial)
        with self.loops(shape) as index:
            keep(step(kept(), index))
        return kept()

    def add_in_any_order(self, total: Scalar, term: Scalar) -> Scalar:
        """Add, allowing a sum to be vectorised."""
        if total.value.type == WHOLE:
            return total + term.to(WHOLE)
        return Scalar(self, self.builder.fadd(total.value, term.to(REAL).value, flags=["reassoc"]))

    def view(self, address: Any, shape: Index, kind: Any) -> Tensor:
        """The array that lies at an address in row order."""

        def at(index: Index) -> Scalar:
            place = self._place(address, shape, index)
            return Scalar(self, self._hints.access(self.builder.load(place, typ=kind)))

        return Tensor(shape, kind, at, adjacent_axis=len(shape) - 1, address=address)

    def after(self, address: Any, elements: Scalar) -> Any:
        """The address so many elements further on. Both kinds take eight bytes."""
        return self.builder.gep(address, [elements.value], inbounds=True, source_etype=REAL)

    def allocate(self, shape: Index, kind: Any) -> Tensor:
        """Cut an array from the workspace. Never call this inside a loop."""
        address = self.after(self._workspace, self._used)
        # Empty assembly hides the sum of all sizes so far, which LLVM would analyse anew for every loop.
        total, unchanged = self._used + self.size(shape), ir.FunctionType(WHOLE, [WHOLE])
        self._used = Scalar(self, self.builder.asm(unchanged, "", "=r,0", [total.value], side_effect=False))
        self.require(self._used < self._room, NEEDS_ROOM)
        return self.view(address, shape, kind)

    def put(self, array: Tensor, index: Index, value: Scalar) -> None:
        """Write an element of an array that has an address."""
        place = self._place(array.address, array.shape, index)
        self._hints.access(self.builder.store(value.to(array.kind).value, place))

    def copy(self, source: Tensor, target: Tensor | None = None) -> Tensor:
        """Write every element into `target`, or else into a new array."""
        target = target or self.allocate(source.shape, source.kind)
        with self.loops(source.shape, independent=True) as index:
            self.put(target, index, source.at(index))
        return target

    def stored(self, tensor: Tensor) -> Tensor:
        """The same array, cheap to read again."""
        if all(size.constant == 1 for size in tensor.shape):
            return self.filled(tensor.shape, tensor.at([self.number(0)] * len(tensor.shape)))
        return self.copy(tensor) if tensor.costly else tensor

    def filled(self, shape: Index, value: Scalar) -> Tensor:
        """The array with one value throughout."""
        return Tensor(shape, value.value.type, lambda _: value)

    def size(self, shape: Index) -> Scalar:
        """Number of elements."""
        return self.number(math.prod(shape))  # type: ignore[type-var]

    def common_shape(self, tensors: Sequence[Tensor]) -> list[Scalar]:
        """The shape to which arrays broadcast. Sizes that are not known to be 1 must agree."""
        shape = []
        for axis in range(-max(len(tensor.shape) for tensor in tensors), 0):
            sizes = [tensor.shape[axis] for tensor in tensors if len(tensor.shape) >= -axis]
            first, *others = [size for size in sizes if size.constant != 1] or sizes[:1]
            for other in others:
                if other is not first:
                    self.require(first.compare("==", other))
            shape.append(first)
        return shape

    def _place(self, address: Any, shape: Index, index: Index) -> Any:
        offset = self.number(0)
        for size, position in zip(shape, index, strict=True):
            offset = offset * size + position
        return self.after(address, offset)

    def _enter(self, function: ir.Function) -> None:
        self._stack = ir.IRBuilder(function.append_basic_block())
        self.builder = ir.IRBuilder(function.append_basic_block())
        self._stack.position_before(self._stack.branch(self.builder.block))

    @contextlib.contextmanager
    def _apart(self) -> Iterator[None]:
        """Write the block as a function of its own. It must not `leave`."""
        stack, builder, function = self._stack, self.builder, outline.begin(self._main)
        self._enter(function)
        yield
        self.builder.ret_void()
        self._stack, self.builder = stack, builder
        outline.finish(function, builder)

    @contextlib.contextmanager
    def _loop(self, size: Scalar, independent: bool) -> Iterator[Scalar]:
        builder, before = self.builder, self.builder.block
        body, after = builder.append_basic_block(), builder.append_basic_block()
        builder.cbranch((size > 0).truth, body, after)
        builder.position_at_end(body)
        counter = builder.phi(WHOLE)
        counter.add_incoming(WHOLE(0), before)
        yield Scalar(self, counter)
        following = builder.add(counter, WHOLE(1), flags=["nsw"])
        counter.add_incoming(following, builder.block)
        repeat = builder.cbranch(builder.icmp_signed("<", following, size.value), body, after)
        self._hints.loop(repeat, independent=independent)
        builder.position_at_end(after)
