"""What the length-weight model warns of."""

import numpy as np

from bayesfish.bayesian.base.fish_samples import outlier_warnings
from bayesfish.bayesian.base.model import PRIOR_DECIDES
from bayesfish.equations.growth import allometric_weight
from bayesfish.inference.fit import Fit


def length_weight_warnings(fit: Fit) -> list[str]:
    """What may make the results misleading, the gravest first."""
    warnings, b = [], np.median(fit.draws("b"))
    if fit.priors["b"].is_estimated and fit.prior_weight("b") > PRIOR_DECIDES:
        warnings.append(
            "The prior sets b: the fish are too few or too alike in length. Add small and large ones."
        )
    if not 2 < b < 4:
        warnings.append(
            f"b is {b:.2f}, where fish have 2.5 to 3.5. Check the columns, and that each has one unit."
        )
    fitted = allometric_weight(fit.model.fish["length"], np.median(fit.draws("a")), b)
    residuals = np.log(fit.model.fish["weight"] / fitted) * np.sqrt(fit.model.fish["n"])
    return warnings + outlier_warnings(fit.model.data, residuals, "Check them for typing errors.")
