"""The cache must never change a result. Each run is a new process, as it is for users."""

import os
import subprocess
import sys

import pytest

from bayesfish.inference.compiler import cache
from bayesfish.inference.graph import Graph

SCRIPT = """
import sys
import pandas as pd
import bayesfish as bf

fish = pd.DataFrame({"length": [10, 14, 20, 25, 31, 40], "weight": [11, 26, 85, 150, 310, 600]})
model = bf.LengthWeight(fish[: int(sys.argv[1])], priors={"b": bf.Normal(mean=float(sys.argv[2]), sd=0.3)})
fit = model.fit(sampler=bf.Sampler(draws=50, tune=50, retries=0))
print(fit.draws("b").sum().hex(), "pymc" in sys.modules)
"""


def start(folder, fish=6, prior=3.0):
    command = [sys.executable, "-c", SCRIPT, str(fish), str(prior)]
    return subprocess.Popen(
        command, env=os.environ | {"BAYESFISH_CACHE": str(folder)}, stdout=subprocess.PIPE, text=True
    )


def outcome(process):
    draws, compiled = process.communicate()[0].split()
    return draws, compiled == "True"


@pytest.fixture(scope="module")
def filled(tmp_path_factory):
    """A cache that two runs filled at once, and their result."""
    folder = tmp_path_factory.mktemp("cache")
    first, second = map(outcome, [start(folder), start(folder)])
    assert first[0] == second[0]
    return folder, first[0]


def test_a_warm_run_gives_the_same_draws_without_importing_pymc(filled):
    folder, draws = filled
    assert len(list(folder.iterdir())) == 1
    assert outcome(start(folder)) == (draws, False)


def test_other_data_and_priors_need_no_compile_and_give_what_a_cold_run_gives(filled, tmp_path):
    folder, draws = filled
    # A file in the place of the folder cannot be written to, even by root.
    (tmp_path / "blocked").touch()
    warm, cold = map(outcome, [start(folder, 5, 2.5), start(tmp_path / "blocked" / "cache", 5, 2.5)])
    assert (warm[1], cold[1]) == (False, True)
    assert warm[0] == cold[0] != draws


def test_a_damaged_entry_is_compiled_again_and_mended(filled, tmp_path):
    folder, draws = filled
    (entry,) = folder.iterdir()
    damaged = bytearray(entry.read_bytes())
    damaged[len(damaged) // 2] ^= 1
    (tmp_path / entry.name).write_bytes(damaged)
    assert outcome(start(tmp_path)) == (draws, True)
    assert (tmp_path / entry.name).read_bytes() == entry.read_bytes()


def test_an_entry_that_is_cut_short_or_under_another_name_is_not_read(tmp_path, monkeypatch):
    monkeypatch.setenv("BAYESFISH_CACHE", str(tmp_path))
    cache._write("one", b"code")
    assert cache._read("one") == b"code"
    (tmp_path / "two").write_bytes((tmp_path / "one").read_bytes())
    (tmp_path / "one").write_bytes(b"")
    assert cache._read("one") is cache._read("two") is None


def test_the_key_covers_structure_source_and_toolchain_but_no_number(monkeypatch):
    from bayesfish.bayesian.biomass.coordinates import by_modes as define
    from bayesfish.equations import production

    def key(data=(1.0,), option=production.f01, support="positive"):
        return cache._key(Graph(define, {"x": data}, {"option": option}, {"r": support}))

    assert key() == key(data=[2.0, 3.0])
    keys = [key(), key(data=[1]), key(data=[[1.0]]), key(option=production.bmsy_over_k), key(support="real")]
    for part in ("_source", "_toolchain"):
        monkeypatch.setattr(cache, part, lambda: "another")
        keys.append(key())
    assert len(set(keys)) == len(keys)
    assert key(option=lambda: "a user's function") is None
