"""Makes new data from the true stocks, with the catchabilities and errors of each replicate's draw."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.bayesian.ages.model import AgeModel
from bayesfish.bayesian.ages.observations import EFFORT, biology
from bayesfish.bayesian.biomass.indices import predict_indices
from bayesfish.bayesian.index_trend import IndexTrend
from bayesfish.bayesian.index_trend.from_ages import PER_EFFORT, weighed_ages
from bayesfish.evaluation.reports import Reports
from bayesfish.evaluation.series import continuations, continued_ages, continued_stock
from bayesfish.evaluation.streams import Purpose, streams
from bayesfish.evaluation.truth import TrueStocks
from bayesfish.inputs.series import year_range

# A closed fishery is still sampled, as by a sentinel fleet.
_LEAST_F = 1e-9
# The lengths of a catch show the F of so many years, and the last so many real ones fix their level.
_LENGTH_MEMORY, _LENGTH_YEARS = 5, 3
_LEAST_F_OVER_M = 0.1


class Monitoring(ABC):
    """Observes each value once, in the year in which it is due.

    Parameters
    ----------
    until
        The last catch year that will be asked for.
    lengths
        The real lengths of the catch, if these go on too.
    noise
        1 for the fitted observation errors, and 0 for none.
    """

    def __init__(
        self, stocks: TrueStocks, until: int, seed: int, lengths: IndexTrend | None, noise: float
    ) -> None:
        self._stocks, self._seed, self._lengths, self._noise = stocks, seed, lengths, noise
        self._model: Any = stocks.source.model
        self._last = self._model.status_year
        self._longer, data = self._continue(max(until, self._last + 1))
        patterns = continuations(data, max(until, self._last + 1))
        table = self._table()
        is_index = ~table["series"].isin(self._longer.catch_series)
        due = {(name, year): year + each.lag for name, each in patterns.items() for year in each.like}
        keys = zip(table["series"], table["year"], strict=True)
        table = table.assign(due=np.where(is_index, [due.get(key, 0) for key in keys], table["year"]))
        self._is_new = (table["due"] > self._last).to_numpy()
        self._cells = table.assign(is_index=is_index)[self._is_new].reset_index(drop=True)
        self._values = np.full((len(stocks.source.replicates), len(self._cells)), np.nan)
        self._real = self._real_stock()

    def reports(self, last_year: int) -> Reports:
        """All that is known when the catches run to a year. The stocks must have lived through it."""
        is_due = (self._cells["due"] <= last_year).to_numpy()
        if (is_fresh := is_due & np.isnan(self._values[0])).any():
            self._values[:, is_fresh] = self._observe()[:, is_fresh]
        cells, values = self._cells[is_due], self._values[:, is_due]
        catch = np.reshape(self._stocks.reported, (-1, len(values))).T[:, : last_year - self._last]
        years = year_range(self._real.catch.index[0], last_year + 1)
        return Reports(
            real=self._real,
            catch=self._with_errors(catch),
            indices=self._indices(cells, values, years),
            periods=dict(zip(self._cells["series"], self._cells.get("period", ()), strict=False)),
            cells=cells[[name for name in ("series", "year", "age") if name in cells]],
            values=values,
            mean_length=self._mean_length(self._lengths, last_year) if self._lengths else None,
        )

    @abstractmethod
    def _continue(self, until: int) -> tuple[Any, Any]:
        """The model with stand-ins for all the data to come, and the real data."""

    @abstractmethod
    def _table(self) -> pd.DataFrame:
        """The observations of the longer model."""

    @abstractmethod
    def _real_stock(self) -> Any:
        """The real catches and indices of biomass."""

    @abstractmethod
    def _observe(self) -> np.ndarray:
        """A value for every new cell, with the same errors at each call. Those not yet due mean nothing."""

    @abstractmethod
    def _indices(self, cells: pd.DataFrame, values: np.ndarray, years: pd.Index) -> dict[str, np.ndarray]:
        """The indices of biomass that these values give."""

    def _with_errors(self, catch: np.ndarray) -> np.ndarray:
        return catch

    def _streams(self, purpose: Purpose) -> Any:
        return streams(self._seed, purpose, self._stocks.source.replicates, noise=self._noise)

    @property
    def _creep(self) -> np.ndarray:
        """The rise in the catchability of each new cell since the last real catch."""
        years = np.maximum(self._cells["year"] - self._last, 0) * self._cells["is_index"]
        return (1 + self._stocks.scenario.creep) ** years.to_numpy()

    def _mean_length(self, trend: IndexTrend, year: int) -> np.ndarray:
        """Beverton and Holt's (1956) mean length at the recent F, scaled so that it fits the real lengths."""
        linf, m_over_k = (trend.resolved_priors[name].median for name in ("linf", "m_over_k"))
        lc, real = trend.first_capture, trend.observed["mean_length"][0]
        if year == self._last:
            return np.full(len(self._values), real[-1])
        seen = real[-_LENGTH_YEARS:].mean()
        f_over_k = max((linf - seen) / (seen - lc) - m_over_k, _LEAST_F_OVER_M * m_over_k)
        past = self._stocks.source.draws["fbar" if isinstance(self._model, AgeModel) else "f"]
        f = np.column_stack([past, *self._stocks.f[: year - self._last]])
        then, now = (np.maximum(each[:, -_LENGTH_MEMORY:].mean(axis=1), _LEAST_F) for each in (past, f))
        z_over_k = m_over_k + f_over_k * now / then
        # In a steady stock, the share of the growth from Lc to Linf that a fish has made is Beta(1, Z/k).
        error = self._streams(Purpose.LENGTHS).standard_normal((len(f), year - self._last))[:, -1]
        scatter = np.sqrt(z_over_k / (z_over_k + 2) / trend.sample_size)
        return lc + (linf - lc) * (1 + scatter * error) / (1 + z_over_k)


class _OfBiomass(Monitoring):
    def _continue(self, until: int) -> tuple[Any, Any]:
        # A year more, so that the last index values keep their time of year.
        return self._model.with_later_data(continued_stock(self._model.stock, until + 1)), self._model.stock

    def _table(self) -> pd.DataFrame:
        return self._longer.observations

    def _real_stock(self) -> Any:
        return self._model.stock

    def _observe(self) -> np.ndarray:
        stocks, draws = self._stocks, self._stocks.source.draws
        later = [stocks.population.biomass(state, np.zeros(1))[0] for state in stocks.states[1:]]
        biomass = _padded(np.column_stack([draws["biomass"], *later]), len(self._longer.stock.indices))
        predicted = predict_indices(self._cells, draws | {"biomass": biomass})
        return np.exp(predicted.replicate(self._streams(Purpose.OBSERVATIONS))) * self._creep

    def _indices(self, cells: pd.DataFrame, values: np.ndarray, years: pd.Index) -> dict[str, np.ndarray]:
        return {name: _by_year(cells, values, name, years) for name in self._cells["series"].unique()}

    def _with_errors(self, catch: np.ndarray) -> np.ndarray:
        if not self._model.catch_sd:
            return catch
        return catch * np.exp(
            self._model.catch_sd * self._streams(Purpose.REPORTS).standard_normal(catch.shape)
        )


class _OfAges(Monitoring):
    def _continue(self, until: int) -> tuple[Any, Any]:
        data = continued_ages(self._model.data, until, self._model.long_term_years)
        m = data.m.mul(np.where(data.m.index > self._last, self._stocks.scenario.m, 1), axis=0)
        return self._model.with_later_data(replace(data, m=m)), self._model.data

    def _table(self) -> pd.DataFrame:
        return self._longer.observations.table

    def _real_stock(self) -> Any:
        return self._model.catches_and_indices()

    def _observe(self) -> np.ndarray:
        model, stocks, cells = self._model, self._stocks, self._cells
        logs = model.observe_later(self._longer, self._true_draws(), self._streams(Purpose.OBSERVATIONS))
        place = np.clip(cells["year"] - self._last - 1, 0, len(stocks.f) - 1)
        catch, reported = (np.column_stack(each)[:, place] for each in (stocks.catch, stocks.reported))
        share = np.where(cells["is_index"], 1, reported / np.where(catch > 0, catch, 1))
        # A fleet that gains in skill needs less effort for its F.
        return (
            np.exp(logs[:, self._is_new]) * share * self._creep ** np.where(cells["series"] == EFFORT, -1, 1)
        )

    def _true_draws(self) -> dict[str, np.ndarray]:
        """The replicates' draws with the years since. The coming year has the F of the last."""
        model, stocks, draws = self._model, self._stocks, self._stocks.source.draws
        population: Any = stocks.population
        fs = [np.maximum(f, _LEAST_F)[None] for f in (*stocks.f, stocks.f[-1])]
        later = zip(*map(population.at_age, stocks.states, fs), strict=True)
        numbers, f = (
            _padded(np.hstack([draws[name][:, :-1], np.stack(new, axis=1)]), len(self._longer.data.catch) + 1)
            for name, new in zip(("numbers", "f_at_age"), later, strict=True)
        )
        true = {"numbers": numbers, "f_at_age": f, "m": draws["m"] * self._longer.mean_m / model.mean_m}
        if "f_by_fleet" in draws:
            history = model.history_of(draws)
            fleets = np.stack(
                [history.selectivity(each, model.long_term_years) for each in history.f_by_fleet.values()], 1
            )
            shares = fleets / np.maximum(fleets.sum(axis=1, keepdims=True), 1e-300)
            true["f_by_fleet"] = shares[:, :, None] * f[:, None]
            true["f_by_fleet"][:, :, : len(model.data.catch)] = draws["f_by_fleet"][:, :, :-1]
        return draws | true

    def _indices(self, cells: pd.DataFrame, values: np.ndarray, years: pd.Index) -> dict[str, np.ndarray]:
        """As `in_biomass` makes them."""
        running, stocks, indices = set(self._cells["series"]), self._stocks, {}
        weights = biology(self._longer.data, "stock_weight")[: len(years)]
        for survey in (
            each for each in self._model.data.surveys if each.name in running & set(self._real.indices)
        ):
            if survey.values.ndim == 1:
                indices[survey.name] = _by_year(cells, values, survey.name, years)
                continue
            ages = weighed_ages(survey.values)
            numbers = np.stack([_by_year(cells, values, survey.name, years, age) for age in ages], axis=-1)
            indices[survey.name] = (
                numbers * weights[:, self._model.data.catch.columns.get_indexer(ages)]
            ).sum(axis=-1)
        if EFFORT in running:
            catch = np.full((len(values), len(years)), np.nan)
            catch[:, : len(self._real.catch)] = self._real.catch
            for place, (state, f) in enumerate(
                zip(stocks.states, stocks.f, strict=False), len(self._real.catch)
            ):
                if place < len(years):
                    sampled = stocks.population.catch(state, np.maximum(f, _LEAST_F)[None])[0]
                    catch[:, place] = np.where(f > 0, stocks.reported[place - len(self._real.catch)], sampled)
            indices[PER_EFFORT] = catch / _by_year(cells, values, EFFORT, years)
        return indices


def monitoring(
    stocks: TrueStocks, until: int, seed: int, lengths: IndexTrend | None = None, noise: float = 1.0
) -> Monitoring:
    """The `Monitoring` that suits the stocks' model."""
    kind = _OfAges if isinstance(stocks.source.model, AgeModel) else _OfBiomass
    return kind(stocks, until, seed, lengths, noise)


def _padded(by_year: np.ndarray, years: int) -> np.ndarray:
    """Cut the second axis to so many years, or repeat its last."""
    return by_year[:, np.minimum(np.arange(years), by_year.shape[1] - 1)]


def _by_year(
    cells: pd.DataFrame, values: np.ndarray, series: str, years: pd.Index, age: int | None = None
) -> np.ndarray:
    own = ((cells["series"] == series) & (age is None or cells["age"] == age)).to_numpy()
    by_year = np.full((len(values), len(years)), np.nan)
    by_year[:, years.get_indexer(cells["year"][own])] = values[:, own]
    return by_year
