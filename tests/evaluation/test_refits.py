"""The real assessment inside the loop."""

from dataclasses import replace

import numpy as np
import pytest

import bayesfish as bf
from bayesfish.checks.refit import refit_yearly
from bayesfish.evaluation import managers
from tests.evaluation.stocks import run, saved, statistic, wide
from tests.evaluation.test_new_data import watched


def test_a_quick_refit_gives_the_tac_of_a_complete_fit_to_the_same_data(demo_fit):
    _, seen = watched(demo_fit, tac=16000.0, replicates=2, years=5)
    model, rule = demo_fit.model.with_later_data(seen[-1]), bf.ConstantFRule()
    complete = bf.advise(model.fit(), rule).tac
    quick = [rule.tac(bf.Outlook(model.population(refit_yearly(model, demo_fit, seed)))) for seed in range(4)]
    assert np.mean(quick) == pytest.approx(complete, rel=0.04)
    assert abs(complete / bf.advise(demo_fit, rule).tac - 1) > 0.1


@pytest.mark.parametrize("kind", ["delay-difference", "separable-vpa", "catch-at-age"])
def test_every_model_is_refitted_and_its_tac_at_fmsy_takes_about_that_f(kind):
    procedure = bf.Procedure(bf.ConstantFRule(), interval=3)
    evaluation = run(saved(kind), {"plain": procedure}, assessment="full", replicates=2, years=4)
    assert evaluation.overview.loc["plain", "failed_refits"] == 0
    tacs = wide(evaluation, "plain", "tac")
    assert len(set(tacs[:, 0])) == 1 and len(set(tacs[:, 3])) == 2
    assert np.abs(np.log(wide(evaluation, "plain", "f_over_fmsy")[:, 3])).max() < 0.6


def test_a_failed_refit_is_counted_and_keeps_the_tac_or_with_the_verdict_takes_the_index_rule(
    demo_fit, monkeypatch
):
    def fail(*_):
        raise bf.ConvergenceError

    monkeypatch.setattr(managers, "refit_yearly", fail)
    procedures = {"plain": bf.Procedure(), "graded": bf.Procedure(verdict=True)}
    evaluation = run(demo_fit, procedures, assessment="full", replicates=2, years=5)
    assert wide(evaluation, "plain", "tac") == pytest.approx(bf.advise(demo_fit).tac)
    assert evaluation.overview["failed_refits"].to_dict() == {"plain": 8, "graded": 4}
    assert statistic(evaluation.performance, "failed_refits", procedure="plain") == pytest.approx(4 / 5)
    assert any("80% of the refits of 'plain' failed" in each for each in evaluation.warnings)
    # With a multiplier of 0.5, rb cuts by 30% or more, and its TAC holds for two years.
    steps = wide(evaluation, "graded", "tac")[:, 1:] / wide(evaluation, "graded", "tac")[:, :-1]
    assert (steps[:, [0, 2]] < 0.75).all() and (steps[:, [1, 3]] == 1).all()
    assert "keeps the last TAC" in evaluation.assumptions["Procedure 'plain'"]
    assert "takes the rb rule" in evaluation.assumptions["Procedure 'graded'"]


@pytest.mark.parametrize(("scale", "grade"), [(0.7, "accepted"), (2.5, "caution"), (0.7, "rejected")])
def test_the_verdict_recommends_in_the_loop_what_it_does_outside(demo_fit, scale, grade):
    fit, rule = demo_fit, bf.ConstantFRule(scale=scale)
    if grade == "rejected":
        wide_k = fit.idata["posterior"].to_dataset()
        spread = np.exp(np.random.default_rng(0).normal(0, 1, wide_k["K"].shape))
        idata = fit.idata.copy()
        idata["posterior"] = wide_k.assign(
            {k: wide_k[k] * (0 * wide_k["K"] + spread) for k in ("K", "biomass")}
        )
        fit = replace(fit, idata=idata)
    acceptance = bf.judge(fit, bf.advise(fit, rule), bf.check(fit))
    assert acceptance.grade == grade
    evaluation = run(fit, {"graded": bf.Procedure(rule, verdict=True)}, assessment="full", years=1)
    assert wide(evaluation, "graded", "tac") == pytest.approx(acceptance.recommended.tac)
    assert any("is rejected as an assessment" in each for each in evaluation.warnings) == (
        grade == "rejected"
    )


def test_a_short_full_run_can_give_the_short_cut_its_error(demo_fit, monkeypatch):
    monkeypatch.setattr("bayesfish.evaluation.runner.PILOT_REPLICATES", 6)
    monkeypatch.setattr("bayesfish.evaluation.runner.PILOT_YEARS", 3)
    evaluation = run(demo_fit, {"plain": bf.ConstantFRule()}, assessment="shortcut", shortcut_error="full")
    found = evaluation.assessment_error.loc["plain"]
    assert found.loc["B/Bmsy", "log_sd"] == pytest.approx(
        np.log(demo_fit.draws("b_over_bmsy")[:, -2]).std(), rel=0.7
    )
    # Two more years say little about the size of the stock, so that error stays.
    assert found.loc["Bmsy", "autocorrelation"] > 0.8


def test_a_complete_refit_that_does_not_converge_counts_as_failed():
    """The saved fit was made with ten draws a chain, and its refits take the same settings."""
    settings = {"assessment": "full", "refit": "complete", "replicates": 2, "years": 2}
    evaluation = run(saved("surplus-production"), {"plain": bf.ConstantFRule()}, **settings)
    assert evaluation.overview.loc["plain", "failed_refits"] == 2
