"""The account of a table, once a reader has taken its columns: why the rest are unused, and which matter."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from bayesfish.inputs.account import UNUSED, Account, Column
from bayesfish.inputs.headers import NUMERIC_NAMES, is_label
from bayesfish.inputs.numerals import quoted
from bayesfish.inputs.roles import DECLARED, GUESSED, LABEL, as_declared
from bayesfish.inputs.table import Source, Table, open_table
from bayesfish.inputs.turning import SeveralStocksError
from bayesfish.inputs.vocabulary import Meaning, meaning

PLAIN_REASONS = ("by its header", DECLARED)
_VALUES_NAMED = 6
_MOST_CODES = 4
_CODED = (Meaning.STOCK, Meaning.SEX, Meaning.LABEL, Meaning.SEASON, Meaning.GEAR, Meaning.UNKNOWN)


class Use(NamedTuple):
    """A reader's verdict on a column. The fields are those of `Column`."""

    role: str
    reason: str = ""
    warning: str = ""
    offer: str = ""


def account_for(
    table: Table, uses: Mapping[str, str | Use], *, matters: Collection[Meaning] = (), remedy: str = ""
) -> Account:
    """Complete a reader's verdicts, a role or a `Use` by column, with those on the columns that it left.

    An unused column is warned of if `roles` gave it a use, if its header names something that `matters` to
    this reader, or if it splits the rows into groups that are then pooled. For those, `remedy` says how to
    keep them apart, with ``{header}`` for the header.
    """
    verdicts = {table.find(name): Use(use) if isinstance(use, str) else use for name, use in uses.items()}
    columns = []
    for name in table.headers:
        header, use = table.header(name), verdicts.get(name) or _leftover(table, name, matters, remedy)
        declared = table.roles.get(name, "")
        if use.role != UNUSED and declared.endswith(GUESSED) and not use.role.endswith(GUESSED):
            warning = (
                f"'{header}' is used as {declared[:-1]} on a guess. Remove the ? from its role if that is "
                'right, and otherwise write "unused".'
            )
            use = use._replace(role=declared, reason="a guess", warning=f"{warning} {use.warning}".strip())
        reason = use.reason or (as_declared(table.headers[name]) if declared else PLAIN_REASONS[0])
        warning = use.warning and f"{table.source}: {use.warning}"
        columns.append(Column(table.source, header, use.role, reason, warning, use.offer))
    return Account((*columns, *table.left_out))


def open_one_stock(source: Source) -> Table:
    """Open a table that must hold a single stock."""
    refuse_several_stocks(table := open_table(source))
    return table


def refuse_several_stocks(table: Table) -> None:
    """Refuse a table whose column of stocks or species has several values, and say how to choose one."""
    for name, header in table.headers.items():
        names_rows = table.roles.get(name, LABEL) == LABEL and (
            not table.is_numeric(name) or repeats(table, name)
        )
        if meaning(header) == Meaning.STOCK and names_rows and len(stocks := values_of(table, name)) > 1:
            raise SeveralStocksError.of(table.source, header, stocks)


def holds_labels(table: Table, name: str) -> bool:
    """Tell whether a column sorts the rows into groups, as words do, and whole numbers that repeat."""
    values = values_of(table, name)
    if len(values) < 2 or not table.is_numeric(name):
        return len(values) > 1
    # A word among the quarters, such as Total, leaves them labels.
    is_code = name in table.faults or all(map(str.isdigit, table.labels(name, missing=True)))
    return (
        is_code
        and repeats(table, name)
        and (name == "year" or (name not in NUMERIC_NAMES and meaning(table.headers[name]) in _CODED))
    )


def repeats(table: Table, name: str) -> bool:
    """Tell whether each value of a column stands for two rows or more, on average."""
    return 2 * len(values_of(table, name)) <= sum(map(bool, table.labels(name, missing=True)))


def values_of(table: Table, name: str) -> list[str]:
    """The distinct values of a column, as text, in the order in which they appear."""
    return [value for value in dict.fromkeys(table.labels(name, missing=True)) if value]


def listed(values: list[str], most: int = _VALUES_NAMED) -> str:
    """The first few of some values, for a message."""
    more = len(values) - most
    return ", ".join(map(quoted, values[:most])) + f" and {more} more" * (more > 0)


def emptiness(table: Table, name: str) -> str:
    """Say why a column tells nothing about its rows, if it does not."""
    values = values_of(table, name)
    if len(values) < 2:
        return f"it holds only {quoted(values[0])}" if values else "it is empty"
    return "it numbers the rows" if counts_rows(table, name) else ""


def counts_rows(table: Table, name: str) -> bool:
    """Tell whether a column counts up in ones, over enough rows to rule out chance."""
    if not table.is_numeric(name) or name in table.faults:
        return False
    values = table.numbers(name, missing=True)
    is_run = len(values) > 5 and bool((np.diff(np.sort(values)) == 1).all())
    return is_run and bool(values.min() <= 1 or (np.diff(values) == 1).all())


def _leftover(table: Table, name: str, matters: Collection[Meaning], remedy: str) -> Use:
    header, declared = table.header(name), table.roles.get(name, LABEL)
    kind, values = meaning(header), values_of(table, name)
    if declared not in (LABEL, "comment", "sex", "group", "stratum"):
        warning = f"'{header}' has the role {declared}, which this model does not use, so it is left out."
        return Use(UNUSED, f"the model has no use for {declared}", warning)
    if nothing := emptiness(table, name):
        # It stays in the table, to be seen if `select` is changed or removed.
        return Use(LABEL if kind == Meaning.STOCK and values else UNUSED, nothing)
    if _splits_rows(table, name, kind, values):
        warning = (
            f"'{header}' is not used, so the rows of {listed(values)} are pooled. "
            f'{remedy.format(header=header)} Choose one with select = {{ "{header}" = "{values[0]}" }}, or '
            'give the column the role "unused" to pool them.'
        )
        return Use(UNUSED, f"its {len(values)} groups are pooled", " ".join(warning.split()), LABEL)
    if kind in matters:
        warning = (
            f"'{header}' is left out, though its header names {kind}, and it may matter. Give it a role, "
            'or "unused" if it does not matter.'
        )
        return Use(UNUSED, f"its header names {kind}, which is not used here", warning)
    return Use(UNUSED, "the model has no use for it")


def _splits_rows(table: Table, name: str, kind: Meaning, values: list[str]) -> bool:
    """Species and sex do. Under an unknown header, so do a few words or codes that each mark many rows."""
    if kind in (Meaning.STOCK, Meaning.SEX) or table.roles.get(name) == LABEL:
        return True
    if table.is_numeric(name):
        return kind == Meaning.UNKNOWN and len(values) <= _MOST_CODES and holds_labels(table, name)
    is_remark = name == "comment" or (is_label(table.header(name)) and len(values) > _VALUES_NAMED)
    return not is_remark and repeats(table, name)
