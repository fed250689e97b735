"""A survey from a table: plain, with its effort, or as DATRAS and FLR write it."""

import os
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.errors import InputError
from bayesfish.inputs.account import UNUSED
from bayesfish.inputs.age_grid import FLR_DIMENSIONS, Grid, are_ages_or_years
from bayesfish.inputs.catch_at_age import Survey
from bayesfish.inputs.catch_tables import AREA, FLEET
from bayesfish.inputs.frames import FRAME_SOURCE
from bayesfish.inputs.headers import is_plus_group, numbered, spelled_out
from bayesfish.inputs.leftovers import Use, emptiness, values_of
from bayesfish.inputs.numerals import spans
from bayesfish.inputs.reading_log import Log
from bayesfish.inputs.roles import GUESSED
from bayesfish.inputs.series import without_codes
from bayesfish.inputs.table import Source, Table, open_table
from bayesfish.inputs.vocabulary import Meaning, meaning

__all__ = ["read_survey"]

_NAME = re.compile(r"((survey|index|series|cruise) ?)?(name|id|code)?|[cq]name|campana|campagne|с[ъь]емка")
_TIMES = {
    "timing": (re.compile(r"timing|time of year|year fraction"), 0),
    "month": (re.compile(r"months?|mes|mois|monat|месяц"), 12),
    "quarter": (re.compile(r"quarters?|qtr|trimestre|[kq]uartal|kvartal|квартал"), 4),
}
_MATTERS = (Meaning.EFFORT, Meaning.PART_EFFORT, Meaning.SEASON, Meaning.INDEX)
_REMEDY = "Give each survey an entry of its own. "
_KINDS = 'Set `kind` to "ssb" or "biomass"'


def read_survey(
    source: Source,
    *,
    name: str | None = None,
    kind: str | None = None,
    timing: float | None = None,
    plus_group: bool | None = None,
) -> Survey:
    """Read a survey: a long or wide table of numbers at age, or one value a year.

    Numbers beside a column of effort are divided by it.

    Parameters
    ----------
    source
        A file, a DataFrame or a Table.
    name
        By default, the name of the file.
    kind
        "numbers", "ssb" or "biomass". By default, numbers for a table by age. A single series is what its
        header says; or else SSB, with a warning. A kind that ends in ``?`` is used with that warning too.
    timing
        When the survey takes place, as a fraction of the year. By default, the middle of the quarter or the
        month in its table, or the fraction of its years; or else 0, with a warning.
    plus_group
        Whether the last age includes all older fish. By default, whether it is written as ``5+``, or a
        column such as ``PlusGr`` names it.

    Returns
    -------
    Survey

    Examples
    --------
    >>> survey = bf.read_survey("data/simulated_age_stock/survey.csv", name="Spring", timing=0.2)
    >>> survey.kind, survey.plus_group
    ('numbers', False)
    """
    grid = Grid.of(open_table(source), "survey")
    table, name = grid.table, name or stem_of(source) or "survey"
    if "year" not in grid.dimensions:
        raise InputError(f"{table.source}: a survey needs years. Add a column headed year.")
    log = Log(list(table.notes))
    effort, time, plus = _effort_column(grid), _time_column(grid), _plus_column(grid)
    grid, dated = _in_whole_years(grid)
    cells = grid.cells("survey")
    column = grid.value_column
    if effort:
        cells = _per_effort(grid, cells, effort, column, log)
    values, kind = _with_kind(grid, grid.shaped(cells, _REMEDY), column, kind, name, log)
    written = table.plus_group is not None
    if isinstance(values, pd.DataFrame):
        written |= any(is_plus_group(table.headers[each]) for each in _oldest(grid, column))
        values, written = _with_plus_group(grid, cells, values, plus, written)
    if timing is None:
        timing = _timing(grid, *time, name) if time else dated or 0.0
        if not (time or dated) and kind != "ssb":
            log.warn(
                table.source,
                f"Survey '{name}' has no `timing`, and is taken to be on 1 January. If it is later, the "
                "recent stock is biased. Set `timing`, as a fraction of the year.",
            )
    elif time:
        grid.uses[time[0]] = Use(time[1], "`timing` takes its place")
    _doubt_constants(grid, values)
    log.enter(grid.account(_MATTERS, "If they are different surveys, give each an entry of its own."))
    plus_group = written if plus_group is None else plus_group
    return Survey(name, values, kind, timing, plus_group, tuple(log.notes), log.account)


def survey_groups(table: Table) -> list[dict[str, str]]:
    """Return the `select` of each survey that a table holds in its rows; one empty one if there is one."""
    grid = Grid.of(table, "survey")
    table = grid.table
    if grid.quantity and (label := grid.label("survey")):
        grid = grid.rows(table.labels(grid.quantity, missing=True) == label)
        table = grid.table
    names = [
        name
        for name in grid.free
        if not table.is_numeric(name)
        and 1 < len(values_of(table, name)) <= len(table.frame) / 2
        and (grid.role(name) in ("survey", "series") or _names_surveys(table.headers[name]))
    ]
    keys = {
        axis: table.labels(n, missing=True) for axis, n in (("year", grid.years), ("age", grid.ages)) if n
    }
    rows = pd.DataFrame({"row": np.arange(len(table.frame)), "year": ""} | keys)
    # Replicates of one survey are no further surveys.
    columns = [name for name in dict.fromkeys([*names, *grid.separators(rows, names)]) if name != "iter"]
    labels = zip(*(table.labels(name, missing=True) for name in columns), strict=True)
    # `select` takes no notice of letter case.
    groups = {tuple(map(str.casefold, each)): each for each in labels}.values()
    return [dict(zip(map(table.header, columns), each, strict=True)) for each in groups] or [{}]


def series_columns(table: Table) -> list[str]:
    """Return the headers of the series in a table that has several side by side, without ages."""
    grid = Grid.of(table, "survey")
    is_by_age = len(grid.across) > 2 or (grid.across and are_ages_or_years(map(table.header, grid.across)))
    if grid.ages or grid.quantity or is_by_age or "index" in table.chosen:
        return []
    numeric = [name for name in (*grid.across, *grid.free) if table.is_numeric(name)]
    found = [name for name in numeric if grid.role(name) == "index"] or [
        name
        for name in numeric
        if not (grid.role(name) or emptiness(table, name))
        and (name in grid.across or meaning(table.headers[name]) in (Meaning.INDEX, Meaning.GEAR))
    ]
    return list(map(table.header, found)) if len(found) > 1 else []


def has_row_name(grid: Grid) -> bool:
    """Tell one row with years across and a number under no header, which is an age or R's name of the row."""
    table = grid.table
    return bool(
        grid.ages and len(table.frame) == 1 and not (table.headers[grid.ages] or grid.role(grid.ages))
    )


def stem_of(source: object) -> str:
    """Return the name of a table's file without its suffix; or nothing, if it has no file."""
    if isinstance(source, Table):
        source = source.source if source.source != FRAME_SOURCE else None
    return Path(source).stem if isinstance(source, str | os.PathLike) else ""


def _names_surveys(header: str) -> bool:
    text = spelled_out(header)
    return bool(text) and any(pattern.fullmatch(text) for pattern in (_NAME, FLEET, AREA))


def _claim(grid: Grid, role: str, suits: Any) -> str | None:
    """Take the column that has a role; or else the only one whose header suits it."""
    found = [name for name in grid.free if grid.role(name) == role or name == role]
    found = found or [name for name in grid.free if not grid.role(name) and suits(name)]
    if len(found) != 1 or not values_of(grid.table, found[0]):
        return None
    grid.uses[found[0]] = role
    return found[0]


def _effort_column(grid: Grid) -> str | None:
    table = grid.table
    return _claim(
        grid, "effort", lambda name: table.is_numeric(name) and meaning(table.headers[name]) == Meaning.EFFORT
    )


def _time_column(grid: Grid) -> tuple[str, str] | None:
    for role, (pattern, _) in _TIMES.items():
        if name := _claim(grid, role, lambda n, p=pattern: p.fullmatch(spelled_out(grid.table.headers[n]))):
            return name, role
    return None


def _plus_column(grid: Grid) -> str | None:
    table = grid.table

    def gives_ages(name: str) -> bool:
        # Under the same header may stand the numbers of the oldest fish.
        ages = values_of(table, name)
        is_marker = len(ages) < 4 and all(re.fullmatch(r"\d\d?|-9", age) for age in ages)
        return is_marker and meaning(table.headers[name]) == Meaning.PLUS_GROUP

    return _claim(grid, "plus_group", gives_ages)


def _in_whole_years(grid: Grid) -> tuple[Grid, float]:
    """Split times such as 2001.75 into years and their mean fraction."""
    table = grid.table
    if not grid.years or not (fractions := table.numbers(grid.years) % 1).any():
        return grid, 0.0
    frame = table.frame.assign(**{grid.years: np.floor(table.numbers(grid.years))})
    return replace(grid, table=replace(table, frame=frame)), round(float(fractions.mean()), 6)


def _per_effort(grid: Grid, cells: pd.DataFrame, effort: str, column: str | None, log: Log) -> pd.DataFrame:
    table, header = grid.table, grid.table.header(effort)
    named = table.headers[column] if column else ""
    if not grid.role(effort) and (meaning(named) == Meaning.INDEX or grid.quantity):
        warning = (
            f"'{header}' is left out, as the values seem to be an index already. To divide them by it, give "
            'it the role "effort"; otherwise "unused".'
        )
        grid.uses[effort] = Use(UNUSED, "the values are an index already", warning)
        return cells
    efforts = without_codes(table, effort)[cells["row"]]
    log.notes.append(f"{table.source}: the values are divided by '{header}'.")
    if "year" in cells and (idle := spans(cells["year"][~(efforts > 0) & (cells["value"] > 0)])):
        log.notes.append(f"{table.source}: there is no effort in {idle}, so those years are missing.")
    warning = (
        f"the values are divided by '{header}'. If they are per unit of effort already, give it the role "
        '"unused"; if not, "effort".'
    )
    is_sure = grid.role(effort) or len(values_of(table, effort)) == 1
    role = "effort" if is_sure or effort == "effort" else "effort" + GUESSED
    grid.uses[effort] = Use(role, "the values are divided by it", "" if is_sure else warning)
    with np.errstate(over="ignore"):
        return cells.assign(value=cells["value"] / np.where(efforts > 0, efforts, np.nan))


def _with_kind(
    grid: Grid, values: Any, column: str | None, kind: str | None, name: str, log: Log
) -> tuple[Any, str]:
    """Settle what the values measure, and warn where neither the user nor the table says so."""
    table, header = grid.table, grid.table.headers[column] if column else ""
    is_guess, kind = kind is None or kind.endswith(GUESSED), kind and kind.removesuffix(GUESSED)
    age = numbered(header) if values.ndim == 1 else None
    is_age = kind == "numbers" or (not kind and re.search(r"(?i)age|rec", header) is not None)
    if age is not None and (is_age or (not kind and are_ages_or_years([header]))):
        return values.to_frame(age).rename_axis(columns="age"), "numbers"
    if has_row_name(grid):
        assert grid.ages
        age = values.columns[0]
        if kind not in (None, "numbers"):
            values, grid.uses[grid.ages] = values[age].rename(None), Use(UNUSED, "it names the only row")
        elif is_guess:
            log.warn(
                table.source,
                f"Survey '{name}' is read as numbers at age {age}, but the {age} before its only row may be "
                f'just the number of that row. {_KINDS} if so, and otherwise to "numbers".',
            )
    if is_guess and not are_ages_or_years(table.headers[each] for each in grid.across):
        log.warn(
            table.source,
            f"Survey '{name}': the columns like '{table.header(next(iter(grid.across)))}' are read as "
            'numbers at age on a guess. Set kind = "numbers" if they are; if not, give each its own entry, '
            'with columns = { index = "its header" }.',
        )
    if values.ndim == 2:
        return values, kind or "numbers"
    text = spelled_out(header)
    said = "ssb" if column == "spawners" or re.search(r"\b(ssb|spawn\w+|нерест\w+)\b", text) else None
    said = said or ("biomass" if re.match(r"(total )?(biomass[ae]?|biomasa|tsb|биомасса)\b", text) else None)
    kind = kind or said or "ssb"
    if is_guess and kind != said:
        named = f" ('{header}')" * (header not in ("", name))
        log.warn(
            table.source,
            f"Survey '{name}'{named} is read as an index of {kind} on a guess. {_KINDS}. If it counts the "
            "fish of one age, label it with that age.",
        )
    return values, kind


def _oldest(grid: Grid, column: str | None) -> list[str]:
    """Return the column of the oldest age, unless younger ages are written with a plus too."""
    marked = [name for name in grid.across if is_plus_group(grid.table.headers[name])]
    if grid.across:
        return marked if marked == [max(grid.across, key=grid.across.__getitem__)] else []
    return [column] if column and not grid.ages else []


def _with_plus_group(
    grid: Grid, cells: pd.DataFrame, values: pd.DataFrame, column: str | None, written: bool
) -> tuple[pd.DataFrame, bool]:
    """Sum the ages from the plus group that a column gives, and drop those at either end without values."""
    starts = without_codes(grid.table, column)[cells["row"]] if column else np.array([])
    if (starts > 0).any():
        age = int(starts[starts > 0].min())
        if age not in values.columns:
            raise grid.table.error(None, column, f"the table has no age {age}. Correct the plus group.")
        oldest = values.loc[:, age:].sum(axis=1, min_count=1)
        values, written = values.loc[:, :age].copy(), True
        values[age] = oldest
        grid.uses[str(column)] = Use("plus_group", f"age {age} holds all older fish")
    given = values.columns[values.notna().any()]
    if given.empty:
        return values, written
    return values.loc[:, given[0] : given[-1]], written and bool(given[-1] == values.columns[-1])


def _timing(grid: Grid, column: str, role: str, name: str) -> float:
    table, parts = grid.table, _TIMES[role][1]
    if not table.is_numeric(column):
        labels = [re.sub(r"(?i)^q", "", label) for label in table.labels(column, missing=True)]
        table = replace(table, frame=table.frame.assign(**{column: labels}))
    try:
        given = table.numbers(column, minimum=min(parts, 1), maximum=parts or 1, missing=True)
    except InputError as error:
        raise InputError(f"{error} Or set the survey's `timing`.") from None
    times = (given - 0.5) / parts if parts else given
    timing = round(float(np.nanmean(times)), 6)
    warning = (
        f"'{table.header(column)}' varies, and survey '{name}' is timed at its mean. If the rows are of "
        "different surveys, give each its own entry, with `select`."
    )
    varies = np.nanmax(times) - np.nanmin(times) > 0.2
    grid.uses[column] = Use(role, f"it times the survey at {timing:.3g} of the year", warning * bool(varies))
    return timing


def _doubt_constants(grid: Grid, values: Any) -> None:
    """Warn of one small number under an unknown header, which may be a quarter, a month or a plus group."""
    table, largest = grid.table, max(12, values.columns[-1] if values.ndim == 2 else 0)
    for name in grid.free:
        held, header = values_of(table, name), table.header(name)
        is_unknown = meaning(header) in (Meaning.UNKNOWN, Meaning.SEASON, Meaning.PLUS_GROUP)
        is_small = len(held) == 1 and held[0] in map(str, range(1, largest + 1))
        if is_unknown and is_small and name not in FLR_DIMENSIONS and not grid.role(name):
            warning = (
                f"'{header}' holds only {held[0]}, and is left out. If that is the survey's time or its plus "
                'group, give it the role "quarter", "month" or "plus_group"; if not, "unused".'
            )
            grid.uses[name] = Use(UNUSED, f"it holds only '{held[0]}'", warning)
