"""What the fields of each NMEA 2000 message (PGN) mean. Speeds are in m/s and lengths in metres."""

import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

from fairhull.feeds.errors import UnreadableError
from fairhull.feeds.marine.nmea.prefix import read_lead
from fairhull.feeds.marine.onboard.sentences import Found
from fairhull.feeds.marine.onboard.values import TRUE_WIND_OFF_BOW_DEG, UNDER_KEEL_M
from fairhull.intake.spelling import unquoted
from fairhull_core import KNOT_M_S

# A code comes as its name, or as its number in the list.
_DIRECTION_REFERENCES = ("true", "magnetic")
_WIND_REFERENCES = (
    *("truegroundreferencedtonorth", "magneticgroundreferencedtomagneticnorth"),
    *("apparent", "trueboatreferenced"),
)
_FIX_METHODS = ("nognss", "gnssfix", "dgnssfix", "precisegnss", "rtkfixedinteger", "rtkfloat")
_TEMPERATURE_SOURCES = ("seatemperature",)
_ENGINES = ("singleengineordualengineport", "dualenginestarboard")
_LEAST_KELVIN = 200


@lru_cache(maxsize=1024)
def letters(name: str) -> str:
    """The same for "Wind Speed" and "windSpeed"."""
    return re.sub("[^a-z0-9]", "", name[:80].lower())


class PgnFields:
    """A bad number is missing, and noted."""

    def __init__(self, fields: dict[str, Any], in_degrees: Callable[[float], float | None]) -> None:
        self._fields = {letters(name): value for name, value in fields.items()}
        self._in_degrees = in_degrees
        self.faults: list[str] = []

    def _value(self, name: str, part: str = "value") -> object:
        """With `-nv` or `-debug`, a value is an object."""
        value = self._fields.get(name)
        return value.get(part, value.get("value")) if isinstance(value, dict) else value

    def number(self, name: str) -> float | None:
        value = self._value(name)
        value = unquoted(value) if isinstance(value, str) else value
        if isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e15:
            return float(value)
        if value is not None:
            self.faults.append(f"{name} is not a number")
        return None

    def knots(self, name: str) -> float | None:
        speed_ms = self.number(name)
        return speed_ms and speed_ms / KNOT_M_S

    def degrees(self, name: str) -> float | None:
        angle = self.number(name)
        return None if angle is None else self._in_degrees(angle)

    def bearing(self, name: str) -> float | None:
        angle = self.degrees(name)
        return angle % 360 if angle and 360 <= angle < 361 else angle  # rounded radians overshoot the circle

    def celsius(self, name: str) -> float | None:
        temperature = self.number(name)
        return temperature - 273.15 if temperature and temperature > _LEAST_KELVIN else temperature

    def code(self, name: str, names: tuple[str, ...]) -> int | None:
        value = self._value(name)
        if isinstance(value, str):
            return names.index(letters(value)) if letters(value) in names else None
        return value if isinstance(value, int) else None

    def instance(self) -> str:
        return str(self.code("instance", _ENGINES) or self.code("engineinstance", _ENGINES) or 0)

    def mmsi(self) -> int:
        if not re.fullmatch("[0-9]{1,10}", digits := str(self._value("userid"))):
            raise UnreadableError("its MMSI is missing or is not a whole number")
        return int(digits)

    def time_s(self) -> float | None:
        try:
            stamp, _ = read_lead(f"{self._value('date', 'name')!s:.20} {self._value('time', 'name')!s:.20}")
        except UnreadableError:
            return None
        return stamp.days_s[""] + stamp.of_day_s if stamp and "" in stamp.days_s else None


def _position(fields: PgnFields) -> Iterator[tuple[str, float | None]]:
    lat, lon = fields.number("latitude"), fields.number("longitude")
    if lat is not None and lon is not None and (lat or lon) and abs(lat) <= 90 and abs(lon) <= 180:
        yield from (("lat", lat), ("lon", lon))


def _fix(fields: PgnFields) -> Found:
    if 0 < (fields.code("method", _FIX_METHODS) or 0) < len(_FIX_METHODS):
        yield from _position(fields)


def _ground_track(fields: PgnFields) -> Found:
    yield "sog_kn", fields.knots("sog")
    if fields.code("cogreference", _DIRECTION_REFERENCES) == 0:
        yield "cog_deg", fields.bearing("cog")


def _heading(fields: PgnFields) -> Found:
    """A magnetic heading is of use only with its variation."""
    reference, heading = fields.code("reference", _DIRECTION_REFERENCES), fields.bearing("heading")
    if reference == 0:
        yield "heading_deg", heading
    elif reference == 1 and heading is not None and (variation := fields.degrees("variation")) is not None:
        yield "heading_deg", (heading + (fields.degrees("deviation") or 0) + variation) % 360


def _wind(fields: PgnFields) -> Found:
    names = {
        0: ("wind_from_deg", "wind_speed_ms"),
        2: ("wind_rel_dir_deg", "wind_rel_speed_ms"),
        3: (TRUE_WIND_OFF_BOW_DEG, "wind_speed_ms"),
    }
    if (reference := fields.code("reference", _WIND_REFERENCES)) in names:
        yield from zip(names[reference], (fields.bearing("windangle"), fields.number("windspeed")), strict=True)


def _depth(fields: PgnFields) -> Found:
    """A positive offset reaches up to the waterline, a negative one down to the keel."""
    if depth := fields.number("depth"):
        offset = fields.number("offset") or 0
        yield "water_depth_m" if offset > 0 else UNDER_KEEL_M, depth + offset


def _current(fields: PgnFields) -> Found:
    if fields.code("setreference", _DIRECTION_REFERENCES) == 0:
        yield from (("current_to_deg", fields.bearing("set")), ("current_speed_kn", fields.knots("drift")))


def _sea_temperature(name: str, source: str = "") -> Callable[[PgnFields], Found]:
    def read(fields: PgnFields) -> Found:
        if not source or fields.code(source, _TEMPERATURE_SOURCES) == 0:
            yield "water_temp_c", fields.celsius(name)

    return read


def _speed_log(name: str) -> Callable[[PgnFields], Found]:
    def read(fields: PgnFields) -> Found:
        yield "stw_kn", fields.knots(name)

    return read


def _rudder(fields: PgnFields) -> Found:
    yield "rudder_deg", fields.degrees("position"), fields.instance()


def _ais_position(fields: PgnFields) -> Iterator[tuple[str, float | None]]:
    yield from _position(fields)
    yield from (("sog_kn", fields.knots("sog")), ("cog_deg", fields.degrees("cog")))
    yield "heading_deg", fields.degrees("heading")


def _ais_voyage(fields: PgnFields) -> Iterator[tuple[str, float | None]]:
    yield "draught_m", fields.number("draft")


READERS: dict[int, Callable[[PgnFields], Found]] = {
    127245: _rudder,
    127250: _heading,
    128259: _speed_log("speedwaterreferenced"),
    128267: _depth,
    129025: _position,
    129026: _ground_track,
    129029: _fix,
    129291: _current,
    130306: _wind,
    130310: _sea_temperature("watertemperature"),
    130311: _sea_temperature("temperature", "temperaturesource"),
    130312: _sea_temperature("actualtemperature", "source"),
    130316: _sea_temperature("temperature", "source"),
    130578: _speed_log("longitudinalspeedwaterreferenced"),
}
AIS_READERS = {129038: _ais_position, 129039: _ais_position, 129794: _ais_voyage}
