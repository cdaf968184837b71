"""The parts of a feed, in one process."""

import asyncio
import json
import socket
from types import SimpleNamespace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fairhull.batch import Batch
from fairhull.errors import FairhullError
from fairhull.feeds.live.buffer import Buffer
from fairhull.feeds.live.counts import Counts, totals_of
from fairhull.feeds.live.inlets import Inlet, Inlets
from fairhull.feeds.live.sources import Backoff, listen_udp, parse_address
from fairhull.feeds.marine.reader import MarineReader
from fairhull.messages import Cause
from tests.support.marine import MMSI, NOON, at, checked, damaged, options, position, read, tagged, values

TIME = "2024-04-03T12:00:00Z"
OWN = json.dumps({"time": TIME, "ship": "aurora", "stw_kn": 12})
LINES = [at(NOON, "$HEHDT,90,T"), tagged(position(), c=NOON + 1), OWN, "rubbish", at(NOON + 20, "$YXMTW,12,C")]


def inlet():
    return Inlet(MarineReader("test", options(ship="aurora"), live=True), "test", Counts())


def finish(sender):
    sender.end_line()
    return sender.reader.finish()


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("udp://:10110", ("udp", "127.0.0.1", 10110, "", None, None)),
        ("tcp-listen://:10110", ("tcp-listen", "127.0.0.1", 10110, "", None, None)),
        ("tcp://[::1]:2947", ("tcp", "::1", 2947, "", None, None)),
        ("mqtt://localhost/ships/+/#", ("mqtt", "localhost", 1883, "ships/+/#", None, None)),
        ("mqtts://me@localhost/a?client_id=b", ("mqtts", "localhost", 8883, "a", "me", "b")),
    ],
)
def test_addresses(text, parts):
    assert parse_address(text)[1:] == parts


@pytest.mark.parametrize("text", ["log.nmea", "tcp://localhost", "udp://:99999", "mqtt://localhost", "tcp://[:1"])
def test_what_is_no_source(text):
    with pytest.raises(FairhullError, match="is not a source"):
        parse_address(text)


def test_a_password_in_an_address_is_refused_and_not_repeated():
    with pytest.raises(FairhullError, match="FAIRHULL_MQTT_PASSWORD") as error:
        parse_address("mqtt://me:hunter2@localhost/a")
    assert "hunter2" not in str(error.value)


def test_udp_without_the_calls_that_only_linux_has(monkeypatch, free_port):
    counts = Counts()
    buffer = Buffer(100, counts)

    async def receive():
        inlets = Inlets(options(), buffer, counts, lossless=False)
        listener = asyncio.create_task(listen_udp(parse_address(f"udp://:{free_port}"), inlets))
        await asyncio.sleep(0)
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            sender.sendto(OWN.encode(), ("127.0.0.1", free_port))
        while not (totals_of(counts.lines) or listener.done()):
            await asyncio.sleep(0.01)
        listener.cancel()

    monkeypatch.setattr("fairhull.feeds.live.sources.sys", SimpleNamespace(platform="win32"))
    monkeypatch.delattr("socket.CMSG_SPACE")
    asyncio.run(receive())
    assert values(buffer.take(0)) == [{"stw_kn": 12}]


def test_back_off_doubles_up_to_a_limit():
    backoff = Backoff()
    for ceiling_s in (0.5, 1, 2, 4, 8, 10, 10):
        assert ceiling_s / 2 <= backoff.next_s() <= ceiling_s
    backoff.reset()
    assert backoff.next_s() <= 0.5


def test_a_full_buffer_drops_the_oldest_and_counts_them():
    counts = Counts()
    buffer = Buffer(100, counts)
    readings = read(at(NOON + 15 * n, f"$HEHDT,{n},T") for n in range(250)).readings
    for row in readings.iter_slices(1):
        buffer.put(Batch(row), may_drop=True)
    kept = buffer.take(0).readings["heading_deg"].to_list()
    assert (kept, totals_of(counts.dropped)) == (list(range(150, 250)), {"buffer_full": 150})


@settings(max_examples=25)
@given(st.integers(1, 200), st.sampled_from(["\n", "\r\n", "\r"]))
def test_a_stream_reads_the_same_however_it_is_cut(size, line_end):
    data, sender = line_end.join(LINES).encode(), inlet()
    for start in range(0, len(data), size):
        sender.take_bytes(data[start : start + size])
    batch = finish(sender)
    assert batch.readings.equals(read(LINES, ship="aurora").readings)
    assert (batch.used, [reject.position for reject in batch.rejects]) == (4, [4])


def test_datagrams_with_no_line_end_or_cut_in_two():
    sender, heading = inlet(), checked("$HEHDT,90,T")
    for datagram in ["$YXMTW,12,C", heading[:8], heading[8:], at(NOON, "$VDVBW,9,0,A"), OWN]:
        sender.take_datagram(datagram.encode())
    batch = finish(sender)
    assert {name for reading in values(batch) for name in reading} == {"water_temp_c", "heading_deg", "stw_kn"}
    assert not batch.rejects


def test_an_endless_line_or_document_is_refused_and_the_stream_goes_on():
    sender = inlet()
    for block in [*[b"x" * 65_536] * 100, b"\n{\n", *[b'"a": "%b",\n' % (b"x" * 60_000)] * 100, OWN.encode()]:
        sender.take_bytes(block)
    sender.take_message("ships", b"[" + b" " * 1_000_000 + b"]")
    batch = finish(sender)
    assert (batch.used, [reject.cause for reject in batch.rejects]) == (1, [Cause.TOO_LARGE] * 3)


@pytest.mark.parametrize(
    ("topic", "message", "stream"),
    [
        ("ships/aurora", {"time": TIME, "stw_kn": 12}, "onboard"),
        ("ships/aurora", [{"time": TIME, "ship": "aurora", "wave_height_m": 2}], "weather"),
        ("fairhull/ais", {"time": TIME, "ship": "aurora", "sog_kn": 12}, "ais"),
        ("fairhull/onboard", {"time": TIME, "ship": "aurora", "water_temp_c": 12}, "onboard"),
        (f"vessels-v2/{MMSI}/location", {"time": NOON, "sog": 12}, "ais"),
    ],
)
def test_the_stream_of_a_message(topic, message, stream):
    sender = inlet()
    sender.take_message(topic, json.dumps(message).encode())
    assert finish(sender).readings.select("ship", "stream").rows() == [("aurora", stream)]


@settings(max_examples=100)
@given(st.lists(st.binary(max_size=40) | damaged(LINES).map(str.encode), max_size=5))
def test_any_bytes_leave_the_stream_readable(blocks):
    sender = inlet()
    for block in blocks:
        sender.take_datagram(block)
        sender.take_message("ships", block)
    sender.take_bytes(b"\n" + at(NOON + 3600, "$VDVBW,7.7,0,A").encode())
    assert {"stw_kn": 7.7} in values(finish(sender))
