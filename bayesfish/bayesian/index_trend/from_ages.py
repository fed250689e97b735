"""Data by age as a catch in weight and indices of biomass, which is what the index rules take."""

import pandas as pd

from bayesfish.inputs.catch_at_age import AgeData, Survey
from bayesfish.inputs.stock import Stock

PER_EFFORT = "catch per unit effort"
_RECENT_YEARS = 5


def in_biomass(data: AgeData) -> Stock:
    """Weigh the catch and the surveys. Effort gives an index too: the catch per unit of it."""
    # A gap at one age must not count as no catch.
    numbers = data.catch.interpolate(limit_direction="both")
    catch = (numbers * data.catch_weight).reindex_like(numbers).sum(axis=1)
    indices = {each.name: _biomass_index(each, data.stock_weight) for each in data.surveys}
    if data.effort is not None:
        indices[PER_EFFORT] = catch.where(data.catch.notna().any(axis=1)) / data.effort.where(data.effort > 0)
    frame = pd.DataFrame({name: each for name, each in indices.items() if each is not None}, dtype=float)
    frame = frame.where(frame > 0).dropna(axis=1, how="all")
    notes = ("Numbers at age in a survey are multiplied by the stock weights, and summed.",)
    return Stock(catch, frame, pd.DataFrame(), data.name, data.unit, notes)


def _biomass_index(survey: Survey, weights: pd.DataFrame) -> pd.Series | None:
    """None for a survey of one age or of total numbers, which follows recruitment and not biomass."""
    if isinstance(survey.values, pd.Series):
        return None if survey.kind == "total-numbers" else survey.values
    numbers, ages = survey.values.dropna(how="all"), weighed_ages(survey.values)
    if len(ages) < 2:
        return None
    return (numbers[ages] * weights.reindex(numbers.index, method="ffill")[ages]).sum(axis=1, skipna=False)


def weighed_ages(numbers: pd.DataFrame) -> pd.Index:
    """The ages that make up a survey's biomass. A sum over ages that come and go would show a false trend."""
    return numbers.columns[numbers.dropna(how="all").tail(_RECENT_YEARS).notna().all()]
