"""Catch at age, with the biology and the surveys of an age-structured assessment."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.errors import InputError, check_choice
from bayesfish.inputs.account import NO_ACCOUNT, Account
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

Spans = Sequence[int | Sequence[int]]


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
        object.__setattr__(self, "precision", _precision_for(what, self.precision, self.values))

    def with_plus_group(self, age: int) -> "Survey":
        """Sum the numbers from `age` up."""
        precision = _precision_of_sum(self.precision, self.values, age)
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
        precision = _precision_for(f"The {self.label}", self.precision, self.numbers)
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
        precision = _precision_of_sum(self.precision, self.numbers, age)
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
        precision = _precision_for("The catch", self.catch_precision, self.catch)
        object.__setattr__(self, "catch_precision", precision)
        check_limit("years", len(self.catch), MAX_YEARS)
        check_limit("ages", len(self.catch.columns), MAX_AGES)
        names = [survey.name for survey in self.surveys]
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(f"Two surveys are called '{twice[0]}'. Give each its own name.")

    @property
    def fleets(self) -> dict[str, pd.DataFrame]:
        """The catch at age of each fleet, where the files keep several apart."""
        fleets: dict[str, pd.DataFrame] = {}
        for part in self.parts:
            if part.fleet and (part.kind == "catch" or not self._has_part(part.fleet, "catch")):
                fleets[part.fleet] = part.numbers + fleets.get(part.fleet, 0)
        return fleets if len(fleets) > 1 else {}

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
        chosen = _cells(series, own[series], years, ages)
        place = "".join(
            f" {word} {spans(_listed(each))}" for word, each in (("in", years), ("at age", ages)) if len(each)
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
        tables["catch_precision"] = _precision_of_sum(self.catch_precision, self.catch, age)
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


def summed_from(table: pd.DataFrame, age: int) -> pd.DataFrame:
    """Sum the columns from an age up. A sum with a missing part is missing."""
    summed = table.loc[:, :age].copy()
    summed[age] = table.loc[:, age:].sum(axis=1, skipna=False)
    return summed


def _listed(given: Spans) -> list[int]:
    pairs = [np.atleast_1d(each) for each in given]
    if any(len(pair) not in (1, 2) or pair.dtype.kind not in "iu" or pair[0] > pair[-1] for pair in pairs):
        raise InputError(f"{list(given)} must list whole numbers, or pairs of the first and the last.")
    check_limit("years", max((pair[-1] - pair[0] for pair in pairs), default=0), MAX_YEARS)
    return [number for pair in pairs for number in range(pair[0], pair[-1] + 1)]


def _cells(name: str, values: Any, years: Spans, ages: Spans) -> np.ndarray:
    """Mark the cells of a series in these years and at these ages. None given means all."""
    if len(ages) and values.ndim == 1:
        raise InputError(f"'{name}' has no ages to leave out.")
    marks = []
    for labels, given, what in zip(values.axes, (years, ages), ("years", "ages"), strict=False):
        if absent := set(_listed(given)).difference(labels):
            raise InputError(
                f"'{name}' has the {what} {spans(labels)}, so {spans(absent)} cannot be left out."
            )
        marks.append(labels.isin(_listed(given)) | (len(given) == 0))
    return np.logical_and.outer(*marks) if marks[1:] else marks[0]


def precision_of_cv(cv: Any) -> Any:
    """Return the inverse of the variance of the log, for a lognormal value with this CV."""
    return 1 / np.log1p(cv**2)


def _precision_for(what: str, precision: Any, values: Any) -> Any:
    """Put weights on the years and ages of their values, so that they follow every cut."""
    if precision is None:
        return None
    if not isinstance(precision, type(values)):
        raise InputError(f"{what}: the precision must be a {type(values).__name__}, as the values are.")
    precision = precision.reindex_like(values)
    check_values(f"{what} (precision)", precision, missing=True)
    if (precision == 0).to_numpy().any():
        raise InputError(f"{what}: a precision is zero. To leave a value out, mark it as missing.")
    return precision if precision.notna().to_numpy().any() else None


def _precision_of_sum(precision: Any, values: Any, age: int) -> Any:
    """The error of summed ages is the mean of theirs by number, as if they erred together."""
    if precision is None:
        return None
    errors = (values / np.sqrt(precision)).mask(values == 0, 0.0)
    merged = precision.loc[:, :age].copy()
    merged[age] = (summed_from(values, age)[age] / summed_from(errors, age)[age]) ** 2
    return merged


def trimmed(values: Any) -> Any:
    """Cut a series or a table to the years from its first value to its last."""
    years = values.dropna(how="all").index
    return values.loc[years[0] : years[-1]] if len(years) else values.iloc[:0]


def check_values(what: str, values: pd.DataFrame | pd.Series, *, missing: bool, share: bool = False) -> None:
    """Refuse the first value that is negative, a share above one, or missing where none may be."""
    table = pd.DataFrame(values)
    numbers = table.to_numpy()
    if numbers.size and numbers.dtype.kind not in "iuf":
        raise InputError(f"{what} must hold numbers only.")
    valid = (numbers >= 0) & (numbers <= 1 if share else numbers < np.inf)
    for row, column in np.argwhere(~(valid | (missing & pd.isna(numbers)))):
        place = f"{what}, year {table.index[row]}" + f", age {table.columns[column]}" * (values.ndim == 2)
        if np.isnan(value := numbers[row, column]):
            raise InputError(f"{place}: the value is missing. Fill it in, from nearby years if need be.")
        wanted = "a share from 0 to 1, not a percentage" if share else "a finite number, zero or more"
        raise InputError(f"{place}: {value:g} is out of range. Give {wanted}.")
