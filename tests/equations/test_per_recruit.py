import numpy as np
import pytest

from bayesfish.equations.per_recruit import (
    find_f01,
    find_f_spr,
    find_fmax,
    spawners_per_recruit,
    survivorship,
    yield_per_recruit,
)

STOCK = {
    "selectivity": np.array([0.1, 0.6, 1.0, 0.9]),
    "m": np.array([0.5, 0.3, 0.2, 0.2]),
    "weights": np.array([0.2, 0.9, 2.0, 3.5]),
}
MATURITY = np.array([0, 0.3, 0.9, 1])


def follow_cohort(f, years):
    """Catch and spawners of one recruit, a year at a time; old fish keep the values of the last age."""
    alive, catch, spawners = 1.0, 0.0, 0.0
    for year in range(years):
        age = min(year, 3)
        fishing, m, weight = f * STOCK["selectivity"][age], STOCK["m"][age], STOCK["weights"][age]
        spawners += alive * np.exp(-0.25 * fishing - 0.5 * m) * MATURITY[age] * weight
        deaths = alive * (1 - np.exp(-fishing - m))
        catch += deaths * fishing / (fishing + m) * weight
        alive -= deaths
    return catch, spawners


@pytest.mark.parametrize(("plus_group", "years"), [(False, 4), (True, 400)])
def test_per_recruit_sums_match_a_cohort_followed_year_by_year(plus_group, years):
    f = np.array([0, 0.2, 1.5])
    catch, spawners = np.transpose([follow_cohort(value, years) for value in f])
    timing = {"f_before_spawning": 0.25, "m_before_spawning": 0.5}
    assert yield_per_recruit(f, **STOCK, plus_group=plus_group) == pytest.approx(catch)
    assert spawners_per_recruit(
        f, **STOCK, maturity=MATURITY, plus_group=plus_group, **timing
    ) == pytest.approx(spawners)


def test_survivorship_at_constant_mortality_is_a_geometric_series():
    assert survivorship(np.full(5, 0.3), plus_group=True).sum() == pytest.approx(1 / (1 - np.exp(-0.3)))


def test_draws_and_values_of_f_broadcast():
    m = np.array([[0.1], [0.2], [0.3]])
    table = yield_per_recruit(np.array([[0.1], [0.4]]), **STOCK | {"m": m})
    assert table.shape == (2, 3)
    assert table[1, 2] == pytest.approx(yield_per_recruit(0.4, **STOCK | {"m": 0.3}))


def test_reference_points_of_a_parabola_for_each_draw():
    peaks = np.array([0.002, 0.05, 0.7, 9.5, 30])

    def yields(f):
        return f * (2 * peaks - f)

    reachable = np.where(peaks < 10, peaks, np.nan)
    np.testing.assert_allclose(find_fmax(yields), reachable, rtol=1e-6)
    np.testing.assert_allclose(find_f01(yields), 0.9 * reachable, rtol=1e-5)


def test_a_curve_that_only_levels_off_has_f01_but_no_maximum():
    assert np.isnan(find_fmax(lambda f: f / (f + 0.2)))
    assert np.isnan(find_fmax(lambda f: 1 - np.exp(-20 * f)))
    assert find_f01(lambda f: f / (f + 0.2)) == pytest.approx(0.2 * (np.sqrt(10) - 1), rel=1e-5)


@pytest.mark.parametrize("peak", [0.001, 0.3])
def test_a_yield_that_collapses_to_zero_keeps_its_maximum(peak):
    assert find_fmax(lambda f: np.maximum(f * (2 * peak - f), 0)) == pytest.approx(peak, rel=1e-5)


def test_f_at_a_share_of_the_spawners_is_nan_where_the_share_is_out_of_reach():
    refuge = np.array([0.0, 0.5])
    found = find_f_spr(lambda f: refuge + (1 - refuge) * 0.2 / (0.2 + f), 0.4)
    np.testing.assert_allclose(found, [0.3, np.nan], rtol=1e-7)
