"""The worker: a Faust agent that stores each batch and only then acknowledges it, with its chores beside it."""

import asyncio
import logging
import time
from collections.abc import Callable, Coroutine, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import chain
from typing import Any, TypeVar, cast

import faust
from faust.types import EventT, StreamT

from fairhull.errors import UnavailableError
from fairhull.intake.decode import RawMessage
from fairhull.kafka.client import topics
from fairhull.messages import Stream
from fairhull.settings import Settings
from fairhull.worker.consumer import BATCH_FETCHES, BATCH_WAIT_S, Fetched
from fairhull.worker.group import Group, Probes
from fairhull.worker.health import Health
from fairhull.worker.metrics import WorkerMetrics
from fairhull.worker.processor import Processor

T = TypeVar("T")

_log = logging.getLogger(__name__)
_QUIET_S = 1  # after so long without a message, all results are brought up to date
_BUSY_PAUSE_S = 0.2  # between two steps of settling, for live messages to catch up
_HURRY_EVERY_S = 2
_BACKLOG_BYTES = 2_000_000  # a batch of some 4,000 full readings does not come from a live stream
_BACKLOG_LASTS_S = 5  # since a backlog has small batches between its large ones
_PRUNE_S = 3600


class Worker:
    def __init__(
        self, app: faust.App, settings: Settings, processor: Processor, metrics: WorkerMetrics, health: Health
    ) -> None:
        self._app = app
        self._settings = settings
        self._processor = processor
        self._metrics = metrics
        self._health = health
        self._streams = {topic: stream for stream, topic in topics(settings).items()}
        self._group = Group(app, topics(settings)[Stream.ONBOARD])
        self._pipeline_thread = ThreadPoolExecutor(1, "pipeline")
        self._calls_in_hand = 0
        self._last_batch_at = self._hurry_at = self._backlog_until = 0.0
        self._probes = Probes(settings, self._group, metrics, health)
        self._failure: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        app.agent(app.topic(*self._streams), name="ingest")(self._ingest)
        app.on_partitions_assigned.connect(self._on_assigned)
        app.on_partitions_revoked.connect(self._on_revoked)

    def own_ships(self) -> list[str]:
        return self._group.own(self._processor.fleet.ships) if self._health.is_member else []

    def duties(self) -> list[Coroutine[Any, Any, None]]:
        """What must run while the app does. None of them ends unless the worker has to."""
        return [self._await_failure(), self._keep_settling(), self._keep_pruning(), *self._probes.duties()]

    async def _ingest(self, stream: StreamT[Fetched]) -> None:
        # Every other way of reading a stream acknowledges a message even when the agent fails on it.
        async for taken in stream.noack_take(BATCH_FETCHES, within=BATCH_WAIT_S):  # type: ignore[attr-defined]
            events = cast(Sequence[EventT[Fetched]], taken)
            try:
                await self._store([cast(Fetched, event.message.value) for event in events])
                for event in events:
                    await stream.ack(event)
            except asyncio.CancelledError:
                raise
            except BaseException as error:
                self._failure.set_exception(error)
                await asyncio.Future()  # if it ended, Faust would restart the agent beyond this batch

    async def _store(self, fetches: list[Fetched]) -> None:
        messages = []
        for (topic, partition), records in chain.from_iterable(fetched.items() for fetched in fetches):
            stream, source = self._streams[topic], f"{topic}/{partition}"
            messages += [
                RawMessage(stream, source, r.offset, r.value or b"", r.timestamp / 1000, r.headers) for r in records
            ]
        await self._call(self._processor.store, messages)
        self._metrics.observe_delays(messages)
        self._last_batch_at = time.monotonic()
        if sum(len(message.value) for message in messages) > _BACKLOG_BYTES:
            self._backlog_until = self._last_batch_at + _BACKLOG_LASTS_S
        self._health.note_progress()

    async def _call(self, function: Callable[..., T], *arguments: Any) -> T:
        """Runs on the pipeline's thread, and waits out a database that is away; `Health` bounds the wait."""
        loop, pause_s = asyncio.get_running_loop(), 0.25
        self._calls_in_hand += 1
        try:
            while True:
                try:
                    result = await loop.run_in_executor(self._pipeline_thread, function, *arguments)
                except UnavailableError as error:
                    _log.warning("%s; trying again in %g s", error, pause_s)
                    await asyncio.sleep(pause_s)
                    pause_s = min(2 * pause_s, 4)
                else:
                    if not self._probes.is_behind:
                        self._health.note_progress()
                    return result
        finally:
            self._calls_in_hand -= 1

    async def _keep_settling(self) -> None:
        while True:
            is_quiet = not self._calls_in_hand and time.monotonic() - self._last_batch_at > _QUIET_S
            older_than_s = 0 if is_quiet else self._settings.settle_interval_s
            if older_than_s and time.monotonic() >= self._hurry_at:
                is_catching_up = time.monotonic() < self._backlog_until
                has_more = await self._call(self._processor.hurry, self.own_ships(), is_catching_up)
                self._hurry_at = time.monotonic() + (0 if has_more else _HURRY_EVERY_S)
            had_work = await self._call(self._processor.settle, self.own_ships(), older_than_s)
            # This waits behind the batch that the step held up. The pause then lets the next batch go first too.
            await self._call(self._processor.follow_fleet)
            await asyncio.sleep(0.5 if not had_work else 0 if is_quiet else _BUSY_PAUSE_S)

    async def _keep_pruning(self) -> None:
        while True:
            ships = self.own_ships()
            for ship in ships if self._settings.retention_days else []:
                await self._call(self._processor.prune, ship, self._settings.retention_days)
            await asyncio.sleep(_PRUNE_S if ships else _QUIET_S)

    async def _await_failure(self) -> None:
        await self._failure

    async def _on_assigned(self, app: faust.App, /, *_: Any, **__: Any) -> None:
        partitions = app.consumer.assignment()
        self._group.assign(partitions)
        _log.info("partitions assigned", extra={"partitions": sorted({tp.partition for tp in partitions})})

    async def _on_revoked(self, *_: Any, **__: Any) -> None:
        self._group.assign([])
        self._metrics.set_lag({})  # or two workers would report the same partition for a moment
