"""The Bayesian separable catch-at-age model."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from bayesfish.bayesian.base.assessment import Predictions
from bayesfish.bayesian.base.model import Draws, Groups, Simulation
from bayesfish.bayesian.separable_vpa import messages as wording
from bayesfish.bayesian.separable_vpa import simulation
from bayesfish.bayesian.separable_vpa.coordinates import SeparableSampling
from bayesfish.bayesian.separable_vpa.observations import model_years
from bayesfish.bayesian.separable_vpa.options import RECENT
from bayesfish.bayesian.separable_vpa.pymc_model import log_prediction
from bayesfish.bayesian.separable_vpa.start import classical_vpas
from bayesfish.bayesian.separable_vpa.stock import StockHistory
from bayesfish.bayesian.stock_recruit.over_draws import fit_over_draws
from bayesfish.classical.estimate import Estimate, Failure
from bayesfish.dynamics.age_structured import AgePopulation
from bayesfish.dynamics.fitted_recruitment import FittedRecruitment
from bayesfish.inference.fit import Fit
from bayesfish.inference.summary import Quantity
from bayesfish.inputs.account import Account

__all__ = ["SeparableVPA"]


@dataclass(frozen=True, eq=False)
class SeparableVPA(SeparableSampling):
    """A statistical catch-at-age model with separable F (Fournier and Archibald 1982).

    F is a year effect times selectivity at age, around which it may drift smoothly. Cohorts decline by F and
    M alone, and catches follow Baranov's equation. Recruitment curves are then fitted over the draws.

    Parameters
    ----------
    data
        From `read_lowestoft` or `read_catch_at_age`; or a folder of Lowestoft files.
    fbar_ages
        First and last age of Fbar. Default: the age that gives most of the catch, and its two neighbours.
    plus_group
        Whether the oldest age holds all older fish; or the age from which to merge them into one group.
    selectivity
        ``"free"`` by age, or ``"logistic"``.
    flat_from_age
        The age from which free selectivity and the drift stay level. Default: the second oldest.
    blocks
        The years in which a new selectivity starts.
    drift
        Whether selectivity changes smoothly over the years. False gives the strictly separable model.
    errors
        Log errors are ``"student"``, with 5 degrees of freedom, which resists outliers; or ``"normal"``.
    weights
        Draws of weight at age, as from a growth fit, in place of the weights of the data.
    recruitment
        A curve by name, several to stack, or ``"recent"`` for the level of the last `recent_years`.
    recruitment_priors, autocorrelation
        Priors of the curve, and whether its residuals follow AR(1).
    average_years
        How many of the last years give the selectivity and the biology of reference points and projections.
    spr
        The share of unfished spawners per recruit that ``f_spr`` leaves.
    fmsy_proxy
        ``"spr"``, ``"f01"`` or ``"fmax"``, to use in place of Fmsy. By default ``"spr"`` is used, and only
        where the data cannot fix Fmsy.
    priors
        Priors by name: ``terminal_f``, ``m``, ``f_sd``, ``drift_sd``, ``recruit_sd``, ``recruit_rho``,
        ``catch_sd``, ``index_sd``, ``index_year_sd``, ``a50`` and ``selectivity_width``.
    name
        Name of the stock, for the report.
    """

    kind = "separable-vpa"
    title = "Separable catch-at-age model"
    status_quantities = ("ssb", "fbar")

    @property
    def status_year(self) -> int:
        return int(self.data.catch.index[-1])

    def quantities(self) -> dict[str, Quantity]:
        return wording.quantities(self)

    def account(self) -> Account:
        return self.data.account

    def notes(self) -> list[str]:
        return wording.notes(self)

    def warnings(self, fit: Fit) -> list[str]:
        return wording.warnings(self, fit)

    def population(self, fit: Fit) -> AgePopulation:
        return self._population(self._draws_of(fit), *self._outlook_of(fit))

    def history(self, fit: Fit) -> StockHistory:
        """The stock's past per posterior draw, with the selectivity and biology that hold in the future."""
        return self._history(self._draws_of(fit))

    def fitted_recruitment(self, fit: Fit) -> FittedRecruitment:
        """The recruitment curve of each posterior draw."""
        return self._outlook_of(fit)[0]

    def predictions(self, fit: Fit) -> Predictions:
        return self._predict(self._draws_of(fit), ~self._observations.table["is_limit"].to_numpy())

    def peel(self, years: int) -> Self:
        data = self.data.peel(years)
        blocks = [year for year in self.blocks if year <= data.catch.index[-1]]
        peeled = replace(self, data=data, blocks=blocks, priors={})
        known = {*peeled.parameters(), *peeled.resolved_priors}
        return replace(peeled, priors={name: prior for name, prior in self.priors.items() if name in known})

    def hindcast(self, peeled: Fit, rng: np.random.Generator) -> Predictions:
        return simulation.hindcast(self, peeled, rng)

    def priors_sustain_catches(self, rng: np.random.Generator, size: int) -> np.ndarray:
        """Whether M leaves room for the catches: cohorts cannot decline more slowly than M alone makes them.

        The size of the catches never conflicts with the priors, as that on the level of recruitment is flat.
        """
        ages = self.data.catch.shape[1] - self._structure.plus_group
        logs = np.log(self.data.catch.where(self.data.catch > 0).to_numpy()[:, :ages])
        declines = pd.DataFrame(logs[:-1, :-1] - logs[1:, 1:])
        relative_m = (
            self._arrays["relative_m"].reshape(-1, self.data.catch.shape[1])[:-2, : ages - 1].mean(axis=0)
        )
        # Rising selectivity hides some of the decline, so the age that allows the most M decides.
        highest = ((declines.mean() + 2 * declines.sem()) / relative_m).max()
        return ~(self.resolved_priors["m"].draw(rng, size) > highest)

    def simulate(self, rng: np.random.Generator, like: Fit | None = None) -> Simulation:
        """Simulate catches at age and indices in the cells where these data have them.

        With `like`, the stock is one posterior draw. Otherwise it comes from the priors. Its recruits follow
        a curve if `recruitment` names one and `recruitment_priors` covers that curve's parameters. If not,
        they vary about a constant, and the truth has no MSY points.
        """
        return simulation.simulate(self, rng, like)

    def _estimate_classically(self) -> dict[str, Estimate | Failure]:
        assumed = {name: self.resolved_priors[name].median for name in ("terminal_f", "m")}
        tune = bool(self._observations.indices) and self.resolved_priors["terminal_f"].is_estimated
        vpas = classical_vpas(self.data, self._structure, self._arrays, **assumed, tune=tune)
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
        history = self._history(draw, median_weights=True)
        states = pd.DataFrame(
            {name: getattr(history, name)[0] for name in ("ssb", "fbar", "recruits")}, years[:-1]
        )
        return replace(estimate, values=states.iloc[-1].dropna().to_dict(), table=estimate.table.join(states))

    def _derive(self, draws: Draws, rng: np.random.Generator) -> Groups:
        seen, years, ages = self._observations, model_years(self.data), self.data.catch.columns
        draws = draws | self._label(draws)
        history = self._history(draws)
        if self.recruitment == (RECENT,):
            logs = np.log(history.recruits[:, -self.recent_years :])
            rho = draws["recruit_rho"] * self.autocorrelation
            recruitment = history.level_recruitment(np.exp(logs.mean(axis=1)), logs.std(axis=1, ddof=1), rho)
        else:
            settings: dict[str, Any] = {
                "autocorrelation": self.autocorrelation,
                "priors": self.recruitment_priors,
            }
            recruitment = fit_over_draws(*history.pairs, curves=self.recruitment, seed=rng, **settings)
        points = self._reference_points(history, recruitment, has_curve=self.recruitment != (RECENT,))

        variables = {name: (["year"], values) for name, values in history.trajectories(points).items()} | {
            "numbers": (["stock_year", "age"], draws["numbers"]),
            "f_at_age": (["stock_year", "age"], draws["f_at_age"]),
            "selectivity": (["age"], history.schedule.selectivity),
            "error_sd": (["series_age"], draws["error_sd"]),
        }
        coords = {"year": years[:-1], "stock_year": years, "age": ages, "series_age": seen.groups.index}
        if seen.indices:
            variables["q"], coords["index_age"] = (["index_age"], draws["q"]), seen.index_groups.index
        if seen.indices_by_age:
            variables["year_effect"] = (["survey_and_year"], draws["year_effect"])
        posterior = xr.Dataset(
            {name: (["sample", *dims], values) for name, (dims, values) in variables.items()} | dict(points),
            {name: np.array(list(labels)) for name, labels in coords.items()},
        )
        first_residual = ("sample", recruitment.next_residual(recruitment.last_residual, rng))
        return {
            "posterior": posterior,
            "recruitment": recruitment.to_dataset()
            .assign(first_residual=first_residual)
            .assign_attrs(points.attrs),
            **self._predict(draws, ~seen.table["is_limit"].to_numpy()).groups(),
        }

    def _label(self, draws: Draws) -> Draws:
        """Turn the graph's flat vectors into the variables that a fit keeps."""
        shape = (len(draws["f"]), -1, self.data.catch.shape[1])
        positions = self._arrays["year_effect_position"]
        return {
            "numbers": draws["numbers"].reshape(shape),
            "f_at_age": draws["f"].reshape(shape),
            "q": np.exp(draws["log_q"][:, self._arrays["group_is_index"] > 0]),
            "year_effect": draws["effects"][:, np.unique(positions[positions > 0])],
        }

    def _reference_points(
        self, history: StockHistory, recruitment: FittedRecruitment, *, has_curve: bool
    ) -> xr.Dataset:
        doubt = (
            "a proxy was asked for"
            if self.fmsy_proxy
            else None
            if has_curve
            else "there is no recruitment curve"
        )
        return history.reference_points(
            recruitment, spr=self.spr, proxy=self.fmsy_proxy or "spr", doubt=doubt
        )

    def _history(self, draws: Draws, *, median_weights: bool = False) -> StockHistory:
        count, _, ages = draws["numbers"].shape
        factors = [np.ones((count, ages))] * 2
        if self.weights is not None and not median_weights:
            # Posterior draw i takes draw i of the weights, which are reused in turn if they are fewer.
            rows = draws.get("weight_rows", np.arange(count)) % len(self.weights.stock)
            factors = [
                (each / np.median(each, axis=0))[rows] for each in (self.weights.stock, self.weights.catch)
            ]
        return StockHistory(
            data=self.data,
            numbers=draws["numbers"],
            f=draws["f_at_age"],
            m_factor=draws["m"] / self._table_m,
            stock_weight_factor=factors[0],
            catch_weight_factor=factors[1],
            fbar_weights=self._structure.fbar_weights,
            plus_group=self._structure.plus_group,
            average_years=self.average_years,
        )

    def _population(
        self,
        draws: Draws,
        recruitment: FittedRecruitment,
        first_residual: np.ndarray,
        basis: Mapping[str, str],
    ) -> AgePopulation:
        table = self._observations.table
        surveyed = ((table["year"] > self.status_year) & (table["age"] == self.data.catch.columns[0])).any()
        assumptions = wording.assumptions(self, recruitment, surveyed)
        return self._history(draws).population(
            recruitment, draws, basis, None if surveyed else first_residual, assumptions
        )

    def _predict(self, draws: Draws, rows: np.ndarray) -> Predictions:
        arrays, table = self._arrays, self._observations.table[rows]
        stocks = zip(draws["numbers"], draws["f_at_age"], draws["m"], strict=True)
        location = np.array(
            [
                log_prediction(arrays, n.ravel(), f.ravel(), m * arrays["relative_m"])[rows]
                for n, f, m in stocks
            ]
        )
        group, position = table["group"].to_numpy(), arrays["year_effect_position"]
        is_index, has_effect = arrays["group_is_index"][group] > 0, position[rows] > 0
        if is_index.any():
            location[:, is_index] += np.log(draws["q"])[
                :, group[is_index] - np.argmax(arrays["group_is_index"])
            ]
        if has_effect.any():
            columns = np.searchsorted(np.unique(position[position > 0]), position[rows][has_effect])
            location[:, has_effect] += draws["year_effect"][:, columns]
        df = float(arrays["df"])
        return Predictions(
            table[["series", "year", "age", "observed"]].reset_index(drop=True),
            location=location,
            scale=(draws["error_sd"] * np.sqrt(1 - 2 / df))[:, group],
            df=df if self.errors == "student" else np.inf,
        )

    @staticmethod
    def _draws_of(fit: Fit) -> Draws:
        return {str(name): fit.draws(name) for name in fit.idata["posterior"].data_vars}

    @staticmethod
    def _outlook_of(fit: Fit) -> tuple[FittedRecruitment, np.ndarray, Mapping[str, str]]:
        saved = fit.idata["recruitment"].to_dataset().stack(sample=("chain", "draw"))
        return FittedRecruitment.from_dataset(saved), saved["first_residual"].values, saved.attrs
