"""The series of an ASPIC input file, laid out as a table with the role of each column."""

import re

from bayesfish.errors import InputError
from bayesfish.inputs.cells import Row
from bayesfish.inputs.layout import Layout
from bayesfish.inputs.numerals import Cell, to_number

_TYPE = re.compile(r"""["']?(CC|CE|[IB][012])["']?""", re.IGNORECASE)
_MODE = re.compile(r"""["']?(ASPIC-V\d+|FIT|BOT|IRF)\b""", re.IGNORECASE)
# By the type's digit: the start, the average and the end of the year.
_TIMING = {"0": 0.0, "1": 0.5, "2": 1.0}


def is_aspic(text: str) -> bool:
    """Tell an ASPIC file by its first line, and by a line that gives the type of a series."""
    if not _MODE.match(re.sub(r"(?m)^\s*#.*\n", "", text[:5000]).lstrip()):
        return False
    return any(_TYPE.fullmatch(line) for _, line in _lines(text))


def aspic_layout(text: str, source: str) -> Layout:
    """Return a row per year. Effort is turned into the catch rate of its own fleet."""
    lines, columns, roles, places = _lines(text), {}, {"year": "year"}, dict[float, int]()
    starts = [i for i, (_, line) in enumerate(lines) if _TYPE.fullmatch(line)]
    for number, (start, end) in enumerate(zip(starts, [*starts[1:], len(lines) + 1], strict=True), 1):
        kind, title = lines[start][1].strip("\"'").upper(), lines[start - 1][1].strip("\"' ")
        rows = _numbers(lines[start + 1 : end - 1], 3 if kind[0] == "C" else 2, source)
        if not rows:
            raise InputError(f"{source}, line {lines[start][0]}: the series '{title}' has no rows. Add them.")
        places = {year: line for year, (line, _) in rows.items()} | places
        index = {year: values[0] for year, (_, values) in rows.items()}
        if kind[0] == "C":
            catch = {year: values[1] for year, (_, values) in rows.items()}
            columns[name := f"Catch {number}: {title}"], roles[name] = catch, "catch"
        if kind == "CE":
            index = {year: catch[year] / f if f > 0 and catch[year] > 0 else -1 for year, f in index.items()}
        name = f"{'Absolute biomass' if kind[0] == 'B' else 'Index'} {number}: {title}"
        columns[name], roles[name] = index, "index"
        timing = _TIMING.get(kind[1], 0.5)
        columns[time := f"Time {number}"], roles[time] = (
            {year: year + timing for year in index},
            f"time of {name}",
        )
    table = [
        Row(line, [year, *(_cell(values.get(year, -1)) for values in columns.values())])
        for year, line in sorted(places.items())
    ]
    note = (
        f"{source}: of this ASPIC file only the series are read, not its shape, starting values or weights."
    )
    return Layout(["year", *columns], table, [note], roles)


def _lines(text: str) -> list[tuple[int, str]]:
    """The numbered lines that hold more than a comment."""
    bare = (re.sub(r"""#[^"']*$|^\s*#.*""", "", line).strip() for line in text.split("\n"))
    return [(number, line) for number, line in enumerate(bare, 1) if line]


def _numbers(lines: list[tuple[int, str]], width: int, source: str) -> dict[float, tuple[int, list[float]]]:
    """The line and the values of each year. Fortran writes the exponent with a D."""
    rows = {}
    for number, line in lines:
        cells = [to_number(cell.lower().replace("d", "e")) for cell in line.replace(",", " ").split()[:width]]
        year, *values = [cell for cell in cells if cell is not None] or [0.0]
        if len(values) != width - 1 or year in rows:
            raise InputError(
                f"{source}, line {number}: a row of this ASPIC series needs a year of its own and "
                f"{width - 1} "
                "more numbers. Correct it, with -1 for a missing value."
            )
        rows[year] = number, values
    return rows


def _cell(value: float) -> Cell:
    return value if value >= 0 else ""
