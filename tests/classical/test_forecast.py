import numpy as np
import pytest

from bayesfish.classical.forecast import equilibrium_yield, recruits_from_fry, two_year_forecast
from bayesfish.errors import EstimationError, InputError

BIOLOGY = {
    "weights": np.array([0.2, 0.6, 1.1, 1.7, 2.2]),
    "maturity": np.array([0, 0.3, 0.8, 1, 1]),
    "selectivity": np.array([0.2, 0.7, 1, 1, 1]),
    "m": 0.25,
}


@pytest.fixture
def forecast(worked_example):
    stock = worked_example("forecast_stock_at_age")
    given = {
        "weights": stock.weight_g / 1000,
        "m": stock.m_per_year,
        "selectivity": stock.selectivity,
        "f": 0.2,
    }
    return lambda **changes: two_year_forecast(stock.age_years, stock.number_thousands, **given | changes)


@pytest.mark.parametrize(
    ("f", "unscaled", "scaled"), [(None, 20.851, 29.203), (0.24, 24.567, 34.408), (0.4, 38.102, 53.365)]
)
def test_worked_example(forecast, f, unscaled, scaled):
    result = forecast(forecast_f=f, base_catch=30.2)
    expected = {"catch": scaled, "unscaled_catch": unscaled, "computed_base_catch": 21.563, "scale": 1.4006}
    assert result.values == pytest.approx(expected, rel=5e-5)
    assert list(result.table.numbers) == pytest.approx(
        [50.574, 55.665, 63.056, 24.886, 11.897, 18.090], rel=5e-5
    )


def test_recruits_fill_the_two_youngest_ages(forecast):
    with pytest.raises(InputError, match="Give `recruits`"):
        forecast(selectivity=1)
    numbers = forecast(selectivity=1, recruits=[100, 80]).table.numbers
    assert [numbers[3], numbers[4]] == pytest.approx([80, 100 * np.exp(-0.67)])


def test_recruits_from_fry_use_the_geometric_mean_survival():
    result = recruits_from_fry([100, 400], [10, 10], new_fry=[200, 0])
    assert result["m0"] == pytest.approx(np.log(20))
    assert result.standard_errors["m0"] == pytest.approx(np.log(2))
    assert list(result.table.recruits) == pytest.approx([10, 0])


def settled_catch(f):
    z = f * BIOLOGY["selectivity"] + 0.25
    numbers = np.ones(5)
    for _ in range(600):
        ssb = numbers @ (BIOLOGY["weights"] * BIOLOGY["maturity"])
        alive = numbers * np.exp(-z)
        numbers = np.array([4 * ssb / (1 + 0.01 * ssb), *alive[:3], alive[3:].sum()])
    return numbers * (1 - 0.25 / z) * (1 - np.exp(-z)) @ BIOLOGY["weights"]


def test_equilibrium_yield_is_where_a_simulated_stock_settles():
    result = equilibrium_yield(
        "beverton-holt", {"a": 4, "b": 0.01}, plus_group=True, f=[0.1, 0.7, 9], **BIOLOGY
    )
    assert list(result.table.catch) == pytest.approx([settled_catch(0.1), settled_catch(0.7), 0])
    assert result["msy"] == pytest.approx(settled_catch(result["fmsy"]))
    assert result["msy"] > max(settled_catch(result["fmsy"] * step) for step in (0.99, 1.01))


def test_a_stock_that_cannot_persist_has_no_yield():
    with pytest.raises(EstimationError, match="no equilibrium"):
        equilibrium_yield("ricker", {"a": 0.1, "b": 0.01}, **BIOLOGY)
