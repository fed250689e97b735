"""Spawners and the recruits that they produced, by brood year."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesfish.errors import InputError
from bayesfish.inputs.account import NO_ACCOUNT, UNUSED, Account
from bayesfish.inputs.headers import words
from bayesfish.inputs.leftovers import Use, account_for, listed, open_one_stock
from bayesfish.inputs.numerals import spans
from bayesfish.inputs.series import read_years, without_codes, year_column
from bayesfish.inputs.table import Source, Table
from bayesfish.inputs.vocabulary import Meaning, meaning
from bayesfish.limits import MAX_AGES

_AGE_IN_HEADER = re.compile(
    r"\b(?:age|edad|âge|возраст\w*|r|rec|recruit\w*) ?(\d)\b|\b(\d) ?(?:years?|yr|group|gr|года?|лет|ans?"
    r"|años?)\b"
)
_RECRUITS_AT_AGE = re.compile(r"r|(r|rec|recruits?|recruitment)( at)?( age)? ?\d\d?( thousands| millions)?")


@dataclass(frozen=True, eq=False)
class Pairs:
    """Pairs as they were read.

    Attributes
    ----------
    frame
        ``spawners`` and ``recruits`` by brood year, in order, with NaN for missing.
    spawner_unit, recruit_unit
        The units given in the headers, or empty.
    notes
        What was left out or assumed.
    account
        The role of each column.
    lag
        The years by which the table's recruits were moved back.
    """

    frame: pd.DataFrame
    spawner_unit: str = ""
    recruit_unit: str = ""
    notes: tuple[str, ...] = ()
    account: Account = NO_ACCOUNT
    lag: int = 0

    @property
    def complete(self) -> pd.DataFrame:
        """The years in which both numbers are above zero."""
        return self.frame[(self.frame > 0).all(axis=1)]

    @property
    def last_returned(self) -> int:
        """The last brood year whose recruitment is known."""
        return int(self.frame["recruits"].dropna().index[-1])

    @property
    def awaited(self) -> pd.Series:
        """Spawners of the broods after the last known recruitment."""
        return self.frame["spawners"].loc[self.last_returned + 1 :].dropna()

    @property
    def failed_years(self) -> pd.Index:
        """The years in which spawners left no recruits at all."""
        return self.frame.index[(self.frame["spawners"] > 0) & (self.frame["recruits"] == 0)]


def read_pairs(source: Source | Pairs, *, at_least: int, lag: int | None = None) -> Pairs:
    """Read a table of year, spawners and recruits that holds `at_least` so many complete pairs.

    Recruits are moved back `lag` years, to their brood. By default the lag is the recruit age that the
    table gives, in a column or in the header of the recruits.
    """
    if isinstance(source, Pairs):
        if lag not in (None, source.lag):
            raise InputError(f"These pairs were read with a lag of {source.lag}. Give the table again.")
        return source
    table = open_one_stock(source)
    columns = {name: _column(table, name) for name in ("spawners", "recruits")}
    uses: dict[str, str | Use] = {year_column(table): "year", **{c: name for name, c in columns.items()}}
    lag = _lag(table, columns["recruits"], lag, uses)
    years = read_years(table)
    frame = pd.DataFrame({name: without_codes(table, c) for name, c in columns.items()}, years).sort_index()
    frame["recruits"] = frame["recruits"].reindex(frame.index + lag).to_numpy()
    usable = (frame > 0).all(axis=1)
    if usable.sum() < at_least:
        raise table.error(
            None,
            None,
            f"a recruitment curve needs {at_least} years with both spawners and recruits above zero, and "
            f"there are {usable.sum()}. Add years.",
        )
    pairing = f"Recruits are paired with the spawners of {lag} year{'s' * (lag > 1)} before."
    notes = [*table.notes, pairing if lag else "Pairs are used as given, with no lag."]
    past = frame.index <= frame["recruits"].last_valid_index()
    if len(unused := frame.index[~usable & past]):
        notes.append(f"Left out, as spawners or recruits are zero or missing: {spans(unused)}.")
    if len(absent := np.setdiff1d(np.arange(frame.index[0], frame.index[-1]), frame.index)):
        notes.append(f"The pairs skip {spans(absent)}.")
    spawner_unit, recruit_unit = (table.units.get(column, "") for column in columns.values())
    account = account_for(table, uses, matters=[Meaning.PLUS_GROUP])
    return Pairs(frame, spawner_unit, recruit_unit, tuple(notes), account, lag)


def recruits_column(table: Table) -> str | None:
    """Return the column of recruits, be it headed ``Recruitment age 3`` or ``R (age 1)``."""
    if table.has("recruits"):
        return table.find("recruits")
    found = [name for name, header in table.headers.items() if _RECRUITS_AT_AGE.fullmatch(words(header))]
    return found[0] if len(found) == 1 else None


def _column(table: Table, name: str) -> str:
    return (name == "recruits" and recruits_column(table)) or table.find(name)


def _lag(table: Table, recruits: str, given: int | None, uses: dict[str, str | Use]) -> int:
    """Return the lag, and enter its source, or the doubt about it, among the `uses` of the columns."""
    if given is not None and (isinstance(given, bool) or given not in range(MAX_AGES)):
        raise InputError(f"`lag` must be a whole number of years, zero or more, not {given!r}.")
    header, ages = (
        table.header(recruits),
        [name for name in table.frame if name != recruits and _is_recruit_age(table, name)],
    )
    if given is not None:
        uses |= {name: Use("recruit_age", "`lag` takes its place") for name in ages}
        return int(given)
    if re.search(r"\b(brood|class|cohort|поколени\w+)\b", words(table.header(year_column(table)))):
        uses |= {name: Use(UNUSED, "the years are already those of the brood") for name in ages}
        return 0
    if ages:
        values = table.numbers(ages[0], minimum=0, maximum=MAX_AGES, whole=True, missing=True)
        if len(found := np.unique(values[~np.isnan(values)])) != 1:
            raise table.error(None, ages[0], "the recruits must have one age in all years. Set `lag`.")
        uses[ages[0]] = Use("recruit_age", "it gives the lag")
        return int(found[0])
    if aged := _AGE_IN_HEADER.search(words(header)):
        uses[recruits] = Use("recruits", "by its header, which gives the lag too")
        return int(aged[1] or aged[2])
    # Fishing mortality and catches mark an assessment's summary, whose recruits are not by brood year.
    others = [*table.headers.values(), *(column.header for column in table.left_out)]
    if {Meaning.MORTALITY, Meaning.LANDINGS, Meaning.CATCH} & set(map(meaning, others)):
        warning = (
            f"'{header}' is paired with the spawners of its row, but the table looks like an assessment's "
            "summary. Set `lag` to the age of the recruits, or to 0 if the rows are already pairs."
        )
        if unknown := [each for each in others if meaning(each) == Meaning.UNKNOWN and each != header]:
            warning += f' If that age is in {listed(unknown)}, give the column the role "recruit_age".'
        uses[recruits] = Use("recruits", "by its header; its age is not given", warning)
    return 0


def _is_recruit_age(table: Table, name: str) -> bool:
    return name in ("recruit_age", "age") or meaning(table.headers[name]) == Meaning.RECRUIT_AGE
