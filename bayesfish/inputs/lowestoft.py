"""A stock in the Lowestoft format, as ICES working groups keep it for SAM and FLR."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from bayesfish.errors import InputError, check_choice
from bayesfish.inputs.account import UNUSED, Account, Column
from bayesfish.inputs.age_assembly import Quantity, assemble, spread
from bayesfish.inputs.catch_at_age import BIOLOGY, CATCH_KINDS, SURVEY_KINDS, AgeData, CatchPart, Survey
from bayesfish.inputs.catch_parts import WEIGHT_OF, Piece, add_up
from bayesfish.inputs.leftovers import Use
from bayesfish.inputs.lowestoft_files import LowestoftFile
from bayesfish.inputs.lowestoft_folder import Folder, left_out_catch
from bayesfish.inputs.reading_log import Log
from bayesfish.wording import spell

__all__ = ["read_lowestoft"]

Files: TypeAlias = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]

_AGREEMENT = 1.25
"""The factor by which a sum may miss the total that another file gives."""


def read_lowestoft(
    path: str | os.PathLike[str],
    *,
    fleet_file: Files | None = None,
    survey_kinds: Mapping[str, str] | None = None,
    survey_plus_groups: Sequence[str] = (),
    name: str = "",
    unit: str = "",
    encoding: str | None = None,
    decimal: str | None = None,
    fill_gaps: bool = False,
    first_year: int | None = None,
    last_year: int | None = None,
    youngest_age: int | None = None,
) -> AgeData:
    """Read a stock from Lowestoft files.

    Files with SAM's names (cn, cw, sw, nm, mo, pf, pm, survey), with or without a prefix, go by name. Others
    go by the quantity code on their second line. A negative value is missing; zero is kept as zero.

    Parameters
    ----------
    path
        The folder, an index file that lists the tables, or the file of the catch numbers.
    fleet_file
        The file of surveys, or several. By default it is survey.dat, or the only fleet file that is listed
        or beside. Files of SSB indices in the format of ICA are added to that default.
    survey_kinds
        By fleet name, what a series without ages measures: "ssb" (the default), another kind of `Survey`, or
        "effort". "unused" leaves out any fleet.
    survey_plus_groups
        Names of the fleets whose last age includes all older fish. One that reaches the catch's last age
        always does.
    name
        Name of the stock.
    unit
        Unit of numbers times weight, which the format does not hold: "t" for thousands and kilograms.
    encoding, decimal
        As in `read_table`.
    fill_gaps
        Take missing values of the biology from nearby years of the same age, with a warning.
    first_year, last_year
        The catch years to use. The surveys and the biology are needed for these alone.
    youngest_age
        The age of the recruits. Younger fish are left out. If the catch starts later, it is zero till then.

    Returns
    -------
    AgeData

    Examples
    --------
    >>> data = bf.read_lowestoft("data/tiny_lowestoft", unit="t")
    >>> data.catch.loc[2003].tolist(), data.surveys[0].timing
    ([120.0, 220.0, 40.0], 0.875)
    """
    folder, log = Folder.open(Path(path), encoding, decimal), Log()
    tables = folder.tables()
    files = folder.fleet_files(_fleet_files(fleet_file, encoding, decimal))
    quantities = {
        field: Quantity(file.source, file.table())
        for (field, fleet), file in tables.items()
        if not fleet and field in BIOLOGY
    }
    pieces = _pieces(folder, tables)
    catch, parts = add_up(pieces, quantities.pop("catch_weight", None), log)
    _check_tonnage(folder, tables, catch, parts, log)
    surveys, effort = _tuning(files, survey_kinds or {}, survey_plus_groups, log)
    log.notes[:0] = [*folder.notes, *(note for file in (*tables.values(), *files) for note in file.notes)]
    log.enter(folder.account())
    return assemble(
        quantities | catch,
        parts,
        surveys,
        effort,
        log,
        name=name,
        unit=unit,
        fill_gaps=fill_gaps,
        years=(first_year, last_year),
        youngest_age=youngest_age,
    )


def read_fleets(
    fleet_file: Files,
    *,
    survey_kinds: Mapping[str, str] | None = None,
    survey_plus_groups: Sequence[str] = (),
    encoding: str | None = None,
    decimal: str | None = None,
) -> tuple[list[Survey], pd.Series | None]:
    """Return the surveys of fleet files and any effort, for a stock whose other data are ordinary tables."""
    files, log = _fleet_files(fleet_file, encoding, decimal), Log()
    surveys, effort = _tuning(files, survey_kinds or {}, survey_plus_groups, log)
    for file in files:
        log.notes += file.notes
        log.enter(Account((Column(str(file.path.parent), file.path.name, "surveys", "as it is given"),)))
    return [replace(survey, notes=tuple(log.notes), account=log.account) for survey in surveys], effort


def _fleet_files(given: Files | None, encoding: str | None, decimal: str | None) -> list[LowestoftFile]:
    paths = [given] if isinstance(given, str | os.PathLike) else given or []
    return [LowestoftFile.read(path, encoding=encoding, decimal=decimal) for path in paths]


def _pieces(folder: Folder, tables: Mapping[tuple[str, str], LowestoftFile]) -> list[Piece]:
    """Pair each table of numbers with its own weights."""

    def quantity(field: str, fleet: str) -> Quantity | None:
        file = tables.get((field, fleet))
        return Quantity(file.source, file.table()) if file else None

    pieces = [
        Piece(fleet, kind, numbers, quantity(WEIGHT_OF[kind], fleet))
        for kind, fleet in tables
        if kind in CATCH_KINDS and (numbers := quantity(kind, fleet))
    ]
    for fleet, kind, (_, catch), _ in list(pieces):
        if (
            kind == "catch"
            and (file := tables.get(("landed_share", fleet)))
            and isinstance(catch, pd.DataFrame)
        ):
            landed = catch * spread(file.table(), catch)
            for part, numbers in {"landings": landed, "discards": catch - landed}.items():
                pieces.append(
                    Piece(fleet, part, Quantity(file.source, numbers), quantity(WEIGHT_OF[part], fleet))
                )
    return _without_versions(folder, tables, pieces)


def _without_versions(
    folder: Folder, tables: Mapping[tuple[str, str], LowestoftFile], pieces: list[Piece]
) -> list[Piece]:
    """Files such as cn_A.dat beside cn.dat are its fleets if they add up to it, and else other versions."""
    catches = {piece.fleet: piece.numbers.values for piece in pieces if piece.kind == "catch"}
    if not isinstance(whole := catches.pop("", None), pd.DataFrame) or not catches:
        return pieces
    added = np.sum([spread(values, whole).to_numpy() for values in catches.values()], axis=0)
    both = (added > 0) & (whole.to_numpy() > 0)
    if both.any() and 1 / _AGREEMENT < added[both].sum() / whole.to_numpy()[both].sum() < _AGREEMENT:
        return pieces
    for (quantity, fleet), file in tables.items():
        if fleet:
            folder.uses[file] = (
                left_out_catch(file) if quantity == "catch" else Use(UNUSED, "its catch is left out")
            )
    return [piece for piece in pieces if not piece.fleet]


def _check_tonnage(
    folder: Folder,
    tables: Mapping[tuple[str, str], LowestoftFile],
    catch: Mapping[str, Quantity],
    parts: Sequence[CatchPart],
    log: Log,
) -> None:
    """Compare numbers times weights with the total weight caught or landed, which shows a wrong unit."""
    numbers = catch["catch"].values
    if "catch_weight" not in catch or not isinstance(numbers, pd.DataFrame):
        return
    file, weight = tables.get(("tonnage", "")), spread(catch["catch_weight"].values, numbers)
    if file is None or not isinstance(total := file.table(), pd.Series) or total.index.name != "year":
        return
    landings = next((part for part in parts if part.kind == "landings" and part.weight is not None), None)
    if file.code == 1 and landings:
        numbers, weight = landings.numbers, landings.weight
    ratios = ((numbers * weight).sum(axis=1) / total.where(total > 0)).dropna()
    if (ratios > 0).any() and not 1 / _AGREEMENT < (ratio := ratios[ratios > 0].median()) < _AGREEMENT:
        log.warn(
            file.source,
            f"Numbers times weights are {spell(ratio)} times the totals of {file.source}. The SSB and the "
            "TAC follow the first, and so are not on the scale of those totals. Check the units.",
        )


def _tuning(
    files: Sequence[LowestoftFile], kinds: Mapping[str, str], plus_groups: Sequence[str], log: Log
) -> tuple[list[Survey], pd.Series | None]:
    fleets = [(file, fleet) for file in files for fleet in file.fleets()]
    for name in (*kinds, *plus_groups):
        check_choice("fleet", name, [fleet.name for _, fleet in fleets])
    surveys, effort = [], None
    for file, fleet in fleets:
        kind = kinds.get(fleet.name, fleet.kind)
        check_choice("kind of survey", kind, (*SURVEY_KINDS, "effort", UNUSED))
        if kind == "effort":
            if effort is not None or fleet.kind == "numbers":
                raise InputError(f"'{fleet.name}' cannot be the effort, which is one series without ages.")
            effort = fleet.values
        elif kind != UNUSED:
            surveys.append(replace(fleet, kind=kind, plus_group=fleet.name in plus_groups))
        if fleet.kind == "ssb" and fleet.name not in kinds and file.kind != "ssb":
            log.warn(
                file.source,
                f"Survey '{fleet.name}' has no ages, and is read as SSB on a guess. Set survey_kinds = "
                f'{{ "{fleet.name}" = "ssb" }}, or "biomass", "effort" or "unused".',
            )
    return surveys, effort
