"""Drives nutpie. Everything that differs between its versions stays in this module."""

import contextlib
import dataclasses
import functools
import importlib
import inspect
import sys
from collections.abc import Callable
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np

from bayesfish.inference.compiler.density import SYMBOL, Density
from bayesfish.inference.compiler.native import machine
from bayesfish.inference.interrupts import uninterrupted

# ArviZ's name for each statistic, and nutpie's.
_STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "lp": "logp",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "tree_depth": "depth",
}

# nutpie has a function copy each draw into the trace. One in Python would make the chains queue for its lock.
_KEEP_POSITION = f"""
declare void @llvm.memcpy.p0.p0.i64(ptr, ptr, i64, i1)
define i64 @{SYMBOL}(i64 %size, i64 %expanded, ptr %position, ptr %target, ptr %table) {{
  %bytes = mul i64 %size, 8
  call void @llvm.memcpy.p0.p0.i64(ptr %target, ptr %position, i64 %bytes, i1 false)
  ret i64 0
}}
"""


def run_nuts(
    density: Density,
    start: Callable[[int], np.ndarray],
    *,
    draws: int,
    tune: int,
    thin: int,
    chains: int,
    low_rank: bool,
    progress: bool,
    **settings: Any,
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Sample, and return the positions (chain, draw, size) and the statistics (chain, draw) after tuning."""
    nutpie = import_nutpie()
    fields = dataclasses.fields(nutpie.compile_pymc.CompiledPyMCModel)
    parts = {
        "compiled_logp_func": density,
        "compiled_expand_func": SimpleNamespace(address=_keep_position()[0]),
        "initial_point_func": start,
        "user_data": density.table,
        "n_expanded": density.size,
        "shape_info": (["position"], [slice(0, density.size)], [(density.size,)]),
        "_n_dim": density.size,
    }
    model = nutpie.compile_pymc.CompiledPyMCModel(**{field.name: parts.get(field.name) for field in fields})
    if "adaptation" in inspect.signature(nutpie.sample).parameters:
        settings["adaptation"] = "low_rank" if low_rank else "diag"
    else:
        settings["low_rank_modified_mass_matrix"] = low_rank
    settings |= {"draws": thin * draws, "tune": tune, "chains": chains, "progress_bar": progress}
    with contextlib.ExitStack() as running:
        # A blocking call would swallow Ctrl-C and return the unfinished chains as if they were whole.
        # And chains that nobody stops would crash the process as it exits.
        with uninterrupted():
            sampler = nutpie.sample(model, blocking=False, return_raw_trace=True, **settings)
            running.callback(sampler.cancel)
        positions, statistics = sampler.wait().get_arrow_trace()
        running.pop_all()
    kept = {ours: _column(statistics, theirs, tune)[:, ::thin] for ours, theirs in _STATISTICS.items()}
    return _column(positions, "position", tune).reshape(chains, -1, density.size)[:, ::thin], kept


@functools.cache
def _keep_position() -> tuple[int, Any]:
    return machine.load(machine.assemble(_KEEP_POSITION))


def _column(batches: Any, name: str, tune: int) -> np.ndarray:
    import pyarrow

    columns = [pyarrow.array(batch.column(name)).slice(tune) for batch in batches]
    return np.stack([getattr(c, "flatten", lambda c=c: c)().to_numpy(zero_copy_only=False) for c in columns])


def import_nutpie() -> Any:
    """Import nutpie, putting off its import of ArviZ, which takes a second and is not needed here."""
    if "arviz" in sys.modules or "nutpie" in sys.modules:
        return importlib.import_module("nutpie")
    stand_in: Any = ModuleType("arviz")
    stand_in.InferenceData = object  # named in annotations only
    sys.modules["arviz"] = stand_in
    try:
        return importlib.import_module("nutpie")
    finally:
        del sys.modules["arviz"], stand_in.InferenceData
        stand_in.__getattr__ = lambda name: getattr(importlib.import_module("arviz"), name)
