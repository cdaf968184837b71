"""Runs a feed: the sources in an event loop of their own, so that they are read while the sink blocks."""

import asyncio
import logging
import signal
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, ExitStack
from functools import partial
from typing import TypeVar

from fairhull.errors import FairhullError, UnavailableError
from fairhull.feeds.live import mqtt, sockets
from fairhull.feeds.live.address import Address
from fairhull.feeds.live.backoff import Backoff
from fairhull.feeds.live.buffer import Buffer
from fairhull.feeds.live.counts import Counts
from fairhull.feeds.live.inlets import Inlets
from fairhull.feeds.options import ReadOptions
from fairhull.sinks import Sink

_SOURCES = {
    "stdin": sockets.read_stdin,
    "tcp": sockets.connect_tcp,
    "tcp-listen": sockets.listen_tcp,
    "udp": sockets.listen_udp,
    "mqtt": mqtt.subscribe,
    "mqtts": mqtt.subscribe,
}
_SUMMARY_INTERVAL_S = 600

T = TypeVar("T")
log = logging.getLogger(__name__)


class Feed:
    def __init__(
        self, addresses: Sequence[Address], options: ReadOptions, *, capacity: int, drain_timeout_s: float
    ) -> None:
        self.counts = Counts()
        self._addresses, self._drain_timeout_s = addresses, drain_timeout_s
        self._buffer = Buffer(capacity, self.counts)
        lossless = all(address.scheme == "stdin" for address in addresses)
        self._inlets = Inlets(options, self._buffer, self.counts, lossless=lossless)
        self._receiver = threading.Thread(target=self._receive, daemon=True)
        self._stopping = False
        self._ended_s: float | None = None
        self._error: BaseException | None = None

    def run(self, open_sink: Callable[[], AbstractContextManager[Sink]]) -> None:
        """Until the sources end, or SIGINT or SIGTERM; then send what is left. A second signal ends it at once."""
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, self._stop)
        self._receiver.start()
        try:
            with ExitStack() as stack:
                self._send_all(self._persist(lambda: stack.enter_context(open_sink())))
        except UnavailableError as error:
            self._error = self._error or FairhullError(f"gave up on what was left to send: {error}")
        finally:
            self._stopping = True
            self._receiver.join()
            while batch := self._buffer.take(0):
                self._buffer.release(batch, None)
            log.info("%s", self.counts.summary())
        if self._error:
            raise self._error

    def _stop(self, *_: object) -> None:
        self._stopping = True
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_DFL)

    def _send_all(self, sink: Sink) -> None:
        while True:
            is_last = not self._receiver.is_alive()
            if batch := self._buffer.take(0 if is_last else 1):
                taken = None
                try:
                    taken = self._persist(partial(sink.send, batch))
                finally:
                    self._buffer.release(batch, taken)
            else:
                self._persist(sink.idle)
                if is_last:
                    return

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
                log.warning("%s; keeping the inputs, and trying again in %.1f s", error, wait_s)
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
            asyncio.run(self._read_sources())
        except BaseException as error:  # handed to the main thread, which raises it
            while isinstance(error, BaseExceptionGroup):
                error = error.exceptions[0]
            self._error = error
        self._ended_s = time.monotonic()

    async def _read_sources(self) -> None:
        async with asyncio.TaskGroup() as tasks:
            sources = [tasks.create_task(_SOURCES[each.scheme](each, self._inlets)) for each in self._addresses]
            chores = [tasks.create_task(self._inlets.keep_flushing()), tasks.create_task(self._keep_reporting())]
            while not self._stopping and not all(source.done() for source in sources):
                await asyncio.wait(sources, timeout=0.2)
            for task in (*sources, *chores):
                task.cancel()

    async def _keep_reporting(self) -> None:
        while True:
            await asyncio.sleep(_SUMMARY_INTERVAL_S)
            log.info("so far %s", self.counts.summary())
