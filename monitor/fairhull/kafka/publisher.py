"""Sends batches to Kafka."""

import asyncio
import threading
from collections.abc import Coroutine
from contextlib import suppress
from typing import Any, TypeVar

from aiokafka import AIOKafkaProducer
from aiokafka.errors import (
    BrokerResponseError,
    InvalidTimestampError,
    MessageSizeTooLargeError,
    RecordListTooLargeError,
    TopicAuthorizationFailedError,
)

from fairhull.batch import Batch
from fairhull.intake.encode import Outgoing, encode
from fairhull.kafka.client import connection_options, create_topics, reaching, topics
from fairhull.kafka.refusal import RefusedError
from fairhull.settings import Settings

T = TypeVar("T")

_TIMEOUTS_PER_SEND = 4
_MAX_REQUEST_BYTES = 2**22
_TOO_LARGE = (MessageSizeTooLargeError, RecordListTooLargeError)


class KafkaSink:
    """Blocking, with an event loop of its own. It connects on first use, and again after a failure."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._options = connection_options(settings)
        self._topics = topics(settings)
        self._producer: AIOKafkaProducer | None = None
        self._denied: set[str] = set()
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="kafka", daemon=True)
        self._thread.start()

    def send(self, batch: Batch) -> Batch:
        """Returns when all in-sync replicas have every message. After an UnavailableError, send the batch again."""
        with reaching(self._settings):
            refused = self._wait_for(self._send(list(encode(batch))))
        if refused:
            reasons = {self._topics[message.stream]: _explain(error) for message, error in refused}
            raise RefusedError([message for message, _ in refused], reasons)
        return batch

    def idle(self) -> None:
        """Results are the workers' job."""

    def close(self) -> None:
        self._wait_for(self._disconnect())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def _wait_for(self, work: Coroutine[Any, Any, T]) -> T:
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()

    async def _send(self, messages: list[Outgoing]) -> list[tuple[Outgoing, BrokerResponseError]]:
        """Returns those that were refused."""
        try:
            async with asyncio.timeout(_TIMEOUTS_PER_SEND * self._settings.kafka_timeout_s):
                if self._producer and any(self._topics[message.stream] in self._denied for message in messages):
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

    async def _deliver(self, producer: AIOKafkaProducer, messages: list[Outgoing]) -> list[BrokerResponseError | None]:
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

    async def _hand_over(self, producer: AIOKafkaProducer, message: Outgoing) -> asyncio.Future[Any]:
        topic, delivery = self._topics[message.stream], self._loop.create_future()
        try:
            if topic in self._denied:  # the client would wait for it to appear, and the other topics with it
                raise TopicAuthorizationFailedError(topic)
            delivery = await producer.send(topic, message.value, message.key.encode(errors="replace"))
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
