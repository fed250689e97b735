"""The header and the data of a table, told from the titles, totals and footnotes around them."""

import math
import re
import statistics
from dataclasses import dataclass

from bayesfish.errors import InputError
from bayesfish.inputs.cells import Row
from bayesfish.inputs.headers import is_unit, known_name, words
from bayesfish.inputs.numerals import (
    Cell,
    as_text,
    is_missing,
    is_numeral,
    may_be_year,
    plus_age,
    quoted,
    season_start,
    spans,
    to_number,
)

_SUMMARY = re.compile(
    r"(grand )?(totals?|sum|mean|average|avg|median|min|max|all years|итого?|всего|сумма|среднее|в среднем"
    r"|общий итог)\b"
)
_FOOTNOTE = re.compile(r"[*†‡]+\s*[^\W\d]|(sources?|notes?|источник|примечани[ея])\b", re.IGNORECASE)
_MAX_TITLE_ROWS = 50


@dataclass(frozen=True)
class Layout:
    """Headers, of which some may be empty, and rows of the same width. Some formats fix the `roles`."""

    headers: list[str]
    rows: list[Row]
    notes: list[str]
    roles: dict[str, str] | None = None


def find_table(rows: list[Row], source: str, *, aligned: bool) -> Layout:
    """Find the table among the rows of a file. Every line with content that is left out gets a note."""
    rows = [row for row in rows if any(re.search(r"[^-=_+:| ]", as_text(cell)) for cell in row.cells)]
    if not rows:
        raise InputError(f"{source} is empty. It needs a header row, and a row for each record.")
    position = _header_position(rows, source)
    header, body = rows[position], rows[position + 1 :]
    headers = [" ".join(as_text(cell).split()) for cell in header.cells]
    headers[0] = headers[0].lstrip("# ")
    if headers[0] == "" and header.cells[0] != "" and body and len(headers) > len(body[0].cells):
        del headers[0]
    left_out = {"title": rows[:position]}
    if body and _holds_units(body[0]):
        units = [as_text(cell).strip("()[]") for cell in body.pop(0).cells] + [""] * len(headers)
        headers = [
            f"{h} ({u})" if h and not is_missing(u) else h for h, u in zip(headers, units, strict=False)
        ]
    if _numbers_the_columns(body):
        left_out["row of column numbers"] = [body.pop(0)]
    left_out["comment"] = [row for row in body if _is_comment(row)]
    left_out["repeated header"] = [
        row for row in body if row.cells == header.cells and not is_numeral(row.cells[0])
    ]
    skipped = {row.line for row in left_out["comment"] + left_out["repeated header"]}
    body = [row for row in body if row.line not in skipped]
    numeric = _numeric_positions(body)
    while body and (kind := _trailer_kind(body, numeric, aligned)):
        left_out.setdefault(kind, []).insert(0, body.pop())
    if not body:
        raise InputError(f"{source} has no data below the header on line {header.line}. Add the rows.")
    notes = [
        f"{source}: {kind} left out ({_lines(found)}): {quoted(_joined(found[0]))}."
        for kind, found in left_out.items()
        if found
    ]
    if aligned and {len(row.cells) for row in body} == {len(headers) + 1} and _counts_rows(body):
        headers = ["", *headers]  # R writes no header above its row numbers
    if aligned and (short := [row for row in body if len(row.cells) < len(headers)]):
        raise InputError(
            f"{source}, line {short[0].line}: {len(short[0].cells)} values for {len(headers)} columns, and "
            "their places do not show which is missing. Write NA for a missing value."
        )
    return _square(headers, body, notes, source)


def _header_position(rows: list[Row], source: str) -> int:
    """Choose, among the rows above the first one of numbers, the one most like a header."""
    sample = [row for row in rows if not _is_comment(row)][: 4 * _MAX_TITLE_ROWS] or rows
    counts = sorted(len(_filled(row)) for row in sample if any(map(is_numeral, row.cells))) or [1]
    width = counts[len(counts) // 2]
    ranks: dict[int, tuple[int, ...]] = {}
    for position, row in enumerate(rows[:_MAX_TITLE_ROWS]):
        cells, below = _filled(row), rows[position + 1 : position + 2]
        numerals = sum(map(is_numeral, cells))
        if numerals + sum(map(is_missing, cells)) == len(cells) >= min(width, 2):
            has_corner = below and _first_filled(below[0]) < _first_filled(row)
            by_age_alone = len(rows) == 2 and not ranks and len(cells) > 2
            if (
                _is_run(cells)
                and (has_corner or by_age_alone)
                and not any(rank[0] for rank in ranks.values())
            ):
                return position  # ages or years across the top
            break
        if _names_years(cells) and not any(rank[0] for rank in ranks.values()):
            return position  # above named series, whose names would make a row look like the header
        known = sum(known_name(as_text(cell)) is not None for cell in cells)
        # R leaves the header above its row numbers empty.
        fills = len(cells) + (known > 1 and row.cells[0] == "") >= width
        nearly_fills = len(cells) >= max(width - 1, min(width, 2))
        plain = not _is_comment(row) and not (position and _holds_units(row))
        nearness = position if numerals == 0 else -position - 1
        # Known names across the whole table count most; among equals, the row of words nearest to the data.
        by_names = (fills and known > 0, nearly_fills and known > 0, known > 1)
        ranks[position] = (*by_names, plain, nearly_fills, known, nearness)
        if (
            fills
            and numerals
            and below
            and [*map(is_numeral, row.cells)] == [*map(is_numeral, below[0].cells)]
        ):
            break  # data, with labels among the numbers
    best = max(ranks, key=ranks.__getitem__, default=None)
    if best is None:
        raise InputError(
            f"{source}, line {rows[0].line}: the table has no header. "
            "Add a first row that names the columns, such as year,catch."
        )
    return best


def _numeric_positions(body: list[Row]) -> set[int]:
    sample = [row.cells for row in body[:200]]
    positions = set()
    for position in range(max(map(len, sample), default=0)):
        column = [cells[position] for cells in sample if position < len(cells) and cells[position] != ""]
        if 2 * sum(is_numeral(cell) or is_missing(cell) for cell in column) >= len(column) > 0:
            positions.add(position)
    return positions


def _trailer_kind(body: list[Row], numeric: set[int], aligned: bool) -> str | None:
    """Tell whether the last row is a total or a footnote. A mistyped row of data is neither."""
    row = body[-1]
    first = as_text(_filled(row)[0])
    if _SUMMARY.match(words(first)) or _is_unlabelled_total(body, numeric):
        return "totals row"
    in_numeric = [cell for position, cell in enumerate(row.cells) if position in numeric and cell != ""]
    if in_numeric and all(is_numeral(cell) or is_missing(cell) for cell in in_numeric):
        return None
    numerals = sum(map(is_numeral, row.cells))
    prose = len(re.findall(r"[^\W\d]{2,}", " ".join(map(as_text, in_numeric))))
    if numerals == 0:
        return "footnote" if numeric and (prose > 1 or not first[0].isdigit()) else None
    if is_numeral(first) and not aligned:
        return None
    return "footnote" if _FOOTNOTE.match(_joined(row)) or prose > 2 * numerals else None


def _is_unlabelled_total(body: list[Row], numeric: set[int]) -> bool:
    last = body[-1].cells
    if len(body) < 4 or _first_filled(body[-1]) <= _first_filled(body[0]):
        return False
    for position in numeric & set(range(len(last))):
        for mark in ".,":
            total = to_number(last[position], mark)
            above = (
                to_number(cell, mark) or 0 for row in body[:-1] for cell in row.cells[position : position + 1]
            )
            if total and math.isclose(total, sum(above), rel_tol=1e-6):
                return True
    return False


def _square(headers: list[str], body: list[Row], notes: list[str], source: str) -> Layout:
    """Give every row the header's width, refusing numbers that stand under no header."""
    named = max(position for position, header in enumerate(["?", *headers]) if header)
    _refuse_stray_numbers(headers, named, body, source)
    if aside := [row for row in body if any(cell != "" for cell in row.cells[named:])]:
        notes.append(f"{source}: text to the right of the table left out ({_lines(aside)}).")
    short = [row for row in body if len(row.cells) < named]
    if len(short) == len(body):
        raise InputError(
            f"{source}: the header has {named} columns, and every row has fewer. Put quotes around a header "
            "that holds a comma, or remove the header that has no values."
        )
    if short:
        notes.append(f"{source}: cells absent at the end of a row are read as missing ({_lines(short)}).")
    body = [Row(row.line, row.cells[:named] + [""] * (named - len(row.cells))) for row in body]
    keep = [i for i in range(named) if headers[i] or any(row.cells[i] != "" for row in body)]
    if keep and not headers[0] and _counts_rows(body) and not all(map(is_numeral, headers[1:named])):
        keep.remove(0)
        notes.append(f"{source}: the first column has no header and counts the rows, so it is left out.")
    return Layout(
        [headers[i] for i in keep], [Row(row.line, [row.cells[i] for i in keep]) for row in body], notes
    )


def _refuse_stray_numbers(headers: list[str], named: int, body: list[Row], source: str) -> None:
    # Only the first column with content may lack a header, as the side of a table of years by ages does.
    first = min(map(_first_filled, body))
    gaps = {i for i in range(first + 1, named) if not headers[i]}
    usual = max(len(headers), statistics.median_low(len(row.cells) for row in body))
    for line, cells in body:
        if len(cells) > usual and (split := re.search(r"\b\d{1,3},\d{3}\b", ",".join(map(as_text, cells)))):
            raise InputError(
                f"{source}, line {line}: there are more cells than columns, and '{split[0]}' may be one "
                "number split in two. Write it without a separator, or remove the surplus cell."
            )
        if stray := [cell for i, cell in enumerate(cells) if (i >= named or i in gaps) and is_numeral(cell)]:
            raise InputError(
                f"{source}, line {line}: {quoted(stray[0])} stands under no header. Name its column or "
                "remove it. If a comma or a space has split a number in two, put the number in quotes."
            )


def _holds_units(row: Row) -> bool:
    texts = [as_text(cell) for cell in row.cells if not is_missing(cell)]
    units = all(is_unit(text) or re.fullmatch(r"[(\[].*[^\W\d].*[)\]]", text[:100]) for text in texts)
    return bool(texts) and units and not any(map(is_numeral, texts))


def _is_comment(row: Row) -> bool:
    """Tell a comment from a spreadsheet's #N/A or #REF!, and from a column of row numbers headed #."""
    first = as_text(row.cells[0])
    return first.startswith("#") and not re.fullmatch(r"#+[A-ZА-Я/0]+[!?]?|##+", first)


def _is_run(cells: list[Cell], start: int | None = None) -> bool:
    """Tell whether the cells count up in ones, as ages, years and row numbers do."""
    values = [plus_age(cell) or season_start(cell) or to_number(cell) for cell in cells]
    first = values[0] if start is None else start
    return first is not None and first % 1 == 0 and values == [first + i for i in range(len(cells))]


def _names_years(cells: list[Cell]) -> bool:
    years = [cell for cell in cells if is_numeral(cell)]
    return len(years) > 2 and _is_run(years) and may_be_year(season_start(years[0]) or to_number(years[0]))


def _counts_rows(body: list[Row]) -> bool:
    return any(_is_run([row.cells[0] for row in body], start) for start in (0, 1))


def _numbers_the_columns(body: list[Row]) -> bool:
    """Tell the row 1, 2, 3 that Russian forms put under the header, where years follow it."""
    return len(body) > 1 and _is_run(_filled(body[0]), 1) and (to_number(_filled(body[1])[0]) or 0) > 1500


def _filled(row: Row) -> list[Cell]:
    return [cell for cell in row.cells if cell != ""]


def _first_filled(row: Row) -> int:
    return next(position for position, cell in enumerate(row.cells) if cell != "")


def _joined(row: Row) -> str:
    return " ".join(map(as_text, _filled(row)))


def _lines(rows: list[Row]) -> str:
    return f"line{'s' * (len(rows) > 1)} {spans(row.line for row in rows)}"
