"""The stock to project, under the assumptions of the forecast."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.bayesian.ages.stock import REFERENCE_POINTS, StockHistory
from bayesfish.bayesian.catch_at_age.outlook.options import GIVEN_BIOLOGY, Forecast
from bayesfish.bayesian.catch_at_age.outlook.shares import LANDINGS, split_schedule
from bayesfish.dynamics.age_equilibrium import AgeSchedule
from bayesfish.dynamics.age_structured import AgePopulation
from bayesfish.dynamics.fitted_recruitment import FittedRecruitment
from bayesfish.inference.fit import Fit
from bayesfish.inputs.catch_at_age import AgeData
from bayesfish.inputs.numerals import spans
from bayesfish.wording import amount, period

_ICES = ("bpa", "btrigger", "fpa", "flim", "fmsy_lower", "fmsy_upper", "fmsy_mc_error")
_IN_SCHEDULE = {
    "stock_weight": "stock_weights",
    "catch_weight": "catch_weights",
    "maturity": "maturity",
    "m": "m",
}
_WORDS = {"stock_weight": "Stock weights", "catch_weight": "Catch weights", "maturity": "Maturity", "m": "M"}


def population(history: StockHistory, fit: Fit) -> AgePopulation:
    """The stock at the start of the year after the last catch."""
    forecast, found, curves = fit.model.forecast, fit.idata["long_run"].attrs, saved_curves(fit)
    points = {name: fit.draws(name) for name in REFERENCE_POINTS}
    ices = {name: np.full(len(history.ssb), found[name]) for name in _ICES if np.isfinite(found[name])}
    first_error, seen = (
        fit.idata["recruitment"]["first_error"].values.ravel(),
        _recruits_are_seen(history.data),
    )

    def stock(recruitment: FittedRecruitment, assumptions: dict[str, str], **future: Any) -> AgePopulation:
        rho, sd = recruitment.rho, recruitment.sd
        residual = None if seen else rho * recruitment.last_residual + sd * np.sqrt(1 - rho**2) * first_error
        status_quo = history.fbar[:, -forecast.status_quo_years :].mean(axis=1)
        return history.population(
            recruitment,
            points,
            {**found, "ices": ices},
            residual,
            assumptions,
            status_quo_f=status_quo,
            **future,
        )

    years = fit.model.reference_points.average_years
    recruitment = curves if forecast.recruitment == "curve" else _level(history, forecast)
    *first, last = _schedules(history, forecast)
    in_long_term = {
        "Recruitment": describe_curves(curves),
        "Selectivity and biology": f"each draw's mean over the last {years} year(s)",
    }
    return stock(
        recruitment,
        _assumptions(history, forecast, recruitment, last),
        schedule=last,
        first_schedules=first,
        long_term=lambda: stock(curves, in_long_term, schedule=history.schedule_over(years, years)),
    )


def forecast_input(fit: Fit) -> pd.DataFrame:
    """By year and age, the median numbers at the start, and the schedule of each year in which it changes."""
    history = fit.model.history(fit)
    stock, ages = population(history, fit), history.data.catch.columns
    tables: dict[int, pd.DataFrame] = {}
    for year, schedule in enumerate(_schedules(history, fit.model.forecast), start=stock.first_year):
        columns = {name: getattr(schedule, field) for name, field in _IN_SCHEDULE.items()}
        columns["selectivity"] = schedule.selectivity
        if LANDINGS in schedule.shares:
            columns["landed_share_of_weight"] = schedule.shares[LANDINGS].weight
        table = pd.DataFrame({name: np.median(values, axis=0) for name, values in columns.items()}, ages)
        if not tables or not np.allclose(table, tables[max(tables)]):
            tables[year] = table
    tables[stock.first_year].insert(0, "numbers", np.median(stock.start().numbers[0], axis=1))
    return pd.concat(tables, names=["year", "age"])


def changes_by_averaging(history: StockHistory, forecast: Forecast) -> dict[str, float]:
    """The share by which mean biology, where none is given, moves SSB and the catch from the latest."""
    data, usual = history.data, history.schedule_over(forecast.average_years, forecast.fishery_years)
    numbers, selectivity = (np.median(each, axis=0) for each in (history.numbers[:, -1], usual.selectivity))
    changes = {}
    if not (forecast.stock_weight or forecast.maturity):
        latest = (data.stock_weight.iloc[-1] * data.maturity.iloc[-1]).to_numpy()
        changes["SSB"] = numbers @ (usual.stock_weights[0] * usual.maturity[0]) / (numbers @ latest) - 1
    if not forecast.catch_weight and (latest := numbers * selectivity @ data.catch_weight.iloc[-1]) > 0:
        changes["the catch at a given F"] = numbers * selectivity @ usual.catch_weights[0] / latest - 1
    return changes


def saved_curves(fit: Fit) -> FittedRecruitment:
    """The recruitment curve of each draw, on which the reference points rest."""
    return FittedRecruitment.from_dataset(
        fit.idata["recruitment"].to_dataset().stack(sample=("chain", "draw"))
    )


def describe_curves(curves: FittedRecruitment) -> str:
    """The curves and their errors, as a phrase."""
    named = ", ".join(
        f"{name} {weight:.0%}" if weight < 1 else name for name, weight in curves.weights.items()
    )
    errors = "AR(1)" if curves.rho.any() else "independent"
    return f"a curve fitted to each draw ({named}), with {errors} lognormal errors"


def _recruits_are_seen(data: AgeData) -> bool:
    year, age = data.catch.index[-1] + 1, data.catch.columns[0]
    by_age = [survey.values for survey in data.surveys if isinstance(survey.values, pd.DataFrame)]
    return any(year in values.index and age in values and values.loc[year, age] > 0 for values in by_age)


def _level(history: StockHistory, forecast: Forecast) -> FittedRecruitment:
    chosen = history.data.catch.index.slice_indexer(*forecast.recruitment_span(history.data))
    logs = np.log(history.recruits[:, chosen])
    median = np.full(len(logs), float(forecast.recruits)) if forecast.recruits else np.exp(logs.mean(axis=1))
    return history.level_recruitment(median, logs.std(axis=1, ddof=1), np.zeros(len(logs)))


def _schedules(history: StockHistory, forecast: Forecast) -> list[AgeSchedule]:
    """A schedule for each year until nothing changes: given values, or else the data's, or else the means."""
    data, first = history.data, history.data.catch.index[-1] + 1
    usual = split_schedule(history, forecast.average_years, forecast.fishery_years)
    ends = [max(getattr(data, name).index[-1] + 1, *getattr(forecast, name), first) for name in GIVEN_BIOLOGY]
    schedules = []
    for year in range(first, max(ends) + 1):
        known: dict[str, Any] = {}
        for name, field in _IN_SCHEDULE.items():
            given = [values for start, values in getattr(forecast, name).items() if start <= year]
            table, factor = getattr(data, name), history.m_factor[:, None] if name == "m" else 1.0
            if given or year in table.index:
                values = np.array(given[-1] if given else table.loc[year], dtype=float)
                known[field] = np.broadcast_to(values * factor, usual.m.shape)
        schedules.append(replace(usual, **known))
    return schedules


def _assumptions(
    history: StockHistory, forecast: Forecast, recruitment: FittedRecruitment, schedule: AgeSchedule
) -> dict[str, str]:
    data, years = history.data, history.data.catch.index
    source = describe_curves(recruitment)
    if forecast.recruitment == "level":
        span = period(*forecast.recruitment_span(data))
        level = amount(float(np.median(recruitment.median(recruitment.breakpoint))))
        source = f"{level} as given" if forecast.recruits else f"the geometric mean of {span} ({level})"
        source += f", with the lognormal scatter of {span}; falling in proportion below the lowest SSB"
    averaged = f"mean of {spans(years[-forecast.average_years :])}"
    found = {
        "Recruitment": source,
        f"Recruits of {years[-1] + 1}": "estimated from the surveys"
        if _recruits_are_seen(data)
        else "as in later years",
        "Selectivity": f"each draw's mean over the last {forecast.fishery_years} year(s) with a fishery",
        "Status-quo F": f"each draw's mean Fbar of {spans(years[-forecast.status_quo_years :])}",
    }
    for name, words in _WORDS.items():
        given_from = min(getattr(forecast, name), default=np.inf)
        in_data = [year for year in getattr(data, name).index if years[-1] < year < given_from]
        steps = [f"the data's in {spans(in_data)}"] if in_data else []
        steps += [averaged] if given_from > years[-1] + 1 + len(in_data) else []
        found[words] = ", then ".join(steps + [f"as given from {given_from}"] * bool(getattr(forecast, name)))
    if history.survival_sd is not None:
        found["Survival"] = f"lognormal errors at each age (median sd {np.median(history.survival_sd):.2g})"
    if any(part.kind == "discards" for part in schedule.shares):
        found["Discards"] = f"share and weight at age: {averaged}"
    if history.f_by_fleet:
        found["Fleets"] = "each keeps its recent share of F at every age"
    return found
