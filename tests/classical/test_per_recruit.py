import numpy as np
import pytest
import scipy

from bayesfish.classical import per_recruit, per_recruit_at_age
from bayesfish.errors import EstimationError, InputError

SLOW = {"m": 0.15, "winf": 9000, "k": 0.2, "t0": -0.3, "recruit_age": 1}


def integrated(f, m, weight, entry, last=200, recruit=0):
    def catch(age):
        return f * np.exp(-m * (age - recruit) - f * (age - entry)) * weight(age)

    return scipy.integrate.quad(catch, entry, last)[0]


def slow_weight(age, b=3):
    return 9000 * (1 - np.exp(-0.2 * (age + 0.3))) ** b


@pytest.fixture
def hake(worked_example):
    values = worked_example("hake_yield_per_recruit_parameters").set_index("parameter")["value"]
    names = {"winf": "w_inf_g", "k": "k_per_year", "t0": "t0_years", "recruit_age": "recruit_age_years"}
    names |= {"entry_age": "first_capture_age_years", "max_age": "last_age_years"}
    return {ours: values[theirs] for ours, theirs in names.items()}


def test_beverton_holt_on_hake(hake):
    estimate = per_recruit.beverton_holt(m=0.45, f=[0.6, 0.8], **hake)
    assert (estimate["f01"], estimate["yield_at_f01"]) == pytest.approx((0.62713, 105.03), rel=1e-4)
    assert list(estimate.table["yield"] * 1.84426) == pytest.approx([191.14, 206.65], rel=1e-4)
    assert "fmax" not in estimate.values
    assert "no maximum" in estimate.notes[0]


def test_bulgakova_efimov_on_hake(hake):
    curve = {"floor": 0.12, "scale": 1.32e-5, "power": 4.49}
    cubic = per_recruit.bulgakova_efimov(**curve, **hake, f=0.5)
    assert (cubic["f01"], cubic.table["yield"].item()) == pytest.approx((0.50241, 337.47), rel=1e-4)
    plump = per_recruit.bulgakova_efimov(**curve, **hake, condition_excess=0.004 / 0.005, condition_rate=0.25)
    assert plump["f01"] == pytest.approx(0.52488, rel=1e-4)


@pytest.mark.parametrize("method", [per_recruit.jones, per_recruit.kutty])
@pytest.mark.parametrize("max_age", [12, np.inf])
def test_allometric_forms_match_the_integral_and_its_maximum(method, max_age):
    def expected(f):
        return integrated(f, 0.15, lambda age: slow_weight(age, 2.7), 2, min(max_age, 200), 1)

    estimate = method(**SLOW, b=2.7, entry_age=2, max_age=max_age, f=[0, 0.3, 2])
    assert list(estimate.table["yield"]) == pytest.approx([expected(f) for f in (0, 0.3, 2)])
    peak = scipy.optimize.minimize_scalar(lambda f: -expected(f), (0.05, 0.2, 2))
    assert (estimate["fmax"], estimate["yield_at_fmax"]) == pytest.approx((peak.x, -peak.fun), rel=1e-5)


def test_baranov_matches_the_integral():
    estimate = per_recruit.baranov(m=0.2, a=0.01, growth_rate=5, entry_length=20, f=0.4)
    expected = integrated(0.4, 0.2, lambda years: 0.01 * (20 + 5 * years) ** 3, 0)
    assert estimate.table["yield"].item() == pytest.approx(expected)


def test_ricker_nears_beverton_holt_in_short_steps():
    ages = np.linspace(1, 15, 701)
    estimate = per_recruit_at_age.ricker(
        weights=slow_weight(ages), selectivity=ages[:-1] > 2.99, m=0.15, step=0.02
    )
    exact = per_recruit.beverton_holt(**SLOW, entry_age=3, max_age=15)
    assert dict(estimate.values) == pytest.approx(dict(exact.values), rel=1e-3)


def test_clayden_with_one_weight_has_closed_forms():
    estimate = per_recruit_at_age.clayden(
        weights=[2, 2], selectivity=[1, 1], maturity=[1, 1], m=0.2, plus_group=True, f=0.6
    )
    assert estimate.table["yield"].item() == pytest.approx(2 * 0.6 / 0.8)
    assert estimate["f01"] == pytest.approx(0.2 * (np.sqrt(10) - 1), rel=1e-5)
    assert estimate["f_spr"] == pytest.approx(-np.log(1 - (1 - np.exp(-0.2)) / 0.4) - 0.2)


def test_lett_reaches_the_equilibrium_of_a_stock_run_forward():
    selectivity, maturity = np.array([0.1, 0.5, 1, 1, 1]), np.array([0, 0.5, 1, 1, 1])
    z = 0.4 * selectivity + 0.2
    numbers = 1000 * np.exp(-np.append(0, np.cumsum(z[:-1])))
    weights = np.full(5, 0.1)
    for _ in range(300):
        ssb = numbers * maturity @ weights
        weights[1:] = weights[:-1] * np.exp(0.8 / (1 + np.exp(0.002 * ssb - 1)))
    expected = numbers * 0.4 * selectivity / z * (1 - np.exp(-z)) @ weights / 1000
    growth = {"recruits": 1000, "recruit_weight": 0.1, "growth_scale": 0.8, "crowding": 0.002}
    estimate = per_recruit_at_age.lett(**growth, selectivity=selectivity, maturity=maturity, m=0.2, f=0.4)
    assert estimate.table["yield"].item() == pytest.approx(expected)


def test_the_eumetric_curve_holds_the_best_age_at_entry():
    estimate = per_recruit.eumetric_curve(**SLOW, f=[0.3, 30])
    best = scipy.optimize.minimize_scalar(
        lambda age: -integrated(0.3, 0.15, slow_weight, age, 200, 1), (2, 5, 9)
    )
    assert list(estimate.table.loc[0.3]) == pytest.approx([best.x, -best.fun], rel=1e-5)
    assert estimate.table.loc[30, "entry_age"] == pytest.approx(estimate["critical_age"], abs=0.05)


def test_spawning_potential_matches_the_integral():
    stock = {"m": 0.15, "k": 0.2, "t0": -0.3}
    f = per_recruit.spawning_potential(**stock, entry_age=3, maturity_age=5, spr=0.3)["f_spr"]

    def spawners(f):
        return scipy.integrate.quad(lambda t: np.exp(-0.15 * t - f * (t - 3)) * slow_weight(t), 5, 300)[0]

    assert spawners(f) / spawners(0) == pytest.approx(0.3)
    with pytest.raises(EstimationError, match="no F"):
        per_recruit.spawning_potential(**stock, entry_age=15, maturity_age=2)


@pytest.mark.parametrize(
    "change", [{"entry_age": 0.5}, {"max_age": 2}, {"m": 0}, {"m": [0.1, 0.2]}, {"t0": 4}, {"f": -1}]
)
def test_impossible_settings_are_refused(change):
    with pytest.raises(InputError):
        per_recruit.beverton_holt(**SLOW | {"entry_age": 3} | change)
