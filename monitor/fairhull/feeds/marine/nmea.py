"""The framing and timing of NMEA 0183 / IEC 61162 sentences, which carry both AIS and instruments.

A line is taken apart into its sentences and what loggers and networks write around them. A sentence's time comes from
its line, from the satellite receiver in the same stream, or from --start. pynmea2 takes a bare sentence only, and
knows neither tag blocks nor what loggers put before and after it.
"""

import math
import re
import time
from datetime import UTC, datetime
from functools import reduce
from operator import xor
from typing import NamedTuple

from fairhull.feeds.errors import UnreadableError
from fairhull.feeds.marine import timestamps
from fairhull.feeds.marine.tally import Tally
from fairhull.feeds.marine.timestamps import DAY_S, EPOCH, Stamp, read_lead
from fairhull.feeds.options import ReadOptions
from fairhull.messages import Cause, Stream

MAX_LINE_CHARACTERS = 4096  # the standard allows a sentence 82

SENTENCE_START = re.compile(r"[$!][A-Z-][A-Z0-9-]{2,9},")
_CHECKSUM = re.compile(r"\*([0-9A-Fa-f]{2})")

_ROLLOVER_S = 1024 * 7 * DAY_S  # GPS counts weeks in ten bits
_MAX_STEP_BACK_S, _MAX_STEP_S = 60, 3600
_MAX_SENTENCES_PER_TICK = 1000  # a busy ship's network sends that many in ten seconds
_TIME_OF_DAY = re.compile(r"(\d\d)(\d\d)(\d\d(?:\.\d*)?)")

_SAME_DATE_S = 2 * DAY_S  # more than any zone; two readings of one date lie 27 days apart or more
_STEP_BACK_S = 3600  # a time of day that is earlier by more is on the next day


class Envelope(NamedTuple):
    time_s: float | None = None
    station: str = ""
    """The receiver, instrument or port that the line names as its sender."""
    group: str = ""
    """Shared by lines that belong together, by a tag block's `g:`."""
    stamp: Stamp | None = None
    """The logger's time, which counts where there is no `time_s`."""


class Sentence(NamedTuple):
    address: str
    """Talker and type, such as GPRMC, or the name of a proprietary sentence."""
    fields: list[str]
    checked: bool
    """False if it came without a checksum."""


def split_line(line: str) -> tuple[Envelope, list[str]]:
    """A line's envelope and its sentences, of which there are several if a line break was lost."""
    if len(line) > MAX_LINE_CHARACTERS:
        raise UnreadableError(f"the line has over {MAX_LINE_CHARACTERS:,} characters", Cause.TOO_LARGE)
    starts = [found.start() for found in SENTENCE_START.finditer(line)]
    if not starts:
        raise UnreadableError("the line contains no NMEA sentence")
    envelope = _read_prefix(line[: starts[0]]) if starts[0] else Envelope()
    texts = [line[start:end] for start, end in zip(starts, [*starts[1:], None], strict=True)]
    suffix = texts[-1].partition("*")[2][2:]
    if suffix.startswith(","):
        envelope = _read_suffix(suffix.split(",")[1:], envelope)
    if len(texts) > 1 and _is_whole(line[starts[0] :]):
        return envelope, [line[starts[0] :]]
    return envelope, texts


def parse_sentence(text: str) -> Sentence:
    body, star, _ = text[1:].partition("*")
    if not (body.isascii() and body.isprintable()):
        raise UnreadableError("the sentence contains characters that NMEA does not allow")
    if star and not _is_whole(text):
        raise UnreadableError("its checksum is wrong or cut off")
    address, *fields = body.split(",")
    return Sentence(address, fields, checked=bool(star))


def _is_whole(text: str) -> bool:
    """Whether the checksum after the first `*` fits all between the first character and it."""
    star = text.find("*")
    given = _CHECKSUM.match(text, max(star, 0))
    return bool(given and int(given[1], 16) == reduce(xor, text[1:star].encode(errors="replace"), 0))


def _read_prefix(prefix: str) -> Envelope:
    """A logger's time and label, in either order, then any tag blocks; the tag blocks count for more."""
    lead, *blocks = prefix.split("\\")
    stamp, label = read_lead(lead) if lead else (None, "")
    tags = {name: value for block in blocks if block for name, value in _read_tags(block).items()}
    return Envelope(
        time_s=timestamps.from_epoch(tags["c"]) if "c" in tags else None,
        station=tags.get("s", label)[:64],
        group=tags.get("g", "").rpartition("-")[2],
        stamp=None if "c" in tags else stamp,
    )


def _read_tags(block: str) -> dict[str, str]:
    if not _is_whole("\\" + block):
        raise UnreadableError("the checksum of its tag block is wrong or cut off")
    return {name: value for name, _, value in (tag.partition(":") for tag in block.partition("*")[0].split(","))}


def _read_suffix(fields: list[str], envelope: Envelope) -> Envelope:
    """The US Coast Guard's form: a station that starts with r or b, and last the time."""
    station = next((field[:64] for field in fields if field[:1] in ("r", "b")), envelope.station)
    last = fields[-1].strip()
    is_timed = envelope.time_s or (envelope.stamp and "" in envelope.stamp.days_s)
    if not is_timed and EPOCH.fullmatch(last):
        return envelope._replace(time_s=timestamps.from_epoch(last), station=station, stamp=None)
    return envelope._replace(station=station)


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


class LineTimes:
    """The times that one logger writes on its lines."""

    def __init__(self, options: ReadOptions, tally: Tally) -> None:
        rule = options.columns.time if options.columns else None
        self._zone = (rule and rule.zone) or options.time_zone
        self._order: str | None = rule.date_order if rule else None
        self._tally = tally
        self._last_s: float | None = None
        self.doubtful_date = ""
        """The first date whose order could not be told."""

    def resolve(self, stamp: Stamp | None, known_s: float | None) -> float | None:
        """None if its date is missing or in doubt. `known_s` is about the time, by another clock."""
        if not stamp or not stamp.days_s or (day_s := self._day_s(stamp, known_s or self._last_s)) is None:
            return None
        self._last_s = self.in_utc(day_s + stamp.of_day_s, stamp.offset_s)
        return self._last_s

    def in_utc(self, clock_s: float, offset_s: int | None) -> float:
        if offset_s is not None:
            return clock_s - offset_s
        if self._zone:
            return timestamps.from_zone(clock_s, self._zone)
        self._tally.warn(
            "its times have no zone and were taken as UTC. Give the zone with --time-zone, or under [time] in a "
            "columns file"
        )
        return clock_s

    def _day_s(self, stamp: Stamp, known_s: float | None) -> float | None:
        if "" in stamp.days_s:
            return stamp.days_s[""]
        if self._order:
            if self._order not in stamp.days_s:
                reason = f"the date before it, {stamp.date}, does not exist in the source's order ({self._order})"
                raise UnreadableError(reason, Cause.BAD_TIME)
            return stamp.days_s[self._order]
        days_s = {order: day_s for order, day_s in stamp.days_s.items() if day_s < time.time() + _SAME_DATE_S}
        near = {order: day_s for order, day_s in days_s.items() if known_s and abs(day_s - known_s) < _SAME_DATE_S}
        days_s = near or days_s or stamp.days_s
        if len(days_s) == 1:
            self._order = next(iter(days_s))
        if len(set(days_s.values())) == 1:
            return next(iter(days_s.values()))
        if "." in stamp.date and "dmy" in days_s:  # as in every country that writes dates with dots
            return days_s["dmy"]
        self.doubtful_date = self.doubtful_date or stamp.date
        return None


class StartClock:
    """Dates a recording that gives only times of day: from --start, and a day later after each midnight."""

    def __init__(self, start: datetime | None, line_times: LineTimes, tally: Tally) -> None:
        self._start, self._line_times, self._tally = start, line_times, tally
        self._clock = Clock(tally)
        self._follows_receiver = False
        self.hears_time_of_day = False

    @property
    def is_in_use(self) -> bool:
        return self._start is not None

    @property
    def is_set(self) -> bool:
        return self._clock.is_set

    def give_way(self) -> None:
        """To dates in the recording itself."""
        self._start = None

    def hear(self, sentence: Sentence, stamp: Stamp | None) -> None:
        """Ahead of `read`. The receiver's time is preferred: a logger's may be local, or count from its start."""
        if not self._clock.is_set and not self._follows_receiver:
            self._follows_receiver = receiver_time_of_day(sentence) is not None
            self.hears_time_of_day |= self._follows_receiver or stamp is not None

    def read(self, sentence: Sentence, stamp: Stamp | None) -> float | None:
        if self._start is None:
            return None
        if self._follows_receiver:
            self._tick(receiver_time_of_day(sentence), self._start.timestamp())
            return self._clock.read(None)
        self._tick(stamp.of_day_s if stamp else None, self._start.replace(tzinfo=UTC).timestamp())
        clock_s = self._clock.read(None)
        return self._line_times.in_utc(clock_s, stamp.offset_s) if clock_s and stamp else None

    def _tick(self, of_day_s: float | None, start_s: float) -> None:
        if of_day_s is None:
            return
        if (last_s := self._clock.time_s) is not None:
            told_s = last_s + (of_day_s - last_s + _STEP_BACK_S) % DAY_S - _STEP_BACK_S
        else:
            told_s = start_s // DAY_S * DAY_S + of_day_s
            told_s += DAY_S * (told_s < start_s - DAY_S / 2)
            first = datetime.fromtimestamp(told_s, UTC)
            self._tally.warn(f"it has no dates. With --start, its first time is {first:%Y-%m-%d %H:%M:%S}")
        self._clock.tick(told_s, line_time_s=None, received_s=None)
