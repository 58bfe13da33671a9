"""The words of calendars and of column headings, in the languages of the usual publishers."""

import re
from functools import lru_cache

from warehouse.wording import fold

# Stems: a word is a month if it is one of these, or starts one and has three letters or more.
_MONTHS = (
    "january januar jänner janvier январь января januari enero janeiro gennaio",
    "february februar février fevrier февраль февраля februari febrero fevereiro febbraio",
    "march märz maerz mrz mars март марта maart mrt marts marzo março",
    "april avril апрель апреля abril aprile",
    "may mai май мая mei maj mayo maio maggio",
    "june juni juin июнь июня junio junho giugno",
    "july juli juillet июль июля julio julho luglio",
    "august août aout август августа augustus augusti agosto",
    "september septembre сентябрь сентября septiembre setiembre setembro settembre",
    "october oktober octobre октябрь октября octubre outubro ottobre",
    "november novembre ноябрь ноября noviembre novembro",
    "december dezember décembre decembre декабрь декабря desember diciembre dezembro dicembre",
)
MONTH_NUMBERS = {
    name[:length]: number
    for number, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
}
WEEKDAY = (
    r"(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|mo|di|mi|do|fr|sa|so"
    r"|(?:mon|diens|donners|frei|sams|sonn)tag|mittwoch|пн|вт|ср|чт|пт|сб|вс|понедельник"
    r"|вторник|среда|четверг|пятница|суббота|воскресенье)"
)
ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_QUARTER = r"(?:q|qtr|quarter|quartal|kwartaal|kvartal|trimestre|trim|t|k|кв|квартал)"
QUARTER = (
    rf"(?:{_QUARTER}\.? ?0?(?P<after>[1-4]|iv|i{{1,3}})"
    rf"|(?P<before>[1-4]|iv|i{{1,3}})(?:st|nd|rd|th|er?|ème|[.o°]|-?й)? ?{_QUARTER}\.?"
    r"|(?P<roman>iv|i{1,3}))"
)

_WEEK_SYSTEM = r"(?:(?:iso|epi|epidemiological|mmwr|cdc|calendar) ?)?"
PARTS = {
    "year": rf"{_WEEK_SYSTEM}years?|yr|yy|yyyy|jahre?|годы?|année|annee|año|anno|ano|jaar|år|rok"
    r"|vuosi|年",
    "quarter": r"quarter|qtr|quartal|kwartaal|kvartal|trimestre|квартал",
    "month": r"months?|mon|mo|mm|mth|mnth|monate?|месяц|mois|mese?|mês|maand|månad|måned|miesiąc"
    r"|kuukausi|月",
    "week": rf"{_WEEK_SYSTEM}(?:week|wk)(?: ?(?:number|num|no))?|week of year|kw"
    r"|(?:kalender|melde)?woche|неделя|semaine|semana(?: epi\w*)?|uke|vecka",
    "day of year": r"doy|day of (?:the )?year|dayofyear|yday|year ?day|jday|jul(?:ian)? ?day",
    "day": r"day|dy|dd|da|day of month|tag|день|число|jour|día|dia|giorno|dag|dzień|日",
    "hour": r"hours?|hr|hh|he|stunde|час|heure|hora|uur|ora|godzina|hh ?mm|hr ?mn"
    r"|h(?:ou)?r ?min(?:ute)?|(?:delivery|opr|operating|trading|market|ending) ?(?:hour|hr)"
    r"|(?:hour|hr) ?(?:end(?:ing)?|beg(?:inning)?|start(?:ing)?|number|of day)(?: .*)?",
    "minute": r"minutes?|min|mn|mi|минута",
    "second": r"seconds?|sec|ss|sekunde|секунда",
    "period": r"(?:(?:settlement|trading|delivery|opr) ?)?(?:period|interval)(?: ?ending)?",
}
_TIME = re.compile(
    r"\b(?!updat|consolidat|validat|candidat)(?:\w*date\w*|time|\w*time ?stamp|datum|zeit|uhrzeit"
    r"|zeitstempel|zeitpunkt|zeitraum|period|дата|время|период|epoch|unix\w*|year|month|quarter"
    r"|week|jahr|monat|год|месяц|fecha|tid|tijd|dato|p[eé]r[ií]od[eo]n?|czas)\b"
    r"|^(?:ds|dt|ts|day|tag|день|utc|yyyy\w*)$"
)
_STEP = re.compile(
    r"(?:time ?)?steps?|t|n|i|k|index|idx|obs|observation|no|nr|#|№|row|record|sample|id"
    r"|unnamed: 0|шаг|schritt"
)
_KEY = re.compile(
    r"(?:(?:unique|series|station|stations|stn|sensor|site|store|item|meter|device|tag|variable"
    r"|indicator|product|region|country|location|channel|point|metric|entity|respondent)"
    r" ?(?:name|id|code|no|number)?"
    r"|name|id|key|code|ticker|symbol|measure|parameter|element|signal|geo|reihe|field"
    r"|ряд|показатель|регион)"
)
_ZONE = re.compile(
    r"(?:time ?zone|tz|zeitzone)(?: (?:name|code|cd|offset|von|from|start))?|часовой пояс"
    r"|(?:utc|gmt) ?offset(?: hours| seconds)?|offset (?:from |to )?(?:utc|gmt)"
)
_VALUE = re.compile(r"(?:obs |data ?)?values?|val|wert|werte|значение|valeur|y")


@lru_cache(maxsize=1024)  # Each heading is asked many questions in a row.
def words(name: str) -> str:
    """A heading as lower-case words, without the unit in brackets: "Time_UTC (s)" is "time utc"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name)
    return fold(re.sub(r"\(.*?\)|\[.*?\]|[_.,:\-/\\<>]|^#(?=.)", " ", spaced))


def time_part(name: str) -> str | None:
    """Which part of a time a column holds, by its heading."""
    # Without a zone after it, or the same word in Chinese or Japanese before it.
    plain = re.sub(r" (?:utc|gmt|lst|local)$|^[一-鿿]+ (?=[a-z])", "", words(name))
    return next((part for part, said in PARTS.items() if re.fullmatch(said, plain)), None)


def names_time(name: str) -> bool:
    return _TIME.search(words(name)) is not None


def is_time_word(name: str) -> bool:
    """Whether a heading can mean nothing but the time, unlike "response time"."""
    said = "date|time|date ?time|time ?stamp|(time ?)?step|datum|zeit|дата|время|time period"
    return re.fullmatch(f"{said}|{PARTS['year']}", words(name)) is not None


def names_week(name: str) -> bool:
    return (
        re.search(r"(?i)week(?!day)|woche|semaine|semana|(?<![a-z])[ke]w(?![a-z])", name)
        is not None
    )


def says_hour_ending(text: str) -> bool:
    """Whether some words say that times mark the ends of their steps."""
    said = r"(?:hour|hr|interval|period)s? ?end(?:ing|ed)|end of (?:the |each )?(?:hour|interval)"
    plain = _all_words(text)
    return re.search(said, plain) is not None and not re.search("beginning|start", plain)


def names_end(name: str) -> bool:
    """Whether the heading of a time says that it is the end of a step."""
    said = (
        r"(?:hour|hr|interval|period|time|stamp|date|utc|gmt) ?end(?:ing|ed|time)?\b"
        r"|\bend(?:ing)? ?(?:time|hour|date|of\b)|^(?:end|ending|ende)(?: [a-z]{3})?$"
        r"|\bhe\b|endzeit|(?:intervall|perioden|stunden)ende"
    )
    plain = _all_words(name)
    return re.search(said, plain) is not None and not re.search("begin|start", plain)


def names_release(name: str) -> bool:
    """Whether a heading is that of when a value was published, not of when it was observed."""
    said = r"updat|releas|publi|revis|modified|vintage|realtime|download|extract|\bstand\b|issued"
    return re.search(f"{said}|of last change", words(name)) is not None


def names_bearing(name: str) -> bool:
    said = r"direction|richtung|bearing|azimuth|heading|направлени|\b(?:w?dir|wd|dd|drct|mwd)\b"
    return re.search(rf"{said}|wind ?(?:dir|deg)", words(name.replace(" / ", " "))) is not None


def _all_words(text: str) -> str:
    return words(re.sub(r"[()\[\]]", " ", text))


def names_step(name: str) -> bool:
    return _STEP.fullmatch(words(name)) is not None


def names_key(name: str) -> bool:
    return _KEY.fullmatch(words(name)) is not None


def names_code(name: str) -> bool:
    """Whether a heading is that of an identifier, such as "Climate ID" or "SOUID"."""
    said = r"\b(?:id|code|(?:station|site|meter) (?:number|no))$|^(?:sou|sta|stn)id$"
    return re.search(said, words(name)) is not None


def names_particular(name: str) -> bool:
    """Whether a row's label says that it describes the series without naming them."""
    said = (
        r"(?:pre)?units?(?: .*)?|einheit|dimension|source.*|frequency|decimals|multiplier|currency"
        r"|(?:important )?notes?|comments?|category|(?:next|last) .*|status.*|messages?"
        r"|contact.*|geography|coverage|seasonal.*|base (?:period|year)|copyright"
    )
    return re.fullmatch(said, words(name)) is not None or names_release(name)


def names_place(name: str) -> bool:
    return (
        re.fullmatch("lat|latitude|lon|long|longitude|elevation|altitude", words(name)) is not None
    )


def names_zone(name: str) -> bool:
    return _ZONE.fullmatch(words(name)) is not None


def names_unit(name: str) -> bool:
    said = r"(?:\w+ )?units?(?: (?:of )?(?:measure(?:ment)?|code|name))?|uom|einheit|unité"
    return re.fullmatch(said, words(name)) is not None


def names_value(name: str) -> bool:
    return _VALUE.fullmatch(words(name)) is not None


def month_number(cell: str) -> int | None:
    """The month that a cell names, perhaps in two languages at once, or as "M01"."""
    text = fold(cell)
    if coded := re.fullmatch(r"m(0?[1-9]|1[0-2])", text):
        return int(coded[1])
    found = {MONTH_NUMBERS.get(word) for word in re.findall(r"[^\s./*]+", text)}
    return found.pop() if len(found) == 1 else None


def season_month(cell: str) -> int | None:
    """The middle month of three that are named by their initials, such as "DJF"."""
    return "DJFMAMJJASONDJ".find(cell) + 1 or None if len(cell) == 3 else None


def quarter_number(cell: str) -> int | None:
    match = re.fullmatch(QUARTER, fold(cell))
    return quarter_in(match) if match else None


def quarter_in(match: re.Match[str]) -> int:
    said = match["after"] or match["before"] or match["roman"]
    return ROMAN.get(said) or int(said)
