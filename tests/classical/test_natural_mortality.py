import numpy as np
import pandas as pd
import pytest
import scipy

from bayesfish.classical import mortality_at_age as at_age
from bayesfish.classical import natural_mortality as natural
from bayesfish.errors import EstimationError, InputError

AGES = np.arange(1.0, 15)


@pytest.mark.parametrize(
    ("estimator", "traits", "m"),
    [
        (natural.alverson_carney, {"k": 0.103, "max_age": 18, "peak_share": 0.25}, 0.52406),
        (natural.rikhter_efanov, {"maturity_age": 2.5}, 0.63134),
        (natural.rikhter_efanov, {"maturity_age": 3}, 0.53461),
        (natural.pauly, {"linf": 62.56, "k": 0.114, "temperature": 16}, 0.27112),
        (natural.gunderson, {"gonad_index": 0.18}, 0.46520),
        # These four are worked by hand from the formulas.
        (natural.hamel_cope, {"max_age": 18}, 0.3),
        (natural.then_max_age, {"max_age": 10}, 0.59444),
        (natural.then_growth, {"linf": 100, "k": 0.1}, 0.16776),
        (natural.lorenzen, {"weights": 1000}, 0.41032),
    ],
)
def test_empirical_estimators(estimator, traits, m):
    assert estimator(**traits)["m"] == pytest.approx(m, rel=1e-4)


@pytest.mark.parametrize(
    ("estimator", "traits"),
    [
        (natural.gunderson, {"gonad_index": 0.05}),
        (natural.rikhter_efanov, {"maturity_age": 30}),
        (natural.pauly, {"linf": 60, "k": 0.1, "temperature": -1}),
    ],
)
def test_a_formula_outside_its_range_gives_no_m(estimator, traits):
    with pytest.raises(EstimationError):
        estimator(**traits)


def test_the_pool_has_the_moments_of_the_mixture_and_is_no_narrower_than_its_best_member():
    pool = natural.pool_estimators(max_age=18, linf=62.56, k=0.114, temperature=16, maturity_age=3)
    rng = np.random.default_rng(0)
    picked = pool.table.iloc[rng.choice(len(pool.table), 200_000, p=pool.table["weight"])]
    logs = rng.normal(np.log(picked["m"]), picked["log_sd"])
    assert (pool["m"], pool["log_sd"]) == pytest.approx((np.exp(logs.mean()), logs.std()), rel=0.01)
    assert len(pool.table) == 6
    assert pool["log_sd"] > pool.table["log_sd"].min()


def test_the_pool_says_what_it_could_not_use():
    pool = natural.pool_estimators(max_age=18, gonad_index=0.05, temperature=10)
    assert "Gunderson" in pool.notes[0]
    assert "`temperature` is not used" in pool.notes[1]
    with pytest.raises(InputError, match="max_age"):
        natural.pool_estimators(k=0.2)


def test_z_on_effort_of_ocean_perch(worked_example):
    perch = worked_example("ocean_perch_z_effort")
    estimate = natural.z_on_effort(perch.z_per_year, perch.mean_effort_h)
    assert dict(estimate.values) == pytest.approx({"m": 0.31525, "q": 5.3832e-6}, rel=1e-4)


def test_silliman_solves_two_periods_and_refuses_a_negative_m():
    assert dict(natural.silliman([0.5, 0.8], [100, 200]).values) == pytest.approx({"m": 0.2, "q": 0.003})
    with pytest.raises(EstimationError, match="not positive"):
        natural.silliman([0.3, 0.8], [100, 200])
    with pytest.raises(EstimationError, match="does not rise"):
        natural.silliman([0.8, 0.5], [100, 200])


@pytest.mark.parametrize("method", [natural.beverton_holt_iteration, natural.dorovskikh])
def test_m_and_q_are_recovered_from_yearly_mean_cpue(method):
    effort = np.array([1.0, 2, 4, 5, 7, 6, 3, 2]) * 1e4
    daily_z = np.repeat(0.25 + 1e-5 * effort, 365) / 365
    means = np.exp(daily_z / 2 - np.cumsum(daily_z)).reshape(-1, 365).mean(axis=1)
    assert dict(method(-np.diff(np.log(means)), effort).values) == pytest.approx(
        {"m": 0.25, "q": 1e-5}, rel=1e-5
    )
    with pytest.raises(InputError, match="one longer"):
        method(np.ones(8), effort)


@pytest.fixture
def hake(worked_example):
    areas = worked_example("hake_survey_numbers_at_age_1965").groupby("area", sort=False)
    return pd.concat([at_age.neighbouring_ages(rows.age_years, rows.number).table["m"] for _, rows in areas])


def test_m_at_age_of_hake(hake):
    expected = [0.14242, 0.15415, 0.35328, 0.20909, 0.30804, 0.27510, 0.43078, 0.95551, 0.51083, 2.1972]
    assert list(hake) == pytest.approx(expected, rel=1e-4)
    parabola = at_age.parabola(hake.index, hake, maturity_age=4)
    assert dict(parabola.values) == pytest.approx({"a": 0.020990, "c": 0.36788}, rel=1e-4)
    assert at_age.power_curve_floor(young=0.14, middle=0.21, old=0.43)["floor"] == pytest.approx(
        0.10733, rel=1e-4
    )
    power = at_age.power_curve(hake.index, hake, floor=0.13)
    assert (power["scale"], power["power"]) == pytest.approx((2.5521e-5, 4.2713), rel=1e-4)


def test_a_parabola_that_dips_below_zero_is_refused():
    with pytest.raises(EstimationError, match="zero or below"):
        at_age.parabola([5, 7, 9, 11], [0.01, 0.02, 0.1, 2.0], maturity_age=5)


def test_sokolovsky_and_gulin_rudenko_give_the_slope_of_log_numbers():
    def log_numbers(ages):
        return 12 - 1.4 * ages**0.4 - 0.002 * ages**2.7

    slope = (log_numbers(AGES - 1e-6) - log_numbers(AGES + 1e-6)) / 2e-6
    assert list(at_age.gulin_rudenko(AGES, np.exp(log_numbers(AGES))).table["m"]) == pytest.approx(
        slope, rel=1e-5
    )
    assert list(at_age.sokolovsky([1, 2], [800, 100]).table["m"]) == pytest.approx([3, 1.5])
    with pytest.raises(EstimationError):
        at_age.gulin_rudenko(AGES, np.exp(0.3 * AGES))


@pytest.mark.parametrize("ages", [AGES, np.array([1.0, 4, 12])])
def test_blinov_recovers_its_curve(ages):
    m = -np.log(1.2 * (np.exp(-0.08 * ages) - np.exp(-0.7 * ages)))
    assert dict(at_age.blinov(ages, m).values) == pytest.approx({"a": 1.2, "b": 0.08, "c": 0.7}, rel=1e-5)


def test_tretyak_recovers_its_curve_from_points_and_from_means_over_spans():
    def curve(age):
        return 5.9 + 0.1 * (-age - 17 * np.log(25 - age))

    ages = {"maturity_age": 8, "max_age": 25}
    means = [scipy.integrate.quad(curve, a, b)[0] / (b - a) for a, b in [(3, 9), (12, 22)]]
    for estimate in (
        at_age.tretyak(AGES, curve(AGES), **ages),
        at_age.tretyak([6, 17], means, spans=[6, 10], **ages),
    ):
        assert dict(estimate.values) == pytest.approx({"a": 0.1, "b": 5.9}, rel=1e-6)


def test_borisov_on_kilka(worked_example):
    kilka = worked_example("kilka_energy_index_at_age")
    estimate = at_age.borisov_from_means(*(kilka.iloc[:, column] for column in range(4)))
    assert estimate["limit"] == pytest.approx(0.70674, rel=1e-4)
    assert dict(estimate.table["loss"]) == pytest.approx({2: 0.37455, 3: 0.60672, 4: 0.99093}, rel=1e-4)


def test_borisov_counts_single_fish():
    estimate = at_age.borisov([2] * 3 + [3] * 4, [0.79, 0.8, 0.81, 0.9, 0.7, 0.6, 0.5])
    assert estimate["limit"] == pytest.approx(0.8 - 4.30265 * 0.01 / np.sqrt(3))
    assert list(estimate.table["m"]) == pytest.approx([0, np.log(4)])
