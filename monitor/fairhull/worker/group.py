"""A worker's place in its consumer group: membership, lag, and the ships that are hers to report on."""

import logging
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from typing import cast

import faust
from aiokafka import AIOKafkaConsumer, TopicPartition
from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.partitioner import murmur2
from faust.types import TP

from fairhull.errors import UnavailableError
from fairhull.kafka.client import admin_client, offset_reader
from fairhull.settings import Settings
from fairhull.worker.consumer import StoreFirstConsumer

_log = logging.getLogger(__name__)


class Group:
    def __init__(self, app: faust.App, onboard_topic: str) -> None:
        self._app = app
        self._onboard_topic = onboard_topic
        self._partition_count = 0
        self._assigned: set[TP] = set()

    def assign(self, partitions: Iterable[TP]) -> None:
        self._assigned = set(partitions)

    def own(self, ships: Iterable[str]) -> list[str]:
        """The ships whose id hashes to one of our partitions: each has one owner, wherever her messages land."""
        ours = {tp.partition for tp in self._assigned if tp.topic == self._onboard_topic}
        return [ship for ship in ships if self._partition_count and _hash(ship) % self._partition_count in ours]

    async def is_member(self, admin: AIOKafkaAdminClient) -> bool:
        (topic,) = await admin.describe_topics([self._onboard_topic])
        self._partition_count = len(topic["partitions"])
        (response,) = await admin.describe_consumer_groups([self._app.conf.id])
        (group,) = response.to_object()["groups"]
        return any(member["client_id"] == self._app.conf.broker_client_id for member in group["members"])

    async def lag(self, admin: AIOKafkaAdminClient, reader: AIOKafkaConsumer) -> dict[TP, int]:
        """Asked of the broker, so that it also grows when the consumer has silently stopped fetching."""
        partitions = [TopicPartition(*tp) for tp in self._assigned]
        if not partitions:
            return {}
        first, end = await reader.beginning_offsets(partitions), await reader.end_offsets(partitions)
        committed = {tp: at.offset for tp, at in (await admin.list_consumer_group_offsets(self._app.conf.id)).items()}
        stored = cast(StoreFirstConsumer, self._app.consumer).stored_until()
        done = {tp: max(first[tp], committed.get(tp, 0), stored.get(tp, 0)) for tp in partitions}
        return {TP(*tp): max(end[tp] - done[tp], 0) for tp in partitions if tp in self._assigned}


async def report_deleted_messages(settings: Settings) -> None:
    """After an outage longer than Kafka keeps messages, the client would skip the hole in silence."""
    with suppress(UnavailableError):  # a new broker has no coordinator yet, and so no offsets either
        async with admin_client(settings) as admin, offset_reader(settings) as reader:
            committed = await admin.list_consumer_group_offsets(settings.topic_prefix)
            for tp, first in (await reader.beginning_offsets(list(committed))).items():
                if 0 <= committed[tp].offset < first:
                    lost = {"topic": tp.topic, "partition": tp.partition, "messages": first - committed[tp].offset}
                    _log.error("Kafka deleted messages before they were read; send them again", extra=lost)


@cache
def _hash(ship: str) -> int:
    """As Kafka's default partitioner hashes a key."""
    return int(murmur2(ship.encode())) & 0x7FFFFFFF
