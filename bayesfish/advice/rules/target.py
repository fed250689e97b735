"""Rules that fish at a target F: plainly, on the Russian ramp, or by way of an abundance index."""

from dataclasses import dataclass, replace

import numpy as np

from bayesfish.advice.arguments import check_reachable, number, whole_number
from bayesfish.advice.projection.long_run import scale_for_yield
from bayesfish.advice.projection.options import Option
from bayesfish.advice.projection.outlook import Outlook
from bayesfish.advice.projection.search import batch_error, median_error
from bayesfish.advice.rules.base import EACH_YEAR, Decision, NamedRule, median_ratio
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

    def _target_f(self, outlook: Outlook) -> np.ndarray:
        population = outlook.population
        if self.target == "two-thirds-msy":
            f = scale_for_yield(population, 2 / 3) * outlook.reference.fmsy
        elif isinstance(self.target, str):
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

    def __call__(self, outlook: Outlook) -> Decision:
        if self.target == "two-thirds-msy":
            # Find that F once, and not again for each batch of draws.
            rule = replace(self, target="fmsy", scale=self.scale * scale_for_yield(outlook.population, 2 / 3))
            return replace(rule(outlook), mc_error=batch_error(lambda part: rule(part).tac, outlook))
        f, btarget = self._target_f(outlook), self.btarget or outlook.reference.bmsy
        limit = median_ratio(outlook.reference.blim, btarget)
        if limit >= 1:
            raise InputError(
                f"Blim is {limit:.3g} times the target biomass. Raise `btarget`, or lower `blim`."
            )
        if self.f0 > np.median(f):
            raise InputError(f"`f0` is {self.f0:g}, above the target F of {np.median(f):.3g}. Lower it.")

        def ramp(status: np.ndarray | float) -> np.ndarray:
            return self.f0 / f + (1 - self.f0 / f) * np.clip((status - limit) / (1 - limit), 0, 1)

        status = median_ratio(outlook.biomass(f), btarget)
        chosen = f * ramp(status)
        zone = "at or above its target" if status >= 1 else "between Blim and its target"
        reason = (
            f"The precautionary rule gives F = {np.median(chosen):.3g}, as {outlook.population.biomass_name} "
            f"is {'at or below Blim' if status <= limit else zone}. The target F is {self._target_name}."
        )
        return Decision(
            float(np.median(outlook.catch_at(chosen))),
            reason,
            values={"f": float(np.median(chosen)), "b_over_btarget": status},
            options=[Option(EACH_YEAR, f=f, ramp=lambda biomass: ramp(biomass / btarget))],
        )


@dataclass(frozen=True, kw_only=True)
class WalterRule(_TargetRule):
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

    def __call__(self, outlook: Outlook) -> Decision:
        population, index = outlook.population, outlook.index
        f = self._target_f(outlook)
        if index is None:
            basis = f"the estimated {population.biomass_name} of {population.first_year - 1}"
            return _by_index(outlook, f, population.last_biomass, self._target_name, basis)
        basis = f"the biomass that the index of {index.index[-1]} stands for"
        return _by_index(outlook, f, _per_draw(outlook, index.iloc[-1]), self._target_name, basis)


@dataclass(frozen=True, kw_only=True)
class BabayanRule(_TargetRule):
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

    def __call__(self, outlook: Outlook) -> Decision:
        f = self._target_f(outlook)
        if outlook.index is None:
            basis = f"the {outlook.population.biomass_name} projected for {outlook.year}"
            return _by_index(outlook, f, outlook.biomass(f), self._target_name, basis)
        recent = outlook.index.tail(int(self.trend_years))
        if len(recent) < 3:
            raise InputError(f"Babayan's rule needs three years of index, and there are {len(recent)}.")
        forecast = babayan_tac(recent.index, recent, 1.0, year=outlook.year)["index"]
        basis = (
            f"where the index trend of {period(recent.index[0], recent.index[-1])} leads by {outlook.year}"
        )
        return _by_index(outlook, f, _per_draw(outlook, forecast), self._target_name, basis)


def _per_draw(outlook: Outlook, scaled_index: float) -> np.ndarray:
    """The biomass that an index value stands for in each draw, whose scale goes with its last biomass."""
    last = outlook.population.last_biomass
    return scaled_index * last / np.exp(np.log(last).mean())


def _by_index(outlook: Outlook, f: np.ndarray, biomass: np.ndarray, target: str, basis: str) -> Decision:
    catches = biomass * outlook.catch_at(f) / outlook.biomass(f)
    size = amount(float(np.median(biomass)), outlook.population.unit)
    reason = f"This is the catch at {target} from {size}, which is {basis}."
    warnings = []
    if outlook.index is not None and outlook.year - outlook.index.index[-1] > _STALE_INDEX_YEARS:
        warnings.append(f"The rule follows the index, which ends as early as {outlook.index.index[-1]}.")
    return _median(catches, reason, f, warnings)


def _median(catches: np.ndarray, reason: str, f: np.ndarray, warnings: list[str] | None = None) -> Decision:
    values = {"f": float(np.median(f))}
    return Decision(float(np.median(catches)), reason, median_error(catches), values, warnings=warnings or ())
