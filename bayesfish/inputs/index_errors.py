"""Standard errors of the log indices."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from bayesfish.errors import unknown_name
from bayesfish.inputs import headers
from bayesfish.inputs.account import UNUSED, Account
from bayesfish.inputs.leftovers import Use, account_for
from bayesfish.inputs.numerals import spans
from bayesfish.inputs.roles import belonging
from bayesfish.inputs.series import read_times, refuse_repeats, without_codes
from bayesfish.inputs.table import Table
from bayesfish.inputs.yearly import LARGEST_LOG_SE, main_time


def read_index_se(table: Table, indices: pd.DataFrame, notes: list[str]) -> tuple[pd.DataFrame, Account]:
    """Return the standard errors of the log indices, matched to the indices by name and year."""
    year = main_time(table)
    years = np.floor(read_times(table, year, np.ones(len(table.frame), dtype=bool))).astype(int)
    refuse_repeats(table, pd.DataFrame({"year": years}))
    errors = pd.DataFrame(np.nan, indices.index, indices.columns)
    columns = [name for name in table.frame if name != year and table.is_numeric(name)]
    links = {column: belonging(table.roles.get(column, "")) for column in columns}
    matched = {
        column: matching_index(link[1] if link else column, indices.columns, alone=len(columns) == 1)
        for column, link in links.items()
    }
    uses: dict[str, str | Use] = {year: "year"}
    for column, name in matched.items():
        if name is None:
            if not links[column] and set(indices.columns) - set(matched.values()):
                raise table.error(None, None, str(unknown_name("index", column, indices.columns)))
            notes.append(f"{table.source}: '{column}' belongs to no index in use; left out.")
            uses[column] = Use(UNUSED, "it belongs to no index in use")
            continue
        if list(matched.values()).count(name) > 1:
            raise table.error(None, column, f"another column also belongs to '{name}'. Keep one of them.")
        says_cv = "cv" in headers.words(column).split() and headers.words(column) != headers.words(name)
        kind = link[0] if (link := links[column]) else "cv" if says_cv else "se"
        if kind == "cv":
            notes.append(f"{table.source}: '{column}' is read as a CV, and turned into a log-scale error.")
        used = indices[name].reindex(years).notna().to_numpy()
        errors[name] = pd.Series(log_errors(table, column, used, is_cv=kind == "cv"), years)
        uses[column] = f"{kind} of {name}"
    for name in indices:
        if absent := spans(indices.index[indices[name].notna() & errors[name].isna()]):
            notes.append(f"{table.source}: '{name}' has no standard error in {absent}; zero is used.")
    return errors, account_for(table, uses)


def log_errors(table: Table, column: str, used: np.ndarray, *, is_cv: bool) -> np.ndarray:
    """Return a column of errors on the log scale, in the rows that are `used`."""
    values = np.where(used, without_codes(table, column), np.nan)
    if (values > LARGEST_LOG_SE).any():
        row = int((values > LARGEST_LOG_SE).argmax())
        raise table.error(
            row,
            column,
            f"{values[row]:g} is too large for a standard error on the log scale. Divide the standard "
            "error by the index, or a percentage by 100.",
        )
    return np.sqrt(np.log1p(values**2)) if is_cv else values


def matching_index(column: str, names: Sequence[str], *, alone: bool) -> str | None:
    """Match `CPUE`, `cpue_se` or, if `alone` beside one index, plain `se`, to the index `cpue`."""
    bare = " ".join(w for w in headers.words(column).split() if not headers.is_uncertainty(w) and w != "log")
    for spelling in (headers.words(column), bare, headers.known_name(bare)):
        for spell in (headers.words, lambda name: headers.words(headers.split_unit(name)[0])):
            if len(found := [name for name in names if spell(name) == spelling]) == 1:
                return found[0]
    return names[0] if not bare and alone and len(names) == 1 else None
