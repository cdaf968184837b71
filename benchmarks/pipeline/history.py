"""50 ships with two years at 15 minutes: what a message, a late message, a dashboard and a scrape then cost."""

import statistics
import time

import polars as pl
from prometheus_client import CollectorRegistry, generate_latest

from benchmarks.pipeline import common
from benchmarks.pipeline.common import day, report
from dashboards.queries import expand_sql, sql_queries
from fairhull.fleet import load_fleet
from fairhull.ship_metrics import ShipCollector
from fairhull.sinks import DirectSink

SHIPS, DAYS, INTERVAL_S = 50, 730, 900
TABLES = ["readings", "samples", "blocks", *common.RESULT_TABLES]


def run(scratch):
    (voyage,) = common.voyages(1)
    fleet = load_fleet(common.write_fleet(scratch / "fleet.toml", common.sisters(voyage, SHIPS)))
    rows = common.log(voyage, INTERVAL_S, day(0), day(DAYS + 1))
    late = rows.filter(pl.col("time") >= day(DAYS - 365), pl.col("stw_kn") > 8).head(1)
    with common.new_database() as (_, young), common.new_database() as (_, old):
        young_sink = _load(young, fleet, rows.filter(pl.col("time") < day(2)))
        old_sink = _load(old, fleet, rows.filter(pl.col("time") < day(DAYS), pl.col("time") != late["time"][0]))
        # The same readings for both, and in turn, so that a busy moment of the machine hits both alike.
        today = rows.filter(pl.col("time") >= day(DAYS))
        costs = [
            (_cost_s(young_sink, row.with_columns(pl.col("time") - (day(DAYS) - day(2)))), _cost_s(old_sink, row))
            for row in today.iter_slices(1)
        ]
        young_s, old_s = map(statistics.median, zip(*costs, strict=True))
        report("one message and its day's figures, after two days", f"{1000 * young_s:.1f} ms")
        report("  after two years", f"{1000 * old_s:.1f} ms", "within 10%", old_s <= 1.1 * young_s)
        late_s = _cost_s(old_sink, late)
        report("one message a year late, and every day since", f"{late_s:.2f} s")
        _report_queries(old, voyage.id)


def _load(database, fleet, rows):
    sink = DirectSink(database, fleet)
    sink.send(common.as_batch(rows))
    sink.idle()
    with database.transaction() as connection:
        common.copy_to_sisters(connection, TABLES, list(fleet.ships))
    return sink


def _cost_s(sink, rows):
    batch, started = common.as_batch(rows), time.perf_counter()
    sink.send(batch)
    sink.idle()
    return time.perf_counter() - started


def _report_queries(database, ship):
    for days in (1, 30, DAYS):
        period = {"ship": ship, "since": day(DAYS - days), "until": day(DAYS)}
        times = {q.title: common.median_s(database.query, expand_sql(q.text, **period)) for q in sql_queries()}
        slowest = max(times, key=times.get)
        common.report_ms(f"slowest of {len(times)} dashboard queries over {days} days", times[slowest])
        print(f"      {slowest}")
    registry = CollectorRegistry()
    registry.register(ShipCollector(database))
    common.report_ms("a scrape of all ships' metrics", common.median_s(generate_latest, registry))
