"""`fairhull feed` as a process, with real sockets, mosquitto, Kafka and a database."""

import asyncio
import base64
import hashlib
import json
import os
import signal
import socket
import subprocess
import sys
import urllib.request
from datetime import UTC, datetime, timedelta

import pytest
from aiokafka import AIOKafkaConsumer
from paho.mqtt import publish
from prometheus_client.parser import text_string_to_metric_families

from tests.support.marine import NOON, at, checked, position, tagged
from tests.support.product import FAIRHULL, fairhull, read_csv
from tests.support.services import Kafka, Server, free_port, program, wait_until

HOST = "127.0.0.1"
PASSWORD = "made-up"


class Mosquitto(Server):
    def prepare(self):
        salt = b"twelve bytes"
        digest = hashlib.sha512(PASSWORD.encode() + salt).digest()
        passwords = self.folder / "passwords"
        passwords.write_text(f"crew:$6${base64.b64encode(salt).decode()}${base64.b64encode(digest).decode()}\n")
        settings = [f"listener {self.port} {HOST}", f"password_file {passwords}", "persistence true"]
        settings += ["user root"] if os.geteuid() == 0 else []  # or it could not read its folder
        (self.folder / "mosquitto.conf").write_text("\n".join(settings) + "\n")
        return [program("mosquitto"), "-c", "mosquitto.conf"]

    def publish(self, topic, payload):
        publish.single(
            topic, payload, 1, hostname=HOST, port=self.port, auth={"username": "crew", "password": PASSWORD}
        )


class MosquittoWithTls(Mosquitto):
    def prepare(self):
        command = super().prepare()
        request = "openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=test -addext"
        subprocess.run(
            [*request.split(), f"subjectAltName=IP:{HOST}"], cwd=self.folder, check=True, capture_output=True
        )
        with (self.folder / "mosquitto.conf").open("a") as settings:
            settings.write("certfile cert.pem\nkeyfile key.pem\n")
        return command


class Feed:
    def __init__(self, arguments, log, env, stdin):
        self.port, self.log = free_port(), log
        command = [*FAIRHULL, "feed", *map(str, arguments), "--port", str(self.port)]
        with log.open("w") as file:
            self.process = subprocess.Popen(command, stdin=stdin, stderr=file, env=os.environ | env)

    def metric(self, name, **labels):
        assert self.process.poll() is None, "the feed ended"
        with urllib.request.urlopen(f"http://{HOST}:{self.port}/metrics", timeout=10) as response:
            families = list(text_string_to_metric_families(response.read().decode()))
        samples = (sample for family in families for sample in family.samples)
        return sum(s.value for s in samples if s.name == f"fairhull_feed_{name}" and labels.items() <= s.labels.items())

    def wait_for(self, name, value, **labels):
        wait_until(lambda: self.metric(name, **labels) == value, 120, f"{name} to be {value}")

    def end(self, number=None):
        """Its exit status and log."""
        if number:
            self.process.send_signal(number)
        status, log = self.process.wait(120), self.log.read_text()
        assert "Traceback" not in log
        return status, log


@pytest.fixture
def fleet(pytestconfig):
    return pytestconfig.rootpath / "examples/inputs/fleet.toml"


@pytest.fixture
def feed(fleet, tmp_path):
    feeds = []

    def start(*arguments, stdin=subprocess.DEVNULL, **variables):
        env = {f"FAIRHULL_{name.upper()}": str(value) for name, value in variables.items()}
        log = tmp_path / f"feed{len(feeds)}.log"
        feeds.append(Feed([*arguments, "--fleet", fleet, "--ship", "aurora"], log, env, stdin))
        return feeds[-1]

    yield start
    for started in feeds:
        started.process.kill()
        started.process.wait()
        print(started.log.read_text())


def reading(n):
    time = datetime.fromtimestamp(NOON + 60 * n, UTC).isoformat()
    return json.dumps({"time": time, "ship": "aurora", "stw_kn": 12, "shaft_power_kw": n}).encode() + b"\n"


def samples(url):
    return read_csv(fairhull("export", "samples", "--database", url).stdout)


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


async def consume(address, topic, last):
    consumer = AIOKafkaConsumer(topic, bootstrap_servers=address, auto_offset_reset="earliest")
    messages = []
    async with consumer, asyncio.timeout(60):
        async for message in consumer:
            messages.append([item["shaft_power_kw"] for item in json.loads(message.value)])
            if last in messages[-1]:
                break
    return messages


def test_a_broker_outage_is_ridden_out_and_what_does_not_fit_is_counted(feed, private):
    broker, port = private(Kafka()), free_port()
    running = feed(f"tcp-listen://:{port}", "--kafka", broker.address, "--buffer", 100, partitions=1)
    running.wait_for("connected", 1)
    with socket.create_connection((HOST, port)) as sender:

        def send(start, end):
            sender.sendall(b"".join(map(reading, range(start, end))))

        send(0, 50)
        running.wait_for("sent_total", 50)
        broker.kill()
        send(50, 60)
        running.wait_for("sink_up", 0)
        send(60, 100)
        running.wait_for("buffered", 50)
        send(100, 200)
        running.wait_for("dropped_total", 40, reason="buffer_full")
        broker.start()
        running.wait_for("sent_total", 160)
    status, log = running.end(signal.SIGTERM)
    assert (status, "160 sent" in log, "40 dropped (buffer_full: 40)" in log) == (0, True, True)
    messages = asyncio.run(consume(broker.address, "fairhull.onboard", last=199))
    assert sorted({power for message in messages for power in message}) == [*range(60), *range(100, 200)]
    assert max(map(len, messages)) == 50


def test_what_cannot_be_sent_at_the_end_is_counted_and_fails_the_command(feed, tmp_path):
    (tmp_path / "log").write_bytes(reading(1) + reading(2))
    with socket.socket() as deaf, (tmp_path / "log").open() as lines:
        deaf.bind((HOST, 0))
        broker = f"{HOST}:{deaf.getsockname()[1]}"
        status, log = feed("-", "--kafka", broker, "--drain-timeout-s", 1, stdin=lines).end()
    assert (status, "2 dropped (shutdown: 2)" in log, "fairhull: gave up" in log) == (1, True, True)


def test_a_port_in_use(feed, timescale):
    with socket.create_server((HOST, 0)) as taken:
        status, log = feed(f"tcp-listen://:{taken.getsockname()[1]}", database=timescale).end()
    assert (status, "Address already in use" in log) == (1, True)
