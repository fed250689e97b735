"""Our translator against nutpie's own compile, on the same PyMC model, each in a process of its own."""

import ctypes
import os
import subprocess
import sys
import time
import timeit
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

from bayesfish.cli.model_file import read_model_file
from bayesfish.inference import sampler
from bayesfish.inference.compiler.cache import density_of
from bayesfish.inference.compiler.density import SIGNATURE
from bayesfish.inference.libraries import import_pymc
from benchmarks.measure import ROOT, process, report

MODELS = {"growth": "horse_mackerel_growth", "production": "demo"}
LIMIT = int(os.environ.get("BENCHMARK_LIMIT", "180"))
"""Seconds after which a process is stopped, its imports and the finding of the coordinates included."""


def against_nutpie(folder: Path) -> pd.DataFrame:
    """Seconds to a function that can be sampled, from empty caches and from kept ones, and its speed."""
    rows = []
    for name, file in MODELS.items():
        densities = []
        for compiler in ("bayesfish", "nutpie"):
            cache = folder / f"{name}-{compiler}"
            with mock.patch.dict(os.environ, PYTENSOR_FLAGS=f"base_compiledir={cache / 'pytensor'},cxx="):
                try:
                    cold, warm = (
                        process(["-m", __name__, file, compiler], cache, LIMIT).phases for _ in range(2)
                    )
                except subprocess.TimeoutExpired:
                    rows.append(
                        {"model": name, "compiler": compiler, "first compile, s": f"stopped at {LIMIT}"}
                    )
                    continue
            densities.append(warm.pop("log_density"))
            times = {"first compile, s": cold["seconds"], "again, s": warm["seconds"]}
            rows.append({"model": name, "compiler": compiler, **times, "gradient, µs": warm["gradient"]})
        if len(densities) == 2:
            np.testing.assert_allclose(*densities, rtol=1e-8)
    return pd.DataFrame(rows, dtype=object).fillna("")


def what_is_sampled(file: str) -> tuple[Any, Any]:
    """The graph that an example's fit gives the sampler, and a starting point."""
    model = read_model_file(ROOT / "models" / f"{file}.toml")[0].create()
    # Finding the coordinates evaluates the same graph, which must not leave it compiled for the measurement.
    with (
        mock.patch.dict(
            os.environ, BAYESFISH_CACHE=str(Path(os.environ["BAYESFISH_CACHE"]).parent / "setup")
        ),
        mock.patch.object(sampler, "density_of", side_effect=InterruptedError) as call,
    ):
        try:
            model.fit()
        except InterruptedError:
            sys.modules[density_of.__module__]._loaded.clear()
    return call.call_args.args


def measure(file: str, compiler: str) -> dict[str, float]:
    """Compile, with the imports done beforehand, and call the machine code directly."""
    graph, point = what_is_sampled(file)
    import_pymc()
    import nutpie
    from pymc.model.transform.optimization import freeze_dims_and_data

    started = time.perf_counter()
    if compiler == "nutpie":
        # With the data as constants, which spares it the code for other sizes.
        compiled = nutpie.compile_pymc_model(model := freeze_dims_and_data(graph.build()))
        address, table = compiled.compiled_logp_func.address, compiled.user_data
        vector = np.concatenate([np.ravel(point[each.name]) for each in model.value_vars])
    else:
        compiled = density_of(graph, point)
        address, table, vector = compiled.address, compiled.table, compiled.flatten(point)
    seconds, function = time.perf_counter() - started, SIGNATURE(address)
    gradient, value = np.empty_like(vector), ctypes.c_double()
    arguments = (
        len(vector),
        vector.ctypes.data,
        gradient.ctypes.data,
        ctypes.addressof(value),
        table.ctypes.data,
    )
    best = min(timeit.repeat(lambda: function(*arguments), number=1000, repeat=10))
    return {"seconds": seconds, "gradient": 1000 * best, "log_density": value.value}


if __name__ == "__main__":
    report(measure(*sys.argv[1:]))
