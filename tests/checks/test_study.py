import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import bayesfish as bf
from bayesfish.bayesian.base.model import Model
from bayesfish.checks.study import Study, simulation_study
from bayesfish.report.study import plot_study
from tests.command_line import bayesfish


@pytest.fixture(scope="module")
def kept(tmp_path_factory):
    return tmp_path_factory.mktemp("study")


@pytest.fixture(scope="module")
def study(stock_fit, kept):
    return simulation_study(stock_fit, replicates=2, workers=1, folder=kept / "replicates")


def test_the_table_matches_a_hand_calculation():
    ends = {f"{end}_{level}": np.nan for level in (50, 80) for end in ("lower", "upper")}
    estimates = pd.DataFrame(
        {
            "quantity": ["msy", "msy", "t0"],
            "truth": [10, 20, -1.0],
            "estimate": [13, 18, -0.5],
            "lower_95": [11, 15, np.nan],
            "upper_95": [15, 21, np.nan],
        }
    ).assign(method="a", **ends)
    failures = pd.DataFrame({"method": ["a", "b"]})
    table = Study(estimates=estimates, failures=failures, replicates=4, seed=1, name="", description="").table
    found = table.loc[("msy", "a"), ["bias", "rmse", "coverage_95", "failure_rate"]]
    assert found.tolist() == pytest.approx([0.1, np.sqrt(0.05), 0.5, 0.5])
    assert table.loc[("t0", "a"), ["bias", "relative"]].tolist() == [0.5, False]
    assert np.isnan(table.loc[("t0", "a"), "coverage_95"])
    assert table.loc[("", "b"), "failure_rate"] == 1


def test_every_method_is_tried_on_draws_of_the_fit(study, stock_fit):
    assert {*study.estimates["method"], *study.failures["method"]} == {"bayesian", *stock_fit.classical}
    msy = study.estimates.query("quantity == 'msy' and method == 'bayesian'")
    assert np.isin(msy["truth"], stock_fit.draws("msy")).all()
    assert msy["estimate"].tolist() == pytest.approx(msy["truth"].tolist(), rel=0.4)
    assert "m" not in set(study.estimates["quantity"])
    assert [axes.get_title("left") for axes in plot_study(study, ["msy", "K"]).axes] == ["MSY", "K"]


def test_local_processes_give_the_same_numbers(study, stock_fit):
    assert_frame_equal(simulation_study(stock_fit, replicates=2, workers=2).estimates, study.estimates)


def test_a_dask_cluster_gives_the_same_numbers(study, stock_fit):
    distributed = pytest.importorskip("distributed")
    settings = {"host": "127.0.0.1", "scheduler_port": 0, "dashboard_address": "127.0.0.1:0"}
    settings["scheduler_kwargs"] = {"dashboard": False}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=2, **settings) as cluster:
        found = simulation_study(stock_fit, replicates=2, scheduler=cluster.scheduler_address)
    assert_frame_equal(found.estimates, study.estimates)


def test_the_command_resumes_from_kept_replicates(study, stock_fit, kept, tmp_path, monkeypatch):
    stock_fit.save(tmp_path / "fit.nc")
    monkeypatch.delattr(Model, "fit")
    arguments = ["study", str(tmp_path), "--replicates", "2", "--workers", "1", "--out"]
    result = bayesfish(*arguments, str(kept))
    assert result.exit_code == 0, result.output
    assert pd.read_csv(kept / "tables" / "study.csv")["rmse"].tolist() == pytest.approx(
        study.table["rmse"].tolist(), nan_ok=True
    )
    assert bayesfish(*arguments, str(tmp_path)).exit_code == 2


def test_another_model_is_fitted_to_the_same_data(study, stock_fit, kept):
    fox = replace(stock_fit.model, shape="fox")
    wrong = simulation_study(stock_fit, replicates=1, fit_with=fox, workers=1, folder=kept / "replicates")
    right, found = (
        each.estimates.query("replicate == 1").set_index(["method", "quantity"]) for each in (study, wrong)
    )
    assert found.loc[("bayesian", "K"), "truth"] == right.loc[("bayesian", "K"), "truth"]
    ratio = found.loc[("bayesian", "bmsy"), "estimate"] / found.loc[("bayesian", "K"), "estimate"]
    assert ratio == pytest.approx(1 / np.e)


def test_a_failed_fit_is_counted_and_the_classical_ones_stand(stock_fit):
    hasty = bf.Sampler(draws=10, tune=10, retries=0)
    table = simulation_study(stock_fit.model, replicates=2, sampler=hasty, workers=1).table
    assert table.loc[("", "bayesian"), "failure_rate"] == 1
    assert table.loc["msy", "answers"].max() == 2


@pytest.mark.parametrize(
    "settings", [{"replicates": 0}, {"replicates": 10**9}, {"seed": -1}, {"fit_with": "fox"}]
)
def test_unusable_settings_are_refused(stock_fit, settings):
    with pytest.raises(bf.InputError, match=next(iter(settings))):
        simulation_study(stock_fit, **settings)


@pytest.mark.usefixtures("no_figures")
def test_a_batch_goes_on_past_a_bad_stock_and_repeats_only_what_changed(frame, tmp_path):
    for name in ("north", "south"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "model.toml").write_text(
            'model = "surplus-production"\n[data]\ncatch = "a.csv"\n[sampler]\ndraws = 500'
        )
    frame.to_csv(tmp_path / "north" / "a.csv", index=False)
    out = tmp_path / "out"
    summary = out / "north" / "model" / "summary.json"

    def batch():
        files = map(str, sorted(tmp_path.glob("*/model.toml")))
        result = bayesfish("batch", *files, "--out", str(out), "--workers", "1")
        assert result.exit_code == 2, result.output
        return pd.read_csv(out / "batch.csv", index_col="stock"), summary.stat().st_mtime_ns

    first, written = batch()
    assert first["outcome"].to_dict() == {"north/model": "done", "south/model": "failed"}
    assert "a.csv" in first.loc["south/model", "problem"]
    assert first.loc["north/model", "tac"] == pytest.approx(json.loads(summary.read_bytes())["advice"]["tac"])
    assert batch()[1] == written
    frame.assign(catch=10 * frame["catch"]).to_csv(tmp_path / "north" / "a.csv", index=False)
    assert batch()[0].loc["north/model", "tac"] == pytest.approx(
        10 * first.loc["north/model", "tac"], rel=0.2
    )
