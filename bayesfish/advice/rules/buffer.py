"""The rules of the United States, which set the catch a buffer below the overfishing limit."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from bayesfish.advice.arguments import number
from bayesfish.advice.projection.outlook import Outlook
from bayesfish.advice.rules.base import Decision, NamedRule
from bayesfish.wording import amount, percent

__all__ = ["FortyTenRule", "PStarRule"]

_MAX_GROWN_SIGMA = 2.0


@dataclass(frozen=True, kw_only=True)
class PStarRule(NamedRule):
    """The acceptable biological catch, ABC = OFL exp(sigma z(P*)). The OFL is the median catch at Fmsy.

    Parameters
    ----------
    p_star
        Accepted probability of overfishing.
    sigma
        Log sd of the OFL; the Pacific council uses 0.5, 1 and 2. Default: that of the posterior.
    sigma_growth
        Share by which sigma grows in each year after the usual advice year, up to a sigma of 2.
    closure_over_bmsy
        Lower P* in a straight line from Bmsy to zero at this B/Bmsy; the Mid-Atlantic council uses 0.1.
    horizon
        Number of years over which the risk of the TAC is reported.

    Examples
    --------
    With ``demo_fit``, the fit of `SurplusProduction` to the demo stock:

    >>> advice = bf.advise(demo_fit, bf.PStarRule(p_star=0.45, sigma=0.5))
    >>> print(f"The ABC is {advice.tac / advice.values['ofl']:.1%} of the OFL")
    The ABC is 93.9% of the OFL
    """

    name = "p-star"
    p_star: float = 0.45
    sigma: float | None = None
    sigma_growth: float = 0.0
    closure_over_bmsy: float | None = None

    def _check(self) -> None:
        number("p_star", self.p_star, above=0, most=0.5, hint="Write 45% as 0.45.")
        number("sigma_growth", self.sigma_growth, least=0, most=1)
        if self.sigma is not None:
            number("sigma", self.sigma, least=0, most=5)
        if self.closure_over_bmsy is not None:
            number("closure_over_bmsy", self.closure_over_bmsy, least=0, below=1)

    def tac(self, outlook: Outlook) -> Any:
        return self._terms(outlook)["abc"]

    def __call__(self, outlook: Outlook) -> Decision:
        values = {name: float(term) for name, term in self._terms(outlook).items()}
        ofl, abc = (amount(values[name], outlook.population.unit) for name in ("ofl", "abc"))
        reason = (
            f"The overfishing limit is {ofl}, and a P* of {percent(values['p_star'])} with sigma "
            f"{values['sigma']:.2g} gives an acceptable catch of {abc}."
        )
        return Decision(values["abc"], reason, values=values)

    def _terms(self, outlook: Outlook) -> dict[str, Any]:
        reference = outlook.reference
        limits = outlook.catch_at(reference.fmsy)
        ofl, p_star = outlook.median(limits), np.array(self.p_star)
        sigma = _log_sd(outlook, limits) if self.sigma is None else self.sigma
        late = max(0, outlook.year - outlook.population.first_year - 1)
        sigma = np.maximum(sigma, np.minimum(sigma * (1 + self.sigma_growth * late), _MAX_GROWN_SIGMA))
        if self.closure_over_bmsy is not None:
            status = outlook.median(outlook.biomass(reference.fmsy) / reference.bmsy)
            p_star = p_star * np.interp(status, [self.closure_over_bmsy, 1], [0, 1])
        abc = (p_star > 0) * ofl * np.exp(sigma * scipy.special.ndtri(np.maximum(p_star, 1e-300)))
        return {"ofl": ofl, "abc": abc, "p_star": p_star, "sigma": sigma}


@dataclass(frozen=True, kw_only=True)
class FortyTenRule(PStarRule):
    """The ABC of `PStarRule`, cut so that catch falls in a straight line from 40% to 10% of unfished biomass.

    Parameters
    ----------
    upper, lower
        Shares of the unfished biomass at which the cut starts and at which the fishery closes.
    p_star, sigma, sigma_growth, closure_over_bmsy, horizon
        As in `PStarRule`.

    Examples
    --------
    The demo stock is above 40% of its unfished biomass, so its ABC is not cut. ``demo_fit`` is its fit by
    `SurplusProduction`.

    >>> advice = bf.advise(demo_fit, bf.FortyTenRule(p_star=0.45, sigma=0.5))
    >>> print(f"The TAC is {advice.tac / advice.values['ofl']:.1%} of the OFL")
    The TAC is 93.9% of the OFL
    """

    name = "40-10"
    upper: float = 0.4
    lower: float = 0.1

    def _check(self) -> None:
        super()._check()
        upper = number("upper", self.upper, above=0, most=1, hint="Write 40% as 0.4.")
        number("lower", self.lower, least=0, below=upper)

    def tac(self, outlook: Outlook) -> Any:
        return self._cut(outlook)[1] * super().tac(outlook)

    def _cut(self, outlook: Outlook) -> tuple[Any, Any]:
        """The depletion, and the share of the ABC that it allows."""
        depletion = outlook.median(outlook.biomass(outlook.reference.fmsy) / outlook.reference.unfished)
        share = self.upper / depletion * (depletion - self.lower) / (self.upper - self.lower)
        return depletion, np.clip(share, 0, 1)

    def __call__(self, outlook: Outlook) -> Decision:
        abc, (depletion, share) = super().__call__(outlook), map(float, self._cut(outlook))
        reason = (
            f"{abc.reason} At {percent(depletion)} of the unfished {outlook.population.biomass_name}, the "
            f"{100 * self.upper:g}-{100 * self.lower:g} rule allows {percent(share)} of it."
        )
        return replace(abc, tac=share * abc.tac, reason=reason, values={**abc.values, "depletion": depletion})


def _log_sd(outlook: Outlook, values: np.ndarray) -> Any:
    """From the central 68%, since one draw that is fished out would swamp a plain sd."""
    low, high = (outlook.quantile(values, scipy.special.ndtr(sds)) for sds in (-1, 1))
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.fmin(np.log(np.divide(high, low)) / 2, 5)
