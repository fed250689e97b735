"""Simulated stocks that break an assumption of the production model. No code is shared with the package."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

K, YEARS, FIRST_YEAR = 1000.0, 35, 1990
BLIM = 0.3 * K / 2
_FUTURES = 1000
_MOST_CAUGHT = 0.9


@dataclass(frozen=True)
class Design:
    """How a stock is fished and observed. The defaults are those that the model assumes.

    Attributes
    ----------
    peak_f, last_f
        The ranges of F/Fmsy at its peak, and at the end.
    productivity
        What r is multiplied by, from a year between the 15th and the 25th.
    index_power
        The index is proportional to biomass to this power.
    reported
        The share of the catch that is reported at the end. It falls from 1 over the last 15 years.
    earlier_years
        Years of fishing before the data begin, at 1 to 1.8 Fmsy.
    """

    peak_f: tuple[float, float] = (1.2, 3.0)
    last_f: tuple[float, float] = (0.3, 1.5)
    productivity: float = 1.0
    index_power: float = 1.0
    reported: float = 1.0
    earlier_years: int = 0


@dataclass(frozen=True, eq=False)
class TrueStock:
    """The data, and the stock at the start of the year after them."""

    data: pd.DataFrame
    biomass: float
    r: float
    process_sd: float
    reported: float

    def risks(self, tac: float, horizon: int, seed: int) -> np.ndarray:
        """The chance of a biomass below Blim in each year after that of a constant TAC.

        The last catch is taken again in the year between, and catches stay as under-reported as they were.
        """
        rng, biomass, below = np.random.default_rng(seed), np.full(_FUTURES, self.biomass), []
        for catch in [self.data["catch"].iloc[-1], *[tac] * horizon]:
            errors = rng.normal(0, self.process_sd, _FUTURES)
            biomass = _next_year(biomass, catch / self.reported, self.r) * np.exp(errors)
            below.append(np.mean(biomass < BLIM))
        return np.array(below[1:])


def simulate(design: Design, rng: np.random.Generator) -> TrueStock:
    """A Schaefer stock whose r and two sds come from the model's default priors."""
    r, process_sd, index_sd = rng.lognormal(np.log([0.2, 0.07, 0.2]), 0.5)
    first_f = rng.uniform(1, 1.8) if design.earlier_years else rng.uniform(0.05, 0.3)
    years = np.arange(-design.earlier_years, YEARS)
    turns = [0, rng.integers(12, 25), YEARS - 5]
    f = r / 2 * np.interp(years, turns, [first_f, rng.uniform(*design.peak_f), rng.uniform(*design.last_f)])
    f = np.minimum(f * rng.lognormal(0, 0.15, len(years)), _MOST_CAUGHT)
    rates = r * np.where(years >= rng.integers(15, 26), design.productivity, 1)
    biomass = [K * rng.lognormal(np.log(0.9), 0.15)]
    for rate, share in zip(rates, f, strict=True):
        biomass.append(_next_year(biomass[-1], share * biomass[-1], rate) * rng.lognormal(0, process_sd))
    seen = np.array(biomass[-YEARS - 1 : -1])
    reported = np.interp(years[-YEARS:], [YEARS - 16, YEARS - 1], [1, design.reported])
    data = {
        "year": FIRST_YEAR + years[-YEARS:],
        "catch": f[-YEARS:] * seen * reported,
        "index": (seen / K) ** design.index_power * rng.lognormal(0, index_sd, YEARS),
    }
    return TrueStock(pd.DataFrame(data), float(biomass[-1]), rates[-1], process_sd, design.reported)


def _next_year(biomass: np.ndarray, catch: np.ndarray, r: float) -> np.ndarray:
    return np.maximum(biomass + r * biomass * (1 - biomass / K) - catch, 0.01 * biomass)
