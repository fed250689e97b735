"""The files of an age-structured assessment, and the part that each plays."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from bayesfish.cli.drafting.draft import NATURAL_MORTALITY, Draft, Tables, only
from bayesfish.cli.drafting.sources import Opened
from bayesfish.errors import InputError
from bayesfish.inputs.age_tables import HEADERS, named_column, read_quantity
from bayesfish.inputs.catch_at_age import BIOLOGY
from bayesfish.inputs.overview import lowestoft_kind

# The first match wins, so that "catch weight" is not taken for the catch, nor "survey numbers".
TITLES = {
    "f_before_spawning": "|".join(HEADERS["f_before_spawning"]),
    "m_before_spawning": "|".join(HEADERS["m_before_spawning"]),
    "catch_weight": r"catch weights?|catch wt|cw|weca|weights? in (the )?catch|масса в улове",
    "stock_weight": r"weights?|wt|sw|west|waa|масса|вес|навеск\w+",
    "maturity": r"maturity|mat|mo|matprop|ogive|зрелость|созревание|огива",
    "m": r"m|nm|natmor|mortality|смертность",
    "surveys": r"surveys?\d*|index|indices|cpue|tuning|с[ъь]емк\w+|индекс\w*",
    "effort": r"effort|усилие",
    "catch": r"catch(es)?|cn|canum|caa|landings|улов\w*|вылов",
}


def dimensions(opened: Opened) -> set[str]:
    """Return which of year and age a table runs over, be it long or wide."""
    if opened.has("age") and opened.has("year"):
        return {"year", "age"}
    try:
        values = read_quantity(opened.table, "survey", [])
    except InputError:
        return {name for name in ("year", "age") if opened.has(name)}
    # Indices named LL1 and LL2 are numbered too, but not as ages are.
    numbered = [name for name in opened.table.frame if re.search(r"\d", name)]
    as_ages = all(re.match(r"(?i)(age|возраст|[ax])?[\W_]*\d|column", name) for name in numbered)
    if values.ndim == 2:
        return {"year", "age"} if as_ages or opened.has("age") else {"year"}
    return {values.index.name}


def _part(opened: Opened) -> str | None:
    """Tell a table's part in an age-structured assessment from its name, or else from its headers."""
    titled = (key for key, pattern in TITLES.items() if re.search(rf"\b({pattern})\b", opened.title))
    headed = (key for key in ("catch", *BIOLOGY, "effort") if named_column(opened.table, key))
    part = next(titled, None) or next(headed, None)
    return part or ("surveys" if opened.has_any("survey", "index", "cpue", "spawners", "biomass") else None)


def _provider(tables: Tables, key: str) -> Opened | None:
    """Find the table of a quantity: its own, or else a table of biology that has a column for it."""
    biology = [table for table in tables if _part(table) in set(BIOLOGY) - {"catch_weight"}]
    own = only(tables, lambda table: _part(table) == key, f"`{key}`")
    return own or only(biology, lambda table: named_column(table.table, key), f"`{key}`")


def from_age_tables(tables: Tables) -> Draft | None:
    """Return the keys for catch at age in tables, with its biology and surveys."""
    parts = {table: _part(table) for table in tables}
    by_year_and_age = [
        table for table in tables if dimensions(table) == {"year", "age"} and not table.has("length")
    ]
    catch = only(by_year_and_age, lambda table: parts[table] == "catch", "catch at age")
    catch = catch or only(by_year_and_age, lambda table: parts[table] is None, "catch at age")
    if catch is None:
        return None
    data: dict[str, Any] = {"catch": catch}
    others = [table for table in tables if table is not catch]
    data |= {key: table for key in (*BIOLOGY, "effort") if (table := _provider(others, key))}
    if "stock_weight" not in data and "catch_weight" in data:
        data["stock_weight"] = data["catch_weight"]
    if surveys := [table for table in others if parts[table] == "surveys"]:
        data["surveys"] = surveys
    stand_ins = {"stock_weight": 1.0, "m": NATURAL_MORTALITY["median"], "maturity": 1.0}
    absent = {
        key: value
        for key, value in stand_ins.items()
        if key not in data and not named_column(catch.table, key)
    }
    notes = ("Each survey is timed at the start of the year. Set its `timing`.",) * bool(surveys)
    return Draft(data | absent, placeholders=tuple(absent), notes=notes)


def from_age_files(paths: Sequence[Path], kind: str | None, reading: Mapping[str, Any]) -> Draft | None:
    """Return the keys for a Lowestoft stock, given its folder, its index file, or some of its files."""
    kinds = {path: lowestoft_kind(path, reading["encoding"]) for path in paths}
    if not any(kinds.values()):
        return None
    fleets = [path for path in paths if kinds[path] == "fleet"]
    stocks = [path for path in paths if kinds[path] in ("folder", "index")]
    stocks = stocks or list({path.parent for path in paths if path not in fleets} or {fleets[0].parent})
    if len(stocks) > 1 or len(fleets) > 1 or (not all(kinds.values()) and stocks[0] in paths):
        raise InputError("Give one Lowestoft folder or index file, with at most a fleet file beside it.")
    if kind not in (None, "separable-vpa") or reading["sheet"] or reading["columns"]:
        raise InputError(
            "Lowestoft files make a separable-vpa model, and have no sheets or headers. Remove the option."
        )
    settings = {
        "fleet_file": next(iter(fleets), None),
        "encoding": reading["encoding"],
        "decimal": reading["decimal"],
    }
    return Draft({"lowestoft": stocks[0], **{key: value for key, value in settings.items() if value}})
