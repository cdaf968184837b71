"""`fairhull recompute`"""

from fairhull.cli.options import DatabaseUrl, DataDir, FleetFile, OptionalShipId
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
