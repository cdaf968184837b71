"""What a column's title says: what the column may hold, and whether it is the one that a columns file names."""

import re
from collections.abc import Iterable, Iterator
from fnmatch import fnmatchcase
from functools import lru_cache
from typing import Literal

import polars as pl

from fairhull.errors import FileError, Problem, nearest
from fairhull.feeds.columns import Columns
from fairhull.feeds.fields import FUEL, OFF_PASSAGE, PERIOD, POWER
from fairhull.messages import READING_FIELDS
from fairhull.tabular.table import TITLES_REMEMBERED, Rows, Table, key
from fairhull.tabular.units import is_unit

# Kinds that are no field by themselves: the draft has to settle them, or ask.
WIND_SPEED, WIND_DIRECTION, SPEED, SWELL, CONDITION = "wind speed", "wind direction", "speed", "swell", "condition"

POSITION, LOAD, STOCK, BUNKERS = "position", "engine load", "fuel remaining", "fuel bunkered"
_NUMBER_OF_SHIP = r"(imo|mmsi)(_?(no|nr|num|number|id|code))?"
SHIP_TITLE = re.compile(rf"(vessel|ship|vsl)(_?(id|name))?|((vessel|ship|vsl)_?)?{_NUMBER_OF_SHIP}")
QUALITY = re.compile(r"quality|\b(status ?codes?|validity|qc|qos)\b|\b(status|valid|q)$")
EVENT = re.compile(r"clean|polish|dock|\bdd\b|\bevents?\b|coating|paint|inspect|overhaul|retrofit|calibrat")
FORCE = r"\b(force|beaufort|bft?)\b"
RUNNING_TOTAL = r"\b(acc\w*|counter|cum\w*|totali[sz]er|odometer|reading)\b"
_SPEED = "(?=.*(speed|spd|vel))"
_DISTANCE = r"((?=.*(\bdist|\bmiles\b|\d (hours|hrs) run\b))|(?=.*\brun\b)(?!.*\b(hours|hrs|time)\b))"
_MOTION = f"({_SPEED}|{_DISTANCE})"
_DIRECTION = r"(?=.*(dir|angle|\bfrom\b|\bset\b))"
_DRAUGHT = r"(?=.*(draught|draft|\bdft\b))(?!.*\bair\b)"
_SEA = r"(?=.*(wave|\bseas?\b))(?!.*swell)"
_AUXILIARY = r"\b(dg|d g|aux\w*|gen\w*|ge|ae|a e|boiler|blr|incin\w*|igg?|inert|others?)\b"
_MAIN = r"\b(me|m e|main|propulsion)\b"
_NOT_PROPULSION = rf"(?!.*({_AUXILIARY}|\b(thruster|tc|t c|turbo\w*|sfoc|pump|fan|hotel|shore|mcr|rated|percent)\b))"
_GRADE = (
    r"\b(b \d+( (lfo|mgo|vlsfo))?|bio ?(fuel|diesel|lng|methanol)|hfo|hsfo|ifo|lfo|[uv]?lsfo|(ls|uls)?m[gd]o|lng|lpg"
    r"|methanol|ethanol|diesel|fame|hvo|ammonia)\b"
)
_NO_FUEL = r"temp|dens|press|visc|sulph|lcv|type|grade|sfoc|specific|torque|lub|cyl|\blo\b|water|\bfw\b|kwh|price|cost"
_OF_FUEL = rf"^(?!.*({_NO_FUEL}|sludge|system|\b(eta|next|plan\w*|req\w*|bdn|port|date|time)\b))"
_HOURS = r"\b(hours?|hrs?|h|duration|time|elapsed)\b"
_OFF_PASSAGE = r"stop(page|ped)?\b|anchor|drift|mano?euv|\b(in port|port stay|waiting|idle|berth|dp|ice)\b"
# These have words of _NO_MEASUREMENT, or of auxiliaries, and so are looked for first.
_FIRST_KINDS = {
    STOCK: rf"{_OF_FUEL}(?=.*\b(rob|r o b|remain\w*|stock|on ?board)\b)"
    rf".*({_GRADE}|fuel|bunker|\b[fd] ?o\b|^rob( m?t)?$)",
    BUNKERS: rf"{_OF_FUEL}(.*\bbunker(ed|s|ing)?\b"
    rf"|(?=.*\b(rec[ei]*v\w*|supplied|lifted)\b).*({_GRADE}|fuel|\b[fd]o\b))",
    LOAD: rf"^(?!.*({_AUXILIARY}|cargo|\b(max\w*|order\w*|limit|alarm|[km]wh?|[sb]?hp|fuel|cons\w*|rated)\b))"
    r"((?=.*\b(me|m e|main|eng\w*|shaft)\b).*\bload\b|(?=.*\b(percent\w*|pct)\b).*\b(s?mcr|power)\b|load percent)",
    OFF_PASSAGE: rf"^(?!.*\b(date|utc|lt|start|end|from|to|total|eta|etd)\b)(?=.*({_OFF_PASSAGE})).*{_HOURS}",
}
# Planned, remaining and derived figures, and extremes, are no measurements of the period.
_NO_MEASUREMENT = re.compile(
    r"\b(eta|etd|to go|dtg|remain\w*|rob|order\w*|instr\w*|cp|c p|charter\w*|plan\w*|target|allow\w*|warrant\w*|req\w*"
    r"|setpoint|demand|max\w*|gust\w*|slip|bunker\w*|received|supplied|next|theor\w*|limit|alarm|sfoc|mesfoc|status|remarks?)\b"
)
# Searched in a name's words. Each column goes to the first kind that it fits.
_KINDS = {
    "lat": rf"^(?!{_SPEED}).*\blat(itude)?\b",
    "lon": rf"^(?!{_SPEED}).*\b(lon|long|lng|longitude)\b",
    POSITION: r"^((noon|gps|ship s?) ?)?pos(ition|n)?$",
    "water_temp_c": r"^(?!.*(cool|jacket|fresh|fw)).*(\b(sea|water|sw|s w).*temp|temp.*\b(sea|water|sw)\b|\bsst\b)",
    WIND_DIRECTION: rf"^(?=.*wind){_DIRECTION}|\b(twd|awa|rwd|rwa)\b",
    WIND_SPEED: r"^(?!.*(wave|sea)).*(\bwind\b|wind.*(speed|spd|vel|force))|\b(tws|aws|rws|beaufort|bft?)\b",
    "current_to_deg": rf"^(?=.*\bcurr){_DIRECTION}",
    "current_speed_kn": r"^(?=.*\bcurr)(?=.*(speed|spd|vel|rate|drift|\b(kn|kts?|knots)\b))",
    "wave_period_s": rf"^{_SEA}.*period",
    "wave_from_deg": rf"^{_SEA}{_DIRECTION}",
    "wave_height_m": rf"^{_SEA}.*(height|\bhg?t\b|state|force|scale)|\b(hs|swh|douglas|dss)\b|^(seas?|waves?)( m)?$",
    SWELL: r"^(?!.*(dir|period|length)).*swell",
    "shaft_generator_kw": r"^(?!.*(rpm|hours|hrs|speed)).*(shaft ?gen|\b(pto|sg|s g)\b)",
    FUEL: rf"^(?!.*({_NO_FUEL}))"
    rf".*(\bfoc?\b|fuel|cons\b|consum|{_GRADE}|({_AUXILIARY}|{_MAIN}).*\b(m?t|tonnes|kg)\b)",
    "shaft_rpm": rf"^{_NOT_PROPULSION}(.*(rpm|\brevol|\brevs?\b)|"
    r"(?!.*\b(kn|kts?|knots)\b).*((shaft|propeller) ?speed|speed prop))",
    "shaft_torque_knm": rf"^{_NOT_PROPULSION}.*torque",
    "shaft_power_kw": rf"^{_NOT_PROPULSION}.*\b(pow|pwr|[sb]hp|[km]wh?\b|work\b)",
    "stw_kn": rf"\bstw\b|^(?!.*transv)(?=.*(water|\blog|doppler)){_MOTION}",
    "sog_kn": rf"\b(sog|smg)\b|^(?!.*(transv|eng|total|prop))"
    rf"((?=.*(ground|gps|\bobs|made good|ship|vessel)){_MOTION}|{_DISTANCE})",
    SPEED: rf"^{_NOT_PROPULSION}(?!.*(transv|eng|\bme\b|motor|prop|sound)){_SPEED}",
    PERIOD: rf"^{_NOT_PROPULSION}(?!.*(stop|anchor|drift|\bport|total|clock|zone|utc|gmt|\blt\b))"
    r".*(\b(hours|hrs|duration|elapsed)\b|(steam|sailing|stmg).*time|time.*(steam|since)|period h)",
    "cog_deg": r"\b(cog|cmg)\b|course",
    "heading_deg": r"heading|\b(hdg|hdt|gyro)\b",
    "rudder_deg": "rudder",
    "water_depth_m": "depth",
    "draught_fore_m": rf"^{_DRAUGHT}.*(fore|fwd|forward|bow|\b(f|fp)\b)|^t ?(f|fwd)( m)?$",
    "draught_aft_m": rf"^{_DRAUGHT}.*(\baft|stern|\b(a|ap)\b)|^t ?aft( m)?$",
    "draught_m": rf"^{_DRAUGHT}",
    CONDITION: r"condition|laden|ballast|^l b$",
}
IDENTITY = "a ship's name"
_WORTH = dict.fromkeys((FUEL, STOCK, BUNKERS), "fuel") | dict.fromkeys((PERIOD, OFF_PASSAGE), "hours")
_WORTH |= dict.fromkeys((POWER, LOAD, "shaft_torque_knm", "shaft_generator_kw"), "power")
_SUMMARY_ROW = r"(?i)^\W*(?:(?:grand|sub|voyage|monthly)\W*)?(?:totals?|sum|average|avg|mean)\b"
_PORT, _STARBOARD = r"\b(port|ps|p|prt|left|lft|bb)\b", r"\b(stbd?|starboard|sb|s|right|rgt)\b"
_PARTS = {
    "minutes": r"\bmin(ute)?s?\b",
    "seconds": r"\bsec(ond)?s?\b",
    "hemisphere": r"\b(n ?s|e ?w|north south|east west|hemi\w*|dir\w*)\b",
}

BRACKETS = re.compile(r"[(\[{（]([^()\[\]{}（）]*)[)\]}）]")


def words_of(table: Table, column: str) -> str:
    """Its group and name in lower case, with "MEShaftPow" as "me shaft pow"."""
    return _words(table.full_title(column))


def _words(title: str) -> str:
    title = re.sub(r"\b([kKM])W", lambda unit: unit[0].lower(), title.replace("%", " percent ")).replace("kNm", "knm")
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)|(?<=\d)(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", title)
    return key(spaced).replace("_", " ")


def kind_of(table: Table, column: str) -> str | None:
    return _kind(table.full_title(column))


@lru_cache(maxsize=TITLES_REMEMBERED)
def _kind(title: str) -> str | None:
    spellings = (_words(title), key(title).replace("_", " "))
    if kind := next((kind for kind, pattern in _FIRST_KINDS.items() if re.search(pattern, spellings[0])), None):
        return kind
    if _NO_MEASUREMENT.search(spellings[0]):
        return None
    return next((kind for kind, pattern in _KINDS.items() if any(re.search(pattern, s) for s in spellings)), None)


def worth_of(table: Table, column: str) -> str | None:
    """What a column seems to hold, if that is something whose loss would change a result."""
    words = words_of(table, column)
    if SHIP_TITLE.fullmatch(column) or re.search(r"\bcall ?sign\b", words):
        return IDENTITY
    if QUALITY.search(words) and not re.search(r"\b(nav\w*|gps|gnss|fix|fuel|water|air|load\w*|voyage|cargo)\b", words):
        return "quality"
    if EVENT.search(words) and not re.search(r"\b(tank|hold|filter|next|due|since|water)s?\b", words):
        return "an event"
    if re.search(r"(reefer|cargo cooling|discharge pump) work", words):
        return "fuel"
    return _WORTH.get(kind_of(table, column) or "")


@lru_cache(maxsize=4096)
def worth_of_title(title: str) -> str | None:
    """The same for a name in a message."""
    return worth_of(_Title(title), key(title))


class _Title(Table):
    description = "title"

    def __init__(self, title: str) -> None:
        super().__init__(title)
        self.titles = {key(title): title}

    def chunks(self) -> Iterator[Rows]:
        return iter(())


def kind_of_number(column: str) -> str | None:
    """Whether the column has the reporting ship's "imo" or "mmsi"."""
    found = re.fullmatch(
        rf"(?!.*(tug|barge|other|target|bunker|sts|next|former|old))(\w*_|vessel|ship)?{_NUMBER_OF_SHIP}", column
    )
    return found[3] if found else None


def is_port(table: Table, column: str) -> bool:
    """Under a group such as "Draft", "Port" is a side."""
    names = r"(current |in )?port( (name|code|of call|locode))?|(un ?)?locode"
    return bool(re.fullmatch(rf"((voyage|position|location) )?({names})", words_of(table, column)))


def machine_of(words: str) -> Literal["auxiliary", "boiler", "other"]:
    """What burns the fuel of a column under [fuel.other]. A column for generators and boilers together is "other"."""
    is_boiler = bool(re.search(r"\b(boilers?|blr)\b", words))
    is_generator = bool(re.search(r"\b(dg|d g|aux\w*(?! (boiler|blr))|gen\w*|ge|ae|a e)\b", words))
    if is_boiler == is_generator or re.search(r"\b(inert|igg?|others?)\b", words):
        return "other"
    return "boiler" if is_boiler else "auxiliary"


def section_of(words: str) -> str | None:
    """The section of [fuel] to which a column belongs, if its name tells."""
    for section, pattern in (("other", _AUXILIARY), ("main", _MAIN), ("total", r"\btot")):
        if re.search(pattern, words):
            return section
    return None


def grade_in(words: str) -> str | None:
    found = re.search(_GRADE, words)
    return found[0].replace(" ", "") if found else None


def other_side(table: Table, column: str, among: Iterable[str]) -> str | None:
    """The column whose name has starboard where this one has port, or the other way round."""
    words = words_of(table, column)
    for own, other in ((_PORT, _STARBOARD), (_STARBOARD, _PORT)):
        wanted = _with_each_replaced(own, words)
        for candidate in among if wanted else ():
            if candidate != column and wanted & _with_each_replaced(other, words_of(table, candidate)):
                return candidate
    return None


def are_numbered_alike(table: Table, columns: list[str]) -> bool:
    """As "ME 1 power" and "ME 2 power" are."""
    return len({re.sub(r"\b\d\b", "", words_of(table, column)) for column in columns}) == 1


def parts_of_position(table: Table, field: str, among: Iterable[str]) -> dict[str, str]:
    """The columns with the minutes, seconds and hemisphere of a latitude or longitude."""
    bare = ("ns", "n s", "north south") if field == "lat" else ("ew", "e w", "east west")
    parts = {}
    for column in among:
        words = words_of(table, column)
        if re.search(r"\bdeg", words) and re.search(_PARTS["minutes"], words):  # one column of degrees and minutes
            continue
        if key(BRACKETS.sub("", table.titles[column])).replace("_", " ") in bare:
            parts["hemisphere"] = column
        elif re.search(_KINDS[field], words):
            parts |= {part: column for part, pattern in _PARTS.items() if re.search(pattern, words)}
    return parts


def matching(text: str, patterns: Iterable[str]) -> list[str]:
    """The patterns that fit a cell's words, without regard to case and punctuation. * stands for any text."""
    letters = key(text).replace("_", "")
    return [
        each
        for each in patterns
        if fnmatchcase(letters, "*".join(key(part).replace("_", "") for part in each.split("*")))
    ]


def says_total(table: Table, cells: pl.DataFrame) -> pl.Series:
    """Whether each row has a word such as "Total" or "Average" in one of its first cells."""
    return cells.select(pl.any_horizontal(pl.col(table.keys[:8]).str.contains(_SUMMARY_ROW)).fill_null(False))[:, 0]


def _with_each_replaced(pattern: str, words: str) -> set[str]:
    return {f"{words[: side.start()]}|{words[side.end() :]}" for side in re.finditer(pattern, words)}


class NotDescribedError(FileError):
    """A table lacks a column that it needs. Among the sheets of a workbook, such a one is no data log."""


def find_columns(table: Table, title: str, columns: Columns) -> list[str]:
    """The columns that the title or its aliases may mean. Only spacing, a unit and the group may differ."""
    aliases = [name for own, names in columns.aliases.items() if key(own) == key(title) for name in names]
    for name in (title, *aliases):
        if key(name) in table.titles:
            return [key(name)]
    spelled = {column: list(_spellings(table, column)) for column in table.keys}
    for loosen in (key, _letters, _without_unit):
        wanted = {loosen(name) for name in (title, *aliases)} - {""}
        if found := [column for column, names in spelled.items() if wanted.intersection(map(loosen, names))]:
            return found
    wanted = {_without_unit(name) for name in (title, *aliases)} - {""}
    return [column for column in table.groups if wanted.intersection(map(_without_unit, _without_top(table, column)))]


def not_a_column(table: Table, title: str) -> NotDescribedError:
    near = nearest(key(title), table.keys)
    hint = f"did you mean {table.titles[near]!r}?" if near else f"the columns are {listing(table, table.keys)}"
    reason = f"the columns file names {title!r}, which is not a column ({hint})"
    return NotDescribedError(table.header_place(), Problem.NO_COLUMN, reason)


def listing(table: Table, columns: list[str], *, hints: bool = False, most: int = 12) -> str:
    names = []
    for column in columns[:most]:
        near = hints and nearest(column, ["time", "ship", *READING_FIELDS])
        names.append(f"{table.titles[column][:40]!r}" + (f" (did you mean {near}?)" if near else ""))
    return ", ".join(names) + (f" and {len(columns) - most} more" if len(columns) > most else "")


def _spellings(table: Table, column: str) -> Iterator[str]:
    yield table.full_title(column)
    if group := table.groups.get(column):
        yield table.titles[column].removeprefix(f"{group} ")
        if list(table.groups.values()).count(group) == 1:
            yield group


def _without_top(table: Table, column: str) -> list[str]:
    """Such as "Latitude Degrees" for "Position Latitude Degrees"."""
    words = table.groups[column].split()
    return [table.full_title(column).split(" ", start)[-1] for start in range(1, len(words))]


@lru_cache(maxsize=TITLES_REMEMBERED)
def _letters(title: str) -> str:
    """Digits stay apart, since "ME 1 2" is not "ME 12"."""
    return re.sub(r"(?<!\d)_|_(?!\d)", "", key(title))


@lru_cache(maxsize=TITLES_REMEMBERED)
def _without_unit(title: str) -> str:
    """One capital is more often a side or an end, as in "Draft (F)"."""
    return _letters(BRACKETS.sub(lambda part: "" if _is_surely_unit(part[1].strip()) else part[0], title))


def _is_surely_unit(text: str) -> bool:
    return is_unit(text) and (text in ("m", "t", "h") or len(text) > 1) and text.upper() not in ("PS", "LT")
