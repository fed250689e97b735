"""The options of each catch and tuning series, and the fleets that the data hold."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.bayesian.ages.observations import CATCH, EFFORT, fleet_catches
from bayesfish.bayesian.ages.options import wholes
from bayesfish.errors import InputError, check_choice, unknown_name
from bayesfish.inputs.catch_at_age import AgeData

Groups = Sequence[int] | None
"""The first age of each group. None leaves the pooling over ages to the priors."""

_OF_FLEETS = {"f_groups", "f_sd_groups", "f_correlation", "multiplier_years"}
_OF_INDICES = {"q_groups", "power_groups", "power", "absolute"}


@dataclass(frozen=True, kw_only=True)
class Series:
    """The options of one series, as docs/catch-at-age.md gives them."""

    sd_groups: Groups = None
    correlation: str | None = None
    correlation_groups: Groups = None
    variance_link: bool = False
    given_sd: bool = False
    f_groups: Groups = None
    f_sd_groups: Groups = None
    f_correlation: str = "ar1"
    multiplier_years: Sequence[tuple[int, int]] = ()
    q_groups: Groups = None
    power_groups: Groups = None
    power: bool = False
    absolute: bool = False


def catch_series(data: AgeData) -> dict[str, pd.DataFrame]:
    """The catches that are fitted: those of the fleets, and the whole where a fleet's is unknown."""
    fleets = fleet_catches(data)
    rest = data.catch.where(np.any([each.isna() for each in fleets.values()], axis=0))
    return fleets | ({CATCH: rest} if CATCH not in fleets and (rest > 0).any(axis=None) else {})


def series_names(data: AgeData) -> list[str]:
    """Every name that may take options."""
    effort = [EFFORT] * (data.effort is not None)
    return [*catch_series(data), *(survey.name for survey in data.surveys), *effort]


def checked_series(given: Any, data: AgeData) -> dict[str, dict[str, Any]]:
    """Refuse options that cannot be used, and return the rest with their lists as tuples."""
    names, fleets = series_names(data), fleet_catches(data)
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"A fleet and a survey are both called '{twice[0]}'. Give each its own name.")
    if not isinstance(given, Mapping) or not all(isinstance(each, Mapping) for each in given.values()):
        raise InputError('`series` holds a table for each series, as in {"catch": {"sd_groups": [1, 2]}}.')
    if data.catch_precision is not None and CATCH not in names:
        raise InputError(
            "The fleets are fitted one by one, so the CVs or weights of the whole catch would not be used. "
            "Give them by fleet, or set `merge_fleets`."
        )
    checked = {}
    for name, options in given.items():
        if name not in names:
            raise unknown_name("series", name, names)
        foreign = _OF_INDICES if name in catch_series(data) else _OF_FLEETS
        foreign = foreign | (set() if name in fleets else _OF_FLEETS)
        known = [each.name for each in fields(Series) if each.name not in foreign]
        for key in options:
            if key not in known:
                raise unknown_name(f"option of the series '{name}'", key, known)
        checked[name] = {key: _checked(name, key, value, data) for key, value in options.items()}
        _refuse_conflicts(name, Series(**checked[name]), data)
    return checked


def within(series: Mapping[str, Mapping[str, Any]], data: AgeData) -> dict[str, dict[str, Any]]:
    """The options that still apply to data with fewer years."""
    last, kept = data.catch.index[-1], {}
    for name in series.keys() & series_names(data):
        kept[name] = dict(series[name])
        if spans := kept[name].get("multiplier_years"):
            kept[name]["multiplier_years"] = [
                (first, min(end, last)) for first, end in spans if first <= last
            ]
    return {name: kept[name] for name in series if name in kept}


def priors_within(priors: Mapping[str, Any], last: int) -> dict[str, Any]:
    """The priors, with those of a span of years renamed as `within` cuts it."""

    def cut(span: re.Match[str]) -> str:
        return f"{span[1]}]" if int(span[1]) == last else f"{span[1]}-{min(int(span[2]), last)}]"

    return {
        re.sub(r"(\d{4})-(\d{4})]$", cut, name) if name.startswith("catch_multiplier[") else name: prior
        for name, prior in priors.items()
    }


def _checked(name: str, key: str, value: Any, data: AgeData) -> Any:
    label, years, ages = f"series.{name}.{key}", data.catch.index, data.catch.columns
    if key.endswith("_groups"):
        firsts = wholes(label, value, 0, np.inf)
        if not firsts or list(firsts) != sorted(set(firsts)) or firsts[0] > ages[-1]:
            raise InputError(
                f"`{label}` lists the first age of each group, from young to old, not {list(firsts)}. "
                f"The ages are {ages[0]}-{ages[-1]}."
            )
        return firsts
    if key == "multiplier_years":
        listed = value if isinstance(value, list | tuple) else [value]
        spans = [wholes(label, np.atleast_1d(each).tolist(), years[0], years[-1]) for each in listed]
        covered = [year for span in spans if span for year in range(span[0], span[-1] + 1)]
        if any(len(span) not in (1, 2) or span[0] > span[-1] for span in spans) or len(set(covered)) < len(
            covered
        ):
            raise InputError(f"`{label}` lists years, or spans such as [1993, 1997] that do not overlap.")
        if len(covered) == len(years):
            raise InputError(f"`{label}` covers every year, so nothing would fix the size of the stock.")
        return tuple((span[0], span[-1]) for span in spans)
    if key.endswith("correlation"):
        check_choice(f"`{label}`", value, ("ar1", "none"))
    elif not isinstance(value, bool):
        raise InputError(f"`{label}` must be true or false, not {value!r}.")
    return value


def _refuse_conflicts(name: str, own: Series, data: AgeData) -> None:
    conflicts = {
        "has `given_sd`, but the data give it no CVs or weights": own.given_sd
        and data.precisions.get(name) is None,
        "has `given_sd`, which leaves nothing to `variance_link`": own.given_sd and own.variance_link,
        "is `absolute`, which leaves nothing to `q_groups` or a power": own.absolute
        and bool(own.q_groups or own.power or own.power_groups),
        'has `correlation_groups`, but correlation = "none"': own.correlation == "none"
        and bool(own.correlation_groups),
    }
    for conflict in (text for text, holds in conflicts.items() if holds):
        raise InputError(f"The series '{name}' {conflict}.")
