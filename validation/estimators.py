"""Classical against Bayesian estimators, on stocks whose history and truth are known."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from bayesfish.bayesian.base.model import Simulation
from bayesfish.bayesian.surplus_production import SurplusProduction
from bayesfish.inference.fit import Fit
from bayesfish.inputs.stock import read_stock
from validation.common import Setup, markdown, share

REPLICATES = 100
YEARS = np.arange(1991, 2021)
K, FMSY, PROCESS_SD, INDEX_SD = 1000.0, 0.15, 0.05, 0.2
# F/Fmsy at evenly spaced points of the series.
ONE_WAY_TRIP = (0.2, 2.0)
GOOD_CONTRAST = (0.3, 2.6, 2.6, 0.3, 0.3, 1.0)
SHOWN = {"msy": "MSY", "b_over_bmsy": "B/Bmsy", "f_over_fmsy": "F/Fmsy"}


@dataclass(frozen=True, eq=False, kw_only=True)
class KnownStock(SurplusProduction):
    """Simulates one fixed stock under a history of F, by equations that share no code with the package.

    What it returns to be fitted is a Schaefer model with the default priors, which do not know the truth.
    """

    history: tuple[float, ...] = ONE_WAY_TRIP
    is_fox: bool = False

    def simulate(self, rng: np.random.Generator, like: Fit | None = None) -> Simulation:
        f = FMSY * np.interp(YEARS, np.linspace(YEARS[0], YEARS[-1], len(self.history)), self.history)
        biomass = np.full(len(YEARS), K)
        for year in range(len(YEARS) - 1):
            b = biomass[year]
            surplus = FMSY * b * np.log(K / b) if self.is_fox else 2 * FMSY * b * (1 - b / K)
            biomass[year + 1] = (b + surplus - f[year] * b) * rng.lognormal(0, PROCESS_SD)
        index = 0.002 * biomass * rng.lognormal(0, INDEX_SD, len(YEARS))
        stock = read_stock(pd.DataFrame({"year": YEARS, "catch": f * biomass, "cpue": index}))
        bmsy = K / np.e if self.is_fox else K / 2
        truth = {"msy": FMSY * bmsy, "b_over_bmsy": biomass[-1] / bmsy, "f_over_fmsy": f[-1] / FMSY}
        return Simulation(SurplusProduction(stock), truth)


def cases() -> Mapping[str, Callable[[Setup], pd.DataFrame]]:
    """Two histories of a Schaefer stock, and a Fox stock that is taken for a Schaefer one."""
    return {
        "One-way trip": partial(compare, ONE_WAY_TRIP, False),
        "Good contrast": partial(compare, GOOD_CONTRAST, False),
        "Good contrast, wrong shape": partial(compare, GOOD_CONTRAST, True),
    }


def compare(history: tuple[float, ...], is_fox: bool, setup: Setup) -> pd.DataFrame:
    """The table of a simulation study."""
    design = pd.DataFrame({"year": YEARS, "catch": 1.0, "cpue": np.linspace(2, 1, len(YEARS))})
    study = setup.study(KnownStock(design, history=history, is_fox=is_fox), REPLICATES)
    return study.table.reset_index().assign(replicates=study.replicates)


def describe(results: pd.DataFrame) -> str:
    """A table for each case."""
    parts = []
    for case, rows in results.groupby("case", sort=False):
        table = pd.DataFrame(
            {
                "Quantity": rows["quantity"].map(SHOWN).fillna(""),
                "Method": rows["method"].map("`{}`".format),
                "Bias": [share(value, "+.0%") for value in rows["bias"]],
                "Median bias": [share(value, "+.0%") for value in rows["median_bias"]],
                "RMSE": rows["rmse"].map(share),
                "95% coverage": rows["coverage_95"].map(share),
                "Failed": rows["failure_rate"].map(share),
            }
        )
        parts.append(f"**{case}**, {rows['replicates'].iloc[0]} replicates\n\n{markdown(table)}")
    return "\n\n".join(parts)
