"""The units that a columns file may name, and what each is worth in the unit of Fairhull's field.

Factors are exact by definition (NIST Special Publication 811, appendix B).
"""

import math
from typing import NamedTuple

from fairhull.tabular.table import key
from fairhull_core import KNOT_M_S


class Unit(NamedTuple):
    factor: float
    offset: float = 0.0


DEGREES_MINUTES = "degrees.minutes"  # 28.40 is 28° 40'
NMEA_MINUTES = "ddmm.mm"  # 2840.00 is 28° 40'
FULL_CIRCLE = "0..360"  # 358 is -2
BEAUFORT = "beaufort"
_NOTATIONS = (DEGREES_MINUTES, NMEA_MINUTES, FULL_CIRCLE, BEAUFORT)

_SAME = Unit(1)
FOOT_M = 0.3048
SPEEDS_MS = {"m/s": 1, "kn": KNOT_M_S, "km/h": 1 / 3.6, "mph": 0.44704, "cm/s": 0.01}
_ANGLE = {"deg": _SAME, "rad": Unit(180 / math.pi)}
_POSITION = _ANGLE | {DEGREES_MINUTES: _SAME, NMEA_MINUTES: _SAME}

# By the end of the field's name; the first that fits counts. Each starts with the field's own unit.
_UNITS: dict[str, dict[str, Unit]] = {
    "lat": _POSITION,
    "lon": _POSITION | {FULL_CIRCLE: _SAME},
    "rudder_deg": _ANGLE | {FULL_CIRCLE: _SAME},
    "_deg": _ANGLE,
    "_kn": {"kn": _SAME} | {name: Unit(ms / KNOT_M_S) for name, ms in SPEEDS_MS.items()},
    "_ms": {name: Unit(ms) for name, ms in SPEEDS_MS.items()} | {BEAUFORT: _SAME},
    "_m": {"m": _SAME, "dm": Unit(0.1), "ft": Unit(FOOT_M), "cm": Unit(0.01), "mm": Unit(0.001)},
    "_kw": {
        "kW": _SAME,
        "W": Unit(0.001),
        "MW": Unit(1000),
        "metric_hp": Unit(0.73549875),
        "imperial_hp": Unit(0.7456998716),
    },
    "_knm": {"kNm": _SAME, "Nm": Unit(0.001), "MNm": Unit(1000), "tm": Unit(9.80665)},
    "_rpm": {"rpm": _SAME, "Hz": Unit(60), "rad/s": Unit(30 / math.pi)},
    "_t_per_day": {"t/day": _SAME, "kg/h": Unit(0.024), "t/h": Unit(24), "kg/day": Unit(0.001), "kg/s": Unit(86.4)},
    "_c": {"C": _SAME, "K": Unit(1, -273.15), "F": Unit(5 / 9, -160 / 9)},
    "_s": {"s": _SAME},
    "_h": {"h": _SAME, "min": Unit(1 / 60), "s": Unit(1 / 3600), "days": Unit(24)},
}
_SPELLINGS = {
    "kn": "knot knots kt kts",
    "m/s": "mps ms m_s_1 meter_second_1",
    "cm/s": "cm_s_1",
    "mph": "mp_h",
    "km/h": "kmh kph",
    "deg": "degree degrees degree_true degrees_true",
    "rad": "radian radians",
    "m": "metre metres meter meters",
    "ft": "feet foot",
    "metric_hp": "ps cv",
    "kNm": "kn_m",
    "Nm": "n_m",
    "rpm": "1_min r_min rev_min",
    "Hz": "rps rev_s 1_s",
    "t/day": "t_d mt_day mt_d tpd t_per_day",
    "kg/h": "kg_hr kgh",
    "C": "degc deg_c celsius degrees_c degree_c degree_celsius degrees_celsius",
    "K": "kelvin degk",
    "F": "degf deg_f fahrenheit",
    "s": "sec second seconds",
    "h": "hr hrs hour hours",
    "min": "mins minute minutes",
    "days": "d day",
    BEAUFORT: "bft bf",
}


def units_of(field: str) -> dict[str, Unit]:
    for ending, units in _UNITS.items():
        if field.endswith(ending):
            return units
    raise LookupError(f"the name {field} ends in no known unit; add its ending to {__name__}")


def own_unit(field: str) -> str:
    return next(iter(units_of(field)))


def find_unit(field: str, spelling: str) -> str | None:
    """The name of the field's unit that is so spelled, in any case."""
    wanted = key(spelling)
    return next((name for name in units_of(field) if wanted in (key(name), *_SPELLINGS.get(name, "").split())), None)


def conversion(field: str, spelling: str) -> Unit:
    """What takes a value in this unit to the field's own; ValueError if no factor and offset can."""
    linear = {name: unit for name, unit in units_of(field).items() if name not in _NOTATIONS}
    if (name := find_unit(field, spelling)) not in linear:
        raise ValueError(f"{field}: the unit {spelling!r} is none of {', '.join(linear)}")
    return linear[name]


def unit_in_title(field: str, title: str) -> str | None:
    """The unit with which a column's name ends, as in "Power (MW)" or "speed_km_h"."""
    words = key(title).split("_")
    return next((unit for start in range(1, len(words)) if (unit := find_unit(field, " ".join(words[start:])))), None)
