"""How a live source is named and retried, and the sources of lines: standard input, TCP either way, and UDP."""

import asyncio
import ipaddress
import logging
import os
import random
import socket
import sys
import threading
import time
from collections.abc import Awaitable, Callable
from concurrent.futures import CancelledError
from contextlib import suppress
from typing import NamedTuple
from urllib.parse import parse_qs, unquote, urlsplit

from fairhull.errors import FairhullError
from fairhull.feeds.live.inlets import Inlet, Inlets

_DEFAULT_PORTS = {"tcp": None, "tcp-listen": None, "udp": None, "mqtt": 1883, "mqtts": 8883}
_FORMS = "-, tcp://HOST:PORT, tcp-listen://[ADDRESS]:PORT, udp://[ADDRESS]:PORT or mqtt[s]://[USER@]HOST[:PORT]/TOPIC"

_FIRST_S = 0.5

MAX_SENDERS = 256
_BLOCK_BYTES = 65_536
_CONNECT_TIMEOUT_S = 15
_SILENCE_S = 600  # a link that broke with no goodbye looks like a quiet one
_STEADY_S = 10  # a connection that lasted this long resets the back-off
_SO_RXQ_OVFL = 40  # Linux: tell with each datagram how many the kernel has dropped so far

log = logging.getLogger(__name__)


class Address(NamedTuple):
    name: str
    scheme: str
    host: str = "127.0.0.1"
    port: int = 0
    topic: str = ""
    username: str | None = None
    client_id: str | None = None


def parse_address(text: str) -> Address:
    if text == "-":
        return Address("stdin", "stdin")
    if ":" in text.partition("//")[2].partition("@")[0] and "@" in text:
        raise FairhullError(
            "a password in the address would appear in the program log. Put it in FAIRHULL_MQTT_PASSWORD"
        )
    try:
        url = urlsplit(text, allow_fragments=False)
        port = url.port or _DEFAULT_PORTS.get(url.scheme)
        host = (url.hostname or "127.0.0.1").encode("idna").decode()
    except ValueError:
        port = None
    topic = unquote(url.path[1:]) if port else ""
    if not port or url.scheme not in _DEFAULT_PORTS or bool(topic) != url.scheme.startswith("mqtt"):
        raise FairhullError(f"{text} is not a source. Write {_FORMS}. To read a file, use fairhull replay")
    query = parse_qs(url.query)
    if query.keys() - {"client_id"} or (query and not topic):
        raise FairhullError(f"{text}: only an MQTT source can have an option, and the only option is ?client_id=NAME")
    username = url.username and unquote(url.username)
    return Address(text, url.scheme, host, port, topic, username, query.get("client_id", [None])[0])


class Backoff:
    """Doubles with each failure. The jitter keeps a fleet's feeds from all returning at once."""

    def __init__(self, longest_s: float = 10) -> None:
        self._ceiling_s, self._longest_s = _FIRST_S, longest_s

    def next_s(self) -> float:
        wait_s = random.uniform(self._ceiling_s / 2, self._ceiling_s)
        self._ceiling_s = min(2 * self._ceiling_s, self._longest_s)
        return wait_s

    def reset(self) -> None:
        self._ceiling_s = _FIRST_S


async def keep_connecting(
    address: Address,
    inlets: Inlets,
    session: Callable[[], Awaitable[None]],
    errors: tuple[type[Exception], ...] = (OSError,),
) -> None:
    backoff = Backoff()
    while True:
        inlets.counts.connected.labels(address.name).set(0)
        started_s, cause = time.monotonic(), "the other end closed the connection"
        try:
            await session()
        except errors as error:
            cause = str(error) or "it does not answer"
        if time.monotonic() - started_s > _STEADY_S and inlets.counts.is_connected(address.name):
            backoff.reset()
        inlets.counts.connected.labels(address.name).set(0)
        inlets.counts.reconnects.labels(address.name).inc()
        wait_s = backoff.next_s()
        log.warning("%s: %s; trying again in %.1f s", address.name, cause, wait_s)
        await asyncio.sleep(wait_s)


def announce(address: Address, inlets: Inlets, state: str) -> None:
    inlets.counts.connected.labels(address.name).set(1)
    log.info("%s: %s", address.name, state)


async def read_stdin(address: Address, inlets: Inlets) -> None:
    """In a thread of its own, because an event loop cannot wait for a file."""
    loop = asyncio.get_running_loop()
    blocks: asyncio.Queue[bytes] = asyncio.Queue(1)

    def read() -> None:
        with suppress(CancelledError, RuntimeError):  # the loop has ended
            with suppress(OSError):  # a serial port that was unplugged
                while block := os.read(0, _BLOCK_BYTES):
                    asyncio.run_coroutine_threadsafe(blocks.put(block), loop).result()
            asyncio.run_coroutine_threadsafe(blocks.put(b""), loop).result()

    threading.Thread(target=read, daemon=True).start()
    announce(address, inlets, "reading")
    with inlets.opened(address.name) as inlet:
        while block := await blocks.get():
            inlet.take_bytes(block)
            await inlets.wait_for_room()
    inlets.counts.connected.labels(address.name).set(0)


async def connect_tcp(address: Address, inlets: Inlets) -> None:
    async def session() -> None:
        async with asyncio.timeout(_CONNECT_TIMEOUT_S):
            reader, writer = await asyncio.open_connection(address.host, address.port)
        announce(address, inlets, "connected")
        await _read_stream(reader, writer, inlets, address.name)

    await keep_connecting(address, inlets, session)


async def listen_tcp(address: Address, inlets: Inlets) -> None:
    senders: set[asyncio.Task[None]] = set()

    async def serve(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        sender = (writer.get_extra_info("peername") or ["?"])[0]
        try:
            await _read_stream(reader, writer, inlets, address.name, sender)
        except OSError as error:
            log.warning("%s from %s: %s", address.name, sender, str(error) or "it has stopped sending")
        finally:
            senders.discard(asyncio.current_task())

    def accept(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        if len(senders) < MAX_SENDERS:
            senders.add(tasks.create_task(serve(reader, writer)))
        else:
            log.warning("%s: refused a connection, because %d are open", address.name, MAX_SENDERS)
            writer.close()

    async with asyncio.TaskGroup() as tasks:
        try:
            server = await asyncio.start_server(accept, address.host, address.port)
        except OSError as error:
            raise _cannot_listen(address, error) from None
        announce(address, inlets, "listening")
        try:
            await asyncio.Event().wait()
        finally:
            server.close()


async def _read_stream(
    reader: asyncio.StreamReader, writer: asyncio.StreamWriter, inlets: Inlets, source: str, sender: str = ""
) -> None:
    has_replied = False
    try:
        with inlets.opened(source, sender) as inlet:
            while True:
                async with asyncio.timeout(_SILENCE_S):
                    block = await reader.read(_BLOCK_BYTES)
                if not block:
                    return
                inlet.take_bytes(block)
                if not has_replied and (reply := inlet.reader.take_reply()):
                    writer.write(reply)
                    has_replied = True
                await inlets.wait_for_room()
    finally:
        writer.close()


async def listen_udp(address: Address, inlets: Inlets) -> None:
    loop, readable = asyncio.get_running_loop(), asyncio.Event()
    senders: dict[str, Inlet] = {}
    overflowed = 0
    with _bind_udp(address) as port:
        loop.add_reader(port, readable.set)
        announce(address, inlets, "listening")
        try:
            while await readable.wait():
                try:
                    data, sender, dropped = _receive(port)
                except BlockingIOError:
                    readable.clear()
                    continue
                if dropped is not None:
                    before, overflowed = overflowed, dropped
                    inlets.counts.dropped.labels("network_overflow").inc((overflowed - before) % 2**32)
                senders[sender] = senders.pop(sender) if sender in senders else inlets.open(address.name, sender)
                senders[sender].take_datagram(data)
                if len(senders) > MAX_SENDERS:
                    inlets.close(senders.pop(next(iter(senders))))
                await asyncio.sleep(0)
        finally:
            loop.remove_reader(port)
            for inlet in senders.values():
                inlets.close(inlet)


def _receive(port: socket.socket) -> tuple[bytes, str, int | None]:
    """A datagram, its sender, and how many the kernel has dropped so far, which only Linux tells."""
    if sys.platform == "linux":
        data, notes, _, (sender, *_) = port.recvmsg(_BLOCK_BYTES, socket.CMSG_SPACE(4))
        return data, sender, int.from_bytes(notes[-1][2], sys.byteorder) if notes else None
    data, (sender, *_) = port.recvfrom(_BLOCK_BYTES)
    return data, sender, None


def _bind_udp(address: Address) -> socket.socket:
    try:
        family, kind, _, _, place = socket.getaddrinfo(address.host, address.port, type=socket.SOCK_DGRAM)[0]
        port = socket.socket(family, kind)
        port.setblocking(False)
        port.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4_000_000)
        if sys.platform == "linux":
            port.setsockopt(socket.SOL_SOCKET, _SO_RXQ_OVFL, 1)
        if family == socket.AF_INET and (group := ipaddress.ip_address(place[0])).is_multicast:  # IEC 61162-450
            port.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            port.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP, group.packed + bytes(4))
            if sys.platform == "win32":  # it cannot bind to a group's address
                place = ("", address.port)
        port.bind(place)
    except OSError as error:
        raise _cannot_listen(address, error) from None
    return port


def _cannot_listen(address: Address, error: OSError) -> FairhullError:
    # asyncio repeats the address in its text. Windows' numbers for sockets are not those of the C library.
    cause = os.strerror(error.errno) if error.errno and 0 < error.errno < 10_000 else error.strerror
    return FairhullError(f"cannot listen on {address.name}: {cause}")
