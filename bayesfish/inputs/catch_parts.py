"""Landings, discards and fleets, added up to the whole catch at age and its mean weight."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesfish.errors import InputError
from bayesfish.inputs.age_assembly import ROUNDING, Quantity, age_range, spread
from bayesfish.inputs.age_values import summed_from
from bayesfish.inputs.catch_at_age import CatchPart, mean_weight, sum_of
from bayesfish.inputs.numerals import spans
from bayesfish.inputs.reading_log import Log
from bayesfish.inputs.series import year_range
from bayesfish.limits import MAX_YEARS, check_limit

WEIGHT_OF = {"catch": "catch_weight", "landings": "landings_weight", "discards": "discards_weight"}


class Piece(NamedTuple):
    """Numbers at age and their mean weight, as read. Pieces of one fleet and kind, as quarters, add up."""

    fleet: str
    kind: str
    numbers: Quantity
    weight: Quantity | None = None


def add_up(
    pieces: Sequence[Piece], weight: Quantity | None, log: Log
) -> tuple[dict[str, Quantity], list[CatchPart]]:
    """Return the whole `catch`, its `catch_weight` if one is known, and the parts.

    A piece of the kind "catch" without a fleet is the whole. `weight` is that of the whole, where given.
    """
    if all(piece.kind == "discards" for piece in pieces):
        raise InputError(f"{pieces[0].numbers.source} holds discards alone. Give the landings too.")
    if len(pieces) == 1 and not pieces[0].fleet:
        known = weight or pieces[0].weight
        return {"catch": pieces[0].numbers} | ({"catch_weight": known} if known else {}), []
    blank = _years_and_ages(pieces)
    groups: dict[tuple[str, str], list[Piece]] = {}
    for piece in pieces:
        groups.setdefault((piece.fleet, piece.kind), []).append(piece)
    sources = {key: group[0].numbers.source for key, group in groups.items()}
    parts = [_merged(group, blank, log) for group in groups.values()]
    whole = next((part for part in parts if (part.fleet, part.kind) == ("", "catch")), None)
    parts = [part for part in parts if part is not whole]
    if whole is not None:
        _warn_of_years_left_out(pieces, whole.numbers, sources["", "catch"], log)
        parts += _rest(whole, parts)
    summands = _summands(parts)
    if whole is None:
        source, catch = sources[summands[0].fleet, summands[0].kind], sum_of(summands)
        if len(summands) > 1:
            log.notes.append(f"The catch is the sum of the {_listed(summands)}.")
        for part in summands:
            _warn_of_gaps(part, catch, sources[part.fleet, part.kind], log)
    else:
        source, catch = sources["", "catch"], whole.numbers
        _compare(catch, summands, source, log)
        if weight is None and whole.weight is not None:
            weight = Quantity(source, whole.weight)
    weight = weight or _weight_of(summands, pieces, log)
    first = next(iter(catch.dropna(how="all").index), None)
    quantities = {"catch": Quantity(source, catch.loc[first:])}
    return quantities | ({"catch_weight": weight} if weight else {}), parts


def _years_and_ages(pieces: Sequence[Piece]) -> pd.DataFrame:
    """Return an empty table that spans the whole catch where it is given, and otherwise all its pieces."""
    for piece in pieces:
        if piece.kind != "discards" and not isinstance(piece.numbers.values, pd.DataFrame):
            raise InputError(f"{piece.numbers.source}: the {piece.kind} must be given by year and age.")
    wholes = [piece for piece in pieces if (piece.fleet, piece.kind) == ("", "catch")]
    tables = [p.numbers.values for p in wholes or pieces if isinstance(p.numbers.values, pd.DataFrame)]
    first, last = min(table.index[0] for table in tables), max(table.index[-1] for table in tables)
    check_limit("years of catch", last - first + 1, MAX_YEARS)
    ages = age_range(min(table.columns[0] for table in tables), max(table.columns[-1] for table in tables))
    return pd.DataFrame(np.nan, year_range(first, last), ages)


def _merged(group: Sequence[Piece], blank: pd.DataFrame, log: Log) -> CatchPart:
    """Put the pieces of one fleet and kind on the same years and ages, and add them."""
    parts = []
    for fleet, kind, (source, values), weight in group:
        if isinstance(values, pd.DataFrame):
            last, oldest = values.columns[-1], blank.columns[-1]
            if last > oldest >= values.columns[0]:
                values = summed_from(values, oldest)
            elif last < oldest and kind != "discards" and len(group) == 1 and values[last].sum() > 0:
                log.warn(
                    source,
                    f"{source}: the ages of the {CatchPart(fleet, kind, values).label} end at {last}, and "
                    f"those of the catch at {oldest}. If {last} is a plus group, set plus_group = {last}.",
                )
            given = values.notna().any(axis=1)
            values = values.reindex(columns=blank.columns, fill_value=0.0).where(given, axis=0)
        parts.append(CatchPart(fleet, kind, spread(values, blank), weight and spread(weight.values, blank)))
    if len(parts) == 1:
        return parts[0]
    return CatchPart(group[0].fleet, group[0].kind, sum_of(parts), mean_weight(parts))


def _rest(whole: CatchPart, parts: Sequence[CatchPart]) -> list[CatchPart]:
    """Return the discards where only the catch and the landings are given, or the reverse."""
    if len(parts) != 1 or parts[0].fleet:
        return []
    rest = (whole.numbers - parts[0].numbers).clip(lower=0)
    kind = "discards" if parts[0].kind == "landings" else "landings"
    return [CatchPart("", kind, rest)] if (rest > 0).any(axis=None) else []


def _summands(parts: Sequence[CatchPart]) -> list[CatchPart]:
    """Choose parts that count each fish once: a total stands for the parts that split it."""
    given = {(part.fleet, part.kind) for part in parts}
    if ("", "landings") in given or not any(part.fleet and part.kind == "catch" for part in parts):
        chosen = [p for p in parts if p.kind != "catch" and not (p.fleet and ("", p.kind) in given)]
    else:
        chosen = [p for p in parts if p.fleet and (p.kind == "catch" or (p.fleet, "catch") not in given)]
    return sorted(chosen, key=lambda part: part.kind == "discards")


def _weight_of(summands: Sequence[CatchPart], pieces: Sequence[Piece], log: Log) -> Quantity | None:
    if (mean := mean_weight(summands)) is None:
        return None
    source = next(piece.weight.source for piece in pieces if piece.weight)
    for part in summands:
        unweighed = (part.numbers > 0) & (True if part.weight is None else part.weight.isna())
        if len(years := mean.index[unweighed.any(axis=1)]):
            log.warn(
                source,
                f"No mean weight is given for some of the {part.label} in {spans(years)}, so they weigh as "
                f"the rest of the catch ({source}). That can bias the TAC. Give their weights.",
            )
    if len(summands) > 1:
        log.notes.append("The weight in the catch is the mean of its parts, by number.")
    return Quantity(source, mean)


def _warn_of_gaps(part: CatchPart, catch: pd.DataFrame, source: str, log: Log) -> None:
    unknown = part.numbers.isna() & catch.notna()
    years = catch.index[part.numbers.isna().all(axis=1) & unknown.any(axis=1)]
    if len(years) and (part.numbers > 0).any(axis=None):
        share = part.numbers.sum().sum() / catch.drop(years).sum().sum()
        log.warn(
            source,
            f"{source}: no {part.label} in {spans(years)}, and none are assumed, though they are {share:.0%} "
            "of the fish caught in the other years. If there were some, the catch and the stock of those "
            "years are too low. Give estimates, or zeros if there were none.",
        )
    elif unknown.any(axis=None):
        log.notes.append(f"{source}: the {part.label} count as none where they are missing.")


def _warn_of_years_left_out(pieces: Sequence[Piece], whole: pd.DataFrame, source: str, log: Log) -> None:
    tables = [piece.numbers.values for piece in pieces if piece.kind != "discards"]
    caught = {year for table in tables for year in table.index[(table > 0).any(axis=1)]}
    if years := caught.difference(whole.dropna(how="all").index):
        log.warn(
            source,
            f"{source}: the whole catch is not given for {spans(years)}, so its parts in those years are not "
            "used. Add those years to it, or leave it out to have the parts added up.",
        )


def _compare(catch: pd.DataFrame, summands: Sequence[CatchPart], source: str, log: Log) -> None:
    if not summands:
        return
    log.notes.append(f"The whole catch is that of {source}. The {_listed(summands)} are kept beside it.")
    total = sum_of(summands)
    complete = pd.concat([part.numbers.notna().any(axis=1) for part in summands], axis=1).all(axis=1)
    whole, added = (table.where(total.notna() & catch.notna()).sum(axis=1) for table in (catch, total))
    if len(years := catch.index[complete & ((added - whole).abs() > ROUNDING * whole)]):
        log.warn(
            source,
            f"{source}: the catch is not the sum of the {_listed(summands)} in {spans(years)}. It is used as "
            "it stands. If the parts are right, leave it out.",
        )


def _listed(parts: Sequence[CatchPart]) -> str:
    *others, last = (part.label for part in parts)
    return f"{', '.join(others)} and {last}" if others else last
