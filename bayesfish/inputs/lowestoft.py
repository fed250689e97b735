"""A stock in the Lowestoft format, as ICES working groups keep it for SAM and FLR."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import pandas as pd

from bayesfish.errors import InputError, check_choice
from bayesfish.inputs.age_assembly import Quantity, assemble
from bayesfish.inputs.catch_at_age import SURVEY_KINDS, AgeData, Survey
from bayesfish.inputs.lowestoft_files import LowestoftFile

__all__ = ["read_lowestoft"]

# SAM's file name, then the quantity codes in order of preference: the total catch before the landings.
_QUANTITIES = {
    "catch": ("cn", 25, 2),
    "catch_weight": ("cw", 26, 3),
    "stock_weight": ("sw", 4),
    "m": ("nm", 5),
    "maturity": ("mo", 6),
    "f_before_spawning": ("pf", 7),
    "m_before_spawning": ("pm", 8),
}
_REQUIRED = ("catch", "stock_weight", "m", "maturity")
_LANDED_NUMBERS, _DISCARDED_NUMBERS, _DISCARDED_WEIGHT = 2, 22, 23
_SAM_NAMES = {"survey", *(name for name, *_ in _QUANTITIES.values())}


def read_lowestoft(
    path: str | os.PathLike[str],
    *,
    fleet_file: str | os.PathLike[str] | None = None,
    survey_kinds: Mapping[str, str] | None = None,
    survey_plus_groups: Sequence[str] = (),
    name: str = "",
    unit: str = "",
    encoding: str | None = None,
    decimal: str | None = None,
) -> AgeData:
    """Read a stock from Lowestoft files.

    Files with SAM's names (cn, cw, sw, nm, mo, pf, pm, survey) go by name, and others by the quantity code on
    their second line. A negative value is missing; zero is kept as zero.

    Parameters
    ----------
    path
        The folder, or an index file that lists the tables.
    fleet_file
        The file of surveys. By default it is survey.dat, or the only fleet file that is listed or beside.
    survey_kinds
        By fleet name, what a series without ages measures: "ssb" (the default), "biomass" or "effort".
        "unused" leaves out any fleet.
    survey_plus_groups
        Names of the fleets whose last age includes all older fish. One that reaches the catch's last age
        always does.
    name
        Name of the stock.
    unit
        Unit of numbers times weight, which the format does not hold: "t" for thousands and kilograms.
    encoding, decimal
        As in `read_table`.

    Returns
    -------
    AgeData
    """
    path, notes = Path(path), list[str]()
    files = _open_files(path, encoding, decimal, notes)
    tables = _by_name(files) or _by_code(files)
    if absent := [field for field in _REQUIRED if field not in tables]:
        sam_name, *codes = _QUANTITIES[absent[0]]
        raise InputError(
            f"{path} has no Lowestoft table of `{absent[0]}`. Add {sam_name}.dat if the files have SAM's "
            f"names, or else a table with quantity code {codes[-1]}."
        )
    quantities = {field: Quantity(file.source, file.table()) for field, file in tables.items()}
    if not _by_name(files) and tables["catch"].code == _LANDED_NUMBERS:
        _add_discards(quantities, files, notes)
    if fleet_file is None:
        fleets = _fleet_file(files, path)
    else:
        fleets = LowestoftFile.read(fleet_file, encoding=encoding, decimal=decimal)
    surveys, effort = _tuning(
        fleets.fleets() if fleets else [], survey_kinds or {}, survey_plus_groups, notes
    )
    notes[:0] = [note for file in (*tables.values(), fleets) if file for note in file.notes]
    return assemble(quantities, surveys, effort, name=name, unit=unit, notes=notes)


def _open_files(
    path: Path, encoding: str | None, decimal: str | None, notes: list[str]
) -> list[LowestoftFile]:
    """Open the Lowestoft files of a folder, or those that an index file lists and a fleet file beside it."""

    def read(file: Path) -> LowestoftFile:
        return LowestoftFile.read(file, encoding=encoding, decimal=decimal)

    index = None if os.path.isdir(path) else read(path)  # noqa: PTH112 (Path.is_dir raises on odd names)
    if index and index.kind != "index":
        raise InputError(f"{path} is not a Lowestoft index file. Name the index file, or the stock's folder.")
    folder = path.parent if index else path
    try:
        present = sorted(
            file for file in folder.iterdir() if file.is_file() and not file.name.startswith(".")
        )
    except OSError as error:
        raise InputError(f"{folder} cannot be read: {error.strerror}. Check its permissions.") from None
    beside, others = [], []
    for file in present:
        is_sam = _has_sam_name(str(file))
        try:
            opened = read(file)
        except InputError:
            if is_sam:
                raise
            opened = None  # a report, a workbook or a picture
        if opened and (opened.kind or is_sam):
            beside.append(opened)
        elif file.suffix.lower() in (".dat", ".txt"):
            others.append(file.name)
    indexes = [
        file
        for file in beside
        if file.kind == "index" and any(_locate(n, folder, present) for n in file.names())
    ]
    if index is None and len(indexes) == 1 and not _by_name(beside):
        index = indexes[0]
    if index is None:
        if others:
            notes.append(f"{folder}: not in the Lowestoft format, and left out: {', '.join(others)}.")
        return beside
    located = {name: _locate(name, folder, present) for name in index.names()}
    if absent := [name for name, file in located.items() if file is None]:
        notes.append(f"{index.source}: listed but absent: {', '.join(absent)}.")
    listed = [read(file) for file in dict.fromkeys(located.values()) if file]
    has_fleets = any(file.kind == "fleet" for file in listed)
    return listed + [file for file in beside if file.kind == "fleet" and not has_fleets]


def _locate(name: str, folder: Path, present: list[Path]) -> Path | None:
    """Find a listed file, which may carry its author's folders and another letter case."""
    written = PureWindowsPath(name)
    if not written.anchor and os.path.isfile(folder.joinpath(*written.parts)):  # noqa: PTH113
        return folder.joinpath(*written.parts)
    return next((file for file in present if file.name.casefold() == written.name.casefold()), None)


def _has_sam_name(source: str) -> bool:
    return Path(source).stem.lower() in _SAM_NAMES and Path(source).suffix.lower() in ("", ".dat", ".txt")


def _named(files: list[LowestoftFile], stem: str) -> LowestoftFile | None:
    found = [file for file in files if _has_sam_name(file.source) and Path(file.source).stem.lower() == stem]
    if len(found) > 1:
        raise InputError(f"{found[0].source} and {found[1].source} name the same quantity. Remove one.")
    return found[0] if found else None


def _by_name(files: list[LowestoftFile]) -> dict[str, LowestoftFile]:
    """Match tables by SAM's names, where they are used, since SAM's users never mind the codes."""
    found = {field: file for field, (stem, *_) in _QUANTITIES.items() if (file := _named(files, str(stem)))}
    return found if "catch" in found else {}


def _coded(files: list[LowestoftFile], code: object) -> LowestoftFile | None:
    found = [file for file in files if file.kind == "table" and file.code == code]
    if len(found) > 1:
        raise InputError(
            f"{found[0].source} and {found[1].source} both have quantity code {code}. Correct the codes, "
            "or name an index file that lists one stock's tables."
        )
    return found[0] if found else None


def _by_code(files: list[LowestoftFile]) -> dict[str, LowestoftFile]:
    found = {}
    for field, (_, *codes) in _QUANTITIES.items():
        if file := next(filter(None, (_coded(files, code) for code in codes)), None):
            found[field] = file
    return found


def _add_discards(quantities: dict[str, Quantity], files: list[LowestoftFile], notes: list[str]) -> None:
    """Turn landings into the catch, where discards have tables of their own."""
    numbers, weights = _coded(files, _DISCARDED_NUMBERS), _coded(files, _DISCARDED_WEIGHT)
    if numbers is None:
        return
    landed, discarded = quantities["catch"].values, numbers.table()
    if not isinstance(landed, pd.DataFrame) or (
        isinstance(discarded, pd.DataFrame | pd.Series)
        and not (discarded.ndim == 2 and all(map(pd.Index.equals, landed.axes, discarded.axes)))
    ):
        raise InputError(f"{numbers.source}: discards and landings must have the same years and ages.")
    discarded = (landed * 0 + discarded).fillna(0.0)
    total = landed + discarded
    quantities["catch"] = quantities["catch"]._replace(values=total)
    notes += [
        *numbers.notes,
        f"{numbers.source}: the discards are added to the landings, with none where missing.",
    ]
    if weights and "catch_weight" in quantities and discarded.any(axis=None):
        source, landed_weight = quantities["catch_weight"]
        share = (discarded / total).fillna(0.0)
        of_landings, of_discards = (_spread(values, total) for values in (landed_weight, weights.table()))
        mean = (of_landings * (1 - share)).where(share < 1, 0) + (of_discards * share).where(share > 0, 0)
        quantities["catch_weight"] = Quantity(source, mean)


def _spread(values: pd.DataFrame | pd.Series | float, like: pd.DataFrame) -> pd.DataFrame:
    by_year = isinstance(values, pd.Series) and values.index.name == "year"
    return (
        pd.DataFrame(0.0, like.index, like.columns).add(values, axis=0 if by_year else 1).reindex_like(like)
    )


def _fleet_file(files: list[LowestoftFile], path: Path) -> LowestoftFile | None:
    found = [file for file in files if file.kind == "fleet"]
    if (named := _named(files, "survey")) or len(found) < 2:
        return named or next(iter(found), None)
    listed = ", ".join(Path(file.source).name for file in found)
    raise InputError(f"{path} has several fleet files: {listed}. Choose one with `fleet_file`.")


def _tuning(
    fleets: list[Survey], kinds: Mapping[str, str], plus_groups: Sequence[str], notes: list[str]
) -> tuple[list[Survey], pd.Series | None]:
    for name in (*kinds, *plus_groups):
        check_choice("fleet", name, [fleet.name for fleet in fleets])
    surveys, effort = [], None
    for fleet in fleets:
        kind = kinds.get(fleet.name, fleet.kind)
        check_choice("kind of survey", kind, (*SURVEY_KINDS, "effort", "unused"))
        if kind == "effort":
            if effort is not None or fleet.kind == "numbers":
                raise InputError(f"'{fleet.name}' cannot be the effort, which is one series without ages.")
            effort = fleet.values
        elif kind != "unused":
            surveys.append(replace(fleet, kind=kind, plus_group=fleet.name in plus_groups))
        if fleet.kind == "ssb" and fleet.name not in kinds:
            notes.append(
                f"Survey '{fleet.name}' has no ages, and is read as SSB. If not, set `survey_kinds`."
            )
    return surveys, effort
