"""The simulated data that managers have at hand, and how they join the real ones. No truth is in here."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.bayesian.ages.model import AgeModel
from bayesfish.bayesian.ages.observations import with_values
from bayesfish.evaluation.series import continuations, continued_ages, continued_stock
from bayesfish.inputs.catch_at_age import AgeData
from bayesfish.inputs.series import year_range
from bayesfish.inputs.stock import Stock


@dataclass(frozen=True, eq=False, kw_only=True)
class Reports:
    """What has been reported since the real data end. Arrays have the replicates on their first axis.

    Attributes
    ----------
    real
        The real catches and indices of biomass, whose names and scale the new ones have.
    periods
        The name of an index since its last break in catchability.
    catch
        The catch in weight of each later year.
    indices
        By name, the new values over `years`, and NaN elsewhere.
    cells, values
        From an age model: the ``series``, ``year`` and ``age`` of each new observation, and its value.
    mean_length
        That of the last catch, where lengths are measured.
    """

    real: Stock
    periods: dict[str, str] = field(default_factory=dict)
    catch: np.ndarray
    indices: dict[str, np.ndarray]
    cells: pd.DataFrame
    values: np.ndarray
    mean_length: np.ndarray | None = None

    @property
    def last_year(self) -> int:
        """The last year with a catch."""
        return int(self.real.catch.index[-1]) + self.catch.shape[1]

    @property
    def years(self) -> pd.Index:
        """From the first real catch to the year after the last."""
        return year_range(self.real.catch.index[0], self.last_year + 1)

    def sources_of(self, stock: Stock) -> dict[Any, str]:
        """For each index of a stock that goes on here, the name that it has here."""
        running = continuations(stock, self.last_year + len(stock.catch))
        columns = {str(name): name for name in stock.indices if str(name) in running}
        labels = {
            name: self.periods[name] if self.periods.get(name) in columns else name for name in self.indices
        }
        return {columns[label]: name for name, label in labels.items() if label in columns}

    def indices_of(self, stock: Stock) -> np.ndarray:
        """A stock's own indices with the new values, on their own scale: by replicate, year and index."""
        years = year_range(stock.catch.index[0], self.last_year + 1)
        own = stock.indices.reindex(years)
        joined, places = np.repeat(own.to_numpy()[None], len(self.catch), 0), self.years.get_indexer(years)
        for column, name in self.sources_of(stock).items():
            scale = np.exp(np.log(stock.indices[column] / self.real.indices[name]).mean())
            is_new = (years > own[column].last_valid_index()) & (places >= 0)
            joined[:, is_new, own.columns.get_loc(column)] = scale * self.indices[name][:, places[is_new]]
        return joined

    def data_of(self, model: Any) -> list[Any]:
        """For each replicate, a model's own real data and the new ones: a `Stock` or `AgeData`."""
        if isinstance(model, AgeModel):
            blank = self._blank(model.data, model.long_term_years)
            return [with_values(blank, self.cells.assign(observed=values)) for values in self.values]
        like = continued_stock(model.stock, self.last_year)
        like = replace(like, index_se=like.index_se.where(like.indices.notna()).ffill())
        return [
            replace(
                like,
                catch=pd.Series([*model.stock.catch, *catch], like.catch.index, name="catch"),
                indices=pd.DataFrame(indices, like.indices.index, like.indices.columns),
                index_se=like.index_se.where(~np.isnan(indices)),
            )
            for catch, indices in zip(self.catch, self.indices_of(model.stock), strict=True)
        ]

    def _blank(self, data: AgeData, recent_years: int) -> AgeData:
        """The data up to the last catch, with gaps where the new survey values belong."""
        if not self.catch.size:
            return data
        like = continued_ages(data, self.last_year, recent_years)
        surveys = [
            replace(longer, values=real.values.reindex_like(longer.values))
            for real, longer in zip(data.surveys, like.surveys, strict=True)
        ]
        effort = None if data.effort is None else data.effort.reindex(like.catch.index)
        return replace(like, surveys=tuple(surveys), effort=effort)
