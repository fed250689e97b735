"""The ICES rules rfb, rb and chr, which follow an index where there is no assessment to trust."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.advice.arguments import number, whole_number
from bayesfish.advice.rules.base import DirectRule
from bayesfish.bayesian.base.model import Draws
from bayesfish.bayesian.index_trend import IndexTrend
from bayesfish.classical.index_rules import index_safeguard, stability_clause
from bayesfish.errors import InputError, check_choice
from bayesfish.inference.fit import Fit
from bayesfish.inference.summary import interval
from bayesfish.inputs.numerals import spans
from bayesfish.wording import amount, period, spell

__all__ = ["IndexAdvice", "IndexRule"]

YEARS_VALID = {"rfb": 2, "rb": 2, "chr": 1}
# The growth rates at which rfb's multiplier falls, at which chr takes over, and at which chr ends.
_SLOW, _MEDIUM, _FAST = 0.2, 0.32, 0.45
_RECENT_YEARS = 3


@dataclass(frozen=True, eq=False, kw_only=True)
class IndexAdvice:
    """A TAC by an index rule.

    Attributes
    ----------
    rule
        "rfb", "rb" or "chr".
    year, tac, unit
        The first year of the advice, and the catch, with any discards.
    lower, upper
        The 95% interval of what the rule would give, were the index and the lengths sampled again.
    risk
        None: the rule projects no stock, so it states no risk.
    sentence, warnings
        The advice in plain words, and what to know before relying on it.
    values, draws
        The terms of the rule, with the ``raw_advice`` before the stability clause: as observed, and by draw.
    """

    rule: str
    year: int
    tac: float
    unit: str
    lower: float
    upper: float
    sentence: str
    warnings: tuple[str, ...]
    values: Mapping[str, float] = field(repr=False)
    draws: pd.DataFrame = field(repr=False)
    risk: None = None

    def __str__(self) -> str:
        return self.sentence

    def summary(self) -> dict[str, Any]:
        """Return the advice as plain values that JSON can hold, unrounded."""
        names = ("rule", "year", "tac", "lower", "upper", "risk", "unit", "sentence")
        plain = {name: getattr(self, name) for name in names}
        return plain | {"values": dict(self.values), "warnings": list(self.warnings)}

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return `advice_basis`: each term of the rule, with its 95% interval."""
        _, lower, upper = interval(self.draws.to_numpy())
        basis = pd.DataFrame({"value": pd.Series(self.values), "lower": lower, "upper": upper})
        return {"advice_basis": basis.rename_axis("term")}


@dataclass(frozen=True)
class IndexRule(DirectRule):
    """The ICES rules for category 3 stocks. It is the rule of `advise` for an `IndexTrend` fit.

    ======  ===================================================  ===============================
    Rule    Raw advice                                           For
    ======  ===================================================  ===============================
    rfb     previous x trend x length ratio x safeguard x 0.95   k below 0.32; 0.9 from k = 0.2
    chr     index x target harvest rate x safeguard x 0.5        k from 0.32 to 0.45
    rb      previous x trend x safeguard x 0.5                   no lengths
    ======  ===================================================  ===============================

    Unless the index is below its trigger, the advice stays within -30% and +20% of the previous.

    Parameters
    ----------
    rule
        Default: the one that the data and `k` allow.
    previous_advice
        The catch last advised. Default: the mean of the last three catches.
    k
        Von Bertalanffy growth rate, per year.
    year
        First year of the advice. Default: two years after the last catch.
    trigger, trigger_factor
        An agreed trigger, in the unit of the index; or else the lowest index times this factor.
    multiplier
        In place of the rule's own 0.95, 0.9 or 0.5.
    stability
        Whether the stability clause applies.
    index_years
        The number of last years whose mean is the latest index.
    target_harvest_rate, harvest_years, harvest_factor
        For chr: an agreed catch per unit of index; or else the factor times its mean over the years from the
        first to the last of `harvest_years`. By default, over those with a length ratio of 1 or more.
    discard_share, discard_survival
        The share of the catch that is discarded, by default that of the last three years; and, for chr, the
        share of the discards that survive.

    Examples
    --------
    >>> fit = bf.IndexTrend("data/demo_stock.csv").fit()
    >>> print(bf.advise(fit, bf.IndexRule(rule="rb", previous_advice=9000)).tac)
    6300.0
    """

    name = "index"

    rule: str | None = None
    _: KW_ONLY
    previous_advice: float | None = None
    k: float | None = None
    year: int | None = None
    trigger: float | None = None
    trigger_factor: float = 1.4
    multiplier: float | None = None
    stability: bool = True
    index_years: int = 1
    target_harvest_rate: float | None = None
    harvest_years: Sequence[int] | None = None
    harvest_factor: float = 1.0
    discard_share: float | None = None
    discard_survival: float = 0.0

    def __post_init__(self) -> None:
        if self.rule is not None:
            check_choice("rule", self.rule, YEARS_VALID)
        positive = "previous_advice k trigger trigger_factor multiplier target_harvest_rate harvest_factor"
        for name in positive.split():
            if getattr(self, name) is not None:
                number(name, getattr(self, name), above=0)
        number("discard_share", self.discard_share or 0, least=0, below=1, hint="Write 27% as 0.27.")
        number("discard_survival", self.discard_survival, least=0, most=1, hint="Write 50% as 0.5.")
        whole_number("index_years", self.index_years, least=1)
        whole_number("year", self.year or 0)
        if not isinstance(self.stability, bool):
            raise InputError(f"`stability` must be true or false, but is {self.stability!r}.")
        if self.harvest_years is not None and np.shape(self.harvest_years) != (2,):
            raise InputError("`harvest_years` must be two years: the first and the last.")

    def __call__(self, fit: Fit, *, seed: int | None = None) -> IndexAdvice:
        """Give the advice. It draws no random numbers of its own."""
        model = getattr(fit, "model", None)
        if not isinstance(model, IndexTrend):
            raise InputError("An index rule needs the fit of `IndexTrend`. Call `IndexTrend(stock).fit()`.")
        rule, year, unit = self.choice(model), self._year(model), model.data.unit
        values = {name: float(term[0]) for name, term in self._terms(rule, model, model.observed).items()}
        draws = pd.DataFrame(self._terms(rule, model, {name: fit.draws(name) for name in model.observed}))
        _, lower, upper = interval(draws["tac"].to_numpy()).tolist()
        return IndexAdvice(
            rule=rule,
            year=year,
            tac=values["tac"],
            unit=unit,
            lower=lower,
            upper=upper,
            sentence=self._sentence(
                rule, period(year, year + YEARS_VALID[rule] - 1), values, (lower, upper), unit
            ),
            warnings=tuple(self._warnings(rule, model, values)),
            values=values,
            draws=draws,
        )

    def choice(self, model: IndexTrend) -> str:
        """The rule that is asked for, if the data and the settings allow it; by default, the best."""
        has_lengths, k = model.lengths is not None, self.k or 0
        has_target = bool(self.target_harvest_rate) or len(self._reference_years(model)) > 0
        rule = self.rule or (
            "rfb" if has_lengths and k < _MEDIUM else "chr" if has_target and _MEDIUM <= k < _FAST else "rb"
        )
        if rule == "rfb" and not has_lengths:
            raise InputError('The rfb rule needs the lengths of the catch. Give `lengths`, or use "rb".')
        if rule == "rfb" and k >= _MEDIUM:
            raise InputError(f'The rfb rule is for a k below {_MEDIUM}, and `k` is {k:g}. Use "chr".')
        if rule == "chr" and not has_target:
            raise InputError(
                "The chr rule needs a year with a catch, an index, and a mean length at or above that at F "
                "= M. "
                'Give `harvest_years` or `target_harvest_rate`, or use "rb".'
            )
        if rule != "chr" and (self.discard_survival or self.harvest_years or self.target_harvest_rate):
            raise InputError(
                f'Harvest rates and `discard_survival` are for chr, not {rule}. Set the rule to "chr".'
            )
        if model.is_combined and (self.trigger or self.target_harvest_rate):
            raise InputError(
                "An agreed `trigger` or `target_harvest_rate` belongs to one index, and several are "
                "combined. "
                "Choose it with the option `index`."
            )
        if self.discard_survival and model.data.discards is None:
            raise InputError("`discard_survival` needs the discards. Add them to the table of catches.")
        self._year(model)
        return rule

    def _terms(self, rule: str, model: IndexTrend, indicators: Draws) -> Draws:
        """The rule's terms, for the data as a single draw or for all the draws."""
        previous = self.previous_advice or model.data.catch.iloc[-_RECENT_YEARS:].mean()
        return self.apply(rule, model, indicators, previous)

    def apply(self, rule: str, model: IndexTrend, indicators: Draws, previous: np.ndarray | float) -> Draws:
        """The terms of one of the rules, for each row of the indicators.

        Their ``index`` starts where that of the model does, and may go on for longer. The model's own years
        still give the trigger, the target harvest rate and the discards.
        """
        index, catch, discards = indicators["index"], model.data.catch, model.data.discards
        share = self.discard_share
        if share is None:
            share = 0.0 if discards is None else (discards / catch).iloc[-_RECENT_YEARS:].fillna(0).mean()
        latest = np.nanmean(index[:, -self.index_years :], axis=1)
        # The lowest of noisy draws would lie too low, so the year is that of the lowest observation.
        trigger = self.trigger or self.trigger_factor * index[:, np.nanargmin(model.series)]
        terms = {"previous_advice": previous, "index": latest, "trigger": trigger}
        start: np.ndarray | float
        if rule == "chr":
            factors = {"target_harvest_rate": self._target_harvest_rate(model, index)}
            # The rule acts on the dead catch.
            start = latest / (1 - share * self.discard_survival)
        else:
            start, factors = (
                previous,
                {name: indicators[name] for name in ("trend", *["length_ratio"] * (rule == "rfb"))},
            )
        factors["safeguard"] = index_safeguard(latest, trigger)
        factors["multiplier"] = np.array(
            self.multiplier or (0.5 if rule != "rfb" else 0.95 if (self.k or _SLOW) < _SLOW else 0.9)
        )
        raw = start * np.prod(np.broadcast_arrays(*factors.values()), axis=0)
        tac = stability_clause(raw, previous, factors["safeguard"]) if self.stability else raw
        terms |= factors | {"raw_advice": raw, "tac": tac}
        terms |= {"landings": tac * (1 - share), "discards": tac * share} if share else {}
        return {name: np.broadcast_to(term, len(index)) for name, term in terms.items()}

    def _target_harvest_rate(self, model: IndexTrend, index: np.ndarray) -> np.ndarray:
        if self.target_harvest_rate:
            return np.array(self.target_harvest_rate)
        years, stock = self._reference_years(model), model.data
        dead = stock.catch - (0 if stock.discards is None else self.discard_survival * stock.discards)
        rates = dead[years].to_numpy() / index[:, model.series.index.get_indexer(years)]
        return self.harvest_factor * rates.mean(axis=1)

    def _reference_years(self, model: IndexTrend) -> pd.Index:
        years = model.series.dropna().index.intersection(model.data.catch.index)
        if self.harvest_years is not None:
            return years[(years >= self.harvest_years[0]) & (years <= self.harvest_years[1])]
        if model.lengths is None:
            return years[:0]
        ratios = model.observed["mean_length"][0] / model.observed["reference_length"][0]
        return years.intersection(model.frequencies.columns[ratios >= 1])

    def _year(self, model: IndexTrend) -> int:
        last = int(model.data.catch.index[-1])
        if self.year is not None and self.year <= last:
            raise InputError(f"The advice `year` is {self.year}, but catches run to {last}. Use a later one.")
        return int(self.year or last + 2)

    def _sentence(
        self, rule: str, years: str, values: Mapping[str, float], ends: tuple[float, float], unit: str
    ) -> str:
        tac, raw, previous = (amount(values[name], unit) for name in ("tac", "raw_advice", "previous_advice"))
        basis = (
            f"the previous advice of {previous}"
            if self.previous_advice
            else f"the recent mean catch of {previous}"
        )
        parts = [f"By the ICES {rule} rule, the yearly catch in {years} should be no more than {tac}."]
        if values["tac"] != values["raw_advice"]:
            limit = "a cut of 30%" if values["tac"] > values["raw_advice"] else "a rise of 20%"
            parts.append(f"The rule alone gives {raw}, but the change from {basis} is limited to {limit}.")
        elif rule != "chr":
            parts.append(f"It starts from {basis}.")
        if values["safeguard"] < 1:
            parts.append(
                f"The index is {spell(values['safeguard'], digits=2)} of its trigger, which cuts the advice."
            )
        if "landings" in values:
            parts.append(
                f"At the same share of discards, the landings are {amount(values['landings'], unit)}."
            )
        parts.append(
            f"Sampling error alone gives a 95% range of {amount(ends[0])} to {amount(ends[1], unit)}."
        )
        return " ".join(parts)

    def _warnings(self, rule: str, model: IndexTrend, values: Mapping[str, float]) -> list[str]:
        recent, k = model.data.catch.iloc[-_RECENT_YEARS:], self.k
        years = self._reference_years(model)
        cautions = {
            f"Of `harvest_years`, only {spans(years)} have a catch and an index.": (
                self.harvest_years is not None and len(years) <= self.harvest_years[1] - self.harvest_years[0]
            ),
            "There was no recent catch, and from nothing the rule can never rise. To reopen the fishery, "
            "give "
            "`previous_advice`.": not values["previous_advice"],
            f"The previous advice is far from the catches of {spans(recent.index)}. Check its unit, or "
            f"remove "
            "it to start from their mean.": not recent.mean() / 2
            <= values["previous_advice"]
            <= 2 * recent.mean(),
            f"With a k of {_FAST} or more the stock is short-lived, and these rules are not meant for it.": (
                k is not None and k >= _FAST
            ),
            f"The chr rule is meant for a k from {_MEDIUM} to {_FAST}. Give `k`, or show by simulation that "
            "it suits this stock.": rule == "chr" and (k is None or k < _MEDIUM),
            f"The rfb rule is meant for a k below {_MEDIUM}. Give `k` to confirm that it suits this stock.": (
                rule == "rfb" and k is None
            ),
        }
        return [text for text, applies in cautions.items() if applies]
