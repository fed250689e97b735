"""The configuration of a run of SAM: model.cfg in either layout, or a printed control object of FLSAM."""

import os
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from bayesfish.errors import InputError
from bayesfish.inputs.number_lines import Line, read_lines
from bayesfish.inputs.numerals import quoted, to_number

NONE = -1
"""The key of an age that has no parameter."""

Rows = list[list[str]]

_OLD_ORDER = (
    "minAge maxAge maxAgePlusGroup keyLogFsta corFlag keyLogFpar keyQpow keyVarF keyVarLogN keyVarObs "
    "stockRecruitmentModelCode noScaledYears keyScaledYears keyParScaledYA fbarRange"
)
_BY_FLEET = ("keyLogFsta", "keyLogFpar", "keyQpow", "keyVarF", "keyVarObs")
_OF_FLSAM = {
    "states": "keyLogFsta",
    "catchabilities": "keyLogFpar",
    "power.law.exps": "keyQpow",
    "f.vars": "keyVarF",
    "obs.vars": "keyVarObs",
    "cor.obs": "keyCorObs",
    "plus.group": "maxAgePlusGroup",
    "logN.vars": "keyVarLogN",
    "srr": "stockRecruitmentModelCode",
    "cor.F": "corFlag",
    "cor.obs.Flag": "obsCorStruct",
    "biomassTreat": "keyBiomassTreat",
    "likFlag": "obsLikelihoodFlag",
    "fixVarToWeight": "fixVarToWeight",
}
_IDLE_IN_FLSAM = (
    "name",
    "desc",
    "range",
    "fleets",
    "nohess",
    "timeout",
    "sam.binary",
    "simulate",
    "residuals",
)
_WORDS = {"NA": NONE, "TRUE": 1, "FALSE": 0}


@dataclass(frozen=True, eq=False)
class SamFile:
    """The keys of a configuration, under today's names.

    Attributes
    ----------
    keys
        The rows of words of each key. Parameters are numbered from zero or above, and `NONE` is none.
    fleets, years
        The names of the rows and the first and last year, which only FLSAM records.
    """

    source: str
    keys: dict[str, Rows]
    fleets: list[str] = field(default_factory=list)
    years: tuple[int, int] | None = None

    @classmethod
    def read(cls, path: str | os.PathLike[str], encoding: str | None = None) -> "SamFile":
        """Tell the layout from the first lines, and read it."""
        source = str(path)
        lines = [line for line in read_lines(path, encoding, None)[0] if line.words]
        if any(re.match(r"\$?logN\.vars\b", line.text) for line in lines):
            return _of_flsam(source, lines)
        if any(line.words[0].startswith("$") for line in lines):
            return cls(source, _by_dollars(source, lines))
        return cls(source, _old_layout(source, lines))

    def words(self, key: str) -> list[str]:
        """Return the values of a key in one list; none if it is absent."""
        return [word.strip("\"'“”") for row in self.keys.get(key, ()) for word in row]

    def numbers(self, key: str) -> list[Any]:
        """Return them as numbers, whole where they are."""
        values = [_WORDS.get(word, to_number(word)) for word in self.words(key)]
        for word, value in zip(self.words(key), values, strict=True):
            if value is None:
                raise InputError(
                    f"{self.source}: {key} holds {quoted(word)}, which is not a number. Correct it."
                )
        return [value if value % 1 else int(value) for value in values if value is not None]

    def matrix(self, key: str, width: int) -> np.ndarray:
        """Return a key that has a row for each fleet or year; without rows if it is absent."""
        values, rows = self.numbers(key), self.keys.get(key, [])
        if any(len(row) != width for row in rows):
            odd = next(row for row in rows if len(row) != width)
            raise InputError(
                f"{self.source}: a row of {key} has {len(odd)} values, and the ages call for {width}."
            )
        return np.array(values, dtype=int).reshape(len(rows), width)


def is_sam_file(path: Path) -> bool:
    """Know a configuration by its name."""
    is_named = path.suffix.lower() == ".cfg" or re.fullmatch(r"(?i).*flsam.*\.txt", path.name)
    return bool(is_named) and not path.name.startswith(".") and not os.path.isdir(path)  # noqa: PTH112


def _by_dollars(source: str, lines: list[Line]) -> dict[str, Rows]:
    keys: dict[str, Rows] = {}
    rows: Rows = []
    for line in lines:
        words = line.words
        if words[0].startswith("$"):
            if words[0][1:] in keys:
                raise InputError(f"{source}, line {line.number}: {words[0]} is given twice. Remove one.")
            # SAM writes a remark after a bar on the line of the name.
            rows = keys[words[0][1:]] = []
            words = words[1 : words.index("|") if "|" in words else None]
        rows += [words] if words else []
    return keys


def _old_layout(source: str, lines: list[Line]) -> dict[str, Rows]:
    """The layout without names, which counts from 1 and has 0 for none."""
    rows = [line.words for line in lines]
    fleets = next((count for count, row in enumerate(rows[3:]) if len(row) == 1), 0)
    if not fleets or any(line.numerals() < len(line.words) for line in lines):
        raise InputError(f"{source} is not a configuration of SAM: it has no keys such as $minAge.")
    keys: dict[str, Rows] = {}
    for key in _OLD_ORDER.split():
        count = fleets if key in _BY_FLEET else 1
        if key in ("keyScaledYears", "keyParScaledYA"):
            years = int(to_number(keys["noScaledYears"][0][0]) or 0)
            count = years if key == "keyParScaledYA" or len(next(iter(rows), ())) == 1 else min(years, 1)
        if len(rows) < count:
            raise InputError(f"{source} ends before its {key}. Check that the file is whole.")
        keys[key], rows = rows[:count], rows[count:]
        if key in (*_BY_FLEET, "keyParScaledYA"):
            keys[key] = [["NA" if word == "0" else word for word in row] for row in keys[key]]
    keys["fbarRange"] += rows
    return _with_keys_for_totals(keys)


def _of_flsam(source: str, lines: list[Line]) -> SamFile:
    printed: dict[str, Rows] = {}
    if any(line.text.startswith("$") for line in lines):
        printed = _by_dollars(source, lines)
    else:
        for match in filter(None, (re.fullmatch(r"(\S+) *:(.*)", line.text) for line in lines)):
            printed.setdefault(match[1], []).extend(filter(None, [match[2].split()]))
    span = printed.get("range", [])
    if (
        len(span) != 2
        or len(span[0]) != len(span[1])
        or not {"min", "max", "minfbar", "maxfbar"} <= set(span[0])
    ):
        raise InputError(
            f"{source}: the `range` must be a line of names over a line of numbers. Print it wider."
        )
    limits = dict(zip(*span, strict=True))
    keys = {"minAge": [[limits["min"]]], "maxAge": [[limits["max"]]]}
    keys["fbarRange"] = [[limits["minfbar"], limits["maxfbar"]]]
    keys["years"] = [[limits[name] for name in ("minyear", "maxyear") if name in limits]]
    numbers = SamFile(source, keys).numbers
    ages, years, fleets = numbers("maxAge")[0] - numbers("minAge")[0] + 1, numbers("years"), []
    del keys["years"]
    for name, rows in printed.items():
        key = _OF_FLSAM.get(name, name)
        rows = [row[row[0].startswith("[") :] for row in rows if row[0] not in ("age", "fleet", "Levels:")]
        if key in (*_BY_FLEET, "keyCorObs"):
            width = ages - (key == "keyCorObs")
            keys[key], fleets = [row[-width:] for row in rows], [" ".join(row[:-width]) for row in rows]
        elif name not in _IDLE_IN_FLSAM:
            keys[key] = rows[-1:]
    return SamFile(source, _with_keys_for_totals(keys), fleets, tuple(years) if len(years) == 2 else None)


def _with_keys_for_totals(keys: dict[str, Rows]) -> dict[str, Rows]:
    """Older versions give an index without ages a catchability and an sd of its own, and no keys."""
    rows = zip(*(keys.get(key, []) for key in ("keyLogFsta", "keyLogFpar", "keyVarObs")), strict=False)
    for number, (states, catchability, variance) in enumerate(rows):
        if set(states + catchability + variance) == {"NA"}:
            catchability[0] = variance[0] = str(10_000 + number)
    return keys
