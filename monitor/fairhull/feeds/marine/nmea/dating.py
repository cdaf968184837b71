"""Completes the times that lines and sentences give only in part: with no zone, no order of day and month, no date."""

import time
from datetime import UTC, datetime

from fairhull.feeds.errors import UnreadableError
from fairhull.feeds.marine import timestamps
from fairhull.feeds.marine.nmea.clock import Clock, receiver_time_of_day
from fairhull.feeds.marine.nmea.lines import Sentence
from fairhull.feeds.marine.nmea.prefix import Stamp
from fairhull.feeds.marine.tally import Tally
from fairhull.feeds.marine.timestamps import DAY_S
from fairhull.feeds.options import ReadOptions
from fairhull.messages import Cause

_SAME_DATE_S = 2 * DAY_S  # more than any zone; two readings of one date lie 27 days apart or more
_STEP_BACK_S = 3600  # a time of day that is earlier by more is on the next day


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
