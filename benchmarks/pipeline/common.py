"""Inputs and databases for the benchmarks."""

import json
import os
import statistics
import subprocess
import sys
import time
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path

import polars as pl

from devservices import checkout
from fairhull.batch import READING_SCHEMA, STREAM, Batch
from fairhull.settings import load_settings
from fairhull.store.database import open_database
from fairhull_sim import simulate_fleet
from fairhull_sim.files import frame
from tests.support.services import fresh_database

START = datetime(2022, 1, 1, tzinfo=UTC)
TIME_FORMAT = "%Y-%m-%dT%H:%M:%SZ"
RESULT_TABLES = ["shapes", "event_entries", "daily", "alerts", "event_effects", "plans", "event_savings"]
RESULT_TABLES += ["legs", "cii_years", "upkeep", "verdicts"]


def day(number):
    return START + timedelta(days=number)


def address(service):
    return os.environ.get(checkout.variable(service)) or checkout.address(service)


def empty_database(server=None):
    return fresh_database(server or address("database"))


@contextmanager
def new_database(server=None):
    with empty_database(server) as url, open_database(load_settings(database=url)) as database:
        yield url, database


def voyages(count):
    return simulate_fleet(count, seed=7, start=START, days=730, scenarios=["steady"])


def log(voyage, interval_s, since, until):
    """Full readings: navigation, shaft, draughts, anemometer and weather."""
    return pl.concat(map(frame, voyage.log(interval_s, since, until)))


def as_batch(rows):
    return Batch(
        pl.concat([READING_SCHEMA.to_frame(), rows.with_columns(stream=pl.lit("onboard", STREAM))], how="diagonal")
    )


def write_fleet(path, entries):
    tables = ("[[ship]]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in e.items()) for e in entries)
    path.write_text("\n".join(tables))
    return path


def entry_of(voyage):
    """The ship's fleet entry, without the MMSI, which sisters cannot share, and the date, which is no JSON."""
    left_out = ("mmsi", "next_dry_dock")
    return {key: value for key, value in voyage.fleet_entry().items() if key not in left_out}


def sisters(voyage, count):
    """Fleet entries of the voyage's ship and of sisters, each with a model of her own."""
    entry = entry_of(voyage)
    return [
        entry | {"id": f"{voyage.id}-{n}" if n else voyage.id, "beam_m": entry["beam_m"] + n / 1000}
        for n in range(count)
    ]


def copy_to_sisters(connection, tables, ships, since=None):
    """Gives each sister the rows that the pipeline made for the first of her class."""
    for table in tables:
        columns = [column.name for column in connection.execute(f"TABLE {table} LIMIT 0").description]
        values = ", ".join("sister" if name == "ship" else name for name in columns)
        order = next((f"ORDER BY {name}" for name in ("time", "day") if name in columns), "")  # as live data lies
        recent = f"AND time >= '{since}'" if since else ""
        connection.execute(
            f"""INSERT INTO {table} SELECT {values} FROM {table}, unnest(%s::text[]) sister
                WHERE starts_with(sister, ship || '-') {recent} {order}""",
            [ships],
        )
        connection.execute(f"ANALYZE {table}")


def replay(files, fleet_file, url, variables=None):
    """Seconds from the command's start to its end, and its peak memory in MB."""
    started = time.monotonic()
    command = [sys.executable, "-P", "-m", "fairhull", "replay", *files, "--fleet", fleet_file, "--database", url]
    with subprocess.Popen(command, env=os.environ | (variables or {}), stderr=subprocess.PIPE) as process:
        peak_kb = 0
        while process.poll() is None:
            peak_kb = max(peak_kb, peak_memory_kb(process))
            time.sleep(0.05)
        if process.returncode:
            sys.exit(process.stderr.read().decode())
    return time.monotonic() - started, peak_kb / 1000


def median_s(function, argument):
    times = []
    for _ in range(3):
        started = time.perf_counter()
        function(argument)
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def report(what, figure, target="", met=None):
    verdict = "" if met is None else "met" if met else "MISSED"
    print(f"  {what:<58} {figure:>22}   {target:<14} {verdict}".rstrip(), flush=True)


def report_ms(what, seconds):
    report(what, f"{1000 * seconds:.0f} ms")


def peak_memory_kb(process):
    lines = Path(f"/proc/{process.pid}/status").read_text().splitlines()
    return next((int(line.split()[1]) for line in lines if line.startswith("VmHWM")), 0)
