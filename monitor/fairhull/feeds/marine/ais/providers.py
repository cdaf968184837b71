"""The JSON of AIS providers. Each has its own names, and its own unit of draught."""

import re
from collections.abc import Callable
from typing import Any, NamedTuple

from fairhull.feeds.errors import UnreadableError
from fairhull.feeds.marine import timestamps
from fairhull.feeds.marine.ais.reports import AisReports, Values, from_message

Json = dict[str, Any]
DIGITRAFFIC_TOPIC = re.compile(r"vessels-v2/(\d{1,9})/(?:location|metadata)")
_MMSI = re.compile(r"([0-9]{1,10})(?:\.0)?")
_AIRCRAFT = 9  # the message type of search and rescue aircraft


class _Report(NamedTuple):
    mmsi: object
    time_s: Callable[[], float | None]
    """Read late, so that another ship's odd time is no reject."""
    values: Values


def take_provider_json(line: int, message: Json, topic: str, received_s: float | None, reports: AisReports) -> bool:
    """Add the message to the reports if it is a provider's, and say whether it was."""
    if "MetaData" in message and "MessageType" in message:
        report = _aisstream(message)
    elif "msgtime" in message:
        report = _barentswatch(message)
    elif message.get("class") == "AIS":
        report = _ais_catcher(message, received_s)
    elif message.get("type") == "Feature":
        report = _digitraffic_feature(message)
    elif found := DIGITRAFFIC_TOPIC.search(topic):
        report = _digitraffic(int(found[1]), message)
    elif "mmsi" in message and "timestamp" in message and "referencePointA" in message:
        report = _digitraffic(message["mmsi"], message)
    else:
        return False
    reports.seen = True
    if not (digits := _MMSI.fullmatch(str(report.mmsi))):
        raise UnreadableError("its MMSI is missing or is not a whole number")
    if reports.wants(mmsi := int(digits[1])):
        reports.add(line, mmsi, report.time_s(), report.values)
    return True


def _barentswatch(message: Json) -> _Report:
    values = _position(message, "latitude", "longitude", "speedOverGround", "courseOverGround", "trueHeading")
    if message.get("type") == "Aton" or message.get("messageType") == _AIRCRAFT:
        values = {}
    values |= _decimetres(message.get("draught"))
    return _Report(message.get("mmsi"), lambda: timestamps.from_iso(message["msgtime"]), values)


def _aisstream(message: Json) -> _Report:
    about = _object(message["MetaData"])
    body = _object(_object(message.get("Message")).get(str(message["MessageType"])))
    # The position in MetaData is only the last one known, so it is not used.
    names = {"lat": "Latitude", "lon": "Longitude", "speed": "Sog", "course": "Cog", "heading": "TrueHeading"}
    decoded = {ours: body.get(theirs) for ours, theirs in (names | {"draught": "MaximumStaticDraught"}).items()}
    values = from_message(body.get("MessageID"), decoded) if body.get("Valid", True) else {}
    return _Report(about.get("MMSI"), lambda: timestamps.from_iso(about.get("time_utc")), values)


def _ais_catcher(message: Json, received_s: float | None) -> _Report:
    """Also gpsd's JSON, which AIS-catcher's follows."""
    if message.get("scaled") is False:
        raise UnreadableError("its values are not scaled to knots and degrees. Turn on scaling in the decoder")
    decoded = {name: value for name, value in message.items() if value not in ("nan", "fast", "n/a")}
    values = from_message(message.get("type"), decoded)
    return _Report(message.get("mmsi"), lambda: _arrival_s(message) or received_s, values)


def _arrival_s(message: Json) -> float | None:
    """`toa` is when the message was on the air; `rxtime` only when it was decoded."""
    for name in ("toa", "rxuxtime"):
        if message.get(name):
            return timestamps.from_epoch(message[name])
    if "rxtime" in message:
        compact = r"^(\d{4})(\d\d)(\d\d)(\d\d)(\d\d)(\d\d)$"
        return timestamps.from_iso(re.sub(compact, r"\1-\2-\3T\4:\5:\6", str(message["rxtime"])))
    return timestamps.from_iso(message["tagblock_timestamp"]) if "tagblock_timestamp" in message else None


def _digitraffic_feature(feature: Json) -> _Report:
    """GeoJSON has longitude first. Here `timestamp` is only the second of the minute."""
    about, point = _object(feature.get("properties")), _object(feature.get("geometry")).get("coordinates")
    if not isinstance(point, list) or len(point) < 2:
        raise UnreadableError("its geometry is not a point")
    values = _position(about | {"lon": point[0], "lat": point[1]}, "lat", "lon", "sog", "cog", "heading")
    mmsi = feature.get("mmsi", about.get("mmsi"))
    return _Report(mmsi, lambda: timestamps.from_epoch(about.get("timestampExternal")), values)


def _digitraffic(mmsi: object, message: Json) -> _Report:
    values = _position(message, "lat", "lon", "sog", "cog", "heading") | _decimetres(message.get("draught"))
    return _Report(mmsi, lambda: timestamps.from_epoch(message.get("time", message.get("timestamp"))), values)


def _position(message: Json, *names: str) -> dict[str, object]:
    fields = zip(("lat", "lon", "sog_kn", "cog_deg", "heading_deg"), names, strict=True)
    return {field: message[name] for field, name in fields if name in message}


def _decimetres(draught: object) -> dict[str, object]:
    if isinstance(draught, int | float) and not isinstance(draught, bool) and abs(draught) < 1e6:
        return {"draught_m": draught / 10}
    return {"draught_m": draught}


def _object(value: object) -> Json:
    if not isinstance(value, dict):
        raise UnreadableError("a part that its provider always sends is missing")
    return value
