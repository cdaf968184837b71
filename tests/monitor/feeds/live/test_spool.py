"""The spool and its journal, in one process. Closing only the file stands for a crash."""

import random
import sqlite3
from contextlib import closing
from datetime import timedelta

import aiomqtt
import polars as pl
import pytest

from fairhull.batch import Batch
from fairhull.errors import FairhullError
from fairhull.feeds.live.counts import Counts, totals_of
from fairhull.feeds.live.inlets import Inlets
from fairhull.feeds.live.mqtt import Subscriber
from fairhull.feeds.live.spool import Spool
from fairhull.messages import Event, Reject, RollRecord
from tests.support.marine import NOON, at, checked, options, read

TIME = "2024-04-03T12:00:00Z"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "spool/inputs.sqlite"


@pytest.fixture(scope="module")
def readings():
    chance = random.Random(7)
    return read(at(NOON + 15 * n, f"$HEHDT,{chance.uniform(0, 359)},T") for n in range(6000)).readings


def open_spool(path, limit_bytes=10**8, counts=None):
    return Spool(path, limit_bytes, 10_000, counts or Counts())


def drained(spool):
    batches = []
    while batch := spool.take(0):
        batches.append(batch)
        spool.release()
    assert spool.waiting == 0
    return Batch.merge(batches)


def test_all_kinds_of_input_outlast_a_crash_in_order_and_only_what_was_released_is_gone(path, readings):
    others = Batch(
        events=[Event(time=TIME, ship="aurora", kind="dry_dock", note='{"time": ø')],
        rolls=[RollRecord(time=TIME, ship="aurora", interval_s=0.5, roll_deg=[0.1, -1 / 3] * 100)],
        rejects=[Reject(source="aurora", position=3, cause="malformed", reason="why", raw="\0 ø")],
    )
    spool = open_spool(path)
    for rows in readings.iter_slices(500):
        spool.put(Batch(rows), may_drop=True)
    spool.put(others, may_drop=True)
    sent = spool.take(0)
    spool.release()
    assert spool.take(0)
    spool._file.close()

    spool = open_spool(path)
    assert spool.waiting == len(readings) + 3 - sent.used
    rest = drained(spool)
    assert Batch.merge([sent, rest]).readings.equals(readings)
    assert (rest.events, rest.rolls, rest.rejects) == (others.events, others.rolls, others.rejects)


def test_a_clock_that_was_set_back_by_a_power_failure_rejects_nothing(path, readings):
    ahead = readings[:100].with_columns(pl.col("time") + timedelta(days=36_500, microseconds=1), revised_at="time")
    spool = open_spool(path)
    spool.put(Batch(ahead), may_drop=True)
    taken = drained(spool).readings
    assert (taken.schema, taken.rows()) == (ahead.schema, ahead.rows())


def test_at_its_limit_the_oldest_are_dropped_and_counted_but_not_those_in_hand(path, readings):
    counts = Counts()
    spool = open_spool(path, 80_000, counts)
    spool.put(Batch(readings[:100]), may_drop=True)
    assert spool.take(0).used == 100
    for rows in readings[100:].iter_slices(100):
        spool.put(Batch(rows), may_drop=True)
    assert path.stat().st_size < 90_000
    spool.release()
    kept = drained(spool).readings
    assert 1000 < len(kept) < 5000
    assert kept.equals(readings.tail(len(kept)))
    assert totals_of(counts.dropped) == {"spool_full": len(readings) - 100 - len(kept)}


def test_without_room_on_the_disk_inputs_wait_in_memory_and_are_written_later(path, readings):
    spool = open_spool(path)
    spool._file._db.execute("PRAGMA max_page_count = 1")  # SQLite's own "disk is full"
    spool.put(Batch(readings[:3000]), may_drop=True)
    assert spool.take(0).used == 3000
    spool.put(Batch(readings[3000:]), may_drop=True)
    assert not spool.save()
    spool._file._db.execute("PRAGMA max_page_count = 1000000")
    assert spool.close("shutdown") == 0
    assert drained(open_spool(path)).readings.equals(readings)


def test_a_spool_that_cannot_be_used_is_named_and_left_as_it_is(path):
    spool = open_spool(path)
    with pytest.raises(FairhullError, match="another feed uses the spool"):
        open_spool(path)
    spool.close("shutdown")
    with closing(sqlite3.connect(path)) as newer:
        newer.execute("PRAGMA user_version = 2")
    with pytest.raises(FairhullError, match="from a newer Fairhull"):
        open_spool(path)
    (other := path.with_name("other.sqlite")).write_text("someone's notes\n" * 100)
    with pytest.raises(FairhullError, match=r"other\.sqlite: file is not a database"):
        open_spool(other)
    assert other.read_text() == "someone's notes\n" * 100
    with pytest.raises(FairhullError, match="cannot use the spool"):
        open_spool(other / "inputs.sqlite")


@pytest.mark.parametrize("has_receiver", [True, False])
def test_crashes_in_mid_interval_change_no_mean_and_double_no_reading(path, monkeypatch, has_receiver):
    """Sentences without a time, one a second. Each crash comes before the last messages were acknowledged."""

    def start():
        spool = open_spool(path)
        return spool, Subscriber("mqtt", Inlets(options(ship="aurora"), spool, Counts(), lossless=False))

    spool, subscriber = start()
    crashes = {1, 14, 15, 16, 21, 22, 50, 97, 104, 119}
    for second in range(150):
        monkeypatch.setattr("time.time", lambda second=second: NOON + second + 0.5)
        clock = [f"$GPZDA,12{second // 60:02}{second % 60:02},03,04,2024,00,00"] * has_receiver
        lines = [*clock, f"$VDVBW,{second / 10},0,A"] if second < 120 else []
        messages = [
            aiomqtt.Message("ship", checked(line).encode(), 1, False, 2 * second + place, None)
            for place, line in enumerate(lines, 1)
        ]
        for _ in range(1 + (second in crashes)):
            for message in messages:
                subscriber.take(message, is_fresh=True)
            assert subscriber.is_safe()
            if second in crashes:
                spool._file.close()
                spool, subscriber = start()
        subscriber.flush()
    assert spool.journal("mqtt")[0].flushes > 60  # it is kept short
    subscriber.close()
    assert drained(spool).readings["stw_kn"].to_list() == pytest.approx([0.7 + 1.5 * n for n in range(8)])
