"""Years of hourly rows and of noon reports: how fast `fairhull replay` loads them, against version 0.2.0."""

import polars as pl

from benchmarks.pipeline import common
from benchmarks.pipeline.common import day, report
from benchmarks.pipeline.release import release_environment, report_against_release
from fairhull_sim import simulate_fleet
from fairhull_sim.files import frame

SCENARIOS = ["steady", "cleaned", "idle", "clean"]
KINDS = {
    "hourly rows": lambda voyage, days: common.log(voyage, 3600, day(0), day(days)),
    "noon reports": lambda voyage, days: pl.concat(map(frame, voyage.reports(until=day(days)))),
}
SHIPS, DAYS = 8, 1095
OFFICE_SHIPS, OFFICE_DAYS = 25, 1826


def run(scratch):
    release = release_environment(scratch)
    for kind in KINDS:
        fleet_file, files = write_files(scratch, kind, SHIPS, DAYS)
        for count in (1, SHIPS):
            report("  against version 0.2.0", f"{_speed(kind, DAYS, fleet_file, files[:count], release):.2f} times")
    office = write_files(scratch, "noon reports", OFFICE_SHIPS, OFFICE_DAYS)
    report_against_release(_speed("noon reports", OFFICE_DAYS, *office, release))


def write_files(scratch, kind, ships, days):
    """The fleet file, and a file for each ship."""
    voyages = simulate_fleet(ships, seed=7, start=common.START, days=days, scenarios=SCENARIOS)
    files = [scratch / f"{voyage.id}.csv" for voyage in voyages]
    for voyage, file in zip(voyages, files, strict=True):
        KINDS[kind](voyage, days).write_csv(file, datetime_format=common.TIME_FORMAT)
    return common.write_fleet(scratch / "fleet.toml", [common.entry_of(voyage) for voyage in voyages]), files


def _speed(kind, days, fleet_file, files, release):
    """Reports this version's rate, and returns it over the release's."""
    now_s, then_s = (_load_s(files, fleet_file, variables) for variables in ({}, release))
    report(f"{len(files)} x {days:,} days of {kind} ({now_s:.1f} s)", f"{len(files) * days / now_s:,.0f} ship-days/s")
    return then_s / now_s


def _load_s(files, fleet_file, variables):
    with common.empty_database() as url:
        return common.replay(files, fleet_file, url, variables)[0]
