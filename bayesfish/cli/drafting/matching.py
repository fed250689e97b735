"""Which model suits a set of tables, and the part that each table plays in it."""

import re
from collections.abc import Callable

from bayesfish.cli.drafting.ages import dimensions, from_age_tables
from bayesfish.cli.drafting.biomass import with_depletion
from bayesfish.cli.drafting.draft import NATURAL_MORTALITY, Draft, Tables, only
from bayesfish.cli.drafting.sources import Opened
from bayesfish.errors import InputError
from bayesfish.inputs.headers import is_uncertainty, words
from bayesfish.inputs.leftovers import emptiness, values_of
from bayesfish.inputs.length_frequencies import read_length_frequencies
from bayesfish.inputs.pairs import recruits_column
from bayesfish.inputs.periods import pass_column
from bayesfish.inputs.records import effort_column, length_column, read_removals
from bayesfish.inputs.samples import group_column, is_fish_by_fish
from bayesfish.inputs.turning import has_years_across
from bayesfish.inputs.vocabulary import Meaning, meaning, names_an_index
from bayesfish.inputs.yearly import CATCH_ROLES, main_time

_GROWTH_RATE = {"median": 0.2, "log_sd": 0.5}
_CATCH_TITLE = r"\b(catch(es)?|cn|canum|caa|landings|улов\w*|вылов)\b|^catch"
_SWEPT = ("swept", "swept area", "area swept", "swept volume")
_FEWEST_YEARS = 5


class NoModelError(InputError):
    """No model reads such tables."""


def _single(key: str, suits: Callable[[Opened], object]) -> Callable[[Tables], Draft | None]:
    """Match a model that takes one table."""
    return lambda tables: Draft({key: table}) if (table := only(tables, suits, f"`{key}`")) else None


def is_yearly(opened: Opened) -> bool:
    """Tell a table of series by year from one by age, by haul, or by the periods of a season or two."""
    table = opened.table
    try:
        years = table.frame[main_time(table)].dropna()
    except InputError:
        return False
    within_years = opened.has("period") and years.duplicated().any() and years.nunique() < _FEWEST_YEARS
    by_length = length_column(table) and (opened.has("n") or not opened.has("year"))
    return not (_is_by_age(opened) or by_length or within_years or opened.has_any(*_SWEPT))


def _is_by_age(opened: Opened) -> bool:
    """FLR gives a total the age "all"."""
    return "age" in dimensions(opened) and not (
        "age" in opened.table.frame and len(values_of(opened.table, "age")) < 2
    )


def _holds_catches(opened: Opened) -> bool:
    kinds = {meaning(header) for header in opened.table.headers.values()}
    declared = set(opened.table.roles.values()) & set(CATCH_ROLES)
    return bool(opened.has("catch") or declared or kinds & {Meaning.CATCH, Meaning.LANDINGS})


def _is_titled(opened: Opened, pattern: str) -> bool:
    """JABBA's files are called catchSWO, cpueSWO and seSWO."""
    return re.match(rf"({pattern})", opened.title) is not None


def _surplus_production(tables: Tables) -> Draft | None:
    yearly = [table for table in tables if is_yearly(table)]
    titled = [table for table in yearly if re.search(_CATCH_TITLE, table.title)]
    named = [table for table in yearly if table.has("catch")]
    named = [table for table in named if not names_an_index(table.title)] or named
    headed = [table for table in yearly if _holds_catches(table) and not names_an_index(table.title)]
    if (catch := only(named or titled or headed, lambda _: True, "catches")) is None:
        return None
    others = [table for table in yearly if table is not catch]
    by_prefix = len(others) == 2 and any(_is_titled(table, "cpue|ind") for table in others)
    errors = only(
        others,
        lambda table: _holds_errors(table) or (by_prefix and _is_titled(table, "se|cv")),
        "standard errors",
    )
    for table in others:
        _refuse_further_catches(table, catch)
    indices = only(others, lambda table: table is not errors, "indices")
    files = {"catch": catch, "indices": indices, "index_se": errors}
    draft = Draft({key: table for key, table in files.items() if table})
    return with_depletion(draft, needed=indices is None and not catch.holds_an_index)


def _holds_errors(opened: Opened) -> bool:
    columns = opened.table.frame.columns.drop(main_time(opened.table))
    return is_uncertainty(opened.title) or all(map(is_uncertainty, columns))


def _refuse_further_catches(opened: Opened, catch: Opened) -> None:
    removals = (Meaning.DISCARDS, Meaning.LANDINGS, Meaning.CATCH)
    if meaning(opened.title) in removals and not any(map(names_an_index, opened.table.headers.values())):
        raise InputError(
            f"{opened.table.source} holds {meaning(opened.title)}, by its name. Make it a column of "
            f"{catch.table.source}, where the parts of the catch are summed; or leave it out."
        )


def _delay_difference(tables: Tables) -> Draft | None:
    draft = _surplus_production(tables)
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
    if not _is_by_age(opened):
        return False
    table = opened.table
    others = [name for name in table.frame if name not in ("year", "age") and table.is_numeric(name)]
    others = [name for name in others if not emptiness(table, name)]
    is_wide = not opened.has("year", "age") and len(dimensions(opened)) == 2
    # A count beside measurements is their sample size.
    is_count = opened.has("n") and not opened.has_any("length", "weight")
    is_count |= len(others) == 1 and bool(re.search(r"\b(n|numbers?|catch|cpue|data)\b", words(others[0])))
    return opened.has_any("catch", "cpue") or is_wide or is_count or is_fish_by_fish(table)


def _catch_curve(tables: Tables) -> Draft | None:
    if (found := only(tables, _is_age_composition, "`catch_at_age`")) is None:
        return None
    groups = group_column(found.table)
    return Draft({"catch_at_age": found}, {"by": found.table.header(groups)} if groups else {})


def _from_age_tables(tables: Tables) -> Draft | None:
    """A row per aged fish is a sample, and not the catch at age of a fishery."""
    return from_age_tables(
        [each for each in tables if not (len(tables) == 1 and is_fish_by_fish(each.table))]
    )


def _is_removals(opened: Opened) -> bool:
    is_fished: object = effort_column(opened.table) or opened.has("cpue") or pass_column(opened.table)
    # For periods without any, the model says that it needs effort.
    is_fished = is_fished or (opened.has("period") and not is_yearly(opened))
    return bool(opened.has("catch") and is_fished and not opened.has("age"))


def _depletion(tables: Tables) -> Draft | None:
    if (found := only(tables, _is_removals, "`catch`")) is None:
        return None
    is_counted = pass_column(found.table) and read_removals(found.table).passes
    return Draft({"catch": found}, {"method": "removal"} if is_counted else {})


def _length_cohorts(tables: Tables) -> Draft | None:
    found = only(
        tables,
        lambda table: length_column(table.table) and table.has_any("catch", "n") and not table.has("age"),
        "catch at length",
    )
    if found is None:
        return None
    longest = found.table.numbers(length_column(found.table) or "length").max()
    linf = {"median": round(1.25 * longest, 1), "log_sd": 0.1}
    priors = {"linf": linf, "k": _GROWTH_RATE, "m": NATURAL_MORTALITY}
    return Draft({"catch_at_length": found}, priors=priors, placeholders=tuple(priors))


def _index_trend(tables: Tables) -> Draft | None:
    lengths = only(tables, _holds_length_frequencies, "lengths")
    draft = _surplus_production([table for table in tables if table is not lengths])
    if draft is None or draft.placeholders:
        return None
    if lengths is None:
        return draft
    linf = {"median": round(read_length_frequencies(lengths.table).frame.index.max(), 1), "log_sd": 0.1}
    return Draft(draft.data | {"lengths": lengths}, priors={"linf": linf}, placeholders=("linf",))


def _holds_length_frequencies(opened: Opened) -> bool:
    if not length_column(opened.table) or opened.has_any("age", "weight"):
        return False
    years = opened.table.frame[opened.table.find("year")] if opened.has("year") else None
    return (
        has_years_across(list(opened.table.headers.values())) if years is None else years.duplicated().any()
    )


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
    "stock-recruit": _single("pairs", lambda table: table.has("spawners") and recruits_column(table.table)),
    "mark-recapture": _single("samples", lambda table: table.has("marked")),
    "survey-biomass": _survey_biomass,
    "surplus-production": _surplus_production,
    "growth": _growth,
    "length-weight": _single(
        "weights", lambda table: table.has("length", "weight") and not table.has("catch")
    ),
    "catch-at-age": _from_age_tables,
    "separable-vpa": _from_age_tables,
    "catch-curve": _catch_curve,
    "depletion": _depletion,
    "delay-difference": _delay_difference,
    "length-cohorts": _length_cohorts,
    "index-trend": _index_trend,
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
    spare = {name: draft.spare(tables) for name, draft in drafts.items()}
    whole = [name for name in drafts if all(table.optional for table in spare[name])]
    if faults and all(spare[name] for name in whole):
        raise faults[0]
    if not drafts:
        raise NoModelError(
            f"{'No model suits' if kind is None else f'The model {kind} does not suit'} "
            f"{tables[0].table.source}, whose columns are: {', '.join(tables[0].table.frame.columns[:20])}. "
            "A model needs columns such as year and catch, age and length, or spawners and recruits. "
            'Say what yours are, with --role "its header=catch"; give it to every fleet, to have them summed.'
        )
    ranked = sorted(whole or drafts, key=lambda name: (len(spare[name]), bool(drafts[name].placeholders)))
    best = drafts[ranked[0]]
    if not whole:
        left = next(table for table in spare[ranked[0]] if not table.optional)
        raise InputError(
            f"{left.table.source} has no place beside the other files in a {ranked[0]} model. Leave it out, "
            "or put its part in its name: catch, indices, se, weight, m, maturity, survey or effort."
        )
    return ranked[0], best, ranked[1:]
