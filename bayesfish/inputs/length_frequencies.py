"""The numbers caught at length, by year."""

import numpy as np
import pandas as pd

from bayesfish.inputs.headers import numbered
from bayesfish.inputs.leftovers import Use, account_for, holds_labels, open_one_stock
from bayesfish.inputs.numerals import may_be_year
from bayesfish.inputs.records import Records, length_column
from bayesfish.inputs.series import read_years, refuse_repeats, without_codes
from bayesfish.inputs.table import Source, Table
from bayesfish.inputs.turning import has_years_across
from bayesfish.inputs.vocabulary import Meaning


def read_length_frequencies(source: Source | Records) -> Records:
    """Read year, length and numbers; a length per row with the years across; or a row per measured fish.

    The frame has a row per length, as labelled, and a column per year. Categories of the catch are summed.
    """
    if isinstance(source, Records):
        return source
    table = open_one_stock(source)
    is_wide = has_years_across(list(table.headers.values())) or not table.has("year")
    length = length_column(table) or (table.frame.columns[0] if is_wide else "length")
    uses, notes = {length: Use("length")}, list(table.notes)
    lengths = pd.Index(without_codes(table, length), name="length")
    frame = _across(table, lengths, uses) if is_wide else _down(table, lengths, uses, notes)
    frame = frame.loc[:, frame.sum() > 0].sort_index().sort_index(axis=1).rename_axis(columns="year")
    if frame.empty:
        raise table.error(None, None, "no fish were measured. Give the numbers by length and year.")
    account = account_for(table, uses, matters=[Meaning.DISCARDS, Meaning.PART_CATCH])
    return Records(frame, "", tuple(notes), table.units.get(length, ""), account)


def _across(table: Table, lengths: pd.Index, uses: dict[str, Use]) -> pd.DataFrame:
    years = {name: year for name, header in table.headers.items() if may_be_year(year := numbered(header))}
    if not years:
        table.find("year")
    refuse_repeats(table, lengths.to_frame(index=False))
    uses |= {name: Use(f"year {year}") for name, year in years.items()}
    frame = pd.DataFrame({year: without_codes(table, name) for name, year in years.items()}, lengths)
    return frame[lengths.notna()].fillna(0)


def _down(table: Table, lengths: pd.Index, uses: dict[str, Use], notes: list[str]) -> pd.DataFrame:
    rows = pd.DataFrame({"length": lengths, "year": read_years(table, repeats=True)})
    uses["year"] = Use("year")
    if column := next(filter(table.has, ("n", "catch")), None):
        labels = [name for name in table.frame if name not in uses and holds_labels(table, name)]
        labels = labels if rows.duplicated().any() else []
        refuse_repeats(
            table, rows.assign(**{f"'{name}'": table.labels(name, missing=True) for name in labels})
        )
        uses |= dict.fromkeys(labels, Use("fleet", "its groups are summed")) | {column: Use(column)}
        rows["n"] = np.nan_to_num(without_codes(table, column))
    elif rows.duplicated().any():
        notes.append(f"{table.source} has no column of numbers, so each row is counted as one fish.")
        rows["n"] = 1.0
    else:
        table.find("n")
    return rows.pivot_table("n", "length", "year", aggfunc="sum", fill_value=0.0)
