import numpy as np
import pytest

from bayesfish.classical import data_poor
from bayesfish.errors import EstimationError, InputError


def test_harvest_rate_by_maximum_age_matches_the_worked_example(worked_example):
    rates = data_poor.allowable_harvest_rate(
        worked_example("allowable_harvest_rate_by_max_age").max_age_years
    )
    expected = [
        0.74082,
        0.67032,
        0.60653,
        0.54881,
        0.49659,
        0.44933,
        0.36788,
        0.30119,
        0.2466,
        0.2019,
        0.1653,
    ]
    assert rates == pytest.approx(expected, rel=1e-4)


def test_stock_state_factor_matches_the_worked_example(worked_example):
    stock = worked_example("harvest_rate_stock_multiplier").stock_over_minimum
    expected = [0, 0.39347, 0.63212, 0.77687, 0.86466, 0.91792, 0.95021, 0.9698, 0.98168]
    assert data_poor.stock_state_factor(40 * stock, 40, 120) == pytest.approx(expected, rel=1e-4)
    assert data_poor.stock_state_factor(10, 40, 120) == 0


def test_the_usual_range_leaves_an_average_stock_83_percent_of_the_rate():
    assert data_poor.usual_stock_range([90, 100, 110], 8) == pytest.approx((75, 130))
    limits = data_poor.usual_stock_range([90, 100, 110], 20)
    assert data_poor.stock_state_factor(100, *limits) == pytest.approx(0.83099, rel=1e-4)


def test_a_falling_stock_cuts_the_rate():
    assert data_poor.trend_factor([100, 25, 0], 100) == pytest.approx([0.98168, 0.63212, 0], rel=1e-4)


def test_the_uncertainty_factor_leaves_the_stated_risk():
    stock, rate = np.random.default_rng(0).normal(1, [[0.04], [0.03]], (2, 200_000))
    assert np.mean(stock * rate < data_poor.uncertainty_factor(0.04, 0.03, risk=0.1)) == pytest.approx(
        0.1, abs=0.004
    )
    assert data_poor.uncertainty_factor(2.0) == 0


def test_stock_and_unreported_catch_balance_the_harvest_rate():
    assert data_poor.stock_from_catch(368, 10) == pytest.approx(1000, rel=1e-3)
    assert data_poor.unreported_catch(200, 1000, 0.3) == pytest.approx(100)


def test_allowable_f_thins_the_cohort_as_asked():
    f = data_poor.allowable_f(15, 3, m=0.1, survivors=0.02)
    assert np.exp(-(f + 0.1) * 12) == pytest.approx(0.02)
    assert data_poor.allowable_f(15, 3) == pytest.approx(2.4 / 12, rel=0.003)


def test_bycatch_limit_and_its_inverse():
    # a = 0.09: 0.09 (0.4 sqrt(1.91) - 0.09) / (0.5 x 0.9919)
    assert data_poor.bycatch_limit(0.5, 0.4, 0.2) == pytest.approx(0.083986, rel=1e-4)
    assert data_poor.bycatch_harvest_rate(0.083986, 0.4, 0.2) == pytest.approx(0.5, rel=1e-4)


def test_the_economic_minimum_just_earns_the_profit():
    catch = data_poor.economic_minimum_catch(5, 1000, 3, profit=200)
    assert 5 * catch - (1000 + 3 * catch) == pytest.approx(200)


def test_the_fleet_takes_the_tac():
    assert data_poor.fleet_size(600, 2, 0.5, 3, 20) == pytest.approx(10)
    assert data_poor.fleet_size(600, 2, 0.5, [3, 1], 20, mix=[1, 3]) == pytest.approx([5, 15])


@pytest.mark.parametrize(
    ("error", "call"),
    [
        (InputError, lambda: data_poor.allowable_harvest_rate(0)),
        (InputError, lambda: data_poor.stock_state_factor(5, 9, 3)),
        (InputError, lambda: data_poor.uncertainty_factor(0.2, risk=5)),
        (InputError, lambda: data_poor.allowable_f(3, 5)),
        (EstimationError, lambda: data_poor.allowable_f(15, 3, m=0.5)),
        (EstimationError, lambda: data_poor.usual_stock_range([1, 2, 90], 8)),
        (EstimationError, lambda: data_poor.bycatch_limit(0.5, 0.01, 0.5)),
        (EstimationError, lambda: data_poor.economic_minimum_catch(2, 1000, 3)),
        (EstimationError, lambda: data_poor.unreported_catch(400, 1000, 0.3)),
    ],
)
def test_no_negative_answer_is_given(error, call):
    with pytest.raises(error):
        call()
