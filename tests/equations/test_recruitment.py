from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, special, stats

from bayesfish.equations.recruitment import CURVES, RecruitmentCurve, find_curve
from bayesfish.errors import InputError

SPAWNERS = np.array([0.3, 1.0, 2.5, 7.0])


def values_for(curve):
    return {name: {"a": 6.0, "b": 0.4, "c": 1.3, "d": 0.8}[name] for name in curve.parameters}


def solve(rate, start, time=1.0):
    return integrate.solve_ivp(lambda _, y: rate(y), (0, time), start, rtol=1e-11, atol=1e-13).y[:, -1]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("ricker", 12 * np.exp(-0.8)),
        ("beverton-holt", 12 / 1.8),
        ("shepherd", 12 / (1 + 0.8**1.3)),
        ("cushing", 6 * 2**0.4),
        ("deriso-schnute", 12 * 2.04 ** (-1 / 1.3)),
        ("hockey-stick", 2.4),
        ("paulik", 12 * np.exp(-(0.8**1.3))),
        ("power-ricker", 6 * 2**1.3 * np.exp(-(0.8**1.3))),
        ("power-beverton-holt", 6 / (2**-1.3 + 0.4**1.3)),
        ("exponential-ricker", 12 * np.exp(-0.8 - 2.6 * np.exp(-0.8))),
        ("exponential-beverton-holt", 6 / (1.3 + np.exp(0.8) / 2)),
    ],
)
def test_recruits_of_two_spawners(name, expected):
    assert CURVES[name](2.0, **values_for(CURVES[name])) == pytest.approx(expected)


def test_deriso_schnute_spans_beverton_holt_ricker_and_schaefer():
    curve, s = CURVES["deriso-schnute"], SPAWNERS[:2]
    assert curve(s, a=6, b=0.4, c=1) == pytest.approx(6 * s / (1 + 0.4 * s))
    assert curve(s, a=6, b=0.4, c=1e-9) == pytest.approx(6 * s * np.exp(-0.4 * s))
    assert curve(s, a=6, b=0.4, c=-1) == pytest.approx(6 * s * (1 - 0.4 * s))


def test_deangelis_christensen_solves_its_differential_equation():
    fecundity, m1, m2, beta = 40, 1.5, 0.03, 0.2
    expected = solve(lambda n: -(m1 + m2 * n + beta * SPAWNERS) * n, fecundity * SPAWNERS)
    curve = CURVES["deangelis-christensen"]
    assert curve(SPAWNERS, a=fecundity * np.exp(-m1), b=beta, c=m2 * fecundity, d=m1) == pytest.approx(
        expected
    )


def test_kriksunov_snetkov_solves_its_differential_equations():
    alpha, beta, delta, sigma, mature = 0.3, 0.9, 2.0, 1.5, 2.0
    numbers, weight = solve(lambda y: [-(alpha * y[0] + beta) * y[0], delta / y[0]], [2.5, 0.0])
    grown = np.expm1(beta)
    curve = {
        "a": np.exp(-beta),
        "b": -alpha / beta * np.expm1(-beta),
        "c": sigma * beta / (delta * grown),
        "d": (mature - delta * alpha * (grown / beta - 1) / beta) / sigma,
    }
    expected = numbers * stats.norm.cdf(weight, mature, sigma)
    assert CURVES["kriksunov-snetkov"](2.5, **curve) == pytest.approx(expected)


@pytest.mark.parametrize("curve", CURVES.values(), ids=CURVES)
def test_equilibrium_replaces_itself_and_no_larger_stock_does(curve):
    values, per_recruit = values_for(curve), np.array([0.0, 0.01, 1.0, 3.0])
    spawners = curve.equilibrium(per_recruit, **values)
    assert spawners[0] == 0
    assert spawners[-1] > 0
    assert per_recruit * curve(spawners, **values) == pytest.approx(spawners)
    larger = 1.01 * spawners + 1e-6
    assert (per_recruit * curve(larger, **values) < larger).all()
    numeric = replace(curve, closed_equilibrium=None).equilibrium(per_recruit, **values)
    assert numeric == pytest.approx(spawners)


@pytest.mark.parametrize("unit", [1e-4, 1, 1e9])
def test_points_match_their_closed_forms_over_draws(unit):
    a, b = np.array([1.2, 6.0, 40.0]), np.array([0.1, 0.4, 2.0]) / unit
    ricker, holt = CURVES["ricker"], CURVES["beverton-holt"]
    assert ricker.peak(a=a, b=b) == pytest.approx(1 / b)
    assert ricker.maximum_surplus(a=a, b=b) == pytest.approx((1 - special.lambertw(np.e / a).real) / b)
    assert ricker.steepness(2, a=a, b=b) == pytest.approx(0.2 * (2 * a) ** 0.8)
    assert holt.maximum_surplus(a=a, b=b) == pytest.approx((np.sqrt(a) - 1) / b)
    assert holt.steepness(2, a=a, b=b) == pytest.approx(2 * a / (4 + 2 * a))
    assert CURVES["shepherd"].peak(a=a, b=b, c=3) == pytest.approx(2 ** (-1 / 3) / b)
    assert CURVES["hockey-stick"].maximum_surplus(a=a, b=1 / b) == pytest.approx(1 / b)


@pytest.mark.parametrize("name", ["beverton-holt", "cushing", "hockey-stick"])
def test_a_curve_that_never_turns_down_has_no_peak(name):
    assert CURVES[name].peak(a=6.0, b=0.4) == np.inf


def test_a_stock_that_cannot_replace_itself_has_no_surplus():
    assert CURVES["ricker"].maximum_surplus(a=0.9, b=0.4) == 0


def test_own_curve_with_depensation_gives_the_stable_equilibrium():
    curve = RecruitmentCurve("sigmoid", ("top", "half"), lambda s, top, half: top / (1 + (half / s) ** 2))
    assert curve.equilibrium([1.0, 0.5], top=5.0, half=2.0) == pytest.approx([4, 0])


def test_wrong_names_are_refused():
    with pytest.raises(InputError, match="Did you mean 'ricker'"):
        find_curve("riker")
    with pytest.raises(InputError, match="needs a value for b"):
        CURVES["ricker"](1.0, a=1)
    with pytest.raises(InputError, match="Unknown parameter of the ricker curve 'c'"):
        CURVES["ricker"](1.0, a=1, b=1, c=1)
    with pytest.raises(InputError, match="distinct parameter names"):
        RecruitmentCurve("mine", "ab", np.exp)
