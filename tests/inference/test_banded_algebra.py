"""The banded operations, compiled and interpreted, against dense algebra."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest

from bayesfish.inference.banded import BandedCholesky, BandedSolve
from bayesfish.inference.compiler.density import Density, Function
from bayesfish.inference.compiler.expression import Expression
from bayesfish.inference.compiler.native import machine
from bayesfish.inference.graph import Graph


def define(g):
    band, vector = (
        pm.Flat("band", shape=tuple(g.data["like"].shape)),
        pm.Flat("vector", shape=(g.data["like"].shape[0],)),
    )
    factor = BandedCholesky()(band)
    solved = BandedSolve(transposed=True)(factor, pt.expm1(BandedSolve(transposed=False)(factor, vector)))
    pm.Potential("value", (solved * vector).sum() + pt.log(factor[:, 0]).sum())


def dense(band, vector):
    matrix = sum(np.diag(band[: len(band) - k, k], -k) for k in range(min(band.shape)))
    factor = np.linalg.cholesky(matrix + np.tril(matrix, -1).T)
    solved = np.linalg.solve(factor.T, np.expm1(np.linalg.solve(factor, vector)))
    return solved @ vector + np.log(np.diag(factor)).sum()


def point(length, width):
    rng = np.random.default_rng(length)
    band = rng.normal(size=(length, width))
    band[:, 0] = 3.0 * width
    return {"band": band, "vector": rng.normal(size=length)}


@pytest.fixture(scope="module")
def functions():
    example = point(12, 4)
    expression = Expression.of(Graph(define, {"like": example["band"]}).build())
    code = expression.object_code({"like": example["band"]}, example)
    return Function(expression.layout, *machine.load(code)), expression.by_pytensor(compiled=False)


# Either side of a whole number of vectors, a diagonal, and a band as wide as its matrix.
@pytest.mark.parametrize(("length", "width"), [(20, 1), (20, 8), (30, 9), (30, 17), (40, 21), (5, 5)])
def test_value_and_gradient_are_those_of_dense_algebra(functions, length, width):
    at = point(length, width)

    def expected(vector):
        return dense(vector[:-length].reshape(length, width), vector[-length:])

    for function in functions:
        density = Density(function, {"like": at["band"]}, at)
        vector = density.flatten(at)
        value, gradient = density(vector)
        slopes = [(expected(vector + h) - expected(vector - h)) / 2e-6 for h in 1e-6 * np.eye(len(vector))]
        assert value == pytest.approx(expected(vector), rel=1e-12)
        assert gradient == pytest.approx(slopes, abs=1e-6)


def test_a_matrix_that_is_not_positive_definite_has_no_density(functions):
    at = point(20, 4)
    at["band"][7, 0] = -1
    assert not any(
        Density(each, {"like": at["band"]}, at).is_finite(np.append(at["band"], at["vector"]))
        for each in functions
    )
