"""Noise-free simulated stocks for the classical production estimators, sharing no code with them."""

import numpy as np

R, K, Q = 0.4, 1000.0, 0.001
MSY = R * K / 4
EFFORT = 160 - 110 * np.cos(np.arange(40) / 3) + 30 * np.sin(np.arange(40) / 1.3)


def yearly_stock(growth=lambda b: R * b * (1 - b / K), *, first=K, effort=EFFORT, hidden=0.0):
    """Catches, and the biomass at the start of each year and of the next."""
    catch, biomass = [], [first]
    for fished in effort:
        catch.append(Q * fished * (biomass[-1] - hidden))
        biomass.append(biomass[-1] + growth(biomass[-1]) - catch[-1])
    return np.array(catch), np.array(biomass)


def continuous_stock(rate, *, pulses=None, steps=200):
    """Catch and yearly mean index under ``dB/(B dt) = rate(B, past) - q f``; ``past(n)`` is B n years ago."""
    path, means = [K], []
    for year, fished in enumerate(EFFORT):
        if pulses is not None:
            path[-1] *= 1 + pulses[year]
        for _ in range(steps):
            growth = rate(path[-1], lambda years: path[max(len(path) - 1 - years * steps, 0)])
            path.append(path[-1] * np.exp((growth - Q * fished) / steps))
        means.append(np.mean(path[-steps:]))
    return Q * EFFORT * means, Q * np.array(means)
