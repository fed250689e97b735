"""Which columns of a table make up the catch: a total, landings with discards, or the fleets."""

import re
from collections import Counter
from collections.abc import Collection

import numpy as np
import pandas as pd

from bayesfish.inputs.account import UNUSED
from bayesfish.inputs.headers import spelled_out, words
from bayesfish.inputs.leftovers import Use, emptiness, holds_labels, listed, values_of
from bayesfish.inputs.roles import GUESSED
from bayesfish.inputs.totals import ROUNDING, summands
from bayesfish.inputs.vocabulary import Meaning, meaning, names_a_fleet, names_removals
from bayesfish.inputs.yearly import CATCH_ROLES, Yearly

_REMOVALS = (Meaning.CATCH, Meaning.LANDINGS, Meaning.DISCARDS, Meaning.PART_CATCH)
_MAY_BE_PART = (*_REMOVALS, Meaning.GEAR, Meaning.UNKNOWN)
_ROLE_OF = {Meaning.LANDINGS: "landings", Meaning.DISCARDS: "discards"}
# Such columns are rival accounts of one catch, which must not be added up.
_VERSION = re.compile(
    r"\b(official|ices|wg|reported|estimated?|nominal|corrected|revised|old|new|total|live|gutted|round)\b"
)
_FLEET = re.compile(r"(gear|vessel|country|flag|nation|metier|sector|fishery|pais|pays|страна)( name| code)?")


def choose_catch(yearly: Yearly, *, reserved: Collection[str], may_hold_indices: bool) -> list[str]:
    """Give the columns of the catch their roles, and return the parts of a total among them.

    The `reserved` columns are the user's choice of indices.
    """
    table = yearly.table
    free = [name for name in yearly.quantities() if name not in reserved and values_of(table, name)]
    if not yearly.having(*CATCH_ROLES):
        yearly.uses |= _catch_columns(yearly, free, may_hold_indices)
    catch = yearly.having(*CATCH_ROLES)
    free = [name for name in free if name not in yearly.uses]
    if not (parts := yearly.having("part")) and len(catch) == 1:
        parts = _parts_of(yearly, catch[0], free)
        yearly.uses |= dict.fromkeys(parts, Use("part", f"it is included in '{table.header(catch[0])}'"))
    for name in [name for name in free if name not in yearly.uses]:
        if use := _left_beside(yearly, name, catch):
            yearly.uses[name] = use
    _choose_fleets(yearly)
    return parts


def _catch_columns(yearly: Yearly, free: list[str], may_hold_indices: bool) -> dict[str, Use]:
    """One column if the table has a whole catch; or else the landings with their discards; or the fleets."""
    table = yearly.table
    if "catch" in table.chosen:
        return {"catch": Use("catch", "as `columns` says")}
    if uses := _proven_total(yearly, free):
        return uses
    whole, landings = _having(yearly, free, Meaning.CATCH), _having(yearly, free, Meaning.LANDINGS)
    if "catch" in whole:
        return {"catch": Use("catch")}
    if len(whole) == 1 and not _having(yearly, free, Meaning.GEAR, Meaning.PART_CATCH):
        # "ICES catch" takes the place of the landings, but "Research catch" does not.
        is_version = _VERSION.search(spelled_out(table.header(whole[0])))
        if not landings or (
            is_version
            and all(np.nansum(yearly.values(each) - yearly.values(whole[0])) <= 0 for each in landings)
        ):
            return {whole[0]: Use("catch")}
    if "catch" in landings:
        # Beside plain landings, those with more words in their headers are parts or other versions of them.
        discards = _having(yearly, free, Meaning.DISCARDS)
        if len(discards) == 1 and _share_a_unit(yearly, ["catch", *discards]):
            return {"catch": Use("landings"), discards[0]: Use("discards")}
        return {"catch": Use("catch")}
    varying = [name for name in free if not emptiness(table, name)] or free
    if len(varying) == 1 and _having(
        yearly, varying, Meaning.VALUE, Meaning.TOTAL, Meaning.GEAR, Meaning.UNKNOWN
    ):
        return {varying[0]: Use("catch", "it is the only series beside the year")}
    return _fleets(yearly, free, varying, may_hold_indices)


def _having(yearly: Yearly, names: list[str], *kinds: Meaning) -> list[str]:
    return [name for name in names if yearly.meaning(name) in kinds]


def _share_a_unit(yearly: Yearly, names: list[str]) -> bool:
    return len({words(yearly.table.units[name]) for name in names if name in yearly.table.units}) < 2


def _proven_total(yearly: Yearly, free: list[str]) -> dict[str, Use]:
    """The largest column that is the sum of others; or those others, if they cover more years."""
    removals, discards = _having(yearly, free, *_REMOVALS), _having(yearly, free, Meaning.DISCARDS)
    kinds = [Meaning.CATCH, Meaning.TOTAL, Meaning.UNKNOWN if discards else Meaning.LANDINGS]
    for name in sorted(_having(yearly, free, *kinds), key=lambda name: -np.nansum(yearly.values(name))):
        parts = _parts_of(yearly, name, [other for other in free if other != name])
        # A total of surveys is no catch.
        if not parts or (removals and not {name, *parts} & set(removals)):
            continue
        if all(np.isnan(yearly.values(part))[np.isnan(yearly.values(name))].all() for part in parts):
            return {name: Use("catch", f"it is the sum of {listed([*map(yearly.table.header, parts)])}")}
        if set(parts) >= set(_having(yearly, free, Meaning.LANDINGS)[:1] + discards):
            yearly.uses[name] = Use(UNUSED, "its parts cover more years")
            return {part: Use(_ROLE_OF.get(yearly.meaning(part), "catch")) for part in parts}
    return {}


def _fleets(yearly: Yearly, free: list[str], varying: list[str], may_hold_indices: bool) -> dict[str, Use]:
    """Sum the columns. Only a gear or a sector in its header shows that a column is one part of the catch."""
    table, removals = yearly.table, _having(yearly, free, *_REMOVALS)
    unknown = [name for name in _having(yearly, varying, Meaning.UNKNOWN) if name not in table.faults]
    # Beside a named catch, a column named after a gear may as well be that gear's catch rate.
    is_catch_table = (
        not may_hold_indices or not removals or _having(yearly, free, Meaning.INDEX, Meaning.EFFORT)
    )
    fleets = _having(yearly, free, Meaning.GEAR) if is_catch_table else []
    parts = [*removals, *fleets, *unknown * (not may_hold_indices)]
    kept = [name for name in parts if yearly.meaning(name) != Meaning.DISCARDS]
    if not kept or (unknown and may_hold_indices and not removals):
        raise _no_catch(yearly, [*removals, *fleets, *unknown])
    is_rival = len(kept) > 1 and any(_VERSION.search(spelled_out(table.header(name))) for name in kept)
    if is_rival or not _share_a_unit(yearly, parts):
        raise _no_catch(yearly, parts)
    uses = {name: Use(_ROLE_OF.get(yearly.meaning(name), "catch"), "a part of the catch") for name in parts}
    alike = Counter(map(yearly.meaning, parts))
    guessed = [
        name
        for name in parts
        if name in unknown or (alike[yearly.meaning(name)] > 1 and not names_a_fleet(table.header(name)))
    ]
    warning = (
        f"{listed([*map(table.header, guessed)], most=len(guessed))}: added to the catch on a guess, as "
        'fleets. Give each the role "catch", or "unused".'
    )
    return uses | {name: Use(uses[name].role + GUESSED, "a guess: a fleet", warning) for name in guessed}


def _no_catch(yearly: Yearly, candidates: list[str]) -> Exception:
    headers = [yearly.table.header(name) for name in candidates or yearly.table.headers]
    example = headers[0] if candidates else "its header"
    cause = (
        "several columns could be the catch:" if len(candidates) > 1 else "there is no 'catch' column among"
    )
    return yearly.table.error(
        None,
        None,
        f'{cause} {listed(headers, most=30)}. Give the role "catch" to the total, or to every fleet, to have '
        f'them summed: --role "{example}=catch", or `roles` in Python and in a model file.',
    )


def _parts_of(yearly: Yearly, total: str, others: list[str]) -> list[str]:
    may_be = [name for name in others if yearly.meaning(name) in (*_MAY_BE_PART, Meaning.VALUE)]
    return summands(yearly.values(total), {name: yearly.values(name) for name in may_be})


def _left_beside(yearly: Yearly, name: str, catch: list[str]) -> Use | None:
    """The verdict on removals that are not counted, and that no total is seen to include."""
    kind, header = yearly.meaning(name), yearly.table.header(name)
    is_doubtful = kind in (Meaning.OTHER, Meaning.MORTALITY, Meaning.SAMPLES) and names_removals(header)
    if kind not in (*_REMOVALS, Meaning.TOTAL) and not is_doubtful:
        return None
    own, used = yearly.values(name), np.nansum([yearly.values(each) for each in catch], axis=0)
    if not np.nansum(own):
        return Use(UNUSED, "it holds no catch")
    if np.allclose(own[own > 0], used[own > 0], rtol=ROUNDING):
        return Use(UNUSED, "it repeats the catch")
    is_whole = all(yearly.meaning(each) == Meaning.CATCH for each in catch) and len(catch) == 1
    if kind == Meaning.LANDINGS and is_whole and not (own > used * (1 + ROUNDING)).any():
        return Use(UNUSED, "it is a part of the catch")
    role, counted = _ROLE_OF.get(kind, "catch"), listed([*map(yearly.table.header, catch)])
    warning = (
        f"'{header}' is left out: the catch is {counted} alone, and so is the advice. If it holds further "
        f'removals in the same unit, give it the role "{role}" to add them; if not, "unused".'
    )
    return Use(UNUSED, "it may hold removals that the catch does not include", warning, role)


def _choose_fleets(yearly: Yearly) -> None:
    """Where years repeat, find the columns that split each year's catch by season or by fleet."""
    table = yearly.table
    years = pd.Series(yearly.values(yearly.having("year")[0])).dropna()
    for name in yearly.undecided() if years.duplicated().any() else ():
        if not holds_labels(table, name) and name != "period":
            continue
        kind, header = meaning(table.headers[name]), spelled_out(table.header(name))
        named_fleets = all(
            meaning(value) in (*_REMOVALS, Meaning.GEAR, Meaning.TOTAL) for value in values_of(table, name)
        )
        if kind == Meaning.SEASON or name == "period":
            yearly.uses[name] = Use("period", "the parts of a year are summed")
        elif kind in (Meaning.GEAR, Meaning.SEX) or _FLEET.fullmatch(header) or named_fleets:
            yearly.uses[name] = Use("fleet", "its groups are summed")
