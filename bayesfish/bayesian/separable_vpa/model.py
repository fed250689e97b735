"""The Bayesian separable catch-at-age model."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import xarray as xr

from bayesfish.bayesian.ages.messages import data_notes, data_warnings
from bayesfish.bayesian.ages.model import AgeModel
from bayesfish.bayesian.ages.observations import Observations, collect, model_years
from bayesfish.bayesian.ages.options import (
    RECENT,
    checked_fishery,
    checked_outlook,
)
from bayesfish.bayesian.ages.stock import StockHistory
from bayesfish.bayesian.ages.weights import WeightDraws
from bayesfish.bayesian.base.assessment import Predictions
from bayesfish.bayesian.base.fit_draws import posterior_draws
from bayesfish.bayesian.base.model import Draws, Groups, Simulation
from bayesfish.bayesian.separable_vpa.coordinates import PLACEHOLDERS, whitened
from bayesfish.bayesian.separable_vpa.design import STUDENT_DF, Structure, design, labelled
from bayesfish.bayesian.separable_vpa.equations import EXPECTED, log_expected
from bayesfish.bayesian.separable_vpa.messages import (
    assumptions,
    quantities,
    separable_warnings,
)
from bayesfish.bayesian.separable_vpa.priors import separable_parameters
from bayesfish.bayesian.separable_vpa.pymc_model import separable_vpa
from bayesfish.bayesian.separable_vpa.simulation import hindcast, new_year_effects, simulate
from bayesfish.bayesian.separable_vpa.start import starting_point
from bayesfish.bayesian.stock_recruit.over_draws import DEFAULT_CURVES, fit_over_draws
from bayesfish.dynamics.age_structured import AgePopulation
from bayesfish.dynamics.fitted_recruitment import FittedRecruitment
from bayesfish.inference.coordinates import Coordinates
from bayesfish.inference.definition import Definition
from bayesfish.inference.fit import Fit
from bayesfish.inference.graph import Graph
from bayesfish.inference.parameter import Parameter
from bayesfish.inference.priors import PriorLike
from bayesfish.inference.sampler import Settings
from bayesfish.inference.summary import Quantity
from bayesfish.inference.whitening import POSITION, centred_at, whiten
from bayesfish.inputs.catch_at_age import AgeData

__all__ = ["SeparableVPA"]


@dataclass(frozen=True, eq=False)
class SeparableVPA(AgeModel):
    """A statistical catch-at-age model with separable F (Fournier and Archibald 1982).

    F is a year effect times selectivity at age, around which it may drift smoothly. Cohorts decline by F and
    M alone, and catches follow Baranov's equation. Recruitment curves are then fitted over the draws.

    Parameters
    ----------
    data
        From `read_lowestoft`, `read_asap` or `read_catch_at_age`; or a folder of Lowestoft files.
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

    Examples
    --------
    >>> folder = "data/simulated_age_stock/"
    >>> data = bf.read_catch_at_age(
    ...     folder + "catch.csv",
    ...     stock_weight=folder + "weight.csv",
    ...     maturity=folder + "maturity.csv",
    ...     m=0.2,
    ...     surveys=[bf.read_survey(folder + "survey.csv", name="Spring", timing=0.2)],
    ... )
    >>> model = bf.SeparableVPA(data, selectivity="logistic", drift=False)
    >>> "a50" in model.parameters()
    True

    Then ``model.fit()`` samples it.
    """

    kind = "separable-vpa"
    title = "Separable catch-at-age model"
    settings = Settings(draws=1000, tune=200, low_rank=False)
    yearly_settings = Settings(draws=150, tune=60, chains=2, low_rank=False)

    _: KW_ONLY
    selectivity: str = "free"
    flat_from_age: int | None = None
    blocks: Sequence[int] = ()
    drift: bool = True
    errors: str = "student"
    weights: WeightDraws | None = None
    recruitment: str | Sequence[str] = DEFAULT_CURVES
    recruitment_priors: Mapping[str, PriorLike] = field(default_factory=dict)
    autocorrelation: bool = True
    recent_years: int = 10
    average_years: int = 3
    spr: float = 0.4
    fmsy_proxy: str | None = None

    def __post_init__(self) -> None:
        self._take_data()
        if self.weights is not None:
            self._set(data=replace(self.data, **self.weights.median_tables(self.data)))
        self._check_data()
        self._set(**checked_fishery(self), **checked_outlook(self))
        super().__post_init__()

    @cached_property
    def structure(self) -> Structure:
        """The options that shape the model."""
        ages = self.data.catch.columns.to_numpy()
        return Structure(
            fbar_weights=self.fbar_weights,
            plus_group=bool(self.plus_group),
            logistic=self.selectivity == "logistic",
            flat_from_age=ages[-2] if self.flat_from_age is None else self.flat_from_age,
            blocks=tuple(self.blocks),
            drift=self.drift,
        )

    @cached_property
    def observations(self) -> Observations:
        """Every observation, the catches first."""
        return collect(self.data, self.structure.fbar_weights)

    @cached_property
    def arrays(self) -> dict[str, Any]:
        """What the formulas of the model read."""
        return design(self.data, self.structure, self.observations)

    def parameters(self) -> dict[str, Parameter]:
        return separable_parameters(self.data, self.structure, self.observations)

    def definition(self) -> Definition:
        data = labelled(self.data, self.structure, self.observations, self.arrays)
        constants = {name: values for name, values in self.arrays.items() if name not in data}
        # The flat priors are drawn around the start, with an sd of 1 on the log scale.
        constants["rough_log_recruits"] = self.rough_stock["log_median_recruits"]
        constants["rough_log_q"] = self.rough_stock["log_q"]
        expected = EXPECTED if self.observations.indices else EXPECTED[:1]
        return Definition(separable_vpa, data, constants, {"errors": self.errors}, expected)

    def coordinates(self) -> Coordinates:
        m, f = self.resolved_priors["m"], self.resolved_priors["terminal_f"]
        data = {"m_is_free": m.is_estimated, "log_m_median": np.log(m.median), "f_is_free": f.is_estimated}
        return Coordinates(whitened, data)

    def graph(self) -> Graph:
        return self._whitened

    def start(self, rng: np.random.Generator) -> Mapping[str, Any]:
        # Wider than the posterior, so that chains which fail to mix can show it.
        return {POSITION: rng.normal(0, 1.5, len(self._whitened.data["origin"]))}

    @cached_property
    def rough_stock(self) -> dict[str, np.ndarray]:
        """The coordinates of a stock that comes close to the classical VPA."""
        medians = self._by_parameter({k: np.array(each.median) for k, each in self.resolved_priors.items()})
        return starting_point(self.data, self.arrays, self.classical(), medians)

    @cached_property
    def _whitened(self) -> Graph:
        parameters, medians = (
            PLACEHOLDERS | self.parameters(),
            self._disperse(np.random.default_rng(0), {}, spread=0),
        )
        graph = (
            self.coordinates()
            .applied_to(self.definition())
            .with_priors(parameters, PLACEHOLDERS | self.resolved_priors)
        )
        start = {
            name: medians.get(f"{name}_free", np.zeros(0 if each.dim else ()))
            for name, each in parameters.items()
            if name != "terminal_f"
        }
        return whiten(centred_at(graph, start | {"m": 0.0} | self.rough_stock))

    def quantities(self) -> dict[str, Quantity]:
        return quantities(self)

    def notes(self) -> list[str]:
        return data_notes(self)

    def warnings(self, fit: Fit) -> list[str]:
        return [*data_warnings(self.data), *separable_warnings(self, fit)]

    def population(self, fit: Fit) -> AgePopulation:
        return self.population_of(posterior_draws(fit), *self.outlook_of(fit))

    def fitted_recruitment(self, fit: Fit) -> FittedRecruitment:
        """The recruitment curve of each posterior draw."""
        return self.outlook_of(fit)[0]

    def predictions(self, fit: Fit) -> Predictions:
        return self.predictions_of(posterior_draws(fit), ~self.observations.table["is_limit"].to_numpy())

    def peel(self, years: int) -> Self:
        data = self.data.peel(years)
        blocks = [year for year in self.blocks if year <= data.catch.index[-1]]
        return self._with_less(self.priors, data=data, blocks=blocks)

    def hindcast(self, peeled: Fit, rng: np.random.Generator) -> Predictions:
        return hindcast(self, peeled, rng)

    def observe_later(self, longer: Self, draws: Draws, rng: np.random.Generator) -> np.ndarray:
        every = np.ones(len(longer.observations.table), dtype=bool)
        return longer.predictions_of(draws | new_year_effects(longer, draws, rng), every).replicate(rng)

    @property
    def long_term_years(self) -> int:
        return self.average_years

    def simulate(self, rng: np.random.Generator, like: Fit | None = None) -> Simulation:
        """Simulate catches at age and indices in the cells where these data have them.

        With `like`, the stock is one posterior draw. Otherwise it comes from the priors. Its recruits follow
        a curve if `recruitment` names one and `recruitment_priors` covers that curve's parameters. If not,
        they vary about a constant, and the truth has no MSY points.
        """
        return simulate(self, rng, like)

    def _predict_anew(self, data: AgeData, draws: Draws, rng: np.random.Generator) -> Predictions:
        twin = replace(self, data=data)
        kept = {name: values for name, values in draws.items() if name not in EXPECTED}
        return twin.predictions_of(kept | new_year_effects(twin, kept, rng), twin.observations.is_index)

    def _terminal_f(self) -> Parameter:
        return self.resolved_priors["terminal_f"]

    def _classical_history(self, draw: Draws) -> StockHistory:
        return self.history_of(draw, median_weights=True)

    def _derive(self, draws: Draws, rng: np.random.Generator) -> Groups:
        seen, years, ages = self.observations, model_years(self.data), self.data.catch.columns
        draws = draws | ({"q": np.exp(draws["log_q"])} if seen.indices else {})
        history = self.history_of(draws)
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
        points = self.reference_points_of(history, recruitment, has_curve=self.recruitment != (RECENT,))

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
            **self.predictions_of(draws, ~seen.table["is_limit"].to_numpy()).groups(),
        }

    def reference_points_of(
        self, history: StockHistory, recruitment: FittedRecruitment, *, has_curve: bool
    ) -> xr.Dataset:
        """The reference points of a stock, under the options of this model."""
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

    def history_of(self, draws: Draws, *, median_weights: bool = False) -> StockHistory:
        """As `history`, for any draws of ``numbers``, ``f_at_age`` and ``m``."""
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
            m_factor=draws["m"] / self.mean_m,
            stock_weight_factor=factors[0],
            catch_weight_factor=factors[1],
            fbar_weights=self.structure.fbar_weights,
            plus_group=self.structure.plus_group,
            average_years=self.average_years,
        )

    def population_of(
        self,
        draws: Draws,
        recruitment: FittedRecruitment,
        first_residual: np.ndarray,
        basis: Mapping[str, str],
    ) -> AgePopulation:
        """As `population`, for any draws."""
        table = self.observations.table
        surveyed = ((table["year"] > self.status_year) & (table["age"] == self.data.catch.columns[0])).any()
        assumed = assumptions(self, recruitment, surveyed)
        return self.history_of(draws).population(
            recruitment, draws, basis, None if surveyed else first_residual, assumed
        )

    def predictions_of(self, draws: Draws, rows: np.ndarray) -> Predictions:
        """What the draws predict for some rows of the observations."""
        table, is_student = self.observations.table[rows], self.errors == "student"
        # A user's own terms come with their draws of the expectations.
        given = [draws[name] for name in EXPECTED if name in draws]
        scale = draws["error_sd"] * np.sqrt(1 - is_student * 2 / STUDENT_DF)
        return Predictions(
            table[["series", "year", "age", "observed"]].reset_index(drop=True),
            location=np.hstack(given or log_expected(self.arrays, draws))[:, rows],
            scale=scale[:, table["group"].to_numpy()],
            df=STUDENT_DF if is_student else np.inf,
        )

    @staticmethod
    def outlook_of(fit: Fit) -> tuple[FittedRecruitment, np.ndarray, Mapping[str, str]]:
        """The saved recruitment, its first residual, and what the reference points rest on."""
        saved = fit.idata["recruitment"].to_dataset().stack(sample=("chain", "draw"))
        return FittedRecruitment.from_dataset(saved), saved["first_residual"].values, saved.attrs
