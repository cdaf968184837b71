"""NMEA 2000 as JSON, from canboat's `analyzer -json` and from canboatjs, and what the fields of each PGN mean.

Names and codes are canboat's. Speeds are in m/s and lengths in metres. Raw frames are not decoded, only recognised, so
as to say what to do with them.
"""

import math
import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any

from fairhull.feeds.errors import UnreadableError
from fairhull.feeds.marine.ais import AisReports
from fairhull.feeds.marine.gather import TRUE_WIND_OFF_BOW_DEG, UNDER_KEEL_M, Gatherer, SensorId, Value, from_channel
from fairhull.feeds.marine.nmea import Clock, LineTimes
from fairhull.feeds.marine.sentences import Found
from fairhull.feeds.marine.tally import Tally
from fairhull.feeds.marine.timestamps import read_lead
from fairhull.feeds.options import ReadOptions
from fairhull.intake.spelling import unquoted
from fairhull.messages import Cause
from fairhull_core import KNOT_M_S

ADVICE = (
    "NMEA 2000 that has not been decoded to JSON. Convert it with canboat's `analyzer -json` (for candump's output, "
    "run `candump2analyzer` first), or with a Signal K server"
)
_BYTE = "[0-9A-Fa-f]{2}"
_FORMS = (
    rf",[0-7],(?:59|6[0-5]|12[6-9]|13[01])\d{{3}},\d{{1,3}},\d{{1,3}},\d{{1,4}}(?:,{_BYTE})+,?\s*$",  # canboat
    rf"can\d+ +(?:{_BYTE}){{4}}(?:#| +\[\d\])",  # candump
    rf"<0x(?:{_BYTE}){{4}}> \[\d\]",  # candump, on small systems
    rf"\d\.\d+ [RT] (?:{_BYTE}){{4}} {_BYTE}",  # Yacht Devices
    r"A\d{6}(?:\.\d+)? [0-9A-F]{5} [0-9A-F]{5} [0-9A-F]{2}",  # Actisense
    r"\d [0-7] +\d{1,3} +\d{1,3} +\d{5,6} [^:]{0,80}: ",  # canboat's analyzer, without -json
)
_IN_A_SENTENCE = re.compile(
    r"[$!](?:(PDGY|PCDIN|MXPGN)|[A-Z]{4,5}),"
)  # Digital Yacht, SeaSmart, ShipModul; or NMEA 0183
_FRAME = re.compile("|".join(_FORMS))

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

_CHANNEL = re.compile(r"(\d{5,6})(?:,(\d{1,3}))?:(.+)")  # PGN, instance and field
_PGN = re.compile(r"([0-9]{1,6})(?:\.0)?")
_UNREAD = {127489: ("Fuel Rate", "Engine Load", "Engine Torque")}
_TIME_PGNS = (126992, 129029)
_MAX_CLOCK_ERROR_S = 600
_MOST_RADIANS = 6.3


def is_frame(line: str) -> bool:
    if sentence := _IN_A_SENTENCE.search(line):
        return bool(sentence[1])
    return bool(_FRAME.search(line[:2000]))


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


def canboat_message(message: dict[str, Any]) -> dict[str, Any] | None:
    """A PGN or the analyzer's first line; with `-camel` a PGN is wrapped in its name."""
    inner = next(iter(message.values())) if len(message) == 1 else message
    is_ours = isinstance(inner, dict) and ({"pgn", "src"} <= inner.keys() or {"version", "units"} <= inner.keys())
    return inner if is_ours else None


class Canboat:
    def __init__(self, options: ReadOptions, gatherer: Gatherer, reports: AisReports, tally: Tally) -> None:
        self._gatherer, self._reports, self._tally = gatherer, reports, tally
        self._mapped = options.instruments.channels
        self._channels = [
            (field, channel, found)
            for field, channel in self._mapped.items()
            for found in map(_CHANNEL.fullmatch, channel.names)
            if found
        ]
        self._line_times, self._clock = LineTimes(options, tally), Clock(tally)
        self._degrees_per_unit: float | None = None
        self.angles_left_out = 0

    def take(self, line: int, message: dict[str, Any], received_s: float | None) -> None:
        if "pgn" not in message:
            self._degrees_per_unit = {"si": math.degrees(1), "std": 1.0}.get(str(message["units"]))
            self._tally.skip("canboat's first lines")
            return
        digits, given = _PGN.fullmatch(str(message["pgn"])), message.get("fields", {})
        if not digits or not isinstance(given, dict):
            raise UnreadableError("its pgn is not a number, or its fields are not a JSON object")
        pgn, fields = int(digits[1]), PgnFields(given, self._in_degrees)
        if pgn in AIS_READERS:
            if self._reports.wants(mmsi := fields.mmsi()):
                time_s = self._time_s(message, None, received_s)
                self._reports.add(line, mmsi, time_s, dict(AIS_READERS[pgn](fields)))
            return
        values = [*self._standard(pgn, fields), *self._from_channels(pgn, fields)]
        for name in _UNREAD.get(pgn, ()):
            if given.get(name) or given.get(name[0].lower() + name[1:].replace(" ", "")):
                self._tally.unread(f"{pgn}:{name}", self._mapped, name)
        told_s = fields.time_s() if pgn in _TIME_PGNS else None
        time_s = self._time_s(message, told_s, received_s) if values or told_s else None
        if values and time_s:
            sensor = SensorId(str(message["src"])[:64], "", str(pgn))
            fields.faults += self._gatherer.add(None, time_s, line, sensor, values, received_s)
        elif values:
            self._tally.skip("NMEA 2000 messages with no known time")
            self._tally.warn(
                "messages were left out because they have no date, and no PGN 126992 or 129029 came before them"
            )
        elif not fields.faults:
            self._tally.skip("NMEA 2000 messages that are of other kinds, empty or marked invalid")
        if fields.faults:
            error = UnreadableError("; ".join(fields.faults[:5]), Cause.BAD_VALUE)
            self._tally.reject(line, error, f"PGN {pgn}", partial=bool(values))

    def finish(self) -> None:
        if self.angles_left_out and self._degrees_per_unit is None:
            self._tally.warn(
                "its angles were left out, because it is not clear whether they are degrees or radians. Keep the "
                "first line that `analyzer -json` writes"
            )

    def _standard(self, pgn: int, fields: PgnFields) -> Iterator[Value]:
        for field, number, *part in READERS[pgn](fields) if pgn in READERS else ():
            if number is not None and field not in self._mapped:
                yield Value(field, number, "".join(part))

    def _from_channels(self, pgn: int, fields: PgnFields) -> Iterator[Value]:
        for field, channel, found in self._channels:
            is_it = int(found[1]) == pgn and found[2] in (None, fields.instance())
            if is_it and (number := fields.number(letters(found[3]))) is not None:
                yield from_channel(field, channel, found[0], number)

    def _time_s(self, message: dict[str, Any], told_s: float | None, received_s: float | None) -> float | None:
        stamp, _ = read_lead(str(message.get("timestamp"))[:64])
        time_s = self._line_times.resolve(stamp, told_s)
        if told_s:
            self._clock.tick(told_s, line_time_s=time_s, received_s=received_s)
            if time_s and abs(time_s - (self._clock.time_s or time_s)) > _MAX_CLOCK_ERROR_S:
                self._tally.warn(
                    "its timestamps differ from the satellite receiver's UTC. The timestamps are used. Are they local "
                    "time, or the time when the recording was converted?"
                )
        return time_s or self._clock.read(received_s)

    def _in_degrees(self, angle: float) -> float | None:
        """Without the first line, the angles tell: degrees pass 2π, and only radians come with three decimals."""
        if abs(angle) > _MOST_RADIANS:
            self._degrees_per_unit = self._degrees_per_unit or 1.0
        elif round(angle, 2) != angle:
            self._degrees_per_unit = self._degrees_per_unit or math.degrees(1)
        if self._degrees_per_unit is None and angle:
            self.angles_left_out += 1
            return None
        return angle * (self._degrees_per_unit or 0)
