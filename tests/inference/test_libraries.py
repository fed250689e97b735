import os
import subprocess
import sys
from importlib.metadata import version

import pytest

LOSING_THE_RACE = """
import pathlib
from bayesfish.inference.libraries import import_pymc

rename = pathlib.Path.replace

def second(path, target):
    if path.name == "daily_warning.tmp":
        print("beaten")
        rename(path, target)
    return rename(path, target)

pathlib.Path.replace = second
print(import_pymc().Model.__name__)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the cache folder is moved by XDG_CACHE_HOME")
@pytest.mark.skipif(not version("arviz").startswith("0."), reason="ArviZ 1 keeps no stamp file")
def test_pymc_is_imported_though_another_process_takes_arvizs_stamp_file(tmp_path):
    environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-c", LOSING_THE_RACE], env=environment, text=True)
    assert printed.split() == ["beaten", "Model"]
