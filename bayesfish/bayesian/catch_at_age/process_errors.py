"""What the errors in survival do to the mature biomass."""

import numpy as np

from bayesfish.bayesian.ages.observations import model_years
from bayesfish.bayesian.base.assessment import ProcessErrors
from bayesfish.inference.fit import Fit


def process_errors(fit: Fit) -> ProcessErrors:
    """The mature biomass at the start of each year, against that without the last year's survival errors.

    Recruitment is not counted: the data measure it, and the forecast lets it vary.
    """
    data, numbers = fit.model.data, fit.draws("numbers")
    weights = (data.stock_weight * data.maturity).reindex(model_years(data)).ffill().to_numpy()
    mature = numbers * weights
    without = mature[:, 1:, 0] + (mature[:, 1:, 1:] * np.exp(-fit.draws("survival_error"))).sum(axis=2)
    log_biomass = np.log(mature.sum(axis=2))
    errors = log_biomass[:, 1:] - np.log(without)
    return ProcessErrors(log_biomass, errors, innovations=errors)
