"""Makes the ships' plans again, in the transaction that changed their days."""

from fairhull.pipeline.locked_ships import LockedShips
from fairhull.pipeline.planning.records import by_ship, stored_records
from fairhull.pipeline.planning.rows import decide
from fairhull.store import frames, plans


def redo_plans(locked: LockedShips, ships: list[str]) -> None:
    if not ships:
        return
    connection = locked.connection
    sailing = by_ship(plans.fuel_per_excess(connection, ships), ships)
    planned, saved = decide(stored_records(connection, ships), sailing, locked.models)
    plans.delete(connection, ships)
    frames.insert(connection, "plans", planned)
    frames.insert(connection, "event_savings", saved)
