"""The commands that look after a database: `recompute`, `forget`, `prune`, `backup` and `restore`."""

from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from fairhull.cli.options import DatabaseUrl, DataDir, FleetFile, OptionalShipId, ShipId, utc_time
from fairhull.errors import FairhullError
from fairhull.terminal import progress_bars, say

_SHIPS_AT_ONCE = 8  # enough to keep several processes busy


def recompute(
    fleet: FleetFile, ship: OptionalShipId = None, database: DatabaseUrl = None, data: DataDir = None
) -> None:
    """Recalculate the results from the inputs and the fleet file.

    It also loads inputs that were rejected because their ship was not in the fleet file. If it is interrupted, run it
    again. The next replay or a worker also finishes the work.

    \b
    Example:
      fairhull recompute --fleet fleet.toml --ship aurora
    """
    from fairhull.fleet import load_fleet
    from fairhull.pipeline.pipeline import Pipeline
    from fairhull.settings import load_settings
    from fairhull.store.database import open_database

    ships = load_fleet(fleet)
    chosen = [ships.ship(ship).id] if ship else list(ships.ships)
    with open_database(load_settings(database=database, data=data), create=False) as store, progress_bars() as bars:
        pipeline = Pipeline(store)
        pipeline.adopt(ships, forced=chosen)
        ids = list(ships.ships)
        for first in bars.track(range(0, len(ids), _SHIPS_AT_ONCE), description="Recalculating"):
            pipeline.complete(ids[first : first + _SHIPS_AT_ONCE])
    say(f"Recalculated {ship or 'the fleet'}.")


def forget(
    fleet: FleetFile,
    ship: ShipId,
    since: Annotated[datetime, Option(parser=utc_time, metavar="WHEN", help="The start of the period.")],
    before: Annotated[datetime, Option(parser=utc_time, metavar="WHEN", help="The end of the period (not included).")],
    database: DatabaseUrl = None,
    data: DataDir = None,
) -> None:
    """Delete a ship's readings of one period.

    This deletes onboard, AIS, weather and roll data. They stay deleted if Kafka delivers them again. Recorded events
    are kept. You can load the period again afterwards. To correct values at the same times, use
    `fairhull replay --replace` instead.

    \b
    Example:
      fairhull forget --fleet fleet.toml --ship aurora --since 2025-03-01 --before 2025-04-01
    """
    from fairhull.fleet import load_fleet
    from fairhull.pipeline import retention
    from fairhull.pipeline.pipeline import Pipeline
    from fairhull.settings import load_settings
    from fairhull.store.database import open_database

    if before <= since:
        raise FairhullError("--before must be later than --since")
    ships = load_fleet(fleet)
    with open_database(load_settings(database=database, data=data), create=False) as store:
        pipeline = Pipeline(store)
        pipeline.adopt(ships)
        removed = store.run(lambda connection: retention.forget(connection, ships.ship(ship).id, since, before))
        pipeline.complete([ship])
    say(f"Deleted {removed:,} readings of {ship}.")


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
