import numpy as np
import pandas as pd
import pytest
import scipy

from bayesfish.classical import production
from bayesfish.classical.catch_index import combine_indices
from bayesfish.classical.estimate import Estimate, Failure
from bayesfish.errors import EstimationError, InputError
from bayesfish.inputs.stock import read_stock
from tests.production_simulators import EFFORT, MSY, K, Q, R, continuous_stock, yearly_stock


def noisy(index, sd=0.1, seed=0):
    return index * np.exp(sd * np.random.default_rng(seed).standard_normal(np.shape(index)))


def equilibrium_index(effort, m):
    """Solves production = catch."""
    if m == 1:
        return Q * K * np.exp(-Q * effort / R)
    return Q * K * (1 - (m - 1) * Q * effort / R) ** (1 / (m - 1))


@pytest.mark.parametrize(
    ("method", "m"),
    [
        (production.equilibrium_schaefer, 2),
        (production.equilibrium_fox, 1),
        (production.equilibrium_pella_tomlinson, 0.6),
        (production.equilibrium_pella_tomlinson, 2.2),
        (lambda *series: production.equilibrium_pella_tomlinson(*series, m=1.5), 1.5),
    ],
)
def test_equilibrium_methods_find_the_peak_of_the_yield_curve(method, m):
    index = equilibrium_index(EFFORT, m)
    estimate = method(EFFORT * index, index)
    peak = scipy.optimize.minimize_scalar(lambda f: -f * equilibrium_index(f, m), bounds=(0, 330 * 2 / m))
    assert estimate["msy"] == pytest.approx(-peak.fun)
    assert estimate["effort_msy"] == pytest.approx(peak.x, rel=1e-5)
    assert estimate["f_over_fmsy"] == pytest.approx(EFFORT[-1] / peak.x, rel=1e-5)
    assert estimate["b_over_bmsy"] == pytest.approx(index[-1] / equilibrium_index(peak.x, m), rel=1e-5)
    assert "K" not in estimate.values


def test_equilibrium_schaefer_matches_a_plain_regression_on_hake(worked_example):
    hake = worked_example("hake_catch_effort")
    index = hake.catch_t / hake.effort_h
    (b, a), covariance = np.polyfit(hake.effort_h, index, 1, cov=True)
    gradient = np.array([a**2 / (4 * b**2), -a / (2 * b)])
    estimate = production.equilibrium_schaefer(hake.catch_t, index)
    assert estimate["msy"] == pytest.approx(-(a**2) / (4 * b))
    assert estimate.standard_errors["msy"] == pytest.approx(
        np.sqrt(gradient @ covariance @ gradient), rel=1e-4
    )


@pytest.mark.parametrize(
    ("method", "weights"),
    [(production.gulland_averaging, [1 / 3] * 3), (production.fox_averaging, [0.4, 0.3, 0.2, 0.1])],
)
def test_averaging_recovers_an_index_that_follows_past_effort(method, weights):
    index = equilibrium_index(np.convolve(EFFORT, weights)[: len(EFFORT)], 2)
    catch = EFFORT * index
    index[10] = np.nan
    assert method(catch, index)["msy"] == pytest.approx(MSY)


@pytest.mark.parametrize("two_year_means", [True, False])
@pytest.mark.parametrize("m", [2, 1])
def test_schnute_recovers_a_stock_in_continuous_time(m, two_year_means):
    rate = (lambda b, past: R * (1 - b / K)) if m == 2 else (lambda b, past: R * np.log(K / b))
    estimate = production.schnute(*continuous_stock(rate), m=m, two_year_means=two_year_means)
    assert estimate["msy"] == pytest.approx(MSY if m == 2 else R * K / np.e, rel=0.01)
    assert [estimate["r"], estimate["K"], estimate["q"]] == pytest.approx([R, K, Q], rel=0.06)


@pytest.mark.parametrize(("m", "depletion", "timing"), [(2, 1, 0), (1, 0.6, 0), (2.3, 1, 0.5)])
def test_observation_error_recovers_the_truth(m, depletion, timing):
    def growth(b):
        return R * b * (np.log(K / b) if m == 1 else (1 - (b / K) ** (m - 1)) / (m - 1))

    catch, biomass = yearly_stock(growth, first=depletion * K)
    index = Q * ((1 - timing) * biomass[:-1] + timing * biomass[1:])
    estimate = production.observation_error(catch, index, m=m, initial_depletion=depletion, timing=timing)
    assert [estimate["r"], estimate["K"], estimate["q"]] == pytest.approx([R, K, Q], rel=1e-5)
    assert estimate["f_over_fmsy"] == pytest.approx(Q * EFFORT[-1] / (R / m), rel=1e-5)
    assert estimate.table["biomass"].to_numpy() == pytest.approx(biomass, rel=1e-5)


def test_observation_error_takes_several_indices_with_gaps_and_a_year_past_the_catch():
    catch, biomass = yearly_stock()
    indices = pd.DataFrame({"early": 2 * biomass, "late": 5 * biomass, "empty": np.nan})
    indices.loc[15:, "early"] = indices.loc[:20, "late"] = np.nan
    estimate = production.observation_error(catch, indices)
    assert [estimate["K"], estimate["q[early]"], estimate["q[late]"]] == pytest.approx([K, 2, 5], rel=1e-5)


def test_observation_error_and_its_errors_match_a_plain_curve_fit():
    catch, biomass = yearly_stock()
    index = noisy(Q * biomass)

    def log_index(_, r, k, q):
        path = [k]
        for taken in catch:
            path.append(path[-1] * (1 + r * (1 - path[-1] / k)) - taken)
        return np.log(q * np.array(path))

    best, covariance = scipy.optimize.curve_fit(log_index, biomass, np.log(index), [R, K, Q])
    table = production.observation_error(catch, index).to_frame().loc[["r", "K", "q"]]
    assert table["estimate"].to_numpy() == pytest.approx(best, rel=1e-4)
    assert table["standard_error"].to_numpy() == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-2)


@pytest.mark.parametrize("seed", range(8))
def test_observation_error_finds_the_narrow_valley_of_a_stock_near_collapse(seed):
    catch, biomass = yearly_stock(effort=np.linspace(50, 600, 35))
    index = noisy(biomass, 0.2, seed)
    fitted = production.observation_error(catch, index).table["biomass"]
    assert biomass[-1] < 0.03 * K
    assert np.var(np.log(index / fitted)) <= np.var(np.log(index / biomass))


def test_an_index_that_rises_under_a_rising_catch_bounds_nothing():
    with pytest.raises(EstimationError, match="bound"):
        production.observation_error(np.linspace(10, 50, 20), np.linspace(1, 1.5, 20))


def simulated_table():
    catch, biomass = yearly_stock()
    return pd.DataFrame(
        {"year": 1980 + np.arange(len(catch)), "catch": catch, "cpue": noisy(biomass[:-1], 0.03)}
    )


def test_estimates_do_not_depend_on_units():
    table = simulated_table()
    before = production.production_estimates(read_stock(table), variants=True)
    rescaled = table.assign(catch=table.catch * 1e6, cpue=table.cpue / 1e7)
    after = production.production_estimates(read_stock(rescaled), variants=True)
    assert sum(isinstance(estimate, Estimate) for estimate in before.values()) > 12
    for name, estimate in before.items():
        assert type(after[name]) is type(estimate), name
        if isinstance(estimate, Estimate):
            assert after[name]["msy"] == pytest.approx(1e6 * estimate["msy"], rel=1e-4), name
            assert after[name]["b_over_bmsy"] == pytest.approx(estimate["b_over_bmsy"], rel=1e-4), name
    assert list(before["observation_error"].table.index[[0, -1]]) == [1980, 1980 + len(table)]


def test_a_closure_and_a_missing_last_value_are_accepted():
    table = simulated_table()
    table.loc[0, "catch"], table.loc[len(table) - 1, "cpue"] = 0, np.nan
    estimates = production.production_estimates(read_stock(table))
    assert "b_over_bmsy" not in estimates["schnute"].values
    assert estimates["observation_error"]["msy"] == pytest.approx(MSY, rel=0.05)


def test_without_an_index_every_method_says_so():
    estimates = production.production_estimates(
        read_stock(simulated_table()[["year", "catch"]]), variants=True
    )
    assert set(estimates.values()) == {Failure("there is no abundance index")}


def test_hake_gives_reasons_and_never_a_negative_stock(worked_example):
    stock = read_stock(worked_example("hake_catch_effort")[["year", "catch_t", "effort_h"]])
    estimates = production.production_estimates(stock, variants=True)
    assert "not positive" in estimates["schnute"].reason
    assert "bound" in estimates["observation_error"].reason
    for estimate in estimates.values():
        assert isinstance(estimate, Failure) or min(estimate["msy"], estimate.values.get("K", 1)) > 0


def test_indices_are_joined_through_their_shared_years_only():
    truth = np.arange(1.0, 11)
    indices = pd.DataFrame({"apart": 9.0, "a": 2 * truth, "b": 7 * truth})
    indices.loc[2:, "apart"] = indices.loc[:1, ["a", "b"]] = np.nan
    indices.loc[6:, "a"] = indices.loc[:4, "b"] = np.nan
    combined, used = combine_indices(indices)
    assert used == ["a", "b"]
    assert combined == pytest.approx([np.nan, np.nan, *2 * truth[2:]], nan_ok=True)


@pytest.mark.parametrize("method", [production.schnute, production.observation_error])
@pytest.mark.parametrize(
    ("catch", "index", "message"),
    [
        ([1, -1, 1], [1, 1, 1], "catch"),
        ([1, np.nan, 1], [1, 1, 1], "catch"),
        ([1, 1, 1], [1, 0, 1], "above zero"),
        ([1, 1, 1], [1, "x", 1], "numbers"),
        ([1, 1, 1], [1, 1], "shape"),
    ],
)
def test_unusable_series_are_refused(method, catch, index, message):
    with pytest.raises(InputError, match=message):
        method(catch, index)
