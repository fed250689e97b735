import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import bayesfish as bf
from bayesfish.bayesian.biomass import path_modes as biomass_path
from bayesfish.bayesian.surplus_production.coordinates import (
    production_ceiling,
    production_floor,
    production_floors,
)
from bayesfish.inference.compiler.cache import density_of
from tests.conftest import ROOT

QUICK = bf.Sampler(draws=500, tune=300)
# Medians of 32,000 draws from another implementation: K, r, MSY, B/Bmsy, F/Fmsy.
REFERENCE = {
    "albacore": [344, 0.209, 18.2, 0.716, 1.99],
    "namibian_hake": [3300, 0.316, 262, 1.26, 0.647],
    "swordfish": [240000, 0.218, 13200, 0.973, 0.823],
    "white_marlin": [67700, 0.102, 1750, 0.414, 0.639],
}


def real_stock(stocks, name):
    whole, folder = stocks / "biomass" / f"{name}.csv", stocks / "biomass"
    return (
        bf.read_stock(whole)
        if whole.exists()
        else bf.read_stock(folder / f"{name}_catch.csv", folder / f"{name}_indices.csv")
    )


@pytest.fixture
def table():
    return pd.read_csv(ROOT / "data" / "demo_stock.csv").set_axis(["year", "catch", "cpue", "survey"], axis=1)


@pytest.mark.parametrize(("stretch", "last_catch"), [(80, 1), (5, 1), (80, 2.5)])
def test_the_posterior_is_the_model_as_written_in_the_manual(table, stretch, last_catch, monkeypatch):
    """Every option at once, against a plain density in natural coordinates and a numerical Jacobian."""
    monkeypatch.setattr(biomass_path, "LONGEST_STRETCH", stretch)
    data = table.iloc[12:24].reset_index(drop=True)
    # A large last catch brings the stock near the floor, where its coordinate bends.
    data["catch"] *= np.append(np.ones(11), last_catch)
    priors = {
        "K": bf.Normal(mean=1.5e5, sd=4e4),
        "q[survey]": bf.LogNormal(median=0.5, log_sd=0.3),
        "index_sd[cpue]": bf.LogNormal(median=0.1, log_sd=0.4),
        "depletion": bf.LogNormal(median=0.4, log_sd=0.2),
    }
    stock = bf.read_stock(data, index_se=pd.DataFrame({"year": data["year"], "survey": 0.15}))
    model = bf.SurplusProduction(
        stock, shape="pella-tomlinson", catch_sd=0.1, depletion_year=2001, priors=priors
    )
    rng = np.random.default_rng(0)
    density = density_of(model.graph(), model.start(rng))
    names = ["K", "r", "m", "initial_depletion", "process_sd", "index_sd", "q", "catch"]

    def natural(vector):
        values = {name: value[0] for name, value in density.expand(vector[None]).items()}
        return np.hstack(
            [*(values[name] for name in names), values["K"] * np.exp(values["log_depletion"][1:])]
        )

    def lognormal(value, median, log_sd):
        return np.nansum(stats.lognorm(log_sd, scale=median).logpdf(value))

    def plain(values):
        K, r, m, first, sd, cpue_sd, survey_sd, cpue_q, survey_q = values[:9]
        catch, biomass = values[9:21], np.append(K * first, values[21:])
        total = stats.norm(1.5e5, 4e4).logpdf(K) - np.log(cpue_q) + lognormal(catch, data["catch"], 0.1)
        medians, log_sds = [0.2, 1.2, 0.9, 0.07, 0.1, 0.2, 0.5], [0.5, 0.5, 0.25, 0.5, 0.4, 0.5, 0.3]
        total += lognormal([r, m, first, sd, cpue_sd, survey_sd, survey_q], medians, log_sds)
        total += stats.norm(np.log(0.4), 0.2).logpdf(np.log(biomass[2001 - 1993] / K))
        for t, b in enumerate(biomass[:-1]):
            total += lognormal(biomass[t + 1], b + r * b * (1 - (b / K) ** (m - 1)) / (m - 1) - catch[t], sd)
            total += lognormal(data["cpue"][t], cpue_q * b, cpue_sd)
            total += lognormal(data["survey"][t], survey_q * b, np.hypot(survey_sd, 0.15))
        return total

    gaps = []
    for _ in range(6):
        point = density.flatten(model.start(rng)) + rng.normal(0, 0.1, density.size)
        jacobian = [(natural(point + h) - natural(point - h)) / 2e-5 for h in 1e-5 * np.eye(density.size)]
        gaps.append(density(point)[0] - plain(natural(point)) - np.linalg.slogdet(jacobian)[1])
    assert np.ptp(gaps) < 1e-5


@pytest.mark.parametrize("m", [0.2, 0.5, 1, 2, 5])
def test_the_floor_is_where_the_catch_takes_the_stock_and_its_production(m):
    for r, catch in itertools.product([0.01, 0.1, 0.7, 3], [1e-4, 0.02, 0.25]):

        def left(log_biomass, r=r, catch=catch):
            rate = -log_biomass if m == 1 else (1 - np.exp((m - 1) * log_biomass)) / (m - 1)
            return np.exp(log_biomass) * (1 + r * rate) - catch

        found = production_floor(np.array(100 * catch), {"K": 100.0, "r": r, "m": m})
        assert found == pytest.approx(optimize.brentq(left, -200, np.log(catch) + 1e-9), abs=1e-4)


@pytest.mark.parametrize("m", [0.2, 0.5, 1, 2, 5])
def test_the_walls_of_the_coordinates_shut_out_no_stock_that_survives(m):
    catches = np.array([1e-4, 0.003, 0.02, 0.1, 0.6])

    def left(log_biomass, r, catch):
        rate = -log_biomass if m == 1 else (1 - np.exp((m - 1) * log_biomass)) / (m - 1)
        return 1 + r * rate - catch / np.exp(log_biomass)

    for r, last in itertools.product([0.01, 0.1, 0.7, 3], catches):
        values = {"K": 100.0, "r": r, "m": m}
        floors = production_floors(np.log(100 * np.append(catches, last)), values)[:-1]
        assert (left(floors - 1e-4, r, catches) < 0).all()
        ceiling = production_ceiling(values)
        assert ceiling > 30 or left(ceiling, r, 0) == pytest.approx(0, abs=1e-6)


def test_the_floor_s_gradient_through_its_last_step_is_that_of_the_root():
    import pytensor
    import pytensor.tensor as pt

    given = pt.dvector()
    floor = production_floor(pt.constant(20.0), {"K": given[0], "r": given[1], "m": given[2]})
    gradient = pytensor.function([given], pytensor.grad(floor, given), mode="FAST_COMPILE")

    def root(K, r, m):
        return np.log(optimize.brentq(lambda p: p + r * p * (1 - p ** (m - 1)) / (m - 1) - 20 / K, 1e-9, 0.5))

    for point in np.array([[100, 0.3, 2], [400, 1.0, 0.6]]):
        expected = [(root(*point + h) - root(*point - h)) / 2e-4 for h in 1e-4 * np.eye(3)]
        assert gradient(point) == pytest.approx(expected, rel=1e-3)


def test_a_stock_whose_last_catch_took_nearly_all_of_it_converges_and_is_closed():
    rng, biomass, rows = np.random.default_rng(0), 1000.0, []
    for year, f in enumerate([*np.linspace(0.03, 0.35, 24), 0.45, 0.6, 0.9], start=1995):
        rows.append((year, f * biomass, biomass * rng.lognormal(0, 0.25)))
        biomass = (biomass + 0.3 * biomass * (1 - biomass / 1000) - f * biomass) * rng.lognormal(0, 0.05)
    fit = bf.SurplusProduction(pd.DataFrame(rows, columns=["year", "catch", "cpue"])).fit()
    assert fit.converged
    assert np.quantile(fit.estimate_draws("f"), 0.975) > 0.9
    assert bf.advise(fit).tac == 0


def test_the_simulated_truth_is_recovered(demo_fit):
    truth = pd.read_csv(ROOT / "data" / "demo_stock_truth.csv").iloc[-1].drop("year")
    summary = demo_fit.summary().loc[truth.index]
    assert demo_fit.converged
    assert not demo_fit.warnings
    assert truth.between(summary["lower"], summary["upper"]).all()


@pytest.mark.sweep
@pytest.mark.parametrize("name", REFERENCE)
def test_real_stocks_match_the_reference_posteriors(stocks, name):
    stock = real_stock(stocks, name)
    fit = bf.SurplusProduction(stock, priors={"K": {"median": 8 * stock.catch.max(), "log_sd": 0.8}}).fit()
    assert fit.converged
    assert not fit.warnings
    medians = fit.summary().loc[["K", "r", "msy", "b_over_bmsy", "f_over_fmsy"], "median"]
    assert medians.tolist() == pytest.approx(REFERENCE[name], rel=0.05)


@pytest.mark.sweep
@pytest.mark.parametrize("shape", ["fox", "pella-tomlinson"])
@pytest.mark.parametrize("name", REFERENCE)
def test_the_other_shapes_converge_on_real_stocks(stocks, name, shape):
    assert bf.SurplusProduction(real_stock(stocks, name), shape=shape).fit().converged


@pytest.mark.sweep
@pytest.mark.parametrize("name", ["eu_nep-11", "us_smooth_skate"])
def test_stocks_with_a_weakly_bounded_k_and_a_noisy_peak_converge_at_once(stocks, name):
    model = bf.SurplusProduction(stocks / "many-biomass" / name / "data.csv")
    assert model.fit(sampler=bf.Sampler(retries=0)).converged


def test_a_shape_fixed_by_bmsy_over_k(demo_stock):
    fit = bf.SurplusProduction(demo_stock, shape="pella-tomlinson", bmsy_over_k=0.4).fit(sampler=QUICK)
    assert fit.draws("bmsy") / fit.draws("K") == pytest.approx(0.4)


def test_the_seed_decides_the_numbers(demo_stock):
    short = bf.Sampler(draws=50, tune=100, retries=0)
    first, again = (bf.SurplusProduction(demo_stock).fit(sampler=short) for _ in range(2))
    np.testing.assert_array_equal(again.draws("biomass"), first.draws("biomass"))
    assert not np.array_equal(first.rerun(seed=2).draws("K"), first.draws("K"))


def test_other_units_scale_the_stock_and_leave_its_status(demo_stock, demo_fit):
    stock = replace(demo_stock, catch=demo_stock.catch * 1000, indices=demo_stock.indices * [1000, 1e-6])
    fit = bf.SurplusProduction(stock).fit()
    ratio = fit.summary()["median"] / demo_fit.summary()["median"]
    assert ratio[["K", "msy", "b_over_bmsy", "f_over_fmsy"]].tolist() == pytest.approx(
        [1000, 1000, 1, 1], rel=0.02
    )
    ours, theirs = bf.advise(fit), bf.advise(demo_fit)
    assert ours.tac == pytest.approx(1000 * theirs.tac, rel=0.02)
    assert ours.risk == pytest.approx(theirs.risk, abs=0.01)


def test_a_late_shuffled_index_with_codes_a_closure_and_a_year_past_the_catch(table):
    catch = table[["year", "catch"]].iloc[:-1].copy()
    catch.loc[catch["year"].isin([2010, 2011]), "catch"] = 0
    index = table.loc[table["year"] > 1990, ["year", "cpue"]].sample(frac=1, random_state=0)
    index.loc[index["year"].isin([2000, 2001]), "cpue"] = [0, -9]
    fit = bf.SurplusProduction(bf.read_stock(catch, index)).fit(sampler=QUICK)
    observed = fit.idata["observed_data"].to_dataset().to_dataframe().set_index("year")["observed"]
    assert observed.to_dict() == index.query("cpue > 0").set_index("year")["cpue"].to_dict()
    assert fit.converged
    assert fit.idata["posterior"]["year"].values.tolist() == list(range(1981, 2026))
    assert not fit.draws("f", catch_year=[2010, 2011]).any()
    assert "last catch year is 2024, and the last index year is 2025" in fit.notes[0]
    assert fit.summary().loc["biomass", "median"] == pytest.approx(np.median(fit.draws("biomass", year=2024)))


def test_a_rising_index_under_rising_catch_warns_that_the_prior_sets_the_scale():
    fit = bf.SurplusProduction(ROOT / "data" / "pacific_hake.csv").fit()
    assert fit.converged
    assert "prior sets the scale" in fit.warnings[0]
    assert fit.classical["observation_error"].reason


def test_catches_that_only_cut_off_the_prior_on_k_draw_the_same_warning():
    years = np.arange(1961, 2021)
    stock = pd.DataFrame({"year": years, "catch": 100.0, "cpue": np.where(years > 2018, 1.0, np.nan)})
    model = bf.SurplusProduction(stock, priors={"r": bf.LogNormal(median=0.05, log_sd=0.3)})
    fit = model.fit(sampler=bf.Sampler(draws=500, retries=0))
    assert fit.prior_weight("K") < 0.35
    assert "prior sets the scale" in fit.warnings[-1]


def test_a_catch_only_run_needs_a_prior_on_depletion_and_says_what_it_rests_on(table):
    catch = table[["year", "catch"]]
    with pytest.raises(bf.InputError, match="catch-only"):
        bf.SurplusProduction(catch)
    fit = bf.SurplusProduction(
        catch, depletion_year=2008, priors={"depletion": {"lower": 0.25, "upper": 0.35}}
    ).fit(sampler=bf.Sampler(draws=1000))
    assert fit.converged
    assert "rest on the priors" in fit.warnings[0]
    depletion = fit.draws("biomass", year=2008) / fit.draws("K")
    assert np.quantile(depletion, [0.025, 0.975]) == pytest.approx([0.25, 0.35], rel=0.05)


def test_a_fixed_catchability_makes_an_index_absolute(demo_stock):
    summary = bf.SurplusProduction(demo_stock, priors={"q[survey]": 0.4}).fit(sampler=QUICK).summary()
    assert (
        summary.loc["biomass", "lower"]
        < 88949
        < summary.loc["biomass", "upper"]
        < 1.6 * summary.loc["biomass", "lower"]
    )


def test_chains_start_apart_and_around_the_classical_estimate(demo_stock):
    model, rng = bf.SurplusProduction(demo_stock), np.random.default_rng(0)
    starts = np.array([model.start(rng)["K_free"] for _ in range(200)])
    assert starts.std() > 0.2
    assert np.exp(starts.mean()) == pytest.approx(model.classical()["observation_error"]["K"], rel=0.15)
    assert model.resolved_priors["K"].median == pytest.approx(8 * demo_stock.catch.max())


def test_no_retry_may_take_more_steps_than_the_first_try():
    steps = [(each.draws + each.tune) * 2**each.max_depth for each in bf.SurplusProduction.settings.tries()]
    assert len(steps) == 3
    assert max(steps) == steps[0]


def test_a_short_run_is_tried_again_and_says_so(demo_stock):
    model = bf.SurplusProduction(demo_stock)
    failed = model.fit(sampler=bf.Sampler(draws=30, retries=0))
    assert not failed.converged
    assert "did not converge" in failed.warnings[0]
    with pytest.raises(bf.ConvergenceError):
        bf.advise(failed)
    retried = model.fit(sampler=bf.Sampler(draws=30, retries=1))
    assert retried.settings.draws == 60
    assert retried.settings.target_accept > failed.settings.target_accept
    assert "ran again" in retried.notes[-1]


def test_arviz_takes_the_draws_as_they_are(demo_fit):
    import arviz_stats

    assert float(arviz_stats.rhat(demo_fit.idata)["K"]) == pytest.approx(demo_fit.summary().loc["K", "rhat"])
    assert np.isfinite(arviz_stats.loo(demo_fit.idata).elpd)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shape": "shaefer"}, "Did you mean 'schaefer'"),
        ({"bmsy_over_k": 0.4}, "pella-tomlinson"),
        ({"shape": "pella-tomlinson", "bmsy_over_k": 1.4}, "between"),
        ({"priors": {"m": 1.5}}, "pella-tomlinson"),
        ({"priors": {"q[surve]": 1}}, r"Did you mean 'q\[survey\]'"),
        ({"catch_sd": 10}, "Write 10%"),
        ({"depletion_year": 2000}, "without a prior"),
        ({"priors": {"depletion": 0.4}}, "cannot be fixed"),
        ({"priors": {"depletion": {"median": 0.4, "cv": 0.2}}, "depletion_year": 1900}, "1982-2026"),
        ({"priors": {"K": 120}}, "unit of the catch"),
    ],
)
def test_bad_options_are_refused_with_the_cause(demo_stock, options, message):
    with pytest.raises(bf.InputError, match=message):
        bf.SurplusProduction(demo_stock, **options).fit()
