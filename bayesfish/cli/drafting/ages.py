"""The tables of an age-structured assessment, and the part that each plays."""

import contextlib
from dataclasses import replace
from typing import Any

from bayesfish.cli.drafting.draft import NATURAL_MORTALITY, Draft, Tables, only
from bayesfish.cli.drafting.settling import written_role
from bayesfish.cli.drafting.sources import Opened
from bayesfish.errors import InputError
from bayesfish.inputs import catch_tables
from bayesfish.inputs.account import Account
from bayesfish.inputs.age_grid import Grid, are_ages_or_years
from bayesfish.inputs.age_names import field_titled, kind_of_catch
from bayesfish.inputs.catch_at_age import BIOLOGY, CATCH_KINDS, Survey
from bayesfish.inputs.catch_parts import WEIGHT_OF
from bayesfish.inputs.roles import GUESSED
from bayesfish.inputs.survey_tables import has_row_name, read_survey, series_columns, survey_groups
from bayesfish.inputs.table import open_table
from bayesfish.inputs.vocabulary import Meaning, meaning

_OF_THE_STOCK = tuple(field for field in BIOLOGY if field != "catch_weight")
_STAND_INS = {"stock_weight": 1.0, "m": NATURAL_MORTALITY["median"], "maturity": 1.0}


def dimensions(opened: Opened) -> set[str]:
    """Return which of year and age a table runs over, be it long or wide."""
    if (grid := _grid(opened)) is None:
        return {name for name in ("year", "age") if opened.has(name)}
    # Indices named LL1 and LL2 are numbered too, but not as ages are.
    as_ages = opened.has("age") or are_ages_or_years(grid.table.headers[name] for name in grid.across)
    return grid.dimensions if as_ages else {"year"}


def from_age_tables(tables: Tables) -> Draft | None:
    """Return the keys for catch at age in tables, with its biology and surveys."""
    parts = {table: _part(table) for table in tables}
    by_year_and_age = [
        table for table in tables if dimensions(table) == {"year", "age"} and not table.has("length")
    ]
    data = {kind: own for kind in CATCH_KINDS if (own := _by_fleet(by_year_and_age, kind))}
    if data.keys() <= {"discards"}:
        if (catch := only(by_year_and_age, lambda table: parts[table] is None, "catch at age")) is None:
            return None
        data = {"catch": catch} | data
    if data.keys() == {"landings"}:
        data = {"catch": data["landings"]}
    counted = Draft(data).tables
    others = [table for table in tables if all(table.table is not own.table for own in counted)]
    grid = Grid.of(counted[0].table, "catch")
    numbers, own_weights = catch_tables.read_numbers(grid, next(iter(data)), "")
    weights = {field: own for field in WEIGHT_OF.values() if (own := _provider(others, field))}
    if weights.keys() == {"landings_weight"} and len(data) == 1 and all(n.kind == "catch" for n in numbers):
        weights = {"catch_weight": weights["landings_weight"]}
    data |= weights | {key: own for key in (*_OF_THE_STOCK, "effort") if (own := _provider(others, key))}
    if surveys := [survey for table in others if parts[table] == "surveys" for survey in _surveys(table)]:
        data["surveys"] = _named_apart(surveys)
    given = {*data, *filter(grid.holds, _STAND_INS), *["stock_weight"] * bool(weights or own_weights)}
    absent = {key: value for key, value in _STAND_INS.items() if key not in given}
    return Draft(data | absent, placeholders=tuple(absent))


def account_of(opened: Opened) -> Account | None:
    """Return the account of a table that is plainly a survey, a catch or biology at age; otherwise None."""
    part = _part(opened)
    if part in (None, "effort") or "age" not in dimensions(opened) or opened.has("length"):
        return None
    if part in CATCH_KINDS and "year" not in dimensions(opened):
        return None
    return _account(opened, str(part))


def read_entry(entry: Opened) -> Survey:
    """Read one of the surveys of a draft."""
    settings = dict(entry.settings)
    own = {key: settings.pop(key) for key in ("name", "kind") if key in settings}
    return read_survey(open_table(entry.path, **settings), **own)


def _account(opened: Opened, part: str) -> Account:
    if part == "surveys":
        return sum((read_entry(entry).account for entry in _surveys(opened)), Account())
    grid = Grid.of(opened.table, part)
    if part in CATCH_KINDS:
        catch_tables.read_numbers(grid, part, "")
    elif part in WEIGHT_OF.values():
        catch_tables.read_weights(grid, part, part.removesuffix("_weight"), "")
    else:
        grid.cells(part)
    for field in filter(grid.holds, (*_OF_THE_STOCK, *WEIGHT_OF.values())):
        grid.cells(field)
    return grid.account(catch_tables.MATTERS * (part in CATCH_KINDS))


def _grid(opened: Opened) -> Grid | None:
    with contextlib.suppress(InputError):
        return Grid.of(opened.table)
    return None


def _part(opened: Opened) -> str | None:
    """Tell a table's part in an age-structured assessment from its name, or else from its headers."""
    if titled := field_titled(opened.title):
        return titled
    if (grid := _grid(opened)) is None:
        return None
    names_a_survey = opened.has_any("survey", "index", "cpue") or grid.label("survey") not in (None, "n")
    if (names_a_survey and not grid.column("catch_weight") and grid.column("catch") != "catch") or (
        grid.across and opened.has("effort")
    ):
        return "surveys"
    if any(map(grid.holds, CATCH_KINDS)):
        return "catch"
    headed = next(filter(grid.holds, (*_OF_THE_STOCK, *WEIGHT_OF.values(), "effort")), None)
    return headed or ("surveys" if opened.has_any("spawners", "biomass") else None)


def _by_fleet(tables: Tables, key: str) -> Any:
    """Find the table of a part of the catch; or one for each fleet, where their names tell of fleets."""
    found = [table for table in tables if _part(table) == key]
    fleets = [
        " ".join(word for word in table.title.split() if not (kind_of_catch(word) or field_titled(word)))
        for table in found
    ]
    are_fleets = all(meaning(fleet) in (Meaning.GEAR, Meaning.PART_CATCH) for fleet in fleets if fleet)
    if len(found) < 2 or (are_fleets and len(set(fleets)) == len(fleets)):
        listed = [
            _with_roles(table, key, fleet) for table, fleet in zip(found, fleets, strict=True) if found[1:]
        ]
        return listed or next(iter(found), None)
    raise InputError(
        f"{found[0].table.source} and {found[1].table.source} could both be the `{key}`. If they are fleets, "
        f"name them like {key}_fleet_a and {key}_fleet_b. If not, give one, or choose a sheet with --sheet."
    )


def _with_roles(opened: Opened, key: str, fleet: str) -> Opened:
    """A table in a list has no key of its own for ``[roles]``, so it carries them."""
    written = {column.header: written_role(column) for column in _account(opened, key).columns}
    roles = {header: role[0] for header, role in written.items() if role and not role[1]}
    return replace(opened, settings={**opened.settings, "fleet": fleet} | ({"roles": roles} if roles else {}))


def _provider(tables: Tables, key: str) -> Any:
    """Find the table of a quantity: its own, or else a table of biology that has a column for it."""
    if key in WEIGHT_OF.values():
        own = _by_fleet(tables, key)
    else:
        own = only(tables, lambda table: _part(table) == key, f"`{key}`")
    biology = [table for table in tables if _part(table) in (*_OF_THE_STOCK, *WEIGHT_OF.values())]
    if key == "stock_weight":
        biology = [table for table in biology if _part(table) in _OF_THE_STOCK or not table.has("weight")]
    return own or only(biology, lambda table: (grid := _grid(table)) and grid.holds(key), f"`{key}`")


def _surveys(opened: Opened) -> list[Opened]:
    """Return an entry for each survey of a table, be they in its rows or in its columns."""
    table, entries = opened.table, []
    guess = {"kind": "ssb" + GUESSED} if has_row_name(Grid.of(table, "survey")) else {}
    for select in survey_groups(table):
        for header in series_columns(table) or [""]:
            settings = {**opened.settings, **guess}
            settings["name"] = (
                " ".join(filter(None, [*map(_spelled, select.items()), header])) or opened.title
            )
            for key, own in {"select": select, "columns": {"index": header} if header else {}}.items():
                if own:
                    settings[key] = {**settings.get(key, {}), **own}
            entries.append(replace(opened, settings=settings))
    return entries


def _spelled(choice: tuple[str, str]) -> str:
    header, value = choice
    return f"{header} {value}" if value.isdigit() else value


def _named_apart(surveys: list[Opened]) -> list[Opened]:
    names = [survey.settings["name"] or "survey" for survey in surveys]
    return [
        replace(
            survey,
            settings={**survey.settings, "name": f"{name} ({number})" if names.count(name) > 1 else name},
        )
        for number, (survey, name) in enumerate(zip(surveys, names, strict=True), 1)
    ]
