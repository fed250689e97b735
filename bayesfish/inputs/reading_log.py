"""The notes and the account of a stock that is read from several tables, as they are gathered."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from bayesfish.inputs.account import UNUSED, Account, Column


@dataclass
class Log:
    """What there is to tell so far. A table may be entered several times, and keeps all its warnings."""

    notes: list[str] = field(default_factory=list)
    _columns: dict[tuple[str, str], Column] = field(default_factory=dict)
    _warnings: list[tuple[str, str]] = field(default_factory=list)

    def enter(self, account: Account) -> None:
        """Add the account of a table. A column that any quantity uses counts as used."""
        for column in account.columns:
            earlier = self._columns.setdefault(key := (column.table, column.header), column)
            if (earlier.role == UNUSED) == (column.role == UNUSED):
                self._columns[key] = _warned(earlier, column.warning)
            elif earlier.role == UNUSED:
                self._columns[key] = column

    def warn(self, source: str, warning: str) -> None:
        """Add a warning about a whole table or file."""
        self._warnings.append((source, warning))

    @property
    def account(self) -> Account:
        """Every column once. A warning about a whole table stands with one of the columns that it uses."""
        columns = dict(self._columns)
        for source, warning in dict.fromkeys(self._warnings):

            def nearness(column: Column, source: str = source) -> tuple[bool, ...]:
                is_the_file = source == str(Path(column.table, column.header))
                return is_the_file, column.role != UNUSED, source.startswith(column.table), not column.warning

            host = max(columns.values(), key=nearness)
            columns[host.table, host.header] = _warned(host, warning)
        return Account(tuple(columns.values()))


def _warned(column: Column, warning: str) -> Column:
    return (
        column
        if warning in column.warning
        else replace(column, warning=f"{column.warning} {warning}".strip())
    )
