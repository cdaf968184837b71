"""A buffer on disk, which outlasts the process."""

import logging
import sqlite3
import time
import zlib
from collections import deque
from contextlib import suppress
from itertools import chain
from pathlib import Path

from fairhull.batch import Batch
from fairhull.feeds.live.buffer import Buffer
from fairhull.feeds.live.counts import Counts
from fairhull.feeds.live.spool_file import JournalEntry, SpoolFile
from fairhull.intake.encode import batch_of, encode

_PER_SEND = 1000  # few enough to pass a slow link before the broker's timeout
_PER_DROP = 200
_FULL_SHARE = 0.9  # sources that can wait do so from here on, so that nothing need be dropped
_RETRY_S = 2
_MOST_UNSAVED_ENTRIES = 100_000

log = logging.getLogger(__name__)


class Spool(Buffer):
    """Inputs pass through the buffer in memory, and stay there only while the disk refuses them.

    What is on disk is thus always the older part. It is deleted only after the sink has taken it.
    """

    def __init__(self, path: Path, limit_bytes: int, capacity: int, counts: Counts) -> None:
        super().__init__(capacity, counts)
        self._file, self._limit_bytes = SpoolFile(path), limit_bytes
        self._journal: deque[JournalEntry] = deque(maxlen=_MOST_UNSAVED_ENTRIES)
        self._keep_since: dict[str, int] = {}
        self._unsaved_in_hand: Batch | None = None
        self._taken_id = self._sent_id = self._used_bytes = 0
        self._failed_s: float | None = None
        self._is_unreadable = False
        self._writable = counts.spool_writable.labels(path.stem)
        self._used = counts.spool_used.labels(path.stem)
        self._writable.set(1)
        self._measure()
        self._count(self._file.waiting)
        if self.waiting:
            log.info("%s inputs wait in %s", f"{self.waiting:,}", path)

    @property
    def is_full(self) -> bool:
        return super().is_full or self._used_bytes >= _FULL_SHARE * self._limit_bytes

    @property
    def is_overrun(self) -> bool:
        return super().is_overrun or self._used_bytes > self._limit_bytes

    def journal(self, source: str) -> list[JournalEntry]:
        with self._changed:
            return self._file.journal(source)

    def journal_sources(self) -> set[str]:
        with self._changed:
            return self._file.journal_sources()

    def note(self, entry: JournalEntry, keep_since: int | None) -> None:
        """It reaches the disk with the next `put` or `save`, in one transaction with the inputs."""
        with self._changed:
            self._journal.append(entry)
            if keep_since is not None:
                self._keep_since[entry.source] = keep_since

    def put(self, batch: Batch, *, may_drop: bool) -> None:
        with self._changed:
            super().put(batch, may_drop=may_drop)
            if self.save() and may_drop:
                with suppress(sqlite3.OperationalError):
                    self._drop_beyond_limit()

    def save(self) -> bool:
        """Whether all that was put and noted is on the disk."""
        with self._changed:
            if not (self._batches or self._journal or self._unsaved_in_hand):
                return True
            if self._failed_s is not None and time.monotonic() - self._failed_s < _RETRY_S:
                return False
            try:
                self._write()
            except sqlite3.OperationalError as error:
                if self._failed_s is None:
                    log.error("cannot write to %s (%s). New inputs are kept in memory", self._file.path, error)
                self._failed_s = time.monotonic()
            except sqlite3.Error as error:
                raise self._file.unusable(error) from None
            else:
                if self._failed_s is not None:
                    log.info("writing to %s again", self._file.path)
                self._failed_s = None
            self._writable.set(self._failed_s is None)
            return self._failed_s is None

    def take(self, timeout_s: float) -> Batch | None:
        with self._changed:
            self._changed.wait_for(lambda: self.waiting, timeout_s)
            try:
                messages, self._in_hand, self._taken_id = self._file.oldest(self._sent_id, _PER_SEND)
            except sqlite3.OperationalError as error:  # a write failed, and the disk refuses to undo it
                if not self._is_unreadable:
                    log.error("cannot read %s (%s). Sending waits until the disk works again", self._file.path, error)
                self._is_unreadable = True
                self._writable.set(0)
                self._changed.wait(timeout_s)
                return None
            except (sqlite3.Error, zlib.error) as error:
                raise self._file.unusable(error) from None
            if self._is_unreadable:
                self._is_unreadable = False
                self._writable.set(self._failed_s is None)
            if not messages:
                self._unsaved_in_hand = super().take(0)
                return self._unsaved_in_hand
        return batch_of(messages)

    def release(self) -> None:
        with self._changed:
            super().release()
            self._unsaved_in_hand, self._sent_id = None, self._taken_id
            with suppress(sqlite3.OperationalError):  # the next release tries again
                self._file.delete(0, self._sent_id)
                self._measure()

    def close(self, reason: str) -> int:
        self._failed_s = None  # for a last try
        self.save()
        if not self._unsaved_in_hand:
            self._in_hand = 0
        lost = super().close(reason)
        self._file.close()
        if self.waiting:
            log.warning("%s inputs wait in %s for the next start", f"{self.waiting:,}", self._file.path)
        return lost

    def _write(self) -> None:
        if self._unsaved_in_hand:  # the disk held nothing unsent when it was taken, so it becomes the oldest there
            self._file.append(encode(self._unsaved_in_hand), [], {})
            self._unsaved_in_hand, self._taken_id = None, self._file.last_id
        messages = chain.from_iterable(encode(batch) for batch, _ in self._batches)
        self._file.append(messages, self._journal, self._keep_since)
        for saved in (self._batches, self._journal, self._keep_since):
            saved.clear()
        self._weight = 0
        self._measure()

    def _drop_beyond_limit(self) -> None:
        while self._used_bytes > self._limit_bytes:
            _, count, last_id = self._file.oldest(self._taken_id, _PER_DROP)
            if not count:
                return
            self._file.delete(self._taken_id, last_id)
            self._drop(count, "spool_full", f"the spool {self._file.path}")
            self._measure()

    def _measure(self) -> None:
        self._used_bytes = self._file.used_bytes
        self._used.set(self._used_bytes / self._limit_bytes)
