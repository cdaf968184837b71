"""The bytes that a reading and its sample take, plain and compressed, and what compression does to a writer's time."""

import os
import time

import polars as pl

from benchmarks.pipeline import common
from benchmarks.pipeline.common import day, report
from fairhull.fleet import load_fleet
from fairhull.operations.loads import Replacing
from fairhull.pipeline.pipeline import Pipeline
from fairhull.sinks import DirectSink
from fairhull.store.hypertables import HYPERTABLES
from tests.support.compression import VARIABLE, compress_all

SHIPS, DAYS, INTERVAL_S = 3, 20, 60
TARGET_BYTES = 250


def run(scratch):
    voyages = common.voyages(SHIPS)
    fleet = load_fleet(common.write_fleet(scratch / "fleet.toml", [voyage.fleet_entry() for voyage in voyages]))
    rows = pl.concat(common.log(voyage, INTERVAL_S, day(0), day(DAYS)) for voyage in voyages).sort("time")
    with common.new_database(os.environ.get(VARIABLE)) as (_, database):
        sink = DirectSink(database, fleet)
        sink.send(common.as_batch(rows))
        sink.idle()
        report(f"a reading with its sample, of {len(rows):,}", _described(_bytes_each(database, len(rows))))
        if not database.query("SELECT FROM timescaledb_information.hypertables WHERE compression_enabled"):
            report(f"  compressed: set {VARIABLE}", "not measured", f"{TARGET_BYTES} B")
            return
        compress_all(database)
        sizes = _bytes_each(database, len(rows))
        report("  compressed", _described(sizes), f"{TARGET_BYTES} B", sum(sizes) <= TARGET_BYTES)

        one_day = common.as_batch(rows.filter(pl.col("time").is_between(day(9), day(10))))
        for what, work in {
            "repeating a day": lambda: sink.send(one_day),
            "replacing a day": lambda: sink.send(Replacing()(one_day)),
            "recomputing": lambda: Pipeline(database).adopt(fleet, forced=list(fleet.ships)),
        }.items():
            compress_all(database)
            compressed_s = _time_s(work, sink)
            for table in HYPERTABLES:
                database.query("SELECT decompress_chunk(chunk) FROM show_chunks(%s) chunk", [table])
            report(f"  time of {what}, compressed over plain", f"{compressed_s / _time_s(work, sink):.1f}")


def _bytes_each(database, count):
    """With indexes, for each hypertable."""
    return [database.query("SELECT hypertable_size(%s) AS size", [table])[0]["size"] / count for table in HYPERTABLES]


def _described(sizes):
    return f"{' + '.join(f'{size:.0f}' for size in sizes)} = {sum(sizes):.0f} B"


def _time_s(work, sink):
    started = time.perf_counter()
    work()
    sink.idle()
    return time.perf_counter() - started
