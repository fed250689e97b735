"""The base of the models of catch at age."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesfish.bayesian.ages.cohorts import table_m
from bayesfish.bayesian.ages.observations import EFFORT, NO_AGE, Observations, model_years, with_full_indices
from bayesfish.bayesian.ages.options import check_data, checked_fbar_ages, whole
from bayesfish.bayesian.ages.stock import StockHistory
from bayesfish.bayesian.ages.vpas import classical_vpas
from bayesfish.bayesian.base.assessment import Assessment, Predictions
from bayesfish.bayesian.base.fit_draws import posterior_draws
from bayesfish.bayesian.base.model import Draws
from bayesfish.bayesian.index_trend.from_ages import in_biomass
from bayesfish.classical.estimate import Estimate, Failure
from bayesfish.dynamics.age_structured import AgePopulation
from bayesfish.inference.fit import Fit
from bayesfish.inference.parameter import Parameter
from bayesfish.inference.priors import LogNormal, PriorLike
from bayesfish.inputs.account import Account
from bayesfish.inputs.catch_at_age import AgeData
from bayesfish.inputs.lowestoft import read_lowestoft
from bayesfish.inputs.stock import Stock

TERMINAL_F = Parameter(LogNormal(median=0.3, log_sd=1.0), "Fbar of the last catch year", "per year")
_PREDICTED_DRAWS = 2000


@dataclass(frozen=True, eq=False)
class AgeModel(Assessment):
    """An assessment of numbers and F by year and age, up to the year after the last catch."""

    status_quantities = ("ssb", "fbar")

    data: AgeData | Any  # or what `read_lowestoft` takes
    _: KW_ONLY
    fbar_ages: Sequence[int] = ()
    plus_group: bool | int = True

    @property
    @abstractmethod
    def observations(self) -> Observations:
        """Every observation, the catches first."""

    @property
    @abstractmethod
    def arrays(self) -> dict[str, Any]:
        """What the formulas of the model read."""

    @abstractmethod
    def history_of(self, draws: Draws) -> StockHistory:
        """As `history`, for any draws."""

    @abstractmethod
    def population(self, fit: Fit) -> AgePopulation: ...

    @abstractmethod
    def observe_later(self, longer: Self, draws: Draws, rng: np.random.Generator) -> np.ndarray:
        """Draw the log of each observation of a model `with_later_data`.

        The draws are those of this model, but with numbers and F for all the years of the longer one.
        """

    @property
    @abstractmethod
    def long_term_years(self) -> int:
        """How many of the last years give the selectivity and the biology of the long term."""

    @property
    def status_year(self) -> int:
        return int(self.data.catch.index[-1])

    @property
    def catch_series(self) -> tuple[str, ...]:
        """The names of the series that are catches."""
        return self.observations.catches

    @cached_property
    def fbar_weights(self) -> np.ndarray:
        """The weight of each age in Fbar."""
        ages = self.data.catch.columns.to_numpy()
        in_fbar = (ages >= self.fbar_ages[0]) & (ages <= self.fbar_ages[1])
        return in_fbar / in_fbar.sum()

    @cached_property
    def mean_m(self) -> float:
        """The M of the data, averaged over the catch years and the ages of Fbar."""
        return table_m(self.data, self.fbar_weights)

    def account(self) -> Account:
        return self.data.account

    def catches_and_indices(self) -> Stock:
        return in_biomass(self.data)

    def with_later_data(self, data: AgeData) -> Self:
        return replace(self, data=data)

    def history(self, fit: Fit) -> StockHistory:
        """The stock's past per posterior draw, with the selectivity and biology that hold in the future."""
        return self.history_of(posterior_draws(fit))

    def index_predictions(self, fit: Fit) -> pd.DataFrame:
        """Predict every cell in the span of each tuning series, missing ones included.

        Returns
        -------
        DataFrame
            ``series``, ``year``, ``age`` (empty for a total), ``observed``, the median ``predicted``, and
            ``lower`` and ``upper``, which bound the 95% interval of a new observation. An age that a series
            never saw has no prediction.
        """
        data, rng = self.data, np.random.default_rng(fit.seed)
        series = {each.name: each.values for each in data.surveys} | {EFFORT: data.effort}
        cells = [
            (name, year, NO_AGE if values.ndim == 1 else age, value)
            for name, values in series.items()
            if values is not None
            for year, row in pd.DataFrame(values).iterrows()
            for age, value in row.items()
        ]
        table = pd.DataFrame(cells, columns=["series", "year", "age", "observed"])
        if not self.observations.indices:
            return table.assign(predicted=np.nan, lower=np.nan, upper=np.nan)
        step = -(-fit.diagnostics.draws // _PREDICTED_DRAWS)
        draws = {name: values[::step] for name, values in posterior_draws(fit).items()}
        new = self._predict_anew(with_full_indices(data), draws, rng)
        lower, upper = np.exp(np.quantile(new.replicate(rng), [0.025, 0.975], axis=0))
        predicted = new.table.drop(columns="observed").assign(
            predicted=np.exp(np.median(new.location, axis=0)), lower=lower, upper=upper
        )
        table = table.merge(predicted, how="left")
        return table.assign(age=table["age"].astype("Int64").mask(table["age"] == NO_AGE))

    def first_unseen(self, known: Observations) -> np.ndarray:
        """Which observations are of the first year of an index that a peel did not see, and can predict."""
        table = self.observations.table
        last_seen = known.table[known.is_index].groupby("series")["year"].max()
        unseen = table["year"].where(table["year"] > table["series"].map(last_seen))
        rows = (unseen == unseen.groupby(table["series"]).transform("min")).to_numpy()
        return rows & self.observations.groups.index.isin(known.groups.index)[table["group"]]

    def carried_forward(self, peeled: Fit, rng: np.random.Generator, catch: pd.DataFrame) -> Draws:
        """The numbers, F and M of a peel, projected to the end of these data under this catch at age."""
        shorter, draws = peeled.model, posterior_draws(peeled)
        population, schedule = shorter.population(peeled), shorter.history_of(draws).schedule
        state, f = population.start(), population.last_f[None]
        numbers, f_at_age = [draws["numbers"][:, :-1]], [draws["f_at_age"][:, :-1]]
        for caught in catch.reindex(model_years(self.data)).loc[population.first_year :].to_numpy():
            # A year without a full catch keeps the F of the year before.
            if np.isfinite(caught).all():
                f = population.f_for_catch(state, schedule.catch_weights @ caught)
            numbers.append(state.numbers.transpose(2, 0, 1))
            f_at_age.append((f.T * schedule.selectivity)[:, None])
            state = population.advance(state, f, rng)
        return {
            "numbers": np.concatenate(numbers, axis=1),
            "f_at_age": np.concatenate(f_at_age, axis=1),
            "m": draws["m"] * self.mean_m / shorter.mean_m,
        }

    def priors_sustain_catches(self, rng: np.random.Generator, size: int) -> np.ndarray:
        """Whether M leaves room for the catches: cohorts cannot decline more slowly than M alone makes them.

        The size of the catches never conflicts with the priors, as that on the level of recruitment is flat.
        """
        ages = self.data.catch.shape[1] - bool(self.plus_group)
        logs = np.log(self.data.catch.where(self.data.catch > 0).to_numpy()[:, :ages])
        declines = pd.DataFrame(logs[:-1, :-1] - logs[1:, 1:])
        relative_m = (
            self.arrays["relative_m"].reshape(-1, self.data.catch.shape[1])[:-2, : ages - 1].mean(axis=0)
        )
        # Rising selectivity hides some of the decline, so the age that allows the most M decides.
        highest = ((declines.mean() + 2 * declines.sem()) / relative_m).max()
        return ~(self.resolved_priors["m"].draw(rng, size) > highest)

    @abstractmethod
    def _predict_anew(self, data: AgeData, draws: Draws, rng: np.random.Generator) -> Predictions:
        """Predict new values of the indices of data that differ from these in their gaps alone."""

    def _take_data(self) -> None:
        """Read the data if need be, and merge the plus group."""
        data = self.data if isinstance(self.data, AgeData) else read_lowestoft(self.data)
        if not isinstance(self.plus_group, bool):
            data = data.with_plus_group(whole("plus_group", self.plus_group, 1, np.inf))
            self._set(plus_group=True)
        self._set(data=data, name=self.name or data.name)

    def _check_data(self) -> None:
        check_data(self.data)
        self._set(fbar_ages=checked_fbar_ages(self.fbar_ages, self.data))

    def _with_less(self, priors: Mapping[str, PriorLike], **changes: Any) -> Self:
        """A copy with fewer data, without the priors of the parameters that it loses."""
        less = replace(self, priors={}, **changes)
        if not priors:
            return less
        known = {*less.parameters(), *less.resolved_priors}
        return replace(less, priors={name: prior for name, prior in priors.items() if name in known})

    def _terminal_f(self) -> Parameter:
        """The prior of the last Fbar, which the VPAs assume where they cannot tune it."""
        return TERMINAL_F

    def _classical_history(self, draw: Draws) -> StockHistory:
        return self.history_of(draw)

    def _estimate_classically(self) -> dict[str, Estimate | Failure]:
        terminal_f, m = self._terminal_f(), self.resolved_priors["m"].median
        tune = bool(self.observations.indices) and terminal_f.is_estimated
        vpas = classical_vpas(
            self.data, self.fbar_weights, self.arrays, terminal_f=terminal_f.median, m=m, tune=tune
        )
        return {
            name: each if isinstance(each, Failure) else self._with_states(each)
            for name, each in vpas.items()
        }

    def _with_states(self, estimate: Estimate) -> Estimate:
        """Add SSB, Fbar and recruits to a VPA: in the last year as its values, and by year in its table."""
        assert estimate.table is not None
        years = model_years(self.data)
        tables = {
            name: estimate.table[name].unstack().reindex(years).to_numpy()[None] for name in ("numbers", "f")
        }
        m = np.array([self.resolved_priors["m"].median])
        draw = {"numbers": tables["numbers"], "f_at_age": tables["f"], "m": m}
        history = self._classical_history(draw)
        states = pd.DataFrame(
            {name: getattr(history, name)[0] for name in ("ssb", "fbar", "recruits")}, years[:-1]
        )
        return replace(estimate, values=states.iloc[-1].dropna().to_dict(), table=estimate.table.join(states))
