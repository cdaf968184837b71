"""`fairhull forget`"""

from datetime import datetime
from typing import Annotated

from typer import Option

from fairhull.cli.options import DatabaseUrl, DataDir, FleetFile, ShipId, utc_time
from fairhull.errors import FairhullError
from fairhull.terminal import say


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
