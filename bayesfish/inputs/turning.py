"""Named series with the years across the top, turned so that the years run down."""

import re

from bayesfish.errors import InputError
from bayesfish.inputs.cells import Row
from bayesfish.inputs.headers import is_unit, known_name, numbered
from bayesfish.inputs.layout import Layout
from bayesfish.inputs.numerals import as_text, is_numeral
from bayesfish.inputs.vocabulary import Meaning, meaning

_AGE = re.compile(r"(?i)(age|возраст|[ax])?[\W_]*\d+ ?(\+|plus)?")


class SeveralStocksError(InputError):
    """A table holds several stocks, and none was chosen."""

    source: str = ""
    header: str = ""
    stocks: tuple[str, ...] = ()

    @classmethod
    def of(cls, source: str, header: str, stocks: list[str]) -> "SeveralStocksError":
        """Name the column and its values, and say how to choose."""
        named = ", ".join(stocks[:20]) + f" and {len(stocks) - 20} more" * (len(stocks) > 20)
        error = cls(
            f"{source}, column '{header}': the table holds {len(stocks)} stocks ({named}), and a model takes "
            f'one. Choose it with --select "{header}={stocks[0]}", or with select = {{ "{header}" = '
            f'"{stocks[0]}" }} in a model file. `bayesfish new --each "{header}"` drafts a model for each.'
        )
        error.source, error.header, error.stocks = source, header, tuple(stocks)
        return error


def has_years_across(headers: list[str]) -> bool:
    """Tell whether most headers are calendar years."""
    return 2 * len(_year_positions(headers)) >= max(len(headers), 6)


def years_down(layout: Layout, source: str) -> Layout:
    """Turn a table whose rows are named series. Any other, such as one of ages, is returned as it is."""
    if not has_years_across(layout.headers):
        return layout
    years = _year_positions(layout.headers)
    side = {i: [as_text(row.cells[i]) for row in layout.rows] for i in range(years[0])}
    if any(
        known_name(layout.headers[i]) == "age" or all(map(_AGE.fullmatch, cells))
        for i, cells in side.items()
        if len(set(cells)) > 1 or len(side) == 1
    ):
        return layout
    named = {i: cells for i, cells in side.items() if not all(map(is_numeral, cells))}
    if not named:
        return layout
    units = next((named.pop(i) for i in list(named)[1:] if all(map(is_unit, named[i]))), None)
    for i, cells in named.items():
        if meaning(layout.headers[i]) == Meaning.STOCK and len(set(cells)) > 1:
            raise SeveralStocksError.of(source, layout.headers[i], list(dict.fromkeys(cells)))
    telling = [cells for cells in named.values() if len(set(cells)) > 1] or list(named.values())[-1:]
    names = [" ".join(parts) for parts in zip(*telling, strict=True)]
    if units:
        names = [f"{name} ({unit})" for name, unit in zip(names, units, strict=True)]
    notes = [*layout.notes, f"{source}: the years run across the top, so each row is read as a column."]
    if beyond := [layout.headers[i] for i in range(years[0], len(layout.headers)) if i not in years]:
        notes.append(f"{source}: left out, not being years: {', '.join(beyond)}.")
    # A year has no line of its own, so messages give the line on which the series begin.
    rows = [
        Row(
            layout.rows[0].line,
            [float(numbered(layout.headers[i]) or 0), *(row.cells[i] for row in layout.rows)],
        )
        for i in years
    ]
    return Layout(["year", *names], rows, notes)


def _year_positions(headers: list[str]) -> list[int]:
    return [
        position
        for position, header in enumerate(headers)
        if re.match(r"(?i)(x|y|yr|year)?[\W_]*\d", header) and 1500 < (numbered(header) or 0) < 2500
    ]
