"""The rules of ICES for stocks with an analytical assessment and with a production model."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any, Self

import numpy as np
import pandas as pd

from bayesfish.advice.arguments import check_reachable, number, probability
from bayesfish.advice.projection.long_run import checked_btrigger, long_runs
from bayesfish.advice.projection.options import Option, project_options
from bayesfish.advice.projection.outlook import Outlook, Year
from bayesfish.advice.projection.search import (
    CatchSearch,
    Conditions,
    batch_error,
    batch_outlooks,
    batches,
    standard_error,
)
from bayesfish.advice.rules.base import EACH_YEAR, Decision, NamedRule
from bayesfish.advice.tables import catch_parts, decision_table, fleet_table
from bayesfish.dynamics.biomass import BTRIGGER_OVER_BMSY
from bayesfish.dynamics.long_run import LongRun, ramp_to_origin
from bayesfish.errors import InputError
from bayesfish.wording import amount, percent

__all__ = ["FractileRule", "IcesMsyRule"]

_Z_95 = 1.645
_F_SCENARIOS = {"fmsy_lower": "Fmsy lower", "fmsy_upper": "Fmsy upper", "fpa": "Fpa", "flim": "Flim"}


@dataclass(frozen=True, kw_only=True)
class IcesMsyRule(NamedRule):
    """The ICES MSY rule: F = Fmsy min(1, B / MSY Btrigger), with its table of catch scenarios.

    The ramp runs to the origin. If the TAC would more likely than not leave the next year's biomass below
    Blim, it is cut until it does not, if need be to zero.

    A `CatchAtAge` fit has all these points by the ICES procedure. Those given here take their place, and
    the others follow from them.

    Parameters
    ----------
    fmsy
        An agreed Fmsy. Default: each draw's own.
    btrigger
        MSY Btrigger, in the unit of the catch. Default: 0.5 Bmsy for a biomass model. For an age model, Bpa
        = Blim exp(1.645 s), where s is the posterior sd of the last log(B / Blim).
    bpa, fmsy_lower, fmsy_upper, fpa, flim
        Agreed values, each of which has a scenario. `fpa` also caps Fmsy.
    long_run
        Take the F values that are not given from long projections: Fpa is Fp05, which caps Fmsy and its
        range.
    horizon
        Number of years over which the risk of the TAC is reported.

    Examples
    --------
    With ``demo_fit``, the fit of `SurplusProduction` to the demo stock:

    >>> advice = bf.advise(demo_fit, bf.IcesMsyRule(fmsy=0.12, btrigger=40000))
    >>> print(advice.rule, "ices_scenarios" in advice.tables())
    ices-msy True
    """

    name = "ices-msy"
    fmsy: float | None = None
    btrigger: float | None = None
    bpa: float | None = None
    fmsy_lower: float | None = None
    fmsy_upper: float | None = None
    fpa: float | None = None
    flim: float | None = None
    long_run: bool = False

    @property
    def agreed(self) -> dict[str, float]:
        """The reference points that were given."""
        names = ("fmsy", "btrigger", "bpa", *_F_SCENARIOS)
        return {name: getattr(self, name) for name in names if getattr(self, name) is not None}

    def _check(self) -> None:
        for name, value in self.agreed.items():
            number(name, value, above=0)
        if not isinstance(self.long_run, bool):
            raise InputError(f"`long_run` must be true or false, but is {self.long_run!r}.")

    def check(self, outlook: Outlook) -> None:
        for name in ("fmsy", *_F_SCENARIOS):
            check_reachable(f"`{name}`", getattr(self, name) or 0, outlook.population.max_f)
        if self.btrigger:
            checked_btrigger(self.btrigger, outlook)

    def __call__(self, outlook: Outlook) -> Decision:
        self.check(outlook)
        if self.long_run and not outlook.reference.ices:
            return self._with_long_run(outlook)
        decision = self._explained(outlook, batch_error(self.tac, outlook))
        # The TAC is nearly in proportion to Fmsy, whose noise all batches share.
        error = outlook.reference.ices.get("fmsy_mc_error", 0.0)
        of_fmsy = decision.tac * outlook.median(error / self._fmsy(outlook))
        return replace(decision, mc_error=float(np.hypot(decision.mc_error or 0, of_fmsy)))

    def tac(self, outlook: Outlook) -> Any:
        return _even_odds(outlook, outlook.reference.blim).largest(self._on_ramp(outlook)[1])

    def settled(self, outlook: Outlook) -> Self:
        if not self.long_run or outlook.reference.ices:
            return self
        rule = self._completed(long_runs(outlook, ramp_to_origin(self._btrigger(outlook)))[0])
        if rule is None:
            raise InputError("No F is precautionary in the long run with this Blim. Check it, or give `fpa`.")
        return rule

    def _on_ramp(self, outlook: Outlook) -> tuple[Any, Any]:
        """The biomass over MSY Btrigger, and the catch at the F that this allows."""
        fmsy = self._fmsy(outlook)
        status = outlook.median(outlook.biomass(fmsy) / self._btrigger(outlook))
        return status, outlook.median(outlook.catch_at(np.minimum(1, status) * fmsy))

    def _explained(self, outlook: Outlook, mc_error: float) -> Decision:
        decision, ramp = self._decide(outlook), ramp_to_origin(self._btrigger(outlook))
        warnings = []
        if np.median(self._btrigger(outlook) / outlook.reference.blim) < 1:
            remedy = (
                "It is read in the unit of the catch. Check it, or set `blim`."
                if self.btrigger
                else "Set it."
            )
            warnings.append(
                f"`btrigger` lies below Blim, so F is not cut until the stock is past its limit. {remedy}"
            )
        if self.fpa and self.fpa < (fmsy := np.median(self.fmsy or outlook.reference.fmsy)):
            warnings.append(f"Fmsy ({fmsy:.3g}) is above Fpa ({self.fpa:.3g}), which takes its place.")
        return replace(
            decision,
            mc_error=mc_error,
            options=[Option(EACH_YEAR, f=self._fmsy(outlook), ramp=ramp)],
            tables=self._scenarios(outlook, decision.tac),
            warnings=warnings,
        )

    def _decide(self, outlook: Outlook) -> Decision:
        fmsy, btrigger = self._fmsy(outlook), self._btrigger(outlook)
        (status, on_ramp), tac = self._on_ramp(outlook), self.tac(outlook)
        scale = min(1.0, status)
        name, after = outlook.population.biomass_name, outlook.year + 1
        if tac == on_ramp:
            state = f"{name} in {outlook.year} is {status:.3g} times MSY Btrigger"
            reason = f"The ICES MSY rule gives {_of_fmsy(scale)}, as {state}."
        elif tac:
            reason = f"The ICES MSY rule cuts the catch to what leaves {name} at Blim in {after}."
        else:
            reason = f"Not even a closure brings the median {name} to Blim in {after}, as the rule requires."
        values = {"fmsy": fmsy, "btrigger": btrigger, "bpa": self.bpa_of(outlook), "f_over_fmsy": scale}
        return Decision(tac, reason, values={key: float(np.median(value)) for key, value in values.items()})

    def _with_long_run(self, outlook: Outlook) -> Decision:
        parts = batches(outlook.population.draws)
        found, *by_batch = long_runs(outlook, ramp_to_origin(self._btrigger(outlook)), parts)
        rule = self._completed(found)
        if rule is None:
            reason = "Even unfished, the long-run risk is over 5%, so Fp05 and Fmsy are zero."
            warning = "No F is precautionary with this Blim. Check it, or give `fpa`."
            return Decision(0.0, reason, 0.0, tables={"long_run": found.table}, warnings=[warning])
        warnings = []
        if not rule.fpa:
            warnings.append("The long-run risk stays under 5% at every F tried, so no Fp05 caps Fmsy.")
        if rule.fmsy is None:
            warnings.append("The long-run yield has no peak, so Fmsy is the model's own, capped at Fp05.")
        # Each batch finds its own F values, so that their noise counts too.
        tacs = [
            own.tac(part) if (own := self._completed(each)) else 0.0
            for each, part in zip(by_batch, batch_outlooks(outlook), strict=True)
        ]
        decision = rule._explained(outlook, standard_error(tacs))
        return replace(
            decision,
            values={**decision.values, **{name: f for name in _F_SCENARIOS if (f := getattr(rule, name))}},
            tables={**decision.tables, "long_run": found.table},
            warnings=[*warnings, *decision.warnings],
        )

    def _completed(self, found: LongRun) -> Self | None:
        """The rule with long-run values for those that were not given; None if no F is precautionary."""
        if found.fp05 == 0 and not self.fpa:
            return None
        cap = self.fpa or found.fp05 or np.inf
        estimates = {name: getattr(found, name) for name in ("fmsy", "fmsy_lower", "fmsy_upper")}
        estimates = {name: f and min(f, cap) for name, f in estimates.items()}
        estimates |= {"fpa": found.fp05, "flim": found.flim}
        points: dict[str, Any] = {name: getattr(self, name) or f or None for name, f in estimates.items()}
        return replace(self, long_run=False, **points)

    def _fmsy(self, outlook: Outlook) -> np.ndarray | float:
        return np.minimum(self.fmsy or outlook.reference.fmsy, self.fpa or np.inf)

    def _btrigger(self, outlook: Outlook) -> np.ndarray | float:
        share = outlook.population.btrigger_over_bmsy
        usual = share * outlook.reference.bmsy if share else self.bpa_of(outlook)
        return self.btrigger or outlook.reference.ices.get("btrigger", usual)

    def bpa_of(self, outlook: Outlook) -> np.ndarray | float:
        """The agreed Bpa, or the model's, or else Blim with a buffer for the doubt about the last biomass."""
        blim = outlook.reference.blim
        usual = blim * np.exp(_Z_95 * np.std(np.log(outlook.population.last_biomass / blim)))
        return self.bpa or outlook.reference.ices.get("bpa", usual)

    def _scenarios(self, outlook: Outlook, tac: float) -> dict[str, pd.DataFrame]:
        population, year = outlook.population, outlook.year
        current_f = outlook.interim[-1].f[0] if outlook.interim else population.last_f
        points: dict[str, Any] = {**outlook.reference.ices, **self.agreed}
        options = [
            Option("MSY approach", tac),
            Option("F = Fmsy", f=self._fmsy(outlook)),
            *(
                Option(f"F = {label}", f=points[name])
                for name, label in _F_SCENARIOS.items()
                if name in points
            ),
            Option("F = 0", f=0.0),
        ]
        notes = {}
        targets = {
            "Blim": outlook.reference.blim,
            "Bpa": self.bpa_of(outlook),
            "MSY Btrigger": self._btrigger(outlook),
        }
        for name, target in targets.items():
            label, search = f"{population.biomass_name} ({year + 1}) = {name}", _even_odds(outlook, target)
            most = float(np.median(outlook.catch_at(population.max_f)))
            options.append(Option(label, catch := search.largest(most)))
            if catch in (0, most):
                notes[label] = "cannot be reached, even with " + ("the highest F" if catch else "no catch")
        options += [Option(f"F = F ({year - 1})", f=current_f), Option("TAC rolled over", outlook.last_tac)]
        parts = catch_parts(outlook, options)
        table = decision_table(outlook, project_options(outlook, options, 2), 1, parts).drop(columns="risk")
        table = table.assign(note=[notes.get(label, "") for label in table.option])
        return {"ices_scenarios": table, **fleet_table("ices_scenarios_by_fleet", parts)}


@dataclass(frozen=True, kw_only=True)
class FractileRule(NamedRule):
    """The ICES rule for production models: a low fractile of the catch under a hockey stick.

    The target is Fmsy min(1, B / Btrigger), and zero below Blim. Medians turn it into one multiplier of
    the current F, and the TAC is a fractile of the catch that this takes while F goes on varying, as in
    SPiCT.

    Parameters
    ----------
    fractile
        Which fractile of the catch.
    btrigger_over_bmsy
        Btrigger, as a share of Bmsy.
    f_sd
        Sd of the yearly change in log F. Default: that of the fitted years.
    horizon
        Number of years over which the risk of the TAC is reported.

    Examples
    --------
    With ``demo_fit``, the fit of `SurplusProduction` to the demo stock:

    >>> low = bf.advise(demo_fit, bf.FractileRule(fractile=0.35))
    >>> median = bf.advise(demo_fit, bf.FractileRule(fractile=0.5))
    >>> print(low.tac < median.tac)
    True
    """

    name = "ices-fractile"
    fractile: float = 0.35
    btrigger_over_bmsy: float = BTRIGGER_OVER_BMSY
    f_sd: float | None = None

    def _check(self) -> None:
        probability("fractile", self.fractile)
        number("btrigger_over_bmsy", self.btrigger_over_bmsy, above=0, most=2, hint="Write 50% as 0.5.")
        number("f_sd", self.f_sd or 0, least=0, most=3)

    def tac(self, outlook: Outlook) -> Any:
        return self._terms(outlook)["tac"]

    def settled(self, outlook: Outlook) -> Self:
        return replace(self, f_sd=outlook.f_sd if self.f_sd is None else self.f_sd)

    def _terms(self, outlook: Outlook) -> dict[str, Any]:
        reference, f_sd = outlook.reference, self.settled(outlook).f_sd or 0.0
        biomass = outlook.biomass(reference.fmsy)
        status, is_open = (
            outlook.median(biomass / reference.bmsy),
            outlook.median(biomass / reference.blim) >= 1,
        )
        scale = np.minimum(1.0, status / self.btrigger_over_bmsy)
        # After a closure no multiple of the current F reaches the target, so take the last F that can.
        current = reference.fmsy
        for f in (outlook.population.last_f, *(step.f[0] for step in outlook.interim)):
            current = np.where(outlook.median(f) > 0, f, current)
        catches = outlook.catch_at(
            current * scale / outlook.median(current / reference.fmsy) * outlook.f_walk(f_sd)
        )
        values = {"f_over_fmsy": scale, "f_sd": f_sd, "median_catch": outlook.median(catches)}
        tac = is_open * outlook.quantile(catches, self.fractile)
        return values | {"status": status, "is_open": is_open, "tac": tac}

    def __call__(self, outlook: Outlook) -> Decision:
        reference, population = outlook.reference, outlook.population
        values = {name: float(term) for name, term in self._terms(outlook).items()}
        status, is_open, tac = (values.pop(name) for name in ("status", "is_open", "tac"))
        state = f"{population.biomass_name} is {status:.3g} times Bmsy"
        warnings = []
        if (blim := outlook.median(reference.blim / reference.bmsy)) >= self.btrigger_over_bmsy:
            warnings.append(
                f"Blim ({blim:.2g} Bmsy) is not below Btrigger ({self.btrigger_over_bmsy:g} Bmsy), so the "
                "rule has no ramp: F jumps from Fmsy to zero at Blim. Raise `btrigger_over_bmsy`, or lower "
                "Blim."
            )
        if not is_open:
            closure = f"The ICES fractile rule closes the fishery: {state}, which is below Blim."
            return Decision(0.0, closure, warnings=warnings)
        reason = (
            f"This is the {percent(self.fractile)} fractile of the catch at "
            f"{_of_fmsy(values['f_over_fmsy'])}, as {state}. The median is "
            f"{amount(values['median_catch'], population.unit)}, and F varies by {values['f_sd']:.2g} a year "
            "on the log scale."
        )
        return Decision(tac, reason, values=values, warnings=warnings)


def _of_fmsy(scale: float) -> str:
    return "Fmsy" if scale == 1 else f"{scale:.3g} Fmsy"


def _even_odds(outlook: Outlook, biomass: np.ndarray | float) -> CatchSearch:
    """The search for the catch that leaves the next year's biomass as likely above a level as below it."""

    def below(years: Iterator[Year]) -> np.ndarray:
        return next(islice(years, 1, None)).biomass < biomass

    return CatchSearch(outlook, Conditions(below, 0.5))
