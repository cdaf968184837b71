"""What goes wrong in Kafka itself: lost messages, and faults of the topics."""

import logging
from collections.abc import Collection
from enum import StrEnum

from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from faust.types import TP
from prometheus_client import CollectorRegistry, Counter, Gauge

# Tells the operator when a partition cannot be read from where the group had stopped.

_log = logging.getLogger(__name__)


class LossReason(StrEnum):
    DELETED_UNREAD = "deleted_unread"
    OFFSETS_EXPIRED = "offsets_expired"
    TRUNCATED = "truncated"


class Losses:
    def __init__(self, registry: CollectorRegistry) -> None:
        self._deleted = Counter(
            "fairhull_deleted_messages", "Messages that Kafka deleted before they were read", registry=registry
        )
        # Most losses are found before the first scrape, where increase() of a counter would miss them.
        self._found_at = Gauge(
            "fairhull_loss_timestamp_seconds", "When lost Kafka messages were last found", ["reason"], registry=registry
        )
        for reason in LossReason:
            self._found_at.labels(reason.value)
        self._reported_until: dict[TP, int] = {}

    def report(self, partition: TP, wanted: int | None, first: int) -> None:
        """`wanted` is the offset to go on from, if the group has one. `first` is the oldest that Kafka has."""
        place = {"topic": partition.topic, "partition": partition.partition}
        if wanted is None:
            reason = LossReason.OFFSETS_EXPIRED
            _log.error(
                "the group's offset has expired or never existed, and Kafka has deleted older messages. "
                "They may not have been read",
                extra=place | {"first_offset": first},
            )
        elif wanted < first:
            reason = LossReason.DELETED_UNREAD
            messages = first - max(wanted, self._reported_until.get(partition, 0))
            if messages <= 0:  # met again, after a rebalance that came before the commit
                return
            self._deleted.inc(messages)
            self._reported_until[partition] = first
            _log.error(
                "Kafka deleted messages before they were read; send them again", extra=place | {"messages": messages}
            )
        else:
            reason = LossReason.TRUNCATED
            self._reported_until.pop(partition, None)
            _log.error(
                "a partition ends before the group's offset, so it is read again from its start. "
                "A broker lost data, or the topic was created again",
                extra=place | {"offset": wanted},
            )
        self._found_at.labels(reason.value).set_to_current_time()


# What is wrong with the topics themselves. Only Kafka's administrator can fix these.


class TopicFault(StrEnum):
    COMPACTED = "compacted"
    REFUSED = "refused"
    ONE_REPLICA = "one_replica"
    UNCHECKED = "unchecked"


_MESSAGES = {
    TopicFault.COMPACTED: (
        logging.ERROR,
        "a topic is compacted, so Kafka keeps only each ship's last message; set its cleanup.policy to delete",
    ),
    TopicFault.REFUSED: (
        logging.ERROR,
        "a topic is missing, or this user may not read it; the other topics are still read",
    ),
    TopicFault.ONE_REPLICA: (
        logging.WARNING,
        "a topic has one replica on a cluster of several brokers, so losing one broker can lose its messages",
    ),
    TopicFault.UNCHECKED: (
        logging.WARNING,
        "cannot check whether a topic is compacted; give this user DescribeConfigs on it",
    ),
}


class TopicFaults:
    """Each fault is logged when it appears, and is a metric while it lasts."""

    def __init__(self, registry: CollectorRegistry) -> None:
        self._gauge = Gauge(
            "fairhull_topic_fault", "1 while a topic has this fault", ["topic", "fault"], registry=registry
        )
        self._known: set[tuple[str, TopicFault]] = set()

    async def check(self, admin: AIOKafkaAdminClient, topics: Collection[str], refused: Collection[str]) -> None:
        """`refused` are those that the consumer failed to read, though it may see them."""
        described = {topic["topic"]: topic["partitions"] for topic in await admin.describe_topics(list(topics))}
        is_cluster = len((await admin.describe_cluster())["brokers"]) > 1
        policies = await _cleanup_policies(admin, topics)
        found = set()
        for topic in topics:
            is_visible = bool(described[topic])
            faults = {
                TopicFault.COMPACTED: "compact" in policies.get(topic, ""),
                TopicFault.REFUSED: topic in refused or not is_visible,
                TopicFault.ONE_REPLICA: is_cluster and any(len(part["replicas"]) == 1 for part in described[topic]),
                TopicFault.UNCHECKED: is_visible and topic not in policies,
            }
            for fault, is_present in faults.items():
                self._gauge.labels(topic, fault.value).set(is_present)
                if is_present:
                    found.add((topic, fault))
        for topic, fault in sorted(found - self._known):
            _log.log(*_MESSAGES[fault], extra={"topic": topic})
        self._known = found


async def _cleanup_policies(admin: AIOKafkaAdminClient, topics: Collection[str]) -> dict[str, str]:
    """Of the topics whose settings this user may read."""
    wanted = [ConfigResource(ConfigResourceType.TOPIC, topic, {"cleanup.policy": None}) for topic in topics]
    (response,) = await admin.describe_configs(wanted)
    return {
        resource["resource_name"]: entry["config_value"]
        for resource in response.to_object()["resources"]
        for entry in resource["config_entries"]
    }
