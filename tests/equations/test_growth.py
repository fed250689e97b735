import numpy as np
import pytest
import scipy

from bayesfish.equations.growth import (
    generalised_von_bertalanffy,
    gompertz,
    von_bertalanffy,
    von_bertalanffy_age,
)
from bayesfish.equations.lifetime import integrate_lifetime
from bayesfish.equations.selectivity import log_logistic, logistic

AGES = np.linspace(1, 12, 6)


@pytest.mark.parametrize(
    ("curve", "rate"),
    [
        (lambda t: von_bertalanffy(t, 60, 0.3, -0.5), lambda x: 0.3 * (60 - x)),
        (lambda t: gompertz(t, 60, 0.3, 2), lambda x: 0.3 * x * np.log(60 / x)),
        (
            lambda t: generalised_von_bertalanffy(t, 60, 0.3, -0.5, 2.5),
            lambda x: 0.3 * 2.5 * (60**0.4 * x**0.6 - x),
        ),
    ],
)
def test_each_curve_solves_its_differential_equation(curve, rate):
    solved = scipy.integrate.solve_ivp(lambda _, x: rate(x), (1, 12), [curve(1.0)], t_eval=AGES, rtol=1e-9)
    assert curve(AGES) == pytest.approx(solved.y[0], rel=1e-5)


def test_t0_has_its_stated_meaning():
    assert von_bertalanffy(-0.5, 60, 0.3, -0.5) == 0
    assert generalised_von_bertalanffy(0.0, 60, 0.3, 0.5, 2.5) == 0
    assert gompertz(2.0, 60, 0.3, 2) == pytest.approx(60 / np.e)


def test_age_at_length_inverts_the_curve():
    assert von_bertalanffy_age(von_bertalanffy(AGES, 60, 0.3, -0.5), 60, 0.3, -0.5) == pytest.approx(AGES)


def test_logistic_passes_through_its_defining_points_and_does_not_underflow():
    assert logistic(np.array([1.5, 3, 4.5]), 3, 1.5) == pytest.approx([0.05, 0.5, 0.95])
    assert log_logistic(0.0, 10, 0.01) == pytest.approx(-1000 * np.log(19))


@pytest.mark.parametrize("f", [0.0, 0.3, 8.0])
@pytest.mark.parametrize(("entry", "maturity"), [(3, 5), (5, 2)])
def test_lifetime_with_ogives_matches_a_solved_differential_equation(f, entry, maturity):
    def weight(ages):
        return (1 - np.exp(-0.2 * ages)) ** 3

    def change(age, state):
        fishing = f / (1 + 19 ** ((entry - age) / 1.2))
        mature = 1 / (1 + 19 ** ((maturity - age) / 0.8))
        return state[0] * np.array([-fishing - 0.2, fishing * weight(age), mature * weight(age)])

    _, catch, spawners = scipy.integrate.solve_ivp(change, (1, 120), [1, 0, 0], rtol=1e-10, atol=1e-14).y[
        :, -1
    ]
    lifetime = integrate_lifetime(
        lambda ages: np.exp(-0.2 * (ages - 1)) * weight(ages),
        recruit_age=1,
        entry_age=entry,
        maturity_age=maturity,
        max_age=120,
        entry_width=1.2,
        maturity_width=0.8,
    )
    assert (lifetime.yields(f), lifetime.spawners(f)) == pytest.approx((catch, spawners), rel=1e-5)
