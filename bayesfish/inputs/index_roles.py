"""Which columns of a table are indices of abundance, by their headers and by their values."""

import re
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from bayesfish.inputs.account import UNUSED
from bayesfish.inputs.headers import is_uncertainty, spelled_out, words
from bayesfish.inputs.leftovers import Use, counts_rows, holds_labels, listed, repeats, values_of
from bayesfish.inputs.roles import GUESSED
from bayesfish.inputs.vocabulary import Meaning, meaning, names_a_fleet, names_an_index
from bayesfish.inputs.yearly import CATCH_ROLES, Yearly, holds_years

INDEX_ROLES = ("index", "cpue")
_OFFERS = {Meaning.EFFORT: "effort", Meaning.INDEX: "index", Meaning.GEAR: "catch", Meaning.UNKNOWN: "catch"}
_BESIDE_AN_INDEX = (Meaning.UNCERTAINTY, Meaning.SAMPLES, Meaning.TIME, Meaning.SEASON)
_SERIES = re.compile(r"(name|series|survey|index|fleet|gear|vessel|source|label|id|type)( name| id| code)?")
_TIMING = re.compile(r"quarter|qtr|q|trimestre|квартал|month|mes|mois|месяц")
# How far rounding moves most values of a series printed to two or three figures.
_ROUNDING = 0.025


def choose_indices(yearly: Yearly, chosen: Sequence[str] | None, has_errors: Callable[[str], bool]) -> None:
    """Give the indices and the effort their roles: as `chosen`, or else as the evidence shows.

    `has_errors` tells whether a header has a column of standard errors in another table, as indices do.
    """
    table = yearly.table
    if not yearly.having(*CATCH_ROLES):
        _choose_series(yearly, chosen or ())
    if chosen is not None:
        for name in {*yearly.having(*INDEX_ROLES, "effort"), *yearly.quantities()} - set(chosen):
            yearly.uses[name] = Use(UNUSED, "`index_columns` does not name it")
        for name in chosen:
            is_effort = name == "effort" or name in yearly.having("effort")
            yearly.uses[name] = Use("effort" if is_effort else "index", "as `index_columns` says")
            if not is_effort and yearly.meaning(name) == Meaning.EFFORT:
                yearly.warn(
                    name, f"'{table.header(name)}' is fitted as an index, but its header names effort."
                )
        return
    _choose_effort(yearly)
    for name in yearly.quantities():
        yearly.uses[name] = _verdict(yearly, name, has_errors)
    if not yearly.having(*INDEX_ROLES, "effort"):
        # A design to simulate from has only a stand-in for its index.
        for name in [name for name, use in yearly.uses.items() if use.role == UNUSED]:
            if yearly.meaning(name) == Meaning.INDEX and _is_constant(yearly, name):
                yearly.uses[name] = Use(
                    "index" + GUESSED, "a guess: it is constant, but headed as the only index"
                )
    guessed = [name for name, use in yearly.uses.items() if use.role == "index" + GUESSED]
    on_a_guess = (
        f"{listed([*map(table.header, guessed)], most=len(guessed))}: used as abundance on a guess. Name "
        "the indices with `index_columns`, or give every column a role with `roles`."
    )
    for name in guessed:
        yearly.warn(name, on_a_guess)
        if name in table.faults and len(guessed) < len(yearly.having(*INDEX_ROLES, "effort")):
            warning = f"'{table.header(name)}' is left out, being unknown and faulty. {table.faults[name]}"
            yearly.uses[name] = Use(
                UNUSED, "its header is not known, and it has a bad cell", warning, "index"
            )
    _offer_errors(yearly)


def leave_indices(yearly: Yearly) -> None:
    """Account for the further columns of a catch table, where the indices have a table of their own."""
    for name in yearly.quantities():
        kind, header = yearly.meaning(name), yearly.table.header(name)
        # Among fleets, a constant may be one more of them.
        fewest = 1 if _OFFERS.get(kind) == "catch" and "catch" not in yearly.uses else 2
        if kind in _OFFERS and len(values_of(yearly.table, name)) >= fewest:
            warning = (
                f"'{header}' is left out, since `indices` is given and it is not counted as catch. "
                f'Give it a role, such as "{_OFFERS[kind]}", or "unused".'
            )
            yearly.uses[name] = Use(UNUSED, "`indices` is given", warning, _OFFERS[kind])


def is_proportional(values: pd.Series, other: pd.Series) -> bool:
    """Tell whether one series is a multiple of another, but for rounding."""
    ratio = np.log(values.where(values > 0) / other.where(other > 0)).dropna()
    return len(ratio) > 2 and np.quantile(np.abs(ratio - ratio.median()), 0.8) < _ROUNDING


def _verdict(yearly: Yearly, name: str, has_errors: Callable[[str], bool]) -> Use:
    table, kind, header = yearly.table, yearly.meaning(name), yearly.table.header(name)
    catch = yearly.having(*CATCH_ROLES)
    if not table.headers[name] or name.endswith("(unused)"):
        return Use(UNUSED, "another column takes its place" if table.headers[name] else "it has no header")
    if kind not in (Meaning.INDEX, Meaning.TIME, Meaning.SEASON, Meaning.LABEL) and has_errors(header):
        return Use("index", "it has standard errors")
    if not (values := values_of(table, name)) or _is_constant(yearly, name):
        return Use(UNUSED, f"it holds only {values[0]}" if values else "it is empty")
    if _numbers_the_rows(yearly, name, kind):
        return Use(UNUSED, "it numbers the rows")
    if kind == Meaning.INDEX:
        doubt = f"'{header}' is fitted as an index, as its header says, but it looks like calendar years."
        return Use("index", warning=doubt * holds_years(yearly.values(name)))
    if kind in (Meaning.EFFORT, Meaning.PART_EFFORT):
        warning = (
            f"'{header}' may be fishing effort, and is left out. Give it the role \"effort\" to fit catch "
            'over effort, or "unused".'
        )
        return Use(UNUSED, f"its header names {kind}", warning, "effort")
    # A table of indices names them after their fleets and fisheries, and "Rec CPUE" is no recruitment.
    may_be = [Meaning.UNKNOWN, Meaning.GEAR, Meaning.VALUE, *[Meaning.OTHER] * names_an_index(header)]
    may_be += [] if catch else [Meaning.PART_CATCH, Meaning.CATCH]
    if kind not in may_be:
        warning = (
            f"'{header}' is left out, as its header names {kind}. If it is an index of abundance on its "
            'natural scale, give it the role "index"; if not, "unused".'
        )
        in_doubt = (names_an_index(header) or not catch) and kind not in _BESIDE_AN_INDEX
        return Use(UNUSED, f"its header names {kind}", warning * in_doubt, "index" * in_doubt)
    own = pd.Series(yearly.values(name))
    total = pd.Series(np.nansum([yearly.values(each) for each in catch], axis=0)) if catch else own * np.nan
    if is_proportional(own, total):
        warning = (
            f"'{header}' is a multiple of the catch, and is left out. If it is a catch rate at constant "
            'effort, give it the role "index"; if not, "unused".'
        )
        return Use(UNUSED, "it is a multiple of the catch", warning, "index")
    if not catch and kind in (Meaning.GEAR, Meaning.VALUE):
        return Use("index", f"its header names {kind}, in a table of indices")
    return Use("index" + GUESSED, "a guess, as its header is not known")


def _is_constant(yearly: Yearly, name: str) -> bool:
    return len(values_of(yearly.table, name)) == 1 and int((yearly.values(name) >= 0).sum()) > 2


def _numbers_the_rows(yearly: Yearly, name: str, kind: Meaning) -> bool:
    """From 0 or 1, under any header. From elsewhere, unless the header says index."""
    values = yearly.values(name)
    in_step = len(values) > 5 and np.ptp(values - yearly.values(yearly.having("year")[0])) == 0
    return (in_step or counts_rows(yearly.table, name)) and (kind != Meaning.INDEX or np.nanmin(values) <= 1)


def _choose_effort(yearly: Yearly) -> None:
    efforts = [name for name in yearly.quantities() if yearly.meaning(name) == Meaning.EFFORT]
    efforts = [name for name in efforts if len(values_of(yearly.table, name)) > 1]
    if len(yearly.having("catch")) > 1:
        efforts = [name for name in efforts if not names_a_fleet(yearly.table.header(name))]
    if "effort" in yearly.quantities():
        efforts = ["effort"]
    if len(efforts) == 1 and not yearly.having("effort"):
        yearly.uses[efforts[0]] = Use("effort")


def _choose_series(yearly: Yearly, chosen: Sequence[str]) -> None:
    """In a table of indices, find the columns that name each row's series, or time it within the year."""
    table, known, unknown = yearly.table, list[str](), list[str]()
    for name in [name for name in yearly.undecided() if name not in chosen and name != "comment"]:
        kind, header = meaning(table.headers[name]), spelled_out(table.header(name))
        is_code = _SERIES.fullmatch(header) and len(yearly.quantities()) > 1 and _holds_codes(yearly, name)
        if _TIMING.fullmatch(words(table.header(name))) and table.is_numeric(name):
            is_quarter = not re.match("m|м", header)
            if np.nanmax(yearly.values(name), initial=0) <= (4 if is_quarter else 12):
                yearly.uses[name] = Use("quarter" if is_quarter else "period", "it times the indices")
        elif (
            is_code
            or (not table.is_numeric(name) and holds_labels(table, name) and repeats(table, name))
            or _splits_years(yearly, name)
        ):
            is_known = (
                kind in (Meaning.INDEX, Meaning.GEAR) or _SERIES.fullmatch(header) or names_an_index(header)
            )
            (known if is_known else unknown).append(name)
    if yearly.having("series"):
        return
    yearly.uses |= dict.fromkeys(known, Use("series", "it names the index of each row"))
    for name in unknown:
        if (splits := _splits_years(yearly, name)) and yearly.meaning(name) == Meaning.LABEL:
            yearly.uses[name] = Use("series", "it tells the rows of a year apart")
        elif splits or (not known and _comes_in_blocks(yearly, name)):
            warning = (
                f"'{table.header(name)}' is taken to name separate indices, each with its own catchability, "
                'on a guess. Give it the role "series", or "unused" if they are one index.'
            )
            yearly.uses[name] = Use("series" + GUESSED, "a guess: it names the index of each row", warning)


def _holds_codes(yearly: Yearly, name: str) -> bool:
    """Tell the numbers of a few fleets, as Stock Synthesis has them, from an index under the same header."""
    values = values_of(yearly.table, name)
    is_small = all(re.fullmatch(r"-?\d\d?", value) for value in values)
    return (
        is_small
        and 1 < len(values) <= len(yearly.table.frame) / 3
        and (
            _comes_in_blocks(yearly, name) or not pd.Series(yearly.values(yearly.having("year")[0])).is_unique
        )
    )


def _splits_years(yearly: Yearly, name: str) -> bool:
    """Tell whether a column of labels parts rows that would otherwise share a year and a series."""
    if not holds_labels(yearly.table, name):
        return False
    keys = pd.DataFrame(
        {
            "year": yearly.values(yearly.having("year")[0]),
            "series": yearly.labels("series", "quarter", "period"),
        }
    )
    return (
        keys.assign(own=yearly.table.labels(name, missing=True)).duplicated().sum() < keys.duplicated().sum()
    )


def _comes_in_blocks(yearly: Yearly, name: str) -> bool:
    """One survey follows another, while remarks on the years come and go."""
    labels = yearly.table.labels(name, missing=True)[np.argsort(yearly.values(yearly.having("year")[0]))]
    return np.count_nonzero(labels[1:] != labels[:-1]) == len(set(labels)) - 1


def _offer_errors(yearly: Yearly) -> None:
    """Errors beside an index may be on any scale, so they are used only when the user gives them a role."""
    table, indices = yearly.table, yearly.having(*INDEX_ROLES)
    for name, use in list(yearly.uses.items()):
        header = words(table.header(name)).split()
        if use.role == UNUSED and (kinds := {"se", "sd", "cv", "logse", "logsd"} & set(header)):
            bare = " ".join(word for word in header if not is_uncertainty(word) and word != "log")
            owners = [
                each
                for each in indices
                if words(table.header(each)) == bare or (not bare and len(indices) == 1)
            ]
            for owner in owners:
                offer = f"{'cv' if 'cv' in kinds else 'se'} of {table.header(owner)}"
                yearly.uses[name] = Use(
                    UNUSED, "its header names an error, of a scale that is not known", offer=offer
                )
