"""The process errors behind a fitted path of biomass."""

from typing import Any

import numpy as np

from bayesfish.bayesian.base.assessment import ProcessErrors
from bayesfish.bayesian.base.model import Draws
from bayesfish.bayesian.biomass.state_space import correlation_by_year
from bayesfish.equations.autocorrelation import innovations


def process_errors(model: Any, draws: Draws) -> ProcessErrors:
    """Each year's change in log biomass, less what growth and the catch give."""
    log_biomass = np.log(draws["biomass"])
    log_depletion = log_biomass.T - np.log(draws["K"])
    growth = type(model).growth(log_depletion[:-1], draws["catch"].T, model.values_of(draws))
    errors = np.diff(log_biomass) - np.log(growth).T
    if "process_rho" not in draws:
        return ProcessErrors(log_biomass, errors, innovations=errors)
    correlation = correlation_by_year({"process_rho": draws["process_rho"][:, None]}, errors)
    return ProcessErrors(log_biomass, errors, innovations(errors, correlation) / np.sqrt(1 - correlation**2))
