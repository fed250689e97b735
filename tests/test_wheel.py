import json
import os
import subprocess
import sys
import zipfile

import openpyxl
import pandas as pd

from tests.conftest import ROOT


def test_a_wheel_takes_a_russian_spreadsheet_to_a_report_outside_the_checkout(tmp_path):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True
    )
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    work = tmp_path / "empty"
    work.mkdir()

    def python(*arguments):
        environment = os.environ | {"PYTHONPATH": str(tmp_path / "site")}
        return subprocess.check_output([sys.executable, *arguments], cwd=work, env=environment, text=True)

    assert str(tmp_path) in python("-c", "import bayesfish; print(bayesfish.__file__)")
    python("-m", "bayesfish", "examples", "copied")
    book = openpyxl.Workbook()
    for row in [["Промысел трески"], [], ["Год", "Улов, т", "Усилие, сут"]]:
        book.active.append(row)
    for year, catch, cpue, _ in (
        pd.read_csv(work / "copied" / "data" / "demo_stock.csv").dropna(subset="cpue").values
    ):
        book.active.append(
            [int(year), f"{catch:,.0f}".replace(",", "\xa0"), f"{catch / cpue:.1f}".replace(".", ",")]
        )
    book.save(work / "треска.xlsx")
    python("-m", "bayesfish", "new", "треска.xlsx")
    python("-m", "bayesfish", "run", next(work.glob("*.toml")).name, "--out", "out")
    summary = json.loads((work / "out" / "summary.json").read_text(encoding="utf-8"))
    # The simulated stock's true MSY.
    assert summary["estimates"]["msy"]["lower"] < 9000 < summary["estimates"]["msy"]["upper"]
    assert "Biomass" in (work / "out" / "report.html").read_text(encoding="utf-8")
