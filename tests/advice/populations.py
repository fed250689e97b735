"""Simulated posteriors for the tests of advice."""

import numpy as np

from bayesfish.dynamics.age_equilibrium import AgeSchedule, equilibrium, find_fmsy
from bayesfish.dynamics.age_structured import AgePopulation
from bayesfish.dynamics.biomass import BiomassPopulation
from bayesfish.dynamics.fitted_recruitment import FittedRecruitment
from bayesfish.dynamics.population import ReferencePoints


def parameters(*, depletion=0.5, draws=2000, spread=0.2, process_sd=0.1, scale=1.0, seed=0, memory=0.0):
    """Draws of a Schaefer stock around K = 1000 and r = 0.4; `memory` is their autocorrelation."""
    noise = np.random.default_rng(seed).standard_normal((draws, 3))
    if memory:
        for draw in range(1, draws):
            noise[draw] = memory * noise[draw - 1] + np.sqrt(1 - memory**2) * noise[draw]
    K, r, state = np.exp(spread * noise.T) * np.array([[1000 * scale], [0.4], [depletion]])
    return {"K": K, "r": r, "biomass": state * K, "process_sd": np.full(draws, process_sd)}


def stock(*, last_catch=60.0, scale=1.0, unit="t", first_year=2021, **settings):
    """An uncertain stock whose last catch was taken in 2020."""
    values = parameters(scale=scale, **settings)
    return BiomassPopulation(
        **values,
        m=2.0,
        first_year=first_year,
        last_catch=last_catch * scale,
        last_biomass=values["biomass"],
        unit=unit,
    )


def known(depletion, **settings):
    """A stock without uncertainty: K = 1000, Bmsy = 500, Blim = 150, Fmsy = 0.2, MSY = 100."""
    return stock(**{"depletion": depletion, "draws": 4, "spread": 0.0, "process_sd": 0.0, **settings})


def age_stock(*, draws=400, ages=8, abundance=1.0):
    """An uncertain age-structured stock with Beverton-Holt recruits, fished before it spawns."""
    rng = np.random.default_rng(0)
    age, one, table = np.arange(ages), np.ones(draws), np.ones((draws, ages))
    schedule = AgeSchedule(
        selectivity=1 / (1 + np.exp(rng.uniform(1.5, 2.5, (draws, 1)) - age)),
        m=table * 0.2,
        catch_weights=table * (0.3 + 0.5 * age),
        stock_weights=table * (0.2 + 0.5 * age),
        maturity=table * np.clip((age - 1) / 3, 0, 1),
        f_before_spawning=table * 0.3,
        m_before_spawning=table * 0.3,
        plus_group=True,
    )
    curve = {"a": rng.uniform(0.8, 1.2, draws), "b": 1e-3 * one}
    recruitment = FittedRecruitment(
        {"beverton-holt": 1.0}, 0 * one, curve, 0.4 * one, 0 * one, 0 * one, one, 1.0
    )
    fmsy = find_fmsy(schedule, recruitment)
    bmsy, msy = equilibrium(schedule, recruitment, fmsy)
    unfished, _ = equilibrium(schedule, recruitment, 0 * one)
    size = abundance * rng.lognormal(0, 0.15, (draws, 1))
    return AgePopulation(
        numbers=size * 1000 * np.exp(-0.35 * age),
        ssb=size * 2000,
        schedule=schedule,
        recruitment=recruitment,
        reference=ReferencePoints(fmsy, bmsy, msy, unfished, 1000 * one, 0.8 * fmsy, "1000 t"),
        first_age=1,
        first_year=2021,
        last_catch=400.0 * abundance,
        last_f=0.2 / size[:, 0] * abundance,
        unit="t",
    )
