"""Named series, turned into a column each: from a row each with the years across, or from a long table."""

import re

from bayesfish.errors import InputError
from bayesfish.inputs.cells import Row
from bayesfish.inputs.headers import is_unit, known_name, numbered, unit_of
from bayesfish.inputs.layout import Layout
from bayesfish.inputs.numerals import as_text, is_numeral, may_be_year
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


def as_columns(layout: Layout, source: str) -> Layout:
    """Give each named series a column. Any other table, such as one of ages, is returned as it is."""
    return _years_down(layout, source) if has_years_across(layout.headers) else _spread(layout, source)


def _spread(layout: Layout, source: str) -> Layout:
    """Spread year, variable and value, where the variables are the catch and other quantities."""
    varying = [i for i in range(len(layout.headers)) if len({row.cells[i] for row in layout.rows}) > 1]
    years = [i for i in varying if known_name(layout.headers[i]) == "year"]
    labels = [i for i in varying if not any(is_numeral(row.cells[i]) for row in layout.rows[:100])]
    if len(varying) != 3 or len(years) != 1 or len(labels) != 1 or years == labels:
        return layout
    (year,), (label,), (value,) = years, labels, set(varying) - {*years, *labels}
    names = list(dict.fromkeys(as_text(row.cells[label]) for row in layout.rows))
    kinds = {meaning(name) for name in names[:100]}
    cells = {(row.cells[year], as_text(row.cells[label])): row.cells[value] for row in layout.rows}
    if not (kinds & {Meaning.CATCH, Meaning.LANDINGS} and len(kinds) > 1) or len(cells) < len(layout.rows):
        return layout
    if meaning(layout.headers[label]) == Meaning.STOCK or meaning(layout.headers[value]) == Meaning.INDEX:
        return layout
    unit = layout.headers[value] if is_unit(layout.headers[value]) else unit_of(layout.headers[value])
    lines = {row.cells[year]: row.line for row in reversed(layout.rows)}
    rows = [
        Row(lines[each], [each, *(cells.get((each, name), "") for name in names)])
        for each in sorted(lines, key=lines.__getitem__)
    ]
    note = f"{source}: each value of '{layout.headers[label]}' is read as a column."
    return Layout(
        [layout.headers[year], *(f"{name} ({unit})" if unit else name for name in names)],
        rows,
        [*layout.notes, note],
    )


def _years_down(layout: Layout, source: str) -> Layout:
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
        if re.match(r"(?i)(x|y|yr|year)?[\W_]*\d", header) and may_be_year(numbered(header))
    ]
