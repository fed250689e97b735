"""A table of series by year while it is read: the verdicts on its columns, and the times of its rows."""

import re
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from bayesfish.errors import InputError, unknown_name
from bayesfish.inputs.account import UNUSED
from bayesfish.inputs.headers import spelled_out, words
from bayesfish.inputs.leftovers import Use, refuse_several_stocks, repeats, values_of
from bayesfish.inputs.numerals import may_be_year
from bayesfish.inputs.roles import GUESSED, belonging
from bayesfish.inputs.series import read_times, year_column
from bayesfish.inputs.table import Table
from bayesfish.inputs.turning import has_years_across
from bayesfish.inputs.vocabulary import Meaning, meaning

CATCH_ROLES = ("catch", "landings", "discards")
SEASON_ROLES = ("quarter", "period")
LARGEST_LOG_SE = 3
_ROLES = {"year", *CATCH_ROLES, "index", "cpue", "effort", "part", "fleet", "series", *SEASON_ROLES}
_TIME_WORDS = re.compile(r"timing|time|years?|yr|date|obs|год|of|the|\s")


@dataclass
class Yearly:
    """`uses` starts with the roles that the user gave, and each step of the reading adds to it."""

    table: Table
    uses: dict[str, Use] = field(default_factory=dict)

    @classmethod
    def of(cls, table: Table) -> "Yearly":
        """Take over the given roles, and find the years."""
        refuse_several_stocks(table)
        given = {name: role.removesuffix(GUESSED) for name, role in table.roles.items()}
        uses = {name: Use(role) for name, role in given.items() if role in _ROLES or belonging(role)}
        yearly = cls(table, uses)
        if not yearly.having("year"):
            uses[main_time(table)] = Use("year")
        return yearly

    def having(self, *roles: str) -> list[str]:
        """The columns with one of these roles, in the file's order."""
        found = {name for name, use in self.uses.items() if use.role.removesuffix(GUESSED) in roles}
        return [name for name in self.table.headers if name in found]

    def undecided(self) -> list[str]:
        """The columns that nobody has given a role."""
        return [name for name in self.table.headers if name not in self.uses and name not in self.table.roles]

    def quantities(self) -> list[str]:
        """The undecided columns that hold numbers other than times."""
        return [name for name in self.undecided() if self.table.is_numeric(name) and name not in self._dates]

    @cached_property
    def _dates(self) -> list[str]:
        return time_columns(self.table)

    def meaning(self, name: str) -> Meaning:
        """What a column's header names, unless its values or its neighbours speak against that."""
        header = self.table.headers[name]
        kind = meaning(header)
        if kind == Meaning.UNKNOWN or name in self.table.chosen:
            kind = meaning(name)
        if not self.table.is_numeric(name):
            return kind
        # Numbers that all differ are no label. NO and SE are countries too, and SE a point of the compass.
        if (kind == Meaning.STOCK and not repeats(self.table, name)) or header == "NO":
            return Meaning.UNKNOWN
        if kind == Meaning.UNCERTAINTY and re.search(r"(^|[\W_])SE$", header):
            bare = header[:-2].strip(" _.-")
            owners = [each for each in self.table.headers.values() if meaning(each) == Meaning.INDEX]
            has_owner = self.table.has(bare) if bare else bool(owners)
            if not has_owner and np.nanmax(self.values(name), initial=0) > LARGEST_LOG_SE:
                return meaning(bare)
        return kind

    def values(self, name: str) -> np.ndarray:
        """A column as evidence: NaN where a cell is empty, negative or not a number."""
        values = pd.to_numeric(self.table.frame[name], errors="coerce").to_numpy(dtype=float)
        return np.where(values >= 0, values, np.nan)

    def warn(self, name: str, warning: str) -> None:
        """Add a warning to the verdict on a column."""
        use = self.uses[name]
        self.uses[name] = use._replace(warning=f"{use.warning} {warning}".strip())

    def serving(self, name: str, *kinds: str) -> str | None:
        """The column that gives the time, or the error, of another."""
        for other, use in self.uses.items():
            if (link := belonging(use.role)) and link[0] in kinds and name in self._named(link[1], other):
                return other
        return None

    def times(self, name: str, needed: np.ndarray) -> np.ndarray:
        """The time of each value of a column, in years with their fraction."""
        year, own = self.having("year")[0], self.serving(name, "time")
        if own is None:
            return read_times(self.table, year, needed)
        times = read_times(self.table, own, needed)
        if np.nanmax(times, initial=0) > 1:
            return times
        return np.floor(read_times(self.table, year, needed)) + times

    def labels(self, *roles: str) -> np.ndarray:
        """A name for each row, from the columns with these roles; empty if there are none."""
        parts = [
            [
                f"{self.table.header(name)} {label}" if label.lstrip("-").isdigit() else label
                for label in labels
            ]
            for name in self.having(*roles)
            for labels in [self.table.labels(name, missing=True)]
        ]
        names = [" ".join(filter(None, row)) for row in zip(*parts, strict=True)]
        return np.array(names or [""] * len(self.table.frame), dtype=object)

    def date_series(self) -> None:
        """Give each further column of times to the series that it dates: by its header, or else its place."""
        table, series = self.table, self.having(*CATCH_ROLES, "index", "cpue", "effort")
        times, order = self._dates, list(table.headers)
        # Beside a column that is plainly the year, other times seldom belong to the catch.
        movable = [name for name in series if "year" not in order or name not in self.having(*CATCH_ROLES)]
        for name in [name for name in self.undecided() if name in times]:
            own, year = self.values(name), self.values(self.having("year")[0])
            named = [
                other for other in series if _stem(table.header(other)) == _stem(table.header(name)) != ""
            ]
            after = order[order.index(name) + 1 :]
            after = after[: next((i for i, other in enumerate(after) if other in times), len(after))]
            before = [other for other in order[: order.index(name)] if other in movable]
            dated = named or [other for other in after if other in movable] or before[-1:]
            if not dated or (own == year)[~np.isnan(own)].all():
                doubt = f"'{table.header(name)}' is left out, as its values look like calendar years."
                is_doubtful = not dated and meaning(table.headers[name]) != Meaning.TIME
                reason = "it repeats the year" if dated else "it holds times"
                self.uses[name] = Use(UNUSED, reason, doubt * is_doubtful, "index" * is_doubtful)
                continue
            role = f"time of {' + '.join(map(table.header, dated))}"
            same_years = np.nanmax(own) <= 1 or (np.floor(own) == np.floor(year))[~np.isnan(own)].all()
            says_index = re.search(r"\b(survey|index|cpue|i)\b", spelled_out(table.header(name)))
            if named or (len(movable) == 1 and (same_years or says_index)):
                self.uses[name] = Use(role, "it holds times")
            else:
                warning = (
                    f"'{table.header(name)}' holds times, and is taken as the {role}, on a guess from its "
                    f'place. Give it the role "time of HEADER", or "unused".'
                )
                self.uses[name] = Use(role + GUESSED, "it holds times; a guess from its place", warning)

    def _named(self, wanted: str, column: str) -> list[str]:
        """The columns that a role such as ``time of A + B`` names. One that is left out is passed over."""
        names = {words(self.table.header(name)): name for name in self.table.headers}
        left_out = {words(each.header) for each in self.table.left_out}
        parts = [wanted] if words(wanted) in {*names, *left_out} else wanted.split(" + ")
        for part in parts:
            if words(part) not in {*names, *left_out}:
                valid = map(self.table.header, self.table.headers)
                raise self.table.error(None, column, str(unknown_name("column", part, valid)))
        return [names[words(part)] for part in parts if words(part) in names]


def main_time(table: Table) -> str:
    """Return the column that dates the rows: the one headed as the year, or else the first of times."""
    if "year" not in table.headers and (times := time_columns(table)):
        return times[0]
    if not table.has("year") and has_years_across(list(table.headers.values())):
        raise InputError(
            f"{table.source}: the years run across the top, but the rows have no names. Put the name of each "
            "series, such as catch, in the first column."
        )
    return year_column(table)


def time_columns(table: Table) -> list[str]:
    """Return the columns of times: calendar years by their values, or a timing by its header."""
    found = []
    for name, header in table.headers.items():
        if name in ("catch", "cpue", "effort") or not table.is_numeric(name):
            continue
        values = pd.to_numeric(table.frame[name], errors="coerce").dropna().to_numpy()
        if meaning(header) != Meaning.TIME:
            is_time = holds_years(values)
        elif len(values) and values.max() <= 1:
            is_time = values.min() >= 0 and "year" in table.headers
        else:
            is_time = len(values_of(table, name)) > 1 and may_be_year(np.median(values))
        found += [name] * bool(is_time or name == "year")
    return found


def holds_years(values: np.ndarray) -> bool:
    """Tell calendar years, which come about a year apart, from amounts that happen to lie near 2000."""
    distinct = np.unique(values[~np.isnan(values)])
    if len(distinct) < 3 or distinct[0] < 1800 or distinct[-1] > 2100:
        return False
    return bool(np.median(np.diff(distinct)) <= 2.1 or np.ptp(np.diff(distinct)) == 0)


def _stem(header: str) -> str:
    """What ``year.index1`` shares with ``index1``, and ``timeI`` with ``obsI``."""
    return _TIME_WORDS.sub("", words(header))
