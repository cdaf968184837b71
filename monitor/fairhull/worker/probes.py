"""Asks the brokers how a worker stands. Each question has a client of its own, so that none can hold up another."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Coroutine
from contextlib import asynccontextmanager
from typing import Any

from fairhull.errors import UnavailableError
from fairhull.kafka.client import admin_client, offset_reader, topics
from fairhull.settings import Settings
from fairhull.worker.group import Group
from fairhull.worker.health import Health
from fairhull.worker.metrics import WorkerMetrics

_log = logging.getLogger(__name__)
_PROBE_S = 1


class Probes:
    def __init__(self, settings: Settings, group: Group, metrics: WorkerMetrics, health: Health) -> None:
        self._settings, self._group, self._metrics, self._health = settings, group, metrics, health
        self._topics = list(topics(settings).values())
        self._suspected: set[str] = set()
        self._leaderless: set[str] = set()
        self.is_behind = False

    def duties(self) -> list[Coroutine[Any, Any, None]]:
        return [self._follow_membership(), self._follow_lag(), self._follow_topics()]

    async def _follow_membership(self) -> None:
        answered_at = time.monotonic()
        while True:
            try:
                async with admin_client(self._settings) as admin:
                    while True:
                        async with self._asking():
                            self._health.note_membership(await self._group.is_member(admin))
                        answered_at = time.monotonic()
            except UnavailableError as error:
                # The cluster lists a dead broker for some seconds, and a new one refuses while it sets up the group.
                if time.monotonic() - answered_at > self._settings.session_timeout_s / 2:
                    self._health.note_membership(False)
                    _log.warning("%s", error)
                await asyncio.sleep(_PROBE_S)

    async def _follow_lag(self) -> None:
        answered_at = time.monotonic()
        while True:
            try:
                async with admin_client(self._settings) as admin, offset_reader(self._settings) as reader:
                    while True:
                        async with self._asking():
                            lag = await self._group.lag(admin, reader)
                            self._metrics.set_lag(lag, self._topics)
                            refused = self._group.refused_topics()
                            self.is_behind = any(count for tp, count in lag.items() if tp.topic not in refused)
                            self._note_leaderless({f"{t}/{p}" for (t, p), count in lag.items() if count is None})
                        answered_at = time.monotonic()
            except UnavailableError:
                if time.monotonic() - answered_at > self._settings.session_timeout_s:
                    self._metrics.set_lag(dict.fromkeys(self._group.assigned), self._topics)
                await asyncio.sleep(_PROBE_S)

    async def _follow_topics(self) -> None:
        while True:
            try:
                async with admin_client(self._settings) as admin, self._asking():
                    await self._metrics.topic_faults.check(admin, self._topics, self._group.refused_topics())
            except UnavailableError:
                await asyncio.sleep(_PROBE_S)
            else:
                await asyncio.sleep(self._settings.session_timeout_s)

    @asynccontextmanager
    async def _asking(self) -> AsyncIterator[None]:
        async with asyncio.timeout(self._settings.session_timeout_s):
            yield
        await asyncio.sleep(_PROBE_S)

    def _note_leaderless(self, silent: set[str]) -> None:
        """Only the second time in a row, since this worker's own pause looks the same."""
        partitions, self._suspected = silent & self._suspected, silent
        if partitions - self._leaderless:
            _log.error(
                "some partitions have no leader that answers, so they cannot be read or written",
                extra={"partitions": sorted(partitions)},
            )
        elif self._leaderless and not partitions and self._group.assigned:
            _log.info("every partition has a leader again")
        self._leaderless = partitions
