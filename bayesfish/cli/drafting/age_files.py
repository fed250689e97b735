"""The keys for a stock in the files of another program: Lowestoft, ASAP, or those mixed with tables."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from bayesfish.cli.drafting.age_model import AGE_MODELS
from bayesfish.cli.drafting.ages import from_age_tables, read_entry
from bayesfish.cli.drafting.draft import Draft
from bayesfish.cli.drafting.sources import TABLE_SUFFIXES, open_tables
from bayesfish.errors import InputError
from bayesfish.inputs.asap_file import AsapFile, is_asap
from bayesfish.inputs.catch_at_age import BIOLOGY
from bayesfish.inputs.lowestoft_files import LowestoftFile
from bayesfish.inputs.lowestoft_folder import Folder
from bayesfish.inputs.lowestoft_names import is_catch, quantity_of
from bayesfish.inputs.overview import foreign_kind
from bayesfish.inputs.twin_surveys import is_repeated

_FOR_TABLES = ("sheet", "columns", "roles", "select")


def from_age_files(paths: Sequence[Path], kind: str | None, reading: Mapping[str, Any]) -> Draft | None:
    """Return the keys for an ASAP file, or for a Lowestoft folder, its index file or some of its files.

    Returns None for ordinary tables, and for a folder that holds nothing else.
    """
    settings = {key: reading[key] for key in ("encoding", "decimal")}
    kinds = {path: foreign_kind(path, reading["encoding"]) for path in paths}
    if not any(kinds.values()):
        return None
    folders = {path: Folder.scan(path, **settings) for path in paths if kinds[path] == "folder"}
    files = [
        LowestoftFile.read(path, **settings) for path in paths if kinds[path] not in (None, "folder", "asap")
    ]
    asap = [path for path in paths if kinds[path] == "asap"]
    has_catch = any(is_catch(file) or file.kind == "index" for file in files)
    if not (has_catch or asap or any(folder.has_catch for folder in folders.values())):
        files += [file for folder in folders.values() for file in (*folder.files, *folder.loose_files())]
        is_below = any(folder.stocks_below() for folder in folders.values())
        asap = (
            []
            if is_below
            else [p for f in folders.values() for p in f.others if is_asap(p, reading["encoding"])]
        )
        if not (files or asap or is_below):
            return None
        tables = [path for path in paths if kinds[path] in (None, "folder")]
        if not asap and kind in (None, *AGE_MODELS) and (mixed := _mixed(tables, files, reading)):
            return mixed
        if folders and not (asap or is_below or any(folder.files for folder in folders.values())):
            return None
    if kind not in (None, *AGE_MODELS) or any(map(reading.get, _FOR_TABLES)):
        raise InputError(
            f"{'ASAP' if asap else 'Lowestoft'} files make a catch-at-age or separable-vpa model, and have "
            f"no "
            "sheets or headers. Remove the option."
        )
    given = {key: value for key, value in settings.items() if value}
    if asap and not has_catch:
        if len(asap) > 1 or len(paths) > 1:
            raise InputError(f"An ASAP file holds a whole stock. Give one alone, such as {asap[0]}.")
        return Draft(
            {"asap": asap[0], **given}, {"fbar_ages": list(AsapFile.read(asap[0], **settings).fbar_ages)}
        )
    return Draft(_lowestoft(kinds, files) | given)


def _lowestoft(kinds: Mapping[Path, str | None], files: Sequence[LowestoftFile]) -> dict[str, Any]:
    fleets = [path for path, kind in kinds.items() if kind in ("fleet", "ssb")]
    stocks = [path for path, kind in kinds.items() if kind in ("folder", "index")]
    catches = [file.path for file in files if file.path in kinds and is_catch(file)]
    if not stocks and len(catches) == 1 and len(kinds) == len(fleets) + 1:
        stocks = catches  # The file alone chooses among the stocks or versions in its folder.
    stocks = stocks or list({path.parent for path in kinds if path not in fleets} or {fleets[0].parent})
    if len(stocks) > 1 or (not all(kinds.values()) and kinds.get(stocks[0]) == "folder"):
        raise InputError("Give one Lowestoft folder or index file, with at most its fleet files beside it.")
    return {"lowestoft": stocks[0]} | ({"fleet_file": fleets if fleets[1:] else fleets[0]} if fleets else {})


def _mixed(paths: Sequence[Path], files: Sequence[LowestoftFile], reading: Mapping[str, Any]) -> Draft | None:
    """Draft the tables, and take from the Lowestoft files the biology and the surveys that they lack."""
    paths = [path for path in paths if not path.is_dir() or _has_tables(path)]
    tables = open_tables(paths, reading) if paths else []
    if (draft := from_age_tables(tables)) is None:
        return None
    for table in draft.spare(tables):
        if not table.optional:
            raise InputError(
                f"{table.table.source} has no place beside the other files. Leave it out, or put its part in "
                "its name: catch, landings, discards, weight, m, maturity, survey or effort."
            )
    data, used = dict(draft.data), list[LowestoftFile]()
    notes = [f"{table.table.source}: not used." for table in draft.spare(tables)]
    for field in BIOLOGY:
        found = [file for file in files if quantity_of(file) == field]
        if found and (field in draft.placeholders or field not in data):
            if len(found) > 1:
                raise InputError(
                    f"{found[0].source} and {found[1].source} could both be `{field}`. Give one."
                )
            data[field], used = found[0].path, [*used, *found]
    if fleets := [file for file in files if file.kind in ("fleet", "ssb")]:
        data["fleet_file"] = [file.path for file in fleets] if fleets[1:] else fleets[0].path
        notes += _without_repeats(data, fleets)
    notes += [f"{file.source}: not used." for file in files if file not in (*used, *fleets)]
    placeholders = tuple(key for key in draft.placeholders if not isinstance(data[key], Path))
    return replace(draft, data=data, placeholders=placeholders, notes=(*draft.notes, *notes))


def _has_tables(folder: Path) -> bool:
    return any(path.suffix.lower() in TABLE_SUFFIXES for path in folder.iterdir())


def _without_repeats(data: dict[str, Any], files: Sequence[LowestoftFile]) -> list[str]:
    """Leave out the tables that repeat a fleet, since the fleet file also has its timing. Returns notes."""
    fleets, kept, notes = [fleet for file in files for fleet in file.fleets()], [], []
    for opened in data.pop("surveys", ()):
        same = [fleet for fleet in fleets if is_repeated(fleet, read_entry(opened))]
        notes += [f"{opened.table.source}: not used, as the fleet '{f.name}' has its values." for f in same]
        kept += [] if same else [opened]
    data |= {"surveys": kept} if kept else {}
    return notes
