"""A running page, feed or worker takes up what is entered in the database, with no fleet file."""

import subprocess
import time
from contextlib import ExitStack

from psycopg.conninfo import make_conninfo

from fairhull.feeds.live.counts import Counts
from fairhull.feeds.live.spool import Spool
from fairhull.operations.background import Background
from fairhull.operations.fleet import add_ship, change_ship
from fairhull.sinks import DirectSink
from fairhull.store.database import Database
from tests.support.feed import Feed, reading
from tests.support.marine import MMSI, NOON, at, position
from tests.support.paths import DATA
from tests.support.product import FAIRHULL, Worker, exported, fairhull
from tests.support.services import wait_until
from tests.support.voyages import TANKER, batch_of, fleet_of, message, write_fleet

GHOST = DATA / "cases/corrected-date-leaves-ghost"
PATIENCE_S = 120


def count(database, table):
    return database.query(f"SELECT count(*) FROM {table}")[0]["count"]


def leave_results_pending(database):
    DirectSink(database, fleet_of("a")).send(batch_of([message("onboard", 600 * n, stw_kn=12) for n in range(300)]))
    assert count(database, "pending") > count(database, "daily") == 0


def test_serve_finishes_what_a_killed_replay_left(database, timescale, free_port):
    leave_results_pending(database)
    command = [*FAIRHULL, "serve", "--database", timescale, "--port", str(free_port)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        try:
            wait_until(lambda: count(database, "pending") == 0, PATIENCE_S, "the results")
        finally:
            server.terminate()
        assert (server.wait(), server.stderr.read().count("\n")) == (0, 1)
    assert count(database, "daily") == 3


def test_a_page_that_only_reads_and_a_later_releases_results_are_left_alone(database, timescale, caplog):
    leave_results_pending(database)
    database.query("UPDATE ships SET methods_version = 2 RETURNING 1")
    read_only = Database(make_conninfo(timescale, options="-c default_transaction_read_only=on"))
    with Background(read_only, 0):
        time.sleep(0.5)
    read_only.close()
    database.query("UPDATE ships SET methods_version = 99 RETURNING 1")
    with Background(database, 0):
        time.sleep(0.5)
    assert (count(database, "daily"), caplog.messages) == (0, [])


def test_a_spool_with_a_ship_that_the_database_never_had_does_not_stop_a_feed(database, timescale, tmp_path):
    spool = Spool(tmp_path / "inputs.sqlite", 10**6, 1000, Counts())
    spool.put(
        batch_of([message("onboard", 0, ship, stw_kn=12) for ship in ("typo", "a")], ["typo", "a"]), may_drop=False
    )
    spool.close("shutdown")
    fleet = write_fleet(tmp_path / "fleet.toml", "a")
    fairhull("feed", "-", "--fleet", fleet, "--spool", tmp_path, "--database", timescale, stdin="")
    assert exported(database, "samples")["ship"].to_list() == ["a"]
    assert exported(database, "rejects")["cause"].to_list() == ["unknown_ship"]


def test_a_feed_learns_of_a_new_ship_and_a_new_mmsi(database, timescale, tmp_path):
    def say(line):
        feed.process.stdin.write(line)
        feed.process.stdin.flush()

    DirectSink(database, fleet_of("a"))
    feed = Feed(["-", "--database", timescale], tmp_path / "log", {}, subprocess.PIPE)
    with feed.process, ExitStack() as stack:
        stack.callback(feed.process.kill)
        say(reading(0))
        wait_until(lambda: count(database, "rejects"), PATIENCE_S, "the reject")
        add_ship(database, "kari", {"id": "aurora"} | TANKER)
        change_ship(database, "kari", "a", {"mmsi": MMSI})

        def has_ais():
            say(f"{at(NOON, position())}\n".encode())
            return count(database, "readings WHERE ship = 'a'")

        wait_until(has_ais, PATIENCE_S, "AIS of the new MMSI")
        say(reading(1))
        feed.process.stdin.close()
        assert feed.end()[0] == 0
    assert (count(database, "readings WHERE ship = 'aurora'"), count(database, "rejects")) == (2, 0)


def test_through_kafka_a_load_has_its_author_and_its_warning_and_waits_for_a_new_ship(
    database, timescale, kafka, topic_prefix, tmp_path
):
    def send(*arguments):
        env = {"FAIRHULL_TOPIC_PREFIX": topic_prefix, "FAIRHULL_PARTITIONS": "1", "FAIRHULL_AUTHOR": "Åse"}
        fairhull(*arguments, "--fleet", GHOST / "fleet.toml", "--kafka", kafka, env=env)

    (columns := tmp_path / "columns.toml").write_text("# ours\n")
    send("replay", GHOST / "first.csv", "--columns", columns)
    with Worker(None, kafka, timescale, topic_prefix, tmp_path / "log", partitions=1) as worker:
        wait_until(lambda: count(database, "rejects") == 19, PATIENCE_S, "the rejects")
        add_ship(database, "kari", {"id": "tanker"} | TANKER)
        wait_until(lambda: count(database, "rejects") == 0, PATIENCE_S, "the ship to be known")
        send("replay", GHOST / "corrected.csv")
        send("event", "dry_dock", "--ship", "tanker", "--time", "2026-09-01")
        wait_until(lambda: worker.logged("newer copy") and count(database, "logged_events"), PATIENCE_S, "all")
    loads = exported(database, "loads")
    assert loads.select("file", "author", "state", "new", "repeated", "refused", "columns_file").rows() == [
        ("first.csv", "Åse", "complete", 19, 0, 0, "# ours\n"),
        ("corrected.csv", "Åse", "complete", 1, 18, 0, None),
    ]
    assert "lacks 1 report of tanker, on 2026-09-04" in loads["warning"][1]
    assert exported(database, "changes").filter(what="event")["author"].to_list() == ["Åse"]
