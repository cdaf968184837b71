"""Connection options and topics, shared by the publisher and the worker."""

import asyncio
import logging
import ssl
import time
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, contextmanager
from typing import Any

from aiokafka import AIOKafkaConsumer
from aiokafka.admin import AIOKafkaAdminClient, NewTopic
from aiokafka.errors import (
    GroupAuthorizationFailedError,
    InvalidReplicationFactorError,
    KafkaError,
    TopicAlreadyExistsError,
    TopicAuthorizationFailedError,
    for_code,
)
from aiokafka.helpers import create_ssl_context

from fairhull.errors import FairhullError, UnavailableError
from fairhull.messages import Stream
from fairhull.settings import Settings, read_secret

_SAFE_REPLICAS = 3  # with two in sync, any one broker can fail and writing continues without loss

# Its failures reach the user through our errors; without a handler Python would print each of its retries.
logging.getLogger("aiokafka").addHandler(logging.NullHandler())


def topics(settings: Settings) -> dict[Stream, str]:
    return {stream: f"{settings.topic_prefix}.{stream.value}" for stream in Stream}


def connection_options(settings: Settings) -> dict[str, Any]:
    """Keyword arguments for any aiokafka client."""
    brokers = [broker.strip().removeprefix("kafka://") for broker in (settings.kafka or "").split(",")]
    if not all(broker.rpartition(":")[2].isdigit() and not set("@/") & set(broker) for broker in brokers):
        raise FairhullError("give the Kafka brokers as HOST:PORT, with --kafka or in FAIRHULL_KAFKA")
    options: dict[str, Any] = {
        "bootstrap_servers": brokers,
        "security_protocol": settings.kafka_security_protocol,
        "request_timeout_ms": round(settings.kafka_timeout_s * 1000),
    }
    if "SSL" in settings.kafka_security_protocol:
        options["ssl_context"] = _ssl_context(settings)
    if "SASL" in settings.kafka_security_protocol:
        password = read_secret(settings.kafka_password, settings.kafka_password_file)
        if not settings.kafka_username or not password:
            raise FairhullError("SASL needs FAIRHULL_KAFKA_USERNAME, and FAIRHULL_KAFKA_PASSWORD or its _FILE")
        options |= {
            "sasl_mechanism": settings.kafka_sasl_mechanism,
            "sasl_plain_username": settings.kafka_username,
            "sasl_plain_password": password,
        }
    return options


def reader_options(settings: Settings) -> dict[str, Any]:
    """The same for a consumer. What a producer aborted is never read."""
    return connection_options(settings) | {"isolation_level": "read_committed"}


def _ssl_context(settings: Settings) -> ssl.SSLContext:
    files = {"cafile": settings.kafka_ca_file, "certfile": settings.kafka_cert_file, "keyfile": settings.kafka_key_file}
    try:
        context: ssl.SSLContext = create_ssl_context(**files)
    except OSError as error:
        named = ", ".join(str(path) for path in files.values() if path)
        raise FairhullError(f"cannot load the certificates for Kafka ({named}): {error.strerror}") from None
    return context


@contextmanager
def reaching(settings: Settings) -> Iterator[None]:
    """Turns the client's failures into one error that says what to check."""
    try:
        yield
    except GroupAuthorizationFailedError:
        raise FairhullError(f"this user may not read as the Kafka group {settings.topic_prefix}") from None
    except (KafkaError, OSError) as error:
        secured = settings.kafka_security_protocol != "PLAINTEXT"
        hint = "the address, certificates and credentials" if secured else "the address, and that the broker is running"
        raise UnavailableError(f"cannot use Kafka at {settings.kafka} ({type(error).__name__}); check {hint}") from None


@asynccontextmanager
async def admin_client(settings: Settings) -> AsyncIterator[AIOKafkaAdminClient]:
    admin = AIOKafkaAdminClient(**connection_options(settings))
    try:
        with reaching(settings):
            await admin.start()
            yield admin
    finally:
        await admin.close()


@asynccontextmanager
async def offset_reader(settings: Settings) -> AsyncIterator[AIOKafkaConsumer]:
    """A consumer outside any group, to ask where partitions begin and end."""
    reader = AIOKafkaConsumer(**reader_options(settings))
    try:
        with reaching(settings):
            await reader.start()
            yield reader
    finally:
        await reader.stop()


async def create_topics(settings: Settings) -> set[str]:
    """Creates those that are missing. Returns those that this user may neither see nor create.

    All get the same number of partitions, so that one worker gets all of a ship's messages.
    """
    async with admin_client(settings) as admin:
        deadline = time.monotonic() + 2 * settings.kafka_timeout_s
        while True:
            try:
                return await _create_missing(admin, settings)
            except KafkaError as error:  # a cluster still lists a dead broker for some seconds
                if not error.retriable or time.monotonic() > deadline:
                    raise
                await asyncio.sleep(0.2)


async def _create_missing(admin: AIOKafkaAdminClient, settings: Settings) -> set[str]:
    wanted = set(topics(settings).values())
    existing = sorted(wanted & set(await admin.list_topics()))  # Kafka leaves out what a user may not describe
    missing, partitions, denied = wanted.difference(existing), settings.partitions, set()
    if missing and existing:
        partitions = len((await admin.describe_topics(existing[:1]))[0]["partitions"]) or partitions
    # Not by counting the brokers: one that is down is not listed, but can be given a replica.
    choices = [*range(1, _SAFE_REPLICAS + 1)] if settings.replicas is None else [settings.replicas]
    while missing:
        replicas = choices.pop()
        response = await admin.create_topics([_new_topic(name, partitions, replicas) for name in sorted(missing)])
        for name, code, *details in response.topic_errors:
            if code == InvalidReplicationFactorError.errno and choices:
                continue
            missing.remove(name)
            if code == TopicAuthorizationFailedError.errno:
                denied.add(name)
            elif for_code(code).retriable:
                raise for_code(code)
            elif code not in (0, TopicAlreadyExistsError.errno):
                raise FairhullError(f"cannot create the topic {name}: {for_code(code).__name__} {details}")
    return denied


def _new_topic(name: str, partitions: int, replicas: int) -> NewTopic:
    in_sync = {"min.insync.replicas": "2"} if replicas >= _SAFE_REPLICAS else {}
    # By a sender's own stamp, Kafka would refuse a clock that runs ahead, and delete a backlog before it is read.
    configs = {"cleanup.policy": "delete", "message.timestamp.type": "LogAppendTime"}
    topic = NewTopic(name, partitions, 1, topic_configs=configs | in_sync)
    topic.replication_factor = replicas  # NewTopic itself refuses -1, the broker's default
    return topic
