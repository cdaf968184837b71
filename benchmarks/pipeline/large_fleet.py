"""500 ships with a year of history: how long the fleet page, each dashboard query and a scrape take."""

from contextlib import closing
from datetime import UTC, datetime, timedelta
from threading import Event

from prometheus_client import CollectorRegistry, generate_latest

from benchmarks.pipeline import common
from dashboards.queries import expand_sql, sql_queries
from fairhull.cli.simulated_feed import history, start_of_history
from fairhull.fleet import Fleet, Ship
from fairhull.settings import Settings
from fairhull.ship_metrics import ShipCollector
from fairhull.sinks import DirectSink
from fairhull.web.server import Server
from fairhull_sim import simulate_fleet
from tests.support.page import get
from tests.support.services import free_port

SHIPS, DAYS, INTERVAL_S = 500, 365, 900
SCENARIOS = ["steady", "cleaned", "idle", "log-drift", "clean"]
RECENT_DAYS = 7


def run(scratch):
    with common.new_database() as (_, database):
        measure(database, load(database))


def load(database):
    """Five ships go through the pipeline, and each one's results are copied to 99 sisters. Returns the first's id."""
    voyages = simulate_fleet(len(SCENARIOS), seed=7, start=start_of_history(DAYS), days=DAYS, scenarios=SCENARIOS)
    entries = [
        entry | ({} if entry["id"] == voyage.id else {"sister_of": voyage.id})
        for voyage in voyages
        for entry in common.sisters(voyage, SHIPS // len(voyages))
    ]
    sink = DirectSink(database, Fleet.of(Ship(**entry) for entry in entries))
    now = datetime.now(UTC)
    for batch in history(voyages, (voyages[0].start, now), INTERVAL_S, Event()):
        sink.send(batch)
    sink.idle()
    ships = [entry["id"] for entry in entries]
    with database.transaction() as connection:
        common.copy_to_sisters(connection, common.RESULT_TABLES, ships)
        # A year of these for all would be 35 million rows. Queries find a ship's rows by index, so a week has to do.
        common.copy_to_sisters(connection, ["samples", "blocks"], ships, since=now - timedelta(days=RECENT_DAYS))
    return voyages[0].id


def measure(database, ship):
    with closing(Server("127.0.0.1", free_port(), Settings())) as server, server.showing(database):
        assert get(server.url)[0] == 200
        common.report_ms(f"the fleet page with {SHIPS} ships", common.median_s(get, server.url))
        common.report_ms("the live view", common.median_s(get, f"{server.url}live"))
    now = datetime.now(UTC)
    for days in (1, DAYS):
        period = {"ship": ship, "since": now - timedelta(days=days), "until": now}
        times = {q.title: common.median_s(database.query, expand_sql(q.text, **period)) for q in sql_queries()}
        common.report_ms(f"slowest of {len(times)} dashboard queries over {days} days", max(times.values()))
        for title in sorted(times, key=times.get, reverse=True)[:3]:
            print(f"      {1000 * times[title]:.0f} ms  {title}")
    registry = CollectorRegistry()
    registry.register(ShipCollector(database))
    common.report_ms("a scrape of all ships' metrics", common.median_s(generate_latest, registry))
