"""The state-space delay-difference model of Deriso and Schnute."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from numbers import Integral
from typing import Any

import numpy as np

from bayesfish.bayesian.base.model import Draws
from bayesfish.bayesian.biomass.model import BiomassModel
from bayesfish.bayesian.delay_difference.coordinates import GEOMETRY
from bayesfish.bayesian.delay_difference.pymc_model import (
    delay_difference,
    delay_difference_growth,
    dynamics_of,
)
from bayesfish.classical.delay_difference import deriso_schnute
from bayesfish.classical.estimate import Estimate, Failure, attempt
from bayesfish.classical.production import observation_error
from bayesfish.classical.trajectory_fit import on_stock
from bayesfish.dynamics.delay_difference import DelayDifferencePopulation
from bayesfish.equations.delay_difference import (
    LEAST_GROWTH_TIME,
    DerisoSchnute,
    compensation_from_steepness,
)
from bayesfish.errors import InputError, check_choice
from bayesfish.inference.parameter import Parameter, normalise_priors, resolve_priors
from bayesfish.inference.priors import Family, Fixed, LogNormal, Normal, Prior, Range
from bayesfish.inference.summary import Quantity

__all__ = ["DelayDifference"]

CURVE_SHAPES = {"beverton-holt": 1.0, "ricker": 0.0}
_HIGHEST_RATE = 4


@dataclass(frozen=True, eq=False, kw_only=True)
class DelayDifference(BiomassModel):
    """A state-space delay-difference model (Deriso 1980, Schnute 1985, Meyer and Millar 1999†).

    Next year's biomass is the survivors of this year's, grown for a year, plus the recruits of the spawners
    of `recruit_age` years before, times a lognormal process error. Fish recruit, mature and become catchable
    at that one age. The catch is taken at the start of the year, and F is the catch over the biomass then.
    Before its first year the stock is in equilibrium. Each index is lognormal around q times the biomass at
    its time of year.

    Parameters
    ----------
    stock
        Catches and indices, from `read_stock`; or a file or DataFrame that it can read.
    recruit_age
        Age at recruitment, in whole years.
    curve
        The recruitment curve: ``"beverton-holt"`` or ``"ricker"``.
    catch_sd, depletion_year, index_timing, catchability_breaks, autocorrelation, name
        As in `SurplusProduction`.
    productivity_change
        The year from which ``resilience`` is ``productivity_ratio`` times what it was. K stays as it is.
    priors
        ``m`` (natural mortality, per year) and ``k`` (von Bertalanffy growth, per year) are required.
        The others are ``t0`` (years), ``steepness`` or else ``resilience``, and those of `SurplusProduction`
        but r. Resilience is the gain in recruits per spawner from the unfished stock to a tiny one: the
        compensation ratio less 1. A prior on steepness becomes the one on resilience with its 95% range.

    Examples
    --------
    >>> priors = {"m": bf.LogNormal(median=0.22, log_sd=0.3), "k": 0.25}
    >>> model = bf.DelayDifference("data/simulated_delay_difference.csv", recruit_age=3, priors=priors)
    >>> model.curve, model.stock.unit
    ('beverton-holt', 't')

    Then ``model.fit()`` samples it.
    """

    kind = "delay-difference"
    title = "Delay-difference model"
    readable = delay_difference
    growth = delay_difference_growth
    geometry = GEOMETRY
    productive = "resilience"

    recruit_age: int
    curve: str = "beverton-holt"

    def __post_init__(self) -> None:
        check_choice("curve", self.curve, CURVE_SHAPES)
        priors, age = normalise_priors(self.priors), self.recruit_age
        if "steepness" in priors:
            if "resilience" in priors:
                raise InputError(
                    "`steepness` and `resilience` say the same thing. Give a prior for only one."
                )
            priors["resilience"] = _resilience_prior(priors.pop("steepness"), self.curve)
        self._set(priors=priors)
        super().__post_init__()
        if missing := [name for name in ("m", "k") if name not in priors]:
            raise InputError(
                f"Catches and indices cannot show natural mortality or growth, so the model needs a prior "
                f"for {' and '.join(missing)}. Without such knowledge, use the surplus production model."
            )
        if max(self.resolved_priors[name].median for name in ("m", "k")) > _HIGHEST_RATE:
            raise InputError(
                f"`m` and `k` are rates per year, and above {_HIGHEST_RATE} they are too fast for yearly "
                "steps. The carrying capacity is `K`, with a capital."
            )
        years = len(self.stock.catch)
        if isinstance(age, bool) or not isinstance(age, Integral) or not 1 <= age < years:
            raise InputError(
                f"`recruit_age` must be a whole number from 1 up, and below the {years} years of catches, "
                f"not {age!r}."
            )
        self._set(recruit_age=int(age))
        if self.resolved_priors["t0"].quantile(0.975) > age - LEAST_GROWTH_TIME:
            raise InputError(
                f"The prior for t0 reaches the age of recruitment, {age}, where it would leave fish without "
                "length. Narrow that prior, or raise `recruit_age`."
            )

    @cached_property
    def resolved_priors(self) -> dict[str, Parameter]:
        for name in self.priors:
            check_choice("prior", name.partition("[")[0], [*self.parameters(), "steepness"])
        return super().resolved_priors

    def quantities(self) -> dict[str, Quantity]:
        return super().quantities() | {"steepness": Quantity("Steepness of recruitment")}

    def notes(self) -> list[str]:
        values = self._prior_medians | {
            "resilience": self.resolved_priors["resilience"].quantile([0.025, 0.975])
        }
        lower, upper = dynamics_of(values).steepness
        note = f"The prior on resilience puts steepness between {lower:.2f} and {upper:.2f} (95% range)."
        return [*super().notes(), *([note] if lower < upper else [])]

    @property
    def constants(self) -> dict[str, Any]:
        return {"recruit_age": self.recruit_age, "shape": CURVE_SHAPES[self.curve]}

    @property
    def memory(self) -> int:
        return self.recruit_age + 1

    @property
    def _prior_medians(self) -> dict[str, Any]:
        return {name: prior.median for name, prior in self.resolved_priors.items()} | self.constants

    def dynamics(self, draws: Mapping[str, Any]) -> DerisoSchnute:
        """The stock's equations for draws of ``K``, ``resilience``, ``m``, ``k`` and ``t0``."""
        return dynamics_of({**draws, **self.constants})

    def _dynamics_parameters(self) -> dict[str, Parameter]:
        return {
            "resilience": Parameter(LogNormal(median=7, log_sd=0.9), "Compensation ratio less 1"),
            "m": Parameter(None, "Natural mortality", "per year"),
            "k": Parameter(None, "Growth coefficient", "per year"),
            "t0": Parameter(Normal(mean=-0.5, sd=0.5), "Age at length zero", "years", support="real"),
        }

    def _estimate_classically(self) -> dict[str, Estimate | Failure]:
        medians = self._prior_medians
        dynamics, first = dynamics_of(medians), {"initial_depletion": medians["initial_depletion"]}
        known = {name: getattr(dynamics, name) for name in ("m", "rho", "weight_ratio")}
        methods = {
            "deriso_schnute": partial(deriso_schnute, **known, **self.constants, **first),
            "observation_error": partial(observation_error, **first),
        }
        return {
            name: attempt(partial(on_stock, method, self.catches_and_indices()))
            for name, method in methods.items()
        }

    def _guess(self) -> Mapping[str, float]:
        own = self.classical()["deriso_schnute"]
        if isinstance(own, Failure):
            return {}
        return {
            "K": own["K"],
            "resilience": compensation_from_steepness(own["steepness"], self.constants["shape"]) - 1,
        }

    def _reference_points(self, draws: Draws) -> Draws:
        dynamics = self.dynamics(draws)
        return dynamics.reference_points() | {"steepness": dynamics.steepness}

    def population_of(self, draws: Draws) -> DelayDifferencePopulation:
        return DelayDifferencePopulation(
            self.dynamics(self.current(draws)),
            biomass=draws["biomass"],
            catch=draws["catch"],
            recruit_age=self.recruit_age,
            **self._future(draws),
        )


def _resilience_prior(steepness: Prior, curve: str) -> Prior:
    if isinstance(steepness, Family):
        raise InputError(
            "Only the 95% range of a prior on steepness is used, so its family would be lost. Give that "
            "range, as {lower, upper}, or put the prior on `resilience`."
        )
    given = resolve_priors({"steepness": Parameter(None, "Steepness")}, {"steepness": steepness})["steepness"]
    ends, top = given.quantile([0.025, 0.975]), np.inf if curve == "ricker" else 1
    if not 0.2 < ends[0] <= ends[1] < top:
        raise InputError(
            f"Steepness must lie above 0.2, and below 1 in Beverton and Holt's curve, but its prior runs "
            f"from {ends[0]:.3g} to {ends[1]:.3g}. Give a 95% range inside these bounds, as {{lower, upper}}."
        )
    lower, upper = compensation_from_steepness(ends, CURVE_SHAPES[curve]) - 1
    return Range(lower=lower, upper=upper) if lower < upper else Fixed(lower)
