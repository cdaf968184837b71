"""A corrected report wins in any order of arrival, and what was forgotten stays so."""

import asyncio
import itertools
import time
from datetime import timedelta

import polars as pl
import pytest
from aiokafka import AIOKafkaConsumer, TopicPartition

from fairhull.batch import Batch
from fairhull.intake.decode import RawMessage, decode
from fairhull.intake.encode import encode
from fairhull.intake.rows import admit
from fairhull.messages import Stream
from fairhull.operations.loads import Replacing
from fairhull.pipeline import retention, revisions
from fairhull.sinks import DirectSink
from fairhull.worker.metrics import WorkerMetrics
from fairhull.worker.processor import Processor
from tests.support.paths import DATA
from tests.support.product import Worker, exported, fairhull
from tests.support.services import wait_until
from tests.support.voyages import START, batch_of, fleet_of, message, write_fleet

CASE = DATA / "cases/corrected-report"
DAY = 86_400
MONDAY, TUESDAY = "2024-04-01T00:00Z", "2024-04-02T00:00Z"


def send(sink, *messages):
    warnings = sink.send(batch_of(messages)).warnings
    sink.idle()
    return warnings


def reports(database):
    return exported(database, "samples").select("stw_kn", "fuel_t_per_day").rows()


def test_the_last_revision_wins_whole_in_every_order(database):
    versions = [
        {"stw_kn": 12, "fuel_t_per_day": 32.1, "shaft_rpm": 800},
        {"stw_kn": 12, "fuel_t_per_day": 28.1, "shaft_rpm": 80, "revised_at": MONDAY},
        {"stw_kn": 11, "fuel_t_per_day": 23.1, "revised_at": TUESDAY},
    ]
    sink = DirectSink(database, fleet_of("a"))
    for day, order in enumerate(itertools.permutations(versions)):
        for version in (*order, order[0]):
            send(sink, message("onboard", day * DAY, **version))
    samples = exported(database, "samples")
    assert reports(database) == [(11, 23.1)] * 6
    assert samples["shaft_rpm"].count() == 0
    assert not samples["flags"].str.contains("conflicting").any()


def test_a_value_that_a_correction_takes_out_no_longer_fills_later_gaps(database):
    sink = DirectSink(database, fleet_of("a"))
    send(sink, message("onboard", 0, draught_m=9), message("onboard", 10, stw_kn=12, draught_m=19))
    send(sink, message("onboard", DAY, stw_kn=12))
    (warning,) = send(sink, message("onboard", 10, stw_kn=12, revised_at=MONDAY))
    send(sink, message("onboard", 2 * DAY, stw_kn=12))
    assert exported(database, "samples")["draught_m"].to_list() == [9] * 4
    assert warning.startswith("corrected readings of a on 2024-03-01 have no draught_m")


def test_warnings_name_the_ship_and_the_dates(database):
    sink = DirectSink(database, fleet_of("a", "b"))
    first = [message("onboard", day * DAY, ship, stw_kn=12) for day in range(9) for ship in "ab"]
    assert send(sink, *first) == send(sink, *first) == []
    others = [message("onboard", day * DAY, "b", stw_kn=13) for day in range(9)]
    few, many = send(sink, message("onboard", DAY, "a", stw_kn=13), *others)
    assert few.startswith("readings of a differ from others of the same times, on 2024-03-02. ")
    assert "of b differ from others of the same times, on 9 days from 2024-03-01 to 2024-03-09. " in many

    assert send(sink, message("onboard", 0, stw_kn=11, revised_at=MONDAY)) == []
    (outdated,) = send(sink, message("onboard", 0, stw_kn=10))
    assert outdated.startswith("readings of a on 2024-03-01 are not used, because a later revision is stored")
    (in_one_batch,) = send(sink, message("onboard", 20 * DAY, stw_kn=1), message("onboard", 20 * DAY, stw_kn=2))
    assert "on 2024-03-21" in in_one_batch


def test_replacing_beats_any_stated_revision_and_keeps_the_order_of_its_own():
    stored = batch_of([message("onboard", 0, stw_kn=19, revised_at="2025-01-01T00:00Z")])
    rows = [message("onboard", 0, stw_kn=15), message("onboard", 0, stw_kn=14, revised_at=MONDAY)]
    rows += [message("onboard", 0, **values, revised_at=TUESDAY) for values in ({"stw_kn": 13}, {"sog_kn": 12})]
    for order in itertools.permutations(rows):
        replacing = Replacing()
        every = Batch.merge([stored, *(replacing(batch_of([row])) for row in order)])
        assert set(revisions.latest(every.readings).select("stw_kn", "sog_kn").rows()) == {(13, None), (None, 12)}


def test_a_revision_survives_the_wire_and_a_wait_among_the_rejects():
    revised_at = START + timedelta(days=3, microseconds=7)
    rows = pl.DataFrame({"ship": ["a", "b"], "time": START, "line": 1, "sog_kn": 9.0, "revised_at": revised_at})
    wire = encode(admit(rows, stream=Stream.AIS, source="log.csv", ships=["a"]))
    received = decode([RawMessage(stream, "", 0, value) for stream, _, value in wire], ["a", "b"])
    assert received.readings.select("ship", "revised_at").rows() == [("a", revised_at), ("b", revised_at)]


@pytest.mark.parametrize(
    ("fields", "cause", "words"),
    [
        ({"stw_kn": 9.0, "revised_at": START.replace(year=1970)}, "bad_time", "revised_at"),
        ({"stw_kn": 9.0, "revised_at": START.replace(year=2124)}, "future_time", "its revised_at, 2124"),
        ({"revised_at": START}, "empty", "no usable value"),
        ({"period_h": 24.0}, "empty", "no usable value"),
        ({"period_h": 24.0, "stw_kn": 99.0}, "empty", "stw_kn is 99"),
    ],
)
def test_a_revision_or_period_alone_or_with_a_bad_date_is_rejected(fields, cause, words):
    rows = pl.DataFrame({"ship": ["a"], "time": START, "line": 1, **fields})
    as_json = {name: value.isoformat() if name == "revised_at" else value for name, value in fields.items()}
    from_rows = admit(rows, stream=Stream.ONBOARD, source="log.csv", ships=["a"])
    for batch in (from_rows, decode([message("onboard", 0, **as_json)], ["a"])):
        (reject,) = batch.rejects
        assert (batch.used, reject.cause) == (0, cause)
        assert words in reject.reason


def test_a_corrected_file_replaces_the_typo(database, timescale):
    def replay(name, *flags):
        return fairhull("replay", CASE / name, "--fleet", CASE / "fleet.toml", "--database", timescale, *flags).stderr

    replay("first.csv")
    assert "of alder differ from others of the same times, on 2026-12-01, 2026-12-02" in replay("corrected.csv")
    assert "warning" not in replay("corrected.csv", "--replace")
    assert reports(database) == [(12.4, 23.1), (12.5, 23.0)]


def test_one_delivery_may_hold_messages_from_before_and_after_a_forget(database, tmp_path):
    def sent(seconds_ago, *messages):
        return [one._replace(sent_at_s=time.time() - seconds_ago) for one in messages]

    processor = Processor(write_fleet(tmp_path / "fleet.toml", "a", "b"), database, WorkerMetrics())
    wrong = [message("onboard", 0, stw_kn=19), message("roll", 0, interval_s=1, roll_deg=[1, 2])]
    earlier = sent(5, *wrong, message("onboard", 0, "b", stw_kn=10), message("onboard", DAY, stw_kn=11))
    processor.follow_fleet()
    with database.transaction() as connection:
        retention.forget(connection, "a", START, START + timedelta(days=1))
    undated = message("onboard", 60, stw_kn=13)._replace(sent_at_s=-0.001)
    processor.store([*sent(0, message("onboard", 0, stw_kn=12)), undated, *earlier])
    assert exported(database, "samples").select("ship", "stw_kn").rows() == [("a", 12), ("a", 13), ("a", 11), ("b", 10)]
    assert database.query("SELECT FROM roll_records") == []


async def rewind(kafka, group, partitions):
    consumer = AIOKafkaConsumer(bootstrap_servers=kafka, group_id=group, enable_auto_commit=False)
    async with consumer:
        consumer.assign(assigned := [TopicPartition(f"{group}.onboard", number) for number in range(partitions)])
        await consumer.commit(dict.fromkeys(assigned, 0))


@pytest.mark.long
def test_through_kafka_a_file_replaces_and_a_forgotten_one_stays_away(
    kafka, topic_prefix, timescale, database, tmp_path
):
    fleet = CASE / "fleet.toml"

    def replay(name, *flags):
        env = {"FAIRHULL_TOPIC_PREFIX": topic_prefix, "FAIRHULL_PARTITIONS": "1"}
        fairhull("replay", CASE / name, "--fleet", fleet, "--kafka", kafka, *flags, env=env)

    replay("corrected.csv", "--replace")
    replay("first.csv")
    with Worker(fleet, kafka, timescale, topic_prefix, tmp_path / "log", partitions=1) as worker:
        wait_until(lambda: reports(database) == [(12.4, 23.1), (12.5, 23.0)], what="the corrected reports")
        worker.process.terminate()
        worker.process.wait()
        period = ("--since", "2026-12-01", "--before", "2026-12-02")
        fairhull("forget", "--fleet", fleet, "--ship", "alder", *period, "--database", timescale)
        asyncio.run(rewind(kafka, topic_prefix, 1))
        worker.start()
        wait_until(lambda: worker.logged("before `fairhull forget` removed that period"), what="a second delivery")
        assert reports(database) == [(12.5, 23.0)]
        replay("first.csv")
        wait_until(lambda: reports(database) == [(12.4, 32.1), (12.5, 23.0)], what="the file, loaded again")
