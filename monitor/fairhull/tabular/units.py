"""The units that a columns file may name, and what each is worth in the unit of Fairhull's field.

Factors are exact by definition (NIST Special Publication 811, appendix B).
"""

import math
from functools import cache, lru_cache
from typing import NamedTuple

from fairhull.tabular.table import key
from fairhull_core import KNOT_M_S


class Unit(NamedTuple):
    factor: float
    offset: float = 0.0
    is_total: bool = False
    """An amount since the last report, which is divided by that report's hours."""
    is_volume: bool = False
    """The factor holds for a density of 1 kg/l."""


class Conversion(NamedTuple):
    factor: float
    offset: float


DEGREES_MINUTES = "degrees.minutes"  # 28.40 is 28° 40'
HOURS_MINUTES = "hours.minutes"  # 23.30 is 23 h 30 min
NMEA_MINUTES = "ddmm.mm"  # 2840.00 is 28° 40'
FULL_CIRCLE = "0..360"  # 358 is -2
SECTOR = "sector"  # 1 to 8, of 45° each; the first is centred on 0
BEAUFORT = "beaufort"
DOUGLAS = "douglas"
PERCENT = "%"  # of the main engines' rated power
_NOTATIONS = (DEGREES_MINUTES, HOURS_MINUTES, NMEA_MINUTES, FULL_CIRCLE, SECTOR, BEAUFORT, DOUGLAS, PERCENT)

_SAME = Unit(1)
FOOT_M = 0.3048
SPEEDS_MS = {"m/s": 1, "kn": KNOT_M_S, "km/h": 1 / 3.6, "mph": 0.44704, "cm/s": 0.01}
_SPEED = {"kn": _SAME} | {name: Unit(ms / KNOT_M_S) for name, ms in SPEEDS_MS.items()}
_DISTANCE = {"nm": Unit(1, is_total=True), "km": Unit(1 / 1.852, is_total=True)}
_LENGTH = {"m": _SAME, "dm": Unit(0.1), "ft": Unit(FOOT_M), "cm": Unit(0.01), "mm": Unit(0.001)}
_ANGLE = {"deg": _SAME, "rad": Unit(180 / math.pi)}
_POSITION = _ANGLE | {DEGREES_MINUTES: _SAME, NMEA_MINUTES: _SAME}
_POWER = {"kW": _SAME, "W": Unit(0.001), "MW": Unit(1000), "metric_hp": Unit(0.73549875)}
_POWER |= {"imperial_hp": Unit(0.7456998716), "kWh": Unit(1, is_total=True), "MWh": Unit(1000, is_total=True)}
_MASS = {"t/day": _SAME, "kg/h": Unit(0.024), "t/h": Unit(24), "kg/day": Unit(0.001), "kg/s": Unit(86.4)}
_MASS |= {"t": Unit(24, is_total=True), "kg": Unit(0.024, is_total=True)}
_VOLUME = {
    name + per: Unit(tonnes * a_day, is_total=not per, is_volume=True)
    for name, tonnes in (("l", 0.001), ("m3", 1), ("us_gal", 0.003785411784))
    for per, a_day in (("/h", 24), ("/day", 1), ("/min", 1440), ("", 24))
}

# By the end of the field's name; the first that fits counts. Each starts with the field's own unit.
_UNITS: dict[str, dict[str, Unit]] = {
    "lat": _POSITION,
    "lon": _POSITION | {FULL_CIRCLE: _SAME},
    "rudder_deg": _ANGLE | {FULL_CIRCLE: _SAME},
    "_deg": _ANGLE | {SECTOR: Unit(45, -45)},
    "current_speed_kn": _SPEED,
    "_kn": _SPEED | _DISTANCE,
    "_ms": {name: Unit(ms) for name, ms in SPEEDS_MS.items()} | {BEAUFORT: _SAME},
    "wave_height_m": _LENGTH | {DOUGLAS: _SAME},
    "_m": _LENGTH,
    "shaft_power_kw": _POWER | {PERCENT: _SAME},
    "_kw": _POWER,
    "_knm": {"kNm": _SAME, "Nm": Unit(0.001), "MNm": Unit(1000), "tm": Unit(9.80665)},
    "_rpm": {"rpm": _SAME, "Hz": Unit(60), "rad/s": Unit(30 / math.pi), "revolutions": Unit(1 / 60, is_total=True)},
    "fuel_t_per_day": _MASS | _VOLUME,
    "_t_per_day": _MASS,
    "_c": {"C": _SAME, "K": Unit(1, -273.15), "F": Unit(5 / 9, -160 / 9)},
    "_s": {"s": _SAME},
    "_h": {"h": _SAME, "min": Unit(1 / 60), "s": Unit(1 / 3600), "days": Unit(24), HOURS_MINUTES: _SAME},
}
# Other spellings of one word of a unit, and then of whole units in those words.
_WORDS = {
    "kn": "knot knots kt kts knts knoten knop knob knopen noeuds nudos nodi",
    "deg": "degree degrees degs grad",
    "rad": "radian radians",
    "m": "metre metres meter meters mtr mtrs",
    "ft": "feet foot",
    "t": "mt mts ton tons tonne tonnes",
    "kg": "kgs",
    "l": "lt ltr ltrs litre litres liter liters",
    "m3": "cbm cum",
    "kw": "kilowatt kilowatts",
    "w": "watt watts",
    "rev": "revs revolution revolutions",
    "s": "sec secs second seconds",
    "min": "mins minute minutes",
    "h": "hr hrs hour hours",
    "day": "d days 24h 24hr 24hrs",
}
_WORD = {spelling: word for word, spellings in _WORDS.items() for spelling in spellings.split()}
_SPELLINGS = {
    "kn": "nm_h",
    "m/s": "mps ms ms_1",
    "mph": "mp_h",
    "km/h": "kmh kph",
    "nm": "nmi n_m miles nautical_miles",
    "deg": "deg_true deg_t deg_north deg_east deg_n deg_e deg_rel decimal_deg",
    "metric_hp": "ps cv",
    "kNm": "kn_m",
    "Nm": "n_m",
    "rpm": "1_min min_1 r_min rev_min u_min o_min tr_min",
    "Hz": "rps rev_s 1_s s_1",
    "t/day": "tpd mtpd t_24_h",
    "kg/h": "kgh",
    "l/h": "lph",
    "C": "degc deg_c celsius deg_celsius cel oc",
    "K": "kelvin degk deg_k",
    "F": "degf deg_f fahrenheit",
    "h": "hh_mm h_mm h_min",
    PERCENT: "pct percentage percent_mcr percent_of_mcr percent_smcr pct_mcr",
    BEAUFORT: "bft bf bf_scale beaufort_scale",
    DOUGLAS: "dss douglas_scale",
}
_OF_NO_FIELD = "percent pct hp bhp shp gal gallon gallons bbl lb lbs lbf kgf g mj gj kj bar kpa kva fathoms fm in inch"


def units_of(field: str) -> dict[str, Unit]:
    for ending, units in _UNITS.items():
        if field.endswith(ending):
            return units
    raise LookupError(f"the name {field} ends in no known unit; add its ending to {__name__}")


def linear_units(field: str) -> dict[str, Unit]:
    """The units that a factor and an offset convert, with nothing else known."""
    units = units_of(field).items()
    return {name: unit for name, unit in units if name not in _NOTATIONS and not (unit.is_total or unit.is_volume)}


def own_unit(field: str) -> str:
    return next(iter(units_of(field)))


def find_unit(field: str, spelling: str) -> str | None:
    """The name of the field's unit that is so spelled, in any case."""
    return _by_spelling(field).get(plain_spelling(spelling))


def conversion(field: str, spelling: str) -> Conversion:
    """What takes a value in this unit to the field's own; ValueError if no factor and offset can."""
    linear = linear_units(field)
    if (name := find_unit(field, spelling)) not in linear:
        raise ValueError(f"{field}: the unit {spelling!r} is none of {', '.join(linear)}")
    return Conversion(linear[name].factor, linear[name].offset)


def is_unit(spelling: str) -> bool:
    """Whether it is a unit of anything, or is made of such units, as "g/kWh" is."""
    plain, known = plain_spelling(spelling), _all_spellings()
    return plain in known or (len(plain) > 3 and known.issuperset(plain.split("_")))


@lru_cache(maxsize=4096)
def plain_spelling(spelling: str) -> str:
    """One spelling for many: "Metres per second" and "m s-1" are both "m_s"."""
    named = spelling[:60].replace("°", " deg ").replace("º", " deg ").replace("℃", " deg c").replace("%", " percent ")
    words = [_WORD.get(word, word) for word in key(named).split("_") if word != "per"]
    return "_".join(words[:-1] if len(words) > 2 and words[-1] == "1" else words)


@cache
def _by_spelling(field: str) -> dict[str, str]:
    names = units_of(field)
    return {spelling: name for name in names for spelling in (plain_spelling(name), *_SPELLINGS.get(name, "").split())}


@cache
def _all_spellings() -> frozenset[str]:
    return frozenset(_OF_NO_FIELD.split()).union(*map(_by_spelling, _UNITS))
