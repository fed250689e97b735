"""Spawners and the recruits that they produced, by brood year."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayesfish.inputs.numerals import spans
from bayesfish.inputs.series import read_years, without_codes
from bayesfish.inputs.table import Source, read_table


@dataclass(frozen=True, eq=False)
class Pairs:
    """Pairs as they were read. No lag is applied.

    Attributes
    ----------
    frame
        ``spawners`` and ``recruits`` by brood year, in order, with NaN for missing.
    spawner_unit, recruit_unit
        The units given in the headers, or empty.
    notes
        What was left out or assumed.
    """

    frame: pd.DataFrame
    spawner_unit: str = ""
    recruit_unit: str = ""
    notes: tuple[str, ...] = ()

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


def read_pairs(source: Source | Pairs, *, at_least: int) -> Pairs:
    """Read a table of year, spawners and recruits that holds `at_least` so many complete pairs."""
    if isinstance(source, Pairs):
        return source
    table = read_table(source)
    columns = {name: table.find(name) for name in ("spawners", "recruits")}
    frame = pd.DataFrame(
        {name: without_codes(table, name) for name in columns}, read_years(table)
    ).sort_index()
    usable = (frame > 0).all(axis=1)
    if usable.sum() < at_least:
        raise table.error(
            None,
            None,
            f"a recruitment curve needs {at_least} years with both spawners and recruits above zero, and "
            f"there are {usable.sum()}. Add years.",
        )
    notes = list(table.notes)
    past = frame.index <= frame["recruits"].last_valid_index()
    if len(unused := frame.index[~usable & past]):
        notes.append(f"Left out, as spawners or recruits are zero or missing: {spans(unused)}.")
    if len(absent := np.setdiff1d(np.arange(frame.index[0], frame.index[-1]), frame.index)):
        notes.append(f"The pairs skip {spans(absent)}.")
    spawner_unit, recruit_unit = (table.units.get(column, "") for column in columns.values())
    return Pairs(frame, spawner_unit, recruit_unit, tuple(notes))
