"""From bytes, as they arrive from each sender, to batches in the buffer."""

import asyncio
import logging
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager

from fairhull.batch import Batch
from fairhull.feeds.live.buffer import Buffer
from fairhull.feeds.live.counts import Counts
from fairhull.feeds.live.spool import Spool
from fairhull.feeds.marine.gather import SplitIntervals
from fairhull.feeds.marine.reader import FLUSH_INTERVAL_S, MarineReader
from fairhull.feeds.options import ReadOptions
from fairhull.fleet import Fleet
from fairhull.intake.decode import MAX_MESSAGE_BYTES

_LINE_END = re.compile(rb"\r\n?|\n")
_WHOLE_DATAGRAM = re.compile(rb"\*[0-9A-Fa-f]{2}\Z|[}\]]\Z")
_MAX_WARNINGS = 1000
_SPLIT, _BIRTHS = "split intervals", "Sparkplug births"

log = logging.getLogger(__name__)


class Inlet:
    """One connection or sender: its unfinished line and its own reader, so that senders cannot garble each other."""

    def __init__(self, reader: MarineReader, source: str, counts: Counts) -> None:
        self.reader = reader
        self.heard_s = time.time()
        self._lines, self._last_line = counts.lines.labels(source), counts.last_line.labels(source)
        self._number = 0
        self._rest = b""
        self._rest_is_datagram = self._after_return = False

    def take_bytes(self, data: bytes) -> None:
        self._hear()
        if self._after_return:
            data = data.removeprefix(b"\n")
        self._after_return = data.endswith(b"\r")
        first, *more = _LINE_END.split(data)
        *lines, self._rest = [(self._rest + first)[: MAX_MESSAGE_BYTES + 1], *more]
        for line in lines:
            self._take_line(line)

    def take_datagram(self, data: bytes) -> None:
        """Most senders put whole lines in a datagram, with or without an end; serial gateways cut them anywhere."""
        if data.startswith((b"$", b"!")) and not self._rest.endswith(b"\\"):
            self.end_line()
        self.take_bytes(data)
        self._rest_is_datagram = True
        if _WHOLE_DATAGRAM.search(self._rest) and (self._rest[-1:] in b"}]" or re.search(rb"[$!]", self._rest)):
            self.end_line()

    def take_message(self, topic: str, payload: bytes, received_s: float | None = None) -> None:
        self._hear()
        if self._admits(payload):
            self.reader.take_message(self._number, payload.decode(errors="replace"), topic, received_s)

    def end_line(self) -> None:
        rest, self._rest = self._rest, b""
        if rest:
            self._take_line(rest)

    def flush(self, now_s: float, split: SplitIntervals | None = None) -> Batch:
        if self._rest_is_datagram and now_s - self.heard_s > FLUSH_INTERVAL_S:
            self.end_line()
        return self.reader.flush(now_s, split)

    def _hear(self) -> None:
        self.heard_s = time.time()
        self._last_line.set(self.heard_s)

    def _take_line(self, line: bytes) -> None:
        if self._admits(line):
            self.reader.take(self._number, line.decode(errors="replace"), self.heard_s)

    def _admits(self, line: bytes) -> bool:
        self._number += 1
        self._lines.inc()
        if len(line) > MAX_MESSAGE_BYTES:
            self.reader.refuse(self._number, MAX_MESSAGE_BYTES)
        return len(line) <= MAX_MESSAGE_BYTES


class Inlets:
    """All senders of a feed. It lives in the thread of the event loop."""

    def __init__(self, options: ReadOptions, buffer: Buffer, counts: Counts, *, lossless: bool) -> None:
        self.counts = counts
        self.sink_is_away = False
        self.newer_fleets: list[Fleet] = []
        self.options, self.buffer, self._lossless = options, buffer, lossless
        self.spool = buffer if isinstance(buffer, Spool) else None
        self.split = SplitIntervals(options.instruments.interval_s, self.spool.recall(_SPLIT) if self.spool else None)
        options.tag_lists.load((self.spool and self.spool.recall(_BIRTHS)) or b"{}")
        self._open: set[Inlet] = set()
        self._warned: set[str] = set()

    def make(self, source: str, sender: str = "") -> Inlet:
        """One that its caller flushes."""
        name = f"{source} from {sender}" if sender else source
        return Inlet(MarineReader(name, self.options, live=True), source, self.counts)

    def open(self, source: str, sender: str = "") -> Inlet:
        inlet = self.make(source, sender)
        self._open.add(inlet)
        return inlet

    def close(self, inlet: Inlet) -> None:
        self._open.discard(inlet)
        inlet.end_line()
        self.put(inlet.reader.finish(self.split))

    @contextmanager
    def opened(self, source: str, sender: str = "") -> Iterator[Inlet]:
        inlet = self.open(source, sender)
        try:
            yield inlet
        finally:
            self.close(inlet)

    async def wait_for_room(self) -> None:
        """A stream can be slowed to the sink's pace. In an outage only a pipe can wait: a server would hang up."""
        await asyncio.sleep(0)
        while self.buffer.is_full and (self._lossless or not self.sink_is_away):
            await asyncio.sleep(0.05)

    async def keep_flushing(self) -> None:
        while True:
            await asyncio.sleep(FLUSH_INTERVAL_S)
            while self.newer_fleets:
                self.options.fleet.follow(self.newer_fleets.pop(0))
            self.flush()

    def flush(self) -> None:
        batches = [inlet.flush(time.time(), self.split) for inlet in list(self._open)]
        self.put(Batch.merge([*batches, self.split.pass_time(FLUSH_INTERVAL_S, self.options)]))

    def finish(self, *, is_interrupted: bool) -> None:
        """After the last sender has closed. A spool keeps an unfinished interval for the next start."""
        self.put(self.split.finish(self.options, will_resume=is_interrupted and bool(self.spool)))

    def put(self, batch: Batch) -> None:
        self.counts.note(batch)
        news = [*batch.warnings, *(f"{reject.source}: rejecting input ({reject.cause})" for reject in batch.rejects)]
        reasons = [""] * len(batch.warnings) + [f". The first reason: {reject.reason}" for reject in batch.rejects]
        for text, reason in zip(news, reasons, strict=True):
            if text not in self._warned and len(self._warned) < _MAX_WARNINGS:
                self._warned.add(text)
                log.warning("%s%s", text, reason)
        batch.skipped.clear()
        batch.warnings.clear()
        if self.spool and self.split.has_changed:
            self.spool.remember(_SPLIT, self.split.saved())
        if self.spool and self.options.tag_lists.has_changed:
            self.spool.remember(_BIRTHS, self.options.tag_lists.saved())
        self.buffer.put(batch, may_drop=not self._lossless and (self.sink_is_away or self.buffer.is_overrun))
