"""A simulated fleet as a folder of files that the monitor can replay, with the true values in a subfolder."""

import gzip
import json
import re
import tomllib
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from pathlib import Path
from typing import Any

import polars as pl

from fairhull_sim.units import Columns
from fairhull_sim.voyage import Voyage

_HEADING = "# Simulated ships, sailing since "
_TIME_FORMAT = "%Y-%m-%dT%H:%M:%S%.fZ"
_SHIP_FILES = ("{}.csv.gz", "{}.ais.csv.gz", "{}.weather.csv.gz", "truth/{}.csv")
_EVENT_COLUMNS = ("time", "ship", "kind", "logged", "sensor", "cost")
_MARINE_CADASTRE_NAMES = {
    "time": "BaseDateTime",
    "lat": "LAT",
    "lon": "LON",
    "sog_kn": "SOG",
    "cog_deg": "COG",
    "heading_deg": "Heading",
    "draught_m": "Draft",
}


def earlier_start(folder: Path) -> datetime | None:
    """When the fleet that was last simulated into this folder set sail; None if there was none."""
    path = folder / "fleet.toml"
    heading = re.match(_HEADING + r"(\S+)\n", path.read_text("utf-8", "replace")) if path.is_file() else None
    return datetime.fromisoformat(heading[1]) if heading else None


def write_fleet(folder: Path, voyages: Sequence[Voyage]) -> Path:
    """Write the fleet file, in place of any earlier simulation. Other people's files are never overwritten."""
    path = folder / "fleet.toml"
    if earlier_start(folder):
        earlier_ids = {ship["id"] for ship in tomllib.loads(path.read_text("utf-8"))["ship"]}
        earlier_files = {folder / pattern.format(ship_id) for ship_id in earlier_ids for pattern in _SHIP_FILES}
        for stale in earlier_files.intersection(folder.rglob("*.csv*")):
            stale.unlink()
    elif path.exists() or any(folder.glob("*.csv*")):
        raise FileExistsError(0, "it contains a fleet file or data logs that were not simulated; choose another folder")
    (folder / "truth").mkdir(parents=True, exist_ok=True)
    tables = (
        "\n[[ship]]\n" + "".join(f"{key} = {_toml(value)}\n" for key, value in voyage.fleet_entry().items())
        for voyage in voyages
    )
    # A worker may be waiting for the file, and must not see half of it.
    unfinished = path.with_suffix(".tmp")
    unfinished.write_text(f"{_HEADING}{voyages[0].start.isoformat()}\n{''.join(tables)}", "utf-8", newline="\n")
    return unfinished.replace(path)


def write_logs(folder: Path, voyage: Voyage, interval_s: float, until: datetime) -> None:
    """The data log, hourly AIS in the layout of MarineCadastre's exports, and the hourly hindcast."""
    log, ais, weather, _ = (folder / pattern.format(voyage.id) for pattern in _SHIP_FILES)
    _write_pieces(log, map(frame, voyage.log(interval_s, until=until, with_weather=False)), _TIME_FORMAT)
    _write_pieces(weather, map(frame, voyage.weather(until=until)), _TIME_FORMAT)
    reports = (
        frame(piece).select(pl.lit(voyage.mmsi).alias("MMSI"), pl.exclude("ship")).rename(_MARINE_CADASTRE_NAMES)
        for piece in voyage.ais(until=until)
    )
    _write_pieces(ais, reports, "%Y-%m-%dT%H:%M:%S")


def write_reports(folder: Path, voyage: Voyage, until: datetime) -> None:
    """The ship's noon reports, in place of the data log."""
    _write_pieces(folder / _SHIP_FILES[0].format(voyage.id), map(frame, voyage.reports(until=until)), _TIME_FORMAT)


def write_events(folder: Path, voyages: Sequence[Voyage], until: datetime) -> None:
    """Only those that somebody recorded. With none, there is no file."""
    logged = _events(voyage.logged(until=until) for voyage in voyages)
    if len(logged):
        logged.write_csv(folder / "events.csv", datetime_format=_TIME_FORMAT)
    else:
        (folder / "events.csv").unlink(missing_ok=True)


def write_truth(folder: Path, voyages: Sequence[Voyage], until: datetime) -> None:
    for voyage in voyages:
        pl.DataFrame(voyage.truth(until)).write_csv(folder / "truth" / f"{voyage.id}.csv")
    for name, listed in (("events.csv", Voyage.events), ("told.csv", Voyage.told)):
        events = _events(listed(voyage, until=until) for voyage in voyages)
        events.write_csv(folder / "truth" / name, datetime_format=_TIME_FORMAT)
    calls = pl.concat(frame(voyage.port_calls(until)) for voyage in voyages).filter(pl.col("time") < until)
    calls = calls.select("time", "ship", kind=pl.lit("port_call"), port="port")
    calls.write_csv(folder / "truth" / "port_calls.csv", datetime_format=_TIME_FORMAT)


def frame(columns: Columns) -> pl.DataFrame:
    """Readings or events as a table, with times in UTC and null for missing."""
    table = pl.DataFrame(columns, nan_to_null=True).with_columns(pl.col(pl.Datetime).dt.replace_time_zone("UTC"))
    return table.with_columns(pl.col(name).replace("", None) for name in ("sensor", "zone") if name in columns)


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{key} = {_toml(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list) and isinstance(value[0], dict):
        return "[\n" + "".join(f"  {_toml(item)},\n" for item in value) + "]"
    return value.isoformat() if isinstance(value, date) else json.dumps(value)


def _events(ships: Iterable[Columns]) -> pl.DataFrame:
    """Without the details that no event has."""
    events = pl.concat(map(frame, ships)).sort("time", "ship", maintain_order=True)
    return events.select(column for column in events if column.name in _EVENT_COLUMNS or column.is_not_null().any())


def _write_pieces(path: Path, pieces: Iterable[pl.DataFrame], time_format: str) -> None:
    for number, piece in enumerate(pieces):
        text = piece.write_csv(include_header=not number, datetime_format=time_format)
        with path.open("ab") as file:
            file.write(gzip.compress(text.encode(), compresslevel=3, mtime=0))
