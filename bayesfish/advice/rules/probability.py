"""Rules that give the largest constant catch which keeps a probability within a limit."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from bayesfish.advice.arguments import probability, whole_number, year_count
from bayesfish.advice.projection.outlook import Outlook, Year
from bayesfish.advice.projection.search import CatchSearch, Conditions
from bayesfish.advice.rules.base import Decision, NamedRule
from bayesfish.errors import InputError
from bayesfish.wording import percent, period

__all__ = ["KobeRule", "RiskRule"]

MAX_OVERFISHING = 0.5


@dataclass(frozen=True, kw_only=True)
class RiskRule(NamedRule):
    """The largest constant catch that keeps the stock above Blim and is unlikely to overfish it.

    Two conditions hold: P(biomass < Blim) <= `max_risk` in each of the `horizon` years after the advice
    year, and P(F > Fmsy) <= 0.5 in the advice year. If no catch meets the first, the TAC is zero.

    Parameters
    ----------
    max_risk
        Highest accepted yearly probability of a biomass below Blim.
    horizon
        Number of years in which it is checked.

    Examples
    --------
    With ``demo_fit``, the fit of `SurplusProduction` to the demo stock:

    >>> advice = bf.advise(demo_fit, bf.RiskRule(max_risk=0.01, horizon=10))
    >>> print(advice.year, advice.risk <= 0.01)
    2027 True
    """

    name = "risk"
    max_risk: float = 0.05
    horizon: int = 10

    def _check(self) -> None:
        probability("max_risk", self.max_risk)

    def tac(self, outlook: Outlook) -> Any:
        return self._search(outlook).largest(_catch_at_even_odds(outlook))

    def _search(self, outlook: Outlook) -> CatchSearch:
        reference = outlook.reference

        def failures(years: Iterator[Year]) -> np.ndarray:
            overfishing = next(years).f > reference.fmsy
            return np.vstack(
                [overfishing, *(y.biomass < reference.blim for y in islice(years, self.horizon))]
            )

        limits = np.array([MAX_OVERFISHING] + [self.max_risk] * self.horizon)
        return CatchSearch(outlook, Conditions(failures, limits))

    def __call__(self, outlook: Outlook) -> Decision:
        search, ceiling = self._search(outlook), _catch_at_even_odds(outlook)
        tac = search.largest(ceiling)
        years = period(outlook.year + 1, outlook.year + self.horizon)
        safe = (
            f"the risk of {outlook.population.biomass_name} below Blim at or under {percent(self.max_risk)} "
            f"in {'each year of ' if self.horizon > 1 else ''}{years}"
        )
        if tac == 0:
            reason = f"Not even a closure keeps {safe}."
        elif tac == ceiling:
            reason = (
                f"A larger catch would more likely than not exceed Fmsy in {outlook.year}. "
                f"Held constant, this one also keeps {safe}."
            )
        else:
            reason = f"This is the largest constant catch that keeps {safe}."
        return Decision(tac, reason, search.error(tac, ceiling), {"catch_at_fmsy": ceiling})


@dataclass(frozen=True, kw_only=True)
class KobeRule(NamedRule):
    """The largest constant catch that puts the stock in the green of the Kobe plot by a given year.

    Green is B >= Bmsy with F <= Fmsy, as the tuna commissions define it.

    Parameters
    ----------
    min_green
        Lowest accepted probability of green in that year.
    by_year
        The year. Default: `horizon` years after the advice year.
    horizon
        Number of years over which the risk of a biomass below Blim is reported.

    Examples
    --------
    With ``demo_fit``, the fit of `SurplusProduction` to the demo stock:

    >>> usual = bf.advise(demo_fit, bf.KobeRule(min_green=0.6, by_year=2035))
    >>> safer = bf.advise(demo_fit, bf.KobeRule(min_green=0.8, by_year=2035))
    >>> print(safer.tac < usual.tac)
    True
    """

    name = "kobe"
    min_green: float = 0.6
    by_year: int | None = None
    horizon: int = 10

    def _check(self) -> None:
        probability("min_green", self.min_green)
        if self.by_year is not None:
            whole_number("by_year", self.by_year)

    def tac(self, outlook: Outlook) -> Any:
        """Once `by_year` has come, the aim lies `horizon` years ahead."""
        by_year = max(int(self.by_year or 0), outlook.year)
        search = self._search(outlook, by_year + self.horizon * (by_year == outlook.year))
        msy = outlook.median(outlook.reference.msy)
        return search.largest(msy if (ceiling := search.first_refused(msy)) is None else ceiling)

    def _search(self, outlook: Outlook, by_year: int) -> CatchSearch:
        reference, years = outlook.reference, year_count("by_year", by_year - outlook.year + 1)

        def not_green(steps: Iterator[Year]) -> np.ndarray:
            last = next(islice(steps, years - 1, None))
            return (last.biomass < reference.bmsy) | (last.f > reference.fmsy)

        # Rounding must not refuse a probability of exactly `min_green`.
        return CatchSearch(outlook, Conditions(not_green, 1 - self.min_green + 1e-12))

    def check(self, outlook: Outlook) -> None:
        if self.by_year is not None and self.by_year < outlook.year:
            raise InputError(
                f"`by_year` is {self.by_year}, before the advice year. Use {outlook.year} or later."
            )

    def __call__(self, outlook: Outlook) -> Decision:
        self.check(outlook)
        by_year = outlook.year + self.horizon if self.by_year is None else int(self.by_year)
        search = self._search(outlook, by_year)
        ceiling = search.first_refused(outlook.median(outlook.reference.msy))
        if ceiling is None:
            raise InputError(
                "Every catch meets `min_green`, because Fmsy is beyond any fleet. Use another rule."
            )
        tac = search.largest(ceiling)
        target = f"at least a {percent(self.min_green)} chance of B ≥ Bmsy with F ≤ Fmsy in {by_year}"
        reason = (
            f"This is the largest constant catch that gives {target}."
            if tac
            else f"Not even a closure gives {target}."
        )
        return Decision(tac, reason, search.error(tac, ceiling), {"by_year": by_year})


def _catch_at_even_odds(outlook: Outlook) -> Any:
    """The largest catch with P(F > Fmsy) <= 0.5: an order statistic of the catches that Fmsy takes."""
    at_fmsy = outlook.catch_at(outlook.reference.fmsy) / outlook.overshoot(outlook.year)
    # Stay a hair below it, so that rounding cannot tip that draw over its Fmsy.
    return outlook.quantile(at_fmsy, MAX_OVERFISHING, "higher") * (1 - 1e-6)
