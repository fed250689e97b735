"""Abundance indices by year, from the columns that have that role."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesfish.inputs import headers
from bayesfish.inputs.account import UNUSED
from bayesfish.inputs.index_errors import log_errors
from bayesfish.inputs.index_roles import INDEX_ROLES, is_proportional
from bayesfish.inputs.leftovers import Use, listed
from bayesfish.inputs.numerals import spans
from bayesfish.inputs.series import refuse_repeats, within_years, without_codes
from bayesfish.inputs.table import Table
from bayesfish.inputs.yearly import CATCH_ROLES, SEASON_ROLES, Yearly
from bayesfish.limits import MAX_INDICES

_SAME_SEASON = 0.4
_NAME_THEM = 'If they are separate indices, give it the role "series".'


class Index(NamedTuple):
    """``value``, ``timing`` (NaN if unknown) and ``se`` by year, and the column that they come from."""

    values: pd.DataFrame
    yearly: Yearly
    column: str


def read_indices(
    yearly: Yearly, catch: pd.Series, years: pd.Index, notes: list[str], *, all_of_them: bool
) -> tuple[dict[str, Index], pd.Series | None]:
    """Return a table's indices by name, and its effort if it has a single series of that.

    Effort gives the index catch / effort. Unless `all_of_them` are asked for, it is not counted twice.
    """
    table, indices, efforts = yearly.table, dict[str, Index](), []
    columns = yearly.having(*INDEX_ROLES)
    _check_count(table, len(columns))
    is_named_by_rows = len(columns) == 1 and not yearly.having(*CATCH_ROLES)
    for column in columns:
        own = headers.split_unit(table.headers[column])[0] if column == "spawners" else column
        for label, rows in _series(yearly, column).items():
            name = label if label and is_named_by_rows else f"{own} {label}" if label else own
            indices[name] = Index(_by_year(yearly, column, name, rows, years, notes), yearly, column)
        if excluded := [name for name in indices if re.search(r" -\d+$", name)]:
            warning = (
                f"{listed(excluded)} is fitted, though a negative fleet means 'leave out' in Stock Synthesis."
            )
            yearly.warn(column, f"'{table.header(column)}': {warning} Choose the fleets with `select`.")
        if re.search(r"\babsolute\b", headers.words(table.header(column))):
            yearly.warn(
                column,
                f"'{table.header(column)}' is fitted as a relative index. If it is absolute, fix its q at 1.",
            )
    has_rate = "cpue" in indices and indices["cpue"].values["value"].notna().any()
    for column in yearly.having("effort"):
        if column in table.faults and has_rate and not all_of_them:
            notes.append(f"{table.faults[column]} That column is not needed, since 'cpue' is fitted.")
            yearly.uses[column] = Use(UNUSED, "it has a bad cell, and 'cpue' is fitted in its place")
            continue
        for label, rows in _series(yearly, column).items():
            effort, rate = _catch_rate(yearly, rows, catch, years, notes)
            efforts.append(effort)
            label = label if len(yearly.having("effort")) == 1 else f"{table.header(column)} {label}".strip()
            if all_of_them or not _is_counted(indices, yearly, column, rate, notes):
                name = f"{'catch/effort' if 'cpue' in indices else 'cpue'} {label}".strip()
                indices[name] = Index(rate.to_frame("value").assign(timing=np.nan, se=np.nan), yearly, column)
                notes.append(f"{table.source}: the index '{name}' is catch divided by effort.")
                if closed := spans(effort.index[effort.notna() & rate.isna()]):
                    notes.append(
                        f"{table.source}: there is effort but no catch in {closed}, so '{name}' has no value."
                    )
    indices = {name: index for name, index in indices.items() if index.values["value"].notna().any()}
    for column in set(yearly.having(*INDEX_ROLES)) - {index.column for index in indices.values()}:
        yearly.uses[column] = Use(UNUSED, f"it has no value above zero in {spans(years)}")
    return indices, efforts[0] if len(efforts) == 1 else None


def _series(yearly: Yearly, column: str) -> dict[str, pd.DataFrame]:
    """The rows of a column, by the name of their series. A missing-value code becomes zero."""
    table = yearly.table
    _refuse_positive_codes(table, column)
    values = np.where(table.numbers(column, missing=True) < 0, 0, without_codes(table, column))
    times = yearly.times(column, ~np.isnan(values))
    rows = pd.DataFrame(
        {
            "time": times,
            "index": yearly.labels("series", "fleet"),
            "part of the year": yearly.labels(*SEASON_ROLES),
        }
    )
    refuse_repeats(table, rows.loc[:, (rows != "").any()].rename(columns={"time": "year"}), _NAME_THEM)
    rows = rows.assign(value=values, year=np.floor(times), timing=_timing(yearly, times), se=np.nan)
    if errors := yearly.serving(column, "se", "cv"):
        rows["se"] = log_errors(table, errors, values > 0, is_cv=yearly.uses[errors].role.startswith("cv"))
    rows = rows.dropna(subset=["value", "year"]).astype({"year": int})
    is_effort = column in yearly.having("effort")
    is_repeated = rows["year"].duplicated().any() and (rows.groupby("year")["value"].nunique() == 1).all()
    if is_repeated and not is_effort and not yearly.having("series"):
        # A survey's value stands in the row of each fleet or quarter.
        return {"": rows.drop_duplicates("year")}
    _check_count(table, rows["index"].nunique())
    return dict(iter(rows.groupby("index", sort=False)))


def _timing(yearly: Yearly, times: np.ndarray) -> np.ndarray:
    """The fraction of the year: that of decimal times, or the middle of the quarter or the month."""
    if (times % 1 > 0).any():
        return np.round(times % 1, 6)
    for name in [] if yearly.having(*CATCH_ROLES) else yearly.having(*SEASON_ROLES):
        parts = 4 if name in yearly.having("quarter") else 12
        return (yearly.table.numbers(name, minimum=1, maximum=parts, missing=True) - 0.5) / parts
    return times * np.nan


def _by_year(
    yearly: Yearly, column: str, name: str, rows: pd.DataFrame, years: pd.Index, notes: list[str]
) -> pd.DataFrame:
    source, positive = yearly.table.source, rows[rows["value"] > 0]
    if void := set(rows["year"]) - set(positive["year"]):
        notes.append(f"{source}: '{name}' is zero or a missing-value code in {spans(void)}; left out.")
    if (several := positive["year"].duplicated()).any():
        yearly.warn(
            column,
            f"'{yearly.table.header(column)}' has several values in {spans(positive['year'][several])}, and "
            "their mean is used. If they are separate surveys, give each its own column.",
        )
    if np.ptp(positive.groupby("year")["timing"].mean().dropna().tolist() or [0]) > _SAME_SEASON:
        yearly.warn(
            column,
            f"'{yearly.table.header(column)}' comes from different seasons, and is fitted as one index. "
            "If they are separate surveys, give each its own column.",
        )
    _warn_of_lost_news(yearly, column, rows, years)
    by_year = positive.groupby("year")[["value", "timing", "se"]].mean()
    by_year = within_years(by_year, years, f"{source}: '{name}'", notes)
    values = by_year["value"]
    if gaps := spans(set(years[values.isna() & values.ffill().notna() & values.bfill().notna()]) - void):
        notes.append(f"{source}: '{name}' has no value in {gaps}.")
    return by_year


def _warn_of_lost_news(yearly: Yearly, column: str, rows: pd.DataFrame, years: pd.Index) -> None:
    """The latest values weigh most in the advice, so leaving one out is more than a note."""
    header, seen = yearly.table.header(column), rows["year"][rows["value"] > 0]
    zeros = rows["year"][yearly.values(column)[rows.index] == 0]
    if len(found_nothing := zeros[(zeros >= years[-2]) & zeros.between(seen.max() + 1, seen.max() + 2)]):
        yearly.warn(
            column,
            f"'{header}' is zero in {spans(found_nothing)}, which is read as missing. If the survey found "
            "nothing, the advice is too high: give a small value. If there was none, leave the cell empty.",
        )
    if len(late := seen[seen > years[-1]]):
        yearly.warn(
            column, f"'{header}' is left out for {spans(late)}, as the catches end in {years[-2]}. Add them."
        )


def _catch_rate(
    yearly: Yearly, rows: pd.DataFrame, catch: pd.Series, years: pd.Index, notes: list[str]
) -> tuple[pd.Series, pd.Series]:
    """The effort and the catch rate by year. Where rows split a year, each effort has its own catch."""
    source = yearly.table.source
    if void := set(rows["year"]) - set(rows["year"][rows["value"] > 0]):
        notes.append(f"{source}: 'effort' is zero or a missing-value code in {spans(void)}; left out.")
    rows = rows[rows["value"] > 0]
    effort = within_years(rows.groupby("year")["value"].sum(), years, f"{source}: 'effort'", notes)
    if (own := yearly.having(*CATCH_ROLES)) and (rows["index"].any() or rows["year"].duplicated().any()):
        by_row = np.nansum([yearly.values(name) for name in own], axis=0)
        catch = pd.Series(by_row[rows.index], rows["year"]).groupby("year").sum()
    return effort, catch.where(catch > 0).reindex(years) / effort


def _is_counted(
    indices: dict[str, Index], yearly: Yearly, column: str, rate: pd.Series, notes: list[str]
) -> bool:
    """Tell whether an index already holds what the effort tells. One that holds less of it gives way."""
    source, series = yearly.table.source, {name: index.values["value"] for name, index in indices.items()}
    twins = [name for name, values in series.items() if is_proportional(values, rate)]
    if not twins and not ("cpue" in series and series["cpue"].notna().any()):
        return False
    twin = twins[0] if twins else "cpue"
    if twins and series[twin].count() < rate.count():
        notes.append(
            f"{source}: '{twin}' is catch over effort in fewer years; left out, not to count it twice."
        )
        yearly.uses[indices.pop(twin).column] = Use(UNUSED, "it is catch over effort, in fewer years")
        return False
    relation = "is catch over effort" if twins else "comes from the same fishery as the effort"
    notes.append(f"{source}: '{twin}' {relation}, so effort is left out, not to count it twice.")
    yearly.uses[column] = Use("effort", f"it is not fitted, since '{twin}' {relation}")
    return True


def _check_count(table: Table, count: int) -> None:
    if count > MAX_INDICES:
        message = f"it has {count:,} indices, and the limit is {MAX_INDICES}. Choose or combine them."
        raise table.error(None, None, message)


def _refuse_positive_codes(table: Table, column: str) -> None:
    values = table.numbers(column, missing=True)
    codes = np.isin(values, [999, 9999, 99999, 999999])
    largest = values[~codes & (values > 0)].max(initial=0)
    if (far := codes & (values > 10 * largest)).any() and largest:
        row = int(far.argmax())
        raise table.error(
            row, column, f"{values[row]:g} looks like a code for missing. Leave the cell empty."
        )
