"""A worker's place in its consumer group: membership, lag, and the ships that it reports on."""

import asyncio
from collections import defaultdict
from collections.abc import Iterable
from functools import cache
from typing import cast

import faust
from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.errors import KafkaError, for_code
from aiokafka.partitioner import murmur2
from faust.types import TP

from fairhull.worker.consumer import StoreFirstConsumer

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
