"""The settings that say what a table's columns are, `roles`, and which of its rows count, `select`."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from bayesfish.errors import InputError, unknown_name
from bayesfish.inputs.account import UNUSED, Column
from bayesfish.inputs.cells import Row, to_cell
from bayesfish.inputs.headers import NUMERIC_NAMES, TEXT_NAMES, find_header, numbered
from bayesfish.inputs.layout import Layout
from bayesfish.inputs.numerals import as_text, quoted
from bayesfish.inputs.vocabulary import Meaning, meaning

LABEL = "label"
DECLARED = "as `roles` says"
GUESSED = "?"
"""Ends a role that nobody has confirmed, as in ``index?``. The column is used, with a warning."""

INFER_THE_REST = {"*": "inferred"}
"""Among the roles, it keeps the columns that have none, to be read by their headers and values."""

NAMING_ROLES = frozenset(
    NUMERIC_NAMES
    | TEXT_NAMES
    | {"period", "marked", "caught", "recaptured", "swept", "area", "midpoint", "recruit_age", "quarter"}
    | {"catch_weight", "stock_weight", "m", "maturity", "f_before_spawning", "m_before_spawning"}
    | {"survey", "plus_group", "fleet", "month", "timing", "quantity", "landings_weight", "discards_weight"}
)
"""The one column that has such a role takes it as its name."""

ROLES = NAMING_ROLES | {"index", "landings", "discards", "part", "series", LABEL, UNUSED}
_OF_ANOTHER = re.compile(r"(time|se|cv) of (.+)")


def belonging(role: str) -> tuple[str, str] | None:
    """Split a role such as ``time of Survey`` into its kind and the header of the column that it serves."""
    match = _OF_ANOTHER.fullmatch(role.removesuffix(GUESSED))
    return (match[1], match[2]) if match else None


def as_declared(header: str) -> str:
    """Give the reason for a role that `roles` sets, with what the header says, so that a reader can judge."""
    return f"{DECLARED}; its header names {meaning(header)}"


def distinct(headers: Sequence[str]) -> list[str]:
    """Give each column a header of its own, by which `roles` and the account can name it."""
    seen: set[str] = set()
    names = []
    for position, header in enumerate(headers, 1):
        repeated = header.casefold() in seen
        names.append(
            f"{header} (column {position})" if header and repeated else header or f"column {position}"
        )
        seen.add(header.casefold())
    return names


def with_roles(
    layout: Layout, roles: Mapping[str, str], source: str
) -> tuple[Layout, list[str], list[Column]]:
    """Keep the columns that have a role. Returns them, the role of each, and the account of the others.

    Columns headed by an age or a year need no role, and get an empty one.
    """
    headers = distinct(layout.headers)
    infer = INFER_THE_REST.items() <= _checked(roles, source).items()
    given = {find_header(header, headers, source): role for header, role in roles.items() if header != "*"}
    is_wide = sum(numbered(header) is not None for header in layout.headers) > 1
    is_wide &= not {"index", "catch", "landings"} & {role.removesuffix(GUESSED) for role in given.values()}
    kept, left_out = [], []
    for position, header in enumerate(headers):
        if given.get(position) == UNUSED:
            left_out.append(Column(source, header, UNUSED, as_declared(layout.headers[position])))
        elif position in given or infer or (is_wide and numbered(layout.headers[position]) is not None):
            kept.append(position)
        else:
            kind = meaning(layout.headers[position])
            though = f", though its header names {kind}" * (kind != Meaning.UNKNOWN)
            warning = (
                f"{source}: '{header}' is left out, as it has no role{though}. Give it one under `roles`, "
                'or "unused" if it does not matter.'
            )
            left_out.append(Column(source, header, UNUSED, "it has no role in `roles`", warning))
    if not kept:
        raise InputError(f"{source}: `roles` leaves no column. Give a role to each column that is needed.")
    rows = [Row(row.line, [row.cells[position] for position in kept]) for row in layout.rows]
    shown = [headers[position] if layout.headers[position] else "" for position in kept]
    return Layout(shown, rows, layout.notes), [given.get(position, "") for position in kept], left_out


def named_by(roles: Sequence[str]) -> dict[int, str]:
    """The names that roles give, by the position of the column."""
    plain = [role.removesuffix(GUESSED) for role in roles]
    counts = Counter(plain)
    return {
        position: role for position, role in enumerate(plain) if role in NAMING_ROLES and counts[role] == 1
    }


def selected(layout: Layout, select: Mapping[str, Any], source: str) -> Layout:
    """Keep the rows that hold the wanted value, or one of a list of values, in each of the named columns."""
    if not isinstance(select, Mapping):
        raise InputError('`select` must map headers to values, as in { Stock = "cod" }.')
    for header, wanted in select.items():
        position = find_header(header, distinct(layout.headers), source)
        held = {as_text(row.cells[position]).casefold(): as_text(row.cells[position]) for row in layout.rows}
        values = [
            as_text(to_cell(each)) for each in (wanted if isinstance(wanted, list | tuple) else [wanted])
        ]
        for value in values or [""]:
            if value.casefold() not in held:
                raise InputError(f"{source}: {unknown_name(header, value, list(held.values())[:200])}")
        folded = {value.casefold() for value in values}
        rows = [row for row in layout.rows if as_text(row.cells[position]).casefold() in folded]
        note = f"{source}: only the {len(rows)} rows whose '{header}' is {' or '.join(values)} are used."
        layout = replace(layout, rows=rows, notes=[*layout.notes, note])
    return layout


def _checked(roles: Mapping[str, str], source: str) -> Mapping[str, str]:
    if not isinstance(roles, Mapping) or not all(isinstance(role, str) for role in roles.values()):
        raise InputError('`roles` must map headers to roles, as in { "Days at sea" = "effort" }.')
    for header, role in roles.items():
        if (
            role.removesuffix(GUESSED) not in ROLES
            and not belonging(role)
            and {header: role} != INFER_THE_REST
        ):
            valid = [*sorted(ROLES), "time of HEADER", "se of HEADER", "cv of HEADER"]
            raise InputError(f"{source}, column {quoted(str(header))}: {unknown_name('role', role, valid)}")
    return roles
