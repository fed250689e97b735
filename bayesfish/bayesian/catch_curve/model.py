"""Total mortality from the decline of catch with age."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayesfish.bayesian.base.fish_samples import group_labels
from bayesfish.bayesian.base.fit_draws import one_draw
from bayesfish.bayesian.base.model import Draws, Groups, Simulation
from bayesfish.bayesian.base.sampled import SampledModel
from bayesfish.bayesian.catch_curve.classical import catch_curve_estimates
from bayesfish.bayesian.catch_curve.coordinates import RoughLine
from bayesfish.bayesian.catch_curve.likelihood import SPREADS, log_density, log_shape
from bayesfish.bayesian.catch_curve.messages import catch_curve_notes, catch_curve_warnings
from bayesfish.bayesian.catch_curve.pymc_model import catch_curve
from bayesfish.classical import total_mortality
from bayesfish.classical.arguments import non_negative
from bayesfish.classical.estimate import Estimate, Failure
from bayesfish.errors import InputError, check_choice
from bayesfish.inference.coordinates import Coordinates
from bayesfish.inference.definition import Definition
from bayesfish.inference.fit import Fit
from bayesfish.inference.parameter import Parameter
from bayesfish.inference.priors import LogNormal, Normal
from bayesfish.inference.sampler import Settings
from bayesfish.inference.summary import Quantity
from bayesfish.inputs.account import Account
from bayesfish.inputs.samples import Sample, column_names, read_age_composition
from bayesfish.inputs.table import Source, Table, open_table

__all__ = ["CatchCurve"]


@dataclass(frozen=True, eq=False, kw_only=True)
class CatchCurve(SampledModel):
    """Catch at age falls as ``exp(-z age)`` (Baranov 1918).

    Read across the ages of one year, this assumes recruitment without a trend and a steady Z. Read along
    cohorts, it assumes CPUE with constant catchability. Older fish are taken to be as catchable as younger.

    Parameters
    ----------
    data
        A file or DataFrame with ``age``, ``catch`` or ``cpue``, and perhaps ``year``; or years by ages; or a
        row per aged fish. Each year has its own level.
    first_age, last_age
        The ages to use. Default: from the age after the largest catch (from the youngest with logistic
        selectivity) to the oldest below any plus group.
    errors
        ``"negative-binomial"`` for counts, ``"lognormal"`` for rates. Default: the one that suits the data.
    selectivity
        ``"flat"``, or ``"logistic"`` to fit the rising limb too.
    by
        ``"year"``, ``"cohort"`` or other columns, whose groups get their own Z, partially pooled.
    priors
        ``z`` (per year); ``cv`` or ``log_sd``; ``a50`` and ``width`` (years); ``z_sd`` between groups. A
        prior or a value for natural mortality, ``m``, adds ``f`` to the results.
    name
        Name of the stock, for the report.

    Examples
    --------
    >>> fit = bf.CatchCurve("data/horse_mackerel_cpue_at_age.csv", first_age=4, by="cohort").fit()
    >>> print(f"Z is about {fit.summary().loc['z', 'median']:.0f} per year")
    Z is about 1 per year
    """

    kind = "catch-curve"
    title = "Catch curve"
    settings = Settings(target_accept=0.9)

    data: Source = field(kw_only=False)
    first_age: float | None = None
    last_age: float | None = None
    errors: str = ""
    selectivity: str = "flat"
    by: str | Sequence[str] = ()

    def __post_init__(self) -> None:
        self._set(data=open_table(self.data), by=column_names(self.by))
        check_choice("selectivity", self.selectivity, ("flat", "logistic"))
        check_choice("error model", self.likelihood, SPREADS)
        if self.likelihood == "negative-binomial" and (self.catches["catch"] % 1 > 0).any():
            raise InputError(
                "The negative binomial needs counts of fish, and the catches hold fractions. "
                'For CPUE or other rates use errors = "lognormal".'
            )
        if self.by and len(self.groups) < 2:
            raise InputError("`by` leaves only one group with a catch curve. Remove it.")
        _ = self.fitted
        super().__post_init__()

    @property
    def catches(self) -> pd.DataFrame:
        """Every row: `age`, `catch`, `year`, `group` and `series`."""
        return self._sample.rows

    @cached_property
    def likelihood(self) -> str:
        """The error model, given or chosen."""
        rates = (self._table.has("cpue") and not self._table.has("catch")) or (
            self.catches["catch"] % 1 > 0
        ).any()
        return self.errors or ("lognormal" if rates else "negative-binomial")

    @cached_property
    def age_range(self) -> tuple[float, float]:
        """The first and the last age that are used, given or chosen."""
        ages = self.catches["age"]
        last = (
            ages.max() if self.last_age is None else min(ages.max(), non_negative("last_age", self.last_age))
        )
        if self._table.plus_group is not None:
            last = min(last, self._table.plus_group - 1)
        if self.first_age is not None:
            first = float(non_negative("first_age", self.first_age))
        else:
            first = ages.min() if self.selectivity == "logistic" else self.full_age(float(last))
        if not first < last:
            raise InputError(
                f"A catch curve needs two ages or more, but runs from {first:g} to {last:g}. The data have "
                f"ages {ages.min():g} to {ages.max():g}. Set `first_age` and `last_age`, or add older fish."
            )
        return float(max(first, ages.min())), float(last)

    @cached_property
    def fitted(self) -> pd.DataFrame:
        """The rows in the likelihood. A series with one age or no fish says nothing of Z."""
        rows = self.catches[self.catches["age"].between(*self.age_range)]
        series = rows.groupby("series")["catch"]
        rows = rows[(series.transform("size") > 1) & (series.transform("sum") > 0)]
        if rows.empty:
            first, last = self.age_range
            raise InputError(
                f"Ages {first:g} to {last:g} hold no catch curve: it needs fish, and two ages. Widen them."
            )
        return rows.assign(series=rows.groupby("series").ngroup())

    @cached_property
    def groups(self) -> list[str]:
        """Labels of the groups; none without `by`."""
        return group_labels(self.fitted["group"]) if self.by else []

    def parameters(self) -> dict[str, Parameter]:
        """The parameters that take a prior, with their defaults."""
        scatter = (
            "Scatter beyond that of counting"
            if self.likelihood == "negative-binomial"
            else "Scatter of log catch"
        )
        parameters = {
            "z": Parameter(LogNormal(median=0.5, log_sd=1), "Total mortality", "per year"),
            SPREADS[self.likelihood]: Parameter(LogNormal(median=0.3, log_sd=0.7), scatter),
        }
        if self.selectivity == "logistic":
            peak = self.mean_catch.idxmax()
            half = Normal(mean=0.75 * peak, sd=max(1, peak / 2))
            parameters["a50"] = Parameter(half, "Age at 50% selection", "years", "real")
            width = LogNormal(median=max(1, peak / 3), log_sd=0.7)
            parameters["width"] = Parameter(width, "Time from 50% to 95% selection", "years")
        if self.by:
            parameters["z_sd"] = Parameter(LogNormal(median=0.2, log_sd=0.7), "Sd of log Z between groups")
        if "m" in self.priors:
            parameters["m"] = Parameter(None, "Natural mortality", "per year")
        return parameters

    def quantities(self) -> dict[str, Quantity]:
        """Z and survival, F if M is given, then the groups' own."""
        rates = {"z": Quantity("Total mortality", "per year")}
        rates |= {"f": Quantity("Fishing mortality", "per year")} if "m" in self.priors else {}
        of_groups = {f"group_{name}": each for name, each in rates.items() if self.by}
        return rates | {"survival": Quantity("Share that survives a year")} | of_groups

    def account(self) -> Account:
        return self._sample.account

    def notes(self) -> list[str]:
        return [*self._sample.notes, *catch_curve_notes(self)]

    def warnings(self, fit: Fit) -> list[str]:
        return catch_curve_warnings(fit, self._rough.rough_z)

    def definition(self) -> Definition:
        rows, limit = self.fitted, (1 - 1e-12) * self.smallest
        catch = rows["catch"].clip(lower=limit) if self.likelihood == "lognormal" else rows["catch"]
        data = xr.Dataset(
            {"age": ("row", rows["age"].to_numpy(float)), "observed_catch": ("row", catch.to_numpy(float))},
            {"series": np.arange(rows["series"].nunique()), "group": self.groups},
        )
        constants = {"series_of": rows["series"], "group_of": self.positions, "limit": limit}
        constants["rough_level"] = self._rough.levels(self.resolved_priors["z"].median)
        return Definition(catch_curve, data, constants, {"errors": self.likelihood}, ("log_expected",))

    def coordinates(self) -> Coordinates:
        return self._rough.coordinates()

    def replicate(self, fit: Fit, rng: np.random.Generator) -> Draws:
        spread = fit.draws(SPREADS[self.likelihood])[:, None]
        return {"catch": self._scatter(fit.draws("expected_catch"), spread, rng)}

    def _scatter(self, expected: np.ndarray, spread: Any, rng: np.random.Generator) -> np.ndarray:
        if self.likelihood == "lognormal":
            return expected * rng.lognormal(0, spread, expected.shape)
        return rng.poisson(rng.gamma(spread**-2, expected * spread**2))

    def simulate(self, rng: np.random.Generator, like: Fit | None = None) -> Simulation:
        """Simulate catches with the same totals: from the priors, or from one posterior draw of a fit."""
        values, rows = one_draw(self, rng, like), self.fitted
        if self.by and like is None:
            values["group_z"] = rng.lognormal(np.log(values["z"]), values["z_sd"], len(self.groups))
        shape = log_shape(rows["age"], values["group_z"][self.positions] if self.by else values["z"], values)
        shape = np.exp(shape - shape.groupby(rows["series"]).transform("max"))
        totals = rows.assign(shape=shape).groupby("series")[["catch", "shape"]].transform("sum")
        expected, spread = shape * totals["catch"] / totals["shape"], values[SPREADS[self.likelihood]]
        frame = rows[["year", "age"]].assign(catch=self._scatter(expected.to_numpy(), spread, rng))
        by = [name for name in self.by if name in ("year", "cohort")]
        if len(by) < len(self.by):
            # The other columns are one label by now, which a cohort's year would join a second time.
            labels = rows["group"].str.rsplit(n=1).str[0] if "cohort" in by else rows["group"]
            frame["group"], by = labels, ["group", *(name for name in by if name == "cohort")]
        truth = {name: float(values[name]) for name in self.parameters()}
        for name, value in self._rates(values).items():
            labels = [f"{name}[{group}]" for group in self.groups] if name.startswith("group_") else [name]
            truth |= dict(zip(labels, map(float, np.ravel(value)), strict=True))
        first, last = self.age_range
        model = self.with_fixed_priors(
            data=frame, first_age=first, last_age=last, errors=self.likelihood, by=by
        )
        return Simulation(model, truth)

    @property
    def _table(self) -> Table:
        return open_table(self.data)

    @cached_property
    def _sample(self) -> Sample:
        return read_age_composition(self._table, self.by)

    @cached_property
    def positions(self) -> np.ndarray:
        """The place of each fitted row's group among `groups`."""
        return pd.Index(self.groups or [""]).get_indexer(self.fitted["group"])

    @property
    def mean_catch(self) -> pd.Series:
        """The mean catch at each age, over all rows."""
        return self.catches.groupby("age")["catch"].mean()

    def full_age(self, last: float) -> float:
        """The first fully recruited age by the rule, among the ages up to `last`."""
        means = self.mean_catch.loc[:last]
        return total_mortality.first_full_age(means.index, means) if len(means) else last

    @property
    def smallest(self) -> float:
        """The smallest value above zero."""
        return float(self.catches["catch"][self.catches["catch"] > 0].min())

    @cached_property
    def likelihood_data(self) -> dict[str, np.ndarray]:
        """The catches as `log_density` takes them."""
        catch = self.fitted["catch"].to_numpy(dtype=float)
        floor = self.smallest if self.likelihood == "lognormal" else 0.5
        return {"catch": catch, "log_catch": np.log(np.maximum(catch, floor)), "is_zero": (catch == 0) * 1.0}

    @cached_property
    def _rough(self) -> RoughLine:
        return RoughLine(self)

    def _estimate_classically(self) -> dict[str, Estimate | Failure]:
        return catch_curve_estimates(self)

    def start(self, rng: np.random.Generator) -> Mapping[str, Any]:
        start = self._disperse(rng, {"z": max(self._rough.rough_z, 0.05)})
        start["level_free"] = rng.normal(0, 0.2, self.fitted["series"].nunique())
        return start | ({"groups_free": rng.normal(size=(len(self.groups), 1))} if self.by else {})

    def _rates(self, values: Mapping[str, Any]) -> Draws:
        rates = {"survival": np.exp(-values["z"])} | ({"group_z": values["group_z"]} if self.by else {})
        if "m" in self.priors:
            rates["f"] = np.maximum(values["z"] - values["m"], 0)
            if self.by:
                rates["group_f"] = np.maximum(values["group_z"] - np.asarray(values["m"])[..., None], 0)
        return rates

    def _derive(self, draws: Draws, rng: np.random.Generator) -> Groups:
        variables = {
            name: (("sample", "group")[: each.ndim], each) for name, each in self._rates(draws).items()
        }
        variables["expected_catch"] = (("sample", "row"), np.exp(draws["log_expected"]))
        data, spread = self.likelihood_data, draws[SPREADS[self.likelihood]][:, None]
        density = log_density(self.likelihood, data, draws["log_expected"], spread)
        return {
            "posterior": xr.Dataset(variables, {"group": self.groups} if self.by else {}),
            "observed_data": xr.Dataset({"catch": ("row", data["catch"])}),
            "log_likelihood": xr.Dataset({"catch": (("sample", "row"), density)}),
        }
