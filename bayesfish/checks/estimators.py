"""Classical estimates beside the posterior."""

import numpy as np
import pandas as pd

from bayesfish.classical.estimate import Failure
from bayesfish.inference.fit import Fit
from bayesfish.inference.summary import INTERVAL

__all__ = ["compare_estimators"]


def compare_estimators(fit: Fit) -> pd.DataFrame:
    """Set each classical estimate beside the posterior of the same quantity.

    Parameters
    ----------
    fit
        Any fit.

    Returns
    -------
    pandas.DataFrame
        A row per method and quantity: the classical ``estimate`` and ``standard_error``; the posterior
        ``median``, ``lower`` and ``upper`` (95%); and whether the estimate is ``outside`` that interval.
        A method that failed has one row, with the reason under ``failed``.
    """
    posterior, rows = fit.summary()[INTERVAL].to_dict("index"), []
    for method, result in fit.classical.items():
        if isinstance(result, Failure):
            rows.append((method, "", *[np.nan] * 5, False, result.reason))
            continue
        for quantity in (name for name in posterior if name in result.values):
            estimate, (median, lower, upper) = result[quantity], posterior[quantity].values()
            if lower != upper:  # a fixed value is an input to both, not a cross-check
                error = result.standard_errors.get(quantity, np.nan)
                rows.append(
                    (
                        method,
                        quantity,
                        estimate,
                        error,
                        median,
                        lower,
                        upper,
                        estimate < lower or estimate > upper,
                        "",
                    )
                )
    columns = ["method", "quantity", "estimate", "standard_error", *INTERVAL, "outside", "failed"]
    return pd.DataFrame(rows, columns=columns).astype({"outside": bool})
