"""Abundance indices that are proportional to biomass, each with its own catchability and variance."""

import numpy as np
import pandas as pd

from bayesfish.bayesian.base.assessment import Predictions
from bayesfish.bayesian.base.coordinates import log_prior_moments
from bayesfish.bayesian.base.model import Draws
from bayesfish.inference.parameter import Parameter
from bayesfish.inference.priors import LogNormal
from bayesfish.inputs.stock import Stock


def index_parameters(stock: Stock) -> dict[str, Parameter]:
    """The parameters of the indices; none for a stock without any."""
    if stock.indices.empty:
        return {}
    labels = tuple(map(str, stock.indices.columns))
    extra_sd = LogNormal(median=0.2, log_sd=0.5)
    return {
        "index_sd": Parameter(extra_sd, "Index sd beyond any given SE", dim="index", labels=labels),
        # A prior flat in q itself would multiply the posterior by about 1/K for every index.
        "q": Parameter(None, "Catchability", dim="index", labels=labels),
    }


def index_table(stock: Stock) -> pd.DataFrame:
    """A row per observation, with the positions of its index and its year."""
    values = stock.indices.to_numpy(dtype=float).T
    index, step = np.nonzero(~np.isnan(values))
    return pd.DataFrame(
        {
            "series": np.array(stock.indices.columns, dtype=str)[index],
            "year": stock.indices.index.to_numpy()[step],
            "observed": values[index, step],
            "se": stock.index_se.to_numpy(dtype=float).T[index, step],
            "index": index,
            "step": step,
        }
    )


def index_data(table: pd.DataFrame, q_priors: list[Parameter]) -> dict[str, np.ndarray]:
    """What the coordinates need to know of the indices."""
    centre, precision = np.array([log_prior_moments(prior) for prior in q_priors]).reshape(-1, 2).T
    return {
        "log_index": np.log(table["observed"].to_numpy()),
        "log_q_centre": centre,
        "log_q_precision": precision,
        "q_is_free": np.array([prior.prior is None or prior.is_estimated for prior in q_priors]),
    }


def predict_indices(table: pd.DataFrame, draws: Draws) -> Predictions:
    """What draws of ``biomass``, ``q`` and ``index_sd`` predict for the rows of an `index_table`."""
    index, step = table["index"].to_numpy(), table["step"].to_numpy()
    q, sd = (draws.get(name, draws["biomass"][:, :0])[:, index] for name in ("q", "index_sd"))
    # A user's own terms come with their draws of the expectation.
    given = draws.get("log_expected_index")
    return Predictions(
        table[["series", "year", "observed"]].reset_index(drop=True),
        location=np.log(q * draws["biomass"][:, step]) if given is None else given,
        scale=np.sqrt(sd**2 + table["se"].to_numpy() ** 2),
    )
