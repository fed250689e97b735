"""Index timing, breaks in catchability, autocorrelation, a change of productivity, and the priors on r."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayesfish as bf
from bayesfish.bayesian.biomass.indices import predict_indices
from bayesfish.bayesian.biomass.simulation import stocks_from_priors
from bayesfish.cli.model_file import read_model_file
from bayesfish.inference.compiler.cache import density_of
from tests.bayesian.small_models import delay

YEARS = np.arange(1961, 2021)
TRUTH = {"K": 1000, "r": 0.6, "productivity_ratio": 0.5, "process_rho": 0.7, "process_sd": 0.06}
OPTIONS = {
    "index_timing": {"survey": 0.75},
    "catchability_breaks": {"cpue": [2001]},
    "autocorrelation": True,
    "productivity_change": 1991,
}


def simulated():
    """A stock whose r halves in 1991, with an autumn survey, and a fleet whose q doubles in 2001."""
    rng, biomass, error, rows = np.random.default_rng(0), 900.0, 0.0, []
    for t, year in enumerate(YEARS):
        r = 0.6 if year < 1991 else 0.3
        catch = r * biomass * (0.45 - 0.4 * np.cos(t / 3))
        error = 0.7 * error + rng.normal(0, 0.06 * np.sqrt(1 - 0.7**2))
        following = (biomass + r * biomass * (1 - biomass / 1000) - catch) * np.exp(error)
        expected = np.array([(2 if year < 2001 else 4) * biomass, 0.5 * biomass**0.25 * following**0.75])
        rows.append((year, catch, *expected * rng.lognormal(0, 0.04, 2)))
        biomass = following
    return pd.DataFrame(rows, columns=["year", "catch", "cpue", "survey"])


@pytest.fixture(scope="module")
def model():
    priors = {"index_sd": bf.LogNormal(median=0.05, log_sd=0.5)}
    return bf.SurplusProduction(simulated(), resilience="medium", priors=priors, **OPTIONS)


@pytest.fixture(scope="module")
def fit(model):
    return model.fit(sampler=bf.Sampler(draws=600))


def test_the_posterior_is_the_model_as_written_in_the_manual(model):
    """Against a plain density, in which the process errors are one multivariate normal."""
    data, rng = simulated(), np.random.default_rng(0)
    density = density_of(model.graph(), model.start(rng))
    logged = ["K", "r", "initial_depletion", "process_sd", "productivity_ratio", "index_sd", "q"]

    def natural(vector):
        values = {name: value[0] for name, value in density.expand(vector[None]).items()}
        logs = (np.log(values[name]) for name in logged)
        return np.hstack([*logs, np.arctanh(values["process_rho"]), values["log_depletion"][1:]])

    def plain(values):
        K, r, first, sd, ratio, cpue_sd, survey_sd, early_q, late_q, survey_q = np.exp(values[:10])
        rho, biomass = np.tanh(values[10]), K * np.append(first, np.exp(values[11:]))
        medians = [8 * data["catch"].max(), 0.4, 0.9, 0.07, 1, 0.05, 0.05]
        log_sds = [1, np.log(4) / 3.919928, 0.25, 0.5, 0.5, 0.5, 0.5]
        total = stats.norm(np.log(medians), log_sds).logpdf(values[:7]).sum()
        low, high = np.arctanh([-0.6, 0.9])
        total += stats.norm((low + high) / 2, (high - low) / 3.919928).logpdf(values[10])
        now, then = biomass[:-1], biomass[1:]
        grown = now + np.where(YEARS < 1991, r, r * ratio) * now * (1 - now / K) - data["catch"]
        covariance = sd**2 * rho ** np.abs(YEARS[:, None] - YEARS)
        total += stats.multivariate_normal(np.log(grown), covariance).logpdf(np.log(then))
        cpue, survey = np.where(YEARS < 2001, early_q, late_q) * now, survey_q * now**0.25 * then**0.75
        total += stats.norm(0, cpue_sd).logpdf(np.log(data["cpue"] / cpue)).sum()
        return total + stats.norm(0, survey_sd).logpdf(np.log(data["survey"] / survey)).sum()

    gaps = []
    for _ in range(4):
        point = density.flatten(model.start(rng))
        jacobian = np.array([natural(point + h) - natural(point - h) for h in 1e-5 * np.eye(density.size)])
        moves = np.abs(jacobian).max(axis=1) > 0
        expected = plain(natural(point)) + np.linalg.slogdet(jacobian[moves])[1]
        gaps.append(density(point)[0] - expected - stats.norm.logpdf(point[~moves]).sum())
    assert np.ptp(gaps) < 1e-4


def test_the_simulated_truth_is_recovered(fit):
    truth = pd.Series(TRUTH | {"fmsy": 0.15, "msy": 75, "q[cpue from 2001]": 4, "index_sd[survey]": 0.04})
    draws = np.column_stack([fit.estimate_draws(name) for name in truth.index])
    assert fit.converged
    assert truth.between(*np.quantile(draws, [0.005, 0.995], axis=0)).all()
    assert fit.summary().loc["productivity_ratio", "upper"] < 1
    assert (fit.draws("process_rho") > 0).mean() > 0.9
    assert np.median(fit.draws("q")[:, 1] / fit.draws("q")[:, 0]) == pytest.approx(2, rel=0.05)


def test_each_year_is_judged_by_its_own_productivity(fit):
    r, ratio = fit.draws("r"), fit.draws("productivity_ratio")
    for year, fmsy in {1990: r / 2, 1991: r * ratio / 2}.items():
        assert fit.draws("f_over_fmsy", catch_year=year) == pytest.approx(
            fit.draws("f", catch_year=year) / fmsy
        )
    assert fit.model.population(fit).reference.msy == pytest.approx(r * ratio * fit.draws("K") / 4)


def test_the_projection_carries_on_the_last_error_and_the_new_productivity(fit):
    population, rng = fit.model.population(fit), np.random.default_rng(0)
    K, rho, sd = map(fit.draws, ("K", "process_rho", "process_sd"))

    def grown(biomass):
        return biomass + fit.draws("r") * fit.draws("productivity_ratio") * biomass * (1 - biomass / K)

    before, biomass = fit.draws("biomass")[:, -2:].T
    error, state = np.log(biomass / (grown(before) - simulated()["catch"].iloc[-1])), population.start()
    expected = population.advance(state, np.zeros((1, 1)), None)[0][0]
    assert expected == pytest.approx(grown(biomass) * np.exp(rho * error))
    for _ in range(3):
        state = population.advance(state, np.zeros((1, 1)), rng)
        following = population.biomass(state, np.zeros(1))[0]
        new = np.log(following / grown(biomass))
        assert stats.kstest((new - rho * error) / (sd * np.sqrt(1 - rho**2)), "norm").pvalue > 1e-3
        biomass, error = following, new


def test_the_checks_get_independent_innovations_and_an_index_for_each_period(fit):
    found, biomass = fit.model.process_errors(fit), fit.draws("biomass")
    K, r, ratio, rho = (fit.draws(name)[:, None] for name in ("K", "r", "productivity_ratio", "process_rho"))
    now, catch = biomass[:, :-1], simulated()["catch"].to_numpy()
    errors = np.log(
        biomass[:, 1:] / (now + np.where(YEARS < 1991, r, r * ratio) * now * (1 - now / K) - catch)
    )
    np.testing.assert_allclose(found.errors, errors, atol=1e-9)
    innovations = (errors[:, 1:] - rho * errors[:, :-1]) / np.sqrt(1 - rho**2)
    np.testing.assert_allclose(found.innovations[:, 1:], innovations, atol=1e-9)
    indices = fit.model.catches_and_indices().indices
    assert indices.count().to_dict() == {"cpue": 40, "cpue from 2001": 20, "survey": 60}
    # Joined over its break, the fleet's index is the simulated biomass times one constant.
    ratio = (
        fit.model.as_fitted(fit).indices["cpue"].dropna()
        / (simulated()["cpue"] / np.where(YEARS < 2001, 2, 4)).to_numpy()
    )
    assert ratio.max() / ratio.min() < 1.1


def test_a_peel_drops_the_changes_that_it_has_not_seen(model):
    model = replace(model, priors={"q[cpue from 2001]": 4, "productivity_ratio": 0.5})
    for years, breaks, change in [
        (19, {"cpue": [2001]}, 1991),
        (20, {"cpue": []}, 1991),
        (30, {"cpue": []}, None),
    ]:
        peel = model.peel(years)
        assert (peel.catchability_breaks, peel.productivity_change) == (breaks, change)
        assert ("q[cpue from 2001]" in peel.priors) == (years == 19)
        assert peel.index_timing == {"survey": 0.75}


def test_the_hindcast_uses_the_timing_and_does_not_cross_a_break(model):
    peeled = model.peel(20).fit(sampler=bf.Sampler(draws=100, tune=150, chains=2, retries=0))
    predictions = model.hindcast(peeled, np.random.default_rng(0))
    assert predictions.table[["series", "year"]].values.tolist() == [["survey", 2001]]
    population = peeled.model.population(peeled)
    start = peeled.draws("biomass", year=2001)
    f = simulated()["catch"][40] / start[None]
    end = population.biomass(population.advance(population.start(), f, np.random.default_rng(0)), f)[0]
    assert np.exp(predictions.location[:, 0]) == pytest.approx(
        peeled.draws("q")[:, 1] * start**0.25 * end**0.75
    )


def test_a_simulation_has_the_timing_the_break_and_the_change(model):
    known = TRUTH | {"process_sd": 1e-9, "index_sd": 1e-9, "initial_depletion": 0.9, "K": 1500}
    known |= {"q[cpue]": 2, "q[cpue from 2001]": 4, "q[survey]": 0.5}
    indices = replace(model, priors=known).simulate(np.random.default_rng(0)).model.stock.indices
    path = [1350.0]
    for year, catch in model.stock.catch.items():
        path.append(path[-1] * (1 + (0.6 if year < 1991 else 0.3) * (1 - path[-1] / 1500)) - catch)
    now, then = np.array(path[:-1]), np.array(path[1:])
    assert indices["cpue"].dropna().to_numpy() == pytest.approx(np.where(YEARS < 2001, 2, 4) * now)
    assert indices["survey"].dropna().to_numpy() == pytest.approx(0.5 * now**0.25 * then**0.75)


def test_simulated_process_errors_have_their_sd_and_correlation(model):
    known = replace(model, priors=TRUTH | {"K": 1e6})
    draws = stocks_from_priors(known, np.random.default_rng(0), 4000)
    depletion = draws["biomass"][:, :3] / 1e6
    errors = np.log(depletion[:, 1:] / depletion[:, :-1] / (1.6 - 0.6 * depletion[:, :-1]))
    assert errors.std(axis=0) == pytest.approx(0.06, rel=0.04)
    assert np.corrcoef(errors.T)[0, 1] == pytest.approx(0.7, abs=0.03)


def test_timing_comes_from_decimal_years_and_stops_with_the_catches():
    index = pd.DataFrame({"year": [2018.75, 2019.75, 2021.75], "survey": [3.0, 2.0, 2.5]})
    model = bf.SurplusProduction(bf.read_stock(simulated()[["year", "catch"]], index))
    draws = {"biomass": 2.0 ** np.arange(61)[None], "q": np.ones((1, 1)), "index_sd": np.ones((1, 1))}
    assert predict_indices(model.observations, draws).location[0] / np.log(2) == pytest.approx(
        [57.75, 58.75, 60]
    )
    assert replace(model, index_timing=0.5).observations["timing"].tolist() == [0.5, 0.5, 0]
    assert "2021 value of 'survey'" in " ".join(replace(model, index_timing=0.5).notes())


def test_a_delay_difference_stock_takes_its_new_resilience_from_the_year_of_the_change():
    changed, plain = delay(productivity_change=1998), delay()
    draws = {
        "K": 2e5,
        "resilience": 6,
        "m": 0.2,
        "k": 0.3,
        "t0": -0.5,
        "initial_depletion": 1,
        "process_sd": 0,
    }
    draws = {name: np.array([float(value)]) for name, value in draws.items()}
    path, catch = np.log(np.linspace(1, 0.4, 8))[:, None], plain.stock.catch.to_numpy()[:, None]
    growth, halved = type(plain).growth, draws | {"resilience": np.array([3.0])}
    found = growth(path[:-1], catch, changed.values_of(draws | {"productivity_ratio": np.array([0.5])}))
    assert found[:3] == pytest.approx(growth(path[:-1], catch, plain.values_of(draws))[:3])
    assert found[3:] == pytest.approx(growth(path[:-1], catch, plain.values_of(halved))[3:])
    history = {"biomass": 2e5 * np.exp(path.T), "catch": catch.T}
    ours = changed.population_of(draws | history | {"productivity_ratio": np.array([0.5])})
    assert ours.reference.fmsy == plain.population_of(halved | history).reference.fmsy


@pytest.mark.parametrize(
    ("shape", "m"), [({}, 2), ({"shape": "fox"}, 1), ({"shape": "pella-tomlinson", "priors": {"m": 3}}, 3)]
)
def test_a_resilience_class_means_the_same_fmsy_under_every_shape(demo_stock, shape, m):
    ranges = {"Very low": (0.015, 0.1), "low": (0.05, 0.5), "medium": (0.2, 0.8), "high": (0.6, 1.5)}
    for name, schaefer_r in ranges.items():
        r = bf.SurplusProduction(demo_stock, resilience=name, **shape).resolved_priors["r"]
        assert r.quantile([0.025, 0.975]) / m == pytest.approx(np.array(schaefer_r) / 2)


def test_a_prior_on_r_takes_the_place_of_the_class_and_says_so(demo_stock):
    model = bf.SurplusProduction(demo_stock, resilience="high", priors={"r": 0.1})
    assert model.resolved_priors["r"].median == 0.1 and "takes the place" in model.notes()[-1]


def test_yield_per_recruit_centres_fmsy_on_f01(demo_stock):
    source = bf.YieldPerRecruit(entry_age=3, priors={"m": 0.2, "k": 0.2, "t0": 0, "winf": 1000}).fit()
    r = bf.SurplusProduction(demo_stock, life_history=source).resolved_priors["r"].prior
    assert (r.median, r.sigma) == pytest.approx((2 * np.median(source.draws("f01")), 0.4))


def test_a_model_file_takes_every_option_and_a_saved_life_history(tmp_path):
    source = bf.NaturalMortality(max_age=20)
    source.fit().save(tmp_path / "m.nc")
    simulated().to_csv(tmp_path / "stock.csv", index=False)
    (tmp_path / "model.toml").write_text(
        'model = "surplus-production"\n[data]\ncatch = "stock.csv"\nlife_history = "m.nc"\n[options]\n'
        "index_timing = { survey = 0.75 }\ncatchability_breaks = { cpue = 2001 }\n"
        "autocorrelation = true\nproductivity_change = 1991\n"
    )
    model = read_model_file(tmp_path / "model.toml")[0].create()
    assert {name: getattr(model, name) for name in OPTIONS} == OPTIONS
    r = model.resolved_priors["r"].prior
    assert (r.median, r.sigma) == pytest.approx(
        (2 * source.prior.median, np.hypot(source.prior.sigma, 0.4)), rel=0.05
    )


def test_a_saved_fit_keeps_its_options(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    loaded = bf.load(tmp_path / "fit.nc").model
    assert {name: getattr(loaded, name) for name in OPTIONS} == OPTIONS and loaded.resilience == "medium"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"index_timing": 10}, "fraction of the year"),
        ({"index_timing": {"surve": 0.5}}, "Did you mean 'survey'"),
        ({"catchability_breaks": [2001]}, "by index"),
        ({"catchability_breaks": {"cpue": [1961]}}, "a value before, between and after"),
        ({"catchability_breaks": {"cpue": "2001"}}, "whole years"),
        ({"autocorrelation": 0.5}, "process_rho"),
        ({"priors": {"process_rho": 0.5}}, "needs the option `autocorrelation`"),
        ({"productivity_change": 2021}, "1962-2020"),
        ({"resilience": "meduim"}, "Did you mean 'medium'"),
        ({"resilience": "low", "life_history": "m.nc"}, "only one"),
    ],
)
def test_bad_options_are_refused_with_the_cause(options, message):
    with pytest.raises(bf.InputError, match=message):
        bf.SurplusProduction(simulated(), **options)
