"""Abundance indices that are proportional to biomass, each with its own catchability and variance."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.bayesian.base.assessment import Predictions
from bayesfish.bayesian.base.coordinates import log_prior_moments
from bayesfish.bayesian.base.model import Draws
from bayesfish.bayesian.biomass.index_design import Breaks, period_of, timing_of
from bayesfish.bayesian.biomass.state_space import at_index_times
from bayesfish.inference.parameter import Parameter
from bayesfish.inference.priors import LogNormal
from bayesfish.inputs.stock import Stock

_NONE: Mapping[str, Any] = MappingProxyType({})


def index_parameters(stock: Stock, breaks: Breaks) -> dict[str, Parameter]:
    """The parameters of the indices; none for a stock without any."""
    if stock.indices.empty:
        return {}
    labels, periods = tuple(map(str, stock.indices.columns)), catchability_labels(stock, breaks)
    extra_sd = LogNormal(median=0.2, log_sd=0.5)
    return {
        "index_sd": Parameter(extra_sd, "Index sd beyond any given SE", dim="index", labels=labels),
        # A prior flat in q itself would multiply the posterior by about 1/K for every index.
        "q": Parameter(None, "Catchability", dim="index" if periods == labels else "period", labels=periods),
    }


def index_table(stock: Stock, timing: Mapping[str, float] = _NONE, breaks: Breaks = _NONE) -> pd.DataFrame:
    """A row per observation, with the positions of its ``index``, its year (``step``) and its ``q``.

    The biomass is not known past the start of the year after the last catch, so the ``timing`` of a value
    in that year is zero, whatever its ``given_timing``.
    """
    values = stock.indices.to_numpy(dtype=float).T
    index, step = np.nonzero(~np.isnan(values))
    table = pd.DataFrame(
        {
            "series": np.array(stock.indices.columns, dtype=str)[index],
            "year": stock.indices.index.to_numpy()[step],
            "observed": values[index, step],
            "se": stock.index_se.to_numpy(dtype=float).T[index, step],
            "given_timing": timing_of(stock, timing)[step, index],
            "index": index,
            "step": step,
        }
    )
    table["period"] = [period_of(*each, breaks) for each in zip(table["series"], table["year"], strict=True)]
    return table.assign(
        timing=table["given_timing"] * (step < len(stock.catch)),
        q=pd.Index(catchability_labels(stock, breaks)).get_indexer(table["period"]),
    )


def catchability_labels(stock: Stock, breaks: Breaks) -> tuple[str, ...]:
    """The name of each index, followed by that of each later period of it."""
    names = map(str, stock.indices.columns)
    return tuple(period_of(name, year, breaks) for name in names for year in [-np.inf, *breaks.get(name, ())])


def index_positions(table: pd.DataFrame) -> dict[str, np.ndarray]:
    """What the readable model needs to know of each row of an `index_table`."""
    number, step, q, timing = (table[name].to_numpy() for name in ("index", "step", "q", "timing"))
    timed = {"index_timing": timing, "index_next_step": step + (timing > 0)} if timing.any() else {}
    return {"index_number": number, "index_step": step, "q_number": q, **timed}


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
    at, none = index_positions(table), draws["biomass"][:, :0]
    q, sd = draws.get("q", none)[:, at["q_number"]], draws.get("index_sd", none)[:, at["index_number"]]
    # A user's own terms come with their draws of the expectation.
    given = draws.get("log_expected_index")
    return Predictions(
        table[["series", "year", "observed"]].reset_index(drop=True),
        location=np.log(q) + at_index_times(np.log(draws["biomass"]), at) if given is None else given,
        scale=np.sqrt(sd**2 + table["se"].to_numpy() ** 2),
    )
