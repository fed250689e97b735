"""What the commands say and write of a rejected fit."""

import json
import re

import numpy as np
import pandas as pd
import pytest

from tests.command_line import bayesfish
from tests.conftest import ROOT

MODEL = 'model = "surplus-production"\n[data]\ncatch = "stock.csv"\n'
SHORT = "[sampler]\ndraws = 20\ntune = 50\nretries = 0\n"
LENGTHS = f"[fallback]\nlengths = '{ROOT / 'data' / 'demo_stock_lengths.csv'}'\n"


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


@pytest.fixture(scope="module")
def flat(tmp_path_factory):
    """A simulated index that ignores the catch, so that nothing bounds the stock from above."""
    folder, years = tmp_path_factory.mktemp("flat"), np.arange(2001, 2021)
    index = np.random.default_rng(1).lognormal(0, 0.2, 20)
    index[-5:] = [1.0, 0.9, 1.1, 1.2, 1.2]
    data = pd.DataFrame({"year": years, "catch": np.linspace(10, 105, 20), "cpue": index})
    data.to_csv(folder / "stock.csv", index=False)
    (folder / "flat.toml").write_text(MODEL)
    result = bayesfish("run", folder / "flat.toml", "--out", folder / "flat")
    assert result.exit_code == 0, result.output
    return folder, result.output


def test_a_rejected_fit_leads_with_the_fallback_and_states_no_status(flat):
    folder, printed = flat
    found, html = summary(folder / "flat"), (folder / "flat" / "report.html").read_text()
    assert found["acceptance"]["grade"] == "rejected"
    assert found["acceptance"]["reasons"][0].startswith("The prior on K sets the scale of the stock")
    # The rule gives 100 x 1.2 x 0.5, and the stability clause holds that at 70.
    assert [found["recommended"][key] for key in ("basis", "year", "tac")] == ["rb", 2022, pytest.approx(70)]
    assert found["advice"]["rule"] == "risk"
    assert re.match(r"Advice: By the ICES rb rule.* 70\b", printed)
    assert not re.search("times Bmsy|B/Bmsy|advised TAC", printed)
    assert "times Bmsy" not in html
    assert "<figcaption>Rejected fit, for diagnosis only. Kobe plot" in html


@pytest.mark.usefixtures("no_figures")
def test_a_fit_that_did_not_converge_falls_back_on_its_lengths_again_and_again(tmp_path):
    (tmp_path / "stock.csv").write_text((ROOT / "data" / "demo_stock.csv").read_text())
    (tmp_path / "a.toml").write_text(f"{MODEL}{SHORT}{LENGTHS}linf = 80\nk = 0.15\n[advice]\nyear = 2026\n")
    alone = MODEL.replace("surplus-production", "index-trend") + LENGTHS.removeprefix("[fallback]\n")
    (tmp_path / "b.toml").write_text(f"{alone}[priors]\nlinf = 80\n[advice]\nk = 0.15\n")
    models, out = (tmp_path / "a.toml", tmp_path / "b.toml"), tmp_path / "out"
    assert bayesfish("batch", *models, "--out", out, "--workers", 1).exit_code == 3
    tac, row = summary(out / "b")["advice"]["tac"], pd.read_csv(out / "batch.csv").iloc[0]
    assert row[["grade", "basis", "year", "recommended"]].tolist() == [
        "rejected",
        "rfb",
        2026,
        pytest.approx(tac),
    ]
    assert row[["tac", "b_over_bmsy"]].isna().all()
    assert bayesfish("advise", out / "a", "--set", "year=2028").exit_code == 3
    assert [summary(out / "a")["recommended"][key] for key in ("basis", "year", "tac")] == ["rfb", 2028, tac]


@pytest.mark.parametrize(
    ("keys", "message"), [(LENGTHS, "`linf`"), ('[fallback]\nrule = "rfb"\n', "needs the lengths")]
)
def test_a_fallback_that_cannot_work_is_refused_before_sampling(tmp_path, keys, message):
    (tmp_path / "stock.csv").write_text((ROOT / "data" / "demo_stock.csv").read_text())
    (tmp_path / "model.toml").write_text(MODEL + keys)
    result = bayesfish("run", tmp_path / "model.toml", "--out", tmp_path / "out")
    assert result.exit_code == 2
    assert "[fallback]" in result.stderr
    assert message in result.stderr


def test_a_comparison_and_its_ensemble_carry_the_verdict(flat, tmp_path):
    folder, _ = flat
    assert bayesfish("advise", folder / "flat", "--out", tmp_path / "copy").exit_code == 0
    result = bayesfish(
        "compare", folder / "flat", tmp_path / "copy", "--weights", "equal", "--peels", 0, "--out", tmp_path
    )
    found, own = summary(tmp_path), summary(folder / "flat")
    assert found["fits"]["copy"]["acceptance"] == own["acceptance"]
    assert found["fits"]["copy"]["recommended"] == found["recommended"] == own["recommended"]
    assert "flat (rejected)" in result.output
    assert "Advice of the ensemble: By the ICES rb rule" in result.output
