"""What the biomass models note and warn of."""

from typing import Any

import numpy as np

from bayesfish.bayesian.base.model import PRIOR_DECIDES
from bayesfish.bayesian.biomass.simulation import stocks_from_priors
from bayesfish.inference.fit import Fit

_INDICES_ADD_LITTLE = 0.7


def biomass_notes(model: Any) -> list[str]:
    """The span of the data, and how the timing of the indices and a change of productivity are taken."""
    table = model.observations
    last_index = f"the last index year is {table['year'].max()}" if len(table) else "there is no index"
    notes = [f"The last catch year is {model.status_year}, and {last_index}."]
    timing = table[table["year"] <= model.status_year].groupby("series", sort=False)["timing"].mean()
    notes += [f"'{name}' measures the biomass at {at:.2g} of the year." for name, at in timing.items() if at]
    if year := model.productivity_change:
        notes.append(
            f"MSY, Bmsy, Fmsy and the projections have the productivity from {year} on. B/Bmsy and F/Fmsy "
            "of earlier years are relative to the reference points of their own time."
        )
    return notes + _after_the_catches(model, late=False)


def biomass_warnings(fit: Fit) -> list[str]:
    """What may make the results misleading."""
    return _scale_warnings(fit) + _after_the_catches(fit.model, late=True)


def _after_the_catches(model: Any, *, late: bool) -> list[str]:
    table = model.observations
    moved = table[(table["given_timing"] > table["timing"]) & ((table["given_timing"] > 0.5) == late)]
    return [
        f"The {row.year} value of '{row.series}' was taken at {row.given_timing:.2g} of a year that has no "
        "catch, so it is compared with the biomass at the start of that year. Add an estimate of that "
        "year's catch to use its timing."
        for row in moved.itertuples()
    ]


def _scale_warnings(fit: Fit) -> list[str]:
    if fit.model.stock.indices.empty:
        return [
            "This is a catch-only run. With no index, the stock's status and the advice rest on the "
            "priors, above all that on depletion, and are only as good as they are."
        ]
    weight = fit.prior_weight("K")
    if weight > PRIOR_DECIDES:
        finding = f"the posterior keeps {min(weight, 1):.0%} of its variance"
    elif _variance_left_by_indices(fit) > _INDICES_ADD_LITTLE:
        finding = "the catches rule out a small stock, and the indices add little to that"
    else:
        return []
    return [
        f"The data barely move the prior on K: {finding}. The prior sets the scale of the stock, and "
        "with it MSY and the TAC. Give a prior on K that you can defend, or add an absolute estimate of "
        "biomass."
    ]


def _variance_left_by_indices(fit: Fit) -> float:
    """Posterior variance of log K, over that among the prior's stocks that survive the catches."""
    rng = np.random.default_rng(fit.seed)
    stocks = stocks_from_priors(fit.model, rng, 2000)
    survivors = np.log(stocks["K"][np.isfinite(stocks["biomass"][:, -1])])
    return np.log(fit.draws("K")).var() / survivors.var() if len(survivors) >= 50 else 0.0
