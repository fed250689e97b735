"""Catch advice for a stock that spawns once: take only what the run holds beyond the spawners needed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.advice.arguments import amounts, number, probability, whole_number
from bayesfish.advice.rules.base import DirectRule
from bayesfish.bayesian.stock_recruit import StockRecruit
from bayesfish.bayesian.stock_recruit.comparison import checked_fits, compare_curves, stack
from bayesfish.dynamics.fitted_recruitment import FittedRecruitment
from bayesfish.errors import InputError
from bayesfish.inference.fit import Fit
from bayesfish.inference.loo import MAX_PARETO_K
from bayesfish.inference.parameter import Parameter, normalise_priors, resolve_priors
from bayesfish.inference.priors import PriorLike
from bayesfish.inference.summary import INTERVAL, interval
from bayesfish.inputs.pairs import Pairs
from bayesfish.wording import amount, percent

__all__ = ["EscapementAdvice", "EscapementRule"]

_LIMIT_OVER_GOAL = 0.3
_FUTURES = 100_000
_RECENT_BROODS = 5


@dataclass(frozen=True, kw_only=True)
class EscapementRule(DirectRule):
    """The largest catch that leaves enough of the run to spawn. Amounts are in the unit of spawners.

    It is the rule of `advise` for a fit of `StockRecruit`, or for several to the same pairs, which are
    stacked. The run is the recruitment of one brood, with the uncertainty of the curve and a new residual.
    The catch is fixed before the run is seen, and what is not caught spawns.

    Parameters
    ----------
    max_risk
        Accepted probability that the escapement falls below `blim`.
    blim
        The limit escapement. Default: 0.3 of the goal, draw by draw.
    goal
        The escapement goal. Default: Smsy, draw by draw.
    goal_risk
        Accepted probability that the escapement falls below the goal.
    year
        Brood year of the run. Default: the first after the last known recruitment.
    spawners
        The parents of the run, if the pairs do not hold them.
    run
        A forecast of the run, written like a prior, to use in place of the curve's.
    catch_options
        Catches for the table. Default: a grid around the TAC.

    Examples
    --------
    >>> fit = bf.StockRecruit("data/salmon.csv").fit()
    >>> rule = bf.EscapementRule(run=7.0, goal=2.5)
    >>> print(f"{bf.advise(fit, rule).tac:.1f} million fish")
    4.5 million fish
    """

    name = "escapement"

    max_risk: float = 0.05
    blim: float | None = None
    goal: float | None = None
    goal_risk: float = 0.5
    year: int | None = None
    spawners: float | None = None
    run: PriorLike | None = None
    catch_options: Sequence[float] | None = None

    def __post_init__(self) -> None:
        probability("max_risk", self.max_risk)
        probability("goal_risk", self.goal_risk)
        for name in ("blim", "goal", "spawners"):
            if getattr(self, name) is not None:
                number(name, getattr(self, name), above=0)
        if self.year is not None:
            whole_number("year", self.year)
        if self.catch_options is not None:
            amounts("catch_options", self.catch_options)
        if self.run is not None:
            _forecast(self.run)
            if self.spawners is not None:
                raise InputError("`run` replaces the forecast from `spawners`. Give only one of them.")

    def __call__(self, fit: Fit | Sequence[Fit], *, seed: int | None = None) -> "EscapementAdvice":
        """Give the advice. The default seed is that of the first fit."""
        return _advise(checked_fits(fit), self, seed)

    def check(self, model: StockRecruit) -> None:
        """Refuse a model that this rule cannot serve. It needs no fit."""
        if model.per_recruit is None:
            raise InputError(
                "Escapement advice must turn recruits into spawners, and their units differ. "
                "Fit with `spawners_per_recruit`."
            )
        if self.year is not None and self.year <= (last := model.data.last_returned):
            raise InputError(
                f"`year` is the brood year of the run, and {self.year} has returned. Use {last + 1} or later."
            )


@dataclass(frozen=True, eq=False, kw_only=True)
class EscapementAdvice:
    """The catch from one run.

    Attributes
    ----------
    year
        Brood year of the run.
    tac
        The advised catch, in the unit of spawners.
    risk, goal_risk
        Probabilities, under that catch, that the escapement falls below the limit and below the goal.
    rule, unit, sentence, warnings
        The settings, the unit if it is known, the advice in words, and what may make it misleading.
    weights
        Stacking weight by curve.
    """

    year: int
    tac: float
    risk: float
    goal_risk: float
    rule: EscapementRule
    unit: str
    sentence: str
    warnings: tuple[str, ...]
    weights: Mapping[str, float]
    _tables: Mapping[str, pd.DataFrame] = field(repr=False)

    def __str__(self) -> str:
        return self.sentence

    def summary(self) -> dict[str, Any]:
        """Return the advice as plain values, unrounded."""
        names = ("year", "tac", "risk", "goal_risk", "unit", "sentence", "weights")
        return {
            "rule": self.rule.name,
            **{name: getattr(self, name) for name in names},
            "max_risk": self.rule.max_risk,
            "values": self._tables["escapement"]["median"].to_dict(),
            "warnings": list(self.warnings),
        }

    def tables(self) -> dict[str, pd.DataFrame]:
        """Return copies of the tables, by name.

        Returns
        -------
        dict
            `escapement`: the run, goal, limit and escapement. `catch_options` and `risk_curve`: the outcome
            of each catch. `yield_profile`: by escapement, the chance of at least 90% of the maximum surplus.
        """
        return {name: table.copy() for name, table in self._tables.items()}


def _advise(fits: Sequence[Fit], rule: EscapementRule, seed: int | None) -> EscapementAdvice:
    pairs, per_recruit = fits[0].model.data, fits[0].model.per_recruit
    rule.check(fits[0].model)
    if any(each.model.per_recruit != per_recruit for each in fits):
        raise InputError("The fits differ in `spawners_per_recruit`. Give them the same one.")
    rng = np.random.default_rng(fits[0].seed if seed is None else whole_number("seed", seed, least=0))
    curves, unit = stack(fits, rng), pairs.spawner_unit
    year, run, warnings = _run(curves, pairs, rule, per_recruit, rng)
    smsy = curves.maximum_surplus(per_recruit)
    # A stock that cannot replace itself has no fish to spare, however many return.
    goal = np.where(smsy > 0, smsy, np.inf) if rule.goal is None else np.full(len(smsy), float(rule.goal))
    limit = _LIMIT_OVER_GOAL * goal if rule.blim is None else np.full(len(smsy), float(rule.blim))
    by_limit = np.quantile(run - limit, rule.max_risk, method="lower")
    by_goal = np.quantile(run - goal, rule.goal_risk, method="lower")
    tac = max(float(min(by_limit, by_goal)), 0.0)

    def outcome(catch: float) -> dict[str, float]:
        return {
            "catch": catch,
            "mean_realised_catch": np.minimum(run, catch).mean(),
            "median_escapement": max(np.median(run) - catch, 0),
            "p_below_limit": np.mean(run - limit < catch),
            "p_below_goal": np.mean(run - goal < catch),
        }

    chosen, top = outcome(tac), float(np.quantile(run, 0.75))
    options = (
        np.linspace(0, top, 9) if rule.catch_options is None else amounts("catch_options", rule.catch_options)
    )
    catches = np.unique([0, tac, *options])
    levels = {"run": run, "goal": goal, "limit": limit, "escapement": np.maximum(run - tac, 0)}
    table = pd.DataFrame(
        [interval(x.ravel()) for x in levels.values()], pd.Index(levels, name="quantity"), INTERVAL
    )
    if (doomed := np.mean(smsy == 0)) > 0.01 and rule.goal is None:
        warnings.append(
            f"In {percent(doomed)} of the draws the stock cannot replace itself. They miss the goal."
        )
    if fits[1:] and (worst := compare_curves(fits)["pareto_k"].max()) > MAX_PARETO_K:
        warnings.append(f"One pair sways a curve (Pareto k {worst:.2f}), so the stacking weights are rough.")
    return EscapementAdvice(
        year=year,
        tac=tac,
        risk=float(chosen["p_below_limit"]),
        goal_risk=float(chosen["p_below_goal"]),
        rule=rule,
        unit=unit,
        sentence=_sentence(rule, year, chosen, table["median"], unit),
        warnings=tuple(warnings),
        weights=dict(curves.weights),
        _tables={
            "escapement": table,
            "catch_options": pd.DataFrame(
                map(outcome, catches), pd.Index(np.where(catches == tac, "Advice", ""), name="option")
            ),
            "risk_curve": pd.DataFrame(map(outcome, np.linspace(0, max(top, 1.1 * tac), 41))),
            "yield_profile": _yield_profile(curves, smsy, per_recruit, pairs),
        },
    )


def _run(
    curves: FittedRecruitment,
    pairs: Pairs,
    rule: EscapementRule,
    per_recruit: float,
    rng: np.random.Generator,
) -> tuple[int, np.ndarray, list[str]]:
    """Return the brood year, its run as futures by draws, and warnings."""
    awaited = pairs.awaited
    year = int(next(iter(awaited.index), pairs.last_returned + 1) if rule.year is None else rule.year)
    shape = (-(-_FUTURES // len(curves.sd)), len(curves.sd))
    if rule.run is not None:
        return year, _forecast(rule.run).draw(rng, shape), []
    parents, warnings = rule.spawners or awaited.get(year), []
    if parents is None:
        recent = pairs.frame["spawners"].dropna().iloc[-_RECENT_BROODS:]
        parents = rng.choice(recent, shape)
        warnings.append(
            f"The spawners of brood year {year} are not given, so the run comes from spawners like those of "
            f"the last {len(recent)} broods. Add its row without recruits, or set `spawners` or `run`."
        )
    elif not pairs.complete["spawners"].min() <= parents <= pairs.complete["spawners"].max():
        warnings.append(
            "The parents of the run lie outside the observed spawners, so its forecast extrapolates."
        )
    correlation = curves.rho ** (year - pairs.complete.index[-1])
    sd = curves.sd * np.sqrt(1 - correlation**2)
    residuals = rng.normal(correlation * curves.last_residual, sd, shape)
    return year, per_recruit * curves.median(parents) * np.exp(residuals), warnings


def _forecast(run: PriorLike) -> Parameter:
    return resolve_priors({"run": Parameter(None, "Run")}, normalise_priors({"run": run}))["run"]


def _sentence(
    rule: EscapementRule, year: int, chosen: Mapping[str, float], medians: pd.Series, unit: str
) -> str:
    verdict = f"Catch at most {amount(chosen['catch'], unit)}" if chosen["catch"] else "Take no catch"
    origin = f"of brood year {year}" if rule.run is None else "in your forecast"
    if rule.spawners is not None:
        origin = f"from an escapement of {amount(rule.spawners, unit)}"
    text = f"{verdict}. The median run {origin} is {amount(medians['run'], unit)}."
    for name, accepted in (("limit", rule.max_risk), ("goal", rule.goal_risk)):
        level = f" of {amount(medians[name], unit)}" if np.isfinite(medians[name]) else ""
        risk = percent(chosen[f"p_below_{name}"])
        text += (
            f" The risk of an escapement below the {name}{level} is {risk} ({percent(accepted)} accepted)."
        )
    return text


def _yield_profile(
    curves: FittedRecruitment, smsy: np.ndarray, per_recruit: float, pairs: Pairs
) -> pd.DataFrame:
    escapement = np.linspace(0, 1.15 * pairs.complete["spawners"].max(), 81)[1:, None]
    surplus = per_recruit * curves.median(escapement) - escapement
    with np.errstate(all="ignore"):
        best = np.where(smsy > 0, per_recruit * curves.median(smsy) - smsy, np.nan)
    return pd.DataFrame({"escapement": escapement[:, 0], "probability": (surplus >= 0.9 * best).mean(axis=1)})
