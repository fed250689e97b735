"""Biomass from a stratified swept-area survey."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import Any
from warnings import warn

import numpy as np
import pandas as pd
import scipy
import xarray as xr

from bayesfish.bayesian.base.fit_draws import one_draw
from bayesfish.bayesian.base.model import Draws, Groups, Simulation
from bayesfish.bayesian.base.stock_size import StockSize
from bayesfish.bayesian.survey_biomass.coordinates import around_the_strata, log_likelihoods, sums_of
from bayesfish.bayesian.survey_biomass.messages import survey_warnings
from bayesfish.bayesian.survey_biomass.pymc_model import FACTORS, GEAR, raising, survey
from bayesfish.classical.estimate import Estimate, Failure, attempt
from bayesfish.classical.surveys import swept_area
from bayesfish.errors import InputError, check_choice
from bayesfish.inference.coordinates import Coordinates
from bayesfish.inference.definition import Definition
from bayesfish.inference.fit import Fit
from bayesfish.inference.parameter import Parameter, normalise_priors
from bayesfish.inference.priors import Fixed, LogNormal, Range
from bayesfish.inference.sampler import Settings
from bayesfish.inference.summary import Quantity
from bayesfish.inputs.account import Account
from bayesfish.inputs.records import Records, read_hauls
from bayesfish.inputs.table import Source

__all__ = ["SurveyBiomass"]

DISTRIBUTIONS = ("gamma", "lognormal")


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

    Examples
    --------
    The data are simulated, from a stock of 28,440 t.

    >>> tables = "data/simulated_survey_hauls.csv", "data/simulated_survey_strata.csv"
    >>> fit = bf.SurveyBiomass(*tables, priors={"efficiency": bf.Range(lower=0.25, upper=0.6)}).fit()
    >>> biomass = fit.summary().loc["biomass"]
    >>> print(biomass["lower"] < 28440 < biomass["upper"])
    True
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
        return survey_warnings(fit)

    def definition(self) -> Definition:
        hauls, table = self.records.frame, self.by_stratum
        data = xr.Dataset(
            {
                "observed_density": ("haul", (hauls["catch"] / hauls["swept"]).to_numpy()),
                "share_of_area": ("stratum", table["share"].to_numpy()),
            },
            {"stratum": table.index.to_numpy(dtype=str)},
        )
        return Definition(survey, data, {"stratum_of": self._stratum_of}, {"distribution": self.distribution})

    def coordinates(self) -> Coordinates:
        return around_the_strata(self.by_stratum)

    def replicate(self, fit: Fit, rng: np.random.Generator) -> Draws:
        """The mean density of new hauls in each stratum."""
        if "logit" not in fit.idata["posterior"]:
            warn("This fit was saved without what new hauls are drawn from. Use `rerun()`.", stacklevel=4)
            return {}
        presence, own = scipy.special.expit(fit.draws("logit")), self._stratum_of
        hauls = self._hauls(
            presence, fit.draws("catch_density") / presence, fit.draws("haul_cv")[:, None], rng
        )
        return {"density": hauls @ np.eye(presence.shape[1])[own] / np.bincount(own)}

    def shared_factor(self, fit: Fit) -> np.ndarray:
        return raising({name: fit.draws(name) for name in FACTORS})

    def simulate(self, rng: np.random.Generator, like: Fit | None = None) -> Simulation:
        """Simulate the catches of these hauls, in new strata drawn from the shared distributions."""
        table, hauls = self.by_stratum, self.records.frame
        truth = one_draw(self, rng, like)
        mean = truth["haul_density"] * rng.lognormal(0, truth["strata_sd"], len(table))
        presence = scipy.special.expit(
            rng.normal(scipy.special.logit(truth["presence"]), truth["presence_sd"], len(table))
        )
        catch = self._hauls(presence, mean, truth["haul_cv"], rng) * hauls["swept"]
        if not catch.any():
            return self.simulate(rng, like)  # the model is only ever fitted to a survey that caught something
        truth["biomass"] = float(raising(truth) * (presence * mean) @ table["share"])
        records = replace(self.records, frame=hauls.assign(catch=catch))
        return Simulation(self.with_fixed_priors(hauls=records), truth)

    def _estimate_classically(self) -> dict[str, Estimate | Failure]:
        hauls, medians = self.records.frame, self._medians
        swept, areas = hauls["swept"] * medians["swept_scale"], self.by_stratum["share"] * medians["area"]
        gear = {name: medians[name] for name in GEAR}
        return {
            "swept_area": attempt(
                lambda: swept_area(hauls["catch"], swept, areas, strata=hauls["stratum"], **gear)
            )
        }

    def _hauls(self, presence: np.ndarray, mean: np.ndarray, cv: Any, rng: np.random.Generator) -> np.ndarray:
        """Draw the density of every haul, from each stratum's chance of a catch and mean catch."""
        presence, mean = presence[..., self._stratum_of], mean[..., self._stratum_of]
        if self.distribution == "gamma":
            scatter = rng.gamma(cv**-2, cv**2, mean.shape)
        else:
            scatter = rng.lognormal(-np.log1p(cv**2) / 2, np.sqrt(np.log1p(cv**2)), mean.shape)
        return (rng.uniform(size=mean.shape) < presence) * mean * scatter

    @property
    def _stratum_of(self) -> np.ndarray:
        return self.by_stratum.index.get_indexer(self.records.frame["stratum"])

    def start(self, rng: np.random.Generator) -> Mapping[str, Any]:
        scores = {
            name: rng.normal(0, 0.5, len(self.by_stratum)) for name in ("log_mean_score", "logit_score")
        }
        return {**self._disperse(rng, {"haul_density": self._mean_density}), **scores}

    def _derive(self, draws: Draws, rng: np.random.Generator) -> Groups:
        table = self.by_stratum
        dims, strata = ("sample", "stratum"), {"stratum": table.index.to_numpy(dtype=str)}
        posterior = {name: (dims, draws[name]) for name in ("stratum_biomass", "catch_density", "logit")}
        density = log_likelihoods(
            self.distribution, sums_of(table), draws["log_mean"], draws["logit"], draws["haul_cv"][:, None]
        )
        observed = (table["density"] / table["hauls"]).to_numpy(copy=True)
        return {
            "posterior": xr.Dataset({"biomass": ("sample", draws["biomass"]), **posterior}, strata),
            "observed_data": xr.Dataset({"density": ("stratum", observed)}, strata),
            "log_likelihood": xr.Dataset({"density": (dims, density)}, strata),
        }

    @property
    def _medians(self) -> dict[str, float]:
        return {name: self.resolved_priors[name].median for name in FACTORS}

    @property
    def _mean_density(self) -> float:
        return self.by_stratum["density"].sum() / self.by_stratum["catches"].sum()
