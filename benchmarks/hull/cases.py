"""Ships whose truth is known, ready to be assessed in memory through the pipeline's own functions."""

import tomllib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import polars as pl

from fairhull.batch import READING_SCHEMA, Batch
from fairhull.feeds.columns import load_columns
from fairhull.feeds.files import read_file
from fairhull.feeds.options import ReadOptions
from fairhull.fleet import Ship, load_fleet
from fairhull.pipeline.blocks import make_blocks
from fairhull.pipeline.expected import Models
from fairhull.pipeline.fouling.assess import Assessment, assess
from fairhull.pipeline.join import join
from fairhull.store.events import EVENT_SCHEMA
from fairhull_sim import Voyage
from fairhull_sim.files import frame

START = datetime(2024, 1, 1, tzinfo=UTC)
DAYS = 730
EXAMPLES = Path(__file__).parents[2] / "examples"
POWER_PER_RPM_EXPONENT = 3.8  # at constant speed, by a regression on the real gas carrier
RAMP_START, RAMP_PER_YEAR = datetime(2017, 11, 1, tzinfo=UTC), 0.2
NO_EVENTS = EVENT_SCHEMA.to_frame()

WAVES = ("wave_height_m", "wave_period_s", "wave_from_deg")
WIND = ("wind_rel_speed_ms", "wind_rel_dir_deg", "wind_speed_ms", "wind_from_deg")
CURRENT = ("current_speed_kn", "current_to_deg")
SHAFT = ("shaft_power_kw", "shaft_torque_knm")
NO_WEATHER = (*WIND, *WAVES, *CURRENT, "water_temp_c")
REPORTS = 0  # in place of an interval: the crew's noon reports

HULL_STORIES = ("steady", "clean", "cleaned", "idle", "unlogged", "dry-dock", "slows-down", "five-years")
SENSOR_STORIES = (
    *("log-drift", "log-frozen", "fouled-drift", "propeller", "torque-offset", "torque-drift"),
    *("silent", "new-meter", "calibrated", "logger-frozen", "fuel-drift", "shaft-generator"),
)


class Kind(NamedTuple):
    """Simulated ships that take these stories in turn."""

    stories: Sequence[str]
    missing: Sequence[str] = ()
    interval_s: int = 3600


KINDS = {
    "full instruments, clean at the start": Kind((*HULL_STORIES, *SENSOR_STORIES)),
    "joins with trial curves": Kind(("joins-fouled", "joins-fouled", "joins-clean")),
    "joins with only a docking date": Kind(("joins-blind",)),
    "no wind or waves": Kind(HULL_STORIES, NO_WEATHER),
    "noon reports": Kind(HULL_STORIES, interval_s=REPORTS),
}
INSTRUMENTS = {
    "everything": ((), 3600),
    "rows 15 minutes apart": ((), 900),
    "noon reports": ((), REPORTS),
    "no waves": (WAVES, 3600),
    "no wind": (WIND, 3600),
    "no wind, waves, current or temperature": (NO_WEATHER, 3600),
    "no current": (CURRENT, 3600),
    "no rpm": (("shaft_rpm",), 3600),
    "no ground speed": (("lat", "lon", "sog_kn", "cog_deg"), 3600),
    "no speed log or current": (("stw_kn", *CURRENT), 3600),
    "fuel only": (SHAFT, 3600),
    "noon reports without weather": ((*WIND, *WAVES), REPORTS),
}
CLEAN_STORIES = ("clean", "joins-clean", "slows-down", "joins-clean", "shaft-generator", "clean", "logger-frozen")
# The same rows, for the ships of the practice lives.
PRACTICE_KINDS = {
    "joins-fouled": "joins with trial curves",
    "joins-clean": "joins with trial curves",
    "joins-blind": "joins with only a docking date",
    "no-weather": "no wind or waves",
    "noon": "noon reports",
    "": "full instruments, clean at the start",
}


@dataclass(frozen=True)
class Case:
    """One ship's readings, and what really happened to it."""

    ship: Ship
    readings: pl.DataFrame
    events: pl.DataFrame = field(default_factory=NO_EVENTS.clone)
    truth: pl.DataFrame = field(default_factory=pl.DataFrame)

    def blocks(self) -> pl.DataFrame:
        return make_blocks(join(self.readings))

    def assess(self) -> Assessment:
        return assess(self.blocks(), self.events, {}, Models([self.ship]))

    def without(self, names: Iterable[str]) -> "Case":
        return replace(
            self, readings=self.readings.with_columns(pl.lit(None, pl.Float64).alias(name) for name in names)
        )


def as_readings(log: pl.DataFrame, ship: str) -> pl.DataFrame:
    absent = [pl.lit(None).alias(name) for name in READING_SCHEMA if name not in log.columns]
    log = log.with_columns(absent).with_columns(ship=pl.lit(ship), stream=pl.lit("onboard"))
    return log.select(READING_SCHEMA.names()).cast(READING_SCHEMA)


def simulated_readings(
    voyage: Voyage, interval_s: int, since: datetime | None = None, until: datetime | None = None
) -> pl.DataFrame:
    parts = voyage.log(interval_s, since, until) if interval_s else voyage.reports(since, until)
    pieces = [as_readings(pl.DataFrame(part, nan_to_null=True), voyage.id) for part in parts]
    return pl.concat([READING_SCHEMA.to_frame(), *pieces])


def as_events(events: pl.DataFrame) -> pl.DataFrame:
    absent = [pl.lit(None).alias(name) for name in EVENT_SCHEMA if name not in events.columns]
    return events.with_columns(absent).select(EVENT_SCHEMA.names()).cast(EVENT_SCHEMA)


def recorded_events(voyage: Voyage, until: datetime | None = None) -> pl.DataFrame:
    return as_events(frame(voyage.logged(until=until)))


def simulated_case(voyage: Voyage, interval_s: int = 3600) -> Case:
    readings, truth = simulated_readings(voyage, interval_s), pl.DataFrame(voyage.truth())
    return Case(Ship(**voyage.fleet_entry()), readings, recorded_events(voyage), truth)


def simulated(kind: Kind, ships: int, seed: int, days: int = DAYS) -> Iterator[Case]:
    for number in range(ships):
        voyage = Voyage(kind.stories[number % len(kind.stories)], number=number, seed=seed, start=START, days=days)
        yield simulated_case(voyage, kind.interval_s).without(kind.missing)


def clean_ships(ships: int, seed: int) -> Iterator[Case]:
    """Hulls that stay clean for two years, with each set of instruments in turn. Some have only a docking date."""
    for number in range(ships):
        story, (missing, interval_s) = (row[number % len(row)] for row in (CLEAN_STORIES, list(INSTRUMENTS.values())))
        case = simulated_case(Voyage(story, number=number, seed=seed, start=START, days=DAYS + 1), interval_s)
        ship = case.ship if number % 5 else case.ship.model_copy(update={"trial_curves": ()})
        yield replace(case, ship=ship).without(missing)


def practice(folder: Path) -> Iterator[Case]:
    """The ships of a separate simulator."""
    events = as_events(pl.read_csv(folder / "events.csv", try_parse_dates=True))
    for entry in tomllib.loads((folder / "fleet.toml").read_text())["ship"]:
        log, truth = (
            pl.read_csv(folder / f"{entry['id']}{suffix}", try_parse_dates=True) for suffix in (".csv.gz", ".truth.csv")
        )
        yield Case(Ship(**entry), as_readings(log, entry["id"]), events.filter(ship=entry["id"]), truth)


def practice_kind(ship: str) -> str:
    return next(kind for start, kind in PRACTICE_KINDS.items() if ship.startswith(start))


def from_files(fleet_file: Path, *logs: tuple[Path, Path | None]) -> Case:
    """The fleet file's only ship, from data logs with their columns files."""
    fleet = load_fleet(fleet_file)
    batches = (read_file(log, ReadOptions(fleet, columns=columns and load_columns(columns))) for log, columns in logs)
    return Case(*fleet.ships.values(), Batch.merge(batch for each in batches for batch in each).readings)


def gas_carrier(shared: Path) -> Case:
    log, example = shared / "data/power/lpg-carrier-fuel-only/final_features.csv.gz", EXAMPLES / "gas-carrier"
    return from_files(example / "fleet.toml", (log, example / "columns.toml"))


def ship_without_weather(shared: Path) -> Case:
    folder = shared / "data/power/ubc-ship1"
    columns = {"out_3": folder / "columns-out_3.toml"}
    logs = ((log, columns.get(log.stem, folder / "columns.toml")) for log in sorted(folder.glob("*.xlsx")))
    return from_files(folder / "fleet.toml", *logs)


def with_fuel_ramp(case: Case, *, as_fouling: bool) -> tuple[Case, float]:
    """The case with its fuel raised, and the ramp's last value in per cent.

    More resistance at the same speed also needs more rpm. A ramp in the fuel alone is what a failing meter gives.
    """
    ramp = RAMP_PER_YEAR * ((pl.col("time") - RAMP_START) / timedelta(days=365.25)).clip(0)
    rpm = pl.col("shaft_rpm") * (1 + ramp) ** (as_fouling / POWER_PER_RPM_EXPONENT)
    readings = case.readings.with_columns(pl.col("fuel_t_per_day") * (1 + ramp), rpm)
    return replace(case, readings=readings), 100 * readings.select(ramp.max()).item()
