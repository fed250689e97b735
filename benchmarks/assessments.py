"""Whole assessments of the real stocks."""

import re
import shutil
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import bayesfish as bf
from bayesfish.inference.convergence import chain_statistics
from benchmarks.jags import QUANTITIES, run_jags
from benchmarks.measure import REPEATS, STOCKS, Run, median_run, process, run, summary, typical

BIOMASS_STOCKS = ["albacore", "namibian_hake", "swordfish", "white_marlin"]
FBAR_AGES = {"north_sea_cod": [4, 6], "north_sea_herring": [3, 7]}
# Name, stock, peels and seed. Whether a fit needs a second try differs by seed.
STATE_SPACE_RUNS = [
    ("cold", "haddock-iceland", 0, 1),
    *((f"warm, seed {seed}", "haddock-iceland", 0, seed) for seed in (1, 2, 3)),
    ("five peels", "haddock-iceland", 5, 1),
    ("warm", "herring-western-baltic-multifleet", 0, 1),
    ("warm", "silver-smelt-faroes-scotland", 0, 1),
]
PHASES = ["import", "compile", "sampling", "advice", "checks", "report"]


def model_file(folder: Path, stock: str, *, extra: str = "", catch: Path | None = None) -> Path:
    """Write the model file of a real stock: the reference priors for a biomass stock, else the defaults."""
    if stock in FBAR_AGES:
        text = f"model = 'separable-vpa'\n[data]\nlowestoft = '{STOCKS / 'age' / stock}'\n"
        text += f"[options]\nfbar_ages = {FBAR_AGES[stock]}\n"
    else:
        whole, indices = (STOCKS / "biomass" / f"{stock}{part}.csv" for part in ("", "_indices"))
        catch = catch or (whole if whole.exists() else whole.with_stem(f"{stock}_catch"))
        text = f"model = 'surplus-production'\n[data]\ncatch = '{catch}'\n"
        text += f"indices = '{indices}'\n" if indices.exists() else ""
        text += f"[priors]\nK = {{ median = {8 * pd.read_csv(catch).iloc[:, 1].max()}, log_sd = 0.8 }}\n"
    path = folder / f"{stock}.toml"
    path.write_text(text + extra)
    return path


def row(name: str, model: Path, measured: Run) -> dict[str, object]:
    """The figures of one run."""
    phases = {phase: measured.phases.get(phase, 0.0) for phase in PHASES}
    ess = round(summary(model)["diagnostics"]["ess_min"])
    return {
        "run": name,
        "seconds": measured.seconds,
        **phases,
        "MB": round(measured.megabytes),
        "lowest ESS": ess,
    }


def runs(folder: Path) -> pd.DataFrame:
    """Each real stock, cold and warm."""
    rows = []
    for stock in [*BIOMASS_STOCKS, *FBAR_AGES]:
        model = model_file(folder, stock)
        if stock in ("albacore", "north_sea_cod"):
            rows.append(row(f"{stock}, cold", model, run(model, folder / "cache")))
        rows.append(
            row(
                f"{stock}, warm",
                model,
                typical(partial(run, model, folder / "cache"), 1 if stock in FBAR_AGES else REPEATS),
            )
        )
    return pd.DataFrame(rows)


def state_space(folder: Path) -> pd.DataFrame:
    """Stocks as `bayesfish new` drafts them, but for the peels: the median, four fleets, and a slow one."""
    rows, cache = [], folder / "cache"
    for name, stock, peels, seed in STATE_SPACE_RUNS:
        model, files = folder / f"{stock}.toml", STOCKS / "official-age" / stock / "input"
        process(["-m", "bayesfish", "new", files, "--no-config", "--force", "--out", model], cache)
        model.write_text(re.sub(r"(?m)^retrospective = \d+", f"retrospective = {peels}", model.read_text()))
        rows.append(row(f"{stock}, {name}", model, run(model, cache, seed)))
    return pd.DataFrame(rows)


def changes(folder: Path) -> pd.DataFrame:
    """What a scientist does after a first run of albacore."""
    cache, albacore = folder / "cache", STOCKS / "biomass" / "albacore.csv"
    run(model_file(folder, "albacore"), cache)
    (folder / "longer.csv").write_text(albacore.read_text() + "1990,25.0,21.0\n")
    peels = "[checks]\nretrospective = 5\n"
    variants: dict[str, dict[str, Any]] = {
        "another prior on r": {"extra": "r = { median = 0.3, log_sd = 0.4 }\n"},
        "a year more (invented)": {"catch": folder / "longer.csv"},
        **{f"another stock: {stock}": {"stock": stock} for stock in BIOMASS_STOCKS[1:]},
        "five peels of white_marlin": {"stock": "white_marlin", "extra": peels},
        "five peels": {"extra": peels},
        "unchanged": {},
    }
    # The variants take turns, so that a slow spell of the machine falls on all.
    turns = [
        [run(model_file(folder, **{"stock": "albacore"} | each), cache, seed) for each in variants.values()]
        for seed in range(1, REPEATS + 1)
    ]
    rows = [(name, median_run(own)) for name, own in zip(variants, zip(*turns, strict=True), strict=True)]
    commands = {
        "bayesfish advise": ["-m", "bayesfish", "advise", folder / "albacore", "--set", "max_risk=0.2"],
        "bayesfish --help": ["-m", "bayesfish", "--help"],
        "bayesfish inspect": ["-m", "bayesfish", "inspect", albacore],
        "import of the classical production methods": ["-c", "import bayesfish.classical.production"],
    }
    rows += [
        (name, typical(lambda _, command=command: process(command, cache)))
        for name, command in commands.items()
    ]
    return pd.DataFrame([{"run": name, "seconds": each.seconds} for name, each in rows])


def against_jags(folder: Path) -> pd.DataFrame:
    """Effective draws per second of whole-process time, and how far the medians differ."""
    if not shutil.which("jags"):
        raise SystemExit("The baseline needs JAGS: install Debian's package `jags`.")
    rows = []
    run(model_file(folder, "albacore"), folder / "cache")
    for stock in BIOMASS_STOCKS:
        model, ours, theirs = model_file(folder, stock), [], []
        # The programs take turns, so that a slow spell of the machine falls on both.
        for seed in range(1, REPEATS + 1):
            seconds, fit = run(model, folder / "cache", seed).seconds, bf.load(model.with_suffix(""))
            draws = [fit.estimate_draws(name).reshape(fit.settings.chains, -1) for name in QUANTITIES]
            ours.append((seconds, np.stack(draws)))
            theirs.append(run_jags(fit.model.stock, folder, seed))
        (seconds, draws), (their_seconds, their_draws) = map(_of_median_rate, (ours, theirs))
        ratios = [_rate(own) / _rate(other) for own in ours for other in theirs]
        gap = np.abs(np.median(their_draws, axis=(1, 2)) / np.median(draws, axis=(1, 2)) - 1).max()
        rows.append(
            {
                "stock": stock,
                "seconds": seconds,
                "ESS": round(_ess(draws)),
                "JAGS seconds": their_seconds,
                "JAGS ESS": round(_ess(their_draws)),
                "ratio of ESS per second": _rate((seconds, draws)) / _rate((their_seconds, their_draws)),
                "lowest ratio of any two runs": min(ratios),
                "largest gap in medians, %": 100 * gap,
            }
        )
    return pd.DataFrame(rows)


def _of_median_rate(runs: list[tuple[float, np.ndarray]]) -> tuple[float, np.ndarray]:
    return sorted(runs, key=_rate)[len(runs) // 2]


def _rate(seconds_and_draws: tuple[float, np.ndarray]) -> float:
    seconds, draws = seconds_and_draws
    return _ess(draws) / seconds


def _ess(draws: np.ndarray) -> float:
    return chain_statistics(draws)[["ess_bulk", "ess_tail"]].min(axis=None)
