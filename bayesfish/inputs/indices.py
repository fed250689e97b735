"""Abundance indices and their standard errors, picked out of a table's columns."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayesfish.errors import unknown_name
from bayesfish.inputs import headers
from bayesfish.inputs.numerals import spans
from bayesfish.inputs.series import read_years, refuse_repeats, within_years, without_codes, year_column
from bayesfish.inputs.table import Table

_INDEX_WORDS = re.compile(r"\b([cl]pue|index|survey|abundance|biomass|per|rate|индекс\w*|с[ъь]емк\w+|на)\b")
_OTHER_QUANTITY = re.compile(
    r"\b(tacs?|quotas?|abc|acl|advice|discard\w*|by ?catch|catch(es)?|landings?|removals|effort|price|share"
    r"|percent|temp|temperature|sst|depth|vessels|boats"
    r"|оду|квота|выброс\w*|прилов|улов|вылов|усилие|цена|доля)\b"
)
_NEVER_AN_INDEX = re.compile(
    r"(f|z|m|fbar)( per year)?$|(no|row|unnamed \d+)$"
    r"|.*\b(mortality|смертность|(harvest|exploitation) rate|fitted|predicted|expected|printed)\b"
)
# How far rounding moves most values of a CPUE printed to two or three figures.
_ROUNDING = 0.025
_LARGEST_LOG_SE = 3


def read_indices(
    table: Table, catch: pd.Series, years: pd.Index, chosen: Sequence[str] | None, notes: list[str]
) -> pd.DataFrame:
    """Return a column per index on `years`, and note which columns were used and which were not."""
    further = list(table.frame.columns.drop([year_column(table), "catch"], errors="ignore"))
    if chosen is None:
        columns = [name for name in further if _may_be_index(table, name)]
        parts = _parts_of_catch(table, columns, catch)
        columns = [name for name in columns if name not in parts]
    else:
        columns = list(dict.fromkeys(map(table.find, [chosen] if isinstance(chosen, str) else chosen)))
    series = {}
    for name, values in _by_year(table, columns, long=read_years(table, repeats=True).has_duplicates).items():
        if len(void := values.index[values == 0]):
            notes.append(
                f"{table.source}: '{name}' is zero or a missing-value code in {spans(void)}; left out."
            )
        values = within_years(values.where(values > 0), years, f"{table.source}: '{name}'", notes)
        if gaps := spans(
            values.index[values.isna() & values.ffill().notna() & values.bfill().notna()].difference(void)
        ):
            notes.append(f"{table.source}: '{name}' has no value in {gaps}.")
        series[headers.split_unit(table.headers[name])[0] if name == "spawners" else name] = values
    if "effort" in series:
        _add_catch_rate(series, catch, table.source, notes, always=chosen is not None)
    indices = pd.DataFrame(series, index=years, dtype=float).dropna(axis=1, how="all")
    if len(indices.columns):
        notes.append(f"{table.source}: used as abundance indices: {', '.join(indices.columns)}.")
    unused = [name for name in further if name not in columns] + [
        name for name in series if name not in indices
    ]
    if unused:
        notes.append(
            f"{table.source}: not used as indices: {', '.join(unused)}. Choose with `index_columns`."
        )
    return indices


def read_index_se(table: Table, indices: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Return the standard errors of the log indices, matched to the indices by name and year."""
    years = read_years(table)
    errors = pd.DataFrame(np.nan, indices.index, indices.columns)
    columns = list(table.frame.columns.drop([year_column(table), "comment"], errors="ignore"))
    matched = {column: _matching_index(column, indices.columns, len(columns)) for column in columns}
    for column, name in matched.items():
        if name is None:
            if set(indices.columns) - set(matched.values()):
                raise table.error(None, None, str(unknown_name("index", column, indices.columns)))
            notes.append(f"{table.source}: '{column}' belongs to no index in use; left out.")
            continue
        if list(matched.values()).count(name) > 1:
            raise table.error(None, column, f"another column also belongs to '{name}'. Keep one of them.")
        values = np.where(indices[name].reindex(years).notna(), without_codes(table, column), np.nan)
        if (values > _LARGEST_LOG_SE).any():
            row = int((values > _LARGEST_LOG_SE).argmax())
            raise table.error(
                row,
                column,
                f"{values[row]:g} is too large for a standard error on the log scale. Divide the standard "
                "error by the index, or a percentage by 100.",
            )
        if "cv" in headers.words(column).split() and headers.words(column) != headers.words(name):
            values = np.sqrt(np.log1p(values**2))
            notes.append(f"{table.source}: '{column}' is read as a CV, and turned into a log-scale error.")
        errors[name] = pd.Series(values, years)
    for name in indices:
        if absent := spans(indices.index[indices[name].notna() & errors[name].isna()]):
            notes.append(f"{table.source}: '{name}' has no standard error in {absent}; zero is used.")
    return errors.fillna(0.0)


def _may_be_index(table: Table, name: str) -> bool:
    text = headers.words(name)
    if not table.is_numeric(name) or not table.headers[name] or name.endswith("(unused)"):
        return False
    if name in ("cpue", "effort", "spawners"):
        return True
    if headers.is_uncertainty(name) or headers.is_label(name) or _NEVER_AN_INDEX.match(text):
        return False
    if headers.known_name(name):
        return headers.known_name(name) == "cpue"
    is_rate = _INDEX_WORDS.search(text) or "/" in name
    return "effort" not in text.split()[:1] and bool(is_rate or not _OTHER_QUANTITY.search(text))


def _parts_of_catch(table: Table, columns: list[str], catch: pd.Series) -> list[str]:
    """Return the neighbouring columns that add up to the catch, as catches by fleet do."""
    total = catch.reindex(read_years(table, repeats=True)).to_numpy()
    known = ~np.isnan(total)
    values = (
        np.nan_to_num([table.numbers(name, missing=True) for name in columns])
        .reshape(-1, len(total))
        .T[known]
    )
    for first in range(len(columns) if known.sum() > 2 else 0):
        sums = values[:, first:].cumsum(axis=1)
        matches = np.isclose(sums, total[known, None], rtol=0.01, atol=0).all(axis=0)
        if matches[1:].any():
            return columns[first : first + 2 + int(matches[1:].argmax())]
    return []


def _refuse_positive_codes(table: Table, column: str) -> None:
    values = table.numbers(column, missing=True)
    codes = np.isin(values, [999, 9999, 99999, 999999])
    largest = values[~codes & (values > 0)].max(initial=0)
    if (far := codes & (values > 10 * largest)).any() and largest:
        row = int(far.argmax())
        raise table.error(
            row, column, f"{values[row]:g} looks like a code for missing. Leave the cell empty."
        )


def _by_year(table: Table, columns: list[str], *, long: bool) -> dict[str, pd.Series]:
    """Return each series by year, from a column each or from one column beside the series' names.

    A missing-value code becomes zero, to be listed with the zeros.
    """
    for name in columns:
        _refuse_positive_codes(table, name)
    values = {
        name: np.where(table.numbers(name, missing=True) < 0, 0, without_codes(table, name))
        for name in columns
    }
    labels = [name for name in table.frame if not table.is_numeric(name) and name != "comment"]
    if not (long and len(labels) == len(columns) == 1):
        years = read_years(table)
        return {name: pd.Series(values[name], years) for name in columns}
    years, names = read_years(table, repeats=True), table.labels(labels[0])
    refuse_repeats(table, pd.DataFrame({"year": years, "index": names}))
    return {name: pd.Series(values[columns[0]], years)[names == name] for name in dict.fromkeys(names)}


def _add_catch_rate(
    series: dict[str, pd.Series], catch: pd.Series, source: str, notes: list[str], *, always: bool
) -> None:
    """Replace effort with catch over effort, unless another index already holds that information."""
    effort = series.pop("effort")
    rate = catch.where(catch > 0).reindex(effort.index) / effort
    twins = [name for name, values in series.items() if _is_proportional(values, rate)]
    if not always and (twins or ("cpue" in series and series["cpue"].notna().any())):
        twin = twins[0] if twins else "cpue"
        if not twins or series[twin].count() >= rate.count():
            relation = "is catch over effort" if twins else "comes from the same fishery as the effort"
            notes.append(f"{source}: '{twin}' {relation}, so effort is left out, not to count it twice.")
            return
        del series[twin]
        notes.append(
            f"{source}: '{twin}' is catch over effort in fewer years; left out, not to count it twice."
        )
    name = "catch/effort" if "cpue" in series else "cpue"
    series[name] = rate
    notes.append(f"{source}: the index '{name}' is catch divided by effort.")
    if closed := spans(effort.index[effort.notna() & rate.isna()]):
        notes.append(f"{source}: there is effort but no catch in {closed}, so '{name}' has no value.")


def _is_proportional(values: pd.Series, rate: pd.Series) -> bool:
    ratio = np.log(values / rate).dropna()
    return len(ratio) > 2 and np.quantile(np.abs(ratio - ratio.median()), 0.8) < _ROUNDING


def _matching_index(column: str, names: pd.Index, columns: int) -> str | None:
    """Match `CPUE`, `cpue_se` or, for a single index, plain `se`, to the index `cpue`."""
    bare = " ".join(w for w in headers.words(column).split() if not headers.is_uncertainty(w) and w != "log")
    for spelling in (headers.words(column), bare, headers.known_name(bare)):
        for spell in (headers.words, lambda name: headers.words(headers.split_unit(name)[0])):
            if len(found := [name for name in names if spell(name) == spelling]) == 1:
                return found[0]
    return names[0] if not bare and len(names) == columns == 1 else None
