"""The baseline: the same production model in JAGS, a chain on each of two cores."""

import subprocess
import time
from pathlib import Path

import numpy as np
import pandas as pd

import bayesfish as bf
from bayesfish.bayesian.biomass.indices import index_table

QUANTITIES = ["K", "r", "msy", "b_over_bmsy", "f_over_fmsy", "process_sd"]
CHAINS, BURN_IN, ITERATIONS, THIN = 2, 5000, 50_000, 5


def run_jags(stock: bf.Stock, folder: Path, seed: int) -> tuple[float, np.ndarray]:
    """Return the seconds that JAGS took, and its draws as (quantity, chain, draw)."""
    table, capacity = index_table(stock), 8 * stock.catch.max()
    data = {
        "K_median": capacity,
        "years": len(stock.catch),
        "removals": stock.catch,
        "indices": stock.indices.shape[1],
        "observations": len(table),
        "log_index": np.log(table["observed"]),
        "number": table["index"] + 1,
        "step": table["step"] + 1,
    }
    (folder / "data.R").write_text(_as_r(data))
    start = {
        "log_K": np.log(capacity),
        "log_P": np.full(len(stock.catch) + 1, np.log(0.7)),
        "log_q": np.log(stock.indices.mean() / (0.7 * capacity)),
    }
    for chain in range(CHAINS):
        generator = '".RNG.name" <- "base::Mersenne-Twister"\n'
        (folder / f"start{chain}.R").write_text(
            generator + _as_r({**start, ".RNG.seed": CHAINS * seed + chain})
        )
        script = [
            f'model in "{Path(__file__).with_name("production.jags")}"',
            'data in "data.R"',
            "compile, nchains(1)",
            f'parameters in "start{chain}.R"',
            "initialize",
            f"update {BURN_IN}",
            *(f"monitor {name}, thin({THIN})" for name in QUANTITIES),
            f"update {ITERATIONS}",
            f'coda *, stem("run{chain}")',
            "exit",
        ]
        (folder / f"script{chain}").write_text("\n".join(script) + "\n")
    started = time.perf_counter()
    chains = [
        subprocess.Popen(["jags", f"script{chain}"], cwd=folder, stdout=subprocess.DEVNULL)
        for chain in range(CHAINS)
    ]
    if any([chain.wait() for chain in chains]):  # noqa: C419 (every chain must be waited for)
        raise RuntimeError("JAGS failed")
    return time.perf_counter() - started, np.stack(
        [_read_coda(folder / f"run{n}") for n in range(CHAINS)], axis=1
    )


def _as_r(values: dict[str, object]) -> str:
    return "".join(f'"{name}" <- c({", ".join(map(str, np.ravel(each)))})\n' for name, each in values.items())


def _read_coda(stem: Path) -> np.ndarray:
    places = pd.read_csv(f"{stem}index.txt", sep=r"\s+", names=["first", "last"], index_col=0).loc[QUANTITIES]
    values = np.loadtxt(f"{stem}chain1.txt")[:, 1]
    return np.stack([values[first - 1 : last] for first, last in places.to_numpy()])
