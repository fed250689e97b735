"""Which columns of a table make up the catch: a total, landings with discards, or the fleets."""

import re
from collections.abc import Collection

import numpy as np
import pandas as pd

from bayesfish.inputs.account import UNUSED
from bayesfish.inputs.leftovers import Use, emptiness, holds_labels, listed, values_of
from bayesfish.inputs.roles import GUESSED
from bayesfish.inputs.vocabulary import Meaning, meaning, spelled_out
from bayesfish.inputs.yearly import CATCH_ROLES, Yearly
from bayesfish.limits import MAX_YEARS

_REMOVALS = (Meaning.CATCH, Meaning.LANDINGS, Meaning.DISCARDS, Meaning.PART_CATCH)
_MAY_BE_PART = (*_REMOVALS, Meaning.GEAR, Meaning.UNKNOWN)
_ROLE_OF = {Meaning.LANDINGS: "landings", Meaning.DISCARDS: "discards"}
# Such columns are rival accounts of one catch, which must not be added up.
_VERSION = re.compile(r"\b(official|ices|wg|reported|estimated?|nominal|corrected|revised|old|new|total)\b")
_FLEET = re.compile(
    r"(gear|vessel|country|flag|nation|metier|sector|fishery|(catch )?category|pais|pays|страна)( name"
    r"| code)?"
)
_MOST_PARTS_TRIED = 12
# Parts that were rounded one by one miss their total by about this share.
_ROUNDING = 0.01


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
    table = yearly.table
    if "catch" in table.chosen:
        return {"catch": Use("catch", "as `columns` says")}
    kinds = {name: yearly.meaning(name) for name in free}

    def having(*wanted: Meaning) -> list[str]:
        return [name for name in free if kinds[name] in wanted]

    removals, landings, discards = having(*_REMOVALS), having(Meaning.LANDINGS), having(Meaning.DISCARDS)
    totals = [
        *having(Meaning.CATCH, Meaning.TOTAL, Meaning.LANDINGS),
        *having(Meaning.UNKNOWN) * bool(discards),
    ]
    for name in sorted(totals, key=lambda name: -np.nansum(yearly.values(name))):
        parts = _parts_of(yearly, name, [other for other in free if other != name])
        # A total of surveys is no catch, and a total that starts late would shorten the series.
        is_catch = kinds[name] in _REMOVALS or not removals or set(parts) & set(removals)
        covers = all(np.isnan(yearly.values(part))[np.isnan(yearly.values(name))].all() for part in parts)
        if parts and is_catch and covers and not (kinds[name] == Meaning.LANDINGS and discards):
            return {name: Use("catch", f"it is the sum of {listed([*map(table.header, parts)])}")}
        if parts and not covers and kinds[name] == Meaning.CATCH and set(parts) >= {*landings[:1], *discards}:
            yearly.uses[name] = Use(UNUSED, "its parts cover more years")
            return {part: Use(_ROLE_OF.get(kinds[part], "catch")) for part in parts}
    if kinds.get("catch") == Meaning.CATCH:
        return {"catch": Use("catch")}
    whole = having(Meaning.CATCH)
    if len(whole) == 1 and not having(Meaning.GEAR, Meaning.PART_CATCH):
        return {whole[0]: Use("catch")}
    if "catch" in landings:
        # Beside plain landings, those with more words in their headers are parts or other versions of them.
        removals = [name for name in removals if name == "catch" or name in discards]
        return {name: Use(_ROLE_OF[kinds[name]] if discards else "catch") for name in removals}
    varying = [name for name in free if not emptiness(table, name)] or free
    if len(varying) == 1 and kinds[varying[0]] in (
        Meaning.VALUE,
        Meaning.TOTAL,
        Meaning.GEAR,
        Meaning.UNKNOWN,
    ):
        return {varying[0]: Use("catch", "it is the only series beside the year")}
    unknown = [name for name in having(Meaning.UNKNOWN) if name in varying and name not in table.faults]
    has_index = bool(having(Meaning.INDEX, Meaning.EFFORT))
    # Beside a named catch, a column named after a gear may as well be that gear's catch rate.
    fleets = having(Meaning.GEAR) if not may_hold_indices or has_index or not removals else []
    parts = [*removals, *fleets, *unknown * (not may_hold_indices)]
    if not set(parts) - set(discards) or (unknown and may_hold_indices and not removals):
        raise _no_catch(yearly, [*removals, *fleets, *unknown])
    kept = [name for name in parts if name not in discards]
    versions = [name for name in kept if _VERSION.search(spelled_out(table.header(name)))]
    if len({table.units[name] for name in parts if name in table.units}) > 1 or (len(kept) > 1 and versions):
        raise _no_catch(yearly, parts)
    uses = {name: Use(_ROLE_OF.get(kinds[name], "catch"), "a part of the catch") for name in parts}
    if guessed := [name for name in parts if name in unknown]:
        warning = (
            f"{listed([*map(table.header, guessed)], most=len(guessed))}: added to the catch on a guess, as "
            'fleets. Give each the role "catch", or "unused".'
        )
        uses |= dict.fromkeys(guessed, Use("catch" + GUESSED, "a guess: a fleet", warning))
    return uses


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
    """Return two or more columns that add up to a total, in whatever order they stand."""
    whole = yearly.values(total)
    known = np.flatnonzero(~np.isnan(whole))[:MAX_YEARS]
    kinds = (*_MAY_BE_PART, Meaning.VALUE)
    values = {
        name: np.nan_to_num(yearly.values(name))[known] for name in others if yearly.meaning(name) in kinds
    }
    whole = whole[known]
    if len(whole) < 3:
        return []
    # Whole numbers that were rounded one by one miss their total by up to half a unit each.
    slack = _ROUNDING * whole + (len(values) / 2 if np.median(whole) > 100 else 0)
    names = [name for name, part in values.items() if part.any() and (part <= whole + slack).all()]
    if len(names) < 2:
        return []
    parts = np.column_stack([values[name] for name in names])
    if len(names) <= _MOST_PARTS_TRIED:
        choices = np.arange(2 ** len(names))[:, None] >> np.arange(len(names)) & 1
    else:
        choices = np.array([np.ones(len(names)), np.linalg.lstsq(parts, whole)[0] > 0.5])
    misses = np.abs(choices @ parts.T - whole)
    # The closest sum wins: a copy of the total and a small index beside it also come within the slack.
    best = np.argmin(misses.sum(axis=1))
    fits = (misses[best] <= slack).all() and choices[best].sum() > 1
    return [name for name, is_in in zip(names, choices[best], strict=True) if is_in and fits]


def _left_beside(yearly: Yearly, name: str, catch: list[str]) -> Use | None:
    """The verdict on removals that are not counted, and that no total is seen to include."""
    kind, header = yearly.meaning(name), yearly.table.header(name)
    if kind not in (*_REMOVALS, Meaning.TOTAL):
        return None
    own, used = yearly.values(name), np.nansum([yearly.values(each) for each in catch], axis=0)
    if not np.nansum(own):
        return Use(UNUSED, "it holds no catch")
    if np.allclose(own[own > 0], used[own > 0], rtol=_ROUNDING):
        return Use(UNUSED, "it repeats the catch")
    if kind == Meaning.LANDINGS and not (own > used * (1 + _ROUNDING)).any():
        return Use(UNUSED, "it is a part of the catch")
    role, counted = _ROLE_OF.get(kind, "catch"), listed([*map(yearly.table.header, catch)])
    warning = (
        f"'{header}' is left out: the catch is {counted} alone, and so is the advice. Give it "
        f'the role "{role}" to add it, or "unused" if it is counted already.'
    )
    return Use(UNUSED, f"its header names {kind}, and the catch may not include it", warning, role)


def _choose_fleets(yearly: Yearly) -> None:
    """Where years repeat, find the columns that split each year's catch by season or by fleet."""
    table = yearly.table
    years = pd.Series(yearly.values(yearly.having("year")[0])).dropna()
    for name in yearly.undecided() if years.duplicated().any() else ():
        if not holds_labels(table, name) and name != "period":
            continue
        kind, header = meaning(table.headers[name]), spelled_out(table.header(name))
        named_fleets = all(
            meaning(value) in (*_REMOVALS[1:], Meaning.GEAR) for value in values_of(table, name)
        )
        if kind == Meaning.SEASON or name == "period":
            yearly.uses[name] = Use("period", "the parts of a year are summed")
        elif kind in (Meaning.GEAR, Meaning.SEX) or _FLEET.fullmatch(header) or named_fleets:
            yearly.uses[name] = Use("fleet", "its groups are summed")
