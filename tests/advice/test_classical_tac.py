import numpy as np
import pytest
from pytest import approx
from scipy.stats import linregress

from bayesfish.classical.tac import babayan_tac, f01_tac, two_thirds_msy_tac, walter_tac
from bayesfish.errors import EstimationError, InputError


def test_walter_uses_the_latest_year():
    assert walter_tac([90, 120], [10, 40], 25)["tac"] == walter_tac(120, 40, 25)["tac"] == 75


def test_babayan_extends_the_trend_with_the_error_of_the_line():
    years, index = np.array([2015, 2016, 2018, 2019, 2020]), np.array([3.0, 3.4, 3.5, 4.1, 4.0])
    line = linregress(years - 2022, np.log(index))
    estimate = babayan_tac(years, index, 25, year=2022)
    assert estimate["tac"] == approx(25 * np.exp(line.intercept))
    assert estimate.standard_errors["tac"] == approx(estimate["tac"] * line.intercept_stderr)


def test_f01_and_two_thirds_of_msy_on_the_parabola():
    assert f01_tac(500, 0.4)["tac"] == approx(0.9 * 0.2 * 500)
    assert two_thirds_msy_tac(500, 0.4)["f"] == approx(0.2 * (1 - np.sqrt(1 / 3)))


def test_two_thirds_of_msy_on_foxs_curve():
    # Fox's equilibrium yield is F K exp(-F/r), which peaks at F = r.
    f = two_thirds_msy_tac(500, 0.4, m=1)["f"]
    assert f < 0.4
    assert f * np.exp(-f / 0.4) == approx(2 / 3 * 0.4 / np.e)


@pytest.mark.parametrize(
    ("call", "error"),
    [
        (lambda: walter_tac([5, 0], [2, 0], 3), EstimationError),
        (lambda: walter_tac([5, 1], [2], 3), InputError),
        (lambda: babayan_tac([1, 2], [1, 2], 3, year=4), EstimationError),
        (lambda: babayan_tac([2018, 2019, 2020], [1, 2, 3], 3, year=2), InputError),
        (lambda: f01_tac([1, 2], 0.4), InputError),
        (lambda: two_thirds_msy_tac(500, -0.4), InputError),
    ],
)
def test_unusable_arguments_are_refused(call, error):
    with pytest.raises(error):
        call()
