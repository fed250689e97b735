"""Growth in length or weight."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesfish.bayesian.base.fish_samples import MOST_POINTWISE, group_labels, with_column
from bayesfish.bayesian.base.fit_draws import one_draw, posterior_draws
from bayesfish.bayesian.base.model import Draws, Groups, Simulation
from bayesfish.bayesian.base.sampled import SampledModel
from bayesfish.bayesian.growth.classical import growth_estimates
from bayesfish.bayesian.growth.coordinates import RoughCurve
from bayesfish.bayesian.growth.curve import (
    GROUP_SPREADS,
    SPREADS,
    Curve,
    centre_and_sd,
    curve_through,
    student_log_density,
)
from bayesfish.bayesian.growth.messages import growth_notes, growth_warnings
from bayesfish.bayesian.growth.pymc_model import growth
from bayesfish.classical.estimate import Estimate, Failure
from bayesfish.errors import InputError, check_choice
from bayesfish.inference.coordinates import Coordinates
from bayesfish.inference.definition import Definition
from bayesfish.inference.fit import Fit
from bayesfish.inference.graph import normal_log_density
from bayesfish.inference.parameter import Parameter
from bayesfish.inference.priors import Fixed, LogNormal, Normal
from bayesfish.inference.sampler import Settings
from bayesfish.inference.summary import Quantity
from bayesfish.inputs.account import Account
from bayesfish.inputs.samples import Sample, column_names, expand_frequencies, read_fish
from bayesfish.inputs.table import Source, Table, open_table

__all__ = ["Growth"]

CURVES = ("von-bertalanffy", "generalised", "gompertz")


@dataclass(frozen=True, eq=False, kw_only=True)
class Growth(SampledModel):
    """Size at age by von Bertalanffy's curve (1938†), Richards's (1959) or Gompertz's (1825).

    Ages are taken as known, and the fish of each age as a random sample of that age.

    Parameters
    ----------
    data
        A file or DataFrame with ``age`` in years, and ``length`` or ``weight``. Rows are single fish;
        or, with ``n``, means at age or frequencies of each size at age.
    size
        ``"length"`` or ``"weight"``. Default: length, if the data have it.
    curve
        ``"von-bertalanffy"``, ``"generalised"`` or ``"gompertz"``.
    errors
        Scatter of single fish: ``"normal"`` (constant sd; the default for length), ``"cv"`` (normal, with
        constant CV), ``"lognormal"`` (the default for weight) or ``"student-t"``.
    by
        Column or columns whose groups get their own curves, partially pooled. ``"cohort"`` is year less age,
        unless there is such a column.
    unit
        Unit of the sizes, if the header does not give it.
    priors
        ``linf`` or ``winf``, ``k`` (per year), ``t0`` (years), ``power``; ``sd``, ``cv`` or ``log_sd``;
        ``nu``; and between groups, ``level_sd``, ``rise_sd`` and ``k_sd``.
    name
        Name of the stock, for the report.

    Examples
    --------
    >>> fit = bf.Growth("data/horse_mackerel_size_at_age.csv").fit()
    >>> print(f"k is {fit.summary().loc['k', 'median']:.2f} per year")
    k is 0.11 per year
    """

    kind = "growth"
    title = "Growth model"
    settings = Settings(target_accept=0.9)

    data: Source = field(kw_only=False)
    size: str = ""
    curve: str = "von-bertalanffy"
    errors: str = ""
    by: str | Sequence[str] = ()
    unit: str = ""

    def __post_init__(self) -> None:
        table = expand_frequencies(open_table(self.data))
        size = self.size or ("weight" if table.has("weight") and not table.has("length") else "length")
        check_choice("size", size, ("length", "weight"))
        self._set(data=table, size=size, by=column_names(self.by))
        self._set(errors=self.errors or ("normal" if size == "length" else "lognormal"))
        self._set(unit=self.unit or table.units.get(table.find(size), ""))
        check_choice("curve", self.curve, CURVES)
        check_choice("error model", self.errors, SPREADS)
        if self.fish["age"].nunique() < 2:
            raise table.error(None, "age", "growth needs fish of at least two ages. Add other ages.")
        if self.by and len(self.groups) < 2:
            raise table.error(None, None, "`by` finds only one group. Remove it.")
        super().__post_init__()
        youngest, t0 = self.reference_ages[0], self.resolved_priors["t0"]
        if self.curve != "gompertz" and t0.quantile(0.025) >= youngest:
            raise InputError(
                f"The prior puts t0 at or above the youngest age, {youngest:g}, which leaves those fish no "
                "size. Lower it, or add to each age the part of the year that has passed since hatching."
            )

    @property
    def fish(self) -> pd.DataFrame:
        """The rows that are fitted: `age`, `size`, `n` and `group`."""
        return self._sample.rows

    @cached_property
    def groups(self) -> list[str]:
        """Labels of the groups; none without `by`."""
        return group_labels(self.fish["group"]) if self.by else []

    @property
    def asymptote(self) -> str:
        """Name of the asymptotic size."""
        return "linf" if self.size == "length" else "winf"

    @property
    def has_bare_means(self) -> bool:
        """Whether the rows look like means without sample sizes, which say nothing of single fish."""
        whole = (self.fish["age"] % 0.5 == 0).all()
        return whole and not self._table.has("n") and not self.fish.duplicated(["group", "age"]).any()

    @cached_property
    def reference_ages(self) -> tuple[float, float]:
        """The youngest age, and the age that nine fish in ten do not exceed."""
        ages = self.fish["age"]
        old = np.quantile(ages, 0.9, weights=self.fish["n"], method="inverted_cdf")
        return float(ages.min()), float(old if old > ages.min() else ages.max())

    def parameters(self) -> dict[str, Parameter]:
        """The parameters that take a prior, with their defaults."""
        fish, steep = self.fish, self.size == "weight"
        largest, oldest = fish["size"].groupby(fish["age"].round()).median().max(), fish["age"].max()
        limit = LogNormal(median=(1.7 if steep else 1.2) * largest, log_sd=1.5 if steep else 0.5)
        t0 = Parameter(Normal(mean=0, sd=max(2, oldest / 4)), "Age at zero size", "years", "real")
        if self.curve == "gompertz":
            t0 = Parameter(
                Normal(mean=oldest / 5, sd=max(2, oldest / 2)), "Age of fastest growth", "years", "real"
            )
        parameters = {
            self.asymptote: Parameter(limit, f"Asymptotic {self.size}", self.unit),
            "k": Parameter(LogNormal(median=0.3, log_sd=1), "Growth coefficient", "per year"),
            "t0": t0,
        }
        if self.curve == "generalised":
            parameters["power"] = Parameter(
                LogNormal(median=3 if steep else 1, log_sd=0.5), "Power of the curve"
            )
        elif steep and self.curve != "gompertz":
            parameters["power"] = Parameter(Fixed(3), "Exponent of weight on length")
        scatter, unit = 0.3 if steep else 0.1, ""
        if SPREADS[self.errors] == "sd":
            scatter, unit = scatter * fish["size"].median(), self.unit
        parameters[SPREADS[self.errors]] = Parameter(
            LogNormal(median=scatter, log_sd=1), "Scatter about the curve", unit
        )
        if self.errors == "student-t":
            parameters["nu"] = Parameter(LogNormal(median=6, log_sd=0.7), "Degrees of freedom of the scatter")
        if self.by:
            medians, subjects = (0.3 if steep else 0.1, 0.15, 0.2), ("size of old fish", "rise in size", "k")
            for name, median, subject in zip(GROUP_SPREADS, medians, subjects, strict=True):
                meaning = f"Sd between groups of the log {subject}"
                parameters[name] = Parameter(LogNormal(median=median, log_sd=0.7), meaning)
        return parameters

    def quantities(self) -> dict[str, Quantity]:
        """The curve; then each group's; then the curve's values at whole ages."""
        parameters, names = self.parameters(), (self.asymptote, "k", "t0")
        own = {name: Quantity(parameters[name].meaning, parameters[name].unit) for name in names}
        of_groups = {f"group_{name}": each for name, each in own.items() if self.by}
        return own | of_groups | {"size_at_age": Quantity(f"{self.size.title()} at age", self.unit, False)}

    def account(self) -> Account:
        return self._sample.account

    def notes(self) -> list[str]:
        return [*self._sample.notes, *growth_notes(self)]

    def warnings(self, fit: Fit) -> list[str]:
        """What may make the results misleading, the gravest first."""
        return growth_warnings(fit)

    def curve_of(self, values: Mapping[str, Any], groups: Any = None) -> Curve:
        """The typical curve of these values or draws; or the curves of the groups at the given positions."""
        names = (self.asymptote, "k", "t0")
        if groups is None or not self.by:
            asymptote, k, t0 = (np.asarray(values[name])[..., None] for name in names)
        else:
            asymptote, k, t0 = (values[f"group_{name}"][..., groups] for name in names)
        return Curve(self.curve, asymptote, k, t0, np.asarray(values.get("power", 1.0))[..., None])

    def scatter(
        self, expected: np.ndarray, values: Mapping[str, Any], rng: np.random.Generator, n: Any = 1
    ) -> np.ndarray:
        """Draw the sizes of fish, or of means of `n` fish, around the curve."""
        spread, nu = (np.asarray(values.get(name, 1))[..., None] for name in (SPREADS[self.errors], "nu"))
        noise = (
            rng.standard_t(nu, expected.shape)
            if self.errors == "student-t"
            else rng.normal(size=expected.shape)
        )
        with np.errstate(divide="ignore"):  # a fish younger than t0 has no log size
            error = centre_and_sd(self.errors, expected, spread)[1] * noise / np.sqrt(n)
        return expected * np.exp(error) if self.errors == "lognormal" else expected + error

    def simulate(self, rng: np.random.Generator, like: Fit | None = None) -> Simulation:
        """Simulate the sizes of the same fish: from the priors, or from one posterior draw of a fit."""
        # Rejecting whole data sets keeps the posterior exact for those that remain.
        for _ in range(1000):
            values = one_draw(self, rng, like)
            if self.curve != "gompertz" and values["t0"] >= self.reference_ages[0]:
                continue
            if self.by and like is None:
                values |= self._draw_groups(values, rng)
            expected = self.curve_of(values, self.positions).size(self.fish["age"].to_numpy())
            sizes = self.scatter(expected, values, rng, self.fish["n"].to_numpy())
            if (sizes > 0).all():
                truth = {name: float(values[name]) for name in self.parameters()}
                for name in (self.asymptote, "k", "t0"):
                    truth |= {
                        f"group_{name}[{g}]": values[f"group_{name}"][i] for i, g in enumerate(self.groups)
                    }
                table = with_column(self._table, self.size, pd.Series(sizes, self.fish.index))
                return Simulation(self.with_fixed_priors(data=table), truth)
        raise InputError('The simulated fish keep getting sizes below zero. Use errors = "lognormal".')

    @property
    def _table(self) -> Table:
        return open_table(self.data)

    @cached_property
    def _sample(self) -> Sample:
        sample = read_fish(self._table, ("age", self.size), self.by)
        return replace(sample, rows=sample.rows.rename(columns={self.size: "size"}))

    @cached_property
    def positions(self) -> np.ndarray:
        """The place of each row's group among `groups`."""
        return pd.Index(self.groups or [""]).get_indexer(self.fish["group"])

    def _estimate_classically(self) -> dict[str, Estimate | Failure]:
        return growth_estimates(self)

    @cached_property
    def on_error_scale(self) -> np.ndarray:
        """The sizes on the scale of the errors."""
        sizes = self.fish["size"].to_numpy()
        return np.log(sizes) if self.errors == "lognormal" else sizes

    @cached_property
    def curve_constants(self) -> dict[str, float]:
        """What `curve_through` needs: the reference ages, and the parameters that are fixed."""
        constants = dict(zip(("young_age", "old_age"), self.reference_ages, strict=True))
        for key, name in {"asymptote": self.asymptote, "k": "k", "t0": "t0"}.items():
            prior = self.resolved_priors[name]
            constants |= {f"{key}_is_known": float(not prior.is_estimated), f"known_{key}": prior.median}
        return constants

    def definition(self) -> Definition:
        columns = {"age": "age", "observed_size": "size", "n": "n"}
        data = xr.Dataset(
            {name: ("fish", self.fish[key].to_numpy(float)) for name, key in columns.items()},
            {"group": self.groups},
        )
        options = {"size": self.size, "asymptote": self.asymptote, "errors": self.errors}
        options["form"] = "gompertz" if self.curve == "gompertz" else "generalised"
        constants = {**self.curve_constants, "group_of": self.positions}
        return Definition(growth, data, constants, options, expected=("expected_size",))

    def coordinates(self) -> Coordinates:
        return self._rough.coordinates()

    def replicate(self, fit: Fit, rng: np.random.Generator) -> Draws:
        draws = posterior_draws(fit)
        return {self.size: self.scatter(self._expected(draws), draws, rng, self.fish["n"].to_numpy())}

    def _expected(self, draws: Draws) -> np.ndarray:
        if "expected_size" in draws:
            return draws["expected_size"]
        return self.curve_of(draws, self.positions).size(self.fish["age"].to_numpy())

    @cached_property
    def _rough(self) -> RoughCurve:
        return RoughCurve(self)

    def start(self, rng: np.random.Generator) -> Mapping[str, Any]:
        (level, rise, log_k), power = self._rough.guess
        start = self._disperse(
            rng, {"k": np.exp(log_k), "power": power, SPREADS[self.errors]: self._rough.rough_spread}
        )
        del start[f"{self.asymptote}_free"]
        t0, prior = start.pop("t0_free"), self.resolved_priors["t0"]
        for name, centre, known in (
            ("level_free", level, "asymptote_is_known"),
            ("rise_free", rise, "t0_is_known"),
        ):
            start[name] = rng.normal(0 if self.curve_constants[known] else centre, 0.1, ())
        if np.isfinite(prior.bounds).any():
            start["rise_free"] = t0
        elif self._rough.shows_no_rise:
            start["rise_free"] = rng.normal(np.log1p(self.reference_ages[0]), 0.1, ())
        return start | ({"groups_free": rng.normal(size=(len(self.groups), 3))} if self.by else {})

    def _draw_groups(self, values: Mapping[str, Any], rng: np.random.Generator) -> Draws:
        axes = zip(self.curve_of(values).axes(*self.reference_ages), GROUP_SPREADS, strict=True)
        level, rise, log_k = (rng.normal(axis, values[name], len(self.groups)) for axis, name in axes)
        curve = curve_through(self.curve, level, rise, log_k, values.get("power", 1.0), self.curve_constants)[
            0
        ]
        return {f"group_{self.asymptote}": curve.asymptote, "group_k": curve.k, "group_t0": curve.t0}

    def _derive(self, draws: Draws, rng: np.random.Generator) -> Groups:
        fish = self.fish
        ages = (
            np.arange(np.ceil(fish["age"].min()), fish["age"].max() + 0.5)
            if fish["age"].max() >= 1
            else [1.0]
        )
        variables = {name: (("sample", "group"), draws[name]) for name in draws if name.startswith("group_")}
        variables["size_at_age"] = (("sample", "age"), self.curve_of(draws).size(np.asarray(ages)))
        groups = {
            "posterior": xr.Dataset(variables, {"age": ages} | ({"group": self.groups} if self.by else {})),
            "observed_data": xr.Dataset({self.size: ("fish", fish["size"].to_numpy())}),
        }
        if len(fish) <= MOST_POINTWISE:
            centre, sd = centre_and_sd(
                self.errors, self._expected(draws), draws[SPREADS[self.errors]][:, None]
            )
            residuals, sd = self.on_error_scale - centre, sd / np.sqrt(fish["n"].to_numpy())
            if self.errors == "student-t":
                density = student_log_density(residuals, sd, draws["nu"][:, None])
            else:
                density = (
                    normal_log_density(residuals, sd) - (self.errors == "lognormal") * self.on_error_scale
                )
            groups["log_likelihood"] = xr.Dataset({self.size: (("sample", "fish"), density)})
        return groups
