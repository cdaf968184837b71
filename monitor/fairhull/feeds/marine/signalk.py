"""Signal K deltas. All their values are SI: m/s, radians, hertz, kelvin."""

import json
import math
import re
from collections.abc import Iterator
from typing import Any

from fairhull.feeds.errors import UnreadableError
from fairhull.feeds.marine import timestamps
from fairhull.feeds.marine.gather import TRUE_WIND_OFF_BOW_DEG, UNDER_KEEL_M, Gatherer, SensorId, Value, from_channel
from fairhull.feeds.marine.tally import Tally
from fairhull.feeds.options import ReadOptions
from fairhull.feeds.tables.reading.ships import numbers_in, owner_by_numbers
from fairhull.messages import Cause, is_direction
from fairhull_core import KNOT_M_S

OTHER_VESSELS = "Signal K deltas of other vessels"
_KN, _DEG = 1 / KNOT_M_S, 180 / math.pi
_PATHS = {
    "navigation.position.latitude": ("lat", 1),
    "navigation.position.longitude": ("lon", 1),
    "navigation.speedOverGround": ("sog_kn", _KN),
    "navigation.courseOverGroundTrue": ("cog_deg", _DEG),
    "navigation.headingTrue": ("heading_deg", _DEG),
    "navigation.speedThroughWater": ("stw_kn", _KN),
    "steering.rudderAngle": ("rudder_deg", _DEG),
    "environment.depth.belowSurface": ("water_depth_m", 1),
    "environment.depth.belowKeel": (UNDER_KEEL_M, 1),
    "environment.depth.belowTransducer": (UNDER_KEEL_M, 1),
    "environment.water.temperature": ("water_temp_c", 1),
    "environment.wind.speedApparent": ("wind_rel_speed_ms", 1),
    "environment.wind.angleApparent": ("wind_rel_dir_deg", _DEG),
    "environment.wind.speedOverGround": ("wind_speed_ms", 1),
    "environment.wind.speedTrue": ("wind_speed_ms", 1),
    "environment.wind.directionTrue": ("wind_from_deg", _DEG),
    "environment.wind.angleTrueGround": (TRUE_WIND_OFF_BOW_DEG, _DEG),
    "environment.current.drift": ("current_speed_kn", _KN),
    "environment.current.setTrue": ("current_to_deg", _DEG),
}
# The one is relative to the water, not the ground, and the other is short by the keel's depth under the transducer.
_STAND_INS = ("environment.wind.speedTrue", "environment.depth.belowTransducer")
_PROPULSION = re.compile(r"propulsion\.([^.]{1,32})\.(revolutions|transmission\.gearRatio)")
_MMSI = re.compile(r"mmsi:([0-9]{1,10})$")
_MAX_ENGINES = 100


def is_signal_k(message: dict[str, Any]) -> bool:
    return "updates" in message or ("roles" in message and "version" in message)


class SignalK:
    def __init__(self, options: ReadOptions, gatherer: Gatherer, tally: Tally) -> None:
        self._fleet, self._gatherer, self._tally = options.fleet, gatherer, tally
        self._mapped = options.instruments.channels
        self._channels = {
            name: (field, channel) for field, channel in self._mapped.items() for name in channel.names if channel.unit
        }
        self._only = options.ship
        self._own_context: str | None = None
        self._own_numbers: dict[str, str] = {}
        self._gear_ratios: dict[str, float] = {}
        self.subscription: bytes | None = None
        """Set by a server's greeting. Over TCP, a server sends nothing more until it is sent this."""

    def take(self, line: int, message: dict[str, Any], received_s: float | None) -> None:
        if "updates" not in message:
            self._own_context = str(message.get("self", "")).removeprefix("vessels.") or None
            self._tally.skip("Signal K greetings")
            context = "vessels.self" if self._only or self._fleet.only_id else "vessels.*"
            request = {"context": context, "subscribe": [{"path": "*", "policy": "instant"}]}
            self.subscription = json.dumps(request).encode() + b"\r\n"
            return
        context = str(message.get("context") or "vessels.self")
        mmsi = _MMSI.search(context)
        ship = self._fleet.by_mmsi.get(int(mmsi[1])) if mmsi else None
        if (ship and self._only not in (None, ship.id)) or not (ship or self._is_own(context)):
            self._tally.skip(OTHER_VESSELS)
            return
        if not isinstance(message["updates"], list):
            raise UnreadableError("its updates are not a list")
        if not ship and self._is_another_ship(message["updates"]):
            self._tally.skip(OTHER_VESSELS)
            return
        for update in message["updates"]:
            try:
                self._take_update(line, ship.id if ship else None, update, received_s)
            except UnreadableError as error:
                raw = json.dumps(update) if not ship or self._is_own(context) else f"an update of {context}"
                self._tally.reject(line, error, raw, partial=error.cause is Cause.BAD_VALUE)

    def _is_another_ship(self, updates: list[Any]) -> bool:
        """The server's own vessel is, if its name or a delta gives a number that is not our ship's."""
        for update in updates:
            entries = update.get("values") if isinstance(update, dict) else None
            for entry in entries if isinstance(entries, list) else ():
                if isinstance(entry, dict) and entry.get("path") in ("", "mmsi", "registrations.imo"):
                    told = entry.get("value") if entry["path"] == "" else {entry["path"]: entry.get("value")}
                    self._own_numbers |= _numbers(told) if isinstance(told, dict) else {}
        in_name = _MMSI.search(self._own_context or "")
        numbers = numbers_in((self._own_numbers | ({"mmsi": in_name[1]} if in_name else {})).items())
        ship = self._only or self._fleet.only_id
        if not ship or owner_by_numbers(self._fleet, ship, numbers, is_named=True) in (None, ship):
            return False
        told = " and ".join(f"{kind.upper()} {number}" for kind, number in numbers)
        self._tally.warn(f"its own vessel has {told}, which is not {ship}, so it is left out")
        return True

    def _is_own(self, context: str) -> bool:
        """A server relays AIS targets under their MMSIs, and names itself in its greeting or by UUID."""
        name = context.removeprefix("vessels.")
        if self._own_context is None and context.startswith("vessels.urn:mrn:signalk:uuid:"):
            self._own_context = name
        return name in ("self", self._own_context)

    def _take_update(self, line: int, ship: str | None, update: object, received_s: float | None) -> None:
        if not isinstance(update, dict) or not isinstance(entries := update.get("values", []), list):
            raise UnreadableError("an update is not an object with a list of values")
        faults: list[str] = []
        values = [value for path, number in _leaves(entries) for value in self._read(path, number, faults)]
        if values:
            stamp = update.get("timestamp")
            time_s = received_s if stamp is None and received_s else timestamps.from_iso(stamp)
            faults += self._gatherer.add(ship, time_s, line, _sensor(update), values, received_s)
        elif not faults:
            self._tally.skip("Signal K updates of other paths")
        if faults:
            raise UnreadableError("; ".join(faults[:5]), Cause.BAD_VALUE)

    def _read(self, path: str, number: object, faults: list[str]) -> Iterator[Value]:
        engine = _PROPULSION.fullmatch(path)
        if number is None or not (engine or path in _PATHS or path in self._channels):
            if number and path.startswith("propulsion."):
                self._tally.unread(path, self._mapped, path.split(".", 2)[-1])
            return
        if isinstance(number, bool) or not isinstance(number, int | float) or not abs(number) < 1e15:
            faults.append(f"{path} is not a number")
        elif path in self._channels:
            yield from_channel(*self._channels[path], path, number)
        elif engine and engine[2] != "revolutions":
            if number > 0 and (engine[1] in self._gear_ratios or len(self._gear_ratios) < _MAX_ENGINES):
                self._gear_ratios[engine[1]] = number
        elif engine:
            if "shaft_rpm" not in self._mapped:
                yield Value("shaft_rpm", 60 * number / self._gear_ratios.get(engine[1], 1), engine[1])
        elif (field := _PATHS[path][0]) not in self._mapped:
            yield Value(field, _converted(field, number * _PATHS[path][1]), is_stand_in=path in _STAND_INS)


def _numbers(told: dict[str, Any]) -> dict[str, str]:
    registrations = told.get("registrations")
    imo = registrations.get("imo") if isinstance(registrations, dict) else told.get("registrations.imo")
    return {kind: str(number) for kind, number in (("imo", imo), ("mmsi", told.get("mmsi"))) if number}


def _converted(field: str, number: float) -> float:
    if field == "water_temp_c":
        return number - 273.15
    # Rounded radians overshoot the half and full circle a little, and some servers count bearings from -π.
    return number % 360 if is_direction(field) and -181 < number < 361 else number


def _leaves(entries: list[object]) -> Iterator[tuple[str, object]]:
    """Paths and values, with an object such as a position spread into its members."""
    for entry in entries:
        if not isinstance(entry, dict) or not isinstance(path := entry.get("path"), str):
            raise UnreadableError("a value has no path")
        value = entry.get("value")
        if not isinstance(value, dict):
            yield path, value
        elif path != "navigation.position" or _is_position(value):
            yield from ((f"{path}.{name}", member) for name, member in value.items())


def _is_position(value: dict[str, object]) -> bool:
    lat, lon = value.get("latitude"), value.get("longitude")
    if not isinstance(lat, int | float) or not isinstance(lon, int | float):
        return False
    return abs(lat) <= 90 and abs(lon) <= 180 and bool(lat or lon)


def _sensor(update: dict[str, Any]) -> SensorId:
    source = update.get("source")
    if "$source" in update or not isinstance(source, dict):
        return SensorId(str(update.get("$source", ""))[:64])
    device = source.get("src") or source.get("talker")
    return SensorId((f"{source.get('label')}.{device}" if device else str(source.get("label")))[:64])
