"""Where the years, the ages and the values of a table stand, be it long or wide."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.inputs.account import UNUSED, Account
from bayesfish.inputs.age_assembly import age_range
from bayesfish.inputs.age_names import HEADERS, field_named, kind_of_catch, named_column
from bayesfish.inputs.headers import (
    PLUS_WORDS,
    is_plus_group,
    is_weight,
    numbered,
    spelled_out,
    split_unit,
    words,
)
from bayesfish.inputs.leftovers import Use, account_for, emptiness, listed, refuse_several_stocks, values_of
from bayesfish.inputs.numerals import are_recent_years, is_missing, is_numeral, plus_age, spans, to_number
from bayesfish.inputs.roles import GUESSED
from bayesfish.inputs.series import read_years, refuse_repeats, without_codes, year_range
from bayesfish.inputs.table import Table
from bayesfish.inputs.vocabulary import Meaning, meaning
from bayesfish.limits import MAX_AGES, MAX_YEARS, check_limit

TOTAL = re.compile(r"all|(grand )?totals?|all \w+|sum|combined|tot|todos?|tous|gesamt|всего|итого|все")
FLR_DIMENSIONS = ("unit", "season", "area", "iter")
_AGE_OR_YEAR = re.compile(
    r"((n|no|numbers?) )?(at )?(ages?( group| class)?|edad|idade|eta|alter|alder|leeftijd|aldur|возраст"
    r"|[axyn]|yrs?|years?( old)?|ans?|anos?|лет|года?|)( n)?"
)
_QUANTITY = re.compile(r"slot|qname|quantity|variable|(catch )?(category|type)")
_VALUE_ROLES = {*HEADERS, "index"} - {"effort", "survey"}
_MATTERS = (Meaning.UNKNOWN, Meaning.VALUE, Meaning.DISCARDS, Meaning.PLUS_GROUP)


@dataclass(frozen=True, eq=False)
class Grid:
    """A table by year, by age or by both, and the verdicts on its columns so far.

    Attributes
    ----------
    years, ages
        The columns that give them for each row, or None.
    across
        The age or the year of each column of values in a wide table.
    quantity
        The column that says what each row holds, such as FLR's ``slot``; or None.
    """

    table: Table
    years: str | None
    ages: str | None
    across: dict[str, int]
    quantity: str | None
    uses: dict[str, str | Use]

    @classmethod
    def of(cls, table: Table, field: str = "") -> "Grid":
        """Find the years and ages. `field` chooses among several sets of columns, such as n1-n9 and w1-w9."""
        refuse_several_stocks(table)
        uses: dict[str, str | Use] = {}
        quantity = _quantity_column(table)
        table, ages = _with_ages(table, quantity, uses)
        years = table.find("year") if table.has("year") else None
        across = {} if (years and ages) or "index" in table.chosen else _across(table, field, uses)
        others = [name for name in table.frame if name not in (*across, *uses, quantity)]
        if across and min(across.values()) > MAX_AGES:
            # Calendar years across the top settle the orientation, whatever the corner says.
            years, ages = None, ages or years or _side(table, others, "age", uses)
        elif across and ages and len(table.frame) > 1 and table.numbers(ages).max() <= MAX_AGES:
            raise table.error(
                None, None, "the ages run down, so calendar years must run across. Check the header."
            )
        elif across:
            years, ages = (
                years or (ages or _side(table, others, "year", uses) if len(table.frame) > 1 else None),
                None,
            )
        elif not years and (not ages or table.frame[ages].duplicated().any()):
            years = _side(table, [name for name in others if _holds_years(table, name)], "year", uses)
        if not (years or ages or across):
            table.find("year")
        for role, name in {"year": years, "age": ages, "quantity": quantity}.items():
            if name:
                uses.setdefault(name, role)
        grid = cls(table, years, ages, across, quantity, uses)
        uses |= {name: f"{grid.axis_across} {number}" for name, number in across.items()}
        return grid

    @property
    def axis_across(self) -> str:
        """What the columns of a wide table are: "age" or "year"."""
        return "year" if min(self.across.values(), default=0) > MAX_AGES else "age"

    @property
    def dimensions(self) -> set[str]:
        """Which of "year" and "age" the values run over."""
        down = {axis for axis, name in (("year", self.years), ("age", self.ages)) if name}
        return down | ({self.axis_across} if self.across else set())

    @property
    def free(self) -> list[str]:
        """The columns without a verdict yet."""
        return [name for name in self.table.frame if name not in self.uses]

    @property
    def value_column(self) -> str | None:
        """The first column of a long table that values were taken from."""
        roles = {
            name: use if isinstance(use, str) else use.role.removesuffix(GUESSED)
            for name, use in self.uses.items()
        }
        return next((name for name, role in roles.items() if role in _VALUE_ROLES), None)

    def role(self, name: str) -> str:
        """Return the role that `roles` gives a column, or nothing."""
        return self.table.roles.get(name, "").removesuffix(GUESSED)

    def rows(self, chosen: np.ndarray) -> "Grid":
        """Keep some of the rows. The verdicts stay shared."""
        return replace(self, table=_rows(self.table, chosen))

    def label(self, field: str) -> str | None:
        """Return the label of the rows that hold a quantity, in a table whose rows say what they hold."""
        labels = values_of(self.table, self.quantity) if self.quantity else []
        by_name = {words(split_unit(label)[0]): label for label in labels}
        return next((by_name[name] for name in HEADERS[field] if name in by_name), None)

    def column(self, field: str) -> str | None:
        """Return the column of a long table that names a quantity."""
        name = None if self.across else named_column(self.table, field)
        return None if name in (self.years, self.ages, self.quantity and self.value_column) else name

    def holds(self, field: str) -> bool:
        """Tell whether a column or some of the rows name a quantity."""
        return bool(self.label(field) or self.column(field))

    def cells(self, field: str, name: str | None = None) -> pd.DataFrame:
        """Return ``row``, ``value``, and ``year`` or ``age`` or both, for each value of a quantity.

        `name` is the label of its rows, or else its column, where the caller has chosen one.
        """
        chosen = np.ones(len(self.table.frame), dtype=bool)
        if self.quantity and (name or self.label(field) or not self.column(field)):
            chosen = self.table.labels(self.quantity, missing=True) == (name or self._label(field))
            name = None
        elif self.quantity:
            name = self.column(field)
        grid = self.rows(chosen)
        table, keys = grid.table, dict[str, Any](row=np.flatnonzero(chosen))
        if self.years:
            keys["year"] = read_years(table, self.years, repeats=True)
        if self.ages:
            keys["age"] = table.numbers(self.ages, minimum=0, maximum=MAX_AGES, whole=True).astype(int)
        if not self.across:
            name = name or self._value_column(field)
            self.uses.setdefault(name, "index" if field == "survey" else field)
            return pd.DataFrame(keys | {"value": without_codes(table, name)})
        columns = [
            pd.DataFrame(keys | {self.axis_across: number, "value": without_codes(table, column)})
            for column, number in self.across.items()
        ]
        return pd.concat(columns, ignore_index=True)

    def separators(self, cells: pd.DataFrame, first: Iterable[str] = ()) -> list[str]:
        """Return the columns that tell apart the rows of one year and age, trying `first` first."""
        table, keys = self.table, cells.filter(["year", "age"])
        labels = [name for name in self.free if _may_label(table, name)]
        labels.sort(key=lambda name: (table.is_numeric(name), len(values_of(table, name))))
        found: list[str] = []
        for name in dict.fromkeys([*first, *labels]):
            finer = keys.assign(**{f"by {name}": table.labels(name, missing=True)[cells["row"]]})
            if finer.duplicated().sum() < keys.duplicated().sum():
                keys, found = finer, [*found, name]
        return found

    def shaped(self, cells: pd.DataFrame, remedy: str = "", *, absent: float = np.nan) -> Any:
        """Return a table of consecutive years by consecutive ages, or a Series by "age" or by "year".

        `remedy` says how else than by `select` to deal with groups of rows, with ``{header}`` for the
        column that marks them. `absent` is the value at an age without a row, in a year that has others.
        """
        keys = cells.filter(["year", "age"])
        if keys.duplicated().any():
            self._refuse_groups(cells, remedy)
        values = cells.set_index(list(keys))["value"].rename(None).sort_index()
        if "year" in keys:
            check_limit(f"years in {self.table.source}", np.ptp(keys["year"]) + 1, MAX_YEARS)
            years = year_range(keys["year"].min(), keys["year"].max())
        if keys.shape[1] == 1:
            return values.reindex(years) if "year" in keys else values
        check_limit(f"ages in {self.table.source}", keys["age"].max(), MAX_AGES)
        ages = age_range(keys["age"].min(), keys["age"].max())
        if np.isnan(absent) and len(skipped := ages.difference(keys["age"].unique())):
            raise self.table.error(
                None, None, f"age {spans(skipped)} is absent. Add it, with NA if it has no values."
            )
        return values.unstack(fill_value=absent).reindex(columns=ages, fill_value=absent).reindex(years)

    def account(self, matters: Collection[Meaning] = (), remedy: str = "") -> Account:
        """Return the account of the columns, with a warning on each unused one that may matter."""
        uses = dict(self.uses)
        for name in self.free:
            header = self.table.header(name)
            if (field := field_named(name)) in ("catch_weight", "f_before_spawning", "m_before_spawning"):
                warning = f"'{header}' is left out. To use it, give this table as `{field}` too."
                uses[name] = Use(UNUSED, f"the table is not given as `{field}`", warning)
            elif field in ("stock_weight", "m", "maturity") and not self.role(name):
                uses[name] = Use(UNUSED, f"the table is not given as `{field}`")
            elif self._may_be_an_age(name):
                warning = f"'{header}' is left out. If it holds an age or a year, head it like the others."
                uses[name] = Use(UNUSED, "its header is no age or year", warning)
        return account_for(self.table, uses, matters={*_MATTERS, *matters}, remedy=remedy)

    def _may_be_an_age(self, name: str) -> bool:
        """Tell a column of a wide table whose header is lost, or names the plus group without its age."""
        header = self.table.headers[name]
        is_lost = is_missing(header) or header.startswith("#") or is_plus_group(header) or header[:1] == "+"
        return bool(
            self.across and is_lost and self.table.is_numeric(name) and not emptiness(self.table, name)
        )

    def _label(self, field: str) -> str:
        assert self.quantity
        labels = values_of(self.table, self.quantity)
        if label := self.label(field) or (len(labels) == 1 and _may_serve(labels[0], field) and labels[0]):
            return label
        raise self.table.error(
            None, self.quantity, f"no row is named {field}, among {listed(labels)}. Check the names."
        )

    def _value_column(self, field: str) -> str:
        """Choose by role, then by header, and then the only column that is left."""
        table, role = self.table, "index" if field == "survey" else field
        if self.quantity and self.value_column:
            return self.value_column
        # Where the rows say what they hold, any header of a count or a value will do.
        wanted = "catch" if self.quantity and field != "survey" else field
        named = named_column(table, wanted)
        if named and wanted == "catch" and is_weight(table.units.get(named, "")) and "n" in self.free:
            named = "n"  # The other is their weight.
        numeric = [name for name in self.free if table.is_numeric(name)]
        declared = [name for name in numeric if self.role(name) == role]
        if named in self.uses and not declared:
            return str(named)
        possible = [name for name in numeric if _may_serve(name, wanted)] or numeric * bool(self.quantity)
        likely = [name for name in possible if name not in FLR_DIMENSIONS and _is_plain(table, name, field)]
        values = [name for name in likely if meaning(table.headers[name]) == Meaning.VALUE]
        spelled = [named] if named in (declared or numeric) else []
        choice = next((each for each in (spelled, declared, values, likely, possible) if each), [])
        if len(choice) != 1:
            headers = listed(list(map(table.header, choice or table.frame)))
            raise table.error(
                None,
                None,
                f"there is no '{role}' column among {headers}. "
                f'Give the right one the role {role} in `roles`, or with --role "its header={role}".'
                + " If they are fleets, give each that role."
                * (role == "catch" and len(choice) > 1),
            )
        (name,), warning = choice, ""
        rivals = [other for other in likely if other != name and not emptiness(table, other)]
        if wanted == "catch":
            rivals = [other for other in rivals if not is_weight(table.units.get(other, ""))]
        if rivals and (name == "n" or not spelled or any(map(field_named, rivals))):
            warning = f"and not {listed(list(map(table.header, rivals)))}"
        elif name not in (*likely, *spelled):
            warning = "though its header names something else"
        if warning and not (self.role(name) or name in table.chosen):
            warning = f"'{table.header(name)}' is read as the {role}, {warning}. Check that in `roles`."
            self.uses[name] = Use(role + GUESSED, "it is the likeliest column of values", warning)
        elif not (spelled or declared):
            self.uses[name] = Use(role, "it is the column of values")
        return str(name)

    def _refuse_groups(self, cells: pd.DataFrame, remedy: str) -> None:
        table = self.table
        for name in self.separators(cells)[:1]:
            header, values = table.header(name), values_of(table, name)
            raise table.error(
                None,
                name,
                f"it divides the rows into {listed(values)}. {remedy.format(header=header)}Choose one with "
                f'select = {{ "{header}" = "{values[0]}" }}, or with --select "{header}={values[0]}".',
            )
        if table.left_out:
            headers = listed([column.header for column in table.left_out])
            raise table.error(
                None,
                None,
                f"years or ages repeat, and `roles` leaves out {headers}. Give the column that "
                "tells the rows apart a role, or `select` one of its values.",
            )
        down = [axis for axis, name in (("year", self.years), ("age", self.ages)) if name]
        if not down:
            table.find("age" if self.axis_across == "year" else "year")
        rows = cells.drop_duplicates("row")
        own = _rows(table, np.isin(np.arange(len(table.frame)), rows["row"]))
        refuse_repeats(own, rows[down].reset_index(drop=True))


def are_ages_or_years(headers: Iterable[str]) -> bool:
    """Tell numbered headers such as ``age_1`` from those of indices, such as ``LL1``."""
    return all(_family(header) == "" for header in headers)


def _rows(table: Table, chosen: np.ndarray) -> Table:
    lines = tuple(np.array(table.lines)[chosen].tolist())
    return replace(table, frame=table.frame[chosen].reset_index(drop=True), lines=lines)


def _quantity_column(table: Table) -> str | None:
    if "quantity" in table.frame and not table.is_numeric("quantity"):
        return "quantity"
    for name in table.frame:
        is_remark = name == "comment" or "" in table.labels(name, missing=True)
        if not (table.is_numeric(name) or name in table.roles or is_remark):
            labels = values_of(table, name)
            known = sum(len(each) > 1 and bool(field_named(each) or kind_of_catch(each)) for each in labels)
            if _QUANTITY.fullmatch(spelled_out(table.headers[name])):
                known = 2 * known + 2 * (set(labels) == {"L", "D"})
            if known > 1 and 2 * known >= len(labels):
                return name
    return None


def _with_ages(table: Table, quantity: str | None, uses: dict[str, str | Use]) -> tuple[Table, str | None]:
    """Return the column of ages, and the table without the rows of all ages together, as FLR writes them."""
    if not table.has("age") or (name := table.find("age")) == quantity:
        return table, None
    labels = table.labels(name, missing=True)
    is_total = np.array([bool(TOTAL.fullmatch(words(each)) or (quantity and not each)) for each in labels])
    if is_total.all():
        uses[name] = Use(UNUSED, "the rows are of all ages together")
        return table, None
    if is_total.any():
        ages = [plus_age(each) or to_number(each) for each in labels[~is_total]]
        table = _rows(table, ~is_total)
        if None in ages:
            table = replace(table, faults={})
            table.numbers(name)
        table = replace(
            table,
            frame=table.frame.assign(**{name: np.array(ages, dtype=float)}),
            faults={column: fault for column, fault in table.faults.items() if column != name},
            notes=(*table.notes, f"{table.source}: the rows of all ages together are left out."),
        )
    return table, name


def _family(header: str) -> str:
    """Return what a numbered header says beside its number: nothing, if that is only "age" or the like."""
    text = " ".join(PLUS_WORDS.sub("", spelled_out(split_unit(header)[0])).split())
    return "" if is_numeral(header) or _AGE_OR_YEAR.fullmatch(text) else text


def _across(table: Table, field: str, uses: dict[str, str | Use]) -> dict[str, int]:
    """Return the columns that are headed alike by ages or by years. Other numbered ones are unused."""
    families: dict[tuple[str, bool], dict[str, int]] = {}
    for name, header in table.headers.items():
        if (number := numbered(header)) is not None and name not in table.roles:
            families.setdefault((_family(header), number > MAX_AGES), {})[name] = number
    sets = {key: each for key, each in families.items() if len(each) > 1}
    fitting = [each for (text, _), each in sets.items() if field and field_named(text) == field]
    plain = [each for (text, _), each in sets.items() if not text]
    likely = [each for (text, _), each in sets.items() if meaning(text) != Meaning.UNCERTAINTY]
    if not (choice := fitting or plain or likely):
        return {}
    if len(choice) > 1:
        one, other = (table.header(next(iter(each))) for each in choice[:2])
        raise table.error(
            None,
            None,
            f"the columns like '{one}' and those like '{other}' could both hold the values. Give the others "
            'the role "unused".',
        )
    numbers = list(choice[0].values())
    if twice := [table.header(name) for name, number in choice[0].items() if numbers.count(number) > 1]:
        raise table.error(
            None, None, f"the columns {' and '.join(twice[:2])} have the same number. Keep one."
        )
    for family in families.values():
        for name, number in family.items() if family is not choice[0] else ():
            header, adjoins = table.header(name), number in (min(numbers) - 1, max(numbers) + 1)
            warning = f"'{header}' is left out. If it holds the values of {number}, head it like the others."
            if not field_named(_family(header)) or len(family) > 1 or adjoins:
                uses[name] = Use(
                    UNUSED, "it is not headed like the other numbered columns", warning * adjoins
                )
    return choice[0]


def _holds_years(table: Table, name: str) -> bool:
    if not table.is_numeric(name) or name in table.faults:
        return False
    values = table.numbers(name, missing=True)
    return are_recent_years(values) and not (values % 1).any()


def _side(table: Table, columns: list[str], axis: str, uses: dict[str, str | Use]) -> str | None:
    """Find the years or the ages of the rows by their values, where no header names them."""

    def suits(name: str) -> bool:
        if name in table.faults or not table.is_numeric(name):
            return not table.headers[name] and name in table.faults
        values = np.unique(table.numbers(name, missing=True))
        counts_up = (np.diff(values) == 1).all() and values[0] % 1 == 0 and len(values) > 1
        return not table.headers[name] or (axis == "year" and _holds_years(table, name)) or bool(counts_up)

    found = sorted(
        (name for name in columns if name not in table.roles and suits(name)),
        key=lambda name: (axis == "year" and not _holds_years(table, name), bool(table.headers[name])),
    )
    if not found:
        return None
    header = table.headers[found[0]]
    is_plain = not header or re.search(r"\b(years?|ages?|год|возраст)\b(?! class)", words(header))
    warning = f"'{header}' is read as the {axis}, by its values alone. Confirm or correct that in `roles`."
    uses[found[0]] = Use(axis, "by its values") if is_plain else Use(axis + GUESSED, "by its values", warning)
    return found[0]


def _may_label(table: Table, name: str) -> bool:
    values = values_of(table, name)
    is_code = not table.is_numeric(name) or all(value.isdigit() for value in values)
    return is_code and 1 < len(values) <= max(len(table.frame) / 2, 2)


def _may_serve(label: str, field: str) -> bool:
    """A label that names another quantity will not do, but one weight may serve for another."""
    other = field_named(label)
    alike = {"weight" in name for name in (other or field, field)} == {True}
    counts = ("catch", "landings", "discards", "survey")
    return other in (None, field) or alike or (other in counts and field in counts)


def _is_plain(table: Table, name: str, field: str) -> bool:
    """Tell whether a header leaves it open that its column holds the quantity."""
    kind = meaning(table.headers[name])
    fitting = {
        "catch": (Meaning.CATCH, Meaning.GEAR, Meaning.PART_CATCH, Meaning.TOTAL),
        "m": (Meaning.MORTALITY,),
        "effort": (Meaning.EFFORT, Meaning.PART_EFFORT),
        "survey": (Meaning.INDEX, Meaning.CATCH, Meaning.GEAR, Meaning.TOTAL),
    }.get(field, (Meaning.PERCENTAGE,) if "spawning" in field or field == "maturity" else ())
    is_age = numbered(table.headers[name]) is not None and not _family(table.headers[name])
    return kind in (Meaning.VALUE, Meaning.UNKNOWN, *fitting) or bool(field_named(name)) or is_age
