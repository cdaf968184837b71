"""What a new fuel price and a live reading cost against version 0.2.0, in CPU time with the database's.

Each version runs this file as a script, so it uses only what both have. Its database is embedded, since the time of the
server's process is read from Linux's /proc.
"""

import os
import statistics
import subprocess
import sys
import time
from pathlib import Path

import polars as pl

from benchmarks.pipeline import common
from fairhull.fleet import Fleet, Ship
from fairhull.pipeline.pipeline import Pipeline
from fairhull.settings import Settings
from fairhull.store.database import open_database

SHIPS, DAYS, ROUNDS = 3, 730, 7
INTERVALS_S = {"every 15 minutes": 900, "once a day": 86_400}
PRICE, LIVE = "a new price for all days", "a live reading from each"


def run(scratch):
    from benchmarks.pipeline.release import release_environment

    released = release_environment(scratch)
    for words, interval_s in INTERVALS_S.items():
        print(f"  {SHIPS} ships with two years of rows {words}")
        with (
            _start(scratch / f"then-{interval_s}", interval_s, released) as then,
            _start(scratch / f"now-{interval_s}", interval_s, {}) as now,
        ):
            for what, target in ((LIVE, None), (PRICE, 5)):
                # In turn, so that a busy moment of the machine hits both alike.
                rounds = [(_ask(then, what), _ask(now, what)) for _ in range(ROUNDS)]
                ratio = statistics.median(then_s / now_s for then_s, now_s in rounds)
                figure = f"{1000 * statistics.median(now_s for _, now_s in rounds):.0f} ms, {ratio:.2f} times"
                met = target and ratio >= target
                common.report(f"  {what}, and its speed against 0.2.0", figure, f"{target or ''}", met)


def _start(folder, interval_s, variables):
    root = {"PYTHONPATH": str(Path(__file__).parents[2]), "POLARS_MAX_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-P", __file__, folder, str(interval_s)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    return subprocess.Popen(command, env=os.environ | root | variables, **pipes)


def _ask(process, what):
    print(what, file=process.stdin, flush=True)
    return float(process.stdout.readline())


def serve(folder, interval_s):
    """Does the work that each line of its input names, and prints the seconds that it took."""
    voyages = common.voyages(SHIPS)
    ships = [voyage.id for voyage in voyages]
    rows = pl.concat(common.log(voyage, interval_s, common.day(0), common.day(DAYS)) for voyage in voyages)
    live_from = rows["time"].unique().sort()[-ROUNDS]

    with open_database(Settings(data=folder, database=None)) as database:
        pipeline = Pipeline(database)

        def set_price(price):
            costs = {"costs": {"fuel_price_per_t": price}}
            pipeline.adopt(Fleet.of([Ship(**common.entry_of(voyage) | costs) for voyage in voyages]))

        def cpu_s(change, given):
            started_s = time.process_time() + _server_s(database)
            change(given)
            pipeline.work_off(ships)
            return time.process_time() + _server_s(database) - started_s

        set_price(600)
        cpu_s(pipeline.take, common.as_batch(rows.filter(pl.col("time") < live_from)))
        live = map(common.as_batch, rows.filter(pl.col("time") >= live_from).sort("time").partition_by("time"))
        for number, line in enumerate(sys.stdin, 1):
            work = (pipeline.take, next(live)) if line.strip() == LIVE else (set_price, 600 + 10 * number)
            print(cpu_s(*work), flush=True)


def _server_s(database):
    """One thread uses one connection, and so one process of the server."""
    (row,) = database.query("SELECT pg_backend_pid() AS pid")
    return int(Path(f"/proc/{row['pid']}/schedstat").read_text().split()[0]) / 1e9


if __name__ == "__main__":
    serve(Path(sys.argv[1]), int(sys.argv[2]))
