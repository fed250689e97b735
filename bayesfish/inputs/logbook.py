"""A logbook: the catch, the effort and the labels of each haul, trip or day."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from bayesfish.errors import InputError
from bayesfish.inputs import headers
from bayesfish.inputs.account import UNUSED, Account
from bayesfish.inputs.leftovers import Use, account_for, listed, values_of
from bayesfish.inputs.roles import LABEL
from bayesfish.inputs.series import read_years, without_codes, year_column
from bayesfish.inputs.table import Table
from bayesfish.inputs.vocabulary import Meaning, meaning

_SEASONS = {"month", "quarter", "месяц", "квартал"}
_MATTERS = (Meaning.EFFORT, Meaning.PART_EFFORT, Meaning.DISCARDS, Meaning.GEAR, Meaning.SEASON)


class Logbook(NamedTuple):
    """The rows that can be used, with the year as their first label; and what became of the rest."""

    catch: np.ndarray
    effort: np.ndarray
    labels: pd.DataFrame
    notes: list[str]
    account: Account


def read_logbook(table: Table, factors: Sequence[str] | None) -> Logbook:
    """Read the rows. Without `factors`, every column that sorts them into groups is one."""
    catch, effort = without_codes(table, "catch"), without_codes(table, "effort")
    if (unearned := (effort == 0) & (catch > 0)).any():
        raise table.error(
            int(unearned.argmax()), "effort", "there is a catch but no effort. Correct the row."
        )
    uses: dict[str, str | Use] = {
        year_column(table): "year",
        table.find("catch"): "catch",
        table.find("effort"): "effort",
    }
    further = table.frame.columns.drop(list(uses))
    if factors is None:
        chosen = [name for name in further if _is_factor(table, name)]
    else:
        chosen = list(dict.fromkeys(map(table.find, [factors] if isinstance(factors, str) else factors)))
    if taken := set(chosen) - set(further):
        raise InputError(f"'{taken.pop()}' is always in the model. Remove it from the factors.")
    labels = pd.DataFrame({"year": read_years(table, repeats=True)})
    for name in chosen:
        labels[table.headers[name] or name] = table.labels(name, missing=True)
        uses[name] = _as_factor(table, name, is_asked=factors is not None)
    if factors is not None:
        uses |= dict.fromkeys(further.difference(chosen), Use(UNUSED, "it is not among the factors given"))
    account = account_for(
        table, uses, matters=_MATTERS, remedy="To take out its effect, name it as a factor."
    )
    notes = [*table.notes, f"Factors: {', '.join(labels.columns[1:]) or 'none'}."]
    if len(unused := further.difference(chosen)):
        notes.append(f"Not used as factors: {', '.join(table.headers[name] or name for name in unused)}.")
    usable = np.isfinite(catch) & (effort > 0) & (labels != "").all(axis=1).to_numpy()
    if not usable.all():
        notes.append(f"Rows without a catch, an effort or a label are left out: {np.sum(~usable)}.")
    for name in labels:
        caught = labels[name].isin(labels[name][usable & (catch > 0)]).to_numpy()
        if (usable & ~caught).any():
            empty = ", ".join(map(str, labels[name][usable & ~caught].unique()))
            notes.append(f"Left out for having no catch at all: {name} {empty}.")
        usable &= caught
    return Logbook(catch[usable], effort[usable], labels[usable], notes, account)


def _as_factor(table: Table, name: str, *, is_asked: bool) -> Use:
    header, values = table.header(name), values_of(table, name)
    warning = (
        f"'{header}' holds {listed(values)}, which then share one index. Choose one with "
        f'--select "{header}={next(iter(values), "")}", or name the column as a factor if they are one stock.'
    )
    is_mixed = meaning(header) == Meaning.STOCK and len(values) > 1 and not is_asked
    return Use(LABEL, "it is a factor, whose effect is taken out", warning * is_mixed)


def _is_factor(table: Table, name: str) -> bool:
    if table.roles.get(name) == LABEL:
        return True
    words = headers.words(table.headers[name]).split()
    # Dates, trips and row numbers belong to one year each, so they would swallow the year effects.
    if (
        name == "comment"
        or table.frame[name].nunique() > len(table.frame) / 2
        or {"date", "дата"} & set(words)
    ):
        return False
    return not table.is_numeric(name) or headers.is_label(name) or bool(_SEASONS & set(words))
