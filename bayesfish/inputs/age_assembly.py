"""The tables of an age-structured stock, from whatever format, fitted to the years and ages of its catch."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bayesfish.errors import InputError
from bayesfish.inputs.age_values import check_values, trimmed
from bayesfish.inputs.catch_at_age import BIOLOGY, SHARES, AgeData, CatchPart, Survey
from bayesfish.inputs.numerals import spans
from bayesfish.inputs.reading_log import Log
from bayesfish.inputs.series import within_years, year_range

REQUIRED = ("stock_weight", "m", "maturity")
"""The biology that has no default."""
ROUNDING = 0.02
"""The share by which parts may miss their total."""
_OTHER_UNIT = 30
_YEARS_AT_AN_END = 3


class GapError(InputError):
    """The biology has gaps that the other years of their ages could fill."""


class Quantity(NamedTuple):
    """One number, a Series by "age" or by "year", or a table of years by ages; and where it comes from."""

    source: str
    values: Any


def age_range(first: int, last: int) -> pd.Index:
    """Return the index of consecutive ages that every table has."""
    return pd.Index(np.arange(first, last + 1), name="age")


def spread(values: Any, like: pd.DataFrame) -> pd.DataFrame:
    """Put the values of a `Quantity` on the years and ages of a table."""
    if isinstance(values, pd.DataFrame):
        return values.reindex_like(like).astype(float)
    by_year = isinstance(values, pd.Series) and values.index.name == "year"
    zeros = pd.DataFrame(0.0, like.index, like.columns)
    return zeros.add(values, axis=0 if by_year else 1).reindex_like(like)


def assemble(
    quantities: Mapping[str, Quantity],
    parts: Sequence[CatchPart],
    surveys: Sequence[Survey],
    effort: pd.Series | None,
    log: Log,
    *,
    name: str,
    unit: str,
    fill_gaps: bool = False,
    years: tuple[int | None, int | None] = (None, None),
    youngest_age: int | None = None,
) -> AgeData:
    """Join the quantities, of which the catch, stock weight, M and maturity are required, to the surveys."""
    notes, given = log.notes, dict(quantities)
    catch = _catch(quantities["catch"], years, log)
    if youngest_age is not None and youngest_age in range(catch.columns[0]):
        unfished = dict.fromkeys(range(youngest_age, catch.columns[0]), 0.0)
        catch, parts = (
            _with_ages(catch, unfished),
            [replace(p, numbers=_with_ages(p.numbers, unfished)) for p in parts],
        )
        notes.append(f"Nothing is caught at age {spans(unfished)}, which `youngest_age` adds.")
        if "catch_weight" in given and np.ndim(weight := given["catch_weight"].values):
            weight = spread(weight, catch)
            weight = weight.fillna(dict.fromkeys(unfished, weight[max(unfished) + 1]))
            given["catch_weight"] = given["catch_weight"]._replace(values=weight)
    if "catch_weight" not in given:
        given["catch_weight"] = given["stock_weight"]
        notes.append("No mean weights in the catch are given, so those of the stock are used.")
    for field in ("f_before_spawning", "m_before_spawning"):
        if field not in given:
            given[field] = Quantity(field, 0.0)
            notes.append(f"`{field}` is not given, and is taken as 0: spawning at the start of the year.")
    last_age = _last_age_of_stock(given, catch.columns)
    biology: dict[str, Any] = {
        field: _biology(field, given[field], catch, last_age, log, fill_gaps) for field in BIOLOGY
    }
    if not isinstance(given["stock_weight"].values, float):
        _compare_weights(biology["catch_weight"], biology["stock_weight"], given["catch_weight"].source, log)
    if effort is not None:
        if len(idle := effort.index[effort == 0]):
            notes.append(f"Effort is zero in {spans(idle)}; left out.")
        effort = within_years(effort.where(effort > 0), catch.index, "Effort", notes).rename("effort")
    for survey in surveys:
        notes += survey.notes
        log.enter(survey.account)
    fitted = [each for survey in surveys if (each := _survey(survey, catch, notes))]
    data = AgeData(
        catch,
        **biology,
        surveys=tuple(fitted),
        effort=None if effort is None or effort.isna().all() else effort,
        name=name,
        unit=unit,
        notes=tuple(dict.fromkeys(notes)),
        account=log.account,
        parts=tuple(parts),
    ).with_plus_group(last_age)
    if youngest_age is not None and youngest_age != catch.columns[0]:
        data = data.from_age(youngest_age)
    return replace(data, notes=(*data.notes, *(survey.describe() for survey in data.surveys)))


def _with_ages(numbers: pd.DataFrame, younger: Mapping[int, float]) -> pd.DataFrame:
    padded = numbers.reindex(columns=age_range(min(younger), numbers.columns[-1]))
    return padded.fillna(younger).where(numbers.notna().any(axis=1), axis=0)


def _compare_weights(caught: pd.DataFrame, stock: pd.DataFrame, source: str, log: Log) -> None:
    ratios = (caught / stock).to_numpy()
    ratios = ratios[np.isfinite(ratios) & (ratios > 0)]
    if len(ratios) and not 1 / _OTHER_UNIT < (ratio := np.median(ratios)) < _OTHER_UNIT:
        log.warn(
            source,
            f"{source}: a fish in the catch weighs {ratio:.3g} times as much as one in the stock, so the TAC "
            "and the SSB are in different units. Give both weights in one unit.",
        )


def _catch(quantity: Quantity, years: tuple[int | None, int | None], log: Log) -> pd.DataFrame:
    (source, catch), notes = quantity, log.notes
    if not isinstance(catch, pd.DataFrame) or catch.shape[1] < 2:
        raise InputError(f"{source}: the catch must be given by year and age, for two ages or more.")
    if years != (None, None):
        if any(year not in (None, *catch.index) for year in years) or catch.loc[slice(*years)].empty:
            raise InputError(
                f"`first_year` and `last_year` must be years of the catch, {spans(catch.index)}, in that "
                f"order."
            )
        catch = catch.loc[slice(*years)]
        notes.append(f"Only the catch of {spans(catch.index)} is used, as `first_year` or `last_year` says.")
    if not (catch > 0).any(axis=None):
        raise InputError(f"{source}: no catch is above zero. Check that this is the right file.")
    last = catch.dropna(how="all").index[-1]
    if last < catch.index[-1]:
        notes.append(f"{source}: no catch is given after {last}, which is therefore the last catch year.")
    catch = catch.loc[:last]
    empty = catch.isna().all(axis=1)
    totals = catch[~empty].sum(axis=1)
    if len(totals) > 4 and any(np.allclose(totals, whole, rtol=ROUNDING) for whole in (1, 100, 1000)):
        log.warn(
            source,
            f"{source}: every year adds up to {totals.mean():.0f}, so these seem to be shares, and not "
            "numbers caught. Multiply each year by its catch in numbers.",
        )
    if empty.any():
        notes.append(f"{source}: the catch at age is missing for {spans(catch.index[empty])}.")
    for what, cells in {"missing": catch[~empty].isna(), "zero": catch == 0}.items():
        if cells.any(axis=None):
            notes.append(f"{source}: the catch is {what} {_where(cells)}.")
    return catch


def _last_age_of_stock(given: Mapping[str, Quantity], ages: pd.Index) -> int:
    """Return the catch's last age, or an earlier one at which the stock's own tables all end."""
    tables = [given[field].values for field in REQUIRED]
    ends = [table.columns[-1] for table in tables if isinstance(table, pd.DataFrame)]
    return int(ends[0] if len(ends) > 1 and len(set(ends)) == 1 and ends[0] in ages[1:] else ages[-1])


def _biology(
    field: str, quantity: Quantity, catch: pd.DataFrame, last_age: int, log: Log, fill_gaps: bool
) -> pd.DataFrame:
    source, values = quantity
    years, ages, notes = catch.index, catch.columns, log.notes
    if isinstance(values, pd.DataFrame):
        table = values
    elif isinstance(values, pd.Series) and values.index.name == "year":
        table = pd.DataFrame(dict.fromkeys(ages, values))
    else:
        by_age = values if isinstance(values, pd.Series) else pd.Series(values, ages)
        table = pd.DataFrame([by_age] * len(years), index=years)
    if len(absent := ages[ages <= last_age].difference(table.columns)):
        raise InputError(f"{source} lacks the ages {spans(absent)}, which the catch has. Add them.")
    if len(absent := years.difference(table.index)):
        if not fill_gaps or len(absent) == len(years):
            raise InputError(
                f"{source} lacks the years {spans(absent)}, which the catch has. Add them, choose others "
                f"with "
                "`first_year` and `last_year`, or set fill_gaps = true to take them from nearby years."
            )
        table = table.reindex(table.index.union(years))
    if len(surplus := table.columns.difference(ages)):
        notes.append(f"{source}: ages {spans(surplus)} left out, since the catch does not have them.")
    table = table.reindex(columns=ages, method="ffill").loc[years[0] :].astype(float)
    if field == "catch_weight":
        # No fish were weighed where none were caught, but the model still predicts a catch there.
        blank = table.isna() | ((table == 0) & (table > 0).any())
        unsampled = blank & ~(catch > 0).reindex(table.index, fill_value=True)
        if unsampled.any(axis=None):
            table = table.mask(unsampled, table.mask(unsampled).interpolate(limit_direction="both"))
            notes.append(
                f"{source}: weights without a catch are taken from nearby years {_where(unsampled)}."
            )
    incomplete = table.index[table.isna().any(axis=1) & (table.index > years[-1])]
    if len(incomplete):
        notes.append(f"{source}: the years from {incomplete[0]} are left out, being incomplete.")
        table = table.loc[: incomplete[0] - 1]
    if table.isna().any(axis=None) and table.notna().any().all():
        table = _filled(table, source, fill_gaps, log)
    check_values(source, table, missing=False, share=field in SHARES)
    if field.endswith("weight") and (table == 0).any(axis=None):
        notes.append(f"{source}: the mean weight is zero {_where(table == 0)}, so those fish weigh nothing.")
    return table.set_axis(year_range(table.index[0], table.index[-1]))


def _filled(table: pd.DataFrame, source: str, allowed: bool, log: Log) -> pd.DataFrame:
    """Interpolate each age between years, and carry the mean of its nearest years out to either end."""
    gaps = table.isna()
    if not allowed:
        year, age = (labels[place] for labels, place in zip(table.axes, np.argwhere(gaps)[0], strict=True))
        raise GapError(
            f"{source}, year {year}, age {age}: the value is missing. Fill it in, or set fill_gaps = true to "
            "take such values from nearby years."
        )
    log.warn(
        source,
        f"{source}: values are missing {_where(gaps)}, and are taken from nearby years, as `fill_gaps` says. "
        "Give better ones if you have them.",
    )
    filled = table.interpolate(limit_area="inside")
    for age, given in table.items():
        known = given.dropna()
        filled.loc[filled.index < known.index[0], age] = known.head(_YEARS_AT_AN_END).mean()
        filled.loc[filled.index > known.index[-1], age] = known.tail(_YEARS_AT_AN_END).mean()
    return filled


def _survey(survey: Survey, catch: pd.DataFrame, notes: list[str]) -> Survey | None:
    what, ages = f"Survey '{survey.name}'", catch.columns
    values = within_years(survey.values, year_range(catch.index[0], catch.index[-1] + 1), what, notes)
    # Missing years within the file's own span stay, since the models predict them.
    values = values.loc[survey.values.index.min() : survey.values.index.max()]
    survey, plus_group = replace(survey, values=values), survey.plus_group
    if isinstance(values, pd.DataFrame):
        first, last = values.columns[0], values.columns[-1]
        if first < ages[0] or first > ages[-1]:
            outside = spans(
                values.columns.difference(ages) if first > ages[-1] else range(first, min(ages[0], last + 1))
            )
            notes.append(f"{what}: ages {outside} left out, since the catch does not have them.")
        elif last > ages[-1]:
            notes.append(f"{what}: ages {ages[-1]}-{last} are summed, to match the plus group of the catch.")
        if last > ages[-1] >= first:
            survey = survey.with_plus_group(ages[-1])
        values = survey.values.loc[:, ages[0] : ages[-1]]
        plus_group = plus_group or bool(last >= ages[-1])
    if trimmed(values).empty:
        notes.append(f"{what} has no value within the years and ages of the catch; left out.")
        return None
    if (values == 0).to_numpy().any():
        notes.append(f"{what} is zero {_where(pd.DataFrame(values == 0))}.")
    return replace(survey, values=values, plus_group=plus_group)


def _where(cells: pd.DataFrame) -> str:
    count = int(cells.to_numpy().sum())
    return f"in {count} cell{'s' * (count > 1)} of {spans(cells.index[cells.any(axis=1)])}"
