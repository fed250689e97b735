import json
import shutil

import pytest

from bayesfish.cli.model_file import read_model_file
from bayesfish.errors import InputError
from bayesfish.inference.fit import load
from tests.command_line import bayesfish
from tests.conftest import ROOT


def run(path, out):
    bayesfish("run", str(path), "--out", str(out))
    return json.loads((out / "summary.json").read_text())


def test_yield_per_recruit_runs_from_saved_fits_and_outlives_them(tmp_path):
    for kind in ("growth", "length_weight", "natural_mortality"):
        assert run(ROOT / "models" / f"horse_mackerel_{kind}.toml", tmp_path / kind)["converged"]
    (tmp_path / "model.toml").write_text(
        """
        model = "yield-per-recruit"
        options = { entry_age = 3, maturity_age = 3, recruit_age = 1, max_age = 18 }
        [data]
        growth = "growth"
        length_weight = "length_weight/fit.nc"
        natural_mortality = "natural_mortality"
        """
    )
    summary = run(tmp_path / "model.toml", tmp_path / "out")
    f01 = summary["estimates"]["f01"]
    assert f01["median"] == pytest.approx(summary["classical"]["jones"]["f01"], rel=0.05)
    assert f01["upper"] > 4 * f01["lower"]
    assert summary["estimates"]["fmax"]["upper"] is None
    shutil.rmtree(tmp_path / "growth")
    assert load(tmp_path / "out").model.unit == "g"

    (tmp_path / "model.toml").write_text((tmp_path / "model.toml").read_text().replace('"growth"', '"out"'))
    with pytest.raises(InputError, match="Give a growth fit"):
        read_model_file(tmp_path / "model.toml")[0].create()
