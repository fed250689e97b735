"""From a fit to a TAC, with its risk."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import Any, overload

import numpy as np
import pandas as pd

from bayesfish.advice import explanation, tables
from bayesfish.advice.arguments import checked, year_count
from bayesfish.advice.projection.options import Option, options_by_catch, options_by_f
from bayesfish.advice.projection.outlook import Outlook
from bayesfish.advice.projection.search import batch_error
from bayesfish.advice.projection.sources import agreed_points, outlook_of
from bayesfish.advice.result import USUAL_RISK, Advice
from bayesfish.advice.rules.base import Decision, DirectRule, Rule, decide, describe_rule, name_of
from bayesfish.advice.rules.by_name import default_rule
from bayesfish.errors import InputError
from bayesfish.inference.fit import own_terms_warnings
from bayesfish.wording import amount, percent

__all__ = ["advise"]

ADVICE = "Advice"
_TABLE_YEARS = 10


@overload
def advise(fit: Any, rule: DirectRule, *, seed: int | None = None) -> Any: ...
@overload
def advise(fit: Any, rule: Rule | None = None, **settings: Any) -> Advice: ...
def advise(  # type: ignore[misc]
    fit: Any,
    rule: Rule | DirectRule | None = None,
    *,
    year: int | None = None,
    interim_catch: float | Sequence[float] | None = None,
    interim_f_scale: float | None = None,
    blim: float | None = None,
    blim_over_bmsy: float | None = None,
    blim_over_unfished: float | None = None,
    implementation_sd: float = 0.0,
    catch_options: Sequence[float] | None = None,
    f_options: Sequence[float] = (),
    max_change: float | Sequence[float] | None = None,
    last_tac: float | None = None,
    weights: Sequence[float] | None = None,
    seed: int | None = None,
) -> Any:
    """Give catch advice by a harvest rule, from stochastic projections of the posterior draws.

    A stock-recruit fit takes `EscapementRule`, a survey or tagging fit `DataPoorRule`, and an `IndexTrend`
    fit `IndexRule`. These project nothing and hold their own settings, so only `seed` goes with them.

    Parameters
    ----------
    fit
        A converged fit of an assessment model, or a `Population`. A list of either is an ensemble.
    rule
        A harvest rule, or any callable that takes an `Outlook` and returns a TAC or a `Decision`.
        Default: `IcesMsyRule` for a `CatchAtAge` fit, and `RiskRule` for any other.
    year
        First year of the TAC. Default: two years after the last catch.
    interim_catch
        Catch in the years before it: one for all, or one for each. Default: the last catch, or status-quo F
        for a `CatchAtAge` fit.
    interim_f_scale
        Fish those years at this multiple of the last F instead; 1 is the status quo.
    blim, blim_over_bmsy, blim_over_unfished
        The limit biomass: in the unit of the catch, or as a share of each draw's Bmsy or unfished
        biomass. Give one at most. Default: the model's own, which is 0.3 Bmsy in biomass models.
    implementation_sd
        Sd of the log of the realised catch over the TAC, from `year` on. The median of that ratio is 1.
    catch_options
        Constant catches for the tables, in place of the default grid.
    f_options
        Constant fishing mortalities for the tables.
    max_change
        Largest change from `last_tac`, as a share: one number, or the largest cut and the largest rise.
    last_tac
        The TAC in force. Default: the last interim catch, or else the last catch.
    weights
        Weight of each fit of an ensemble. Default: equal.
    seed
        Seed of the projections. Default: that of the fit.

    Returns
    -------
    Advice, EscapementAdvice, DataPoorAdvice or IndexAdvice
        Each has ``year``, ``tac``, ``risk``, ``sentence``, ``warnings``, ``summary()`` and ``tables()``.

    Raises
    ------
    ConvergenceError
        If a fit did not converge.
    InputError
        If a setting cannot be used.
    """
    if rule is not None and (isinstance(rule, type) or not callable(rule)):
        raise InputError(f"`rule` must be a rule such as RiskRule(), or a function, but is {rule!r}.")
    given = checked(catch_options=catch_options, f_options=f_options, max_change=max_change)
    settings: dict[str, Any] = {
        "year": year,
        "interim_catch": interim_catch,
        "interim_f_scale": interim_f_scale,
        "blim": blim,
        "blim_over_bmsy": blim_over_bmsy,
        "blim_over_unfished": blim_over_unfished,
        "implementation_sd": implementation_sd,
        "last_tac": last_tac,
        "weights": weights,
    }
    if isinstance(rule, DirectRule):
        _refuse_settings(rule, settings | given)
        direct = rule(fit, seed=seed)
        return replace(direct, warnings=(*own_terms_warnings(fit), *direct.warnings))
    outlook = outlook_of(fit, rule=rule, seed=seed, **settings)
    if rule is None:
        rule = default_rule(outlook.reference)
    horizon = year_count("horizon", getattr(rule, "horizon", 1))
    max_risk, change = getattr(rule, "max_risk", None), given.get("max_change")
    by_f = options_by_f(outlook, given.get("f_options", []))

    unlimited = decide(rule, outlook)
    if unlimited.mc_error is None:
        unlimited = replace(unlimited, mc_error=batch_error(lambda part: decide(rule, part).tac, outlook))
    decision = unlimited if change is None else _limit_change(unlimited, outlook, *change)
    tac, mc_error = decision.tac, float(decision.mc_error or 0)

    years = outlook.at_catch(tac)
    p_overfishing = float(np.mean(next(years).f > outlook.reference.fmsy))
    below = np.vstack([step.biomass < outlook.reference.blim for step in islice(years, horizon)])
    yearly = below.mean(axis=1)
    risk, accepted = float(yearly.max()), max_risk or USUAL_RISK
    parts = tables.catch_parts(outlook, [Option(ADVICE, tac)])
    kinds = parts[parts.fleet == ""].set_index("kind").catch.to_dict()
    sentences = [
        explanation.headline(outlook, tac),
        explanation.split_sentence(outlook, kinds),
        decision.reason,
        explanation.risk_sentence(outlook, tac, yearly),
    ]
    recovery_year = None
    if tac == 0 and risk > accepted:
        recovery_year = explanation.recovery_year(outlook, outlook.year + 1 + int(yearly.argmax()), accepted)
        sentences.append(explanation.recovery_sentence(recovery_year, accepted))

    grid = tables.catch_grid(outlook, tac)
    options = [
        *_standard_options(outlook, tac),
        *decision.options,
        *by_f,
        *options_by_catch(outlook, given.get("catch_options", grid[1:].tolist())),
    ]
    assumptions = {"Rule": describe_rule(rule), **outlook.assumptions}
    if change is not None:
        last = amount(outlook.last_tac, outlook.population.unit)
        assumptions["Limit on change"] = f"-{percent(change[0])} to +{percent(change[1])} of {last}"
    return Advice(
        rule=name_of(rule),
        year=outlook.year,
        tac=tac,
        risk=risk,
        risk_mean=float(yearly.mean()),
        risk_ever=float(below.any(axis=0).mean()),
        p_overfishing=p_overfishing,
        tac_mc_error=mc_error,
        rule_tac=unlimited.tac,
        horizon=horizon,
        max_risk=None if max_risk is None else float(max_risk),
        recovery_year=recovery_year,
        sentence=" ".join(filter(None, sentences)),
        warnings=(
            *own_terms_warnings(fit),
            *outlook.warnings,
            *decision.warnings,
            *explanation.cautions(outlook, tac, mc_error, risk, accepted),
        ),
        values={
            "blim": float(np.median(outlook.reference.blim)),
            "blim_over_bmsy": outlook.median(outlook.reference.blim / outlook.reference.bmsy),
            **{name: float(np.median(values)) for name, values in outlook.reference.ices.items()},
            **kinds,
            **decision.values,
        },
        agreed=agreed_points(rule, settings),
        unit=outlook.population.unit,
        biomass_name=outlook.population.biomass_name,
        biomass_timing=outlook.population.biomass_timing,
        outlook=outlook,
        decide=rule,
        _tables={
            **decision.tables,
            **tables.option_tables(outlook, options, max(horizon, _TABLE_YEARS) + 1, horizon),
            "risk_curve": tables.risk_curve(outlook, tac, grid, horizon),
            "assumptions": pd.DataFrame(assumptions.items(), columns=["topic", "assumption"]),
        },
    )


def _refuse_settings(rule: DirectRule, settings: dict[str, Any]) -> None:
    for name, value in settings.items():
        if value is not None and (name not in ("implementation_sd", "f_options") or np.any(value)):
            remedy = "Give it to the rule instead." if hasattr(rule, name) else "Remove it."
            raise InputError(f"With {type(rule).__name__}, `advise` takes no `{name}`. {remedy}")


def limited(tac: Any, last: Any, change: tuple[float, float] | None) -> Any:
    """A TAC within the largest cut and rise from the last, unless that was zero and could never rise."""
    if change is None:
        return tac
    return np.where(last > 0, np.clip(tac, (1 - change[0]) * last, (1 + change[1]) * last), tac)


def _limit_change(decision: Decision, outlook: Outlook, cut: float, rise: float) -> Decision:
    last, unit = outlook.last_tac, outlook.population.unit
    if last == 0:
        warning = "`max_change` is not applied, since the last TAC is zero and could then never rise."
        return replace(decision, warnings=(*decision.warnings, warning))
    spread = np.array([-1, 0, 1]) * np.nan_to_num(decision.mc_error or 0)
    low, tac, high = limited(decision.tac + spread, last, (cut, rise)).tolist()
    if tac == decision.tac:
        return decision
    change = f"cut of {percent(cut)}" if tac > decision.tac else f"rise of {percent(rise)}"
    reason = f"The change from {amount(last, unit)} is limited to a {change}; the rule alone gives "
    return replace(
        decision, tac=tac, mc_error=(high - low) / 2, reason=f"{reason}{amount(decision.tac, unit)}."
    )


def _standard_options(outlook: Outlook, tac: float) -> list[Option]:
    population = outlook.population
    return [
        Option(ADVICE, tac),
        Option("No catch", 0.0),
        Option("Last catch", population.last_catch),
        *([Option("Last TAC", outlook.last_tac)] if outlook.last_tac != population.last_catch else []),
        Option("F = Fmsy", f=outlook.reference.fmsy),
        Option("F = last F", f=population.last_f),
    ]
