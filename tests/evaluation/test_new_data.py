"""The data that a procedure gets: like the real ones, and all that it gets."""

import gc
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from bayesfish.bayesian.ages.observations import collect, with_values
from bayesfish.dynamics.population import Population
from bayesfish.evaluation import managers
from bayesfish.evaluation.series import continuation
from tests.evaluation.stocks import AGES, multiplied, run, saved, statistic, wide


@pytest.mark.parametrize(
    ("seen", "expected", "lag"),
    [
        (range(2000, 2021), range(2021, 2027), 0),
        (range(2000, 2022), range(2022, 2028), -1),
        (range(2000, 2020), range(2020, 2026), 1),
        (range(2001, 2020, 2), [2021, 2023, 2025], 0),
        (range(2000, 2019, 3), [2021, 2024], 0),
        ([*range(2000, 2013), *range(2014, 2021)], [2021, 2022, 2024, 2025, 2026], 0),
        (range(2000, 2018), [], 3),
        ([2020], [], 0),
    ],
    ids=["yearly", "ahead", "late", "biennial", "triennial", "a gap", "ended", "once"],
)
def test_a_series_goes_on_with_its_gaps_and_its_lag(seen, expected, lag):
    values = pd.Series(1.0, list(seen)).reindex(range(2000, 2022))
    found = continuation(values, last_catch=2020, until=2026)
    assert (list(found.like), found.lag) == (list(expected), lag)


def watched(fit, tac=None, *, model=None, **settings):
    """The evaluation under a constant TAC, and the data of each decision."""
    seen = []

    def watch(data, in_force):
        seen.append(data)
        return in_force if tac is None else tac

    procedures = {"watch": bf.Procedure(from_data=watch, model=model)}
    return run(fit, procedures, **{"assessment": "full", "years": 6} | settings), seen


def test_indices_of_biomass_keep_their_lags_their_values_and_the_errors_of_their_draw():
    fit = saved("surplus-production")
    evaluation, seen = watched(fit, replicates=60)
    real, draws = fit.model.stock, evaluation.replicates["draw"].to_numpy()
    assert [each.catch.index[-1] for each in seen[::60]] == list(range(2025, 2031))
    last = seen[-60:]
    for earlier, later in zip([real] * 60 + seen[-120:-60], last + last, strict=True):
        assert (
            later.indices.reindex_like(earlier.indices).where(earlier.indices.notna()).equals(earlier.indices)
        )
    years = {"cpue": [2026, 2027, 2028, 2029, 2030], "survey": [2027, 2029]}
    for place, name in enumerate(real.indices):
        assert last[0].indices[name].dropna().loc[2026:].index.tolist() == years[name]
        values = np.array([each.indices.loc[2027:2030, name] for each in last])
        se = last[0].index_se.loc[2027:2030, name].to_numpy()
        assert set(se) <= set(real.index_se[name])
        expected = fit.draws("q")[draws, place, None] * wide(evaluation, "watch", "biomass")[:, :4]
        scores = np.log(values / expected) / np.hypot(fit.draws("index_sd")[draws, place, None], se)
        scores = scores[np.isfinite(scores)]
        assert abs(scores.mean()) < 4 / len(scores) ** 0.5 and scores.std() == pytest.approx(1, abs=0.25)
    assert np.array([each.catch.loc[2027:] for each in last]) == pytest.approx(
        wide(evaluation, "watch", "catch")[:, :4]
    )


@pytest.mark.parametrize("kind", AGES)
def test_data_by_age_without_error_give_back_the_true_catch_and_f(kind):
    # The drift of the catchability is part of the truth, and is taken out here.
    fit = multiplied(saved(kind), year_effect=0.0)
    evaluation, seen = watched(fit, assessment="perfect", replicates=2)
    first = evaluation.paths["year"].min()
    for place, (data, draw) in enumerate(zip(seen[-2:], evaluation.replicates["draw"], strict=True)):
        years = range(first, data.catch.index[-1] + 1)
        catch = (data.catch * data.catch_weight).loc[years].sum(axis=1)
        assert catch.to_numpy() == pytest.approx(
            wide(evaluation, "watch", "catch")[place, : len(years)], rel=1e-6
        )
        assert all(
            part.numbers.loc[years].notna().all(axis=None) for part in data.parts if part.kind != "discards"
        )
        # Each cohort's F follows from its catch and its numbers, and these from the survey.
        (survey,) = data.surveys
        assert survey.values.index[-1] == years[-1] + 1
        met = survey.values.loc[years] / fit.draws("q")[draw]
        m = z = data.m.loc[years, met.columns]
        for _ in range(100):
            z = m + data.catch.loc[years, met.columns] / (met * np.exp(survey.timing * z)) * z / (
                1 - np.exp(-z)
            )
        fbar = wide(evaluation, "watch", "f_over_fmsy")[place, : len(years)] * fit.draws("fmsy")[draw]
        assert (z - m).loc[:, slice(*fit.model.fbar_ages)].mean(axis=1).to_numpy() == pytest.approx(
            fbar, rel=1e-4
        )


@pytest.mark.parametrize("kind", AGES)
def test_catches_at_age_scatter_with_the_fitted_sd(kind):
    fit = saved(kind)
    (evaluation, noisy), (_, exact) = (
        watched(fit, assessment=each, replicates=10, years=9) for each in ("full", "perfect")
    )
    name, scores = next(iter(fit.model.catch_series)), []
    own = fit.model.observations.groups["series"].to_numpy() == name
    for one, other, draw in zip(noisy[-10:], exact[-10:], evaluation.replicates["draw"], strict=True):
        errors = np.log(one.series[name] / other.series[name]).tail(8).dropna(axis=1)
        scores.append(errors.to_numpy() / fit.draws("error_sd")[draw, own])
    assert np.std(scores) == pytest.approx(1, abs=0.15)


def test_a_closure_is_reported_as_no_catch_and_the_survey_goes_on():
    _, seen = watched(saved("catch-at-age"), tac=0.0, replicates=2, years=4)
    assert (seen[-1].catch.loc[2027:] == 0).all(axis=None) and (seen[-1].catch.loc[2026] > 0).all()
    assert (seen[-1].surveys[0].values.loc[2027:] > 0).all(axis=None)


@pytest.mark.parametrize("kind", ["surplus-production", "catch-at-age"])
def test_creep_raises_the_indices_and_unreported_catches_stay_out_of_the_data(kind):
    scenarios = {"creep": bf.Scenario(creep=0.1), "hidden": bf.Scenario(reported=0.8)}
    _, seen = watched(
        saved(kind), tac=5000.0, assessment="perfect", replicates=2, years=4, robustness=scenarios
    )
    plain, creep, hidden = (
        each if kind != "catch-at-age" else bf.CatchAtAge(each).catches_and_indices() for each in seen[7::8]
    )
    ratios = (creep.indices / plain.indices).loc[2027:].mean(axis=1).dropna()
    assert ratios.to_numpy() == pytest.approx(1.1 ** (ratios.index.to_numpy() - 2025))
    assert hidden.catch.loc[2027:].to_numpy() == pytest.approx(5000)
    assert hidden.indices.loc[2028].mean() < plain.indices.loc[2028].mean()


def test_a_biomass_model_gets_the_surveys_of_an_age_stock_as_biomass_on_its_own_scale():
    fit = saved("separable-vpa")
    real = fit.model.catches_and_indices()
    own = replace(
        saved("delay-difference"), model=bf.SurplusProduction(replace(real, indices=7 * real.indices))
    )
    own = replace(own, model=replace(saved("delay-difference").model, stock=own.model.stock))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(type(own.model), "population", lambda *_: fit.model.population(fit))
        _, in_weight = watched(fit, model=own, replicates=2)
    _, at_age = watched(fit, replicates=2)
    expected = bf.SeparableVPA(at_age[-1]).catches_and_indices().indices
    assert in_weight[-1].indices.to_numpy() == pytest.approx(7 * expected.to_numpy(), nan_ok=True)


def test_a_simulated_total_catch_is_not_overwritten_by_the_real_fleets():
    data = saved("catch-at-age").model.data
    table = collect(data, np.ones(7) / 7).table
    doubled = with_values(data, table.assign(observed=2 * table["observed"]))
    assert doubled.catch.to_numpy() == pytest.approx(2 * data.catch.to_numpy())
    assert doubled.fleets["Trawl"].to_numpy() == pytest.approx(2 * data.fleets["Trawl"].to_numpy())


def test_a_procedure_cannot_tell_two_truths_that_give_the_same_data(demo_fit):
    """The second stock is twice as large, is caught half as easily, and has half its catch reported."""
    twice = multiplied(demo_fit, K=2, biomass=2, q=0.5)
    scenario = {"twice": bf.Scenario(fits=twice, reported=0.5)}
    procedures = {
        "full": bf.Procedure(bf.ConstantFRule(), assessment="full"),
        "index": bf.Procedure(bf.IndexRule(), assessment="full"),
        "perfect": bf.ConstantFRule(),
    }
    evaluation = run(demo_fit, procedures, robustness=scenario, year=2026, years=3, replicates=2)
    ratios = {
        name: statistic(evaluation.robustness, "mean_catch", procedure=name)
        / statistic(evaluation.performance, "mean_catch", procedure=name)
        for name in procedures
    }
    # The same TACs give twice the true catch. The rule that sees the truth sets twice the TAC as well.
    assert ratios["index"] == pytest.approx(2)
    assert ratios["full"] == pytest.approx(2, rel=0.03)
    assert ratios["perfect"] > 3


def test_nothing_that_a_refit_is_handed_leads_to_the_true_stock(demo_fit, monkeypatch):
    handed = []
    monkeypatch.setattr(managers.ByAssessment, "refit", lambda *arguments: handed.append(arguments))
    run(demo_fit, {"full": bf.RiskRule()}, assessment="full", years=2, replicates=2)
    reached, waiting = {}, list(handed)
    while waiting:
        each = waiting.pop()
        if id(each) not in reached and not callable(each) and type(each).__name__ != "module":
            reached[id(each)] = each
            waiting += gc.get_referents(each)
    kinds = {type(each).__name__ for each in reached.values()}
    assert {"Stock", "Fit"} <= kinds and not kinds & {"TrueStocks", "OperatingModel", "Streams"}
    assert not any(isinstance(each, Population) for each in reached.values())


def test_a_series_that_one_operating_model_lacks_is_named():
    fit = saved("surplus-production")
    stock = fit.model.stock
    ended = replace(stock, indices=stock.indices.assign(survey=stock.indices["survey"].loc[:2015]))
    evaluation, _ = watched([fit, replace(fit, model=replace(fit.model, stock=ended))], years=2)
    assert any("'watch' gets no new values of survey" in each for each in evaluation.warnings)
