"""What to advise under each grade: the rule's TAC, that TAC with a limit, or an index rule."""

from dataclasses import dataclass, field, replace
from typing import Any

from bayesfish.advice.result import Advice
from bayesfish.advice.rules.index import IndexAdvice, IndexRule
from bayesfish.bayesian.index_trend import IndexTrend
from bayesfish.checks.criteria import LARGEST_RISE, OLDEST_INDEX
from bayesfish.checks.evidence import RECENT_YEARS, recent_catch
from bayesfish.errors import InputError
from bayesfish.inference.fit import Fit
from bayesfish.inputs.stock import Stock
from bayesfish.wording import amount, percent

__all__ = ["Recommendation"]

CAPPED, NONE = "capped", "none"
# Of the rule's TAC. A rise of 20% on nothing would keep a closed fishery closed for ever.
_REOPENING = 0.2


@dataclass(frozen=True, eq=False, kw_only=True)
class Recommendation:
    """The catch to advise, given the grade of the fit.

    Attributes
    ----------
    basis
        The name of the harvest rule; "capped" where its rise is limited; "rfb", "rb" or "chr" for the
        fallback; or "none".
    year, tac, unit
        The first year, and the catch: None where nothing can be recommended.
    sentence, warnings
        The same in plain words with its grounds, and what to know of the fallback.
    fallback
        The advice of the index rule, where that is the basis.
    """

    basis: str
    year: int
    tac: float | None
    unit: str
    sentence: str
    warnings: tuple[str, ...] = ()
    fallback: IndexAdvice | None = field(default=None, repr=False)

    def __str__(self) -> str:
        return self.sentence

    def summary(self) -> dict[str, Any]:
        """Return it as plain values that JSON can hold, unrounded."""
        plain = {name: getattr(self, name) for name in ("basis", "year", "tac", "unit", "sentence")}
        return plain | {"fallback": self.fallback and self.fallback.summary()}


def by_rule(advice: Advice) -> Recommendation:
    """The rule's own TAC."""
    return Recommendation(
        basis=advice.rule, year=advice.year, tac=advice.tac, unit=advice.unit, sentence=advice.sentence
    )


def most_under_caution(tac: float, stock: Stock) -> float:
    """As far above the recent catch as an index rule may go; or a small share of the rule's TAC."""
    return max(LARGEST_RISE * recent_catch(stock), _REOPENING * tac)


def capped(advice: Advice, stock: Stock) -> Recommendation:
    """The rule's TAC, within `most_under_caution`."""
    recent = recent_catch(stock)
    if advice.tac <= (most := most_under_caution(advice.tac, stock)):
        return by_rule(advice)
    limit = f"the rise is limited to {percent(LARGEST_RISE - 1)} above"
    if most > LARGEST_RISE * recent:
        limit = f"the fishery reopens at {percent(_REOPENING)} of the rule's TAC, which is still far above"
    sentence = (
        f"The recommended TAC for {advice.year} is {amount(most, advice.unit)}. The fit calls for caution, "
        f"so {limit} the mean catch of the last {RECENT_YEARS} years, {amount(recent, advice.unit)}. The "
        f"rule alone gives {amount(advice.tac, advice.unit)}."
    )
    return Recommendation(basis=CAPPED, year=advice.year, tac=most, unit=advice.unit, sentence=sentence)


def nothing(year: int, unit: str, reason: str) -> Recommendation:
    """No TAC, and why."""
    sentence = f"No TAC can be recommended for {year}. {reason}"
    return Recommendation(basis=NONE, year=year, tac=None, unit=unit, sentence=sentence)


def fall_back(fit: Fit, year: int, trend: IndexTrend | None, rule: IndexRule) -> Recommendation:
    """The best index rule that the data allow. By default they are those of the assessment."""
    # A rejected fit is not trusted to join an index over a break.
    stock = (
        trend.data
        if trend
        else replace(fit.model.catches_and_indices(), catch=fit.model.as_fitted(fit).catch)
    )
    if not stock.indices.notna().any(axis=None):
        return nothing(year, stock.unit, "The fit is rejected, and the index rules need an index of biomass.")
    try:
        trend = trend or IndexTrend(stock)
    except InputError as error:
        return nothing(year, stock.unit, f"The fit is rejected. {error}")
    if (last := trend.series.index[-1]) < fit.model.status_year - OLDEST_INDEX:
        reason = f"The fit is rejected, and the index ends in {last}, too long ago for an index rule."
        return nothing(year, stock.unit, reason)
    indicators = trend.fit(seed=fit.seed, progress=False)
    advice = replace(rule, year=year)(indicators)
    # Below its trigger a rule has no stability clause, and one high index value could double the catch.
    tac = min(advice.tac, LARGEST_RISE * advice.values["previous_advice"]) if rule.stability else advice.tac
    sentence = advice.sentence
    if tac < advice.tac:
        sentence = (
            f"The recommended TAC for {year} is {amount(tac, stock.unit)}. The ICES {advice.rule} rule gives "
            f"{amount(advice.tac, stock.unit)}, but the index is below its trigger, and the rise is limited "
            f"to {percent(LARGEST_RISE - 1)}."
        )
    own = [each for each in indicators.warnings if each not in fit.warnings]
    if advice.rule == "rb" and rule.multiplier is None:
        own.append(
            "The rb rule cuts the catch each time that it is used, even on a healthy stock. It buys time: "
            "mend the assessment, or add lengths, before the next advice."
        )
    return Recommendation(
        basis=advice.rule,
        year=year,
        tac=tac,
        unit=stock.unit,
        sentence=f"{sentence} This rule stands in for the assessment, which is rejected.",
        warnings=tuple(f"Fallback: {each}" for each in (*own, *advice.warnings)),
        fallback=advice,
    )
