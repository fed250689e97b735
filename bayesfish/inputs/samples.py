"""Biological samples: sizes of fish, and numbers at age."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from bayesfish.errors import InputError
from bayesfish.inputs.account import NO_ACCOUNT, Account, Column
from bayesfish.inputs.age_grid import Grid
from bayesfish.inputs.headers import is_weight, spelled_out
from bayesfish.inputs.leftovers import Use, account_for, emptiness, holds_labels, listed, repeats, values_of
from bayesfish.inputs.numerals import spans
from bayesfish.inputs.roles import GUESSED, LABEL
from bayesfish.inputs.series import dividing_column, read_years, refuse_repeats, without_codes
from bayesfish.inputs.table import Table
from bayesfish.inputs.vocabulary import Meaning, meaning
from bayesfish.limits import MAX_AGES, check_limit

MAX_GROUPS = 500
MAX_FISH = 2_000_000
_LINES_NAMED = 10
_FIT_EACH = 'Fit each with by = "{header}".'
_BIOLOGICAL = (Meaning.STOCK, Meaning.SEX)
_CAUGHT = (Meaning.CATCH, Meaning.LANDINGS, Meaning.INDEX, Meaning.VALUE, Meaning.TOTAL, Meaning.SAMPLES)
_AGE_UNITS = {
    "months": (r"months?|mos?|mths?|mon|mes(es)?|mois|monaten?|mesi|mnd|мес\w*", 12),
    "weeks": (r"weeks?|wks?|semanas?|semaines?|wochen?|нед\w*", 365.25 / 7),
    "days": (r"days?|d|dph|dias?|jours?|tagen?|giorni|dager|сут\w*|дн\w+", 365.25),
    "quarters": (r"quarters?|trimestres?|квартал\w*", 4),
}


@dataclass(frozen=True, eq=False)
class Sample:
    """The usable rows of a table, under our names, and what was left out."""

    rows: pd.DataFrame
    notes: tuple[str, ...]
    account: Account = NO_ACCOUNT


def column_names(by: str | Sequence[str] | None) -> tuple[str, ...]:
    """The option `by` as a tuple of names."""
    names = (by,) if isinstance(by, str) else by or ()
    if not isinstance(names, Sequence) or not all(isinstance(name, str) and name for name in names):
        raise InputError(f"`by` must be the name of a column, or a list of names, not {by!r}.")
    return tuple(names)


def expand_frequencies(table: Table) -> Table:
    """Turn a table of how many fish had each age and size into a row per fish; leave any other as it is.

    Means have one row for an age and its labels, so rows that differ only in size must be frequencies.
    """
    if not (_has_sample_sizes(table) and _repeats_an_age(table, _other_columns(table))):
        return table
    counts = np.nan_to_num(table.numbers("n", minimum=0, whole=True, missing=True))
    check_limit("fish", counts.sum(), MAX_FISH)
    rows, column = np.repeat(np.arange(len(counts)), counts.astype(int)), table.find("n")
    note = (
        f"Ages repeat, so '{table.headers[column]}' is taken as the number of fish of that very size. If the "
        "rows are means, add a column that tells them apart, such as year."
    )
    return replace(
        table,
        frame=table.frame.drop(columns=column).iloc[rows].reset_index(drop=True),
        lines=tuple(table.lines[row] for row in rows),
        headers={name: header for name, header in table.headers.items() if name != column},
        notes=(*table.notes, note),
        left_out=(*table.left_out, Column(table.source, table.header(column), "n", "it counts the fish")),
    )


def read_fish(table: Table, columns: Sequence[str], by: Sequence[str] = ()) -> Sample:
    """Read single fish, or means with their sample sizes in ``n``.

    The rows have the given columns, `n` and `group`, and keep their numbers in the table. Rows that lack a
    value are left out, as unaged fish often stand beside the aged ones.
    """
    notes, uses = list(table.notes), {column: Use(column) for column in columns} | _grouping(table, by)
    rows = pd.DataFrame({column: without_codes(table, column) for column in columns if column != "age"})
    if "age" in columns:
        rows.insert(0, "age", _ages(table, notes))
    for column in columns:
        if column != "age" and (rows[column] == 0).any():
            message = f"a {column} cannot be zero. Correct it, or leave the cell empty."
            raise table.error(int((rows[column] == 0).argmax()), column, message)
    rows["n"] = 1.0
    if _has_sample_sizes(table):
        rows["n"] = table.numbers("n", minimum=0, whole=True, missing=True)
        uses = _mean_labels(table) | uses | {"n": Use("n")}
        notes.append(
            f"Each row is taken as the mean of the number of fish in '{table.headers[table.find('n')]}'."
        )
    elif table.has("n"):
        notes.append(f"'{table.headers[table.find('n')]}' numbers the rows, so it is not a sample size.")
    rows["group"] = _groups(table, by)
    usable = rows.notna().all(axis=1) & (rows["n"] > 0)
    if not usable.any():
        raise table.error(None, None, f"no row has all of {', '.join([*columns, *by])}. Fill them in.")
    notes += _left_out(table, ~usable, "for want of a value")
    if "age" in columns and table.plus_group is not None:
        plus = usable & (without_codes(table, "age") == table.plus_group)
        notes += _left_out(table, plus, "as a plus group has no one age")
        usable &= ~plus
    remedy = _FIT_EACH if "age" in columns else ""
    return Sample(rows[usable], tuple(notes), account_for(table, uses, remedy=remedy))


def read_age_composition(table: Table, by: Sequence[str] = ()) -> Sample:
    """Read catch or CPUE at age: long, wide by year, or a row per aged fish.

    The rows have `age`, `catch`, `year` (0 if there is none), `group`, and `series`, a number for each run of
    ages that comes from one recruitment: a cohort if `by` names it, and otherwise a year.
    """
    notes, uses = list(table.notes), _grouping(table, by)
    if table.has("age") and not _is_wide(table):
        rows = _long_composition(table, [name for name in by if name != "cohort"], notes, uses)
    elif _is_wide(table):
        if unknown := set(by) - {"year", "cohort"}:
            table.find(unknown.pop())
        grid = Grid.of(table, "catch")
        wide, notes = grid.shaped(grid.cells("catch")), list(grid.table.notes)
        uses = {name: Use(use) if isinstance(use, str) else use for name, use in grid.uses.items()}
        frame = wide if wide.ndim == 2 else wide.to_frame(0).T
        rows = frame.rename_axis(index="year", columns="age").melt(ignore_index=False, value_name="catch")
        rows = rows.reset_index().astype({"age": float})
        rows["group"] = rows["year"].astype(str) if "year" in by else ""
    else:
        table.find("age")
    if {"year", "cohort"} & set(by) and rows["year"].nunique() < 2:
        raise table.error(
            None, None, "pooling by year or cohort needs several years. Add them, or remove `by`."
        )
    if {"year", "cohort"} <= set(by):
        raise InputError("`by` cannot hold both year and cohort. Choose one.")
    if len(missing := rows[rows["catch"].isna()]):
        ages = spans(missing["age"].unique())
        notes.append(
            f"{len(missing)} missing values are left out, at age {ages}. Write 0 where none was caught."
        )
    rows = rows.dropna()
    if rows.empty:
        raise table.error(None, None, "it holds no catch. Fill in the values.")
    origin = rows["year"]
    if "cohort" in by:
        origin = (rows["year"] - np.floor(rows["age"])).astype(int)
        rows = rows.assign(group=(rows["group"] + " " + origin.astype(str)).str.strip())
    rows = rows.assign(series=rows.groupby([rows["group"], origin]).ngroup())
    # Effort changes nothing within a year's ages, but it does along a cohort.
    matters = [Meaning.DISCARDS, Meaning.PLUS_GROUP, Meaning.UNKNOWN, *[Meaning.EFFORT] * ("cohort" in by)]
    account = account_for(table, uses, matters=matters, remedy=_FIT_EACH)
    return Sample(rows.sort_values(["series", "age"], ignore_index=True), tuple(notes), account)


def is_fish_by_fish(table: Table) -> bool:
    """Tell a table with a row per aged fish: it has no catch, and its ages come again and again."""
    if not table.has("age") or _is_wide(table) or any(map(table.has, ("catch", "cpue", "n"))):
        return False
    keys = [table.find(name) for name in ("age", "year") if table.has(name)]
    return bool(table.frame[keys].duplicated().mean() > 0.5) and not _catch_column(table, ())


def group_column(table: Table) -> str | None:
    """Return the column that parts the rows of one year and age, in a long table of catch at age."""
    if not table.has("age") or _is_wide(table) or is_fish_by_fish(table):
        return None
    keys = table.frame[[table.find(name) for name in ("age", "year") if table.has(name)]]
    return dividing_column(table, keys) if keys.duplicated().any() else None


def _grouping(table: Table, by: Sequence[str]) -> dict[str, Use]:
    names = ["year" if name == "cohort" and not table.has(name) else name for name in by]
    unit = dict.fromkeys(filter(None, [_age_unit(table)]), Use(LABEL, "it gives the unit of the ages"))
    return unit | {
        name: Use("year" if name == "year" else LABEL, "`by` names it") for name in names if table.has(name)
    }


def _other_columns(table: Table) -> list[str]:
    measures = [table.find(name) for name in ("age", "length", "weight", "n") if table.has(name)]
    return [name for name in table.frame if name not in measures]


def _repeats_an_age(table: Table, labels: list[str]) -> bool:
    age = table.find("age")
    return bool(table.frame[[age, *labels]].dropna(subset=age).duplicated().any())


def _mean_labels(table: Table) -> dict[str, Use]:
    """The columns that tell apart the means of one age, which would look like frequencies without them."""
    others = _other_columns(table)
    labels = [
        name
        for name in others
        if table.roles.get(name) == LABEL or (holds_labels(table, name) and repeats(table, name))
    ]
    if not table.has("age") or not _repeats_an_age(table, []):
        return {}
    if not _repeats_an_age(table, labels):
        plain = [name for name in labels if meaning(table.headers[name]) not in _BIOLOGICAL]
        return dict.fromkeys(plain, Use(LABEL, "it tells the means apart"))
    warning = (
        f"Rows of one age differ in {listed([*map(table.header, others)])}, so each is taken as a mean, on a "
        'guess. If they count the fish of each size instead, give those columns the role "unused".'
    )
    return dict.fromkeys(others, Use(LABEL + GUESSED, "a guess: it tells the means apart", warning))


def _has_sample_sizes(table: Table) -> bool:
    """A column headed "number" may instead give each fish its serial number."""
    if not table.has("n"):
        return False
    n = pd.Series(table.numbers("n", missing=True))
    return not (len(n) >= 20 and n.is_unique and (n.is_monotonic_increasing or np.ptp(n) < 2 * len(n)))


def _is_wide(table: Table) -> bool:
    across = [name for name in table.frame if table.headers[name] and any(map(str.isdigit, name))]
    return len(across) > 1 and not (table.has("age") and any(map(table.has, ("year", "catch", "cpue", "n"))))


def _long_composition(
    table: Table, by: Sequence[str], notes: list[str], uses: dict[str, Use]
) -> pd.DataFrame:
    uses |= {name: Use(name) for name in ("age", "year") if table.has(name)}
    years = read_years(table, repeats=True) if table.has("year") or "year" in by else 0
    rows = pd.DataFrame({"age": _ages(table, notes), "year": years, "group": _groups(table, by)})
    known = rows.notna().all(axis=1)
    notes += _left_out(table, ~known, "for want of an age or a label")
    if (column := _catch_column(table, by)) is None and rows.duplicated().mean() > 0.5:
        notes.append(f"{table.source} has no catch column, so each row is counted as one fish.")
        ages = np.floor(rows["age"])
        counts = pd.crosstab([rows["year"], rows["group"]], ages)
        counts = counts.reindex(
            columns=pd.Index(np.arange(ages.min(), ages.max() + 1), name="age"), fill_value=0
        )
        return counts.melt(ignore_index=False, value_name="catch").reset_index().astype({"age": float})
    keys = {"year": table.has("year"), "group": bool(by), "age": True}
    # Rows that are left out must not count as repeats of each other.
    labels = rows.assign(age=rows["age"].map("{:g}".format).where(known, rows.index.map("row {}".format)))
    refuse_repeats(table, labels[[key for key, used in keys.items() if used]], _FIT_EACH)
    rows["catch"] = without_codes(table, column := column or "catch")
    uses[column] = Use(column if column in ("cpue", "n") else "catch")
    if column not in ("catch", "cpue", "n") and meaning(table.header(column)) not in _CAUGHT:
        warning = f"'{table.header(column)}' is taken as the catch, on a guess. Confirm it with `roles`."
        uses[column] = Use("catch" + GUESSED, "a guess: it is the only other column of numbers", warning)
    if (rows["age"][known] % 1 == 0).all() and known.any():
        absent = set(range(int(rows["age"].min()), int(rows["age"].max()))) - set(rows["age"])
        if absent:
            notes.append(
                f"Age {spans(absent)} has no row and is left out. If none was caught, add it with 0."
            )
    return rows[known]


def _catch_column(table: Table, by: Sequence[str]) -> str | None:
    by_weight = is_weight(table.units.get("catch", ""))
    if named := next(
        filter(table.has, ("n", "catch", "cpue") if by_weight else ("catch", "cpue", "n")), None
    ):
        return named
    taken = {table.find(name) for name in ("age", "year", "length", "weight", *by) if table.has(name)}
    others = [name for name in table.frame if name not in taken and table.is_numeric(name)]
    others = [name for name in others if not emptiness(table, name) and name not in table.roles]
    others = [
        name
        for name in others
        if meaning(table.headers[name]) in (*_CAUGHT, Meaning.UNKNOWN, Meaning.PERCENTAGE)
    ]
    # Beside the ages of single fish, any other column of numbers is a measurement.
    keys = [
        *sorted(taken),
        *(name for name in table.frame if holds_labels(table, name) and repeats(table, name)),
    ]
    if len(others) == 1 and meaning(table.headers[others[0]]) == Meaning.UNKNOWN:
        keys = [*sorted(taken), *(name for name in keys if not table.is_numeric(name))]
    is_tally = table.frame[list(dict.fromkeys(keys))].duplicated().mean() <= 0.5
    return others[0] if len(others) == 1 and is_tally and not table.has("length") else None


def _age_unit(table: Table) -> str | None:
    """The column that gives the unit of the ages, if there is one."""
    column = next((name for name in table.frame if spelled_out(name) in ("age unit", "age units")), None)
    if column and len(values_of(table, column)) > 1:
        raise table.error(None, column, "the ages are in several units. Give them all in years.")
    return column


def _ages(table: Table, notes: list[str]) -> np.ndarray:
    """The ages in years, whatever unit their header gives."""
    ages, header = without_codes(table, "age"), table.header(_age_unit(table) or "age")
    given = " ".join(values_of(table, column)) if (column := _age_unit(table)) else header
    for unit, (pattern, per_year) in _AGE_UNITS.items():
        if re.search(rf"\b({pattern})\b", spelled_out(given)) and "year" not in given.lower():
            ages = ages / per_year
            notes.append(f"{table.source}: by '{header}', the ages are in {unit}, and are turned into years.")
            break
    if (ages > MAX_AGES).any():
        message = f"an age of {np.nanmax(ages):g} is above the limit of {MAX_AGES}. Give ages in years."
        raise table.error(int(np.nanargmax(ages)), "age", message)
    return ages


def _groups(table: Table, by: Sequence[str]) -> pd.Series:
    """A label per row; missing where a part of it is."""
    labels = pd.Series("", table.frame.index, dtype=object)
    for name in by:
        if name == "cohort" and not table.has(name) and table.has("year"):
            born = table.numbers("year", missing=True) - np.floor(_ages(table, []))
            part = pd.Series(born).map("{:.0f}".format, na_action="ignore")
        else:
            part = pd.Series(table.labels(name, missing=True)).replace("", np.nan)
        labels = (labels + " " + part.astype(object)).str.strip()
    check_limit(f"groups by {' and '.join(by)}", labels.nunique(), MAX_GROUPS)
    return labels


def _left_out(table: Table, rows: pd.Series, reason: str) -> list[str]:
    lines = [table.lines[row] for row in np.flatnonzero(rows)]
    named = spans(lines[:_LINES_NAMED]) + (" and more" if lines[_LINES_NAMED:] else "")
    return [f"{table.source}: {len(lines)} of {len(rows)} rows left out, {reason} (line {named})."] * bool(
        lines
    )
