"""`fairhull feed` as a process, with real sockets, mosquitto, Kafka and a database."""

import asyncio
import signal
import socket
import sys
from datetime import UTC, datetime, timedelta

import pytest

from tests.support.feed import HOST, PASSWORD, Mosquitto, MosquittoWithTls, consume, reading, samples
from tests.support.marine import NOON, at, checked, position, tagged
from tests.support.services import Kafka, free_port, wait_until


def test_tcp_and_udp_reach_the_database(feed, timescale):
    server_port, listener_port, udp_port = free_port(), free_port(), free_port()
    sources = [f"tcp://{HOST}:{server_port}", f"tcp-listen://:{listener_port}", f"udp://:{udp_port}"]
    running = feed(*sources, database=timescale)
    wait_until(lambda: running.metric("reconnects_total") and running.metric("connected") == 2, 120)
    with socket.create_server((HOST, server_port)) as server:
        server.settimeout(60)
        for data in (reading(1) + reading(2)[:30], reading(3)):  # the first connection breaks in mid-line
            with server.accept()[0] as connection:
                connection.sendall(data)
    with socket.create_connection((HOST, listener_port)) as one, socket.create_connection((HOST, listener_port)) as two:
        one.sendall(reading(4)[:30])
        two.sendall(reading(5) + tagged(position(219000001), c=NOON).encode() + b"\r\n")
        one.sendall(reading(4)[30:])
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        sender.sendto(checked("$VDVBW,13.5,0,A").encode(), (HOST, udp_port))
    running.wait_for("sent_total", 4)
    running.wait_for("lines_total", 7)

    status, log = running.end(signal.SIGTERM)
    assert status == 0
    assert "7 lines, 5 sent, 1 rejected (malformed: 1), 1 skipped (AIS of other ships: 1), 0 dropped" in log
    stored = samples(timescale)
    assert stored["measured_power_kw"].to_list() == [1, 3, 4, 5, None]
    assert stored["stw_kn"][-1] == 13.5
    assert abs(datetime.fromisoformat(stored["time"][-1]) - datetime.now(UTC)) < timedelta(minutes=5)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells what it has dropped")
def test_datagrams_that_the_kernel_drops_are_counted(feed, timescale, free_port):
    running, datagram = feed(f"udp://:{free_port}", database=timescale), b"#" * 60_000 + b"\n"
    running.wait_for("connected", 1)
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        running.process.send_signal(signal.SIGSTOP)
        for _ in range(1000):
            sender.sendto(datagram, (HOST, free_port))
        running.process.send_signal(signal.SIGCONT)
        wait_until(lambda: running.metric("lines_total"))
        sender.sendto(b"#\n", (HOST, free_port))  # the count comes with the next datagram
    wait_until(lambda: running.metric("lines_total") + running.metric("dropped_total") == 1001)
    assert running.metric("dropped_total", reason="network_overflow") > 800


def test_a_pipe_is_read_to_its_end_and_loses_nothing_to_a_small_buffer(feed, timescale, tmp_path):
    (tmp_path / "log").write_text("\n".join(at(NOON + 15 * n, "$VDVBW,12,0,A") for n in range(3000)))
    with (tmp_path / "log").open() as lines:
        status, log = feed("-", "--buffer", 10, stdin=lines, database=timescale).end()
    assert (status, "3,000 lines, 3,000 sent, 0 rejected, 0 skipped, 0 dropped" in log) == (0, True)
    assert len(samples(timescale)) == 3000


def test_mqtt_outlasts_a_restart_of_either_side(feed, private, timescale, tmp_path):
    broker = private(Mosquitto())
    source = f"mqtt://crew@{broker.address}/ships/#"
    (tmp_path / "password").write_text(PASSWORD + "\n")
    running = feed(source, database=timescale, mqtt_password=PASSWORD)
    running.wait_for("connected", 1)
    broker.publish("ships/aurora", b"[%b,%b]" % (reading(1), reading(2)))
    broker.publish("ships/aurora", b"\xff not JSON")
    running.wait_for("sent_total", 2)
    broker.stop()
    running.wait_for("connected", 0)
    broker.start()
    broker.publish("ships/aurora", reading(3))
    running.wait_for("sent_total", 3)
    status, log = running.end(signal.SIGINT)
    assert (status, "1 rejected" in log, PASSWORD in log) == (0, True, False)

    broker.publish("ships/aurora", reading(4))
    running = feed(source, database=timescale, mqtt_password_file=tmp_path / "password")
    running.wait_for("sent_total", 1)
    assert samples(timescale)["measured_power_kw"].to_list() == [1, 2, 3, 4]

    status, log = feed(f"{source}?client_id=other", database=timescale, mqtt_password="wrong").end()
    assert (status, "refuses this user" in log) == (1, True)


def test_mqtt_over_tls_trusts_only_the_given_certificates(feed, private, timescale):
    broker = private(MosquittoWithTls())
    source, common = f"mqtts://crew@{broker.address}/ships/#", {"database": timescale, "mqtt_password": PASSWORD}
    trusting, wary = feed(source, mqtt_ca_file=broker.folder / "cert.pem", **common), feed(source, **common)
    trusting.wait_for("connected", 1)
    wait_until(lambda: "certificate verify failed" in wary.log.read_text())


def ride_out_an_outage(running, port, begin, end):
    running.wait_for("connected", 1)
    with socket.create_connection((HOST, port)) as sender:

        def send(start, end):
            sender.sendall(b"".join(map(reading, range(start, end))))

        send(0, 50)
        running.wait_for("sent_total", 50)
        begin()
        send(50, 60)
        running.wait_for("sink_up", 0)
        send(60, 100)
        running.wait_for("buffered", 50)
        send(100, 200)
        wait_until(lambda: running.metric("dropped_total", reason="buffer_full") >= 40)
        end()
        wait_until(lambda: running.metric("sent_total") + running.metric("dropped_total") == 200)
        dropped = int(running.metric("dropped_total"))
    status, log = running.end(signal.SIGTERM)
    assert (status, f"{dropped} dropped (buffer_full: {dropped})" in log) == (0, True)
    return dropped


def test_an_outage_is_ridden_out_and_what_does_not_fit_is_counted(feed, database_link, timescale, free_port):
    running = feed(f"tcp-listen://:{free_port}", "--buffer", 100, database=database_link.url)
    dropped = ride_out_an_outage(running, free_port, database_link.drop, database_link.restore)
    assert dropped in (40, 50)  # the ten of the first attempt are in hand, unless the results were being completed
    assert samples(timescale)["measured_power_kw"].to_list() == [*range(100 - dropped), *range(100, 200)]


@pytest.mark.long
def test_a_broker_outage_likewise(feed, private, free_port):
    broker = private(Kafka())
    running = feed(f"tcp-listen://:{free_port}", "--kafka", broker.address, "--buffer", 100, partitions=1)
    assert ride_out_an_outage(running, free_port, broker.kill, broker.start) == 40
    messages = asyncio.run(consume(broker.address, "fairhull.onboard", last=199))
    assert sorted({power for message in messages for power in message}) == [*range(60), *range(100, 200)]
    assert max(map(len, messages)) == 50


def test_mqtt_messages_of_unknown_age_are_not_dated_by_their_arrival(feed, private, timescale):
    def start():
        running = feed(f"mqtt://crew@{broker.address}/ships/#", database=timescale, mqtt_password=PASSWORD)
        running.wait_for("connected", 1)
        return running

    broker = private(Mosquitto())
    broker.publish("ships/clock", checked("$GPZDA,120000,03,04,2024,00,00"), retain=True)
    broker.publish("ships/log", checked("$VDVHW,,T,,M,17.7,N,,K"), retain=True)
    running = start()
    running.wait_for("skipped_total", 1, reason="sentences with no known time")
    assert running.end(signal.SIGTERM)[0] == 0

    # Far more than Mosquitto sends at once, or keeps by default.
    broker.publish("ships/log", *[checked("$VDVHW,,T,,M,2,N,,K")] * 1500, at(NOON, "$VDVBW,9,0,A"))
    running = start()
    wait_until(lambda: "1,503 messages had waited at the broker" in running.log.read_text())
    broker.publish("ships/log", checked("$VDVHW,,T,,M,13.5,N,,K"))
    running.wait_for("lines_total", 1504)
    assert "sentences with no known time: 1,501" in running.end(signal.SIGTERM)[1]
    assert samples(timescale)["stw_kn"].to_list() == [9, 13.5]


def test_what_cannot_be_sent_at_the_end_is_counted_and_fails_the_command(feed, tmp_path):
    (tmp_path / "log").write_bytes(reading(1) + reading(2))
    with socket.socket() as deaf, (tmp_path / "log").open() as lines:
        deaf.bind((HOST, 0))
        broker = f"{HOST}:{deaf.getsockname()[1]}"
        status, log = feed("-", "--kafka", broker, "--drain-timeout-s", 1, stdin=lines).end()
    assert (status, "2 dropped (shutdown: 2)" in log, "fairhull: the remaining inputs could not be sent" in log) == (
        1,
        True,
        True,
    )


def test_a_port_in_use(feed, timescale):
    with socket.create_server((HOST, 0)) as taken:
        status, log = feed(f"tcp-listen://:{taken.getsockname()[1]}", database=timescale).end()
    assert (status, "Address already in use" in log) == (1, True)
