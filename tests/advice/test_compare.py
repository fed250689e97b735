import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pytest import approx
from scipy.stats import norm

import bayesfish as bf
from bayesfish.advice.projection.outlook import Outlook
from bayesfish.advice.projection.sources import outlook_of
from bayesfish.checks.compare_fits import compare
from bayesfish.checks.predictive_scores import same_data, score
from bayesfish.checks.retrospective import retrospective
from bayesfish.report.comparison import plot_trajectories
from tests.command_line import bayesfish

DATA = np.random.default_rng(0).normal(size=40)


def normal_mean(data, sd):
    """Exact draws for the mean of normal data with a known sd and a flat prior."""
    mean = np.random.default_rng(1).normal(data.mean(), sd / np.sqrt(len(data)), (4, 1000, 1))
    groups = {
        "observed_data": xr.Dataset({"y": ("n", data)}),
        "log_likelihood": xr.Dataset({"y": (("chain", "draw", "n"), norm.logpdf(data, mean, sd))}),
    }
    return SimpleNamespace(idata=xr.DataTree.from_dict(groups), converged=True, model=None)


def exact_loo(data, sd):
    others = (data.sum() - data) / (len(data) - 1)
    return norm.logpdf(data, others, sd * np.sqrt(1 + 1 / (len(data) - 1)))


def test_loo_matches_the_closed_form():
    table, verdict = score({"right": normal_mean(DATA, 1), "wide": normal_mean(DATA, 3)}, 0)
    right, wide = exact_loo(DATA, 1), exact_loo(DATA, 3)
    assert table.elpd.tolist() == approx([right.sum(), wide.sum()], abs=0.1)
    assert table.elpd_difference_se["wide"] == approx(np.std(wide - right, ddof=1) * np.sqrt(40), rel=0.02)
    assert "right predicts best, by more than two" in verdict


def test_a_small_difference_decides_nothing():
    _, verdict = score({"a": normal_mean(DATA, 0.8), "b": normal_mean(DATA, 0.85)}, 0)
    assert "not clearly better" in verdict


def test_an_outlier_makes_loo_unreliable():
    data = np.append(DATA, 40)
    table, verdict = score({"a": normal_mean(data, 1), "b": normal_mean(data, 10)}, 5)
    assert table.high_pareto_k.tolist() == [1, 0]
    assert "LOO is unreliable" in verdict
    assert "predicts best" not in verdict


def test_only_fits_of_the_same_data_are_scored_together():
    fits = {"a": normal_mean(DATA, 1), "other": normal_mean(DATA + 1, 1), "b": normal_mean(DATA, 2)}
    assert [list(group) for group in same_data(fits)] == [["a", "b"]]


@pytest.fixture(scope="module")
def fits(demo_fit):
    return {"schaefer": demo_fit, "fox": bf.SurplusProduction(demo_fit.model.stock, shape="fox").fit()}


@pytest.fixture(scope="module")
def folders(fits, tmp_path_factory):
    root = tmp_path_factory.mktemp("fits")
    for name, fit in fits.items():
        (root / name).mkdir()
        fit.attach(advice_settings={"max_risk": 0.1}).save(root / name / "fit.nc")
    return [str(root / name) for name in fits]


def test_the_scaled_index_follows_the_fitted_biomass(demo_fit):
    # The posterior is skewed, and the rules scale each draw from its geometric mean.
    biomass = np.exp(np.log(demo_fit.draws("biomass")).mean(axis=0))
    ratio = outlook_of(demo_fit).index / pd.Series(biomass, demo_fit.model.stock.indices.index)
    assert np.exp(np.log(ratio).mean()) == approx(1, abs=0.02)
    assert Outlook(demo_fit.model.population(demo_fit)).index is None


def test_estimates_trajectories_and_tacs_stand_side_by_side(fits):
    comparison = compare(fits, peels=0)
    assert comparison.medians().loc["msy"].tolist() == approx(
        [np.median(f.draws("msy")) for f in fits.values()]
    )
    assert comparison.advice.tac.tolist() == [bf.advise(fit).tac for fit in fits.values()]
    first = plot_trajectories(comparison).axes[0]
    assert first.lines[1].get_ydata() == approx(np.median(fits["fox"].draws("b_over_bmsy"), axis=0))


def test_the_hindcast_ranks_assessments_where_loo_is_unreliable(fits, monkeypatch):
    monkeypatch.setattr("bayesfish.checks.predictive_scores.MAX_PARETO_K", 0)
    saved = retrospective(fits["fox"], 1)
    comparison = compare(fits | {"fox": fits["fox"].attach(retrospective=saved)}, advice={}, peels=1)
    fox = comparison.scores.set_index("fit").loc["fox"]
    assert (fox.mase, fox.hindcast) == approx((saved.mase["all indices"], saved.hindcast.log_score.sum()))
    assert "By the hindcast" in comparison.verdicts[0]


def test_a_fit_that_did_not_converge_is_marked_and_gets_no_tac(fits):
    failed = replace(fits["fox"], diagnostics=replace(fits["fox"].diagnostics, rhat_max=1.5))
    comparison = compare([fits["schaefer"], failed])
    assert comparison.advice.fit.tolist() == ["fit 1"]
    assert comparison.scores.empty
    assert "fit 2 did not converge" in comparison.warnings[0]


def test_the_command_writes_the_comparison_and_the_ensemble(fits, folders, tmp_path):
    arguments = ["--out", str(tmp_path), "--weights", "3,1", "--peels", "0", "--set", "horizon=5"]
    result = bayesfish("compare", *folders, *arguments)
    assert result.exit_code == 0, result.output
    summary, rule = json.loads((tmp_path / "summary.json").read_text()), bf.RiskRule(max_risk=0.1, horizon=5)
    assert summary["fits"]["fox"]["advice"]["tac"] == bf.advise(fits["fox"], rule).tac
    assert summary["ensemble"]["tac"] == bf.advise(list(fits.values()), rule, weights=[3, 1]).tac
    assert "Comparison of schaefer, fox" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["{0}"], "two or more"),
        (["{0}", "{1}", "--out", "{0}"], "holds a fit"),
        (["{0}", "{1}", "--weights", "half"], "--weights takes"),
        (["{0}", "{1}", "--weights", "1,2,3"], "3 `weights` for 2 fits"),
        (["{0}", "{1}", "--set", "max_riks=1"], "Did you mean 'max_risk'"),
        (["{0}", "{1}/nowhere"], "nowhere"),
    ],
)
def test_the_command_refuses_bad_input(folders, arguments, words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = bayesfish("compare", *(each.format(*folders) for each in arguments))
    assert result.exit_code == 2
    assert words in result.output
