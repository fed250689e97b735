"""The state-space model, on stocks from a simulator that shares no code with it."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import bayesfish as bf
from bayesfish.bayesian.ages.messages import data_warnings
from bayesfish.bayesian.catch_at_age import messages
from bayesfish.bayesian.catch_at_age.predictions import true_catch
from bayesfish.checks.check import run_checks
from bayesfish.checks.evidence import gather
from bayesfish.inputs.catch_at_age import CatchPart
from tests.age_data import age_data
from tests.age_simulator import simulate_stock
from tests.bayesian.small_models import EVERY_OPTION, state_space, two_fleets

SHORT = bf.Sampler(draws=150, chains=2, retries=0)
STOCK = simulate_stock(years=20, ages=6)


@pytest.fixture(scope="module")
def fit():
    """The survey lacks its last three years, and one age altogether."""
    survey = STOCK.survey.copy()
    survey.iloc[-3:], survey[6] = np.nan, np.nan
    surveys = [bf.Survey("trawl", survey, timing=0.25), bf.Survey("eggs", STOCK.ssb_index, "ssb")]
    return bf.CatchAtAge(age_data(STOCK, surveys), fbar_ages=STOCK.fbar_ages).fit()


def share_inside(fit, name, truth):
    lower, upper = np.quantile(fit.draws(name), [0.025, 0.975], axis=0)
    return np.mean((lower < truth) & (truth < upper))


def test_it_converges_and_finds_the_simulated_stock(fit):
    assert fit.converged
    for name, truth in {"ssb": STOCK.ssb, "fbar": STOCK.fbar, "recruits": STOCK.numbers[1]}.items():
        assert np.median(fit.draws(name), axis=0) == pytest.approx(truth.iloc[:-1], rel=0.35)
        assert share_inside(fit, name, truth.iloc[:-1].to_numpy()) >= 0.85
    assert fit.summary().loc["catch_sd[catch]", "median"] == pytest.approx(0.15, rel=0.3)
    assert set(fit.classical) == {"vpa", "separable_vpa"}


def test_every_cell_of_an_index_is_predicted_and_the_withheld_ones_lie_in_their_intervals(fit):
    table = fit.model.index_predictions(fit)
    assert list(table.columns) == ["series", "year", "age", "observed", "predicted", "lower", "upper"]
    assert table["series"].tolist() == ["trawl"] * STOCK.survey.size + ["eggs"] * len(STOCK.ssb_index)
    assert table["age"].isna().equals(table["series"] == "eggs")
    trawl = table[table["series"] == "trawl"].assign(truth=STOCK.survey.to_numpy().ravel())
    assert trawl["predicted"].isna().equals((trawl["age"] == 6).astype(bool))
    withheld = trawl[trawl["observed"].isna()].dropna(subset="predicted")
    assert len(withheld) == 15
    assert withheld["truth"].between(withheld["lower"], withheld["upper"]).sum() >= 13


def test_the_log_likelihood_adds_up_to_that_of_correlated_errors(fit):
    seen, saved = fit.model.predictions(fit), fit.idata["log_likelihood"]["observed"].values[0, 0]
    rows = ((seen.table["series"] == "trawl") & (seen.table["year"] == 1995)).to_numpy()
    sd, rho = seen.scale[0, rows], fit.draws("error_correlation")[0, 0]
    covariance = np.outer(sd, sd) * rho ** np.abs(np.subtract.outer(range(5), range(5)))
    expected = stats.multivariate_normal(cov=covariance).logpdf(seen.residuals[0, rows])
    assert saved[rows].sum() == pytest.approx(expected)


def test_a_peel_predicts_the_year_that_it_did_not_see(fit):
    hindcast = fit.model.hindcast(fit.model.peel(1).fit(sampler=SHORT), np.random.default_rng(0))
    eggs = (hindcast.table["series"] == "eggs").to_numpy()
    assert hindcast.table["year"][eggs].tolist() == [2010]
    assert np.exp(np.median(hindcast.location[:, eggs])) == pytest.approx(0.002 * STOCK.ssb[2010], rel=0.3)


def test_spawners_that_neither_the_catch_nor_a_survey_sees_are_a_warning(fit):
    model, history = fit.model, fit.model.history(fit)
    assert not any("neither" in each for each in fit.warnings)
    # Only the unsurveyed plus group is hidden: it is hardly fished, and ten times as large.
    last = np.arange(6) == 5
    hidden = replace(history, f=history.f * np.where(last, 0.1, 1), numbers=history.numbers * (1 + 9 * last))
    (warning,) = messages.unseen_spawners(model, fit, hidden)
    assert "at ages 6, which neither the catch nor a survey sees" in warning


def test_a_catch_multiplier_finds_the_share_that_went_unreported():
    stock = simulate_stock(years=20, ages=6, catch_sd=0.05, survey_sd=0.05)
    stock.catch.loc[1998:2002] /= 2
    series = {"catch": {"multiplier_years": [[1998, 2002]]}}
    fit = bf.CatchAtAge(age_data(stock), fbar_ages=stock.fbar_ages, series=series).fit(sampler=SHORT)
    assert np.median(fit.draws("catch_multiplier")) == pytest.approx(2, rel=0.15)
    by_year = np.median(fit.model.history(fit).catch_multiplier, axis=0)
    assert np.flatnonzero(by_year > 1.001).tolist() == [8, 9, 10, 11, 12]
    judged = fit.model.as_fitted(fit).catch / (stock.catch @ stock.weights)
    assert judged[[1997, 2000]].tolist() == pytest.approx([1, 2], rel=0.15)


def test_each_fleet_gets_its_share_of_f():
    model = bf.CatchAtAge(age_data(STOCK, parts=two_fleets(STOCK)), fbar_ages=STOCK.fbar_ages)
    history = model.history(model.fit(sampler=SHORT))
    share = np.median(history.f_by_fleet["nets"] / history.f, axis=0)[1:-1, :3]
    assert share.mean(axis=0) == pytest.approx([0.8, 0.7, 0.6], abs=0.03)


def test_an_absolute_index_sets_the_scale():
    surveys = [bf.Survey("acoustic", 1.3 * STOCK.ssb, "ssb")]
    model = bf.CatchAtAge(age_data(STOCK, surveys), series={"acoustic": {"absolute": True}})
    ssb = np.median(model.fit(sampler=SHORT).draws("ssb"), axis=0)
    assert ssb[-5:] == pytest.approx(1.3 * STOCK.ssb.iloc[-6:-1], rel=0.1)


def test_an_absolute_index_that_the_other_data_overrule_is_a_warning():
    surveys = [bf.Survey("trawl", STOCK.survey, timing=0.25), bf.Survey("acoustic", 5 * STOCK.ssb, "ssb")]
    model = bf.CatchAtAge(age_data(STOCK, surveys), drift=False, series={"acoustic": {"absolute": True}})
    fit = model.fit(sampler=SHORT)
    assert any("'acoustic' is on average" in each and "overrule" in each for each in fit.warnings)


def test_an_index_that_creeps_against_the_others_is_a_warning():
    stock = simulate_stock(years=20, ages=6, catch_sd=0.05, survey_sd=0.05)
    creeping = stock.ssb_index * np.exp(0.08 * np.arange(21))
    surveys = [bf.Survey("trawl", stock.survey, timing=0.25), bf.Survey("cpue", creeping, "ssb")]
    fit = bf.CatchAtAge(age_data(stock, surveys), fbar_ages=stock.fbar_ages).fit(sampler=SHORT)
    assert [each.split("'")[1] for each in fit.warnings if "drifts by a factor" in each] == ["cpue"]
    assert gather(fit, run_checks(fit), None).conflict_drift == pytest.approx(np.exp(0.08 * 20), rel=0.15)
    assert np.median(fit.draws("ssb")[:, -1]) == pytest.approx(stock.ssb.iloc[-2], rel=0.15)


def test_by_default_f_is_level_over_the_ages_that_give_the_last_tenth_of_the_catch():
    shares = np.array([5, 30, 40, 17, 5, 3])
    data = age_data(STOCK, catch=0 * STOCK.catch + shares / STOCK.weights)
    model = bf.CatchAtAge(data)
    assert model.design.f_groups == {"catch": [1, 2, 3, 4]}
    assert any("the same at all ages from 4" in note for note in model.notes())
    assert model.peel(2).series["catch"]["f_groups"] == (1, 2, 3, 4)


def test_a_simulation_keeps_the_gaps_and_the_parts_adding_up():
    model = state_space(True)
    landed = CatchPart("", "landings", 0.75 * model.data.catch)
    model = replace(model, data=replace(model.data, parts=(*model.data.parts, landed)))
    data = model.simulate(np.random.default_rng(0)).model.data
    nets, lines, landings = (part.numbers for part in data.parts)
    assert not np.isclose(data.catch, model.data.catch).any()
    assert np.allclose((nets + lines).iloc[1:], data.catch.iloc[1:]) and nets.iloc[0].isna().all()
    assert np.allclose(landings, 0.75 * data.catch)
    assert data.surveys[0].values.isna().equals(model.data.surveys[0].values.isna())


def test_a_peel_drops_the_options_of_years_that_it_loses():
    stock = simulate_stock(years=9, ages=4)
    series = {"catch": {"multiplier_years": [1991, [1995, 1997], 1998]}}
    model = bf.CatchAtAge(age_data(stock), series=series, priors={"catch_multiplier[1998]": 2.0})
    assert model.peel(2).parameters()["catch_multiplier"].labels == ("1991", "1995-1996")


def test_a_peel_keeps_the_prior_of_a_span_that_it_cuts_and_its_hindcast_takes_the_true_catch():
    series, priors = {"catch": {"multiplier_years": [[2005, 2009]]}}, {"catch_multiplier[2005-2009]": 2.0}
    model = bf.CatchAtAge(age_data(STOCK), series=series, priors=priors)
    assert model.peel(1).resolved_priors["catch_multiplier[2005-2008]"].prior == bf.Fixed(2)
    assert model.peel(4).resolved_priors["catch_multiplier[2005]"].prior == bf.Fixed(2)
    peeled = SimpleNamespace(model=model.peel(2), draws=lambda _: np.full((5, 1), 3.0))
    assert (true_catch(model, peeled) / STOCK.catch)[1].tolist() == pytest.approx([1] * 15 + [3] * 5)


def test_a_fleet_whose_record_ends_has_stopped_fishing_if_the_rest_make_up_the_catch():
    nets, lines = 0.6 * STOCK.catch, 0.4 * STOCK.catch.iloc[:-3]
    parts = CatchPart("nets", "catch", nets), CatchPart("lines", "catch", lines)
    model = bf.CatchAtAge(age_data(STOCK, catch=nets.add(lines, fill_value=0), parts=parts))
    assert model.catch_series == ("nets", "lines")
    assert model.arrays["fished"].reshape(2, 21, 6).any(axis=2).sum(axis=1).tolist() == [21, 17]


def test_a_gap_at_one_age_does_not_cut_the_recent_catch():
    catch = 0 * STOCK.catch + 100
    catch.loc[2007:, 2:3] = np.nan
    model = bf.CatchAtAge(age_data(STOCK, catch=catch))
    assert model.catches_and_indices().catch.to_numpy() == pytest.approx(100 * STOCK.weights.sum())
    assert any("has gaps" in note for note in model.notes())


def test_a_known_catchability_does_not_drift():
    assert state_space(priors={"catchability[cpue]": 0.8}).design.labels["drifting_index"] == ["trawl"]
    with pytest.raises(bf.InputError, match="Drop either that or its prior"):
        state_space(priors={"catchability[cpue]": 0.8}, series={"cpue": {"absolute": True}})


def test_weights_of_a_catch_that_is_not_fitted_are_refused():
    parts = tuple(CatchPart(name, "catch", STOCK.catch / 2, precision=STOCK.catch) for name in "ab")
    with pytest.raises(bf.InputError, match="would not be used"):
        bf.CatchAtAge(age_data(STOCK, parts=parts, catch_precision=STOCK.catch))
    with pytest.raises(bf.InputError, match="cannot be merged"):
        age_data(STOCK, parts=parts).with_one_fleet()


def test_the_options_are_saved_with_the_fit(fit, tmp_path):
    model = state_space(True, series=EVERY_OPTION)
    replace(fit, model=model).save(tmp_path / "fit.nc")
    assert bf.load(tmp_path / "fit.nc").model.options == model.options


@pytest.mark.parametrize(
    ("series", "cause"),
    [
        ({"trwl": {}}, "Did you mean 'trawl'"),
        ({"trawl": {"f_groups": [1]}}, "Unknown option of the series 'trawl' 'f_groups'"),
        ({"catch": {"absolute": True}}, "Unknown option of the series 'catch' 'absolute'"),
        ({"trawl": {"q_groups": [3, 2]}}, "from young to old"),
        ({"trawl": {"q_groups": [0, 1, 1, 1]}}, "first age of each group"),
        ({"trawl": {"correlation": "AR"}}, "Did you mean 'ar1'"),
        ({"cpue": {"given_sd": True}}, "no CVs or weights"),
        ({"trawl": {"absolute": True, "q_groups": [1, 2]}}, "leaves nothing to `q_groups`"),
        ({"catch": {"multiplier_years": [[1990, 1995]]}}, "covers every year"),
        ({"catch": {"multiplier_years": [[1990, 1992], 1991]}}, "do not overlap"),
        ({"catch": {"multiplier_years": [2030]}}, "from 1990 to 1995"),
        ({"catch": [1, 2]}, "a table for each series"),
    ],
)
def test_options_that_cannot_be_used_are_refused_with_the_cause(series, cause):
    with pytest.raises(bf.InputError, match=cause):
        state_space(series=series)


def test_the_process_error_is_the_mature_biomass_that_the_cohorts_do_not_give(fit):
    data, numbers = fit.model.data, fit.draws("numbers")
    m = fit.draws("m")[:, None] * data.m.iloc[3].to_numpy() / fit.model.mean_m
    left = numbers[:, 3] * np.exp(-fit.draws("f_at_age")[:, 3] - m)
    expected = np.column_stack([numbers[:, 4, 0], left[:, :-2], left[:, -2:].sum(axis=1)])
    weights = (data.stock_weight * data.maturity).iloc[4].to_numpy()
    errors = np.log(numbers[:, 4] @ weights / (expected @ weights))
    assert fit.model.process_errors(fit).errors[:, 3] == pytest.approx(errors, abs=1e-9)


def test_the_years_before_the_records_of_the_fleets_have_one_f_which_the_forecast_leaves_out():
    # The fleets' own errors differ, as those of separate samples do.
    share = 1 / (1 + np.random.default_rng(0).lognormal(0, 0.3, STOCK.catch.shape))
    catches = {"nets": STOCK.catch * share, "lines": STOCK.catch * (1 - share)}
    parts = tuple(CatchPart(name, "catch", each.iloc[4:]) for name, each in catches.items())
    data = age_data(STOCK, [bf.Survey("trawl", STOCK.survey, timing=0.25)], parts=parts)
    fit = bf.CatchAtAge(data, fbar_ages=STOCK.fbar_ages).fit(sampler=SHORT)
    by_fleet = fit.model.history(fit).f_by_fleet
    assert not by_fleet["catch"][:, 4:].any() and not (by_fleet["nets"] + by_fleet["lines"])[:, :4].any()
    assert np.median(fit.draws("fbar"), axis=0) == pytest.approx(STOCK.fbar.iloc[:-1], rel=0.35)
    outlook = bf.Outlook(fit.model.population(fit))
    split = outlook.split(np.array([[0.2]]))
    assert {part.fleet for part in split} == {"nets", "lines"}
    assert sum(catch[0] for catch, _ in split.values()) == pytest.approx(outlook.catch_at(0.2))
    assert not any("same age composition" in each for each in fit.warnings)


@pytest.mark.parametrize(
    ("sd", "years", "is_twin"),
    [(0.08, slice(None), True), (0.25, slice(None), False), (0.08, slice(3), False)],
)
def test_a_recalculated_survey_is_named_as_the_twin_of_its_original(sd, years, is_twin):
    """Its unit differs by age. A few shared years are no evidence."""
    noise = np.random.default_rng(0).lognormal(0, sd, STOCK.survey.shape)
    again = (STOCK.survey * noise * np.geomspace(10, 500, STOCK.survey.shape[1])).iloc[years]
    data = age_data(STOCK, [bf.Survey("old", STOCK.survey), bf.Survey("new", again)])
    assert ["'old' and 'new'" in each for each in data_warnings(data)] == [True] * is_twin
    assert not data_warnings(data.without("old"))


def test_simulated_data_are_fitted_with_the_groups_of_f_that_made_them():
    """Old fish are nearly absent from these catches, but not from those that the priors give."""
    data = replace(age_data(STOCK), catch=STOCK.catch * [1, 1, 1, 1e-3, 1e-3, 1e-3])
    model = bf.CatchAtAge(data, fbar_ages=(2, 3))
    simulated = model.simulate(np.random.default_rng(0)).model
    assert simulated.design.f_groups == model.design.f_groups == {"catch": [1, 2, 3]}
    assert replace(simulated, series={}).design.f_groups != model.design.f_groups


def test_a_copy_of_an_index_without_ages_is_named_in_data_made_by_hand():
    data = age_data(STOCK, [bf.Survey(name, STOCK.ssb_index, "ssb") for name in ("eggs", "larvae")])
    assert ["'eggs' and 'larvae'" in each for each in data_warnings(data)] == [True]


def test_fleets_that_were_split_from_one_sample_are_named():
    """Their errors are one error, so each would seem to confirm the other."""
    by_year = np.linspace(0.2, 0.6, len(STOCK.catch))[:, None]
    split = tuple(
        CatchPart(name, "catch", STOCK.catch * x) for name, x in (("a", by_year), ("b", 1 - by_year))
    )
    for parts in (split, two_fleets(STOCK)):
        (warning,) = messages.copied_fleets(age_data(STOCK, parts=parts))
        assert "merge_fleets" in warning
