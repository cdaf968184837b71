"""A direct replay of a CSV: its rate against psycopg's and the last release's, and how its time and memory grow."""

import time

from benchmarks.pipeline import common
from benchmarks.pipeline.common import day, report
from benchmarks.pipeline.release import release_environment, report_against_release
from fairhull_sim.files import frame

YEAR_DAYS = 365
INTERVAL_S = 15
YARDSTICK_ROWS, ROWS_PER_TRANSACTION = 500_000, 2000


def run(scratch):
    (voyage,) = common.voyages(1)
    fleet_file = common.write_fleet(scratch / "fleet.toml", [common.entry_of(voyage)])
    tenth_rows = _write_log(scratch / "tenth.csv", voyage, YEAR_DAYS / 10)
    rows = _write_log(scratch / "year.csv", voyage, YEAR_DAYS)
    with common.new_database() as (url, _):
        tenth_s, tenth_mb = common.replay([scratch / "tenth.csv"], fleet_file, url)
    with common.new_database() as (url, database):
        year_s, year_mb = common.replay([scratch / "year.csv"], fleet_file, url)
        sizes = _bytes_per_row(database)
        yardstick_rate = _copy_and_upsert_rate(database)
    with common.empty_database() as url:
        release_s, _ = common.replay([scratch / "year.csv"], fleet_file, url, release_environment(scratch))

    ratio = rows / year_s / yardstick_rate
    report("psycopg alone: COPY and upsert of sample rows", f"{yardstick_rate:,.0f} rows/s")
    report(f"replay of a ship-year at 15 s ({rows:,} rows, {year_s:.0f} s)", f"{rows / year_s:,.0f} rows/s")
    report("  against psycopg alone", f"{ratio:.0%}", "at least 35%", ratio >= 0.35)
    report_against_release(release_s / year_s)
    growth = f"{rows / tenth_rows:.1f} times the rows"
    report(f"{growth}: time", f"{year_s / tenth_s:.1f} times", "at most 12", year_s <= 12 * tenth_s)
    report(f"{growth}: memory", f"{year_mb / tenth_mb:.2f} times", "at most 1.5", year_mb <= 1.5 * tenth_mb)
    report("peak memory", f"{year_mb:,.0f} MB")
    for table, size in sizes.items():
        report(f"a row of {table} on disk, with its index", f"{size:,.0f} bytes")


def _write_log(path, voyage, days):
    rows = 0
    with path.open("wb") as file:
        for piece in map(frame, voyage.log(INTERVAL_S, day(0), day(days))):
            piece.write_csv(file, include_header=not rows, datetime_format=common.TIME_FORMAT)
            rows += len(piece)
    return rows


def _bytes_per_row(database):
    sizes = {"readings": "hypertable_size", "samples": "hypertable_size"}
    sizes |= {"blocks": "pg_total_relation_size", "daily": "pg_total_relation_size"}
    return {
        table: database.query(f"SELECT {size}('{table}') / count(*) AS bytes FROM {table}")[0]["bytes"]
        for table, size in sizes.items()
    }


def _copy_and_upsert_rate(database):
    """The quickest way found: binary COPY, from buffers made beforehand, to a temporary table; then the upsert."""
    with database.transaction() as connection:
        with connection.cursor().copy(f"COPY (TABLE samples LIMIT {YARDSTICK_ROWS}) TO STDOUT BINARY") as copy:
            first, *rows, trailer = map(bytes, copy)
        header = first[:19]
        connection.execute("CREATE TABLE yardstick (LIKE samples INCLUDING ALL)")
        connection.execute("SELECT create_hypertable('yardstick', 'time', create_default_indexes => false)")
        connection.execute("CREATE TEMP TABLE incoming (LIKE samples) ON COMMIT DELETE ROWS")
    buffers = [
        b"".join([header, *rows[start : start + ROWS_PER_TRANSACTION], trailer])
        for start in range(0, len(rows), ROWS_PER_TRANSACTION)
    ]
    started = time.monotonic()
    for buffer in buffers:
        with database.transaction() as connection:
            with connection.cursor().copy("COPY incoming FROM STDIN BINARY") as copy:
                copy.write(buffer)
            connection.execute("INSERT INTO yardstick TABLE incoming ON CONFLICT DO NOTHING")
    return len(rows) / (time.monotonic() - started)
