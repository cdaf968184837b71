"""`fairhull weather`"""

import time
from dataclasses import replace
from datetime import UTC, datetime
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
    utc_time,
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

_ARCHIVE = "Open-Meteo archive"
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
    history: Annotated[
        bool, Option("--history", help="With --open-meteo: add past weather to the stored tracks, then stop.")
    ] = False,
    since: Annotated[
        datetime | None, Option(parser=utc_time, metavar="WHEN", help="With --history: from this time on.")
    ] = None,
    before: Annotated[
        datetime | None, Option(parser=utc_time, metavar="WHEN", help="With --history: up to this time.")
    ] = None,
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

    It comes from gridded files, or from Open-Meteo: live, or with --history from its archive. Run that again to go on.

    \b
    Example:
      fairhull weather era5-wind.nc era5-waves.nc --fleet fleet.toml
      fairhull weather --open-meteo --fleet fleet.toml
      fairhull weather --open-meteo --history --since 2024-01-01
    """
    from fairhull.cli.selection import open_destination, read_file
    from fairhull.feeds.weather.grids import open_grids
    from fairhull.feeds.weather.open_meteo import Poller
    from fairhull.operations.loads import new_load
    from fairhull.settings import load_settings
    from fairhull.store import weather_check
    from fairhull.store.database import open_database

    if bool(files) == open_meteo:
        raise FairhullError("name either weather files or --open-meteo")
    if (history and files) or ((since or before) and not history):
        raise FairhullError("--since and --before need --history, and that needs --open-meteo")
    if since and before and before <= since:
        raise FairhullError("--before must be later than --since")
    file, author = read_file(fleet), author_or_user(author)
    source = open_grids(files) if files else Poller(open_meteo_url, open_meteo_key)
    stopped_by = None
    settings = load_settings(database=database, data=data, kafka=kafka)
    with (
        open_database(settings, create=False) as stored,
        open_destination(settings, file, author, only_new=True) as (listed, sink, direct),
    ):
        ships = [listed.ship(ship).id] if ship else list(listed.ships)
        if isinstance(source, Poller) and history:
            given = {"ship": ship, "since": since and since.isoformat(), "before": before and before.isoformat()}
            load = new_load(
                Path(_ARCHIVE), author, ", ".join(f"{flag} {value}" for flag, value in given.items() if value)
            )
            stopped_by = _add_history(source, ships, stored, sink, load, (since, before))
        elif isinstance(source, Poller):
            _keep_polling(source, ships, stored, sink, None if once else every_min * 60)
        else:
            first, *others = files or []
            flags = [*(f"weather {path.name}" for path in others), *[f"ship {ship}"] * bool(ship)]
            load = new_load(first, author, ", ".join(flags))
            _add_from_grids(source, ships, stored, sink, load)
        for each in ships if direct and (history or files) else ():  # workers may not have stored it yet
            for sentence in weather_check.sentences(stored, each):
                say(f"{each}: {sentence}")
    if stopped_by:  # only now, so that what was added has its results
        raise stopped_by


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


def _add_history(
    service: "Poller",
    ships: list[str],
    database: "Database",
    sink: "LoadSink",
    load: "Load",
    period: tuple[datetime | None, datetime | None],
) -> FairhullError | None:
    """Returns what stopped it, if the service did."""
    from fairhull.feeds.weather import history
    from fairhull.feeds.weather.open_meteo import TryLaterError
    from fairhull.operations.loads import finish_load

    say(service.credit)
    archive, stopped_by, total = history.Archive(service, say), None, 0
    for ship in ships:
        lacking, added = history.plan(database, ship, *period), 0
        say(f"{ship}: {lacking}")
        try:
            for batch in archive.weather(lacking):
                added += _send(replace(batch, load=load), sink) if batch.used or batch.rejects else 0
        except TryLaterError as error:
            stopped_by = FairhullError(f"{str(error).rstrip('.')}. What was added is kept: run this again to go on")
        except UnavailableError:
            raise
        except FairhullError as error:
            stopped_by = error
        total += added
        if lacking.calls:
            say(f"{ship}: weather for {added:,} hours")
        if stopped_by:
            break
    if total and (loaded := finish_load(sink, load)[0]).id:
        say(str(loaded))
    return stopped_by


def _keep_polling(poller: "Poller", ships: list[str], database: "Database", sink: "Sink", every_s: int | None) -> None:
    from fairhull.feeds.weather.open_meteo import TryLaterError

    say(poller.credit)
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
