from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from bayesfish.bayesian.base.stock_size import absolute_index
from bayesfish.bayesian.surplus_production import SurplusProduction
from bayesfish.bayesian.survey_biomass import SurveyBiomass
from bayesfish.errors import InputError
from bayesfish.inputs.stock import read_stock

STRATA = pd.DataFrame({"stratum": ["deep", "bank"], "area": [3000.0, 1000.0]})
BIOMASS = 3000 * 0.5 * 2 + 1000 * 0.9 * 10
EFFICIENCY = {"efficiency": {"median": 0.4, "log_sd": 0.15}}


def hauls(count=30, distribution="gamma"):
    rng = np.random.default_rng(0)
    presence, mean = np.repeat([[0.5, 0.9], [2, 10]], count, axis=1)
    scatter = (
        rng.gamma(2, 0.5, 2 * count) if distribution == "gamma" else rng.lognormal(-0.32, 0.8, 2 * count)
    )
    swept = rng.uniform(0.04, 0.08, 2 * count)
    catch = 0.4 * swept * mean * scatter * rng.binomial(1, presence)
    return pd.DataFrame({"stratum": STRATA.stratum.repeat(count), "swept": swept, "catch": catch})


@pytest.fixture(scope="module")
def fit():
    return SurveyBiomass(hauls(), STRATA, year=2010, priors=EFFICIENCY).fit()


@pytest.mark.parametrize("distribution", ["gamma", "lognormal"])
def test_many_hauls_give_the_truth_and_the_design_based_error(distribution):
    model = SurveyBiomass(
        hauls(500, distribution), STRATA, distribution=distribution, priors={"efficiency": 0.4}
    )
    fit = model.fit()
    biomass, classical = fit.draws("biomass"), fit.classical["swept_area"]
    assert fit.converged and not fit.warnings
    assert abs(biomass.mean() - BIOMASS) < 3 * biomass.std()
    assert biomass.mean() == approx(classical["biomass"], rel=0.02)
    assert biomass.std() == approx(classical.standard_errors["biomass"], rel=0.15)


def test_every_factor_adds_its_own_doubt(fit):
    spread = {"log_sd": 0.2}
    factors = {"area": 8000, "vertical_coverage": 0.25, "density_ratio": 1.5, "swept_scale": 3}
    priors = {name: {"median": median, **spread} for name, median in factors.items()}
    wider, base = (
        np.log(each.draws("biomass")) for each in (replace(fit.model, priors=priors | EFFICIENCY).fit(), fit)
    )
    assert wider.mean() - base.mean() == approx(np.log(2 * 4 * 1.5 / 3), abs=0.04)
    assert wider.var() - base.var() == approx(4 * 0.2**2, rel=0.15)


def test_an_unknown_efficiency_and_an_empty_stratum_are_flagged():
    table = hauls(4)
    table.loc[table.stratum == "deep", "catch"] = 0
    fit = SurveyBiomass(table, STRATA.assign(area=[30_000, 1000])).fit()
    assert fit.converged
    assert "Give `efficiency` a prior" in fit.warnings[0] and "nothing was caught" in fit.warnings[-2]
    assert "above the stratified mean" in fit.warnings[-1]


def test_a_survey_without_strata_picks_its_year():
    table = hauls().drop(columns="stratum").assign(year=[2019] * 30 + [2020] * 30)
    estimate = SurveyBiomass(table, year=2020, priors={"area": 1000}).classical()["swept_area"]
    assert estimate["biomass"] == approx(1000 * (table.catch / table.swept)[30:].mean())


def test_a_simulated_survey_holds_its_true_biomass():
    simulation = SurveyBiomass(hauls(3000), STRATA, priors={"efficiency": 0.4}).simulate(
        np.random.default_rng(0)
    )
    estimate = simulation.model.classical()["swept_area"]
    assert abs(estimate["biomass"] - simulation.truth["biomass"]) < 3 * estimate.standard_errors["biomass"]


def test_the_index_keeps_the_shared_doubt_in_q(fit):
    index = absolute_index(fit)
    exact = absolute_index(replace(fit.model, priors={"efficiency": 0.4}).fit())
    assert index.q.sigma == approx(0.15, rel=0.07) and exact.q.value == 1
    assert index.table.loc[2010].to_list() == approx(exact.table.loc[2010].to_list(), rel=0.07)


def test_a_survey_sets_the_scale_of_a_production_model(fit):
    # A level index under a light catch says nothing of the size of the stock.
    stock = read_stock(
        pd.DataFrame({"year": range(2000, 2012), "catch": 150.0, "cpue": np.resize([1, 1.1], 12)})
    )
    index, vague = absolute_index(fit), {"K": {"median": 4000, "log_sd": 1.5}}
    alone = SurplusProduction(stock, priors=vague).fit()
    chained = SurplusProduction(index.add_to(stock), priors=vague | index.priors).fit()
    assert "prior sets the scale" in alone.warnings[0]
    assert chained.converged and not chained.warnings
    assert np.median(chained.draws("biomass", year=2010)) == approx(np.median(fit.draws("biomass")), rel=0.15)


def test_an_index_that_cannot_serve_is_refused(fit):
    stock = read_stock(pd.DataFrame({"year": range(2005, 2012), "catch (t)": 1.0}))
    with pytest.raises(InputError, match="`year` of its own"):
        absolute_index([fit, fit])
    with pytest.raises(InputError, match="kg and t"):
        replace(absolute_index(fit), unit="kg").add_to(stock)
    with pytest.raises(InputError, match="2010 lies outside"):
        absolute_index(fit).add_to(stock.peel(4))


@pytest.mark.parametrize(
    ("table", "strata", "message"),
    [
        (hauls(), None, "strata need areas"),
        (hauls().drop(columns="stratum"), None, "area of the survey is unknown"),
        (hauls().replace({"stratum": {"bank": "bnak"}}), STRATA, "Did you mean 'bank'"),
        (hauls().head(30), STRATA, "'bank' has no haul"),
        (hauls().assign(catch=0), STRATA, "every haul is empty"),
        (hauls().assign(year=np.resize([2019, 2020], 60)), STRATA, "from 2019, 2020"),
        (hauls().eval("swept = swept * 1e6"), STRATA, "in one unit"),
        (
            hauls().rename(columns={"swept": "swept (km2)"}),
            STRATA.rename(columns={"area": "area (nm2)"}),
            "km2",
        ),
    ],
)
def test_bad_input_is_refused(table, strata, message):
    with pytest.raises(InputError, match=message):
        SurveyBiomass(table, strata)
