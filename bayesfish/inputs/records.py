"""The tables of stocks with little data: removals, recaptures, hauls and catch at length."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesfish.errors import InputError, unknown_name
from bayesfish.inputs.account import NO_ACCOUNT, Account
from bayesfish.inputs.headers import is_weight, spelled_out, split_unit, words
from bayesfish.inputs.leftovers import Use, account_for, counts_rows, open_one_stock
from bayesfish.inputs.periods import pass_column, read_periods
from bayesfish.inputs.series import read_years, refuse_repeats, without_codes
from bayesfish.inputs.table import Source, Table, open_table
from bayesfish.inputs.vocabulary import Meaning, meaning
from bayesfish.limits import MAX_YEARS, check_limit

_MIDPOINT = re.compile(r"\b(mid|mid ?(points?|lengths?)|cent(re|er)|class mark|marca|середин\w+)\b")


@dataclass(frozen=True, eq=False)
class Records:
    """A checked table, the units of its catch and any lengths (or empty), and what was assumed on reading."""

    frame: pd.DataFrame
    unit: str = ""
    notes: tuple[str, ...] = ()
    length_unit: str = ""
    account: Account = NO_ACCOUNT
    passes: bool = False
    """Whether the catches are the numbers of fish in the passes of a removal experiment."""


def read_removals(source: Source) -> Records:
    """Read ``catch`` and ``effort`` (or CPUE) by period or year. An unknown effort becomes zero.

    Removal passes need no effort: without one, it is the same in each.
    """
    table = open_one_stock(source)
    check_limit("periods", len(table.frame), MAX_YEARS)
    catch, notes = table.numbers("catch", minimum=0), list(table.notes)
    uses: dict[str, str | Use] = {"catch": "catch"}
    if column := effort_column(table):
        effort, uses[column] = without_codes(table, column), "effort"
    elif table.has("cpue"):
        rate, uses["cpue"] = without_codes(table, "cpue"), "cpue"
        effort = catch / np.where(rate > 0, rate, np.nan)
    elif pass_column(table):
        effort = np.ones_like(catch)
        notes.append(f"{table.source}: no effort is given, so it is taken to be the same in every pass.")
    else:
        effort = table.numbers("effort")
    periods = read_periods(table, uses, notes)
    frame = pd.DataFrame({"catch": catch, "effort": np.nan_to_num(effort)}, periods).sort_index()
    unit = table.units.get(table.find("catch"), "")
    counted = not (catch % 1).any() and not is_weight(unit)
    matters = [Meaning.DISCARDS, Meaning.PART_CATCH, Meaning.EFFORT]
    matters += (
        [] if column or "cpue" in uses else [Meaning.PART_EFFORT, Meaning.GEAR, Meaning.TIME, Meaning.UNKNOWN]
    )
    account = account_for(table, uses, matters=matters)
    passes = counted and bool(pass_column(table) or (effort == 1).all())
    return Records(frame, unit, tuple(notes), account=account, passes=passes)


def effort_column(table: Table) -> str | None:
    """Return the column of effort: the one so named, or the only one headed like ``Days at sea``."""
    found = [name for name, header in table.headers.items() if meaning(header) == Meaning.EFFORT]
    found = [name for name in found if name != "period" and name not in table.roles]
    found = [name for name in found if not counts_rows(table, name)]
    return table.find("effort") if table.has("effort") else found[0] if len(found) == 1 else None


def read_recaptures(source: Source) -> Records:
    """Read a row per sample: the fish ``marked`` before it, those ``caught``, and the ``recaptured`` ones."""
    table = open_one_stock(source)
    check_limit("samples", len(table.frame), MAX_YEARS)
    columns = {
        "marked": "marked",
        "caught": _first_of(table, "caught", "catch"),
        "recaptured": _first_of(table, "recaptured", "recaptures"),
    }
    counts = {name: table.numbers(column, minimum=0, whole=True) for name, column in columns.items()}
    for name in ("marked", "caught"):
        if (excess := counts["recaptured"] > counts[name]).any():
            message = f"more fish are recaptured than were {name}. Correct the counts."
            raise table.error(excess.argmax(), columns["recaptured"], message)
    if (falls := np.diff(counts["marked"]) < -counts["recaptured"][:-1]).any():
        message = (
            "the number falls by more than was recaptured. Give all the marked fish at large before each "
            "sample, not the newly marked ones, and put the samples in order of time."
        )
        raise table.error(falls.argmax() + 1, "marked", message)
    if not (counts["marked"] * counts["caught"]).any():
        raise table.error(None, None, "no sample was taken after fish had been marked. Add one.")
    samples = pd.Index(np.arange(len(table.frame)) + 1, name="sample")
    account = account_for(table, {column: name for name, column in columns.items()})
    return Records(pd.DataFrame(counts, samples), notes=table.notes, account=account)


def read_hauls(source: Source, strata: Source | None, year: int | None) -> Records:
    """Read ``catch`` and ``swept`` by haul, with the ``area`` of each haul's ``stratum`` (NaN if none)."""
    table = open_one_stock(source)
    swept = _first_of(table, "swept", "swept area", "area swept", "swept volume")
    frame = pd.DataFrame({"catch": table.numbers("catch", minimum=0), "swept": table.numbers(swept, above=0)})
    frame["stratum"] = table.labels("stratum") if table.has("stratum") or strata is not None else "all"
    if table.has("year"):
        years = read_years(table, repeats=True)
        if year not in years:
            listed = ", ".join(map(str, sorted(set(years))))
            raise table.error(None, "year", f"the hauls are from {listed}. Set `year` to the one to use.")
        frame = frame[years == year]
    if not frame["catch"].any():
        raise table.error(None, "catch", "every haul is empty, so the density is unknown. Check the column.")
    uses = {"catch": "catch", swept: "swept"} | {
        name: name for name in ("stratum", "year") if table.has(name)
    }
    notes, account = table.notes, account_for(table, uses)
    if strata is not None:
        sizes = open_table(strata)
        frame["area"], notes = _areas(table, swept, frame, sizes), notes + sizes.notes
        account += account_for(sizes, {"stratum": "stratum", "area": "area"})
    elif frame["stratum"].nunique() > 1:
        raise table.error(
            None, "stratum", "the strata need areas. Give `strata`, a table of stratum and area."
        )
    else:
        frame["area"] = np.nan
    unit = table.units.get(table.find("catch"), "")
    return Records(frame.reset_index(drop=True), unit, notes, account=account)


def read_catch_at_length(source: Source) -> Records:
    """Read the ``catch`` in numbers, and any mean ``weight``, by the lower bound of each ``length`` class."""
    table = open_one_stock(source)
    check_limit("length classes", len(table.frame), MAX_YEARS)
    length, column = length_column(table) or "length", _first_of(table, "catch", "n")
    lengths, use, note = _lower_bounds(table, length)
    uses: dict[str, str | Use] = {length: use, column: column}
    frame = pd.DataFrame({"catch": table.numbers(column, minimum=0)}, lengths)
    if table.has("weight"):
        frame["weight"], uses["weight"] = table.numbers("weight", above=0), "weight"
    if np.count_nonzero(frame["catch"]) < 2:
        raise table.error(None, column, "fewer than two length classes have a catch. Check the column.")
    frame, notes = frame.sort_index(), (*table.notes, note)
    largest = frame.index[frame["catch"] > 0][-1]
    if largest < frame.index[-1]:
        notes += (f"{table.source}: the empty classes above {largest:g} are left out.",)
    unit, length_unit = (table.units.get(table.find(name), "") for name in (column, length))
    account = account_for(table, uses, matters=[Meaning.DISCARDS, Meaning.PART_CATCH])
    return Records(frame.loc[:largest], unit, notes, length_unit, account)


def length_column(table: Table) -> str | None:
    """Return the column of length classes, be it headed ``length`` or ``midLengths``."""
    if table.has("length"):
        return table.find("length")
    return next(
        (
            name
            for name in table.frame
            if _MIDPOINT.search(spelled_out(name)) or spelled_out(name) == "mean length"
        ),
        None,
    )


def _lower_bounds(table: Table, column: str) -> tuple[pd.Index, Use, str]:
    """Return the lower bound of each class, the role of the column, and a note on the convention."""
    lengths, header, role = table.numbers(column, minimum=0), table.header(column), table.roles.get(column)
    refuse_repeats(table, pd.DataFrame({"length": lengths}))
    steps = np.diff(np.sort(lengths))
    width = steps.min(initial=np.inf)
    is_even = len(steps) > 0 and np.allclose(steps / width, np.round(steps / width), atol=0.02)
    if role == "midpoint" or column == "midpoint" or (not role and _MIDPOINT.search(spelled_out(header))):
        if not is_even or lengths.min() < width / 2:
            message = "the midpoints are not those of classes of one width. Give the lower bounds instead."
            raise table.error(None, column, message)
        note = f"{table.source}: '{header}' holds midpoints, so each class starts {width / 2:g} lower."
        return pd.Index(lengths - width / 2, name="length"), Use("midpoint"), note
    use = Use("length")
    if not role and is_even and np.allclose(lengths / width % 1, 0.5):
        warning = (
            f"'{header}' is read as the lower bounds of the classes, but its values look like midpoints. "
            'Give it the role "midpoint", or "length" if they are lower bounds.'
        )
        use = Use("length?", "its values look like midpoints", warning, "midpoint")
    note = f"{table.source}: '{header}' is read as the lower bound of each class."
    return pd.Index(lengths, name="length"), use, note


def _areas(hauls: Table, swept: str, frame: pd.DataFrame, strata: Table) -> pd.Series:
    areas = pd.Series(strata.numbers("area", above=0), strata.labels("stratum"))
    refuse_repeats(strata, pd.DataFrame({"stratum": areas.index}))
    for row, name in frame["stratum"].drop_duplicates().items():
        if name not in areas.index:
            raise hauls.error(row, "stratum", str(unknown_name("stratum", name, areas.index)))
    for row, name in enumerate(areas.index):
        if not (frame["stratum"] == name).any():
            raise strata.error(row, "stratum", f"'{name}' has no haul. Merge it with another, or remove it.")
    units = [
        split_unit(table.headers[table.find(name)])[1] for table, name in ((hauls, swept), (strata, "area"))
    ]
    if all(units) and words(units[0]) != words(units[1]):
        raise InputError(f"The hauls sweep {units[0]} but the strata are in {units[1]}. Convert one of them.")
    return frame["stratum"].map(areas)


def _first_of(table: Table, *columns: str) -> str:
    return next(filter(table.has, columns), columns[0])
