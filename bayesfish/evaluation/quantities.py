"""The numbers that together give a stock and its reference points, and that an assessment can get wrong."""

import numpy as np

from bayesfish.dynamics.population import Population, ReferencePoints

QUANTITIES = ("B/Bmsy", "Bmsy", "Fmsy", "MSY/(Bmsy Fmsy)", "Blim/Bmsy", "B0/Bmsy", "F0.1/Fmsy")


def log_quantities(biomass: np.ndarray, points: ReferencePoints) -> np.ndarray:
    """The logs of `QUANTITIES`, by draw."""
    bmsy, fmsy = points.bmsy, points.fmsy
    ratios = points.msy / (bmsy * fmsy), points.blim / bmsy, points.unfished / bmsy, points.f01 / fmsy
    return np.log(np.maximum(np.column_stack([biomass / bmsy, bmsy, fmsy, *ratios]), 1e-12))


def last_medians(population: Population) -> np.ndarray:
    """The medians of `log_quantities` in the last catch year."""
    return np.median(log_quantities(population.last_biomass, population.reference), axis=0)
