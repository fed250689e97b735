import numpy as np
import pandas as pd
import pytest
import scipy

from bayesfish.classical import growth, length_weight
from bayesfish.errors import EstimationError, InputError

AGES = np.arange(1.0, 13)
FITS = [growth.fit_von_bertalanffy, growth.ford_walford, growth.hohendorf]


def agrees(estimate, rel=1e-4, **expected):
    assert {name: estimate[name] for name in expected} == pytest.approx(expected, rel=rel)


@pytest.fixture
def mackerel(worked_example):
    table = worked_example("horse_mackerel_length_weight_at_age")
    return table.set_axis(["age", "length", "weight"], axis=1)


@pytest.mark.parametrize(
    ("method", "rows", "a", "b"),
    [
        (length_weight.log_regression, 12, 0.025697, 2.6802),
        (length_weight.log_regression, 11, 0.030336, 2.6285),
        (length_weight.glass, 12, 0.0072217, 3.0207),
        (length_weight.glass, 11, 0.019650, 2.7459),
        (length_weight.isometric, 12, 0.0078117, 3),
    ],
)
def test_length_weight_of_horse_mackerel(mackerel, method, rows, a, b):
    agrees(method(mackerel.length[:rows], mackerel.weight[:rows]), a=a, b=b)


@pytest.mark.parametrize(("rows", "squares"), [(11, 8439.8), (12, 24775)])
def test_glass_reaches_the_least_sum_of_squares(mackerel, rows, squares):
    estimate = length_weight.glass(mackerel.length[:rows], mackerel.weight[:rows])
    assert estimate["sd"] ** 2 * (rows - 2) == pytest.approx(squares, rel=1e-4)


def test_asymptotic_weight_from_the_isometric_factor(mackerel):
    a = length_weight.isometric(mackerel.length, mackerel.weight)["a"]
    assert a * growth.hohendorf(mackerel.age, mackerel.length)["linf"] ** 3 == pytest.approx(1912.2, rel=1e-4)


@pytest.mark.parametrize(
    ("parameters", "error"), [((1912.24, 0.114, -1.61), 37.335), ((3183.66, 0.074, -2.93), 31.672)]
)
def test_fit_error_of_the_printed_weight_curves(mackerel, parameters, error):
    residuals = mackerel.weight - growth.generalised_von_bertalanffy(mackerel.age, *parameters, 3)
    assert np.sqrt(residuals @ residuals / 11) == pytest.approx(error, rel=1e-4)


def test_ford_walford_and_hohendorf_on_horse_mackerel(mackerel):
    age, length, weight = mackerel.age, mackerel.length, mackerel.weight
    agrees(growth.ford_walford(age, length), linf=62.556, k=0.10897, t0=-1.9902)
    agrees(growth.hohendorf(age, length), linf=62.556, k=0.11370, t0=-1.6143)
    agrees(growth.hohendorf(age[:11], length[:11]), linf=69.894, k=0.090606, t0=-1.9789)
    agrees(growth.hohendorf_weight(age, weight), winf=3183.2, k=0.074365, t0=-2.9331)
    agrees(growth.hohendorf_weight(age[:11], weight[:11]), winf=3008.6, k=0.075789, t0=-2.9868)
    agrees(growth.ford_walford(age, weight ** (1 / 3)), k=0.076625)


def test_barybina_on_horse_mackerel(mackerel):
    increments = np.diff(mackerel.length)
    agrees(growth.barybina(mackerel.length[:-1], increments), linf=62.556, k=0.10324)
    agrees(growth.barybina(mackerel.length[:-1], increments, intervals=0.5), linf=62.556, k=0.20648)


@pytest.mark.parametrize(
    ("power", "expected"),
    [
        (0.5, {"increment": 0.26160, "cv": 0.54693}),
        (1, {"increment": 2.8909, "cv": 0.43272}),
        (1.5, {"increment": 24.502, "cv": 0.35591}),
        (2.5, {"increment": 1385.6, "cv": 0.34608}),
        (2.32, {"increment": 678.09}),
        (2.05, {"increment": 230.46}),
        (1.25, {"increment": 8.5664}),
        (None, {"increment": 213.69, "power": 2.0312}),
    ],
)
def test_parker_larkin_on_horse_mackerel(mackerel, power, expected):
    agrees(growth.parker_larkin(mackerel.age, mackerel.length, power=power), **expected)


@pytest.mark.parametrize(
    ("trials", "power"),
    [((0.5, 1, 1.5), 2.2772), ((0.5, 1, 2.5), 2.0885), ((1, 1.5, 2.5), 2.0513), ((0.5, 1.5, 2.5), 2.0543)],
)
def test_parker_larkin_parabola_on_horse_mackerel(mackerel, trials, power):
    agrees(growth.parker_larkin_parabola(mackerel.age, mackerel.length, trial_powers=trials), power=power)


def test_least_squares_on_spot_matches_fsa(stocks):
    spot = pd.read_csv(stocks / "life-history" / "spot_length_at_age.csv")
    estimate = growth.fit_von_bertalanffy(spot.age, spot.length)
    assert estimate["linf"] == pytest.approx(16.798, abs=5e-4)
    assert estimate.standard_errors["linf"] == pytest.approx(1.935, abs=5e-4)
    assert estimate["k"] == pytest.approx(0.22493, abs=5e-6)
    assert estimate["t0"] == pytest.approx(-2.5574, abs=5e-5)


def test_weighted_least_squares_matches_scipy(mackerel):
    counts = np.arange(60, 0, -5)
    best, covariance = scipy.optimize.curve_fit(
        lambda t, linf, k, t0: linf * (1 - np.exp(-k * (t - t0))),
        mackerel.age,
        mackerel.length,
        (60, 0.1, -1),
        sigma=counts**-0.5,
    )
    found = growth.fit_von_bertalanffy(mackerel.age, mackerel.length, sample_sizes=counts).to_frame()
    assert found["estimate"].to_numpy() == pytest.approx(best, rel=1e-4)
    assert found["standard_error"].to_numpy() == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-3)


@pytest.mark.parametrize("scale", [1e-3, 1, 1e6])
def test_exact_curves_are_recovered_in_any_unit(scale):
    share = 1 - np.exp(-0.3 * (AGES + 0.5))
    truth = {"k": 0.3, "t0": -0.5}
    for method in FITS:
        agrees(method(AGES, scale * share), linf=scale, **truth)
    agrees(growth.fit_von_bertalanffy_weight(AGES, scale * share**2.8, b=2.8), winf=scale, **truth)
    agrees(growth.hohendorf_weight(AGES, scale * share**2.8, b=2.8), winf=scale, **truth)
    agrees(growth.fit_generalised(AGES, scale * share**1.7), linf=scale, power=1.7, **truth)
    agrees(growth.fit_gompertz(AGES, scale * np.exp(-np.exp(-0.3 * (AGES - 2)))), linf=scale, k=0.3, t0=2)


@pytest.mark.parametrize("method", FITS)
def test_order_repeats_a_gap_and_half_year_steps_change_nothing(method):
    ages = np.array([4, 1, 1.5, 1, 2, 3.5, 3, 4])
    agrees(method(ages, 50 * (1 - np.exp(-0.4 * (ages + 1)))), linf=50, k=0.4, t0=-1)


@pytest.mark.parametrize("method", [*FITS, growth.fit_generalised, growth.fit_gompertz])
@pytest.mark.parametrize("lengths", [np.exp(AGES**1.2 / 9), 60 - 3 * AGES, np.full(12, 20.0)])
def test_data_without_an_asymptote_are_refused(method, lengths):
    with pytest.raises(EstimationError):
        method(AGES, lengths)


@pytest.mark.parametrize("method", FITS)
def test_straight_growth_and_two_ages_are_refused(method):
    with pytest.raises(EstimationError, match="does not slow"):
        method(AGES, 5 + 3 * AGES)
    with pytest.raises(EstimationError, match="three"):
        method([1, 1, 2, 2], [10, 11, 15, 16])


def test_lengths_above_the_asymptote_are_named():
    estimate = growth.hohendorf(AGES[:6], [10, 20, 25, 27, 30, 28])
    assert "left out of t0: 5" in estimate.notes[0]


@pytest.mark.parametrize("method", [*FITS, growth.parker_larkin, length_weight.log_regression])
@pytest.mark.parametrize("sizes", [[10, np.nan, 20], [10, -1, 20], [10, 15]])
def test_unusable_arguments_are_refused(method, sizes):
    with pytest.raises(InputError):
        method([1, 2, 3], sizes)
