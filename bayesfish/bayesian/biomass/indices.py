"""Abundance indices that are proportional to biomass, each with its own catchability and variance."""

from typing import Any

import numpy as np
import pandas as pd

from bayesfish.bayesian.base.assessment import Predictions
from bayesfish.bayesian.base.model import Draws
from bayesfish.inference.graph import Builder, normal_log_density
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
    """The arrays that `add_indices` reads."""
    centre, precision = np.array([log_prior_moments(prior) for prior in q_priors]).reshape(-1, 2).T
    return {
        "log_index": np.log(table["observed"].to_numpy()),
        "index_variance": table["se"].to_numpy() ** 2,
        "index_number": table["index"].to_numpy(),
        "index_step": table["step"].to_numpy(),
        "log_q_centre": centre,
        "log_q_precision": precision,
        "q_is_free": np.array([prior.prior is None or prior.is_estimated for prior in q_priors]),
    }


def log_prior_moments(parameter: Parameter) -> tuple[float, float]:
    """Centre and precision of a normal density close to the prior of a parameter's coordinate."""
    if not parameter.is_estimated:
        return 0.0, 1 / parameter.gaussian().sd ** 2
    low, centre, high = parameter.coordinate(parameter.quantile([0.1587, 0.5, 0.8413]))
    return centre, (2 / (high - low)) ** 2


def index_variance(g: Builder) -> Any:
    """Add the indices' own sd, and return the variance of each log observation."""
    return (g.parameter("index_sd") ** 2)[g.data["index_number"]] + g.data["index_variance"]


def add_indices(g: Builder, log_biomass: Any, variance: Any) -> None:
    """Add the catchabilities and the lognormal likelihood of the indices."""
    import pymc as pm
    import pytensor.tensor as pt

    data, number = g.data, g.data["index_number"]
    log_ratio = data["log_index"] - log_biomass[data["index_step"]]

    def by_index(values: Any) -> Any:
        return data["q_is_free"] * pt.zeros_like(data["log_q_centre"])[number].inc(values)

    # Each log q is sampled in sds from its conditional mean, which frees it from the biomass.
    precision = by_index(1 / variance) + data["log_q_precision"]
    mean = (by_index(log_ratio / variance) + data["log_q_precision"] * data["log_q_centre"]) / precision
    score = pm.Flat("q_score", shape=tuple(data["log_q_centre"].shape))
    pm.Potential("q_jacobian", -0.5 * pt.log(precision))
    log_q = pt.log(g.parameter("q", g.within_bounds("q", mean + score / pt.sqrt(precision))))
    pm.Potential("indices", normal_log_density(log_ratio - log_q[number], pt.sqrt(variance)))


def predict_indices(table: pd.DataFrame, draws: Draws) -> Predictions:
    """What draws of ``biomass``, ``q`` and ``index_sd`` predict for the rows of an `index_table`."""
    index, step = table["index"].to_numpy(), table["step"].to_numpy()
    q, sd = (draws.get(name, draws["biomass"][:, :0])[:, index] for name in ("q", "index_sd"))
    return Predictions(
        table[["series", "year", "observed"]].reset_index(drop=True),
        location=np.log(q * draws["biomass"][:, step]),
        scale=np.sqrt(sd**2 + table["se"].to_numpy() ** 2),
    )
