"""The catch of each year, summed from the columns and rows that hold its parts."""

import numpy as np
import pandas as pd

from bayesfish.inputs.account import UNUSED
from bayesfish.inputs.headers import words
from bayesfish.inputs.leftovers import Use, listed
from bayesfish.inputs.numerals import spans
from bayesfish.inputs.series import refuse_repeats, year_range
from bayesfish.inputs.totals import totals_among
from bayesfish.inputs.vocabulary import Meaning, meaning, names_a_fleet
from bayesfish.inputs.yearly import CATCH_ROLES, SEASON_ROLES, Yearly

_SUM_THEM = """If they are parts of one stock's catch, give it the role "fleet" to have them summed."""


def read_catches(yearly: Yearly, columns: list[str], notes: list[str]) -> pd.DataFrame:
    """Return a column per part of the catch, and a row for every year from the first catch to the last."""
    table = yearly.table
    rows = pd.concat([_rows(yearly, name, alone=len(columns) == 1) for name in columns])
    if len({words(table.units[name]) for name in columns if name in table.units}) > 1:
        headers = listed([*map(table.header, columns)])
        raise table.error(
            None, None, f"{headers} cannot be summed, as their units differ. Convert them to one."
        )
    for key in ("part", "season"):
        rows = _without_totals(yearly, rows, key, notes)
    given = _whole_years(yearly, rows["column"].iloc[0], rows.dropna(subset="catch"), notes)
    if not given["catch"].any():
        raise table.error(None, columns[0], "no catch is above zero. Check that this is the right column.")
    span = year_range(given["year"].min(), given["year"].max())
    # Discards alone do not make a year's catch known.
    kept = (
        given[~given["column"].isin(yearly.having("discards"))] if yearly.having(*CATCH_ROLES[:2]) else given
    )
    if len(absent := span.difference(kept["year"])):
        raise table.error(
            next(iter(rows.index[rows["year"] == absent[0]]), None),
            columns[0],
            f"the catch is missing for {spans(absent)}. Give every year an estimate, or 0 for a closure.",
        )
    if empty := spans(set(rows["year"]) - set(span) - set(rows.dropna()["year"])):
        notes.append(f"{table.source}: no catch is given for {empty}, so the catches cover {spans(span)}.")
    parts = (
        given.groupby(["year", "part"])["catch"]
        .sum()
        .unstack()
        .reindex(span)[list(dict.fromkeys(given["part"]))]
    )
    if len(parts.columns) > 1:
        notes.append(f"{table.source}: the catch is the sum of {listed(list(parts.columns), most=30)}.")
        _warn_of_gaps(yearly, parts, dict(zip(given["part"], given["column"], strict=True)))
    return parts.rename_axis(columns=None)


def _without_totals(yearly: Yearly, rows: pd.DataFrame, key: str, notes: list[str]) -> pd.DataFrame:
    """Leave out each fleet, or each season, that is the sum of others. Warn of one that only seems to be."""
    series = rows.groupby(["year", key])["catch"].sum(min_count=1).unstack()
    totals = totals_among({name: values.to_numpy() for name, values in series.items()})
    for name, parts in totals.items():
        reason = f"it is the sum of {listed(parts)}"
        notes.append(f"{yearly.table.source}: '{name}' is not added to the catch, as {reason}.")
        gone = set(rows["column"][rows[key] == name]) - set(rows["column"][rows[key] != name])
        yearly.uses |= dict.fromkeys(gone, Use(UNUSED, reason))
    rows = rows[~rows[key].isin(totals)]
    labels = rows["fleet" if key == "part" else key]
    for label in labels.unique() if labels.nunique() > 1 else ():
        kind = meaning(label)
        if kind in (
            Meaning.TOTAL,
            Meaning.CATCH,
            Meaning.MANAGEMENT,
            Meaning.INDEX,
            Meaning.EFFORT,
        ) and not names_a_fleet(label):
            column = yearly.having("fleet" if key == "part" else "period", "quarter")[0]
            raise yearly.table.error(
                rows.index[labels == label][0],
                column,
                f"'{label}' names {kind}, and is not the sum of the other rows, so they cannot be added up. "
                f'Choose the rows of the catch with --select "{yearly.table.header(column)}=...", or with a '
                f"list "
                "in `select`.",
            )
    return rows


def read_parts(yearly: Yearly, columns: list[str]) -> pd.DataFrame:
    """Return the parts of a total by year. Nothing rests on them, so a bad cell is only missing."""
    years = pd.Index(yearly.values(yearly.having("year")[0]) // 1, name="year")
    parts = pd.DataFrame({yearly.table.header(name): yearly.values(name) for name in columns}, years)
    return parts.groupby("year").sum(min_count=1)


def _rows(yearly: Yearly, name: str, *, alone: bool) -> pd.DataFrame:
    table = yearly.table
    values = table.numbers(name, missing=True)
    times = yearly.times(name, ~np.isnan(values))
    if (values < 0).any():
        row = int((values < 0).argmax())
        cause = f"the catch of {times[row]:g} is negative ({values[row]:g})."
        raise table.error(row, name, f"{cause} Give the catch, or an estimate of it.")
    _check_fractions(yearly, name, times[~np.isnan(values)], times)
    keys = pd.DataFrame({"year": times})
    for label in yearly.having("fleet", *SEASON_ROLES):
        keys[table.header(label)] = table.labels(label, missing=True)
    refuse_repeats(table, keys, _SUM_THEM)
    fleets, seasons, header = yearly.labels("fleet"), yearly.labels(*SEASON_ROLES), table.header(name)
    rows = pd.DataFrame(
        {
            "year": np.floor(times),
            "season": [label or f"{time % 1:.2f}" for label, time in zip(seasons, times, strict=True)],
            "fleet": fleets,
            "part": [(fleet or header) if alone else f"{header} {fleet}".strip() for fleet in fleets],
            "column": name,
            "catch": values,
        }
    )
    return rows.dropna(subset="year").astype({"year": int})


def _check_fractions(yearly: Yearly, name: str, used: np.ndarray, times: np.ndarray) -> None:
    """Catches may be dated within the year if they keep a steady beat. Any other fraction is a slip."""
    if not (used % 1).any():
        return
    steps = np.diff(np.unique(used))
    if np.ptp(used) >= 1 and np.ptp(steps) < 0.011 and abs(1 / steps.mean() - round(1 / steps.mean())) < 0.05:
        return
    row = int((times % 1 > 0).argmax())
    raise yearly.table.error(
        row,
        yearly.serving(name, "time") or yearly.having("year")[0],
        f"the year of a catch must be a whole number, but is {times[row]:g}. Correct it; or give every "
        "quarter or month a row, with 0 for no catch, and they are summed to years.",
    )


def _whole_years(yearly: Yearly, name: str, rows: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Leave out a first or last year that lacks seasons which all the others have. Warn of any other."""
    seasons = rows.groupby("year")["season"].nunique()
    if seasons.empty or seasons.max() == 1:
        return rows
    notes.append(
        f"{yearly.table.source}: the catches of up to {seasons.max()} parts of a year are summed to years."
    )
    short = seasons.index[seasons < seasons.mode().max()]
    if short.empty:
        return rows
    at_the_ends = short.isin(seasons.index[[0, -1]]).all()
    column = next(iter(yearly.having(*SEASON_ROLES)), name)
    outcome = "those years are left out" if at_the_ends else "the rest is taken as no catch"
    yearly.warn(
        column,
        f"'{yearly.table.header(column)}' covers only a part of {spans(short)}, so {outcome}. Add the "
        "missing rows, with 0 for no catch.",
    )
    return rows[~rows["year"].isin(short)] if at_the_ends else rows


def _warn_of_gaps(yearly: Yearly, parts: pd.DataFrame, columns: dict[str, str]) -> None:
    """A fleet may start late or end early. Discards were there before anybody counted them."""
    for part, values in parts.items():
        gaps = values.isna()
        if meaning(part) != Meaning.DISCARDS and columns[part] not in yearly.having("discards"):
            gaps &= values.ffill().notna() & values.bfill().notna()
        if gaps.any():
            yearly.warn(
                columns[part],
                f"'{part}' has no value in {spans(values.index[gaps])}, and counts as zero there. Give an "
                "estimate, or 0.",
            )
