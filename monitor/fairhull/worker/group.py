"""A worker's consumer group, as the brokers see it."""

import asyncio
import logging
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Coroutine, Iterable
from contextlib import asynccontextmanager
from functools import cache
from typing import Any, cast

import faust
from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import KafkaError, for_code
from aiokafka.partitioner import murmur2
from faust.types import TP

from fairhull.errors import UnavailableError
from fairhull.kafka.client import admin_client, offset_reader, topics
from fairhull.settings import Settings
from fairhull.worker.consumer import StoreFirstConsumer
from fairhull.worker.health import Health
from fairhull.worker.metrics import WorkerMetrics

# A worker's place in its consumer group: membership, lag, and the ships that it reports on.

_NO_LEADER = -1


class Group:
    def __init__(self, app: faust.App, onboard_topic: str) -> None:
        self._app = app
        self._onboard_topic = onboard_topic
        self._partition_count = 0
        self.assigned: set[TP] = set()

    def assign(self, partitions: Iterable[TP]) -> None:
        self.assigned = set(partitions)

    def own(self, ships: Iterable[str]) -> list[str]:
        """The ships whose id hashes to one of our partitions: each has one owner, wherever her messages land."""
        ours = {tp.partition for tp in self.assigned if tp.topic == self._onboard_topic}
        return [ship for ship in ships if self._partition_count and _hash(ship) % self._partition_count in ours]

    async def is_member(self, admin: AIOKafkaAdminClient) -> bool:
        (topic,) = await admin.describe_topics([self._onboard_topic])
        self._partition_count = len(topic["partitions"]) or self._partition_count
        (response,) = await admin.describe_consumer_groups([self._app.conf.id])
        (group,) = response.to_object()["groups"]
        if group["error_code"]:  # as while another broker takes over the group: no answer, rather than a no
            raise for_code(group["error_code"])
        return any(member["client_id"] == self._app.conf.broker_client_id for member in group["members"])

    def refused_topics(self) -> set[str]:
        return cast(StoreFirstConsumer, self._app.consumer).refused_topics()

    async def lag(self, admin: AIOKafkaAdminClient, reader: AIOKafkaConsumer) -> dict[TP, int | None]:
        """Asked of the brokers, so that it also grows when the consumer has silently stopped fetching.

        It is None for a partition without a leader that answers.
        """
        asked = self.assigned
        if not asked:
            return {}
        by_leader = defaultdict(list)
        for topic in await admin.describe_topics(sorted({tp.topic for tp in asked})):
            for part in topic["partitions"]:
                if (tp := TopicPartition(topic["topic"], part["partition"])) in asked and part["leader"] != _NO_LEADER:
                    by_leader[part["leader"]].append(tp)
        answers = await asyncio.gather(*(self._extents(reader, partitions) for partitions in by_leader.values()))
        committed = {tp: at.offset for tp, at in (await admin.list_consumer_group_offsets(self._app.conf.id)).items()}
        stored = cast(StoreFirstConsumer, self._app.consumer).stored_until()
        known = {
            tp: max(end - max(first, committed.get(tp, 0), stored.get(tp, 0)), 0)
            for answer in answers
            for tp, (first, end) in answer.items()
        }
        return {tp: known.get(tp) for tp in asked & self.assigned}

    async def _extents(self, reader: AIOKafkaConsumer, partitions: list[TopicPartition]) -> dict[TP, tuple[int, int]]:
        """Where the partitions of one leader begin and end."""
        try:
            async with asyncio.timeout(self._app.conf.broker_session_timeout / 2):
                first, end = await reader.beginning_offsets(partitions), await reader.end_offsets(partitions)
        except (KafkaError, TimeoutError):
            return {}
        return {tp: (first[tp], end[tp]) for tp in partitions}


@cache
def _hash(ship: str) -> int:
    """As Kafka's default partitioner hashes a key."""
    return int(murmur2(ship.encode())) & 0x7FFFFFFF


# Asks the brokers how a worker stands. Each question has a client of its own, so that none can hold up another.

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
