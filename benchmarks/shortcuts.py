"""What each piece of our own buys over a library. Each way runs in a new process, with its imports."""

import contextlib
import importlib
import importlib.util
import sys
import time
from collections.abc import Callable
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import scipy.optimize
import scipy.special  # noqa: F401 - a run has loaded these before any of the pieces

from bayesfish.checks import sensitivity
from bayesfish.cli import conclude
from bayesfish.cli.run import run
from bayesfish.inference.stacking import stacking_weights
from bayesfish.report.images import draw_all
from benchmarks.measure import ROOT, process, report

Work = Callable[[], object]
RNG = np.random.default_rng(1)


def importing_nutpie(ours: bool, _: Path) -> Work:
    from bayesfish.inference.nuts import import_nutpie

    return import_nutpie if ours else lambda: importlib.import_module("nutpie")


def drawing_ahead(ours: bool, folder: Path) -> Work:
    """The demo's whole run."""
    if not ours:
        mock.patch.object(conclude, "drawing_ahead", lambda _: contextlib.nullcontext(draw_all)).start()
    return lambda: run(ROOT / "models" / "demo.toml", folder / "demo", 1)


def power_scaling(ours: bool, _: Path) -> Work:
    """Six priors and two quantities, at 8000 draws."""
    draws, priors = np.sort(RNG.normal(size=8000)), -RNG.chisquare(1, (6, 8000)) / 2

    def by_us() -> None:
        for prior in priors:
            for power in sensitivity.POWERS:
                sensitivity.pareto_k(sensitivity.power_weights(prior, power))
                sensitivity.sensitivity_index(draws, prior)

    def by_arviz() -> None:
        from arviz_stats.base import array_stats

        for prior in priors:
            for power in sensitivity.POWERS:
                array_stats.psislw((1 - power) * prior)
                lower, upper = (sensitivity.power_weights(prior, each)[None] for each in (1 / 1.01, 1.01))
                array_stats.power_scale_sense(draws[None], lower, upper, 1 / 1.01, 1.01)

    return by_us if ours else by_arviz


def stacking(ours: bool, _: Path) -> Work:
    """Three curves, scored at 1600 points."""
    scores = RNG.normal(-1, 0.3, (1600, 3))

    def by_arviz() -> object:
        import xarray as xr
        from arviz_stats import compare
        from arviz_stats.utils import ELPDData

        def wrapped(score: xr.DataArray) -> ELPDData:
            fixed = {"kind": "loo", "se": 1.0, "p": 1.0, "scale": "log", "warning": False, "good_k": 0.7}
            sizes = {"n_samples": 2000, "n_data_points": len(score)}
            return ELPDData(**fixed, **sizes, elpd=float(score.sum()), elpd_i=score, pareto_k=0 * score)

        return compare({str(n): wrapped(xr.DataArray(each, dims="point")) for n, each in enumerate(scores.T)})

    return (lambda: stacking_weights(scores)) if ours else by_arviz


def logbook_glm(ours: bool, _: Path) -> Work:
    """20,000 trips of 300 vessels in 30 years."""
    from bayesfish.classical.logbook import standardise_effort

    year, vessel = RNG.integers(1990, 2020, 20_000), RNG.integers(300, size=20_000)
    effort = RNG.uniform(1, 9, len(year))
    catch = effort * RNG.lognormal(0, 0.3, 300)[vessel] * RNG.gamma(2, size=len(year))
    trips = pd.DataFrame(
        {"year": year, "vessel": [f"v{n}" for n in vessel], "catch": catch, "effort": effort}
    )

    def by_statsmodels() -> object:
        from statsmodels.genmod.families import Tweedie
        from statsmodels.genmod.generalized_linear_model import GLM

        design = pd.get_dummies(trips[["year", "vessel"]].astype(str), dtype=float).iloc[:, :-1]
        return GLM(catch, design, Tweedie(var_power=1.5), exposure=effort).fit().cov_params()

    return (lambda: standardise_effort(trips, factors=["vessel"])) if ours else by_statsmodels


PIECES = {
    each.__name__: each for each in (importing_nutpie, drawing_ahead, power_scaling, stacking, logbook_glm)
}


def against_libraries(folder: Path) -> pd.DataFrame:
    """The median of three runs of each way, taken in turns. The GLM's row needs statsmodels."""
    process(["-m", __name__, "drawing_ahead", "ours", folder], folder / "cache")
    rows = []
    for name in PIECES:
        if name == "logbook_glm" and not importlib.util.find_spec("statsmodels"):
            continue
        turns = [
            [process(["-m", __name__, name, way, folder], folder / "cache") for way in ("ours", "theirs")]
            for _ in range(3)
        ]
        ours, theirs = (
            np.median([run.phases["seconds"] for run in runs]) for runs in zip(*turns, strict=True)
        )
        memory = dict(zip(("our MB", "their MB"), (round(run.megabytes) for run in turns[0]), strict=True))
        rows.append({"piece": name.replace("_", " "), "our seconds": ours, "their seconds": theirs, **memory})
    return pd.DataFrame(rows)


if __name__ == "__main__":
    work = PIECES[sys.argv[1]](sys.argv[2] == "ours", Path(sys.argv[3]))
    started = time.perf_counter()
    work()
    report({"seconds": time.perf_counter() - started})
