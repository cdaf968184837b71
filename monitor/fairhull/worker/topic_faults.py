"""What is wrong with the topics themselves. Only Kafka's administrator can fix these."""

import logging
from collections.abc import Collection
from enum import StrEnum

from aiokafka.admin import AIOKafkaAdminClient
from aiokafka.admin.config_resource import ConfigResource, ConfigResourceType
from prometheus_client import CollectorRegistry, Gauge

_log = logging.getLogger(__name__)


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
