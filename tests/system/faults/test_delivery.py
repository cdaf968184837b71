"""However messages are ordered, repeated, partitioned or packed, the results are the same."""

import json
import random
import zlib
from collections import deque
from datetime import UTC, datetime, timedelta

import polars as pl

from fairhull.messages import Stream
from tests.support.product import exported
from tests.system.faults.inputs import START, time_of

FATAL_SPEED_KN = 12.3456  # a sound value on which one test makes the pipeline fail


def by_crc32(key, partitions, _available):
    """As librdkafka's producers choose a partition."""
    return sorted(partitions)[zlib.crc32(key) % len(partitions)]


def test_twice_and_shuffled_from_all_kinds_of_producer(plant, inputs, undisturbed):
    """Each ship's messages are spread over both workers, which therefore write her data at the same time."""
    workers = [plant.start_worker(), plant.start_worker()]
    plant.wait_until(lambda: all(w.metric("fairhull_consumer_lag_messages") for w in workers), "both workers")
    plant.unsent = deque(random.Random(7).sample(inputs.messages * 2, 2 * len(inputs.messages)))

    for codec in ("gzip", "snappy", "lz4", "zstd"):
        plant.publish(plant.take(0.3), compression_type=codec)
    plant.publish(plant.take(0.3), partitioner=by_crc32)
    plant.publish(message._replace(key=None) for message in plant.take(0.3))

    producer = {"transactional_id": plant.settings.topic_prefix}
    false_reading = json.dumps({"time": "2024-02-01T00:00:01Z", "ship": inputs.ships[0], "stw_kn": 30}).encode()
    while plant.unsent:
        plant.publish(plant.take(0.07), **producer)
        plant.publish([(Stream.ONBOARD, inputs.ships[0], false_reading)] * 5, abort=True, **producer)

    plant.assert_ends_as(undisturbed)
    taken = [worker.metric("fairhull_readings_total")[0][1] for worker in workers]
    assert min(taken) > 0
    messages = sum(count for worker in workers for _, count in worker.metric("fairhull_messages_total"))
    assert messages >= 2 * len(inputs.messages)
    # AIS reports that are repeated within one batch count once.
    assert sum(taken) >= 2 * len(inputs.batch.readings) - len(inputs.batch.readings.filter(stream="ais"))


def bad_messages(ship):
    """Each with the cause of its reject."""

    def reading(text, time="2024-02-01T00:00:01Z", ship=ship):
        return f'{{"time": "{time}", "ship": "{ship}", {text}}}'.encode()

    future = (datetime.now(UTC) + timedelta(days=5 * 365)).isoformat()
    noise = random.Random(7).randbytes(20_000)
    passed_on = {"source": "feed\0", "position": 1, "cause": "unknown_ship", "reason": "\0", "raw": "\0"}
    return [
        (Stream.ONBOARD, None, "malformed"),
        (Stream.ONBOARD, b"", "malformed"),
        (Stream.ONBOARD, noise, "malformed"),
        (Stream.ONBOARD, reading('"stw_kn": 12')[:-9], "malformed"),
        (Stream.ONBOARD, b"\0\0\0", "malformed"),
        (Stream.ONBOARD, b"[" * 100_000, "malformed"),
        (Stream.AIS, b"42", "malformed"),
        (Stream.ONBOARD, reading('"stw_kn": 12' + " " * 1_010_000), "too_large"),
        (Stream.ONBOARD, reading('"stw_kn": 12', ship="stranger"), "unknown_ship"),
        (Stream.ONBOARD, reading('"stw_kn": 12', ship=r"a\u0000b"), "unknown_ship"),
        (Stream.ONBOARD, reading('"stw_kn": NaN'), "empty"),
        (Stream.ONBOARD, reading('"shaft_power_kw": 1e999'), "empty"),
        (Stream.ONBOARD, reading(f'"shaft_power_kw": {10**400}'), "empty"),
        (Stream.WEATHER, reading('"wave_height_m": -Infinity'), "empty"),
        (Stream.ONBOARD, reading('"stw_kn": 12', time="yesterday"), "bad_time"),
        (Stream.ONBOARD, reading('"stw_kn": 12', time=future), "future_time"),
        (Stream.AIS, reading('"sog_kn": 12', time=future), "future_time"),
        (Stream.EVENTS, reading('"kind": "dry_dock"', time=future), "future_time"),
        (Stream.EVENTS, reading('"kind": "repainting"'), "bad_value"),
        (Stream.ROLL, reading('"interval_s": 0.5, "roll_deg": [1, NaN]'), "bad_value"),
        (Stream.ONBOARD, reading(f'"stw_kn": {FATAL_SPEED_KN}'), "failed"),
        (Stream.REJECTS, b"{}", "malformed"),
        (Stream.REJECTS, json.dumps(passed_on | {"stream": "ais", "ship": noise.hex()}).encode(), "unknown_ship"),
    ]


def test_bad_messages_then_a_three_day_backlog_then_all_the_weather(plant, inputs, undisturbed):
    def is_delayed(message):
        return timedelta(days=100) <= time_of(message) - START < timedelta(days=103)

    weather = [message for message in inputs.messages if message.stream is Stream.WEATHER]
    others = [message for message in inputs.messages if message.stream is not Stream.WEATHER]
    ship = inputs.ships[0]
    bad = bad_messages(ship)
    with plant.database.transaction() as connection:
        connection.execute(f"ALTER TABLE readings ADD CHECK (1 / (stw_kn - {FATAL_SPEED_KN}) <> 0)")
    worker = plant.start_worker()

    plant.unsent = deque(message for message in others if not is_delayed(message))
    plant.send(0.02)
    plant.publish([(stream, ship, value) for stream, value, _ in bad], max_request_size=2**21)
    plant.send_rest()
    plant.wait_until_settled()
    assert_set_aside(bad, plant, worker)
    last_seen = {labels["ship"]: at for labels, at in worker.metric("fairhull_ship_last_seen_timestamp_seconds")}
    assert last_seen[ship] <= inputs.voyages[0].end.timestamp()

    samples_before = plant.count("samples")
    plant.publish(filter(is_delayed, others))
    plant.wait_until(lambda: plant.count("samples") > samples_before + 200, "the backlog's samples")
    assert plant.count("samples WHERE wave_height_m IS NOT NULL") == 0

    plant.unsent = deque(weather)
    plant.assert_ends_as(undisturbed, rejects=len(bad))
    assert plant.count("samples WHERE wave_height_m IS NOT NULL") > 0.9 * plant.count("samples")


def assert_set_aside(bad, plant, worker):
    causes = sorted(cause for *_, cause in bad)
    assert sorted(row["cause"] for row in plant.database.query("SELECT cause FROM rejects")) == causes
    counted = {labels["reason"]: count for labels, count in worker.metric("fairhull_rejects_total") if count}
    assert counted == {cause: causes.count(cause) for cause in causes}
    assert len(exported(plant.database, "rejects").filter(pl.col("raw").str.contains("stranger"))) == 1
    errors = [entry["message"] for entry in worker.entries() if entry["level"] in ("error", "critical")]
    assert errors == ["a message could not be processed"]
