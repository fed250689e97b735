"""Which model suits a set of tables, and the part that each table plays in it."""

import re
from collections.abc import Callable
from dataclasses import replace

from bayesfish.cli.drafting.ages import TITLES, dimensions, from_age_tables
from bayesfish.cli.drafting.draft import NATURAL_MORTALITY, Draft, Tables, only
from bayesfish.cli.drafting.sources import Opened
from bayesfish.errors import InputError
from bayesfish.inputs.headers import is_uncertainty, words
from bayesfish.inputs.series import year_column
from bayesfish.inputs.stock import read_stock

_GROWTH_RATE = {"median": 0.2, "log_sd": 0.5}
_SWEPT = ("swept", "swept area", "area swept", "swept volume")


def _single(key: str, suits: Callable[[Opened], object]) -> Callable[[Tables], Draft | None]:
    """Match a model that takes one table."""
    return lambda tables: Draft({key: table}) if (table := only(tables, suits, f"`{key}`")) else None


def _is_yearly(opened: Opened) -> bool:
    try:
        years = year_column(opened.table)
    except InputError:
        return False
    within_years = opened.has("period") and opened.table.frame[years].duplicated().any()
    return "age" not in dimensions(opened) and not within_years and not opened.has_any(*_SWEPT)


def _surplus_production(tables: Tables) -> Draft | None:
    yearly = [table for table in tables if _is_yearly(table)]
    catch = only(yearly, lambda table: table.has("catch"), "catches")
    catch = catch or only(
        yearly, lambda table: re.search(rf"\b({TITLES['catch']})\b", table.title), "catches"
    )
    if catch is None:
        return None
    others = [table for table in yearly if table is not catch]
    errors = only(others, _holds_errors, "standard errors")
    indices = only(others, lambda table: table is not errors, "indices")
    files = {"catch": catch, "indices": indices, "index_se": errors}
    return Draft({key: table for key, table in files.items() if table})


def _holds_errors(opened: Opened) -> bool:
    columns = opened.table.frame.columns.drop(year_column(opened.table))
    return is_uncertainty(opened.title) or all(map(is_uncertainty, columns))


def _with_depletion_if_needed(tables: Tables) -> Draft | None:
    draft = _surplus_production(tables)
    if draft is None or "indices" in draft.data or not read_stock(draft.data["catch"].table).indices.empty:
        return draft
    return replace(draft, priors={"depletion": {"lower": 0.1, "upper": 0.9}}, placeholders=("depletion",))


def _delay_difference(tables: Tables) -> Draft | None:
    draft = _with_depletion_if_needed(tables)
    if draft is None:
        return None
    return Draft(
        draft.data,
        {"recruit_age": 3},
        draft.priors | {"m": NATURAL_MORTALITY, "k": _GROWTH_RATE},
        (*draft.placeholders, "recruit_age", "m", "k"),
    )


def _growth(tables: Tables) -> Draft | None:
    lengths = _single("lengths", lambda table: table.has("age", "length"))
    weights = _single(
        "weights",
        lambda table: table.has("age", "weight") and not table.has_any("catch", "cpue", "m", "maturity"),
    )
    return lengths(tables) or weights(tables)


def _is_age_composition(opened: Opened) -> bool:
    if "age" not in dimensions(opened):
        return False
    others = [
        name for name in opened.table.frame if name not in ("year", "age") and opened.table.is_numeric(name)
    ]
    is_wide = not opened.has("year", "age") and len(dimensions(opened)) == 2
    # A count beside measurements is their sample size.
    is_count = len(others) == 1 and re.search(r"\b(n|numbers?|catch|cpue)\b", words(others[0]))
    return bool(opened.has_any("catch", "cpue") or is_wide or is_count)


def _is_removals(opened: Opened) -> bool:
    return opened.has("catch") and opened.has_any("effort", "cpue") and not opened.has("age")


def _length_cohorts(tables: Tables) -> Draft | None:
    found = only(
        tables,
        lambda table: table.has("length") and table.has_any("catch", "n") and not table.has("age"),
        "catch at length",
    )
    if found is None:
        return None
    linf = {"median": round(1.25 * found.table.numbers("length").max(), 1), "log_sd": 0.1}
    priors = {"linf": linf, "k": _GROWTH_RATE, "m": NATURAL_MORTALITY}
    return Draft({"catch_at_length": found}, priors=priors, placeholders=tuple(priors))


def _survey_biomass(tables: Tables) -> Draft | None:
    hauls = only(tables, lambda table: table.has("catch") and table.has_any(*_SWEPT), "hauls")
    if hauls is None:
        return None
    options = {"year": int(hauls.table.numbers("year").max())} if hauls.has("year") else {}
    if strata := only(tables, lambda table: table is not hauls and table.has("stratum", "area"), "strata"):
        return Draft({"hauls": hauls, "strata": strata}, options)
    area = round(1000 * hauls.table.numbers(next(filter(hauls.has, _SWEPT))).sum(), 3)
    return Draft({"hauls": hauls}, options, {"area": area}, ("area",))


MATCHERS: dict[str, Callable[[Tables], Draft | None]] = {
    "stock-recruit": _single("pairs", lambda table: table.has("spawners", "recruits")),
    "mark-recapture": _single("samples", lambda table: table.has("marked")),
    "survey-biomass": _survey_biomass,
    "surplus-production": _with_depletion_if_needed,
    "growth": _growth,
    "length-weight": _single(
        "weights", lambda table: table.has("length", "weight") and not table.has("catch")
    ),
    "separable-vpa": from_age_tables,
    "catch-curve": _single("catch_at_age", _is_age_composition),
    "depletion": _single("catch", _is_removals),
    "delay-difference": _delay_difference,
    "length-cohorts": _length_cohorts,
}
"""In order of preference, where the data suit several models equally."""


def match(tables: Tables, kind: str | None) -> tuple[str, Draft, list[str]]:
    """Return the model that uses the most tables and needs the fewest guesses, its keys, and its rivals."""
    drafts, faults = {}, []
    for name in [kind] if kind else MATCHERS:
        try:
            if draft := MATCHERS[name](tables):
                drafts[name] = draft
        except InputError as error:
            # A flaw in one table must not hand it to a less fitting model.
            if len(tables) == 1 and not drafts:
                raise
            faults.append(error)
    whole = [name for name, draft in drafts.items() if all(t.optional or t in draft.tables for t in tables)]
    if faults and not any(set(tables) == set(drafts[name].tables) for name in whole):
        raise faults[0]
    if not drafts:
        raise InputError(
            f"{'No model suits' if kind is None else f'The model {kind} does not suit'} "
            f"{tables[0].table.source}, whose columns are: {', '.join(tables[0].table.frame.columns[:20])}. "
            "A model needs columns such as year and catch, age and length, or spawners and recruits. "
            'Name yours with --column catch="its header".'
        )
    ranked = sorted(
        whole or drafts, key=lambda name: (-len(set(drafts[name].tables)), bool(drafts[name].placeholders))
    )
    best = drafts[ranked[0]]
    if not whole:
        spare = next(table for table in tables if not table.optional and table not in best.tables)
        raise InputError(
            f"{spare.table.source} has no place beside the other files in a {ranked[0]} model. Leave it out, "
            "or put its part in its name: catch, indices, se, weight, m, maturity, survey or effort."
        )
    return ranked[0], best, ranked[1:]
