"""Rules that fish at a target F: plainly, on the Russian ramp, or by way of an abundance index."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from bayesfish.advice.arguments import check_reachable, number, whole_number
from bayesfish.advice.projection.long_run import scale_for_yield
from bayesfish.advice.projection.options import Option
from bayesfish.advice.projection.outlook import Outlook
from bayesfish.advice.projection.search import batch_error, median_error
from bayesfish.advice.rules.base import EACH_YEAR, Decision, NamedRule
from bayesfish.classical.tac import babayan_tac
from bayesfish.errors import InputError, check_choice
from bayesfish.wording import amount, period

__all__ = ["BabayanRule", "ConstantFRule", "TwoRampRule", "WalterRule"]

_TARGETS = {"fmsy": "Fmsy", "f01": "F0.1", "two-thirds-msy": "the F that yields two thirds of MSY"}
_STALE_INDEX_YEARS = 3


@dataclass(frozen=True, kw_only=True)
class _TargetRule(NamedRule):
    target: str | float = "fmsy"
    scale: float = 1.0

    def _check(self) -> None:
        number("scale", self.scale, above=0)
        if isinstance(self.target, str):
            check_choice("target", self.target, _TARGETS)
        else:
            number("target", self.target, above=0)

    def check(self, outlook: Outlook) -> None:
        self._target_f(outlook)

    def settled(self, outlook: Outlook) -> Self:
        if self.target != "two-thirds-msy":
            return self
        return replace(self, target="fmsy", scale=self.scale * scale_for_yield(outlook.population, 2 / 3))

    def _target_f(self, outlook: Outlook) -> np.ndarray:
        population = outlook.population
        if self.target == "two-thirds-msy":
            return self.settled(outlook)._target_f(outlook)
        if isinstance(self.target, str):
            f = getattr(outlook.reference, self.target)
        else:
            f = np.full(population.draws, self.target)
        check_reachable("The target F", np.median(self.scale * f), population.max_f)
        return self.scale * f

    @property
    def _target_name(self) -> str:
        name = _TARGETS[self.target] if isinstance(self.target, str) else f"F = {self.target:g}"
        return name if self.scale == 1 else f"{self.scale:.3g} times {name}"


@dataclass(frozen=True, kw_only=True)
class ConstantFRule(_TargetRule):
    """The median catch at a target F, whatever the state of the stock.

    Parameters
    ----------
    target
        "fmsy", "f01", "two-thirds-msy" (the F whose equilibrium yield is two thirds of MSY), or an F.
    scale
        Multiplier of the target: 2/3 with "fmsy" is the rule of two thirds of the effort at MSY.
    horizon
        Number of years over which the risk of the TAC is reported.

    Examples
    --------
    With ``demo_fit``, the fit of `SurplusProduction` to the demo stock:

    >>> advice = bf.advise(demo_fit, bf.ConstantFRule(target="fmsy", scale=0.75))
    >>> print(advice.rule, advice.p_overfishing < 0.5)
    constant-f True
    """

    name = "constant-f"

    def tac(self, outlook: Outlook) -> Any:
        return outlook.median(outlook.catch_at(self._target_f(outlook)))

    def __call__(self, outlook: Outlook) -> Decision:
        f = self._target_f(outlook)
        return _median(outlook.catch_at(f), f"This is the median catch at {self._target_name}.", f)


@dataclass(frozen=True, kw_only=True)
class TwoRampRule(_TargetRule):
    """The Russian precautionary rule: F rises in a straight line from Blim to the target biomass.

    F is `f0` at and below Blim, and the target at and above `btarget`. It is read from the biomass
    projected to the advice year, two years after the last catch.

    Parameters
    ----------
    target, scale
        The target F, as in `ConstantFRule`.
    btarget
        The target biomass, in the unit of the catch. Default: Bmsy.
    f0
        F below Blim: zero, or a small allowance for research.
    horizon
        Number of years over which the risk of the TAC is reported.

    Examples
    --------
    With ``demo_fit``, the fit of `SurplusProduction` to the demo stock:

    >>> full = bf.advise(demo_fit, bf.TwoRampRule(target="f01"))
    >>> on_the_ramp = bf.advise(demo_fit, bf.TwoRampRule(target="f01", btarget=120000))
    >>> print(on_the_ramp.tac < full.tac)
    True
    """

    name = "two-ramp"
    btarget: float | None = None
    f0: float = 0.0

    def _check(self) -> None:
        super()._check()
        number("f0", self.f0, least=0)
        if self.btarget is not None:
            number("btarget", self.btarget, above=0)

    def tac(self, outlook: Outlook) -> Any:
        f, btarget = self._target_f(outlook), self.btarget or outlook.reference.bmsy
        limit, status = (outlook.median(b / btarget) for b in (outlook.reference.blim, outlook.biomass(f)))
        return outlook.median(outlook.catch_at(f * self._ramp(status, limit, f)))

    def _ramp(self, status: Any, limit: Any, f: np.ndarray) -> np.ndarray:
        """The multiplier of the target F. Biomass and Blim are given over the target biomass."""
        rise = np.clip((status - limit) / np.maximum(1 - limit, 1e-12), 0, 1)
        return self.f0 / f + (1 - self.f0 / f) * rise

    def check(self, outlook: Outlook) -> None:
        f = self._target_f(outlook)
        limit = outlook.median(outlook.reference.blim / (self.btarget or outlook.reference.bmsy))
        if limit >= 1:
            raise InputError(
                f"Blim is {limit:.3g} times the target biomass. Raise `btarget`, or lower `blim`."
            )
        if self.f0 > np.median(f):
            raise InputError(f"`f0` is {self.f0:g}, above the target F of {np.median(f):.3g}. Lower it.")

    def __call__(self, outlook: Outlook) -> Decision:
        if (rule := self.settled(outlook)) is not self:
            # Find that F once, and not again for each batch of draws.
            return replace(rule(outlook), mc_error=batch_error(rule.tac, outlook))
        self.check(outlook)
        f, btarget = self._target_f(outlook), self.btarget or outlook.reference.bmsy
        limit, status = (outlook.median(b / btarget) for b in (outlook.reference.blim, outlook.biomass(f)))
        chosen = f * self._ramp(status, limit, f)
        zone = "at or above its target" if status >= 1 else "between Blim and its target"
        reason = (
            f"The precautionary rule gives F = {np.median(chosen):.3g}, as {outlook.population.biomass_name} "
            f"is {'at or below Blim' if status <= limit else zone}. The target F is {self._target_name}."
        )
        return Decision(
            self.tac(outlook),
            reason,
            values={"f": float(np.median(chosen)), "b_over_btarget": status},
            options=[Option(EACH_YEAR, f=f, ramp=lambda biomass: self._ramp(biomass / btarget, limit, f))],
        )


@dataclass(frozen=True, kw_only=True)
class EffortRule(_TargetRule):
    """Base of the rules that multiply an index, scaled to biomass, by a target effort."""

    def tac(self, outlook: Outlook) -> Any:
        f = self._target_f(outlook)
        return outlook.median(_catches(outlook, f, self._biomass(outlook, f)[0]))

    def __call__(self, outlook: Outlook) -> Decision:
        f, warnings = self._target_f(outlook), []
        biomass, basis = self._biomass(outlook, f)
        size = amount(outlook.median(biomass), outlook.population.unit)
        reason = f"This is the catch at {self._target_name} from {size}, which is {basis}."
        if outlook.index is not None and outlook.year - outlook.index.index[-1] > _STALE_INDEX_YEARS:
            warnings.append(f"The rule follows the index, which ends as early as {outlook.index.index[-1]}.")
        return _median(_catches(outlook, f, biomass), reason, f, warnings)

    @abstractmethod
    def _biomass(self, outlook: Outlook, f: np.ndarray) -> tuple[np.ndarray, str]:
        """The biomass that the effort meets, per draw, and what that is in words."""


@dataclass(frozen=True, kw_only=True)
class WalterRule(EffortRule):
    """Walter's (1976) TAC: the latest catch per unit of effort, times the effort at MSY.

    Indices are scaled to biomass by their catchability. Where the model has no biomass index, its estimate
    for the last catch year stands in.

    Parameters
    ----------
    target, scale
        The F that the effort gives, as in `ConstantFRule`.
    horizon
        Number of years over which the risk of the TAC is reported.

    Examples
    --------
    With ``demo_fit``, the fit of `SurplusProduction` to the demo stock:

    >>> full = bf.advise(demo_fit, bf.WalterRule())
    >>> half = bf.advise(demo_fit, bf.WalterRule(scale=0.5))
    >>> print(f"{half.tac / full.tac:.2f}")
    0.50
    """

    name = "walter"

    def _biomass(self, outlook: Outlook, f: np.ndarray) -> tuple[np.ndarray, str]:
        population, index = outlook.population, outlook.index
        if index is None:
            basis = f"the estimated {population.biomass_name} of {population.first_year - 1}"
            return population.last_biomass, basis
        basis = f"the biomass that the index of {index.index[-1]} stands for"
        return _per_draw(outlook, index.iloc[-1]), basis


@dataclass(frozen=True, kw_only=True)
class BabayanRule(EffortRule):
    """Babayan's (1984) flexible dynamic approach: the index forecast for the TAC year, times a target effort.

    The forecast carries on the log-linear trend of the indices, scaled to biomass. Where the model has no
    biomass index, the projected biomass is the forecast.

    Parameters
    ----------
    target, scale
        The F that the effort gives, as in `ConstantFRule`.
    trend_years
        Number of the latest index values that set the trend.
    horizon
        Number of years over which the risk of the TAC is reported.

    Examples
    --------
    With ``demo_fit``, the fit of `SurplusProduction` to the demo stock:

    >>> advice = bf.advise(demo_fit, bf.BabayanRule(target="f01", trend_years=8))
    >>> print(advice.rule, advice.year)
    babayan 2027
    """

    name = "babayan"
    trend_years: int = 5

    def _check(self) -> None:
        super()._check()
        whole_number("trend_years", self.trend_years, least=3)

    def _biomass(self, outlook: Outlook, f: np.ndarray) -> tuple[np.ndarray, str]:
        if outlook.index is None:
            return outlook.biomass(f), f"the {outlook.population.biomass_name} projected for {outlook.year}"
        recent = outlook.index.tail(int(self.trend_years))
        if len(recent) < 3:
            raise InputError(f"Babayan's rule needs three years of index, and there are {len(recent)}.")
        forecast = babayan_tac(recent.index, recent, 1.0, year=outlook.year)["index"]
        basis = (
            f"where the index trend of {period(recent.index[0], recent.index[-1])} leads by {outlook.year}"
        )
        return _per_draw(outlook, forecast), basis


def _per_draw(outlook: Outlook, scaled_index: float) -> np.ndarray:
    """The biomass that an index value stands for in each draw, whose scale goes with its last biomass."""
    last = outlook.population.last_biomass
    return scaled_index * last / np.exp(np.log(last).mean())


def _catches(outlook: Outlook, f: np.ndarray, biomass: np.ndarray) -> np.ndarray:
    return biomass * outlook.catch_at(f) / outlook.biomass(f)


def _median(catches: np.ndarray, reason: str, f: np.ndarray, warnings: list[str] | None = None) -> Decision:
    values = {"f": float(np.median(f))}
    return Decision(float(np.median(catches)), reason, median_error(catches), values, warnings=warnings or ())
