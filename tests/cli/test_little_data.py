import json
from pathlib import Path

import pandas as pd
from click.testing import CliRunner

from bayesfish.cli.main import cli
from bayesfish.inference.fit import load

ROOT = Path(__file__).parents[2]


def invoke(*arguments):
    return CliRunner().invoke(cli, list(map(str, arguments)))


def summary(folder):
    return json.loads((folder / "summary.json").read_text(encoding="utf-8"))


def test_a_depletion_run_without_a_signal_says_so_first(tmp_path):
    catch = (ROOT / "tests" / "data" / "hake_catch_effort.csv").as_posix()
    (tmp_path / "m.toml").write_text(
        f'model = "depletion"\n[data]\ncatch = "{catch}"\n[options]\nmethod = "leslie"'
    )
    result = invoke("run", tmp_path / "m.toml", "--out", tmp_path / "out")
    assert result.exit_code == 0, result.output
    written = summary(tmp_path / "out")
    assert "only a lower bound" in written["warnings"][0] and "no upper bound" in result.output
    assert written["estimates"]["n0"]["lower"] > 1_880_000 and written["estimates"]["q"]["lower"] > 0
    assert "no depletion" in written["classical"]["delury"]["failed"]
    assert load(tmp_path / "out").model.periods.index[0] == 1966


def test_advice_is_given_and_revised_from_the_saved_fit(tmp_path):
    assert invoke("run", ROOT / "models" / "simulated_survey.toml", "--out", tmp_path).exit_code == 0
    first = summary(tmp_path)["advice"]
    assert (first["rule"], first["year"]) == ("data-poor", 2025)
    assert pd.read_csv(tmp_path / "tables" / "absolute_index.csv").year.to_list() == [2024]
    assert invoke("advise", tmp_path, "--set", "max_age=40").exit_code == 0
    assert summary(tmp_path)["advice"]["tac"] < first["tac"] / 5
    refused = invoke("advise", tmp_path, "--set", "rule=risk")
    assert refused.exit_code == 2 and "data-poor" in refused.output
