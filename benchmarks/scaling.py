"""Projections, and jobs of ten times the usual size, on simulated stocks."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import bayesfish as bf
from benchmarks.assessments import row
from benchmarks.measure import REPEATS, run
from tests.age_simulator import simulate_stock


def biomass_stock(years: int) -> pd.DataFrame:
    """A Schaefer stock whose fishing pressure rises and falls every 40 years."""
    rng, biomass, rows = np.random.default_rng(1), 900.0, []
    for year in range(years):
        catch = 0.15 * (1 - 0.7 * np.cos(2 * np.pi * year / 40)) * biomass
        rows.append((2025 - years + year, catch, biomass * rng.lognormal(0, 0.2)))
        biomass = (biomass + 0.3 * biomass * (1 - biomass / 1000) - catch) * rng.lognormal(0, 0.07)
    return pd.DataFrame(rows, columns=["year", "catch", "cpue"])


def ten_ages() -> bf.SeparableVPA:
    """A simulated stock with ten ages and one survey."""
    stock = simulate_stock(ages=10)
    biology = {"stock_weight": stock.weights, "maturity": stock.maturity}
    by_age = {name: pd.DataFrame({"age": stock.catch.columns, "value": v}) for name, v in biology.items()}
    survey = bf.read_survey(stock.survey.reset_index(), timing=0.25)
    return bf.SeparableVPA(
        bf.read_catch_at_age(stock.catch.reset_index(), **by_age, m=stock.m, surveys=[survey])
    )


def sizes(folder: Path) -> pd.DataFrame:
    """A whole production run, with one dimension at a time made ten times as large."""
    cases = {
        "warm-up": (40, ""),
        "40 years, 8000 draws, 15 options": (40, f"[advice]\ncatch_options = {list(range(10, 160, 10))}"),
        "400 years": (400, ""),
        "80,000 draws": (40, "[sampler]\ndraws = 20000"),
        "150 options": (40, f"[advice]\ncatch_options = {list(range(1, 151))}"),
    }
    rows, model = [], folder / "simulated.toml"
    for name, (years, extra) in cases.items():
        biomass_stock(years).to_csv(folder / "simulated.csv", index=False)
        model.write_text(f"model = 'surplus-production'\n[data]\ncatch = 'simulated.csv'\n{extra}\n")
        rows.append(row(name, model, run(model, folder / "cache")))
    return pd.DataFrame(rows[1:])


def projections(_folder: Path) -> pd.DataFrame:
    """`bayesfish.project` of 50 catch options over 30 years and 4000 draws, with its summary table."""
    models = {"biomass": bf.SurplusProduction(biomass_stock(40)), "ten ages": ten_ages()}
    rows = []
    for name, model in models.items():
        population = model.population(model.fit(sampler=bf.Sampler(draws=1000, retries=0)))
        catches = np.linspace(0, 2, 50) * np.median(population.reference.msy)
        rows.append(
            {
                "stock": name,
                "seconds": _time(lambda p=population, c=catches: bf.project(p, catch=c, years=30)),
            }
        )
    return pd.DataFrame(rows)


def _time(work: Callable[[], object]) -> float:
    times = []
    for _ in range(REPEATS):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return float(np.median(times))
