"""The compiler against PyTensor's own evaluation, and its exponentials against NumPy's."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import special

from bayesfish.inference.compiler.cache import density_of
from bayesfish.inference.compiler.density import Density, Function
from bayesfish.inference.compiler.expression import Expression, UnsupportedError
from bayesfish.inference.compiler.native import machine
from bayesfish.inference.compiler.native.translate import translate
from bayesfish.inference.graph import Graph

FORMULAS = {
    "arithmetic": lambda x, v, i: [
        x**3 / (1 + x**2), abs(x) ** v[0], pt.maximum(x, v[1]), pt.minimum(x, 0.1), pt.clip(x, -0.5, 0.5),
        pt.where((x > 0) & ~(x > 1), x, -x), pt.sqrt(x**2 + 1), x * (i[0] // 2),
        x * (i[1] % 3), pt.sign(x) * x,
    ],
    "special functions": lambda x, v, i: [
        pt.expm1(v), pt.log1p(v**2), pt.softplus(30 * v), pt.sigmoid(v), pt.tanh(v), pt.erf(v), pt.erfc(v),
        pt.gammaln(pt.exp(2 * v)), pt.log1mexp(-(v**2)), pt.logaddexp(v, 2 * v), pt.logsumexp(x, axis=1),
    ],
    "slices": lambda x, v, i: [
        x[1:], x[:-1, ::2], x[::-1], x[-2:0:-1, 1], x[i[0] :], x[5:2], x[-99:99], v[-1], x[:, None, :], x.T,
        x[1:].inc(x[:-1]), x[:, 0].set(v[0]), pt.diff(v),
    ],
    "index arrays": lambda x, v, i: [
        x[i], x[:, i], x[i, i], x[1:, i], v[i[:, None] * i[None, :] % 3], x[i].inc(v), x[i, i].inc(v[0]),
        x[pt.arange(2)].set(v), x[1, i],
    ],
    "reductions and products": lambda x, v, i: [
        x.sum(axis=0), x.mean(axis=1), x.max(axis=1), x.cumsum(axis=0), x.cumsum(axis=1), x.cumsum(), x @ v,
        x.T @ x, v @ x.T, v @ v, pt.outer(v, v), pt.full_like(v, v[0]).cumsum(),
    ],
    "stacked products": lambda x, v, i: [
        x[i[:2, None] * i[None, :] % 3] @ v[:, None], pt.stack([x, x**2]) @ pt.stack([x.T, -x.T])[..., :5],
        pt.stack([x, x**2]).mT @ x, v[None] @ pt.stack([x.T, x.T**2]), x[:9] @ x.T, x.T @ x[:, :2],
    ],
    "shapes": lambda x, v, i: [
        pt.concatenate([x, x**2], axis=1), pt.concatenate([x, v[None]]), x.reshape((-1,)),
        x.T.reshape(x.shape),
        pt.repeat(v, 2), pt.stack([v[0], v[1]]), pt.full((x.shape[0], 2), v[0]),
        v[:3] * np.array([1.0, 2.5, 4.0]),
    ],
}  # fmt: skip


def define(g):
    x = pm.Flat("x", shape=tuple(g.data["like"].shape))
    v = pm.Flat("v", shape=(g.data["like"].shape[1],))
    for number, value in enumerate(g.options["formulas"](x, v, g.data["i"])):
        pm.Deterministic(f"value{number}", value)
        pm.Potential(f"term{number}", value * pt.tanh(value + number))
    pm.Potential("both", x.sum() + v.sum())


def case(rows, columns, rng):
    data = {"like": np.zeros((rows, columns)), "i": np.append([2, -1, 2], rng.integers(0, 3, rows))}
    return data, {"x": rng.normal(size=(rows, columns)), "v": rng.normal(size=columns)}


@pytest.mark.parametrize("kind", FORMULAS)
def test_values_and_gradients_equal_pytensors_at_sizes_it_was_not_compiled_for(kind):
    rng = np.random.default_rng(0)
    data, point = case(4, 3, rng)
    expression = Expression.of(Graph(define, data, {"formulas": FORMULAS[kind]}).build())
    ours = Function(expression.layout, *machine.load(expression.object_code(data, point)))
    theirs = expression.by_pytensor(compiled=False)
    for rows, columns in [(3, 5), (37, 19), (150, 70)]:
        data, point = case(rows, columns, rng)
        found, expected = Density(ours, data, point), Density(theirs, data, point)
        vector = found.flatten(point)
        assert found(vector)[0] == pytest.approx(expected(vector)[0], rel=1e-10)
        np.testing.assert_allclose(found(vector)[1], expected(vector)[1], rtol=1e-7, atol=1e-8)
        values = found.expand(vector[None])
        for name, value in expected.expand(vector[None]).items():
            np.testing.assert_allclose(values[name], value, rtol=1e-10, atol=1e-11, strict=True)


def define_functions(g):
    pm.Normal("unused")
    pm.Deterministic("psi", pt.psi(g.data["positive"]))
    for name in ("exp", "expm1", "log", "log1p"):
        pm.Deterministic(name, getattr(pt, name)(g.data["x"]))


def test_exponentials_and_logarithms_hold_over_the_whole_range_of_doubles():
    sizes = np.concatenate(
        [np.geomspace(5e-324, 1e308, 5000), np.linspace(0, 760, 5000), [np.inf, 1, 709.78]]
    )
    x = np.concatenate([sizes, -sizes, 1 + np.linspace(-1e-3, 1e-3, 101)])
    positive = x[(x > 1e-300) & (x < 1e300)]
    graph = Graph(define_functions, {"x": x, "positive": positive})
    found = density_of(graph, {"unused": 0.0}).expand(np.zeros((1, 1)))
    with np.errstate(all="ignore"):
        for name in ("exp", "expm1", "log", "log1p"):
            np.testing.assert_allclose(found[name][0], getattr(np, name)(x), rtol=1e-15, atol=1e-323)
    np.testing.assert_allclose(found["psi"][0], special.psi(positive), rtol=1e-12, atol=1e-12)


def define_product(g):
    pm.Deterministic("product", g.data["matrix"].T @ pm.Normal("v", shape=(g.data["matrix"].shape[0],)))


def test_an_infinite_element_of_a_product_stays_infinite():
    matrix = np.append(np.ones((4, 2)), [[np.inf, 1]], axis=0)
    density = density_of(Graph(define_product, {"matrix": matrix}), {"v": np.ones(5)})
    assert density.expand(np.ones((1, 5)))["product"].tolist() == [[np.inf, 5]]


def define_lookup(g):
    pm.Potential("term", pm.Flat("v", shape=(g.data["size"],))[g.data["i"]] * g.data["weights"])


@pytest.mark.parametrize("fault", [{"i": [0, 3]}, {"i": [-4, 0]}, {"weights": [1.0, 2.0, 3.0]}])
def test_an_index_out_of_range_or_a_wrong_size_is_an_error(fault):
    data, point = {"size": 3, "i": [0, 2], "weights": [1.0, 2.0]}, {"v": np.ones(3)}
    expression = Expression.of(Graph(define_lookup, data).build())
    function = Function(expression.layout, *machine.load(expression.object_code(data, point)))
    assert Density(function, data, point)(np.ones(3))[0] == 3
    with pytest.raises(ValueError, match="could not be evaluated"):
        Density(function, data | fault, point)


def translated(formula, **data):
    """The value of a formula of the data by the translator alone, which has only seen ones."""

    def define(g):
        pm.Normal("unused")
        pm.Deterministic("value", formula(**g.data))

    ones, point = (
        Graph(define, {name: np.ones_like(values, shape=2) for name, values in data.items()}),
        {"unused": 0.0},
    )
    expression = Expression.of(ones.build())
    function = Function(expression.layout, *machine.load(expression.object_code(ones.data, point)))
    return Density(function, data, point).expand(np.zeros((1, 1)))["value"][0]


def test_digamma_holds_below_zero_and_at_its_poles():
    x = np.concatenate(
        [np.linspace(-30, 1, 997), [0, -1, -2, -0.5, -1e-9, -1e6 - 0.25, np.nan, np.inf, -np.inf]]
    )
    np.testing.assert_allclose(translated(lambda x: pt.psi(x), x=x), special.psi(x), rtol=1e-10, atol=1e-12)


@pytest.mark.parametrize(
    "values",
    [
        [1, 0.1, -0.1, 0.3, 6, -7.5, 0, 1e18, 1e-300, np.inf, -np.inf, np.nan],
        [0, 1, -1, 3, -3, 7, -8, 2**31 - 1],
    ],
    ids=["float", "whole"],
)
def test_floor_division_and_remainder_are_numpys(values):
    a, b = (each.ravel() for each in np.meshgrid(values, values))
    with np.errstate(all="ignore"):
        np.testing.assert_array_equal(
            translated(lambda a, b: pt.stack([a // b, a % b]), a=a, b=b), [a // b, a % b]
        )


def test_the_sign_of_nan_is_nan():
    x = np.array([np.nan, -2, 0, np.inf])
    np.testing.assert_array_equal(translated(lambda x: pt.sign(x), x=x), [np.nan, -1, 0, 1])


def test_narrow_types_round_and_wrap():
    def formula(x, i):
        small = i.astype("int8")
        parts = [
            x.astype("float32"),
            x.astype("int32"),
            small,
            small * small,
            i.astype("uint8"),
            i.astype("int16"),
        ]
        return [part.astype("float64") for part in parts]

    x, i = np.array([0.1, -2.7, 16777217.0, 1e-60]), np.array([300, -129, 70000, 100])
    np.testing.assert_array_equal(translated(lambda x, i: pt.stack(formula(x, i)), x=x, i=i), formula(x, i))
    with pytest.raises(UnsupportedError, match="float16"):
        translated(lambda x: x.astype("float16"), x=x)


@pytest.mark.parametrize("extreme", [pt.max, pt.min])
def test_the_extreme_of_nothing_is_an_error(extreme):
    with pytest.raises(ValueError, match="could not be evaluated"):
        translated(lambda x: extreme(x), x=np.empty(0))


def test_a_users_shared_variable_has_its_present_value():
    weights = pytensor.shared(np.zeros(2))
    weights.set_value(np.array([2.0, 3.0]))
    assert translated(lambda x: weights * x, x=[5.0, 7.0]).tolist() == [10, 21]


SIZED = {
    "range": lambda n: pt.arange(n),
    "filled": lambda n: pt.full((n,), 2.0).cumsum(),
    "slice": lambda n: pt.as_tensor(np.arange(9.0))[:n],
}


def sized_by_a_parameter(kind):
    def define(g):
        array = pm.Deterministic("array", SIZED[kind](pm.Normal("x").astype("int64")))
        pm.Potential("term", array.sum().astype("float64"))

    return Expression.of(Graph(define, {}).build())


@pytest.mark.parametrize("kind", SIZED)
def test_a_size_that_depends_on_a_parameter_is_left_to_pytensor(kind):
    with pytest.raises(UnsupportedError, match="depends on a parameter"):
        sized_by_a_parameter(kind).object_code({}, {"x": 2.5})


def test_a_deterministic_that_changes_its_size_is_an_error():
    density = Density(sized_by_a_parameter("range").by_pytensor(compiled=False), {}, {"x": 2.5})
    assert density.expand(np.array([[2.5], [2.7]]))["array"].tolist() == [[0, 1], [0, 1]]
    with pytest.raises(ValueError, match="change between draws"):
        density.expand(np.array([[2.5], [7.5]]))


def define_with_constant(g):
    pm.Potential("term", (pm.Flat("x", shape=2) * np.array([2.0, 3.0])).cumsum())


def test_the_code_has_no_typed_pointers():
    expression = Expression.of(Graph(define_with_constant, {}).build())
    text = translate(expression.free, expression.data, expression.outputs)
    assert all(word in text for word in ("alloca", "private constant", "getelementptr"))
    assert "*" not in text


def define_unusual(g):
    pm.Potential("term", pt.sin(pm.Flat("x")))


def test_an_unknown_operation_is_left_to_pytensor():
    with pytest.warns(UserWarning, match="sample slowly"):
        value, gradient = density_of(Graph(define_unusual, {}), {"x": 0.0})(np.array([0.5]))
    assert (value, *gradient) == pytest.approx([np.sin(0.5), np.cos(0.5)])


def test_a_wrong_translation_is_caught_and_never_used(monkeypatch):
    from bayesfish.inference.compiler.native import scalars

    monkeypatch.setitem(scalars._OPERATIONS, "Sin", lambda x: x)
    monkeypatch.setitem(scalars._OPERATIONS, "Cos", lambda x: x)
    with pytest.warns(UserWarning, match="differs from PyTensor"):
        value, _ = density_of(Graph(define_unusual, {}), {"x": 0.3})(np.array([0.5]))
    assert value == pytest.approx(np.sin(0.5))
