from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from bayesfish.checks import verdicts
from bayesfish.checks.check import check
from bayesfish.checks.retrospective import Retrospective, retrospective

QUICK = bf.Sampler(draws=500)


def by_hand(peeled=(110, 60), full=(80, 100, 90)):
    rows = [(0, 2018 + n, value) for n, value in enumerate(full)]
    rows += [(1, 2018, 999), (1, 2019, peeled[0]), (1, 2020, 999), (2, 2018, peeled[1]), (2, 2019, 999)]
    hindcast = pd.DataFrame(
        {
            "series": ["a", "a", "b", "b"],
            "observed": 1.0,
            "predicted": np.exp([0.1, -0.2, 0.4, 9]),
            "naive": np.exp([0.3, 0.3, -0.2, np.nan]),
        }
    )
    return Retrospective(
        pd.DataFrame({"last_year": [2019, 2018], "converged": True}, pd.Index([1, 2], name="peel")),
        pd.DataFrame(rows, columns=["peel", "year", "median"]).assign(quantity="ssb"),
        hindcast,
        0.5,
    )


def test_rho_and_mase_match_a_hand_calculation():
    assert by_hand().rho["ssb"] == pytest.approx((0.1 - 0.25) / 2)
    assert by_hand().mase.to_dict() == pytest.approx({"a": 0.5, "b": 2, "all indices": 0.7 / 0.8})


def test_a_year_without_fishing_is_left_out_of_rho():
    assert by_hand(full=(0, 100, 90)).rho["ssb"] == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("rho", "result"),
    [(0.19, "pass"), (0.21, "caution"), (0.31, "fail"), (-0.16, "caution"), (-0.23, "fail")],
)
def test_rho_is_graded_at_its_bounds(rho, result):
    past = by_hand(peeled=(100 * (1 + rho), 80 * (1 + rho)))
    assert verdicts.peels(past, {"ssb": "SSB"})[0].result == result


def test_a_poor_hindcast_fails_only_if_chance_cannot_explain_it():
    poor = replace(by_hand(), hindcast=by_hand().hindcast.query("series == 'b'"))
    results = [
        verdicts.hindcast(each)[0].result for each in (by_hand(), poor, replace(poor, hindcast_p=0.001))
    ]
    assert results == ["pass", "caution", "fail"]


def test_a_peel_agrees_with_a_fit_of_the_shorter_data(frame, stock_fit, peels):
    shorter = bf.SurplusProduction(frame.iloc[:-2], priors=stock_fit.model.priors).fit()
    full = np.median(stock_fit.draws("b_over_bmsy", year=2018))
    expected = np.median(shorter.draws("b_over_bmsy", year=2018)) / full - 1
    assert peels.differences.loc[2, "b_over_bmsy"] == pytest.approx(expected, abs=0.03)
    row = peels.hindcast.set_index("peel").loc[2]
    assert [row["year"], row["observed"], row["naive"]] == pytest.approx(
        [2019, *frame["cpue"].iloc[[-2, -3]]]
    )
    predicted = np.median(shorter.draws("q")[:, 0] * shorter.draws("biomass", year=2019))
    assert row["predicted"] == pytest.approx(predicted, rel=0.03)


def test_peels_that_do_not_converge_are_reported_and_not_used(stock_fit, tmp_path):
    hasty = replace(stock_fit, sampler=bf.Sampler(draws=10, tune=10, retries=0))
    checks = check(stock_fit, retrospective=retrospective(hasty, 2))
    assert checks.table.loc["Retrospective", "result"] == "caution"
    assert "2 of 2 retrospective peels did not converge" in checks.warnings[-1]
    assert np.isnan(checks.summary()["mohns_rho"]["b_over_bmsy"])
    assert "did not converge" in bf.write_results(stock_fit, tmp_path, checks=checks).read_text("utf-8")


@pytest.mark.parametrize("count", [0, 1.5, True, 21, 10**9])
def test_an_impossible_number_of_peels_is_refused(stock_fit, count):
    with pytest.raises(bf.InputError, match=r"whole number|Ask for 20 at most"):
        retrospective(stock_fit, count)


def test_an_index_that_stopped_long_ago_is_not_scored_as_a_forecast(demo_stock):
    indices = demo_stock.indices.assign(survey=demo_stock.indices["survey"].loc[:2010])
    fit = bf.SurplusProduction(replace(demo_stock, indices=indices)).fit(sampler=QUICK)
    assert bf.retrospective(fit, peels=1).hindcast[["series", "year"]].to_numpy().tolist() == [["cpue", 2025]]


def test_a_value_that_several_peels_predict_is_scored_once(demo_stock):
    biennial = bf.read_stock(
        pd.concat([demo_stock.catch, demo_stock.indices["survey"]], axis=1).reset_index()
    )
    hindcast = bf.retrospective(bf.SurplusProduction(biennial).fit(sampler=QUICK), peels=3).hindcast
    assert hindcast[["peel", "year"]].to_numpy().tolist() == [[1, 2025], [3, 2023]]
