"""The report of the surplus production model."""

import numpy as np

from bayesfish.equations.production import surplus_production
from bayesfish.inference.fit import Fit
from bayesfish.report.assessment import status
from bayesfish.report.biomass import biomass_sections, rests_on_priors
from bayesfish.report.blocks import Section

__all__ = ["rests_on_priors", "sections", "status"]


def sections(fit: Fit) -> list[Section]:
    """The model's own sections."""
    return biomass_sections(fit, _production_curve)


def _production_curve(fit: Fit) -> tuple[np.ndarray, np.ndarray]:
    draws = fit.model.current(fit.model.draws_of(fit))
    r, K, m = (draws[name][:, None] for name in ("r", "K", "m"))
    biomass = np.linspace(1e-6, 1, 50) * np.quantile(K, 0.85)
    return biomass, np.maximum(surplus_production(biomass, r, K, m), 0)
