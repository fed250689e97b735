import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import bayesfish as bf
from bayesfish.bayesian.base.model import Model
from bayesfish.checks import verdicts
from bayesfish.checks.check import check
from bayesfish.checks.retrospective import retrospective
from bayesfish.cli.model_file import read_model_file
from bayesfish.report.blocks import Plot
from bayesfish.report.checks import sections
from tests.command_line import bayesfish

ROOT = Path(__file__).parents[2]

QUICK = bf.Sampler(draws=500)


def test_a_right_model_fails_nothing(stock_fit, peels):
    checks = check(stock_fit, bf.advise(stock_fit), peels)
    assert len(checks.table) == 7
    assert set(checks.table["result"]) <= {"pass", "caution"}
    assert checks.warnings == ()


def test_indices_in_conflict_fail_with_a_warning(frame, stock_fit):
    creeping = frame.assign(longline=frame["cpue"] * 1.08 ** np.arange(len(frame)))
    checks = check(bf.SurplusProduction(creeping, priors=stock_fit.model.priors).fit(sampler=QUICK))
    assert checks.table.loc[["Posterior predictive", "Runs test"], "result"].tolist() == ["fail", "fail"]
    assert "'longline' drifts" in checks.warnings[0]


def test_priors_that_cannot_sustain_the_catches_fail(frame):
    model = bf.SurplusProduction(frame, priors={"K": bf.LogNormal(median=300, log_sd=0.3)})
    share = model.priors_sustain_catches(np.random.default_rng(1), 2000).mean()
    assert verdicts.prior_predictive(share)[0].result == "fail"


def test_a_catch_only_run_has_checks_of_its_priors_alone(frame, stock_fit):
    priors = {**stock_fit.model.priors, "depletion": bf.Range(lower=0.3, upper=0.7)}
    checks = check(bf.SurplusProduction(frame[["year", "catch"]], priors=priors).fit(sampler=QUICK))
    assert checks.table.index.tolist() == ["Prior predictive", "Prior sensitivity of status"]
    assert "prior on depletion" in checks.table.loc["Prior sensitivity of status", "action"]
    assert checks.summary()["runs_test"] == {}


def test_results_of_another_fit_are_refused(stock_fit, peels):
    with pytest.raises(bf.InputError, match="this fit alone"):
        check(stock_fit, bf.advise([stock_fit, stock_fit]))
    with pytest.raises(bf.InputError, match="for this fit"):
        check(stock_fit, retrospective=replace(peels, trajectories=peels.trajectories.iloc[1:]))
    with pytest.raises(bf.InputError, match="need a fit"):
        check(stock_fit.model)
    with pytest.raises(bf.ConvergenceError):
        check(replace(stock_fit, diagnostics=replace(stock_fit.diagnostics, rhat_max=1.2)))


@pytest.mark.parametrize(
    ("example", "sampler"), [("simulated_delay_difference", QUICK), ("simulated_age_stock", bf.Sampler())]
)
def test_every_check_serves_the_other_assessments(example, sampler):
    fit = read_model_file(ROOT / "models" / f"{example}.toml")[0].create().fit(sampler=sampler)
    checks = check(fit, bf.advise(fit), retrospective(fit, 1))
    assert len(checks.table) == 7
    assert abs(checks.retrospective.rho[fit.model.status_quantities[0]]) < 0.3
    assert 0 < checks.retrospective.mase["all indices"] < np.inf
    plots = [block for section in sections(checks) for block in section.blocks if isinstance(block, Plot)]
    assert [bool(plot.draw().axes) for plot in plots] == [True] * 3


@pytest.mark.usefixtures("no_figures")
def test_run_saves_the_peels_and_advise_uses_them_without_sampling(frame, tmp_path, monkeypatch):
    frame.to_csv(tmp_path / "stock.csv", index=False)
    model = tmp_path / "model.toml"
    model.write_text(
        'model = "surplus-production"\n[data]\ncatch = "stock.csv"\n[checks]\nretrospective = 1\n'
        "[sampler]\ndraws = 500\n"
    )
    assert bayesfish("run", str(model), "--out", str(tmp_path)).exit_code == 0
    first = json.loads((tmp_path / "summary.json").read_text("utf-8"))["checks"]
    assert abs(first["mohns_rho"]["b_over_bmsy"]) < 0.3

    monkeypatch.delattr(Model, "fit")
    assert bayesfish("advise", str(tmp_path), "--set", "max_risk=0.01").exit_code == 0
    second = json.loads((tmp_path / "summary.json").read_text("utf-8"))["checks"]
    assert (second["mohns_rho"], second["mase"]) == (first["mohns_rho"], first["mase"])


@pytest.mark.parametrize(("example", "words"), [("demo", "do not allow 500"), ("salmon", "no years to peel")])
def test_peels_that_cannot_be_made_are_refused_before_sampling(example, words, tmp_path, monkeypatch):
    text = (ROOT / "models" / f"{example}.toml").read_text("utf-8").split("[checks]")[0]
    model = tmp_path / "model.toml"
    model.write_text(
        f"{text.replace('../', f'{ROOT.as_posix()}/')}\n[checks]\nretrospective = 500\n", "utf-8"
    )
    monkeypatch.delattr(Model, "fit")
    result = bayesfish("run", str(model), "--out", str(tmp_path / "out"))
    assert result.exit_code == 2
    assert words in result.output
