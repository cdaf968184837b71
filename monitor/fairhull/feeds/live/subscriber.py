"""Reads the messages of one MQTT source, each once, and knows when they are safe to acknowledge.

A reading is the mean of many messages, and is complete only some 20 s after the first. The broker will not wait that
long: it sends a few messages and then wants them acknowledged. So with a spool the messages themselves are written
down, with every flush of the reader between them. After a crash, playing that journal back gives a reader in the very
state that was lost. What the flushes give the second time is thrown away: it was spooled with their entries.
"""

import time
from collections import deque

import aiomqtt

from fairhull.feeds.live.inlets import Inlets
from fairhull.feeds.live.spool import Spool
from fairhull.feeds.live.spool_file import JournalEntry
from fairhull.feeds.marine.reader import FLUSH_INTERVAL_S

_MARGIN_S = 15  # for late values, and for the wait for a satellite receiver's time
_MOST_UNACKNOWLEDGED = 10_000  # Mosquitto allows 20 by default


class Subscriber:
    def __init__(self, source: str, inlets: Inlets) -> None:
        self._source, self._inlets = source, inlets
        self._spool = inlets.buffer if isinstance(inlets.buffer, Spool) else None
        self._inlet = inlets.make(source)
        # An interval takes its own length to fill, and as long again before the reader gives up on more.
        self._kept_flushes = (2 * inlets.options.instruments.interval_s + _MARGIN_S) // FLUSH_INTERVAL_S
        self._flushes = self._busy_until = 0
        self._recent: deque[int] = deque(maxlen=_MOST_UNACKNOWLEDGED)
        self._repeats: set[int] = set()
        if self._spool:
            self._play_back(self._spool.journal(source))
        self.expect_repeats()

    def expect_repeats(self) -> None:
        """A new connection starts with the messages whose acknowledgements the broker did not get."""
        self._repeats = set(self._recent)

    def take(self, message: aiomqtt.Message, *, is_fresh: bool) -> None:
        """Only a fresh message may be dated by its arrival."""
        topic, payload = message.topic.value, message.payload
        if message.retain:  # of any age, so no other message's time may be lent to it either
            alone = self._inlets.make(self._source)
            alone.take_message(topic, payload)
            self._inlets.put(alone.reader.finish())
            return
        if message.qos:
            if (receipt := hash((message.mid, topic, payload))) in self._repeats:
                self._inlets.counts.skipped.labels("MQTT messages that were delivered again").inc()
                return
            self._recent.append(receipt)
        if message.qos or is_fresh:
            self._repeats.clear()
        received_s = time.time() if is_fresh else None
        self._busy_until = self._flushes + self._kept_flushes
        self._note(JournalEntry(self._source, self._flushes, "message", received_s, message.mid, topic, payload))
        self._inlet.take_message(topic, payload, received_s)

    def is_safe(self) -> bool:
        """Whether all that was taken may be acknowledged, which also asks the broker for more."""
        if not self._spool:
            return True
        has_room = not (self._spool.is_overrun if self._inlets.sink_is_away else self._spool.is_full)
        return self._spool.save() and has_room

    def flush(self) -> None:
        now_s = time.time()
        if self._flushes <= self._busy_until:
            self._flushes += 1
            self._note(JournalEntry(self._source, self._flushes, "flush", now_s))
        self._inlets.put(self._inlet.flush(now_s))

    def close(self, *, for_good: bool = False) -> None:
        if self._spool and for_good:
            self._spool.note(JournalEntry(self._source, self._flushes, "end"), self._flushes + 1)
        else:
            self._note(JournalEntry(self._source, self._flushes, "end"))
        self._inlets.put(self._inlet.reader.finish())

    def _note(self, entry: JournalEntry) -> None:
        if self._spool:  # old entries are kept while they may still be needed to recognise a repeat
            self._spool.note(entry, None if self._repeats else self._flushes - self._kept_flushes)

    def _play_back(self, journal: list[JournalEntry]) -> None:
        self._recent.extend(hash((entry.packet, entry.topic, entry.payload)) for entry in journal if entry.packet)
        self._flushes = self._busy_until = journal[-1].flushes if journal else 0
        start = max((place + 1 for place, entry in enumerate(journal) if entry.kind == "end"), default=0)
        for entry in journal[start:]:
            if entry.kind == "message":
                self._inlet.take_message(entry.topic, entry.payload, entry.at_s)
                self._busy_until = entry.flushes + self._kept_flushes
            else:
                self._inlet.flush(entry.at_s or 0)
        self._inlets.counts.lines.labels(self._source).reset()
        self._inlets.counts.last_line.labels(self._source).set(0)
