"""Runs a feed: the sources in an event loop of their own, so that they are read while the sink blocks."""

import asyncio
import logging
import signal
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack
from functools import partial
from pathlib import Path
from typing import TypeVar

from fairhull.batch import Batch
from fairhull.errors import FairhullError, UnavailableError
from fairhull.feeds.live import mqtt
from fairhull.feeds.live.buffer import Buffer
from fairhull.feeds.live.counts import Counts
from fairhull.feeds.live.inlets import Inlets
from fairhull.feeds.live.sources import Address, Backoff, connect_tcp, listen_tcp, listen_udp, read_stdin
from fairhull.feeds.live.spool import Spool
from fairhull.feeds.options import ReadOptions
from fairhull.fleet import Fleet
from fairhull.intake.encode import batch_of
from fairhull.kafka.refusal import RefusedError
from fairhull.sinks import Sink

_SOURCES = {
    "stdin": read_stdin,
    "tcp": connect_tcp,
    "tcp-listen": listen_tcp,
    "udp": listen_udp,
}
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_SUMMARY_INTERVAL_S = 600
_REFUSED_RETRY_S = 300
_REFUSED_SHARE = 0.1  # of the spool's limit

T = TypeVar("T")
log = logging.getLogger(__name__)


class Feed:
    def __init__(
        self,
        addresses: Sequence[Address],
        options: ReadOptions,
        *,
        capacity: int,
        drain_timeout_s: float,
        spool: Path | None = None,
        spool_bytes: int = 0,
    ) -> None:
        self.counts = Counts()
        self._addresses, self._drain_timeout_s = addresses, drain_timeout_s
        # What Kafka refuses waits apart, so that it can neither hold up the rest nor push it out.
        self._buffer, self._refused = (
            Spool(spool / f"{name}.sqlite", round(share * spool_bytes), capacity, self.counts)
            if spool
            else Buffer(capacity, self.counts)
            for name, share in {"inputs": 1 - _REFUSED_SHARE, "refused": _REFUSED_SHARE}.items()
        )
        self._has_spool = bool(spool)
        self._refused_backoff, self._retry_refused_s, self._refusal = Backoff(_REFUSED_RETRY_S), 0.0, ""
        lossless = all(address.scheme == "stdin" for address in addresses)
        self._inlets = Inlets(options, self._buffer, self.counts, lossless=lossless)
        self._receiver = threading.Thread(target=self._receive, daemon=True)
        self._stopping = False
        self._ended_s: float | None = None
        self._error: BaseException | None = None

    def run(self, open_sink: Callable[[], AbstractContextManager[Sink]]) -> None:
        """Until the sources end, or SIGINT or SIGTERM; then send what is left. A second signal ends it at once."""
        for number in _STOP_SIGNALS:
            signal.signal(number, self._stop)
        self._receiver.start()
        try:
            with ExitStack() as stack:
                self._send_all(self._persist(lambda: stack.enter_context(open_sink())))
        except UnavailableError as error:
            if not (self._has_spool and self._stopping):
                self._error = self._error or FairhullError(f"the remaining inputs could not be sent: {error}")
        finally:
            self._stopping = True
            self._receiver.join()
            lost = self._buffer.close("shutdown") + self._refused.close("refused")
            log.info("%s", self.counts.summary())
        if self._error:
            raise self._error
        if lost:
            raise FairhullError(f"{lost:,} inputs could be neither sent nor kept. {self._refusal}".strip())

    def follow(self, fleet: Fleet) -> None:
        """The readers take it up at their next flush. Any thread may call this."""
        self._inlets.newer_fleets.append(fleet)

    def _stop(self, *_: object) -> None:
        self._stopping = True
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_DFL)

    def _send_all(self, sink: Sink) -> None:
        # A spool may hold days, and a feed that is told to stop need not wait for those.
        while not (self._has_spool and self._stopping and self._has_waited_enough(0)):
            is_last = not self._receiver.is_alive()
            has_retried = time.monotonic() >= self._retry_refused_s and self._retry_refused(sink)
            if batch := self._buffer.take(0 if is_last or has_retried else 1):
                self._send(sink, batch)
                self._buffer.release()
            elif not has_retried:
                self._persist(sink.idle)
                if is_last:
                    return

    def _retry_refused(self, sink: Sink) -> bool:
        """Whether some were waiting, and have now been taken."""
        if not (self._refused.waiting and (batch := self._refused.take(0))):
            return False
        is_taken = self._send(sink, batch)
        self._refused.release()
        if is_taken:
            self._refused_backoff.reset()
            self._refusal = ""
        else:
            self._retry_refused_s = time.monotonic() + self._refused_backoff.next_s()
        return is_taken

    def _send(self, sink: Sink, batch: Batch) -> bool:
        """Whether all of it was taken."""
        try:
            taken = self._persist(partial(sink.send, batch))
        except RefusedError as error:
            if str(error) != self._refusal:
                log.error("%s. These messages are kept, and the others are still sent", error)
            self._refusal, refused = str(error), batch_of(error.messages)
            self._set_away(False)
            self._refused.put(refused, may_drop=True)
            self.counts.sent.inc(batch.used - refused.used)
            for stream in {message.stream for message in error.messages}:
                self.counts.refusals.labels(stream.value).inc()
            return False
        self.counts.sent.inc(taken.used)
        self.counts.note(Batch(rejects=taken.rejects[len(batch.rejects) :]))  # those of the sink's own
        return True

    def _persist(self, attempt: Callable[[], T]) -> T:
        """Try until it works; once the sources have ended, only for the drain timeout."""
        backoff, failing_since_s = Backoff(), None
        while True:
            try:
                result = attempt()
            except UnavailableError as error:
                failing_since_s = failing_since_s or time.monotonic()
                self._set_away(True)
                if self._has_waited_enough(failing_since_s):
                    raise
                until_s = time.monotonic() + (wait_s := backoff.next_s())
                log.warning("%s. Keeping the inputs, and trying again in %.1f s", error, wait_s)
                while time.monotonic() < until_s and not self._has_waited_enough(failing_since_s):
                    time.sleep(0.1)
            else:
                if failing_since_s:
                    log.info("sending again after %.0f s", time.monotonic() - failing_since_s)
                self._set_away(False)
                return result

    def _has_waited_enough(self, failing_since_s: float) -> bool:
        if self._ended_s is None:
            return False
        return bool(self._error) or time.monotonic() - max(failing_since_s, self._ended_s) >= self._drain_timeout_s

    def _set_away(self, away: bool) -> None:
        self._inlets.sink_is_away = away
        self.counts.sink_up.set(not away)

    def _receive(self) -> None:
        try:
            with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:  # Windows' own has no add_reader
                runner.run(self._read_sources())
        except BaseException as error:  # handed to the main thread, which raises it
            while isinstance(error, BaseExceptionGroup):
                error = error.exceptions[0]
            self._error = error
        self._ended_s = time.monotonic()

    async def _read_sources(self) -> None:
        inlets, queues = self._inlets, mqtt.find_queues(self._addresses, self._inlets)
        try:
            async with asyncio.TaskGroup() as tasks:
                sources = [
                    tasks.create_task(
                        mqtt.subscribe(each, inlets, queues[each.name])
                        if each.topic
                        else _SOURCES[each.scheme](each, inlets)
                    )
                    for each in self._addresses
                ]
                chores = [tasks.create_task(inlets.keep_flushing()), tasks.create_task(self._keep_reporting())]
                while not self._stopping and not all(source.done() for source in sources):
                    await asyncio.wait(sources, timeout=0.2)
                for task in (*sources, *chores):
                    task.cancel()
        finally:
            inlets.finish(is_interrupted=self._stopping)

    async def _keep_reporting(self) -> None:
        while True:
            await asyncio.sleep(_SUMMARY_INTERVAL_S)
            log.info("so far %s", self.counts.summary())
