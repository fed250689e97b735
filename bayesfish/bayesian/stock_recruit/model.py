"""A stock-recruitment curve fitted to pairs of spawners and recruits."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property, partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from bayesfish.bayesian.base.fit_draws import one_draw, posterior_draws
from bayesfish.bayesian.base.model import DEFAULT_SEED, Draws, Groups, Simulation
from bayesfish.bayesian.base.sampled import SampledModel
from bayesfish.bayesian.stock_recruit.coordinates import by_mean_recruitment
from bayesfish.bayesian.stock_recruit.messages import (
    recruitment_equation,
    recruitment_notes,
    recruitment_warnings,
    reported,
)
from bayesfish.bayesian.stock_recruit.over_draws import MIN_PAIRS, check_stacked_priors, fit_over_draws
from bayesfish.bayesian.stock_recruit.priors import recruitment_parameters
from bayesfish.bayesian.stock_recruit.pymc_model import stock_recruit
from bayesfish.classical import stock_recruit as classical
from bayesfish.classical.arguments import positive
from bayesfish.classical.estimate import Estimate, Failure, attempt
from bayesfish.equations.autocorrelation import (
    draw_residuals,
    held_out_errors,
    lag_correlation,
    year_gaps,
)
from bayesfish.equations.recruitment import CURVES, RecruitmentCurve, find_curve
from bayesfish.errors import ConvergenceError, InputError
from bayesfish.inference.coordinates import Coordinates
from bayesfish.inference.definition import Definition
from bayesfish.inference.fit import Fit
from bayesfish.inference.graph import normal_log_density
from bayesfish.inference.parameter import Parameter, normalise_priors
from bayesfish.inference.priors import Fixed, LogNormal, Normal, Prior, Range, StudentT, Uniform
from bayesfish.inference.sampler import Settings
from bayesfish.inference.summary import INTERVAL, Quantity, interval
from bayesfish.inputs.account import Account
from bayesfish.inputs.pairs import Pairs, read_pairs
from bayesfish.inputs.table import Source

__all__ = ["StockRecruit"]

_LINEARISED = {"ricker": classical.ricker_regression, "beverton-holt": classical.beverton_holt_regression}
_TAKEN_NAMES = {"recruit_sd", "rho", "level", "spawners", "recruits", "gaps", "curve", "residual", "year"}


@dataclass(frozen=True, eq=False)
class StockRecruit(SampledModel):
    """Recruitment as a curve of spawners, with lognormal errors. The curve is the median, not the mean.

    Spawners are taken as exact.

    Parameters
    ----------
    pairs
        A file or DataFrame with ``year`` (of the brood), ``spawners`` and ``recruits``. Years may be
        skipped. Last rows without recruits are the broods for which `EscapementRule` gives a catch.
    curve
        ``"ricker"``, ``"beverton-holt"``, ``"shepherd"``, ``"cushing"``, ``"deriso-schnute"``,
        ``"hockey-stick"``, another built-in name, or a `RecruitmentCurve` of your own. Given several names,
        the estimates are those of the first, and the advice follows all of them, stacked.
    autocorrelation
        Whether the log residuals follow AR(1).
    spawners_per_recruit
        Spawners that one recruit gives without fishing. It adds steepness. Without it, the replacement
        and surplus points count one recruit as one spawner, as for the returns of a salmon.
    lag
        Years from spawning to recruitment, for a table that gives recruits in the year in which they
        appear. By default, the table's column of the recruit age; without one, the rows are ready-made pairs.
    priors
        Priors by name: the curve's parameters, ``recruit_sd`` and ``rho``. Your own curve needs one for
        each parameter, which is positive unless that prior is normal or reaches below zero.
    name
        Name of the stock, for the report.

    Examples
    --------
    >>> fit = bf.StockRecruit("data/salmon.csv", curve="ricker").fit()
    >>> print(f"Smsy is about {fit.summary().loc['smsy', 'median']:.0f} million spawners")
    Smsy is about 2 million spawners
    """

    kind = "stock-recruit"
    title = "Stock and recruitment"
    settings = Settings(draws=1500, target_accept=0.9)

    pairs: Source | Pairs
    _: KW_ONLY
    curve: str | RecruitmentCurve | Sequence[str] = "ricker"
    autocorrelation: bool = False
    spawners_per_recruit: float | None = None
    lag: int | None = None

    def __post_init__(self) -> None:
        pairs = read_pairs(self.pairs, at_least=MIN_PAIRS, lag=self.lag)
        self._set(pairs=pairs, curve=_checked_curve(self.curve))
        given = self.spawners_per_recruit
        if given is not None and (
            isinstance(given, bool) or not (isinstance(given, Real) and 0 < given < np.inf)
        ):
            raise InputError(f"`spawners_per_recruit` must be a number above zero, not {given!r}.")
        if not isinstance(self.autocorrelation, bool):
            raise InputError(f"`autocorrelation` must be true or false, not {self.autocorrelation!r}.")
        if taken := set(self.form.parameters) & {*_TAKEN_NAMES, *reported(self.data)}:
            raise InputError(f"The model uses the name '{min(taken)}' itself. Rename that parameter.")
        super().__post_init__()
        if isinstance(self.curve, tuple):
            check_stacked_priors(self.priors)
        flat = [name for name, each in self.resolved_priors.items() if each.prior is None]
        if flat and self.form.spawner_powers is None:
            raise InputError(
                f"Your curve '{self.form.name}' has no default priors. Give one for {', '.join(flat)}."
            )

    @property
    def data(self) -> Pairs:
        """The pairs, as they were read."""
        assert isinstance(self.pairs, Pairs)
        return self.pairs

    @property
    def form(self) -> RecruitmentCurve:
        """The curve whose parameters are reported."""
        return find_curve(self.curve if isinstance(self.curve, str | RecruitmentCurve) else self.curve[0])

    @property
    def per_recruit(self) -> float | None:
        """Spawners that a recruit stands for; None if that is not given and their units differ."""
        units = {self.data.spawner_unit.lower(), self.data.recruit_unit.lower()} - {""}
        return self.spawners_per_recruit or (1.0 if len(units) < 2 else None)

    def parameters(self) -> dict[str, Parameter]:
        parameters = recruitment_parameters(self.form, self._spawners, autocorrelation=self.autocorrelation)
        if self.form.spawner_powers is None:
            for name, prior in normalise_priors(self.priors).items():
                if name in self.form.parameters and _reaches_zero(prior):
                    parameters[name] = replace(parameters[name], support="real")
        return parameters

    def quantities(self) -> dict[str, Quantity]:
        own = {name: Quantity(each.meaning, each.unit) for name, each in self.parameters().items()}
        # Whether a curve can turn down does not depend on the data, so the priors can show it.
        candidates = self.draw_priors(np.random.default_rng(0), 200)
        points = self._points({name: np.nan_to_num(values, nan=1) for name, values in candidates.items()})
        if np.isinf(points["peak_spawners"]).all():
            del points["peak_spawners"], points["peak_recruits"]
        return own | {name: each for name, each in reported(self.data).items() if name in points}

    def warnings(self, fit: Fit) -> list[str]:
        return recruitment_warnings(fit)

    def account(self) -> Account:
        return self.data.account

    def notes(self) -> list[str]:
        return recruitment_notes(self)

    def definition(self) -> Definition:
        series = {"spawners": ("year", self._spawners), "observed_recruits": ("year", self._recruits)}
        return Definition(
            stock_recruit,
            xr.Dataset(series, {"year": self._years}),
            {"gaps": year_gaps(self._years)},
            {"curve": self.form if isinstance(self.curve, RecruitmentCurve) else self.form.name},
            expected=("log_median_recruits",),
        )

    def coordinates(self) -> Coordinates:
        return Coordinates(None if self.form.spawner_powers is None else by_mean_recruitment)

    def stand_ins(self) -> Mapping[str, Prior]:
        """A flat multiplier is drawn around the one that matches the recruits, with a log sd of 1."""
        if self.resolved_priors[multiplier := self.form.parameters[0]].prior is not None:
            return {}
        medians = {name: np.array([each.median]) for name, each in self.resolved_priors.items()}
        return {multiplier: LogNormal(median=self._matching_multiplier(medians)[0], log_sd=1)}

    def replicate(self, fit: Fit, rng: np.random.Generator) -> Draws:
        draws = posterior_draws(fit)
        return {"recruits": self._recruits * np.exp(self._new_residuals(draws, rng) - draws["residual"])}

    def equation(self, fit: Fit) -> str:
        return recruitment_equation(fit)

    def with_draws(self, idata: Any, *, seed: int = DEFAULT_SEED) -> Fit:
        """As for any model, but for one curve only: a stack is fitted anew, and would ignore the draws."""
        if isinstance(self.curve, tuple):
            raise InputError("A stack of curves cannot take your own draws. Make the model with one `curve`.")
        return super().with_draws(idata, seed=seed)

    def predict(self, fit: Fit, spawners: ArrayLike, *, seed: int | None = None) -> pd.DataFrame:
        """Predict recruits from spawners. Call it as ``fit.predict(spawners)``.

        It uses the curve whose estimates the fit reports. The brood is that of any year, so under AR(1) it
        owes nothing to the last residual. Terms that a user added to the model count as zero.

        Parameters
        ----------
        fit
            A converged fit of this model.
        spawners
            One value or several, in the unit of the data.
        seed
            Of the single broods. Default: the fit's.

        Returns
        -------
        pandas.DataFrame
            By spawners, the ``median``, ``lower`` and ``upper`` (95%) of the curve, which is the median
            recruitment; and the ``brood_lower`` and ``brood_upper`` that hold 95% of single broods.
        """
        if not fit.converged:
            raise ConvergenceError("The fit did not converge, so it predicts nothing. Sample longer.")
        spawners, draws = np.ravel(positive("spawners", spawners)), posterior_draws(fit)
        curve, rng = self._median(spawners, draws), np.random.default_rng(fit.seed if seed is None else seed)
        broods = curve * rng.lognormal(0, draws["recruit_sd"][:, None], (4, len(curve), 1))
        table = np.vstack([interval(curve), interval(broods.reshape(-1, len(spawners)))[1:]]).T
        columns = [*INTERVAL, "brood_lower", "brood_upper"]
        return pd.DataFrame(table, pd.Index(spawners, name="spawners"), columns)

    def simulate(self, rng: np.random.Generator, like: Fit | None = None) -> Simulation:
        """Simulate recruits from these spawners. A multiplier with a flat prior keeps the observed level."""
        draw = {name: np.array([value]) for name, value in one_draw(self, rng, like).items()}
        if np.isnan(draw[multiplier := self.form.parameters[0]]).any():
            draw[multiplier] = self._matching_multiplier(draw)
        frame = self.data.frame.copy()
        recruits = self._median(self._spawners, draw) * np.exp(self._new_residuals(draw, rng))
        frame.loc[self.data.complete.index, "recruits"] = recruits[0]
        known = draw | self._points(draw)
        truth = {name: float(known[name][0]) for name in self.quantities()}
        return Simulation(replace(self, pairs=replace(self.data, frame=frame)), truth)

    @cached_property
    def _spawners(self) -> np.ndarray:
        return self.data.complete["spawners"].to_numpy()

    @cached_property
    def _recruits(self) -> np.ndarray:
        return self.data.complete["recruits"].to_numpy()

    @cached_property
    def _years(self) -> np.ndarray:
        return self.data.complete.index.to_numpy()

    def _median(self, spawners: np.ndarray, draws: Draws) -> np.ndarray:
        return self.form(spawners, **{name: draws[name][:, None] for name in self.form.parameters})

    def _matching_multiplier(self, draws: Draws) -> np.ndarray:
        """The multiplier that puts these curves through the observed mean of log recruitment."""
        shapes = self._median(self._spawners, draws | {self.form.parameters[0]: np.ones(1)})
        return np.exp(np.log(self._recruits / shapes).mean(axis=1))

    def _correlation(self, draws: Draws) -> np.ndarray:
        return lag_correlation(draws.get("rho", np.zeros(1))[:, None], year_gaps(self._years))

    def _new_residuals(self, draws: Draws, rng: np.random.Generator) -> np.ndarray:
        return draw_residuals(draws["recruit_sd"][:, None], self._correlation(draws), rng)

    def _points(self, draws: Mapping[str, Any]) -> Draws:
        values = {name: draws[name] for name in self.form.parameters}
        points = self.form.points(self.per_recruit or 1.0, **values)
        if self.per_recruit is None:
            return {name: points[name] for name in ("peak_spawners", "peak_recruits")}
        if self.spawners_per_recruit:
            points["steepness"] = self.form.steepness(self.spawners_per_recruit, **values)
        return points

    def _estimate_classically(self) -> dict[str, Estimate | Failure]:
        start = None
        if self.form.spawner_powers is None:
            start = {name: self.resolved_priors[name].median or 1e-3 for name in self.form.parameters}
        methods = {"least_squares": partial(classical.curve_least_squares, curve=self.form, start=start)}
        if self.form is CURVES.get(self.form.name) and self.form.name in _LINEARISED:
            methods["linearised"] = partial(_LINEARISED[self.form.name])

        def with_points(method: Any) -> Estimate:
            estimate = method(self._spawners, self._recruits)
            points = {name: float(v) for name, v in self._points(estimate.values).items() if np.isfinite(v)}
            return replace(estimate, values={**estimate.values, **points})

        return {name: attempt(partial(with_points, method)) for name, method in methods.items()}

    def start(self, rng: np.random.Generator) -> Mapping[str, Any]:
        fitted = self.classical()["least_squares"]
        start = self._disperse(rng, fitted.values if isinstance(fitted, Estimate) else {})
        if self.form.spawner_powers is not None:
            del start[f"{self.form.parameters[0]}_free"]
            start["level"] = np.asarray(rng.normal(np.log(self._recruits).mean(), 0.2))
        return start

    def _derive(self, draws: Draws, rng: np.random.Generator) -> Groups:
        residuals = np.log(self._recruits) - draws["log_median_recruits"]
        errors, share = held_out_errors(residuals, self._correlation(draws))
        # The curve is kept on a grid, so that a loaded fit can be drawn without a user's function.
        grid = 1.15 * self._spawners.max() * np.linspace(0.02, 1, 60) ** 1.5
        posterior = {name: ("sample", values) for name, values in self._points(draws).items()}
        years = {"year": self._years}
        groups = {
            "posterior": xr.Dataset(
                {
                    **posterior,
                    "curve": (("sample", "spawners"), self._median(grid, draws)),
                    "residual": (("sample", "year"), residuals),
                },
                {"spawners": grid, **years},
            ),
            "observed_data": xr.Dataset({"recruits": ("year", self._recruits.copy())}, years),
            "constant_data": xr.Dataset({"spawners": ("year", self._spawners.copy())}, years),
            "log_likelihood": xr.Dataset(
                {
                    "recruits": (
                        ("sample", "year"),
                        normal_log_density(errors, share * draws["recruit_sd"][:, None]),
                    )
                },
                years,
            ),
        }
        if isinstance(self.curve, tuple):
            pairs = (np.broadcast_to(series, residuals.shape) for series in (self._spawners, self._recruits))
            groups["stacked"] = fit_over_draws(
                *pairs,
                curves=self.curve,
                autocorrelation=self.autocorrelation,
                years=self._years,
                priors=self.priors,
                seed=rng,
            ).to_dataset()
        return groups


def _reaches_zero(prior: object) -> bool:
    if isinstance(prior, Range | Uniform):
        return prior.lower <= 0
    return prior.value <= 0 if isinstance(prior, Fixed) else isinstance(prior, Normal | StudentT)


def _checked_curve(curve: Any) -> str | RecruitmentCurve | tuple[str, ...]:
    """Name a built-in curve, so that it is saved by that name."""
    if isinstance(curve, RecruitmentCurve):
        return curve.name if curve == CURVES.get(curve.name) else curve
    names = [curve] if isinstance(curve, str) else curve
    if not isinstance(names, list | tuple) or not names or not all(isinstance(name, str) for name in names):
        raise InputError(
            f"`curve` must be a name such as 'ricker', a list of names, or a RecruitmentCurve, not {curve!r}."
        )
    distinct = tuple(dict.fromkeys(find_curve(name).name for name in names))
    return distinct if distinct[1:] else distinct[0]
