"""A jump in power, from the ship to those who must hear of it."""

import asyncio
import json
import threading
import time
from contextlib import contextmanager
from datetime import UTC, datetime

import pytest
from aiokafka import AIOKafkaProducer

from fairhull.batch import Batch
from fairhull.fleet import Fleet, Ship
from fairhull.messages import Event
from fairhull.pipeline.pipeline import Pipeline
from fairhull.sinks import DirectSink
from fairhull.store import pending
from tests.core.fouling.tanker import DAY, PARTICULARS, at, sail, step
from tests.support.inbox import listening
from tests.support.jumping import jumping_tanker
from tests.support.notices import JsonHook, deliver, hook_url
from tests.support.product import Worker
from tests.support.services import wait_until

FLEET = Fleet.of(Ship(**PARTICULARS | {"id": ship}) for ship in ("tanker", "other"))


def alerts(database):
    return database.query("SELECT kind, raised_at, cleared_at FROM ship_alerts ORDER BY raised_at")


@contextmanager
def busy_topic(kafka, topic):
    """Another ship's messages leave the worker no idle second. Yields a list: what is put in it is sent too."""
    outbox, is_over = [], threading.Event()

    async def produce():
        async with AIOKafkaProducer(bootstrap_servers=kafka) as producer:
            while not is_over.is_set():
                other = {"time": datetime.now(UTC), "ship": "other", "sog_kn": 0}
                message = outbox.pop(0) if outbox else other
                await producer.send_and_wait(topic, json.dumps(message, default=str).encode(), message["ship"].encode())
                await asyncio.sleep(0.3)

    thread = threading.Thread(target=lambda: asyncio.run(produce()))
    thread.start()
    try:
        yield outbox
    finally:
        is_over.set()
        thread.join()


def test_a_busy_worker_tells_a_webhook_and_prometheus(kafka, topic_prefix, timescale, database, prometheus, tmp_path):
    usual, jumped = jumping_tanker(jumped_rows=6)
    sink = DirectSink(database, FLEET)
    sink.send(usual)
    sink.idle()
    rows = jumped.readings.drop("stream").rows(named=True)
    with listening(JsonHook) as hook:
        settings = {"notify": hook_url(hook), "notify_wait_s": 0, "settle_interval_s": 3600}
        with Worker(None, kafka, timescale, topic_prefix, tmp_path / "log", **settings) as worker:
            scraper = prometheus(f"127.0.0.1:{worker.port}")
            worker.wait_until_healthy()
            with busy_topic(kafka, f"{topic_prefix}.onboard") as outbox:
                outbox += [{name: value for name, value in row.items() if value is not None} for row in rows]
                wait_until(lambda: hook.received, what="a notice")
                ((labels, _),) = wait_until(lambda: scraper.query('fairhull_ship_alert_open{kind="power_jump"} == 1'))
                time.sleep(1)
    assert (labels["ship"], labels["subject"]) == ("tanker", "propeller")
    (notice,) = hook.received
    assert notice["title"] == "tanker: Power jump"
    assert "net or rope" in notice["message"]


@pytest.mark.parametrize("rows_at_once", [1, 8])
def test_the_deciding_reading_never_waits(database, rows_at_once):
    """Only ships that are urgent are settled here. The alert still comes with the row that it bears the time of."""
    usual, jumped = jumping_tanker()
    pipeline = Pipeline(database)
    pipeline.adopt(FLEET)
    pipeline.take(Batch(usual.readings.head(-1)))
    pipeline.work_off(["tanker"])
    pipeline.take(Batch(usual.readings.tail(1)))
    with database.transaction() as connection:
        assert pending.urgent(connection, ["tanker"], only_suspected=False) == []
    for rows in jumped.readings.iter_slices(rows_at_once):
        pipeline.take(Batch(rows))
        pipeline.hurry(["tanker"], only_suspected=False)
        if found := alerts(database):
            break
    assert found[0]["raised_at"] in rows["time"].dt.truncate("10m")


def test_a_jump_that_lasts_is_not_told_again_as_an_unexplained_change(database):
    rows = sail(85, step(52.4, 0.25)).readings
    sink = DirectSink(database, FLEET)
    told = []
    with listening(JsonHook) as hook:
        for part in (DAY < 53, DAY.is_between(53, 64, "left"), DAY >= 64):
            sink.send(Batch(rows.filter(part)))
            sink.idle()
            told.append(deliver(database, hook_url(hook)))
        jump, change = alerts(database)
        sink.send(Batch(events=[Event(ship="tanker", time=at(52), kind="retrofit")]))
        sink.idle()
        told.append(deliver(database, hook_url(hook)))
    assert (jump["kind"], change["kind"], change["cleared_at"]) == ("power_jump", "unexplained_change", None)
    assert jump["raised_at"] < at(53) < change["raised_at"] < jump["cleared_at"]
    assert told == [["tanker: Power jump"], [], [], ["tanker: Cleared: Power jump"]]
