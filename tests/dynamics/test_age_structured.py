import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize_scalar

from bayesfish.dynamics.age_equilibrium import AgeSchedule, doubt_about_fmsy, equilibrium, find_fmsy
from bayesfish.dynamics.age_structured import AgePopulation
from bayesfish.dynamics.fitted_recruitment import FittedRecruitment
from bayesfish.dynamics.population import ReferencePoints


def build(*, draws=6, ages=10, first_age=1, plus_group=True, before=0.4, curve="beverton-holt", seen=False):
    rng = np.random.default_rng(0)
    age, one, table = np.arange(ages), np.ones(draws), np.ones((draws, ages))
    schedule = AgeSchedule(
        selectivity=1 / (1 + np.exp(rng.uniform(1, 3, (draws, 1)) - age)),
        m=table * rng.uniform(0.15, 0.3, (draws, 1)),
        catch_weights=table * (0.3 + 0.5 * age),
        stock_weights=table * (0.2 + 0.5 * age),
        maturity=table * np.clip((age - 1) / 3, 0, 1),
        f_before_spawning=table * before,
        m_before_spawning=table * before / 2,
        plus_group=plus_group,
    )
    parameters = {"a": rng.uniform(1, 2, draws), "b": 1e-3 * one}
    recruitment = FittedRecruitment(
        {curve: 1.0}, 0 * one, parameters, 0.5 * one, 0.3 * one, 0 * one, one, 1.0
    )
    fmsy = find_fmsy(schedule, recruitment)
    bmsy, msy = equilibrium(schedule, recruitment, fmsy)
    population = AgePopulation(
        numbers=table * 1000 * np.exp(-0.5 * age),
        ssb=np.outer(one, [500.0, 900, 1400, 2000]),
        schedule=schedule,
        recruitment=recruitment,
        reference=ReferencePoints(fmsy, bmsy, msy, one, one, one, ""),
        first_age=first_age,
        first_year=2020,
        last_catch=100.0,
        last_f=0.3 * one,
        first_residual=None if seen else 0 * one,
    )
    return population, schedule, parameters


def by_hand(schedule, parameters, draw, fs, first_age):
    """SSB and catch of one draw under a series of F, with Beverton-Holt recruits."""
    s, m, a, b = schedule.selectivity[draw], schedule.m[draw], parameters["a"][draw], parameters["b"][draw]
    numbers, ssb, catches = 1000 * np.exp(-0.5 * np.arange(len(m))), [500.0, 900, 1400, 2000], []
    for f in fs:
        z = f * s + m
        spawning = numbers * np.exp(-0.4 * f * s - 0.2 * m)
        ssb.append(np.sum(spawning * schedule.stock_weights[draw] * schedule.maturity[draw]))
        numbers[0] = a * ssb[-1 - first_age] / (1 + b * ssb[-1 - first_age])
        catches.append(np.sum(numbers * f * s / z * (1 - np.exp(-z)) * schedule.catch_weights[draw]))
        left = numbers * np.exp(-z)
        numbers = np.array([0, *left[:-2], left[-2] + left[-1]])
    return ssb[4:], catches


def project(population, fs):
    state, ssb, catches = population.start(), [], []
    for f in fs:
        ssb.append(population.biomass(state, f)[0])
        catches.append(population.catch(state, f)[0])
        state = population.advance(state, f, None)
    return np.array(ssb), np.array(catches)


@pytest.mark.parametrize("first_age", [0, 1, 3])
def test_the_lag_of_recruitment_follows_the_first_age(first_age):
    population, schedule, parameters = build(first_age=first_age)
    fs = [0.3, 0.8, 0.1, 0.0, 0.5, 0.5, 0.2, 0.2, 0.2, 0.2]
    ssb, catches = project(population, fs)
    expected_ssb, expected_catches = by_hand(schedule, parameters, 2, fs, first_age)
    assert_allclose(ssb[:, 2], expected_ssb, rtol=1e-12)
    assert_allclose(catches[:, 2], expected_catches, rtol=1e-12 if first_age else 0.01)


@pytest.mark.parametrize(
    "options",
    [{}, {"first_age": 0}, {"first_age": 3, "plus_group": False}, {"curve": "ricker", "before": 0}],
)
def test_a_projection_without_noise_at_fmsy_settles_at_msy(options):
    population, _, _ = build(**options)
    ssb, catches = project(population, [population.reference.fmsy] * 250)
    assert_allclose(catches[-1], population.reference.msy, rtol=1e-6)
    assert_allclose(ssb[-1], population.reference.bmsy, rtol=1e-6)


def test_fmsy_is_the_f_of_the_highest_long_run_catch():
    population, schedule, parameters = build()
    best = minimize_scalar(lambda f: -by_hand(schedule, parameters, 0, [f] * 200, 1)[1][-1], bounds=(0, 1))
    assert population.reference.fmsy[0] == pytest.approx(best.x, rel=1e-3)


def test_the_edge_of_a_hockey_stick_collapse_is_no_fmsy():
    _, schedule, _ = build(draws=200)
    one = np.ones(200)
    collapse = np.linspace(0.05, 0.12, 200)  # Below Fmax, so the yield rises right up to it.
    parameters = {"a": 1 / schedule.spawners_per_recruit(collapse), "b": 700 * one}
    recruitment = FittedRecruitment({"hockey-stick": 1.0}, 0 * one, parameters, one, one, one, one, 1.0)
    fmsy = find_fmsy(schedule, recruitment)
    assert np.isnan(fmsy).all()
    assert (equilibrium(schedule, recruitment, 0.99 * collapse)[0] > 700).all()


def test_a_catch_is_turned_into_the_f_that_takes_it():
    population, _, _ = build(draws=4500)
    state = population.start()
    asked = np.array([0, 1e-6, 50, 500, 1400, 1e9])[:, None]
    f = population.f_for_catch(state, asked)
    assert_array_equal(f[0], 0)
    assert_array_equal(f[-1], population.max_f)
    assert_allclose(population.catch(state, f)[:-1], np.broadcast_to(asked[:-1], (5, 4500)), rtol=1e-8)
    assert population.catch(state, f)[-1].max() < 1e4


def test_a_stock_fished_to_nothing_stays_finite():
    population, _, _ = build(first_age=0)
    state = population.start()
    for _ in range(500):
        f = population.f_for_catch(state, np.array([[1e6]]))
        state = population.advance(state, f, None)
    assert_array_equal(f, population.max_f)
    assert 0 <= population.biomass(state, f).max() < 1e-6


def test_options_share_their_random_numbers():
    population, _, _ = build()

    def last_ssb(f):
        state, rng = population.start(), np.random.default_rng(4)
        for _ in range(8):
            state = population.advance(state, f, rng)
        return population.biomass(state, f)

    assert_allclose(last_ssb(np.array([[0.1], [0.4]]))[1], last_ssb(np.array([[0.4]]))[0])


def test_surveyed_recruits_are_kept():
    population, schedule, _ = build(first_age=0, seen=True)
    state = population.advance(population.start(), np.zeros(1), None)
    assert_allclose(state.numbers[0, 1], 1000 * np.exp(-schedule.m[:, 0]))


def test_fmsy_is_doubted_when_it_is_vague_or_often_absent():
    fmsy = np.linspace(0.2, 0.4, 100)
    assert not doubt_about_fmsy(fmsy)
    assert "no peak short of a collapse in 10%" in doubt_about_fmsy(
        np.where(np.arange(100) < 10, np.nan, fmsy)
    )
    assert "95% interval" in doubt_about_fmsy(np.linspace(0.05, 2, 100))
