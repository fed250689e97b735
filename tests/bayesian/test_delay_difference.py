import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import scipy

from bayesfish.bayesian.delay_difference.model import DelayDifference
from bayesfish.bayesian.delay_difference.pymc_model import delay_difference_growth
from bayesfish.bayesian.growth import Growth
from bayesfish.bayesian.life_history.natural_mortality import NaturalMortality
from bayesfish.cli.model_file import read_model_file
from bayesfish.dynamics.delay_difference import DelayDifferencePopulation
from bayesfish.equations.delay_difference import ford_growth
from bayesfish.errors import InputError
from bayesfish.inference.fit import load
from bayesfish.inputs.stock import read_stock
from tests.age_structured_biomass import AgeStructuredStock
from tests.command_line import bayesfish
from tests.conftest import ROOT
from tests.production_simulators import EFFORT, Q

EXAMPLE = ROOT / "data" / "simulated_delay_difference.csv"
LIFE = {"m": {"median": 0.25, "log_sd": 0.3}, "k": {"median": 0.25, "log_sd": 0.15}}
RATES = Q * EFFORT


def example(recruit_age=3, **priors):
    return DelayDifference(EXAMPLE, recruit_age=recruit_age, priors=LIFE | priors)


def twin(lag, ricker=False):
    """A stock followed age by age, and the parameters of the same stock in the model."""
    rho, ratio = ford_growth(0.3, -0.5, lag, 0.25)
    resilience = 3.5**1.25 - 1 if ricker else 2.5 / 0.3
    values = {"K": 1000.0, "resilience": resilience, "m": 0.25, "k": 0.3, "t0": -0.5, "initial_depletion": 1}
    return AgeStructuredStock(rho=rho, weight_ratio=ratio, lag=lag, ricker=ricker), values


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    out = tmp_path_factory.mktemp("delay-difference") / "results"
    model_file = ROOT / "models" / "simulated_delay_difference.toml"
    run = bayesfish("run", str(model_file), "--out", str(out))
    assert run.exit_code == 0, run.output
    return out


@pytest.fixture(scope="module")
def fit(results):
    return load(results / "fit.nc")


@pytest.mark.parametrize(("lag", "ricker"), [(1, False), (4, False), (2, True)])
def test_the_process_equation_is_that_of_an_age_structured_stock(lag, ricker):
    stock, values = twin(lag, ricker)
    catch, biomass = stock.fish(RATES)
    values |= {"recruit_age": lag, "shape": 0 if ricker else 1}
    growth = delay_difference_growth(np.log(biomass[:-1] / 1000), catch, values)
    assert growth == pytest.approx(biomass[1:] / biomass[:-1])


def test_recruits_do_not_excuse_a_catch_larger_than_the_stock():
    values = twin(3)[1] | {"recruit_age": 3, "shape": 1}
    growth = delay_difference_growth(np.zeros(5), np.array([0, 0, 1001, 0, 0]), values)
    assert list(growth > 0) == [True, True, False, True, True]


@pytest.mark.parametrize("lag", [1, 3])
def test_the_projection_carries_on_an_age_structured_stock(lag):
    stock, values = twin(lag)
    catch, biomass = stock.fish(RATES)
    population = DelayDifferencePopulation(
        example(lag).dynamics({name: np.array([value]) for name, value in values.items()}),
        process_sd=np.zeros(1),
        biomass=biomass[None, :21],
        catch=catch[None, :20],
        recruit_age=lag,
        first_year=2020,
        last_catch=catch[19],
    )
    state = population.start()
    for taken, expected in zip(catch[20:], biomass[21:], strict=True):
        state = population.advance(
            state, population.f_for_catch(state, np.array([[taken], [0], [1e9]])), None
        )
        fished, closed, emptied = population.biomass(state, np.zeros(1))[:, 0]
        assert fished == pytest.approx(expected)
        assert 0 < emptied < fished < closed
    peak = scipy.optimize.minimize_scalar(lambda f: -f * stock.equilibrium(f), bounds=(0, 0.3))
    assert [population.reference.msy[0], population.reference.fmsy[0]] == pytest.approx(
        [-peak.fun, peak.x], rel=1e-4
    )


@pytest.mark.parametrize("curve", ["beverton-holt", "ricker"])
def test_a_prior_on_steepness_keeps_its_range(curve):
    priors = LIFE | {"steepness": {"lower": 0.4, "upper": 0.9}}
    model = DelayDifference(EXAMPLE, recruit_age=3, curve=curve, priors=priors)
    steepness = model.dynamics(model.draw_priors(np.random.default_rng(0), 20_000)).steepness
    assert np.quantile(steepness, [0.025, 0.975]) == pytest.approx([0.4, 0.9], abs=0.01)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: DelayDifference(EXAMPLE, recruit_age=3), "prior for m and k"),
        (lambda: example(k=80_000), "with a capital"),
        (lambda: example(0), "recruit_age"),
        (lambda: example(2.5), "recruit_age"),
        (lambda: example(40), "40 years"),
        (lambda: example(1, t0=1.5), "t0"),
        (lambda: example(steepness=0.1), "above 0.2"),
        (lambda: example(steepness={"mean": 0.9, "sd": 0.2}), "below 1"),
        (lambda: example(steepness=0.7, resilience=5), "only one"),
        (lambda: example(steepnes=0.7), "Did you mean 'steepness'"),
        (lambda: replace(example(), curve="riker"), "ricker"),
    ],
)
def test_unusable_settings_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_the_example_recovers_a_stock_simulated_age_by_age(fit):
    truth = pd.read_csv(ROOT / "data" / "simulated_delay_difference_truth.csv")["biomass"].to_numpy()
    lower, upper = np.quantile(fit.draws("biomass")[:, :-1], [0.025, 0.975], axis=0)
    assert np.mean((lower < truth) & (truth < upper)) >= 0.9
    summary = fit.summary()
    for name, value in {"K": 80_000, "steepness": 0.7, "m": 0.25, "q[survey]": 0.002}.items():
        assert summary.loc[name, "lower"] < value < summary.loc[name, "upper"], name
    assert summary.loc["K", "upper"] < 3 * summary.loc["K", "lower"]


def test_the_example_gives_advice_and_a_classical_cross_check(results):
    summary = json.loads((results / "summary.json").read_text())
    msy = summary["estimates"]["msy"]
    assert msy["lower"] < summary["classical"]["deriso_schnute"]["msy"] < msy["upper"]
    assert 0.3 * msy["median"] < summary["advice"]["tac"] < 1.5 * msy["median"]
    assert summary["advice"]["risk"] <= 0.05
    assert "Recruitment and yield" in (results / "report.html").read_text(encoding="utf-8")


def test_a_peel_predicts_the_year_that_it_did_not_see(fit):
    peeled = fit.model.peel(2).fit()
    predictions = fit.model.hindcast(peeled, np.random.default_rng(0))
    assert (peeled.converged, peeled.status_year, list(predictions.table["year"])) == (True, 2022, [2023])
    assert abs(np.median(predictions.residuals)) < 0.5


def test_a_model_file_takes_its_priors_from_saved_fits(tmp_path):
    rng = np.random.default_rng(0)
    ages = rng.integers(1, 15, 400)
    lengths = 60 * (1 - np.exp(-0.25 * (ages + 0.4))) + rng.normal(0, 1.5, len(ages))
    Growth(pd.DataFrame({"age": ages, "length": lengths})).fit().save(tmp_path / "growth.nc")
    NaturalMortality(max_age=20).fit().save(tmp_path / "m.nc")
    (tmp_path / "model.toml").write_text(
        f"model = 'delay-difference'\n[options]\nrecruit_age = 3\n"
        f"[data]\ncatch = '{EXAMPLE}'\ngrowth = 'growth.nc'\nnatural_mortality = 'm.nc'\n"
    )
    priors = read_model_file(tmp_path / "model.toml")[0].create().resolved_priors
    assert priors["k"].quantile([0.025, 0.975]) == pytest.approx([0.25, 0.25], rel=0.1)
    assert priors["t0"].median == pytest.approx(-0.4, abs=0.15)
    assert priors["m"].median == pytest.approx(5.4 / 20, rel=0.2)


def test_simulation_without_noise_follows_the_age_structured_stock():
    stock, values = twin(3)
    catch, biomass = stock.fish(RATES)
    table = pd.DataFrame({"year": 1980 + np.arange(len(catch)), "catch": catch, "survey": 1.0})
    priors = values | {"process_sd": 1e-9, "index_sd": 1e-9, "q": 2}
    simulation = DelayDifference(table, recruit_age=3, priors=priors).simulate(np.random.default_rng(0))
    assert simulation.model.stock.indices["survey"].dropna().to_numpy() == pytest.approx(
        2 * biomass[:-1], rel=1e-4
    )


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("files", "msy"),
    [
        (["namibian_hake"], (201, 336)),
        (["swordfish_catch", "swordfish_indices", "swordfish_index_se"], (9250, 19200)),
    ],
)
def test_real_stocks_converge_near_the_msy_of_the_production_model(stocks, files, msy):
    stock = read_stock(*(stocks / "biomass" / f"{name}.csv" for name in files))
    fit = DelayDifference(stock, recruit_age=3, priors=LIFE).fit()
    assert fit.converged
    assert msy[0] < np.median(fit.draws("msy")) < msy[1]
