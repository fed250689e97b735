"""Runs the benchmarks and prints their tables: ``python -m benchmarks [part ...]``."""

import platform
import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

from benchmarks import assessments, compiling, evaluations, growth, scaling, shortcuts
from benchmarks.measure import STOCKS

PARTS = {
    "runs": assessments.runs,
    "state-space": assessments.state_space,
    "closed-loop-shortcut": evaluations.short_cuts,
    "closed-loop-full": evaluations.in_full,
    "changes": assessments.changes,
    "jags": assessments.against_jags,
    "sizes": scaling.sizes,
    "projections": scaling.projections,
    "growth": growth.large_sample,
    "compile": compiling.against_nutpie,
    "shortcuts": shortcuts.against_libraries,
}


def main(parts: list[str]) -> None:
    """Print a Markdown table for each part, each measured from an empty cache."""
    if unknown := set(parts) - PARTS.keys():
        raise SystemExit(f"Unknown part {', '.join(unknown)}. Valid: {', '.join(PARTS)}.")
    print(f"Python {platform.python_version()}, PyMC {version('pymc')}, nutpie {version('nutpie')}")
    for name in parts or PARTS:
        if PARTS[name].__module__ == assessments.__name__ and not STOCKS.is_dir():
            print(f"\n## {name}\n\nSkipped: set BAYESFISH_STOCKS to the folder of the real stocks.")
            continue
        with tempfile.TemporaryDirectory() as folder:
            table = PARTS[name](Path(folder))
        cells = table.map(
            lambda value: f"{value:.{2 if value < 1 else 1}f}" if isinstance(value, float) else str(value)
        )
        lines = [list(table), ["---"] * table.shape[1], *cells.to_numpy()]
        print(f"\n## {name}\n", *(f"| {' | '.join(line)} |" for line in lines), sep="\n", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
