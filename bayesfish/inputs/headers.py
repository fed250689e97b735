"""Column headers, matched to our names and split from their units."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from functools import lru_cache

from bayesfish.errors import InputError, unknown_name
from bayesfish.inputs.numerals import season_start, to_number

_SYNONYMS = {
    "year": "years, yr, yy, yyyy, season, fishing year, fishing season, brood year, season start year, "
    "год, годы, года, сезон, год промысла",
    "catch": "catches, total catch, landings, landing, total landings, yield, harvest, removals, "
    "улов, уловы, вылов, общий улов, общий вылов, добыча",
    "effort": "fishing effort, total effort, усилие, усилия, промысловое усилие, промусилие",
    "cpue": "lpue, catch per unit effort, catch per unit of effort, catch per effort, catch rate, "
    "улов на усилие, улов на единицу усилия, вылов на усилие",
    "age": "ages, age group, age class, возраст, возрастная группа",
    "length": "lengths, len, total length, fork length, standard length, mean length, tl, fl, "
    "длина, длина тела, средняя длина",
    "weight": "weights, wt, mass, body weight, mean weight, масса, вес, масса тела, средняя масса, навеска",
    "spawners": "spawner, ssb, spawning stock, spawning biomass, spawning stock biomass, "
    "производители, родители, нерестовый запас",
    "recruits": "recruit, recruitment, rec, returns, пополнение, рекруты, возврат, потомство",
    "period": "day, week, month, pass, период, день, сутки, неделя, месяц",
    "n": "number, numbers, count, frequency, freq, sample size, число, количество, кол во, численность",
    "sex": "gender, пол",
    "stratum": "strata, страта",
    "group": "группа",
    "comment": "comments, note, notes, remark, remarks, примечание, примечания, комментарий",
}
_NAMES = {word: name for name, words in _SYNONYMS.items() for word in (name, *words.split(", "))}
# These name a column only where no header above does.
_FALLBACKS = {
    "year": "timec, año, ano, année, annee, an, anno, jahr, jaar, år, aar, ár, rok, vuosi, calendar year",
    "catch": "ct, obsc, captura, capturas, captura total, capture, captures, prises, cattura, catture, "
    "fangst, "
    "fang, fänge, vangst, afli, połowy, desembarques, débarquements, anlandungen, landinger",
    "effort": "esfuerzo, esforço, sforzo, aufwand, innsats, indsats, effort de pêche",
    "age": "edad, âge, idade, età, alter, alder, leeftijd, aldur, wiek",
    "length": "lngtclass, talla, longitud, longueur, taille, comprimento, lunghezza, länge, lengde, længde, "
    "lengte, "
    "lengd",
    "weight": "peso, poids, gewicht, vekt, vægt, þyngd",
    "spawners": "stocksize, stock size, spawnbio, escapement, reproductores, géniteurs, gytebestand",
    "recruits": "reclutas, reclutamiento, recrutement, recrues, rekruttering",
    "period": "occasion, mes, mois, semana, semaine, día, jour, monat, woche, облов",
    "n": "canoatlngt, hlnoatlngt",
    "sex": "sexo, sexe, geschlecht, kjønn",
}

TEXT_NAMES = frozenset({"sex", "stratum", "group", "comment"})
NUMERIC_NAMES = frozenset(_SYNONYMS) - TEXT_NAMES - {"period"}

_LABEL = re.compile(
    r"(.* )?(id|code|name|код|номер)|(area|region|zone|division|station|site|sample|specimen|fish|tag|haul"
    r"|vessel|gear|species|source|date|stage|period|район|зона|станция|проба|судно|вид|дата|стадия)( no)?"
)
_UNIT_WORD = re.compile(
    r"[kmg]?t|tonnes?|tons?|metric|k?g|lbs?|pounds|[cm]?m|in|inch(es)?|n|no|nos|numbers?|fish|ind|thousands?"
    r"|millions?|0{3}s?|10{1,6}s?|h|hrs?|hours?|days?|y|yrs?|years?|months?|mo|weeks?|мес\w*|boats?"
    r"|vessels?|hooks?|traps?"
    r"|tows?|hauls?|sets?|trips?|per|т|тонн\w*|к?г|ц|[см]?м|шт|экз|тыс|млн|ч|час\w*|сут\w*|судо\w*|лет|годы"
    r"|в|на"
)
PLUS_WORDS = re.compile(r"\b(plus\w*|p|gp|grp|(and|or) (older|over|above)|и старше|y mas|et plus)\b")
_UNCERTAINTY = re.compile(
    r"\b(se|sd|cv|stderr|stdev|sigma|var|variance|err|error|logse|logsd|ci|lci|uci|lcl|ucl|lwr|upr"
    r"|std (dev|err)\w*|standard deviation|ошибка|ско|дисперсия)\b"
    r"|\b(lower|upper|lo|hi|low|high)( ?\d+| bound| limit)*$"
)


@lru_cache(maxsize=8192)
def words(header: str) -> str:
    """Reduce a header to its lower-case words, so that spelling variants compare equal."""
    plain = unicodedata.normalize("NFKC", header).casefold().replace("ё", "е")
    return " ".join(re.findall(r"[^\W_]+", plain))


def spelled_out(header: str) -> str:
    """The words of a header without accents or digits, and apart where it runs them together: ``timeI``."""
    apart = re.sub(r"(?<=[a-zа-я])(?=[A-ZА-Я])", " ", header[:200])
    plain = re.sub(r"(?<=[a-z])[\u0300-\u036f]", "", unicodedata.normalize("NFD", words(apart)))
    return " ".join(re.sub(r"\d+", " ", unicodedata.normalize("NFC", plain)).split())


def is_unit(text: str) -> bool:
    """Tell whether text is made of the names of units, such as ``kg per tow``."""
    return bool(words(text)) and all(map(_UNIT_WORD.fullmatch, words(text).split()))


def is_weight(unit: str) -> bool:
    """Tell whether a unit is one of mass."""
    return re.search(r"\b([kmg]?t|tonnes?|tons?|k?g|lbs?|pounds|т|тонн\w*|к?г|ц)\b", words(unit)) is not None


def is_label(header: str) -> bool:
    """Tell whether a column may mix numbers and words, as station codes do."""
    return _LABEL.fullmatch(words(header)) is not None


def is_uncertainty(header: str) -> bool:
    """Tell whether a header speaks of a standard error, a CV or a confidence limit."""
    return _UNCERTAINTY.search(words(header)) is not None


@lru_cache(maxsize=8192)
def split_unit(header: str) -> tuple[str, str]:
    """Split ``Catch (t)``, ``Улов, т`` or ``catch_t`` into the quantity and its unit, which may be empty."""
    if len(header) > 200 or words(header) in _NAMES:
        return header, ""
    match = re.fullmatch(r"(.+?)\s*[(\[](.+)[)\]]\W*", header) or re.fullmatch(r"(.+?),\s*(.+)", header)
    if match and not is_uncertainty(match[2]):
        return match[1], match[2].strip()
    for gap in re.finditer(r"(?<=[^\W_])[ _.]+", header):
        quantity, unit = header[: gap.start()], header[gap.end() :]
        # "Catch per tow" is a rate, not a catch.
        if words(quantity) in _NAMES and is_unit(unit) and not re.match(r"(per|на)\b", words(unit)):
            return quantity, re.sub(r"^(in|в) ", "", unit.replace("_", " ")).replace(" per ", "/")
    return header, ""


def unit_of(header: str) -> str:
    """Return the unit in a header: t for ``Catch (t)``, but nothing for ``Catch (Japan)``."""
    unit = split_unit(header)[1]
    return unit if any(is_unit(word) or word.isdigit() for word in words(unit).split()) else ""


def known_name(header: str) -> str | None:
    """Return our name for the quantity that a header stands for, if it is a known one."""
    quantity, unit = split_unit(header)
    name = _NAMES.get(words(quantity))
    is_rate = re.search(r"(/|\bper |\bна )(?! ?(y|a\b|season|г|сезон))", unit.lower())
    return "cpue" if name == "catch" and is_rate else name


def numbered(header: str) -> int | None:
    """Return the age or the year in a header such as 4, 10+, age_4, X1963 or 1961/62."""
    if (number := season_start(header) or to_number(header)) is not None:
        return int(number) if number % 1 == 0 and 0 <= number < 1e6 else None
    found = re.findall(r"\d+", split_unit(header)[0], re.ASCII)
    return int(found[0]) if len(found) == 1 and len(found[0]) < 7 else None


def is_plus_group(header: str) -> bool:
    """Tell whether the header of an age takes in all older fish."""
    return bool(re.search(r"\d[ _.]?\+|(>=|≥) ?\d", header) or PLUS_WORDS.search(spelled_out(header)))


def name_columns(
    headers: Sequence[str], chosen: Mapping[str, str], source: str, by_role: Mapping[int, str]
) -> list[str]:
    """Name each column: as the user chose, by our name where just one column claims it, or as typed."""
    names = [by_role.get(position, header) for position, header in enumerate(headers)]
    taken = dict(by_role)
    for name, header in chosen.items():
        position = find_header(header, headers, source)
        if taken.get(position) == _NAMES.get(words(name), name):
            continue
        if position in taken:
            raise InputError(
                f"{source}: `columns` or `roles` names '{header}' twice. Give each column one name."
            )
        taken[position] = names[position] = _NAMES.get(words(name), name)
    for position, header in enumerate(headers):
        if position not in taken and header.casefold() in map(str.casefold, taken.values()):
            names[position] = f"{header} (unused)"
    known = [known_name(header) for header in headers]
    for name in _SYNONYMS.keys() - taken.values():
        claims = [i for i, claim in enumerate(known) if i not in taken and claim == name]
        literal = [i for i in claims if words(split_unit(headers[i])[0]) == name]
        fallbacks = _FALLBACKS.get(name, "").split(", ")
        claims = claims or [
            i
            for i, header in enumerate(headers)
            if header and i not in taken and words(split_unit(header)[0]) in fallbacks
        ]
        if len(literal or claims) == 1:
            names[(literal or claims)[0]] = name
    return names


def find_header(wanted: str, headers: Sequence[str], source: str) -> int:
    """Return the position of the header that the user means, whatever its letter case and unit."""
    for spell in (str, words, lambda header: words(split_unit(header)[0])):
        found = [i for i, header in enumerate(headers) if spell(header) == spell(str(wanted))]
        if len(found) == 1:
            return found[0]
    raise InputError(f"{source}: {unknown_name('column', wanted, headers)}")
