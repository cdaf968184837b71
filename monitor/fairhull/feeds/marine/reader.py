"""Reads what ships' equipment and AIS providers send, line by line. Files and live sources share this reader."""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from fairhull.batch import Batch
from fairhull.feeds.errors import UnreadableError
from fairhull.feeds.fields import are_weather
from fairhull.feeds.marine import nmea2000
from fairhull.feeds.marine.ais import AisReports, take_provider_json
from fairhull.feeds.marine.gather import LATE_VALUES_S, Gatherer, SplitIntervals
from fairhull.feeds.marine.iso19848 import Iso19848
from fairhull.feeds.marine.nmea import SENTENCE_START, LineTimes
from fairhull.feeds.marine.nmea2000 import Canboat, canboat_message
from fairhull.feeds.marine.nmea_stream import NmeaStream
from fairhull.feeds.marine.signalk import SignalK, is_signal_k
from fairhull.feeds.marine.tally import Tally
from fairhull.feeds.marine.timestamps import read_lead
from fairhull.feeds.options import ReadOptions
from fairhull.feeds.streamed import MappedMessages, MessageReader, pause_after_scan_s
from fairhull.feeds.tables.reading.ships import is_of_another
from fairhull.intake.ais import WITHHELD
from fairhull.intake.decode import MAX_MESSAGE_BYTES, RawMessage
from fairhull.intake.spelling import Item, field_named, open_envelopes
from fairhull.messages import READING_STREAMS, Cause, Stream
from fairhull.tabular.json_text import parse_json
from fairhull.tabular.limits import MAX_DOCUMENT_CHARACTERS
from fairhull.tabular.tag_lists import SPARKPLUG_TOPIC

# A document starts its line, or follows the topic that an MQTT client printed, or the `data:` of a server-sent event.
START = re.compile(r"""(?:data: ?|(?P<topic>[^{}\["$!\\]{0,300}/[\w-]+)\s+(?=\{))?(?=\{|\[\s*(?:\{|\]|$))""")
# Or it follows a logger's time and label, as in the `1715853610000;I;` of a Signal K server's data log.
LOGGED = re.compile(r"""(?=[^{}"$!\\]{1,200}\{\s*")(?=[^{]*\d(?::\d\d:|\d{8}))(?![^{]*/[\w-]+\s+\{)[^{]+""")
_STRING = re.compile(r'"(?:[^"\\]++|\\.)*+"?')

FLUSH_INTERVAL_S = 1
_FEW_UNTIMED = 50  # what comes before a stream's first RMC

_TRACE_OF_AIS = re.compile(r"mmsi|user ?id|callsign|destination|name\"|vessels", re.IGNORECASE)


class Document(NamedTuple):
    line: int
    text: str
    topic: str = ""
    content: Any = None
    error: UnreadableError | None = None


def parse(line: int, text: str, topic: str = "") -> Document:
    try:
        return Document(line, text, topic, parse_json(text))
    except ValueError as error:
        return Document(line, text, topic, error=UnreadableError(str(error)))


class Documents:
    """Finds JSON among lines. A damaged document ends where the next begins, so that it spoils no other.

    The json module cannot read on after damage, or take a document in the pieces in which a socket delivers it.
    """

    def __init__(self, max_characters: int) -> None:
        self._max_characters = max_characters
        self._start = Document(0, "")
        self._lines: list[str] = []
        self._depth = self._characters = 0

    @property
    def is_open(self) -> bool:
        return self._depth > 0

    def claims(self, text: str) -> bool:
        """Whether this line is JSON, or the next part of some."""
        if START.match(text.lstrip()):
            return True
        return self.is_open and ('"' in text or not SENTENCE_START.search(text))

    def take(self, number: int, text: str) -> Iterator[Document]:
        if self._depth and self._begins_another(text):
            yield from self.finish()
        if not self._depth and (start := START.match(text := text.lstrip())):
            text = text[start.end() :]
            self._start = Document(number, "", start["topic"] or "")
            if len(text) <= self._max_characters and not (whole := parse(number, text, self._start.topic)).error:
                yield whole
                return
        bare = _STRING.sub("", text)
        self._depth += bare.count("{") + bare.count("[") - bare.count("}") - bare.count("]")
        self._characters += len(text)
        if self._characters <= self._max_characters:
            self._lines.append(text)
        if self._depth <= 0:
            yield from self.finish()

    def finish(self) -> Iterator[Document]:
        lines, characters = self._lines, self._characters
        self._lines, self._depth, self._characters = [], 0, 0
        if characters > self._max_characters:
            reason = f"it has {characters:,} characters; the limit is {self._max_characters:,}"
            yield self._start._replace(error=UnreadableError(reason, Cause.TOO_LARGE))
        elif lines:
            yield parse(self._start.line, "\n".join(lines), self._start.topic)

    def _begins_another(self, text: str) -> bool:
        """Inside a document, an object at the margin can only follow a bracket, comma or colon of a tidy layout."""
        start = START.match(text)
        if start and self._characters > self._max_characters:
            return True
        if not start or self._lines[0].rstrip() == "[":
            return False
        is_cut_off = len(self._lines) == 1 and len(self._lines[0]) > 1
        return bool(start.end()) or is_cut_off or not self._lines[-1].endswith(("[", ",", ":"))


class MarineReader:
    """One source: NMEA sentences and JSON in any mix. Whatever the lines are, the outcome is batches."""

    def __init__(self, source: str, options: ReadOptions, *, live: bool = False) -> None:
        self._options = options
        self._tally = tally = Tally(source)
        self._reports = AisReports(options, tally)
        self._gatherer = Gatherer(options, tally, live=live)
        self._nmea = NmeaStream(options, self._reports, self._gatherer, tally)
        self._signal_k = SignalK(options, self._gatherer, tally)
        self._canboat = Canboat(options, self._gatherer, self._reports, tally)
        self._line_times = LineTimes(options, tally)
        self._iso = Iso19848(options, tally)
        self._documents = Documents(MAX_MESSAGE_BYTES if live else MAX_DOCUMENT_CHARACTERS)
        self._own = MessageReader(replace(options, columns=None))
        self._mapped = MappedMessages(source, options, self._own.ais_screen)
        self._messages: list[RawMessage] = []

    @property
    def lacks_ship(self) -> bool:
        return bool(self._gatherer.unowned) and not self._reports.seen

    def take(self, number: int, text: str, received_s: float | None = None) -> None:
        """Take a line. `received_s` is when it arrived on a live source, the last resort for its time."""
        text = text.rstrip().lstrip("\ufeff")
        if not text or text.startswith("#"):
            return
        if "{" in text and not self._documents.is_open and (logged := LOGGED.match(text)):
            self._take_logged(parse(number, text[logged.end() :]), logged[0], received_s)
        elif self._documents.claims(text):
            for document in self._documents.take(number, text):
                self._take_document(document, received_s)
        elif nmea2000.is_frame(text):
            self._tally.skip("raw NMEA 2000")
            self._tally.warn(f"lines were left out that are {nmea2000.ADVICE}")
        else:
            self._nmea.take(number, text, received_s)

    def take_reply(self) -> bytes:
        """What the sender waits to be sent, if anything."""
        reply, self._signal_k.subscription = self._signal_k.subscription, None
        return reply or b""

    def take_message(self, number: int, text: str, topic: str, received_s: float | None) -> None:
        """Take a whole MQTT message."""
        if text.lstrip("\ufeff \t\r\n").startswith(("{", "[")):
            self._take_document(parse(number, text.lstrip("\ufeff"), topic), received_s)
        elif SPARKPLUG_TOPIC.match(topic):
            self._tally.reject(number, UnreadableError("it is Sparkplug in Protobuf. Have a gateway decode it to JSON"))
        else:
            for line in text.splitlines():
                self.take(number, line, received_s)

    def drop_intervals(self, reason: str) -> None:
        self._tally.skip(reason, self._gatherer.clear())

    def refuse(self, number: int, limit_bytes: int) -> None:
        self._tally.reject(number, UnreadableError(f"it has over {limit_bytes:,} bytes", Cause.TOO_LARGE), "")

    def flush(self, now_s: float | None = None, split: SplitIntervals | None = None) -> Batch:
        """All that is complete. A live source calls this every FLUSH_INTERVAL_S, with the time."""
        if now_s is None:
            return self._batch(None, patience=1, patience_with_newest=1, scan_flushes=1)
        self._nmea.pass_time(now_s)
        patience = LATE_VALUES_S // FLUSH_INTERVAL_S
        return self._batch(
            split,
            patience,
            patience + self._options.instruments.interval_s // FLUSH_INTERVAL_S,
            pause_after_scan_s(self._options.columns) // FLUSH_INTERVAL_S,
        )

    def finish(self, split: SplitIntervals | None = None) -> Batch:
        for document in self._documents.finish():
            self._take_document(document, None)
        self._nmea.finish()
        self._canboat.finish()
        batch = self._batch(split, patience=0, patience_with_newest=0)
        untimed = self._reports.untimed + self._gatherer.untimed
        if untimed > (_FEW_UNTIMED if self._nmea.has_clock else 0):
            self._tally.warn(f"{untimed:,} messages were left out because {self._nmea.why_untimed}")
        return self._tally.close(batch)

    def _batch(
        self, split: SplitIntervals | None, patience: int, patience_with_newest: int, scan_flushes: int | None = None
    ) -> Batch:
        gathered = self._gatherer.flush(
            self._own_ship(), split, patience=patience, patience_with_newest=patience_with_newest
        )
        ship, mmsi = self._options.ship, self._reports.own_mmsi
        if gathered.used and mmsi and is_of_another(self._options.fleet, ship, "mmsi", mmsi):
            self._tally.warn(
                f"its instruments are used for {ship}, but its own AIS transponder has MMSI {mmsi}. Is --ship right?"
            )
        if self._gatherer.unowned:
            self._tally.warn("its instruments were left out. If they belong to one of your ships, give --ship")
        batches = [gathered, self._reports.flush(), self._iso.flush(), self._mapped.flush(quiet_flushes=scan_flushes)]
        if self._messages:
            batches.append(self._own.read(self._messages))
            self._messages = []
        return self._tally.close(*batches)

    def _own_ship(self) -> str | None:
        """A fleet's only ship is assumed, unless there is AIS: a shore station sends its own position too."""
        return self._options.ship or (None if self._reports.seen else self._options.fleet.only_id)

    def _take_logged(self, document: Document, prefix: str, received_s: float | None) -> None:
        """JSON behind a logger's prefix, whose time stands in for the moment of arrival."""
        with suppress(UnreadableError):
            stamp, _ = read_lead(prefix)
            if stamp and stamp.offset_s is not None:
                received_s = self._line_times.resolve(stamp, received_s) or received_s
        self._take_document(document, received_s)

    def _take_document(self, document: Document, received_s: float | None) -> None:
        if document.error:
            self._tally.reject(document.line, document.error, self._storable(document.text))
            return
        for message in _members(document.content):
            try:
                self._take_object(document, message, received_s)
            except UnreadableError as error:
                self._tally.reject(document.line, error, self._storable(json.dumps(message)))

    def _take_object(self, document: Document, message: Any, received_s: float | None) -> None:
        if not isinstance(message, dict):
            raise UnreadableError("it is not a JSON object")
        if take_provider_json(document.line, message, document.topic, received_s, self._reports):
            return
        if is_signal_k(message):
            self._signal_k.take(document.line, message, received_s)
        elif from_canboat := canboat_message(message):
            self._canboat.take(document.line, from_canboat, received_s)
        elif "Package" in message:
            self._iso.take(document.line, message, self._own_ship())
        else:
            for item in open_envelopes(message):
                self._take_item(document, item)

    def _take_item(self, document: Document, item: Item) -> None:
        """A message that the columns file describes, or one in Fairhull's own form."""
        names = {field_named(name) or name for name in item.fields}
        origin = RawMessage(_stream(names, document.topic), self._tally.source, document.line, b"")
        if self._mapped.take(origin, item, document.topic, self._own_ship()):
            return
        fields = item.fields
        if "ship" not in names:
            if self._reports.seen or _TRACE_OF_AIS.search(json.dumps(fields)):
                raise UnreadableError("it is JSON of an unknown kind. Describe it in a columns file")
            if ship := self._own_ship():
                fields = fields | {"ship": ship}
        self._messages.append(origin._replace(value=json.dumps(fields).encode()))

    def _storable(self, text: str) -> str:
        return WITHHELD if self._reports.seen or _TRACE_OF_AIS.search(text) or '"time"' not in text else text


def _members(content: Any) -> list[Any]:
    """The messages in an array, a GeoJSON collection or an AIS-catcher upload."""
    if isinstance(content, dict):
        members = content.get("features", content.get("msgs"))
        return members if isinstance(members, list) else [content]
    return content if isinstance(content, list) else [content]


def _stream(names: set[str], topic: str) -> Stream:
    if "kind" in names:
        return Stream.EVENTS
    if "roll_deg" in names:
        return Stream.ROLL
    last_level = topic.rpartition("/")[2]
    if last_level in READING_STREAMS:
        return Stream(last_level)
    return Stream.WEATHER if are_weather(names - {"time", "ship", "revised_at"}) else Stream.ONBOARD
