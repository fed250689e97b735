"""Runs a `BiomassModel` forward: to simulate data, and to predict the years that a peel did not see."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.bayesian.base.assessment import Predictions
from bayesfish.bayesian.base.model import Draws, Simulation
from bayesfish.bayesian.biomass.indices import predict_indices
from bayesfish.bayesian.biomass.state_space import run_forward
from bayesfish.errors import InputError
from bayesfish.inference.fit import Fit
from bayesfish.inference.parameter import element_names

_TRIES = 500


def stocks_from_priors(model: Any, rng: np.random.Generator, size: int) -> Draws:
    """Parameters with their ``catch`` and ``biomass``. Biomass is NaN once the stock has collapsed."""
    draws = model.draw_priors(rng, size)
    shape, values = (len(model.stock.catch), size), model.values_of(draws)
    catch = model.stock.catch.to_numpy()[:, None] * np.exp(model.catch_sd * rng.standard_normal(shape))
    path = run_forward(type(model).growth, values, catch, rng, memory=model.memory)
    return draws | {"catch": catch.T, "biomass": (draws["K"] * np.exp(path)).T}


def simulate(model: Any, rng: np.random.Generator, like: Fit | None) -> Simulation:
    """Simulate the indices of one stock, from the priors or from a posterior draw."""
    stock = model.stock
    if stock.indices.empty or ("depletion" in model.priors and like is None):
        raise InputError("Only a model with indices, and without a prior on depletion, can be simulated.")
    if like is None:
        draws = stocks_from_priors(model, rng, _TRIES)
        draws["q"] = np.nan_to_num(draws["q"], nan=1.0)
    else:
        like.refuse_own_terms("A simulation")
        draws = model.draws_of(like)
    survivors = np.flatnonzero(np.isfinite(draws["biomass"][:, -1]))
    if not survivors.size:
        raise InputError("Hardly any stock drawn from the priors survives the catches. Raise the prior on K.")
    chosen = rng.choice(survivors, 1)
    draw = {name: values[chosen] for name, values in draws.items()}
    table, values = model.observations, stock.indices.to_numpy(copy=True)
    values[table["step"], table["index"]] = np.exp(predict_indices(table, draw).replicate(rng)[0])
    indices = pd.DataFrame(values, stock.indices.index, stock.indices.columns)
    truth = {
        element: float(value)
        for name, parameter in model.parameters().items()
        for element, value in zip(element_names(name, parameter), draw[name].ravel(), strict=True)
    }
    last = len(stock.catch) - 1
    truth |= {k: float(v[0, last] if v.ndim == 2 else v[0]) for k, v in model.states(draw).items()}
    return Simulation(
        model.with_fixed_priors(stock=replace(stock, indices=indices)), truth, model.population_of(draw)
    )


def hindcast(model: Any, peeled: Fit, rng: np.random.Generator) -> Predictions:
    """Predict the first unseen value of each index, projecting the peel under the catches that were taken.

    A value past a break in catchability that the peel has not seen cannot be predicted, and is left out.
    """
    seen = peeled.model.observations.groupby("series")[["year", "index", "q", "period"]].last()
    table = model.observations
    table = table[table["year"] > table["series"].map(seen["year"])].groupby("series").head(1)
    table = table[table["period"].isin(seen["period"])]
    table = table.assign(**{name: table["series"].map(seen[name]).astype(int) for name in ("index", "q")})
    draws, population = model.draws_of(peeled), peeled.model.population(peeled)
    state, later = population.start(), [draws["biomass"]]
    needed = max(table["year"] + (table["timing"] > 0), default=population.first_year)
    for catch in model.stock.catch.loc[population.first_year : needed - 1]:
        state = population.advance(state, population.f_for_catch(state, np.array([[catch]])), rng)
        later.append(population.biomass(state, np.zeros(1)).T)
    return predict_indices(table, draws | {"biomass": np.hstack(later)})
