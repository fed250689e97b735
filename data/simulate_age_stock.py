"""Writes the simulated age-structured stock beside this file. It uses nothing from bayesfish.

The stock has Beverton-Holt recruitment and logistic selectivity, and is overfished before it starts to
recover. Numbers are in thousands and weights in kilograms, so biomass is in tonnes.
"""

from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).parent / "simulated_age_stock"
YEARS, AGES = np.arange(1990, 2026), np.arange(1, 9)  # The catch ends a year before the survey.
M, SURVEY_TIME = 0.2, 0.2
CATCH_SD, SURVEY_SD, RECRUIT_SD = 0.15, 0.25, 0.4
WEIGHT = np.round(5 * (1 - np.exp(-0.25 * (AGES + 0.5))) ** 3, 3)
MATURITY = np.array([0, 0.1, 0.5, 0.9, 1, 1, 1, 1])
SELECTIVITY = 1 / (1 + np.exp(-2 * (AGES - 2.5)))
SELECTIVITY /= SELECTIVITY[2:5].mean()  # Fbar is over ages 3-5.
CATCHABILITY = 0.01 * np.array([0.4, 0.7, 1, 1, 1, 1])


def recruits(ssb: float) -> float:
    """Median recruits at age 1."""
    return 1.5 * ssb / (1 + ssb / 15_000)


def equilibrium(fbar: float) -> tuple[float, float]:
    """SSB and yield after a long time at this Fbar, without noise."""
    f, numbers = fbar * SELECTIVITY, np.full(len(AGES), 1000.0)
    for _ in range(300):
        numbers = next_year(numbers, f)
    return spawning(numbers), float(caught(numbers, f) @ WEIGHT)


def spawning(numbers: np.ndarray) -> float:
    """SSB on 1 January."""
    return float(numbers @ (WEIGHT * MATURITY))


def caught(numbers: np.ndarray, f: np.ndarray) -> np.ndarray:
    """Catch at age."""
    return numbers * f / (f + M) * (1 - np.exp(-f - M))


def next_year(numbers: np.ndarray, f: np.ndarray, recruit_error: float = 0.0) -> np.ndarray:
    """Numbers a year later. The last age is a plus group."""
    left = numbers * np.exp(-f - M)
    return np.array([recruits(spawning(numbers)) * np.exp(recruit_error), *left[:-2], left[-2:].sum()])


def write(name: str, table: pd.DataFrame, index: str) -> None:
    """Write a table as CSV."""
    table.to_csv(FOLDER / f"{name}.csv", index_label=index, float_format="%.6g")


def main() -> None:
    """Simulate, and write the data and the truth."""
    rng = np.random.default_rng(1990)
    fbar = np.interp(YEARS, [1990, 2008, 2025], [0.2, 0.9, 0.25]) * rng.lognormal(0, 0.08, len(YEARS))
    f = np.outer(fbar, SELECTIVITY)
    stock = [np.full(len(AGES), 1000.0)]
    for f_at_age in [f[0]] * 50 + list(f[:-1]):
        stock.append(next_year(stock[-1], f_at_age, rng.normal(0, RECRUIT_SD)))
    numbers = np.array(stock[-len(YEARS) :])

    catch = caught(numbers, f) * rng.lognormal(0, CATCH_SD, f.shape)
    seen = CATCHABILITY * (numbers * np.exp(-SURVEY_TIME * (f + M)))[:, :6]
    survey = seen * rng.lognormal(0, SURVEY_SD, seen.shape)
    grid = np.arange(0.1, 0.5, 0.002)
    fmsy = max(grid, key=lambda each: equilibrium(each)[1])
    bmsy, msy = equilibrium(fmsy)
    truth = {"ssb": list(map(spawning, numbers)), "fbar": fbar, "recruits": numbers[:, 0]}

    FOLDER.mkdir(exist_ok=True)
    write("catch", pd.DataFrame(catch, YEARS, AGES).iloc[:-1].round(1), "year")
    write("survey", pd.DataFrame(survey, YEARS, AGES[:6]).loc[2000:].round(3), "year")
    write("weight", pd.DataFrame({"weight": WEIGHT}, AGES), "age")
    write("maturity", pd.DataFrame({"maturity": MATURITY}, AGES), "age")
    write("true_stock", pd.DataFrame(truth, YEARS).iloc[:-1], "year")
    write("true_points", pd.DataFrame({"value": {"fmsy": fmsy, "bmsy": bmsy, "msy": msy}}), "quantity")


if __name__ == "__main__":
    main()
