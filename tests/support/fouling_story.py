"""The inputs of a ship that fouls, is cleaned and then rolls slowly, and of two others. All have awkward names."""

import json
from datetime import UTC, datetime, timedelta

import polars as pl

from fairhull.batch import Batch
from fairhull.messages import RollRecord
from fairhull.pipeline.stability import ANSWERS_IN_A_ROW
from fairhull_sim import Voyage
from fairhull_sim.files import frame
from tests.support import rolling

FOULING_SHIP, OTHER_SHIPS = "'; --", ("<script>", "=1+1")
VOYAGE = Voyage("cleaned", number=2, seed=3, start=datetime(2024, 1, 1, tzinfo=UTC), days=300)
CLEANED_AT = frame(VOYAGE.events())["time"].item().replace(tzinfo=UTC)
CLEANING = frame(VOYAGE.events()).select("time", "ship", "kind")
ROLLED_AT = VOYAGE.end - timedelta(hours=1)


def add_ships(fleet_file):
    with fleet_file.open("a") as file:
        for ship in (FOULING_SHIP, *OTHER_SHIPS):
            entry = VOYAGE.fleet_entry() | {"id": ship, "name": ship, "roll_factor": 0.8, "alerts.min_gm_m": 5}
            del entry["mmsi"]
            file.write("\n[[ship]]\n" + "".join(f"{key} = {json.dumps(value)}\n" for key, value in entry.items()))


def sailed(since, until):
    return pl.concat(map(frame, VOYAGE.log(3600, since, until)))


def last_hours_with_a_reject():
    last_hours = sailed(ROLLED_AT - timedelta(hours=3), VOYAGE.end).select("time", "ship", "stw_kn")
    return last_hours.with_columns(stw_kn=pl.when(pl.int_range(pl.len()) > 0).then(12).otherwise(999))


def slow_rolls():
    angles = rolling.decay(30).tolist()
    times = [ROLLED_AT - timedelta(hours=hours) for hours in range(ANSWERS_IN_A_ROW)]
    return Batch(rolls=[RollRecord(time=time, ship=FOULING_SHIP, interval_s=0.1, roll_deg=angles) for time in times])


def write_log(path, ship, table):
    table.with_columns(ship=pl.lit(ship)).write_csv(path, datetime_format="%FT%TZ")
    return path
