"""Reference points from long projections at constant F."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
import scipy

from bayesfish.advice.arguments import number, year_count
from bayesfish.advice.projection.options import Option, futures
from bayesfish.advice.projection.outlook import Outlook, Ramp, Year
from bayesfish.advice.projection.sources import outlook_of
from bayesfish.dynamics.population import Population
from bayesfish.errors import InputError

__all__ = ["LongRun", "long_run"]

_F_OVER_FMSY = np.array([0, 0.2, 0.4, 0.55, 0.7, 0.8, 0.9, 1, 1.1, 1.25, 1.4, 1.6, 1.8, 2.1, 2.5, 3, 4])
_FINE_STEPS = 4001
_RANGE_YIELD = 0.95
_LEAST_TRIGGER = 0.01
# A stock fished at Fmsy forgets its start within a few times 1/Fmsy.
_SETTLING_TIMES, _FEWEST_YEARS, _MOST_YEARS = 10, 60, 500


@dataclass(frozen=True, eq=False)
class LongRun:
    """Stochastic reference points. One that the curves do not reach is None.

    Attributes
    ----------
    fmsy, msy
        The constant F with the highest median long-run catch, and that catch.
    fmsy_lower, fmsy_upper
        The range of F that gives at least 95% of it.
    fp05
        The highest target F with a long-run P(biomass < Blim) of at most 5%; zero if there is none.
    flim
        The F at which that probability is 50%, without a ramp or implementation error.
    table
        Median `catch` and `biomass`, and `p_below_blim`, by `f`; also `p_below_blim_with_ramp`, if any.
    """

    fmsy: float | None
    msy: float | None
    fmsy_lower: float | None
    fmsy_upper: float | None
    fp05: float | None
    flim: float | None
    table: pd.DataFrame = field(repr=False)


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
    ramp = None if btrigger is None else ramp_to_origin(checked_btrigger(btrigger, outlook))
    return long_runs(outlook, ramp, [slice(None)], None if years is None else year_count("years", years))[0]


def checked_btrigger(btrigger: float, outlook: Outlook) -> float:
    """Refuse a Btrigger so small that it must be a share, and would switch the ramp off."""
    if number("btrigger", btrigger, above=0) < _LEAST_TRIGGER * np.median(outlook.reference.unfished):
        raise InputError(
            f"`btrigger` is {btrigger:g}, under {_LEAST_TRIGGER:.0%} of the unfished "
            f"{outlook.population.biomass_name}. Give it in the unit of the catch, not as a share."
        )
    return btrigger


def ramp_to_origin(btrigger: np.ndarray | float) -> Ramp:
    """The multiplier of F that falls from 1 at Btrigger to 0 at no biomass."""
    return lambda biomass: np.minimum(1, biomass / btrigger)


def long_runs(
    outlook: Outlook, ramp: Ramp | None, parts: Sequence[slice | np.ndarray], years: int | None = None
) -> list[LongRun]:
    """As `long_run`, for each of some parts of the draws of a stock that is carried to the advice year."""
    population = outlook.population
    years = years or _settling_years(population)
    grid = np.unique(np.minimum(_F_OVER_FMSY * np.median(outlook.reference.fmsy), population.max_f))
    columns = _settled(outlook, grid, None, years, parts, ("catch", "biomass"))
    exact_risk = columns["p_below_blim"]
    if ramp is not None:
        columns["p_below_blim_with_ramp"] = _settled(outlook, grid, ramp, years, parts)["p_below_blim"]
    if np.ndim(outlook.overshoot(outlook.year)):
        exact = outlook.with_(population, implementation_sd=0)
        exact_risk = _settled(exact, grid, None, years, parts)["p_below_blim"]
    return [
        _points(pd.DataFrame({"f": grid, **{name: each[part] for name, each in columns.items()}}), risk)
        for part, risk in enumerate(exact_risk)
    ]


def _points(table: pd.DataFrame, exact_risk: np.ndarray) -> LongRun:
    grid, risk = table["f"].to_numpy(), table.get("p_below_blim_with_ramp", table["p_below_blim"]).to_numpy()
    f = np.linspace(0, grid[-1], _FINE_STEPS)
    catch = scipy.interpolate.CubicSpline(grid, table.catch)(f)
    peak = int(np.argmax(catch))
    near_peak = f[catch >= _RANGE_YIELD * catch[peak]]
    has_peak = 0 < peak < len(f) - 1

    def highest_f(risks: np.ndarray, limit: float) -> float | None:
        over = scipy.interpolate.PchipInterpolator(grid, risks)(f) > limit
        return float(f[max(int(np.argmax(over)) - 1, 0)]) if over.any() else None

    return LongRun(
        fmsy=float(f[peak]) if has_peak else None,
        msy=float(catch[peak]) if has_peak else None,
        fmsy_lower=float(near_peak[0]) if has_peak else None,
        fmsy_upper=float(near_peak[-1]) if has_peak and near_peak[-1] < f[-1] else None,
        fp05=highest_f(risk, 0.05),
        flim=highest_f(exact_risk, 0.5),
        table=table,
    )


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
    outlook: Outlook,
    grid: np.ndarray,
    ramp: Ramp | None,
    years: int,
    parts: Sequence[slice | np.ndarray],
    quantities: Sequence[str] = (),
) -> dict[str, np.ndarray]:
    """Yearly medians and the risk, by part and F, averaged over the last quarter of the years."""

    def summarise(step: Year) -> list[list[np.ndarray]]:
        below = step.biomass < outlook.reference.blim
        medians = [[np.median(getattr(step, name)[:, part], axis=1) for part in parts] for name in quantities]
        return [*medians, [below[:, part].mean(axis=1) for part in parts]]

    groups = [
        np.mean([summarise(step) for step in islice(steps, 3 * years // 4, years)], axis=0)
        for steps in futures(outlook, [Option("", f=f, ramp=ramp) for f in grid])
    ]
    return dict(zip([*quantities, "p_below_blim"], np.concatenate(groups, axis=-1), strict=True))
