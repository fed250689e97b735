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


FIRST_IMPORTS = """
import threading
threading.Timer.start = lambda timer: timer.function()  # as if listing the fonts were slow
import bayesfish.cli.run
from bayesfish.inference.libraries import import_pymc
import_pymc()
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the cache folders are moved by HOME and XDG_CACHE_HOME")
def test_the_libraries_load_in_silence_on_a_new_machine_without_a_compiler(tmp_path):
    empty = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "MPLCONFIGDIR", "PATH"], str(tmp_path))
    done = subprocess.run(
        [sys.executable, "-c", FIRST_IMPORTS], env=os.environ | empty, capture_output=True, text=True
    )
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
