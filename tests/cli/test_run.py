"""The fixed interface of ``run``, ``advise`` and ``examples``."""

import base64
import json
import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

from bayesfish.report import results
from bayesfish.report.blocks import Page
from bayesfish.report.html import render
from tests.command_line import bayesfish
from tests.conftest import ROOT

HOSTILE = "<script>alert(1)</script> $x^$"
MODEL = 'model = "surplus-production"\n[data]\ncatch = "stock.csv"\n'
SHORT = "[sampler]\ndraws = 20\ntune = 50\nretries = 0\n"


def write_model(folder, text=MODEL, edit=lambda data: data):
    (folder / "stock.csv").write_text(edit((ROOT / "data" / "demo_stock.csv").read_text()))
    (folder / "model.toml").write_text(text)
    return folder / "model.toml"


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    model = write_model(
        folder, f'name = "{HOSTILE}"\n{MODEL}', lambda data: data.replace("survey", f"={HOSTILE}")
    )
    result = bayesfish("run", model, "--out", folder / "out", "--seed", 7)
    assert result.exit_code == 0, result.output
    return folder / "out", result.output


@pytest.fixture
def out(finished, tmp_path):
    return Path(shutil.copytree(finished[0], tmp_path / "out"))


def test_the_results_have_the_fixed_form(finished):
    out, printed = finished
    found = summary(out)
    assert (found["model"], found["converged"], found["seed"]) == ("surplus-production", True, 7)
    assert {"rhat_max", "ess_min", "divergences"} <= found["diagnostics"].keys()
    assert {"K", "r", "msy", "bmsy", "fmsy", "b_over_bmsy", "f_over_fmsy", "process_sd"} <= found[
        "estimates"
    ].keys()
    assert found["classical"]["observation_error"]["msy"] > 0
    assert (found["advice"]["rule"], found["advice"]["year"]) == ("risk", 2027)
    posterior = xr.load_datatree(out / "fit.nc")["posterior"]
    assert posterior["biomass"].dims == ("chain", "draw", "year")
    status = posterior["biomass"].sel(year=2025) / (posterior["K"] / 2)
    expected = dict(
        zip(["median", "lower", "upper"], status.quantile([0.5, 0.025, 0.975]).values, strict=True)
    )
    assert found["estimates"]["b_over_bmsy"] == pytest.approx(expected)
    assert list(pd.read_csv(out / "tables" / "trajectory.csv")) == [
        "year",
        "quantity",
        "median",
        "lower",
        "upper",
    ]
    assert re.search("Advice: .* in 2027", printed)
    assert str(out / "report.html") in printed


def test_the_report_stands_alone_and_every_table_is_exported(finished):
    out, _ = finished
    html = (out / "report.html").read_text()
    assert not re.search(r'(src|href)="(?!data:|#)', html)
    assert html.index("in 2027") < html.index("times Bmsy") < html.index("<img")
    assert html.count("<table>") == len(list((out / "tables").glob("*.csv")))


def test_a_key_in_a_message_is_set_as_code_and_stays_text():
    page = Page(title="", sections=[], warnings=["Set `unit`, not `<b>`."])
    assert "Set <code>unit</code>, not <code>&lt;b&gt;</code>." in render(page)


def test_the_users_text_stays_text(finished):
    out, _ = finished
    html = (out / "report.html").read_text()
    figures = b"".join(map(base64.b64decode, re.findall(r"base64,([^\"]+)", html))).decode()
    assert (html.count("<script"), figures.count("<script")) == (1, 0)  # the slider's
    for text in (html, figures):
        assert "<script>alert" not in text
        assert "&lt;script&gt;alert(1)&lt;/script&gt; $x^$" in text
    assert not any(re.search(r'(^|,)"?=', path.read_text(), re.M) for path in (out / "tables").iterdir())


def test_advise_repeats_or_changes_the_advice_and_leaves_the_fit(out):
    before, first = contents(out), summary(out)
    assert bayesfish("advise", out, "--set", "max_risk=0.01", "--set", "advice.horizon=15").exit_code == 0
    assert summary(out)["advice"]["tac"] < first["advice"]["tac"]
    assert summary(out)["advice"]["risk"] == pytest.approx(0.01, abs=0.001)
    assert bayesfish("advise", out).exit_code == 0
    assert contents(out) == before


@pytest.mark.parametrize(
    ("change", "message"), [("max_risc=0.1", "max_risk"), ("max_risk", "KEY=VALUE"), ("year=1990", "1990")]
)
def test_advise_refuses_bad_settings_and_changes_nothing(out, change, message):
    before, result = contents(out), bayesfish("advise", out, "--set", change)
    assert result.exit_code == 2
    assert message in result.stderr
    assert contents(out) == before


def test_a_fit_that_does_not_converge_is_written_and_marked_without_a_tac(out, tmp_path):
    (out / "tables" / "mine.csv").write_text("kept")
    result = bayesfish("run", write_model(tmp_path, MODEL + SHORT), "--out", out)
    assert result.exit_code == 3
    assert (summary(out)["converged"], summary(out)["advice"]) == (False, None)
    assert 'role="alert"><p>The fit did not converge' in (out / "report.html").read_text()
    assert {f"tables/{path.name}" for path in (out / "tables").iterdir()} == {
        *summary(out)["tables"],
        "tables/mine.csv",
    }
    assert not (out / "tables" / "catch_options.csv").exists()
    assert bayesfish("advise", out).exit_code == 3


@pytest.mark.parametrize(
    ("fault", "status"), [(OSError(28, "No space left on device"), 2), (KeyboardInterrupt, 130)]
)
@pytest.mark.parametrize("step", ["writing", "moving"])
@pytest.mark.usefixtures("no_figures")
def test_a_failed_write_or_ctrl_c_leaves_the_earlier_results_whole(out, monkeypatch, fault, status, step):
    before, replace, faults = contents(out), Path.replace, [fault]

    def render(page, painter):
        if step == "writing":
            raise fault
        return "new report"

    def move(source, target):
        if target == out / "summary.json" and faults:
            raise faults.pop()
        return replace(source, target)

    monkeypatch.setattr(results, "render", render)
    monkeypatch.setattr(Path, "replace", move)
    assert bayesfish("advise", out, "--set", "max_risk=0.2").exit_code == status
    assert contents(out) == before


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_terminal_shows_progress_and_ctrl_c_stops_the_sampler(out, tmp_path):
    import pty

    before, model = contents(out), write_model(tmp_path, MODEL + "[sampler]\ndraws = 50000\n")
    screen, terminal = pty.openpty()
    with subprocess.Popen(
        [sys.executable, "-m", "bayesfish", "run", model, "--out", out],
        stderr=terminal,
        env=os.environ | {"TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        os.close(terminal)
        shown = b""
        while b"Divergences" not in shown:
            shown += os.read(screen, 1000)
        process.send_signal(signal.SIGINT)
        while b"Interrupted" not in shown:
            shown += os.read(screen, 1000)
    os.close(screen)
    assert process.returncode == 130
    assert contents(out) == before


@pytest.mark.parametrize(
    ("text", "edit", "message"),
    [
        (MODEL, lambda data: re.sub(r"1990,.*\n", "", data), "missing for 1990"),
        (MODEL, lambda data: data.replace("1991,", "1990,"), "1990"),
        (MODEL, lambda data: data.replace("1990,", "1990,-"), "line 11.*negative"),
        (MODEL.replace("stock.csv", "none.csv"), str, "none.csv"),
        (MODEL.replace("surplus-production", "surplus_prod"), str, "Did you mean 'surplus-production'"),
        (MODEL.replace("[data]", "[dat]"), str, "Did you mean 'data'"),
        (MODEL.replace('catch = "stock.csv"', ""), str, r"\[data\] lacks `catch`"),
        (MODEL + "[options]\nshap = 'fox'", str, r"\[options\].*Did you mean 'shape'"),
        (MODEL + "[options]\nshape = 2", str, r"\[options\] shape: .* string, but is 2"),
        (MODEL + "[priors]\nr = { median = 0,2 }", str, "not valid TOML.*line 5"),
        (MODEL + "[priors]\nk = 300", str, "Did you mean 'K'"),
        (MODEL + "[advice]\nmax_risk = 5", str, "max_risk"),
        (MODEL + "[advice]\nyear = 2020", str, r"model\.toml: The advice `year` is 2020"),
        (MODEL + "[advice]\ninterim_catch = [1, 2]", str, r"model\.toml: `interim_catch` has 2 values"),
        (MODEL + "[sampler]\ndraws = 1000000000", str, "limit"),
        (MODEL + "[checks]\nretrospective = -1", str, r"\[checks\] retrospective"),
        ("seed = -1\n" + MODEL, str, "seed"),
        ("", str, "`model` is missing"),
    ],
)
def test_bad_input_gets_status_2_and_one_message(tmp_path, text, edit, message):
    result = bayesfish("run", write_model(tmp_path, text, edit), "--out", tmp_path / "out")
    assert result.exit_code == 2
    assert re.fullmatch(f"Error: .*{message}.*\n", result.stderr)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1251"])
def test_a_model_file_saved_by_notepad(tmp_path, encoding):
    from bayesfish.cli.model_file import read_model_file

    text = f'name = "Треска Баренцева моря"\n{MODEL}'.replace("\n", "\r\n")
    write_model(tmp_path).write_bytes(text.encode(encoding))
    assert read_model_file(tmp_path / "model.toml")[0].create().name == "Треска Баренцева моря"


def test_examples_never_overwrite_the_users_changes(tmp_path):
    assert bayesfish("examples", tmp_path).exit_code == 0
    assert (tmp_path / "data" / "README.md").is_file()
    (tmp_path / "models" / "demo.toml").write_text("mine")
    assert bayesfish("examples", tmp_path).exit_code == 2
    assert (tmp_path / "models" / "demo.toml").read_text() == "mine"
