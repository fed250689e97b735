"""The catch at age of a table, with the landings, discards and fleets in its rows or its columns."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesfish.inputs.age_grid import TOTAL, Grid
from bayesfish.inputs.age_names import field_named, kind_of_catch
from bayesfish.inputs.catch_at_age import CATCH_KINDS
from bayesfish.inputs.catch_parts import WEIGHT_OF
from bayesfish.inputs.headers import spelled_out, words
from bayesfish.inputs.leftovers import Use, emptiness, listed, values_of
from bayesfish.inputs.roles import GUESSED
from bayesfish.inputs.series import without_codes
from bayesfish.inputs.vocabulary import Meaning, meaning

FLEET = re.compile(
    r"(fleets?|gear|metier|fishery|flota|frota|flotte|flottille|engin|arte|redskap|флот|орудие( лова)?)"
    r"( (name|code|id|type|no))?"
)
AREA = re.compile(
    r"((ices|index|sub) ?)?(area|division|div|region|zone|zona|stratum|country|pais|pays|район|страна)"
    r"( (name|code|id))?"
)
# What FLR calls harvest is the fishing mortality.
_OTHER_SLOTS = re.compile(r"stock( n)?|harvest|index (var|q)|sel pattern")
_NUMBERS = ("n", "no", "number", "numbers", "at", "age", "in", "of", "thousands", "millions", "000")
MATTERS = (Meaning.CATCH, Meaning.LANDINGS, Meaning.PART_CATCH, Meaning.GEAR)
REMEDY = 'To add them up, give \'{header}\' the role "fleet", or "stratum" if they need not stay apart. '


class Key(NamedTuple):
    """Which fish a set of values is about. `stratum` marks pieces that are summed, such as quarters."""

    fleet: str
    kind: str
    stratum: tuple[str, ...] = ()

    @property
    def label(self) -> str:
        """Its name in a sentence."""
        return " of ".join(filter(None, (self.kind, self.fleet, *self.stratum)))


def read_numbers(grid: Grid, kind: str, fleet: str) -> tuple[dict[Key, Any], dict[Key, Any]]:
    """Return each set of numbers in a table that is given as a fleet's `kind` of catch, and of weights."""
    named = _in_rows(grid) if grid.quantity else {} if grid.across else _in_columns(grid)
    named = {name: key for name, key in named.items() if kind in ("catch", key.kind)} or {None: Key("", kind)}
    every = {
        key._replace(fleet=key.fleet or fleet): grid.cells(key.kind, name) for name, key in named.items()
    }
    # FLR writes empty slots for what a stock does not have.
    filled = {key: cells for key, cells in every.items() if (cells["value"] > 0).any()} or every
    numbers, weights = dict[Key, Any](), dict[Key, Any]()
    for key, cells in filled.items():
        numbers |= (own := _split(grid, cells, key, absent=0.0))
        field = WEIGHT_OF[key.kind]
        column = grid.column(field)
        if not column and (len(filled) == 1 or grid.quantity):
            # A plain weight beside each part of the catch is of those fish, and not of the stock.
            is_divided = len(own) > 1 or len(filled) > 1
            column = grid.column("catch_weight") or (
                "weight" * is_divided if "weight" in grid.table.frame else ""
            )
        if grid.label(field):
            weights |= read_weights(grid, field, key.kind, key.fleet)
        elif column:
            grid.uses.setdefault(column, field if field_named(column) == field else "catch_weight")
            values = without_codes(grid.table, column)[cells["row"]]
            weights |= _split(grid, cells.assign(value=values), key, absent=np.nan)
    if grid.holds("catch_weight") and not weights:
        weights = read_weights(grid, "catch_weight", "catch", fleet)
    return numbers, {key: values for key, values in weights.items() if (values > 0).to_numpy().any()}


def read_weights(grid: Grid, field: str, kind: str, fleet: str) -> dict[Key, Any]:
    """Return each set of mean weights in a table, by the fish that it is about."""
    named = _in_rows(grid) if grid.quantity and not grid.label(field) else {}
    if not named:
        return _split(grid, grid.cells(field), Key(fleet, kind), absent=np.nan)
    # The rows are called landings and discards, as those of the numbers are.
    column, weights = grid.column(field) or grid.column("stock_weight"), dict[Key, Any]()
    for label, key in named.items():
        if kind in ("catch", key.kind):
            cells = grid.cells(field, label)
            if column:
                grid.uses.setdefault(column, field)
                cells["value"] = without_codes(grid.table, column)[cells["row"]]
            weights |= _split(grid, cells, key._replace(fleet=fleet), absent=np.nan)
    return weights


def weight_for(key: Key, weights: Mapping[Key, Any]) -> Any:
    """Return the weights that belong to a set of numbers: its own, or those of the nearest whole."""
    wholes = (key, Key(key.fleet, key.kind), Key("", key.kind), Key(key.fleet, "catch"))
    return next((weights[whole] for whole in wholes if whole in weights), None)


def _in_rows(grid: Grid) -> dict[Any, Key]:
    """Return the labels of the rows that hold numbers caught."""
    assert grid.quantity
    table, labels = grid.table, values_of(grid.table, grid.quantity)
    if set(labels) == {"L", "D"}:
        return {"L": Key("", "landings"), "D": Key("", "discards")}
    named = {label: Key("", kind) for kind in CATCH_KINDS if (label := grid.label(kind))}
    unknown = [each for each in labels if not (field_named(each) or _OTHER_SLOTS.fullmatch(words(each)))]
    named |= {label: Key("", kind, (label,)) for label in unknown if (kind := kind_of_catch(label))}
    if named and (unknown := [label for label in unknown if label not in named]):
        warning = (
            f"the rows whose '{table.header(grid.quantity)}' is {listed(unknown)} are left out. If they are "
            "part of the catch, call them landings or discards."
        )
        grid.uses[grid.quantity] = Use("quantity", "it says what each row holds", warning)
    return named


def _in_columns(grid: Grid) -> dict[Any, Key]:
    """Return the columns of a long table that hold numbers caught, if there are several."""
    table, named = grid.table, dict[Any, Key]()
    for name in filter(table.is_numeric, grid.free):
        header, role = table.headers[name], grid.role(name).replace("part", "catch")
        is_fleet = meaning(header) in (Meaning.GEAR, Meaning.PART_CATCH) and not _marks_fleets(grid, name)
        kind = role or kind_of_catch(header) or ("catch" if is_fleet or name == "catch" else "")
        if kind in CATCH_KINDS and (role or name != "n"):
            rest = [word for word in words(header).split() if not (kind_of_catch(word) or word in _NUMBERS)]
            fleet = "" if TOTAL.fullmatch(" ".join(rest)) else " ".join(rest)
            named[name] = Key(fleet, kind)
    kinds = [key.kind for key in named.values()]
    # Words beside the kind name a fleet only where they tell two columns of that kind apart.
    if len(set(kinds)) == len(kinds):
        named = {name: Key("", key.kind) for name, key in named.items()}
    if set(kinds) == {"discards"} and (rest_of_catch := grid.column("catch")):
        named[rest_of_catch] = Key("", "catch")
    if len(named) < 2 and not any(map(grid.role, named)):
        return {name: key for name, key in named.items() if key.kind != "catch"}
    if len(set(named.values())) < len(named):
        headers = listed([table.header(name) for name in named])
        raise table.error(None, None, f'two of {headers} name the same catch. Give one the role "unused".')
    for name, key in named.items():
        if key.fleet and not grid.role(name):
            warning = f"'{table.header(name)}' is read as one fleet's {key.kind}. Confirm that in `roles`."
            grid.uses[name] = Use(key.kind + GUESSED, "its header names a fleet", warning)
    return named


def _marks_fleets(grid: Grid, name: str) -> bool:
    if role := grid.role(name):
        return role == "fleet"
    is_code = not grid.table.is_numeric(name) or 2 * len(values_of(grid.table, name)) <= len(grid.table.frame)
    return is_code and bool(FLEET.fullmatch(spelled_out(grid.table.headers[name])))


def _is_stratum(grid: Grid, name: str) -> bool:
    header = grid.table.headers[name]
    if role := grid.role(name):
        return role in ("stratum", "quarter", "month", "sex", "area")
    return _is_season_or_sex(header) or bool(AREA.fullmatch(spelled_out(header)))


def _is_season_or_sex(header: str) -> bool:
    return meaning(header) in (Meaning.SEASON, Meaning.SEX) or words(header) in ("season", "unit", "сезон")


def _spelled_alike(labels: np.ndarray) -> list[str]:
    """Give labels that differ only in case, spacing or punctuation their most common spelling."""
    usual = {words(label): label for label, _ in reversed(Counter(labels).most_common())}
    return [usual[words(label)] for label in labels]


def _split(grid: Grid, cells: pd.DataFrame, key: Key, *, absent: float) -> dict[Key, Any]:
    """Divide the values by fleet, and by the seasons, sexes and areas that are to be summed."""
    table = grid.table
    varied = [name for name in table.frame if name not in grid.across and not emptiness(table, name)]
    fleets = [name for name in varied if _marks_fleets(grid, name)]
    known = [name for name in varied if _is_stratum(grid, name)]
    strata = [name for name in grid.separators(cells, [*fleets, *known]) if name in known]
    if not fleets and not strata:
        return {key: grid.shaped(cells, REMEDY)}
    labels = {name: _spelled_alike(table.labels(name)) for name in (*fleets, *strata)}
    is_total = {
        name: np.array([bool(TOTAL.fullmatch(words(x))) for x in each]) for name, each in labels.items()
    }
    for name in fleets:
        grid.uses[name] = Use("fleet", "the fleets are added up, and also kept apart")
    for name in strata:
        header, values = table.header(name), listed(values_of(table, name))
        warning = (
            f"the rows of {values} in '{header}' are added up. If some are of another stock, choose with "
            '`select`; if they are, give the column the role "stratum".'
        )
        is_sure = grid.role(name) or _is_season_or_sex(header)
        reason = f"the rows of {values} are added up"
        grid.uses[name] = Use("stratum", reason) if is_sure else Use("stratum" + GUESSED, reason, warning)
    rows = cells["row"].to_numpy()
    names = [" ".join(labels[name][row] for name in fleets if not is_total[name][row]) for row in rows]
    cells = cells.assign(fleet=names, stratum=[tuple(labels[name][row] for name in strata) for row in rows])
    for name in strata:
        # A year's total stands for its parts, which would otherwise count twice.
        total = pd.Series(is_total[name][cells["row"]], cells.index)
        has_total = total.groupby([cells[axis] for axis in ("fleet", "year") if axis in cells]).transform(
            "any"
        )
        cells = cells[total | ~has_total]
    return {
        Key(str(fleet) or key.fleet, key.kind, (*key.stratum, *stratum)): grid.shaped(
            own, REMEDY, absent=absent
        )  # type: ignore[misc]
        for (fleet, stratum), own in cells.groupby(["fleet", "stratum"], sort=True)
    }
