"""Fits of the separable model: to stocks from an independent simulator, and to real ones."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from bayesfish.advice.advise import advise
from bayesfish.advice.rules.probability import RiskRule
from bayesfish.bayesian.separable_vpa import SeparableVPA, WeightDraws
from bayesfish.bayesian.separable_vpa.prior_stock import stock_from_priors
from bayesfish.inference.fit import load
from bayesfish.inference.sampler import Sampler
from bayesfish.inputs.catch_at_age import Survey
from bayesfish.report.blocks import Plot
from bayesfish.report.contents import page_of
from tests.age_data import age_data
from tests.age_simulator import simulate_stock

QUICK = Sampler(draws=200, tune=200, chains=2, retries=0)


@pytest.fixture(scope="module")
def stock():
    """An awkward stock: a closure in one of its last years, two missing years and a tenfold outlier."""
    stock = simulate_stock(closed=[2018])
    stock.catch.loc[[1997, 1998]] = np.nan
    stock.catch.loc[2016, 3] *= 10
    return stock


@pytest.fixture(scope="module")
def fit(stock):
    surveys = [Survey("trawl", stock.survey, timing=0.25), Survey("eggs", stock.ssb_index.iloc[::3], "ssb")]
    return SeparableVPA(age_data(stock, surveys, effort=stock.effort), fbar_ages=stock.fbar_ages).fit()


def quick_fit(stock, data=None, **options):
    options = {"fbar_ages": stock.fbar_ages, "recruitment": "recent", "drift": False} | options
    return SeparableVPA(data or age_data(stock), **options).fit(sampler=QUICK)


def test_it_recovers_the_simulated_stock(fit, stock):
    assert fit.converged
    for name, truth in {"ssb": stock.ssb, "fbar": stock.fbar, "recruits": stock.numbers[1]}.items():
        truth = truth.loc[:2019].to_numpy()
        lower, median, upper = np.quantile(fit.draws(name), [0.025, 0.5, 0.975], axis=0)
        assert np.mean((lower <= truth) & (truth <= upper)) >= 0.8
        assert np.abs(median[truth > 0] / truth[truth > 0] - 1).mean() < 0.1
    summary = fit.summary()
    assert {"ssb", "fbar", "recruits", "fmsy", "f01", "fmax", "f_spr", "msy", "bmsy"} <= set(summary.index)
    assert summary.loc["ssb", "median"] == pytest.approx(np.median(fit.draws("ssb", year=2019)))


def test_a_closure_has_no_f_and_stays_out_of_the_selectivity(fit, stock):
    assert_array_equal(fit.draws("fbar", year=2018), 0)
    assert_allclose(np.median(fit.draws("selectivity"), axis=0), stock.selectivity, atol=0.15)


def test_the_classical_vpa_names_the_missing_years(fit):
    assert "missing in 1997, 1998" in fit.classical["vpa"].notes[0]
    assert np.isfinite(fit.draws("fbar", year=1997)).all()


def test_the_projection_starts_from_each_draw_and_settles_at_its_msy(fit):
    population = fit.model.population(fit)
    state, fmsy = population.start(), fit.draws("fmsy")
    assert_array_equal(state.numbers[0].T, fit.draws("numbers", stock_year=2020))
    for _ in range(300):
        state = population.advance(state, fmsy, None)
    assert np.quantile(np.abs(population.catch(state, fmsy)[0] / fit.draws("msy") - 1), 0.95) < 1e-3


def test_a_lightly_fished_stock_gets_the_reference_points_of_its_usual_recruitment(fit):
    """The proxy F takes it below its lowest SSB, where recent recruitment is assumed to fail."""
    history = fit.model.history(fit)
    recruits, zeros = np.full(len(history.ssb), 10.0), np.zeros(len(history.ssb))
    points = history.reference_points(
        history.level_recruitment(recruits, zeros, zeros), spr=0.4, proxy="spr", doubt="there is no curve"
    )
    assert points.attrs["collapse_share"] == 1
    assert_allclose(points["bmsy"], 0.4 * 10 * history.schedule.spawners_per_recruit(0.0), rtol=1e-5)


def test_a_saved_fit_gives_the_same_advice(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    tac = advise(fit, RiskRule()).tac
    assert tac > 0
    assert advise(load(tmp_path / "fit.nc"), RiskRule()).tac == tac


def test_the_report_draws_its_plots(fit):
    plots = {plot.name: plot for plot in page_of(fit).blocks(Plot)}
    assert "Gulland-Murphy VPA" in plots["trajectories"].draw().axes[0].get_legend_handles_labels()[1]
    assert [axes.get_title("left") for axes in plots["residuals"].draw().axes] == ["Catch", "trawl"]
    for name in ("selectivity", "recruitment", "catch", "indices"):
        assert plots[name].draw().axes[0].lines


def test_a_hindcast_predicts_the_first_unseen_year_of_each_index(fit):
    peeled = fit.model.peel(3).fit(sampler=QUICK)
    predicted = fit.model.hindcast(peeled, np.random.default_rng(0))
    years = predicted.table.groupby("series")["year"].unique().map(list).to_dict()
    assert years == {"trawl": [2018], "eggs": [2020], "effort": [2017]}
    spread = np.hypot(predicted.location.std(axis=0), 0.2)
    assert np.abs(predicted.residuals.mean(axis=0) / spread).max() < 3.5


@pytest.mark.parametrize("from_posterior", [True, False])
def test_simulated_data_keep_the_design_and_follow_their_truth(fit, from_posterior):
    simulation = fit.model.simulate(np.random.default_rng(2), fit if from_posterior else None)
    old, new = fit.model.observations.table, simulation.model.observations.table
    pd.testing.assert_frame_equal(old.drop(columns="observed"), new.drop(columns="observed"))
    assert (old["observed"] != new["observed"]).all()
    assert simulation.population.last_biomass == pytest.approx([simulation.truth["ssb"]])
    last_catch = simulation.model.data.catch.iloc[-1] @ fit.model.data.catch_weight.loc[2019]
    assert simulation.population.last_catch == pytest.approx(last_catch)
    assert set(simulation.truth) <= set(fit.summary().index)
    ssb = simulation.model.fit(sampler=QUICK).estimate_draws("ssb")
    assert abs(np.log(ssb / simulation.truth["ssb"]).mean()) < 3.5 * np.log(ssb).std()


def test_a_stock_from_the_priors_follows_the_curve_that_they_hold(stock):
    curve = {"a": 2.0, "b": 1e-3, "recruit_sd": 1e-9}
    model = SeparableVPA(
        age_data(stock), fbar_ages=stock.fbar_ages, recruitment="beverton-holt", recruitment_priors=curve
    )
    draw, _ = stock_from_priors(model, np.random.default_rng(2))
    numbers = draw["numbers"][0]
    ssb = numbers @ (stock.weights * stock.maturity)
    assert_allclose(numbers[1:, 0], 2 * ssb[:-1] / (1 + 1e-3 * ssb[:-1]), rtol=1e-6)

    simulation = model.simulate(np.random.default_rng(2))
    truth, population = simulation.truth, simulation.population
    state, f = population.start(), np.array([[truth["fmsy"]]])
    for _ in range(400):
        state = population.advance(state, f, None)
    assert population.catch(state, f).item() == pytest.approx(truth["msy"], rel=1e-4)
    assert truth["b_over_bmsy"] == pytest.approx(ssb[-2] / population.biomass(state, f).item(), rel=1e-4)
    assert "recruit_sd" not in truth


def test_without_tuning_data_the_report_says_first_that_f_rests_on_its_prior(stock):
    fit = quick_fit(stock, age_data(stock, surveys=[]), priors={"terminal_f": 0.45})
    assert_allclose(fit.draws("fbar", year=2019), 0.45)
    assert "terminal F rests on its prior" in page_of(fit).alarm


def test_recent_recruitment_names_its_proxy_and_its_blim(stock):
    fit = quick_fit(stock, spr=0.35)
    reference = fit.model.population(fit).reference
    assert (reference.fmsy_proxy, reference.blim_basis) == ("F35%SPR", "the lowest SSB")
    assert any("cannot fix Fmsy" in warning for warning in fit.warnings)
    assert_allclose(reference.blim, fit.draws("ssb").min(axis=1))
    schedule = fit.model.history(fit).schedule
    assert_allclose(
        schedule.spawners_per_recruit(reference.fmsy) / schedule.spawners_per_recruit(0.0), 0.35, 1e-5
    )


def test_uncertain_m_and_weights_reach_the_reference_points(stock):
    weights = stock.weights * np.random.default_rng(0).lognormal(0, 0.3, (400, 1))
    priors = {"m": {"median": 0.2, "log_sd": 0.3}}
    fit = quick_fit(stock, priors=priors, weights=WeightDraws(weights, weights))
    assert np.corrcoef(fit.draws("m"), fit.draws("f01"))[0, 1] > 0.9
    by_hand = (fit.draws("numbers", stock_year=2019) * weights) @ stock.maturity
    assert_allclose(fit.draws("ssb", year=2019), by_hand)


def test_logistic_selectivity_is_recovered_in_any_unit(stock):
    fit = quick_fit(stock, age_data(stock, catch=1000 * stock.catch), selectivity="logistic")
    assert np.median(fit.draws("a50")) == pytest.approx(2.3, abs=0.15)
    assert np.median(fit.draws("ssb", year=2010)) == pytest.approx(1000 * stock.ssb[2010], rel=0.15)


@pytest.mark.sweep
@pytest.mark.parametrize(("name", "fbar_ages"), [("north_sea_cod", (4, 6)), ("north_sea_herring", (3, 7))])
def test_real_stocks_converge_and_agree_with_sam(stocks, name, fbar_ages):
    fit = SeparableVPA(stocks / "age" / name, fbar_ages=fbar_ages).fit(sampler=Sampler(retries=0))
    sam = pd.read_csv(stocks / "expected" / f"{name}_sam.csv", index_col="year").loc[1995:2014, "ssb"]
    assert fit.converged
    assert np.abs(np.median(fit.draws("ssb")[:, -20:], axis=0) / sam - 1).mean() < 0.15
