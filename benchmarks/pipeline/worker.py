"""One worker with 1,000 ships: its rate against the last release's and a bare Faust agent's, and its delays."""

import asyncio
import itertools
import os
import signal
import statistics
import subprocess
import sys
import time
import urllib.request
import uuid
from contextlib import ExitStack, contextmanager
from datetime import timedelta
from typing import NamedTuple

import polars as pl
import psycopg
from aiokafka import AIOKafkaProducer
from prometheus_client.parser import text_string_to_metric_families

from benchmarks.pipeline import common
from benchmarks.pipeline.common import day, report
from benchmarks.pipeline.release import release_environment, report_against_release
from fairhull.batch import Batch
from fairhull.intake.encode import encode
from fairhull.kafka.client import admin_client, create_topics, topics
from fairhull.messages import Stream
from fairhull.settings import Settings, load_settings
from tests.core.fouling.tanker import PARTICULARS
from tests.support.inbox import listening
from tests.support.jumping import jumping_tanker
from tests.support.notices import JsonHook, hook_url
from tests.support.services import free_port, wait_until

CLASSES, SISTERS = 10, 100
HISTORY_DAYS = 60  # enough for every ship to have a hull figure, so that assessing costs what it does in service
INTERVAL_S = 15
ROUNDS = 3
SINGLES, PACKED, PACED = 240, 1000, 600  # readings per ship: an hour's, four hours', and more than the pace needs
PACED_S = 90  # longer than the interval at which a busy worker updates the days
JUMPING = [f"jumping-{number}" for number in range(5)]  # more ships, whose power jumps while the worker is busy


class Running(NamedTuple):
    process: subprocess.Popen
    settings: Settings
    connection: psycopg.Connection  # a plain one, since opening the release's database would upgrade it
    port: int


def run(scratch):
    fleet = common.voyages(CLASSES)
    entries = [entry for voyage in fleet for entry in common.sisters(voyage, SISTERS)]
    warm_up, *singles, packed, paced = _readings(fleet, entries)
    jumps = {ship: jumping_tanker(ship) for ship in JUMPING}
    history = [common.log(voyage, 3600, day(0), day(HISTORY_DAYS)) for voyage in fleet]
    history += [usual.readings.drop("stream", "revised_at", "fuels") for usual, _ in jumps.values()]
    pl.concat(history, how="diagonal").write_csv(scratch / "history.csv", datetime_format=common.TIME_FORMAT)
    entries += [PARTICULARS | {"id": ship} for ship in JUMPING]

    stock_rate = _bare_agent_rate(scratch, _messages(warm_up, 1), _messages(singles[0], 1))
    report("bare Faust agent", f"{stock_rate:,.0f} messages/s")
    with listening(JsonHook) as hook, _worker(scratch, entries, hook) as worker:
        with _worker(scratch, entries, hook, release_environment(scratch)) as released:
            _rates([worker, released], warm_up, 1)
            # In turn, so that a busy moment of the machine hits both alike.
            rounds = [_rates([worker, released], rows, 1) for rows in singles]
            packed_rate, packed_then = _rates([worker, released], packed, 50)
        rate, ratio = statistics.median(now for now, _ in rounds), statistics.median(now / then for now, then in rounds)
        report("worker, one reading a message", f"{rate:,.0f} readings/s")
        report_against_release(ratio)
        report("    in each round", ", ".join(f"{now / then:.2f}" for now, then in rounds))
        report("  against the bare Faust agent", f"{rate / stock_rate:.0%}")
        report("worker, 50 readings a message", f"{packed_rate:,.0f} readings/s")
        report_against_release(packed_rate / packed_then)
        ratio = packed_rate / stock_rate
        report("  against the bare Faust agent's messages", f"{ratio:.1f} times", "at least 3", ratio >= 3)
        pace = rate / 4
        share, sent_at = _steady_load(worker, paced.head(round(pace * PACED_S)), pace, jumps)
        report(f"stored within 1 s, at {pace:,.0f} messages/s", f"{share:.2%}", "at least 99%", share >= 0.99)
        delay_s = max(_notice_delays_s(worker, hook, sent_at))
        words = f"from the deciding reading to the webhook, slowest of {len(JUMPING)} jumps"
        report(words, f"{delay_s:.1f} s", "under 60", delay_s < 60)
        report("worker's peak memory", f"{common.peak_memory_kb(worker.process) / 1000:,.0f} MB")


def _readings(fleet, entries):
    """Runs of readings, one after the other, for every ship."""
    counts = [1, *[SINGLES] * ROUNDS, PACKED, PACED]
    edges = [day(HISTORY_DAYS) + timedelta(seconds=INTERVAL_S * n) for n in itertools.accumulate([0, *counts])]
    rows = pl.concat(common.log(voyage, INTERVAL_S, edges[0], edges[-1]) for voyage in fleet)
    ids = pl.DataFrame({"id": [e["id"] for e in entries], "ship": [v.id for v in fleet for _ in range(SISTERS)]})
    rows = rows.join(ids, on="ship").drop("ship").rename({"id": "ship"}).sort("time", "ship")
    return [rows.filter(pl.col("time").is_between(*period, closed="left")) for period in itertools.pairwise(edges)]


def _messages(rows, readings_per_message):
    return list(encode(common.as_batch(rows), readings_per_message))


@contextmanager
def _worker(scratch, entries, hook, release=None):
    """On a database of its own, into which its own version has loaded the history."""
    fleet_file, port = common.write_fleet(scratch / "fleet.toml", entries), free_port()
    with ExitStack() as stack:
        url, settings = stack.enter_context(common.empty_database()), stack.enter_context(_topics())
        common.replay([scratch / "history.csv"], fleet_file, url, release)
        connection = stack.enter_context(psycopg.connect(url, autocommit=True))
        tables = [name for name in common.RESULT_TABLES if name not in ("shapes", *(["verdicts"] if release else []))]
        common.copy_to_sisters(connection, tables, [entry["id"] for entry in entries])
        command = ["fairhull", "worker", "--fleet", fleet_file, "--database", url, "--port", port]
        notices = {"FAIRHULL_NOTIFY": hook_url(hook), "FAIRHULL_NOTIFY_WAIT_S": "0"}
        process = stack.enter_context(_process(command, settings, notices | (release or {})))
        yield Running(process, settings, connection, port)


def _bare_agent_rate(scratch, first, backlog):
    with _topics() as settings, _process(["benchmarks.pipeline.bare_agent", scratch], settings, {}) as agent:
        counts = map(int, agent.stdout)
        asyncio.run(_publish(settings, first))
        next(count for count in counts if count >= len(first))
        started = _publish_while_held(agent, settings, backlog)
        next(count for count in counts if count >= len(first) + len(backlog))
        return len(backlog) / (time.monotonic() - started)


def _rates(workers, rows, readings_per_message):
    """Each one's readings a second, until the last is stored and every block, day and alert is up to date."""
    messages, rates = _messages(rows, readings_per_message), []
    for worker in workers:
        started = _publish_while_held(worker.process, worker.settings, messages)
        _wait_until_complete(worker, rows)
        rates.append(len(rows) / (time.monotonic() - started))
    return rates


def _publish_while_held(process, settings, messages):
    """So that publishing takes none of the consumer's time."""
    process.send_signal(signal.SIGSTOP)
    asyncio.run(_publish(settings, messages))
    process.send_signal(signal.SIGCONT)
    return time.monotonic()


def _wait_until_complete(worker, rows):
    query = """SELECT FROM shapes WHERE last_at >= %s AND ship <> ALL(%s) AND NOT EXISTS (SELECT FROM pending)
               HAVING count(DISTINCT ship) >= %s"""
    last = rows.filter(pl.col("time") == pl.col("time").max())
    while not worker.connection.execute(query, [last["time"][0], JUMPING, len(last)]).rowcount:
        assert worker.process.poll() is None, "the worker ended"
        time.sleep(0.2)


def _steady_load(worker, rows, per_second, jumps):
    """The share that is stored within a second, and when each row after a jump was sent, by its ship and block."""
    messages, places = _messages(rows, 1), {}
    jumped = Batch.merge(after for _, after in jumps.values()).readings.sort("time", "ship")
    for number, row in enumerate(jumped.iter_slices(1)):  # they end in time to be told while the load lasts
        place = round((0.1 + 0.4 * number / len(jumped)) * len(messages))
        messages.insert(place, *encode(Batch(row)))
        places[row["ship"].item(), row["time"].dt.truncate("10m").item()] = place
    before = wait_until(lambda: _delay_counts(worker.port))
    started = asyncio.run(_publish(worker.settings, messages, per_second))
    _wait_until_complete(worker, rows)
    after = _delay_counts(worker.port)
    share = (after["1.0"] - before["1.0"]) / (after["+Inf"] - before["+Inf"])
    return share, {row: started + place / per_second for row, place in places.items()}


def _notice_delays_s(worker, hook, sent_at):
    """An alert bears the time of the block that decided it."""
    raised = dict(worker.connection.execute("SELECT ship, raised_at FROM alerts WHERE kind = 'power_jump'").fetchall())
    for ship in JUMPING:
        (told_at,) = wait_until(
            lambda ship=ship: [n["received_at_s"] for n in hook.received if n["title"] == f"{ship}: Power jump"]
        )
        yield told_at - sent_at[ship, raised[ship]]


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
    return started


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
def _process(module_and_arguments, settings, more):
    variables = {"KAFKA": settings.kafka, "TOPIC_PREFIX": settings.topic_prefix, "SESSION_TIMEOUT_S": "240"}
    environment = os.environ | more | {f"FAIRHULL_{name}": value for name, value in variables.items()}
    command = [sys.executable, *["-P"] * ("PYTHONPATH" in more), "-m", *map(str, module_and_arguments)]
    with subprocess.Popen(
        command, env=environment | {"FAIRHULL_LOG_LEVEL": "ERROR"}, stdout=subprocess.PIPE
    ) as process:
        try:
            yield process
        finally:
            process.kill()
