"""Time and peak memory of ``bayesfish run`` on 100,000 simulated fish, from the file to the report.

Run it as ``python benchmarks/growth.py``, on Linux or macOS. Every case starts with an empty cache.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

CASES = {
    "normal": 'errors = "normal"',
    "cv": 'errors = "cv"',
    "lognormal": 'errors = "lognormal"',
    "student-t": 'errors = "student-t"',
    "by-sex": 'errors = "cv"\nby = "sex"',
}


def simulate(count: int) -> pd.DataFrame:
    """Fish of ages 1 to 20 with Linf 60 cm, k 0.25, t0 -0.5 and a CV of 8%, measured to the millimetre."""
    rng = np.random.default_rng(1)
    ages = np.minimum(rng.geometric(0.2, count), 20)
    lengths = 60 * (1 - np.exp(-0.25 * (ages + 0.5))) * rng.normal(1, 0.08, count)
    return pd.DataFrame({"age": ages, "length": lengths.round(1), "sex": rng.choice(["F", "M"], count)})


def measure(case: str, folder: Path) -> dict[str, object]:
    """Run one case in a process of its own."""
    model, out = folder / f"{case}.toml", folder / case
    model.write_text(f'model = "growth"\n[data]\nlengths = "fish.csv"\n[options]\n{CASES[case]}\n')
    command = [
        sys.executable,
        "-c",
        "from bayesfish.cli.main import main; main()",
        "run",
        model,
        "--out",
        out,
    ]
    environment = os.environ | {"BAYESFISH_CACHE": str(folder / f"cache-{case}")}
    started = time.perf_counter()
    with subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL) as process:
        usage = os.wait4(process.pid, 0)[2]
    seconds = time.perf_counter() - started
    summary = json.loads((out / "summary.json").read_text())
    return {
        "case": case,
        "seconds": round(seconds, 1),
        "peak_mb": round(usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)),
        "converged": summary["converged"],
        "ess_min": round(summary["diagnostics"]["ess_min"]),
        "linf": round(summary["estimates"]["linf"]["median"], 2),
    }


def main() -> None:
    """Print a row per case."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fish", type=int, default=100_000)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        simulate(arguments.fish).to_csv(Path(name) / "fish.csv", index=False)
        print(pd.DataFrame([measure(case, Path(name)) for case in arguments.cases]).to_string(index=False))


if __name__ == "__main__":
    main()
