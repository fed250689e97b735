import subprocess
import sys

import pytest

from tests.conftest import ROOT

HEAVY = {"pymc", "pytensor", "nutpie", "arviz", "xarray", "matplotlib", "scipy.stats"}
CLASSICAL = "; ".join(
    f"import bayesfish.classical.{path.stem}" for path in (ROOT / "bayesfish" / "classical").glob("[a-z]*.py")
)
COMMAND = "from bayesfish.cli.main import cli; cli({}, standalone_mode=False)"


@pytest.mark.parametrize(
    "code",
    [CLASSICAL, COMMAND.format(["--help"]), COMMAND.format(["inspect", "data/demo_stock.csv"])],
    ids=["classical", "help", "inspect"],
)
def test_quick_jobs_import_nothing_heavy(code):
    script = f"{code}; import sys; print(*sys.modules)"
    loaded = (
        subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).splitlines()[-1].split()
    )
    assert "bayesfish" in loaded
    assert not HEAVY & set(loaded)
