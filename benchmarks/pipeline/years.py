"""Years of hourly rows and of noon reports: how fast `fairhull replay` loads them, against version 0.2.0."""

import polars as pl

from benchmarks.pipeline import common
from benchmarks.pipeline.common import day, report
from benchmarks.pipeline.release import release_environment
from fairhull_sim import simulate_fleet
from fairhull_sim.files import frame

SHIPS, DAYS = 8, 1095
SCENARIOS = ["steady", "cleaned", "idle", "clean"]
KINDS = {
    "hourly rows": lambda voyage: common.log(voyage, 3600, day(0), day(DAYS)),
    "noon reports": lambda voyage: pl.concat(map(frame, voyage.reports(until=day(DAYS)))),
}


def run(scratch):
    voyages = simulate_fleet(SHIPS, seed=7, start=common.START, days=DAYS, scenarios=SCENARIOS)
    fleet_file = common.write_fleet(scratch / "fleet.toml", [common.entry_of(voyage) for voyage in voyages])
    release = release_environment(scratch)
    for kind, rows_of in KINDS.items():
        files = [scratch / f"{voyage.id}.csv" for voyage in voyages]
        for voyage, file in zip(voyages, files, strict=True):
            rows_of(voyage).write_csv(file, datetime_format=common.TIME_FORMAT)
        for count in (1, SHIPS):
            now_s, then_s = (_load_s(files[:count], fleet_file, variables) for variables in ({}, release))
            report(f"{count} x {DAYS:,} days of {kind} ({now_s:.1f} s)", f"{count * DAYS / now_s:,.0f} ship-days/s")
            report("  against version 0.2.0", f"{then_s / now_s:.2f} times")


def _load_s(files, fleet_file, variables):
    with common.empty_database() as url:
        return common.replay(files, fleet_file, url, variables)[0]
