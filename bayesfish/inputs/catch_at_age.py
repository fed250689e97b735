"""Catch at age, with the biology and the surveys of an age-structured assessment."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.errors import InputError, check_choice
from bayesfish.inputs.account import NO_ACCOUNT, Account
from bayesfish.inputs.age_values import (
    Spans,
    cells_in,
    check_values,
    expanded,
    precision_for,
    precision_of_sum,
    summed_from,
    trimmed,
)
from bayesfish.inputs.numerals import spans
from bayesfish.inputs.series import check_consecutive, check_peel, peeled
from bayesfish.limits import MAX_AGES, MAX_YEARS, check_limit

__all__ = ["AgeData", "CatchPart", "Survey"]

SHARES = ("maturity", "f_before_spawning", "m_before_spawning")
BIOLOGY = ("catch_weight", "stock_weight", "m", *SHARES)
_TOTALS = {
    "ssb": "SSB",
    "biomass": "total biomass",
    "exploitable": "exploitable biomass",
    "total-numbers": "total numbers",
}
SURVEY_KINDS = ("numbers", *_TOTALS)
CATCH_KINDS = ("catch", "landings", "discards")


@dataclass(frozen=True, eq=False)
class Survey:
    """One series of relative abundance.

    Attributes
    ----------
    name
        Name of the survey.
    values
        For the kind "numbers", a DataFrame of consecutive years by consecutive ages; otherwise a Series by
        year. NaN is missing, and zero is an observed zero.
    kind
        What the values are proportional to: "numbers" at age, "ssb", total "biomass", "exploitable"
        biomass or "total-numbers".
    timing
        When the survey takes place, as a fraction of the year.
    plus_group
        Whether its last age includes all older fish.
    notes
        What was left out or assumed on reading.
    account
        The role of each column of its table.
    precision
        Weights, shaped as the values: the variance of a log value is the fitted one over its weight. NaN
        is none given.
    """

    name: str
    values: pd.DataFrame | pd.Series
    kind: str = "numbers"
    timing: float = 0.0
    plus_group: bool = False
    notes: tuple[str, ...] = ()
    account: Account = NO_ACCOUNT
    precision: pd.DataFrame | pd.Series | None = None

    def __post_init__(self) -> None:
        what = f"Survey '{self.name}'"
        check_choice("kind of survey", self.kind, SURVEY_KINDS)
        if not isinstance(self.values, pd.DataFrame if self.kind == "numbers" else pd.Series):
            raise InputError(
                f"{what}: the kind 'numbers' needs values by age, and the others a single series."
            )
        if not 0 <= self.timing <= 1:
            raise InputError(
                f"{what}: the timing is {self.timing:g}. Give a fraction of the year, from 0 to 1."
            )
        check_values(what, self.values, missing=True)
        object.__setattr__(self, "precision", precision_for(what, self.precision, self.values))

    def with_plus_group(self, age: int) -> "Survey":
        """Sum the numbers from `age` up."""
        precision = precision_of_sum(self.precision, self.values, age)
        return replace(self, values=summed_from(self.values, age), plus_group=True, precision=precision)

    def describe(self) -> str:
        """Say in a sentence what the survey measures, and when."""
        measure = _TOTALS.get(self.kind)
        if isinstance(self.values, pd.DataFrame):
            ages = self.values.columns
            measure = f"numbers at age{'s' * (len(ages) > 1)} {spans(ages)}{'+' * self.plus_group}"
        fixed = {"ssb": "spawning time", "exploitable": "mid-year"}
        when, years = fixed.get(self.kind, f"{self.timing:.3g} of the year"), trimmed(self.values).index
        return f"Survey '{self.name}' is read as {measure}, in {spans(years)}, at {when}."


@dataclass(frozen=True, eq=False)
class CatchPart:
    """A part of the catch at age that the files keep apart.

    Attributes
    ----------
    fleet
        Name of the fleet; empty for all fleets together.
    kind
        "landings", "discards", or "catch" for both.
    numbers
        On the years and ages of the whole catch. NaN is unknown.
    weight
        Mean weight of a fish, on the same years and ages, with NaN for unknown; or None.
    precision
        Weights of the numbers in a fit, as those of a `Survey`; or None.
    """

    fleet: str
    kind: str
    numbers: pd.DataFrame
    weight: pd.DataFrame | None = None
    precision: pd.DataFrame | None = None

    def __post_init__(self) -> None:
        check_choice("part of the catch", self.kind, CATCH_KINDS)
        check_values(f"The {self.label}", self.numbers, missing=True)
        if self.weight is not None:
            check_values(f"The weight of the {self.label}", self.weight, missing=True)
        precision = precision_for(f"The {self.label}", self.precision, self.numbers)
        object.__setattr__(self, "precision", precision)

    @property
    def label(self) -> str:
        """Its name in a sentence: ``discards of 'trawl'``."""
        return f"{self.kind} of '{self.fleet}'" if self.fleet else self.kind

    def on(self, catch: pd.DataFrame) -> "CatchPart":
        """Put it on the years and ages of a catch."""
        weight = None if self.weight is None else self.weight.reindex_like(catch)
        return replace(self, numbers=self.numbers.reindex_like(catch), weight=weight)

    def with_plus_group(self, age: int) -> "CatchPart":
        """Sum the numbers from `age` up. Their weight is the mean by number, and unknown without fish."""
        numbers, weight = summed_from(self.numbers, age), None
        if self.weight is not None:
            masses = (self.weight * self.numbers).mask(self.numbers == 0, 0.0)
            weight = self.weight.loc[:, :age].copy()
            weight[age] = summed_from(masses, age)[age] / numbers[age].where(numbers[age] > 0)
        precision = precision_of_sum(self.precision, self.numbers, age)
        return replace(self, numbers=numbers, weight=weight, precision=precision)


@dataclass(frozen=True, eq=False)
class AgeData:
    """The data of an age-structured assessment.

    Every table has consecutive whole years as its index, named "year", and the ages of the catch as its
    columns, named "age". The biology has no gaps; it covers the catch years, and any later years given.

    Attributes
    ----------
    catch
        Catch in numbers. NaN is missing, and zero is an observed zero.
    catch_weight, stock_weight
        Mean weight of a fish in the catch and in the stock.
    m
        Natural mortality, per year.
    maturity
        Share of the fish that are mature.
    f_before_spawning, m_before_spawning
        Shares of the year's fishing and natural mortality that come before spawning.
    surveys
        Tuning series, within the ages of the catch, and from its first year to the year after its last.
    effort
        Fishing effort for each catch year, with NaN for missing; or None.
    name
        Name of the stock.
    unit
        Unit of numbers times weight, or empty when unknown.
    notes
        What was left out or assumed on reading.
    account
        The role of each column, or of each file of a format without headers.
    parts
        Landings, discards and fleets, where the files keep them apart. `catch` is always the whole. The
        parts without a fleet split it by kind, and those with one split it by fleet.
    catch_precision
        Weights of the catch numbers in a fit, as those of a `Survey`; or None.
    """

    catch: pd.DataFrame
    catch_weight: pd.DataFrame
    stock_weight: pd.DataFrame
    m: pd.DataFrame
    maturity: pd.DataFrame
    f_before_spawning: pd.DataFrame
    m_before_spawning: pd.DataFrame
    surveys: tuple[Survey, ...] = ()
    effort: pd.Series | None = None
    name: str = ""
    unit: str = ""
    notes: tuple[str, ...] = ()
    account: Account = NO_ACCOUNT
    parts: tuple[CatchPart, ...] = ()
    catch_precision: pd.DataFrame | None = None

    def __post_init__(self) -> None:
        for field in ("catch", *BIOLOGY):
            table = getattr(self, field)
            if not isinstance(table, pd.DataFrame):
                raise InputError(f"`{field}` must be a DataFrame of years by ages. Use `read_catch_at_age`.")
            check_consecutive(f"`{field}`", table.index)
            check_consecutive(f"`{field}`", table.columns, "ages")
            if not (table.columns.equals(self.catch.columns) and self.catch.index.isin(table.index).all()):
                raise InputError(
                    f"`{field}` must cover the years and ages of the catch. Use `read_catch_at_age`."
                )
            check_values(f"`{field}`", table, missing=field == "catch", share=field in SHARES)
        # The parts follow a catch that is cut to fewer years, by a peel or by hand.
        object.__setattr__(self, "parts", tuple(part.on(self.catch) for part in self.parts))
        precision = precision_for("The catch", self.catch_precision, self.catch)
        object.__setattr__(self, "catch_precision", precision)
        check_limit("years", len(self.catch), MAX_YEARS)
        check_limit("ages", len(self.catch.columns), MAX_AGES)
        names = [survey.name for survey in self.surveys]
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(f"Two surveys are called '{twice[0]}'. Give each its own name.")

    @cached_property
    def fleets(self) -> dict[str, pd.DataFrame]:
        """The catch at age of each fleet, where the files keep several apart.

        A fleet's gap is zero where the others make up the whole catch.
        """
        own: dict[str, list[CatchPart]] = {}
        for part in self.parts:
            if part.fleet and (part.kind == "catch" or not self._has_part(part.fleet, "catch")):
                own.setdefault(part.fleet, []).append(part)
        if len(own) < 2:
            return {}
        fleets = {name: sum_of(parts) for name, parts in own.items()}
        is_whole = np.isclose(sum(each.fillna(0.0) for each in fleets.values()), self.catch, atol=0)
        return {name: each.mask(each.isna() & is_whole, 0.0) for name, each in fleets.items()}

    @property
    def series(self) -> dict[str, Any]:
        """The values of "catch", of each fleet and of each survey, by name."""
        return {"catch": self.catch, **self.fleets, **{each.name: each.values for each in self.surveys}}

    @property
    def precisions(self) -> dict[str, Any]:
        """The precision of each of the `series`, or None."""
        fleets = {part.fleet: part.precision for part in self.parts if part.fleet in self.fleets}
        return {
            "catch": self.catch_precision,
            **fleets,
            **{each.name: each.precision for each in self.surveys},
        }

    def _has_part(self, fleet: str, kind: str) -> bool:
        return any((part.fleet, part.kind) == (fleet, kind) for part in self.parts)

    @property
    def padded_after(self) -> int | None:
        """An age that is nearly always caught while two or more after it hardly ever are: a plus group."""
        caught = (self.catch.dropna(how="all") > 0).mean()
        usual = caught.index[caught > 0.1]
        is_padded = (
            len(usual)
            and caught[usual[-1]] >= 0.9
            and self.catch.columns[1] <= usual[-1] <= self.catch.columns[-1] - 2
        )
        return int(usual[-1]) if is_padded else None

    def peel(self, years: int) -> "AgeData":
        """Drop the last years of every series, as a retrospective analysis does.

        Each table and survey loses the last `years` years of its own span, and so keeps its lead or lag on
        the catch. A survey with no value left is dropped.
        """
        check_peel(years, len(self.catch))
        tables: dict[str, Any] = {
            field: (table := getattr(self, field)).iloc[: len(table) - years] for field in ("catch", *BIOLOGY)
        }
        surveys = [replace(survey, values=trimmed(peeled(survey.values, years))) for survey in self.surveys]
        effort = None if self.effort is None else peeled(self.effort, years).reindex(tables["catch"].index)
        return replace(
            self,
            **tables,
            surveys=tuple(survey for survey in surveys if not survey.values.empty),
            effort=None if effort is None or effort.isna().all() else effort,
        )

    def without(self, series: str, *, years: Spans = (), ages: Spans = ()) -> "AgeData":
        """Leave out a survey or the effort; or mark some years or ages of any series as missing.

        Parameters
        ----------
        series
            "catch", "effort", or the name of a fleet or a survey.
        years, ages
            Single ones, or pairs of the first and the last: ``[[1975, 1980], 2009]``. With both, only the
            cells in those years and at those ages. The fish of a catch that is left out are still caught:
            the model estimates them.
        """
        own = self.series | ({} if self.effort is None else {"effort": self.effort})
        check_choice("series", series, own)
        chosen = cells_in(series, own[series], years, ages)
        place = "".join(
            f" {word} {spans(expanded(each))}"
            for word, each in (("in", years), ("at age", ages))
            if len(each)
        )
        data = replace(self, notes=(*self.notes, f"'{series}' is left out{place}, as was asked."))
        values = own[series].mask(chosen)
        if series == "effort":
            return replace(data, effort=None if trimmed(values).empty else values)
        if series != "catch" and series not in self.fleets:
            surveys = [replace(each, values=values) if each.name == series else each for each in self.surveys]
            return replace(data, surveys=tuple(each for each in surveys if not trimmed(each.values).empty))
        if trimmed(values).empty:
            raise InputError(f"The whole of '{series}' cannot be left out. Give some of its years or ages.")
        parts = [
            replace(part, numbers=part.numbers.mask(chosen))
            if part.fleet and series in ("catch", part.fleet)
            else part
            for part in self.parts
        ]
        return replace(data, catch=self.catch.mask(chosen), parts=tuple(parts))

    def from_age(self, age: int) -> "AgeData":
        """Leave out the younger ages of every table, so that the fish recruit at `age`."""
        ages = self.catch.columns
        if age not in ages[:-1]:
            raise InputError(f"The youngest age cannot be {age}. Choose from {ages[0]} to {ages[-2]}.")
        tables: dict[str, Any] = {field: getattr(self, field).loc[:, age:] for field in ("catch", *BIOLOGY)}
        surveys = [
            replace(each, values=each.values.loc[:, age:]) if each.kind == "numbers" else each
            for each in self.surveys
        ]
        return replace(
            self,
            **tables,
            surveys=tuple(survey for survey in surveys if not trimmed(survey.values).empty),
            notes=(*self.notes, f"The ages below {age} are left out, with their catch."),
        )

    def with_one_fleet(self) -> "AgeData":
        """Fit the fleets as one catch. Their landings and discards stay apart."""
        parts = [part for part in self.parts if not part.fleet]
        for kind in ("landings", "discards"):
            own = [part for part in self.parts if part.fleet and part.kind == kind]
            if own and not self._has_part("", kind):
                # A fleet that tells no discards lands its whole catch.
                own += [
                    part
                    for part in self.parts
                    if part.fleet
                    and (kind, part.kind) == ("landings", "catch")
                    and not self._has_part(part.fleet, kind)
                ]
                parts.append(CatchPart("", kind, sum_of(own), mean_weight(own)))
        if any(part.fleet and part.precision is not None for part in self.parts):
            raise InputError(
                "The fleets' CVs or weights cannot be merged. Give those of the whole catch instead."
            )
        return replace(self, parts=tuple(parts), notes=(*self.notes, "The fleets are fitted as one catch."))

    def with_plus_group(self, age: int) -> "AgeData":
        """Merge the ages from `age` up into one group.

        Catches are summed. Weights and the other biology become means weighted by the numbers caught, or by
        the average age composition in years without a full catch. A survey is summed in the same way if it
        ends in a plus group, or reaches the oldest age that is caught; if not, it cannot measure the new
        group, and loses those ages.
        """
        ages = self.catch.columns
        if age not in ages[1:]:
            raise InputError(
                f"The plus group cannot start at age {age}. Choose from {ages[0] + 1} to {ages[-1]}."
            )
        if age == ages[-1]:
            return self
        older = self.catch.loc[:, age:]
        shares = older.div(older.sum(axis=1, skipna=False), axis=0).dropna()
        usual = shares.mean().fillna(1 / older.shape[1])
        tables: dict[str, Any] = {"catch": summed_from(self.catch, age)}
        tables["catch_precision"] = precision_of_sum(self.catch_precision, self.catch, age)
        for field in BIOLOGY:
            table = getattr(self, field)
            merged = table.loc[:, age:]
            mean = (merged * shares.reindex(table.index).fillna(usual)).sum(axis=1)
            tables[field] = table.loc[:, :age].copy()
            # Rounding must not lift a mean of ones above one.
            tables[field][age] = mean.clip(merged.min(axis=1), merged.max(axis=1))
        notes, surveys = [f"Ages {age}-{ages[-1]} are merged into a plus group."], []
        oldest = self.padded_after or ages[-1]
        for survey in self.surveys:
            values = survey.values
            if isinstance(values, pd.DataFrame) and values.columns[-1] >= age:
                if values.columns[0] <= age and (survey.plus_group or values.columns[-1] >= oldest):
                    survey = survey.with_plus_group(age)
                else:
                    survey = replace(survey, values=values.loc[:, : age - 1])
                    notes.append(
                        f"Survey '{survey.name}' covers only part of {age}+, so those ages are left out."
                    )
            if not trimmed(survey.values).empty:
                surveys.append(survey)
        parts = tuple(part.with_plus_group(age) for part in self.parts)
        return replace(self, **tables, surveys=tuple(surveys), notes=(*self.notes, *notes), parts=parts)


def sum_of(parts: Sequence[CatchPart]) -> pd.DataFrame:
    """Unknown discards and a fleet's absent years count as none. A gap in a year of landings stays a gap."""
    kept = [part.numbers for part in parts if part.kind != "discards"] or [part.numbers for part in parts]
    years = [numbers.notna().any(axis=1) for numbers in kept]
    total = sum((part.numbers.fillna(0.0) for part in parts[1:]), parts[0].numbers.fillna(0.0))
    for numbers, given in zip(kept, years, strict=True):
        total = total.mask(numbers.isna().mul(given, axis=0))
    return total.where(pd.concat(years, axis=1).any(axis=1), axis=0)


def mean_weight(parts: Sequence[CatchPart]) -> pd.DataFrame | None:
    """The mean by number over the parts that are weighed. Where none has fish, the first weight given."""
    weighed = [
        (p.numbers.where(p.weight.notna()).fillna(0.0), p.weight) for p in parts if p.weight is not None
    ]
    if not weighed:
        return None
    mean = sum(n * weight.fillna(0.0) for n, weight in weighed) / sum(n for n, _ in weighed)
    assert isinstance(mean, pd.DataFrame)
    for _, weight in weighed:
        mean = mean.fillna(weight)
    return mean
