"""From the sampler's draws of the state-space model to its stock, and to the groups that a fit holds."""

from typing import Any

import numpy as np
import xarray as xr

from bayesfish.bayesian.ages.stock import StockHistory
from bayesfish.bayesian.base.model import Draws, Groups
from bayesfish.bayesian.catch_at_age import outlook
from bayesfish.bayesian.catch_at_age.predictions import fitted, yearly_multiplier

_KEPT = {
    "numbers": ("stock_year", "age"),
    "f_at_age": ("stock_year", "age"),
    "survival_error": ("catch_year", "survivor_age"),
    "year_effect": ("effect", "stock_year"),
    "error_sd": ("series_age",),
    "q": ("index_age",),
    "error_distance_shape": ("error_distance_mode",),
}


def history_of(model: Any, draws: Draws) -> StockHistory:
    """The stock's past in these draws."""
    ones = np.ones((len(draws["m"]), model.data.catch.shape[1]))
    fleets = model.design.labels["fleet"]
    by_fleet: Any = draws["f_by_fleet"].swapaxes(0, 1) if "f_by_fleet" in draws and len(fleets) > 1 else []
    return StockHistory(
        data=model.data,
        numbers=draws["numbers"],
        f=draws["f_at_age"],
        m_factor=draws["m"] / model.mean_m,
        stock_weight_factor=ones,
        catch_weight_factor=ones,
        fbar_weights=model.fbar_weights,
        plus_group=bool(model.plus_group),
        average_years=model.forecast.average_years,
        survival_sd=draws.get("survival_sd"),
        f_by_fleet=dict(zip(fleets, by_fleet, strict=False)),
        catch_multiplier=yearly_multiplier(model, draws) if "catch_multiplier" in draws else None,
    )


def groups_of(model: Any, draws: Draws, rng: np.random.Generator, held: xr.Dataset | None) -> Groups:
    """Label the states, and add the reference points. With a `held` long run, its points stay."""
    labels, kept = model.design.labels, dict(_KEPT)
    if len(labels["fleet"]) > 1:
        kept["f_by_fleet"] = ("fleet", "stock_year", "age")
    kept = {name: dims for name, dims in kept.items() if all(labels[dim] for dim in dims)}
    draws = draws | {k: draws[k].reshape(-1, *(len(labels[dim]) for dim in dims)) for k, dims in kept.items()}
    states = {name: (("sample", *dims), draws[name]) for name, dims in kept.items()}
    coords = {dim: labels[dim] for dims, _ in states.values() for dim in dims[1:]}
    groups = outlook.derive(
        model.history_of(draws), model.reference_points, model.forecast, rng, model.recruitment, held
    )
    groups["posterior"] = xr.merge([groups["posterior"], xr.Dataset(states, coords)], join="exact")
    return groups | fitted(model, draws).given_younger.groups()
