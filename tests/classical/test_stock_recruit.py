import numpy as np
import pandas as pd
import pytest
from scipy import stats

from bayesfish.classical import stock_recruit as sr
from bayesfish.equations.recruitment import CURVES, RecruitmentCurve
from bayesfish.errors import EstimationError, InputError

SPAWNERS = np.geomspace(0.2, 12, 25)
POINTS = ["peak_recruits", "peak_spawners", "replacement", "smsy", "msy"]


@pytest.fixture
def salmon(worked_example):
    return worked_example("salmon_spawners_returns").rename(columns=lambda c: c.removesuffix("_millions"))


def points(curve, fit):
    return [sr.curve_points(curve, fit).values.get(name, np.inf) for name in POINTS]


def test_ricker_of_the_salmon_example(salmon):
    fit = sr.ricker_regression(salmon.spawners, salmon.returns)
    assert [fit["a"], fit["b"]] == pytest.approx([6.4834, 0.30501], rel=5e-5)
    assert points("ricker", fit) == pytest.approx([7.8198, 3.2786, 6.1285, 2.2685, 5.0943], rel=5e-5)
    line = stats.linregress(salmon.spawners, np.log(salmon.returns / salmon.spawners))
    assert fit.standard_errors == pytest.approx({"a": fit["a"] * line.intercept_stderr, "b": line.stderr})
    assert sr.curve_least_squares(salmon.spawners, salmon.returns, "ricker").values == pytest.approx(
        fit.values
    )


def test_beverton_holt_of_the_salmon_example(salmon):
    fit = sr.beverton_holt_regression(salmon.spawners, salmon.returns)
    assert [fit["b"] / fit["a"], 1 / fit["a"]] == pytest.approx([0.13255, 0.063227], rel=5e-5)
    assert points("beverton-holt", fit) == pytest.approx([np.inf, np.inf, 7.0671, 1.4200, 4.2272], rel=5e-5)


def test_sea_catch_correction_of_the_salmon_example(salmon):
    fit = sr.sea_catch_correction(
        salmon.spawners,
        salmon.returns,
        salmon.sea_catch,
        shares=[0.72, 0.28],
        time_left=[1.2 / 36, 13.2 / 36],
    )
    corrected = fit.table.corrected_returns[[0, 1, 2, 3, 10, 19]]
    assert list(corrected) == pytest.approx([7.5635, 1.9924, 6.7073, 3.2791, 5.8524, 7.6610], rel=5e-5)
    assert [fit["a"], fit["b"]] == pytest.approx([6.4631, 0.31666], rel=5e-5)
    assert points("ricker", fit) == pytest.approx([7.5084, 3.1579, 5.8931, 2.1827, 4.8847], rel=5e-5)


def test_ricker_of_the_printed_corrected_returns(salmon):
    fit = sr.ricker_regression(salmon.spawners, salmon.printed_corrected_returns)
    assert [fit["a"], fit["b"]] == pytest.approx([6.3505, 0.31276], rel=5e-5)
    assert points("ricker", fit) == pytest.approx([7.4697, 3.1973, 5.9104, 2.1966, 4.8211], rel=5e-5)


def test_norwegian_cod_matches_r(stocks):
    cod = pd.read_csv(stocks / "life-history" / "norwegian_cod_stock_recruit.csv")
    ricker = sr.ricker_regression(cod.spawners, cod.recruits)
    assert [np.log(ricker["a"]), ricker["b"]] == pytest.approx([1.778211, 0.0183612], rel=3e-6)
    holt = sr.curve_least_squares(cod.spawners, cod.recruits, "beverton-holt")
    assert [holt["a"], holt["b"]] == pytest.approx([37.33, 0.4876], rel=5e-4)


@pytest.mark.parametrize("unit", [1, 1e6])
@pytest.mark.parametrize(
    "name", ["beverton-holt", "shepherd", "cushing", "deriso-schnute", "hockey-stick", "paulik"]
)
def test_least_squares_recovers_a_curve_without_noise_in_any_unit(name, unit):
    curve = CURVES[name]
    truth = dict(zip(curve.parameters, [5.0, 0.7, 1.4], strict=False))
    fit = sr.curve_least_squares(unit * SPAWNERS, curve(SPAWNERS, **truth), name)
    assert fit["b"] == pytest.approx(0.7 * unit ** curve.spawner_powers[0], rel=1e-6)
    assert fit["recruit_sd"] < 1e-7


def test_own_curve_needs_a_start():
    curve = RecruitmentCurve("sigmoid", ("top", "half"), lambda s, top, half: top / (1 + (half / s) ** 2))
    recruits = 9 * SPAWNERS**2 / (SPAWNERS**2 + 4)
    fit = sr.curve_least_squares(SPAWNERS, recruits, curve, start={"top": 3, "half": 1})
    assert [fit["top"], fit["half"]] == pytest.approx([9, 2])
    with pytest.raises(InputError, match="needs `start`"):
        sr.curve_least_squares(SPAWNERS, recruits, curve)


def test_maksimenkov_recovers_the_effect_of_food():
    food = np.linspace(3, 1, 25)
    fit = sr.maksimenkov(SPAWNERS, 4 * SPAWNERS * np.exp(-0.5 * SPAWNERS / food), food)
    assert [fit["a"], fit["b"]] == pytest.approx([4, 0.5])


@pytest.mark.parametrize("power", [1.0, 1.2])
@pytest.mark.parametrize("curve", ["ricker", "beverton-holt", "hockey-stick"])
def test_no_density_dependence_is_a_stated_failure(curve, power):
    for method in (sr.ricker_regression, sr.beverton_holt_regression):
        with pytest.raises(EstimationError, match="b is not positive"):
            method(SPAWNERS, 3 * SPAWNERS**power)
    with pytest.raises(EstimationError, match="not fix"):
        sr.curve_least_squares(SPAWNERS, 3 * SPAWNERS**power, curve)


@pytest.mark.parametrize("curve", ["beverton-holt", "hockey-stick", "cushing"])
def test_falling_recruitment_does_not_fix_a_rising_curve(curve):
    with pytest.raises(EstimationError, match="not fix"):
        sr.curve_least_squares(SPAWNERS, SPAWNERS**-0.2, curve)


def test_unusable_arguments_are_refused():
    with pytest.raises(InputError, match="`recruits` must be above zero, but is 0 at position 2"):
        sr.ricker_regression([1, 2, 3], [1, 0, 1])
    with pytest.raises(EstimationError, match="at least 3 pairs"):
        sr.ricker_regression([1, 2], [2, 3])
    with pytest.raises(EstimationError, match="does not replace itself"):
        sr.curve_points("ricker", {"a": 0.8, "b": 1})
    with pytest.raises(InputError, match="add up to 1"):
        sr.sea_catch_correction([1, 2, 3], [4, 5, 5], [1, 1, 1], shares=[0.5, 0.4], time_left=[0.1, 0.2])
