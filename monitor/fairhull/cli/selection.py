"""Which of the database's ships a command is about."""

import difflib
from pathlib import Path

from fairhull.errors import FairhullError
from fairhull.store.database import Database


def stored_ships(database: Database) -> list[str]:
    return [row["ship"] for row in database.query("SELECT ship FROM fleet ORDER BY ship")]


def chosen_ships(database: Database, ship: str | None, fleet_file: Path | None = None) -> list[str] | None:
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
