import json
from pathlib import Path

import pandas as pd
import pytest

from bayesfish.cli.model_file import read_model_file
from bayesfish.inference.fit import load
from tests.command_line import bayesfish

ROOT = Path(__file__).parents[2]


def summary(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


def test_a_depletion_run_without_a_signal_says_so_first(tmp_path):
    catch = (ROOT / "tests" / "data" / "hake_catch_effort.csv").as_posix()
    (tmp_path / "m.toml").write_text(
        f'model = "depletion"\n[data]\ncatch = "{catch}"\n[options]\nmethod = "leslie"'
    )
    result = bayesfish("run", tmp_path / "m.toml", "--out", tmp_path / "out")
    assert result.exit_code == 0, result.output
    written = summary(tmp_path / "out")
    assert "only a lower bound" in written["warnings"][0] and "no upper bound" in result.output
    assert written["estimates"]["n0"]["lower"] > 1_880_000 and written["estimates"]["q"]["lower"] > 0
    assert "no depletion" in written["classical"]["delury"]["failed"]
    assert load(tmp_path / "out").model.periods.index[0] == 1966


@pytest.fixture(scope="module")
def survey(tmp_path_factory):
    folder = tmp_path_factory.mktemp("survey")
    assert bayesfish("run", ROOT / "models" / "simulated_survey.toml", "--out", folder).exit_code == 0
    return folder


def test_a_saved_survey_enters_a_production_model_file(survey, tmp_path):
    pd.DataFrame({"year": range(2015, 2025), "catch (t)": 2500}).to_csv(tmp_path / "catch.csv", index=False)
    text = f'model = "surplus-production"\n[data]\ncatch = "catch.csv"\nabsolute = ["{survey.as_posix()}"]'
    (tmp_path / "m.toml").write_text(text)
    model, row = (
        read_model_file(tmp_path / "m.toml")[0].create(),
        pd.read_csv(survey / "tables" / "absolute_index.csv"),
    )
    found = (
        model.stock.indices.absolute[2024],
        model.stock.index_se.absolute[2024],
        model.priors["q[absolute]"].sigma,
    )
    assert found == pytest.approx(tuple(row.loc[0, ["biomass", "log_se", "q_log_sd"]]))


def test_advice_is_given_and_revised_from_the_saved_fit(survey, tmp_path):
    first = summary(survey)["advice"]
    assert (first["rule"], first["year"]) == ("data-poor", 2025)
    assert bayesfish("advise", survey, "--set", "max_age=40", "--out", tmp_path).exit_code == 0
    assert summary(tmp_path)["advice"]["tac"] < first["tac"] / 5
    refused = bayesfish("advise", tmp_path, "--set", "rule=risk")
    assert refused.exit_code == 2 and "data-poor" in refused.output
