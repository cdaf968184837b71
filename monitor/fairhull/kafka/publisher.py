"""Sends batches to Kafka."""

import asyncio
import threading
from collections import defaultdict
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any, NamedTuple, TypeVar
from uuid import UUID

from aiokafka import AIOKafkaProducer
from aiokafka.errors import (
    BrokerResponseError,
    InvalidTimestampError,
    MessageSizeTooLargeError,
    RecordListTooLargeError,
    TopicAuthorizationFailedError,
)

from fairhull.batch import Batch
from fairhull.intake.encode import END_OF_LOAD, Outgoing, encode, headers_of
from fairhull.kafka.client import connection_options, create_topics, reaching, topics
from fairhull.kafka.refusal import RefusedError
from fairhull.messages import Load, Stream
from fairhull.settings import Settings

T = TypeVar("T")

_TIMEOUTS_PER_SEND = 4
_MAX_REQUEST_BYTES = 2**22
_MOST_HEADER_CHARACTERS = 100_000
_TOO_LARGE = (MessageSizeTooLargeError, RecordListTooLargeError)


class _Record(NamedTuple):
    message: Outgoing
    headers: list[tuple[str, bytes]]


class KafkaSink:
    """Blocking, with an event loop of its own. It connects on first use, and again after a failure."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._options = connection_options(settings)
        self._topics = topics(settings)
        self._producer: AIOKafkaProducer | None = None
        self._denied: set[str] = set()
        self._sent: dict[UUID, set[tuple[Stream, str]]] = defaultdict(set)
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="kafka", daemon=True)
        self._thread.start()

    def send(self, batch: Batch) -> Batch:
        """Returns when all in-sync replicas have every message. After an UnavailableError, send the batch again."""
        self.send_all([batch])
        return batch

    def send_all(self, batches: list[Batch]) -> Batch:
        records = []
        for batch in batches:
            messages, headers = list(encode(batch)), headers_of(batch)
            records += [_Record(message, headers) for message in messages]
            if batch.load:
                self._sent[batch.load.key] |= {(message.stream, message.key) for message in messages}
        self._publish(records)
        return Batch.merge(batches)

    def finish(self, load: Load) -> tuple[None, list[str]]:
        """An empty message follows each ship's onboard readings, so that its worker knows when it has them all."""
        sent = sorted(self._sent.pop(load.key, ()), key=lambda place: (place[0] is Stream.REJECTS, place))
        if len(load.columns_file or "") > _MOST_HEADER_CHARACTERS:
            load = load.model_copy(update={"columns_file": None})
        records = []
        for stream, key in [place for place in sent if place[0] is Stream.ONBOARD] or sent[:1]:
            load = load.model_copy(update={"ends": key if stream is Stream.ONBOARD else ""})
            records.append(_Record(Outgoing(stream, key, END_OF_LOAD), headers_of(Batch(load=load))))
            load = load.model_copy(update={"columns_file": None})
        self._publish(records)
        return None, []

    def _publish(self, records: list[_Record]) -> None:
        with reaching(self._settings):
            refused = self._wait_for(self._send(records))
        if refused:
            reasons = {self._topics[record.message.stream]: _explain(error) for record, error in refused}
            raise RefusedError([record.message for record, _ in refused], reasons)

    def idle(self) -> None:
        """Results are the workers' job."""

    def close(self) -> None:
        self._wait_for(self._disconnect())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def _wait_for(self, work: Coroutine[Any, Any, T]) -> T:
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()

    async def _send(self, messages: list[_Record]) -> list[tuple[_Record, BrokerResponseError]]:
        """Returns those that were refused."""
        try:
            async with asyncio.timeout(_TIMEOUTS_PER_SEND * self._settings.kafka_timeout_s):
                if self._producer and any(self._topics[message.stream] in self._denied for message, _ in messages):
                    self._denied = await create_topics(self._settings)  # they may have been granted since
                producer = self._producer or await self._connect()
                refusals = await self._deliver(producer, messages)
            for place, message in enumerate(messages):
                if isinstance(refusals[place], _TOO_LARGE):  # the limit is on a whole batch; alone it may fit
                    (refusals[place],) = await self._deliver(producer, [message])
        except Exception:
            await self._disconnect()
            raise
        return [(message, error) for message, error in zip(messages, refusals, strict=True) if error]

    async def _deliver(self, producer: AIOKafkaProducer, messages: list[_Record]) -> list[BrokerResponseError | None]:
        """For each message, why it was refused. A failure that waiting may fix is raised."""
        deliveries: list[asyncio.Future[Any]] = []
        try:
            for message in messages:
                deliveries.append(await self._hand_over(producer, message))
        finally:
            gathered = asyncio.gather(*deliveries, return_exceptions=True)  # or each failure would be logged
        errors = [outcome if isinstance(outcome, BaseException) else None for outcome in await gathered]
        for error in errors:
            if error and (not isinstance(error, BrokerResponseError) or error.retriable):
                raise error
        return errors

    async def _hand_over(self, producer: AIOKafkaProducer, record: _Record) -> asyncio.Future[Any]:
        message, headers = record
        topic, delivery = self._topics[message.stream], self._loop.create_future()
        try:
            if topic in self._denied:  # the client would wait for it to appear, and the other topics with it
                raise TopicAuthorizationFailedError(topic)
            delivery = await producer.send(topic, message.value, message.key.encode(errors="replace"), headers=headers)
        except (TopicAuthorizationFailedError, MessageSizeTooLargeError) as error:
            if isinstance(error, TopicAuthorizationFailedError):
                self._denied.add(topic)
            delivery.set_exception(error)
        return delivery

    async def _connect(self) -> AIOKafkaProducer:
        self._denied = await create_topics(self._settings)
        compression = self._settings.kafka_compression
        self._producer = AIOKafkaProducer(
            **self._options,
            acks="all",
            compression_type=None if compression == "none" else compression,
            max_batch_size=2**18,
            max_request_size=_MAX_REQUEST_BYTES,
        )
        await self._producer.start()
        return self._producer

    async def _disconnect(self) -> None:
        producer, self._producer = self._producer, None
        if producer:
            with suppress(TimeoutError):
                await asyncio.wait_for(producer.stop(), timeout=2)
            await producer.client.close()


def _explain(error: BrokerResponseError) -> str:
    if isinstance(error, TopicAuthorizationFailedError):
        return "this user may not write to the topic, or it is missing and this user may not create it"
    if isinstance(error, _TOO_LARGE):
        return "they are larger than the topic's max.message.bytes"
    if isinstance(error, InvalidTimestampError):
        return (
            "this machine's clock differs too much from the broker's. Correct it, or set "
            "message.timestamp.type=LogAppendTime on the topic"
        )
    return f"{type(error).__name__}; see the broker's log"
