"""Exponentials and logarithms as plain arithmetic, accurate to a few units in the last place.

A call to the C library would keep every loop that holds one from being vectorised.
"""

import math
import sys
from collections.abc import Sequence
from typing import Any

from bayesfish.inference.compiler.native.emitter import REAL, WHOLE, Scalar

# ln 2 in two parts, of which the first can be multiplied by a whole number without rounding.
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
# Adding this rounds a double to a whole number, which is left in its lowest bits.
_ROUNDER = 1.5 * 2.0**52
_MANTISSA_BITS, _BIAS = 52, 1023
_BITS_OF_ROOT_HALF = 0x3FE6A09E667F3BCD


def exp(x: Scalar) -> Scalar:
    """``e**x``."""
    small, first, second = _reduce(x)
    return (small + 1.0) * first * second


def expm1(x: Scalar) -> Scalar:
    """``e**x - 1``."""
    small, first, second = _reduce(x)
    return (small * first + (first - 1.0 / second)) * second


def log(x: Scalar) -> Scalar:
    """The natural logarithm, from ``ln(m) = 2 atanh((m - 1) / (m + 1))`` with m near 1."""
    x, builder = x.to(REAL), x.code.builder
    tiny = x < sys.float_info.min
    bits = _reinterpret(tiny.choose(x * 2.0**54, x), WHOLE)
    power = Scalar(x.code, builder.ashr((bits - _BITS_OF_ROOT_HALF).value, WHOLE(_MANTISSA_BITS)))
    mantissa = _reinterpret(bits - power * 2**_MANTISSA_BITS, REAL)
    ratio, doublings = (mantissa - 1.0) / (mantissa + 1.0), (power - tiny * 54).to(REAL)
    series = ratio * polynomial(ratio * ratio, [2 / (2 * term + 1) for term in range(11)])
    ordinary = doublings * _LN2_HIGH + (series + doublings * _LN2_LOW)
    return (x > 0).choose((x < math.inf).choose(ordinary, x), x.compare("==", 0).choose(-math.inf, math.nan))


def log1p(x: Scalar) -> Scalar:
    """``ln(1 + x)``, restoring what rounding the sum has lost."""
    total = x + 1.0
    return log(total) + ((total > 0) & (total < math.inf)).choose((x - (total - 1.0)) / total, 0.0)


def _reduce(x: Scalar) -> tuple[Scalar, Scalar, Scalar]:
    """Write ``e**x`` as ``(1 + small) * first * second``, with two powers of 2 so that neither overflows."""
    x = (x > 710).choose(710.0, (x < -746).choose(-746.0, x))
    shifted = x * (1 / math.log(2)) + _ROUNDER
    doublings = shifted - _ROUNDER
    rest = x - doublings * _LN2_HIGH - doublings * _LN2_LOW
    small = rest * polynomial(rest, [1 / math.factorial(term) for term in range(1, 14)])
    power = _reinterpret(shifted, WHOLE) - _reinterpret(x.code.number(_ROUNDER), WHOLE)
    half = Scalar(x.code, x.code.builder.ashr(power.value, WHOLE(1)))
    first, second = (_reinterpret((part + _BIAS) * 2**_MANTISSA_BITS, REAL) for part in (half, power - half))
    return small, first, second


def polynomial(x: Scalar, coefficients: Sequence[float]) -> Scalar:
    """The polynomial with these coefficients, the constant first."""
    total = x.code.number(coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        total = x.code.call("llvm.fmuladd.f64", total, x, x.code.number(coefficient))
    return total


def _reinterpret(x: Scalar, kind: Any) -> Scalar:
    return Scalar(x.code, x.code.builder.bitcast(x.value, kind))
