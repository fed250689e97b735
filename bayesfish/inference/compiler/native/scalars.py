"""PyTensor's scalar operations, by the name of their class."""

import functools
import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

from bayesfish.inference.compiler.native.emitter import REAL, WHOLE, Scalar, UnsupportedError
from bayesfish.inference.compiler.native.exponentials import exp, expm1, log, log1p


def kind_of(dtype: str) -> Any:
    """Every float is held as a double, and every integer or truth value in 64 bits."""
    return REAL if dtype.startswith("float") else WHOLE


def apply_scalar(op: Any, arguments: Sequence[Scalar], dtype: str) -> Scalar:
    """Apply a scalar operation whose result has this type."""
    operation = _OPERATIONS.get(type(op).__name__)
    if operation is None or (type(op).__name__ == "Invert" and dtype != "bool"):
        raise UnsupportedError(type(op).__name__)
    result = operation(*arguments)
    return result.compare("!=", 0) if dtype == "bool" else result.to(kind_of(dtype))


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
    """Ten steps of the recurrence, then the asymptotic series. It holds for x > 0."""
    far = x + 10.0
    square = 1 / (far * far)
    series = square * (1 / 12 - square * (1 / 120 - square * (1 / 252 - square * (1 / 240 - square / 132))))
    value = log(far) - 0.5 / far - series - sum(1 / (x + float(step)) for step in range(10))
    return (x > 0).choose(value, math.nan)


def _floor_divide(a: Scalar, b: Scalar) -> Scalar:
    return _floor(a.to(REAL) / b)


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
    "IntDiv": _floor_divide,
    "Mod": lambda a, b: a - b * _floor_divide(a, b),
    "Reciprocal": lambda x: 1.0 / x,
    "Sqr": lambda x: x * x,
    "Pow": _power,
    "Abs": _abs,
    "Sign": lambda x: (x > 0) - (x < 0),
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
