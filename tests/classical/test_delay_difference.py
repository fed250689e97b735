import itertools

import numpy as np
import pytest
import scipy

from bayesfish.classical.delay_difference import constant_recruitment, deriso_schnute
from bayesfish.equations.delay_difference import DerisoSchnute, compensation_from_steepness, ford_growth
from bayesfish.errors import EstimationError, InputError
from tests.age_structured_biomass import AGES, AgeStructuredStock
from tests.production_simulators import EFFORT, Q

RATES = Q * EFFORT
LIFE = {"m": 0.25, "rho": 0.8, "weight_ratio": 0.4}


@pytest.mark.parametrize(("lag", "ricker"), [(1, False), (3, False), (4, True)])
def test_the_fit_recovers_an_age_structured_stock(lag, ricker):
    stock = AgeStructuredStock(lag=lag, ricker=ricker)
    catch, biomass = stock.fish(RATES)
    estimate = deriso_schnute(catch, 3 * biomass, **LIFE, recruit_age=lag, shape=0 if ricker else 1)
    peak = scipy.optimize.minimize_scalar(lambda f: -f * stock.equilibrium(f), bounds=(0, 0.3))
    found = [estimate[name] for name in ("K", "steepness", "q", "msy", "fmsy")]
    assert found == pytest.approx([1000, 0.7, 3, -peak.fun, peak.x], rel=1e-4)
    assert estimate.table["biomass"].to_numpy() == pytest.approx(biomass, rel=1e-5)


def test_a_depleted_start_is_an_equilibrium():
    catch, biomass = AgeStructuredStock().fish(RATES, earlier_f=0.16)
    estimate = deriso_schnute(catch, biomass, **LIFE, recruit_age=3, initial_depletion=biomass[0] / 1000)
    assert biomass[0] < 500
    assert estimate.table["biomass"].to_numpy() == pytest.approx(biomass, rel=1e-3)


def test_a_catch_late_in_the_year_is_taken_from_fewer_fish():
    catch, biomass = AgeStructuredStock().fish(RATES)
    estimate = deriso_schnute(catch * np.exp(-0.25 / 2), biomass, **LIFE, recruit_age=3, catch_timing=0.5)
    assert estimate["K"] == pytest.approx(1000, rel=1e-5)


def test_staggered_recruitment_matches_a_pool_followed_by_age():
    stock, late, alive = AgeStructuredStock(weight_ratio=0), 0.4, np.exp(-0.25)
    waiting = (late * alive) ** AGES
    gain = (1 - late) * waiting @ stock.weights
    pool = stock.recruits(1000) / gain * waiting
    fished, spawners, biomass = stock.recruits(1000) * stock.per_recruit(0), [1000] * 3, [1000]
    for f in RATES:
        spawners.append((1 - f) * biomass[-1])
        pool = np.r_[stock.recruits(spawners[-3]) / gain, pool[:-1] * late * alive]
        fished = np.r_[(1 - late) * pool @ stock.weights, fished[:-1] * (1 - f) * alive]
        biomass.append(fished @ stock.weights)
    estimate = deriso_schnute(RATES * biomass[:-1], biomass, m=0.25, rho=0.8, recruit_age=3, late_share=late)
    assert [estimate["K"], estimate["steepness"]] == pytest.approx([1000, 0.7], rel=1e-5)


@pytest.mark.parametrize("shape", [0, 1])
def test_f01_has_a_tenth_of_the_first_slope(shape):
    stock = AgeStructuredStock(ricker=not shape)
    f = DerisoSchnute(1000, compensation_from_steepness(0.7, shape), shape=shape, **LIFE).f_at_slope(0.1)
    after, before = (rate * stock.equilibrium(rate) for rate in (f + 1e-4, f - 1e-4))
    assert (after - before) / 2e-4 == pytest.approx(100, rel=1e-4)


@pytest.mark.parametrize(("k", "t0", "age", "m"), [(0.2, -0.5, 3, 0.2), (0.1, 0, 1, 0.3), (0.8, 0.2, 1, 0.9)])
def test_fords_line_gives_the_biomass_per_recruit_of_von_bertalanffy_growth(k, t0, age, m):
    model = DerisoSchnute(1, 2, m, *ford_growth(k, t0, age, m))
    weights = (1 - np.exp(-k * (age + AGES - t0))) ** 3
    for z in (m, 2 * m):
        exact = np.exp(-z * AGES) @ weights / weights[0]
        assert model.biomass_per_recruit(np.exp(-z)) == pytest.approx(exact)


def test_fords_line_gives_nearly_the_reference_points_of_von_bertalanffy_growth():
    f = np.linspace(0, 0.98, 2000)
    for k, m_over_k, length in itertools.product([0.1, 0.3, 0.6], [0.8, 1.5, 2.5], [0.25, 0.45, 0.65]):
        m, t0 = m_over_k * k, 3 + np.log(1 - length) / k
        per_recruit = (np.exp(-m) * (1 - f[:, None])) ** AGES @ (1 - np.exp(-k * (3 + AGES - t0))) ** 3
        yields = f * (8 * per_recruit / per_recruit[0] - 1 / (1 - f)) / 7
        points = DerisoSchnute(1, 8, m, *ford_growth(k, t0, 3, m)).reference_points()
        assert points["msy"] == pytest.approx(yields.max(), rel=0.04)
        assert points["fmsy"] == pytest.approx(f[yields.argmax()], rel=0.02)


def test_constant_recruitment_recovers_the_survival():
    estimate = constant_recruitment(40 + 60 * 0.7 ** np.arange(10))
    assert [estimate["survival"], estimate["equilibrium_catch"]] == pytest.approx([0.7, 40])
    with pytest.raises(EstimationError, match="settle"):
        constant_recruitment(1.2 ** np.arange(10))


def test_impossible_growth_and_data_without_a_signal_are_refused():
    catch, index = np.linspace(10, 50, 20), np.linspace(1, 1.5, 20)
    with pytest.raises(InputError, match="rho"):
        deriso_schnute(catch, index, m=0.1, rho=1.2, recruit_age=2)
    with pytest.raises(EstimationError, match="bound"):
        deriso_schnute(catch, index, **LIFE, recruit_age=2)
