"""The commands that look after a database: `recompute`, `forget`, `prune`, `backup` and `restore`."""

from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from fairhull.cli.options import (
    Author,
    DatabaseUrl,
    DataDir,
    OptionalFleetFile,
    OptionalShipId,
    ShipId,
    author_or_user,
    utc_time,
)
from fairhull.errors import FairhullError
from fairhull.terminal import progress_bars, say
from fairhull.words import count

_SHIPS_AT_ONCE = 8  # enough to keep several processes busy


def recompute(
    fleet: OptionalFleetFile = None,
    ship: OptionalShipId = None,
    database: DatabaseUrl = None,
    data: DataDir = None,
    author: Author = None,
) -> None:
    """Recalculate all results from the inputs.

    It first imports what has changed in the fleet file, and loads inputs that were rejected for lack of their ship.
    If it is interrupted, run it again. The next replay, `serve` or a worker also finishes the work.

    \b
    Example:
      fairhull recompute --fleet fleet.toml --ship aurora
    """
    from fairhull.cli.selection import read_file, tell_of_import
    from fairhull.fleet import Fleet
    from fairhull.operations.fleet import import_fleet
    from fairhull.pipeline.pipeline import Pipeline
    from fairhull.settings import load_settings
    from fairhull.store.database import open_database

    def chosen(ships: Fleet) -> list[str]:
        return [ships.ship(ship).id] if ship else list(ships.ships)

    file = read_file(fleet)
    with open_database(load_settings(database=database, data=data), create=False) as store, progress_bars() as bars:
        tell_of_import(account := import_fleet(store, author_or_user(author), file, recompute=chosen))
        pipeline, ids = Pipeline(store), list(dict.fromkeys([*account.fleet.ships, *account.outdated]))
        for first in bars.track(range(0, len(ids), _SHIPS_AT_ONCE), description="Recalculating"):
            pipeline.complete(ids[first : first + _SHIPS_AT_ONCE])
    say(f"Recalculated {ship or 'the fleet'}.")


def forget(
    ship: ShipId,
    since: Annotated[datetime, Option(parser=utc_time, metavar="WHEN", help="The start of the period.")],
    before: Annotated[datetime, Option(parser=utc_time, metavar="WHEN", help="The end of the period (not included).")],
    fleet: OptionalFleetFile = None,
    database: DatabaseUrl = None,
    data: DataDir = None,
    author: Author = None,
) -> None:
    """Delete a ship's readings of one period.

    This deletes onboard, AIS, weather and roll data, and the files attached to inspections. It cannot be undone. They
    stay deleted if Kafka delivers them again. Recorded events and issued reports are kept. You can load the period
    again afterwards. To take back a file, use `fairhull undo`. To correct values at the same times, use
    `fairhull replay --replace`.

    \b
    Example:
      fairhull forget --ship aurora --since 2025-03-01 --before 2025-04-01
    """
    from fairhull.cli.selection import read_file, tell_of_import
    from fairhull.operations.fleet import import_fleet, stored_fleet
    from fairhull.operations.loads import forget_period
    from fairhull.pipeline.pipeline import Pipeline
    from fairhull.settings import load_settings
    from fairhull.store import reports
    from fairhull.store.database import open_database

    if before <= since:
        raise FairhullError("--before must be later than --since")
    file, author = read_file(fleet), author_or_user(author)
    with open_database(load_settings(database=database, data=data), create=False) as store:
        tell_of_import(account := import_fleet(store, author, file, only_new=True))
        ship = account.fleet.names.find(ship) or stored_fleet(store).ship(ship).id
        removed = forget_period(store, author, ship, since, before)
        Pipeline(store).complete(list({ship, *account.outdated}))
        reported = store.run(partial(reports.months_with, ship=ship, since=since, before=before))
    say(f"Deleted {count(removed, 'reading')} of {ship}.")
    if removed and reported:
        months = ", ".join(f"{month:%Y-%m}" for month in reported)
        say(f"The reports issued for {months} stay as they were. `fairhull report --month ... --issue` replaces one.")


def prune(
    keep_days: Annotated[int, Option(min=45, metavar="N", help="Keep each ship's last N days with data.")],
    ship: OptionalShipId = None,
    database: DatabaseUrl = None,
    data: DataDir = None,
) -> None:
    """Delete old readings and samples, to save space.

    Blocks, daily figures, events and alerts are kept. New readings for a pruned period are not accepted.

    \b
    Example:
      fairhull prune --keep-days 180
    """
    from fairhull.cli.selection import chosen_ships, stored_ships
    from fairhull.pipeline import retention
    from fairhull.settings import load_settings
    from fairhull.store.database import open_database

    with open_database(load_settings(database=database, data=data), create=False) as store:
        for each in chosen_ships(store, ship) or stored_ships(store):
            cutoff = store.run(partial(retention.prune, ship=each, keep_days=keep_days))
            say(f"{each}: " + (f"samples now start on {cutoff:%Y-%m-%d}" if cutoff else "nothing to prune"))


def backup(
    file: Annotated[Path, Argument(help="The ZIP file to write.")], database: DatabaseUrl = None, data: DataDir = None
) -> None:
    """Save the whole database in one file.

    Workers may keep running.

    \b
    Example:
      fairhull backup fairhull-2025-03.zip
    """
    from fairhull.settings import load_settings
    from fairhull.store.backup import write_backup
    from fairhull.store.database import reach_database

    with reach_database(load_settings(database=database, data=data), create=False) as store:
        write_backup(store, file)
    say(f"Wrote {file} ({file.stat().st_size / 1e6:,.1f} MB).")


def restore(
    file: Annotated[Path, Argument(help="A file from `fairhull backup`.", exists=True, dir_okay=False)],
    database: DatabaseUrl = None,
    data: DataDir = None,
) -> None:
    """Load a backup into a database that has no data yet.

    Stop any workers first. You can also use this to move from the embedded database to TimescaleDB.

    \b
    Example:
      fairhull restore fairhull-2025-03.zip --database postgresql://fairhull@localhost/fairhull
    """
    from fairhull.settings import load_settings
    from fairhull.store.backup import restore_backup
    from fairhull.store.database import reach_database

    with reach_database(load_settings(database=database, data=data)) as store:
        restore_backup(store, file)
    say(f"Restored {file}.")
