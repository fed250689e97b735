"""Runs a command in a process of its own, and measures it."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

REPEATS = 3
ROOT = Path(__file__).parent.parent
STOCKS = Path(os.environ.get("BAYESFISH_STOCKS", ROOT.parent / "shared" / "stocks"))


@dataclass(frozen=True)
class Run:
    """Wall time and peak memory of a process, and the seconds of each phase of a bayesfish command."""

    seconds: float
    megabytes: float
    phases: dict[str, float]


def process(command: list[object], cache: Path, limit: float = 900) -> Run:
    """Measure a Python process, from before it starts until it has gone, or for `limit` seconds."""
    phases = cache.with_name("phases.json")
    phases.write_text("{}")
    environment = os.environ | {"BAYESFISH_CACHE": str(cache), "BENCHMARK_PHASES": str(phases)}
    # An installed package has its bytecode. Without it, each run would compile the source anew.
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    started = time.perf_counter()
    child = subprocess.Popen(
        [sys.executable, *map(str, command)], env=environment, cwd=ROOT, stdout=subprocess.DEVNULL
    )
    timer = threading.Timer(limit, os.kill, (child.pid, signal.SIGKILL))
    timer.start()
    try:
        _, status, usage = os.wait4(child.pid, 0)
    finally:
        timer.cancel()
    seconds, child.returncode = time.perf_counter() - started, os.waitstatus_to_exitcode(status)
    if seconds >= limit:
        raise subprocess.TimeoutExpired(child.args, limit)
    if child.returncode:
        raise subprocess.CalledProcessError(child.returncode, child.args)
    figures = json.loads(phases.read_text())
    megabytes = figures.pop("megabytes", usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10))
    return Run(seconds, megabytes, figures)


def report(figures: dict[str, float]) -> None:
    """Hand figures from a measured process to `process`."""
    # On Linux, the peak that the parent is told of includes the parent's own.
    if sys.platform == "linux":
        peak = int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0])
        figures = figures | {"megabytes": peak / 1024}
    Path(os.environ["BENCHMARK_PHASES"]).write_text(json.dumps(figures))


def run(model: Path, cache: Path, seed: int = 1) -> Run:
    """Measure ``bayesfish run``, which writes to a folder beside the model file."""
    return process(
        ["-m", "benchmarks.phases", "run", model, "--out", model.with_suffix(""), "--seed", seed], cache
    )


def typical(measure: Callable[[int], Run], repeats: int = REPEATS) -> Run:
    """The run of median duration, among those with seeds from 1."""
    return median_run([measure(seed) for seed in range(1, repeats + 1)])


def median_run(runs: Sequence[Run]) -> Run:
    """The run of median duration."""
    return sorted(runs, key=lambda each: each.seconds)[len(runs) // 2]


def summary(model: Path) -> dict:
    """The summary that the last run of a model file wrote."""
    return json.loads((model.with_suffix("") / "summary.json").read_text())
