"""`fairhull feed --spool` through outages, kills, a full disk and refusals: nothing is lost, and nothing doubled."""

import asyncio
import random
import resource
import signal
import subprocess
import threading
import time

import pytest

from fairhull.kafka.client import create_topics
from fairhull.messages import Stream
from fairhull.settings import load_settings
from tests.support.feed import PASSWORD, Mosquitto, consume, reading, samples
from tests.support.marine import NOON, at
from tests.support.services import Kafka, wait_until
from tests.support.topics import configure


@pytest.fixture
def mosquitto(private):
    return private(Mosquitto())


@pytest.fixture
def subscribe(feed, mosquitto, tmp_path):
    def start(spool=tmp_path / "spool", client="ship", connected=1, **variables):
        source = f"mqtt://crew@{mosquitto.address}/ships/#?client_id={client}"
        running = feed(source, "--spool", spool, "--drain-timeout-s", 0, mqtt_password=PASSWORD, **variables)
        running.wait_for("connected", connected)
        return running

    return start


def kill_while_publishing(running, mosquitto, payloads, chance):
    publisher = threading.Thread(target=mosquitto.publish, args=["ships/aurora", *payloads])
    before = running.metric("lines_total")
    publisher.start()
    wait_until(lambda: running.metric("lines_total") > before)
    time.sleep(chance.uniform(0, 0.03))
    running.process.kill()
    running.process.wait()
    publisher.join()


def test_an_outage_with_kills_in_it(subscribe, mosquitto, database_link, timescale):
    """Three sentences make a reading, so a lost or doubled one would change a mean."""
    sentences = [at(NOON + 5 * n, f"$VDVBW,{(5, 6, 13)[n % 3] + n // 3 / 100},0,A") for n in range(1800)]
    database_link.drop()
    for part in (sentences[:700], sentences[700:1400]):
        kill_while_publishing(subscribe(database=database_link.url), mosquitto, part, random.Random(7))
    running = subscribe(database=database_link.url)
    mosquitto.publish("ships/aurora", *sentences[1400:], reading(10_000))
    wait_until(lambda: running.metric("buffered") and "had waited" in running.log.read_text())
    status, log = running.end(signal.SIGTERM)
    assert (status, "0 sent" in log, "0 dropped" in log, "for the next start" in log) == (0, True, True, True)

    database_link.restore()
    running = subscribe(database=database_link.url)
    wait_until(lambda: running.metric("sent_total") >= 601 and not running.metric("buffered"))
    assert "601 sent, 0 rejected" in running.end(signal.SIGTERM)[1]
    assert samples(timescale)["stw_kn"].to_list() == pytest.approx([*(8 + n / 100 for n in range(600)), 12])


def fill_the_disk_and_drain(subscribe, mosquitto, link, timescale, spool, fill, free):
    link.drop()
    running = subscribe(spool, database=link.url)
    mosquitto.publish("ships/aurora", *map(reading, range(300)))
    running.wait_for("buffered", 300)
    fill(running)
    mosquitto.publish("ships/aurora", *map(reading, range(300, 1500)))
    running.wait_for("spool_writable", 0, file="inputs")
    assert running.metric("lines_total") < 1000  # the broker keeps the rest, since it gets no acknowledgement
    assert "cannot write to" in running.log.read_text()
    running.process.kill()
    running.process.wait()

    with mosquitto.paused():  # a size limit that falls inside a write of the backlog would also block its undoing
        running = subscribe(spool, connected=0, database=link.url)
        wait_until(lambda: running.metric("buffered") and "not available" in running.log.read_text())
        fill(running)
    running.wait_for("spool_writable", 0, file="inputs")
    link.restore()
    wait_until(lambda: running.metric("sent_total") >= 300)  # it drains while the disk is still full
    free(running)
    running.wait_for("sent_total", 1500)
    running.wait_for("spool_writable", 1, file="inputs")
    assert "1,500 sent, 0 rejected" in running.end(signal.SIGTERM)[1]
    assert samples(timescale)["measured_power_kw"].to_list() == list(range(1500))


def limit_files(running, size=resource.RLIM_INFINITY):
    resource.prlimit(running.process.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


def test_a_disk_that_refuses_writes(subscribe, mosquitto, database_link, timescale, tmp_path):
    sizes = iter([20_000, 4000])  # first room for its complaints, then less than a page, so that no write is half done

    def fill(running):
        limit_files(running, next(sizes))

    fill_the_disk_and_drain(subscribe, mosquitto, database_link, timescale, tmp_path / "spool", fill, limit_files)


def test_a_disk_that_refuses_to_undo_a_write(subscribe, mosquitto, database_link, timescale, tmp_path):
    """As a full copy-on-write disk does. SQLite then cannot read either."""
    database_link.drop()
    running = subscribe(tmp_path / "spool", database=database_link.url)
    mosquitto.publish("ships/aurora", *map(reading, range(1000)))
    running.wait_for("buffered", 1000)
    limit_files(running, 40_000)  # room for the rollback file of a small write, but not for the write
    mosquitto.publish("ships/aurora", reading(1000))
    running.wait_for("spool_writable", 0, file="inputs")
    database_link.restore()
    wait_until(lambda: "cannot read" in running.log.read_text())
    limit_files(running)
    running.wait_for("sent_total", 1001)
    assert "0 dropped" in running.end(signal.SIGTERM)[1]
    assert samples(timescale)["measured_power_kw"].to_list() == list(range(1001))


@pytest.mark.long
def test_a_full_disk(subscribe, mosquitto, database_link, timescale, tmp_path):
    (disk := tmp_path / "disk").mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=8m", "tmpfs", disk], capture_output=True).returncode:
        pytest.skip("this user may not mount a tmpfs")

    def fill(_):
        with pytest.raises(OSError, match="No space"), (disk / "ballast").open("ab") as ballast:
            ballast.write(bytes(10_000_000))

    try:
        fill_the_disk_and_drain(
            subscribe, mosquitto, database_link, timescale, disk, fill, lambda _: (disk / "ballast").unlink()
        )
    finally:
        subprocess.run(["umount", "--lazy", disk], check=True)


def test_a_refused_topic_waits_in_the_spool_and_holds_up_no_other(feed, kafka, topic_prefix, tmp_path):
    def run(lines):
        (tmp_path / "log").write_bytes(lines)
        with (tmp_path / "log").open() as log:
            return feed("-", "--spool", tmp_path / "spool", stdin=log, kafka=kafka, topic_prefix=topic_prefix).end()

    settings = load_settings(kafka=kafka, topic_prefix=topic_prefix, partitions=1)
    asyncio.run(create_topics(settings))
    configure(settings, Stream.WEATHER, {"max.message.bytes": "80"})
    weather = b'{"time": "2024-04-03T12:00:00Z", "ship": "aurora", "wave_height_m": 2}\n'
    status, log = run(reading(0) + weather + b"".join(map(reading, range(1, 11))))
    assert (status, "12 lines, 11 sent" in log, "0 dropped" in log) == (0, True, True)
    assert f"Kafka refuses messages for {topic_prefix}.weather" in log
    assert asyncio.run(consume(kafka, f"{topic_prefix}.onboard", last=10)) == [list(range(11))]

    configure(settings, Stream.WEATHER, {"max.message.bytes": "1000000"})
    assert "0 lines, 1 sent" in run(b"")[1]


@pytest.mark.long
def test_ten_kills_while_kafka_is_away_and_then_all_arrives_once_and_in_order(subscribe, mosquitto, private):
    broker, chance = private(Kafka()), random.Random(7)
    variables = {"kafka": broker.address, "partitions": 1, "kafka_timeout_s": 5}
    broker.kill()
    for start in range(0, 20_000, 2000):
        payloads = map(reading, range(start, start + 2000))
        kill_while_publishing(subscribe(**variables), mosquitto, payloads, chance)
    running = subscribe(**variables)
    running.wait_for("buffered", 20_000)
    broker.start()
    running.wait_for("sent_total", 20_000)
    messages = asyncio.run(consume(broker.address, "fairhull.onboard", last=19_999))
    assert [power for message in messages for power in message] == list(range(20_000))


def test_an_edited_topic_keeps_the_brokers_queue_and_a_stop_splits_no_reading(feed, mosquitto, timescale, tmp_path):
    def start(topic):
        source = f"mqtt://crew@{mosquitto.address}/{topic}"
        running = feed(source, "--spool", tmp_path / "spool", mqtt_password=PASSWORD, database=timescale)
        running.wait_for("connected", 1)
        return running

    sentences = [at(NOON + 5 * n, f"$VDVBW,{(5, 6, 13)[n % 3]},0,A") for n in range(9)]
    running = start("ships/#")
    mosquitto.publish("ships/aurora", *sentences[:5])
    running.wait_for("lines_total", 5)
    assert "1 sent" in running.end(signal.SIGTERM)[1]
    mosquitto.publish("ships/aurora", *sentences[5:8])
    running = start("ships/aurora/#")
    mosquitto.publish("ships/tern", reading(1))  # no longer subscribed
    mosquitto.publish("ships/aurora", sentences[8])
    running.wait_for("lines_total", 4)
    log = running.end(signal.SIGTERM)[1]
    assert ("4 lines, 2 sent" in log, "WARNING" in log) == (True, False)
    assert samples(timescale)["stw_kn"].to_list() == [8, 8, 8]
