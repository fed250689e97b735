"""The process errors behind a fitted path of biomass."""

from typing import Any

import numpy as np

from bayesfish.bayesian.base.assessment import ProcessErrors
from bayesfish.bayesian.base.model import Draws


def process_errors(model: Any, draws: Draws) -> ProcessErrors:
    """Each year's change in log biomass, less what growth and the catch give."""
    log_biomass = np.log(draws["biomass"])
    log_depletion = log_biomass.T - np.log(draws["K"])
    growth = type(model).growth(log_depletion[:-1], draws["catch"].T, draws | model.constants)
    errors = np.diff(log_biomass) - np.log(growth).T
    return ProcessErrors(log_biomass, errors, innovations=errors)
