"""Which file of a Lowestoft folder holds which quantity, and why the others are left out."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path, PureWindowsPath

import numpy as np
import pandas as pd

from bayesfish.errors import InputError
from bayesfish.inputs.account import UNUSED, Account, Column
from bayesfish.inputs.age_assembly import REQUIRED
from bayesfish.inputs.catch_at_age import BIOLOGY, CATCH_KINDS
from bayesfish.inputs.catch_parts import WEIGHT_OF
from bayesfish.inputs.leftovers import Use
from bayesfish.inputs.lowestoft_files import LowestoftFile
from bayesfish.inputs.lowestoft_names import (
    BY_CUSTOM,
    QUANTITIES,
    TEXT_SUFFIXES,
    Affixes,
    Tables,
    claim,
    coded_use,
    fleets_of,
    holds_cvs,
    is_catch,
    is_whole,
    quantity_of,
    sam_name,
    sets_of,
)

_OF_THE_CATCH = (*CATCH_KINDS, *WEIGHT_OF.values(), "landed_share")
_MOST_SUBFOLDERS = 100


@dataclass(eq=False)
class Folder:
    """The folder of a stock, and the verdict on each of its files so far.

    Attributes
    ----------
    files
        Those that are in the format, or have one of SAM's names.
    others
        The names of everything else in it.
    named
        The index file or the table that the user named, if any.
    """

    path: Path
    files: list[LowestoftFile]
    others: list[Path]
    encoding: str | None
    decimal: str | None
    named: LowestoftFile | None = None
    uses: dict[LowestoftFile, Use] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    @classmethod
    def scan(cls, path: Path, encoding: str | None, decimal: str | None) -> "Folder":
        """Open the files of a folder, whatever they turn out to be."""
        folder = cls(path, [], [], encoding, decimal)
        for entry in _entries(path):
            try:
                file = folder._read(entry) if entry.is_file() and not holds_cvs(entry) else None
            except InputError:
                if sam_name(entry):
                    raise
                file = None  # a report, a workbook or a picture
            if file and (file.kind or sam_name(entry)):
                folder.files.append(file)
            else:
                folder.others.append(entry)
        return folder

    @classmethod
    def open(cls, path: Path, encoding: str | None, decimal: str | None) -> "Folder":
        """Find the stock that a folder, an index file or a table of the catch stands for."""
        if not os.path.isdir(path):  # noqa: PTH112 (Path.is_dir raises on odd names)
            named = LowestoftFile.read(path, encoding=encoding, decimal=decimal)
            if named.kind != "index" and not is_catch(named):
                raise InputError(
                    f"{path} is not a Lowestoft index file. Name the index file, or the stock's folder."
                )
            folder = cls.scan(path.parent, encoding, decimal)
            folder.named = next((file for file in folder.files if file.path.name == path.name), named)
            return folder
        folder = cls.scan(path, encoding, decimal)
        stocks = [] if folder.has_catch else folder.stocks_below()
        if len(stocks) > 1:
            raise InputError(f"{path} holds several stocks: {_names(stocks)}. Name the folder of one.")
        for stock in stocks:
            stock.notes.append(f"The stock is read from {stock.path}.")
        return stocks[0] if stocks else folder

    @property
    def has_catch(self) -> bool:
        """Whether the catch at age is in this very folder, or in the files of its index."""
        return any(map(is_catch, self.files)) or bool(self._indexes)

    @cached_property
    def subfolders(self) -> list["Folder"]:
        """The folders up to two levels down, the nearest first."""
        found = []
        for path in islice(_below(self.path), _MOST_SUBFOLDERS):
            try:
                found.append(Folder.scan(path, self.encoding, self.decimal))
            except InputError:
                continue
        return found

    def stocks_below(self) -> list["Folder"]:
        """Return the nearest subfolders that hold a catch at age."""
        stocks = [folder for folder in self.subfolders if folder.has_catch]
        return [folder for folder in stocks if len(folder.path.parts) == len(stocks[0].path.parts)]

    def loose_files(self) -> list[LowestoftFile]:
        """Return the files of the subfolders that hold no stock of their own."""
        return [file for folder in self.subfolders if not folder.has_catch for file in folder.files]

    def tables(self) -> Tables:
        """Choose the table of each quantity: by SAM's names, or else by the codes."""
        files = self._listed
        tables = self._by_name(files) or self._by_code(files)
        tables = _paired(
            {key: file for key, file in tables.items() if self._is_usable(file, *key)}, self.uses
        )
        if not all((quantity, "") in tables for quantity in REQUIRED):
            for quantity in BIOLOGY:
                self._from_below(quantity, tables)
        if not any(quantity in ("catch", "landings") for quantity, _ in tables):
            raise self._lacks("catch", "cn", 2)
        for quantity in REQUIRED:
            if (quantity, "") not in tables:
                raise self._lacks(quantity, QUANTITIES[quantity][0], QUANTITIES[quantity][1][0])
        for file in self.files:
            self._doubt_if_needed(file, tables)
        return tables

    def fleet_files(self, given: Sequence[LowestoftFile]) -> list[LowestoftFile]:
        """Return the files of surveys: those given, after the stock's own unless one of them replaces it."""
        own = {file.path.resolve(): file for file in self.files}
        chosen = [own.get(file.path.resolve(), file) for file in given]
        self.uses |= dict.fromkeys(chosen, Use("surveys", "as `fleet_file` says"))
        if all(file.kind == "ssb" for file in chosen):
            chosen = [*self._own_fleet_file(), *chosen]
        for file in self.files:
            if file.kind in ("fleet", "ssb") and file not in self.uses:
                warning = (
                    f"{file.source} holds {'an SSB index' if file.kind == 'ssb' else 'surveys'}, and is "
                    "left out. Name the files to use in `fleet_file`, or after the folder in `bayesfish new`."
                )
                is_settled = given or self._is_of_another_stock(file)
                self.uses[file] = Use(
                    UNUSED, "it is not named in `fleet_file`", "" if is_settled else warning
                )
        return chosen

    def account(self) -> Account:
        """Return what became of each file."""
        uses = dict.fromkeys(self.files, Use(UNUSED, "the assessment has no use for it")) | self.uses
        columns = [
            Column(str(self.path), file.path.name, *use)
            if file.path.parent == self.path
            else Column(str(file.path.parent), file.path.name, *use)
            for file, use in uses.items()
        ]
        for path in self.others:
            if not any(file.path.is_relative_to(path) for file in uses):
                reason = "it is a folder" if path.is_dir() else "it is not in the Lowestoft format"
                reason = "it holds CVs, by its name" if holds_cvs(path) else reason
                columns.append(Column(str(self.path), path.name, UNUSED, reason))
        return Account(tuple(columns))

    def _read(self, path: Path) -> LowestoftFile:
        return LowestoftFile.read(path, encoding=self.encoding, decimal=self.decimal)

    @cached_property
    def _indexes(self) -> list[LowestoftFile]:
        return [file for file in self.files if file.kind == "index" and any(map(self._locate, file.names()))]

    def _locate(self, name: str) -> Path | None:
        """Find a listed file, which may carry its author's folders and another letter case."""
        written = PureWindowsPath(name)
        if not written.anchor and os.path.isfile(self.path.joinpath(*written.parts)):  # noqa: PTH113
            return self.path.joinpath(*written.parts)
        present = [*(file.path for file in self.files), *self.others]
        return next((path for path in present if path.name.casefold() == written.name.casefold()), None)

    @cached_property
    def _listed(self) -> list[LowestoftFile]:
        """The files that the index lists; or all, where no index decides."""
        index = self.named if self.named and self.named.kind == "index" else None
        if not self.named and ("catch", "") not in sets_of(self.files).get(("", ""), {}):
            index = self._plainest(self._indexes, "index") if self._indexes else None
        if index is None:
            texts = [path.name for path in self.others if path.suffix.lower() in TEXT_SUFFIXES[1:]]
            if texts := [name for name in texts if not holds_cvs(Path(name))]:
                self.notes.append(
                    f"{self.path}: not in the Lowestoft format, and left out: {', '.join(texts)}."
                )
            return self.files
        located = {name: self._locate(name) for name in index.names()}
        if absent := [name for name, path in located.items() if path is None]:
            self.notes.append(f"{index.source}: listed but absent: {', '.join(absent)}.")
        opened = {file.path: file for file in self.files}
        listed = [opened.get(path) or self._read(path) for path in dict.fromkeys(located.values()) if path]
        self.uses[index] = Use("index file", "it lists the tables")
        for file in self.files:
            if file.kind == "table" and file not in listed:
                self.uses[file] = Use(UNUSED, f"{index.path.name} does not list it")
        return listed

    def _plainest(self, rivals: Sequence[LowestoftFile], what: str) -> LowestoftFile | None:
        """Choose the file that was named, has the customary name, or whose name the others only extend."""
        stems = {file: file.path.stem.lower() for file in rivals}
        tests = (
            lambda file: file is self.named or len(rivals) == 1,
            lambda file: stems[file] == what or BY_CUSTOM.get(stems[file]) == what,
            lambda file: all(stems[file] in stem for stem in stems.values()),
        )
        chosen = next((found[0] for test in tests if len(found := list(filter(test, rivals))) == 1), None)
        remedy = {"surveys": "name it in `fleet_file`", "index": "name it in place of the folder"}
        for file in rivals:
            if chosen and file is not chosen:
                warning = (
                    f"{file.source} is left out, and {chosen.path.name} is used for its plainer name. If "
                    f"the other is the right one, {remedy.get(what, 'list it in an index file')}."
                )
                is_sure = chosen is self.named or what == "tonnage" or _words(file) == _words(chosen)
                self.uses[file] = Use(
                    UNUSED, f"{chosen.path.name} takes its place", "" if is_sure else warning
                )
        return chosen

    @cached_property
    def _affixes(self) -> Affixes | None:
        """What stands before and after SAM's names in the files of this stock; None if it has other names."""
        sets = sets_of(self._listed)
        if self.named and (named := sam_name(self.named.path)) and is_whole(named[1], sets):
            return named[1]
        if ("catch", "") in sets.get(("", ""), {}):
            return "", ""
        whole = [affixes for affixes in sets if is_whole(affixes, sets)]
        if len(whole) > 1:
            catches = [sets[affixes]["catch", ""] for affixes in whole if ("catch", "") in sets[affixes]]
            raise InputError(f"{self.path} holds several stocks: {_names(catches)}. Name one of these files.")
        # Discards or a total catch under another name show that the codes are meant.
        coded = [f for f in self._listed if f.kind == "table" and f.code in (22, 25) and not sam_name(f.path)]
        return whole[0] if whole and not any(map(_is_by_age, coded)) else None

    def _by_name(self, files: Sequence[LowestoftFile]) -> Tables:
        """Match tables by SAM's names, where they are used, since SAM's users never mind the codes."""
        if self._affixes is None:
            return {}
        sets = sets_of(files)
        tables = {key: file for key, file in sets.get(self._affixes, {}).items() if key[0] != "surveys"}
        fleets = fleets_of(self._affixes, sets)
        for suffix, own in fleets.items():
            tables |= {
                (quantity, suffix): file for (quantity, _), file in own.items() if quantity in _OF_THE_CATCH
            }
        self.uses |= {file: Use(_role(*key), "by its name") for key, file in tables.items()}
        if fleets and ("catch", "") not in tables:
            catches = [tables["catch", suffix] for suffix in fleets]
            warning = (
                f"{_names(catches)} are added up as fleets. If they are versions of one catch, keep one."
            )
            self.uses[catches[0]] = self.uses[catches[0]]._replace(warning=warning)
        if any(self._affixes):
            absent = [each for each in BIOLOGY if (each, "") not in tables]
            rest = self._by_code([file for file in files if not sam_name(file.path)], absent)
            tables |= rest
        return tables

    def _by_code(self, files: Sequence[LowestoftFile], wanted: Sequence[str] = tuple(QUANTITIES)) -> Tables:
        tables, stems = Tables(), {file.path.stem.lower() for file in files}
        claims = {file: claim(file, stems) for file in files if file.kind == "table"}
        if "landings" not in wanted:
            claims = {file: each.replace("landings_", "catch_") for file, each in claims.items()}
        for quantity in wanted:
            # Beside the whole catch and its weights, their parts must not stop the reading.
            is_spare = quantity in _OF_THE_CATCH and {("catch", ""), ("catch_weight", "")} <= tables.keys()
            claimants = [file for file, each in claims.items() if each == quantity]
            rivals = [file for file in claimants if self._is_usable(file, quantity, "", is_spare=is_spare)]
            file = self._plainest(rivals, quantity)
            if rivals and not file and quantity != "tonnage" and not is_spare:
                raise InputError(
                    f"{rivals[0].source} and {rivals[1].source} both have quantity code {rivals[0].code}. "
                    "Move one out of the folder, or name an index file that lists one stock's tables."
                )
            if file:
                tables[quantity, ""] = file
                self.uses[file] = coded_use(file, quantity)
        return tables

    def _is_usable(self, file: LowestoftFile, quantity: str, fleet: str, *, is_spare: bool = False) -> bool:
        """Leave out a table without values, a total under a code for numbers, and a flawed one not needed."""
        try:
            values = file.table()
        except InputError as error:
            is_needed = quantity not in ("tonnage", "landed_share") and not (fleet or is_spare)
            if is_needed and not (self._affixes and quantity in ("landings_weight", "discards_weight")):
                return True  # Reading it will say what is wrong.
            self.uses[file] = Use(
                UNUSED, f"it cannot be read: {error}", f"{error} It is left out." * bool(fleet)
            )
            return False
        held, reason, warning = np.asarray(values), "", ""
        if np.isnan(held).all() or (quantity in _OF_THE_CATCH and not fleet and not (held > 0).any()):
            reason = "it holds no values"
        elif quantity == "landed_share" and ((held > 1).any() or not (held < 1).any()):
            reason = "it holds shares above 1" if (held > 1).any() else "nothing is discarded"
        elif quantity in CATCH_KINDS and not self._affixes and not _is_by_age(file):
            reason = f"its quantity code, {file.code}, is for numbers at age, but it has no ages"
            self.notes.append(f"{file.source} is left out: {reason}.")
            warning = (
                f"{file.source} is left out: {reason}. If fish are discarded, give their numbers at age."
            ) * (quantity == "discards")
        if reason:
            self.uses[file] = Use(UNUSED, reason, warning)
        return not reason

    def _from_below(self, quantity: str, tables: Tables) -> None:
        found = [file for file in self.loose_files() if quantity_of(file) == quantity]
        if len(found) == 1 and (quantity, "") not in tables:
            tables[quantity, ""] = found[0]
            self.uses[found[0]] = Use(quantity, "the folder above has no such table")

    def _doubt_if_needed(self, file: LowestoftFile, tables: Tables) -> None:
        """Warn of a table left out whose quantity the stock then lacks."""
        use = self.uses.get(file, Use(UNUSED, "the assessment has no use for it"))
        if use.role != UNUSED or use.warning or file.kind != "table" or self._is_of_another_stock(file):
            return
        quantity, held = quantity_of(file), {quantity for quantity, _ in tables}
        if quantity == "catch" and self._affixes and self._is_usable(file, quantity, ""):
            self.uses[file] = left_out_catch(file)
        covered = {
            "discards": {"discards", "landed_share"} | (set() if self._affixes else {"catch"}),
            "catch_weight": {"catch_weight", "landings_weight"},
            "landings_weight": {"catch_weight", "landings_weight"},
            "f_before_spawning": {quantity},
            "m_before_spawning": {quantity},
        }.get(quantity)
        if covered and not covered & held and self._is_usable(file, quantity, ""):
            warning = (
                f"{file.source} seems to hold `{quantity}`, which the stock lacks, and is left out. To use "
                "it, list it in the index file, or name it like the other files."
            )
            self.uses[file] = use._replace(warning=warning)

    def _is_of_another_stock(self, file: LowestoftFile) -> bool:
        named = sam_name(file.path)
        return bool(
            named and self._affixes and named[1] != self._affixes and is_whole(named[1], sets_of(self.files))
        )

    def _own_fleet_file(self) -> list[LowestoftFile]:
        chosen = sets_of(self.files).get(self._affixes or ("", ""), {}).get(("surveys", ""))
        listed = [file for file in self._listed if file.kind == "fleet" and self._listed is not self.files]
        if listed or not chosen:
            fleets = [
                file for file in self.files if file.kind == "fleet" and not self._is_of_another_stock(file)
            ]
            rivals = listed or fleets or [file for file in self.loose_files() if file.kind == "fleet"]
            chosen = self._plainest(rivals, "surveys")
            if rivals and not chosen:
                raise InputError(
                    f"{self.path} has several fleet files: {_names(rivals)}. Choose one with `fleet_file`, "
                    "or name it after the folder in `bayesfish new`."
                )
        if chosen is None:
            return []
        self.uses[chosen] = Use("surveys", "it is the stock's fleet file")
        return [chosen]

    def _lacks(self, quantity: str, stem: str, code: int) -> InputError:
        passed_over = [
            f" {file.path.name} is left out, as {use.reason}."
            for file, use in self.uses.items()
            if use.role == UNUSED
            and (is_catch(file) if quantity == "catch" else quantity_of(file) == quantity)
        ]
        return InputError(
            f"{self.path} has no Lowestoft table of `{quantity}`. Add {stem}.dat if the files have SAM's "
            f"names, or else a table with quantity code {code}.{''.join(passed_over)}"
        )


def left_out_catch(file: LowestoftFile) -> Use:
    """Return the verdict on a further file with SAM's name for the catch."""
    warning = (
        f"{file.source} is left out, as another version of the catch. If it is a further fleet, give every "
        "fleet's file a suffix, as in cn_A.dat and cn_B.dat."
    )
    return Use(UNUSED, "it is no part of the catch", warning)


def _entries(folder: Path) -> list[Path]:
    try:
        return sorted(entry for entry in folder.iterdir() if not entry.name.startswith("."))
    except OSError as error:
        raise InputError(f"{folder} cannot be read: {error.strerror}. Check its permissions.") from None


def _below(folder: Path) -> Iterator[Path]:
    for pattern in ("[!.]*/", "[!.]*/[!.]*/"):
        yield from sorted(path for path in folder.glob(pattern) if path.is_dir())


def _paired(tables: Tables, uses: dict[LowestoftFile, Use]) -> Tables:
    """Leave out the weights whose numbers are absent, unless nothing else weighs the catch."""
    held = {key for key in tables if key[0] in CATCH_KINDS}
    held |= {
        (kind, fleet) for quantity, fleet in tables if quantity == "landed_share" for kind in CATCH_KINDS
    }
    if len(held & {("catch", ""), ("landings", ""), ("discards", "")}) == 2 and ("catch", "") in held:
        held |= {("landings", ""), ("discards", "")}  # The third is their difference.
    weighed = bool(held) and all((WEIGHT_OF[kind], fleet) in tables for kind, fleet in held)
    paired = dict(tables)
    for (quantity, fleet), file in tables.items():
        kind = quantity.removesuffix("_weight")
        if (
            kind == quantity
            or kind not in CATCH_KINDS
            or (kind, fleet) in held
            or (kind == "catch" and not weighed)
        ):
            continue
        del paired[quantity, fleet]
        uses[file] = Use(UNUSED, f"no numbers of the {kind} go with it")
        if kind == "landings" and not fleet and ("catch_weight", "") not in tables:
            paired["catch_weight", ""] = file
            warning = (
                f"{file.source} holds the weights of the landings, and is used for the whole catch. If that "
                "includes discards, the TAC is too high. Add the weights of the catch."
            )
            uses[file] = Use("catch_weight", "nothing else weighs the catch", warning)
    return paired


def _is_by_age(file: LowestoftFile) -> bool:
    """Tell numbers at age from one total a year."""
    try:
        values = file.table()
    except InputError:
        return True
    if isinstance(values, pd.Series):
        return values.index.name == "age"
    return not isinstance(values, pd.DataFrame) or values.shape[1] > 1


def _role(quantity: str, fleet: str) -> str:
    return f"{quantity} of fleet {fleet}" if fleet else quantity


def _words(file: LowestoftFile) -> list[list[str]]:
    return [line.words for line in file.lines]


def _names(found: Sequence[LowestoftFile | Folder]) -> str:
    return ", ".join(each.path.name if isinstance(each, LowestoftFile) else str(each.path) for each in found)
