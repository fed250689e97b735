import ast
import pkgutil
import subprocess
import sys

import pytest

import bayesfish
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


def test_editors_are_shown_exactly_the_public_names():
    stub = ast.parse((ROOT / "bayesfish" / "__init__.pyi").read_text())
    shown = {
        name.asname: pkgutil.resolve_name(f"{line.module}:{name.name}")
        for line in stub.body
        if isinstance(line, ast.ImportFrom)
        for name in line.names
    }
    assert shown == {name: getattr(bayesfish, name) for name in bayesfish.__all__}
