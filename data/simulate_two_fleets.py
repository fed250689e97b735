"""Writes the simulated stock with two fleets beside this file. It uses nothing from bayesfish.

A trawl takes young fish and discards the smallest, and gillnets take old ones. Each fleet's F wanders, and
survival has errors. Numbers are in thousands and weights in kilograms, so biomass is in tonnes.
"""

from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).parent / "simulated_two_fleets"
YEARS, AGES = np.arange(1996, 2027), np.arange(1, 8)  # The catch ends a year before the survey.
M, SURVEY_TIME = 0.2, 0.2
CATCH_SD, SURVEY_SD, RECRUIT_SD, SURVIVAL_SD, F_SD = 0.15, 0.2, 0.35, 0.08, 0.05
RECRUITS, BREAKPOINT = 20_000, 25_000
WEIGHT = np.round(5 * (1 - np.exp(-0.25 * (AGES + 0.5))) ** 3, 3)
MATURITY = np.array([0, 0.1, 0.5, 0.9, 1, 1, 1])
CATCHABILITY = 0.01 * np.array([0.4, 0.7, 1, 1, 1, 1])
SELECTIVITY = {"Trawl": [0.2, 0.7, 1, 1, 0.9, 0.8, 0.8], "Gillnet": [0.01, 0.05, 0.3, 0.7, 1, 1, 1]}
EFFORT = {"Trawl": [0.15, 0.7, 0.17], "Gillnet": [0.08, 0.2, 0.12]}  # in 1996, in 2008, and from 2018
DISCARDED = np.array([0.9, 0.5, 0.1, 0, 0, 0, 0])  # of the trawl's catch
DISCARD_WEIGHT = np.round(0.7 * WEIGHT, 3)


def spawning(numbers: np.ndarray) -> float:
    """SSB on 1 January."""
    return float(numbers @ (WEIGHT * MATURITY))


def next_year(numbers: np.ndarray, f: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Numbers a year later, with a hockey stick for the recruits. The last age is a plus group."""
    left = numbers * np.exp(-f - M)
    recruits = RECRUITS * min(1, spawning(numbers) / BREAKPOINT) * rng.lognormal(0, RECRUIT_SD)
    older = np.array([*left[:-2], left[-2:].sum()])
    return np.array([recruits, *older * rng.lognormal(0, SURVIVAL_SD, len(older))])


def fishing(fleet: str, rng: np.random.Generator) -> np.ndarray:
    """F by year and age: a rise and a fall, times a walk that neighbouring ages share in part."""
    correlation = 0.9 ** np.abs(AGES[:, None] - AGES)
    steps = rng.standard_normal((len(YEARS), len(AGES))) @ np.linalg.cholesky(F_SD**2 * correlation).T
    effort = np.interp(YEARS, [1996, 2008, 2018], EFFORT[fleet])
    return np.outer(effort, SELECTIVITY[fleet]) * np.exp(steps.cumsum(axis=0))


def write(name: str, table: pd.DataFrame, index: str) -> None:
    """Write a table as CSV."""
    table.to_csv(FOLDER / f"{name}.csv", index_label=index, float_format="%.6g")


def main() -> None:
    """Simulate, and write the data and the truth."""
    rng = np.random.default_rng(1996)
    by_fleet = {fleet: fishing(fleet, rng) for fleet in SELECTIVITY}
    f = by_fleet["Trawl"] + by_fleet["Gillnet"]
    stock = [np.full(len(AGES), 5000.0)]
    for f_at_age in [f[0]] * 50 + list(f[:-1]):
        stock.append(next_year(stock[-1], f_at_age, rng))
    numbers = np.array(stock[-len(YEARS) :])

    deaths_per_f = numbers * (1 - np.exp(-f - M)) / (f + M)
    catch = {
        fleet: own * deaths_per_f * rng.lognormal(0, CATCH_SD, f.shape) for fleet, own in by_fleet.items()
    }
    seen = CATCHABILITY * (numbers * np.exp(-SURVEY_TIME * (f + M)))[:, :6]
    survey = seen * rng.lognormal(0, SURVEY_SD, seen.shape)
    truth = {"ssb": list(map(spawning, numbers)), "fbar": f[:, 2:5].mean(axis=1), "recruits": numbers[:, 0]}
    truth |= {f"fbar_{fleet.lower()}": own[:, 2:5].mean(axis=1) for fleet, own in by_fleet.items()}

    FOLDER.mkdir(exist_ok=True)
    parts = {
        "trawl_landings": catch["Trawl"] * (1 - DISCARDED),
        "trawl_discards": catch["Trawl"] * DISCARDED,
        "gillnet_landings": catch["Gillnet"],
    }
    for name, values in parts.items():
        write(name, pd.DataFrame(values, YEARS, AGES).iloc[:-1].round(1), "year")
    write("survey", pd.DataFrame(survey, YEARS, AGES[:6]).round(3), "year")
    write("weight", pd.DataFrame({"weight": WEIGHT}, AGES), "age")
    write("discard_weight", pd.DataFrame({"weight": DISCARD_WEIGHT}, AGES), "age")
    write("maturity", pd.DataFrame({"maturity": MATURITY}, AGES), "age")
    write("true_stock", pd.DataFrame(truth, YEARS).iloc[:-1], "year")


if __name__ == "__main__":
    main()
