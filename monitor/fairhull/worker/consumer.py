"""Faust and its consumer, set up so that no message is lost."""

import asyncio
import logging
import os
import socket
import time
import uuid
from collections import defaultdict
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, cast

import faust
from aiokafka import AIOKafkaConsumer, ConsumerRecord, TopicPartition
from aiokafka.coordinator.assignors.range import RangePartitionAssignor
from aiokafka.errors import (
    KafkaError,
    NoOffsetForPartitionError,
    OffsetOutOfRangeError,
    TopicAuthorizationFailedError,
)
from faust.app.base import BootStrategy
from faust.transport.drivers import aiokafka as driver
from faust.types import TP, AppT, Message
from mode import ServiceT

from fairhull.kafka.client import reader_options
from fairhull.settings import Settings
from fairhull.worker.faults import Losses

# Which fetched messages are not stored yet, and so how far each partition may be committed.

_OVERHEAD_BYTES = 1500  # what a message takes in memory beside its value


class UnstoredOffsets:
    """It must see all that is fetched from the committed offsets on. Acknowledgements may come in any order."""

    def __init__(self) -> None:
        self.unstored_bytes = 0
        self._unstored: dict[TP, dict[int, int]] = defaultdict(dict)
        self._positions: dict[TP, int] = {}
        self._committed: dict[TP, int] = {}

    def note_fetched(self, partition: TP, offsets_and_sizes: Iterable[tuple[int, int]]) -> None:
        unstored = self._unstored[partition]
        for offset, size in offsets_and_sizes:
            if offset not in unstored:
                unstored[offset] = size + _OVERHEAD_BYTES
                self.unstored_bytes += unstored[offset]

    def note_positions(self, positions: Mapping[TP, int]) -> None:
        """Where fetching goes on. That is also past transaction markers and aborted messages, which never arrive."""
        self._positions.update(positions)

    def note_stored(self, partition: TP, offsets: Iterable[int]) -> None:
        unstored = self._unstored[partition]
        self.unstored_bytes -= sum(unstored.pop(offset, 0) for offset in offsets)

    def note_committed(self, offsets: Mapping[TP, int]) -> None:
        self._committed.update(offsets)

    def stored_until(self) -> dict[TP, int]:
        """Each partition's first offset that is not stored."""
        return {tp: min(self._unstored[tp], default=position) for tp, position in self._positions.items()}

    def to_commit(self) -> dict[TP, int]:
        return {tp: offset for tp, offset in self.stored_until().items() if offset != self._committed.get(tp)}


# Faust's Kafka consumer, with its fetch loop and its choice of offsets replaced.
#
# Faust drops the messages in hand at a rebalance, and rewinds only partitions that have a committed offset. It then
# commits past whatever it dropped. It also reads aborted transactions, and never hears that joining the group failed.
# Here `UnstoredOffsets` decides what is committed, and a rebalance or error starts again from the committed offsets.
#
# This reaches into both libraries, which is why their minor versions are pinned.

_log = logging.getLogger(__name__)
_FAUST_LOG = logging.getLogger("faust")  # or its narration would appear as ours
_MAX_UNSTORED_BYTES = 32_000_000  # fetching pauses here; some 16,000 single readings
_FETCH_WAIT_MS = 250
_REFUSED_REST_S = 5  # before a topic that may not be read is tried again

Fetched = dict[TP, list[ConsumerRecord]]
"""The records of one fetch. They are the value of one event in the agent's stream."""


class _Thread(driver.AIOKafkaConsumerThread):
    """The client lives on a thread of its own, so that its heartbeats go on however busy the agent is."""

    logger = _FAUST_LOG

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self.refused_at: dict[str, float] = {}
        self._uncommitted: set[TopicPartition] = set()

    def _create_worker_consumer(self, transport: driver.Transport) -> AIOKafkaConsumer:
        return AIOKafkaConsumer(**cast(Transport, transport).consumer_options)

    async def rewind(self) -> None:
        client = self._ensure_consumer()
        offsets = {partition: await client.committed(partition) for partition in client.assignment()}
        self._uncommitted = {partition for partition, offset in offsets.items() if offset is None}
        for partition, offset in offsets.items():
            client.seek(partition, offset or 0)

    async def try_commit(self, offsets: dict[TP, int]) -> bool:
        """Faust would end the worker on a failure, though it only means that some messages are read again."""
        client = self._ensure_consumer()
        try:
            await client.commit({tp: offsets[tp] for tp in client.assignment() if tp in offsets})
        except KafkaError as error:
            _log.debug("committing the offsets failed (%r)", error)
            return False
        return True

    async def _records(self, client: AIOKafkaConsumer) -> Fetched:
        """A fault of one partition or topic is dealt with here, so that the others go on."""
        rested = time.monotonic() - _REFUSED_REST_S
        client.resume(*(tp for tp in client.paused() if self.refused_at[tp.topic] < rested))
        try:
            return cast(Fetched, await client.getmany(timeout_ms=_FETCH_WAIT_MS))
        except NoOffsetForPartitionError:
            pass  # until it has been rewound
        except OffsetOutOfRangeError as error:
            for partition, offset in error.args[0].items():
                first = (await client.beginning_offsets([partition]))[partition]
                if losses := cast(Transport, self.transport).losses:
                    losses.report(partition, None if partition in self._uncommitted and not offset else offset, first)
                client.seek(partition, first)
        except TopicAuthorizationFailedError as error:
            partitions = [tp for tp in client.assignment() if tp.topic == error.args[0]]
            if not partitions:
                raise
            self.refused_at[error.args[0]] = time.monotonic()
            client.pause(*partitions)
        return {}

    async def fetch(self) -> tuple[Fetched, dict[TP, int]]:
        """The next records, and each partition's position after them."""
        client = self._ensure_consumer()
        records = await self._records(client)
        # Not position(): it would wait for a partition whose leader is away, and hold up the others.
        states = {tp: client._subscription._assigned_state(tp) for tp in client.assignment()}
        return records, {tp: state.position for tp, state in states.items() if state.has_valid_position}


class StoreFirstConsumer(driver.Consumer):
    logger = _FAUST_LOG
    _thread: _Thread
    _unstored: UnstoredOffsets | None = None  # None until the partitions have been rewound

    def _new_consumer_thread(self) -> _Thread:
        return _Thread(self, loop=self.loop, beacon=self.beacon)

    def stored_until(self) -> dict[TP, int]:
        return self._unstored.stored_until() if self._unstored else {}

    def refused_topics(self) -> set[str]:
        lately = time.monotonic() - 3 * _REFUSED_REST_S
        return {topic for topic, at in self._thread.refused_at.copy().items() if at > lately}

    def ack(self, message: Message) -> bool:
        if self._unstored:
            for partition, records in cast(Fetched, message.value).items():
                self._unstored.note_stored(partition, (record.offset for record in records))
        return True

    async def force_commit(self, topics: Any = None, start_new_transaction: bool = True) -> bool:
        unstored = self._unstored
        offsets = unstored.to_commit() if unstored else {}
        if unstored and offsets and await self._thread.call_thread(self._thread.try_commit, offsets):
            unstored.note_committed(offsets)
            return True
        return False

    async def on_partitions_revoked(self, revoked: set[TP]) -> None:
        self.stop_flow()
        await self.commit()
        self._unstored = None
        await super().on_partitions_revoked(revoked)

    def resume_flow(self) -> None:
        """Faust has just emptied the agent's queue."""
        self._unstored = None
        super().resume_flow()

    async def perform_seek(self) -> None:
        """Left to the fetch loop, where no fetch can cross it."""

    async def verify_all_partitions_active(self) -> None:
        """Left to `Health`."""

    async def _drain_messages(self, fetcher: ServiceT) -> None:
        while not (self.should_stop or fetcher.should_stop):
            try:
                await self._fetch_and_deliver()
            except KafkaError as error:
                _log.warning("reading from Kafka failed (%r); going back to the committed offsets", error)
                self._unstored = None
                await asyncio.sleep(1)

    async def _fetch_and_deliver(self) -> None:
        if self._unstored is None and self.flow_active:
            self._unstored = UnstoredOffsets()
            await self._thread.call_thread(self._thread.rewind)
            return
        unstored = self._unstored
        if unstored and unstored.unstored_bytes > _MAX_UNSTORED_BYTES:
            await asyncio.sleep(0.01)
            return
        # It fetches during a rebalance too, and drops the result: that is how the client reports a failure to join.
        fetched, positions = await self._thread.call_thread(self._thread.fetch)
        if unstored is None:
            return
        for partition, records in fetched.items():
            unstored.note_fetched(partition, ((record.offset, len(record.value or b"")) for record in records))
        unstored.note_positions(positions)
        if fetched and unstored is self._unstored:
            await self.callback(self._as_one_message(fetched))

    def _as_one_message(self, fetched: Fetched) -> Message:
        """Faust's work for an event is 50 µs, which is more than all of Fairhull's for a reading."""
        partition, records = next(iter(fetched.items()))
        message = self._to_message(TP(*partition), records[0])
        message.value = cast(bytes, fetched)
        return message


class Transport(driver.Transport):
    Consumer = StoreFirstConsumer

    def __init__(self, app: AppT, consumer_options: dict[str, Any], losses: Losses | None) -> None:
        super().__init__(app.conf.broker, app)
        self.consumer_options = consumer_options
        self.losses = losses


# The Faust application, set up so that it loses nothing.

FETCH_MESSAGES = 2000
BATCH_FETCHES = 1000  # in practice a batch ends with the wait, or at the consumer's bound in bytes
BATCH_WAIT_S = 0.05


def make_app(settings: Settings, scratch: Path, losses: Losses | None = None) -> faust.App:
    app = faust.App(
        settings.topic_prefix,
        env={},  # or APP_VERSION, WEB_PORT and other variables that are not meant for Faust would overrule this
        broker_client_id=f"fairhull-{socket.gethostname()}-{os.getpid()}-{uuid.uuid4().hex[:6]}",
        broker_session_timeout=settings.session_timeout_s,
        broker_commit_interval=1,
        stream_buffer_maxsize=1_000_000,  # never reached: the consumer bounds the queue in bytes
        stream_wait_empty=False,  # storing twice is harmless, so a slow batch need not hold up a rebalance
        stream_recovery_delay=0,
        # With Faust's JSON decoding, a malformed message would crash the agent and be skipped.
        key_serializer="raw",
        value_serializer="raw",
        topic_allow_declare=False,
        topic_disable_leader=True,
        web_enabled=False,
        datadir=scratch,  # it holds no state, but Faust makes the folder
    )
    session_timeout_ms = round(settings.session_timeout_s * 1000)
    consumer_options = {
        "client_id": app.conf.broker_client_id,
        "group_id": app.conf.id,
        # Partition N of every topic goes to one worker. Faust's own assignor can leave a worker idle.
        "partition_assignment_strategy": [RangePartitionAssignor],
        "enable_auto_commit": False,
        "auto_offset_reset": "none",  # the client would jump over deleted messages in silence
        "max_poll_records": FETCH_MESSAGES,
        # The broker gathers messages. Answering at once, it would keep the client's thread busy with tiny fetches.
        "fetch_min_bytes": 256_000,
        "fetch_max_wait_ms": 100,
        "metadata_max_age_ms": 15_000,  # how soon added partitions are noticed
        "session_timeout_ms": session_timeout_ms,
        "heartbeat_interval_ms": min(session_timeout_ms // 6, 3000),
        "request_timeout_ms": session_timeout_ms + 30_000,  # joining may take a whole session timeout
    }
    app.boot_strategy = BootStrategy(app, enable_kafka_producer=False)
    app.transport = Transport(app, reader_options(settings) | consumer_options, losses)
    return app
