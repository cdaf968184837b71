"""What the readers of files say, in the words of someone who has no terminal and no columns file."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import get_args

from fairhull import words
from fairhull.errors import Problem
from fairhull.feeds.tables.drafting.revising import NOT_USED, TIME, WORK, Meaning
from fairhull.messages import READING_FIELDS, EventKind
from fairhull.operations.uploads import Remark
from fairhull.tabular import units
from fairhull.web.forms import sentence

_FIELDS = {
    "Passage": {
        "period_h": "Hours that the row covers",
        "off_passage_h": "Hours stopped or manoeuvring",
        "sog_kn": "Speed or distance over ground",
        "stw_kn": "Speed or distance through water",
        "lat": "Latitude",
        "lon": "Longitude",
        "cog_deg": "Course",
        "heading_deg": "Heading",
        "rudder_deg": "Rudder angle",
        "draught_fore_m": "Draught forward",
        "draught_aft_m": "Draught aft",
        "draught_m": "Mean draught",
        "water_depth_m": "Water depth",
    },
    "Engine": {
        "shaft_power_kw": "Shaft power",
        "shaft_rpm": "Shaft rpm",
        "shaft_torque_knm": "Shaft torque",
        "shaft_generator_kw": "Shaft generator power",
        "co2_t_per_day": "CO₂ of the whole ship",
        "cargo_co2_t_per_day": "CO₂ for the cargo",
    },
    "Weather": {
        "wind_speed_ms": "True wind speed",
        "wind_from_deg": "True wind direction",
        "wind_rel_speed_ms": "Relative wind speed",
        "wind_rel_dir_deg": "Relative wind direction",
        "wave_height_m": "Wave height",
        "wave_period_s": "Wave period",
        "wave_from_deg": "Wave direction",
        "current_speed_kn": "Current speed",
        "current_to_deg": "Current direction",
        "water_temp_c": "Sea temperature",
    },
}
_NAMES = {name: label for group in _FIELDS.values() for name, label in group.items()}
_NAMES |= {"fuel_t_per_day": "Main engine fuel", "sog_kn": "Speed over ground", "stw_kn": "Speed through water"}
_POSITION = {"minutes": "minutes", "seconds": "seconds", "hemisphere": "hemisphere"}
_DATED: tuple[EventKind, ...] = ("dry_dock", "hull_cleaning", "propeller_polish", "engine_overhaul", "retrofit")

MEANINGS: dict[str, dict[Meaning, str]] = {
    "The row": {
        NOT_USED: "Not used",
        TIME: "Date or time",
        ("ship_column",): "Ship",
        ("time", "revised_at"): "When the row was corrected",
        ("reports", "type_column"): "Kind of report",
        ("reports", "steaming_hours"): "Hours at sea, within the row",
        ("reports", "port"): "Port",
        ("reports", "from_port"): "Last port",
        ("reports", "to_port"): "Next port",
    },
    **{group: {("fields", name): label for name, label in fields.items()} for group, fields in _FIELDS.items()},
    "Fuel": {
        ("fuel", "main"): "Main engine fuel",
        ("fuel", "other"): "Fuel of generators or boilers",
        ("fuel", "total"): "Fuel of the whole ship",
        ("fuel", "remaining"): "Fuel remaining on board",
    },
    "Parts of a position": {
        ("fields", name, part): f"{_NAMES[name]}, {label}"
        for name in ("lat", "lon")
        for part, label in _POSITION.items()
    },
    "Work on the ship": {
        WORK: "What was done",
        **{("events", "dates", kind): f"Date of: {words.label(kind).lower()}" for kind in _DATED},
        ("events", "details", "cost"): "Cost of the work",
        ("events", "details", "coating"): "Paint",
        ("events", "details", "note"): "Note on the work",
        ("events", "details", "fouling_rating"): "Fouling rating (US Navy)",
        ("events", "details", "cover_pct"): "Fouling cover",
        ("events", "details", "imo_rating"): "Fouling rating (IMO)",
    },
}
_MEANINGS = {meaning: label for group in MEANINGS.values() for meaning, label in group.items()}
_UNITS = {
    "kn": "knots",
    "nm": "nautical miles",
    "t": "tonnes",
    "l": "litres",
    "m3": "m³",
    "deg": "degrees",
    "rad": "radians",
    "h": "hours",
    "min": "minutes",
    "s": "seconds",
    "C": "°C",
    "F": "°F",
    units.BEAUFORT: "Beaufort",
    units.DOUGLAS: "Douglas sea state",
    units.PERCENT: "% of rated power",
    units.DEGREES_MINUTES: "28.40 is 28° 40′",
    units.NMEA_MINUTES: "2840.00 is 28° 40′",
    units.HOURS_MINUTES: "23.30 is 23 h 30 min",
    units.FULL_CIRCLE: "degrees, 0 to 360",
    units.SECTOR: "sector, 1 to 8",
}
GRADES = {
    "hfo": "Heavy fuel oil (RME to RMK)",
    "lfo": "Light fuel oil (RMA to RMD)",
    "mgo": "Gas oil or diesel",
    "lng": "LNG",
    **{name: words.label(name) for name in ("propane", "butane", "ethane", "methanol", "ethanol", "ammonia")},
    "fame": "Biodiesel (FAME)",
    "hvo": "Renewable diesel (HVO)",
    "own": "The ship’s usual fuel",
}

_FOR_A_TERMINAL = re.compile(r"--\w|`|columns file|\[\w|\w = |\w_\w|\bpip\b")
_AT_COLUMNS = "You can change how the columns are read."
_REMEDIES = {
    "--replace": "",  # the page has buttons for it
    "fairhull undo": "If that is wrong, store this file, and then undo the earlier load.",
    "fairhull forget": "If the row is stored already, undo its load too.",
    "fairhull weather": "Load it together with a file that has the ship’s positions.",
    "--time-zone": "You can give the time zone at the step Columns.",
    "--start": "You can give the start at the step Ships.",
    "--ship": "You can choose the ship at the step Ships.",
    "mcr_kw": "Enter her rated power on her page.",
    "[events.kinds]": _AT_COLUMNS,
    "pip install": "Ask whoever runs Fairhull to install its weather extra.",
}
_OF_ROWS = {Problem.STRAY_DATE, Problem.STRAY_FUEL}
_OF_COLUMNS = set(Problem) - {Problem.UNREADABLE, Problem.TOO_LARGE, Problem.SHIP} - _OF_ROWS
_QUOTED = r"""(?<!\w)'[^']*'|"[^"]*\""""
_MAY_BE_AN_ID = r"(?:(?<= of )|(?<= on )|(?<= for ))[\w-]+"


def field_name(field: str) -> str:
    return _NAMES.get(field) or words.label(field)


def meaning_name(meaning: Meaning) -> str:
    """Also of those that only a draft or a columns file can give."""
    if meaning in _MEANINGS:
        return _MEANINGS[meaning]
    if meaning[0] in ("fields", "fuel") and meaning[2:]:
        return f"{meaning_name(meaning[:2])}: {meaning[2].removesuffix('_column')}"
    return f"Fuel: {meaning[1]}" if meaning[0] == "fuel" else field_name(meaning[-1])


def unit_name(field: str, unit: str, *, is_counter: bool = False) -> str:
    name = _UNITS.get(unit, unit.replace("_", " "))
    if not units.units_of(field)[unit].is_total:
        return name
    return f"{name}, running total" if is_counter else f"{name} since the last row"


def plain(text: str) -> str:
    """With fields and kinds of event by their names on the page. What is quoted is the user's, and stays."""
    names = {name: field_name(name).lower() for name in (*READING_FIELDS, *get_args(EventKind)) if "_" in name}
    names |= {"the fleet file": "the fleet", "the columns file": "the description", "mcr_kw": "rated power"}
    names |= {"co2_t_per_day": "CO₂", "Both are kept": "Unless you replace them, both are kept"}
    names |= {"like quality": "like a mark of good or bad data"}
    text = re.sub(rf"{_QUOTED}|(?<= is )(-?\d+\.\d{{7,}})\b", lambda at: f"{float(at[1]):g}" if at[1] else at[0], text)
    return re.sub(rf"{_QUOTED}|\b({'|'.join(names)})\b", lambda found: names.get(found[0], found[0]), text)


def said(reason: str, advice: str = "", cause: Problem | None = None) -> str:
    """Sentences that tell what to type give way to one that tells where to click."""
    first, *rest = [each for text in (reason, advice) for each in re.split(r"(?<=[.?]) (?=[A-Z`])", text) if each]
    typed = [each for each in rest if _FOR_A_TERMINAL.search(each)]
    remedy = next((text for sign, text in _REMEDIES.items() if sign in " ".join(typed)), None)
    if remedy is None and typed and (cause in _OF_COLUMNS or "columns" in " ".join(typed)):
        remedy = _AT_COLUMNS
    kept = [first, *(each for each in rest if each not in typed and not (typed and each.startswith("That ")))]
    return " ".join([*(_sentence(plain(each)) for each in kept), remedy or ""]).strip()


def _sentence(text: str) -> str:
    """A file's name keeps its case."""
    return text[:1] + sentence(text)[1:] if re.match(r"\S+\.\w", text) else sentence(text)


def place(source: str, line: int | None = None) -> str:
    sheet = re.fullmatch(r"(.*)\[([^\[\]]*)\]", source)
    return (f"{sheet[1]}, sheet {sheet[2]}" if sheet else source) + (f", row {line:,}" if line else "")


@dataclass
class Told:
    text: str
    places: list[str]


def told(remarks: Iterable[Remark], ship_names: Mapping[str, str] = {}) -> list[Told]:
    """What holds for many sheets is said once."""
    grouped: dict[str, Told] = {}
    for remark in remarks:
        text = said(remark.reason, remark.advice, remark.cause)
        text = re.sub(_MAY_BE_AN_ID, lambda found: ship_names.get(found[0], found[0]), text)
        grouped.setdefault(text, Told(text, [])).places += [place(remark.source, remark.line)] if remark.source else []
    return list(grouped.values())
