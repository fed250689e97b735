"""The stock-recruit relation behind the reference points, and the Blim that its type gives."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy

from bayesfish.bayesian.ages.stock import StockHistory
from bayesfish.bayesian.catch_at_age.outlook.options import ReferenceOptions
from bayesfish.bayesian.stock_recruit.over_draws import fit_over_draws
from bayesfish.dynamics.fitted_recruitment import FittedRecruitment
from bayesfish.equations.recruitment import HOCKEY_STICK

STOCK_TYPES = {
    1: "rare large year classes",
    2: "recruitment is impaired at low SSB",
    3: "recruitment rises with SSB, with no plateau",
    4: "recruitment rises as SSB falls",
    5: "no sign of impaired recruitment",
    6: "a narrow range of SSB, with no sign of impaired recruitment",
}
# ICES leaves the type to the eye. These limits put its words into numbers.
_SPASMODIC_SHARE, _LARGE = 0.5, 0.85
_NARROW_RANGE = 2.0
_IMPAIRED, _PLATEAU = 0.9, 0.2
_FALLING = -0.5
_PLAIN_DRAWS = 200


class Limit(NamedTuple):
    """Blim, what it is in words, and the stock type behind it.

    `plain_breakpoint` is the breakpoint that a fit with independent errors shows; NaN if it shows none.
    """

    blim: float
    basis: str
    stock_type: int
    plain_breakpoint: float


def pairs(history: StockHistory, years: Sequence[int]) -> tuple[np.ndarray, np.ndarray]:
    """Spawners and recruits by draw, for the recruits of a span of years or of all."""
    spawners, recruits = history.pairs
    of_recruits = history.data.catch.index[-recruits.shape[1] :]
    kept = (of_recruits >= years[0]) & (of_recruits <= years[1]) if years else slice(None)
    return spawners[:, kept], recruits[:, kept]


def fit_curves(
    history: StockHistory, options: ReferenceOptions, curves: Sequence[str], rng: np.random.Generator
) -> FittedRecruitment:
    """Fit a curve to each draw. A hockey stick breaks within the SSB seen: nothing is known beyond that."""
    spawners, recruits = pairs(history, options.recruitment_years)
    fitted = fit_over_draws(
        spawners, recruits, curves=curves, autocorrelation=options.autocorrelation, seed=rng
    )
    if HOCKEY_STICK.name in fitted.weights:
        own = fitted.choice == list(fitted.weights).index(HOCKEY_STICK.name)
        a, b = fitted.parameters["a"], fitted.parameters["b"]
        seen = np.where(own, np.clip(b, spawners.min(axis=1), spawners.max(axis=1)), b)
        moved = {"a": np.where(own, a * np.minimum(b, seen) / seen, a), "b": seen}
        fitted = replace(fitted, parameters={**fitted.parameters, **moved})
    last_spawners, last_recruits = (each[:, -1] for each in history.pairs)
    return replace(fitted, last_residual=np.log(last_recruits / fitted.median(last_spawners)))


def broken_at(
    blim: float, spawners: np.ndarray, recruits: np.ndarray, fitted: FittedRecruitment
) -> FittedRecruitment:
    """A hockey stick that breaks at Blim, through each draw's pairs, with the errors of the fitted curves."""
    slope = np.exp(np.log(recruits / np.minimum(spawners, blim)).mean(axis=1))
    return replace(
        fitted,
        weights={HOCKEY_STICK.name: 1.0},
        choice=np.zeros(len(slope), dtype=int),
        parameters={"a": slope, "b": np.full(len(slope), blim)},
    )


def limit(
    history: StockHistory, fitted: FittedRecruitment, options: ReferenceOptions, buffer: float
) -> Limit:
    """Blim by the stock types of ICES (2021). `buffer` is Bpa over Blim."""
    by_draw = pairs(history, options.recruitment_years)
    spawners, recruits = (np.median(each, axis=0) for each in by_draw)
    breakpoint, impaired = _breakpoint(fitted, by_draw[0])
    few = [each[:: -(-len(each) // _PLAIN_DRAWS)] for each in by_draw]
    plain, is_shown = _breakpoint(fit_over_draws(*few, curves=HOCKEY_STICK.name, seed=0), few[0])
    stock_type = options.stock_type or _stock_type(spawners, recruits, breakpoint, impaired)
    # Only an SSB whose recruits have been seen shows that it does no harm.
    lowest = float(spawners.min())
    large = float(spawners[recruits >= np.quantile(recruits, _LARGE)].min())
    blim, basis = {
        1: (large, "the lowest SSB that gave a large year class"),
        2: (breakpoint, "the hockey-stick breakpoint"),
        3: (breakpoint, "the hockey-stick breakpoint"),
        5: (lowest, "the lowest SSB"),
    }.get(stock_type, (lowest / buffer, "the lowest SSB taken as Bpa, less its buffer"))
    basis += f", for ICES stock type {stock_type}: {STOCK_TYPES[stock_type]}"
    return Limit(blim, basis, stock_type, plain if is_shown else np.nan)


def _breakpoint(fitted: FittedRecruitment, spawners: np.ndarray) -> tuple[float, bool]:
    """The median breakpoint within the SSB seen, and whether it lies clearly above the lowest."""
    seen, is_above = np.median(spawners, axis=0), fitted.breakpoint > spawners.min(axis=1)
    return float(np.clip(np.median(fitted.breakpoint), seen.min(), seen.max())), bool(
        is_above.mean() >= _IMPAIRED
    )


def _stock_type(spawners: np.ndarray, recruits: np.ndarray, breakpoint: float, impaired: bool) -> int:
    if impaired:
        return 2 if np.mean(spawners > breakpoint) >= _PLATEAU else 3
    if recruits[recruits >= np.quantile(recruits, _LARGE)].sum() > _SPASMODIC_SHARE * recruits.sum():
        return 1
    if spawners.max() < _NARROW_RANGE * spawners.min():
        return 6
    return 4 if scipy.stats.spearmanr(spawners, recruits).statistic < _FALLING else 5
