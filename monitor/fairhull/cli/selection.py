"""Which ships a command is about."""

import difflib
from pathlib import Path
from typing import TYPE_CHECKING

from fairhull.errors import FairhullError

if TYPE_CHECKING:
    from fairhull.fleet import Ship
    from fairhull.store.database import Database


def one_ship(fleet_file: Path | None, ship: str | None) -> "Ship":
    """The one named, or else the fleet file's only ship."""
    from fairhull.fleet import load_fleet

    if fleet_file is None:
        raise FairhullError("give the fleet file with --fleet")
    fleet = load_fleet(fleet_file)
    if not (ship := ship or fleet.only_id):
        raise FairhullError(f"{fleet_file} has {len(fleet.ships)} ships: choose one with --ship")
    return fleet.ship(ship)


def stored_ships(database: "Database") -> list[str]:
    return [row["ship"] for row in database.query("SELECT ship FROM fleet ORDER BY ship")]


def chosen_ships(database: "Database", ship: str | None, fleet_file: Path | None = None) -> list[str] | None:
    """The one named, else those of the fleet file, else None for all."""
    if ship is not None:
        known = stored_ships(database)
        if ship not in known:
            near = ", ".join(difflib.get_close_matches(ship, known, n=5, cutoff=0)) or "none yet"
            raise FairhullError(f"the database has no ship {ship!r}; the nearest ids are: {near}")
        return [ship]
    if fleet_file:
        from fairhull.fleet import load_fleet

        return list(load_fleet(fleet_file).ships)
    return None
