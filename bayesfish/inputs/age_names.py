"""The names of the quantities of an age-structured stock, in headers, in rows and in the names of files."""

import re

from bayesfish.inputs.headers import spelled_out, split_unit, words
from bayesfish.inputs.table import Table
from bayesfish.inputs.vocabulary import Meaning, meaning

_HEADERS = {
    "catch": "catch, catch numbers, catch number, catch n, catch at age, cn, canum, caa, catage, n",
    "landings": "landings n, landings numbers, landings, lanum, latage",
    "discards": "discards n, discards numbers, discards, dinum, datage",
    "catch_weight": "catch weight, catch wt, cw, weca, wcatch, масса в улове",
    "landings_weight": "landings weight, landing weight, landings wt, lw, wela, wlandings",
    "discards_weight": "discards weight, discard weight, discards wt, dw, wedi, wdiscards",
    "stock_weight": "stock weight, stock wt, sw, west, wstock, масса в запасе, weight",
    "m": "m, natural mortality, m per year, nm, natmor, natmort, естественная смертность, "
    "mortalidad natural, mortalité naturelle, mortalidade natural, naturlig dødelighet",
    "maturity": "maturity, mat, mo, matprop, proportion mature, prop mature, propmat, зрелость, "
    "доля половозрелых, madurez, maturité, maturidade, modning, reife",
    "f_before_spawning": "f before spawning, pf, fprop, propf, harvest spwn",
    "m_before_spawning": "m before spawning, pm, mprop, propm, m spwn",
    "effort": "effort",
    "survey": "index, survey, cpue, n, spawners, biomass",
}
HEADERS = {field: tuple(names.split(", ")) for field, names in _HEADERS.items()}
"""The names by which each quantity is found in a table that holds several, the best first."""

WEIGHT_WORDS = re.compile(
    r"\b(mean )?(weights?|wts?|^w|waa|mass|pesos?|poids|gewichte?|vekt|масса|вес|навеск\w+)\b"
)
_TITLES = {
    "surveys": r"surveys?|index|indices|idx|[cl]pue|tuning|datras|[in]?bts|bits|acoustic|campanas?|campagnes?"
    r"|indice|tokt|с[ъь]емк\w+|индекс\w*",
    "maturity": r"ogive|ojiva|созревание|огива",
    "m": r"mortality|mortalidad|mortalite|смертность",
    "effort": r"esfuerzo|усилие",
}
_KINDS = {Meaning.CATCH: "catch", Meaning.LANDINGS: "landings", Meaning.DISCARDS: "discards"}


def field_named(label: str) -> str | None:
    """Return the quantity that a header, or the name of a row, spells out."""
    name = words(split_unit(label)[0])
    return next((field for field, names in HEADERS.items() if name in names), None)


def named_column(table: Table, field: str) -> str | None:
    """Return the column whose role or header names the quantity, if there is one."""
    for header in HEADERS[field]:
        found = [name for name in table.frame if words(split_unit(name)[0]) == header]
        if len(found) == 1 and table.is_numeric(found[0]):
            return found[0]
    return None


def kind_of_catch(label: str) -> str | None:
    """Return "catch", "landings" or "discards" for a label that names such numbers, and not their weight."""
    if (field := field_named(label)) is not None:
        return field if field in _KINDS.values() else None
    is_weight = WEIGHT_WORDS.search(words(label)) or re.search(r"\b(t|kg|tonnes|т|кг)\b", words(label))
    return None if is_weight else _KINDS.get(meaning(label))


def field_titled(title: str) -> str | None:
    """Return the part of a table in an assessment, as the name of its file or sheet tells it."""
    text = spelled_out(title)
    # Whole words come before short names, so that "survey west" is not taken for the stock weights.
    return _titled(text, shortest=5) or _titled(text, shortest=1)


def _titled(text: str, shortest: int) -> str | None:
    def has(field: str) -> bool:
        names = [spelled_out(name) for name in HEADERS.get(field, ()) if len(name) >= shortest]
        patterns = [name for name in (*names, _TITLES.get(field)) if name not in (None, "n", "weight")]
        return bool(patterns and re.search(rf"\b({'|'.join(map(str, patterns))})\b", text))

    # The first match wins, so that "catch weight" is not taken for the catch, nor "survey catch".
    first = ("f_before_spawning", "m_before_spawning", "landings_weight", "discards_weight", "catch_weight")
    if field := next(filter(has, (*first, "stock_weight")), None):
        return field
    kinds = [_KINDS.get(meaning(word)) for word in text.split()] + ["catch"] * ("улове" in text)
    kind = next((kind for kind in ("discards", "landings", "catch") if kind in kinds or has(kind)), None)
    if kind == "discards" and {"landings", "catch"} & set(kinds):
        kind = "catch"
    if WEIGHT_WORDS.search(text):
        return f"{kind}_weight" if kind else "stock_weight"
    return next(filter(has, ("maturity", "m", "surveys", "effort")), kind)
