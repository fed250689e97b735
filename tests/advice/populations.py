"""Simulated posteriors for the tests of advice."""

import numpy as np

from bayesfish.dynamics.biomass import BiomassPopulation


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
