"""A stock from the input file of ASAP 3."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayesfish.errors import InputError, check_choice
from bayesfish.inputs.account import UNUSED, Account, Column
from bayesfish.inputs.age_assembly import ROUNDING, Quantity, age_range, assemble
from bayesfish.inputs.age_values import precision_of_cv
from bayesfish.inputs.asap_file import AsapFile, AsapIndex
from bayesfish.inputs.catch_at_age import SURVEY_KINDS, AgeData, CatchPart, Survey
from bayesfish.inputs.catch_parts import Piece, add_up
from bayesfish.inputs.leftovers import Use
from bayesfish.inputs.numerals import spans
from bayesfish.inputs.reading_log import Log
from bayesfish.inputs.series import year_range
from bayesfish.limits import MAX_AGES

__all__ = ["read_asap"]

_SAME_SCALE = 1.25
"""Values at age whose sum is within this factor of their total are taken as they stand."""


def read_asap(
    path: str | os.PathLike[str],
    *,
    first_age: int = 1,
    survey_kinds: Mapping[str, str] | None = None,
    name: str = "",
    unit: str = "",
    encoding: str | None = None,
    decimal: str | None = None,
    fill_gaps: bool = False,
    first_year: int | None = None,
    last_year: int | None = None,
    youngest_age: int | None = None,
) -> AgeData:
    """Read a stock from the input file of ASAP 3.

    Fleets and dead discards are added up, and also kept in `AgeData.parts`. Values at age that are shares, or
    on another scale than their total, are raised to it. Indices that the file switches off are left out.

    Parameters
    ----------
    path
        The file.
    first_age
        The true age of the fish that ASAP calls age 1.
    survey_kinds
        By index name, a kind of `Survey` such as "biomass" to use its total as that, or "unused" to leave
        it out.
    name
        Name of the stock.
    unit
        Unit of numbers times weight, which the format does not hold.
    encoding, decimal
        As in `read_table`.
    fill_gaps, first_year, last_year, youngest_age
        As in `read_lowestoft`.

    Returns
    -------
    AgeData

    Examples
    --------
    >>> data = bf.read_asap("data/tiny_asap.dat", unit="t")
    >>> [survey.name for survey in data.surveys]
    ['Spring', 'Acoustic']
    """
    if isinstance(first_age, bool) or first_age not in range(MAX_AGES):
        raise InputError(f"`first_age` must be a whole number, zero or more, not {first_age!r}.")
    file = AsapFile.read(path, encoding=encoding, decimal=decimal)
    source, log, kinds = file.source, Log(list(file.notes)), survey_kinds or {}
    years = year_range(file.first_year, file.first_year + len(file.m) - 1)
    blank = pd.DataFrame(np.nan, years, age_range(first_age, first_age + file.m.shape[1] - 1))
    log.notes.append(f"{source}: the first age is taken as {first_age}. If it is not, set `first_age`.")
    quantities, parts = _catch(file, blank, log)
    for field, values in _biology(file, log).items():
        quantities[field] = Quantity(f"{source} ({field})", _like(blank, values))
        log.enter(Account((Column(source, field.replace("_", " "), field, "by its place in the file"),)))
    for index_name, kind in kinds.items():
        check_choice("index", index_name, [index.name for index in file.indices])
        check_choice("kind of survey", kind, (*SURVEY_KINDS, UNUSED))
    surveys = []
    for index in file.indices:
        survey, use = _survey(index, kinds.get(index.name), blank)
        surveys += [survey] if survey else []
        warning = use.warning and f"{source}: the index '{index.name}' {use.warning}"
        log.enter(Account((Column(source, f"index {index.name}", use.role, use.reason, warning),)))
    return assemble(
        quantities,
        parts,
        surveys,
        None,
        log,
        name=name,
        unit=unit,
        fill_gaps=fill_gaps,
        years=(first_year, last_year),
        youngest_age=youngest_age,
    )


def _like(blank: pd.DataFrame, values: Any) -> pd.DataFrame:
    values = np.broadcast_to(values, blank.shape)
    return pd.DataFrame(np.where(values < 0, np.nan, values), blank.index, blank.columns)


def _biology(file: AsapFile, log: Log) -> dict[str, Any]:
    weight, maturity = file.spawner_weight, file.maturity
    if file.maturity_is_fecundity:
        weight = np.maximum(weight, maturity)
        maturity = np.divide(maturity, weight, out=np.zeros_like(weight), where=weight > 0)
        log.warn(
            file.source,
            f"{file.source}: the maturity table holds fecundity, so the SSB is numbers times that table, and "
            "is not a weight.",
        )
    return {"stock_weight": weight, "m": file.m, "maturity": maturity} | dict.fromkeys(
        ("f_before_spawning", "m_before_spawning"), file.spawning_time
    )


def _raised(values: pd.DataFrame, per_total: Any, totals: np.ndarray) -> tuple[pd.DataFrame, pd.Index]:
    """Scale each year's values to its total where they are far from it. Returns them, and those years.

    ASAP takes only shares from the values at age. A year that has a total and no shares is missing.
    """
    sums = (values * per_total).sum(axis=1)
    ratios = pd.Series(totals, values.index).where(totals > 0) / sums.where(sums > 0)
    is_far = (ratios > _SAME_SCALE) | (ratios < 1 / _SAME_SCALE)
    raised = values.mul(ratios.where(is_far, 1.0), axis=0)
    return raised.mask((totals > 0) & (sums == 0), axis=0), values.index[is_far]


def _catch(file: AsapFile, blank: pd.DataFrame, log: Log) -> tuple[dict[str, Quantity], list[CatchPart]]:
    source, pieces = file.source, []
    tonnage = sum(np.fmax(fleet.kept[:, -1], 0) + np.fmax(fleet.discarded[:, -1], 0) for fleet in file.fleets)
    unaged = pd.Series(0.0, blank.index)
    for fleet in file.fleets:
        own = {"catch": (fleet.kept, fleet.kept_weight)}
        if (fleet.discarded > 0).any():
            own = {"landings": own["catch"], "discards": (fleet.discarded, fleet.discarded_weight)}
        for kind, (rows, weight) in own.items():
            is_fished = np.isin(np.arange(blank.shape[1]) + 1, fleet.ages)
            numbers, weights = _like(blank, rows[:, :-1] * is_fished), _like(blank, weight)
            numbers, years = _raised(numbers, weights, rows[:, -1])
            header = f"{kind} of {fleet.name}"
            if len(years):
                log.notes.append(
                    f"{source}: the {header} at age are scaled to their total in {spans(years)}."
                )
            lacks_ages = numbers.isna().all(axis=1)
            unaged += np.fmax(rows[:, -1], 0) * lacks_ages
            numbers = Quantity(source, numbers.mask(lacks_ages, 0.0, axis=0))
            pieces.append(
                Piece(fleet.name * (len(file.fleets) > 1), kind, numbers, Quantity(source, weights))
            )
            log.enter(Account((Column(source, header, kind, "by its place in the file"),)))
    lost = unaged > ROUNDING * tonnage
    if lost.any():
        log.warn(
            source,
            f"{source}: some catch of {spans(blank.index[lost])} has a total weight and no ages, so the "
            "catch at age of those years counts as missing. Give it the age composition of nearby years.",
        )
    if len(slight := blank.index[(unaged > 0) & ~lost]):
        log.notes.append(
            f"{source}: under {ROUNDING:.0%} of the catch of {spans(slight)} has no ages; left out."
        )
    masked = [p._replace(numbers=Quantity(source, p.numbers.values.mask(lost, axis=0))) for p in pieces]
    return add_up(masked, None, log)


def _survey(index: AsapIndex, kind: str | None, blank: pd.DataFrame) -> tuple[Survey | None, Use]:
    """Return an index as a survey, if it can be one, and the verdict on it."""
    if kind == UNUSED or not index.is_used:
        return None, Use(UNUSED, "as `survey_kinds` says" if index.is_used else "the file switches it off")
    timing = 0.5 if index.month == -1 else float(index.month - 1) / 12
    total = pd.Series(np.where(index.total > 0, index.total, np.nan), blank.index, name=index.name)
    # The CV is that of the total, and so says nothing of the values of several ages.
    precision = pd.Series(precision_of_cv(np.where(index.cv > 0, index.cv, np.nan)), blank.index)
    ages = blank.columns[index.ages[0] - 1 : index.ages[-1]]
    if kind not in (None, "numbers"):
        return Survey(index.name, total, str(kind), timing, precision=precision), Use(
            "index", "as `survey_kinds` says"
        )
    weight = _like(blank, index.weight)[ages]
    weight = weight.where(weight > 0)
    if index.has_ages or len(ages) == 1:
        values = _like(blank, index.at_age if len(ages) > 1 else index.total[:, None])[ages]
        if index.ages_are_biomass if len(ages) > 1 else index.total_is_biomass:
            values = values / weight
        values, years = _raised(values, weight if index.total_is_biomass else 1.0, index.total)
        notes = (f"Survey '{index.name}' is scaled to its total in {spans(years)}.",) * bool(len(years))
        survey = Survey(
            index.name,
            values.where(total.notna(), axis=0),
            timing=timing,
            notes=notes,
            precision=precision.to_frame(ages[0]) if len(ages) == 1 else None,
        )
        return survey, Use("index", "the file uses it, by age")
    choice = f'survey_kinds = {{ "{index.name}" = "biomass" }}, or "ssb", "total-numbers" or "unused".'
    if index.total_is_biomass and kind is None:
        warning = f"has no ages, and is read as total biomass, whatever its selectivity. Set {choice}"
        return Survey(index.name, total, "biomass", timing, precision=precision), Use(
            "index", "the file uses its total", warning
        )
    warning = (
        f"counts fish of several ages together, which the model cannot use, and is left out. Set {choice}"
    )
    return None, Use(UNUSED, "it gives numbers without ages", warning)
