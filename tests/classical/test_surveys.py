import numpy as np
import pytest
import scipy
from pytest import approx

from bayesfish.classical import surveys
from bayesfish.errors import EstimationError, InputError

HAULS = {"catch": [0, 4, 8, 30, 10], "swept": [1, 1, 1, 2, 2], "strata": list("aaabb")}


def test_stratified_swept_area_by_hand():
    estimate = surveys.swept_area(**HAULS, area={"b": 50, "a": 300}, efficiency=0.5)
    assert estimate["biomass"] == approx((300 * 4 + 50 * 10) / 0.5)
    assert estimate.standard_errors["biomass"] == approx(np.sqrt(300**2 * 16 / 3 + 50**2 * 50 / 2) / 0.5)
    assert estimate.table.hauls.to_dict() == {"b": 2, "a": 3}


def test_swept_area_finds_a_known_density():
    # 7 fish per unit; half avoid the vessel, the gear spans 0.4 of the layer and keeps 0.3.
    catch = 7 * 0.02 * 0.5 * 0.4 * 0.3
    estimate = surveys.swept_area([catch], 0.02, 900, efficiency=0.3, vertical_coverage=0.4, density_ratio=2)
    assert estimate["biomass"] == approx(7 * 900)
    assert not estimate.standard_errors


def test_swept_share_undoes_the_thinning_of_the_stock():
    left = scipy.integrate.solve_ivp(lambda _, n: -0.4 * 0.8 / 1.5 * n, (0, 2), [1000], rtol=1e-10).y[0, -1]
    factors = {"efficiency": 0.4, "vertical_coverage": 0.8, "density_ratio": 1.5}
    assert surveys.stock_from_swept_share(1000 - left, 2, **factors)["biomass"] == approx(1000)
    small = surveys.stock_from_swept_share(3, 1e-7, **factors)
    assert small["biomass"] == approx(surveys.swept_area([3], 1, 1e7, **factors)["biomass"])


def test_trawl_acoustic_finds_a_known_layer():
    # 2 g per cubic metre in a layer 50 m thick; three quarters of a 20 m trawl is in it.
    catch = 2e-6 * 1e6 * 0.75 * 0.3
    coverage = surveys.layer_coverage(20, 50, overlap=0.75)
    estimate = surveys.trawl_acoustic(catch, 1e6, opening=20, efficiency=0.3, vertical_coverage=coverage)
    assert estimate["density"] == approx(2e-6 * 50 * 1852**2)
    assert surveys.acoustic_efficiency(catch, 1e6, opening=20, density=2e-6 * 15 * 1852**2) == approx(0.3)
    assert surveys.layer_coverage(20, 5) == 1


def test_passage_counts_the_fish_that_swim_by():
    densities = np.array([0.01, 0.03])
    site = {"swept": 5 * 2000, "width": 80, "speed": 0.5, "efficiency": 0.25}
    catch, run = densities * 10_000 * 0.25, densities.sum() * 80 * 0.5 * 24 * 3600
    assert surveys.passage(catch, **site)["run"] == approx(run)
    assert surveys.passage(catch, **site, days=20)["run"] == approx(10 * run)


def test_visual_count_is_a_sample_without_replacement():
    estimate = surveys.visual_count([10, 20, 30], 1, duration=12, detection=0.8)
    assert estimate["run"] == approx(20 * 12 / 0.8)
    assert estimate.standard_errors["run"] == approx(12 / 0.8 * np.sqrt(100 / 3 * (1 - 3 / 12)))
    census = surveys.visual_count([10, 50], [1, 2], duration=3)
    assert (census["run"], census.standard_errors["run"]) == approx((60, 0))


def test_calibration_by_past_years():
    estimate = surveys.calibrated_stock(5, [2, 6], [300, 500])
    assert dict(estimate.values) == {"biomass": 500, "raising_factor": 100}


def test_gear_efficiency():
    assert surveys.escape_efficiency([0.5, 0.2, 0, 0.25]) == approx(0.3)
    lengths = np.arange(0.05, 60, 0.1)
    numbers, retained = np.exp(-((lengths - 30) ** 2) / 50), 1 / (1 + np.exp(30 - lengths))
    assert surveys.selective_efficiency(numbers, retained, efficiency=0.6) == approx(0.3)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: surveys.swept_area(**HAULS, area={"a": 1}), InputError, "Unknown stratum 'b'"),
        (
            lambda: surveys.swept_area(**HAULS, area=dict.fromkeys("abc", 9)),
            EstimationError,
            "'c' has no haul",
        ),
        (lambda: surveys.swept_area(**HAULS, area=9), InputError, "area of each stratum"),
        (lambda: surveys.swept_area([0, 0], 1, 9), EstimationError, "upper bound"),
        (lambda: surveys.swept_area([1, 2], 1, 9, efficiency=30), InputError, "between 0 and 1"),
        (lambda: surveys.swept_area([1, 2], [1, 0], 9), InputError, "above zero"),
        (lambda: surveys.visual_count([1, 2], 10, duration=1), InputError, "one unit"),
        (lambda: surveys.acoustic_efficiency(1, 1e6, opening=20, density=1), EstimationError, "echo sounder"),
    ],
)
def test_refusals(call, error, message):
    with pytest.raises(error, match=message):
        call()
