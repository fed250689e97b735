from functools import partial

import numpy as np
import pandas as pd
import pytest
import scipy
from pytest import approx

from bayesfish.classical import depletion
from bayesfish.equations.depletion import stock_after_removals
from bayesfish.errors import EstimationError, InputError

EFFORT = np.array([90.0, 140, 60, 180, 120, 150, 80, 110])
METHODS = {
    "leslie": depletion.leslie,
    "leslie_original": partial(depletion.leslie, mid_period=False),
    "delury": depletion.delury,
    "delury_original": partial(depletion.delury, mid_period=False),
    "chapman_equilibrium": partial(depletion.chapman_equilibrium, m=0.06),
    "chapman_trend": partial(depletion.chapman_trend, net_recruitment=0.0),
    "borodin_ratio": depletion.borodin_ratio,
    "borodin_least_squares": depletion.borodin_least_squares,
    "borodin_catch_equation": partial(depletion.borodin_least_squares, m=0.06),
    "allen": partial(depletion.allen_least_squares, recruit_share=0.05, m=0.06),
    "catch_equation": depletion.catch_equation_depletion,
}
every_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)


def fish(take, step, n=5000.0):
    """Catches without noise, stepping the stock one period at a time."""
    catches = []
    for period, effort in enumerate(EFFORT):
        catches.append(take(n, 1e-3 * effort))
        n = step(n, catches[-1], period)
    return np.array(catches)


def evenly(n, f):
    return f * n / (1 + f / 2)


def by_integration(n, f, m):
    return scipy.integrate.quad(lambda t: f * n * np.exp(-(f + m) * t), 0, 1)[0]


def assert_truth(estimate):
    assert (estimate["n0"], estimate["q"]) == approx((5000, 1e-3), rel=1e-7)


@pytest.fixture
def sei(worked_example):
    return worked_example("north_pacific_sei_whale_catch_effort")


def catch_and_effort(table):
    return table.catch_n, table.catch_n / table.cpue_n_per_boat_day


def test_the_closed_form_is_the_recursion():
    catch, growth, recruits = np.random.default_rng(0).uniform(0.5, 1.5, (3, 6))
    expected = [20.0]
    for c, g, r in zip(catch, growth, recruits, strict=True):
        expected.append(g * (expected[-1] - c) + r)
    assert stock_after_removals(20, catch, growth, recruits) == approx(expected)


@pytest.mark.parametrize(
    ("method", "n0", "q"), [(depletion.leslie, 120.018, 0.00758734), (depletion.delury, 117.496, 0.00780239)]
)
def test_lobster_matches_fsa(stocks, method, n0, q):
    # These results of FSA 0.10.0 are those of sums to the middle of each day.
    days = pd.read_csv(stocks / "life-history" / "lobster_depletion.csv").query("day >= 17")
    estimate = method(days.catch, days.effort)
    assert (estimate["n0"], estimate["q"]) == approx((n0, q), rel=5e-6)


def test_leslie_standard_errors_are_the_textbook_ones(sei):
    removed = sei.catch_n.cumsum() - sei.catch_n / 2
    line = scipy.stats.linregress(removed, sei.catch_n / sei.effort_boat_days)
    n0, spread = -line.intercept / line.slope, removed.var(ddof=0)
    error = line.stderr / -line.slope * np.sqrt(spread + (n0 - removed.mean()) ** 2)
    estimate = depletion.leslie(sei.catch_n, sei.effort_boat_days)
    assert estimate.standard_errors == approx({"n0": error, "q": line.stderr}, rel=1e-6)


def test_chapman_equilibrium_worked_example(sei):
    estimate = depletion.chapman_equilibrium(*catch_and_effort(sei), m=-np.log(0.94))
    assert (estimate["n0"], estimate["q"]) == approx((30051, 1.4401e-4), rel=1e-4)
    assert estimate.table.stock.iloc[-1] == approx(8578.5, rel=1e-4)
    assert estimate.table.stock.to_numpy() == approx(sei.printed_chapman_stock_n.to_numpy(), rel=2e-4)
    exact = depletion.chapman_equilibrium(*catch_and_effort(sei), m=0.06)
    assert (exact["n0"], exact["q"]) == approx((30248, 1.4283e-4), rel=1e-4)


def test_borodin_ratio_worked_example(sei):
    estimate = depletion.borodin_ratio(*catch_and_effort(sei), net_recruitment=0.05)
    assert estimate["n0"] == approx(30265, rel=1e-4)
    assert not estimate.standard_errors


def test_chapman_trend_worked_example(worked_example):
    fin = worked_example("antarctic_fin_whale_catch_cpue")
    estimate = depletion.chapman_trend(*catch_and_effort(fin), net_recruitment=0.05)
    assert estimate["n0"] == approx(38920, rel=1e-4)
    assert estimate["q"] == approx(2.3882 / (38920 - 1662.9), rel=1e-4)


def test_allen_worked_example(sei):
    estimate = depletion.allen_least_squares(sei.catch_n, sei.effort_boat_days, sei.recruit_share[1:], m=0.06)
    assert (estimate["n0"], estimate["q"]) == approx((30410, 1.3807e-4), rel=1e-4)
    assert estimate.table.stock.iloc[-1] == approx(7235.6, rel=1e-4)


def test_allen_recruitment_worked_example(worked_example):
    catches = worked_example("north_pacific_sei_whale_catch_at_age").set_index("age_years").T
    shares = depletion.allen_recruitment(catches.set_axis(range(1963, 1975)), full_age=16).table.recruit_share
    expected = [0.058628, 0.11617, 0.10456, 0.072286, 0.099675, 0.10655, 0.10248, 0.12085, 0.10881, 0.09135]
    assert shares.to_dict() == approx(dict(enumerate([*expected, 0.14578], start=1964)), rel=1e-4)


def test_leslie_recovers_a_closed_stock():
    assert_truth(depletion.leslie(fish(lambda n, f: f * n, lambda n, c, _: n - c), EFFORT, mid_period=False))
    assert_truth(depletion.leslie(fish(evenly, lambda n, c, _: n - c), EFFORT))


def test_leslie_recovers_a_stock_with_known_deaths_and_recruits():
    catch = fish(evenly, lambda n, c, _: (n - c) * np.exp(-0.1) + 200)
    assert_truth(depletion.leslie(catch, EFFORT, m=0.1, recruits=200))


@pytest.mark.parametrize(("mid_period", "own_share"), [(False, 0), (True, 0.5)])
def test_delury_recovers_its_equation(mid_period, own_share):
    spent = np.cumsum(EFFORT) - (1 - own_share) * EFFORT
    assert_truth(depletion.delury(5 * EFFORT * np.exp(-1e-3 * spent), EFFORT, mid_period=mid_period))


def test_braaten_removes_most_of_delurys_bias():
    catch = fish(partial(by_integration, m=0), lambda n, c, _: n - c)
    assert depletion.delury(catch, EFFORT)["n0"] == approx(5000, rel=0.002)
    assert depletion.delury(catch, EFFORT, mid_period=False)["n0"] < 4800


@pytest.mark.parametrize(("take", "m"), [(evenly, None), (partial(by_integration, m=0.1), 0.1)])
def test_borodin_least_squares_recovers_a_stock_with_changing_recruitment(take, m):
    net = np.linspace(-0.03, 0.06, 8)
    catch = fish(take, lambda n, c, period: n * (1 + net[period]) - c)
    assert_truth(depletion.borodin_least_squares(catch, EFFORT, net_recruitment=net, m=m))


def test_borodins_general_method_recovers_m():
    share = np.array([0.05, 0.2, 0.1, 0.02, 0.15, 0.1, 0.3, 0])
    catch = fish(evenly, lambda n, c, period: (n - c) * np.exp(-0.08) / (1 - share[period]))
    estimate = depletion.allen_least_squares(catch, EFFORT, share[:-1], m=0.1, estimate_m=True)
    assert_truth(estimate)
    assert estimate["m"] == approx(0.08)


@pytest.mark.parametrize(("m", "gain"), [(0, 0), (0.1, 0), (0.1, 0.07)])
def test_the_catch_equation_recovers_an_integrated_stock(m, gain):
    catch = fish(partial(by_integration, m=m), lambda n, c, t: n * (np.exp(-m - 1e-3 * EFFORT[t]) + gain))
    assert_truth(depletion.catch_equation_depletion(catch, EFFORT, m=m, recruitment=gain))


@every_method
def test_the_hake_table_shows_no_depletion(worked_example, method):
    hake = worked_example("hake_catch_effort")
    with pytest.raises(EstimationError, match="no depletion"):
        method(hake.catch_t, hake.effort_h)


@pytest.mark.parametrize(
    ("method", "q"), [(depletion.leslie, "-8.513e-07"), (depletion.delury, "-5.974e-07")]
)
def test_the_hake_refusal_gives_the_recomputed_slope(worked_example, method, q):
    hake = worked_example("hake_catch_effort")
    with pytest.raises(EstimationError, match=f"q would be {q}"):
        method(hake.catch_t, hake.effort_h)


def test_the_antarctic_sei_refusal_gives_the_recomputed_q(worked_example):
    whales = catch_and_effort(worked_example("antarctic_sei_whale_catch_cpue"))
    with pytest.raises(EstimationError, match=r"q would be -4\.345e-05"):
        depletion.borodin_least_squares(*whales, net_recruitment=0.04)


@every_method
def test_the_antarctic_sei_table_shows_no_depletion(worked_example, method):
    whales = catch_and_effort(worked_example("antarctic_sei_whale_catch_cpue"))
    with pytest.raises(EstimationError, match="no depletion|too small to have yielded"):
        method(*whales)


@pytest.mark.parametrize("name", ["leslie", "delury", "chapman_trend", "borodin_ratio", "catch_equation"])
def test_a_level_catch_rate_is_refused(name):
    with pytest.raises(EstimationError, match="does not fall"):
        METHODS[name](0.3 * EFFORT, EFFORT)


@every_method
def test_units_and_idle_periods_do_not_matter(sei, method):
    base = method(sei.catch_n, sei.effort_boat_days)
    scaled = method(sei.catch_n * 1e6, sei.effort_boat_days / 1e3)
    assert (scaled["n0"], scaled["q"]) == approx((base["n0"] * 1e6, base["q"] * 1e3), rel=1e-6)
    if method is not METHODS["chapman_trend"]:
        assert method([*sei.catch_n, 0], [*sei.effort_boat_days, 0])["n0"] == approx(base["n0"])


def test_a_stock_smaller_than_its_catch_is_refused():
    with pytest.raises(EstimationError, match="too small to have yielded"):
        depletion.leslie([100, 30], [1, 50])


def test_a_catch_without_effort_is_removed_but_gives_no_rate():
    catch, effort = fish(evenly, lambda n, c, _: n - c), np.where(EFFORT == 60, 0, EFFORT)
    assert_truth(depletion.leslie(catch, effort))
    with pytest.raises(EstimationError, match="catch but no effort"):
        depletion.delury(catch, effort)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: depletion.leslie([3, -2, 1], [1, 1, 1]), "position 2"),
        (lambda: depletion.delury([3, 2, 1], [1, 1]), "equally long"),
        (lambda: depletion.borodin_ratio([3, 2], [1, 1], net_recruitment=-1), "above -1"),
        (lambda: depletion.allen_least_squares([3, 2, 1], [1, 1, 1], [0.1] * 3, m=0), "or 2 values"),
        (lambda: depletion.allen_least_squares([3, 2, 1], [1, 1, 1], 1, m=0), "below 1"),
        (lambda: depletion.allen_recruitment(pd.DataFrame(np.ones((2, 4))), full_age=3), "from 0 to 2"),
    ],
)
def test_bad_arguments_are_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
