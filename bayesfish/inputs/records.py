"""The tables of stocks with little data: removals, recaptures, hauls and catch at length."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesfish.errors import InputError, unknown_name
from bayesfish.inputs.account import NO_ACCOUNT, Account
from bayesfish.inputs.headers import split_unit, words
from bayesfish.inputs.series import read_years, refuse_repeats, without_codes
from bayesfish.inputs.table import Source, Table, open_table
from bayesfish.limits import MAX_YEARS, check_limit


@dataclass(frozen=True, eq=False)
class Records:
    """A checked table, the units of its catch and any lengths (or empty), and what was assumed on reading."""

    frame: pd.DataFrame
    unit: str = ""
    notes: tuple[str, ...] = ()
    length_unit: str = ""
    account: Account = NO_ACCOUNT


def read_removals(source: Source) -> Records:
    """Read ``catch`` and ``effort`` (or CPUE) by period or year. An unknown effort becomes zero."""
    table = open_table(source)
    check_limit("periods", len(table.frame), MAX_YEARS)
    catch, notes = table.numbers("catch", minimum=0), list(table.notes)
    if table.has("cpue") and not table.has("effort"):
        rate = without_codes(table, "cpue")
        effort = catch / np.where(rate > 0, rate, np.nan)
    else:
        effort = without_codes(table, "effort")
    column = _first_of(table, "period", "year")
    if table.has(column) and table.is_numeric(column):
        periods = pd.Index(table.numbers(column, whole=True).astype(int), name=column)
        refuse_repeats(table, periods.to_frame(index=False))
    else:
        periods = pd.Index(np.arange(len(catch)) + 1, name="period")
        notes.append(f"{table.source}: no column numbers the periods, so each row is taken as the next one.")
    frame = pd.DataFrame({"catch": catch, "effort": np.nan_to_num(effort)}, periods).sort_index()
    return Records(frame, table.units.get(table.find("catch"), ""), tuple(notes))


def read_recaptures(source: Source) -> Records:
    """Read a row per sample: the fish ``marked`` before it, those ``caught``, and the ``recaptured`` ones."""
    table = open_table(source)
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
    return Records(pd.DataFrame(counts, samples), notes=table.notes)


def read_hauls(source: Source, strata: Source | None, year: int | None) -> Records:
    """Read ``catch`` and ``swept`` by haul, with the ``area`` of each haul's ``stratum`` (NaN if none)."""
    table = open_table(source)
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
    notes = table.notes
    if strata is not None:
        sizes = open_table(strata)
        frame["area"], notes = _areas(table, swept, frame, sizes), notes + sizes.notes
    elif frame["stratum"].nunique() > 1:
        raise table.error(
            None, "stratum", "the strata need areas. Give `strata`, a table of stratum and area."
        )
    else:
        frame["area"] = np.nan
    return Records(frame.reset_index(drop=True), table.units.get(table.find("catch"), ""), notes)


def read_catch_at_length(source: Source) -> Records:
    """Read the ``catch`` in numbers, and any mean ``weight``, by the lower bound of each ``length`` class."""
    table = open_table(source)
    check_limit("length classes", len(table.frame), MAX_YEARS)
    lengths = pd.Index(table.numbers("length", minimum=0), name="length")
    refuse_repeats(table, lengths.to_frame(index=False))
    column = _first_of(table, "catch", "n")
    frame = pd.DataFrame({"catch": table.numbers(column, minimum=0)}, lengths)
    if table.has("weight"):
        frame["weight"] = table.numbers("weight", above=0)
    if np.count_nonzero(frame["catch"]) < 2:
        raise table.error(None, column, "fewer than two length classes have a catch. Check the column.")
    frame, notes = frame.sort_index(), table.notes
    largest = frame.index[frame["catch"] > 0][-1]
    if largest < frame.index[-1]:
        notes += (f"{table.source}: the empty classes above {largest:g} are left out.",)
    unit, length_unit = (table.units.get(table.find(name), "") for name in (column, "length"))
    return Records(frame.loc[:largest], unit, notes, length_unit)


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
