"""The verdict: its evidence against derivations, its limits, and what each grade recommends."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from bayesfish.bayesian.base.assessment import ProcessErrors
from bayesfish.bayesian.index_trend.from_ages import in_biomass
from bayesfish.checks import criteria, evidence
from bayesfish.checks.evidence import Evidence
from bayesfish.checks.recommendation import capped, fall_back

SOUND = Evidence(
    has_index=True,
    index_age=0,
    scale_span=3,
    status_span=2,
    status_prior="r",
    status_shift=0.05,
    level_prior="K",
    level_weight=0.1,
    p_below_target=0.05,
    assumed_depletion=0.9,
    first_catch=0.2,
    last_catch=0.5,
    last_index=0.6,
    process_share=0.1,
    biomass_range=4,
    process_runs_p=0.5,
    conflict="'a' and 'b'",
    conflict_drift=1.1,
    conflict_p=0.5,
    has_peels=True,
    rho=0.05,
    f_rho=-0.05,
    peels_outside=0,
    rise=1.6,
    catch_needed=0.8,
    f_needed=0.7,
)
DEPLETED = {"p_below_target": 0.99, "rise": 0}


def unmet(found):
    return {row.criterion: row.result for row in criteria.criteria(found) if row.result != "pass"}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, {}),
        ({"has_index": False}, {"Index": "reject"}),
        ({"index_age": 5}, {"Index": "caution"}),
        ({"level_weight": 0.6, "scale_span": 20}, {"Scale": "reject"}),
        ({"level_weight": 0.6}, {"Scale": "caution"}),
        ({"scale_span": 20, **DEPLETED}, {"Scale": "caution"}),
        ({"status_span": 20}, {"Status": "reject"}),
        ({"status_shift": 0.4}, {"Status": "caution"}),
        ({"first_catch": 0.9}, {"Start of the fishery": "caution"}),
        ({"first_catch": 0.9, "assumed_depletion": 0.3}, {}),
        ({"first_catch": 0.9, "last_catch": 0.1, "last_index": 0.4}, {"Start of the fishery": "reject"}),
        ({"process_share": 0.7}, {"Cause of the trend": "caution"}),
        ({"process_share": 1.0}, {"Cause of the trend": "reject"}),
        ({"process_share": 1.0, "biomass_range": 1.2}, {}),
        ({"process_runs_p": 0.01}, {"Runs in the process errors": "caution"}),
        ({"conflict_p": 0.001, "conflict_drift": 3}, {"Conflict between indices": "caution"}),
        ({"conflict_p": 0.001}, {}),
        ({"rho": 0.5}, {"Retrospective bias": "caution"}),
        ({"f_rho": -0.4}, {"Retrospective bias": "caution"}),
        ({"rho": 0.5, "peels_outside": 0.8}, {"Retrospective bias": "reject"}),
        ({"rho": -0.5, "peels_outside": 0.8}, {"Retrospective bias": "caution"}),
        ({"rho": np.nan}, {"Retrospective bias": "not run"}),
        ({"rise": 3}, {"Advice within experience": "caution"}),
        ({"f_needed": 1.5}, {"Advice within experience": "caution"}),
        ({"p_below_target": 0.5}, {"Advice within experience": "caution"}),
        ({"last_index": 0.2}, {"Advice within experience": "caution"}),
        ({"last_index": 0.2, "catch_needed": 1.1}, {"Advice within experience": "reject"}),
        ({"last_index": 0.2, "rise": 0.8}, {}),
    ],
)
def test_each_fault_meets_its_own_criterion(changes, expected):
    assert unmet(replace(SOUND, **changes)) == expected


def test_process_errors_are_those_of_schaefers_equation(stock_fit, frame):
    r, K, biomass = stock_fit.draws("r")[:, None], stock_fit.draws("K")[:, None], stock_fit.draws("biomass")
    before = biomass[:, :-1]
    expected = np.log(biomass[:, 1:] / (before + r * before * (1 - before / K) - frame["catch"].to_numpy()))
    assert stock_fit.model.process_errors(stock_fit).errors == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("share", [0.25, 1.0])
def test_the_share_of_a_steady_decline_that_is_process_error(share):
    errors = np.full((3, 30), -0.05 * share)
    found = evidence._process(ProcessErrors(np.tile(-0.05 * np.arange(31), (3, 1)), errors, errors))
    assert (found["process_share"], found["biomass_range"]) == pytest.approx((share, np.exp(1.5)))


def test_errors_in_two_blocks_have_the_exact_chance_of_two_runs():
    errors = np.repeat([[0.1, -0.1]], 5, axis=1)
    path = np.cumsum(np.pad(errors, ((0, 0), (1, 0))), axis=1)
    # Of the 252 orders of five signs of each kind, two have two runs.
    assert evidence._process(ProcessErrors(path, errors, errors))["process_runs_p"] == pytest.approx(2 / 252)


def test_the_pair_of_indices_that_drift_apart_is_named():
    years, noise = np.arange(21), np.random.default_rng(1).normal(0, 0.02, (3, 21))
    slopes = {"rising": 0.03, "level": 0.0, "falling": -0.03}
    residuals = pd.concat(
        pd.DataFrame({"series": name, "year": years, "residual": slope * (years - 10) + errors})
        for (name, slope), errors in zip(slopes.items(), noise, strict=True)
    )
    found = evidence._conflict(residuals, pd.DataFrame())
    assert found["conflict"] == "'rising' and 'falling'"
    assert found["conflict_drift"] == pytest.approx(np.exp(0.06 * 20), rel=0.06)


def test_a_healthy_stock_is_accepted_and_gets_its_rise(demo_fit, demo_stock):
    advice = bf.advise(demo_fit)
    verdict = bf.judge(demo_fit, advice)
    assert (verdict.grade, verdict.reasons) == ("accepted", ())
    assert verdict.recommended.tac == advice.tac > 1.25 * demo_stock.catch.iloc[-3:].mean()
    assert [each.split(" (")[0] for each in verdict.not_run] == ["Retrospective bias", "Prediction skill"]


def test_caution_limits_a_rise_and_leaves_a_cut(demo_fit, demo_stock):
    recent = demo_stock.catch.iloc[-3:].mean()
    verdict = bf.judge(demo_fit, bf.advise(demo_fit, lambda _: 3 * recent))
    assert (verdict.grade, verdict.recommended.basis) == ("caution", "capped")
    assert verdict.recommended.tac == pytest.approx(1.2 * recent)
    changed = replace(demo_fit, own_terms=("regime",))
    verdict = bf.judge(changed, bf.advise(changed, lambda _: 0.5 * recent))
    assert (verdict.grade, verdict.recommended.tac) == ("caution", 0.5 * recent)


def test_caution_lets_a_closed_fishery_reopen_at_a_fifth_of_the_rule(demo_fit, demo_stock):
    closed = replace(demo_stock, catch=demo_stock.catch.mask(demo_stock.catch.index > 2022, 0.0))
    found = capped(bf.advise(demo_fit, lambda _: 10000), closed)
    assert (found.basis, found.tac) == ("capped", 2000) and "reopens at 20%" in found.sentence


def test_without_advice_there_is_a_grade_and_no_tac(stock_fit, peels):
    verdict = bf.judge(stock_fit.attach(retrospective=peels))
    assert (verdict.recommended.basis, verdict.recommended.tac) == ("none", None)
    assert f"{peels.rho['b_over_bmsy']:+.2f}" in verdict.criteria.loc["Retrospective bias", "finding"]
    with pytest.raises(bf.InputError, match="`advice` takes Advice"):
        bf.judge(stock_fit, 100.0)


def fallback_for(fit, catch, index):
    data = pd.DataFrame({"year": 2000 + np.arange(len(index)), "catch": catch, "index": index})
    return fall_back(replace(fit, model=bf.SurplusProduction(data)), 2030, None, bf.IndexRule())


@pytest.mark.parametrize(
    ("index", "tac"),
    [
        # Trend 2, safeguard 1, multiplier 0.5.
        ([1, 1, 1, 1, 1, 1, 2, 2], 100),
        # Trend 1/2, safeguard 1/1.4, and no stability clause.
        ([2, 2, 2, 2, 2, 2, 1, 1], 100 * 0.5 / 1.4 * 0.5),
        # Trend 5.5 below the trigger: the rule alone gives 196.
        ([1, 1, 1, 1, 1, 1, 10, 1], 120),
    ],
)
def test_the_fallback_is_the_rb_rule_without_a_leap(stock_fit, index, tac):
    found = fallback_for(stock_fit, 100.0, index)
    assert (found.basis, found.year, found.tac) == ("rb", 2030, pytest.approx(tac))


@pytest.mark.parametrize(
    ("index", "reason"),
    [([1, 2, 1, 2, 1, *[np.nan] * 3], "ends in 2004"), ([1, 2, *[np.nan] * 4, 1, 2], "shows no trend")],
)
def test_an_old_or_short_index_gives_no_tac(stock_fit, index, reason):
    found = fallback_for(stock_fit, 100.0, index)
    assert (found.basis, found.tac) == ("none", None)
    assert reason in found.sentence


def test_a_survey_by_age_becomes_an_index_of_biomass():
    years, ages = pd.RangeIndex(2000, 2008, name="year"), pd.Index([1, 2, 3], name="age")
    table = pd.DataFrame(1.0, years, ages)
    seen = 10 * table
    seen.loc[2001, 1] = seen.loc[2006, 3] = np.nan
    surveys = (bf.Survey("trawl", seen), bf.Survey("recruits", seen[[1]]))
    data = bf.AgeData(5 * table, 2 * table, table * ages, table, table, 0 * table, 0 * table, surveys)
    stock = in_biomass(data)
    assert stock.catch.tolist() == [30] * 8
    # Age 3 has a recent gap, so it is left out of every year.
    assert stock.indices.dropna().to_dict() == {"trawl": dict.fromkeys(years.drop(2001), 30)}


def test_catches_alone_are_rejected_without_a_tac(frame):
    priors = {"depletion": bf.LogNormal(median=0.2, log_sd=0.1)}
    fit = bf.SurplusProduction(frame[["year", "catch"]], priors=priors).fit()
    verdict = bf.judge(fit, bf.advise(fit))
    assert (verdict.grade, verdict.recommended.basis, verdict.recommended.tac) == ("rejected", "none", None)
    assert verdict.reasons[0].startswith("There is no index")
    assert len(bf.plot(fit, "fallback", acceptance=verdict).axes) == 1
