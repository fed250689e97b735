"""The keys of a model file in the making."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from bayesfish.cli.drafting.sources import Opened
from bayesfish.errors import InputError


@dataclass(frozen=True)
class Draft:
    """The keys of a model file. `placeholders` names those that the data cannot supply."""

    data: dict[str, Any]
    options: dict[str, Any] = field(default_factory=dict)
    priors: dict[str, Any] = field(default_factory=dict)
    placeholders: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    series: dict[str, dict[str, Any]] = field(default_factory=dict)

    @property
    def tables(self) -> list[Opened]:
        """The tables that it uses."""
        values = [
            each for value in self.data.values() for each in (value if isinstance(value, list) else [value])
        ]
        return [value for value in values if isinstance(value, Opened)]

    def spare(self, tables: Sequence[Opened]) -> list[Opened]:
        """Those of the tables that it does not use."""
        return [table for table in tables if all(table.table is not own.table for own in self.tables)]


Tables = Sequence[Opened]

NATURAL_MORTALITY = {"median": 0.2, "log_sd": 0.5}


def only(tables: Tables, suits: Callable[[Opened], object], what: str) -> Opened | None:
    """Return the table that suits a part, if there is one. Two that do are an error."""
    found = [table for table in tables if suits(table)]
    if len(found) > 1:
        raise InputError(
            f"{found[0].table.source} and {found[1].table.source} could both be the {what}. "
            "If both belong to the stock, join them into one table. If not, give one, or choose a sheet "
            "with --sheet."
        )
    return next(iter(found), None)
