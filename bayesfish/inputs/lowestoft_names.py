"""What the name and the quantity code of a Lowestoft file say that it holds."""

import re
from collections.abc import Sequence
from pathlib import Path

from bayesfish.errors import InputError
from bayesfish.inputs.age_assembly import REQUIRED
from bayesfish.inputs.catch_at_age import BIOLOGY
from bayesfish.inputs.leftovers import Use
from bayesfish.inputs.lowestoft_files import LowestoftFile

# By quantity: SAM's name, the quantity codes, and the customary names of the VPA suite.
QUANTITIES: dict[str, tuple[str, tuple[int, ...], tuple[str, ...]]] = {
    "catch": ("cn", (25,), ()),
    "catch_weight": ("cw", (26,), ()),
    "landings": ("", (2,), ("canum", "lanum")),
    "landings_weight": ("lw", (3,), ("weca", "wela")),
    "discards": ("", (22,), ("dinum",)),
    "discards_weight": ("dw", (23,), ("wedi",)),
    "landed_share": ("lf", (), ()),
    "stock_weight": ("sw", (4,), ("west",)),
    "m": ("nm", (5,), ("natmor",)),
    "maturity": ("mo", (6,), ("matprop",)),
    "f_before_spawning": ("pf", (7,), ("fprop",)),
    "m_before_spawning": ("pm", (8,), ("mprop",)),
    "tonnage": ("", (24, 1), ("caton", "laton")),
    "surveys": ("survey", (), ("fleet", "tuning")),
}
_BY_SAM_NAME = {name: quantity for quantity, (name, _, _) in QUANTITIES.items() if name}
_BY_CODE = {code: quantity for quantity, (_, codes, _) in QUANTITIES.items() for code in codes}
BY_CUSTOM = {name: quantity for quantity, (_, _, names) in QUANTITIES.items() for name in names}
_SAM_NAME = re.compile(rf"(?i)(?:(.*)[-_. ])?({'|'.join(_BY_SAM_NAME)})(?:[-_. ](.*))?")
TEXT_SUFFIXES = ("", ".dat", ".txt")

Affixes = tuple[str, str]
Tables = dict[tuple[str, str], LowestoftFile]
"""Files by their quantity and their fleet, which is empty for the whole stock."""


def quantity_of(file: LowestoftFile) -> str:
    """Return what a table holds, by SAM's name or else by its code; or nothing."""
    if named := sam_name(file.path):
        return named[0]
    return claim(file, set()) if file.kind == "table" else ""


def is_catch(file: LowestoftFile) -> bool:
    """Tell a table of the numbers caught or landed."""
    return quantity_of(file) in ("catch", "landings") and (
        file.kind == "table" or file.path.stem.lower() == "cn"
    )


def holds_cvs(path: Path) -> bool:
    """Know a file such as survey_CV.dat or Q1CV.dat."""
    return path.suffix.lower() in TEXT_SUFFIXES[1:] and re.search(r"(?i)cvs?$", path.stem) is not None


def sam_name(path: Path) -> tuple[str, Affixes] | None:
    """Return the quantity of a file such as COD_cn.dat, and what stands before and after SAM's name."""
    match = _SAM_NAME.fullmatch(path.stem) if path.suffix.lower() in TEXT_SUFFIXES else None
    return (_BY_SAM_NAME[match[2].lower()], ((match[1] or "").lower(), match[3] or "")) if match else None


def sets_of(files: Sequence[LowestoftFile]) -> dict[Affixes, Tables]:
    """Group the files that have SAM's names by what stands before and after those."""
    sets: dict[Affixes, Tables] = {}
    for file in files:
        if named := sam_name(file.path):
            earlier = sets.setdefault(named[1], {}).setdefault((named[0], ""), file)
            if earlier is not file and named[0] in ("catch", "surveys", *BIOLOGY) and not any(named[1]):
                raise InputError(f"{earlier.source} and {file.source} name the same quantity. Remove one.")
    return sets


def fleets_of(affixes: Affixes, sets: dict[Affixes, Tables]) -> dict[str, Tables]:
    """Return the sets such as cn_A and cw_A, which have a catch and no biology. One alone is no fleet."""
    fleets = {
        suffix: own
        for (prefix, suffix), own in sets.items()
        if prefix == affixes[0] and suffix and ("catch", "") in own and ("m", "") not in own
    }
    return fleets if len(fleets) > 1 and not affixes[1] else {}


def is_whole(affixes: Affixes, sets: dict[Affixes, Tables]) -> bool:
    """Tell whether the files with such a prefix and suffix are all that a stock needs."""
    own = sets.get(affixes, {})
    has_catch = ("catch", "") in own or fleets_of(affixes, sets)
    return bool(has_catch) and all((quantity, "") in own for quantity in REQUIRED)


def claim(file: LowestoftFile, stems: set[str]) -> str:
    """Return the quantity of a table's code, unless its customary name says otherwise."""
    stem, coded = file.path.stem.lower(), _BY_CODE.get(file.code, "")
    whole = {"canum": ("catch", "lanum"), "weca": ("catch_weight", "wela")}.get(stem)
    if whole and (coded == whole[0] or whole[1] in stems):
        return whole[0]
    return BY_CUSTOM.get(stem, coded)


def coded_use(file: LowestoftFile, quantity: str) -> Use:
    """Return the verdict on a table that is used by its code, or in spite of it."""
    if quantity == "tonnage":
        return Use("total weight", "it serves as a check on the units")
    if _BY_CODE.get(file.code, "").replace("landings", "catch") == quantity.replace("landings", "catch"):
        return Use(quantity, f"by its quantity code, {file.code}")
    warning = f"{file.source} is read as `{quantity}` by its name, against its quantity code, {file.code}."
    return Use(quantity, "by its name", warning)
