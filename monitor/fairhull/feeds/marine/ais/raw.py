"""AIS as it comes off the air: joins the fragments of a message, and decodes it (ITU-R M.1371-5, annex 8)."""

import re
from dataclasses import dataclass

from pyais.bit_vector import bit_vector
from pyais.messages import MSG_CLASS

from fairhull.feeds.errors import UnreadableError
from fairhull.feeds.marine.ais.reports import AisReports, from_message
from fairhull.feeds.marine.nmea.lines import Envelope
from fairhull.feeds.marine.tally import Tally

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

    def take(self, line: int, fields: list[str], envelope: Envelope) -> None:
        """Take the fields of a VDM or VDO sentence."""
        self._reports.seen = True
        if len(fields) < 6 or not {fields[0], fields[1], fields[5]} <= _DIGIT or not _PAYLOAD.fullmatch(fields[4]):
            raise UnreadableError("its fields are not those of an AIS sentence")
        count, number, fill_bits = int(fields[0]), int(fields[1]), int(fields[5])
        if not 1 <= number <= count or fill_bits > 5:
            raise UnreadableError(f"it claims to be part {number} of {count}, with {fill_bits} fill bits")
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
