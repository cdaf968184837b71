"""Which ships a command is about: those of the fleet file, or else of the database."""

import difflib
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from fairhull.errors import FairhullError
from fairhull.terminal import say, warn

if TYPE_CHECKING:
    from fairhull.fleet import Fleet, Ship
    from fairhull.operations.fleet import FleetAccount
    from fairhull.settings import Settings
    from fairhull.sinks import LoadSink
    from fairhull.store.database import Database


def read_file(fleet_file: Path | None) -> "Fleet | None":
    from fairhull.fleet import load_fleet

    return load_fleet(fleet_file) if fleet_file else None


def fleet_to_read(fleet_file: Path | None, database: str | None = None, data: Path | None = None) -> "Fleet":
    """For a command that stores nothing: the file's ships as they are there, or else the database's."""
    from fairhull.settings import load_settings

    return read_file(fleet_file) or _stored(load_settings(database=database, data=data))


def _stored(settings: "Settings") -> "Fleet":
    with open_with_ships(settings, None) as store:
        from fairhull.operations.fleet import NO_SHIPS, stored_fleet

        if (fleet := stored_fleet(store)).ships:
            return fleet
    raise FairhullError(NO_SHIPS)


def has_database(settings: "Settings") -> bool:
    return bool(settings.database) or (settings.data / "postgres").exists()


@contextmanager
def open_with_ships(settings: "Settings", file: "Fleet | None", *, create: bool = True) -> Iterator["Database"]:
    """Only a fleet file can give a new database its ships."""
    from fairhull.store.database import open_database

    if not (file or has_database(settings)):
        raise FairhullError(f"give the fleet file with --fleet, since there is no database in {settings.data}")
    with open_database(settings, create=create) as store:
        yield store


class Destination(NamedTuple):
    fleet: "Fleet"
    sink: "LoadSink"
    database: "Database | None"
    """None if inputs go to Kafka."""


@contextmanager
def open_destination(
    settings: "Settings", file: "Fleet | None", author: str, *, only_new: bool = False, is_live: bool = False
) -> Iterator[Destination]:
    """Kafka, or the database with the fleet file imported. Leaving the block without an error completes the results."""
    with ExitStack() as stack:
        if settings.sends_to_kafka:
            from fairhull.kafka.publisher import KafkaSink

            yield Destination(file or _stored(settings), stack.enter_context(closing(KafkaSink(settings))), None)
        else:
            from fairhull.operations.fleet import import_fleet
            from fairhull.pipeline.pipeline import Pipeline
            from fairhull.sinks import DirectSink

            store = stack.enter_context(open_with_ships(settings, file))
            tell_of_import(account := import_fleet(store, author, file, only_new=only_new))
            sink = DirectSink(store, account.fleet, is_stored=True, is_live=is_live)
            yield Destination(account.fleet, sink, store)
            sink.idle()
            if others := [ship for ship in account.outdated if ship not in account.fleet.ships]:
                Pipeline(store).complete(others)  # sisters that the file does not list


def tell_of_import(account: "FleetAccount") -> None:
    if lines := account.lines():
        say(_listed(f"From {account.fleet.file}:" if account.fleet.file else "Changed:", lines))
    if lines := account.kept_lines():
        warn(_listed(f"the database keeps edits that {account.fleet.file} does not have:", lines))


def _listed(title: str, lines: list[str]) -> str:
    return f"{title} {lines[0]}" if len(lines) == 1 else "\n  ".join([title, *lines])


def warn_if_different(database: "Database", file: "Fleet") -> None:
    from fairhull.operations.fleet import MisfitError, preview_import
    from fairhull.store.ships import may_read_entered

    if not database.run(may_read_entered):
        return
    try:
        account = preview_import(database, file)
    except MisfitError as error:
        warn(str(error))
        return
    if lines := account.lines():
        advice = f"`fairhull fleet --import {file.file}` would make these changes:"
        warn(_listed(f"the fleet file differs from the database, whose figures are shown. {advice}", lines))
    if lines := account.kept_lines():
        warn(_listed("the fleet file differs from the database, where these were edited:", lines))


def one_ship(
    fleet_file: Path | None, ship: str | None, database: str | None = None, data: Path | None = None
) -> "Ship":
    """The one named, or else the fleet's only ship."""
    fleet = fleet_to_read(fleet_file, database, data)
    if not (ship := ship or fleet.only_id):
        raise FairhullError(f"{fleet_file or 'the database'} has {len(fleet.ships)} ships: choose one with --ship")
    return fleet.ship(ship)


def stored_ships(database: "Database") -> list[str]:
    return [row["ship"] for row in database.query("SELECT ship FROM fleet ORDER BY ship")]


def ship_id(database: "Database", name: str, file: "Fleet | None" = None) -> str:
    """The id of the ship that files may call by this name or number. A name that fits none comes back as it is."""
    from fairhull.operations.fleet import stored_fleet
    from fairhull.store.ships import may_read_entered

    if file and file.names.candidates(name):
        return file.ship(name).id
    stored = stored_fleet(database) if database.run(may_read_entered) else None
    return stored.ship(name).id if stored and stored.names.candidates(name) else name


def chosen_ships(database: "Database", ship: str | None, fleet_file: Path | None = None) -> list[str] | None:
    """The one named, else those of the fleet file, else None for all."""
    if ship is not None:
        known = stored_ships(database)
        if (ship := ship if ship in known else ship_id(database, ship, read_file(fleet_file))) not in known:
            near = ", ".join(difflib.get_close_matches(ship, known, n=5, cutoff=0)) or "none yet"
            raise FairhullError(f"the database has no ship {ship!r}; the nearest ids are: {near}")
        return [ship]
    return list(fleet.ships) if fleet_file and (fleet := read_file(fleet_file)) else None
