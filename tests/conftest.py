import gc
import os
from pathlib import Path

import pandas as pd
import pytest

import bayesfish as bf
from bayesfish.inference.libraries import import_pymc

ROOT = Path(__file__).parent.parent

# As the command does: compiling and plotting make many objects that live on.
gc.set_threshold(200_000)


def pytest_configure():
    # Test modules import PyMC plainly, which can fail when several workers do it at once.
    import_pymc()
    import pytensor

    # What the tests leave to PyTensor is so small that C code and recorded tracebacks only cost time.
    pytensor.config.cxx, pytensor.config.traceback__limit = "", 0


@pytest.fixture(scope="session")
def stocks():
    """The folder of real stocks, which is not part of the repository."""
    folder = Path(os.environ.get("BAYESFISH_STOCKS", ROOT.parent / "shared" / "stocks"))
    if not folder.is_dir():
        pytest.skip(
            "the real stocks are not distributed with bayesfish; set BAYESFISH_STOCKS to their folder"
        )
    return folder


@pytest.fixture(scope="session")
def worked_example():
    """Read a table of the source texts by its name."""
    return lambda name: pd.read_csv(ROOT / "tests" / "data" / f"{name}.csv")


@pytest.fixture
def no_figures(monkeypatch):
    """For a test that reads none, of a kind of report that other tests draw. They take half of a run."""
    monkeypatch.setattr("bayesfish.report.images._draw", lambda plot: "")


@pytest.fixture(scope="session")
def demo_stock():
    return bf.read_stock(ROOT / "data" / "demo_stock.csv", index_se=ROOT / "data" / "demo_stock_se.csv")


@pytest.fixture(scope="session")
def demo_fit(demo_stock):
    return bf.SurplusProduction(demo_stock).fit()
