"""Tells the operator when a partition cannot be read from where the group had stopped."""

import logging
from enum import StrEnum

from faust.types import TP
from prometheus_client import CollectorRegistry, Counter, Gauge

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
