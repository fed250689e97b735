"""The statistics on which a fit is accepted or rejected. `criteria` holds their limits."""

from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import scipy

from bayesfish.bayesian.base.assessment import ProcessErrors
from bayesfish.checks import verdicts
from bayesfish.checks.check import Checks
from bayesfish.checks.residuals import runs_p_value
from bayesfish.checks.retrospective import Retrospective
from bayesfish.classical.index_rules import combine_indices
from bayesfish.inference.fit import Fit
from bayesfish.inference.summary import interval
from bayesfish.inputs.stock import Stock

RECENT_YEARS = 3
TREND_YEARS = 10
_LEVEL_PARAMETERS = ("K", "terminal_f")
_SHARED_YEARS = 6
_DRAWS_USED = 500


@dataclass(frozen=True, kw_only=True)
class Evidence:
    """Plain numbers and names. NaN marks what could not be measured.

    Attributes
    ----------
    has_index, index_age
        Whether the model was fitted to an index, and the years from its last value to the last catch.
    scale_span, status_span
        Upper over lower end of the 95% interval of the last biomass, and of the less certain status quantity.
    status_prior, status_shift
        The prior that most moves the state of the stock when its centre moves by its own sd, and by how much
        on the log scale.
    level_prior, level_weight
        The parameter that sets the level of the stock, and the share of its prior's variance that is left.
    p_below_target
        Probability of a last biomass below Bmsy, or below MSY Btrigger where the model has the ICES points.
    assumed_depletion
        The prior median of B/K in the first year, for a model that has one.
    first_catch, last_catch, last_index
        Means over three years, as shares of the highest such mean.
    process_share, biomass_range
        The share of the changes in biomass over ten years that is process error, and the highest biomass
        over the lowest.
    process_runs_p
        Posterior predictive probability of as few runs of one sign in the process errors.
    conflict, conflict_drift, conflict_p
        The two indices that part most clearly, the factor by which they do, and its p-value.
    has_peels, rho, f_rho, peels_outside
        Whether there is a retrospective; Mohn's rho of the biomass and of F; and the share of the peels whose
        last biomass lies outside the full fit's interval.
    rise, catch_needed, f_needed
        The TAC over the recent catch and over the highest; and the harvest rate that it needs over the
        highest.
    """

    has_index: bool
    index_age: float
    scale_span: float
    status_span: float
    status_prior: str
    status_shift: float
    level_prior: str
    level_weight: float
    p_below_target: float
    assumed_depletion: float
    first_catch: float
    last_catch: float
    last_index: float = np.nan
    process_share: float = np.nan
    biomass_range: float = np.nan
    process_runs_p: float = np.nan
    conflict: str = ""
    conflict_drift: float = np.nan
    conflict_p: float = np.nan
    has_peels: bool = False
    rho: float = np.nan
    f_rho: float = np.nan
    peels_outside: float = np.nan
    rise: float = np.nan
    catch_needed: float = np.nan
    f_needed: float = np.nan


def gather(fit: Fit, checks: Checks, tac: float | None) -> Evidence:
    """Measure a fit, and the TAC that a rule drew from it."""
    model = fit.model
    population, stock, errors = model.population(fit), model.as_fitted(fit), model.process_errors(fit)
    indices = checks.residuals[~checks.residuals["series"].isin(model.catch_series)]
    # Without a catch there is no F to be in doubt about.
    status = [draws for draws in map(fit.estimate_draws, model.status_quantities) if (draws > 0).all()]
    status_shift, status_prior = _leading_prior(fit, status[0])
    start = fit.priors.get("initial_depletion")
    level = next((name for name in _LEVEL_PARAMETERS if name in fit.priors), "")
    return Evidence(
        has_index=not indices.empty,
        index_age=float(model.status_year - indices["year"].max()) if len(indices) else np.nan,
        scale_span=_span(population.last_biomass),
        status_span=max(map(_span, status)),
        status_prior=status_prior,
        status_shift=status_shift,
        level_prior=level,
        level_weight=fit.prior_weight(level) if level else 0.0,
        p_below_target=float(np.mean(population.last_biomass < population.reference.healthy)),
        assumed_depletion=start.median if start else np.nan,
        **_history(stock),
        **(_process(errors) if errors else {}),
        **_conflict(indices, model.catchability_drift(fit)),
        **(_revisions(past, *model.status_quantities) if (past := checks.retrospective) else {}),
        **({} if tac is None else _demands(fit, stock.catch, tac)),
    )


def recent_catch(stock: Stock) -> float:
    """The mean of the last three catches."""
    return float(stock.catch.iloc[-RECENT_YEARS:].mean())


def _span(draws: np.ndarray) -> float:
    _, lower, upper = interval(draws)
    return float(upper / lower)


def _leading_prior(fit: Fit, draws: np.ndarray) -> tuple[float, str]:
    """A posterior mean moves with the centre of a normal prior by their covariance over its variance."""
    shifts = [(0.0, "")]
    for name, parameter in fit.priors.items():
        if parameter.is_estimated:
            low, high = parameter.coordinate(parameter.quantile(scipy.special.ndtr([-1, 1])))
            covariance = np.cov(np.log(draws), parameter.coordinate(fit.estimate_draws(name)))[0, 1]
            shifts.append((float(abs(covariance) / ((high - low) / 2)), name))
    return max(shifts)


def _smooth(series: pd.Series) -> pd.Series:
    return series.dropna().rolling(min(RECENT_YEARS, series.count())).mean().dropna()


def _history(stock: Stock) -> dict[str, Any]:
    catch = _smooth(stock.catch)
    found = {"first_catch": catch.iloc[0] / catch.max(), "last_catch": catch.iloc[-1] / catch.max()}
    if stock.indices.notna().any(axis=None):
        index = _smooth(combine_indices(stock.indices.dropna(axis=1, how="all"))[0])
        found["last_index"] = index.iloc[-1] / index.max()
    return found


def _process(process: ProcessErrors) -> dict[str, Any]:
    step = max(1, len(process.errors) // _DRAWS_USED)
    path, errors = process.log_biomass[::step], process.errors[::step]
    lag = min(TREND_YEARS, errors.shape[1] // 2)
    by_chance = np.cumsum(np.pad(errors, ((0, 0), (1, 0))), axis=1)
    # Posterior means, since each draw adds wiggles of its own that the data never showed.
    change, supplied = ((each[:, lag:] - each[:, :-lag]).mean(axis=0) for each in (path, by_chance))
    positive = process.innovations[::step] > 0
    runs, above = 1 + np.count_nonzero(np.diff(positive), axis=1), positive.sum(axis=1)
    pairs, counts = np.unique(np.column_stack([runs, above]), axis=0, return_counts=True)
    chances = [runs_p_value(few, up, positive.shape[1] - up) for few, up in pairs.tolist()]
    return {
        "process_share": float(supplied @ change / (change @ change)),
        "biomass_range": float(np.exp(np.ptp(path.mean(axis=0)))),
        "process_runs_p": float(np.average(chances, weights=counts)),
    }


def _conflict(residuals: pd.DataFrame, fitted_drift: pd.DataFrame) -> dict[str, Any]:
    """Regress the difference of each two indices' residuals on time. The stock's own path cancels in it."""
    yearly, pairs = residuals.pivot_table("residual", "year", "series", sort=False), []
    yearly += fitted_drift.reindex_like(yearly).astype(float).fillna(0.0)
    for first, second in combinations(yearly, 2):
        apart = (yearly[first] - yearly[second]).dropna()
        if len(apart) >= _SHARED_YEARS and apart.std() > 0:
            line = scipy.stats.linregress(apart.index, apart)
            drift = np.exp(abs(line.slope) * np.ptp(apart.index))
            pairs.append((line.pvalue, drift, f"'{first}' and '{second}'"))
    if not pairs:
        return {}
    # A small drift can be beyond doubt, and must not hide a large one.
    clear = [pair for pair in pairs if pair[0] * len(pairs) < verdicts.P_VALUE[1]]
    p, drift, names = max(clear, key=lambda pair: pair[1]) if clear else min(pairs)
    return {"conflict": names, "conflict_drift": float(drift), "conflict_p": min(1.0, p * len(pairs))}


def _revisions(past: Retrospective, biomass: str, f: str) -> dict[str, Any]:
    rows = past.trajectories[past.trajectories["quantity"] == biomass]
    ends = rows[rows["year"] == rows["peel"].map(past.peels["last_year"])].set_index("year")["median"]
    full = rows[rows["peel"] == 0].set_index("year").loc[ends.index]
    outside = ~ends.between(full["lower"], full["upper"])
    return {
        "has_peels": True,
        "rho": past.rho[biomass],
        "f_rho": past.rho[f],
        "peels_outside": outside.mean(),
    }


def _demands(fit: Fit, catch: pd.Series, tac: float) -> dict[str, Any]:
    """The stock's scale cancels in the ratio of two harvest rates, so its status serves as its biomass."""
    rows = fit.trajectory()
    biomass = rows[rows["quantity"] == fit.model.status_quantities[0]].set_index("year")["median"]
    past, rates = _smooth(catch), _smooth(catch / biomass)
    return {
        "rise": tac / past.iloc[-1] if past.iloc[-1] else np.inf if tac else 0.0,
        "catch_needed": tac / past.max(),
        "f_needed": tac / biomass.iloc[-1] / rates.max(),
    }
