"""The input file of ASAP 3: one stream of numbers, whose order alone gives their meaning."""

import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from bayesfish.errors import InputError
from bayesfish.inputs.number_lines import Line, decimal_mark, read_lines, value_of
from bayesfish.limits import MAX_AGES, MAX_YEARS

_MOST_SERIES = 500
_CHECK_VALUE = "-23456"


class AsapFleet(NamedTuple):
    """A fleet. `kept` and `discarded` hold a row per year: the values at age, then their total weight."""

    name: str
    ages: range
    kept: np.ndarray
    discarded: np.ndarray
    kept_weight: np.ndarray
    discarded_weight: np.ndarray


class AsapIndex(NamedTuple):
    """An index. A month of -1 stands for the mean over the year."""

    name: str
    ages: range
    total: np.ndarray
    cv: np.ndarray
    at_age: np.ndarray
    weight: np.ndarray
    month: float
    total_is_biomass: bool
    ages_are_biomass: bool
    has_ages: bool
    is_used: bool


@dataclass(frozen=True, eq=False)
class AsapFile:
    """The data of the file, in arrays of years by ages. Ages count from 1."""

    source: str
    first_year: int
    m: np.ndarray
    maturity: np.ndarray
    maturity_is_fecundity: bool
    spawning_time: float
    spawner_weight: np.ndarray
    fbar_ages: tuple[int, int]
    fleets: list[AsapFleet]
    indices: list[AsapIndex]
    notes: list[str]

    @classmethod
    def read(
        cls, path: str | os.PathLike[str], *, encoding: str | None = None, decimal: str | None = None
    ) -> "AsapFile":
        """Read as far as the indices. What follows them only steers ASAP's own estimation."""
        lines, notes = read_lines(path, encoding, decimal)
        stream = _Stream(str(path), lines, decimal)
        years, first_year = stream.whole("number of years", 1, MAX_YEARS), stream.whole("first year", 0, 9999)
        ages, fleets = (
            stream.whole("number of ages", 2, MAX_AGES),
            stream.whole("number of fleets", 1, _MOST_SERIES),
        )
        blocks = stream.whole("number of selectivity blocks", 1, _MOST_SERIES)
        indices = stream.whole("number of indices", 0, _MOST_SERIES)
        m = stream.take("natural mortality", years, ages)
        is_fecundity = stream.whole("fecundity option", 0, 1)
        spawning_time = stream.take("share of the year before spawning").item()
        maturity = stream.take("maturity", years, ages)
        weights = stream.take(
            "weights", stream.whole("number of weight matrices", 1, _MOST_SERIES), years, ages
        )
        pointed = weights[stream.wholes("pointers to the weights", 1, len(weights), 2 * fleets + 4) - 1]
        stream.wholes("selectivity blocks", 1, blocks, fleets * years)
        stream.take("selectivity of the fleets", blocks * (1 + 4 * (ages + 6)))
        fished = stream.wholes("ages of the fleets", 1, ages, 2 * fleets).reshape(2, fleets)
        first_fbar, last_fbar = stream.wholes("ages of the mean F", 1, ages, 2).tolist()
        stream.take("settings of the fleets", 2 + fleets)
        kept, discarded = (stream.take(what, fleets, years, ages + 1) for what in ("catch", "discards"))
        stream.take("shares released", fleets, years, ages)
        names = _names(lines, fleets, indices)
        return cls(
            str(path),
            first_year,
            m,
            maturity,
            bool(is_fecundity),
            spawning_time,
            pointed[-2],
            (first_fbar, last_fbar),
            [
                AsapFleet(
                    names[i], range(first, last + 1), kept[i], discarded[i], *pointed[2 * i : 2 * i + 2]
                )
                for i, (first, last) in enumerate(fished.T)
            ],
            _indices(stream, names[fleets:], weights, first_year),
            notes,
        )


def is_asap(path: Path, encoding: str | None = None) -> bool:
    """Know the file by its heading, or else by the check value that ends its numbers."""
    try:
        lines = read_lines(path, encoding, None)[0]
    except InputError:
        return False
    data = [line.words for line in lines if line.words]
    is_headed = any(re.match(r"(?i)\W*ASAP\W+VERSION\b", line.text) for line in lines[:5])
    return is_headed or (len(data) > 6 and data[-1] == [_CHECK_VALUE])


class _Stream:
    def __init__(self, source: str, lines: list[Line], decimal: str | None) -> None:
        start = next((i for i, line in enumerate(lines) if line.is_data()), len(lines))
        self.source, self.position = source, 0
        self.words = [(word, line) for line in lines[start:] for word in line.words]
        self.mark = decimal or decimal_mark(word for word, _ in self.words)

    def take(self, what: str, *shape: int) -> np.ndarray:
        count = int(np.prod(shape))
        words = self.words[self.position : self.position + count]
        if len(words) < count:
            raise InputError(
                f"{self.source} ends within the {what}. Check that the file is whole, and of ASAP version 3."
            )
        self.position += count
        return np.array([value_of(word, self.mark, self.source, line) for word, line in words]).reshape(shape)

    def wholes(self, what: str, least: int, most: int, count: int) -> np.ndarray:
        values = self.take(what, count)
        for place in np.flatnonzero(~((values >= least) & (values <= most) & (values % 1 == 0)))[:1]:
            raise self.out_of_step(count - place, f"the {what}, from {least} to {most}")
        return values.astype(int)

    def whole(self, what: str, least: int, most: int) -> int:
        return int(self.wholes(what, least, most, 1)[0])

    def out_of_step(self, back: int | np.integer, expected: str) -> InputError:
        word, line = self.words[self.position - back]
        return InputError(
            f"{self.source}, line {line.number}: expected {expected}, but found {word}. Look above it for a "
            "missing or surplus number, and check that the file is of ASAP version 3."
        )


def _names(lines: list[Line], fleets: int, indices: int) -> list[str]:
    given = [" ".join(line.text[2:].split()) for line in lines if line.text.startswith("#$")]
    defaults = [*(f"fleet {i + 1}" for i in range(fleets)), *(f"index {i + 1}" for i in range(indices))]
    if len(given) != len(defaults):
        return defaults
    groups = [given[:fleets]] * fleets + [given[fleets:]] * indices
    return [
        name if name and group.count(name) == 1 else f"{name} ({default})" if name else default
        for name, default, group in zip(given, defaults, groups, strict=True)
    ]


def _indices(stream: _Stream, names: list[str], weights: np.ndarray, first_year: int) -> list[AsapIndex]:
    count, (_, years, ages) = len(names), weights.shape
    # Unused indices are often left half filled in, so only the flags are checked for all.
    units, age_units, pointers, months, _, _, first, last = stream.take("settings of the indices", 8, count)
    has_ages, is_used = stream.wholes("flags of the indices", 0, 1, 2 * count).reshape(2, count)
    stream.take("selectivity of the indices", count, ages + 6, 4)
    indices = []
    for i, name in enumerate(names):
        rows = stream.take(f"index '{name}'", years, ages + 4)
        for row in np.flatnonzero(rows[:, 0] != first_year + np.arange(years))[:1]:
            raise stream.out_of_step((years - row) * (ages + 4), f"the year {first_year + row} of '{name}'")
        is_sound = (
            {units[i], age_units[i]} <= {1, 2}
            and pointers[i] in range(1, len(weights) + 1)
            and 1 <= first[i] <= last[i] <= ages
            and (months[i] == -1 or 1 <= months[i] <= 13)
        )
        if is_used[i] and not is_sound:
            raise InputError(
                f"{stream.source}: the units, weights, month or ages of the index '{name}' are out of range. "
                "Correct them, or switch the index off."
            )
        seen = range(int(first[i]), int(last[i]) + 1) if is_sound else range(0)
        weight = weights[int(pointers[i]) - 1 if is_sound else 0]
        flags = (units[i] == 1, age_units[i] == 1, has_ages[i], is_used[i])
        indices.append(
            AsapIndex(name, seen, rows[:, 1], rows[:, 2], rows[:, 3:-1], weight, months[i], *map(bool, flags))
        )
    return indices
