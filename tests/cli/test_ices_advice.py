"""The example with two fleets, from its model file to the results under agreed points."""

import json
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayesfish as bf
from bayesfish.bayesian.catch_at_age import outlook
from bayesfish.checks.retrospective import Retrospective
from bayesfish.cli.model_file import file_class, read_model_file
from bayesfish.report.results import summary_of
from tests.command_line import bayesfish
from tests.conftest import ROOT

EXAMPLE = ROOT / "models" / "simulated_two_fleets.toml"
TRUTH = pd.read_csv(ROOT / "data" / "simulated_two_fleets" / "true_stock.csv", index_col="year")
AGREED = {"blim": 40_000, "btrigger": 60_000, "fmsy": 0.15}


@pytest.fixture(scope="module")
def fit():
    return read_model_file(EXAMPLE)[0].create().fit()


def test_the_example_finds_each_fleets_f_and_the_true_breakpoint(fit):
    history = fit.model.history(fit)
    for fleet, f in history.f_by_fleet.items():
        fbar = np.median(f[:, :-1] @ history.fbar_weights, axis=0)
        assert fbar == pytest.approx(TRUTH[f"fbar_{fleet.lower()}"], rel=0.25)
    assert fit.idata["long_run"].attrs["stock_type"] == 2
    assert fit.summary().loc["blim", "median"] == pytest.approx(25_000, rel=0.2)


def test_the_default_advice_is_the_ices_rule_and_its_parts_add_up(fit):
    advice = bf.advise(fit)
    assert (advice.rule, advice.year) == ("ices-msy", 2027)
    assert advice.values["fmsy"] == fit.summary().loc["fmsy", "median"]
    assert advice.values["landings"] + advice.values["discards"] == pytest.approx(advice.tac)
    tables = advice.tables()
    by_fleet = (
        tables["ices_scenarios_by_fleet"].groupby("option", sort=False)[["catch", "discards", "f"]].sum()
    )
    whole = tables["ices_scenarios"][["realised_catch_2027", "discards_2027", "f_2027"]]
    assert by_fleet.to_numpy() == pytest.approx(whole.to_numpy(), rel=1e-5)


def test_points_agreed_in_the_advice_reach_the_status_the_estimates_and_the_tables(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    changes = [part for key, value in AGREED.items() for part in ("--set", f"{key}={value}")]
    result = bayesfish("advise", tmp_path, *changes)
    assert result.exit_code == 0
    assert "MSY Btrigger is 60,000 t, Blim 40,000 t, and Fmsy 0.15." in result.output
    summary = json.loads((tmp_path / "summary.json").read_text())
    medians = {name: each["median"] for name, each in summary["estimates"].items()}
    assert {name: medians[name] for name in AGREED} == AGREED
    assert medians["f_over_fmsy"] == pytest.approx(medians["fbar"] / 0.15)
    assert medians["bpa"] == summary["advice"]["values"]["bpa"] == pytest.approx(40_000 * np.exp(1.645 * 0.2))
    assert medians["fpa"] < fit.summary().loc["fpa", "median"]
    by_year = pd.read_csv(tmp_path / "tables" / "trajectory.csv").pivot(index="year", columns="quantity")[
        "median"
    ]
    assert by_year["b_over_btrigger"].to_numpy() == pytest.approx(by_year["ssb"] / 60_000)
    advised = pd.read_csv(tmp_path / "tables" / "ices_scenarios.csv").iloc[0]
    assert advised["f_2027"] == pytest.approx(0.15 * advised["biomass_2027"] / 60_000, rel=0.01)
    # The status beside it has another ratio, that of the last catch year.
    stated = re.search(r"SSB in 2027 is (\S+) times MSY Btrigger", result.output)[1]
    assert float(stated) == pytest.approx(advised["biomass_2027"] / 60_000, rel=0.01)


def test_points_agreed_in_python_reach_the_summary_and_the_plots(fit):
    advice = bf.advise(fit, bf.IcesMsyRule(fmsy=0.15, btrigger=60_000), blim=40_000)
    assert summary_of(fit, advice)["estimates"]["blim"]["median"] == 40_000
    ssb, f, _ = bf.plot(fit, "trajectories", advice=advice).axes
    drawn = {line.get_label(): line.get_ydata()[0] for line in (*ssb.lines, *f.lines)}
    assert (drawn["Blim"], drawn["MSY Btrigger"], drawn["Fmsy"]) == (40_000, 60_000, 0.15)
    last = bf.plot(fit, "kobe", advice=advice).axes[0].lines[-1].get_xydata()[0]
    assert last == pytest.approx(fit.summary()["median"][["ssb", "fbar"]].to_numpy() / [60_000, 0.15])


def test_a_restated_fit_has_the_warnings_of_its_own_points_and_keeps_its_retrospective(fit):
    bold = outlook.with_agreed_points(fit, {"fmsy": 0.9})
    assert any("above this fit's Fp05" in line for line in bold.warnings)
    assert outlook.with_agreed_points(bold, {"fmsy": 0.2}).warnings == fit.warnings
    past = bf.retrospective(fit, 1)
    assert isinstance(bf.check(bold.attach(retrospective=past)).retrospective, Retrospective)


def test_agreed_points_of_the_advice_table_are_those_of_the_model():
    file = read_model_file(EXAMPLE)[0]
    tables = {"reference_points": {"blim_over_unfished": 0.2, "flim": 0.6}, "advice": AGREED}
    options = file.model_copy(update=tables).create().reference_points
    assert options == replace(outlook.ReferenceOptions(**AGREED), flim=0.6)


@pytest.mark.parametrize(
    ("saved", "changes", "rule"),
    [
        ({}, {}, "ices-msy"),
        ({}, {"horizon": 3}, "ices-msy"),
        ({"rule": "ices-msy", "fmsy": 0.2}, {"max_risk": 0.1}, "risk"),
    ],
)
def test_the_rule_is_that_of_ices_unless_a_key_asks_for_the_risk_rule(saved, changes, rule):
    file = file_class("catch-at-age")
    assert file.adviser(file.revise(saved, changes)).keywords["rule"].name == rule
