"""PyTensor's scalar operations, by the name of their class."""

import functools
import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir

from bayesfish.inference.compiler.native.emitter import REAL, WHOLE, Scalar, UnsupportedError
from bayesfish.inference.compiler.native.exponentials import exp, expm1, log, log1p, polynomial


def kind_of(dtype: str) -> Any:
    """Every float is held as a double, and every integer or truth value in 64 bits."""
    if dtype in ("float16", "uint64") or dtype.startswith("complex"):
        raise UnsupportedError(f"a number of type {dtype}")
    return REAL if dtype.startswith("float") else WHOLE


def apply_scalar(op: Any, arguments: Sequence[Scalar], dtype: str) -> Scalar:
    """Apply a scalar operation whose result has this type."""
    operation = _OPERATIONS.get(type(op).__name__)
    if operation is None or (type(op).__name__ == "Invert" and dtype != "bool"):
        raise UnsupportedError(type(op).__name__)
    result = operation(*arguments)
    if dtype == "bool":
        return result.compare("!=", 0)
    if result.value.type == REAL and kind_of(dtype) == WHOLE:
        # LLVM leaves undefined what no integer holds. NumPy gives the least one.
        return (_abs(result) < 2.0**63).choose(result.to(WHOLE), -(2**63))
    return result.to(kind_of(dtype))


def narrow(x: Scalar, dtype: str) -> Scalar:
    """What is left of a number in a type of under 64 bits."""
    builder, kind = x.code.builder, np.dtype(dtype)
    if x.constant is not None:
        return x.code.number(np.array(x.constant).astype(kind).item())
    if kind.kind == "f":
        return Scalar(x.code, builder.fpext(builder.fptrunc(x.value, ir.FloatType()), REAL))
    widen = builder.zext if kind.kind == "u" else builder.sext
    return Scalar(x.code, widen(builder.trunc(x.value, ir.IntType(8 * kind.itemsize)), WHOLE))


def maximum(a: Scalar, b: Any) -> Scalar:
    """The larger, or NaN if either is."""
    return ((a > b) | a.compare("!=", a)).choose(a, b)


def minimum(a: Scalar, b: Any) -> Scalar:
    """The smaller, or NaN if either is."""
    return ((a < b) | a.compare("!=", a)).choose(a, b)


def _library(name: str) -> Callable[..., Scalar]:
    return lambda *arguments: arguments[0].code.call(name, *(argument.to(REAL) for argument in arguments))


_pow, _abs, _floor = (_library(f"llvm.{name}.f64") for name in ("pow", "fabs", "floor"))


def _power(base: Scalar, exponent: Scalar) -> Scalar:
    if exponent.constant not in range(-4, 5):
        return _pow(base, exponent)
    product = math.prod([base] * abs(int(exponent.constant)), start=base.code.number(1.0))  # type: ignore[type-var]
    return 1 / product if exponent.constant < 0 else product


def _digamma(x: Scalar) -> Scalar:
    """Ten steps of the recurrence, then the asymptotic series. Below zero, the reflection formula."""
    near = (x < 0).choose(1.0 - x, x.to(REAL))
    far = near + 10.0
    square = 1 / (far * far)
    series = square * polynomial(square, [1 / 12, -1 / 120, 1 / 252, -1 / 240, 1 / 132])
    value = log(far) - 0.5 / far - series - sum((1 / (near + float(step)) for step in range(1, 10)), 1 / near)
    # The cotangent is written out, since a call would keep the loop from being vectorised.
    angle = (x - _floor(x + 0.5)) * math.pi
    cosine, sine = (
        polynomial(-angle * angle, [1 / math.factorial(2 * term + odd) for term in range(12)])
        for odd in (0, 1)
    )
    reflected = angle.choose(value - math.pi * cosine / (angle * sine), math.nan)
    return (x < 0).choose(reflected, value)


def _divmod(a: Scalar, b: Scalar) -> tuple[Scalar, Scalar]:
    """NumPy's ``a // b`` and ``a % b``, in which the remainder is exact and has the sign of b."""
    code, is_whole = a.code, a.value.type == b.value.type == WHOLE
    # The processor stops at a whole number divided by 0, or the least one by -1.
    divisor = (b.compare("==", 0) | b.compare("==", -1)).choose(1, b) if is_whole else b
    rest = Scalar(code, (code.builder.srem if is_whole else code.builder.frem)(*code.alike(a, divisor)))
    borrows = rest.compare("!=", 0) & (rest < 0).compare("!=", b < 0)
    quotient = (a - rest) / divisor - borrows
    if is_whole:
        quotient = divisor.compare("==", b).choose(quotient, a * b)
    else:
        whole = _floor(quotient)
        quotient = b.choose(whole + (quotient - whole > 0.5), a.to(REAL) / b)
    return quotient, borrows.choose(rest + b, rest)


def _chained(combine: Callable[[Any, Any], Scalar]) -> Callable[..., Scalar]:
    return lambda *arguments: functools.reduce(combine, arguments)


def _relation(symbol: str) -> Callable[[Scalar, Scalar], Scalar]:
    return lambda a, b: a.compare(symbol, b)


_OPERATIONS: dict[str, Callable[..., Scalar]] = {
    "Add": _chained(operator.add),
    "Mul": _chained(operator.mul),
    "AND": _chained(operator.and_),
    "OR": _chained(operator.or_),
    "Sub": operator.sub,
    "Neg": operator.neg,
    "TrueDiv": lambda a, b: a.to(REAL) / b,
    "IntDiv": lambda a, b: _divmod(a, b)[0],
    "Mod": lambda a, b: _divmod(a, b)[1],
    "Reciprocal": lambda x: 1.0 / x,
    "Sqr": lambda x: x * x,
    "Pow": _power,
    "Abs": _abs,
    "Sign": lambda x: x.compare("!=", x).choose(x, (x > 0) - (x < 0)),
    "Floor": _floor,
    "Sqrt": _library("llvm.sqrt.f64"),
    "Exp": exp,
    "Expm1": expm1,
    "Log": log,
    "Log1p": log1p,
    "Log1mexp": lambda x: (x < -math.log(2)).choose(log1p(-exp(x)), log(-expm1(x))),
    "Sigmoid": lambda x: 1 / (1 + exp(-x)),
    "Softplus": lambda x: maximum(x, 0.0) + log1p(exp(-_abs(x))),
    "Tanh": _library("tanh"),
    "Erf": _library("erf"),
    "Erfc": _library("erfc"),
    "GammaLn": _library("lgamma"),
    "Psi": _digamma,
    **dict.fromkeys(["Maximum", "ScalarMaximum"], _chained(maximum)),
    **dict.fromkeys(["Minimum", "ScalarMinimum"], _chained(minimum)),
    "Clip": lambda x, low, high: (x < low).choose(low, (x > high).choose(high, x)),
    "Switch": Scalar.choose,
    "Second": lambda _, x: x,
    **dict.fromkeys(["Identity", "Cast"], lambda x: x),
    "Invert": lambda x: 1 - x,
    "IsNan": lambda x: x.compare("!=", x),
    "IsInf": lambda x: _abs(x).compare("==", math.inf),
    **{
        name: _relation(sign)
        for name, sign in {"LT": "<", "LE": "<=", "GT": ">", "GE": ">=", "EQ": "==", "NEQ": "!="}.items()
    },
}
