"""`fairhull weather`"""

import time
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from fairhull.cli.options import (
    Author,
    DatabaseUrl,
    DataDir,
    KafkaAddress,
    OptionalFleetFile,
    OptionalShipId,
    author_or_user,
)
from fairhull.errors import FairhullError, UnavailableError
from fairhull.terminal import say, warn

if TYPE_CHECKING:
    from fairhull.batch import Batch
    from fairhull.feeds.weather.grids import Grids
    from fairhull.feeds.weather.open_meteo import Poller
    from fairhull.messages import Load
    from fairhull.sinks import LoadSink, Sink
    from fairhull.store.database import Database

_WEATHER_HOLDS_H = 3  # how long the pipeline joins a weather reading to later samples


def weather(
    files: Annotated[
        list[Path] | None, Argument(metavar="[FILE]...", help="Grids of wind, waves or current: NetCDF or GRIB.")
    ] = None,
    fleet: OptionalFleetFile = None,
    ship: OptionalShipId = None,
    open_meteo: Annotated[
        bool, Option("--open-meteo", help="Poll Open-Meteo. This sends the ships' positions to that service.")
    ] = False,
    every_min: Annotated[int, Option("--every-min", min=15, max=180, help="Minutes between polls.")] = 30,
    once: Annotated[bool, Option("--once", help="Poll Open-Meteo once, then stop.")] = False,
    open_meteo_url: Annotated[
        str | None, Option(envvar="FAIRHULL_OPEN_METEO_URL", metavar="URL", help="An Open-Meteo server of your own.")
    ] = None,
    open_meteo_key: Annotated[
        str | None, Option(envvar="FAIRHULL_OPEN_METEO_KEY", metavar="KEY", help="The key of a paid plan.")
    ] = None,
    database: DatabaseUrl = None,
    data: DataDir = None,
    kafka: KafkaAddress = None,
    author: Author = None,
) -> None:
    """Add weather to the stored tracks.

    It comes from gridded files, or live from Open-Meteo.

    \b
    Example:
      fairhull weather era5-wind.nc era5-waves.nc --fleet fleet.toml
      fairhull weather --open-meteo --fleet fleet.toml
    """
    from fairhull.cli.selection import open_destination, read_file
    from fairhull.feeds.weather.grids import open_grids
    from fairhull.feeds.weather.open_meteo import Poller
    from fairhull.operations.loads import new_load
    from fairhull.settings import load_settings
    from fairhull.store.database import open_database

    if bool(files) == open_meteo:
        raise FairhullError("name either weather files or --open-meteo")
    file, author = read_file(fleet), author_or_user(author)
    source = open_grids(files) if files else Poller(open_meteo_url, open_meteo_key)
    settings = load_settings(database=database, data=data, kafka=kafka)
    with (
        open_database(settings, create=False) as stored,
        open_destination(settings, file, author, only_new=True) as (listed, sink, _),
    ):
        ships = [listed.ship(ship).id] if ship else list(listed.ships)
        if isinstance(source, Poller):
            _keep_polling(source, ships, stored, sink, None if once else every_min * 60)
        else:
            first, *others = files or []
            flags = [*(f"weather {path.name}" for path in others), *[f"ship {ship}"] * bool(ship)]
            load = new_load(first, author, ", ".join(flags))
            _add_from_grids(source, ships, stored, sink, load)


def _add_from_grids(grids: "Grids", ships: list[str], database: "Database", sink: "LoadSink", load: "Load") -> None:
    from fairhull.feeds.weather.tracks import stored_track
    from fairhull.operations.loads import finish_load

    added = 0
    for ship in ships:
        positions = covered = 0
        for track in stored_track(database, ship, *grids.reach):
            positions += len(track)
            batch = grids.along(track)
            _send(replace(batch, load=load), sink)
            covered += int(track["time"].is_in(batch.readings["time"].implode()).sum())
        say(f"{ship}: weather for {covered:,} of {positions:,} positions in the files' period")
        added += covered
    if (loaded := finish_load(sink, load)[0]).id:
        say(str(loaded))
    if not added:
        raise FairhullError(f"no stored position is covered by the files, which contain {grids.description}")


def _keep_polling(poller: "Poller", ships: list[str], database: "Database", sink: "Sink", every_s: int | None) -> None:
    from fairhull.feeds.weather.open_meteo import TryLaterError

    terms = " Its free service is for non-commercial use." if poller.is_free_service else ""
    say(f"Weather data by Open-Meteo.com (CC BY 4.0).{terms}")
    if every_s and (round_h := poller.least_interval_s(len(ships)) / 3600) > _WEATHER_HOLDS_H:
        warn(
            f"the free service allows {len(ships):,} ships one poll every {round_h:.1f} h, but weather is used for "
            f"only {_WEATHER_HOLDS_H} h; use a paid plan or a server of your own"
        )
    while True:
        try:
            wait_s = poller.least_interval_s(_poll(poller, ships, database, sink))
            if every_s is None:
                return
            wait_s = max(wait_s, every_s)
        except (TryLaterError, UnavailableError) as error:
            if every_s is None:
                raise
            # Calls made before the failure count against the day's limit too.
            wait_s = max(error.wait_s if isinstance(error, TryLaterError) else 60, poller.least_interval_s(len(ships)))
            say(str(error))
        say(f"next poll in {wait_s / 60:.0f} min")
        time.sleep(wait_s)


def _poll(poller: "Poller", ships: list[str], database: "Database", sink: "Sink") -> int:
    """One round; returns the number of ships asked for."""
    from datetime import UTC, datetime

    from fairhull.feeds.weather.tracks import POSITION_MAX_AGE, recent_positions

    positions = recent_positions(database, ships, datetime.now(UTC))
    readings = sum(_send(batch, sink) for batch in poller.poll(positions))
    sink.idle()
    hours = POSITION_MAX_AGE.total_seconds() / 3600
    say(f"{readings} weather readings; {len(positions)} of {len(ships)} ships have a position under {hours:g} h old")
    return len(positions)


def _send(batch: "Batch", sink: "Sink") -> int:
    for warning in batch.warnings:
        warn(warning)
    sink.send(batch)
    return batch.used
