"""What the words of a header say that a column holds, in the languages of the main fishing nations."""

import re
from enum import StrEnum
from functools import lru_cache

from bayesfish.inputs.headers import is_label, is_uncertainty, known_name, spelled_out, split_unit


class Meaning(StrEnum):
    """A kind of quantity. Each value completes "its header names ..."."""

    STOCK = "a stock or a species"
    SEX = "the sex"
    LABEL = "a label"
    TIME = "a time"
    SEASON = "a part of the year"
    RECRUIT_AGE = "the age of the recruits"
    PLUS_GROUP = "a plus group"
    UNCERTAINTY = "a standard error or a limit"
    LOGARITHM = "a logarithm or an anomaly"
    MORTALITY = "a mortality"
    MANAGEMENT = "a quota or a reference point"
    FITTED = "a fitted value"
    PERCENTAGE = "a percentage"
    SAMPLES = "a count of samples"
    EFFORT = "effort"
    PART_EFFORT = "a count that may be effort"
    INDEX = "an index"
    CATCH = "the catch"
    LANDINGS = "landings"
    DISCARDS = "discards"
    PART_CATCH = "a part of the catch"
    TOTAL = "a total"
    GEAR = "a gear or a fleet"
    VALUE = "a value"
    OTHER = "another quantity"
    UNKNOWN = "nothing that is known"


def _any_word(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"\b({pattern})\b")


def _whole(pattern: str) -> re.Pattern[str]:
    return re.compile(rf"^({pattern})$")


_RATE = _any_word(
    r"[clnwb]pu[ea]|c p u e|index|idx|indices?|indeks\w*|\w+indeks|\w+index|visitala|surveys?|abundance"
    r"|abundancia|abondance|abbondanza|biomass\w*|stock size|density|densidad|densite|rendimiento|rendement"
    r"|catch rates?|ta[sx]a de captura|taux de capture|fangstrate|ssb|tsb|[in]?bts|bits|medits|evhoe|heras"
    r"|acoustic|acustica|campana|campagne|tokt|индекс\w*|с[ъь]емк\w+|биомасса|плотность|запас"
)
_CATCH = _any_word(
    r"catch(es)?|yield|harvest|removals|capturas?|captures?|prises?|cattur[ae]|fangst\w*|fange?|vangst|afli"
    r"|polowy|улов\w*|вылов|добыча|изъятие"
)
_LANDINGS = _any_word(
    r"land(ings?|ed|inger|ungen)|wanted|retained|desembar\w+|descargas?|debarquements?|anlandungen?|aanvoer"
    r"|sbarc\w+|выгрузк\w+"
)
_GEAR = _any_word(
    r"long ?lin\w+|ll|ps|gn|bb|rr|otb|tbb|purse|sein\w+|trawl\w*|gill ?net\w*|nets|troll\w*|bait ?boats?|pole"
    r"|hand ?lines?|lines?|dredge\w*|pots?|traps?|fleets?|others?|vessel|gear|palangres?|cerco|senne\w*"
    r"|arrastre|arrasto|chalut\w*|enmalle|flota|tral\w*|garn|ярус\w*|трал\w*|невод\w*|сети|ловушк\w+|флот"
)
_PER = re.compile(r"(/|\b(per|por|par|pr|pro|на) )(?! ?(y|a\b|an\b|año|season|г|сезон))", re.IGNORECASE)
_EFFORT = _any_word(
    r"effort|esfuerzo|esforco|sforzo|\w*aufwand|innsats|indsats|inspanning|sokn|naklad|\w*усили[ея]|days"
    r"|\w+days|das|hours|hrs|\w+hours|trips|hooks|anzuelos|anzois|hamecons|dias|jours|horas|heures|mareas"
    r"|marees|\w*tage|\w*dager|\w*dogn|\w*dagen|giorni|(fishing|trawling|towing|soak) time|pot lifts"
    r"|судо ?\w+|сут(ки|ок)|часы|часов|дней|дни|крючк\w+"
)
# The first match wins.
_PATTERNS = {
    Meaning.STOCK: _whole(
        r"(fish )?(stocks?|species|spp?|taxon|especies?|espece|specie|art|soort|bestand|вид( рыбы)?|объект)"
        r"( (id|code|name|key|label))*|(scientific|common|sci|latin) name|stockid|fishstock|spec code"
        r"|(valid )?aphia( id)?"
    ),
    Meaning.SEX: _whole(r"sex[oe]?|gender|geschlecht|kjonn|kjønn|sesso|пол"),
    Meaning.RECRUIT_AGE: _whole(
        r"(r|rec|recruits?|recruitment) age|age (at|of) rec\w*|recage|возраст пополн\w+"
    ),
    Meaning.PLUS_GROUP: _whole(r"plus ?(gr|grp|group|age)"),
    Meaning.UNCERTAINTY: re.compile(
        r"^(low|high|lower|upper) (?!seas?\b)(stock|ssb|rec|f\b|fish|cpue|index|bio)"
        r"|(?<!time)(?<!per)(?<!kg) (min|max|percentile|quantile)$"
    ),
    Meaning.LOGARITHM: _any_word(r"log(?! ?books?)|ln|lg|anomal\w+|residuals?|deviations?|z score"),
    Meaning.MORTALITY: re.compile(
        r"^(f|z|m|hr|f ?bar)( per year)?$|^(mean )?f ?(bar\b|ages?\b|f ?msy)|\b(mortality|mortalidad"
        r"|mortalite|смертность|fishing pressure|(harvest|exploitation) (rate|ratio))\b"
    ),
    Meaning.MANAGEMENT: re.compile(
        r"\b(tacs?|(quotas?|cuotas?|kvote)(?! (catch|landings))|abc|acl|ofl|advice|advised|allowable|limit"
        r"|permitted|оду|квота|лимит|допустимый)\b|^(msy )?([bf] ?(lim|pa|msy|trigger|mgt|management)|msy)$"
    ),
    Meaning.FITTED: _any_word(r"fitted|predicted|expected|printed"),
    Meaning.PERCENTAGE: _any_word(
        r"percent\w*|per cent|pct|share|proportion|fraction|uptake|porcentaje|pourcentage|prozent|andel"
        r"|anteil|доля|процент\w*|освоение"
    ),
    Meaning.SAMPLES: re.compile(
        r"^(n|nobs|no|row|rows|unnamed|num|nr)$|\b(records|samples|sample size|observations|sampled|stations$"
        r"|measured|aged|interviews|n obs|muestras|registros|estaciones|echantillons|проб|станций|наблюдений"
        r"|записей)\b"
    ),
    Meaning.OTHER: re.compile(
        r"\b(prices?|revenue|income|costs?|profit|precio|prix|preis|pris|temp\w*|sst|depth|salinity|rain\w*"
        r"|nao|amo|pdo|enso|soi|chl\w*|oxygen|lat|lon|latitude|longitude|recruit\w*|cumulative|cum"
        r"|(mean|average) (length|weight|age|size)|цена|выручка|температура|глубина|соленость|пополнение)\b"
        r"|^rec$|(catch|landings|landed) value|\b(usd|euros|gbp)$|^survey (area|catch|duration|length)$"
    ),
    Meaning.SEASON: _whole(
        r"survey (month|quarter|day)|quarters?|qtr|q|seas|season|half|semester|months?|trimestre|mes|mois"
        r"|[kq]uartal|квартал|месяц"
    ),
}
_LATER_PATTERNS = {
    Meaning.DISCARDS: _any_word(r"discard\w*|disc|unwanted|descartes?|rejets?|utkast|ruckwurfe?|выброс\w*"),
    Meaning.PART_CATCH: _any_word(
        r"by ?catch|recreational|rec(?= (catch|land|harvest))|commercial|artisanal|artesanal|industrial"
        r"|subsistence|unallocated"
        r"|unreported"
        r"|misreported|iuu|bms|прилов|любительск\w+|ннн"
    ),
    Meaning.LANDINGS: _LANDINGS,
    Meaning.CATCH: _CATCH,
    Meaning.TOTAL: re.compile(r"^(all|sum|summe|suma|gesamt|всего|итого|сумма)\b|\btotal[est]?\b|^annual$"),
    Meaning.PART_EFFORT: re.compile(
        r"\b(vessels|boats|licen[cs]es|fishers|fishermen|hauls|tows|sets|lances|barcos|navires|судов|суда"
        r"|тралений|заметов)\b"
    ),
    Meaning.GEAR: _GEAR,
    Meaning.VALUE: _whole(r"values?|data|obs|observed|observation|mean|estimate|est|valor|valeur|значение"),
}
_TIME = re.compile(
    r"^(time|timing|years?|yr|date|ano|annee|anno|jahr|aar|год|дата|время)\b|\b(time|years?|yr|date|год)$"
)
_SHORT_INDEX = _whole(r"i|bt|obs i")
_SHORT_EFFORT = _whole(r"e|obs e|eff")


@lru_cache(maxsize=4096)
def meaning(header: str) -> Meaning:
    """Tell what a header names. The values of the column may still overrule it."""
    text, quantity = spelled_out(header), spelled_out(split_unit(header)[0])
    name = known_name(header)
    if name == "cpue" and "%" not in header:
        return Meaning.INDEX
    if is_uncertainty(header) or is_uncertainty(text):
        return Meaning.UNCERTAINTY
    if "%" in header:
        return Meaning.PERCENTAGE
    if re.fullmatch(r"[^\W\dIi][ _.]?\d\d?", header):
        return Meaning.UNKNOWN  # Q1 and F2 number surveys and fleets
    if re.match(r"[A-Z]{3}(LL|PS|GN|GL|RR|BB)(?![A-Z])", header):
        return Meaning.GEAR  # a flag and a gear, as the tuna commissions write them
    if header == "f" or (quantity == "time" and re.search(r"\b(h|hrs?|hours|min\w*|s|sec\w*)$", text)):
        return Meaning.PART_EFFORT
    if found := _first_match(_PATTERNS, text, quantity):
        return found
    is_rate = bool(_PER.search(header.replace("_", " ")))
    if _TIME.search(quantity) and not (is_rate or _CATCH.search(text) or _EFFORT.search(text)):
        return Meaning.TIME
    if _RATE.search(text) and not is_rate and re.search(r"\b(effort|days|hours|hauls|tows|sets)\b", quantity):
        return Meaning.SAMPLES
    if _RATE.search(text) or _SHORT_INDEX.match(quantity) or name == "spawners":
        return Meaning.LABEL if is_label(header) else Meaning.INDEX
    if is_rate:
        # Hours per trip are no catch rate, and kg per hour are no effort.
        above = spelled_out(_PER.split(header.replace("_", " "))[0])
        if _EFFORT.search(above):
            return Meaning.PART_EFFORT
        if (
            _CATCH.search(above)
            or _LANDINGS.search(above)
            or re.search(r"\b(kg|t|n|lbs?|fish|кг|т|экз)$", above)
        ):
            return Meaning.INDEX
    if name == "effort" or _EFFORT.search(text) or _SHORT_EFFORT.match(quantity):
        of_one_fleet = _GEAR.search(re.sub(r"trawl(ed|ing)|тралени\w+|vessel", "", quantity))
        return Meaning.PART_EFFORT if of_one_fleet else Meaning.EFFORT
    if is_label(header) or name == "comment" or text.endswith(" key"):
        return Meaning.LABEL
    return _first_match(_LATER_PATTERNS, text, quantity) or (Meaning.OTHER if name else Meaning.UNKNOWN)


def names_an_index(header: str) -> bool:
    """Tell whether a header has a word for an index, whatever else it says."""
    return _RATE.search(spelled_out(header)) is not None


def names_removals(header: str) -> bool:
    """Tell whether a header has a word for the catch or for a part of it, whatever else it says."""
    patterns = (_CATCH, _LANDINGS, _LATER_PATTERNS[Meaning.DISCARDS])
    return any(pattern.search(spelled_out(header)) for pattern in patterns)


def names_a_fleet(header: str) -> bool:
    """Tell whether a header has a word for a gear or a sector of the fishery."""
    return any(
        pattern.search(spelled_out(header)) for pattern in (_GEAR, _LATER_PATTERNS[Meaning.PART_CATCH])
    )


def _first_match(patterns: dict[Meaning, re.Pattern[str]], *texts: str) -> Meaning | None:
    return next((kind for kind, pattern in patterns.items() if any(map(pattern.search, texts))), None)
