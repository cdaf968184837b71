"""Holds inputs between the sources and the sink, up to a limit."""

import logging
import threading
from collections import deque

from fairhull.batch import Batch
from fairhull.feeds.live.counts import Counts

_PER_SEND = 10_000
_PER_REJECT_CHARACTERS = 500  # what a reading weighs, so that long rejects cannot outgrow the limit's meaning
_MERGED_UP_TO = 1000
_OVERSHOOT = 100_000

log = logging.getLogger(__name__)


def _size(batch: Batch) -> int:
    return batch.used + len(batch.rejects)


def _weight(batch: Batch) -> int:
    text = sum(len(reject.raw) for reject in batch.rejects) + sum(10 * len(roll.roll_deg) for roll in batch.rolls)
    return _size(batch) + text // _PER_REJECT_CHARACTERS


class Buffer:
    """One thread puts and another takes. When it is full the oldest go: the newest say how the ship is now."""

    def __init__(self, capacity: int, counts: Counts) -> None:
        self._capacity, self._counts = capacity, counts
        self._batches: deque[tuple[Batch, int]] = deque()
        self._weight = self._in_hand = self.waiting = 0
        self._changed = threading.Condition()
        self._is_dropping = False

    @property
    def is_full(self) -> bool:
        return self._weight >= self._capacity

    @property
    def is_overrun(self) -> bool:
        """Sources that wait overshoot by what they had in hand; UDP and MQTT, which cannot wait, go on."""
        return self._weight >= self._capacity + _OVERSHOOT

    def put(self, batch: Batch, *, may_drop: bool) -> None:
        """Without `may_drop` the limit is kept by the sources, which wait while the buffer is full."""
        if not _size(batch):
            return
        with self._changed:
            self._weight += _weight(batch)
            self._count(_size(batch))
            self._append(batch)
            while may_drop and self._weight > self._capacity and len(self._batches) > 1:
                oldest, weight = self._batches.popleft()
                self._weight -= weight
                self._drop(_size(oldest), "buffer_full", f"the buffer of {self._capacity:,} inputs")
            self._changed.notify()

    def take(self, timeout_s: float) -> Batch | None:
        """The oldest inputs, or None if there are none for so long. They count as buffered until `release`."""
        with self._changed:
            if not self._changed.wait_for(lambda: self._batches, timeout_s):
                self._is_dropping = False
                return None
            taken, total = [], 0
            while self._batches and total < min(_PER_SEND, self._capacity):
                batch, weight = self._batches.popleft()
                taken.append(batch)
                total += weight
            self._weight -= total
            self._in_hand = sum(map(_size, taken))
        return Batch.merge(taken)

    def release(self) -> None:
        """What was last taken has been dealt with."""
        with self._changed:
            self._count(-self._in_hand)
            self._in_hand = 0

    def close(self, reason: str) -> int:
        """Counts what is left in memory as dropped, and returns how much that is."""
        lost = self._in_hand + sum(_size(batch) for batch, _ in self._batches)
        self._count(-lost)
        self._counts.dropped.labels(reason).inc(lost)
        return lost

    def _append(self, batch: Batch) -> None:
        """A frame costs kilobytes however few its rows, so a long outage's trickle is merged as it comes."""
        weight = _weight(batch)
        if self._batches and self._batches[-1][1] + weight <= min(_MERGED_UP_TO, self._capacity / 10):
            last, last_weight = self._batches.pop()
            batch, weight = Batch.merge([last, batch]), last_weight + weight
            batch.readings = batch.readings.rechunk()
        self._batches.append((batch, weight))

    def _count(self, inputs: int) -> None:
        self.waiting += inputs
        self._counts.buffered.inc(inputs)

    def _drop(self, inputs: int, reason: str, holder: str) -> None:
        if not self._is_dropping:
            log.error("%s is full. The oldest inputs are dropped", holder)
        self._is_dropping = True
        self._count(-inputs)
        self._counts.dropped.labels(reason).inc(inputs)
