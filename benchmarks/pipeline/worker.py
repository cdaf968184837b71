"""One worker with 1,000 ships: its rate against a bare Faust agent's, and its delay under a steady load."""

import asyncio
import itertools
import os
import signal
import subprocess
import sys
import time
import urllib.request
import uuid
from contextlib import contextmanager
from datetime import timedelta

import polars as pl
from aiokafka import AIOKafkaProducer
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.pipeline import common
from benchmarks.pipeline.common import day, report
from benchmarks.pipeline.release import release_environment
from fairhull.fleet import load_fleet
from fairhull.intake.encode import encode
from fairhull.kafka.client import admin_client, create_topics, topics
from fairhull.messages import Stream
from fairhull.settings import load_settings
from fairhull.sinks import DirectSink
from tests.support.services import free_port, wait_until

CLASSES, SISTERS = 10, 100
HISTORY_DAYS = 60  # enough for every ship to have a hull figure, so that assessing costs what it does in service
INTERVAL_S = 15
SINGLES, PACKED, PACED = 240, 1000, 600  # readings per ship: an hour's, four hours', and more than the pace needs
PACED_S = 90  # longer than the interval at which a busy worker updates the days


def run(scratch):
    fleet = common.voyages(CLASSES)
    entries = [entry for voyage in fleet for entry in common.sisters(voyage, SISTERS)]
    fleet_file = common.write_fleet(scratch / "fleet.toml", entries)
    warm_up, singles, packed, paced = _readings(fleet, entries)
    first, backlog = _messages(warm_up, 1), _messages(singles, 1)

    stock_rate = _bare_agent_rate("stock", scratch, first, backlog)
    report("bare Faust agent", f"{stock_rate:,.0f} messages/s")
    loop_rates = {
        "the fetch loop of 0.1.0": _bare_agent_rate("ours", scratch, first, backlog, release_environment(scratch)),
        "the worker's fetch loop": _bare_agent_rate("ours", scratch, first, backlog),
    }
    for loop, loop_rate in loop_rates.items():
        report(f"  on {loop}", f"{loop_rate:,.0f} messages/s")

    with common.new_database() as (url, database), _topics() as settings:
        _give_history(database, fleet, load_fleet(fleet_file))
        port = free_port()
        command = ["fairhull", "worker", "--fleet", fleet_file, "--database", url, "--port", port]
        with _process(command, settings) as worker:
            _time_worker(worker, settings, database, first, warm_up)
            rate = len(singles) / _time_worker(worker, settings, database, backlog, singles)
            report("worker, one reading a message", f"{rate:,.0f} readings/s")
            report("  against the bare Faust agent", f"{rate / stock_rate:.0%}")
            for loop, loop_rate in loop_rates.items():
                report(f"  against it on {loop}", f"{rate / loop_rate:.0%}", "at least 60%", rate >= 0.6 * loop_rate)
            packed_rate = len(packed) / _time_worker(worker, settings, database, _messages(packed, 50), packed)
            report("worker, 50 readings a message", f"{packed_rate:,.0f} readings/s")
            ratio = packed_rate / stock_rate
            report("  against the bare Faust agent's messages", f"{ratio:.1f} times", "at least 3", ratio >= 3)
            pace = rate / 4
            share = _share_within_a_second(settings, database, port, paced.head(round(pace * PACED_S)), pace)
            report(f"stored within 1 s, at {pace:,.0f} messages/s", f"{share:.2%}", "at least 99%", share >= 0.99)
            report("worker's peak memory", f"{common.peak_memory_kb(worker) / 1000:,.0f} MB")


def _readings(fleet, entries):
    """Four runs of readings, one after the other, for every ship."""
    counts = [1, SINGLES, PACKED, PACED]
    edges = [day(HISTORY_DAYS) + timedelta(seconds=INTERVAL_S * n) for n in itertools.accumulate([0, *counts])]
    rows = pl.concat(common.log(voyage, INTERVAL_S, edges[0], edges[-1]) for voyage in fleet)
    ids = pl.DataFrame({"id": [e["id"] for e in entries], "ship": [v.id for v in fleet for _ in range(SISTERS)]})
    rows = rows.join(ids, on="ship").drop("ship").rename({"id": "ship"}).sort("time", "ship")
    return [rows.filter(pl.col("time").is_between(*period, closed="left")) for period in itertools.pairwise(edges)]


def _messages(rows, readings_per_message):
    return list(encode(common.as_batch(rows), readings_per_message))


def _give_history(database, voyages, fleet):
    sink = DirectSink(database, fleet)
    sink.send(common.as_batch(pl.concat(common.log(voyage, 3600, day(0), day(HISTORY_DAYS)) for voyage in voyages)))
    sink.idle()
    common.copy_to_sisters(database, [t for t in common.RESULT_TABLES if t != "shapes"], list(fleet.ships))


def _bare_agent_rate(kind, scratch, first, backlog, release=None):
    command = ["benchmarks.pipeline.bare_agent", scratch, kind]
    with _topics() as settings, _process(command, settings, release) as agent:
        counts = map(int, agent.stdout)
        asyncio.run(_publish(settings, first))
        next(count for count in counts if count >= len(first))
        started = _publish_while_held(agent, settings, backlog)
        next(count for count in counts if count >= len(first) + len(backlog))
        return len(backlog) / (time.monotonic() - started)


def _time_worker(worker, settings, database, messages, rows):
    """Until the last reading is stored and every block, day and alert is up to date."""
    started = _publish_while_held(worker, settings, messages)
    _wait_until_complete(database, rows)
    return time.monotonic() - started


def _publish_while_held(process, settings, messages):
    """So that publishing takes none of the consumer's time."""
    process.send_signal(signal.SIGSTOP)
    asyncio.run(_publish(settings, messages))
    process.send_signal(signal.SIGCONT)
    return time.monotonic()


def _wait_until_complete(database, rows):
    query = """SELECT FROM shapes WHERE last_at >= %s AND NOT EXISTS (SELECT FROM pending)
               HAVING count(DISTINCT ship) = %s"""
    last = rows.filter(pl.col("time") == pl.col("time").max())
    while not database.query(query, [last["time"][0], len(last)]):
        time.sleep(0.2)


def _share_within_a_second(settings, database, port, rows, per_second):
    before = wait_until(lambda: _delay_counts(port))
    asyncio.run(_publish(settings, _messages(rows, 1), per_second))
    _wait_until_complete(database, rows)
    after = _delay_counts(port)
    return (after["1.0"] - before["1.0"]) / (after["+Inf"] - before["+Inf"])


def _delay_counts(port):
    with urllib.request.urlopen(f"http://127.0.0.1:{port}/metrics") as response:
        families = {family.name: family for family in text_string_to_metric_families(response.read().decode())}
    return {s.labels["le"]: s.value for s in families["fairhull_delay_seconds"].samples if "le" in s.labels}


async def _publish(settings, messages, per_second=None):
    topic, started = topics(settings)[Stream.ONBOARD], time.monotonic()
    async with AIOKafkaProducer(bootstrap_servers=settings.kafka, max_batch_size=2**16, linger_ms=5) as producer:
        for number, message in enumerate(messages):
            if per_second and number % 10 == 0:
                await asyncio.sleep(started + number / per_second - time.monotonic())
            await producer.send(topic, message.value, message.key.encode())


@contextmanager
def _topics():
    settings = load_settings(kafka=common.address("kafka"), topic_prefix=f"bench-{uuid.uuid4().hex[:8]}")

    async def delete():
        async with admin_client(settings) as admin:
            await admin.delete_topics(list(topics(settings).values()))

    asyncio.run(create_topics(settings))
    try:
        yield settings
    finally:
        asyncio.run(delete())


@contextmanager
def _process(module_and_arguments, settings, release=None):
    variables = {"KAFKA": settings.kafka, "TOPIC_PREFIX": settings.topic_prefix, "SESSION_TIMEOUT_S": "240"}
    environment = os.environ | (release or {}) | {f"FAIRHULL_{name}": value for name, value in variables.items()}
    command = [sys.executable, *["-P"] * bool(release), "-m", *map(str, module_and_arguments)]
    with subprocess.Popen(
        command, env=environment | {"FAIRHULL_LOG_LEVEL": "ERROR"}, stdout=subprocess.PIPE
    ) as process:
        try:
            yield process
        finally:
            process.kill()
