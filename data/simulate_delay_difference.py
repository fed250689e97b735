"""Simulate a stock age by age, and write its catches, a survey and the truth beside this file.

Growth is von Bertalanffy's and the noise is in recruitment: the delay-difference model approximates both.
"""

from pathlib import Path

import numpy as np
import pandas as pd

UNFISHED, STEEPNESS, M, GROWTH_K, T0, RECRUIT_AGE = 80_000, 0.7, 0.25, 0.25, -0.4, 3
RECRUIT_SD, SURVEY_SD, Q = 0.3, 0.15, 0.002
YEARS = np.arange(1985, 2025)
HARVEST = np.interp(YEARS, [1985, 2000, 2006, 2012, 2024], [0.02, 0.26, 0.3, 0.11, 0.12])


def simulate(rng: np.random.Generator) -> pd.DataFrame:
    """Catch, survey and true biomass by year."""
    weights = (1 - np.exp(-GROWTH_K * (RECRUIT_AGE + np.arange(80) - T0))) ** 3
    numbers = np.exp(-M * np.arange(80))
    numbers *= UNFISHED / (numbers @ weights)
    unfished_recruits, depletion, rows = numbers[0], [1.0] * RECRUIT_AGE, []
    for rate in HARVEST * rng.lognormal(0, 0.1, len(YEARS)):
        biomass = numbers @ weights
        rows.append((rate * biomass, Q * biomass * rng.lognormal(0, SURVEY_SD), biomass))
        depletion.append((1 - rate) * biomass / UNFISHED)
        parents = depletion[-RECRUIT_AGE]
        share = 4 * STEEPNESS * parents / (1 - STEEPNESS + (5 * STEEPNESS - 1) * parents)
        recruits = unfished_recruits * share * rng.lognormal(-(RECRUIT_SD**2) / 2, RECRUIT_SD)
        numbers = np.r_[recruits, numbers[:-1] * (1 - rate) * np.exp(-M)]
    return pd.DataFrame(rows, pd.Index(YEARS, name="year"), ["catch (t)", "survey", "biomass"])


if __name__ == "__main__":
    stock, folder = simulate(np.random.default_rng(1)).round(1), Path(__file__).parent
    stock[["catch (t)", "survey"]].to_csv(folder / "simulated_delay_difference.csv")
    stock[["biomass"]].to_csv(folder / "simulated_delay_difference_truth.csv")
