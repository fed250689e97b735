"""The account of the columns: the one role that each was given, or why it was left out."""

import re
from dataclasses import dataclass
from itertools import groupby

import pandas as pd

UNUSED = "unused"


@dataclass(frozen=True)
class Column:
    """What became of one column, or of one file of a format without headers.

    Attributes
    ----------
    table
        The file, as messages name it.
    header
        The header as the file spells it.
    role
        What it was read as, in the words of the setting `roles`; or "unused".
    reason
        The evidence for the role, or why the column is unused.
    warning
        Where the role is a guess, or leaving the column out can change the result, what to tell the user.
    offer
        For a column in doubt, the role that it most likely has.
    """

    table: str
    header: str
    role: str
    reason: str = ""
    warning: str = ""
    offer: str = ""


@dataclass(frozen=True)
class Account:
    """How the tables of a model were read: every column, once. Accounts are joined with ``+``."""

    columns: tuple[Column, ...] = ()

    def __add__(self, other: "Account") -> "Account":
        # A table that serves several quantities is read once for each, and uses other columns each time.
        columns: dict[tuple[str, str], Column] = {}
        for column in (*self.columns, *other.columns):
            earlier = columns.get(key := (column.table, column.header))
            if earlier is None or (earlier.role == UNUSED and column.role != UNUSED):
                columns[key] = column
        return Account(tuple(columns.values()))

    @property
    def warnings(self) -> tuple[str, ...]:
        """Guesses and omissions that can change the result. Each names its column."""
        return tuple(dict.fromkeys(column.warning for column in self.columns if column.warning))

    def frame(self) -> pd.DataFrame:
        """``table``, ``header``, ``role`` and ``reason``: a row per column, or per run of ages or years."""
        rows = []
        for _, run in groupby(self.columns, lambda each: (each.table, _run_of(each))):
            first, *rest = run
            last = rest[-1] if rest else first
            header, role = (
                start if start == end else f"{start} to {end}"
                for start, end in ((first.header, last.header), (first.role, last.role))
            )
            rows.append((first.table, header, role, first.reason))
        return pd.DataFrame(rows, columns=["table", "header", "role", "reason"])

    def text(self) -> str:
        """The same as `frame`, for a terminal."""
        lines = []
        for table, rows in self.frame().groupby("table", sort=False):
            widths = [min(rows[part].str.len().max(), 30) for part in ("header", "role")]
            lines.append(f"The columns of {table}:")
            lines += [
                f"  {row.header:{widths[0]}}  {row.role:{widths[1]}}  {row.reason}"
                for row in rows.itertuples()
            ]
        return "\n".join(lines)


def _run_of(column: Column) -> object:
    numbered = re.fullmatch(r"(age|year) \d+\+?", column.role)
    return numbered[1] if numbered else column


NO_ACCOUNT = Account()
"""That of data which were made by hand, and not read."""
