"""NMEA 2000 as JSON, from canboat's `analyzer -json` and from canboatjs. Names and codes are canboat's."""

import math
import re
from collections.abc import Iterator
from typing import Any

from fairhull.feeds.errors import UnreadableError
from fairhull.feeds.marine.ais.reports import AisReports
from fairhull.feeds.marine.nmea.clock import Clock
from fairhull.feeds.marine.nmea.dating import LineTimes
from fairhull.feeds.marine.nmea.prefix import read_lead
from fairhull.feeds.marine.onboard.gather import Gatherer
from fairhull.feeds.marine.onboard.pgns import AIS_READERS, READERS, PgnFields, letters
from fairhull.feeds.marine.onboard.sensors import SensorId
from fairhull.feeds.marine.onboard.values import Value, from_channel
from fairhull.feeds.marine.tally import Tally
from fairhull.feeds.options import ReadOptions
from fairhull.messages import Cause

_CHANNEL = re.compile(r"(\d{5,6})(?:,(\d{1,3}))?:(.+)")  # PGN, instance and field
_PGN = re.compile(r"([0-9]{1,6})(?:\.0)?")
_TIME_PGNS = (126992, 129029)
_MAX_CLOCK_ERROR_S = 600
_MOST_RADIANS = 6.3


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
        told_s = fields.time_s() if pgn in _TIME_PGNS else None
        time_s = self._time_s(message, told_s, received_s) if values or told_s else None
        if values and time_s:
            sensor = SensorId(str(message["src"])[:64], "", str(pgn))
            fields.faults += self._gatherer.add(None, time_s, line, sensor, values)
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
