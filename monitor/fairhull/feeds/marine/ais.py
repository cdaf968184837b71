"""AIS, off the air (ITU-R M.1371-5, annex 8) or in a provider's JSON. Each report is matched to its ship and screened.

Only position, speed, course, heading and draught are kept. Each provider has its own names and unit of draught.
"""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import polars as pl
from pyais.bit_vector import bit_vector
from pyais.messages import MSG_CLASS

from fairhull.batch import Batch
from fairhull.feeds.errors import UnreadableError
from fairhull.feeds.marine import timestamps
from fairhull.feeds.marine.nmea import Envelope
from fairhull.feeds.marine.tally import Tally
from fairhull.feeds.options import ReadOptions
from fairhull.feeds.tables.reading.ships import is_of_another
from fairhull.fleet import Ship
from fairhull.intake.ais import AIS_FIELDS, NO_AIS_VALUES, AisScreen
from fairhull.intake.rows import admit
from fairhull.messages import Cause, Stream

OTHER_SHIPS = "AIS of other ships"
_ROW_SCHEMA = {"line": pl.Int64, "mmsi": pl.Int64, "time": pl.Float64} | dict.fromkeys(AIS_FIELDS, pl.Float64)
_PLACEHOLDER_IMO = "1234567"  # its check digit happens to be right
_POSITION_TYPES = (1, 2, 3, 18, 19, 27)

Values = Mapping[str, object]

_FRAGMENT_LIFE_S = 10  # the parts of a message are sent together, but their ids 0 to 9 soon come round again
_FRAGMENT_LIFE_LINES = 1000
_MAX_UNFINISHED = 1000
_PAYLOAD = re.compile(r"[0-W`-w]*")
_DIGIT = frozenset("0123456789")
# Transponders often drop or add a few spare bits, above all at the end of type 5.
_BITS = {
    1: range(166, 175),
    2: range(166, 175),
    3: range(166, 175),
    5: range(420, 433),
    18: range(166, 175),
    19: range(306, 319),
    27: range(94, 175),
}

Json = dict[str, Any]
DIGITRAFFIC_TOPIC = re.compile(r"vessels-v2/(\d{1,9})/(?:location|metadata)")
_MMSI = re.compile(r"([0-9]{1,10})(?:\.0)?")
_AIRCRAFT = 9  # the message type of search and rescue aircraft


def from_message(kind: object, message: Mapping[str, Any]) -> Values:
    """The values of a decoded message, in the names that pyais, gpsd and AIS-catcher share."""
    if kind == 5:
        return {"draught_m": message.get("draught"), "imo": message.get("imo")}
    if kind not in _POSITION_TYPES:
        return {}
    speed = message.get("speed")
    return {
        "lat": message.get("lat"),
        "lon": message.get("lon"),
        "sog_kn": None if kind == 27 and speed == 63 else speed,  # the long-range message's own "not available"
        "cog_deg": message.get("course"),
        "heading_deg": message.get("heading"),
    }


class AisReports:
    """Collects the reports of one source."""

    def __init__(self, options: ReadOptions, tally: Tally) -> None:
        self._only = options.ship
        self._fleet, self._tally = options.fleet, tally
        self._screen = AisScreen(options.fleet.design_draughts_m)
        self._rows: list[tuple[float | None, ...]] = []
        self.seen = False
        """Whether the source has sent any AIS."""
        self.own_mmsi: int | None = None
        """That of the transponder in the same stream."""
        self.untimed = 0

    @property
    def _ships(self) -> dict[int, Ship]:
        """Looked up each time, since a live feed's fleet can change."""
        if not self._only:
            return self._fleet.by_mmsi
        ship = self._fleet.ships.get(self._only)
        return {ship.mmsi: ship} if ship and ship.mmsi else {}

    @property
    def mmsis(self) -> list[int]:
        return list(self._ships)

    def wants(self, mmsi: int) -> bool:
        self.seen = True
        if mmsi not in self._ships:
            self._tally.skip(OTHER_SHIPS)
        return mmsi in self._ships

    def is_other_hull(self, mmsi: int, imo: object) -> bool:
        """Whether another has taken over our ship's MMSI. Crews type the IMO number in, so it must be a valid one."""
        digits = re.sub("[^0-9]", "", str(imo).removesuffix(".0")) if imo else ""
        is_valid = len(digits) == 7 and sum(int(d) * (7 - n) for n, d in enumerate(digits[:6])) % 10 == int(digits[6])
        is_valid &= _PLACEHOLDER_IMO not in (digits, str(self._ships[mmsi].imo))
        return is_valid and is_of_another(self._fleet, self._ships[mmsi].id, "imo", digits)

    def reject_other_hull(self, line: int, mmsi: int, imo: object) -> None:
        reason = f"it has the MMSI of {self._ships[mmsi].id}, but the IMO number {re.sub('[^0-9]', '', str(imo))[:7]}"
        self._tally.reject(line, UnreadableError(reason, Cause.UNKNOWN_SHIP))

    def add(self, line: int, mmsi: int, time_s: float | None, values: Values) -> None:
        if self.is_other_hull(mmsi, values.get("imo")):
            self.reject_other_hull(line, mmsi, values["imo"])
        elif not values:
            self._tally.skip(NO_AIS_VALUES)
        elif time_s is None:
            self._tally.skip("sentences with no known time")
            self.untimed += 1
        else:
            self._rows.append((line, mmsi, time_s, *(_number(name, values.get(name)) for name in AIS_FIELDS)))

    def flush(self) -> Batch:
        if not self._rows:
            return Batch()
        rows, self._rows = pl.DataFrame(self._rows, _ROW_SCHEMA, orient="row"), []
        return self.admit(rows.with_columns(timestamps.as_time(pl.col("time"))))

    def admit(self, rows: pl.DataFrame) -> Batch:
        """Take our ships' `line`, `mmsi`, `time` and the AIS fields, with "not available" codes still in them."""
        ids = {mmsi: ship.id for mmsi, ship in self._ships.items()}
        rows = rows.with_columns(ship=pl.col("mmsi").replace_strict(ids, default=None, return_dtype=pl.String))
        rows, account = self._screen.screen(rows, self._tally.source)
        rows = rows.sort("time", maintain_order=True)
        return Batch.merge([account, admit(rows, stream=Stream.AIS, source=self._tally.source, ships=ids.values())])


def _number(name: str, value: object) -> float | None:
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, int | float) or not abs(value) < 1e6:
        raise UnreadableError(f"its {name} is not a number that AIS can carry", Cause.BAD_VALUE)
    return float(value)


@dataclass
class _Unfinished:
    line: int
    time_s: float | None
    count: int
    payloads: list[str]


class RawAis:
    def __init__(self, reports: AisReports, tally: Tally) -> None:
        self._reports, self._tally = reports, tally
        self._unfinished: dict[tuple[str, ...], _Unfinished] = {}

    def take(self, line: int, fields: list[str], envelope: Envelope, *, is_own: bool) -> None:
        """Take the fields of a VDM sentence, or of a VDO, which is the sender's own."""
        self._reports.seen = True
        if len(fields) < 6 or not {fields[0], fields[1], fields[5]} <= _DIGIT or not _PAYLOAD.fullmatch(fields[4]):
            raise UnreadableError("its fields are not those of an AIS sentence")
        count, number, fill_bits = int(fields[0]), int(fields[1]), int(fields[5])
        if not 1 <= number <= count or fill_bits > 5:
            raise UnreadableError(f"it claims to be part {number} of {count}, with {fill_bits} fill bits")
        if is_own and number == 1 and len(fields[4]) > 6:
            self._reports.own_mmsi = bit_vector(fields[4].encode(), 0).get(8, 30)
        if count == 1:
            self._decode(line, envelope.time_s, fields[4], fill_bits)
            return
        key = self._key(envelope, fields[2], fields[3], number)
        if number == 1:
            self._begin(key, _Unfinished(line, envelope.time_s, count, [fields[4]]))
        elif (message := self._extend(key, line, envelope.time_s, count, number, fields[4])) and number == count:
            del self._unfinished[key]
            self._decode(message.line, message.time_s or envelope.time_s, "".join(message.payloads), fill_bits)

    def finish(self) -> None:
        for key in list(self._unfinished):
            self._abandon(key)

    def _key(self, envelope: Envelope, sequence_id: str, channel: str, number: int) -> tuple[str, ...]:
        key = (envelope.station, envelope.group, sequence_id, channel)
        if number == 1 or envelope.station or key in self._unfinished:
            return key
        # Often only the first part names its station. With two candidates there is no safe choice.
        candidates = [other for other in self._unfinished if other[1:] == key[1:]]
        return candidates[0] if len(candidates) == 1 else key

    def _begin(self, key: tuple[str, ...], message: _Unfinished) -> None:
        self._abandon(key)
        self._unfinished[key] = message
        oldest = next(iter(self._unfinished))
        while message.line - self._unfinished[oldest].line > _FRAGMENT_LIFE_LINES or (
            len(self._unfinished) > _MAX_UNFINISHED
        ):
            self._abandon(oldest)
            oldest = next(iter(self._unfinished))

    def _extend(
        self, key: tuple[str, ...], line: int, time_s: float | None, count: int, number: int, payload: str
    ) -> _Unfinished | None:
        message = self._unfinished.get(key)
        if (
            message
            and (message.count, len(message.payloads) + 1) == (count, number)
            and line - message.line <= _FRAGMENT_LIFE_LINES
            and not (time_s and message.time_s and abs(time_s - message.time_s) > _FRAGMENT_LIFE_S)
        ):
            message.payloads.append(payload)
            return message
        self._abandon(key)
        self._tally.skip("AIS fragments whose other parts never came")
        return None

    def _abandon(self, key: tuple[str, ...]) -> None:
        if message := self._unfinished.pop(key, None):
            self._tally.skip("AIS fragments whose other parts never came", len(message.payloads))

    def _decode(self, line: int, time_s: float | None, payload: str, fill_bits: int) -> None:
        length = 6 * len(payload) - fill_bits
        if length < 38:
            raise UnreadableError("its AIS message is too short to name a ship")
        bits = bit_vector(payload.encode(), fill_bits)
        kind, mmsi = bits.get(0, 6), bits.get(8, 30)
        if not self._reports.wants(mmsi):
            return
        if kind not in _BITS:
            self._reports.add(line, mmsi, time_s, {})
        elif length in _BITS[kind]:
            self._reports.add(line, mmsi, time_s, from_message(kind, MSG_CLASS[kind].from_vector(bits).asdict()))
        else:
            raise UnreadableError(
                f"an AIS message of type {kind} cannot have {length} bits. It was cut off or joined to another"
            )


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
        imo = message.get("imoNumber", message.get("imo"))
        reports.add(line, mmsi, report.time_s(), {"imo": imo, **report.values} if report.values else {})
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
    decoded = {
        ours: body.get(theirs)
        for ours, theirs in (names | {"draught": "MaximumStaticDraught", "imo": "ImoNumber"}).items()
    }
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
