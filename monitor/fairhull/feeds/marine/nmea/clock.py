"""The time of sentences whose lines carry none, from the satellite receiver in the same stream."""

import math
import re
import time

from fairhull.feeds.marine import timestamps
from fairhull.feeds.marine.nmea.lines import Sentence
from fairhull.feeds.marine.tally import Tally
from fairhull.feeds.marine.timestamps import DAY_S
from fairhull.messages import Stream

_ROLLOVER_S = 1024 * 7 * DAY_S  # GPS counts weeks in ten bits
_MAX_STEP_BACK_S, _MAX_STEP_S = 60, 3600
_MAX_SENTENCES_PER_TICK = 1000  # a busy ship's network sends that many in ten seconds
_TIME_OF_DAY = re.compile(r"(\d\d)(\d\d)(\d\d(?:\.\d*)?)")


def receiver_time(sentence: Sentence) -> float | None:
    """The date and time in a valid RMC or a ZDA. A ZDA's zone fields say where the ship is; its time is UTC."""
    kind, fields = sentence.address[2:], sentence.fields
    if kind == "RMC" and len(fields) > 8 and fields[1] == "A" and len(fields[8]) == 6:
        day, month, year = fields[8][:2], fields[8][2:4], fields[8][4:]
    elif kind == "ZDA" and len(fields) > 3 and (sentence.checked or len(fields[3]) == 4 or len(fields) > 4):
        day, month, year = fields[1:4]
    else:
        return None
    if not (clock := _TIME_OF_DAY.fullmatch(fields[0])):
        return None
    try:
        century = 0 if len(year) != 2 else 1900 if int(year) >= 80 else 2000
        return timestamps.from_calendar(
            century + int(year), int(month), int(day), int(clock[1]), int(clock[2]), float(clock[3])
        )
    except (ValueError, OverflowError):
        return None


def receiver_time_of_day(sentence: Sentence) -> float | None:
    """Seconds since midnight UTC, in a ZDA or a sentence with a valid fix."""
    kind, fields = sentence.address[2:], [*sentence.fields, *[""] * 6]
    is_valid = {
        "ZDA": True,
        "RMC": fields[1] == "A",
        "GLL": fields[5] != "V",
        "GGA": fields[5] not in ("", "0"),
        "GNS": bool(fields[5].strip("N")),
    }
    clock = _TIME_OF_DAY.fullmatch(fields[4 if kind == "GLL" else 0]) if is_valid.get(kind) else None
    if clock and int(clock[1]) < 24 and int(clock[2]) < 60 and float(clock[3]) < 61:
        return int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3])
    return None


class Clock:
    """Follows the receiver in small steps. After a leap the time is unknown until a second one bears it out."""

    def __init__(self, tally: Tally) -> None:
        self._tally = tally
        self.time_s: float | None = None
        self._leap_s: float | None = None
        self._received_s = 0.0
        self._sentences = 0

    @property
    def is_set(self) -> bool:
        return self.time_s is not None

    def tick(self, told_s: float, *, line_time_s: float | None, received_s: float | None) -> None:
        told_s = self._undo_rollover(told_s, line_time_s or received_s or self.time_s)
        if told_s > time.time() + Stream.ONBOARD.lead_time.total_seconds():
            self._tally.warn("the satellite receiver gave a date in the future, which was ignored")
        elif (
            self.time_s is None
            or -_MAX_STEP_BACK_S <= told_s - self.time_s <= _MAX_STEP_S
            or (self._leap_s is not None and 0 < told_s - self._leap_s <= _MAX_STEP_S)
        ):
            self.time_s, self._leap_s, self._received_s, self._sentences = told_s, None, received_s or 0, 0
        else:
            self._leap_s = told_s

    def read(self, received_s: float | None) -> float | None:
        """The time of the next sentence. On a live source it runs on while the receiver is silent."""
        if self.time_s is None:
            return received_s
        if self._leap_s is not None:
            return None
        if received_s is not None:
            self._received_s = self._received_s or received_s
            return self.time_s + math.trunc(received_s - self._received_s)
        if self._received_s:  # it waited somewhere, for an unknown time after the last tick
            return None
        self._sentences += 1
        return self.time_s if self._sentences <= _MAX_SENTENCES_PER_TICK else None

    def _undo_rollover(self, told_s: float, known_s: float | None) -> float:
        if known_s is None:
            return told_s
        rollovers = round((known_s - told_s) / _ROLLOVER_S)
        if rollovers < 1 or abs(told_s + rollovers * _ROLLOVER_S - known_s) > DAY_S:
            return told_s
        days = rollovers * _ROLLOVER_S // DAY_S
        self._tally.warn(f"the satellite receiver's date is {days} days behind (GPS week rollover) and was corrected")
        return told_s + rollovers * _ROLLOVER_S
