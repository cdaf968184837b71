"""Reads one stream of NMEA lines: gives each sentence its time, and hands it to the AIS or the instrument side."""

import re
from typing import NamedTuple

from fairhull.feeds.errors import UnreadableError
from fairhull.feeds.marine import timestamps
from fairhull.feeds.marine.ais import AisReports, RawAis
from fairhull.feeds.marine.gather import Gatherer, SensorId
from fairhull.feeds.marine.nmea import (
    Clock,
    Envelope,
    LineTimes,
    Sentence,
    StartClock,
    parse_sentence,
    receiver_time,
    split_line,
)
from fairhull.feeds.marine.sentences import RANKS, SentenceReader
from fairhull.feeds.marine.tally import Tally
from fairhull.feeds.options import ReadOptions
from fairhull.intake.ais import WITHHELD
from fairhull.messages import Cause

_WAIT_FOR_CLOCK_S = 3  # receivers give the time at least every two seconds
_MAX_WAITING = 1000
_MAX_TALKERS = 1000
_MAX_CLOCK_ERROR_S = 600
_XDR_WORDS = re.compile("PWR|POWER|TORQUE|FUEL")  # as in SHAFTPWR
_TRACE_OF_AIS = re.compile(r"!|VD[MO],|,[0-5]\*|[0-W`-w]{20}")


class _Line(NamedTuple):
    number: int
    text: str
    received_s: float | None
    envelope: Envelope


class NmeaStream:
    def __init__(self, options: ReadOptions, reports: AisReports, gatherer: Gatherer, tally: Tally) -> None:
        self._checksums = options.instruments.checksums
        self._mapped = options.instruments.channels
        self._line_times = LineTimes(options, tally)
        self._start_clock = StartClock(options.start, self._line_times, tally)
        self._sentences = SentenceReader(options.instruments)
        self._reports, self._gatherer, self._tally = reports, gatherer, tally
        self._ais = RawAis(reports, tally)
        self._clock = Clock(tally)
        self._announced_s: float | None = None
        self._with_checksum: set[tuple[str, str]] = set()
        self._waiting: list[tuple[_Line, Sentence]] | None = []

    @property
    def has_clock(self) -> bool:
        return self._clock.is_set or self._start_clock.is_set

    @property
    def why_untimed(self) -> str:
        if date := self._line_times.doubtful_date:
            return f"the order of day and month in {date} is not clear. Set date_order under [time] in a columns file"
        if self._start_clock.hears_time_of_day and not (self.has_clock or self._start_clock.is_in_use):
            return "they have a time of day but no date. Give the first date with --start, such as 2025-03-14"
        return "their lines have no time, and no RMC or ZDA sentence came shortly before them"

    def take(self, number: int, text: str, received_s: float | None) -> None:
        try:
            envelope, pieces = split_line(text)
        except UnreadableError as error:
            self._announced_s = None
            self._tally.reject(number, error, self._storable(text))
            return
        line = _Line(number, text, received_s, envelope)
        for piece in pieces:
            try:
                sentence = parse_sentence(piece)
                self._check(sentence, envelope)
                self._take_sentence(line, sentence)
            except UnreadableError as error:
                self._announced_s = None
                self._tally.reject(number, error, self._storable(text))

    def pass_time(self, now_s: float) -> None:
        """On a live source: stop waiting for a satellite receiver that is not there."""
        if self._waiting and now_s - (self._waiting[0][0].received_s or 0) >= _WAIT_FOR_CLOCK_S:
            self._release()

    def finish(self) -> None:
        self._release()
        self._ais.finish()

    def _check(self, sentence: Sentence, envelope: Envelope) -> None:
        """A talker that has sent a checksum always does, so a sentence from it without one was cut off."""
        talker = (envelope.station, sentence.address)
        if sentence.checked:
            if len(self._with_checksum) < _MAX_TALKERS:
                self._with_checksum.add(talker)
        elif _is_ais(sentence) or self._checksums == "required":
            raise UnreadableError("it has no checksum")
        elif self._checksums == "auto" and talker in self._with_checksum:
            raise UnreadableError("it has no checksum, but earlier sentences of this kind had one. It was cut off")

    def _take_sentence(self, line: _Line, sentence: Sentence) -> None:
        if sentence.address == "PGHP":
            self._announced_s = _gatehouse_time(sentence.fields)
            return
        told_s, stamp = receiver_time(sentence), line.envelope.stamp
        time_s = line.envelope.time_s or self._line_times.resolve(
            stamp, told_s or self._clock.time_s or line.received_s
        )
        time_s = time_s or (self._announced_s if _is_ais(sentence) else None)
        self._announced_s = None
        if time_s:
            line = _Line(*line[:3], Envelope(time_s, *line.envelope[1:]))
        if not (told_s or time_s or self._clock.is_set or (stamp and stamp.days_s)):
            self._start_clock.hear(sentence, stamp)
        elif self._start_clock.is_in_use:
            self._start_clock.give_way()
            self._release()
        if told_s is not None:
            self._clock.tick(told_s, line_time_s=time_s, received_s=line.received_s)
            self._check_zone(line.envelope, sentence, told_s)
            self._release()
        # Dates may yet come, and count for more than the moment of arrival or --start.
        if self._waiting is not None and time_s is None and (line.received_s or self._start_clock.is_in_use):
            self._waiting.append((line, sentence))
            if len(self._waiting) >= _MAX_WAITING:
                self._release()
        else:
            self._use(line, sentence)

    def _check_zone(self, envelope: Envelope, sentence: Sentence, told_s: float) -> None:
        """ZDA is left out of this: some receivers send yesterday's date at midnight."""
        hours = ((envelope.time_s or told_s) - told_s) / 3600
        if sentence.address.endswith("RMC") and _MAX_CLOCK_ERROR_S / 3600 < abs(hours) < 15:
            self._tally.warn(
                f"the times of its lines differ by {round(hours * 4) / 4:+g} h from the satellite receiver's UTC. The "
                "times of the lines are used. Is the data logger on local time?"
            )

    def _release(self) -> None:
        waiting, self._waiting = self._waiting, None
        for line, sentence in waiting or ():
            self._use(line, sentence)

    def _use(self, line: _Line, sentence: Sentence) -> None:
        try:
            time_s = (
                line.envelope.time_s
                or self._clock.read(line.received_s)
                or self._start_clock.read(sentence, line.envelope.stamp)
            )
            if _is_ais(sentence):
                self._ais.take(
                    line.number,
                    sentence.fields,
                    line.envelope._replace(time_s=time_s),
                    is_own=sentence.address.endswith("VDO"),
                )
            else:
                self._use_instrument(line, sentence, time_s)
        except UnreadableError as error:
            self._tally.reject(line.number, error, self._storable(line.text))

    def _use_instrument(self, line: _Line, sentence: Sentence, time_s: float | None) -> None:
        values, faults = self._sentences.read(sentence)
        refused: list[str] = []
        if sentence.address.endswith("XDR"):
            for name in sentence.fields[3::4]:
                self._tally.unread(f"XDR:{name}", self._mapped, _XDR_WORDS.sub(r" \g<0> ", name))
        if values is None:
            self._tally.skip("sentences of other kinds")
            return
        if values and time_s is None:
            self._tally.skip("sentences with no known time")
            self._gatherer.untimed += 1
        elif values and time_s is not None:
            talker, kind = sentence.address[:2], sentence.address[2:]
            sensor = SensorId(line.envelope.station, talker, kind, RANKS.get(kind, 0))
            refused = self._gatherer.add(None, time_s, line.number, sensor, values, line.received_s)
        elif not faults:
            self._tally.skip("sentences that are empty or marked invalid")
        if faults or refused:
            error = UnreadableError("; ".join(faults + refused), Cause.BAD_VALUE)
            self._tally.reject(line.number, error, self._storable(line.text), partial=len(values) > len(refused))

    def _storable(self, text: str) -> str:
        """A damaged line is stored only if it cannot be a piece of AIS."""
        if "$" in text and "!" not in text and not _TRACE_OF_AIS.search(text.partition("*")[0]):
            return text if text.count("*") <= text.count("$") + text.count("\\") // 2 else WITHHELD
        return WITHHELD if self._reports.seen or _TRACE_OF_AIS.search(text) else text


def _is_ais(sentence: Sentence) -> bool:
    return sentence.address[2:] in ("VDM", "VDO")


def _gatehouse_time(fields: list[str]) -> float | None:
    """$PGHP,1 announces the time of the message that follows it."""
    if fields[0] != "1":
        return None
    try:
        year, month, day, hour, minute, second, millisecond = map(int, fields[1:8])
        return timestamps.from_calendar(year, month, day, hour, minute, second + millisecond / 1000)
    except (ValueError, OverflowError):
        raise UnreadableError("its date and time do not exist", Cause.BAD_TIME) from None
