"""A subscription to an MQTT broker, whose messages are each read once.

A reading is the mean of many messages, and is complete only some 20 s after the first. The broker will not wait that
long: it sends a few messages and then wants them acknowledged. So with a spool the messages themselves are written
down, with every flush of the reader between them. After a crash, playing that journal back gives a reader in the very
state that was lost. What the flushes give the second time is thrown away: it was spooled with their entries.
"""

import asyncio
import hashlib
import json
import logging
import socket
import ssl
import time
from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import aiomqtt
from pydantic import Field, SecretStr
from pydantic_settings import BaseSettings, SettingsConfigDict

from fairhull.errors import FairhullError
from fairhull.feeds.live.inlets import Inlets
from fairhull.feeds.live.sources import Address, announce, keep_connecting, parse_address
from fairhull.feeds.live.spool import JournalEntry
from fairhull.feeds.marine.reader import FLUSH_INTERVAL_S
from fairhull.feeds.streamed import longest_scan_s
from fairhull.settings import read_secret

_MARGIN_S = 15  # for late values, and for the wait for a satellite receiver's time
_MOST_UNACKNOWLEDGED = 10_000  # Mosquitto allows 20 by default

_AT_LEAST_ONCE = 1
_REFUSED = (4, 5, 134, 135)  # bad user name or password, and not authorised: in MQTT 3.1.1 and in 5
_GATHER_S = 0.005  # messages that come together share one write to the disk
_SETTLE_S = 0.02  # for a broker that answers before it has sent all that it may
_STALE_S = 5  # a message that waited longer would often be dated in the wrong interval
_QUEUES = "MQTT queues"
_NEW_QUEUE = (
    "%s: the broker starts a new queue, for client %s. If you have edited the address, the old queue is not read and "
    "goes on growing: add ?client_id= with the id from the earlier log"
)

log = logging.getLogger(__name__)


class Subscriber:
    def __init__(self, source: str, inlets: Inlets) -> None:
        self._source, self._inlets = source, inlets
        self._spool = inlets.spool
        self._inlet = inlets.make(source)
        # An interval takes its own length to fill, and as long again before the reader gives up on more.
        kept_s = max(2 * inlets.options.instruments.interval_s, longest_scan_s(inlets.options.columns))
        self._kept_flushes = (kept_s + _MARGIN_S) // FLUSH_INTERVAL_S
        self._flushes = self._busy_until = 0
        self._recent: deque[int] = deque(maxlen=_MOST_UNACKNOWLEDGED)
        self._repeats: set[int] = set()
        if self._spool:
            self._play_back(self._spool.journal(source))
        self.expect_repeats()

    def expect_repeats(self) -> None:
        """A new connection starts with the messages whose acknowledgements the broker did not get."""
        self._repeats = set(self._recent)

    def take(self, message: aiomqtt.Message, *, is_fresh: bool, is_resumed: bool = False) -> None:
        """Only a fresh message may be dated by its arrival. `is_resumed`: the broker still had our session."""
        topic, payload = message.topic.value, message.payload
        if message.retain:  # of any age, so no other message's time may be lent to it either
            alone = self._inlets.make(self._source)
            alone.take_message(topic, payload)
            if is_resumed:  # we have had it, or it is in the backlog. Alone, it would contradict its interval's mean
                alone.reader.drop_intervals("retained values that are part of an earlier reading")
            self._inlets.put(alone.reader.finish(self._inlets.split))
            return
        if message.qos:
            if (receipt := hash((message.mid, topic, payload))) in self._repeats:
                self._inlets.counts.skipped.labels("MQTT messages that were delivered again").inc()
                return
            self._recent.append(receipt)
        if message.qos or is_fresh:
            self._repeats.clear()
        received_s = time.time() if is_fresh else None
        self._busy_until = self._flushes + self._kept_flushes
        self._note(JournalEntry(self._source, self._flushes, "message", received_s, message.mid, topic, payload))
        self._inlet.take_message(topic, payload, received_s)

    def is_safe(self) -> bool:
        """Whether all that was taken may be acknowledged, which also asks the broker for more."""
        if not self._spool:
            return True
        has_room = not (self._spool.is_overrun if self._inlets.sink_is_away else self._spool.is_full)
        return self._spool.save() and has_room

    def flush(self) -> None:
        now_s = time.time()
        if self._flushes <= self._busy_until:
            self._flushes += 1
            self._note(JournalEntry(self._source, self._flushes, "flush", now_s))
        self._inlets.put(self._inlet.flush(now_s, self._inlets.split))

    def close(self, *, for_good: bool = False) -> None:
        if self._spool and for_good:
            self._spool.note(JournalEntry(self._source, self._flushes, "end"), self._flushes + 1)
        else:
            self._note(JournalEntry(self._source, self._flushes, "end"))
        self._inlets.put(self._inlet.reader.finish(self._inlets.split))

    def _note(self, entry: JournalEntry) -> None:
        if self._spool:  # old entries are kept while they may still be needed to recognise a repeat
            self._spool.note(entry, None if self._repeats else self._flushes - self._kept_flushes)

    def _play_back(self, journal: list[JournalEntry]) -> None:
        self._recent.extend(hash((entry.packet, entry.topic, entry.payload)) for entry in journal if entry.packet)
        self._flushes = self._busy_until = journal[-1].flushes if journal else 0
        start = max((place + 1 for place, entry in enumerate(journal) if entry.kind == "end"), default=0)
        for entry in journal[start:]:
            if entry.kind == "message":
                self._inlet.take_message(entry.topic, entry.payload, entry.at_s)
                self._busy_until = entry.flushes + self._kept_flushes
            else:
                self._inlet.flush(entry.at_s or 0)
        self._inlets.counts.lines.labels(self._source).reset()
        self._inlets.counts.last_line.labels(self._source).set(0)


class MqttSettings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="FAIRHULL_MQTT_", env_ignore_empty=True)

    password: SecretStr | None = Field(None, description="Password of the user in an mqtt:// address")
    password_file: Path | None = Field(None, description="A file that contains that password")
    ca_file: Path | None = Field(None, description="Certificates to trust for mqtts://, instead of the system's")


class _Client(aiomqtt.Client):
    """With two things for which aiomqtt has no option: acknowledging by hand, and whether the session was there."""

    found_session = False

    def _on_connect(self, client: Any, userdata: Any, flags: Any, reason_code: Any, properties: Any = None) -> None:
        client.manual_ack_set(True)
        self.found_session = flags.session_present
        super()._on_connect(client, userdata, flags, reason_code, properties)


class Queue(NamedTuple):
    """A source's lasting session at its broker."""

    client_id: str
    former_topics: Sequence[str] = ()
    is_known: bool = False
    """Whether an earlier start has used it."""


def find_queues(addresses: Sequence[Address], inlets: Inlets) -> dict[str, Queue]:
    """By source. A spool remembers them, so a queue outlasts a change of the topic or of this machine's name."""
    sources = [address for address in addresses if address.topic]
    if not (spool := inlets.spool):
        return {address.name: Queue(_client_id(address)) for address in sources}
    known = {name: Queue(_client_id(parse_address(name))) for name in spool.journal_sources()}  # all that 0.2.0 kept
    known |= {name: Queue(*queue) for name, queue in json.loads(spool.recall(_QUEUES) or "{}").items()}
    queues = {each.name: known.pop(each.name)._replace(is_known=True) for each in sources if each.name in known}
    for name, queue in known.items():
        Subscriber(name, inlets).close(for_good=True)
        old = parse_address(name)
        heirs = (new for new in sources if new.name not in queues and new.client_id in (None, queue.client_id))
        if heir := next((new for new in heirs if (new.host, new.port) == (old.host, old.port)), None):
            topics = sorted({*queue.former_topics, old.topic} - {heir.topic})
            queues[heir.name] = Queue(queue.client_id, topics, is_known=True)
            inlets.split.rename(name, heir.name)
            log.info("%s: it takes over the broker's queue of %s", heir.name, name)
        else:
            log.warning("%s is no longer a source. Its broker still queues messages for client %s", name, queue[0])
    queues |= {address.name: Queue(_client_id(address)) for address in sources if address.name not in queues}
    if queues or known:
        spool.remember(_QUEUES, json.dumps(queues).encode())
        spool.save()
    return queues


def _client_id(address: Address) -> str:
    own = "fairhull-" + hashlib.sha256(f"{socket.gethostname()} {address.name}".encode()).hexdigest()[:14]
    return address.client_id or own


async def subscribe(address: Address, inlets: Inlets, queue: Queue) -> None:
    """The session is a lasting one, so the broker keeps what is published while the feed is away."""
    settings = MqttSettings()
    password, tls = read_secret(settings.password, settings.password_file), _tls(address, settings)
    has_connected = False

    def check_queue(is_present: bool) -> None:
        if not is_present and (has_connected or queue.is_known):
            log.warning("%s: the broker has lost this feed's queue, and any messages in it", address.name)
        elif not is_present and not address.client_id:
            log.log(logging.INFO if inlets.spool else logging.WARNING, _NEW_QUEUE, address.name, queue.client_id)

    async def session() -> None:
        nonlocal has_connected
        client = _Client(
            address.host,
            address.port,
            username=address.username,
            password=password,
            identifier=queue.client_id,
            clean_session=False,
            tls_context=tls,
        )
        try:
            async with client:
                check_queue(client.found_session)
                has_connected = True
                if queue.former_topics:
                    await client.unsubscribe(list(queue.former_topics))
                await _Session(client, address, inlets, subscriber).run()
        except aiomqtt.MqttCodeError as error:
            if not has_connected and getattr(error.rc, "value", error.rc) in _REFUSED:
                raise FairhullError(f"{address.name} refuses this user or FAIRHULL_MQTT_PASSWORD") from None
            raise

    async def keep_flushing() -> None:
        while True:
            await asyncio.sleep(FLUSH_INTERVAL_S)
            subscriber.flush()

    subscriber = Subscriber(address.name, inlets)
    try:
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(keep_flushing())
            await keep_connecting(address, inlets, session, (OSError, aiomqtt.MqttError))
    finally:
        subscriber.close()


class _Session:
    """One connection. MQTT does not say how long a message waited, so a backlog's messages are not dated by arrival."""

    def __init__(self, client: _Client, address: Address, inlets: Inlets, subscriber: Subscriber) -> None:
        self._client, self._address, self._inlets, self._subscriber = client, address, inlets, subscriber
        self._unacknowledged: list[int] = []
        self._arrived = asyncio.Event()
        self._is_behind = True
        self._has_warned = False

    async def run(self) -> None:
        name, topic = self._address.name, self._address.topic
        try:
            [granted] = await self._client.subscribe(topic, _AT_LEAST_ONCE)
        except ValueError:
            raise FairhullError(f"{name}: {topic!r} is not an MQTT topic filter") from None
        if getattr(granted, "is_failure", False):
            raise FairhullError(f"{name}: the broker refuses the subscription")
        try:
            async with asyncio.TaskGroup() as tasks:
                tasks.create_task(self._keep_acknowledging())
                async for message in self._client.messages:
                    self._take(message)
        except ExceptionGroup as failures:
            raise failures.exceptions[0] from None
        finally:
            self._acknowledge_if_safe()
            self._subscriber.expect_repeats()

    def _take(self, message: aiomqtt.Message) -> None:
        self._subscriber.take(message, is_fresh=not self._is_behind, is_resumed=self._client.found_session)
        if message.qos:
            self._unacknowledged.append(message.mid)
            self._arrived.set()
        elif not self._has_warned:
            self._has_warned = True
            log.warning(
                "%s: messages arrive at QoS 0. The broker does not keep these while the feed is disconnected",
                self._address.name,
            )

    async def _keep_acknowledging(self) -> None:
        while True:
            if self._is_behind:
                await self._catch_up()
            await self._arrived.wait()
            await asyncio.sleep(_GATHER_S)
            await self._acknowledge()

    async def _catch_up(self) -> None:
        """While a broker has a backlog, it answers each round of acknowledgements with as many messages as it may."""
        most = total = 0
        while self._is_behind:
            await self._client.unsubscribe("fairhull/never-subscribed")  # its answer comes after those messages
            await asyncio.sleep(_GATHER_S if 0 < most <= len(self._unacknowledged) else _SETTLE_S)
            while len(self._client.messages):
                await asyncio.sleep(_GATHER_S)
            count = len(self._unacknowledged)
            self._is_behind, most, total = count >= max(most, 1), count, total + count
            if not self._inlets.counts.is_connected(self._address.name):
                announce(self._address, self._inlets, "subscribed")
            await self._acknowledge()
        if total:
            text = "%s: %s messages had waited at the broker. Those without their own time are left out"
            log.info(text, self._address.name, f"{total:,}")

    async def _acknowledge(self) -> None:
        since_s = time.monotonic()
        while not self._acknowledge_if_safe():
            await asyncio.sleep(0.1)
        self._is_behind |= time.monotonic() - since_s > _STALE_S

    def _acknowledge_if_safe(self) -> bool:
        if self._unacknowledged and not self._subscriber.is_safe():
            return False
        for packet in self._unacknowledged:
            self._client._client.ack(packet, _AT_LEAST_ONCE)
        self._unacknowledged.clear()
        self._arrived.clear()
        return True


def _tls(address: Address, settings: MqttSettings) -> ssl.SSLContext | None:
    try:
        return ssl.create_default_context(cafile=settings.ca_file) if address.scheme == "mqtts" else None
    except OSError as error:
        raise FairhullError(f"cannot use the certificates in {settings.ca_file}: {error.strerror}") from None
