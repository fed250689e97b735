"""Biomass from a stratified swept-area survey."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import scipy
import xarray as xr

from bayesfish.bayesian.base.coordinates import around_mean
from bayesfish.bayesian.base.fit_draws import one_draw
from bayesfish.bayesian.base.model import Draws, Groups, Simulation
from bayesfish.bayesian.base.stock_size import StockSize
from bayesfish.classical.estimate import Estimate, Failure, attempt
from bayesfish.classical.surveys import swept_area
from bayesfish.equations.surveys import raised_stock
from bayesfish.errors import InputError, check_choice
from bayesfish.inference.fit import Fit
from bayesfish.inference.graph import Builder, Graph, normal_log_density
from bayesfish.inference.parameter import Parameter, normalise_priors
from bayesfish.inference.priors import Fixed, LogNormal, Range
from bayesfish.inference.sampler import Settings
from bayesfish.inference.summary import Quantity
from bayesfish.inputs.account import Account
from bayesfish.inputs.records import Records, read_hauls
from bayesfish.inputs.table import Source

__all__ = ["SurveyBiomass"]

DISTRIBUTIONS = ("gamma", "lognormal")
_GEAR = ("efficiency", "vertical_coverage", "density_ratio")
_FACTORS = ("area", "swept_scale", *_GEAR)
_FEW_CATCHES = 5


@dataclass(frozen=True, eq=False)
class SurveyBiomass(StockSize):
    """Biomass from hauls placed at random within strata, with a distribution for every raising factor.

    A haul is empty or not, and if not its catch per area swept is gamma or lognormal. Each stratum has its
    own chance of a catch and its own mean, drawn from distributions that the strata share.

    Parameters
    ----------
    hauls
        A table of ``catch``, ``swept`` area or volume and, if stratified, ``stratum``.
    strata
        A table of ``stratum`` and ``area``, in the unit of ``swept``. Without it, give `area` a prior or a
        value.
    distribution
        Of the catches that are not empty: ``"gamma"`` or ``"lognormal"``.
    year
        Year of the survey. It picks the hauls if their table has years.
    priors
        By name: `efficiency`, `area`, `vertical_coverage`, `density_ratio`, `swept_scale`; and
        `haul_density`, `haul_cv`, `strata_sd`, `presence`, `presence_sd`.
    name
        Name of the stock.
    """

    kind = "survey-biomass"
    title = "Swept-area survey"
    settings = Settings(target_accept=0.95)

    hauls: Source | Records
    strata: Source | None = None
    _: KW_ONLY
    distribution: str = "gamma"

    def __post_init__(self) -> None:
        check_choice("distribution", self.distribution, DISTRIBUTIONS)
        # The checked hauls carry the areas of their strata.
        self._set(hauls=self.records, strata=None, priors=normalise_priors(self.priors))
        super().__post_init__()
        if self.resolved_priors["area"].prior is None:
            raise InputError(
                "The area of the survey is unknown. Give `strata`, or a prior or value for `area`."
            )
        if not all(self._medians.values()):
            raise InputError("`efficiency` and `vertical_coverage` must be above zero.")
        table = self.by_stratum
        if (oversized := table["swept"] > table["share"] * self._medians["area"]).any():
            raise InputError(
                f"The hauls sweep more than the whole of stratum '{oversized.idxmax()}'. "
                "Give `swept` and `area` in one unit."
            )

    @cached_property
    def records(self) -> Records:
        """The hauls as they were read."""
        return (
            self.hauls if isinstance(self.hauls, Records) else read_hauls(self.hauls, self.strata, self.year)
        )

    @cached_property
    def by_stratum(self) -> pd.DataFrame:
        """Each stratum's share of the area, its hauls, and sums over those that caught fish."""
        hauls = self.records.frame
        density = hauls["catch"] / hauls["swept"]
        log = np.log(density.where(density > 0, 1))
        sums = {"hauls": 1.0, "catches": 1.0 * (density > 0), "swept": hauls["swept"], "density": density}
        table = (
            pd.DataFrame(sums | {"log": log, "log_squared": log**2})
            .groupby(hauls["stratum"], sort=False)
            .sum()
        )
        areas = hauls.groupby("stratum")["area"].first().fillna(1)
        return table.assign(share=areas / areas.sum())

    def parameters(self) -> dict[str, Parameter]:
        area = self.records.frame.groupby("stratum")["area"].first().sum()
        density = LogNormal(median=self._mean_density, log_sd=2)
        return {
            "efficiency": Parameter(Fixed(1), "Efficiency of the gear", support="proportion"),
            "area": Parameter(Fixed(area) if area else None, "Area of all strata"),
            "vertical_coverage": Parameter(
                Fixed(1), "Share of the layer that is fished", support="proportion"
            ),
            "density_ratio": Parameter(Fixed(1), "Density in the area over that in the gear's path"),
            "swept_scale": Parameter(Fixed(1), "True over recorded area swept"),
            "haul_density": Parameter(density, "Mean density of non-empty hauls in the median stratum"),
            "haul_cv": Parameter(LogNormal(median=1, log_sd=0.5), "CV of non-empty hauls in a stratum"),
            "strata_sd": Parameter(LogNormal(median=1, log_sd=0.5), "Sd of log density among strata"),
            "presence": Parameter(
                Range(lower=0.02, upper=0.995),
                "Chance of a catch in the median stratum",
                support="proportion",
            ),
            "presence_sd": Parameter(LogNormal(median=1, log_sd=0.5), "Sd of its logit among strata"),
        }

    def quantities(self) -> dict[str, Quantity]:
        unit = self.records.unit
        return {
            "biomass": Quantity("Biomass", unit),
            "stratum_biomass": Quantity("Biomass of a stratum", unit, in_summary=False),
        }

    def account(self) -> Account:
        return self.records.account

    def notes(self) -> list[str]:
        return list(self.records.notes)

    def warnings(self, fit: Fit) -> list[str]:
        table, hauls, found = self.by_stratum, self.records.frame, []
        if "efficiency" not in self.priors:
            found.append(
                "The gear is taken to catch every fish in its path, so the biomass is too low and its "
                "interval too narrow. Give `efficiency` a prior."
            )
        raised = hauls["catch"] / hauls["swept"] * hauls["stratum"].map(table["share"] / table["hauls"])
        if table["catches"].sum() < _FEW_CATCHES:
            found.append(f"Fewer than {_FEW_CATCHES} hauls caught fish, so the priors shape the interval.")
        elif (share := raised.max() / raised.sum()) > 0.5:
            found.append(
                f"One haul makes {share:.0%} of the estimate. Check it, and try the other `distribution`."
            )
        empty = (table["catches"] == 0).to_numpy()
        if (
            share := np.median(fit.draws("stratum_biomass")[:, empty].sum(axis=1) / fit.draws("biomass"))
        ) > 0.1:
            found.append(
                f"Strata where nothing was caught hold {share:.0%} of the biomass, by analogy with the "
                "others. If the stock does not live there, remove them."
            )
        mean = self.classical()["swept_area"]
        if isinstance(mean, Estimate) and (ratio := np.median(fit.draws("biomass")) / mean["biomass"]) > 1.2:
            found.append(
                f"The median is {ratio - 1:.0%} above the stratified mean, as strata with few catches borrow "
                "from richer ones. Merge such strata, or rely on the lower end of the interval."
            )
        return found

    def shared_factor(self, fit: Fit) -> np.ndarray:
        return _raising({name: fit.draws(name) for name in _FACTORS})

    def simulate(self, rng: np.random.Generator, like: Fit | None = None) -> Simulation:
        """Simulate the catches of these hauls, in new strata drawn from the shared distributions."""
        table, hauls = self.by_stratum, self.records.frame
        stratum = table.index.get_indexer(hauls["stratum"])
        truth = one_draw(self, rng, like)
        mean = truth["haul_density"] * rng.lognormal(0, truth["strata_sd"], len(table))
        presence = scipy.special.expit(
            rng.normal(scipy.special.logit(truth["presence"]), truth["presence_sd"], len(table))
        )
        variance = truth["haul_cv"] ** 2
        if self.distribution == "gamma":
            scatter = rng.gamma(1 / variance, variance, len(hauls))
        else:
            scatter = rng.lognormal(-np.log1p(variance) / 2, np.sqrt(np.log1p(variance)), len(hauls))
        catch = (rng.uniform(size=len(hauls)) < presence[stratum]) * mean[stratum] * scatter * hauls["swept"]
        if not catch.any():
            return self.simulate(rng, like)  # the model is only ever fitted to a survey that caught something
        truth["biomass"] = float(_raising(truth) * (presence * mean) @ table["share"])
        records = replace(self.records, frame=hauls.assign(catch=catch))
        return Simulation(self.with_fixed_priors(hauls=records), truth)

    def _estimate_classically(self) -> dict[str, Estimate | Failure]:
        hauls, medians = self.records.frame, self._medians
        swept, areas = hauls["swept"] * medians["swept_scale"], self.by_stratum["share"] * medians["area"]
        gear = {name: medians[name] for name in _GEAR}
        return {
            "swept_area": attempt(
                lambda: swept_area(hauls["catch"], swept, areas, strata=hauls["stratum"], **gear)
            )
        }

    def _graph(self) -> Graph:
        table = self.by_stratum
        data = {
            name: table[name].to_numpy() for name in ("hauls", "catches", "density", "log", "log_squared")
        }
        rough = (data["catches"] + 0.5) / (data["hauls"] + 1)
        data |= {
            "rough_log_mean": np.log((table["density"] / table["catches"]).fillna(1).to_numpy()),
            "rough_logit": scipy.special.logit(rough),
            "logit_precision": data["hauls"] * rough * (1 - rough),
        }
        return Graph(_define, data, {"distribution": self.distribution})

    def _start(self, rng: np.random.Generator) -> Mapping[str, Any]:
        scores = {
            name: rng.normal(0, 0.5, len(self.by_stratum)) for name in ("log_mean_score", "logit_score")
        }
        return {**self._disperse(rng, {"haul_density": self._mean_density}), **scores}

    def _derive(self, draws: Draws, rng: np.random.Generator) -> Groups:
        table = self.by_stratum
        biomass = _raising(draws)[:, None] * draws["mean_density"] * table["share"].to_numpy()
        dims, strata = ("sample", "stratum"), {"stratum": table.index.to_numpy(dtype=str)}
        posterior = {"biomass": ("sample", biomass.sum(axis=1)), "stratum_biomass": (dims, biomass)}
        observed = (table["density"] / table["hauls"]).to_numpy(copy=True)
        return {
            "posterior": xr.Dataset(posterior | {"catch_density": (dims, draws["mean_density"])}, strata),
            "observed_data": xr.Dataset({"density": ("stratum", observed)}, strata),
            "log_likelihood": xr.Dataset({"density": (dims, draws["by_stratum"])}, strata),
        }

    @property
    def _medians(self) -> dict[str, float]:
        return {name: self.resolved_priors[name].median for name in _FACTORS}

    @property
    def _mean_density(self) -> float:
        return self.by_stratum["density"].sum() / self.by_stratum["catches"].sum()


def _raising(values: Mapping[str, Any]) -> Any:
    return raised_stock(1 / values["swept_scale"], values["area"], *(values[name] for name in _GEAR))


def _define(g: Builder) -> None:
    import pymc as pm
    import pytensor.tensor as pt

    data, values = g.data, {name: g.parameter(name) for name in g.supports}
    catches, shape = data["catches"], values["haul_cv"] ** -2

    def by_stratum(name: str, centre: Any, sd: Any, estimate: tuple[Any, Any]) -> Any:
        effect = around_mean(name, estimate, (centre, sd**-2))
        pm.Potential(f"{name}_among_strata", normal_log_density(effect - centre, sd))
        return effect

    evidence = data["rough_log_mean"], catches * shape
    log_mean = by_stratum("log_mean", pt.log(values["haul_density"]), values["strata_sd"], evidence)
    presence = pt.clip(values["presence"], 1e-12, 1 - 1e-12)
    evidence = data["rough_logit"], data["logit_precision"]
    logit = by_stratum("logit", pt.log(presence) - pt.log1p(-presence), values["presence_sd"], evidence)
    if g.options["distribution"] == "gamma":
        log_rate = pt.log(shape) - log_mean
        sizes = (
            catches * (shape * log_rate - pt.gammaln(shape))
            + shape * data["log"]
            - pt.exp(log_rate) * data["density"]
        )
    else:
        variance = pt.log1p(1 / shape)
        centre = log_mean - variance / 2
        squares = data["log_squared"] - 2 * centre * data["log"] + catches * centre**2
        sizes = -squares / (2 * variance) - catches * pt.log(2 * np.pi * variance) / 2
    zeros = catches * logit - data["hauls"] * pt.softplus(logit)
    pm.Potential("observed_hauls", pm.Deterministic("by_stratum", zeros + sizes - data["log"]).sum())
    pm.Deterministic("mean_density", pt.sigmoid(logit) * pt.exp(log_mean))
