"""Reference points from long projections at constant F."""

from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import scipy

from bayesfish.advice.arguments import number, year_count
from bayesfish.advice.projection.options import Option, futures, quantiles
from bayesfish.advice.projection.outlook import Outlook, Year
from bayesfish.advice.projection.sources import outlook_of
from bayesfish.dynamics.long_run import LongRun, Ramp, ramp_to_origin, read_points
from bayesfish.dynamics.population import Population
from bayesfish.errors import InputError
from bayesfish.inference.threads import map_in_threads

__all__ = ["LongRun", "long_run"]

# Some of the draws, with the quantities whose medians are wanted of them.
Parts = Sequence[tuple[slice | np.ndarray, Sequence[str]]]

_F_OVER_FMSY = np.array([0, 0.2, 0.4, 0.55, 0.7, 0.8, 0.9, 1, 1.1, 1.25, 1.4, 1.6, 1.8, 2.1, 2.5, 3, 4])
_LEAST_TRIGGER = 0.01
# A stock fished at Fmsy forgets its start within a few times 1/Fmsy.
_SETTLING_TIMES, _FEWEST_YEARS, _MOST_YEARS = 10, 60, 500


def long_run(
    fit: Any, *, btrigger: float | None = None, years: int | None = None, **settings: Any
) -> LongRun:
    """Find the stochastic Fmsy and Fp05, in the manner of ICES's EqSim, with posterior draws as replicates.

    Every draw is fished at the same F, so that doubt about productivity counts towards the risk. The last
    quarter of the years is averaged.

    Parameters
    ----------
    fit
        A converged fit of an assessment model, a `Population`, or a list of either.
    btrigger
        Biomass below which F falls in proportion, for Fp05. Default: no ramp.
    years
        Length of the projections. Default: 10 / Fmsy, and between 60 and 500.
    **settings
        `blim`, `implementation_sd`, `weights`, `seed` and the other assumptions, as for `advise`.

    Returns
    -------
    LongRun
    """
    outlook = outlook_of(fit, **settings)
    outlook = outlook.with_(outlook.population.long_term())
    ramp = None if btrigger is None else ramp_to_origin(checked_btrigger(btrigger, outlook))
    return long_runs(outlook, ramp, (), None if years is None else year_count("years", years))[0]


def checked_btrigger(btrigger: float, outlook: Outlook) -> float:
    """Refuse a Btrigger so small that it must be a share, and would switch the ramp off."""
    if number("btrigger", btrigger, above=0) < _LEAST_TRIGGER * np.median(outlook.reference.unfished):
        raise InputError(
            f"`btrigger` is {btrigger:g}, under {_LEAST_TRIGGER:.0%} of the unfished "
            f"{outlook.population.biomass_name}. Give it in the unit of the catch, not as a share."
        )
    return btrigger


def long_runs(
    outlook: Outlook, ramp: Ramp | None, batches: Sequence[np.ndarray] = (), years: int | None = None
) -> list[LongRun]:
    """As `long_run`, for all the draws and then for each batch of them, whose table has no biomass."""
    population = outlook.population
    years = years or _settling_years(population)
    grid = np.unique(np.minimum(_F_OVER_FMSY * np.median(outlook.reference.fmsy), population.max_f))
    parts: Parts = [(slice(None), ["catch", "biomass"]), *((batch, ["catch"]) for batch in batches)]
    risk_only: Parts = [(draws, []) for draws, _ in parts]
    plain = exact = _settled(outlook, grid, None, years, parts)
    tables = [
        pd.DataFrame(dict(zip(["f", *names, "p_below_blim"], [grid, *rows], strict=True)))
        for (_, names), rows in zip(parts, plain, strict=True)
    ]
    if ramp is not None:
        for table, (risk,) in zip(tables, _settled(outlook, grid, ramp, years, risk_only), strict=True):
            table["p_below_blim_with_ramp"] = risk
    if np.ndim(outlook.overshoot(outlook.year)):
        exact = _settled(outlook.with_(population, implementation_sd=0), grid, None, years, risk_only)
    return [read_points(table, rows[-1]) for table, rows in zip(tables, exact, strict=True)]


def scale_for_yield(population: Population, share: float) -> float:
    """The multiple of Fmsy, below 1, whose median equilibrium yield is a share of that at Fmsy."""
    scales = np.array([0.2, 0.35, 0.5, 0.7, 1])
    f, state = np.minimum(scales[:, None] * population.reference.fmsy, population.max_f), population.start()
    for _ in range(_settling_years(population)):
        state = population.advance(state, f, None)
    yields = np.median(population.catch(state, f) / population.reference.msy, axis=1)
    curve = scipy.interpolate.CubicSpline([0, *scales], [0, *yields])
    return float(scipy.optimize.brentq(lambda scale: curve(scale) - share * yields[-1], 0, 1))


def _settling_years(population: Population) -> int:
    return int(np.clip(_SETTLING_TIMES / np.median(population.reference.fmsy), _FEWEST_YEARS, _MOST_YEARS))


def _settled(
    outlook: Outlook, grid: np.ndarray, ramp: Ramp | None, years: int, parts: Parts
) -> list[np.ndarray]:
    """For each part, a row per yearly median and one of the risk, averaged over the last quarter."""

    def follow(steps: Iterator[Year]) -> np.ndarray:
        rows: list[list[np.ndarray]] = []
        for step in islice(steps, 3 * years // 4, years):
            below = step.biomass < outlook.reference.blim
            rows.append([])
            for draws, names in parts:
                rows[-1] += [quantiles(getattr(step, name)[:, draws], [0.5])[0] for name in names]
                rows[-1].append(below[:, draws].mean(axis=1))
        return np.mean(rows, axis=0)

    groups = map_in_threads(follow, futures(outlook, [Option("", f=f, ramp=ramp) for f in grid]))
    return np.split(np.hstack(groups), np.cumsum([len(names) + 1 for _, names in parts])[:-1])
